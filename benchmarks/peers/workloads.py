"""The problems, as dulac reads them and, already diagonalised, as the peers get them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import dulac

CASES = Path(__file__).parents[2] / "tests" / "cases"


@dataclass(frozen=True)
class Workload:
    source: Path | str
    orders: list[int]
    eigenvalues: list[str]
    """In `g`, the algebraic number, and `P`, which is π. For a Hamiltonian, the frequencies."""
    basis: list[list[str]] | None = None
    masters: int | None = None
    """How many of the first eigenvalues have a variable; by default, all."""
    minimal: str | None = None
    """The minimal polynomial of g."""
    conjugates: list[str] = field(default_factory=list)
    """The other roots of that polynomial."""
    waves: dict[str, str] = field(default_factory=dict)
    """Names for exponentials exp(rate·t), and their rates."""
    nonlinear: list[str] | None = None
    """The nonlinear terms in those names, where there is forcing."""
    run: Callable[[Any, int], Any] = dulac.normal_form
    compared: str = "transformation"


GAUSSIAN: dict[str, Any] = {"minimal": "g**2 + 1", "conjugates": ["-g"]}
ROTATION: dict[str, Any] = {
    "eigenvalues": ["g", "-g"],
    "basis": [["1/2", "1/2"], ["-g/2", "g/2"]],
    **GAUSSIAN,
}
ROOTS = ["g", "g**2 - 2", "2 - g - g**2"]

WORKLOADS = {
    "chermnykh": Workload(
        CASES / "speed/chermnykh.ode",
        [5, 6, 7, 8, 9, 10, 11],
        ["g", "-g"],
        waves={"u": "g", "v": "g*P"},
        nonlinear=["(1 + u + v)*z1*z2 + 2*z1**2*z2", "(1 + 1/u + 1/v)*z1*z2 + 2*z1*z2**2"],
        **GAUSSIAN,
    ),
    "cubic": Workload(CASES / "speed/cubic.ode", [9, 10, 11, 12, 13, 14], ["1", "-1"]),
    "bautin": Workload(CASES / "speed/bautin.ode", [9, 10, 11, 12, 13, 14, 15], **ROTATION),
    "dense-four": Workload(
        CASES / "speed/dense-four.ode", [10, 12, 14, 16, 18], ["1", "-1", "2", "-2"]
    ),
    "literal-eigenvalues": Workload(
        CASES / "speed/literal-eigenvalues.ode", [8, 9, 10, 11, 12, 13, 14, 15], ["p", "q"]
    ),
    "number-field": Workload(
        "x''' = 3*x' - x + x^2",
        [14, 17, 20, 23, 26, 29],
        ROOTS,
        basis=[["1"] * 3, ROOTS, [f"({root})**2" for root in ROOTS]],
        minimal="g**3 - 3*g + 1",
        conjugates=ROOTS[1:],
    ),
    "manifold": Workload(
        CASES / "manifold/carr.ode",
        [36, 48, 60, 72, 84, 96],
        ["0", "-1"],
        masters=1,
        run=lambda source, order: dulac.manifold(source, order),
        compared="embedding",
    ),
    "lyapunov": Workload(
        "x' = -y; y' = x + a1*x^2 + a2*x*y + a3*y^2 + a4*x^3 + a5*x^2*y + a6*x*y^2 + a7*y^3",
        [7, 9, 11, 13, 15, 17],
        run=lambda source, order: dulac.lyapunov(source, order // 2),
        **ROTATION,
    ),
    "birkhoff": Workload(
        "H = (p1^2 + q1^2)/2 + 41/29*(p2^2 + q2^2)/2 + q1^2*q2 - q2^3/3; pairs q1 p1, q2 p2",
        [12, 14, 16, 18, 20, 22],
        ["1", "41/29"],
        run=lambda source, order: dulac.birkhoff(source, order),
        compared="in_actions",
    ),
}


def sample(place: int) -> str:
    """The value, at the point of comparison, of the variable or parameter in this place."""
    return f"{place + 2}/{2 * place + 7}"
