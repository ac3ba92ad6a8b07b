"""The isolated real zeros of a few polynomials in some parameters of a field."""

from collections.abc import Iterator, Sequence
from math import prod

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.elimination import numerator_factors, polynomial_in
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.roots import Root, list_roots
from dulac.cas_backend.numbers.signs import is_real, known_sign

_MOST_TERMS, _HIGHEST_DEGREE = 300, 30
"""Past these, a few more steps of elimination make the equations and their zeros too long."""


def value_at(value: Scalar, names: Sequence[str], point: Sequence[Scalar]) -> Scalar:
    """Evaluate a polynomial in the names, or in as many of them as the point has."""
    for name, coordinate in zip(names, point, strict=False):
        value = polynomial_in(value, name)(coordinate) / value.as_fraction()[1]
    return value


def real_roots(polynomial: Polynomial, *, positive: bool) -> Iterator[Root]:
    """Yield the roots that are real, or `positive`, or may be so for some values of letters."""
    for root in list_roots(polynomial) if polynomial.degree > 0 else ():
        ball = root.enclose() if root.enclose else None
        if ball is not None and (not ball.imag.contains(0) or (positive and ball.real < 0)):
            continue  # without adjoining it
        if is_real(root.value) is not False and not (
            positive and known_sign(root.value) in (0, -1)
        ):
            yield root


def real_zeros(
    equations: Sequence[Scalar], names: Sequence[str], nonzero: Sequence[Scalar]
) -> Iterator[list[Scalar]]:
    """Yield the zeros whose first coordinate is positive, and at which no `nonzero` vanishes.

    Euclid's algorithm in the last name leaves one equation that holds it. It branches on each
    factor, and on whether a leading coefficient vanishes.
    """
    equations = [equation for equation in equations if equation]
    if not names:
        yield from [[]] * (not equations)
        return
    if any(e.size > _MOST_TERMS or e.numerator.total_degree() > _HIGHEST_DEGREE for e in equations):
        raise InputError(
            "the amplitude equations of these resonant modes are too hard to solve exactly; "
            "dulac average gives them"
        )
    *others, last = names
    moving = [e for e in equations if polynomial_in(e, last).degree > 0]
    fixed = [e for e in equations if e not in moving]
    if not moving or not all(_holds(e, others) for e in fixed):  # a line of zeros, or none
        return
    pivot, *rest = sorted(moving, key=lambda e: (polynomial_in(e, last).degree, e.size))
    letter = pivot.field.parameter(last)
    for factor in (f for f in numerator_factors(pivot) if _holds(f, names) and f not in nonzero):
        polynomial = polynomial_in(factor, last)
        lead = polynomial[polynomial.degree]
        if _holds(lead, others):
            lower = factor - lead * letter**polynomial.degree
            yield from real_zeros([lead, lower, *fixed, *rest], names, nonzero)
        if not polynomial.degree:
            continue
        kept = [*nonzero, *numerator_factors(lead)]
        if rest:
            remainders = ((polynomial_in(e, last) % polynomial)(letter) for e in rest)
            cleared = [_without(remainder, kept) for remainder in remainders]
            yield from real_zeros([factor, *fixed, *cleared], names, kept)
            continue
        for point in real_zeros(fixed, others, [e for e in kept if not _holds(e, [last])]):
            left = polynomial_in(value_at(factor, others, point), last)
            found = ([*point, root.value] for root in real_roots(left, positive=not others))
            yield from (zero for zero in found if all(value_at(e, names, zero) for e in kept))


def _holds(value: Scalar, names: Sequence[str]) -> bool:
    return any(polynomial_in(value, name).degree > 0 for name in names)


def _without(value: Scalar, nonzero: Sequence[Scalar]) -> Scalar:
    """Return the product of the numerator's distinct factors, but for those known not to vanish."""
    factors = (f for f in numerator_factors(value) if f not in nonzero)
    return prod(factors, start=value.field.one) if value else value
