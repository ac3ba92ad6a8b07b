"""The pictures of a manifold: over integrated orbits, its backbone curves, and its error."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from dulac.commands.manifold.numerics import AMPLITUDES, TOLERANCE, Array, NumericManifold
from dulac.plotting import draw_arrows, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from dulac.commands.manifold.result import Manifold

Panel = Callable[[Callable[..., Any]], None]
"""Draws into the axes that its argument makes; that takes the keywords of ``add_subplot``."""

ORBIT = {"color": "0.45", "linewidth": 0.7}
SERIES = {"color": "C0", "linewidth": 2.2}
ANGLES = np.linspace(0, 2 * np.pi, 121)
CIRCLE = np.array([np.cos(ANGLES), np.sin(ANGLES)])


def arrange(title: str, panels: Sequence[Panel]) -> Figure:
    figure = new_figure(4.6 * len(panels), 4.9)
    for place, panel in enumerate(panels, 1):
        panel(partial(figure.add_subplot, 1, len(panels), place))
    figure.suptitle(title)
    return figure


@np.errstate(all="ignore")  # what is not finite is left out of the picture
def draw(result: Manifold, values: Mapping[str, object]) -> Figure:
    numeric = NumericManifold(result, ("embedding", "reduced"), result.order, values)
    response = numeric.is_forced and not numeric.own
    panels: list[Panel] = [partial(_draw_response if response else draw_manifold, numeric)]
    if result.polar and numeric.pairs:
        panels.append(partial(_draw_backbones, numeric))
    if result.verdict and numeric.unfolded:
        panels.append(partial(_draw_equilibria, numeric))
    return arrange(
        f"{result.title} through degree {result.order}", [*panels, partial(draw_error, numeric)]
    )


def radius_of(numeric: NumericManifold) -> float:
    return numeric.trusted or 1.0


def draw_manifold(numeric: NumericManifold, new_axes: Callable[..., Any]) -> None:
    """Draw a curve or a surface, or the slice along the first two directions of a larger one."""
    radius, dimension = radius_of(numeric), numeric.directions.shape[1]
    if dimension == 1:
        grid = radius * np.linspace(-1.25, 1.25, 201)[None, None]
        starts = radius * np.linspace(-1, 1, 6)[None]
    else:
        grid = radius * np.linspace(0, 1, 13)[:, None] * CIRCLE[:, None, ::2]
        starts = radius * np.linspace(0.25, 0.85, 4) * CIRCLE[:, 5:-1:30]
    points = numeric.own_values(numeric.embed(numeric.place(grid.reshape(len(grid), -1))))
    shown = numeric.shown_unknowns(points, len(grid) + 1)
    if len(shown) == 1:
        return _draw_velocity(numeric, starts, new_axes())
    solid = len(shown) == 3
    axes = new_axes(projection="3d", computed_zorder=False) if solid else new_axes()
    if solid:
        axes.plot_surface(
            *points[shown].reshape(3, *grid.shape[1:]), color="C0", alpha=0.35, label="series"
        )
    elif dimension == 1:
        axes.plot(*points[shown], label="series", zorder=3, **SERIES)
    else:  # the whole plane: show what becomes of circles
        for k, size in enumerate(np.linalg.norm(starts, axis=0)):
            image = numeric.own_values(numeric.embed(numeric.place(size * CIRCLE)))[shown]
            axes.plot(*image, label=None if k else "series, at constant amplitude", **SERIES)
    low, high = points[shown].min(axis=1), points[shown].max(axis=1)
    margin = np.maximum(0.4 * (high - low), 0.1 * radius) * (np.arange(len(shown)) >= len(grid))
    low, high = low - margin - 0.03 * radius, high + margin + 0.03 * radius
    orbits = _orbits(numeric, starts, shown[-1], margin[-1], 2 * radius)
    for k, orbit in enumerate(map(numeric.own_values, orbits)):
        inside = ((low <= orbit[shown].T) & (high >= orbit[shown].T)).all(axis=1)
        label = None if k else "integrated orbits"
        axes.plot(*np.where(inside, orbit[shown], np.nan), label=label, gid="orbit", **ORBIT)
    centre = numeric.own_values(numeric.embed(numeric.rest[:, None]))
    axes.plot(*centre[shown], "ko", markersize=4, zorder=4)
    for axis, k, limits in zip("xyz", shown, zip(low, high, strict=True), strict=False):
        axes.set(**{f"{axis}label": numeric.unknowns[k], f"{axis}lim": limits})
    title = "A slice of the manifold" if dimension > 2 else "The manifold"
    title += " at time 0" * numeric.is_forced + ", real parts" * (not numeric.is_real)
    finish(axes, title + numeric.setting, solid=solid)
    return None


def finish(axes: Any, title: str, *, solid: bool = False) -> None:
    axes.set_title(title)
    axes.locator_params(nbins=5)
    _legend_below(axes)
    if solid:
        axes.set_box_aspect(None, zoom=0.85)
    else:
        axes.ticklabel_format(useOffset=False)
    draw_arrows(axes)


def _legend_below(axes: Any) -> None:
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.14)}
    axes.legend(**place, ncols=2, fontsize="small", frameon=False)


def _orbits(
    numeric: NumericManifold, starts: Array, across: int, offset: float, reach: float
) -> list[Array]:
    """Follow points on the manifold, and points beside it; in a plane, also backwards."""
    on = numeric.embed(numeric.place(starts))
    step = np.eye(len(on))[across] * offset
    duration = 12 / numeric.rate
    if len(starts) == 2:
        beside = [x + step * (-1) ** k for k, x in enumerate(on.T) if offset]
        along = [numeric.orbit(x, duration, 2 * reach)[1] for x in on.T]
        return along + [numeric.orbit(x, duration / 3, 2 * reach)[1] for x in beside]
    beside = [x + k * step for x in on.T for k in (-0.7, -0.1, 0.1, 0.7)]
    ways = (1, -1) if len(on) - len(numeric.unfolded) <= 2 else (1,)
    return [numeric.orbit(x, k * duration, 3 * reach)[1][:, ::k] for x in beside for k in ways]


def _draw_response(numeric: NumericManifold, new_axes: Callable[..., Any]) -> None:
    """With parameters for its only masters, a forced manifold is the steady response."""
    axes, radius = new_axes(), radius_of(numeric)
    y = numeric.rest[:, None] if numeric.rest.any() else numeric.place(np.full((1, 1), radius))
    times, orbit = numeric.orbit(numeric.embed(y)[:, 0], 25 / numeric.rate, 100 * radius)
    axes.plot(times, orbit[0], label="integrated orbit", **ORBIT | {"linewidth": 5})
    axes.plot(times, numeric.embed(y + 0 * times, times)[0].real, label="series", **SERIES)
    axes.set(xlabel=numeric.time, ylabel=numeric.unknowns[0])
    finish(axes, f"Response at {numeric.caption(y[:, 0])}")


def _draw_velocity(numeric: NumericManifold, starts: Array, axes: Any) -> None:
    """With one unknown there is no plane, so compare the velocities."""
    y = numeric.place(np.linspace(1.25 * starts[0, 0], 1.25 * starts[0, -1], 201)[None])
    x = numeric.embed(y)
    ahead = numeric.embed(y + 1e-6 * numeric.flow(y))
    axes.plot(x[0].real, numeric.field(x)[0].real, label="the equation", **ORBIT | {"linewidth": 4})
    axes.plot(x[0].real, (ahead - x)[0].real / 1e-6, label="series", **SERIES)
    axes.set(xlabel=numeric.unknowns[0], ylabel=f"{numeric.unknowns[0]}'")
    finish(axes, "The flow" + numeric.setting)


def _draw_backbones(numeric: NumericManifold, new_axes: Callable[..., Any]) -> None:
    """Draw each pair's frequency against its amplitude, with all other variables at 0."""
    axes, names = new_axes(), []
    for number, (k, partner) in enumerate(numeric.pairs, 1):
        scale = np.abs(numeric.directions[k]).max()
        z = scale * np.linspace(1e-3, 1, 60)[:, None] * radius_of(numeric) * np.exp(1j * ANGLES[1:])
        y = np.zeros((numeric.count, *z.shape), complex)
        y[k], y[partner] = z, z.conj()
        frequency = np.abs((numeric.flow(y)[k] / z).imag.mean(axis=1))
        halves = np.ptp(numeric.embed(y).real, axis=2) / 2
        main = int(np.argmax(halves[:, 0] > 0.1 * halves[:, 0].max()))
        names.append(numeric.unknowns[main])
        axes.plot(frequency, halves[main], linewidth=2.2, label=f"pair {number}")
    axes.set(xlabel="frequency", ylabel=f"amplitude of {', '.join(dict.fromkeys(names))}")
    axes.set_ylim(bottom=0)
    finish(axes, "Backbone curve")


def _draw_equilibria(numeric: NumericManifold, new_axes: Callable[..., Any]) -> None:
    """Draw the zeros of a scalar flow against the first unfolded parameter."""
    axes, radius = new_axes(), radius_of(numeric)
    along = radius * numeric.directions[0, 0].real * np.linspace(-1, 1, 300)
    trials = np.zeros((numeric.count, len(AMPLITUDES)), complex)
    trials[0], trials[1] = along[-1] / 4, AMPLITUDES
    pushes = np.abs(
        numeric.flow(trials)[0] - numeric.flow(trials * np.eye(numeric.count)[0][:, None])[0]
    )
    ends = np.zeros((numeric.count, 2), complex)
    ends[0] = along[[0, -1]]
    width = AMPLITUDES[np.argmax(pushes > np.abs(numeric.flow(ends)[0]).max() / 4)]
    y = np.zeros((numeric.count, 300, 300), complex) + numeric.rest[:, None, None]
    y[0], y[1] = along[:, None], width * np.linspace(-1, 1, 300)
    zeros = axes.contour(y[1].real, y[0].real, numeric.flow(y)[0].real, [0])
    zeros.remove()
    # The curves in one row, with a NaN after each. They are found whole, so that branches meet.
    curves = np.vstack([np.vstack([each, [np.nan] * 2]) for each in zeros.allsegs[0]]).T
    y = numeric.rest[:, None] + 0 * curves[0]
    y[1], y[0] = curves
    step = 1e-6 * abs(along[-1]) * np.eye(numeric.count)[:, :1]
    slope = (numeric.flow(y + step) - numeric.flow(y - step))[0].real
    main = numeric.shown_unknowns(numeric.embed(numeric.place(radius * CIRCLE[:1])).real, 2)[0]
    points = np.array([numeric.starts[0] + curves[0], numeric.embed(y)[main].real])
    for sign, line, label in ((-1, "solid", "attracting"), (1, "dashed", "repelling")):
        part = np.convolve(sign * slope > 0, [1, 1, 1], "same")  # and the point after each end
        label += " along the manifold"
        axes.plot(*np.where(part, points, np.nan), linestyle=line, label=label, **SERIES)
    if not numeric.rest.any():
        axes.plot(numeric.starts[0], numeric.origin.real[main], "ko", markersize=4)
    axes.use_sticky_edges = False
    axes.relim()
    axes.set(xlabel=numeric.unfolded[0], ylabel=numeric.unknowns[main])
    finish(axes, "Equilibria")


def draw_error(numeric: NumericManifold, new_axes: Callable[..., Any]) -> None:
    axes, radius = new_axes(), radius_of(numeric)
    shown = np.abs(np.log(5 * AMPLITUDES / radius)) <= np.log(20)
    axes.loglog(AMPLITUDES[shown], np.maximum(numeric.errors[shown], 1e-16), **SERIES)
    axes.axhline(TOLERANCE, color="0.4", linestyle=":", label=f"{TOLERANCE:.0%}")
    if numeric.trusted:
        axes.axvline(radius, color="C3", linestyle="--", label=f"trusted up to {radius:.2g}")
    axes.set(xlabel="amplitude", ylabel="relative error", title="Invariance error")
    _legend_below(axes)
