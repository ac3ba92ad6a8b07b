"""A node of the transformation graph."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import chain

import networkx as nx

from dulac.cas_backend.fractional.laurent import PuiseuxRing
from dulac.cas_backend.fractional.puiseux import PuiseuxMatrix, entries, level_of
from dulac.cas_backend.numbers.matrix import Matrix
from dulac.rewriting.gauge import LinearStep


@dataclass(frozen=True)
class Block:
    """The system θF = matrix·F."""

    matrix: PuiseuxMatrix

    @property
    def ring(self) -> PuiseuxRing:
        return self.matrix[0][0].ring

    @property
    def size(self) -> int:
        return len(self.matrix)

    def lowest_powers(self) -> dict[int, int]:
        """Return the lowest power of t that shows at each power of ε."""
        lowest: dict[int, int] = {}
        for entry in entries(self.matrix):
            for k, level in entry.levels.items():
                if level:
                    lowest[k] = min(level.low, lowest.get(k, level.low))
        return lowest

    def leading_place(self) -> tuple[int, int]:
        """Return the powers of ε and t of the leading constant matrix."""
        lowest = self.lowest_powers()
        level = min([0, *lowest])
        return level, lowest.get(level, 0)

    @property
    def rank(self) -> Fraction:
        """The order h of the pole in ε."""
        return Fraction(-min([0, *self.lowest_powers()]), self.ring.small_root)

    @property
    def restraining_index(self) -> Fraction:
        """The greatest σ ≤ 0 for which the known terms are tᵖ times a series in t and t^σ·ε."""
        lowest = self.lowest_powers()
        first = min(lowest, default=0)
        slopes = (Fraction(b - lowest[first], k - first) for k, b in lowest.items() if k > first)
        return min([Fraction(0), *slopes]) * self.ring.small_root / self.ring.root

    def coefficient(self, level: int, power: int) -> Matrix:
        """Return the constant matrix that multiplies ε^level·t^power."""
        return [[x.coefficient(power) for x in row] for row in level_of(self.matrix, level)]

    def reached_from(self, start: Matrix) -> list[int]:
        """Return the entries that can differ from zero in solutions that begin like `start`."""
        sources = [i for i, row in enumerate(start) if any(row)]
        return sorted(chain.from_iterable(nx.bfs_layers(self._couplings, sources)))

    @cached_property
    def _couplings(self) -> "nx.DiGraph[int]":
        """An edge leads from each entry to those whose derivative holds it."""
        rows = enumerate(self.matrix)
        graph: nx.DiGraph[int] = nx.DiGraph()
        graph.add_nodes_from(range(self.size))
        graph.add_edges_from((j, i) for i, row in rows for j, x in enumerate(row) if not x.is_zero)
        return graph


Move = tuple[LinearStep, Block]
"""A step and the system that it leads to."""
