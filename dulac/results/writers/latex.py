"""LaTeX: a document that needs only amsmath, and a brief view for notebooks."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, islice

from dulac.cas_backend.spelling import join_terms
from dulac.letters import GREEK, in_tex_math
from dulac.results.contents import Contents
from dulac.results.document import Block, Equation, Heading, Matrix, Paragraph, Table
from dulac.results.formula import Formula
from dulac.results.writers import layout
from dulac.results.writers.latex_math import SIGN, SOLID, Piece, Typeset, Typesetter, dotted
from dulac.results.writers.roots import ShortNames

LINE = 90
"""The width of a line, in digits."""
NARROW = 8
"""Left sides up to this width are aligned with each other."""
ROWS = 40
"""The most rows in one environment, which TeX must hold in its memory whole."""

_PREAMBLE = r"""\documentclass{article}
\usepackage{amsmath}
\setlength{\textwidth}{6.5in}
\setlength{\oddsidemargin}{0in}
\setlength{\textheight}{9in}
\setlength{\topmargin}{-0.5in}
\setlength{\parskip}{1ex}
\allowdisplaybreaks
\begin{document}
\raggedright
"""
_RELATIONS = {"~": r"\sim", "≈": r"\approx", "≠": r"\neq"}
_CONTINUED = r"&\quad {}"
_OPERATOR = re.compile(r"[-+\d]|\\(?:cdot|big/|mathbin)")
"""Starts a row that needs no sign of multiplication; a digit continues a long number."""
_NAME_IN_PROSE = re.compile(
    rf"(?<![\w-])([A-Za-z]+(?:[\d_]\w*|bar)|{'|'.join(sorted(GREEK))})(?!\w)"
)
_NOT_TEXT = re.compile(r"([^A-Za-z0-9 .,;:!?()\[\]'/*+=-]|'(?![A-Za-z]))")


def write(result: Contents) -> Iterator[str]:
    page = _Page(result, brief=False)
    yield _PREAMBLE
    blocks = page.roots.explained(layout.framed(result))
    for shared, group in groupby(blocks, page.shares_a_display):
        if shared:
            yield from _displayed(row for block in group for row in page.rows(block))
            continue
        for block in group:
            if isinstance(block, Heading):
                yield f"\n\\subsection*{{{_prose(block.text)}}}\n"
            elif isinstance(block, Paragraph):
                yield f"\n{page.paragraph(block)}\n"
            else:
                yield from _displayed(page.rows(block))
    yield "\\end{document}\n"


def _displayed(rows: Iterator[str]) -> Iterator[str]:
    while batch := list(islice(rows, ROWS)):
        yield "\\begin{flalign*}\n" + " \\\\\n".join(batch) + " &&\n\\end{flalign*}\n"


def brief(result: Contents) -> str:
    """Return one formula for MathJax, with the beginning of each of the result's."""
    page = _Page(result, brief=True)
    rows: list[str] = []
    for block in page.roots.explained(layout.framed(result, brief=True)):
        if isinstance(block, Heading):
            rows.append(_prose_in_math(block.text, r"\textbf"))
        elif isinstance(block, Paragraph):
            rows += islice(_filled(page.words(block), LINE), layout.BRIEF_TERMS)
        else:
            rows.append(r"\quad\begin{aligned}" + r" \\ ".join(page.rows(block)) + r"\end{aligned}")
    return "$\\displaystyle\\begin{aligned}\n& " + " \\\\\n& ".join(rows) + "\n\\end{aligned}$"


def _prose(text: str) -> str:
    return _NOT_TEXT.sub(lambda match: f"\\({in_tex_math(match[0])}\\)", text)


def _prose_in_math(text: str, font: str = r"\text") -> str:
    """MathJax reads no commands inside ``\\text``, so the signs stand between its uses."""
    runs = enumerate(_NOT_TEXT.split(text))
    return " ".join(in_tex_math(run) if k % 2 else f"{font}{{{run}}}" for k, run in runs if run)


def _filled(pieces: Iterable[Piece], room: float) -> Iterator[str]:
    line: list[str] = []
    used = 0.0
    for source, width in pieces:
        if line and used + width > room:
            yield " ".join(line)
            line, used = [], 0.0
        line.append(source)
        used += width
    yield " ".join(line)


class _Page:
    def __init__(self, result: Contents, *, brief: bool) -> None:
        self._brief, self._names = brief, result.names
        self._typesetter = Typesetter(result.names, result.time)
        self._dots = result.time == "t" and not result.discrete
        self.roots = ShortNames(result)
        self._prime = layout.prime(result, self._box(Formula.name(result.time)).source)

    def _box(self, formula: Formula) -> Typeset:
        return self._parse(join_terms(layout.first_terms(formula)) if self._brief else formula.text)

    def _parse(self, text: str) -> Typeset:
        return self._typesetter.parser.parse(self.roots.shorten(text))

    def shares_a_display(self, block: Block) -> bool:
        return (
            isinstance(block, Equation) and self._box(layout.as_formula(block.left)).width <= NARROW
        )

    def paragraph(self, paragraph: Paragraph) -> str:
        parts = [
            _prose(part) if isinstance(part, str) else self._inline(part)
            for part in self._with_names_set(paragraph)
        ]
        return textwrap.fill("".join(parts), 100, break_long_words=False, break_on_hyphens=False)

    def _with_names_set(self, paragraph: Paragraph) -> Iterator[str | Formula | Equation]:
        """Find the names in sentences that cannot be words: x1, x_t, omega, zbar."""
        for part in paragraph.parts:
            if not isinstance(part, str):
                yield part
                continue
            for k, piece in enumerate(_NAME_IN_PROSE.split(part)):
                yield Formula.name(piece) if k % 2 and piece in self._names else piece

    def _inline(self, part: Formula | Equation) -> str:
        return "\\(" + r" \allowbreak ".join(text for text, _ in self._pieces(part)) + "\\)"

    def _pieces(self, part: Formula | Equation) -> list[Piece]:
        if isinstance(part, Formula):
            return self._box(part).signed("")
        *left, last = self._pieces(layout.as_formula(part.left))
        first, *right = self._pieces(part.right)
        relation = _RELATIONS.get(part.relation, part.relation)
        return [*left, (f"{last[0]} {relation} {first[0]}", last[1] + SIGN + first[1]), *right]

    def words(self, paragraph: Paragraph) -> Iterator[Piece]:
        for part in self._with_names_set(paragraph):
            if not isinstance(part, str):
                yield from self._pieces(part)
            else:
                yield from (
                    (_prose_in_math(run), len(run))
                    for run in re.findall(r".{1,30}(?: |$)|.+? |.+", part)
                )

    def rows(self, block: Block) -> Iterator[str]:
        """Yield the rows of a display, each with one ``&``."""
        match block:
            case Equation():
                left = self._box(layout.as_formula(block.left))
                relation = _RELATIONS.get(block.relation, block.relation)
                lines = layout.lines_of(block, brief=self._brief)
                boxes = [[*map(self._parse, terms)] for terms in lines]
                primes = self._prime * block.primes
                if self._dots and primes and (source := dotted(left.source, block.primes)):
                    left, primes = Typeset([(source, left.width)]), ""
                yield from _equation(left, primes, relation, boxes)
            case Matrix():
                yield from self._matrix(block)
            case Table():
                yield from self._table(block)

    def _matrix(self, matrix: Matrix) -> Iterator[str]:
        left = self._box(layout.as_formula(matrix.left))
        rows = [[*map(self._box, row)] for row in layout.corner(matrix.rows, brief=self._brief)]
        if left.width + sum(_column_widths(rows)) < LINE - 8 and len(rows) <= ROWS:
            yield rf"{left.source} &= \left({_array(rows, 'c')}\right)"
            return
        for i, row in enumerate(rows, 1):
            for j, entry in enumerate(row, 1):
                name = Typeset([(rf"\left({left.source}\right)_{{{i},{j}}}", left.width + 7)])
                yield from _equation(name, "", "=", [[entry]])

    def _table(self, table: Table) -> Iterator[str]:
        cells = layout.corner([table.header, *table.rows], brief=self._brief)
        header, *rows = [[*map(self._cell, row)] for row in cells]
        widths = _column_widths([header, *rows])
        # Columns that do not fit go to a further table, beside the first column again.
        count = max(1, int((LINE - widths[0]) // max(widths)))
        for column in range(1, max(2, len(header)), count):
            for start in range(0, max(1, len(rows)), ROWS // 2):
                part = [header, *rows[start : start + ROWS // 2]]
                yield "&" + _array([[row[0], *row[column : column + count]] for row in part], "r")
        if len(rows) < len(table.rows):
            yield r"& \vdots"

    def _cell(self, entry: str | float | Formula) -> Typeset:
        if isinstance(entry, str):
            return Typeset([(_prose_in_math(entry) or "{}", 1.1 * len(entry))])
        if isinstance(entry, Formula):
            return self._box(entry)
        return self._parse(layout.rounded(entry))


def _equation(
    left: Typeset, primes: str, relation: str, lines: list[list[Typeset]]
) -> Iterator[str]:
    name = f"{{{left.source}}}{primes}" if primes and "^" in left.source else left.source + primes
    room = LINE - max(left.width, NARROW) - 7
    if room < SOLID + 10:
        yield from (f"& {row}" for row in _filled(left.signed(""), LINE))
        name, room = primes and f"{{}}{primes}", LINE - 5
    if sum(box.width for boxes in lines for box in boxes) < room / 2:
        lines = [[box for boxes in lines for box in boxes]]
    start, plus = f"{name} &{relation} ", ""
    for boxes in lines:
        pieces: list[Piece] = []
        for box in boxes:
            pieces += box.signed(plus)
            plus = "+ "
        for row in _filled(pieces, room):
            goes_on = start == _CONTINUED and not _OPERATOR.match(row)
            yield start + r"\times " * goes_on + row
            start = _CONTINUED


def _column_widths(rows: Sequence[Sequence[Typeset]]) -> list[float]:
    return [max(box.width for box in column) + 2 for column in zip(*rows, strict=True)]


def _array(rows: Sequence[Sequence[Typeset]], alignment: str) -> str:
    tall = any(r"\frac" in box.source for row in rows for box in row)
    body = f" \\\\{'[1ex]' * tall}\n".join(" & ".join(box.source for box in row) for row in rows)
    return f"\\begin{{array}}{{{alignment * len(rows[0])}}}\n{body}\n\\end{{array}}"
