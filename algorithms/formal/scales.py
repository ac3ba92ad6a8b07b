"""The coefficients of a system where t is of size ε^ρ, for all ρ ≥ 0.

An expansion at one scale holds until the next at which a function in it is singular. So the
*support* of a polynomial in t, ε and such functions comes in pieces, one for each of those scales.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from math import ceil

from dulac.algorithms.formal.exact import EQUATION, ExactSystem, at_scale
from dulac.algorithms.formal.polygon import (
    Pieces,
    Point,
    Support,
    bends,
    corners,
    exponential_orders,
)
from dulac.algorithms.formal.precision import Attempt, with_enough_precision
from dulac.cas_backend.fractional.laurent import PuiseuxRing
from dulac.cas_backend.fractional.puiseux import Puiseux
from dulac.cas_backend.fractional.puiseux_expansion import PuiseuxExpander
from dulac.cas_backend.numbers.bridge import head_of, in_basic_functions, to_scalar
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.nonzero import certify_nonzero
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.cas_backend.walking import Walk

MARGIN = 8
"""Powers that are searched beyond the degrees of an expression, where functions give it endless
series. Cancellation among elementary functions alone seldom goes deeper: tan(sin t) − sin(tan t)
begins with t⁷."""
_ENTIRE = {"Add", "Mul", "sin", "cos", "sinh", "cosh", "erf", "erfc"}
_BRANCH_POINTS = {"asin": -1, "acosh": -1, "atanh": -1, "asinh": 1, "atan": 1}
"""f → a, where f(u) is singular at the zeros of 1 + a·u²."""


class Scales:
    """The scales at which the coefficients of a system with a small parameter change."""

    def __init__(self, system: ExactSystem) -> None:
        self._system, self._field = system, system.function_field()
        self._of_function = Walk(self._inside_function)
        self._is_entire = Walk(self._has_entire_form)

    @cached_property
    def _pieces(self) -> Pieces:
        return self._pieces_of(self._system.equation)

    def exponential_orders(self, scale: Fraction) -> list[Fraction]:
        """Return the n exponential orders at a scale, the lowest first."""
        support = next(support for start, support in reversed(self._pieces) if start <= scale)
        return exponential_orders(support, scale)

    def corners(self) -> list[Fraction]:
        return corners(self._pieces)

    def moving_singularities(self) -> set[Fraction]:
        """Return each ρ > 0 such that a coefficient has a pole or a branch point of size ε^ρ."""
        found = set()
        for entry in {x: None for row in self._system.matrix for x in row}:
            candidates = self._possible_singularities(entry)
            if self._system.atoms(entry):  # they may be removable, as in sin(t + ε)/(t + ε)
                steps = pairwise([Fraction(0), *sorted(candidates)])
                candidates = {b for a, b in steps if self._expansions_differ(entry, a, b)}
            found |= candidates
        return found

    def zeros_and_singularities(self, expression: Expr) -> set[Fraction]:
        """Return the scales at which an expression may vanish or be singular."""
        with self._field.unrecorded():
            value = to_scalar(self._field, expression)
        return self._possible_singularities(value) | self._zeros(value.as_fraction()[0])

    def _possible_singularities(self, value: Scalar) -> set[Fraction]:
        return self._inside_atoms([value]) | self._zeros(value.as_fraction()[1])

    def _inside_atoms(self, values: Sequence[Scalar]) -> set[Fraction]:
        atoms = {atom.expr for value in values for atom in self._system.atoms(value)}
        return {scale for atom in atoms for scale in self._of_function(atom)}

    def _inside_function(self, function: Expr) -> set[Fraction]:
        if self._is_entire(function) or not names_in(function) >= set(self._system.names):
            return set()
        critical = _critical_expressions(function)
        return {scale for u in critical for scale in self.zeros_and_singularities(u)}

    def _has_entire_form(self, part: Expr) -> bool:
        if part.is_Symbol or names_in(part).isdisjoint(self._system.names):
            return True
        is_entire = head_of(part) in _ENTIRE
        if part.is_Pow:
            base, exponent = part.args
            is_entire = base == se.E or (exponent.is_Integer and exponent > 0)
        return is_entire and all(map(self._is_entire, part.args))

    def _zeros(self, polynomial: Scalar) -> set[Fraction]:
        if polynomial.size < 2 and not self._system.atoms(polynomial):
            return set()
        pieces = self._pieces_of([polynomial])
        ends = [*(start for start, _ in pieces[1:]), None]
        return {
            scale
            for (start, (points,)), end in zip(pieces, ends, strict=True)
            for scale in bends(points)
            if start < scale and (end is None or scale < end)
        }

    def _pieces_of(self, polynomials: Sequence[Scalar]) -> Pieces:
        starts = [Fraction(0), *sorted(self._inside_atoms(polynomials))]
        return [(start, self._support(polynomials, start)) for start in starts]

    def _ring(self, values: Sequence[Scalar], scale: Fraction, attempt: Attempt) -> PuiseuxRing:
        """Return a ring in which every part of the values plays its part at a scale."""
        system = self._system
        attempt.degree, attempt.small_degree = system.degrees(values)
        orders = MARGIN + attempt.small_degree + ceil(scale * attempt.degree) + attempt.extra_orders
        is_endless = not all(map(system.is_polynomial_in_small, values))
        terms = 2 * attempt.extra_terms + is_endless * attempt.degree
        return PuiseuxRing(system.new_field(), terms, orders)

    def _support(self, polynomials: Sequence[Scalar], scale: Fraction) -> Support:
        system = self._system

        def points(expander: PuiseuxExpander) -> Support:
            series = (system.expand(p, expander, EQUATION) for p in polynomials)
            return [[(a - scale * b, b) for a, b in _staircase(x)] for x in series]

        def work(attempt: Attempt) -> Support:
            ring = self._ring(polynomials, scale, attempt)
            return at_scale(ring, system.variable, system.small, scale, points)

        return with_enough_precision(work, system.variable, system.small)

    def _expansions_differ(self, value: Scalar, outer: Fraction, inner: Fraction) -> bool:
        """Tell whether a function is another series in t and ε beyond the `inner` scale."""
        system = self._system

        def work(attempt: Attempt) -> bool:
            ring = self._ring([value], inner, attempt)
            ring = replace(ring, terms=MARGIN + attempt.degree + attempt.extra_terms)
            a, b = (system.expanded([[value]], ring, scale)[0][0] for scale in (outer, inner))
            return _contradicts(a, b, inner - outer) or _contradicts(b, a, outer - inner)

        return with_enough_precision(work, system.variable, system.small)


def _critical_expressions(function: Expr) -> list[Expr]:
    """Return expressions among whose zeros and singularities are those of a function."""
    head, arguments = head_of(function), function.args
    if head == "Pow":
        return [arguments[0], 1 + arguments[1]]
    if head in _BRANCH_POINTS:
        return [1 + _BRANCH_POINTS[head] * arguments[0] ** 2]
    if head == "log":
        return [arguments[0]]
    if (rewritten := in_basic_functions(function)) is not None:
        return [rewritten]
    return [1 + u for u in arguments]  # an entire function fails where u becomes large


def _staircase(series: Puiseux) -> Iterator[Point]:
    """Yield the leading term of each level that reaches a lower power of t than those before."""
    ring, lowest = series.ring, None
    for k, level in series.levels.items():
        if level and (lowest is None or level.low < lowest):
            lowest = level.low
            certify_nonzero(level.first_term()[2])
            yield Fraction(k, ring.small_root), Fraction(lowest, ring.root)


def _contradicts(series: Puiseux, other: Puiseux, stretch: Fraction) -> bool:
    """Tell whether a term of a series is known to differ in another, in t/ε^stretch."""
    ring, theirs = series.ring, other.ring
    for k, p, _, coefficient in series.terms():
        power = Fraction(p, ring.root)
        level = (Fraction(k, ring.small_root) + stretch * power) * theirs.small_root
        power *= theirs.root
        if level.denominator > 1 or power.denominator > 1:
            return True
        is_known = level < other.order and power < other.level(int(level)).order
        if is_known and other.level(int(level)).coefficient(int(power)) != coefficient:
            return True
    return False
