"""Run one random problem to its end."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory

import dulac
from tests.sweep.refusals import judge_refusal
from tests.sweep.results import require_right


def outcome(problem):
    """Return "verified", or the kind of a true refusal. Anything else raises."""
    try:
        result = getattr(dulac, problem.command)(problem.text, **problem.options)
    except dulac.InputError as refusal:
        judged = judge_refusal(problem, str(refusal))
        assert judged, f"a refusal that has no test: {refusal}"
        kind, is_true = judged
        assert is_true, f"a false refusal: {refusal}"
        return f"refused: {kind}"
    with TemporaryDirectory() as folder:
        result.save(path := Path(folder) / "result.json")
        loaded = dulac.load(path)
    assert loaded.to_json() == result.to_json(), "the result changes on loading"
    loaded.verify()
    for format in ("text", "latex"):
        loaded.export(format)
    require_right(problem, json.loads(loaded.to_json()))
    return "verified"
