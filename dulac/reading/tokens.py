"""The tokenizer, and the form in which parsed expressions are kept."""

import re
from collections.abc import Collection, Iterator, Mapping
from itertools import islice
from typing import NamedTuple

from dulac.cas_backend.errors import InputError
from dulac.reading.spans import Span, brief

NAME = r"[^\W\d]\w*"
NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
QUOTED = rf"""Symbol\(\s*['"]{NAME}['"]\s*\)"""
IMAGINARY_UNIT, PI, EULER = "%i", "%pi", "%e"
"""The constants, in a spelling that no name of the user's can hide."""
DERIVATIVE = "∂"
"""Before a bracket, stands for d/dt. Typed ones have become d by then."""

# A name carries its primes and an opening bracket, and a number the space that 1/2 u needs:
# so the distinct tokens of a text tell how each name is used.
_TOKEN = re.compile(
    rf"\*\*|[-+*/^(),]|\.[*/^]|(?:{QUOTED}|{NAME})'*(?:\s*\()?|{NUMBER}(?:\s(?=\s*[\w(\[{{]))?"
    rf"|%(?:i|pi|e)\b|[<>=!]=|&&|\|\||{DERIVATIVE}+\s*\(|\S"
)
_WORD = re.compile(rf"""(?:Symbol\(\s*['"]({NAME})['"]\s*\)|({NAME}))('*)\s*(\(?)""")


class Word(NamedTuple):
    """The parts of a token that begins with a name."""

    name: str
    primes: str
    opens: bool
    quoted: bool


def word_of(token: str) -> Word | None:
    """Take a token apart, if it is a name."""
    found = _WORD.fullmatch(token)
    return found and Word(found[1] or found[2], found[3], bool(found[4]), bool(found[1]))


def is_number(token: str) -> bool:
    """Tell whether a token is a number."""
    return token not in ("", ".") and token[0] in "0123456789."


def name_in(span: Span, *, primes: bool = False) -> str:
    """Return the name that a span consists of."""
    word = word_of(span.text)
    if not word or word.opens or (word.primes and not primes):
        raise span.error(f"expected a name, found {brief(span.text) or 'nothing'}")
    if word.name[0] == "_" or not word.name.isidentifier():
        raise span.error(f"{brief(word.name)} is no name; begin it with a letter")
    return word.name + word.primes


class Typed(NamedTuple):
    """An expression's tokens as they were typed."""

    tokens: list[str]
    span: Span
    is_value: bool = False
    """Whether it is what a ``par`` line or an option gives to a name."""

    @classmethod
    def of(cls, span: Span, *, is_value: bool = False) -> "Typed":
        """Tokenize."""
        return cls(_TOKEN.findall(span.text), span, is_value)

    def offset(self, index: int) -> int:
        """Find where a token begins. Only a refusal needs that, so it is not kept."""
        found = next(islice(_TOKEN.finditer(self.span.text), index, None), None)
        return found.start() if found else len(self.span.text)

    def error(self, cause: str, index: int) -> InputError:
        """Return a refusal that points at a token."""
        return self.span.error(cause, self.offset(index))


class Code(NamedTuple):
    """A parsed expression: tokens that, joined, spell it with nothing left to interpret.

    They are numbers, names with their primes, constants, ``(``, calls such as ``sin(``, ``)``,
    ``'`` after a bracket, ``-`` as a sign, ``*``, ``/``, ``^``, and the other operators and the
    comma with their spaces.
    """

    tokens: list[str]
    span: Span

    def angles(self) -> Iterator[str]:
        """Yield the arguments of trigonometric functions, as far as they hold no bracket."""
        for found in re.finditer(r"\b(?:sin|cos|tan|cot|sec|csc)\(([^()]*)", "".join(self.tokens)):
            yield found[1]

    def has_unit_as_angle(self) -> bool:
        """Tell whether I, 2*I or I/2 is a term of an angle."""
        term = rf"(?:^|[-+] ?)(?:[\d.]+\*)?{IMAGINARY_UNIT}(?:/[\d.]+)?(?: [-+]|$)"
        return IMAGINARY_UNIT in self.tokens and any(re.search(term, a) for a in self.angles())

    def renamed(self, tokens: Mapping[str, str]) -> "Code":
        """Replace some tokens."""
        return self._replace(tokens=[tokens.get(token, token) for token in self.tokens])

    def spelled(self, names: Collection[str] = ()) -> str:
        """Write the expression, for a reader that takes `names` for the user's own."""
        text = "".join(self.tokens).replace(EULER, "exp(1)")
        text = text.replace(
            IMAGINARY_UNIT, "sqrt(-1)" if "I" in names or self.has_unit_as_angle() else "I"
        )
        return text.replace(PI, "acos(-1)" if "pi" in names else "pi")
