"""The result of ``dulac formal``."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from dulac.algorithms.formal.regions import SolvedRegion
from dulac.cas_backend.errors import VerificationError
from dulac.commands.formal.document import WorkedSolution
from dulac.commands.formal.linear_system import graph_of_systems
from dulac.commands.formal.problem import FormalProblem
from dulac.commands.formal.records import Node, Region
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
    def _problem(self) -> FormalProblem:
        return FormalProblem(self.model, self.order, self.terms)

    @cached_property
    def _solved(self) -> list[SolvedRegion]:
        """The series behind the result. One that was loaded repeats the reduction for them."""
        return self._problem.solve()

    def document(self) -> Iterator[Block]:
        return WorkedSolution(self, self._problem).blocks(self.graph)

    def _substitute(self) -> None:
        from dulac.commands.formal.keys import KeyCheck, require_options, stretch_of
        from dulac.commands.formal.verification import verify_region

        problem = self._problem
        require_options(self, problem)
        with problem.refusals():
            is_echelon = [verify_region(problem, stretch_of(r), r) for r in self.regions]
            try:
                KeyCheck(self, problem, self._solved).run(is_echelon)
            except VerificationError:
                if all(region.is_unique for region in self._solved):
                    raise
                # Older files hold the basis that the system leads to.
                solved = replace(problem.task, any_basis=False).regions(None)
                KeyCheck(self, problem, solved).run(is_echelon)

    def _arguments(self, attribute: str) -> list[str]:
        """The variable of the region, as in ``"regions.1.solutions"``."""
        number = attribute.removeprefix("regions.").partition(".")[0]
        return [region.variable for k, region in enumerate(self.regions) if str(k) == number]

    def to_networkx(self) -> nx.DiGraph[int]:
        """Return the transformation graph, with every series as far as it was computed.

        A node has ``system``, a `LinearSystem`. An edge has ``step``, its name, and ``matrix``,
        the T of F = T·G.
        """
        return graph_of_systems(self._problem, self._solved)

    def draw(self, path: str | os.PathLike[str]) -> None:
        """Write the graph as SVG, PNG, PDF, DOT or GraphML, by the file's suffix."""
        from dulac.commands.formal.drawing import draw_graph

        draw_graph(self, path)
