"""The picture of a map's manifold: over the orbits near it, and its error."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from dulac.commands.manifold.numerics import Array, NumericManifold
from dulac.commands.manifold.picture import CIRCLE, ORBIT, SERIES, arrange, draw_error, finish

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from dulac.results import Result

_ORBITS, _STEPS, _TRANSIENT = 40, 600, 100
"""Some 20,000 dots show the folds of an attractor."""
_POINTS = 4001
"""On a curve, which at a high order folds many times."""
_FAR = 100
"""An orbit this many times as far out as the manifold's piece has escaped."""


class _NumericMap(NumericManifold):
    """`flow` and `field` give the next iterate."""

    def relative_error(self, y: Array, amplitude: Array | float) -> Array:
        """Return |W(R) − f(W)|, over the amplitude or, if that is less, the distance."""
        with np.errstate(all="ignore"):
            x = self.embed(y)
            errors = np.abs(self.embed(self.flow(y)) - self.field(x)).max(axis=0)
            errors /= np.minimum(amplitude, np.abs(x - self.origin[:, None]).max(axis=0))
        return np.where(np.isnan(errors), np.inf, errors)

    def orbits(self, starts: Array, reach: float) -> Array:
        """Return iterates, by unknown, step and start. Those that have escaped are NaN."""
        points = [starts]
        for _ in range(_STEPS):
            x = self.field(points[-1])
            points.append(np.where(np.abs(x - self.origin[:, None]).max(axis=0) < reach, x, np.nan))
        return np.stack(points, axis=1).real


@np.errstate(all="ignore")  # what is not finite is left out of the picture
def draw(result: Result, title: str, values: Mapping[str, object]) -> Figure:
    numeric = _NumericMap(result, ("embedding", "reduced"), result.stored["order"], values)
    has_plane = len(numeric.unknowns) - len(numeric.unfolded) > 1
    panels = [_draw_manifold if has_plane else _draw_graph, draw_error]
    return arrange(title, [partial(panel, numeric) for panel in panels])


def _line(numeric: _NumericMap) -> Array:
    return numeric.place((numeric.trusted or 1.0) * np.linspace(-1, 1, _POINTS)[None])


def _draw_graph(numeric: _NumericMap, new_axes: Callable[..., Any]) -> None:
    """With one unknown there is no plane, so compare the next iterates."""
    axes, y, name = new_axes(), _line(numeric), numeric.unknowns[0]
    x, following = numeric.embed(y), numeric.embed(numeric.flow(y))
    axes.plot(x[0].real, numeric.field(x)[0].real, label="the map", **ORBIT | {"linewidth": 4})
    axes.plot(x[0].real, following[0].real, label="series", **SERIES)
    axes.set(xlabel=name, ylabel=f"next {name}")
    finish(axes, "The map" + numeric.setting)


def _draw_manifold(numeric: _NumericMap, new_axes: Callable[..., Any]) -> None:
    """Draw a curve, or circles on a larger manifold, over the orbits that start beside it."""
    axes, radius = new_axes(), numeric.trusted or 1.0
    is_curve = numeric.directions.shape[1] == 1
    circles = (numeric.place(size * CIRCLE) for size in radius * np.linspace(0.25, 1, 4))
    curves = [numeric.embed(y) for y in ([_line(numeric)] if is_curve else circles)]
    points = np.hstack(curves)
    shown = numeric.shown_unknowns(points.real, 2)[:2]
    extent = np.nanmax(np.abs(points - numeric.origin[:, None]))
    starts = points[:, np.linspace(0, points.shape[1] - 1, _ORBITS).astype(int)]
    own = np.arange(len(starts))[:, None] < len(starts) - len(numeric.unfolded)
    starts = starts + own * extent / 100 * np.random.default_rng(0).normal(size=starts.shape)
    orbits = numeric.orbits(starts, _FAR * extent)[shown]
    late = orbits[:, _TRANSIENT:].reshape(2, -1)
    late = late[:, np.isfinite(late).all(axis=0)]
    has_attractor = is_curve and late.size and np.ptp(late, axis=1).max() > extent / _FAR
    dots = late if has_attractor else orbits[:, :_TRANSIENT].reshape(2, -1)
    if not has_attractor:
        dots = dots[:, np.abs(dots - numeric.origin.real[shown, None]).max(axis=0) < 1.5 * extent]
    label = "attractor" if has_attractor else "orbits"
    axes.plot(*dots, ".", color="0.55", markersize=2.5, label=label, rasterized=True)
    for k, curve in enumerate(curves):
        axes.plot(*curve.real[shown], label=None if k else "series", **SERIES | {"linewidth": 0.9})
    axes.plot(*numeric.origin.real[shown, None], "ko", markersize=4)
    axes.set(xlabel=numeric.unknowns[shown[0]], ylabel=numeric.unknowns[shown[1]])
    finish(axes, "The manifold" + ", real parts" * (not numeric.is_real) + numeric.setting)
