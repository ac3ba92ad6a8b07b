"""The check of each key of a perturbation series."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from dulac.algorithms.local.run import PLAIN
from dulac.algorithms.perturbation.residuals import first_residuals
from dulac.cas_backend.balls import Node, derivative
from dulac.cas_backend.balls.builtins import from_expressions
from dulac.cas_backend.balls.formulas import ONE
from dulac.cas_backend.errors import VerificationError
from dulac.cas_backend.numbers.signs import assume_positive
from dulac.cas_backend.principal import derivative as exact_derivative
from dulac.cas_backend.principal import substitute
from dulac.cas_backend.symbolic import Expr, se
from dulac.commands.perturb.choice import amplitude_text
from dulac.commands.perturb.solving import initial_values, series_keys
from dulac.commands.shared.small import (
    Trajectory,
    require_recomputed,
    require_residuals,
    small_of,
    small_system,
)
from dulac.commands.shared.verification import require, require_problem
from dulac.results.nodes import to_nodes

if TYPE_CHECKING:
    from dulac.commands.perturb.result import PerturbationSeries


def verify_series(result: PerturbationSeries) -> None:
    """Raise `VerificationError` unless all that the result claims holds."""
    model, options = result.model, result.options
    require_problem(result, order=result.order, small=result.small)
    require(result.small == small_of(model), "small")
    _substitute_exactly(result)
    _substitute_as_typed(result)
    # The last amplitude of a cycle leaves no residual through its own degree.
    near = amplitude_text(options["amplitude"], model) if "amplitude" in options else None
    keys = series_keys(model, result.order, options.get("method"), near, PLAIN)
    require_recomputed(result, type(result)(model, {}, **keys))


def _substitute_exactly(result: PerturbationSeries) -> None:
    model, order, states = result.model, result.order, result.solution
    clock = se.Symbol(result.phase or result.time)
    system, speed = small_system(model, result.small), result.frequency if result.phase else 1
    rights = (system.without_poles(right, order) for right in model.right_sides)
    images = dict(zip(map(se.Symbol, model.unknowns), states, strict=True))
    pairs = zip(states, rights, strict=True)
    gaps = {
        "equation": [speed * exact_derivative(x, clock) - substitute(f, images) for x, f in pairs]
    }
    if result.valid_while is not None:
        require(exact_derivative(result.valid_while, clock) != 0, "valid_while")
        assume_positive(system.field.parameter(clock.name))
        within = {clock: _time_at(result.valid_while, clock, clock)}
        gaps["equation"] = [substitute(gap, within) for gap in gaps["equation"]]
    start = {clock: se.Integer(0) if result.phase else model.initial_time}
    if model.initial:
        pairs = zip(states, initial_values(model), strict=True)
        gaps["initial value"] = [substitute(x, start) - wanted for x, wanted in pairs]
    for what, row in gaps.items():
        for degree, place, _ in first_residuals(replace(system, time=clock.name), row, order):
            raise VerificationError(
                f"the series fails the {what} of {model.unknowns[place]} at {result.small}^{degree}"
            )


def _substitute_as_typed(result: PerturbationSeries) -> None:
    stored, clock = result.stored, result.phase or result.time
    states = to_nodes([formula.text for formula in stored["solution"]], {})
    speed: Node = to_nodes([stored["frequency"].text], {})[0] if result.phase else ONE
    rates = [speed * derivative(state, {clock: ONE}.get) for state in states]
    within = {}
    if result.valid_while is not None:
        time = se.Symbol(clock)
        within = {clock: from_expressions([_time_at(result.valid_while, time, time**2)])[0]}
    require_residuals(
        result.model, result.small, result.order, Trajectory(states, rates), within=within
    )


def _time_at(domain: Expr, time: Expr, value: Expr) -> Expr:
    """Return the time at which a linear function of it has a value."""
    return (value - substitute(domain, {time: se.Integer(0)})) / exact_derivative(domain, time)
