"""Time of ``solve`` beside SymPy's ``dsolve``, and time and error of ``galerkin``.

    python benchmarks/closed_forms.py [solve] [sympy] [galerkin]

The default is all three. Times are CPU seconds on one thread, without start-up. SymPy gets 15
seconds a case. Galerkin rows include the closed form, but for the last two.
"""

import logging
import os
import random
import resource
import signal
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import dulac
from dulac.reading import read_model

CASES = Path(__file__).parent.parent / "tests" / "cases"
SYMPY_SECONDS = 15
ORBIT = "L=0.01,e=0,s=0,g=0.8,k=0.95,r=0.6"
GALERKIN_ROWS: list[tuple[str, int, str, float, dict[str, Any]]] = [
    ("duffing", 11, "q=1,p=0", 6.3, {"scale": 1}),
    ("duffing", 11, "q=1,p=0", 4.8, {"scale": 1, "values": "eps=1"}),
    ("duffing", 7, "q=1,p=0", 6.3, {"scale": 1, "values": "eps=0.001"}),
    ("duffing", 9, "q=1,p=0", 68, {"scale": 1, "values": "eps=0.001"}),
    ("duffing", 11, "q=1,p=0", 68, {"scale": 1, "values": "eps=0.001"}),
    ("duffing", 31, "q=1,p=0", 10, {"scale": 1}),
    ("duffing", 7, "q=1,p=0", 10, {"small": "eps", "expansion": 1}),
    ("duffing", 7, "q=1,p=0", 10, {"small": "eps", "expansion": 3}),
    ("van-der-pol", 11, "q=0.7,p=0", 6.3, {"scale": 1}),
    ("van-der-pol", 15, "q=0,p=0.2", 6.3, {"scale": 1}),
    *(("van-der-pol", 11, f"q=0,p={p}", 6.3, {"scale": 2}) for p in (1.95, 2.05, 2)),
    ("two-sources", 5, "q=1,p=0", 10, {"small": "a,b", "expansion": 2}),
    ("critical", 5, "x=1,x_t=0,x_tt=0,x_ttt=0", 10, {"scale": 1}),
    ("forced-duffing", 7, "x=0.5,x_t=0", 10, {}),
    ("lotka-volterra", 10, "x=1.3,y=1", 6.5, {}),
    ("quartic-well", 15, "x=1,y=0", 7.4, {"tolerance": 0.1}),
    ("j2", 5, ORBIT, 6.3, {}),
    ("j2", 11, ORBIT, 6.3, {"scale": 1, "closed_form": False}),
    ("j2", 11, ORBIT, 6.3, {"closed_form": False}),
]


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    """Return a result, and the time to compute it and to write its JSON."""
    start = time.process_time()
    result = work()
    result.to_json()
    return result, time.process_time() - start


def by_sympy(path: Path) -> str:
    import sympy

    def give_up(*_: object) -> None:
        raise TimeoutError

    model = read_model(path)
    t = sympy.Symbol(model.time)
    functions = {sympy.Symbol(name): sympy.Function(name)(t) for name in model.unknowns}
    pairs = zip(functions.values(), model.right_sides, strict=True)
    system = [sympy.Eq(y.diff(t), sympy.sympify(f).subs(functions)) for y, f in pairs]
    initial = {y.subs(t, 0): k for k, y in enumerate(functions.values(), 1)}
    signal.signal(signal.SIGPROF, give_up)
    signal.setitimer(signal.ITIMER_PROF, SYMPY_SECONDS)
    start = time.process_time()
    try:
        sympy.dsolve(system, ics=initial)
    except Exception as error:
        return type(error).__name__
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return f"{time.process_time() - start:.2f} s"


def exact_solutions(*, with_sympy: bool) -> None:
    dulac.solve("x' = x").to_json()
    for path in sorted((CASES / "solve").glob("*.ode")):
        initial = {name: k for k, name in enumerate(read_model(path).unknowns, 1)}
        _, seconds = timed(partial(dulac.solve, path, init=initial))
        other = f"  dsolve: {by_sympy(path)}" if with_sympy else ""
        print(f"{path.stem:<20}{seconds:7.3f} s{other}", flush=True)
    generator = random.Random(0)
    for size in (10, 20, 40):
        rows = (
            " + ".join(f"({generator.randint(-9, 9)})*x{j}" for j in range(size))
            for _ in range(size)
        )
        system = "\n".join(f"x{i}' = {row}" for i, row in enumerate(rows))
        _, seconds = timed(partial(dulac.solve, system))
        print(f"{f'dense {size} by {size}':<20}{seconds:7.3f} s  (general solution)", flush=True)


def galerkin_solutions() -> None:
    dulac.galerkin("x' = -x", 1, init="x=1", times="0:1:2").to_json()
    for case, order, init, stop, options in GALERKIN_ROWS:
        path, keywords = CASES / "galerkin" / f"{case}.ode", {"closed_form": True, **options}
        work = partial(dulac.galerkin, path, order, init=init, times=(0, stop, 101), **keywords)
        result, seconds = timed(work)
        line = f"{case:<16}order {order:<3}{seconds:6.2f} s  error {result.error:.1e}"
        print(f"{line}  {init} to {stop} {options or ''}", flush=True)
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    logging.disable()
    chosen = set(sys.argv[1:]) or {"solve", "sympy", "galerkin"}
    if "galerkin" in chosen:
        galerkin_solutions()
    if chosen & {"solve", "sympy"}:
        exact_solutions(with_sympy="sympy" in chosen)
