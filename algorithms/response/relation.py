"""The response curve as an equation between the amplitude and the parameters."""

from collections.abc import Sequence
from math import prod

from dulac.algorithms.response.series import Degree
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.signs import conjugate, imaginary_part, real_part
from dulac.cas_backend.poisson.parts import PartAlgebra

_PHASE = "force phase"
"""Stands for u, with z real. No user's name."""


def relation(
    algebra: PartAlgebra, degrees: Sequence[Degree], amplitude: Scalar
) -> list[tuple[int, Scalar]]:
    """Eliminate the phase from g = 0. Return (sign, base) for a sum of squares, with 0 for a term.

    Mostly g = P + Q·uᵐ, which gives the books' |P|² − |Q|². Otherwise it is a resultant.
    """
    field, by_power = algebra.field, dict[int, Scalar]()
    for key, value in (item for _, g in degrees for item in g.items()):
        a, b, c, d = algebra.exponents(key)
        by_power[c - d] = by_power.get(c - d, field.zero) + 2 * value * amplitude ** (a + b)
    by_power = {power: value for power, value in sorted(by_power.items()) if value}
    if len(by_power) <= 2:
        return [
            (sign, half)
            for sign, value in zip((1, -1), by_power.values(), strict=False)
            for half in (real_part(value), imaginary_part(value))
            if half
        ]
    phase, low, high = field.parameter(_PHASE), min(by_power), max(by_power)
    g = field.sum(value * phase ** (power - low) for power, value in by_power.items())
    barred = field.sum(
        conjugate(value) * phase ** (high - power) for power, value in by_power.items()
    )
    resultant = g.numerator.resultant(barred.numerator, phase.generators()[0].key)
    factors = (Scalar(field, base) for base, _ in field.factor(field.reduce(resultant))[1])
    held = (factor for factor in factors if amplitude.generators()[0] in factor.generators())
    return [(0, prod(held, start=field.one))]
