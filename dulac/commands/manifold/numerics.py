"""A manifold in floating point: its points, its invariance error, and true orbits near it."""

from collections import deque
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import integrate

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.bridge import to_scalar
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.signs import approximate
from dulac.cas_backend.numeric.plain import FloatFunction
from dulac.cas_backend.symbolic import se
from dulac.reading import read_expression
from dulac.results import Result
from dulac.results.syntax import user_names

Array = NDArray[Any]
"""Points have one row for each unknown or variable."""

TOLERANCE = 1e-2
"""The relative invariance error up to which a series is trusted."""
_OUT_OF_RANGE = (
    "the series cannot be drawn: its values pass the range of floating point; rescale the equations"
)
AMPLITUDES = np.logspace(-8, 6, 169)
"""Twelve to a decade, over the scales that models are written in."""
_MOST_STEPS = 5_000
"""For one orbit: about a second."""
_SLIDING_STEPS = 40
"""An orbit is given up if so many steps do the work of one, as it then slides along a jump."""
_DIRECTIONS = 24
"""Random ones, over which the error at one amplitude is taken."""
_DIFFERENCE_STEP = 1e-6
"""Near the cube root of the rounding error, which is best for a central difference."""
_ZERO_RATE = 1e-4
"""Differences split a double zero eigenvalue by up to this share of the largest."""
_NO_RATE = 1e-7
"""Differences cannot tell a smaller eigenvalue from 0."""
_SAME = 1e-9
"""Values that are right to about twelve digits count as equal within this share."""
_STIFFNESS = 100
"""From this ratio of rates on, an implicit method takes fewer evaluations."""


def _number(name: str, value: object) -> complex:
    exact = to_scalar(Field(), read_expression(value, f"the value of {name}"))
    if not exact.is_number:
        raise InputError(f"the value of {name} must be a number, not {value!r:.40}")
    return approximate(exact)


def _plain(number: complex) -> complex:
    return number if number.imag else number.real


class NumericManifold:
    """Two attributes of a result, an embedding and a flow, at some values of the parameters."""

    def __init__(
        self, result: Result, keys: tuple[str, str], order: int, values: Mapping[str, object]
    ) -> None:
        model, self.order, self.time = result.model, order, result.time
        self.unknowns, self.unfolded = model.typed_names, model.unfolded
        if strangers := values.keys() - {*model.parameters, *model.unfolded}:
            raise InputError(
                f"{min(strangers)} is given a value, but is no parameter of the result"
            )
        numbers = {name: _plain(_number(name, value)) for name, value in values.items()}
        literal = {name: numbers[name] for name in model.parameters}
        self._series = [(result.lambdify(key, literal), _is_timed(result, key)) for key in keys]
        self.is_forced = any(se.Symbol(model.time) in f.free_symbols for f in model.right_sides)
        self.count = len(result.stored[keys[1]])
        self.own = self.count - len(self.unfolded)
        self.rest = np.array([0] * self.own + [numbers.get(k, 0) for k in self.unfolded], complex)
        """The variables at the centre of the pictures."""
        self.origin = self.embed(np.zeros((self.count, 1)))[:, 0]
        units = np.eye(self.count, dtype=complex)
        self._tangent = self._derivative(0 * units, units, 1e-3, 0, 0)
        if not np.isfinite([*self._tangent.flat, *self.flow(1e-3 * units).flat]).all():
            raise InputError(_OUT_OF_RANGE)
        self.pairs: list[tuple[int, int]] = []
        arguments = [*map(se.Symbol, (model.time, *model.unknowns))]
        given = {se.Symbol(name): value for name, value in literal.items()}
        self._field = FloatFunction(arguments, model.right_sides, given)
        starts = [model.kept_values.get(name, se.Integer(0)) for name in model.unfolded]
        self.starts = FloatFunction([], starts, given)([]).real
        """The values from which the unfolded parameters are measured."""
        # Real constants still give complex values where, say, a root is of a negative number.
        real = self._field.is_real and np.isfinite(self._field([0, *self.origin.real])).all()
        self.directions, self.is_real = self._real_directions(real and not self.origin.imag.any())
        """One column for each real dimension, which moves the largest unknown by 1."""

    def caption(self, distances: Array) -> str:
        """Write the unfolded parameters' own values, to three digits of their distances."""
        words = []
        for name, start, distance in zip(self.unfolded, self.starts, distances.real, strict=True):
            more = np.ceil(np.log10(max(abs(start / distance), 1))) if distance else 3
            words.append(f"{name} = {start + distance:.{3 + int(min(more, 12))}g}")
        return ", ".join(words)

    @property
    def setting(self) -> str:
        """The end of a title: the values at which the unfolded parameters are held."""
        is_held = self.unfolded and self.own
        return f"\nat {self.caption(self.rest[self.own :])}" if is_held else ""

    def own_values(self, x: Array) -> Array:
        """Return real points, with each unfolded parameter's value in place of its distance."""
        return np.asarray((x.real.T + np.pad(self.starts, (len(x) - len(self.starts), 0))).T)

    def _evaluate(self, index: int, y: Array, t: Array | float) -> Array:
        function, timed = self._series[index]
        return np.asarray(function(*y.astype(complex), *[t] * timed), complex)

    def embed(self, y: Array, t: Array | float = 0.0) -> Array:
        return self._evaluate(0, y, t)

    def flow(self, y: Array, t: Array | float = 0.0) -> Array:
        return self._evaluate(1, y, t)

    def field(self, x: Array, t: Array | float = 0.0) -> Array:
        """Evaluate the equations as they were given."""
        rows = np.vstack([np.broadcast_to(t, x.shape[1:]), x.real if self.is_real else x + 0j])
        return self._field(rows)

    def _derivative(
        self, y: Array, dy: Array, step: Array | float, t: Array | float, dt: float
    ) -> Array:
        """Differentiate the embedding by Cauchy's formula, which is exact for polynomials."""
        count = max(self.order + 1, 12)
        roots = np.exp(2j * np.pi * np.arange(count) / count)
        samples = (self.embed(y + w * step * dy, t + w * step * dt) / w for w in roots)
        return np.asarray(sum(samples) / (count * step))

    def _real_directions(self, real_system: bool) -> tuple[Array, bool]:
        tangent, units = self._tangent[:, : self.own], np.eye(self.count, dtype=complex)
        diagonal = np.diag(self.flow(1e-12 * units))[: self.own]
        found, real = [], real_system
        for k, column in enumerate(tangent.T):
            near = np.abs(tangent.T - column.conj()).max(axis=1) < _SAME * np.abs(column).max()
            if not real_system and diagonal[k].imag:  # the unknowns themselves may be z and z̄
                near = np.abs(diagonal - diagonal[k].conj()) < _DIFFERENCE_STEP * abs(diagonal[k])
            partner = int(np.argmax(near))
            if not near.any():
                found += [units[k], 1j * units[k]]
                real = False
            elif partner == k:
                found.append(units[k])
            elif partner > k:
                found += [units[k] + units[partner], 1j * (units[k] - units[partner])]
                self.pairs.append((k, partner))
        found = found or [*units]
        sizes = [np.abs(self._tangent @ direction).max() for direction in found]
        for k, _ in self.pairs:  # one scale for both, so that circles stay circles
            places = [j for j, direction in enumerate(found) if direction[k]]
            sizes[places[0]] = sizes[places[1]] = 2 * np.abs(tangent[:, k]).max()
        return np.array(found).T / sizes, real

    def place(self, coordinates: Array) -> Array:
        """Return the variables at some coordinates along the first directions."""
        return np.asarray(self.rest[:, None] + self.directions[:, : len(coordinates)] @ coordinates)

    @cached_property
    def rates(self) -> Array:
        """The eigenvalues that are not zero, or else 1."""
        size = len(self.origin)
        steps = _DIFFERENCE_STEP * np.diag(np.maximum(np.abs(self.origin), 1e-2))
        ahead, behind = (self.field(self.origin[:, None] + k * steps) for k in (1, -1))
        jacobian = (ahead - behind) / (2 * np.diag(steps))
        own = size - len(self.unfolded)
        values = np.linalg.eigvals(np.where(np.isfinite(jacobian), jacobian, 0)[:own, :own])
        large = np.abs(values) > max(_ZERO_RATE * np.abs(values).max(), _NO_RATE)
        return values[large] if large.any() else np.ones(1)

    @property
    def rate(self) -> float:
        return float(np.abs(self.rates).min())

    def relative_error(self, y: Array, amplitude: Array | float) -> Array:
        """Return |DW·R + ∂W/∂t − f(W)|, over the amplitude times the slowest rate."""
        t = np.random.default_rng(0).uniform(0, 20 / self.rate, y.shape[1]) * self.is_forced
        with np.errstate(all="ignore"):
            velocity = self.flow(y, t)
            speed = np.abs(velocity).max(axis=0) / np.abs(y).max(axis=0)
            step = 0.1 / np.maximum(speed, np.abs(self.rates).max())
            residual = self._derivative(y, velocity, step, t, 1) - self.field(self.embed(y, t), t)
            errors = np.abs(residual).max(axis=0) / (self.rate * amplitude)
        return np.where(np.isnan(errors), np.inf, errors)

    @cached_property
    def errors(self) -> Array:
        """The largest relative error at each of `AMPLITUDES`."""
        sphere = np.random.default_rng(0).normal(size=(self.directions.shape[1], _DIRECTIONS))
        sphere /= np.linalg.norm(sphere, axis=0)
        y = self.place(np.hstack([amplitude * sphere for amplitude in AMPLITUDES]))
        errors = self.relative_error(y, np.repeat(AMPLITUDES, _DIRECTIONS))
        return np.asarray(errors.reshape(-1, _DIRECTIONS).max(axis=1))

    @cached_property
    def trusted(self) -> float | None:
        """The amplitude up to which the error is tolerable; None if it always is, or never."""
        errors, best = self.errors, int(np.argmin(self.errors))
        beyond = np.flatnonzero(errors[best:] > TOLERANCE)
        if errors[best] > TOLERANCE or not beyond.size or errors[AMPLITUDES <= 100].max() < 1e-6:
            return None
        return float(AMPLITUDES[best + beyond[0] - 1])

    def orbit(self, start: Array, duration: float, reach: float) -> tuple[Array, Array]:
        """Return times and points of a true orbit, until it is `reach` from the equilibrium."""

        def field(t: float, x: Array) -> Array:
            return self._field(np.concatenate(([t], x)))

        start = start.real if self.is_real else start + 0j
        times, points = [np.zeros(1)], [start[:, None]]
        if not np.isfinite([start, field(0, start)]).all():
            return times[0], points[0].real
        stiff = self.is_real and np.abs(self.rates).max() > _STIFFNESS * self.rate
        method = integrate.LSODA if stiff else integrate.RK45
        # Errors stay far below the width of a line, even after thousands of steps.
        solver = method(field, 0, start, duration, rtol=1e-7, atol=1e-9 * reach)
        # Across a cut or a switch the steps shrink for a moment. Along one they stay short.
        ends: deque[float] = deque(maxlen=_SLIDING_STEPS)
        least = min(abs(duration) / 100, 0.1 / np.abs(self.rates).max())
        for _ in range(_MOST_STEPS):
            solver.step()
            recent = abs(solver.t - ends[0]) if len(ends) == ends.maxlen else np.inf
            stalled = not stiff and recent < least
            ends.append(solver.t)
            if solver.status == "failed" or stalled:
                break
            between = np.linspace(solver.t_old, solver.t, 5)[1:]
            found = solver.dense_output()(between)
            near = np.abs(found - self.origin[:, None]).max(axis=0) <= reach
            times.append(between[near])
            points.append(found[:, near])
            if solver.status == "finished" or not near.all():
                break
        return np.concatenate(times), np.hstack(points).real

    def shown_unknowns(self, points: Array, count: int) -> list[int]:
        """Choose unknowns to draw: those that span the manifold, then the most curved."""
        if not np.isfinite(points).all():
            raise InputError(_OUT_OF_RANGE)
        size = len(self.unknowns) - len(self.unfolded) * bool(self.own)
        rows = (self._tangent @ self.directions[:, : count - 1]).real[:size]
        chosen: list[int] = []
        for _ in range(min(rows.shape[1], size)):
            lengths = np.linalg.norm(rows, axis=1)
            chosen.append(int(np.argmax(lengths > 0.5 * lengths.max())))
            unit = rows[chosen[-1]] / (lengths[chosen[-1]] or 1)
            rows = rows - np.outer(rows @ unit, unit)
        known = np.vstack([points[chosen], np.ones(points.shape[1])]).T
        bends = np.ptp(points.T - known @ np.linalg.lstsq(known, points.T, rcond=None)[0], axis=0)
        others = sorted((k for k in range(size) if k not in chosen), key=lambda k: -bends[k])
        return [*sorted(chosen), *others][:count]


def _is_timed(result: Result, key: str) -> bool:
    return any(result.time in user_names(formula.text) for formula in result.stored[key])
