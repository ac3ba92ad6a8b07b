"""Sweep seeded random problems through the commands, and judge each ending.

    python scripts/sweep.py [--count 500] [--first 0] [--seconds 5] [--only KIND] [--thorough]

A result must pass `verify()`, whose witness evaluates the equations as typed, and a claim must get
the witness's verdict. One problem in ten, or each with --thorough, is also saved, loaded, exported
and tested in mpmath. The refusal of a smooth system must be true by a numeric test. Prints every
other ending with the call that repeats it, then the counts, and exits with 1 if there was any.
Disjoint ranges of seeds can run side by side. Needs a POSIX system.
"""

import argparse
import logging
import math
import multiprocessing
import resource
import signal
import sys
import time
import traceback
from collections import Counter
from collections.abc import Iterator, Sequence
from multiprocessing.connection import Connection
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.sweep.judging import outcome
from tests.sweep.problems import KINDS, kind_of, problem

FAULT = "FAULT"
Ending = tuple[str, str, float]
"""How a problem ends, the details of a fault, and the CPU seconds."""


def work(seeds: Sequence[int], options: argparse.Namespace, sender: Connection) -> None:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    _, hard = resource.getrlimit(resource.RLIMIT_CPU)
    for seed in seeds:
        start = time.process_time()
        resource.setrlimit(resource.RLIMIT_CPU, (math.ceil(start) + options.seconds, hard))
        try:
            ending = outcome(problem(seed), thorough=options.thorough or seed % 10 == 0), ""
        except Exception as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            place = f"{Path(frame.filename).name}:{frame.lineno}"
            ending = FAULT, f"{type(error).__name__} at {place}: {error!s:.400}"
        sender.send((*ending, time.process_time() - start))


def endings(seeds: Sequence[int], options: argparse.Namespace) -> Iterator[Ending]:
    """Run the seeds in a child process, and go on in a new one after each that kills it."""
    context, done = multiprocessing.get_context("fork"), 0
    while done < len(seeds):
        receiver, sender = context.Pipe(duplex=False)
        child = context.Process(target=work, args=(seeds[done:], options, sender))
        child.start()
        sender.close()
        try:
            while done < len(seeds):
                yield receiver.recv()
                done += 1
        except EOFError:
            child.join()
            if child.exitcode == -signal.SIGXCPU:
                yield FAULT, f"no end within {options.seconds} CPU seconds", options.seconds
            else:
                yield FAULT, f"the process ended with status {child.exitcode}", 0
            done += 1
        child.join()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=500, help="how many seeds")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--seconds", type=int, default=5, help="the CPU limit of each problem")
    parser.add_argument("--only", choices=KINDS, nargs="+", help="skip the seeds of other kinds")
    parser.add_argument("--thorough", action="store_true", help="every test for every problem")
    options = parser.parse_args()

    logging.getLogger("dulac").setLevel(logging.ERROR)
    every = range(options.first, options.first + options.count)
    seeds = [seed for seed in every if kind_of(seed) in (options.only or KINDS)]
    counts: Counter[tuple[str, str]] = Counter()
    spent = dict.fromkeys(KINDS, 0.0)
    for seed, (ending, details, seconds) in zip(seeds, endings(seeds, options), strict=True):
        counts[kind_of(seed), ending] += 1
        spent[kind_of(seed)] += seconds
        if details:
            print(f"seed {seed}: {details}\n    {problem(seed)}", flush=True)
    for (kind, ending), count in sorted(counts.items()):
        print(f"{count:6}  {kind:15} {ending}")
    shares = ", ".join(f"{kind} {seconds:.0f}" for kind, seconds in spent.items() if seconds)
    print(f"{counts.total():6}  problems in {sum(spent.values()):.0f} CPU seconds ({shares})")
    return any(ending == FAULT for _, ending in counts)


if __name__ == "__main__":
    sys.exit(main())
