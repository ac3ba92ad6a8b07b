"""The range of a trigonometric polynomial."""

from fractions import Fraction

import pytest

from dulac.algorithms.analyses.ranges import squared_half_range
from dulac.cas_backend.numbers.field import Field


@pytest.mark.parametrize("sign", [1, -1])
def test_the_higher_of_two_almost_equal_maxima(sign):
    """2·cos 2θ + 2ε·cos θ has the maxima 2 ± 2ε, and the minimum −2 − ε²/4."""
    field, small = Field(), Fraction(1, 10**30)
    tiny = field(sign * small)
    found = squared_half_range({2: field.one, -2: field.one, 1: tiny, -1: tiny})
    assert found == field((2 + small + small**2 / 8) ** 2)
