"""Run one random problem to its end."""

import json
import re
from pathlib import Path
from tempfile import TemporaryDirectory

import dulac
from tests.sweep.refusals import judge_refusal
from tests.sweep.results import require_right

# A random composition may well be refused, and only the words of the refusal tell why.
_UNTESTED = {
    "not analytic": r"not analytic|conjugate|imaginary parts|no Taylor series",
    "a sign is needed": r"sign of .* is needed|--assume",
    "no value": r"has no value|division by zero|no (exact )?finite value",
    "not real": r"real system|not real",
    "cannot decide": r"cannot (prove|tell|decide)",
}


def outcome(problem, *, thorough=True):
    """Return "verified", or the kind of a refusal that is not seen to be false. Others raise.

    `verify` holds the witness. A `thorough` run adds a file, two exports and a test in mpmath.
    """
    try:
        result = getattr(dulac, problem.command)(problem.text, **problem.options)
    except dulac.InputError as refusal:
        return f"refused: {_kind_of_refusal(problem, str(refusal))}"
    if problem.holds is not None:
        assert result.holds == problem.holds, f"the claim is {problem.holds}, by the witness"
    if thorough:
        result = _reloaded(result)
        for format in ("text", "latex"):
            result.export(format)
    result.verify()
    if thorough and problem.right_sides:
        require_right(problem, json.loads(result.to_json()))
    return "verified"


def _reloaded(result):
    with TemporaryDirectory() as folder:
        result.save(path := Path(folder) / "result.json")
        loaded = dulac.load(path)
    assert loaded.to_json() == result.to_json(), "the result changes on loading"
    return loaded


def _kind_of_refusal(problem, message):
    if not problem.right_sides:
        kinds = [kind for kind, pattern in _UNTESTED.items() if re.search(pattern, message)]
        is_false = problem.holds is not None or "is not an equilibrium" in message
        assert kinds and not is_false, f"a false or unknown refusal: {message}"
        return f"{kinds[0]} (untested)"
    judged = judge_refusal(problem, message)
    assert judged, f"a refusal that has no test: {message}"
    kind, is_true = judged
    assert is_true, f"a false refusal: {message}"
    return kind
