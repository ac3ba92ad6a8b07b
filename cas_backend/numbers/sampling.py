"""Rigorous values of expressions at rational points, which can prove that one is not zero."""

from collections.abc import Mapping
from fractions import Fraction
from math import prod

from flint import acb, arb, ctx, fmpq

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.bridge import choose_branch, head_of, in_basic_functions, to_scalar
from dulac.cas_backend.numbers.elementary import FUNCTIONS
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.signs import ball
from dulac.cas_backend.symbolic import Expr, names_in, se

_BITS = 384


def direction_at(expression: Expr, point: Mapping[str, Fraction]) -> complex | None:
    """Return value/|value| if the value is surely not zero, 0 if it is tiny, and otherwise None.

    >>> x = se.Symbol("x")
    >>> [direction_at(e, {"x": Fraction(1)}) for e in (x - se.pi, se.log(x), 1 / se.log(x))]
    [(-1+0j), 0j, None]
    """
    with ctx.workprec(_BITS):
        known = {se.Symbol(n): acb(fmpq(v.numerator, v.denominator)) for n, v in point.items()}
        try:
            value = _enclose(expression, known)
        except InputError:
            return None
        if value.is_finite() and not value.contains(0):
            return complex(value.mid().sgn())
        return 0j if abs(value) < arb(2) ** (-_BITS // 3) else None


def _enclose(expression: Expr, known: dict[Expr, acb]) -> acb:
    if expression not in known:
        known[expression] = _convert(expression, known)
    return known[expression]


def _convert(expression: Expr, known: dict[Expr, acb]) -> acb:
    def sign_of(real: Expr) -> int:
        value = _enclose(real, known)
        if not value.imag.is_zero() or value.contains(0):
            raise InputError(f"{real} has no sign here")
        return 1 if value.real > 0 else -1

    head, arguments = head_of(expression), expression.args
    if head in ("Add", "Mul"):
        values = [_enclose(argument, known) for argument in arguments]
        return sum(values, acb(0)) if head == "Add" else prod(values, start=acb(1))
    if head == "Pow" and arguments[0] == se.E:
        return _enclose(arguments[1], known).exp()
    if head == "Pow":
        base, exponent = (_enclose(argument, known) for argument in arguments)
        return base.sqrt() if arguments[1] == se.Rational(1, 2) else base**exponent
    if head in FUNCTIONS or head == "conjugate":
        found: acb = getattr(_enclose(arguments[0], known), head)()
        return found
    if not names_in(expression):
        return ball(to_scalar(Field(), expression))
    rewritten = in_basic_functions(expression)
    if rewritten is None:
        rewritten = choose_branch(expression, sign_of)
    if rewritten is None:
        raise InputError(f"{expression} cannot be enclosed")
    return _enclose(rewritten, known)
