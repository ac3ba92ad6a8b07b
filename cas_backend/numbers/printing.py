"""Elements of a field as text in SymPy's syntax, straight from FLINT's own printer."""

import re
from collections.abc import Iterable, Sequence
from math import gcd, lcm

from flint import fmpq, fmpq_mpoly, fmpz

from dulac.cas_backend.numbers.decimals import Enclosed
from dulac.cas_backend.numbers.denominators import WIDTH, exponents
from dulac.cas_backend.numbers.field import Field, Generator
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.spelled import Spelled
from dulac.cas_backend.spelling import GROUP, join_terms

_GROUP_OF_TERMS = re.compile(rf"(?:[+-] )?[^ ]+(?: [+-] [^ ]+){{0,{GROUP - 1}}}")
_SHORT = 24
"""Numerators with at most this many terms are tidied; longer ones are printed as they are."""
_READABLE_BITS = 2000
"""Numerators whose numbers fill more than some eight lines are not factored: nobody reads them."""
_LONG_SPELLING = 32
"""A generator with a longer text is taken out of the terms of a long sum, not repeated in each."""


def scalar_text(value: Scalar) -> str:
    """Write an element, with its numerator factored where that is shorter.

    >>> a = Field().parameter("a")
    >>> scalar_text((a**3 - a**2) / (4 * a + 2))
    'a**2*(a - 1)/(2*(2*a + 1))'
    """
    return product_text(value, factored=True)


def product_text(value: Scalar, factors: Sequence[str] = (), *, factored: bool = False) -> str:
    """Write value·Π factors as one term, which begins with its sign if that is a minus.

    Without factors, a polynomial is written as a bare sum.
    """
    if isinstance(value, Enclosed):
        return value.text(factors)
    if not value:
        return "0"
    field = value.field
    if (spelled := Spelled.text_of(value)) and not _long_generators(field):
        content, expanded = fmpq(1), _respelled(field, spelled, is_long=True)
        if not factors and not value.denominator:
            return expanded
        above = [f"({expanded})"]
    else:
        value = value.cancelled()
        content, pieces = _tidy(field, value.numerator, factored)
        is_bare = not factors and not value.denominator and content.q == 1 and value.size > 1
        if is_bare and len(pieces) == 1 and pieces[0][1] == 1:
            return _polynomial_text(field, value.numerator)
        above = [_power_text(field, base, exponent) for base, exponent in pieces]
    if abs(content.p) != 1 or not above:
        above.insert(0, str(abs(content.p)))
    below = _denominator_factors(field, value.denominator)
    if content.q != 1:
        below = [str(content.q), *below]
    text = "*".join(above)
    if below:
        text += f"/{below[0]}" if len(below) == 1 else f"/({'*'.join(below)})"
    text = "*".join(factors if text == "1" and factors else [text, *factors])
    return f"-{text}" if content < 0 else text


def _tidy(
    field: Field, numerator: fmpq_mpoly, factored: bool
) -> tuple[fmpq, list[tuple[fmpq_mpoly, int]]]:
    """Split a numerator into a rational number and powers of polynomials."""
    if len(numerator) > _SHORT:
        return fmpq(1), [(numerator, 1)]
    if len(numerator) == 1:
        content = numerator.leading_coefficient()
        return content, [] if numerator.is_constant() else [(numerator / content, 1)]
    if factored and len(numerator) * numerator.leading_coefficient().height_bits() < _READABLE_BITS:
        content, found = field.factor(numerator)
        if sum(len(base) for base, _ in found if len(base) > 1) <= len(numerator):
            found.sort(key=lambda piece: (len(piece[0]), str(piece[0])))
            return content, [(base, int(exponent)) for base, exponent in found]
    coefficients = numerator.coeffs()
    content = fmpq(
        fmpz(gcd(*(int(c.p) for c in coefficients))), fmpz(lcm(*(int(c.q) for c in coefficients)))
    )
    if coefficients[0] < 0:
        content = -content
    return content, [(numerator / content, 1)]


def _power_text(field: Field, base: fmpq_mpoly, exponent: int) -> str:
    if len(base) == 1 and any(g.power_text for g in Scalar(field, base).generators()):
        return _polynomial_text(field, base**exponent)
    text = _polynomial_text(field, base)
    if len(base) > 1:
        text = f"({text})"
    return text if exponent == 1 else f"{text}**{exponent}"


def _denominator_factors(field: Field, denominator: int) -> list[str]:
    """Sorted by their text, since the table's order depends on the order of the work."""
    known: dict[tuple[int, int], str] = field.memo.setdefault("divisor texts", {})
    texts = []
    for power in exponents(denominator):
        if power not in known:
            known[power] = _power_text(field, field.table.divisors[power[0]], power[1])
        texts.append(known[power])
    return sorted(texts, key=lambda text: (text[0] == "(", text))


def _long_generators(field: Field) -> list[tuple[int, Generator]]:
    numbered = enumerate(field.generators)
    return [(k, g) for k, g in numbered if len(g.text) > _LONG_SPELLING and not g.power_text]


def _polynomial_text(field: Field, polynomial: fmpq_mpoly) -> str:
    for place, generator in _long_generators(field) if len(polynomial) > _SHORT else ():
        if polynomial.degrees()[place] > 0:
            return _collected_text(field, polynomial, generator)
    return _respelled(field, str(polynomial), is_long=len(polynomial) > GROUP)


def _respelled(field: Field, text: str, *, is_long: bool) -> str:
    """Turn FLINT's text into that of results."""
    if is_long:
        groups = _GROUP_OF_TERMS.findall(text)
        signed = (g[2:] if g[0] == "+" else f"-{g[2:]}" if g[:2] == "- " else g for g in groups)
        text = join_terms([f"({group})" for group in signed])
    text = text.replace("^", "**")
    if "@" in text:
        for generator in field.generators:
            if spell := generator.power_text:
                power = re.compile(rf"{generator.key}\*\*(\d+)")
                spelled = {k: spell(int(k)) for k in set(power.findall(text))}
                pieces = power.split(text)
                pieces[1::2] = [spelled[k] for k in pieces[1::2]]
                text = "".join(pieces)
            if generator.key != generator.text:
                text = text.replace(generator.key, generator.text)
    return text


def _collected_text(field: Field, polynomial: fmpq_mpoly, generator: Generator) -> str:
    terms = []
    for power, coefficient in enumerate(field.coefficients_in(polynomial, generator)):
        if not coefficient.is_zero():
            factors = [generator.text if power == 1 else f"{generator.text}**{power}"][:power]
            terms.append("*".join([f"({_polynomial_text(field, coefficient)})", *factors]))
    return join_terms(terms[::-1])


def nonzero_texts(field: Field, shown: Iterable[Scalar] = ()) -> list[str]:
    """List the literal divisors: those recorded, and those in the denominators of `shown`."""
    common = 0
    for value in shown:
        common = field.table.lcm(common, value.denominator)
    for index in field.divided_by:
        common = field.table.lcm(common, 1 << (index * WIDTH))
    current = exponents(field.table.renew(common)[1])
    divisors = (Scalar(field, field.table.divisors[index]) for index, _ in current)
    texts = {_polynomial_text(field, d.numerator) for d in divisors if not d.is_number}
    return sorted(texts, key=lambda text: (len(text), text))


def independence_assumptions(field: Field) -> list[str]:
    """Say which values of functions were treated as unrelated indeterminates, if any."""
    constants = [g for g in field.transcendental if not g.is_parameter]
    if len(constants) < 2 and all(g.ball is not None for g in constants):
        return []
    others = " of each other" if len(constants) > 1 else ""
    if any(g.is_parameter for g in field.transcendental):
        others += " and of the parameters" if others else " of the parameters"
    names = ", ".join(g.text for g in constants)
    return [f"Taken to be algebraically independent{others}: {names}."]
