"""One equation of high order: a graph with few terms, and solutions from `scalar` at its leaves."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cache
from math import ceil

from dulac.algorithms.formal.basis import Column, promised
from dulac.algorithms.formal.block import Block
from dulac.algorithms.formal.exact import ExactSystem
from dulac.algorithms.formal.precision import Attempt
from dulac.algorithms.formal.reduction import FormalReduction, Leaf
from dulac.algorithms.formal.scalar import ScalarEquation, completed, pole_order, steepest_slope
from dulac.cas_backend.fractional.laurent import PrecisionLost, PuiseuxRing
from dulac.cas_backend.fractional.puiseux import Puiseux, moved, transposed
from dulac.rewriting.gauge import SolutionFamily

_SHOWN = 3
"""The powers of t that the graph has beyond what it must: all that a result shows of it."""
_LARGE = 200
"""From this product of the order and the degree on, the system would take seconds."""

Normalise = Callable[[SolutionFamily], SolutionFamily]


class ScalarRoute:
    """`block` is the companion system. Whatever cannot be done raises `PrecisionLost`."""

    def __init__(
        self, system: ExactSystem, block: Block, sign: int, terms: int, attempt: Attempt
    ) -> None:
        self._system, self._sign, self._terms, self._attempt = system, sign, terms, attempt
        self._block, self._pole = block, pole_order(block, sign)
        self._wider = cache(lambda width: self._series(width, width))
        self.is_large = block.size * (attempt.degree + self._pole) >= _LARGE
        self.reduction = self._reduced()

    def _series(self, known: int, width: int) -> Block:
        ring = PuiseuxRing(self._system.new_field(), known)
        matrix = self._system.series(ring, Fraction(0), self._attempt)
        return Block(moved(matrix, replace(matrix[0][0].ring, terms=width)))

    def _reduced(self) -> FormalReduction:
        system, attempt = self._system, self._attempt
        if not self._pole:
            return FormalReduction(self._series(_SHOWN, _SHOWN), attempt, system.new_field)
        attempt.base_terms = self._terms + _SHOWN
        slope = ceil(steepest_slope(self._block, self._sign))
        # Shearing a block of several slopes costs terms, more where the poles are high.
        for spare in (0, system.size, 3 * system.size, 3 * system.size + 2 * self._pole):
            with suppress(PrecisionLost):
                short = self._series(*(self._terms + spare + 1 + p for p in (self._pole, slope)))
                return FormalReduction(short, attempt, system.new_field)
        raise PrecisionLost(terms=1)

    def families(self, normalise: Normalise) -> list[SolutionFamily]:
        """Return those of the leaves, with the promised terms."""
        return [self._family(leaf, normalise) for leaf in self.reduction.leaves]

    def _family(self, leaf: Leaf, normalise: Normalise) -> SolutionFamily:
        end = self.reduction.graph.systems[leaf.node]
        if self._pole and (family := self.reduction.family(leaf)).rate:
            return self._cut(normalise(completed(family, self._sign, self._terms + end.size - 1)))
        width = self._block.ring.terms
        # A derivative may begin as late as the coefficients' last terms.
        while width < self._terms + self._attempt.degree + 2 * self._system.size:
            with suppress(PrecisionLost):
                return self._cut(normalise(self._by_recurrence(width, end)))
            width += width // 2
        return self._cut(normalise(self._by_recurrence(width, end)))

    def _cut(self, family: SolutionFamily) -> SolutionFamily:
        if not all(entry for row in family.columns for entry in row):
            raise PrecisionLost(terms=1)
        columns = [[promised(x, None, self._terms) for x in row] for row in family.columns]
        return replace(family, columns=columns)

    def _by_recurrence(self, width: int, end: Block) -> SolutionFamily:
        """Return the solutions of a leaf that has no exponential."""
        block = self._block if width == self._block.ring.terms else self._wider(width)
        ring = replace(end.ring, terms=width, root=1)
        equation, columns = ScalarEquation(block, self._sign, ring), list[Column]()
        for k in range(end.ring.root):  # a shearing may have moved the leaf's exponent by a root
            power = end.coefficient(0, 0)[0][0] + Fraction(k, end.ring.root)
            # Only the derivatives of a whole power lose their first terms.
            is_whole = (number := power.as_rational()) is not None and number.denominator == 1
            is_short = not is_whole and block is self._block
            if columns := [*equation.columns(power, self._terms if is_short else ring.terms)]:
                break
        if len(columns) != end.size:
            raise PrecisionLost(terms=1)
        return SolutionFamily(Puiseux(ring, {}), power, transposed(columns))
