"""The formal reduction: Barkatou and Maddah's Algorithm 2, with the base case in the same loop.

A round shears to the exponential order in ε and makes the leading matrix's own leading term in t
not nilpotent. That constant matrix has either one eigenvalue, and the trace is shifted away, or
several, and the system splits. A block without a trace has several, so there are at most 2n − 1
rounds with a pole in ε, and as many with one in t alone.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from dulac.algorithms.formal.block import Block, Move
from dulac.algorithms.formal.frobenius import frobenius
from dulac.algorithms.formal.precision import Attempt
from dulac.algorithms.formal.shearing import reduce_leading, reduce_rank
from dulac.algorithms.formal.splitting import NewField, split
from dulac.cas_backend.fractional.puiseux import Puiseux, diagonal, from_levels
from dulac.cas_backend.numbers.matrix import characteristic_polynomial
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.rewriting.gauge import EigenvalueShift, SolutionFamily
from dulac.rewriting.graph import TransformationGraph

Graph = TransformationGraph[Block, SolutionFamily]
Branches = Callable[[Block, Attempt], list[list[Move]]]
"""A step of the caller's choice: the moves to each of the systems that it leads to."""
Plan = Sequence[tuple[Branches, int]]
"""Such steps in a row, each with the branch on which the next is taken."""


@dataclass(frozen=True)
class Fork:
    """A splitting: the exponents' θ-derivatives in its blocks first differ in ε^level·t^power."""

    child: int
    level: Fraction
    power: Fraction


@dataclass(frozen=True)
class Leaf:
    """A node with the system θG = λ·G, and what happened on the way to it."""

    node: int = 0
    forks: tuple[Fork, ...] = ()
    regular_from: int | None = None
    """The first node without a pole in ε. Its solutions share their exponent's poles in ε."""


class FormalReduction:
    """Grows the graph of a system, down to leaves whose solutions are powers of t.

    It begins with the steps of `plan`.
    """

    def __init__(
        self, block: Block, attempt: Attempt, new_field: NewField, plan: Plan = ()
    ) -> None:
        self.graph: Graph = TransformationGraph(block)
        self.leaves: list[Leaf] = []
        self._attempt, self._new_field = attempt, new_field
        way = Leaf()
        for branches, chosen in plan:
            block = self.graph.systems[way.node]
            if way.regular_from is None and not block.rank:
                way = replace(way, regular_from=way.node)
            ways = [self._follow(way, moves)[0] for moves in branches(block, attempt)]
            if len(ways) > 1:
                ways = [_forked(onward, block, *block.leading_place()) for onward in ways]
            way = ways.pop(chosen)
            for other in ways:
                self._reduce(other)
        self._reduce(way)

    def family(self, leaf: Leaf) -> SolutionFamily:
        """Return the solutions of a leaf, composed along its path."""
        block = self.graph.systems[leaf.node]
        unit = from_levels({0: diagonal(block.ring.one, block.size)})
        own = SolutionFamily(Puiseux(block.ring, {}), block.coefficient(0, 0)[0][0], unit)
        return self.graph.compose(leaf.node, own)

    def forks(self, leaf: Leaf) -> list[Fork]:
        """Return, for each solution with another exponent, the splitting that parts it."""
        partings = ((parting(leaf, other), other) for other in self.leaves)
        sizes = ((fork, self.graph.systems[other.node].size) for fork, other in partings)
        return [fork for fork, size in sizes if fork for _ in range(size)]

    def _follow(self, way: Leaf, moves: list[Move]) -> tuple[Leaf, Block]:
        node = way.node
        for step, block in moves:
            node = self.graph.add(node, step, block)
        return replace(way, node=node), self.graph.systems[node]

    def _reduce(self, way: Leaf) -> None:
        block, rank = self.graph.systems[way.node], 0
        if way.regular_from is None:
            if block.size == 1 and block.matrix[0][0].low < 0:
                way, block = self._follow(way, [shift_eigenvalues(block, -1)])
            moves, rank = reduce_rank(block, self._attempt)
            way, block = self._follow(way, moves)
            way = way if rank else replace(way, regular_from=way.node)
        moves, pole = reduce_leading(block, -rank, self._attempt)
        way, block = self._follow(way, moves)
        if not rank and not pole:
            for move in frobenius(block, self._new_field, self._attempt.base_terms):
                self.leaves.append(self._follow(way, [move])[0])
        elif has_one_eigenvalue(block, -rank, -pole):
            self._reduce(self._follow(way, [shift_eigenvalues(block, -rank)])[0])
        else:
            for move in split(block, -rank, -pole, self._new_field):
                self._reduce(_forked(self._follow(way, [move])[0], block, -rank, -pole))


def _forked(way: Leaf, block: Block, level: int, power: int) -> Leaf:
    fork = Fork(way.node, Fraction(level, block.ring.small_root), Fraction(power, block.ring.root))
    return replace(way, forks=(*way.forks, fork))


def parting(a: Leaf, b: Leaf) -> Fork | None:
    """Return the splitting that separates two leaves, if their exponents differ."""
    return next((x for x, y in zip(a.forks, b.forks, strict=False) if x != y), None)


def has_one_eigenvalue(block: Block, level: int, power: int) -> bool:
    polynomial = characteristic_polynomial(block.coefficient(level, power))
    centred = polynomial.shifted(-polynomial[block.size - 1] / block.size)
    return centred == Polynomial(polynomial.field, [0] * block.size + [1])


def shift_eigenvalues(block: Block, level: int) -> Move:
    """Take the mean of the diagonal's poles in ε out; at level 0, of its poles in t."""
    matrix = [list(row) for row in block.matrix]
    mean = Puiseux.sum(block.ring, (row[i] for i, row in enumerate(matrix)))
    mean = mean.scaled(Fraction(1, block.size))
    rate = mean.below(0) if level else Puiseux.of(mean.level(0).below(0))
    for i, row in enumerate(matrix):
        row[i] = row[i].without(rate.levels) if level and block.size == 1 else row[i] - rate
    return EigenvalueShift(rate), Block(matrix)
