"""Elementary functions of constants, on their principal branches.

A value that is not in the field becomes a generator. A logarithm, or i times an arc, joins the
exponents of `exponentials`, so that exp(log a) is a and sin(asin a) is a. Before it does, a
relation with the others is looked for numerically and proved exactly, so that asin(sin 1) is 1.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import cache, partial

from flint import acb, fmpz

from dulac.cas_backend.errors import UndecidedZero
from dulac.cas_backend.numbers.balls import BallEvaluation
from dulac.cas_backend.numbers.decimals import Enclosed
from dulac.cas_backend.numbers.exponentials import (
    Exponential,
    Strip,
    describe,
    exp,
    exponentials,
    holds_pi,
)
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.nonzero import is_surely_nonzero
from dulac.cas_backend.numbers.radicals import cosine_of_turns, principal_root
from dulac.cas_backend.numbers.relations import through_known_exponents
from dulac.cas_backend.numbers.signs import conjugate, is_real, known_sign, real_part, sign


def power(base: Scalar, exponent: Scalar) -> Scalar:
    """Return base^exponent. Zero to a power that is not positive raises `ZeroDivisionError`."""
    if isinstance(base, Enclosed):
        return base.power(exponent)
    rational = exponent.as_rational()
    if rational is not None:
        return principal_root(base, rational.denominator) ** rational.numerator
    if not base and sign(exponent, "to raise 0 to that power") > 0:
        return base
    return exp(exponent * log(base))


def log(value: Scalar) -> Scalar:
    """Return the natural logarithm. That of zero raises `ZeroDivisionError`."""
    field = value.field
    if not value:
        raise ZeroDivisionError("the logarithm of zero")
    if not is_surely_nonzero(value):
        raise UndecidedZero(str(value))
    if known_sign(value) == -1:
        return log(-value) + field.i * field.pi
    above, below = value.as_fraction()
    if below != 1 and (below_sign := known_sign(below)):
        return log(above * below_sign) - log(below * below_sign)
    content, factors = field.factor(value.numerator)
    positive = [(Scalar(field, b), int(e)) for b, e in factors if known_sign(Scalar(field, b)) == 1]
    for part, direction in ((abs(content.p), 1), (content.q, -1)):
        positive += [(field(p), direction * int(e)) for p, e in fmpz(part).factor_smooth(24)]
    total = field.zero
    with field.unrecorded():
        for base, exponent in positive:
            total += _logarithm(base) * exponent
            value /= base**exponent
    return total if value == 1 else total + _logarithm(value)


def _logarithm(value: Scalar) -> Scalar:
    field, known = value.field, exponentials(value.field)
    for entry in known:
        if (entry.is_logarithm or is_real(entry.exponent)) and entry.value() == value:
            return entry.exponent
    if not is_real(value) and value * value == -1:
        return value * field.pi / 2
    if value.size == 1 and len(used := value.generators()) == 1 and known_sign(value) == 1:
        radicand = value ** used[0].degree
        if used[0].degree and used[0] not in radicand.generators():
            return log(radicand) / used[0].degree
    strip = partial(_strip_of_logarithm, value)
    if found := through_known_exponents(value, lambda at: at(value).log(), lambda: value, strip):
        return found

    def conjugate_logarithm() -> Scalar:
        if is_real(value):
            sign(value, "to tell whether its logarithm is real")
        return log(conjugate(value))

    generator = describe("log", value)
    if known_sign(value) == 1:
        generator.sign = lambda: known_sign(value - 1)
    else:
        generator.conjugate, generator.cut = conjugate_logarithm, value
    logarithm = field.adjoin_transcendental(generator)
    known.append(Exponential(logarithm, lambda: value, strip=strip, is_logarithm=True))
    return logarithm


def _strip_of_logarithm(value: Scalar) -> Strip:
    if (real := is_real(value)) is not False:
        low = Fraction(0 if real else -1)
        return Strip(low, Fraction(0 if known_sign(value) == 1 else 1))
    with value.field.unrecorded():
        bound = Fraction(1, 2 if known_sign(real_part(value)) == 1 else 1)
    return Strip(-bound, bound)


def _strip_of_arc(name: str, value: Scalar) -> Strip:
    """Bound the real part of asin or atan, which has the sign of a real argument."""
    half, direction = Fraction(1, 2), known_sign(value)
    if direction:
        return Strip(min(half * direction, Fraction(0)), max(half * direction, Fraction(0)))
    return Strip(-half, half, is_open=name == "atan" and is_real(value) is True)


def _cosh(value: Scalar) -> Scalar:
    return (exp(value) + exp(-value)) / 2


def _sinh(value: Scalar) -> Scalar:
    return (exp(value) - exp(-value)) / 2


def _cos(value: Scalar) -> Scalar:
    field = value.field
    if holds_pi(value) and (turns := (value / (2 * field.pi)).as_rational()) is not None:
        return cosine_of_turns(field, turns)
    return _cosh(value * field.i) if value else field.one


def _sin(value: Scalar) -> Scalar:
    field = value.field
    if holds_pi(value):
        return _cos(value - field.pi / 2)
    return _sinh(value * field.i) / field.i if value else value


def _inverse_angle(name: str, value: Scalar, rotation: Callable[[], Scalar]) -> Scalar:
    """Return θ = name(value), where `rotation` gives exp(iθ)."""
    field = value.field
    if not value:
        return value
    if value.numerator.leading_coefficient() < 0 and is_real(value):
        return -FUNCTIONS[name](-value)
    known: dict[tuple[str, Scalar], Scalar] = field.memo.setdefault("angles", {})
    if (name, value) not in known:
        generator = describe(name, value)
        strip = partial(_strip_of_arc, name, value)

        def enclose(at: BallEvaluation) -> acb:
            arc: acb = getattr(at(value), name)()
            return acb(0, 1) * arc

        if found := through_known_exponents(value, enclose, rotation, strip):
            return found / field.i

        def conjugate_angle() -> Scalar:
            # The cuts lie beyond ±1 on the real axis for asin, and on the imaginary one for atan.
            along = value if name == "asin" else None if is_real(value) else value / field.i
            purpose = f"to tell whether {generator.text} is on a branch cut"
            if along and conjugate(along) == along and sign(1 - along * along, purpose) < 0:
                return field.pi * sign(along, purpose) - known[name, value]
            return FUNCTIONS[name](conjugate(value))

        generator.conjugate = conjugate_angle
        known[name, value] = field.adjoin_transcendental(generator)
        exponentials(field).append(
            Exponential(field.i * known[name, value], cache(rotation), strip=strip)
        )
    return known[name, value]


def _sqrt(value: Scalar) -> Scalar:
    return principal_root(value, 2)


def _asin(v: Scalar) -> Scalar:
    return _inverse_angle("asin", v, lambda: _sqrt(1 - v * v) + v.field.i * v)


def _atan(v: Scalar) -> Scalar:
    if v * v == -1:
        raise ZeroDivisionError("a pole of the arctangent")
    return _inverse_angle("atan", v, lambda: (1 + v.field.i * v) / _sqrt(1 + v * v))


def _erf(value: Scalar) -> Scalar:
    if not value:
        return value
    if value.numerator.leading_coefficient() < 0:
        return -_erf(-value)
    known: dict[Scalar, Scalar] = value.field.memo.setdefault("error functions", {})
    if value not in known:
        generator = describe("erf", value)
        if is_real(value):
            generator.sign = lambda: known_sign(value)
        else:
            generator.conjugate = lambda: _erf(conjugate(value))
        known[value] = value.field.adjoin_transcendental(generator)
    return known[value]


_EXACT: dict[str, Callable[[Scalar], Scalar]] = {
    "exp": exp,
    "log": log,
    "cosh": _cosh,
    "sinh": _sinh,
    "cos": _cos,
    "sin": _sin,
    "asin": _asin,
    "atan": _atan,
    "erf": _erf,
    "asinh": lambda v: log(v + _sqrt(v * v + 1)),
    "acosh": lambda v: log(v + _sqrt(v + 1) * _sqrt(v - 1)),
    "atanh": lambda v: (log(1 + v) - log(1 - v)) / 2,
}


def _in_any_domain(name: str, value: Scalar) -> Scalar:
    return value.apply(name) if isinstance(value, Enclosed) else _EXACT[name](value)


FUNCTIONS: dict[str, Callable[[Scalar], Scalar]] = {f: partial(_in_any_domain, f) for f in _EXACT}
"""The functions from which the others are made. A pole raises `ZeroDivisionError`."""
