"""Elements of a field seen as polynomials in its parameters."""

from math import comb

from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.symbolic import names_in

_MOST_TERMS = 200_000
"""Of a discriminant. A longer one would fill megabytes among a result's conditions."""


def numerator_factors(value: Scalar) -> list[Scalar]:
    """Return the distinct factors of the numerator, with algebraic numbers taken as free."""
    return [Scalar(value.field, base) for base, _ in value.field.factor(value.numerator)[1]]


def as_polynomial(value: Scalar, parameter: str) -> Polynomial | None:
    """Return the numerator as a polynomial in a parameter, unless a function of that occurs."""
    field = value.field
    (generator,) = field.parameter(parameter).generators()
    if any(g is not generator and parameter in names_in(g.expr) for g in value.generators()):
        return None
    split = field.coefficients_in(value.numerator, generator)
    return Polynomial(field, [Scalar(field, coefficient) for coefficient in split])


def polynomial_in(value: Scalar, parameter: str) -> Polynomial:
    """Return `as_polynomial` of a value that is known to hold no function of the parameter."""
    found = as_polynomial(value, parameter)
    assert found is not None
    return found


def eliminate(a: Scalar, b: Scalar, parameter: str) -> Scalar:
    """Return the resultant of two numerators with respect to a parameter."""
    field = a.field
    (generator,) = field.parameter(parameter).generators()
    return Scalar(field, field.reduce(a.numerator.resultant(b.numerator, generator.key)))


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
