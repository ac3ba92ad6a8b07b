"""Single coefficients, whole normal forms by levels, workers and checkpoints.

    python benchmarks/parameters.py [single] [whole] [list] [shares] [checkpoint]

Each run is the whole command on tests/cases/parameters/cubic.ode, with JSON output. Wall times
need an idle machine with two cores. On a busy one, read the "critical path": the CPU seconds of
the main process plus those of its busiest worker. Memory is the peak of the largest process.
"""

import hashlib
import random
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from math import prod
from pathlib import Path

import psutil

CUBIC = Path(__file__).parent.parent / "tests" / "cases" / "parameters" / "cubic.ode"
EXPONENTS = {
    "a10": (1, 0),
    "a01": (0, 1),
    "am12": (-1, 2),
    "b2m1": (2, -1),
    "b10": (1, 0),
    "b01": (0, 1),
    "a20": (2, 0),
    "a11": (1, 1),
    "a02": (0, 2),
    "am13": (-1, 3),
    "b3m1": (3, -1),
    "b20": (2, 0),
    "b11": (1, 1),
    "b02": (0, 2),
}
ORDER_21 = "a10^3*am12^3*a11*b3m1^3*b01^4*b02"


@dataclass
class Run:
    wall: float
    critical: float
    digest: str


def measure(name: str, command: str, *arguments: object) -> Run:
    with tempfile.NamedTemporaryFile() as output:
        line = ["-m", "dulac", command, CUBIC, *arguments, "--format", "json"]
        start = time.perf_counter()
        main = psutil.Popen([sys.executable, *map(str, line)], stdout=output)
        seconds: dict[int, float] = {}
        memory = 0
        while main.returncode is None:
            with suppress(psutil.Error):
                for process in (main, *main.children(recursive=True)):
                    seconds[process.pid] = sum(process.cpu_times()[:2])
                    memory = max(memory, process.memory_info().rss)
            with suppress(subprocess.TimeoutExpired, psutil.TimeoutExpired):
                main.wait(0.05)
        wall = time.perf_counter() - start
        if main.returncode:
            sys.exit(f"{name} failed")
        digest = hashlib.sha256(Path(output.name).read_bytes()).hexdigest()
    total = sum(seconds.values())
    critical = seconds.pop(main.pid) + max(seconds.values(), default=0)
    print(
        f"{name:<44}wall {wall:6.2f} s  CPU {total:6.2f} s  critical path {critical:6.2f} s  "
        f"{memory / 1e6:5.0f} MB",
        flush=True,
    )
    return Run(wall, critical, digest)


def compare_jobs(name: str, *arguments: object) -> None:
    one, two = measure(name, *arguments), measure("  with --jobs 2", *arguments, "--jobs", 2)
    if one.digest != two.digest:
        sys.exit("the outputs differ")
    print(
        f"  gain: {one.wall / two.wall:.2f} wall, {one.critical / two.critical:.2f} critical path"
    )


def resonant_monomials(count: int, order: int) -> list[str]:
    """Return seeded random monomials of one order, each with 2,000 to 8,000 divisors."""
    generator, found = random.Random(0), set()
    while len(found) < count:
        powers, exponent = dict.fromkeys(EXPONENTS, 0), (0, 0)
        while sum(exponent) < order - 1:
            name = generator.choice(list(EXPONENTS))
            powers[name] += 1
            exponent = (exponent[0] + EXPONENTS[name][0], exponent[1] + EXPONENTS[name][1])
        if exponent == (order // 2,) * 2 and 2000 <= prod(k + 1 for k in powers.values()) <= 8000:
            found.add("*".join(f"{name}^{k}" for name, k in powers.items() if k))
    return sorted(found)


def whole_form(order: int) -> list[object]:
    return ["normal-form", "--method", "parameters", "--order", order]


def checkpoints() -> None:
    for method, order in (("carleman", 13), ("lie", 11), ("parameters", 11)):
        line = ["normal-form", "--method", method, "--order"]
        plain = measure(f"{method}, order {order}", *line, order)
        with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
            runs = [measure("  saving", *line, order, "--checkpoint", first)]
            size = sum(path.stat().st_size for path in Path(first).iterdir())
            runs.append(
                measure(f"  again, from {size >> 20} MB", *line, order, "--checkpoint", first)
            )
            measure(f"  saving order {order - 1}", *line, order - 1, "--checkpoint", second)
            runs.append(measure("  continuing from it", *line, order, "--checkpoint", second))
        if any(run.digest != plain.digest for run in runs):
            sys.exit("the outputs differ")


WORKLOADS = {
    "single": lambda: measure("one coefficient of order 21", "coefficient", ORDER_21),
    "whole": lambda: measure("whole form, order 9", *whole_form(9)),
    "list": lambda: compare_jobs(
        "40 coefficients of order 23", "coefficient", *resonant_monomials(40, 23)
    ),
    "shares": lambda: compare_jobs("whole form, order 13", *whole_form(13)),
    "checkpoint": checkpoints,
}

if __name__ == "__main__":
    for workload in sys.argv[1:] or WORKLOADS:
        WORKLOADS[workload]()
