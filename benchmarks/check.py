"""Time of `dulac check` on claims of about 50,000 terms, and on harder short ones.

    python benchmarks/check.py [NAME...]

Each claim is first written to a file. It is then checked in a process of its own, whose CPU seconds
(start-up and reading included) are printed. Every verdict is compared with the known one.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from math import comb
from pathlib import Path
from typing import NamedTuple

CASES = Path(__file__).parent.parent / "tests" / "cases"


class Workload(NamedTuple):
    system: str
    claim: str
    options: list[str]
    holds: bool = True


def normal_form(case: str, order: int, *, lines: str = "both", slip: str = "") -> Workload:
    """Return dulac's own normal form, as a claim, with a slip at its end."""
    import dulac

    system = (CASES / case).read_text(encoding="utf-8")
    form = dulac.normal_form(system, order)
    stored = form.stored
    mapping = [
        f"{x} = {w.text}" for x, w in zip(form.unknowns, stored["transformation"], strict=True)
    ]
    flow = [f"{y}' = {r.text}" for y, r in zip(form.variables, stored["normal_form"], strict=True)]
    claim = "\n".join({"both": flow + mapping, "map": mapping, "flow": flow}[lines])
    return Workload(system, claim + slip, ["--order", str(order)], not slip)


def graph(order: int) -> Workload:
    """Return z = 1/(1 − x − y) − 1 term by term, for a system that keeps that surface."""
    terms = (f"{comb(n, k)}*x^{k}*y^{n - k}" for n in range(1, order + 1) for k in range(n + 1))
    system = "x' = y; y' = x*y; z' = -z + (x + y)*(1 + z) + (y + x*y)*(1 + z)^2"
    return Workload(system, f"z = {' + '.join(terms)}", ["--order", str(order)])


WORKLOADS: dict[str, Callable[[], Workload]] = {
    "literal": lambda: normal_form("speed/bautin.ode", 11),
    "literal-wrong": lambda: normal_form("speed/bautin.ode", 11, slip=" + y1^6*y2^5"),
    "literal-map-alone": lambda: normal_form("speed/bautin.ode", 11, lines="map"),
    "forced": lambda: normal_form("speed/chermnykh.ode", 9),
    "numeric": lambda: normal_form("speed/dense-four.ode", 21),
    "graph": lambda: graph(315),
    "flow-alone": lambda: normal_form("speed/dense-four.ode", 8, lines="flow"),
    "literal-flow-alone": lambda: normal_form("speed/bautin.ode", 9, lines="flow"),
}


def measure(name: str, folder: Path) -> None:
    """Run one workload, and print its line."""
    workload = WORKLOADS[name]()
    system, claim = folder / "system.ode", folder / "claim.txt"
    system.write_text(workload.system, encoding="utf-8")
    claim.write_text(workload.claim, encoding="utf-8")
    command = [sys.executable, "-m", "dulac", "check", str(system), str(claim), *workload.options]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) != int(not workload.holds):
        sys.exit(f"{name}: the verdict is wrong")
    terms = workload.claim.count(" + ") + workload.claim.count(" - ") + workload.claim.count("=")
    print(
        f"{name:20} {terms:7,} terms {len(workload.claim) / 1e6:6.2f} MB "
        f"{usage.ru_utime + usage.ru_stime:6.2f} s",
        flush=True,
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for chosen in sys.argv[1:] or WORKLOADS:
            measure(chosen, Path(scratch))
