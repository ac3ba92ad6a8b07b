"""CPU seconds and peak memory of ``manifold`` and ``lyapunov``, as whole runs of the command.

    python benchmarks/manifolds.py [cases] [chains] [bautin] [methods]

The default is all four. Every run starts a new interpreter and writes the JSON.
"""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from whole_runs import CASES, measure

FITZHUGH = "--set i=7/8-843*sqrt(65)/12500 --at V=-3*sqrt(65)/25,W=7/8-3*sqrt(65)/20"
EVERYDAY = [
    ("manifold", "lorenz-pitchfork", "--order 3 --unfold mu"),
    ("manifold", "saddle-exp", "--order 4 --kind stable --at x=-1,y=0"),
    ("manifold", "double-zero", "--order 2"),
    ("manifold", "epidemic", "--order 2 --at S=Lambda/d,I=0"),
    ("lyapunov", "brusselator", "--count 1 --set B=1+A^2 --at x=A,y=A+1/A"),
    ("lyapunov", "control-loop", "--count 1"),
    ("lyapunov", "fitzhugh", f"--count 1 {FITZHUGH}"),
    ("lyapunov", "bautin", "--count 3"),
]


def cases() -> None:
    for path in sorted((CASES / "manifold").glob("*.expected")):
        options = path.read_text().splitlines()[0].removeprefix("# ").split(", in the")[0]
        name = path.stem.removesuffix("-stable").removesuffix("-unstable")
        measure(path.stem, "manifold", path.with_name(f"{name}.ode"), options)
    measure("freire-2", "manifold", CASES / "manifold/freire-2.ode", "--order 3 --unfold x3,x4")
    for command, name, options in EVERYDAY:
        measure(f"{command} {name}", command, CASES / "users" / f"{name}.ode", options)


def equal_oscillators(k: int, neighbours: list[int]) -> str:
    """Hopf oscillators with diffusion between them. The critical mode is the uniform one."""
    x, y = (" + ".join(f"({u}{j} - {u}{k})" for j in neighbours) for u in "xy")
    return (
        f"x{k}' = -y{k} + {x} + {k % 3}*x{k}^2 - x{k}*(x{k}^2 + y{k}^2)\n"
        f"y{k}' = x{k} + {y} + x{k}*y{k} - y{k}*(x{k}^2 + y{k}^2)"
    )


def different_frequencies(k: int, neighbours: list[int]) -> str:
    """The slaves' eigenvalues are the roots of one irreducible polynomial."""
    damped = f"- x{k}'/3" + "".join(f" + x{j}/3" for j in neighbours) if k > 1 else ""
    springs = "".join(f" + (x{j} - x{k})^2 + (x{j} - x{k})^3" for j in neighbours)
    return f"x{k}'' + {k}*x{k} = {damped} {springs}"


def measure_chain(cell: Callable[[int, list[int]], str], count: int, arguments: str) -> None:
    numbers = range(1, count + 1)
    command, options = arguments.split(" ", 1)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "chain.ode"
        lines = (cell(k, [j for j in (k - 1, k + 1) if j in numbers]) for k in numbers)
        file.write_text("\n".join(lines))
        measure(f"{cell.__name__}, {2 * count}, {arguments}", command, file, options)


def chains() -> None:
    for cell in (equal_oscillators, different_frequencies):
        for count in (5, 10, 20, 35, 50):
            measure_chain(cell, count, "manifold --order 5")
        measure_chain(cell, 50, "manifold --order 5 --polar")
        measure_chain(cell, 50, "lyapunov --count 2")


def bautin() -> None:
    for count in (5, 6, 7, 8):
        file = CASES / "users" / "bautin.ode"
        measure(f"bautin, {count} coefficients", "lyapunov", file, f"--count {count}")


def methods() -> None:
    for method in ("carleman", "lie"):
        options = f"--order 9 --unfold u --method {method}"
        measure(f"freire-1 {options}", "manifold", CASES / "manifold/freire-1.ode", options)
        measure_chain(equal_oscillators, 15, f"manifold --order 5 --method {method}")


if __name__ == "__main__":
    WORKLOADS = {work.__name__: work for work in (cases, chains, bautin, methods)}
    for workload in sys.argv[1:] or WORKLOADS:
        WORKLOADS[workload]()
