"""The picture of a perturbation series, over the orbit that is integrated from its start."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from dulac.algorithms.galerkin.reference import InitialValueProblem, integrate_numerically
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.principal import substitute
from dulac.cas_backend.symbolic import Expr, se
from dulac.plotting import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from dulac.commands.perturb.result import PerturbationSeries

_PERIODS, _SPAN = 3, 4.0
"""What is drawn of a periodic solution, and of a regular one."""
_SHARE = 0.8
"""Of the time until the series ends, near which its error hides all else."""


def draw_series(result: PerturbationSeries, values: Mapping[str, Expr]) -> Figure:
    """Draw each unknown in time, and its distance from the numerical solution."""
    model, numbers = result.model, {se.Symbol(name): value for name, value in values.items()}
    start = complex(substitute(se.Add(result.initial_time or 0), numbers).n()).real
    solution, speed, origin, span = result.lambdify("solution", values), 1.0, start, _SPAN
    if result.phase:
        speed, origin = complex(result.lambdify("frequency", values)()).real, 0.0
        span = _PERIODS * 2 * np.pi / abs(speed)
    if result.valid_while is not None:
        now, later = result.lambdify("valid_while", values)(np.array([start, start + span])).real
        span *= min(1, _SHARE * now / (now - later)) if later < now else 1
    first = solution(origin)
    if not np.allclose(first.imag, 0):
        raise InputError("the solution is not real at these values, so it cannot be drawn")
    rights = [substitute(right, numbers) for right in model.right_sides]
    unknowns = [*map(se.Symbol, model.unknowns)]
    problem = InitialValueProblem(se.Symbol(model.time), unknowns, rights, first.real, start)
    orbit = integrate_numerically(problem, np.array([span]))
    times, series = start + orbit.times, solution(origin + speed * orbit.times).real

    figure = new_figure(8.4, 4)
    course, error = figure.subplots(1, 2)
    course.plot(times, orbit.samples.T, color="0.82", linewidth=4)[0].set_label("numerical")
    for name, row, true_row in zip(model.unknowns, series, orbit.samples, strict=True):
        course.plot(times, row, label=name, linewidth=1.2)
        error.plot(times, np.abs(row - true_row), linewidth=1.2)
    course.set(xlabel=model.time, title="Solution")
    error.set(xlabel=model.time, title="Distance from the numerical solution")
    figure.legend(loc="outside lower center", ncols=8, frameon=False)
    small = result.small
    figure.suptitle(f"The series through {small}^{result.order}, at {small} = {values[small]}")
    return figure
