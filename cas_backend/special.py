"""Bessel's functions, which SymEngine lacks: they are undefined functions of (order, argument)."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from math import factorial
from typing import Any

from dulac.cas_backend.symbolic import Expr, head_of, se
from dulac.cas_backend.walking import subexpressions

BESSEL = {"besselj": (1, -1), "bessely": (1, -1), "besseli": (1, 1), "besselk": (-1, -1)}
"""f → (a, b), where 2·f′(n, z) = a·f(n − 1, z) + b·f(n + 1, z)."""
REGULAR_BESSEL = ("besselj", "besseli")
"""Those that are entire for a whole order."""
_IN_SCIPY = {"besselj": "jv", "bessely": "yv", "besseli": "iv", "besselk": "kv"}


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


def numeric_function(
    symbols: Sequence[Expr], expressions: Sequence[Expr], *, real: bool = True
) -> Callable[[Any], Any]:
    """Compile as SymEngine's ``Lambdify`` does, with SciPy for the functions that it lacks.

    The function takes an array whose last axis runs over the symbols.
    """
    names = _IN_SCIPY if real else _IN_SCIPY | {"erf": "erf", "erfc": "erfc"}
    parts = (part for expression in expressions for part in subexpressions(expression))
    calls = list(dict.fromkeys(part for part in parts if head_of(part) in names))
    stand_ins = {call: se.Dummy() for call in calls}

    def compiled(wanted: Sequence[Expr], known: int) -> Any:
        inputs = [*symbols, *list(stand_ins.values())[:known]]
        outputs = [se.Add(e).xreplace(stand_ins) for e in wanted]
        return se.Lambdify(inputs, outputs, real=real, backend="lambda")

    last = compiled(expressions, len(calls))
    if not calls:
        return last  # type: ignore[no-any-return]
    import numpy as np
    from scipy import special

    stages = [
        (getattr(special, names[head_of(call)]), compiled(call.args, k))
        for k, call in enumerate(calls)
    ]

    def evaluate(points: Any) -> Any:
        table = np.asarray(points, dtype=float if real else complex)
        shape, table = table.shape, table.reshape(-1, len(symbols))
        for function, arguments in stages:
            *order, argument = arguments(table).reshape(len(table), -1).T
            # SciPy takes real orders only. Adding 0 turns -0i into +0i, the side of the cut.
            orders = (np.where(n.imag == 0, n.real, np.nan) for n in order)
            table = np.column_stack([table, function(*orders, argument + 0)])
        values = last(table).reshape(len(table), -1)
        return values[0] if shape == (len(symbols),) else values

    return evaluate
