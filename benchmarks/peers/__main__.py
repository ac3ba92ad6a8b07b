"""dulac beside its peers, on the same mathematics.

    python -m benchmarks.peers [--enough 5] [--chart FILE] [WORKLOAD...]
    python -m benchmarks.peers --orders cubic=11 bautin=11 --json

Each run is a fresh process. Times are CPU seconds without start-up and, unless --json is given,
without output. A workload climbs through its orders until every peer has needed `--enough`
seconds; a peer drops out once it has. All answers are evaluated at one point and compared to 60
digits. "Products" is the share of dulac's time that the bare FLINT products of numerators take.
"""

import argparse
import json
import os
import resource
import shutil
import subprocess
import sys
from dataclasses import dataclass

import mpmath

from benchmarks.peers.workloads import WORKLOADS

PEERS = {"symengine": [], "sympy": [], "singular": ["Singular", "time"], "gp": ["gp", "time"]}
"""Each peer, and the programs that it needs."""
PATIENCE = 8
"""A peer is stopped after this many times `--enough`."""


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    answer: mpmath.mpc | None
    """None if the run was stopped."""
    products: float = 0.0


def measure(tool: str, workload: str, order: int, limit: int, *flags: str) -> Run:
    def restrict() -> None:
        resource.setrlimit(resource.RLIMIT_CPU, (limit, resource.RLIM_INFINITY))

    command = [sys.executable, "-m", "benchmarks.peers.one_run", tool, workload, str(order), *flags]
    done = subprocess.run(
        command,
        stdout=subprocess.PIPE,
        preexec_fn=None if tool == "dulac" else restrict,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    )
    if done.returncode < 0:
        return Run(limit, 0, None)
    done.check_returncode()
    found = json.loads(done.stdout)
    return Run(**found | {"answer": mpmath.mpc(*found["answer"])})


def climb(
    name: str, orders: list[int], peers: list[str], enough: float, flags: list[str]
) -> dict[str, dict[int, float]]:
    """Print one row an order, and return the times of the runs that finished."""
    times: dict[str, dict[int, float]] = {tool: {} for tool in ["dulac", *peers]}
    running = list(peers)
    for order in orders:
        ours = measure("dulac", name, order, 0, *flags)
        theirs = {peer: measure(peer, name, order, int(enough * PATIENCE)) for peer in running}
        cells = [f"{ours.seconds:.2f} ({ours.megabytes:.0f} MB)"]
        cells.append(f"{ours.products / ours.seconds:.0%}")
        times["dulac"][order] = ours.seconds
        for peer in PEERS:
            run = theirs.get(peer)
            if run is None:
                cells.append("–" if all(map(shutil.which, PEERS[peer])) else "missing")
            elif run.answer is None:
                cells.append(f"over {run.seconds:.0f}")
            elif not mpmath.almosteq(run.answer, ours.answer, 1e-60):
                sys.exit(f"{name} at order {order}: {peer} disagrees with dulac")
            else:
                cells.append(f"{run.seconds:.2f} ({run.megabytes:.0f} MB)")
                times[peer][order] = run.seconds
        ratio = min((run.seconds for run in theirs.values()), default=0) / ours.seconds
        print(f"| {name} | {order} | {' | '.join(cells)} | {ratio:.1f} |", flush=True)
        running = [peer for peer, run in theirs.items() if run.seconds < enough]
        if not running:
            break
    return times


def draw(times: dict[str, dict[str, dict[int, float]]], path: str) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    rows = -(-len(times) // 3)
    figure = Figure(figsize=(10, 2.8 * rows), layout="constrained")
    panels = figure.subplots(rows, 3, sharey=True, squeeze=False)
    for axes, (name, by_tool) in zip(panels.flat, times.items(), strict=False):
        for tool, points in by_tool.items():
            timed = {order: seconds for order, seconds in points.items() if seconds}
            axes.semilogy(*zip(*timed.items(), strict=True), "o-", label=tool, markersize=4)
        axes.set(title=name, xlabel="order")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.supylabel("CPU seconds")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("workloads", nargs="*", metavar="WORKLOAD", help=", ".join(WORKLOADS))
    parser.add_argument("--enough", type=float, default=5)
    parser.add_argument("--orders", nargs="+", default=[], metavar="WORKLOAD=N")
    parser.add_argument("--peers", nargs="*", default=list(PEERS), choices=PEERS)
    parser.add_argument("--json", action="store_true", help="count dulac's JSON in its time")
    parser.add_argument("--chart", metavar="FILE")
    options = parser.parse_args()
    mpmath.mp.dps = 100
    peers = [peer for peer in options.peers if all(map(shutil.which, PEERS[peer]))]
    plan = [(name, [int(order)]) for name, order in (entry.split("=") for entry in options.orders)]
    plan = plan or [(name, WORKLOADS[name].orders) for name in options.workloads or WORKLOADS]
    print(f"| workload | order | dulac | products | {' | '.join(PEERS)} | fastest peer ÷ dulac |")
    print("| --- " * (len(PEERS) + 5) + "|")
    flags = ["--json"] if options.json else []
    times = {name: climb(name, orders, peers, options.enough, flags) for name, orders in plan}
    if options.chart:
        draw(times, options.chart)


main()
