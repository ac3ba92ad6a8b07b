"""Elements of a field seen as polynomials in its parameters."""

from dulac.cas_backend.numbers.field import Scalar
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.symbolic import names_in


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


def eliminate(a: Scalar, b: Scalar, parameter: str) -> Scalar:
    """Return the resultant of two numerators with respect to a parameter."""
    field = a.field
    (generator,) = field.parameter(parameter).generators()
    return Scalar(field, field.reduce(a.numerator.resultant(b.numerator, generator.key)))
