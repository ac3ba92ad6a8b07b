"""A parser that splits well-formed formulas instead of scanning them.

Regular expressions do all the work on single characters, so Python sees each term once and each
distinct factor once.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Generic, Protocol, TypeVar

from dulac.cas_backend.spelling import CONSTANTS

T = TypeVar("T")

MAX_DEPTH = 40
"""Of brackets in a formula. The pattern `BRACKETS` grows with it, and results need far fewer."""
BOUND = "_z"
"""The variable of the polynomial in ``CRootOf`` and ``RootSum``."""

# Groups are atomic, as in (?>(?:...)*): Python before 3.11.5 mismatches possessive ones.
NAME = r"[^\W\d]\w*+"
BRACKETS = r"\((?>(?:[^()]++|" * (MAX_DEPTH - 1) + r"\([^()]*+\)" + r")*)\)" * (MAX_DEPTH - 1)
"""A bracket up to the one that closes it."""
ROOTS = rf"(?<!\w)(CRootOf|RootSum)({BRACKETS})"
DECIMAL = re.compile(r"(?<![\w.])\d+(?:\.\d+(?:e[+-]?\d+)?|e[+-]?\d+)")
QUOTED = re.compile(rf"Symbol\('({NAME})'\)")

# Patterns with `BRACKETS` take milliseconds to compile, so `re` is left to do so on first use.
_TERM = rf"(?:^| \+ | (?=- ))((?>(?:- )?)(?>(?:[^() ]++|{BRACKETS})+))"
_FACTOR = rf"(/?)((?>(?:[^()*/]++|\*\*|{BRACKETS})+))"
_PLAIN_FACTOR = re.compile(r"(/?)([^*/]+(?:\*\*[^*/]+)?)")
_ARGUMENT = rf"(?>(?:[^(), ]++| [+-] |{BRACKETS})+)"
_BASE = rf"(?>(?:[^()*]++|{BRACKETS})+)"
_SEPARATORS = str.maketrans(dict.fromkeys("+-*/),", " "))


def split_terms(text: str) -> Iterator[str]:
    """Yield the terms of a sum, each with its minus if it has one, out of any grouping brackets.

    >>> list(split_terms("(a - b) + (-(c + d)*x + e)"))
    ['a', '-b', '-(c + d)*x', 'e']
    """
    if text and "(" not in text:
        yield from text.replace(" - ", " + -").split(" + ")
        return
    for match in re.finditer(_TERM, text):
        term = match[1]
        if term[0] == "(" and term[-1] == ")" and re.fullmatch(BRACKETS, term):
            yield from split_terms(term[1:-1])
        else:
            yield "-" + term[2:] if term.startswith("- ") else term


def split_factors(term: str) -> list[tuple[str, str]]:
    """Return the factors of a term without sign, each after "/" if it divides and "" if not."""
    return re.findall(_FACTOR, term) if "(" in term else _PLAIN_FACTOR.findall(term)


def split_power(factor: str) -> tuple[str, str]:
    """Return the base and the exponent, which is "" if there is none."""
    end = match.end() if (match := re.match(_BASE, factor)) else len(factor)
    return factor[:end], factor[end + 2 :]


def split_arguments(text: str) -> list[str]:
    """Split what stands between the brackets of a call."""
    return re.findall(_ARGUMENT, text)


def split_root_sum(arguments: str) -> tuple[str, str]:
    """Return p and f from the arguments of ``RootSum(p, Lambda(_z, f), _z)``."""
    polynomial, function, *_ = split_arguments(arguments)
    return polynomial, function[len(f"Lambda({BOUND}, ") : -1]


def replace_roots(
    text: str, root: Callable[[str, int], str], root_sum: Callable[[str, str], str]
) -> str:
    """Rewrite the outermost of each ``CRootOf(p, index)`` and ``RootSum(p, Lambda(_z, f), _z)``."""

    def replace(match: re.Match[str]) -> str:
        if match[1] == "RootSum":
            return root_sum(*split_root_sum(match[2][1:-1]))
        polynomial, index = split_arguments(match[2][1:-1])
        return root(polynomial, int(index))

    return re.sub(ROOTS, replace, text) if "Root" in text else text


def user_names(text: str) -> set[str]:
    """Return the names in a formula that are the user's.

    >>> sorted(user_names("a*exp(I*t) + 1e-05*Symbol('pi')"))
    ['a', 'pi', 't']
    """
    return {word.strip("'") for word in words(text) - CONSTANTS - {BOUND} if word[-1] != "("}


def words(text: str) -> set[str]:
    """Return constants, names with any quotes, and functions with their opening bracket."""
    tokens: set[str] = set()
    start = 0
    while start < len(text):  # in stretches, as a list of all the tokens would dwarf the text
        end = text.find(" ", start + 2**18) + 1 or len(text)
        tokens.update(text[start:end].translate(_SEPARATORS).replace("(", "( ").split())
        start = end
    return {token for token in tokens if token[0] not in "(0123456789"}


def is_name(text: str) -> bool:
    """Tell whether formulas can hold this as a user's name."""
    return text != BOUND and text.isidentifier() and bool(re.fullmatch(NAME, text))


def whole_number(digits: str) -> int:
    """Read an integer of any length; `int` stops at 4,300 digits."""
    if len(digits) <= 600:
        return int(digits)
    half = len(digits) // 2
    return whole_number(digits[:-half]) * int(10**half) + whole_number(digits[-half:])


class Algebra(Protocol[T]):
    """What a formula is read into."""

    def number(self, digits: str) -> T: ...
    def name(self, name: str) -> T: ...
    def constant(self, name: str) -> T: ...
    def add(self, terms: Sequence[T]) -> T: ...
    def multiply(self, negative: bool, factors: Sequence[T]) -> T: ...
    def invert(self, divisor: T) -> T: ...
    def power(self, base: T, exponent: T) -> T: ...
    def call(self, function: str, argument: T) -> T: ...
    def root(self, polynomial: str, index: int) -> T: ...
    def root_sum(self, polynomial: str, summand: str) -> T: ...


class Parser(Generic[T]):
    """Reads well-formed formulas into an algebra. Only brackets cause recursion."""

    def __init__(self, algebra: Algebra[T]) -> None:
        self._algebra = algebra
        self._known: dict[tuple[str, str], T] = {}

    def parse(self, text: str) -> T:
        terms = [self._term(term) for term in split_terms(text)]
        return terms[0] if len(terms) == 1 else self._algebra.add(terms)

    def _term(self, text: str) -> T:
        negative = text[0] == "-"
        known = self._known
        factors = [
            known[factor] if factor in known else self._factor(*factor)
            for factor in split_factors(text[negative:])
        ]
        if len(factors) == 1 and not negative:
            return factors[0]
        return self._algebra.multiply(negative, factors)

    def _factor(self, slash: str, text: str) -> T:
        base, exponent = split_power(text) if "**" in text else (text, "")
        value = self._atom(base)
        if exponent:
            value = self._algebra.power(value, self._atom(exponent))
        if slash:
            value = self._algebra.invert(value)
        if len(text) < (4 if text[0].isdigit() else 500):  # what is longer seldom comes again
            self._known[slash, text] = value
        return value

    def _atom(self, text: str) -> T:
        algebra = self._algebra
        if text[0].isdigit():
            return algebra.number(text)
        head, bracket, rest = text.partition("(")
        inside = rest[:-1]
        if not bracket:
            return algebra.constant(text) if text in CONSTANTS else algebra.name(text)
        if not head:
            return self.parse(inside)
        if head == "Symbol":
            return algebra.name(inside[1:-1])
        if head == "CRootOf":
            polynomial, index = split_arguments(inside)
            return algebra.root(polynomial, int(index))
        if head == "RootSum":
            return algebra.root_sum(*split_root_sum(inside))
        return algebra.call(head, self.parse(inside))


def replace_bound(text: str, name: str) -> str:
    """Rename the bound variable."""
    return re.sub(rf"\b{BOUND}\b", lambda _: name, text)
