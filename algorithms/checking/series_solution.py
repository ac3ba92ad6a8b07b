"""Whether the terms of a series, through some power, begin a solution.

The size of the residual alone does not tell: at a singular point, the terms that are left out
reach down into it. So they are unknowns, the *tail*. The equations are linearised about the
claimed terms, and the claim holds if some tail cancels every power of the residual that neither a
later term nor the square of the tail can reach.
"""

from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import chain, product
from typing import NamedTuple

from dulac.algorithms.checking.series_extent import Extent, SeriesRemainder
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
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.nonzero import is_surely_nonzero
from dulac.cas_backend.principal import derivative, shown
from dulac.cas_backend.spelling import abridged
from dulac.cas_backend.symbolic import Expr, se

_MOST_ATTEMPTS = 4
"""Each at least doubles the number of terms."""
_FINEST_ROOT = 120
"""The common denominator of the powers, which multiplies the number of unknown terms."""
_LOWEST_POWER = -64
"""A claim that fails even there fails at every power, so the search for the first one ends."""

_Lines = Mapping[int, Expansion]
_Terms = dict[tuple[int, Shape], Scalar]


class ClaimedSolution(NamedTuple):
    """Formulas for some unknowns of x' = f(x, t), by place; the others are their derivatives."""

    time: str
    unknowns: Sequence[str]
    right_sides: Sequence[Expr]
    lines: Mapping[int, Expr]
    derived: Mapping[int, int]
    """The place of each other unknown's antiderivative, which is a line or is listed before it."""
    remainders: Mapping[int, Sequence[SeriesRemainder]]
    divisors: Sequence[Expr]
    """What the equations were divided by, to solve them for the highest derivatives."""


class WrongTerm(NamedTuple):
    place: int
    power: Fraction
    monomial: Expr
    claimed: Scalar
    expected: Scalar | None
    """None where no coefficient helps. Then the term is one of the residual of this equation."""
    residual: Scalar | None = None


class Comparison(NamedTuple):
    order: Fraction
    """The last power that was compared."""
    reach: Mapping[int, Fraction]
    """The same for each line, in whole powers without another factor."""
    wrong: list[WrongTerm]
    skips: bool
    """Whether a remainder covers a written term."""


class NothingClaimed(InputError):
    """Every term of a series is covered by its remainder, or lies past the order."""


def compare(field: Field, claim: ClaimedSolution, point: Expr, order: int | None) -> Comparison:
    """Check through a power of t − point, or of 1/t; without `order`, as far as is written."""
    terms, root, attempts = max(order or 0, 0) + 8, 1, 0
    while attempts < _MOST_ATTEMPTS and root <= _FINEST_ROOT:
        try:
            check = _Check(PuiseuxRing(field, terms, root=root), claim, point, order)
            if check.top > check.ring.width:
                terms = check.top // root + 8
                continue
            reach = {j: Fraction(check.start(j, PLAIN, check.top) - 1, root) for j in claim.lines}
            skips = any(any(extent.hidden()) for extent in check.extents.values())
            return Comparison(Fraction(check.top, root), reach, check.run(), skips)
        except RootNeeded as finer:
            root *= finer.root
        except PrecisionLost as lost:
            terms, attempts = 2 * terms + lost.terms, attempts + 1
        except NoPuiseuxSeries as error:
            raise InputError(
                f"{abridged(shown(error.term))} has no series in powers and logarithms of "
                f"{claim.time} there; choose another point with `at=`, or check an exact solution "
                "without `order=`"
            ) from None
    raise InputError(
        f"the claim cannot be compared as a series in {claim.time}: its terms through this order "
        "leave the equations undetermined; raise `order=`, or check an exact solution without it"
    )


class _TooFewTerms(Exception):
    """The equations cannot be expanded about so short a series."""


class _Check:
    def __init__(
        self, ring: PuiseuxRing, claim: ClaimedSolution, point: Expr, order: int | None
    ) -> None:
        self.ring, self.claim, self.point = ring, claim, point
        self.algebra, self.infinite = LogPowerAlgebra(ring), point == se.oo
        if self.infinite:
            self.time = ring.monomial(1, -ring.root)
        else:
            self.time = ring.monomial(1, ring.root) + ring.monomial(to_scalar(ring.field, point))
        self.equations = [i for i in range(len(claim.unknowns)) if i not in claim.derived.values()]
        slopes = {
            (i, m): derivative(claim.right_sides[i], se.Symbol(name))
            for i in self.equations
            for m, name in enumerate(claim.unknowns)
        }
        self.slopes = {pair: slope for pair, slope in slopes.items() if slope != 0}
        self.extents = {
            j: Extent(self.algebra, claim.time, point, self.time, line, claim.remainders.get(j, ()))
            for j, line in claim.lines.items()
        }
        if order is not None and not all(x.is_bounded for x in self.extents.values()):
            self.top = order * ring.root
        else:
            self.top = max(last for x in self.extents.values() for last in x.last_powers())
            self.top = self.top if order is None else min(self.top, order * ring.root)

    def start(self, place: int, front: Front, power: int) -> int:
        """Return where the tail of a line begins, if that is cut after a power."""
        end = self.extents[place].end(front)
        return power + 1 if end is None else min(power + 1, end[0])

    def _is_open(self, place: int, shape: Shape, power: int) -> bool:
        return shape[1] > power or self.extents[place].leaves_open(shape)

    def _cut(self, lines: _Lines, power: int) -> dict[int, Expansion]:
        ring, found = self.ring, {}
        for j, line in lines.items():
            starts = {front: self.start(j, front, power) for front in line}
            pieces = [{front: series.below(starts[front])} for front, series in line.items()]
            for front, series in line.items():  # a logarithm may stand out of its remainder
                if starts[front] <= power and (edge := series.below(starts[front] + 1)):
                    pieces += [
                        {front: ring.monomial(c, k, logs)}
                        for k, logs, c in edge.terms()
                        if k == starts[front] and not self._is_open(j, (front, k, logs), power)
                    ]
            found[j] = self.algebra.sum(pieces)
        return found

    def run(self) -> list[WrongTerm]:
        expansions = self.algebra.expand(self.claim.lines.values(), self._bindings({}))
        lines, top = dict(zip(self.claim.lines, expansions, strict=True)), self.top
        is_empty = any(expansions) and not any(self._cut(lines, top).values())
        if is_empty and any(any(x.hidden()) for x in self.extents.values()):
            raise NothingClaimed
        try:
            if not self._solve(lines, top)[1]:
                if is_empty or (top < 0 and not any(expansions)):
                    raise NothingClaimed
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
        self._require_grounds(lines, power)
        return self._mend(lines, power)

    def _require_grounds(self, lines: _Lines, power: int) -> None:
        """Refuse a failure that balls do not bear out, or that comes of a division by zero."""
        unmet = [*self._solve(lines, power)[1].values()]
        if not any(map(is_surely_nonzero, unmet)):
            raise InputError(
                f"the claim cannot be decided: it is off by {abridged(unmet[0])}, which is zero in "
                "all numerical tests, but no exact proof was found"
            )
        unknowns = set(map(se.Symbol, self.claim.unknowns))
        divisors = [d for d in self.claim.divisors if d.free_symbols & unknowns]
        cut = self._cut(lines, self.top)
        tail = self._tails([*dict.fromkeys([PLAIN, *chain(*cut.values())])], self.top)
        states = self._states({j: self.algebra.sum([cut[j], tail[j]]) for j in cut})
        for divisor in divisors:
            if not any(self.algebra.expand([divisor], self._bindings(states))[0].values()):
                raise InputError(
                    f"the claim cannot be decided: its terms make {abridged(shown(divisor))} "
                    "zero, which multiplies the highest derivative; give more terms"
                )

    def _tails(self, fronts: Sequence[Front], power: int, offset: int = 0) -> dict[int, Expansion]:
        """Return series that are unknown from some steps after the start of each tail."""
        return {
            j: {front: self.ring.unknown(self.start(j, front, power) + offset) for front in fronts}
            for j in self.claim.lines
        }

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
        cut, last = self._cut(lines, power), power - mending
        states = self._states(cut)
        rights = (self.claim.right_sides[i] for i in self.equations)
        values = zip(self.equations, self._expand(rights, states), strict=True)
        residual = self._residual(states, dict(values))
        if not any(residual.values()):
            return {}, {}
        fronts = [*dict.fromkeys(f for x in (*lines.values(), *residual.values()) for f in x)]
        starts = {(j, front): self.start(j, front, last) for j in lines for front in fronts}
        tails = self._tails(fronts, last)
        with_tail = self._states({j: algebra.sum([cut[j], tail]) for j, tail in tails.items()})
        slopes = self._expand(self.slopes.values(), with_tail)
        if any(slope.keys() - {PLAIN} for slope in slopes):
            raise InputError(
                "terms with exponentials or irrational powers multiply each other here, so they "
                f"cannot be ordered by powers of {self.claim.time}; check an exact solution "
                "without `order=`"
            )
        jacobian = dict(zip(self.slopes, slopes, strict=True))
        depth = self._singularity(slopes, fronts)
        held = {(j, shape) for j, x in cut.items() for shape, _ in terms_in(x)}
        # The first power of a tail may hold claimed terms, as t·log t stands before O(t).
        shared = mending or any(steps == starts[j, front] for j, (front, steps, _) in held)
        length = 2 * len(states) * depth + len(self.claim.derived) * ring.root + int(shared)
        length += max(starts.values()) - min(starts.values())
        if length > ring.width:
            raise ring.lacking(length - ring.width)
        shapes = [shape for x in (*cut.values(), *residual.values()) for shape, _ in terms_in(x)]
        logs = max((shape[2] for shape in shapes), default=0) + (len(states) if depth else 1)
        columns = [
            (j, (front, start + k, log))
            for k, log, ((j, front), start) in product(
                range(length), range(logs + 1), starts.items()
            )
        ]
        free = {column for column in columns if self._is_open(*column, power)}
        columns = [c for c in columns if c in free or (mending and c[1][1] == power)]
        columns.sort(key=lambda column: (column not in held, [*lines].index(column[0])))
        images = {
            (j, shape): self._linear(jacobian, {j: {shape[0]: ring.monomial(1, *shape[1:])}})
            for j, shape in columns
        }
        reaches = [self._linear(jacobian, self._tails(fronts, last, length)), *images.values()]
        window = {i: min(order_of(rows[i]) for rows in reaches) for i in self.equations}
        if (lacking := max(window[i] - order_of(x) for i, x in residual.items() if x)) > 0:
            raise ring.lacking(lacking)

        def visible(rows: Mapping[int, Expansion]) -> _Terms:
            return {(i, s): c for i, x in rows.items() for s, c in terms_in(x, window[i])}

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
