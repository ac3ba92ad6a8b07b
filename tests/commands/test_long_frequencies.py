"""Frequencies typed with many digits, whose common divisor makes the harmonics huge."""

import pytest
import sympy as sp

import dulac

t, y1, eps = sp.symbols("t y1 eps")
DIGITS = ["1.414213563", "1.41421356237", "1.4142135623730951", "1.41421356237309504880168872"]


def plain(formula):
    return sp.sympify(str(formula))


@pytest.mark.parametrize("digits", DIGITS)
@pytest.mark.parametrize("method", ["carleman", "lie"])
def test_a_normal_form_is_that_of_a_literal_frequency(digits, method):
    text = "x' = -x + x^2*(cos(t) + sin({}*t) + cos(pi*t))"
    typed, literal = (dulac.normal_form(text.format(w), 3, method=method) for w in (digits, "w"))
    gap = plain(typed.transformation[0]) - plain(literal.transformation[0])
    assert abs(gap.subs({"w": sp.Rational(digits), t: 3, y1: 1}).n(50)) < 1e-40


@pytest.mark.parametrize("digits", DIGITS)
def test_a_periodic_response_solves_its_equation(digits):
    force = sp.cos(t) + sp.cos(sp.Rational(digits) * t)
    result = dulac.perturb(f"x'' + x' + x + eps*x^2 = {force}", small="eps", order=2)
    found = plain(result.solution[0])
    residual = found.diff(t, 2) + found.diff(t) + found + eps * found**2 - force
    assert 0 < abs(residual.subs({t: 3, eps: sp.Rational(1, 10**10)}).n(30)) < 1e-28


def test_a_multiple_stays_with_its_angle():
    ring = dulac.PoissonRing("x", angles="l g", order=3)
    assert str(ring("cos(2^32*l)")) == "cos(4294967296*l)"
    square = ring("cos(2^30*l - g)") ** 2
    assert square.derivative("l") == square.derivative("g") * -(2**30) != 0


@pytest.mark.parametrize(
    ("work", "cause"),
    [
        (lambda: dulac.normal_form("x' = x + x^2*(cos(t) + cos(t/10^31))", 2), "past the limit"),
        (lambda: dulac.PoissonRing("x", angles="l")("exp(I*10^29*l)") ** 99, "past the limit"),
        (lambda: (dulac.PoissonRing("x y")("x") ** 2**20) ** 2**20, "past the limit"),
        (lambda: dulac.PoissonRing("x", angles="l g")("cos(10^9*l)").subs(l="g"), "substituted"),
        (
            lambda: dulac.normal_form("x'' + x = x^2*(cos(t) + cos(t/10^9))", 3, keep="1,0,1"),
            "fewer digits",
        ),
        (
            lambda: dulac.response("x'' + x'/9 + x + x^3 = cos(W*t) + cos(1.41*W*t)", 3, sweep="W"),
            "100 times its basic frequency",
        ),
    ],
)
def test_past_a_limit(work, cause):
    with pytest.raises(dulac.InputError, match=cause):
        work()
