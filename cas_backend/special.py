"""Bessel's functions, which SymEngine lacks: they are undefined functions of (order, argument)."""

from fractions import Fraction
from math import factorial

from dulac.cas_backend.symbolic import Expr, head_of, se

BESSEL = {"besselj": (1, -1), "bessely": (1, -1), "besseli": (1, 1), "besselk": (-1, -1)}
"""f → (a, b), where 2·f′(n, z) = a·f(n − 1, z) + b·f(n + 1, z)."""
REGULAR_BESSEL = ("besselj", "besseli")
"""Those that are entire for a whole order."""


def bessel(name: str, order: Expr, argument: Expr) -> Expr:
    """Return a Bessel function: its value at 0, and otherwise with no negative whole order.

    >>> bessel("besselj", se.Integer(-1), se.Symbol("x")), bessel("besseli", se.S.Zero, se.S.Zero)
    (-besselj(1, x), 1)
    """
    if order.is_Integer and order.is_negative:
        odd = name in ("besselj", "bessely") and int(order) % 2
        return bessel(name, -order, argument) * (-1 if odd else 1)
    if argument == 0 and order.is_Rational:
        finite = name in REGULAR_BESSEL and not order.is_negative
        return se.Integer(int(order == 0)) if finite else se.zoo
    return se.Function(name)(order, argument)


def bessel_slope(function: Expr) -> Expr:
    """Return the derivative by the argument."""
    name, (order, argument) = head_of(function), function.args
    lower, higher = (bessel(name, order + step, argument) for step in (-1, 1))
    return (BESSEL[name][0] * lower + BESSEL[name][1] * higher) / 2


def bessel_coefficient(name: str, order: int, k: int) -> Fraction:
    """Return the coefficient of z^(order + 2k) in one of `REGULAR_BESSEL`."""
    below = 2 ** (order + 2 * k) * factorial(k) * factorial(order + k)
    return Fraction(BESSEL[name][1] ** k, below)
