"""Complex balls, and what can be told from one. A value that does not exist is a NaN ball."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from fractions import Fraction
from typing import TypeAlias

from flint import acb, acb_mat, acb_poly, arb, ctx, fmpq

from dulac.cas_backend.precision import working_precision

Ball: TypeAlias = acb

BITS = 256
"""Leaves some 40 digits after the cancellation in a long exact coefficient."""
_MOST_BITS = 16_384
"""Some 5,000 digits, at which an elementary function still takes about a millisecond."""
UNDEFINED = acb(arb.nan(), arb.nan())


def precision(bits: int = BITS) -> AbstractContextManager[None]:
    """Set the precision of the operations on balls in a block."""
    return working_precision(bits)


def ball(value: Fraction | complex | Ball) -> Ball:
    """Enclose a number. Integers and floats are exact at any precision."""
    if isinstance(value, Fraction):
        return acb(value.numerator) / value.denominator
    return acb(value)


def decimal(text: str) -> Ball:
    """Enclose a number in decimal notation, of any length."""
    return acb(fmpq(text)) if text.isdigit() else acb(arb(text))


def rounded(value: complex, digits: int) -> Ball:
    """Enclose a number of which so many significant digits are known."""
    radius = abs(value) * 10.0**-digits
    return acb(arb(value.real, radius), arb(value.imag, radius))


def pi() -> Ball:
    return acb.pi()


def is_nonzero(value: Ball) -> bool:
    """Tell whether a value surely exists and is not zero."""
    return value.is_finite() and not value.contains(0)


def sign(value: Ball) -> int | None:
    """Return the sign of a value that may be real, or None if the ball does not tell it."""
    if value.is_zero():
        return 0
    if not value.is_finite() or not value.imag.contains(0):
        return None
    return 1 if value.real > 0 else -1 if value.real < 0 else None


def is_tiny(value: Ball) -> bool:
    """Tell whether a ball holds 0, and has kept at least half of the working digits."""
    return value.contains(0) and bool(abs(value) < arb(2) ** (-ctx.prec // 2))


def vanishes(compute: Callable[[], Ball]) -> bool | None:
    """Return False if a value is surely not zero, True if it is zero to thousands of digits.

    Return None if it has no value, or none that balls can find.

    >>> [vanishes(f) for f in (lambda: pi().sin(), lambda: pi() - 3, lambda: 1 / pi().sin())]
    [True, False, None]
    """
    for bits in (BITS, _MOST_BITS):
        with precision(bits):
            value = compute()
            if is_nonzero(value) or value.is_zero():
                return value.is_zero()
    with precision(_MOST_BITS):
        return is_tiny(value) or None


def roots(coefficients: Sequence[Ball]) -> list[Ball]:
    """Return the roots of a polynomial, its constant term first. They are NaN unless simple."""
    try:
        return list(acb_poly(list(coefficients)).roots(tol=arb(2) ** (-ctx.prec * 3 // 4)))
    except ValueError:
        return [UNDEFINED] * (len(coefficients) - 1)


def solve(matrix: Sequence[Sequence[Ball]], right: Sequence[Sequence[Ball]]) -> list[list[Ball]]:
    """Return matrix⁻¹·right, which is NaN if the matrix may be singular."""
    first, second = (acb_mat([list(row) for row in rows]) for rows in (matrix, right))
    return list(first.solve(second, nonstop=True).tolist())


def shifted_determinant(matrix: Sequence[Sequence[Ball]], shift: Ball) -> Ball:
    """Return det(shift − matrix)."""
    rows = [
        [shift * (i == j) - entry for j, entry in enumerate(row)] for i, row in enumerate(matrix)
    ]
    return acb_mat(rows).det()
