"""The error of a Galerkin solution: measured over the whole span, and judged for each unknown."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from dulac.algorithms.galerkin.basis import Floats
from dulac.algorithms.galerkin.operator import GalerkinOperator
from dulac.algorithms.galerkin.problem import GalerkinProblem
from dulac.algorithms.galerkin.propagation import Progress
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.notices import notice
from dulac.commands.shared.numerical import read_tolerance
from dulac.reading import Model

POOR = 1e-3
"""An accepted error above this share of an unknown's size earns a warning: a plot can show it."""
AGREEMENT = 1e-9
"""A closed form farther than this from exp(Mt)·h(0), relative to its size, earns a notice: it has
lost about half of its digits."""


def dense_shares(
    problem: GalerkinProblem, operator: GalerkinOperator, progress: Progress | None = None
) -> Floats:
    """Return the model's solution at all the reference's times, by part, unknown and time."""
    shares = operator.shares(problem.point(operator), problem.reference.times, progress)
    shares[:, problem.vanishing] = 0
    shares[np.isinf(shares)] = np.nan  # which can be added up without a warning
    return shares


def errors_of(problem: GalerkinProblem, values: Floats, formula: Floats | None) -> Floats:
    """Return each unknown's largest error, and no less than the reference's own."""
    distances = _distances(problem.reference.samples, values, formula)
    return np.asarray(np.maximum(distances.max(axis=1), problem.reference.accuracy))


def allowed_errors(problem: GalerkinProblem, tolerance: float) -> Floats:
    """Return a share of each unknown's size, or the reference's own error if that is larger."""
    reference = problem.reference
    if math.isinf(tolerance):
        return np.full(len(reference.samples), math.inf)
    return np.maximum(tolerance * reference.sizes, reference.accuracy)


def require_accuracy(
    problem: GalerkinProblem,
    values: Floats,
    formula: Floats | None,
    options: Mapping[str, Any],
    model: Model,
    *,
    warn: bool = True,
) -> None:
    """Refuse values, or a closed form's, whose error is past the tolerance; warn of a poor one."""
    truth, advice = problem.reference.samples, _advice(options)
    if not np.isfinite(values).all():
        raise InputError(f"the Galerkin model diverges past the range of floating point; {advice}")
    if formula is not None:
        _compare_formula(problem, values, formula)
        if (np.abs(values - truth).max(axis=1) <= allowed_errors(problem, POOR)).all():
            advice = "the closed form is at fault and the values are not; try a lower `order=`"
    distances = _distances(truth, values, formula)
    tolerance = read_tolerance(options.get("tolerance"))
    excess = _excess(problem, distances, tolerance, model)
    if excess and options.get("expansion") is not None:
        excess = _excess_beyond_truncation(problem, values, formula, tolerance, model)
        if excess:
            advice = "this is not the truncation; try a higher `order=`, or shorter `times=`"
    if excess:
        raise InputError(f"{excess}; {advice}, or accept it with a larger `tolerance=`")
    if warn and (excess := _excess(problem, distances, POOR, model)):
        notice(f"warning: {excess}; {advice}")


def _distances(truth: Floats, values: Floats, formula: Floats | None) -> Floats:
    distances = np.abs(values - truth)
    return distances if formula is None else np.maximum(distances, np.abs(formula - truth))


def _compare_formula(problem: GalerkinProblem, values: Floats, formula: Floats) -> None:
    gap = np.abs(formula - values).max()
    if not np.isfinite(gap):
        raise InputError("the closed form overflows; shorten `times=`, or leave out `closed_form=`")
    if gap > AGREEMENT * max(problem.reference.sizes.max(), np.abs(values).max()):
        notice(f"rounding sets the closed form up to {gap:.1e} apart from the values")


def _excess(
    problem: GalerkinProblem, distances: Floats, tolerance: float, model: Model
) -> str | None:
    """Describe the error of the unknown that first passes the tolerance, if any does."""
    beyond = distances > allowed_errors(problem, tolerance)[:, None]
    if not beyond.any():
        return None
    times = problem.reference.times
    first = np.where(beyond.any(axis=0), np.abs(times), np.inf).argmin()
    k = int(beyond[:, first].argmax())
    return (
        f"the error of {model.unknowns[k]} reaches {distances[k].max():.1e}, for a size of "
        f"{problem.reference.sizes[k]:.3g}, and passes {100 * tolerance:.3g}% of that size at "
        f"{model.time} = {problem.initial_time + times[first]:.3g}"
    )


def _excess_beyond_truncation(
    problem: GalerkinProblem, values: Floats, formula: Floats | None, tolerance: float, model: Model
) -> str | None:
    """Judge an expansion against the true series, since its truncation was asked for."""
    if (series := problem.truncated_series()) is None:
        return None
    distances = _distances(series, values, formula)
    # Secular terms can make the series far larger than the solution.
    own = tolerance * np.abs(series).max(axis=1, keepdims=True)
    return _excess(problem, np.where(distances > own, distances, 0), tolerance, model)


def report_exit(
    problem: GalerkinProblem, operator: GalerkinOperator, options: Mapping[str, Any], time: str
) -> None:
    """Say when the true solution leaves the box. That alone does not make the result poor."""
    if found := problem.first_exit(operator):
        remedy = "a new call of galerkin would fit the box to it"
        if options.get("scale") and found[0] < len(operator.projection):
            # Half a percent more, lest rounding to three digits give too little.
            remedy = f"`scale={1.005 * problem.reference.sizes.max():.3g}` would hold it"
        notice(
            f"{operator.variables[found[0]]} leaves the box at {time} = {found[1]:.3g}; {remedy}"
        )


def _advice(options: Mapping[str, Any]) -> str:
    if options.get("expansion") is not None:
        return (
            "try a higher `expansion=`, shorter `times=`, or the whole model without `expansion=`"
        )
    if options.get("scale"):
        return "try it without `scale=`, with shorter `times=`, or with another `order=`"
    return "try shorter `times=`, or a higher `order=`"
