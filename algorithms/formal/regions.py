"""The formal solutions of a system in its outer region and in each inner one."""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from math import ceil

from dulac.algorithms.formal.basis import (
    Column,
    is_canonical,
    lead,
    normal_basis,
    promised,
    starts_visibly,
    without_empty_start,
)
from dulac.algorithms.formal.block import Block
from dulac.algorithms.formal.certificate import EntryEquation, confirmed_families
from dulac.algorithms.formal.enclosure import enclosed
from dulac.algorithms.formal.exact import ExactSystem
from dulac.algorithms.formal.precision import Attempt, with_enough_precision
from dulac.algorithms.formal.reduction import FormalReduction, Graph, Leaf, parting
from dulac.algorithms.formal.residual import residual
from dulac.algorithms.formal.scalar import (
    companion_sign,
    completed,
)
from dulac.algorithms.formal.scalar_route import ScalarRoute
from dulac.algorithms.formal.scales import Scales
from dulac.algorithms.formal.stretchings import close_pairs, has_pole_in_t, secular_scales
from dulac.cas_backend.errors import VerificationError
from dulac.cas_backend.fractional.laurent import PrecisionLost, PuiseuxRing
from dulac.cas_backend.fractional.puiseux import Puiseux, entries, moved, transposed
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.nonzero import certify_nonzero
from dulac.rewriting.gauge import SolutionFamily

_HIGH_ORDER = 5
"""Below this the system is solved in a few hundredths of a second, and its graph has all terms."""


@dataclass(frozen=True)
class BasisSolution:
    """exp(exponent)·t^power·entries, cut to the promised terms."""

    exponent: Puiseux
    power: Scalar
    entries: list[Puiseux]
    leaf: int


@dataclass(frozen=True)
class SolvedRegion:
    """Where t = ε^stretch·w. The graph starts from the system in w."""

    stretch: Fraction
    graph: Graph
    solutions: list[BasisSolution]
    close_pairs: set[Fraction]
    widened: bool
    """Whether it took more than one attempt. How many terms the graph has is then incidental."""
    is_unique: bool = True
    """False for a basis of one equation that its system might not lead to."""


@dataclass(frozen=True)
class Task:
    """A system and what is promised: `order` powers of ε, if there is one, and `terms` of t.

    Solutions are scaled by their `primary` entries, those that are no derivative of another.
    """

    system: ExactSystem
    order: int | None
    terms: int
    primary: Collection[int]
    any_basis: bool = True
    """Whether a large equation may have another normal basis than its system, which is slow."""

    def block(self, stretch: Fraction, attempt: Attempt) -> Block:
        """Return the system at one scale, with the attempt's margins."""
        system, orders, steepest = self.system, 1, 0
        if self.order is not None:
            orders = self.order + attempt.extra_orders
            steepest = ceil(self.scales.exponential_orders(stretch)[-1])
        ring = PuiseuxRing(system.new_field(), self.terms + attempt.extra_terms, orders + steepest)
        matrix = system.series(ring, stretch, attempt)
        return Block(moved(matrix, replace(matrix[0][0].ring, orders=orders)))

    @cached_property
    def scales(self) -> Scales:
        return Scales(self.system)

    def regions(self, progress: Callable[[int, int], None] | None) -> list[SolvedRegion]:
        found = [outer := self.region(Fraction(0))]
        if self.order is not None:
            stretches = sorted(self.stretches(outer) | self._secular_scales(outer))
            for stretch in stretches:
                if progress:
                    progress(len(found), len(stretches) + 1)
                found.append(self.region(stretch))
        return found

    def stretches(self, outer: SolvedRegion) -> set[Fraction]:
        """Return the scales of corners, close pairs and moving singularities."""
        return {*self.scales.corners(), *outer.close_pairs, *self.scales.moving_singularities()}

    def _secular_scales(self, outer: SolvedRegion) -> set[Fraction]:
        if not any(has_pole_in_t(solution.exponent) for solution in outer.solutions):
            return set()
        system = self.system

        def work(attempt: Attempt) -> set[Fraction]:
            reduction = FormalReduction(self.block(Fraction(0), attempt), attempt, system.new_field)
            families = confirmed_families(system, reduction, Fraction(0), attempt)
            return secular_scales(system, self.scales, reduction, [f.rate for f in families])

        return with_enough_precision(work, system.variable, system.small)

    def region(self, stretch: Fraction) -> SolvedRegion:
        if self.order is None and self.system.size >= _HIGH_ORDER:
            with suppress(PrecisionLost):
                if found := self._scalar_region():
                    return found
        return with_enough_precision(
            lambda attempt: self._region(stretch, attempt), self.system.variable, self.system.small
        )

    def _scalar_sign(self, block: Block) -> int | None:
        """Return the `companion_sign` of one equation of high order, without letters."""
        is_plain = self.order is None and not block.ring.field.transcendental
        return companion_sign(block) if is_plain and block.size >= _HIGH_ORDER else None

    def _scalar_region(self) -> SolvedRegion | None:
        """Solve one equation by its own recurrence, or give up."""
        attempt = Attempt(extra_terms=self.system.size + 1)
        block = self.block(Fraction(0), attempt)
        if not (sign := self._scalar_sign(block)):
            return None
        route = ScalarRoute(self.system, block, sign, self.terms, attempt)
        families = route.families(self._normal)
        is_unique = all(is_canonical(transposed(f.columns), self.primary) for f in families)
        if attempt.presumed or not (is_unique or (self.any_basis and route.is_large)):
            return None
        solutions = self._cut(route.reduction.leaves, families)
        if any(any(entries(residual(block.matrix, f))) for f in families):
            raise VerificationError("a formal solution leaves a residual")
        return SolvedRegion(Fraction(0), route.reduction.graph, solutions, set(), True, is_unique)

    def _region(self, stretch: Fraction, attempt: Attempt) -> SolvedRegion:
        system, block = self.system, self.block(stretch, attempt)
        reduction = FormalReduction(block, attempt, system.new_field)
        leaves = reduction.leaves
        families = confirmed_families(system, reduction, stretch, attempt)
        if sign := self._scalar_sign(block):
            families = [completed(f, sign, block.ring.terms) if f.rate else f for f in families]
        families = [*map(self._normal, families)]
        if attempt.presumed:
            forks = [*map(reduction.forks, leaves)]
            families = [*enclosed(system, stretch, families, forks, block.ring, self.order or 1)]
        families = self._with_zeros(leaves, families, block.ring, stretch, attempt)
        solutions = self._cut(leaves, families)
        if any(any(entries(residual(block.matrix, family))) for family in families):
            if attempt.presumed:
                raise PrecisionLost(terms=1, orders=1)
            raise VerificationError("a formal solution leaves a residual")
        rates = [family.rate for family in families]
        pairs = set() if stretch else close_pairs(leaves, rates, system.new_field)
        return SolvedRegion(stretch, reduction.graph, solutions, pairs, not attempt.is_first)

    def _cut(
        self, leaves: Sequence[Leaf], families: Sequence[SolutionFamily]
    ) -> list[BasisSolution]:
        """Keep the promised terms, or find all that is lacking for the next attempt."""
        solutions, lacks = [], []
        for leaf, family in zip(leaves, families, strict=True):
            exponent = self._exponent(family.rate, leaf, leaves)
            for column in zip(*family.columns, strict=True):
                solutions.append(BasisSolution(exponent, family.power, [], leaf.node))
                for entry in column:
                    try:
                        solutions[-1].entries.append(promised(entry, self.order, self.terms))
                    except PrecisionLost as lost:
                        lacks.append((lost.terms, lost.orders))
        if lacks:
            terms, orders = map(max, zip(*lacks, strict=True))
            raise PrecisionLost(terms=terms, orders=orders)
        for solution in solutions:
            firsts = (entry.level(entry.low) for entry in solution.entries if entry)
            for level in filter(None, (*solution.exponent.levels.values(), *firsts)):
                certify_nonzero(level.first_term()[2])
        return solutions

    def _normal(self, family: SolutionFamily) -> SolutionFamily:
        basis = normal_basis(transposed(family.columns), self.primary, self.order or 1)
        return replace(family, columns=transposed(basis))

    def _with_zeros(
        self,
        leaves: Sequence[Leaf],
        families: list[SolutionFamily],
        ring: PuiseuxRing,
        stretch: Fraction,
        attempt: Attempt,
    ) -> list[SolutionFamily]:
        """Decide the levels that show nothing at the start of an entry, and whole such entries."""
        equations = [
            EntryEquation(self.system, i, ring, stretch)
            for i in range(self.system.size)
            if not all(starts_visibly(x) for f in families for x in f.columns[i])
        ]
        size = self.system.size
        is_narrow = attempt.extra_terms < size - 1 and attempt.is_first
        is_narrow |= attempt.extra_terms < 2 * size < attempt.degree and size >= _HIGH_ORDER
        if equations and not self.order and is_narrow:
            # The k-th derivative of a series that is 1 + O(tⁿ) begins n − k terms later, and a
            # shearing may cost as many again. That is the usual cause, and far cheaper than the
            # degree of the coefficients.
            columns = (column for f in families for column in transposed(f.columns))
            chain = max(map(_latest_start, columns)) if size >= _HIGH_ORDER else 0
            raise PrecisionLost(terms=ceil(max(size - 2, chain) / 2))
        # Terms of t come first: they are cheaper than those of ε, and more often what is missing.
        settled = [_without_empty_starts(family, attempt) for family in families]
        for equation in equations:
            equation.confirm_starts(leaves, families, self.order or 0, attempt)
        return [*map(self._with_whole_zeros, settled)]

    def _with_whole_zeros(self, family: SolutionFamily) -> SolutionFamily:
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


def _latest_start(column: Column) -> int:
    """Guess how late an entry begins, if those that show nothing go on as the others do.

    So it is along a chain of couplings, where each link costs the same powers of t.
    """
    starts = sorted({x.level(x.low).low for x in column if x and starts_visibly(x)})
    hidden = sum(not starts_visibly(x) for x in column)
    if len(starts) < 3 or len({b - a for a, b in pairwise(starts)}) > 1:
        return 0
    return ceil((starts[-1] - starts[0] + hidden * (starts[1] - starts[0])) / column[0].ring.root)


def _without_empty_starts(family: SolutionFamily, attempt: Attempt) -> SolutionFamily:
    columns = []
    for column in transposed(family.columns):
        first = lead(column)
        assert first is not None
        columns.append([without_empty_start(x, attempt, first.power) for x in column])
    return replace(family, columns=transposed(columns))
