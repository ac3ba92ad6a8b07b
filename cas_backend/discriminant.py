"""Discriminants of polynomials with literal coefficients."""

from math import comb

from dulac.cas_backend.field import Scalar
from dulac.cas_backend.polynomial import Polynomial

_MOST_TERMS = 200_000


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
