"""One accurate numerical integration, which fits the box and measures the error."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import integrate, optimize

from dulac.algorithms.galerkin.basis import Box, Floats
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.symbolic import Expr, se

_TOLERANCE = 1e-13
_STIFF_TOLERANCE = 1e-11
_SAMPLES = 1001
_STEPS_BETWEEN_LOOKS = 500
_MOST_STEPS = 200_000


@dataclass(frozen=True)
class Trajectory:
    """The numerical solution. Arrays have one row an unknown."""

    values: Floats
    """At the times that were asked for."""
    accuracy: float
    """Roughly, the integration's own error."""
    sample_times: Floats
    """Increasing, and dense over the whole span."""
    samples: Floats


def span_of(times: Floats) -> tuple[float, float]:
    """Return the ends of the interval that holds the times and 0."""
    return float(times.min(initial=0)), float(times.max(initial=0))


def evaluator(
    time: Expr, unknowns: Sequence[Expr], expressions: Sequence[Expr]
) -> Callable[[Floats, Floats], Floats]:
    """Return the function that evaluates expressions at times and states (one column each)."""
    function = se.Lambdify([time, *unknowns], list(expressions), backend="lambda")
    return lambda t, y: np.reshape(function(np.vstack([t, y]).T.copy()), (len(t), -1)).T


def integrate_numerically(
    time: Expr, unknowns: Sequence[Expr], right_sides: Sequence[Expr], start: Floats, times: Floats
) -> Trajectory:
    """Integrate from time 0, forwards and backwards as far as the times go."""
    function = se.Lambdify([time, *unknowns], list(right_sides), backend="lambda")

    def field(t: float, y: Floats) -> Floats:
        return np.reshape(function(np.concatenate(([t], y))), -1)

    if not np.isfinite(slopes := field(0.0, start)).all():
        culprit = right_sides[np.flatnonzero(~np.isfinite(slopes))[0]]
        raise InputError(f"{culprit} has no real value at the initial point; change --init")
    with np.errstate(all="ignore"):
        legs = [_leg(field, start, end, str(time)) for end in span_of(times) if end]
    nodes = [np.concatenate([leg.ts, np.linspace(0, leg.ts[-1], _SAMPLES)]) for leg, _ in legs]
    grid = np.unique(np.concatenate([[0.0], times, *nodes]))
    samples = np.repeat(start[:, None], len(grid), axis=1)
    for leg, _ in legs:
        side = grid * leg.ts[-1] > 0
        samples[:, side] = leg(grid[side])
    accuracy = max((error for _, error in legs), default=_TOLERANCE) * np.abs(samples).max()
    return Trajectory(samples[:, np.searchsorted(grid, times)], float(accuracy), grid, samples)


def _leg(
    field: Callable[[float, Floats], Floats], start: Floats, end: float, time: str
) -> tuple[integrate.OdeSolution, float]:
    """Integrate by DOP853, and go on by Radau's method once the problem proves stiff.

    Return the solution and, roughly, its relative error.
    """
    sizes = np.where(start != 0, np.abs(start), np.abs(start).max() or 1e-3)
    solver = integrate.DOP853(
        field, 0.0, start, end, rtol=_TOLERANCE, atol=_TOLERANCE * sizes / 100
    )
    nodes, pieces = [0.0], []
    while solver.status == "running":
        solver.step()
        if solver.status == "failed" or solver.t == nodes[-1] or not np.isfinite(solver.y).all():
            raise InputError(
                f"the solution blows up or meets a singularity near {time} = {nodes[-1]:.6g}; "
                "end --times before that"
            )
        nodes.append(solver.t)
        pieces.append(solver.dense_output())
        steps = len(pieces)
        if steps % _STEPS_BETWEEN_LOOKS or solver.status != "running":
            continue
        if isinstance(solver, integrate.DOP853) and _is_stiff(field, solver):
            solver = integrate.Radau(
                field, solver.t, solver.y, end, rtol=_STIFF_TOLERANCE, atol=_TOLERANCE * sizes
            )
        hopeless = steps > _MOST_STEPS / 20 and steps * end / solver.t > 100 * _MOST_STEPS
        if hopeless or steps > _MOST_STEPS:
            raise InputError(
                f"the error cannot be measured: {steps:,} steps of numerical integration reach "
                f"only {time} = {solver.t:.6g}; shorten --times"
            )
    floor = 10 * _STIFF_TOLERANCE if isinstance(solver, integrate.Radau) else 20 * _TOLERANCE
    return integrate.OdeSolution(nodes, pieces), max(floor, _TOLERANCE * len(pieces) / 10)


def _is_stiff(field: Callable[[float, Floats], Floats], solver: integrate.OdeSolver) -> bool:
    """Tell whether a fast decay, and not the accuracy, is what holds the step back."""
    jacobian = np.atleast_2d(optimize.approx_fprime(solver.y, lambda y: field(solver.t, y)))
    if not np.isfinite(jacobian).all():
        return False
    decay = -(solver.direction * np.linalg.eigvals(jacobian).real).min()
    slow = decay * np.abs(solver.y).max() > 200 * np.abs(field(solver.t, solver.y)).max()
    return bool(decay * solver.step_size > (0.2 if slow else 1.0))


def fit_box(samples: Floats) -> Box:
    """Return the smallest box around the samples. Padding it would cost digits."""
    low, high = samples.min(axis=1), samples.max(axis=1)
    centre, width = (high + low) / 2, (high - low) / 2
    # A centre at 0 keeps the field's parity, which halves the basis.
    centred = np.abs(centre) < 0.02 * width
    centre, width = np.where(centred, 0.0, centre), np.where(centred, np.maximum(high, -low), width)
    rounding_about_zero = (np.abs(centre) <= width) & (width <= 1e-15 * width.max())
    constant = rounding_about_zero | (width <= 1e-10 * np.abs(centre))
    floor = 1e-3 * np.where(np.abs(centre) > width, np.abs(centre), width.max() or 1.0)
    return Box(centre, np.where(constant, floor, width))
