"""Short formulas as a person would write them, and long numbers in decimals.

Every step is an identity in which names, roots and values of functions are mere letters. So none
depends on what is real or positive, and none is tried past a size that a person would read.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import groupby
from math import prod
from typing import cast

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.printing import product_text
from dulac.cas_backend.numbers.signs import real_part
from dulac.cas_backend.spelling import join_terms
from dulac.results.contents import Contents
from dulac.results.document import Block, Equation
from dulac.results.formula import Formula
from dulac.results.syntax import BRACKETS, split_factors, split_power, split_terms, user_names
from dulac.results.writers.distances import with_distances

READABLE = 2_000
"""The characters of a formula that is rewritten: about a page."""
ROUNDED = 300_000
"""The characters of one that is also given in decimals, which takes about a second."""
DIGITS = 10
"""Of a decimal beside a long exact number: enough to compare with a paper."""
_LONG_NUMBER = re.compile(r"\d{13}|CRootOf|sqrt\([^()]*sqrt")
_LONG_TERM = 60
"""The characters of a term with roots that still says more than its decimal."""
_UNIT = re.compile(r"(?<![\w'])I(?![\w'])")
_WHOLE_ROOT = r"sqrt\((\d{1,9})\)(?!\*\*)"


def text_within(formula: Formula, length: int) -> str | None:
    """Return the text of a formula that is no longer, printing no more of a longer one."""
    terms = []
    for term in formula.terms():
        terms.append(term)
        if (length := length - len(term)) < 0:
            return None
    return join_terms(terms)


def readable_blocks(result: Contents, blocks: Iterable[Block], decimals: str) -> Iterator[Block]:
    """Rewrite the equations. Those with long numbers get `decimals`: "also", "only" or "never"."""
    rounds = decimals != "never" and not result.parameters
    rounds = rounds and result.options.get("digits") != "exact"
    is_exact = not result.digits and "modulus" not in result.stored
    for is_equation, run in groupby(
        with_distances(result, blocks), lambda block: isinstance(block, Equation)
    ):
        if not (is_equation and is_exact):
            yield from run
            continue
        equations = cast("list[Equation]", [*run])
        texts = [text_within(each.right, ROUNDED if rounds else READABLE) for each in equations]
        rounded = _in_decimals(equations, texts) if rounds else []
        for each, text in zip(equations, texts, strict=True):
            if text and len(text) <= READABLE:
                each = replace(each, right=Formula(readable(text, result.parameters)))
            if not (rounded and decimals == "only"):
                yield each
        yield from rounded


def _in_decimals(equations: Sequence[Equation], texts: Sequence[str | None]) -> list[Equation]:
    """Round all equations of a form, if one of them has long numbers."""
    whole = " + ".join(filter(None, texts))
    with_roots = (term for term in split_terms(whole) if "sqrt" in term or "**(" in term)
    is_long = _LONG_NUMBER.search(whole) or any(len(term) > _LONG_TERM for term in with_roots)
    if not is_long or None in texts or "." in whole or "RootSum" in whole:
        return []
    if any(each.relation not in "=≈" for each in equations):
        return []
    from dulac.results.decimals import rounded_text

    with suppress(InputError):
        return [
            replace(each, right=Formula(rounded_text(text or "0", DIGITS)), relation="≈")
            for each, text in zip(equations, texts, strict=True)
        ]
    return []


def readable(text: str, parameters: Collection[str]) -> str:
    """Part real from imaginary, collect the harmonics of each monomial, and merge radicals.

    >>> readable("-(I*pi - 2*I - 2*pi + 2)/(pi - 1)*y**2 + sqrt(a)*sqrt(2)*y", ["a"])
    '(2 - I*(pi - 2)/(pi - 1))*y**2 + sqrt(2*a)*y'
    >>> readable("(I + 1)*y*exp(I*t) - (I - 1)*y*exp(-I*t)", [])
    '(2*cos(t) - 2*sin(t))*y'
    """
    if not _UNIT.search(text) or "." in text or "RootSum" in text:
        return _merged_radicals(text)
    letters, groups = _Letters(), dict[tuple[str, ...], dict[str, list[str]]]()
    for term in split_terms(text):
        coefficient, moving, phases = "-1" if term[0] == "-" else "1", list[str](), list[str]()
        for slash, factor in split_factors(term.removeprefix("-")):
            if user_names(factor) <= {*parameters}:
                coefficient += (slash or "*") + factor
            elif not (slash or phases) and _is_harmonic(factor):
                phases.append(factor)
            else:
                moving.append(f"1/{factor}" if slash else factor)
        harmonics = groups.setdefault(tuple(moving), {})
        harmonics.setdefault("".join(phases), []).append(coefficient)
    in_sines = [letters.in_sines(harmonics) for harmonics in groups.values()]
    terms = []
    for (monomial, harmonics), sines in zip(groups.items(), in_sines, strict=True):
        if sines and None not in in_sines:
            inner = sines
        elif len(harmonics) == 1:
            ((phase, coefficients),) = harmonics.items()
            factors = [*monomial, *filter(None, [phase])]
            terms += [term for each in coefficients for term in letters.parted(each, factors)]
            continue
        else:
            inner = [
                term
                for phase, coefficients in harmonics.items()
                for each in coefficients
                for term in letters.parted(each, [phase] * bool(phase))
            ]
        terms += _times(inner, monomial)
    return _merged_radicals(join_terms(terms))


def _is_harmonic(factor: str) -> bool:
    """Tell whether a factor is the exponential of one term with the factor I."""
    if not factor.startswith("exp(") or split_power(factor)[1] or len(_UNIT.findall(factor)) != 1:
        return False
    first, *others = split_terms(factor[4:-1])
    return not others and ("", "I") in split_factors(first.removeprefix("-"))[:-1]


def _times(terms: list[str], factors: Sequence[str]) -> list[str]:
    """Return the terms of (Σ terms)·Π factors."""
    if not factors:
        return terms
    first = terms[0] if len(terms) == 1 else f"({join_terms(terms)})"
    product = re.sub(r"\*1/", "/", "*".join([first, *factors]))
    return [re.sub(r"^(-?)1\*(?!\()", r"\1", product)]


def _merged_radicals(text: str) -> str:
    """sqrt(2)*sqrt(a) is sqrt(2*a) for every a, as 2 is positive."""
    other = r"sqrt\((\w+)\)(?!\*\*)"
    for pattern in (rf"{_WHOLE_ROOT}\*{other}", rf"{other}\*{_WHOLE_ROOT}") * ("sqrt" in text):
        text = re.sub(rf"(?<![\w/])(?<!\*\*){pattern}", _one_root, text)
    return text


def _one_root(found: re.Match[str]) -> str:
    number, other = sorted(found.groups(), key=lambda each: not each.isdigit())
    return f"sqrt({int(number) * int(other) if other.isdigit() else f'{number}*{other}'})"


class _Letters:
    """Rational functions with I, in which anything else that is not a number is a letter."""

    def __init__(self) -> None:
        self.field, self.texts = Field(), dict[str, str]()

    def value(self, text: str) -> Scalar:
        terms = []
        for term in split_terms(text):
            factors = [self._factor(*each) for each in split_factors(term.removeprefix("-"))]
            terms.append(prod(factors, start=self.field(-1 if term[0] == "-" else 1)))
        return sum(terms, self.field.zero)

    def _factor(self, slash: str, factor: str) -> Scalar:
        base, exponent = split_power(factor)
        if not re.fullmatch(r"\d?\d?", exponent):
            letter = self._letter(f"({factor})")
            return letter.inverse() if slash else letter
        if base.isdigit():
            value = self.field(Fraction(base))
        elif base == "I":
            value = self.field.i
        elif base[0] == "(" and re.fullmatch(BRACKETS, base) and not (slash and _UNIT.search(base)):
            value = self.value(base[1:-1])
        else:  # a divisor with I stays whole, as its conjugate may vanish
            value = self._letter(base)
        return (value.inverse() if slash else value) ** int(exponent or 1)

    def _letter(self, text: str) -> Scalar:
        return self.field.parameter(self.texts.setdefault(text, f"letter{len(self.texts):04}"))

    def text(self, value: Scalar, factors: Sequence[str]) -> list[str]:
        """Return the terms of value·Π factors."""
        typed = {name: text for text, name in self.texts.items()}
        text = product_text(value, factors, factored=True)
        return [*split_terms(re.sub(r"letter\d{4}", lambda f: typed.get(f[0], f[0]), text))]

    def parted(self, coefficient: str, factors: Sequence[str]) -> list[str]:
        """Write a coefficient as a + b*I, if it has both parts and that is not much longer."""
        given = re.sub(r"^(-?)1\*", r"\1", coefficient)
        if _UNIT.search(given) and " " in given and not re.search(r"\)\*\*\d\d", given):
            value = self.value(coefficient)
            real = real_part(value)
            terms = (
                [*self.text(real, []), *self.text(value - real, [])]
                if real and real != value
                else []
            )
            if terms and len(join_terms(terms)) <= 2 * len(given) + 10:
                return _times(terms, factors)
        return _times([given], factors)

    def in_sines(self, harmonics: dict[str, list[str]]) -> list[str] | None:
        """Write a·exp(iφ) + b·exp(−iφ) with cos φ and sin φ, if that leaves no I."""
        terms: list[str] = []
        for phase, coefficients in harmonics.items():
            angle = re.sub(r"\bI\*", "", phase[4:-1].removeprefix("-"))
            opposite = f"exp({phase[5:]}" if phase[4:5] == "-" else f"exp(-{phase[4:]}"
            if not phase:
                terms += [
                    term for each in coefficients for term in _times(self.parted(each, []), [])
                ]
            elif opposite not in harmonics:
                return None
            elif phase[4] != "-":
                a, b = (self.value(join_terms(harmonics[key])) for key in (phase, opposite))
                for function, value in (("cos", a + b), ("sin", (a - b) * self.field.i)):
                    terms += self.text(value, [f"{function}({angle})"]) if value else []
        return None if any(map(_UNIT.search, terms)) else terms
