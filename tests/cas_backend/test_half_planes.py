from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dulac.cas_backend.errors import SignNeeded
from dulac.cas_backend.numbers.bridge import new_field, to_scalar
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.half_planes import lies_on_axis, pair_factor, side
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.printing import nonzero_texts
from dulac.cas_backend.numbers.roots import list_roots
from dulac.cas_backend.numbers.signs import approximate
from dulac.cas_backend.symbolic import se

a, b, c = se.symbols("a b c")


def literal_roots(coefficients, positive=()):
    field = new_field("abc", (), positive)
    return list_roots(Polynomial(field, [to_scalar(field, se.Add(x)) for x in coefficients]))


@settings(max_examples=40)
@given(st.lists(st.integers(-4, 4), min_size=1, max_size=4), st.booleans())
def test_sides_agree_with_floats_and_adjoin_nothing(lower, even):
    field = Field()
    coefficients = [x for k in lower for x in ([k, 0] if even else [k])]
    for root in list_roots(Polynomial(field, [*coefficients, 1])):
        assert side(root) == np.sign(round(root.approximate().real, 12))
    assert not field.algebraic


@pytest.mark.parametrize("direction", [1, 0, -1])
def test_a_tiny_real_part_is_not_zero(direction):
    field, tiny = Field(), Fraction(direction, 10**300)
    assert [side(r) for r in list_roots(Polynomial(field, [2, -tiny, 1]))] == [direction] * 2
    off = Polynomial(field, [2, 0, 1]).shifted(field.i / 3 - tiny)
    assert [side(r) for r in list_roots(off)] == [direction] * 2


@pytest.mark.parametrize(
    ("coefficients", "positive", "expected"),
    [
        ([c, b, 1], [b, c], [-1, -1]),
        ([c, b, 1], [-b, c], [1, 1]),
        ([c, b, 1], [-c], [-1, 1]),
        ([c, 0, 1], [c], [0, 0]),
        ([c, b, a, 1], [a, c, a * b - c], [-1, -1, -1]),
        ([c, 0, b, 0, 1], [-c], [-1, 0, 0, 1]),
    ],
)
def test_literal_sides_follow_from_assumptions(coefficients, positive, expected):
    assert sorted(map(side, literal_roots(coefficients, positive))) == expected


def test_an_unknown_sign_is_named():
    with pytest.raises(SignNeeded, match="sign of b"):
        side(literal_roots([c, b, 1], [c])[0])


def test_what_keeps_a_root_off_the_axis_is_recorded():
    root = literal_roots([c, b, a, 1])[0]
    assert not lies_on_axis(root)
    assert nonzero_texts(root.factor.field) == ["c", "a*b - c"]


@pytest.mark.parametrize("coefficients", [[5, 3, 1, 1, 1], [1, 0, 1, 0, 0, 0, 1]])
def test_a_pair_needs_only_a_real_number(coefficients):
    field = Field()
    root = min(list_roots(Polynomial(field, coefficients)), key=lambda r: abs(r.approximate().real))
    z, found = root.approximate(), [approximate(x) for x in pair_factor(root).coefficients]
    assert found == pytest.approx([abs(z) ** 2, -2 * z.real, 1])
    assert all(generator.conjugate is None for generator in field.algebraic)
