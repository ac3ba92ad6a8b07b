"""On which side of the imaginary axis a root lies, decided exactly and mostly without adjoining."""

from itertools import pairwise
from math import comb

from flint import acb, fmpq_mpoly_ctx

from dulac.cas_backend.errors import SignNeeded
from dulac.cas_backend.numbers.adjoining import vanishing_at
from dulac.cas_backend.numbers.balls import ball, precisions
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.roots import Root, integer_polynomial
from dulac.cas_backend.numbers.signs import (
    conjugate,
    is_real,
    known_sign,
    real_part,
    record_zeros,
    sign,
)
from dulac.cas_backend.precision import working_precision

_HIGHEST_DEGREE = 12
_MOST_TERMS = 2000
"""Bounds on the degree, and on the terms of the last Hurwitz determinant, which is factored."""
_PURPOSE = "to tell on which side of the imaginary axis an eigenvalue lies"


def has_real_coefficients(polynomial: Polynomial) -> bool:
    return all(map(is_real, polynomial.coefficients))


def _reflected(polynomial: Polynomial) -> Polynomial:
    """Return the monic polynomial whose roots are the reflections −z̄ of a monic one's."""
    terms = enumerate(polynomial.coefficients)
    degree = polynomial.degree
    return Polynomial(polynomial.field, [conjugate(c) * (-1) ** (degree - k) for k, c in terms])


def side(root: Root) -> int:
    """Return the sign of a root's real part. A literal root may raise `SignNeeded`.

    >>> from dulac.cas_backend.numbers.field import Field
    >>> from dulac.cas_backend.numbers.roots import list_roots
    >>> [side(root) for root in list_roots(Polynomial(Field(), [1, 0, 1, 0, 0, 0, 1]))]
    [1, 1, 0, 0, -1, -1]
    """
    if not root.factor.field.is_exact:
        return _side_of_value(root.value)
    if root.enclose is not None:
        return _side_of_number(root)
    polynomial = root.factor
    doubt = None
    if polynomial.degree > 1 and has_real_coefficients(polynomial):
        try:
            right, left = count_sides(polynomial)
            if polynomial.degree in (right, left) or right == left == 0:
                return (right > 0) - (left > 0)
        except SignNeeded as error:
            doubt = error
    if doubt and polynomial.degree > 2 and any(polynomial.coefficients[1::2]):
        raise doubt
    try:
        return _side_of_value(root.value)
    except SignNeeded as error:
        raise doubt or error from None


def is_tractable(root: Root) -> bool:
    """Whether the Hurwitz determinants of a root's factor are short enough to be worked out."""
    degree = root.factor.degree
    if root.enclose is not None or degree <= 3:
        return True
    names = len({g for c in root.factor.coefficients for g in c.generators() if g.ball is None})
    return degree <= _HIGHEST_DEGREE and comb(comb(degree, 2) + names, names) <= _MOST_TERMS


def lies_on_axis(root: Root) -> bool:
    """Whether the real part vanishes for all values of the parameters.

    Where it does not, what keeps it from vanishing is recorded: all of it if `is_tractable`, and
    otherwise only what keeps the root from 0.
    """
    polynomial = root.factor
    if root.enclose is None and _reflected(polynomial) != polynomial:
        (_axis_condition(polynomial) if is_tractable(root) else polynomial[0]).inverse()
        return False
    return side(root) == 0


def _axis_condition(polynomial: Polynomial) -> Scalar:
    """Return something that vanishes whenever a root lies on the axis."""
    field = polynomial.field
    with field.unrecorded():
        if has_real_coefficients(polynomial):
            a, b = (Polynomial(field, polynomial.coefficients[k::2]) for k in (0, 1))
            resultant = polynomial[0]
        else:
            a, b, resultant = polynomial, _reflected(polynomial), field.one
        while b.degree > 0:
            remainder = a % b
            resultant *= b.coefficients[-1] ** (a.degree - remainder.degree)
            a, b = b, remainder
    return resultant * b[0] ** a.degree if b else resultant


def _side_of_value(value: Scalar) -> int:
    if value and known_sign(value * value) == -1:
        return 0
    return sign(real_part(value), _PURPOSE)


def count_sides(polynomial: Polynomial, purpose: str = _PURPOSE) -> tuple[int, int]:
    """Count the roots of an irreducible real polynomial right and left of the axis, by Routh."""
    field, degree = polynomial.field, polynomial.degree
    symmetric = not any(polynomial.coefficients[1::2])
    descending = (polynomial + polynomial.derivative() if symmetric else polynomial).coefficients
    upper, lower = list(descending[::-2]), list(descending[-2::-2])
    signs, pivots = [1], []
    with field.unrecorded():
        while lower:
            if not lower[0]:
                raise SignNeeded("the real parts of the eigenvalues", purpose)
            signs.append(sign(lower[0], purpose))
            pivots.append(lower[0])
            ratio, padded = upper[0] / lower[0], [*lower[1:], field.zero]
            upper, lower = lower, [a - ratio * b for a, b in zip(upper[1:], padded, strict=False)]
    for pivot in () if symmetric and len(set(signs)) == 1 else pivots:
        record_zeros(pivot)  # a root may reach the axis there
    right = sum(a != b for a, b in pairwise(signs))
    return right, right if symmetric else degree - right


def _side_of_number(root: Root) -> int:
    """A ball that touches the axis holds a root on it, if it also holds the reflection alone."""
    assert root.enclose is not None
    multiple = None
    for precision in precisions():
        with working_precision(precision):
            z = root.enclose()
            if not z.real.contains(0):
                return 1 if z.real > 0 else -1
            if multiple is None:
                reflected = _reflected(root.factor)
                multiple = root.factor * (reflected // reflected.gcd(root.factor))
            # The root and its reflection are simple zeros of the multiple, which is injective on
            # a convex set where its derivative stays in a box without 0.
            box, slope = z.union(-z.conjugate()), acb(0)
            for coefficient in reversed(multiple.derivative().coefficients):
                slope = slope * box + ball(coefficient)
            if not slope.contains(0):
                break
    return 0


def pair_factor(root: Root) -> Polynomial | None:
    """Return (s − z)(s − z̄) for a non-real number z, adjoining one real number, if that is easy."""
    polynomial, enclose = root.factor, root.enclose
    field = polynomial.field
    if enclose is None or any(c.as_rational() is None for c in polynomial.coefficients):
        return None
    if side(root) == 0:
        halved = Polynomial(field, polynomial.coefficients[::2])
        return Polynomial(field, [-Root(halved, 1, 0, lambda: enclose() ** 2).value, 0, 1])

    def trace() -> acb:
        return acb(2 * enclose().real)

    s, u = fmpq_mpoly_ctx.get(("s", "u"), "lex").gens()
    lifted = sum((c * s**k for k, c in enumerate(integer_polynomial(polynomial).coeffs())), 0 * s)
    candidates = []
    for piece, _ in lifted.resultant(lifted.compose(u - s, u), "s").factor()[1]:
        terms = piece.to_dict()
        ascending = [terms.get((0, k), 0) for k in range(piece.total_degree() + 1)]
        candidates.append(Polynomial(field, ascending).monic())
    total = Root(vanishing_at(candidates, trace), 1, 0, trace).value
    common = polynomial.gcd(_reflected(polynomial).shifted(-total))
    return common if common.degree == 2 else None
