"""Bessel's functions, which SymEngine lacks: they are undefined functions of (order, argument)."""

from collections.abc import Iterable
from fractions import Fraction
from math import factorial

from dulac.cas_backend.symbolic import Expr, head_of, se

BESSEL = {"besselj": (1, -1), "bessely": (1, -1), "besseli": (1, 1), "besselk": (-1, -1)}
"""f → (a, b), where 2·f′(n, z) = a·f(n − 1, z) + b·f(n + 1, z)."""
REGULAR_BESSEL = ("besselj", "besseli")
"""Those that are entire for a whole order."""
_MOST_STEPS = 100
"""Of the recurrence, whose formulas grow with each."""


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


def bessel_functions_as_letters(parts: Iterable[Expr]) -> tuple[dict[Expr, Expr], list[str]]:
    """Write the Bessel functions among `parts` in two new letters for each family of orders.

    Neighbours obey a·f(n − 1, z) − b·f(n + 1, z) = 2n·f(n, z)/z. Return the forms and the letters.
    """
    forms, families = {}, dict[tuple[str, Expr, Expr], list[Expr]]()
    for part in (part for part in parts if head_of(part) in BESSEL):
        name, (order, z) = head_of(part), part.args
        steps = sum(int(se.floor(term)) for term in se.Add.make_args(order) if term.is_Rational)
        steps *= abs(steps) <= _MOST_STEPS
        (a, b), base = BESSEL[name], order - steps
        fresh = [se.Symbol(f"_bessel{len(families)}_{k}") for k in range(2)]
        low, high = families.setdefault((name, base, z), fresh)
        for k in range(1, steps + 1):
            low, high = high, se.expand((a * low - 2 * (base + k) * high / z) / b)
        for k in range(0, steps, -1):
            low, high = se.expand((b * high + 2 * (base + k) * low / z) / a), low
        forms[part] = low
    return forms, [letter.name for pair in families.values() for letter in pair]


def bessel_coefficient(name: str, order: int, k: int) -> Fraction:
    """Return the coefficient of z^(order + 2k) in one of `REGULAR_BESSEL`."""
    below = 2 ** (order + 2 * k) * factorial(k) * factorial(order + k)
    return Fraction(BESSEL[name][1] ** k, below)
