"""Building SymEngine expressions so that they keep their principal values.

SymEngine rewrites what it builds, also inside ``subs``, ``xreplace`` and ``expand``, and some of
its rules are false: (1/u)^r becomes u^(−r), which is the conjugate for u < 0; sign(2^u) becomes 1;
its table of inverse sines has wrong entries; and its acosh′(u) has the wrong sign for Re u < 0.
Whatever may meet one of these rules is built here.
"""

import math
from collections.abc import Callable, Mapping

from dulac.cas_backend.memory import require_bytes
from dulac.cas_backend.special import BESSEL, bessel, bessel_slope
from dulac.cas_backend.symbolic import Expr, head_of, is_arithmetic, se
from dulac.cas_backend.walking import subexpressions

GUARD = se.asinh(se.sinh(1))
"""The number 1, in a form that SymEngine evaluates but does not simplify. A factor of it keeps a
rule from matching, and is placed so that any other positive number would give the same value."""
_HALF = se.Rational(1, 2)


def power(base: Expr, exponent: Expr) -> Expr:
    """Return base^exponent.

    >>> a = se.Symbol("a")
    >>> for_users(power(1 / a, _HALF)), power(1 / a, _HALF) ** 2
    (sqrt(pi/a)/sqrt(pi), a**(-1))
    """
    if exponent.is_Integer:
        return base**exponent
    if base.is_Mul and se.pi in base.args and _is_reciprocal(base / se.pi):  # undoes `for_users`
        return se.pi**exponent * power(base / se.pi, exponent)
    if not _is_reciprocal(base):
        return base**exponent
    return (GUARD * base) ** exponent * GUARD**-exponent


def _is_reciprocal(base: Expr) -> bool:
    """Tell whether this is a number over something that may be negative."""
    if base.is_Mul and len(factors := base.args) == 2 and factors[0].is_Number:
        base = factors[1]
    return bool(base.is_Pow and base.args[1] == -1 and not _is_plainly_positive(base.args[0]))


def _is_plainly_positive(value: Expr) -> bool:
    def is_operation(part: Expr) -> bool:
        return bool(part.is_Add or part.is_Mul or (part.is_Pow and part.args[1].is_Rational))

    return all(
        is_operation(part) or part in (se.pi, se.E) or (part.is_Rational and part.is_positive)
        for part in subexpressions(value, is_operation)
    )


def for_users(expression: Expr) -> Expr:
    """Put π for the guard: it reads better, and SymPy cancels it."""
    return expression.xreplace({GUARD: se.pi})


def factors_of(term: Expr) -> tuple[Expr, ...]:
    """Return the factors of a term, without the powers of π that `for_users` put in."""
    factors: tuple[Expr, ...] = term.args if term.is_Mul else (term,)
    if any(f.is_Pow and f.args[0].is_Mul and se.pi in f.args[0].args for f in factors):
        term = se.Mul(*(power(*f.args) if f.is_Pow else f for f in factors))
        return term.args if term.is_Mul else (term,)
    return factors


def shown(expression: Expr) -> str:
    """Write an expression for a message."""
    text = str(expression)
    if str(GUARD) in text:
        name = se.Symbol("1")
        guarded = (p for p in subexpressions(expression) if p.is_Pow and p.args[0] == GUARD)
        text = str(expression.xreplace({**dict.fromkeys(guarded, 1), GUARD: name}))
    return text.replace("**", "^")


def _sign(value: Expr) -> Expr:
    has_power = any(factor.is_Pow for factor in (value.args if value.is_Mul else [value]))
    return se.sign(GUARD * value if has_power else value)


def _floor(value: Expr) -> Expr:
    """SymEngine takes a complex number for its own integer part; the guarded one is refused."""
    return se.floor(GUARD * value if value.is_Number and not value.is_real else value)


def _acosh(value: Expr) -> Expr:
    if not value.free_symbols:
        return se.acosh(value)
    return se.log(value + power(value + 1, _HALF) * power(value - 1, _HALF))


def _arc(name: str) -> Callable[[Expr], Expr]:
    """Return asin or acos. An entry of SymEngine's table is taken only where floats confirm it."""

    def angle_of(value: Expr) -> Expr:
        angle = getattr(se, name)(value)
        if head_of(angle) == name or math.isclose(float(angle), getattr(math, name)(float(value))):
            return angle
        arcsine = se.atan(value / power(1 - value * value, _HALF))
        return arcsine if name == "asin" else se.pi / 2 - arcsine

    return angle_of


_MENDED: dict[str, Callable[[Expr], Expr]] = {
    "sqrt": lambda value: power(value, _HALF),
    "sign": _sign,
    "floor": _floor,
    "asinh": lambda value: se.S.One if value == GUARD.args[0] else se.asinh(value),
    "acosh": _acosh,
    "asin": _arc("asin"),
    "acos": _arc("acos"),
}


def call(name: str, *arguments: Expr) -> Expr:
    """Apply a function, by its name in SymEngine or in `special`."""
    if name in BESSEL:
        return bessel(name, *arguments)
    if name == "Pow":
        return power(*arguments)
    return (_MENDED.get(name) or getattr(se, name))(*arguments)


def substitute(expression: Expr, values: Mapping[Expr, object]) -> Expr:
    """Replace symbols, or whole subexpressions, all at once. A function of infinity gives NaN.

    >>> x, a = se.symbols("x a")
    >>> for_users(substitute(se.sqrt(x + 1 / a), {x: 0}))
    sqrt(pi/a)/sqrt(pi)
    """
    try:
        images = dict(values)
        for part in subexpressions(expression, lambda part: part not in values) if values else ():
            head = head_of(part)
            is_root = part.is_Pow and not part.args[1].is_Integer and part.args[0] != se.E
            if (is_root or head in _MENDED or head in BESSEL) and part not in values:
                arguments = tuple(argument.xreplace(images) for argument in part.args)
                images[part] = part if arguments == part.args else call(head, *arguments)
        return expression.xreplace(images)
    except RuntimeError as error:  # SymEngine's answer to exp(1/0)
        if "not defined for" not in str(error):
            raise
        return se.nan


def derivative(expression: Expr, symbol: Expr) -> Expr:
    """Differentiate. What has no rule, such as abs, is left as a ``Derivative``.

    >>> x = se.Symbol("x")
    >>> derivative(call("besselj", se.S.Zero, x**2), x)
    -2*x*besselj(1, x**2)
    """
    slopes: dict[Expr, Expr] = {}
    stand_ins: dict[Expr, Expr] = {}

    def chain_rule(outer: Expr) -> Expr:
        plain = outer.xreplace(stand_ins)
        inner = (plain.diff(stand_ins[f]) * slope for f, slope in slopes.items())
        return se.Add(plain.diff(symbol), *inner).xreplace({s: f for f, s in stand_ins.items()})

    for part in subexpressions(expression):
        if head_of(part) in BESSEL and symbol not in part.args[0].free_symbols:
            slopes[part] = bessel_slope(part) * chain_rule(part.args[1])
            stand_ins[part] = se.Dummy()
        elif head_of(part) == "Piecewise" and symbol not in part.free_symbols:
            stand_ins[part] = se.Dummy()  # else its derivative is a Piecewise of zeros
    return chain_rule(expression) if stand_ins else expression.diff(symbol)


_TERM_BYTES = 400
"""Of a product in SymEngine, without the digits of its coefficient."""


def multiply_out(expression: Expr, opens: Callable[[Expr], bool] = lambda _: True) -> Expr:
    """Expand the sums, products and whole powers that `opens` accepts, and nothing inside others.

    >>> x = se.Symbol("x")
    >>> multiply_out((x + 1) * se.exp((x + 1) ** 2) - x * se.exp((x + 1) ** 2))
    exp((1 + x)**2)
    """

    def is_open(part: Expr) -> bool:
        return is_arithmetic(part) and opens(part)

    stand_ins: dict[Expr, Expr] = {}
    for part in subexpressions(expression, is_open):
        if not (part.is_Atom or is_open(part) or all(a.is_Atom for a in part.args)):
            stand_ins[part] = se.Dummy()
        elif part.is_Pow and part.args[0].is_Add and is_open(part):
            count, exponent = len(part.args[0].args), abs(int(part.args[1]))
            terms = math.comb(exponent + count - 1, count - 1)  # SymEngine lists them all
            require_bytes(terms * (_TERM_BYTES + exponent // 8), f"a power of degree {exponent}")
    expanded = se.expand(expression.xreplace(stand_ins))
    return expanded.xreplace({s: part for part, s in stand_ins.items()}) if stand_ins else expanded
