"""The refusal of a point that is no equilibrium, and its hints."""

import re

import pytest
from mpmath import mp

import dulac
from tests.support import CASES


def refusal(system, **options):
    with pytest.raises(dulac.InputError) as caught:
        dulac.normal_form(system, 1, **options)
    return str(caught.value)


@pytest.mark.parametrize(
    ("system", "options", "expected"),
    [
        ("n' = (v - n)*tanh(ln(v)); v' = v*(3 - v)", {"at": "v=2"}, ["n=3,v=3"]),
        ("x'' + sin(x) = a", {}, ["x=asin(a),x_t=0", "x=pi-asin(a),x_t=0"]),
        ("m*x'' + x'*cos(x) + x = 1", {}, ["x=1,x_t=0"]),
        ("x' = x - sin(x) - pi", {}, ["x=pi"]),
        ("x' = exp(x - 2) + x^3 - 9", {}, ["x=2"]),
        ("x' = x^2 + y^2 - 5; y' = x*y - 2", {}, ["x=1,y=2", "x=2,y=1", "x=-1,y=-2", "x=-2,y=-1"]),
        ("x' = 1 + x^2", {}, []),
        ("x' = (x^2 - 1)/(x - 1) + 1", {}, ["x=-2"]),
        ("x' = x^1000 + x - 1/3", {}, []),
    ],
)
def test_every_point_that_is_suggested_is_taken(system, options, expected):
    suggested = re.findall(r"`at='(.*)'`", refusal(system, **options))
    assert sorted(suggested) == sorted(expected)
    for point in suggested:
        assert dulac.normal_form(system, 1, at=point).verify()


def test_hodgkin_and_huxley_get_their_resting_state():
    # mpmath's findroot on the current balance, with the gates at their steady values
    assert "near='V=5.42786,m=0.0981316," in refusal(CASES / "models" / "hodgkin-huxley.ode")


def test_hill_terms_get_a_point_in_floats():
    message = refusal("x' = 2/(1 + y^1.25) - x; y' = 3/(1 + x^1.25) - y", at="x=0.37,y=2.1")
    x, y = mp.findroot(lambda x, y: (2 / (1 + y**1.25) - x, 3 / (1 + x**1.25) - y), (0.5, 2))
    assert f"x' is about {2 / (1 + 2.1**1.25) - 0.37:.4g}." in message
    assert f"near='x={float(x):.6g},y={float(y):.6g}'" in message


@pytest.mark.parametrize(
    "zero",
    [
        "asinh(a) + log(sqrt(a^2 + 1) - a)",
        "atan(1/2) + atan(1/3) - pi/4",
        "exp(1/6)*exp(1/10) - exp(4/15)",
    ],
)
def test_a_zero_in_disguise_is_never_called_nonzero(zero):
    try:
        assert dulac.normal_form(f"x' = -x + {zero}", 2).eigenvalues == [-1]
    except dulac.InputError as error:
        assert "seems to be an equilibrium" in str(error)


def test_a_tiny_rate_is_not_taken_for_zero():
    assert "is not an equilibrium" in refusal("x' = -x + cos(1/10^200) - 1")
