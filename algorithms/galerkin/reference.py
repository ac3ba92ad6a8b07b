"""One accurate numerical integration, which fits the box and measures the error."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import integrate

from dulac.algorithms.galerkin.basis import Box, Floats
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.symbolic import Expr, se

_TOLERANCE = 1e-13
_SAMPLES = 1001
_EXPLICIT_STEPS = 5_000
_MOST_STEPS = 300_000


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
    return _sample(legs, start, times)


def _sample(legs: Sequence[integrate.OdeSolution], start: Floats, times: Floats) -> Trajectory:
    nodes = [np.concatenate([leg.ts, np.linspace(0, leg.ts[-1], _SAMPLES)]) for leg in legs]
    grid = np.unique(np.concatenate([[0.0], times, *nodes]))
    samples = np.repeat(start[:, None], len(grid), axis=1)
    for leg in legs:
        side = grid * leg.ts[-1] > 0
        samples[:, side] = leg(grid[side])
    steps = sum(len(leg.ts) for leg in legs)
    accuracy = _TOLERANCE * max(20, steps / 10) * np.abs(samples).max()
    return Trajectory(samples[:, np.searchsorted(grid, times)], float(accuracy), grid, samples)


def _leg(
    field: Callable[[float, Floats], Floats], start: Floats, end: float, time: str
) -> integrate.OdeSolution:
    """Integrate by DOP853, and go on by LSODA if that takes so many steps that it may be stiff."""
    tolerances = {"rtol": _TOLERANCE, "atol": 1e-15 * (np.abs(start).max() or 1e-3)}
    solver = integrate.DOP853(field, 0.0, start, end, **tolerances)
    nodes, pieces = [0.0], []
    while solver.status == "running":
        if len(pieces) == _EXPLICIT_STEPS:
            solver = integrate.LSODA(field, solver.t, solver.y, end, **tolerances)
        solver.step()
        if solver.status == "failed" or solver.t == nodes[-1] or not np.isfinite(solver.y).all():
            raise InputError(
                f"the solution blows up or meets a singularity near {time} = {nodes[-1]:.6g}; "
                "end --times before that"
            )
        if len(pieces) == _MOST_STEPS:
            raise InputError(
                f"the error cannot be measured: {_MOST_STEPS:,} steps of numerical integration "
                f"reach only {time} = {solver.t:.6g}; end --times before that"
            )
        nodes.append(solver.t)
        pieces.append(solver.dense_output())
    return integrate.OdeSolution(nodes, pieces)


def fit_box(samples: Floats) -> Box:
    """Return the smallest box around the samples. Padding it would cost digits."""
    low, high = samples.min(axis=1), samples.max(axis=1)
    centre, width = (high + low) / 2, (high - low) / 2
    # A centre at 0 keeps the field's parity, which halves the basis.
    centred = np.abs(centre) < 0.02 * width
    centre, width = np.where(centred, 0.0, centre), np.where(centred, np.maximum(high, -low), width)
    constant = width <= 1e-10 * np.abs(centre) + 1e-15 * width.max()
    floor = 1e-3 * np.where(np.abs(centre) > width, np.abs(centre), width.max() or 1.0)
    return Box(centre, np.where(constant, floor, width))
