"""The result of ``dulac formal``."""

from __future__ import annotations

import os
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

from dulac.cas_backend.errors import VerificationError
from dulac.commands.formal.linear_system import walkable_graph
from dulac.commands.formal.problem import Problem
from dulac.commands.formal.records import Node, Region
from dulac.commands.formal.telling import Teller
from dulac.commands.formal.verification import verify_region
from dulac.results import Block, Data, Expression, Name, Result

if TYPE_CHECKING:
    import networkx as nx


class FormalSolutions(Result):
    """A full set of formal solutions in each region, with the graph that they came from."""

    kind = "formal"

    small: Name | None
    order: int | None
    terms: int
    regions: list[Region]
    nonzero: list[Expression]
    graph: Data
    """The transformation graph in networkx's node-link form."""
    systems: list[Node]
    """The first terms of the graph's systems, by node."""

    @cached_property
    def _problem(self) -> Problem:
        return Problem(self.model, self.order, self.terms)

    def document(self) -> Iterator[Block]:
        return Teller(self, self._problem).blocks(self.graph)

    def _substitute(self) -> None:
        with self._problem.refusals():
            if not self.regions or self.regions[0].stretch != 0:
                raise VerificationError("the outer region is missing")
            for region in self.regions:
                stored = region.stored
                stretch = Fraction(stored["stretch"].text)
                verify_region(
                    self._problem, stretch, stored["exponential_parts"], stored["solutions"]
                )

    def _arguments(self, attribute: str) -> list[str]:
        """The variable of the region, as in ``"regions.1.solutions"``."""
        number = attribute.removeprefix("regions.").partition(".")[0]
        return [region.variable for k, region in enumerate(self.regions) if str(k) == number]

    def to_networkx(self) -> nx.DiGraph[int]:
        """Return the transformation graph, with every series as far as it was computed.

        A node has ``system``, a `LinearSystem`. An edge has ``step``, its name, and ``matrix``,
        the T of F = T·G. The series are not stored, so each call repeats the reduction.
        """
        return walkable_graph(self._problem)

    def draw(self, path: str | os.PathLike[str]) -> None:
        """Write the graph as SVG, PNG, PDF, DOT or GraphML, by the file's suffix."""
        from dulac.commands.formal.drawing import draw_graph

        draw_graph(self, path)
