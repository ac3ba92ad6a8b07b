"""Time to write, load and convert a large result, and the start-up of the command.

    python benchmarks/results.py [ORDER]

The result is the normal form of tests/cases/speed/cubic.ode, by default at order 13. Times are CPU
seconds; those of the command are the best of five runs. The first table is at order 10, each row on
a fresh result. The aims there, as multiples of the computation's time, and what was measured:

    series                    under 0.5    0.1
    LaTeX                     under 5      4.5
    exact half of verify()    under 5      2.8
"""

import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from unittest.mock import patch

import dulac

CASES = Path(__file__).parent.parent / "tests" / "cases"


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def report(name: str, work: Callable[[], object]) -> None:
    print(f"{name:<28}{seconds(work):6.2f} s", flush=True)


def ratios() -> None:
    compute = partial(dulac.normal_form, CASES / "speed" / "cubic.ode", order=10)
    uses = {
        "series": lambda result: [*map(result.series, ("transformation", "normal_form"))],
        "LaTeX": lambda result: result.export("latex"),
        "exact half of verify()": lambda result: result.verify(),
    }
    unit = min(seconds(compute) for _ in range(3))
    print(f"{'computation at order 10':<28}{unit:6.2f} s")
    with patch.object(type(compute()), "_witness"):
        for name, use in uses.items():
            best = min(seconds(partial(use, compute())) for _ in range(3))
            print(f"{name:<28}{best:6.2f} s{best / unit:6.1f} times")


def command_time(*arguments: object) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = [sys.executable, "-m", "dulac", *map(str, arguments)]
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main(order: int) -> None:
    ratios()
    small = ["normal-form", CASES / "normal-form" / "pendulum.ode", "--order", 5]
    for name, arguments in (("dulac --help", ["--help"]), ("a small normal form", small)):
        print(f"{name:<28}{min(command_time(*arguments) for _ in range(5)):6.2f} s")
    result = dulac.normal_form(CASES / "speed" / "cubic.ode", order=order)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "result.json"
        report("notebook view", result._repr_latex_)
        report("save", partial(result.save, path))
        report(f"load {path.stat().st_size / 1e6:.0f} MB", partial(dulac.load, path))
    for format in ("text", "maxima", "maple", "mathematica", "sympy", "latex", "singular"):
        report(format, partial(result.export, format))
    report("normal_form in SymEngine", lambda: result.normal_form)
    report("normal_form in SymPy", lambda: result.to_sympy().normal_form)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 13)
