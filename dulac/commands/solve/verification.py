"""The check of each key of an exact solution: in the field, and then in ball arithmetic."""

from __future__ import annotations

import cmath
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from dulac.algorithms.linear.recurrence import vanishes_on_integers
from dulac.algorithms.linear.residual import first_fault
from dulac.arguments import one_of
from dulac.cas_backend.balls import Ball, Jet, Value, coefficient, evaluate
from dulac.cas_backend.balls.builtins import from_expressions
from dulac.cas_backend.balls.numbers import is_nonzero, precision
from dulac.cas_backend.errors import InputError, VerificationError
from dulac.cas_backend.numbers.bridge import new_field, to_scalar
from dulac.cas_backend.numbers.printing import nonzero_texts
from dulac.cas_backend.principal import substitute
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.cas_backend.term_error import TermError
from dulac.commands.solve.solving import (
    METHODS,
    linear_system,
    refuse_lost_solutions,
    solution_keys,
    subsystems,
    with_constants,
)
from dulac.reading import Model
from dulac.reading.witness import Witness
from dulac.results import Formula
from dulac.results.assumptions import sentence
from dulac.results.balls import enclose

if TYPE_CHECKING:
    from dulac.commands.solve.result import Solution

_ROUNDING = 1e-14
"""The roots are stored as floats, which are right to a few units in the last place."""
_STEPS = 8
"""Checked in balls, beyond one for each unknown. A wrong formula rarely agrees for so long."""
_INDEPENDENT = "Taken to be algebraically independent"


def verify_solution(result: Solution) -> None:
    """Raise `VerificationError` unless all that the result claims holds."""
    model, constants = result.model, result.constants or []
    _check_names(result, model, constants)
    try:
        refuse_lost_solutions(model)
    except InputError as error:
        raise VerificationError(str(error)) from None
    complete = with_constants(model, constants)
    formulas = dict(zip(model.unknowns, result.solution, strict=True))
    for part in subsystems(complete):
        check = _check_recurrence if model.is_map else _check_exactly
        check(part, [formulas[name] for name in part.unknowns])
    _check_as_typed(result, complete, constants)
    _check_conditions(result, model)


def _check_names(result: Solution, model: Model, constants: Sequence[str]) -> None:
    names = (model.time, *model.unknowns, *model.parameters)
    if (result.time, *result.unknowns, *result.parameters) != names:
        raise VerificationError("the names are not those of the equations")
    if (
        not len(constants)
        == len({*constants} - {*names})
        == len(model.unknowns) - len(model.initial)
    ):
        raise VerificationError("the constants do not match the missing initial values")
    used = set().union(*map(names_in, result.solution))
    if others := used - {model.time, *model.parameters, *constants}:
        raise VerificationError(f"the solution holds {min(others)}, which the problem does not")


def _check_exactly(model: Model, formulas: Sequence[Expr]) -> None:
    # What holds for unrelated phases holds for all; a failure may need their relations.
    for related in (False, True):
        system = linear_system(model, relate_phases=related)
        if (fault := first_fault(system, formulas)) is None:
            return
        index, broken = fault
    raise VerificationError(f"the solution fails the {broken} of {model.unknowns[index]}")


def _check_recurrence(model: Model, formulas: Sequence[Expr]) -> None:
    """Sums over roots and powers of 0 are left to the witness."""
    index, field = (
        se.Symbol(model.time),
        new_field(model.parameters, model.complex_parameters, model.positive),
    )
    if any(re.search(r"RootSum|(?<![\w.])0\*\*", str(formula)) for formula in formulas):
        return
    values = dict(zip(map(se.Symbol, model.unknowns), formulas, strict=True))
    for name, formula, right in zip(model.unknowns, formulas, model.right_sides, strict=True):
        step = substitute(formula, {index: index + 1}) - substitute(right, values)
        start = substitute(formula, {index: model.initial_time}) - model.initial[name]
        for gap, what in ((step, "equation"), (start, "initial value")):
            with suppress(TermError):
                if vanishes_on_integers(field, gap, index):
                    continue
            raise VerificationError(f"the solution fails the {what} of {name}")


def _check_steps(
    witness: Witness, texts: Sequence[str], sample: Mapping[str, Ball], start: Ball
) -> None:
    """Go further than any transient, which lasts a step for each unknown."""
    model = witness.model
    indices = [start + k for k in range(len(texts) + _STEPS)]
    rows = [enclose(texts, {**sample, model.time: n}) for n in indices]
    for n, now, following in zip(indices, rows, rows[1:], strict=False):
        values = {**sample, model.time: n, **dict(zip(model.unknowns, now, strict=True))}
        residuals = evaluate(witness.residuals, witness.bind(values, following))
        _require_zeros(residuals, "equation", [f"number {k + 1}" for k in range(len(residuals))])


def _check_as_typed(result: Solution, model: Model, constants: Sequence[str]) -> None:
    """Put the formulas' text into the equations as typed, at sample values of all names."""
    witness, texts = Witness(model), [formula.text for formula in result.stored["solution"]]
    starts = from_expressions([model.initial_time, *model.initial.values()])
    for sample in witness.samples(more=constants):
        with precision():
            start, *expected = evaluate(starts, sample)
            initial = enclose(texts, {**sample, model.time: start})
            gaps = [value - wanted for value, wanted in zip(initial, expected, strict=True)]
            _require_zeros(gaps, "the initial value of", model.unknowns)
            if model.is_map:
                _check_steps(witness, texts, sample, coefficient(start, 0))
            else:
                _check_sample(witness, texts, sample)


def _check_sample(witness: Witness, texts: Sequence[str], sample: Mapping[str, Ball]) -> None:
    model = witness.model
    jets = enclose(texts, {**sample, model.time: Jet.of([sample[model.time], 1], 2)})
    values = {name: coefficient(jet, 0) for name, jet in zip(model.unknowns, jets, strict=True)}
    slopes = [coefficient(jet, 1) for jet in jets]
    bound = witness.bind({**sample, **values}, slopes)
    # A state such as x_t must be the derivative of the one before it.
    gaps = [bound[f"{primed}'"] - slope for primed, slope in zip(model.states, slopes, strict=True)]
    _require_zeros(gaps, "the derivative of", model.unknowns)
    residuals = evaluate(witness.residuals, bound)
    _require_zeros(residuals, "equation", [f"number {k + 1}" for k in range(len(residuals))])


def _require_zeros(gaps: Sequence[Value], what: str, owners: Sequence[str]) -> None:
    for gap, owner in zip(gaps, owners, strict=True):
        if is_nonzero(coefficient(gap, 0)):
            raise VerificationError(f"at sample values, the solution fails {what} {owner}")


def _check_conditions(result: Solution, model: Model) -> None:
    """Compare the keys that describe the formulas with those of a new solution."""
    keys = solution_keys(model, one_of("method", result.options.get("method", "laplace"), METHODS))
    stored, field = result.stored, new_field(model.parameters, model.complex_parameters)

    def factors(formulas: Sequence[Formula]) -> list[str] | None:
        values = [to_scalar(field, formula.expression) for formula in formulas]
        with field.unrecorded():
            return nonzero_texts(field, [v.inverse() for v in values]) if all(values) else None

    nonzero = tuple(map(Formula, keys["nonzero"]))
    if stored["nonzero"] != nonzero and factors(stored["nonzero"]) != factors(nonzero):
        raise VerificationError("nonzero does not list what the solution divides by")
    times = (stored.get("initial_time", Formula("0")), Formula(keys["initial_time"] or "0"))
    if times[0] != times[1] and to_scalar(field, times[0].expression - times[1].expression):
        raise VerificationError("the initial time is not that of the equations")
    roots, expected = sorted(result.summed_roots or []), sorted(keys["summed_roots"] or [])
    if len(roots) != len(expected) or not all(
        len(root) == 2 and cmath.isclose(complex(*root), complex(*other), rel_tol=_ROUNDING)
        for root, other in zip(roots, expected, strict=True)
    ):
        raise VerificationError("summed_roots are not the roots that the sums run over")
    stated = set(result.assumptions or ()) - {sentence(result.assumed) if result.assumed else ""}
    needed = {*map(_opening, keys["assumptions"] or ())}
    if not needed <= {*map(_opening, stated)} <= {*needed, _INDEPENDENT}:
        raise VerificationError("the assumptions are not those of the solution")


def _opening(assumption: str) -> str:
    """Drop the list of independent constants, which depends on how the field writes them."""
    return _INDEPENDENT if assumption.startswith(_INDEPENDENT) else assumption
