"""Exact proofs for what the series could only presume to be zero.

A term that shows is there, so a presumption can only lose structure: a pole of an exponent, a
splitting, or an entry of a solution. These are counted exactly here, and `enclosure` then
bounds the errors of the terms.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import takewhile

from dulac.algorithms.formal.basis import Place, echelon
from dulac.algorithms.formal.exact import EQUATION, ExactSystem, at_scale
from dulac.algorithms.formal.polygon import edges
from dulac.algorithms.formal.precision import Attempt
from dulac.algorithms.formal.reduction import Fork, FormalReduction, Leaf, parting
from dulac.algorithms.formal.shifted_equation import derivatives, leading_place
from dulac.cas_backend.fractional.laurent import EXACT, PrecisionLost, PuiseuxRing
from dulac.cas_backend.fractional.puiseux import Puiseux
from dulac.cas_backend.fractional.puiseux_expansion import PuiseuxExpander
from dulac.cas_backend.numbers.adjoining import adjoin_root
from dulac.cas_backend.numbers.bridge import to_expr, to_scalar
from dulac.cas_backend.numbers.derivation import Derivation, monomials
from dulac.cas_backend.numbers.factoring import factor
from dulac.cas_backend.numbers.field import Field, Generator
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.transfer import transfer
from dulac.cas_backend.symbolic import Expr, se
from dulac.rewriting.gauge import SolutionFamily

Path = tuple[tuple[Fraction, int], ...]
"""The poles in ε of an exponent, each with the number of solutions that agree through it."""
Census = Counter[Path]
"""The number of solutions with each path."""
Operator = list[dict[Fraction, Scalar]]
"""Σ aᵢ·θⁱ, with each aᵢ by powers of ε."""


def confirmed_families(
    system: ExactSystem, reduction: FormalReduction, stretch: Fraction, attempt: Attempt
) -> list[SolutionFamily]:
    """Return the solutions of each leaf, once no presumption can have lost a pole or a fork."""
    families, census = [], Census()
    for leaf in reduction.leaves:
        family = reduction.family(leaf)
        empty = {k: level for k, level in family.rate.levels.items() if not level}
        for level in empty.values():
            attempt.presume_zero(level)
        rate = family.rate.without(empty)
        families.append(replace(family, rate=rate))
        poles = (Fraction(k, rate.ring.small_root) for k in rate.levels if k)
        parted = [fork.level for fork in reduction.forks(leaf)]
        path = tuple((pole, system.size - sum(k <= pole for k in parted)) for pole in poles)
        census[path] += len(family.columns[0])
    ring = reduction.graph.systems[0].ring
    if attempt.presumed and census != _exact_census(system, ring, stretch):
        raise PrecisionLost(terms=1, what="a coefficient of an exponent")
    return families


def _exact_census(system: ExactSystem, ring: PuiseuxRing, stretch: Fraction) -> Census:
    """Take the census from the scalar equation, with algebraic functions for series."""
    field, census = system.function_field(), Census()
    operator = _operator(system, field, ring, stretch)
    _count(operator, (), 1, Derivation(field, system.variable), census)
    return census


def _operator(system: ExactSystem, field: Field, ring: PuiseuxRing, stretch: Fraction) -> Operator:
    equation = system.equation
    if system.small and not stretch and all(map(system.is_polynomial_in_small, equation)):
        small = system.field.parameter(system.small).generators()
        by_level = (monomials(a, small).items() for a in equation)
        return [{Fraction(k): transfer(c, field) for (k,), c in terms} for terms in by_level]

    def work(expander: PuiseuxExpander) -> Operator:
        series = [system.expand(a, expander, EQUATION) for a in equation]
        heights = {i: Fraction(a.low) for i, a in enumerate(series) if a}
        steepest, operator = edges(heights)[-1][0], []
        for i, a in enumerate(series):
            needed = a.below(series[-1].low + int(i * steepest) + 1)
            if not all(level.is_exact for level in needed.levels.values()):
                raise PrecisionLost(terms=1)
            levels = _as_expressions(needed, se.Symbol(system.variable))
            operator.append({k: to_scalar(field, level) for k, level in levels.items()})
        return operator

    return at_scale(ring, system.variable, system.small, stretch, work)


def _as_expressions(series: Puiseux, t: Expr) -> dict[Fraction, Expr]:
    ring = series.ring
    return {
        Fraction(k, ring.small_root): se.Add(
            *(to_expr(c) * t ** se.Rational(power, ring.root) for power, _, c in level.terms())
        )
        for k, level in series.levels.items()
    }


def _count(operator: Operator, path: Path, copies: int, theta: Derivation, census: Census) -> None:
    """Newton's method on the Riccati equation. Conjugate roots are followed once, as `copies`."""
    field, heights = theta.field, {i: min(a) for i, a in enumerate(operator) if a}
    for slope, start, end in edges(heights):
        if not slope:
            census[path] += copies * end
        elif not path or -slope > path[-1][0]:
            on_edge = (
                operator[i].get(heights[start] + slope * (i - start), field.zero)
                for i in range(start, end + 1)
            )
            waiting = [(Polynomial(field, on_edge), 1)]
            while waiting:  # a root adjoined for one factor may split the next
                polynomial, times = waiting.pop()
                (piece, multiplicity), *others = ((p, m * times) for p, m in factor(polynomial))
                waiting += others
                name = f"root{len(field.algebraic)}'"
                root = (
                    -piece[0]
                    if piece.degree == 1
                    else adjoin_root(piece, Generator(name, se.Symbol(name)))
                )
                onward = (*path, (-slope, multiplicity))
                _count(
                    _shifted(operator, root, slope, theta),
                    onward,
                    copies * piece.degree,
                    theta,
                    census,
                )


def _shifted(operator: Operator, root: Scalar, slope: Fraction, theta: Derivation) -> Operator:
    """Put θ + root/ε^slope for θ, keeping the powers of ε that later polygons can touch."""
    field, top = theta.field, min(operator[-1])
    sums: list[dict[Fraction, list[tuple[Scalar, Scalar]]]] = [{} for _ in operator]
    power = {(0, 0): field.one}  # (power of θ, power of 1/ε^slope) → coefficient
    for i, coefficient in enumerate(operator):
        if i:
            following: dict[tuple[int, int], Scalar] = {}
            for (j, k), c in power.items():
                for place, term in (((j + 1, k), c), ((j, k), theta(c)), ((j, k + 1), c * root)):
                    following[place] = following.get(place, field.zero) + term
            power = following
        for (j, k), c in power.items():
            for level, a in coefficient.items():
                if level - k * slope <= top + j * slope:
                    sums[j].setdefault(level - k * slope, []).append((a, c))
    totals = ({level: field.dot(pairs) for level, pairs in row.items()} for row in sums)
    return [{level: c for level, c in row.items() if c} for row in totals]


class EntryEquation:
    """The exact scalar equation of one entry, as a judge of what shows nothing in that entry."""

    _WHAT = "an entry of a solution"

    def __init__(self, system: ExactSystem, entry: int, ring: PuiseuxRing, stretch: Fraction):
        self._system, self._entry, self._ring, self._stretch = system, entry, ring, stretch

    @cached_property
    def _coefficients(self) -> list[Puiseux]:
        equation = self._system.equation_of(self._entry)
        return self._system.expanded([equation], self._ring, self._stretch)[0]

    def _applied(self, family: SolutionFamily, series: Puiseux) -> Puiseux:
        """Substitute a series times the family's common factor, and take that factor off."""
        ring = family.ring
        rate = family.rate + Puiseux.constant(ring, family.power)
        coefficients = [a.moved_to(ring) for a in self._coefficients]
        jet = derivatives(series, rate, len(coefficients))
        return Puiseux.dot(ring, zip(coefficients, jet, strict=True))

    def confirm_starts(
        self,
        leaves: Sequence[Leaf],
        families: Sequence[SolutionFamily],
        order: int,
        attempt: Attempt,
    ) -> None:
        """Prove that the levels that show nothing at the start of the entry are zero.

        The lowest level of a solution begins with a solution of the indicial equation of its
        exponent. Once as many of those show as the equation's order, they are all that there are,
        and what shows no term beyond them is zero.
        """
        rows = [family.columns[self._entry] for family in families]
        leads = [[place for place, _ in echelon([[series] for series in row])] for row in rows]
        empty = [
            [c for series in row for c in takewhile(lambda c: not c, series.levels.values())]
            for row in rows
        ]
        for family, places, unseen in zip(families, leads, empty, strict=True):
            known = min((c.order for c in unseen), default=EXACT)
            if places and (lack := max(place.power for place in places) + 1 - known) > 0:
                raise family.ring.lacking(lack)
        if sum(map(len, leads)) != len(self._system.equation_of(self._entry)) - 1:
            if order and (behind := attempt.small_degree - attempt.extra_orders) > 0:
                # Part of the coefficients has not acted yet, and more terms of t would be waste.
                lack = order + min(behind, order + attempt.extra_orders)
                raise PrecisionLost(orders=lack, what=self._WHAT)
            raise PrecisionLost(terms=int(any(empty)), orders=order, what=self._WHAT)
        present = [leaf for leaf, places in zip(leaves, leads, strict=True) for _ in places]
        for leaf, family, places, unseen in zip(leaves, families, leads, empty, strict=True):
            if order and (unseen or len(places) > 1):
                forks = [fork for other in present if (fork := parting(leaf, other))]
                for place in places:
                    self._confirm_indicial(family, forks, place)

    def _confirm_indicial(
        self, family: SolutionFamily, forks: Sequence[Fork], place: Place
    ) -> None:
        """Make sure that a monomial solves the indicial equation.

        Cancellation may hide where that equation stands in the series, but the forks tell.
        """
        ring = family.ring
        level, power = leading_place(self._coefficients[-1].moved_to(ring), forks)
        monomial = Puiseux.of(ring.monomial(1, place.power, -place.minus_logs))
        if self._applied(family, monomial).level(level).below(power + place.power + 1):
            raise PrecisionLost(terms=1, what=self._WHAT)
