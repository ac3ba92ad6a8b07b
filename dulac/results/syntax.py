"""The grammar of formulas, and a parser that splits their text instead of scanning it.

The grammar is the part of SymPy's syntax that means the same in every export: a minus is unary only
at the start of a sum, and a power of a power has brackets. Regular expressions do all the work on
single characters, so Python sees each term once and each distinct factor once.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Generic, Protocol, TypeVar

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.spelling import CONSTANTS, FUNCTIONS

T = TypeVar("T")

MAX_DEPTH = 60
BOUND = "_z"
"""The variable of the polynomial in ``CRootOf`` and ``RootSum``."""

NAME = r"[^\W\d]\w*+"
NUMBER = r"\d++(?:\.\d*+)?+(?:e[+-]?\d++)?+"
BRACKETS = r"\((?:[^()]++|" * (MAX_DEPTH - 1) + r"\([^()]*+\)" + r")*+\)" * (MAX_DEPTH - 1)
"""A bracket up to the one that closes it."""
QUOTED = re.compile(rf"Symbol\('({NAME})'\)")

_TERM = re.compile(rf"(?:^| \+ | (?=- ))((?:- )?+(?:[^() ]++|{BRACKETS})++)")
_FACTOR = re.compile(rf"(/?)((?:[^()*/]++|\*\*|{BRACKETS})++)")
_ARGUMENT = re.compile(rf"(?:[^(), ]++| [+-] |{BRACKETS})++")
_BRACKETS = re.compile(BRACKETS)
_BASE = re.compile(rf"(?:[^()*]++|{BRACKETS})++")
_SEPARATORS = str.maketrans(dict.fromkeys("+-*/),", " "))
_ATOM = rf"(?:(?a:{NUMBER})|Symbol\('{NAME}'\)|{NAME}(?!\())"
_OPERAND = rf"(?:(?!Symbol\()(?:{NAME})?\(-?)*+{_ATOM}\)*+"
_SEQUENCE = re.compile(rf"-?{_OPERAND}(?:(?:\*\*?|/| [+-] |, -?){_OPERAND})*+")
_POWER_TOWER = re.compile(r"\*\*[\w.]*+(?:(?<=\de)[+-]\d++)?(?:" + BRACKETS + r")?\*\*")
_LEADING_ZERO = re.compile(r"0(?<![\w.]0)(?<!\de[+-]0)\d")


def split_terms(text: str) -> Iterator[str]:
    """Yield the terms of a sum, each with its minus if it has one, out of any grouping brackets.

    >>> list(split_terms("(a - b) + (-(c + d)*x + e)"))
    ['a', '-b', '-(c + d)*x', 'e']
    """
    for match in _TERM.finditer(text):
        term = match[1]
        if term[0] == "(" and term[-1] == ")" and _BRACKETS.fullmatch(term):
            yield from split_terms(term[1:-1])
        else:
            yield "-" + term[2:] if term.startswith("- ") else term


def split_factors(term: str) -> list[tuple[str, str]]:
    """Return the factors of a term without sign, each after "/" if it divides and "" if not."""
    return _FACTOR.findall(term)


def split_power(factor: str) -> tuple[str, str]:
    """Return the base and the exponent, which is "" if there is none."""
    end = match.end() if (match := _BASE.match(factor)) else len(factor)
    return factor[:end], factor[end + 2 :]


def split_arguments(text: str) -> list[str]:
    """Split what stands between the brackets of a call."""
    return _ARGUMENT.findall(text)


def split_root_sum(arguments: str) -> tuple[str, str]:
    """Return p and f from the arguments of ``RootSum(p, Lambda(_z, f), _z)``."""
    polynomial, function, *_ = split_arguments(arguments)
    return polynomial, function[len(f"Lambda({BOUND}, ") : -1]


def user_names(text: str) -> set[str]:
    """Return the names in a formula that are the user's.

    >>> sorted(user_names("a*exp(I*t) + 1e-05*Symbol('pi')"))
    ['a', 'pi', 't']
    """
    return {word.strip("'") for word in _words(text) - CONSTANTS - {BOUND} if word[-1] != "("}


def _words(text: str) -> set[str]:
    """Return constants, names with any quotes, and functions with their opening bracket."""
    tokens: set[str] = set()
    start = 0
    while start < len(text):  # in stretches, as a list of all the tokens would dwarf the text
        end = text.find(" ", start + 2**18) + 1 or len(text)
        tokens.update(text[start:end].translate(_SEPARATORS).replace("(", "( ").split())
        start = end
    return {token for token in tokens if token[0] not in "(0123456789"}


def checked(text: str) -> str:
    """Return a formula from outside with the usual spacing, or refuse it.

    >>> checked("x+-2 * y")
    'x - 2*y'
    """
    if not _SEQUENCE.fullmatch(text):
        text = _respaced(text)
        match = _SEQUENCE.match(text)
        if not match or match.end() < len(text):
            start = match.end() if match else 0
            raise InputError(f"a formula cannot be read at {text[start : start + 30]!r}")
    if not _BRACKETS.fullmatch(f"({text})"):
        raise InputError(f"a formula has unpaired brackets, or nests {MAX_DEPTH} of them")
    if _POWER_TOWER.search(text) or _LEADING_ZERO.search(text):
        raise InputError("a formula has a power of a power without brackets, or a leading zero")
    functions = {word[:-1] for word in _words(text) if word[-1] == "("}
    if unknown := functions - FUNCTIONS:
        raise InputError(f"a formula calls the unknown function {min(unknown)[:30]}")
    if "," in text or BOUND in text or functions & {"CRootOf", "RootSum", "Lambda"}:
        _check_roots(text, bound=False)
    return text


def _respaced(text: str) -> str:
    text = re.sub(r" ?([-+*/(),]) ?", r"\1", " ".join(text.split())).replace("+-", "-")
    return re.sub(r"(?<=[\w.)])(?<![\d.]e)([+-])", r" \1 ", text).replace(",", ", ")


ROOTS = re.compile(rf"(?<!\w)(CRootOf|RootSum)({BRACKETS})")
_ROOT_OF = re.compile(rf"\(((?:{BOUND}|[-+*/ \d()])++), \d{{1,4}}\)")
_ROOT_SUM = re.compile(rf"\((?:[^(),]++|{BRACKETS})++, Lambda(?=\({BOUND}, ){BRACKETS}, {BOUND}\)")


def _check_roots(text: str, *, bound: bool) -> None:
    """Refuse commas, ``Lambda`` and the bound variable anywhere but in well-formed roots."""
    for head, arguments in set(ROOTS.findall(text)):
        if head == "CRootOf" and _ROOT_OF.fullmatch(arguments):
            continue
        if head == "CRootOf" or not _ROOT_SUM.fullmatch(arguments):
            raise InputError(f"a formula has a malformed {head}")
        for part in split_root_sum(arguments[1:-1]):
            _check_roots(part, bound=True)
    rest = ROOTS.sub("1", text)
    if "," in rest or _words(rest) & ({"Lambda("} if bound else {"Lambda(", BOUND}):
        raise InputError(f"a formula has a comma, Lambda or {BOUND} out of place")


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
