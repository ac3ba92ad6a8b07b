"""What text and LaTeX share: the frame of a document, and the terms of a sum degree by degree."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby, islice
from operator import itemgetter
from typing import TypeVar

from dulac.cas_backend.spelling import join_terms
from dulac.results.assumptions import OPENING, sentence
from dulac.results.contents import Contents
from dulac.results.document import Block, Equation, Paragraph, listed
from dulac.results.formula import Formula
from dulac.results.syntax import BOUND, BRACKETS, split_root_sum, split_terms
from dulac.results.writers.readable import readable_blocks

Entry = TypeVar("Entry")

ELLIPSIS = "..."
"""Stands for the terms that a brief view leaves out."""
BRIEF_BLOCKS = 30
BRIEF_TERMS = 12
BRIEF_LENGTH = 160
"""These three keep a `repr` to about a screen."""


def framed(result: Contents, *, brief: bool = False, decimals: str = "also") -> Iterator[Block]:
    """Yield the readings, the result's own document or its first blocks, and what was assumed."""
    if result.readings:
        yield Paragraph(" ".join(map(_sentence, result.readings)))
    blocks = readable_blocks(result, result.document(), "never" if brief else decimals)
    yield from islice(blocks, BRIEF_BLOCKS if brief else None)
    if next(blocks, None):
        yield Paragraph(f"{ELLIPSIS} print() shows the whole result.")
    if result.assumed:
        yield Paragraph(OPENING, *listed([each.shown() for each in result.assumed]), ".")
    if nonzero := result.stored.get("nonzero"):
        if len(nonzero) == 1:
            yield Paragraph(f"{result.proviso} where ", nonzero[0], " is not zero.")
        else:
            start = f"{result.proviso} where none of these is zero: "
            yield Paragraph(start, *listed(nonzero, ", "), ".")
    if others := _other_assumptions(result):
        yield Paragraph(" ".join(map(_sentence, others)))


def assumptions(result: Contents) -> list[str]:
    """Return all that was assumed, in sentences. Early results list no inequalities."""
    return [*[sentence(result.assumed)] * bool(result.assumed), *_other_assumptions(result)]


def _other_assumptions(result: Contents) -> list[str]:
    texts = result.assumptions or []
    return texts[1:] if result.assumed and texts and texts[0].startswith(OPENING) else texts


def _sentence(text: str) -> str:
    return text if text.endswith((".", "!", "?")) else text + "."


def prime(result: Contents, index: str) -> str:
    """Return what follows a name on the left of an equation of motion."""
    return f"[{index}+{result.options.get('period', 1)}]" if result.discrete else "'"


def as_formula(name: str | Formula) -> Formula:
    return Formula.name(name) if isinstance(name, str) else name


def rounded(number: float) -> str:
    return f"{number:.12g}"


def corner(rows: Sequence[Sequence[Entry]], *, brief: bool) -> Sequence[Sequence[Entry]]:
    """Return as much of a table as is shown."""
    return [row[:BRIEF_TERMS] for row in rows[:BRIEF_TERMS]] if brief else rows


def first_terms(formula: Formula) -> list[str]:
    """Return as much of a formula as a brief view shows."""
    terms = list(islice(formula.terms(), BRIEF_TERMS + 1))
    if len(terms) > BRIEF_TERMS:
        terms[-1] = ELLIPSIS
    return [*map(_shortened, terms)]


def _shortened(term: str) -> str:
    def shorten(match: re.Match[str]) -> str:
        if len(match[0]) <= BRIEF_LENGTH or term.endswith("CRootOf", 0, match.start()):
            return match[0]
        if term.endswith("RootSum", 0, match.start()):
            polynomial, summand = split_root_sum(match[0][1:-1])
            summand = join_terms(first_terms(Formula(summand)))
            return f"({polynomial}, Lambda({BOUND}, {summand}), {BOUND})"
        first = next(split_terms(match[0]))
        return f"({first} + {ELLIPSIS})" if len(first) < BRIEF_LENGTH else f"({ELLIPSIS})"

    if len(term) <= BRIEF_LENGTH:
        return term
    term = re.sub(BRACKETS, shorten, term)
    return re.sub(rf"\d{{{BRIEF_LENGTH},}}", f"({ELLIPSIS})", term)


def lines_of(equation: Equation, *, brief: bool) -> list[list[str]]:
    """Return the terms of the right side, a list for each degree, and then the O(.) term."""
    texts = (as_formula(variable).text for variable in equation.by_degree)
    graded = equation.right.graded(frozenset(f"({x})" if " " in x else x for x in texts))
    terms = [*islice(graded, BRIEF_TERMS if brief else None)]
    closing = [ELLIPSIS] if next(graded, None) else []
    if isinstance(equation.remainder, Formula):
        closing.append(f"O({equation.remainder.text})")
    elif equation.remainder is not None:
        closing.append(f"O({equation.remainder})")
    degrees = [degree for degree, _ in terms]
    if degrees != sorted(degrees, reverse=True) or min(degrees) >= 0:  # else a series at infinity
        terms.sort(key=itemgetter(0))
    lines = [
        [_shortened(term) if brief else term for _, term in group]
        for _, group in groupby(terms, itemgetter(0))
    ]
    lines[-1] += closing
    return lines
