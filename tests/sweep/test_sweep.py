"""The first seeds of ``scripts/sweep.py``, and proof that its judges can say no."""

import json
from dataclasses import replace

import pytest

import dulac
from tests.sweep.judging import outcome
from tests.sweep.problems import KINDS, problem
from tests.sweep.refusals import judge_refusal
from tests.sweep.results import require_right


@pytest.mark.parametrize("seed", range(4 * len(KINDS)))
def test_a_random_system_is_verified_or_truly_refused(seed):
    assert outcome(problem(seed)).startswith(("verified", "refused"))


@pytest.mark.parametrize(
    ("seed", "key"),
    [(5, "normal_form"), (1, "reduced"), (2, "transformation"), (3, "regions"), (4, "solution")],
)
def test_an_altered_result_is_found_out(seed, key):
    task = problem(seed, list(KINDS)[seed % 5])
    data = json.loads(getattr(dulac, task.command)(task.text, **task.options).to_json())
    if key == "regions":
        data[key][0]["solutions"][0] = [f"({y})*(1 + x)" for y in data[key][0]["solutions"][0]]
    else:
        name, degree = (
            data.get("variables", "t")[0],
            data.get("order", 2) - (task.command == "birkhoff"),
        )
        data[key][0] += f" + {name}**{degree}/1000"
    with pytest.raises(AssertionError, match="residual"):
        require_right(task, data)


@pytest.mark.parametrize(
    ("seed", "message"),
    [
        (1, "there is no such manifold"),
        (1, "a sum equals the eigenvalue of mode 2"),
        (2, "H is not elliptic"),
        (2, "the sign of w is needed"),
        (4, "the system is nonlinear"),
    ],
)
def test_a_false_refusal_is_found_out(seed, message):
    _, is_true = judge_refusal(problem(seed), message)
    assert not is_true


@pytest.mark.parametrize("kind", ["series_claim", "manifold_claim"])
def test_claims_are_true_and_false_and_a_wrong_verdict_is_found_out(kind):
    tasks = [problem(seed, kind) for seed in range(8)]
    assert {task.holds for task in tasks} == {True, False}
    with pytest.raises(AssertionError, match="by the witness"):
        outcome(replace(tasks[0], holds=not tasks[0].holds))
