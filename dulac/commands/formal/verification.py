"""Substituting printed solutions into the equations as typed.

Each formula is read back, and given the O(·) terms that its promise implies. The residual is then
worked out with those terms, and whatever they determine of it must vanish.
"""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from dulac.algorithms.formal.basis import Place, lead, promised
from dulac.algorithms.formal.exact import at_scale
from dulac.algorithms.formal.precision import Attempt, with_enough_precision
from dulac.algorithms.formal.residual import residual
from dulac.cas_backend.errors import VerificationError
from dulac.cas_backend.fractional.laurent import PuiseuxRing
from dulac.cas_backend.fractional.puiseux import Puiseux, PuiseuxMatrix
from dulac.cas_backend.fractional.puiseux_expansion import PuiseuxExpander
from dulac.cas_backend.numbers.bridge import to_expr
from dulac.cas_backend.symbolic import se
from dulac.commands.formal.problem import FormalProblem
from dulac.commands.formal.reading_back import TermReader, ring_for, series_of
from dulac.commands.formal.records import Region
from dulac.commands.formal.witness import Printed, TypedSystem
from dulac.results import Formula
from dulac.rewriting.gauge import SolutionFamily

_MARGIN = 8
"""Extra powers in the matrix, so that the solution alone limits what is known of the residual."""


def verify_region(problem: FormalProblem, stretch: Fraction, region: Region) -> bool:
    """Raise `VerificationError` unless a region has n independent solutions, as far as promised.

    Return whether their leading terms also differ among the unknowns that are no derivatives.
    """
    where, size = f" of the region with stretch {stretch}" if stretch else "", len(problem.matrix)
    keys = [region.stored[key] for key in ("exponential_parts", "solutions", "remainders")]
    if any(len(row) != size for row in (*keys, *keys[1], *keys[2])):
        raise VerificationError(f"there are not {size} solutions{where}, of {size} entries each")
    frame, typed = problem.frame(stretch), TypedSystem(problem)
    leads, anchors = set(), set()
    for number, (exponent, entries, remainders) in enumerate(zip(*keys, strict=True), 1):
        name = f"solution {number}{where}"
        matrix, family = _read(problem, stretch, exponent, entries)
        for unknown, (left,) in zip(problem.model.unknowns, residual(matrix, family), strict=True):
            if left:
                raise VerificationError(f"{name} leaves a residual in the equation for {unknown}'")
        column = [entry for (entry,) in family.columns]
        if (first := lead(column)) is None:
            raise VerificationError(f"{name} is zero")
        leads.add(_monomial(exponent, family, first))
        anchors.add(_monomial(exponent, family, lead(column, problem.task.primary) or first))
        if len(leads) < number:
            raise VerificationError(f"{name} begins like an earlier one")
        reader = TermReader(frame, family.ring.field)
        for entry, remainder in zip(column, remainders, strict=True):
            if reader.read(remainder) != reader.read(frame.remainder(entry, family.power)):
                raise VerificationError(f'"remainders" is wrong for {name}')
        if typed.is_violated(stretch, Printed(exponent, entries, family)):
            raise VerificationError(f"{name} does not solve the equations as they were typed")
    return len(anchors) == size


def _monomial(exponent: Formula, family: SolutionFamily, place: Place) -> tuple[object, ...]:
    power = to_expr(family.power + Fraction(place.power, family.ring.root))
    return exponent.expression, se.expand(power), place.minus_logs, place.entry


def _read(
    problem: FormalProblem, stretch: Fraction, exponent: Formula, entries: Sequence[Formula]
) -> tuple[PuiseuxMatrix, SolutionFamily]:
    """Return the system and one solution, over a field of that solution's own."""
    field = problem.new_field()
    reader = TermReader(problem.frame(stretch), field)
    rows, polar = [reader.read(entry) for entry in entries], reader.read(exponent)
    power = next((term.power for row in rows for term in row), field.zero)
    rows = [[replace(term, power=term.power - power) for term in row] for row in rows]

    def expand(expander: PuiseuxExpander) -> PuiseuxMatrix:
        return [[expander(entry) for entry in row] for row in problem.matrix]

    def system(attempt: Attempt) -> PuiseuxMatrix:
        orders = (problem.order or 0) + _MARGIN + attempt.extra_orders
        ring = PuiseuxRing(field, problem.terms + _MARGIN + attempt.extra_terms, orders)
        return at_scale(ring, problem.model.time, problem.small, stretch, expand)

    matrix = with_enough_precision(system, problem.model.time, problem.small)
    ring = ring_for(matrix[0][0].ring, (term for row in (polar, *rows) for term in row))
    columns = [[promised(series_of(ring, row), problem.order, problem.terms)] for row in rows]
    levels = {
        k: level.theta() + ring.unknown(level.low + problem.terms * ring.root)
        if k
        else level.theta()
        for k, level in series_of(ring, polar).levels.items()
    }
    return matrix, SolutionFamily(Puiseux(ring, levels), power, columns)
