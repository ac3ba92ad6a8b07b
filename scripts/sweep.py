"""Sweep seeded random systems through normal-form, manifold, birkhoff, formal and solve.

    python scripts/sweep.py [--count 500] [--first 0] [--seconds 30] [--only COMMAND]

Each runs in a process of its own, under a limit on CPU time. It must end in a result that passes
`verify()` after saving and loading, and a numeric test that shares no code with dulac; or in a
refusal that a numeric test finds true. Prints every other ending with the call that repeats it,
then the counts, and exits with 1 if there was any. Needs a POSIX system.
"""

import argparse
import logging
import multiprocessing
import resource
import signal
import sys
import traceback
from collections import Counter
from multiprocessing.connection import Connection
from pathlib import Path

import dulac

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.sweep.judging import outcome
from tests.sweep.systems import COMMANDS, Problem, problem

FAULT = "FAULT"


def attempt(task: Problem, seconds: int, sender: Connection) -> None:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds + 1))
    try:
        sender.send((outcome(task), ""))
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        place = f"{Path(frame.filename).name}:{frame.lineno}"
        sender.send((FAULT, f"{type(error).__name__} at {place}: {error!s:.400}"))


def run_limited(task: Problem, seconds: int) -> tuple[str, str]:
    """Return how a problem ends, and the details of a fault."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=attempt, args=(task, seconds, sender))
    child.start()
    child.join()
    if receiver.poll():
        return receiver.recv()
    if child.exitcode == -signal.SIGXCPU:
        return FAULT, f"no end within {seconds} CPU seconds"
    return FAULT, f"the process ended with status {child.exitcode}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=500, help="how many seeds")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--seconds", type=int, default=30, help="the CPU limit of each system")
    parser.add_argument("--only", choices=COMMANDS, help="skip the seeds of other commands")
    options = parser.parse_args()

    logging.getLogger("dulac").setLevel(logging.ERROR)
    for command in COMMANDS:  # so that the children need import nothing
        getattr(dulac, command)
    counts: Counter[tuple[str, str]] = Counter()
    for seed in range(options.first, options.first + options.count):
        task = problem(seed)
        if options.only in (None, task.command):
            ending, details = run_limited(task, options.seconds)
            counts[task.command, ending] += 1
            if details:
                print(f"seed {seed}: {details}\n    {task}", flush=True)
    for (command, ending), count in sorted(counts.items()):
        print(f"{count:6}  {command:12} {ending}")
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(f"{counts.total():6}  systems in {usage.ru_utime + usage.ru_stime:.0f} CPU seconds")
    return any(ending == FAULT for _, ending in counts)


if __name__ == "__main__":
    sys.exit(main())
