"""A claim may hold an unfolded parameter's own value, or its distance."""

import io

import pytest

from dulac import InputError, check, normal_form

PITCHFORK = "par r=1\nx' = (r - 1)*x - x^3"


@pytest.mark.parametrize(
    ("claim", "holds", "reading"),
    [
        ("x' = r*x - x^3", True, "distance"),
        ("x' = (r - 1)*x - x^3", True, "value"),
        ("x = u; u' = (r - 1)*u - u^3 + O((r - 1)^2*u, u^4)", True, "value"),
        ("x = u; r = 1 + m; m' = 0; u' = m*u - u^3", True, "value"),
        ("x' = r*x - 2*x^3", False, "distance"),
        ("x' = (r - 1)*x - 2*x^3", False, "value"),
        ("x' = (r - 2)*x - x^3", False, "distance"),
        ("x = u; u' = (r - 1)*u - r*u^3", False, "value"),
        ("x = u; u' = (r - 1)*u + 5*u^3 + O(r*u^3)", False, "distance"),
    ],
)
def test_either_reading(claim, holds, reading):
    verdict = check(PITCHFORK, claim, unfold="r")
    assert (verdict.holds, verdict.unfolded_as) == (holds, reading)
    assert ("its own value" in str(verdict)) == (reading == "value")
    assert verdict.verify()


def test_a_distance_under_the_name_that_results_print():
    assert check(PITCHFORK, "x' = dr*x - x^3", unfold="r").verify()
    assert check(PITCHFORK, "x = u; u' = (2*dr - r + 1)*u - u^3", unfold="r")
    wrong = check(PITCHFORK, "x' = 2*dr*x - x^3", unfold="r")
    assert not wrong
    assert "x*dr is 2 and should be 1" in str(wrong)


def test_the_readings_are_not_mixed():
    system = "par a=1, b=2\nx' = (a - 1)*x + (b - 2)*x^2"
    assert check(system, "x = u; u' = (a - 1)*u + (b - 2)*u^2", unfold="a,b")
    assert not check(system, "x = u; u' = a*u + (b - 2)*u^2", unfold="a,b")


def test_a_claim_from_a_pipe_is_read_both_ways(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("x' = (r - 1)*x - x^3"))
    assert check(PITCHFORK, "-", unfold="r")


def test_what_neither_reading_can_judge_is_refused():
    with pytest.raises(InputError):
        check(PITCHFORK, "x' = (r - 1)*x +", unfold="r")


def test_a_distance_whose_plain_name_is_taken():
    system = "par r=1\nx' = (r - 1)*x - dr*x^3"
    assert "dr1 = r - 1" in str(normal_form(system, 3, unfold="r"))
    assert check(system, "x' = dr1*x - dr*x^3", unfold="r").verify()
    assert not check(system, "x' = dr*x - dr1*x^3", unfold="r")
