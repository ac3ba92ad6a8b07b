"""Short names for the roots of polynomials, in text and LaTeX."""

import re
from collections.abc import Iterable, Iterator

from dulac.cas_backend.spelling import fresh_name
from dulac.results.contents import Contents
from dulac.results.document import Block, Equation, Paragraph
from dulac.results.formula import Formula
from dulac.results.syntax import NAME, replace_bound, replace_roots


class ShortNames:
    """Replaces each ``CRootOf`` by a name, and each ``RootSum`` by ``sum_r(...)``."""

    def __init__(self, result: Contents) -> None:
        taken = {*result.names, *re.findall(NAME, result.equations)}
        self._stem = next(
            (
                stem
                for stem in ("r", "s", "rho")
                if not any(re.fullmatch(rf"{stem}_?\d*", name) for name in taken)
            ),
            fresh_name("root", taken) + "_",
        )
        self._names: dict[tuple[str, int | None], str] = {}
        self._unexplained: list[Paragraph] = []

    def shorten(self, text: str) -> str:
        return replace_roots(text, self._name, self._sum)

    def explained(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """Pass the blocks on, with a "where" after those whose rendering brought in new names."""
        for block in blocks:
            if not isinstance(block, Equation):
                yield from self._explanations()
            yield block
        yield from self._explanations()

    def _explanations(self) -> Iterator[Paragraph]:
        while self._unexplained:
            clauses, self._unexplained = self._unexplained, []
            parts = [part for clause in clauses for part in ("; ", *clause.parts)]
            yield Paragraph("Here ", *parts[1:], ".")

    def _sum(self, polynomial: str, summand: str) -> str:
        name = self._name(polynomial, None)
        return f"sum_{name}({replace_bound(self.shorten(summand), name)})"

    def _name(self, polynomial: str, index: int | None) -> str:
        if (polynomial, index) not in self._names:
            name = self._names[polynomial, index] = f"{self._stem}{len(self._names) + 1}"
            equation = Formula(replace_bound(self.shorten(polynomial), name))
            if index is None:
                clause = Paragraph("the sum over ", Formula(name), " takes all roots of ", equation)
            else:
                value = Formula(_rounded_root(polynomial, index))
                clause = Paragraph(Formula(name), " is the root of ", equation, " near ", value)
            self._unexplained.append(clause)
        return self._names[polynomial, index]


def _rounded_root(polynomial: str, index: int) -> str:
    from dulac.results.algebraic import root_parts

    value = complex(*map(float, root_parts(polynomial, index)))
    if not value.imag:
        return f"{value.real:.10g}"
    if not value.real:
        return f"{value.imag:.10g}*I"
    return f"{value.real:.10g} {'-' if value.imag < 0 else '+'} {abs(value.imag):.10g}*I"
