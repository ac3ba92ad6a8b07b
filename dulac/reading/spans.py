"""Pieces of the input that know where they stand, so that a refusal can point at its cause."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from dulac.cas_backend.errors import InputError
from dulac.reading import limits

SOFT_BREAK = "\v"
"""Stands for a line end inside a statement: a space to the parser, a new line in messages."""
_WINDOW = 36
"""The characters quoted on each side of a mistake, so that both fit a line."""
_STRUCTURE = re.compile(r"[(\[{]|[)\]}]|,")


class Span(NamedTuple):
    """The piece of `whole` that begins at `start`. Its `text` may be rewritten in place."""

    text: str
    whole: str
    start: int
    origin: str
    """A file's or an option's name."""
    first_line: int
    """The number of the first line of `whole`; 0 where lines are not counted."""

    @classmethod
    def of(cls, text: str, origin: str, first_line: int = 0) -> "Span":
        """Return the span of a whole text."""
        return cls(text, text, 0, origin, first_line)

    def rewritten(self, text: str) -> "Span":
        """Return a whole text that takes the place of this one, line for line."""
        return self if text == self.text else Span.of(text, self.origin, self.first_line)

    def part(self, start: int, end: int | None = None) -> "Span":
        """Return a slice, without the spaces around it."""
        piece = self.text[start:end]
        stripped = piece.lstrip()
        offset = self.start + start + len(piece) - len(stripped)
        return Span(stripped.rstrip(), self.whole, offset, self.origin, self.first_line)

    def items(self) -> list["Span"]:
        """Split at the commas that are outside brackets, leaving out empty pieces."""
        pieces, depth, start = [], 0, 0
        for mark in _STRUCTURE.finditer(self.text):
            if mark[0] != ",":
                depth += 1 if mark[0] in "([{" else -1
            elif depth == 0:
                if self.text[mark.start() - 1 : mark.end() + 1].replace(",", "0").isdigit():
                    _refuse_decimal_comma(self, mark.start())
                pieces.append(self.part(start, mark.start()))
                start = mark.end()
        return [piece for piece in (*pieces, self.part(start)) if piece.text]

    def line(self, offset: int = 0) -> int:
        """Return the number of the line on which a character stands."""
        end = self.start + offset
        return self.first_line + sum(self.whole.count(c, 0, end) for c in ("\n", SOFT_BREAK))

    def error(self, cause: str, offset: int = 0) -> InputError:
        """Return a refusal with the place, and a window on the text that marks a character."""
        at = min(self.start + offset, len(self.whole))
        begin = max(self.whole.rfind(c, 0, at) for c in ("\n", SOFT_BREAK)) + 1
        before = self.whole[max(begin, at - _WINDOW) : at]
        before = f"...{before}" if at - begin > _WINDOW else before
        after = re.split(f"[\n{SOFT_BREAK}]", self.whole[at : at + _WINDOW + 1])[0]
        after = f"{after[:_WINDOW]}..." if len(after) > _WINDOW else after
        place = self.origin
        if self.first_line:
            place += f"{', ' if place else ''}line {self.line(offset)}, column {at - begin + 1}"
        window = f"{before}{after}".replace("\t", " ").rstrip()
        return InputError(f"{place}: {cause}\n    {window}\n    {' ' * len(before)}^")

    def check_depth(self, depth: int, offset: int) -> None:
        """Refuse brackets that nest too deeply."""
        if depth > limits.NESTING:
            cause = limits.past("the depth of nested brackets", depth, limits.NESTING)
            raise self.error(cause, offset)


def _refuse_decimal_comma(span: Span, comma: int) -> None:
    """Refuse ``a=2,5``, but let ``a=2,0<b`` and ``x' = 1,2y' = x`` pass as two items."""
    if re.match(r",[0-9]+[^,=<>]*(,|$)", span.text[comma : comma + 200]) and comma:
        raise decimal_comma(span, comma)


def decimal_comma(span: Span, comma: int) -> InputError:
    """Return the refusal of a comma between digits."""
    before = re.split("[^0-9]", span.text[max(0, comma - 20) : comma])[-1]
    after = re.split("[^0-9]", span.text[comma + 1 : comma + 21])[0]
    return span.error(
        f"{before},{after} is ambiguous: a decimal comma, or a comma between {before} and {after}; "
        f"write {before}.{after} for the number",
        comma,
    )


def closing(text: str, opener: int) -> int:
    """Return where the bracket at a place closes, or -1."""
    depth = 0
    for mark in _STRUCTURE.finditer(text, opener):
        depth += (mark[0] in "([{") - (mark[0] in ")]}")
        if depth == 0:
            return mark.start()
    return -1


def brief(text: str, width: int = 60) -> str:
    """Shorten a text for a message."""
    return text if len(text) <= width else f"{text[: width - 3]}..."


def listing(names: Iterable[str], most: int = 12) -> str:
    """List names for a message.

    >>> listing("abcd", most=2)
    'a, b and 2 more'
    """
    every = list(names)
    rest = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(map(brief, every[:most])) + rest


def suggestion(name: str, known: Iterable[str]) -> str:
    """Name the nearest known name, as the end of a sentence.

    >>> suggestion("sigam", ["rho", "sigma"])
    '; the nearest is sigma'
    """
    from difflib import get_close_matches

    folded = {other.lower()[:100]: other for other in sorted(known)}
    nearest = get_close_matches(name.lower()[:100], folded, n=1, cutoff=0)
    return f"; the nearest is {brief(folded[nearest[0]])}" if nearest else ""
