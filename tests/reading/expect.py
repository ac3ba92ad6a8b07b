"""Comparing a model with right-hand sides that SymPy's own parser reads."""

import pytest
import sympy as sp
from sympy.parsing.sympy_parser import parse_expr

from dulac import InputError
from dulac.options import with_flags
from dulac.reading import read_model

NAMES = {name: sp.Symbol(name) for name in ("beta", "gamma", "S", "N", "E")}


def same(expression, expected):
    """Tell whether a SymEngine expression equals one in SymPy's syntax."""
    return sp.simplify(sp.sympify(expression) - parse_expr(expected, dict(NAMES))) == 0


def assert_reads(source, expected, **options):
    """`expected` maps each unknown, in order, to its right-hand side."""
    model = read_model(source, **options)
    assert model.unknowns == tuple(expected)
    for side, text in zip(model.right_sides, expected.values(), strict=True):
        assert same(side, text), (side, text)
    assert read_model(model.equations, **model.options) == model
    return model


def assert_refused(source, *words, reader=read_model, **options):
    with pytest.raises(InputError) as refusal:
        reader(source, **options)
    message = with_flags(str(refusal.value))
    assert all(word in message for word in words), message
    assert len(message) < 1000
