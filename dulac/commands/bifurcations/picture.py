"""The bifurcation diagram: each unknown over the parameter."""

from __future__ import annotations

from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from dulac.algorithms.bifurcations.continuation import Branch
from dulac.algorithms.bifurcations.family import Array
from dulac.commands.bifurcations.problem import family_of, guess_of, number, read_vary
from dulac.commands.bifurcations.sweeping import trace
from dulac.commands.bifurcations.verdicts import TITLES
from dulac.plotting import new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from dulac.commands.bifurcations.result import Bifurcations, Point

_MOST_PANELS = 4
"""More would be too small to read."""
_TOUCHING = 1e-6
"""Points this close in a panel share a label."""
_MARKERS = {"fold": "s", "branch": "D"}
_CYCLE_SHARE = 0.15
"""A cycle is known to leading order, so it is drawn only until it fills this much of an axis."""


def draw(result: Bifurcations) -> Figure:
    model = result.model
    family = family_of(model)
    ends = [number(end, "an end of the range") for end in read_vary(result.options["vary"])[1]]
    _, branches = trace(family, ends, guess_of(model, family, ends[0]))
    places = np.array([[float(p.point[x]) for x in family.names] for p in result.points])
    places = places.reshape(-1, len(family.names))
    limits = _limits(branches, places)
    shown = family.states[:_MOST_PANELS]
    figure = new_figure(8, 2.6 + 1.7 * len(shown))
    panels = figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
    spans = np.append(np.ptp(limits, axis=0)[: len(shown)], abs(ends[1] - ends[0]))
    for k, axes in enumerate(panels):
        for branch in branches:
            _draw_branch(axes, branch, k)
        for label, (point, place) in enumerate(zip(result.points, places, strict=True), 1):
            _draw_cycle(axes, point, place, k, spans)
            style = {"marker": _MARKERS.get(point.kind, "o"), "label": TITLES[point.kind]}
            axes.plot(place[-1], place[k], ls="", mfc="white", mec="black", zorder=3, **style)
            gaps = abs(places - place)[:, [k, -1]] / spans[[k, -1]]
            if (together := np.flatnonzero(gaps.max(axis=1) < _TOUCHING) + 1)[0] == label:
                text = ",".join(map(str, together))
                axes.annotate(text, place[[-1, k]], (-5, 5), textcoords="offset points", ha="right")
        axes.set(
            ylabel=shown[k],
            xlim=sorted(ends),
            ylim=limits[:, k] + spans[k] * np.array([-0.17, 0.17]),
        )
    panels[-1].set_xlabel(family.varied[0])
    handles, labels = panels[0].get_legend_handles_labels()
    legend = dict(zip(labels, handles, strict=True))
    figure.legend([*legend.values()], [*legend], loc="outside lower center", ncols=3, frameon=False)
    figure.suptitle("Fixed points" if family.discrete else "Equilibria")
    return figure


def _limits(branches: list[Branch], places: Array) -> Array:
    """Return the lowest and the highest value of each state, without the tails that run away."""
    kept = [places]
    for branch in branches:
        points = np.array([sample.point for sample in branch.samples])
        if "unbounded" in branch.endings:  # a tail takes up hardly any of the parameter's range
            order, weights = (
                np.argsort(abs(points[:, :-1]).max(axis=1)),
                abs(np.gradient(points[:, -1])),
            )
            points = points[order][np.cumsum(weights[order]) <= 0.9 * weights.sum()]
        kept.append(points)
    points = np.vstack(kept)
    low, high = points.min(axis=0), points.max(axis=0)
    is_flat = np.isclose(low, high, atol=1e-12 * abs(points).max())
    return np.array([low - is_flat, high + is_flat])


def _draw_branch(axes: Axes, branch: Branch, state: int) -> None:
    points, first = np.array([sample.point for sample in branch.samples]), 0
    for is_stable, run in groupby(sample.is_stable for sample in branch.samples):
        piece, first = points[first : (last := first + len([*run])) + 1], last
        if piece[0, -1] > piece[-1, -1]:  # so that the dashes of branches that coincide do too
            piece = piece[::-1]
        style = {"label": "stable"} if is_stable else {"label": "unstable", "ls": "--", "lw": 1}
        axes.plot(piece[:, -1], piece[:, state], color="C0" if is_stable else "C3", **style)


def _draw_cycle(axes: Axes, point: Point, place: Array, state: int, spans: Array) -> None:
    if (cycle := point.cycle) is None:
        return
    amplitudes = np.array([float(a) for a in cycle.amplitudes])
    reach = min(
        _CYCLE_SHARE * spans[-1] / 2,
        (_CYCLE_SHARE / (amplitudes[: len(spans) - 1] / spans[:-1]).max()) ** 2,
    )
    roots = np.linspace(-1, 1, 61) * np.sqrt(reach)
    axes.plot(
        place[-1] + cycle.side * roots**2,
        place[state] + amplitudes[state] * roots,
        color="C2" if cycle.stable else "C1",
        ls="-" if cycle.stable else ":",
        label=f"{'stable' if cycle.stable else 'unstable'} cycle, to leading order",
    )
