"""The limit of nesting holds, with Python's recursion limit as it is."""

import sys

import pytest

import dulac
from dulac.reading import limits, read_model

DEPTH = limits.NESTING - 1
NESTED = {  # each is x + O(x^2)
    "continued fraction": "x/(1 + " * DEPTH + "x" + ")" * DEPTH,
    "sines": "sin(" * DEPTH + "x" + ")" * DEPTH,
    "roots": "-1 + sqrt(1 + 2*(" * (DEPTH // 2) + "x" + "))" * (DEPTH // 2),
    "tower": "(1 + x)^" * (DEPTH - 1) + "(1 + x) - 1",
    "four levels a bracket": "x/cosh(x^2 + " * (DEPTH - 1) + "x" + ")" * (DEPTH - 1),
}


@pytest.mark.parametrize("shape", NESTED)
def test_at_the_limit(shape, monkeypatch):
    monkeypatch.delattr(sys, "setrecursionlimit")
    nested = NESTED[shape]
    result = dulac.normal_form(f"x' = -x + x*({nested})", order=2)
    assert result.transformation == dulac.normal_form("x' = -x + x^2", order=2).transformation
    assert result.verify()
    for target in ("text", "latex", "maxima", "mathematica", "sympy"):
        assert result.export(target)


def test_a_fault_at_the_bottom_is_found_once():
    """Each quotient above it is no candidate for a removable pole, or the work would double."""
    nested = "x/(1 + " * (DEPTH - 1) + "sqrt(x)" + ")" * (DEPTH - 1)
    with pytest.raises(dulac.InputError, match=r"sqrt\(x\) is not analytic"):
        dulac.normal_form(f"x' = -x + {nested}", order=2)


def test_constants_nest_no_deeper_than_a_formula():
    with pytest.raises(dulac.InputError, match="more than 32 deep"):
        dulac.solve("x' = " + "exp(" * 50 + "a" + ")" * 50)


def test_exponents_are_not_multiplied_out():
    inner = "h(x + h(y + h(x + h(x + y))))"
    model = read_model(f"h(u) = u^4/(1 + u^4)\nx' = 1/(1 + exp(-{inner}))\ny' = x")
    assert model.right_sides[0].subs({"x": 0, "y": 0}) * 2 == 1
