"""Exponentials of constants.

The field keeps a list of exponents u that are independent over ℚ, each with exp(u), so that
exp(2) is the square of exp(1) and exp(log a) is a. A real angle θ brings cos θ as an indeterminate
and sin θ as a root of 1 − cos²θ. When exp(u/k) is needed it takes the place of exp(u), which
becomes its kth power: exp(1/18) and exp(1/80) are both powers of exp(1/720).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import prod
from typing import NamedTuple

from flint import acb, fmpz

from dulac.cas_backend import principal
from dulac.cas_backend.numbers.adjoining import to_expr
from dulac.cas_backend.numbers.balls import ball
from dulac.cas_backend.numbers.factoring import factor
from dulac.cas_backend.numbers.field import Field, Generator
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.lattice import rational_combination
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.radicals import principal_root, unit_root
from dulac.cas_backend.numbers.signs import conjugate, is_real

_HIGHEST_POWER = 1 << 22
"""Of a generator exp(u). A denominator has room for products of 512 such powers."""
_HIGHEST_MULTIPLE = 120
"""Of an angle θ: cos kθ is a dense polynomial of degree k in cos θ."""
_SMALL_MULTIPLE = 24
"""Up to this k the first exp(k·u) is written through exp(u), and cos k through cos 1."""


class Strip(NamedTuple):
    """Bounds on an imaginary part, in units of π, for all allowed values of the parameters."""

    low: Fraction
    high: Fraction
    is_open: bool = False


@dataclass
class Exponential:
    """An exponent of the list, and what gives its exponential."""

    exponent: Scalar
    value: Callable[[], Scalar]
    generators: Sequence[Generator] = ()
    """Those adjoined for it: exp(u), or cos θ and sin θ. A logarithm or an arc has none."""
    strip: Callable[[], Strip | None] = lambda: None
    is_logarithm: bool = False
    is_apart: bool = False
    """Whether it depends on the others, but only through too high a power."""
    highest: int = 1
    """The highest power of it that has been asked for."""


def exponentials(field: Field) -> list[Exponential]:
    known: list[Exponential] = field.memo.setdefault("exponentials", [])
    return known


def describe(name: str, argument: Scalar) -> Generator:
    """Describe name(argument), as a real number until the caller says otherwise."""
    enclose: Callable[[], acb] = lambda: getattr(ball(argument), name)()  # noqa: E731
    return Generator(
        f"{name}({argument})",
        principal.call(name, to_expr(argument)),
        enclose if argument.is_number else None,
        formula=lambda at: getattr(at(argument), name)(),
    )


def holds_pi(value: Scalar) -> bool:
    return any(g.text == "pi" for g in value.generators())


def exp(value: Scalar) -> Scalar:
    """Return exp(value).

    >>> field = Field()
    >>> exp(field(1) / 18) * exp(field.i * field.pi - field(1) / 80)
    -exp(31/720)
    """
    field, result = value.field, value.field.one
    context = value.numerator.context()
    terms = [context.term(c, powers) for powers, c in value.numerator.terms()]
    with field.unrecorded():
        for term in terms:
            result *= _exp_of_term(Scalar(field, term, value.denominator).cancelled())
    return result


def _exp_of_term(term: Scalar) -> Scalar:
    """Convert each term once, so that it has one form however the list changes."""
    known: dict[Scalar, Scalar] = term.field.memo.setdefault("exponentials of terms", {})
    if term not in known:
        known[term] = known[-term].inverse() if -term in known else _find_or_adjoin(term)
        above, below = known[term].as_fraction()
        if below == 1:
            term.field.spellings[f"exp({term})"] = above
        elif above == 1:
            term.field.spellings[f"exp({-term})"] = below
    return known[term]


def _find_or_adjoin(term: Scalar) -> Scalar:
    field, known = term.field, exponentials(term.field)
    if holds_pi(term) and (turns := (term / (2 * field.i * field.pi)).as_rational()) is not None:
        return unit_root(field, turns)
    independent, is_apart = [entry for entry in known if not entry.is_apart], False
    for basis in [independent, *([entry] for entry in known if entry.is_apart)]:
        weights = rational_combination([entry.exponent for entry in basis], term)
        if weights is None:
            continue
        used = [(entry, weight) for entry, weight in zip(basis, weights, strict=True) if weight]
        if all(_has_power(entry, weight) for entry, weight in used):
            return prod((_power(entry, weight) for entry, weight in used), start=field.one)
        is_apart = True
    multiple = int(term.numerator.leading_coefficient().p)
    if is_apart or abs(multiple) > _SMALL_MULTIPLE:
        multiple //= abs(multiple)
    entry = _adjoin(term / multiple)
    entry.is_apart = is_apart
    known.append(entry)
    return _power(entry, Fraction(multiple))


def _has_power(entry: Exponential, weight: Fraction) -> bool:
    """Whether exp(weight·exponent) can be written through this entry at a bearable cost."""
    if entry.is_logarithm:
        return True
    highest = max(abs(weight.numerator), entry.highest * weight.denominator)
    if len(entry.generators) == 1:
        limit = _HIGHEST_POWER
    elif not entry.exponent.is_number:
        limit = _HIGHEST_MULTIPLE if weight.denominator > 1 else _HIGHEST_POWER
    elif max(abs(weight.numerator), weight.denominator) <= _SMALL_MULTIPLE:
        limit = _HIGHEST_MULTIPLE
    else:
        return False
    if highest > limit:
        return False
    return not entry.generators or _lacks_root(entry, weight.denominator)


def _lacks_root(entry: Exponential, degree: int) -> bool:
    """Whether the relations of the algebraic generators stay irreducible over exp(u/degree).

    They do if s^degree − exp(u) is irreducible, which Capelli's theorem reduces to prime degrees
    and to 4.
    """
    field, own = entry.exponent.field, entry.generators
    others = (g for g in field.algebraic if g not in own)
    above = [g for g in others if own[0] in field.element(g).tower()]
    extension = prod(g.degree for g in above)
    doubtful = [int(p) for p, _ in fmpz(degree).factor() if extension % p == 0]
    if 2 in doubtful and degree % 4 == 0 and extension % 4 == 0:
        doubtful.append(4)
    binomials = (Polynomial(field, [-entry.value(), *[0] * (p - 1), 1]) for p in doubtful)
    return all(len(factor(binomial)) == 1 for binomial in binomials)


def _power(entry: Exponential, weight: Fraction) -> Scalar:
    if not entry.generators:
        # The imaginary part of a logarithm, or of i times an arc, lies in (−π, π].
        return principal_root(entry.value(), weight.denominator) ** weight.numerator
    if weight.denominator > 1:
        _refine(entry, weight.denominator)
    entry.highest = max(entry.highest, abs(weight.numerator))
    return entry.value() ** weight.numerator


def _refine(entry: Exponential, degree: int) -> None:
    """Let exp(exponent/degree) take the entry's place."""
    field, old = entry.exponent.field, entry.generators
    finer = _adjoin(entry.exponent / degree)
    power = finer.value() ** degree
    if len(old) == 1:
        field.eliminate({old[0]: power})
    else:
        cosine = (power + finer.value() ** -degree) / 2
        field.eliminate({old[0]: cosine, old[1]: (power - cosine) / field.i})
    entry.exponent, entry.value, entry.generators = finer.exponent, finer.value, finer.generators
    entry.highest *= degree


def _adjoin(exponent: Scalar) -> Exponential:
    field = exponent.field
    if not is_real(exponent) and is_real(angle := exponent / field.i):
        generators = [describe("cos", angle), describe("sin", angle)]
        generators[0].at_zero, generators[1].at_zero = 1, 0
        cosine = field.adjoin_transcendental(generators[0])
        sine = field.adjoin_algebraic(generators[1], [cosine**2 - 1, field.zero])
        value = cosine + field.i * sine
    else:
        generators = [_describe_exponential(exponent)]
        value = field.adjoin_transcendental(generators[0])
    return Exponential(exponent, lambda: value, generators)


def _describe_exponential(exponent: Scalar) -> Generator:
    generator = describe("exp", exponent)
    generator.at_zero = 1
    generator.power = lambda weight: exp(exponent * weight)
    generator.power_text = lambda k: f"exp({exponent * k})"
    if is_real(exponent):
        generator.sign = lambda: 1
    else:
        generator.conjugate = lambda: exp(conjugate(exponent))
    return generator
