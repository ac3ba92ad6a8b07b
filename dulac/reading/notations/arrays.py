"""Writing out XPPAUT's arrays: ``u[1..8]``, blocks from ``%[1..8]`` to ``%``, sums and shifts."""

import re
from collections.abc import Iterator, Sequence
from functools import cache

from dulac.cas_backend.errors import InputError
from dulac.reading import limits
from dulac.reading.notations.languages import XPPAUT
from dulac.reading.notations.translator import Translator
from dulac.reading.notations.tree import parse_tree
from dulac.reading.spans import Span, brief, closing
from dulac.reading.tokens import NAME

_RANGE = re.compile(r"\[\s*(-?[0-9]{1,9})\s*\.\.\s*(-?[0-9]{1,9})\s*\]")
_INDEX = re.compile(r"\[([^][]*)\]")
_STEP = re.compile(r"(?:j *(?:([-+*]) *([0-9]{1,9}))?|([0-9]{1,9})) *")
_SUM = re.compile(r"(?i)\bsum\s*\(")
_OF = re.compile(r"(?i)\s*of\s*\(")
_SHIFT = re.compile(rf"(?i)\bshift\s*\(\s*({NAME})\s*,")


def written_out(lines: list[Span]) -> list[Span]:
    """Return the statements with one line for each index, and no sum left."""
    planned = list(_with_ranges(lines))
    count = sum(len(indices) * len(block) for block, indices in planned if indices)
    if count > 5 * limits.NAMES:  # initial values and definitions come in arrays too
        cause = limits.past("the number of lines in arrays", count, 5 * limits.NAMES)
        raise next(block[0] for block, indices in planned if indices).error(cause)
    result, room = [], _Room()
    for block, indices in planned:
        room.take(len(indices or ()) * sum(len(line.text) for line in block), block[0])
        for j in indices or [None]:
            result += [line.rewritten(_at_index(line, j)) for line in block]
    return [line.rewritten(_without_sums(line, room)) for line in result]


class _Room:
    """Counts the characters that writing out adds."""

    def __init__(self) -> None:
        self.taken = 0

    def take(self, size: int, line: Span) -> None:
        self.taken += size
        if self.taken > limits.GROWTH:
            raise line.error(limits.past("the length when written out", self.taken, limits.GROWTH))


def _with_ranges(lines: list[Span]) -> Iterator[tuple[list[Span], range | None]]:
    """Yield each line or block, with the indices that it runs over."""
    remaining = iter(lines)
    for line in remaining:
        found = _RANGE.search(line.text)
        if not found:
            if line.text != "%":
                yield [line], None
            continue
        step = 1 if int(found[1]) <= int(found[2]) else -1
        indices = range(int(found[1]), int(found[2]) + step, step)
        if line.text.startswith("(0)", found.end()):  # these values are formulas
            line = line.rewritten(f"!{line.text}")
        if line.text[0] != "%":
            yield [line], indices
            continue
        block = []
        for inner in remaining:
            if inner.text == "%":
                break
            block.append(inner)
        else:
            raise line.error("this block is not closed; end it with a line that holds only %")
        if block:
            yield block, indices


@cache
def _value(text: str) -> int | None:
    span = Span.of(text, "")
    try:
        value = Translator(span, XPPAUT).formula(parse_tree(span, XPPAUT)).number
    except InputError:
        return None
    return None if value is None or value.denominator > 1 else int(value)


def _whole_number(text: str, line: Span) -> int:
    if (value := _value(text)) is None:
        cause = f"the index or bound {brief(text)} must be a whole number, given in figures"
        raise line.error(cause, max(0, line.text.find(text)))
    return value


def _at_index(line: Span, j: int | None) -> str:
    """XPPAUT pastes each index into the line as text."""

    def index(found: re.Match[str]) -> str:
        step = _STEP.fullmatch(found[1])
        if step and step[3]:
            return str(int(step[3]))
        if not step or j is None:
            cause = "XPPAUT reads only [3], and in an array [j], [j+1], [j-1] and [j*2]"
            raise line.error(cause, found.start())
        value = j * int(step[2]) if step[1] == "*" else j + int(f"{step[1] or ''}{step[2] or 0}")
        if value < 0 and re.fullmatch(r"\w", found.string[found.start() - 1 : found.start()]):
            raise line.error(f"the index {found[1]} is {value} at j = {j}; it cannot be negative")
        return str(value)

    return _INDEX.sub(index, _RANGE.sub("[j]", line.text)) if "[" in line.text else line.text


def _without_sums(line: Span, room: _Room) -> str:
    text, pieces, done = line.text, [], 0
    while found := _SUM.search(text, done):
        middle = closing(text, found.end() - 1)
        keyword = _OF.match(text, middle + 1) if middle > 0 else None
        end = closing(text, keyword.end() - 1) if keyword else -1
        bounds = text[found.end() : middle].split(",")
        if not keyword or end < 0 or len(bounds) != 2 or _SUM.search(text, found.end(), end):
            raise line.error("expected sum(first,last)of(term), with no sum inside", found.start())
        first, last = (_whole_number(bound, line) for bound in bounds)
        parts = re.split(r"(?i)\bi'", text[keyword.end() : end])
        room.take(max(0, last + 1 - first) * (end - middle + 5 * len(parts)), line)
        terms = (f"({f'({k})'.join(parts)})" for k in range(first, last + 1))
        pieces += [text[done : found.start()], f"({' + '.join(terms) or 0})"]
        done = end + 1
    return "".join(pieces) + text[done:]


def with_shifts(lines: list[Span], kinds: Sequence[list[str]]) -> list[Span]:
    """Put in the names that shifts reach. A shift moves along the list of a name's kind."""
    order = {name.lower(): (kind, k) for kind in kinds for k, name in enumerate(kind)}
    return [line.rewritten(_without_shifts(line, order)) for line in lines]


def _without_shifts(line: Span, order: dict[str, tuple[list[str], int]]) -> str:
    text, pieces, done = line.text, [], 0
    while found := _SHIFT.search(text, done):
        end = closing(text, text.index("(", found.start()))
        if end < 0:
            break  # the parser says which bracket is open
        names, place = order.get(found[1].lower(), ([], 0))
        place += _whole_number(text[found.end() : end], line)
        if not 0 <= place < len(names):
            shift = brief(text[found.start() : end + 1])
            raise line.error(f"{shift} is outside the declared names", found.start())
        pieces += [text[done : found.start()], f"({names[place]})"]
        done = end + 1
    return "".join(pieces) + text[done:]
