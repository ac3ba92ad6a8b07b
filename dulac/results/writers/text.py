"""Plain text that reads like a worked solution."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

from dulac.cas_backend.spelling import join_terms
from dulac.letters import printable
from dulac.results.contents import Contents
from dulac.results.document import Block, Equation, Heading, Matrix, Paragraph, Table
from dulac.results.formula import Formula
from dulac.results.names import with_stand_ins
from dulac.results.syntax import QUOTED
from dulac.results.writers import layout
from dulac.results.writers.readable import text_within
from dulac.results.writers.roots import ShortNames

WIDTH = 88
"""Fits a terminal or a notebook without wrapping."""
_BREAK = "\0"
"""Marks the space before a term of the outermost sum: the best place to end a line."""
_NEEDLESS_ONE = re.compile(r"1\*\((?<![\w./*]...)(?<![\d.]e[+-]...)")
"""In ``1*(x - 1)``, the 1 keeps a term from being taken for a group of terms."""
_CHANGES = re.compile(
    "(?i)transformation|inverse|embedding|generat|change of|manifold.* through degree|projection"
)
_SCREEN = 12 * WIDTH
_GLUE = "\N{NO-BREAK SPACE}"


def write(result: Contents, *, exact: bool = False) -> Iterator[str]:
    blocks = layout.framed(result, decimals="never" if exact else "also")
    return map(printable, _Page(result, brief=False).render(blocks))


def for_terminal(result: Contents, *, exact: bool) -> Iterator[str]:
    """Cut long changes of variables short, and give long numbers only in decimals."""
    blocks = layout.framed(result, decimals="never" if exact else "only")
    return map(printable, _Page(result, brief=False).render(_cut_short(blocks)))


def _cut_short(blocks: Iterable[Block]) -> Iterator[Block]:
    is_change = was_cut = False
    for block in chain(blocks, [None]):
        if was_cut and not isinstance(block, Equation):
            yield Paragraph(
                "This is cut short. Write to a file with -o, or to a pipe, for all of it."
            )
            was_cut = False
        if isinstance(block, Heading):
            is_change = bool(_CHANGES.search(block.text))
        if is_change and isinstance(block, Equation) and not text_within(block.right, _SCREEN):
            terms, was_cut = layout.first_terms(block.right), True
            block = replace(block, right=Formula(join_terms(terms)), by_degree=(), remainder=None)
        if block:
            yield block


def brief(result: Contents) -> str:
    """Return the beginning of each formula."""
    pieces = _Page(result, brief=True).render(layout.framed(result, brief=True))
    return printable("".join(pieces)).rstrip()


class _Page:
    def __init__(self, result: Contents, *, brief: bool) -> None:
        self._names, self._brief = result.names, brief
        self._roots = ShortNames(result)
        self._prime = layout.prime(result, result.time)

    def render(self, blocks: Iterable[Block]) -> Iterator[str]:
        previous = None
        for block in self._roots.explained(blocks):
            if previous and not (isinstance(previous, Equation) and isinstance(block, Equation)):
                yield "\n"
            previous = block
            match block:
                case Heading():
                    yield block.text + "\n"
                case Paragraph():
                    yield self._paragraph(block)
                case Equation():
                    yield from self._equation(block)
                case Matrix():
                    yield from self._matrix(block)
                case Table():
                    yield from self._table(block)

    def _tidy(self, text: str) -> str:
        text = with_stand_ins(self._roots.shorten(text), self._names)
        return _NEEDLESS_ONE.sub("(", QUOTED.sub(r"\1", text)).replace("**", "^")

    def _inline(self, part: str | float | Formula | Equation) -> str:
        if isinstance(part, Equation):
            left = self._inline(layout.as_formula(part.left))
            return f"{left} {part.relation} {self._inline(part.right)}"
        if isinstance(part, Formula):
            return self._tidy(join_terms(layout.first_terms(part)) if self._brief else part.text)
        return part if isinstance(part, str) else layout.rounded(part)

    def _paragraph(self, paragraph: Paragraph) -> str:
        pieces = []
        for part in paragraph.parts[: 4 * layout.BRIEF_TERMS if self._brief else None]:
            text = self._inline(part)
            whole = not isinstance(part, str) and len(text) < WIDTH // 2
            pieces.append(text.replace(" ", _GLUE) if whole else text)
        if len(pieces) < len(paragraph.parts):
            pieces.append(" " + layout.ELLIPSIS)
        text = "".join(pieces)[: 12 * WIDTH if self._brief else None]
        text = textwrap.fill(text, WIDTH, break_long_words=False, break_on_hyphens=False)
        return text.replace(_GLUE, " ") + "\n"

    def _equation(self, equation: Equation) -> Iterator[str]:
        left = self._inline(layout.as_formula(equation.left)) + self._prime * equation.primes
        start = f"  {left} {equation.relation} "
        lines = layout.lines_of(equation, brief=self._brief)
        if sum(map(len, lines)) <= 4:
            whole = self._tidy(join_terms([term for line in lines for term in line]))
            if len(start + whole) <= WIDTH // 2:
                yield f"{start}{whole}\n"
                return
        indent = " " * min(len(start) - 2, WIDTH // 4)
        for k, terms in enumerate(lines):
            text = f"{_BREAK}+ ".join(["", *terms] if k else terms)
            text = self._tidy(text.replace(f"{_BREAK}+ -", f"{_BREAK}- ").lstrip(_BREAK))
            yield (indent if k else start) + _wrapped(text, indent) + "\n"

    def _matrix(self, matrix: Matrix) -> Iterator[str]:
        start = f"  {self._inline(layout.as_formula(matrix.left))} = "
        rows = [[*map(self._inline, row)] for row in layout.corner(matrix.rows, brief=self._brief)]
        lines = _aligned(rows)
        if all(len(start + line) < WIDTH for line in lines):
            for k, line in enumerate(lines):
                yield f"{' ' * len(start) if k else start}[ {line} ]\n"
            return
        for i, row in enumerate(rows, 1):
            for j, entry in enumerate(row, 1):
                yield f"{start[:-3]}[{i},{j}] = {_wrapped(entry, ' ' * (len(start) + 3))}\n"

    def _table(self, table: Table) -> Iterator[str]:
        rows = layout.corner([table.header, *table.rows], brief=self._brief)
        for line in _aligned([[*map(self._inline, row)] for row in rows]):
            yield f"  {line}\n"
        if len(rows) <= len(table.rows):
            yield f"  {layout.ELLIPSIS}\n"


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.rjust, row, widths)) for row in rows]


def _wrapped(text: str, indent: str) -> str:
    """Break between terms, and inside only those that are longer than a line."""
    room = WIDTH - len(indent) - 2
    if len(text) <= room:
        return text.replace(_BREAK, " ")
    inner = re.compile(rf"(.{{1,{room - 2}}}|.+?)(?: (?=[+-] )|$)")
    lines = [
        line if len(line) <= room else f"\n{indent}    ".join(inner.findall(line))
        for line in re.findall(rf"(.{{1,{room}}}|[^{_BREAK}]+)(?:{_BREAK}|$)", text)
    ]
    return f"\n{indent}".join(lines).replace(_BREAK, " ")
