"""Damage saved results at random: only a result or an InputError may come of loading them.

    python scripts/fuzz_loader.py [SECONDS]

What does load is also shown, exported, converted and verified. The files that are damaged are those
in tests/results/format-1.
"""

import json
import signal
import sys
import time
from collections import Counter
from contextlib import suppress
from copy import deepcopy
from pathlib import Path

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from dulac import InputError, VerificationError
from dulac.options import FORMATS
from dulac.results.loading import from_json

FOLDER = Path(__file__).parent.parent / "tests" / "results" / "format-1"
SAVED = [json.loads(path.read_text(encoding="utf-8")) for path in sorted(FOLDER.glob("*.json"))]
PATIENCE = 30
"""The seconds after which one file counts as a hang."""

FRAGMENTS = [
    *"()*/,'\"\\ .-+_\n\0é٣",
    *("**", " + ", " - ", "0", "1", "9" * 30, "1e999", "0.5", "t", "I", "pi", "_z", "lambda"),
    *("**0", "**(-1)", "**(1/2)", "**(9**9)", "**t", "/0", "/(1 - 1)", "*log(0)", "*tan(pi/2)"),
    *("*exp(9**99)", "*Symbol('I')", "*sqrt(-1)", "*re(t)", "*conjugate(t)", "*Lambda(t)"),
    *("*CRootOf(_z**3 + _z + 1, 1)", "*CRootOf(_z**2, 7)", "*CRootOf(0, 0)", "*CRootOf(1/_z, 0)"),
    *("*RootSum(_z**3 - 2, Lambda(_z, 1/_z), _z)", "*RootSum(exp(_z), Lambda(_z, t), _z)"),
    "__import__('os').getpid()",
]
scalars = st.none() | st.booleans() | st.integers(-3, 12) | st.floats() | st.sampled_from(FRAGMENTS)
values = st.recursive(
    scalars, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner)
)


def places(container):
    """Yield (container, key) for everything inside."""
    for key in container if isinstance(container, dict) else range(min(len(container), 6)):
        yield container, key
        if isinstance(container[key], dict | list):
            yield from places(container[key])


@st.composite
def spliced(draw, text):
    start = draw(st.just(len(text)) | st.integers(0, len(text)))
    end = start + draw(st.sampled_from([0, 0, 1, 3, len(text)]))
    return text[:start] + draw(st.sampled_from(["", *FRAGMENTS])) + text[end:]


@st.composite
def damaged_files(draw):
    keys = deepcopy(draw(st.sampled_from(SAVED)))
    for _ in range(draw(st.integers(1, 2))):
        everywhere = list(places(keys))
        container, key = draw(st.sampled_from(everywhere))
        harm = draw(st.sampled_from(["splice"] * 4 + ["delete", "replace", "copy"]))
        if harm == "delete":
            del container[key]
        elif harm == "copy":
            source, other = draw(st.sampled_from(everywhere))
            container[key] = deepcopy(source[other])
        elif harm == "splice" and isinstance(container[key], str):
            container[key] = draw(spliced(container[key]))
        else:
            container[key] = draw(values)
    text = json.dumps(keys)
    return (draw(spliced(text)) if draw(st.integers(0, 19)) == 19 else text).encode()


def exercise(content):
    """Return "refused" or "loaded", and let any other exception through."""
    try:
        result = from_json(content, "damaged.json")
    except InputError:
        return "refused"
    assert from_json(result.to_json(), "again.json") == result
    uses = [result.__repr__, result._repr_latex_, result.verify]
    uses += [lambda format=format: result.export(format).encode() for format in FORMATS]
    for view in (result, result.to_sympy()):
        uses += [lambda view=view, key=key: getattr(view, key) for key in result.stored]
    numbers = dict.fromkeys(result.parameters, 0.3)
    uses += [lambda key=key: result.lambdify(key, numbers) for key in result.stored]
    for use in uses:
        with suppress(InputError, VerificationError):
            use()
    return "loaded"


def main(seconds):
    outcomes = Counter()
    deadline = time.monotonic() + seconds

    def hang(number, frame):
        raise TimeoutError(f"one file took over {PATIENCE} s")

    signal.signal(signal.SIGVTALRM, hang)

    @settings(max_examples=200, deadline=None, database=None, suppress_health_check=[*HealthCheck])
    @given(damaged_files())
    def batch(content):
        signal.setitimer(signal.ITIMER_VIRTUAL, PATIENCE)
        outcomes[exercise(content)] += 1
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)

    while time.monotonic() < deadline:
        batch()
    print(f"{outcomes.total()} files: {outcomes['refused']} refused, {outcomes['loaded']} loaded")


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 600)
