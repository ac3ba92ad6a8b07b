"""The picture of a response curve."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from dulac.plotting import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from dulac.commands.response.result import ForcedResponse

_PANELS = 4
"""More would be too small to read."""


def _links(result: ForcedResponse) -> Iterator[tuple[Any, Any]]:
    """Join the states of neighbouring frequencies, and those that are left over to a fold."""
    from scipy.optimize import linear_sum_assignment

    def distance(a: Any, b: Any) -> float:
        return float(np.linalg.norm(np.subtract(a.amplitudes, b.amplitudes)))

    columns = [[*states] for _, states in groupby(result.curve or (), lambda s: s.frequency)]
    for pair in pairwise(columns):
        few, many = sorted(pair, key=len)
        costs = [[distance(a, b) * (1 + (a.stable != b.stable)) for b in many] for a in few]
        partners = linear_sum_assignment(costs)[1]
        yield from ((state, many[k]) for state, k in zip(few, partners, strict=True))
        low, high = sorted(column[0].frequency for column in pair)
        between = [fold for fold in result.folds or () if low <= fold.frequency <= high]
        for state in (state for k, state in enumerate(many) if between and k not in partners):
            yield state, between[np.argmin([distance(state, fold) for fold in between])]


def draw(result: ForcedResponse) -> Figure:
    """Draw each unknown that is no derivative of another."""
    from matplotlib.collections import LineCollection

    shown = [k for k, name in enumerate(result.model.states) if name[-1] != "'"][:_PANELS]
    figure, links = new_figure(7, 1.8 + 2.6 * len(shown)), [*_links(result)]
    panels = figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
    for axes, k in zip(panels, shown, strict=True):
        for stable, colour, face in ((True, "C0", "C0"), (False, "C3", "white")):
            lines = [
                [(p.frequency, p.amplitudes[k]) for p in link]
                for link in links
                if link[0].stable == stable
            ]
            axes.add_collection(
                LineCollection(lines, colors=colour, linewidths=1.5 if stable else 0.6)
            )
            if points := [
                (s.frequency, s.amplitudes[k]) for s in result.curve or () if s.stable == stable
            ]:
                label = "stable" if stable else "unstable"
                axes.plot(*np.transpose(points), "o", ms=3, color=colour, mfc=face, label=label)
        if result.folds:
            points = [(fold.frequency, fold.amplitudes[k]) for fold in result.folds]
            axes.plot(*np.transpose(points), "kD", ms=5, label="jump point")
        axes.set(ylabel=f"amplitude of {result.unknowns[k]}")
        axes.set_ylim(bottom=0)
    panels[-1].set_xlabel(result.sweep)
    entries = panels[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=3, frameon=False)
    figure.suptitle(f"Steady states through degree {result.order}: error {result.error:.1e}")
    return figure
