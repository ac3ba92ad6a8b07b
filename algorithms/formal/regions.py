"""The formal solutions of a system in its outer region and in each inner one."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from math import ceil

from dulac.algorithms.formal.basis import (
    lead,
    normal_basis,
    promised,
    starts_visibly,
    without_blind_start,
)
from dulac.algorithms.formal.block import Block
from dulac.algorithms.formal.certificate import EntryEquation, confirmed_families
from dulac.algorithms.formal.exact import ExactSystem
from dulac.algorithms.formal.polygon import corners, exponential_orders, moving_zeros
from dulac.algorithms.formal.precision import Attempt, with_enough_precision
from dulac.algorithms.formal.reduction import Graph, Leaf, Reduction
from dulac.algorithms.formal.residual import residual
from dulac.algorithms.formal.stretchings import close_pairs, parting
from dulac.cas_backend.errors import VerificationError
from dulac.cas_backend.fractional.laurent import PrecisionLost, PuiseuxRing
from dulac.cas_backend.fractional.puiseux import Puiseux, entries, moved, transposed
from dulac.cas_backend.numbers.field import Scalar
from dulac.rewriting.gauge import Family

_MOST_REGIONS_PER_UNKNOWN = 4


@dataclass(frozen=True)
class Solution:
    """exp(exponent)·t^power·entries, cut to the promised terms."""

    exponent: Puiseux
    power: Scalar
    entries: list[Puiseux]
    leaf: int


@dataclass(frozen=True)
class Region:
    """Where t = ε^stretch·w. The graph starts from the system in w."""

    stretch: Fraction
    graph: Graph
    solutions: list[Solution]
    close_pairs: set[Fraction]


@dataclass(frozen=True)
class Task:
    """A system and what is promised: `order` powers of ε, if there is one, and `terms` of t.

    Solutions are scaled by their `primary` entries, those that are no derivative of another.
    """

    system: ExactSystem
    order: int | None
    terms: int
    primary: Collection[int]

    def block(self, stretch: Fraction, attempt: Attempt) -> Block:
        """Return the system at one scale, with the attempt's margins."""
        system, orders, steepest = self.system, 1, 0
        if self.order is not None:
            orders = self.order + attempt.extra_orders
            steepest = ceil(exponential_orders(system.support, stretch)[-1])
        ring = PuiseuxRing(system.new_field(), self.terms + attempt.extra_terms, orders + steepest)
        matrix = system.series(ring, stretch, attempt)
        return Block(moved(matrix, replace(matrix[0][0].ring, orders=orders)))

    def regions(self, progress: Callable[[int, int], None] | None) -> list[Region]:
        found = [self.region(Fraction(0))]
        if self.order is not None:
            ruled = {*corners(self.system.support), *found[0].close_pairs}
            poles = sorted(moving_zeros(self.system.pole_support) - ruled)
            room = max(0, _MOST_REGIONS_PER_UNKNOWN * self.system.size - len(ruled) - 1)
            stretches = sorted([*ruled, *poles[:room]])
            for stretch in stretches:
                if progress:
                    progress(len(found), len(stretches) + 1)
                found.append(self.region(stretch))
        return found

    def region(self, stretch: Fraction) -> Region:
        return with_enough_precision(
            lambda attempt: self._region(stretch, attempt), self.system.variable, self.system.small
        )

    def _region(self, stretch: Fraction, attempt: Attempt) -> Region:
        system, block = self.system, self.block(stretch, attempt)
        reduction = Reduction(block, attempt, system.new_field)
        leaves = reduction.leaves
        families = [*map(self._normal, confirmed_families(system, reduction, stretch, attempt))]
        families = self._with_zeros(leaves, families, block.ring, stretch, attempt)
        solutions = self._cut(leaves, families)
        if any(any(entries(residual(block.matrix, family))) for family in families):
            if attempt.presumed:
                raise PrecisionLost(terms=1, orders=1)
            raise VerificationError("a formal solution leaves a residual")
        rates = [family.rate for family in families]
        pairs = set() if stretch else close_pairs(leaves, rates, system.new_field)
        return Region(stretch, reduction.graph, solutions, pairs)

    def _cut(self, leaves: Sequence[Leaf], families: Sequence[Family]) -> list[Solution]:
        """Keep the promised terms, or find all that is lacking for the next attempt."""
        solutions, lacks = [], []
        for leaf, family in zip(leaves, families, strict=True):
            exponent = self._exponent(family.rate, leaf, leaves)
            for column in zip(*family.columns, strict=True):
                solutions.append(Solution(exponent, family.power, [], leaf.node))
                for entry in column:
                    try:
                        solutions[-1].entries.append(promised(entry, self.order, self.terms))
                    except PrecisionLost as lost:
                        lacks.append((lost.terms, lost.orders))
        if lacks:
            terms, orders = map(max, zip(*lacks, strict=True))
            raise PrecisionLost(terms=terms, orders=orders)
        return solutions

    def _normal(self, family: Family) -> Family:
        basis = normal_basis(transposed(family.columns), self.primary, self.order or 1)
        return replace(family, columns=transposed(basis))

    def _with_zeros(
        self,
        leaves: Sequence[Leaf],
        families: list[Family],
        ring: PuiseuxRing,
        stretch: Fraction,
        attempt: Attempt,
    ) -> list[Family]:
        """Decide the levels that show nothing at the start of an entry, and whole such entries."""
        dropped = attempt.presumed  # a level that was dropped earlier may belong to any entry
        equations = [
            EntryEquation(self.system, i, ring, stretch)
            for i in range(self.system.size)
            if dropped or not all(starts_visibly(x) for f in families for x in f.columns[i])
        ]
        # Terms of t come first: they are cheaper than those of ε, and more often what is missing.
        settled = [_without_blind_starts(family, attempt) for family in families]
        for equation in equations:
            equation.confirm_starts(leaves, families, self.order or 0, attempt)
        settled = [*map(self._with_whole_zeros, settled)]
        for equation in equations if dropped and self.order else ():
            equation.confirm_terms(settled)
        return settled

    def _with_whole_zeros(self, family: Family) -> Family:
        columns = []
        for column in transposed(family.columns):
            first = lead(column)
            assert first is not None
            end = first.level + (self.order or 1) * family.ring.small_root
            columns.append([x if x else x.below(end) for x in column])
        return replace(family, columns=transposed(columns))

    def _exponent(self, rate: Puiseux, leaf: Leaf, leaves: Sequence[Leaf]) -> Puiseux:
        """Integrate the promised terms, and those that tell this exponent from the others."""
        ring, levels = rate.ring, {}
        forks = [fork for other in leaves if (fork := parting(leaf, other))]
        for k, level in rate.levels.items():
            end = level.low + self.terms * ring.root if k else 0
            for fork in forks:
                if fork.level * ring.small_root == k:
                    end = max(end, int(fork.power * ring.root) + 1)
            cut = level.below(end)
            is_whole = level.is_exact and level.high < end
            levels[k] = (cut if is_whole else cut.truncated(end)).antiderivative()
        return Puiseux(ring, levels)


def _without_blind_starts(family: Family, attempt: Attempt) -> Family:
    columns = []
    for column in transposed(family.columns):
        first = lead(column)
        assert first is not None
        columns.append([without_blind_start(x, attempt, first.power) for x in column])
    return replace(family, columns=transposed(columns))
