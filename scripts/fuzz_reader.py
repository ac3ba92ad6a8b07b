"""Fuzz the equation reader: only a model or an InputError may come out, and soon.

    python scripts/fuzz_reader.py [MINUTES]

Prints the shortest input for each kind of fault, and exits with 1 if there was any.
"""

import faulthandler
import logging
import os
import sys
import time
import traceback
from pathlib import Path

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.reading import fuzzing

SLOW_SECONDS = 2
faults: dict[str, str] = {}
tried = 0


def attempt(check, *arguments) -> None:
    """Run one check, and keep going after a fault so that one run finds them all."""
    global tried
    tried += 1
    start, kind = time.process_time(), None
    try:
        check(*arguments)
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        kind = f"{type(error).__name__} at {Path(frame.filename).name}:{frame.lineno}"
    if time.process_time() - start > SLOW_SECONDS:
        kind = "slow"
    shown = repr(arguments)
    if kind and (kind not in faults or len(shown) < len(faults[kind])):
        faults[kind] = shown
        print(f"{kind}: {shown}", flush=True)


@settings(max_examples=1000, deadline=None, database=None, suppress_health_check=[*HealthCheck])
@given(fuzzing.TEXTS, fuzzing.OPTIONS, fuzzing.CLAIMS, st.booleans())
def one_round(text, options, claim, solution) -> None:
    attempt(fuzzing.check_equations, text, {})
    if options:
        attempt(fuzzing.check_equations, text, options)
    attempt(fuzzing.check_claim, claim, solution)
    for _ in range(10):  # these are far cheaper to make than Hypothesis's own
        attempt(fuzzing.check_equations, fuzzing.damage(os.urandom(8)), {})


if __name__ == "__main__":
    faulthandler.enable()
    logging.getLogger("dulac").setLevel(logging.ERROR)
    end = time.monotonic() + 60 * float(sys.argv[1] if len(sys.argv) > 1 else 10)
    while time.monotonic() < end:
        one_round()
    print(
        f"{tried:,} inputs in {time.process_time():.0f} CPU seconds; {len(faults)} kinds of fault"
    )
    sys.exit(bool(faults))
