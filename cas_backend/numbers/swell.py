"""Two operations whose literal results can swell past any use, and what is done then."""

from collections.abc import Sequence
from math import comb, prod
from secrets import randbits

from dulac.cas_backend.numbers.denominators import exponents
from dulac.cas_backend.numbers.field import Field, Scalar
from dulac.cas_backend.numbers.polynomial import Polynomial

_MOST_TERMS = 200_000
_MOST_DIVISORS = 24


def sum_vanishes(field: Field, terms: Sequence[Scalar]) -> bool:
    """Tell whether a sum is zero.

    Past `_MOST_DIVISORS` divisors the common denominator is out of reach: that of n rates has n!
    terms. The sum is then taken at a random point, in exact arithmetic. One that is not zero
    vanishes there with a chance of at most its degree over 2^256 (Schwartz and Zippel).
    """
    divisors = {index for term in terms for index, _ in exponents(term.denominator)}
    if len(divisors) <= _MOST_DIVISORS:
        return not field.sum(terms)
    point: dict[str | int, int] = {
        generator.key: randbits(256) for generator in field.transcendental
    }
    values = {k: field.table.divisors[k].subs(point).leading_coefficient() for k in divisors}
    total = field.zero.numerator
    for term in terms:
        below = prod(values[k] ** exponent for k, exponent in exponents(term.denominator))
        total = total + term.numerator.subs(point) / below
    return total.is_zero()


def discriminant(polynomial: Polynomial, variable: Scalar) -> Scalar | None:
    """Return the discriminant, denominators cleared first; None if it could be too long to use.

    `variable` is an indeterminate of the field that the coefficients do not hold.
    """
    field = polynomial.field
    cleared = polynomial * polynomial.common_denominator()
    held = {g for c in cleared.coefficients for g in c.generators()}
    degrees = [int(c.numerator.total_degree()) for c in cleared.coefficients]
    # Every term has weight n(n − 1), where the coefficient of s^(n−k) has weight k.
    n, top = cleared.degree, degrees[-1]
    slope = max((degree - top) / (n - k) for k, degree in enumerate(degrees[:-1]))
    bound = round(max(slope, 0) * n * (n - 1)) + top * (2 * n - 2)
    if comb(bound + len(held), len(held)) > _MOST_TERMS:
        return None
    flat = cleared(variable).numerator
    return Scalar(field, field.reduce(flat.discriminant(variable.generators()[0].key)))
