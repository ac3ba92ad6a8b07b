"""The Taylor series of the solution of any analytic initial-value problem."""

from collections.abc import Sequence
from typing import Any

from dulac.algorithms.perturbation.regular import taylor_series
from dulac.cas_backend.balls import Jet, Value, coefficient, evaluate, is_nonzero, precision
from dulac.cas_backend.balls.builtins import from_expressions
from dulac.cas_backend.balls.numbers import BITS
from dulac.cas_backend.errors import VerificationError
from dulac.cas_backend.numbers.bridge import to_scalar
from dulac.cas_backend.numbers.printing import scalar_text
from dulac.cas_backend.poisson.expansion import NotAnalyticError
from dulac.cas_backend.poisson.series import SeriesRing
from dulac.cas_backend.symbolic import se
from dulac.cas_backend.term_error import TermError
from dulac.commands.shared.local import distances, field_of, formulas
from dulac.commands.shared.small import require_recomputed
from dulac.commands.shared.verification import require_problem
from dulac.commands.solve.solving import constants_of, with_constants
from dulac.reading import Model
from dulac.reading.witness import Witness
from dulac.results import Formula, Result
from dulac.results.balls import enclose
from dulac.results.conditions import conditions

_SPARE_TERMS = 12
"""Each division by what vanishes at the start, as in sin(t)/t, costs a term."""


def taylor_keys(model: Model, order: int) -> dict[str, Any]:
    """Solve a model through (t − t₀)^order."""
    constants = constants_of(model)
    initial, field = with_constants(model, constants).initial, field_of(model)
    start = [to_scalar(field, value) for value in (model.initial_time, *initial.values())]
    # The time is an unknown with the rate 1, and no clock of harmonics.
    ring = SeriesRing(field, [model.time], order=order, time="", flat=False)
    rates = {model.time: se.Integer(1), **dict(zip(model.unknowns, model.right_sides, strict=True))}
    with model.quoting_terms():
        try:
            _, *solution = taylor_series(ring, rates, start, model.nonzero)
        except NotAnalyticError as error:
            raise TermError(
                error.term,
                "is not analytic at the initial values, so the solution may have no Taylor series; "
                "start elsewhere, or use dulac formal for a linear system",
            ) from None
    return {
        "order": order,
        "solution": formulas(solution, distances([model.time], start[:1])),
        "initial_time": scalar_text(start[0]) if start[0] else None,
        "constants": constants or None,
    } | conditions(field, solution)


def verify_taylor(result: Result) -> None:
    """Raise `VerificationError` unless all that a result with an order claims holds."""
    model, order = result.model, result.stored["order"]
    require_problem(result, order=order)
    _substitute(model, result.stored["solution"], order)
    require_recomputed(result, type(result)(model, {}, **taylor_keys(model, order)))


def _substitute(model: Model, solution: Sequence[Formula], order: int) -> None:
    """Put the series into the equations as typed, at sample values, in ball arithmetic."""
    constants = constants_of(model)
    witness, initial = Witness(model), with_constants(model, constants).initial
    starts = from_expressions([model.initial_time, *initial.values()])
    for sample in witness.samples(more=constants):
        with precision(BITS + 16 * order):  # coefficients cancel more as the degree rises
            start, *wanted = (coefficient(value, 0) for value in evaluate(starts, sample))
            values: dict[str, Value] = {
                **sample,
                model.time: Jet.of([start, 1], order + _SPARE_TERMS),
            }
            zero = Jet.of([], order + _SPARE_TERMS)
            states = [zero + x for x in enclose([f.text for f in solution], values)]
            rates = [state.derivative() for state in states]
            bound = witness.bind(values | dict(zip(model.unknowns, states, strict=True)), rates)
            gaps = [bound[f"{x}'"] - rate for x, rate in zip(model.states, rates, strict=True)]
            terms = [state[0] - value for state, value in zip(states, wanted, strict=True)]
            for gap in [*gaps, *evaluate(witness.residuals, bound)]:
                terms += [coefficient(gap, degree) for degree in range(order)]
            if any(map(is_nonzero, terms)):
                raise VerificationError("at sample values, the series fails its equations")
