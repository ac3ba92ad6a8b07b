"""CPU seconds of Birkhoff normal forms, elliptic motion and the product of series.

    python benchmarks/celestial.py [NAME...]

A Birkhoff time includes the transformation and the JSON text. The workload ``celmech`` needs no
dulac: run it with an interpreter that has celmech, which works in floats and builds no
transformation. It prints the same coefficients as ``henon-heiles``.
"""

import os
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path

CASES = Path(__file__).parent.parent / "tests" / "cases" / "birkhoff"
COMPARED_ORDERS = (8, 12, 16)


def report(name: str, work: Callable[[], object], repeats: int = 1) -> float:
    """Print the best time, and what the work returns."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        outcome = work()
        times.append(time.process_time() - start)
    print(f"{name:28} {min(times):7.3f} s  {outcome}", flush=True)
    return min(times)


def henon_heiles() -> None:
    from dulac import SeriesRing, birkhoff

    file = CASES / "henon-heiles.ode"

    def work(order: int) -> str:
        return f"{len(birkhoff(file, order).to_json()):,} bytes"

    for order in COMPARED_ORDERS:
        report(f"Henon-Heiles, order {order}", partial(work, order))
        # On circular orbits the form is unique, so that two programs can be compared there.
        form = SeriesRing("Q1 P1 Q2 P2")(birkhoff(file, order).normal_form)
        circular = form.homogeneous(order).subs(Q1=1, P1=0, Q2=0, P2=1).to_symengine()
        print(f"  coefficient of J^{order // 2} on circular orbits: {float(circular):.12g}")


def l4() -> None:
    from dulac import birkhoff

    def work(order: int, **options: str) -> str:
        return f"{len(birkhoff(CASES / 'l4.ode', order, **options).to_json()):,} bytes"

    for order in (6, 8):
        report(f"L4, mu = 1/100, order {order}", partial(work, order, values="mu=1/100"))
    report("L4, literal mu, order 4", partial(work, 4, assume="0<mu<1/27"))


def libration() -> None:
    """Whole runs of the command, in decimals."""
    guess = "l1.ode --near x=0.84,py=0.84"
    for name, options in {
        "L1, order 8": f"{guess} --order 8",
        "L4, order 16": "l4.ode --order 16 --digits 15 --no-transformation",
        "L1's centre, degree 14": f"{guess} --order 14 --digits 8 --center --no-transformation",
    }.items():
        command = [sys.executable, "-m", "dulac", "birkhoff", *options.split()]
        before = sum(os.times()[2:4])
        done = subprocess.run(command, cwd=CASES.parent / "models", capture_output=True, check=True)
        print(f"{name:28} {sum(os.times()[2:4]) - before:7.3f} s  {len(done.stdout):,} bytes")


def kepler() -> None:
    from dulac import EllipticMotion, SeriesRing

    def orbit() -> EllipticMotion:
        return EllipticMotion(SeriesRing("e", angles="M", order=30))

    report("E - M through e^30", lambda: f"{len(str(orbit().E_minus_M)):,} characters", 3)
    report("X(-3, 2, 2) through e^30", lambda: orbit().hansen(-3, 2, 2).coefficient(e=6))
    function = orbit().E_minus_M.lambdify()
    report("E - M at a million points", lambda: function(0.1, range(10**6)).shape)


def fateman() -> None:
    from flint import fmpq_mpoly_ctx

    from dulac import SeriesRing

    bare = (1 + sum(fmpq_mpoly_ctx.get(list("xyzw"), "lex").gens())) ** 20
    ours = (1 + sum(SeriesRing("x y z w").generators())) ** 20
    floor = report("Fateman, bare FLINT", lambda: f"{len(bare * (bare + 1)):,} terms", 7)
    taken = report("Fateman, Series", lambda: f"{len((ours * (ours + 1)).parts)} degrees", 7)
    print(f"  ratio {taken / floor:.2f}")


def celmech() -> None:
    import numpy as np
    from celmech.poisson_series import PSTerm, Series, birkhoff_normalize

    def variable(k: int, barred: int) -> Series:
        powers = [[int(j == k and b == barred) for j in range(2)] for b in range(2)]
        return PSTerm(1.0, *powers, [], []).as_series()

    x, bar = ([variable(k, barred) for k in range(2)] for barred in range(2))
    q1, q2 = ((a + b) * 0.5**0.5 for a, b in zip(x, bar, strict=True))
    hamiltonian = defaultdict(lambda: Series(2, 0))
    hamiltonian[2] = x[0] * bar[0] + x[1] * bar[1]
    hamiltonian[3] = q1 * q1 * q2 + q2 * q2 * q2 * (-1 / 3)

    def work(order: int) -> str:
        _, form = birkhoff_normalize(np.ones(2), hamiltonian, order, [np.array([1, -1])])
        circular = form[order](np.array([1, 1j]) * 0.5**0.5, np.zeros(0), np.zeros(0))
        return f"coefficient of J^{order // 2} on circular orbits: {circular.real:.12g}"

    for order in COMPARED_ORDERS:
        report(f"celmech, order {order}", partial(work, order))


WORKLOADS = {
    "henon-heiles": henon_heiles,
    "l4": l4,
    "libration": libration,
    "kepler": kepler,
    "fateman": fateman,
}

if __name__ == "__main__":
    for name in sys.argv[1:] or WORKLOADS:
        (WORKLOADS | {"celmech": celmech})[name]()
