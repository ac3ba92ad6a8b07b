"""The picture of a Galerkin solution: its trajectory and its error."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from dulac.algorithms.galerkin.basis import Floats
from dulac.algorithms.galerkin.problem import GalerkinProblem
from dulac.plotting import draw_arrows, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw(
    problem: GalerkinProblem, values: Floats, time: str, names: Sequence[str], title: str
) -> Figure:
    """Draw the unknowns in time, the plane of the first two, and the error.

    The `values` are at the reference's times, of which those that were given are marked if few.
    """
    reference, first = problem.reference, problem.given.min()
    shown = slice(first, problem.given.max() + 1)
    times = problem.initial_time + reference.times[shown]
    values, samples = values[:, shown], reference.samples[:, shown]
    panels = 2 + (len(names) > 1)
    figure = new_figure(4.2 * panels, 4)
    course, *planes, error = figure.subplots(1, panels)
    marks = list(problem.given - first) if len(problem.given) < 40 else []
    model = {"linewidth": 1.2, "marker": ".", "markevery": marks}
    behind = {"color": "0.82", "linewidth": 4, "zorder": 1}

    course.plot(times, samples.T, **behind)[0].set_label("numerical")
    for name, row, true_row in zip(names, values, samples, strict=True):
        course.plot(times, row, label=name, **model)
        error.plot(times, np.abs(row - true_row), **model)
    course.set(xlabel=time, title="Solution")
    course.set_ylim(_view(values, samples))
    for plane in planes:
        plane.plot(*samples[:2], **behind)
        plane.plot(*values[:2], color="black", gid="orbit", **model)
        plane.set(xlabel=names[0], ylabel=names[1], title="State space")
        plane.set(xlim=_view(values[0], samples[0]), ylim=_view(values[1], samples[1]))
        draw_arrows(plane)
    floor = reference.accuracy.max() or np.finfo(float).eps
    error.axhline(floor, color="0.4", linestyle=":", label="accuracy of the integration")
    top = max(floor, np.abs(values - samples).max())
    error.set_ylim(floor / 1000, top * 5)
    error.set_yscale("log", nonpositive="mask")
    error.set(xlabel=time, title="Distance from the numerical solution")
    if len(names) <= 12:
        figure.legend(loc="outside lower center", ncols=min(len(names) + 2, 8), frameon=False)
    figure.suptitle(title)
    return figure


def _view(model: Floats, truth: Floats) -> tuple[float, float]:
    """Return the limits of an axis, which a diverging model may leave."""
    low, high = truth.min(), truth.max()
    room = high - low or abs(high) or 1.0
    low, high = np.clip([min(low, model.min()), max(high, model.max())], low - room, high + room)
    return low - room / 20, high + room / 20
