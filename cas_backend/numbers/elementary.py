"""Elementary functions of constants, on their principal branches.

A value that is not in the field becomes a generator. The field keeps a list of exponents u that
are independent over ℚ, each with exp(u), so that exp(2) is the square of exp(1), exp(log a) is a
and sin(asin a) is a. A real angle θ brings cos θ as an indeterminate and sin θ as a root of
1 − cos²θ. Before the logarithm or angle of a number joins the list, a relation with the others
is looked for numerically and proved exactly, so that asin(sin 1) is 1. That the generators obey
no further relation is an assumption, which results state.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from math import prod

from flint import acb, fmpz

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.adjoining import adjoin_root, to_expr
from dulac.cas_backend.numbers.factoring import factor
from dulac.cas_backend.numbers.field import Field, Generator, Scalar
from dulac.cas_backend.numbers.lattice import likely_relation, rational_combination
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.radicals import cosine_of_turns, principal_root, unit_root
from dulac.cas_backend.numbers.signs import ball, conjugate, is_real, known_sign, sign
from dulac.cas_backend.symbolic import se

_HIGHEST_POWER = 24
"""Past this power or root, the exponential of a number is not written through another one."""


@dataclass
class _Exponential:
    exponent: Scalar
    value: Callable[[], Scalar]
    is_logarithm: bool = False
    is_apart: bool = False
    """Whether it depends on the others, but only through a very high power or root."""


def _exponentials(field: Field) -> list[_Exponential]:
    return field.memo.setdefault("exponentials", [])  # type: ignore[no-any-return]


def _describe(name: str, argument: Scalar) -> Generator:
    """Describe name(argument), as a real number until the caller says otherwise."""
    enclose: Callable[[], acb] = lambda: getattr(ball(argument), name)()  # noqa: E731
    expr = getattr(se, name)(to_expr(argument))
    return Generator(
        f"{name}({argument})",
        expr,
        enclose if argument.is_number else None,
        formula=lambda at: getattr(at(argument), name)(),
    )


def exp(value: Scalar) -> Scalar:
    """Return exp(value).

    >>> field = Field()
    >>> exp(field(1)) * exp(field.i * field.pi - 3)
    -1/exp(1)**2
    """
    field, result = value.field, value.field.one
    context = value.numerator.context()
    terms = [context.term(c, powers) for powers, c in value.numerator.terms()]
    with field.unrecorded():
        for term in terms:
            result *= _exp_of_term(Scalar(field, term, value.denominator).cancelled())
    return result


def _holds_pi(value: Scalar) -> bool:
    return any(g.text == "pi" for g in value.generators())


def _exp_of_term(term: Scalar) -> Scalar:
    field, known = term.field, _exponentials(term.field)
    if _holds_pi(term) and (turns := (term / (2 * field.i * field.pi)).as_rational()) is not None:
        return unit_root(field, turns)
    independent, is_apart = [entry for entry in known if not entry.is_apart], False
    for basis in [independent, *([entry] for entry in known if entry.is_apart)]:
        weights = rational_combination([entry.exponent for entry in basis], term)
        if weights is None:
            continue
        used = [(entry, weight) for entry, weight in zip(basis, weights, strict=True) if weight]
        if not term.is_number or all(entry.is_logarithm or _is_low(w) for entry, w in used):
            roots = (_exponential_root(entry, w.denominator) ** w.numerator for entry, w in used)
            return prod(roots, start=field.one)
        is_apart = True
    multiple = int(term.numerator.leading_coefficient().p)
    if is_apart or abs(multiple) > _HIGHEST_POWER:
        multiple //= abs(multiple)
    return _new_exponential(term / multiple, is_apart) ** multiple


def _is_low(weight: Fraction) -> bool:
    return max(abs(weight.numerator), weight.denominator) <= _HIGHEST_POWER


def _describe_exponential(exponent: Scalar) -> Generator:
    generator = _describe("exp", exponent)
    if is_real(exponent):
        generator.sign = lambda: 1
    else:
        generator.conjugate = lambda: exp(conjugate(exponent))
    return generator


def _new_exponential(exponent: Scalar, is_apart: bool) -> Scalar:
    field = exponent.field
    if not is_real(exponent) and is_real(angle := exponent / field.i):
        cosine = field.adjoin_transcendental(_describe("cos", angle))
        sine = field.adjoin_algebraic(_describe("sin", angle), [cosine**2 - 1, field.zero])
        value = cosine + field.i * sine
    else:
        value = field.adjoin_transcendental(_describe_exponential(exponent))
    _exponentials(field).append(_Exponential(exponent, lambda: value, is_apart=is_apart))
    return value


def _exponential_root(entry: _Exponential, degree: int) -> Scalar:
    """Return exp(exponent/degree), which then takes the entry's place."""
    value, finer = entry.value(), entry.exponent / degree
    if degree == 1 or entry.is_logarithm:
        return principal_root(value, degree)
    binomial = Polynomial(value.field, [-value, *[0] * min(degree - 1, _HIGHEST_POWER), 1])
    if binomial.degree < degree or len(factor(binomial)) > 1:
        raise InputError(
            f"exp({finer}) and exp({entry.exponent}) cannot be used together exactly; "
            "write one of them as a parameter"
        )
    root = adjoin_root(binomial, _describe_exponential(finer))
    entry.exponent, entry.value = finer, lambda: root
    return root


def power(base: Scalar, exponent: Scalar) -> Scalar:
    """Return base^exponent. Zero to a power that is not positive raises `ZeroDivisionError`."""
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
    if known_sign(value) == -1:
        return log(-value) + field.i * field.pi
    above, below = value.as_fraction()
    if below != 1 and (below_sign := known_sign(below)):
        return log(above * below_sign) - log(below * below_sign)
    content, factors = value.numerator.factor()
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
    field, known = value.field, _exponentials(value.field)
    for entry in known:
        if (entry.is_logarithm or is_real(entry.exponent)) and entry.value() == value:
            return entry.exponent
    if not is_real(value) and value * value == -1:
        return value * field.pi / 2
    if value.size == 1 and len(used := value.generators()) == 1 and known_sign(value) == 1:
        radicand = value ** used[0].degree
        if used[0].degree and used[0] not in radicand.generators():
            return log(radicand) / used[0].degree
    if value.is_number and (found := _related(field, lambda: ball(value).log(), lambda: value)):
        return found

    def conjugate_logarithm() -> Scalar:
        if is_real(value):
            sign(value, "to tell whether its logarithm is real")
        return log(conjugate(value))

    generator = _describe("log", value)
    if known_sign(value) == 1:
        generator.sign = lambda: known_sign(value - 1)
    else:
        generator.conjugate = conjugate_logarithm
    logarithm = field.adjoin_transcendental(generator)
    known.append(_Exponential(logarithm, lambda: value, is_logarithm=True))
    return logarithm


def _related(
    field: Field, enclose: Callable[[], acb], exponential: Callable[[], Scalar]
) -> Scalar | None:
    """Write a number u through iπ and the known exponents, if it can be, given exp(u).

    The exponentials prove a relation modulo 2πi, and the balls rule out the other multiples.
    """
    known = [e for e in _exponentials(field) if e.exponent.is_number and not e.is_apart]
    relation = likely_relation(
        lambda: [enclose(), acb(0, 1) * acb.pi(), *(ball(e.exponent) for e in known)]
    )
    if relation is None or not relation[0]:
        return None
    own, half_turns, *weights = relation
    used = [(entry, weight) for entry, weight in zip(known, weights, strict=True) if weight]
    with field.unrecorded():
        product = prod((e.value() ** w for e, w in used), start=exponential() ** own)
    if product != (-1 if half_turns % 2 else 1):
        return None
    turned = field.i * field.pi * half_turns if half_turns else field.zero
    return -field.sum([turned, *(entry.exponent * weight for entry, weight in used)]) / own


def _cosh(value: Scalar) -> Scalar:
    return (exp(value) + exp(-value)) / 2


def _sinh(value: Scalar) -> Scalar:
    return (exp(value) - exp(-value)) / 2


def _cos(value: Scalar) -> Scalar:
    field = value.field
    if _holds_pi(value) and (turns := (value / (2 * field.pi)).as_rational()) is not None:
        return cosine_of_turns(field, turns)
    return _cosh(value * field.i) if value else field.one


def _sin(value: Scalar) -> Scalar:
    field = value.field
    if _holds_pi(value):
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
        generator = _describe(name, value)
        enclose = generator.ball
        if enclose and (found := _related(field, lambda: acb(0, 1) * enclose(), rotation)):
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
        _exponentials(field).append(_Exponential(field.i * known[name, value], cache(rotation)))
    return known[name, value]


def _sqrt(value: Scalar) -> Scalar:
    return principal_root(value, 2)


def _asin(v: Scalar) -> Scalar:
    return _inverse_angle("asin", v, lambda: _sqrt(1 - v * v) + v.field.i * v)


def _atan(v: Scalar) -> Scalar:
    if v * v == -1:
        raise ZeroDivisionError("a pole of the arctangent")
    return _inverse_angle("atan", v, lambda: (1 + v.field.i * v) / _sqrt(1 + v * v))


FUNCTIONS: dict[str, Callable[[Scalar], Scalar]] = {
    "exp": exp,
    "log": log,
    "cosh": _cosh,
    "sinh": _sinh,
    "cos": _cos,
    "sin": _sin,
    "asin": _asin,
    "atan": _atan,
    "asinh": lambda v: log(v + _sqrt(v * v + 1)),
    "acosh": lambda v: log(v + _sqrt(v + 1) * _sqrt(v - 1)),
    "atanh": lambda v: (log(1 + v) - log(1 - v)) / 2,
}
"""The functions from which the others are made. A pole raises `ZeroDivisionError`."""
