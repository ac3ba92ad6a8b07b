"""The pictures of a Hopf point: the cycle over integrated orbits, its growth, and the error."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from dulac.cas_backend.errors import InputError
from dulac.commands.manifold.numerics import TOLERANCE, Array, NumericManifold
from dulac.commands.manifold.picture import (
    CIRCLE,
    ORBIT,
    SERIES,
    Panel,
    arrange,
    draw_error,
    draw_manifold,
    finish,
    radius_of,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from dulac.commands.lyapunov.result import Lyapunov

_NEWTON_STEPS = 30
"""From 0, enough wherever the branch is a graph over the amplitude."""
_MOST_PERIODS = 25
"""More windings of an orbit would merge into a blot."""


@np.errstate(all="ignore")  # what is not finite is left out of the picture
def draw(result: Lyapunov, values: Mapping[str, object]) -> Figure:
    order = 2 * len(result.stored["coefficients"]) + 1
    numeric = NumericManifold(result, ("transformation", "normal_form"), order, values)
    wanted = float(numeric.rest[-1].real) if result.cycle else 0.0
    panels: list[Panel] = [partial(draw_manifold, numeric), partial(_draw_growth, numeric)]
    if result.cycle:
        numeric.rest[-1] = 0
        branch = _Branch(numeric, wanted)
        panels = [branch.draw_cycle, branch.draw_amplitudes]
    title = f"Hopf point, through degree {order}"
    return arrange(title, [*panels, partial(draw_error, numeric)])


def _circle(numeric: NumericManifold, amplitude: float, parameter: float) -> Array:
    y = numeric.place(amplitude * CIRCLE)
    y[2:] = parameter
    return y


def _eigenvalue(
    numeric: NumericManifold, amplitudes: Array, parameters: Array | None = None
) -> Array:
    """Return z'/z."""
    y = numeric.place(amplitudes[None])
    if parameters is not None:
        y[2] = parameters
    return np.asarray(numeric.flow(y)[0] / y[0])


def _draw_growth(numeric: NumericManifold, new_axes: Callable[..., Any]) -> None:
    axes, amplitudes = new_axes(), radius_of(numeric) * np.linspace(1e-3, 1, 200)
    axes.axhline(0, color="0.4", linewidth=0.7)
    axes.plot(amplitudes, _eigenvalue(numeric, amplitudes).real.round(14), label="series", **SERIES)
    axes.set(xlabel="amplitude", ylabel="r'/r")
    finish(axes, "Growth rate")


class _Branch:
    """The cycles of the normal form, by amplitude: as far as it is trusted, or up to `wanted`."""

    def __init__(self, numeric: NumericManifold, wanted: float) -> None:
        self.numeric, self.name = numeric, numeric.unfolded[0]
        amplitudes = radius_of(numeric) * np.geomspace(1e-3, 3 if wanted else 1, 160)
        parameters, step = np.zeros_like(amplitudes), 1e-7
        for _ in range(_NEWTON_STEPS):
            here = _eigenvalue(numeric, amplitudes, parameters).real
            ahead = _eigenvalue(numeric, amplitudes, parameters + step).real
            parameters = parameters - here * step / (ahead - here)
        good = np.abs(here) < 1e-9 * numeric.rate
        if wanted:
            reached = np.flatnonzero(good & (parameters / wanted >= 1))
            if not reached.size or not reached[0]:
                raise InputError(
                    f"the series has no cycle to draw at {numeric.caption(np.array([wanted]))}; "
                    f"`values` gives the distance from {numeric.caption(np.zeros(1))}: give one "
                    "on the cycle's side and within its range, or none"
                )
            ends = slice(reached[0] - 1, reached[0] + 1)
            amplitudes[reached[0]] = np.interp(1, parameters[ends] / wanted, amplitudes[ends])
            parameters[reached[0]] = wanted
            last = reached[0]
        else:
            for k in np.flatnonzero(good):
                y = _circle(numeric, amplitudes[k], parameters[k])[:, ::10]
                good[k] = numeric.relative_error(y, amplitudes[k]).max() < TOLERANCE
            last = max(1, int(np.argmin([*good, False])) - 1)
        self.amplitudes, self.parameters = amplitudes[: last + 1], parameters[: last + 1]
        ends_at = self.amplitudes[-1:], self.parameters[-1:]
        self.rate = complex(_eigenvalue(numeric, *ends_at)[0])
        outside = _eigenvalue(numeric, 1.01 * ends_at[0], ends_at[1])[0]
        self.exponent = float(outside.real - self.rate.real) / 0.01
        """The cycle's own exponent, negative where it attracts."""

    def _points(self, k: int = -1, scale: float = 1) -> Array:
        y = _circle(self.numeric, scale * self.amplitudes[k], self.parameters[k])
        return self.numeric.embed(y)

    def draw_cycle(self, new_axes: Callable[..., Any]) -> None:
        numeric, axes, cycle = self.numeric, new_axes(), self._points().real
        shown = numeric.shown_unknowns(cycle, 3)[:2]
        period = 2 * np.pi / abs(self.rate.imag)
        periods = np.clip(3 / (abs(self.exponent) * period + 1e-12), 4, _MOST_PERIODS)
        reach = 2 * np.abs(cycle - numeric.origin.real[:, None]).max()
        # A repelling cycle is left behind, so those orbits start close to it.
        for k, scale in enumerate((0.5, 1.3) if self.exponent < 0 else (0.9, 1.1)):
            _, orbit = numeric.orbit(self._points(scale=scale)[:, 0], periods * period, reach)
            axes.plot(*orbit[shown], label=None if k else "integrated orbits", gid="orbit", **ORBIT)
            axes.plot(*orbit[shown, :1], "o", color=ORBIT["color"], markersize=4)
        axes.plot(*cycle[shown], label="series", linestyle=self._line, **SERIES)
        axes.set(xlabel=numeric.unknowns[shown[0]], ylabel=numeric.unknowns[shown[1]])
        kind = "Attracting" if self.exponent < 0 else "Repelling"
        finish(axes, f"{kind} cycle at {numeric.caption(self.parameters[-1:])}")

    @property
    def _line(self) -> str:
        return "solid" if self.exponent < 0 else "dashed"

    def draw_amplitudes(self, new_axes: Callable[..., Any]) -> None:
        axes, steps = new_axes(), range(len(self.amplitudes))
        halves = np.array([np.ptp(self._points(k).real, axis=1) / 2 for k in steps])
        values = self.numeric.starts[0] + self.parameters
        for k in self.numeric.shown_unknowns(self._points().real, 3):
            label = self.numeric.unknowns[k]
            axes.plot(values, halves[:, k], linestyle=self._line, linewidth=2, label=label)
        axes.set(xlabel=self.name, ylabel="half the range")
        axes.set_ylim(bottom=0)
        finish(axes, "Amplitudes")
