"""Substituting printed solutions into the equations as typed.

Each formula is read back, and given the O(·) terms that its promise implies. The residual is then
worked out with those terms, and whatever they determine of it must vanish.
"""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from dulac.algorithms.formal.basis import lead, promised
from dulac.algorithms.formal.exact import at_scale
from dulac.algorithms.formal.precision import Attempt, with_enough_precision
from dulac.algorithms.formal.residual import residual
from dulac.cas_backend.errors import VerificationError
from dulac.cas_backend.fractional.laurent import PuiseuxRing
from dulac.cas_backend.fractional.puiseux import Puiseux, PuiseuxMatrix
from dulac.cas_backend.fractional.puiseux_expansion import PuiseuxExpander
from dulac.cas_backend.numbers.bridge import to_expr
from dulac.cas_backend.symbolic import se
from dulac.commands.formal.problem import Problem
from dulac.commands.formal.reading_back import TermReader, ring_for, series_of
from dulac.results import Formula
from dulac.rewriting.gauge import Family

_MARGIN = 8


def verify_region(
    problem: Problem,
    stretch: Fraction,
    exponents: Sequence[Formula],
    solutions: Sequence[Sequence[Formula]],
) -> None:
    """Raise `VerificationError` unless these are n independent solutions, as far as promised."""
    where = f" of the region with stretch {stretch}" if stretch else ""
    if len(solutions) != len(problem.matrix) or len(exponents) != len(solutions):
        raise VerificationError(f"there are not {len(problem.matrix)} solutions{where}")
    leads = set()
    for number, (exponent, entries) in enumerate(zip(exponents, solutions, strict=True), 1):
        matrix, family = _read(problem, stretch, exponent, entries)
        for name, (left,) in zip(problem.model.unknowns, residual(matrix, family), strict=True):
            if left:
                raise VerificationError(
                    f"solution {number}{where} leaves a residual in the equation for {name}'"
                )
        first = lead([entry for (entry,) in family.columns])
        if first is None:
            raise VerificationError(f"solution {number}{where} is zero")
        power = to_expr(family.power + Fraction(first.power, family.ring.root))
        leads.add((exponent.expression, se.expand(power), first.minus_logs, first.entry))
        if len(leads) < number:
            raise VerificationError(f"solution {number}{where} begins like an earlier one")


def _read(
    problem: Problem, stretch: Fraction, exponent: Formula, entries: Sequence[Formula]
) -> tuple[PuiseuxMatrix, Family]:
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
    return matrix, Family(Puiseux(ring, levels), power, columns)
