"""Whether the terms of a series, through some power, begin a solution.

The size of the residual alone does not tell: at a singular point, the terms that are left out
reach down into it. So they are unknowns, the *tail*. The equations are linearised about the
claimed terms, and the claim holds if some tail cancels every power of the residual that neither a
later term nor the square of the tail can reach.
"""

from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from math import ceil
from typing import NamedTuple

from dulac.algorithms.checking.sparse import sparsest
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.fractional.laurent import PrecisionLost, PuiseuxRing
from dulac.cas_backend.fractional.log_power import (
    PLAIN,
    Expansion,
    Front,
    LogPowerAlgebra,
    Shape,
    order_of,
    terms_in,
)
from dulac.cas_backend.fractional.puiseux_expansion import NoPuiseuxSeries, RootNeeded
from dulac.cas_backend.numbers.bridge import to_expr, to_scalar
from dulac.cas_backend.numbers.field import Field, Scalar
from dulac.cas_backend.symbolic import Expr, se

_MOST_ATTEMPTS = 4
_FINEST_ROOT = 120
_LOWEST_POWER = -64

Remainders = Mapping[int, int | Fraction]
"""The power in the closing O(...) of some lines."""
_Lines = Mapping[int, Expansion]
_Terms = dict[tuple[int, Shape], Scalar]


@dataclass(frozen=True)
class ClaimedSolution:
    """Formulas for some unknowns of x' = f(x, t), by place; the others are their derivatives."""

    time: str
    unknowns: Sequence[str]
    right_sides: Sequence[Expr]
    lines: Mapping[int, Expr]
    derived: Mapping[int, int]
    """The place of each other unknown's antiderivative, which is a line or is listed before it."""


class WrongTerm(NamedTuple):
    place: int
    power: Fraction
    monomial: Expr
    claimed: Scalar
    expected: Scalar | None
    """None where no coefficient helps. Then the term is one of the residual of this equation."""
    residual: Scalar | None = None


def first_wrong_terms(
    field: Field, claim: ClaimedSolution, point: Expr, order: int, remainders: Remainders
) -> list[WrongTerm]:
    """Check through a power of t − point, or of 1/t; a line with a remainder, only below that."""
    terms, root, attempts = max(order, 0) + 8, 1, 0
    while attempts < _MOST_ATTEMPTS and root <= _FINEST_ROOT:
        ends = {j: ceil(remainders.get(j, order + 1) * root) for j in claim.lines}
        reach = {j: min(order * root, end - 1) for j, end in ends.items()}
        try:
            return _Check(PuiseuxRing(field, terms, root=root), claim, point, reach).run()
        except RootNeeded as finer:
            root *= finer.root
        except PrecisionLost as lost:
            terms, attempts = 2 * terms + lost.terms, attempts + 1
        except NoPuiseuxSeries as error:
            raise InputError(
                f"{error.term!s:.120} has no series in powers and logarithms of {claim.time} at "
                "the point; choose another with --at, or check an exact solution without --order"
            ) from None
    raise InputError(
        f"the claim cannot be compared as a series in {claim.time}: its terms through this order "
        "leave the equations undetermined; raise --order, or check an exact solution without it"
    )


class _TooFewTerms(Exception):
    """The equations cannot be expanded about so short a series."""


class _Check:
    def __init__(
        self, ring: PuiseuxRing, claim: ClaimedSolution, point: Expr, reach: Mapping[int, int]
    ) -> None:
        self.ring, self.claim, self.point, self.reach = ring, claim, point, reach
        self.algebra, self.infinite = LogPowerAlgebra(ring), point == se.oo
        if self.infinite:
            self.time = ring.monomial(1, -ring.root)
        else:
            self.time = ring.monomial(1, ring.root) + ring.monomial(to_scalar(ring.field, point))
        self.equations = [i for i in range(len(claim.unknowns)) if i not in claim.derived.values()]
        slopes = {
            (i, m): claim.right_sides[i].diff(se.Symbol(name))
            for i in self.equations
            for m, name in enumerate(claim.unknowns)
        }
        self.slopes = {pair: slope for pair, slope in slopes.items() if slope != 0}

    def run(self) -> list[WrongTerm]:
        expansions = self.algebra.expand(self.claim.lines.values(), self._bindings({}))
        lines = dict(zip(self.claim.lines, expansions, strict=True))
        top = max(self.reach.values())
        try:
            if not self._solve(lines, top)[1]:
                return []
        except _TooFewTerms as error:
            raise error.__cause__ or error from None

        def fails(power: int) -> bool:
            try:
                return bool(self._solve(lines, power)[1])
            except _TooFewTerms:
                return False

        low = min(0, top, *(series.low for x in expansions for series in x.values())) - 1
        while fails(low) and low > _LOWEST_POWER * self.ring.root:
            low *= 2
        power = low + bisect_left(range(low, top), True, key=fails)
        return self._mend(lines, power)

    def _bindings(self, states: _Lines) -> dict[str, Expansion]:
        named = {self.claim.unknowns[k]: state for k, state in states.items()}
        return named | {self.claim.time: {PLAIN: self.time}}

    def _expand(self, expressions: Iterable[Expr], states: _Lines) -> list[Expansion]:
        try:
            return self.algebra.expand(expressions, self._bindings(states))
        except (PrecisionLost, NoPuiseuxSeries) as error:
            raise _TooFewTerms from error

    def _derivative(self, expansion: Expansion) -> Expansion:
        sign = -1 if self.infinite else 1
        return self.algebra.scaled(self.algebra.theta(expansion), sign, -sign * self.ring.root)

    def _states(self, lines: _Lines) -> dict[int, Expansion]:
        states = {j: lines.get(j, {}) for j in self.claim.lines}
        for place, source in self.claim.derived.items():
            states[place] = self._derivative(states[source])
        return states

    def _residual(self, states: _Lines, rights: Mapping[int, Expansion]) -> dict[int, Expansion]:
        algebra = self.algebra
        return {
            i: algebra.sum([self._derivative(states[i]), algebra.scaled(rights[i], -1)])
            for i in self.equations
        }

    def _linear(
        self, jacobian: Mapping[tuple[int, int], Expansion], lines: _Lines
    ) -> dict[int, Expansion]:
        algebra, states = self.algebra, self._states(lines)
        rights = {
            i: algebra.sum(
                algebra.multiply(x, states[m]) for (k, m), x in jacobian.items() if k == i
            )
            for i in self.equations
        }
        return self._residual(states, rights)

    def _solve(self, lines: _Lines, power: int, *, mending: bool = False) -> tuple[_Terms, _Terms]:
        """Cut the lines after a power, and return the tail and what it leaves of the residual.

        When `mending`, the tail begins at that power, and changes as few terms there as it can.
        """
        ring, algebra = self.ring, self.algebra
        ends = {j: min(power, reach) + 1 for j, reach in self.reach.items()}
        starts = {j: min(end, power) if mending else end for j, end in ends.items()}
        cut = {
            j: algebra.sum({f: s.below(ends[j])} for f, s in x.items()) for j, x in lines.items()
        }
        states = self._states(cut)
        rights = (self.claim.right_sides[i] for i in self.equations)
        values = zip(self.equations, self._expand(rights, states), strict=True)
        residual = self._residual(states, dict(values))
        if not any(residual.values()):
            return {}, {}
        fronts = [*dict.fromkeys(f for x in (*lines.values(), *residual.values()) for f in x)]

        def unknown_from(offset: int) -> dict[int, Expansion]:
            return {j: dict.fromkeys(fronts, ring.blind(k + offset)) for j, k in starts.items()}

        blurred = self._states({j: algebra.sum([cut[j], x]) for j, x in unknown_from(0).items()})
        slopes = self._expand(self.slopes.values(), blurred)
        if any(slope.keys() - {PLAIN} for slope in slopes):
            raise InputError(
                "terms with exponentials or irrational powers multiply each other here, so they "
                f"cannot be ordered by powers of {self.claim.time}; check an exact solution "
                "without --order"
            )
        jacobian = dict(zip(self.slopes, slopes, strict=True))
        depth = self._singularity(slopes, fronts)
        length = 2 * len(states) * depth + len(self.claim.derived) * ring.root + int(mending)
        length += max(starts.values()) - min(starts.values())
        if length > ring.width:
            raise ring.lacking(length - ring.width)
        held = {(j, shape) for j, x in cut.items() for shape, _ in terms_in(x)}
        shown = [shape for x in (*cut.values(), *residual.values()) for shape, _ in terms_in(x)]
        logs = max((shape[2] for shape in shown), default=0) + (len(states) if depth else 1)
        columns = [
            (j, (front, start + k, log))
            for j, start in starts.items()
            for k, log, front in product(range(length), range(logs + 1), fronts)
        ]
        columns.sort(key=lambda column: column not in held)
        images = {
            (j, shape): self._linear(jacobian, {j: {shape[0]: ring.monomial(1, *shape[1:])}})
            for j, shape in columns
        }
        reaches = [self._linear(jacobian, unknown_from(length)), *images.values()]
        window = {i: min(order_of(rows[i]) for rows in reaches) for i in self.equations}
        if (lacking := max(window[i] - order_of(x) for i, x in residual.items() if x)) > 0:
            raise ring.lacking(lacking)

        def visible(rows: Mapping[int, Expansion]) -> _Terms:
            return {(i, s): c for i, x in rows.items() for s, c in terms_in(x, window[i])}

        free = {(j, shape) for j, shape in columns if shape[1] >= ends[j]}
        tail, unmet = sparsest({c: visible(x) for c, x in images.items()}, visible(residual), free)
        return {column: -c for column, c in tail.items() if column not in free}, unmet

    def _singularity(self, slopes: Sequence[Expansion], fronts: Sequence[Front]) -> int:
        """Return by how many steps the linearised equations are worse than regular."""
        regular = 2 * self.ring.root * self.infinite
        poles = (regular - series.low for slope in slopes for series in slope.values() if series)
        return max([0, *poles]) + max((-k for front in fronts for k, _ in front), default=0)

    def _mend(self, lines: _Lines, power: int) -> list[WrongTerm]:
        ring, zero = self.ring, self.ring.field.zero
        claimed = {(j, s): c for j, x in lines.items() for s, c in terms_in(x, power + 1)}
        with suppress(_TooFewTerms):
            changes, unmet = self._solve(lines, power, mending=True)
            mended = dict(lines)
            for (j, (front, steps, logs)), c in changes.items():
                mended[j] = self.algebra.sum([mended[j], {front: ring.monomial(c, steps, logs)}])
            if changes and not unmet and not self._solve(mended, power)[1]:
                pairs = ((term, claimed.get(term, zero), c) for term, c in changes.items())
                return [self._term(term, power, old, old + c) for term, old, c in pairs]
        unmet = self._solve(lines, power)[1]
        term = min(unmet, key=lambda term: (term[1][1], -term[1][2]))
        return [self._term(term, power, claimed.get(term, zero), None, unmet[term])]

    def _term(self, term: tuple[int, Shape], power: int, *values: Scalar | None) -> WrongTerm:
        place, (front, steps, logs) = term
        sign, time = -1 if self.infinite else 1, se.Symbol(self.claim.time)
        base = time if self.infinite else time - self.point

        def raised(count: int) -> Expr:
            return se.Rational(sign * count, self.ring.root)

        exponent = se.Add(raised(steps), *(sign * to_expr(c) for k, c in front if not k))
        growth = se.Add(*(to_expr(c) * base ** raised(k) for k, c in front if k))
        monomial = se.exp(growth) * base**exponent * se.log(base) ** logs
        claimed, *others = (None if value is None else value * sign**logs for value in values)
        assert claimed is not None
        return WrongTerm(place, Fraction(power, self.ring.root), monomial, claimed, *others)
