"""Whether formulas solve a system through some power of ε, by substitution and expansion."""

from collections.abc import Sequence
from typing import NamedTuple

from dulac.algorithms.perturbation.grading import SmallSystem, with_small
from dulac.algorithms.perturbation.regular import at_fixed_rates
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.lattice import lattice_basis
from dulac.cas_backend.numbers.nonzero import is_surely_nonzero
from dulac.cas_backend.numbers.printing import scalar_text
from dulac.cas_backend.poisson.expansion import expand_series
from dulac.cas_backend.poisson.exponential_text import exponential_texts
from dulac.cas_backend.poisson.series import Series, SeriesRing
from dulac.cas_backend.spelling import join_terms, spell_name
from dulac.cas_backend.symbolic import Expr


class Residual(NamedTuple):
    degree: int
    place: int
    coefficient: str


def first_residuals(system: SmallSystem, gaps: Sequence[Expr], order: int) -> list[Residual]:
    """Return the coefficients of the lowest power of ε, through `order`, in any of some gaps."""
    try:
        found = _as_exponentials(system, gaps, order)
    except InputError:  # other functions of the time are left to the field
        found = _in_field(system, gaps, order)
    return [each for each in found if each.degree == min(found).degree]


def _as_exponentials(system: SmallSystem, gaps: Sequence[Expr], order: int) -> list[Residual]:
    field, time = system.field, system.time
    gaps, rates = at_fixed_rates(system, gaps, order)
    inner = SeriesRing(field, [time], time=time, frequencies=lattice_basis(rates), flat=False)
    ring = with_small(inner, system.small, max(order, 1))
    found = []
    for place, series in enumerate(expand_series(ring, gaps, real=[system.small])):
        if series and (degree := series.valuation) <= order:
            part = {key - degree: value for key, value in series.part(degree).items()}
            if field.has_functions and not any(map(is_surely_nonzero, part.values())):
                raise _undecided(system, degree)
            terms = exponential_texts(Series(ring, {0: part}), spell_name(time))
            found.append(Residual(degree, place, join_terms([*terms])))
    return found


def _in_field(system: SmallSystem, gaps: Sequence[Expr], order: int) -> list[Residual]:
    found = []
    for place, gap in enumerate(gaps):
        values = enumerate(system.coefficients(gap, order))
        for degree, value in [(k, value) for k, value in values if value][:1]:
            if value.may_hide_zero() and not is_surely_nonzero(value):
                raise _undecided(system, degree)
            found.append(Residual(degree, place, scalar_text(value)))
    return found


def _undecided(system: SmallSystem, degree: int) -> InputError:
    return InputError(
        f"the residual at {system.small}^{degree} seems to vanish, but that was not proved; "
        "write its functions in another way"
    )
