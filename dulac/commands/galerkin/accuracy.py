"""The error of a Galerkin solution, and what to tell the user about it."""

import logging
from collections.abc import Mapping
from typing import Any

import numpy as np

from dulac.algorithms.galerkin.basis import Floats
from dulac.algorithms.galerkin.operator import GalerkinOperator
from dulac.algorithms.galerkin.problem import Problem
from dulac.cas_backend.errors import InputError

POOR = 1e-3
"""An error above this share of the solution's size earns a warning."""
AGREEMENT = 1e-9
"""A closed form farther than this from exp(Mt)·h(0), relative to its size, earns a notice."""

_notice = logging.getLogger("dulac").warning


def measure_error(
    problem: Problem, values: Floats, formula: Floats | None, options: Mapping[str, Any], time: str
) -> float:
    """Return the largest distance of the values, or the closed form's, from the reference."""
    reference = problem.reference
    size = np.abs(reference.samples).max() or 1.0
    if not np.isfinite(values).all():
        raise InputError(
            f"the Galerkin model diverges past the range of floating point; {_advice(options)}"
        )
    errors = np.abs(values - reference.values).max(axis=0)
    advice = _advice(options)
    if formula is not None:
        gaps = np.abs(formula - values).max(axis=0)
        if not np.isfinite(gaps).all():
            raise InputError(
                "the closed form overflows; shorten --times, or leave out --closed-form"
            )
        if gaps.max() > AGREEMENT * max(size, np.abs(values).max()):
            _notice(f"rounding sets the closed form up to {gaps.max():.1e} apart from the values")
        if errors.max() <= POOR * size:
            advice = "the closed form is at fault and the values are not; try a lower --order"
        errors = np.maximum(errors, np.abs(formula - reference.values).max(axis=0))
    error = max(float(errors.max()), reference.accuracy)
    if (late := problem.times[errors > POOR * size]).size:
        _notice(
            f"warning: the error reaches {error:.1e}, for a solution of size {size:.3g}, and "
            f"passes {POOR:.1%} of that size at {time} = {min(late, key=abs):.6g}; {advice}"
        )
    return error


def report_exit(
    problem: Problem, operator: GalerkinOperator, options: Mapping[str, Any], time: str
) -> None:
    """Say when the true solution leaves the box. That alone does not make the result poor."""
    if found := problem.first_exit(operator.box):
        reach = np.abs(problem.reference.samples).max()
        remedy = "a new call of galerkin would fit the box to it"
        if options.get("scale") and found[0] < len(operator.projection):
            remedy = f"--scale {1.005 * reach:.3g} would hold it"
        _notice(
            f"{operator.variables[found[0]]} leaves the box at {time} = {found[1]:.3g}; {remedy}"
        )


def _advice(options: Mapping[str, Any]) -> str:
    if options.get("expansion") is not None:
        return "try a higher --expansion, shorter --times, or the whole model without --expansion"
    if options.get("scale"):
        return "try it without --scale, with shorter --times, or with another --order"
    return "try shorter --times, or a higher --order"
