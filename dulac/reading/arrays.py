"""Writing out XPPAUT's arrays: ``u[1..8]``, blocks from ``%[1..8]`` to ``%``, sums and shifts."""

import re
from collections.abc import Iterator
from functools import cache

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.reading import limits
from dulac.reading.evaluation import Evaluator
from dulac.reading.scope import Scope
from dulac.reading.spans import Span, brief, closing
from dulac.reading.syntax import parse
from dulac.reading.tokens import NAME, Typed

_RANGE = re.compile(r"\[\s*(-?[0-9]{1,18})\s*\.\.\s*(-?[0-9]{1,18})\s*\]")
_INDEX = re.compile(r"(?i)\[([-+*/()\s0-9j]*j[-+*/()\s0-9j]*|[0-9]+)\]")
_FIXED_INDEX = re.compile(r"(?<=\w)\[([0-9]+)\]")
_SUM = re.compile(r"(?i)\bsum\s*\(")
_SHIFT = re.compile(rf"(?i)\bshift\s*\(\s*({NAME})\s*,")


def written_out(lines: list[Span]) -> list[Span]:
    """Return the statements with one line for each index, and no sum or shift left."""
    planned = list(_with_ranges(lines))
    count = sum(len(indices) * len(block) for block, indices in planned if indices)
    if count > 5 * limits.NAMES:  # initial values and definitions come in arrays too
        cause = limits.past("the number of lines in arrays", count, 5 * limits.NAMES)
        raise next(block[0] for block, indices in planned if indices).error(cause)
    result, room = [], _Room()
    for block, indices in planned:
        if indices is None:
            result += [_rewritten(line, _FIXED_INDEX.sub(r"\1", line.text)) for line in block]
            continue
        numbers = [line.line() for line in block]
        room.take(len(indices) * sum(len(line.text) for line in block), block[0])
        for j in indices:
            for line, number in zip(block, numbers, strict=True):
                result.append(Span.of(_at_index(line, j), line.origin, number))
    result = [_rewritten(line, _without_sums(line, room)) for line in result]
    order = _storage_order(result)
    return [_rewritten(line, _without_shifts(line, order)) for line in result]


class _Room:
    """Counts the characters that writing out adds."""

    def __init__(self) -> None:
        self.taken = 0

    def take(self, size: int, line: Span) -> None:
        self.taken += size
        if self.taken > limits.GROWTH:
            raise line.error(limits.past("the length when written out", self.taken, limits.GROWTH))


def _rewritten(line: Span, text: str) -> Span:
    return line if text == line.text else Span.of(text, line.origin, line.line())


def _with_ranges(lines: list[Span]) -> Iterator[tuple[list[Span], range | None]]:
    """Yield each line or block, with the indices that it runs over."""
    remaining = iter(lines)
    for line in remaining:
        found = _RANGE.search(line.text)
        if not found:
            yield [line] * (line.text != "%"), None
            continue
        indices = range(int(found[1]), int(found[2]) + 1)
        if not indices:
            raise line.error("this range is empty; give the lower index first", found.start())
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
def _formula(text: str) -> Expr | None:
    typed, scope = Typed.of(Span.of(text.lower(), "")), Scope()
    scope.survey([typed])
    try:
        return Evaluator(scope, {}).evaluate(parse(typed, scope))
    except InputError:
        return None


def _whole_number(text: str, line: Span, j: int | None = None) -> int:
    value = _formula(text)
    if value is not None and j is not None and names_in(value) == {"j"} and "**" not in text:
        value = value.xreplace({se.Symbol("j"): se.Integer(j)})
    if value is None or not value.is_Integer or abs(int(value)) > 10**18:
        raise line.error(
            f"the index or bound {brief(text)} must be a whole number, given in figures",
            max(0, line.text.find(text)),
        )
    return int(value)


def _at_index(line: Span, j: int) -> str:
    def index(found: re.Match[str]) -> str:
        value = _whole_number(found[1], line, j)
        if not re.fullmatch(r"\w", found.string[found.start() - 1 : found.start()]):
            return f"({value})"
        if value < 0:
            raise line.error(f"the index {found[1]} is {value} at j = {j}; it cannot be negative")
        return str(value)

    return _INDEX.sub(index, _RANGE.sub("[j]", line.text))


def _without_sums(line: Span, room: _Room) -> str:
    text, pieces, done = line.text, [], 0
    while found := _SUM.search(text, done):
        middle = closing(text, found.end() - 1)
        keyword = re.compile(r"(?i)\s*of\s*\(").match(text, middle + 1) if middle > 0 else None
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


def _storage_order(lines: list[Span]) -> dict[str, tuple[list[str], int]]:
    """Give each name the list of its kind, and its place in it: a shift moves along that list."""
    unknowns, defined, parameters = list[str](), list[str](), list[str]()
    for text in (line.text for line in lines):
        if found := re.match(rf"(?i)({NAME})'\s*=|d({NAME})/dt\s*=", text):
            unknowns.append(found[1] or found[2])
        elif found := re.match(rf"({NAME})\s*=", text):
            defined.append(found[1])
        elif re.match(r"(?i)p\w*\s", text):
            parameters += re.findall(rf"\b({NAME})\s*=", text)
    kinds = (unknowns, defined, parameters)
    return {name.lower(): (kind, k) for kind in kinds for k, name in enumerate(kind)}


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
