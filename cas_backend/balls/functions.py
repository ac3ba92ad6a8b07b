"""Principal values of the elementary functions, on balls and on jets.

A jet is a path that leaves its constant term as s grows from 0, so a function of it takes the side
of a cut or a corner to which the path goes. If the path is `formal`, s is complex and has no side:
a function is then continued from its value at the constant term.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from math import comb, factorial

from flint import acb, arb, ctx

from dulac.cas_backend.balls.jets import Jet, Value, coefficient
from dulac.cas_backend.balls.numbers import UNDEFINED, Ball, ball, sign
from dulac.cas_backend.functions import CUTS, FUNCTIONS
from dulac.cas_backend.special import BESSEL

_I = acb(0, 1)


_PAIRS = {"sin": ("cos", -1), "sinh": ("cosh", 1), "exp": ("exp", 1)}
"""f: (g, k), where f′ = g and g′ = k·f."""
_QUOTIENTS = {"tan": "sin", "tanh": "sinh"}


class _Continued:
    """The namespace in which slopes are worked out: they follow their jet across a cut."""

    @property
    def pi(self) -> Ball:
        return acb.pi()

    def __getattr__(self, name: str) -> Callable[[Value], Value]:
        return partial(call, name, formal=True)


def call(name: str, u: Value, *, formal: bool = False) -> Value:
    """Apply a function of `FUNCTIONS`."""
    if not isinstance(u, Jet):
        value: Ball = getattr(u, name)()
        return value
    if name == "sqrt":
        return power(u, acb(0.5), formal=formal)
    if u.start < 0 or u.end < 1:
        return UNDEFINED
    if name in _QUOTIENTS:
        top, bottom = _pair(_QUOTIENTS[name], u)
        return top / bottom
    if name in _PAIRS:
        return _pair(name, u)[0]
    if name in ("cos", "cosh"):
        return _pair(name.replace("cos", "sin"), u)[1]
    if not formal and name in CUTS and _crosses_cut(name, u):
        reflection = -1 if CUTS[name].is_imaginary else 1
        return reflection * call(name, reflection * u.conjugate(), formal=True).conjugate()
    slope = FUNCTIONS[name].slope(_Continued(), u, None) * u.derivative()
    if isinstance(slope, Jet) and slope.start < 0:
        return UNDEFINED
    rest = (coefficient(slope, k - 1) / k for k in range(1, u.end))
    return Jet.of([getattr(u[0], name)(), *rest], u.end)


def _pair(name: str, u: Jet) -> tuple[Jet, Jet]:
    other, factor = _PAIRS[name]
    f, g = [getattr(u[0], name)()], [getattr(u[0], other)()]
    slopes = [u[k] * k for k in range(u.end)]
    for n in range(1, u.end):
        f.append(sum(slopes[k] * g[n - k] for k in range(1, n + 1)) / n)
        g.append(sum(slopes[k] * f[n - k] for k in range(1, n + 1)) * factor / n)
    return Jet.of(f, u.end), Jet.of(g, u.end)


def _crosses_cut(name: str, u: Jet) -> bool:
    """Tell whether a function jumps as the path sets out."""
    start, is_imaginary = u[0], CUTS[name].is_imaginary
    across = [u[k].real if is_imaginary else u[k].imag for k in range(u.end)]
    step = next((part for part in across[1:] if not part.contains(0)), None)
    if step is None or not across[0].is_zero():
        return False
    # Even at a branch point, a continuous function moves by only the root of the nudge.
    nudge = step.mid().sgn() * arb(2) ** (-ctx.prec // 2) * abs(start).mid()
    moved = start + (nudge if is_imaginary else _I * nudge)
    jump = abs(getattr(moved, name)() - getattr(start, name)())
    return bool(jump > arb(2) ** (-ctx.prec // 8))


def power(base: Value, exponent: Value, *, formal: bool = False) -> Value:
    """Return exp(exponent·log(base))."""
    if not isinstance(exponent, Jet):
        if not isinstance(base, Jet):
            return base.sqrt() if exponent == 0.5 else base**exponent
        if exponent.is_exact() and (whole := exponent.unique_fmpz()) is not None:
            return base ** int(whole)
        if base.start:
            return _power_at_zero(base, exponent, formal=formal)
    return call("exp", exponent * call("log", base, formal=formal))


def rational_power(base: Value, exponent: Fraction, *, formal: bool = False) -> Value:
    """As `power`, but a third of s³, which no ball shows to be whole, is s."""
    if isinstance(base, Jet) and exponent.denominator > 1 and not formal:
        lowest = base.start * exponent
        if lowest and lowest.denominator == 1 and base.start < base.end:
            rest = power(base.shifted(-base.start), ball(exponent))
            return rest.shifted(int(lowest)) if isinstance(rest, Jet) else rest
    return power(base, ball(exponent), formal=formal)


def _power_at_zero(base: Jet, exponent: Ball, *, formal: bool) -> Value:
    lowest = exponent * base.start
    if not lowest.is_finite() or base.end <= base.start < 0:
        return UNDEFINED
    whole = lowest.unique_fmpz() if lowest.is_exact() else None
    if whole is not None and not formal and base.start < base.end:
        rest = power(base.shifted(-base.start), exponent)
        return rest.shifted(int(whole)) if isinstance(rest, Jet) else rest
    bound = lowest.real.lower().floor().unique_fmpz()
    return UNDEFINED if bound is None or base.start < 0 else Jet.of([], int(bound))


def bessel(name: str, order: Value, u: Value) -> Value:
    """Apply a function of `BESSEL`. On the cut, a jet has no value unless it stays real."""
    if isinstance(order, Jet):
        return UNDEFINED
    at_start = getattr(coefficient(u, 0), f"bessel_{name[-1]}")
    if not isinstance(u, Jet):
        value: Ball = at_start(order)
        return value
    if u.start < 0 or u.end < 1 or _crosses_cut("log", u):
        return UNDEFINED
    (a, b), step = BESSEL[name], Jet.of([0, *(u[k] for k in range(1, u.end))], u.end)
    neighbours = {k: at_start(order + k) for k in range(1 - u.end, u.end)}
    result = Jet.of([], 0)
    for k in reversed(range(u.end)):
        terms = (comb(k, j) * a ** (k - j) * b**j * neighbours[2 * j - k] for j in range(k + 1))
        result = result * step + sum(terms) / (2**k * factorial(k))
    return result


def modulus(u: Value, conjugate: Value, *, formal: bool = False) -> Value:
    """Return |u|, given u and its conjugate."""
    if not isinstance(u, Jet):
        return acb(abs(u))
    square = u * conjugate
    if not formal:
        square = Jet.of((acb(c.real) for c in square.coefficients()), square.end, square.start)
    return call("sqrt", square, formal=formal)


def direction(u: Value, conjugate: Value, *, formal: bool = False) -> Value:
    """Return u/|u|, or 0 for 0."""
    if not isinstance(u, Jet):
        return u.sgn()
    return u / modulus(u, conjugate, formal=formal)


def angle(y: Value, x: Value, *, formal: bool = False) -> Value:
    """Return atan2(y, x), in (−π, π] where both are real."""
    unit = (x + _I * y) / call("sqrt", x * x + y * y, formal=formal)
    value = -_I * call("log", unit, formal=formal)
    if isinstance(value, Jet) or isinstance(x, Jet) or isinstance(y, Jet):
        return value
    return acb(value.real) if x.imag.is_zero() and y.imag.is_zero() else value


def leading_sign(u: Value, *, formal: bool = False) -> int | None:
    """Return the sign of a real value, or None if it cannot be told."""
    if not isinstance(u, Jet):
        return sign(u)
    return None if formal and u.start else sign(u[u.start])


def floor(u: Value, *, formal: bool = False) -> Value:
    """Return the floor of a real value."""
    start = coefficient(u, 0)
    if not start.imag.contains(0) or (isinstance(u, Jet) and u.start < 0):
        return UNDEFINED
    whole = acb(start.real.floor())
    side = leading_sign(u - whole, formal=formal)
    return UNDEFINED if side is None else whole - (side < 0)
