"""The response curve of the series, with its folds, and its error against true orbits.

The series goes two degrees beyond the order. Those show which roots are only the truncation's,
how well the folds are known, and whether a steady state was lost.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dulac.algorithms.response.orbits import Orbits, amplitudes
from dulac.algorithms.response.roots import Fold, Truncated, folds, slopes

Array = Any

SPARE_DEGREES = 2
"""A root is compared with that of the next order that can differ, since even ones add nothing."""
_DOUBTFUL = 0.1
"""Where the last term of g is this share of the first, a root needs a true orbit near it."""
_NEAR = 0.25
"""An orbit that differs by more than this share is another one."""
_SAME = 1e-6
"""True orbits that differ by less than this share are one; each is known to far more digits."""
_FOLD_WINDOW = 1e-4, 1e-2
"""The least and the most share of the frequency, about a fold, in which errors are not measured."""
_NEUTRAL = 1 + 1e-6
"""Without damping the multipliers lie on the unit circle, up to rounding, and that is stable."""
_AT_REST = 1e-9
"""An amplitude below this share of the largest is rounding."""
_TAIL = 4
"""A fold's error is taken as this many times its change by the spare degrees. That bounds the
rest of a geometric series with a ratio up to 3/4."""
_GRID = 120
"""Twice so many values are searched for folds. Two folds between the same neighbours are missed."""


class State(NamedTuple):
    frequency: float
    amplitudes: list[float]
    stable: bool
    error: float


class Jump(NamedTuple):
    frequency: float
    amplitudes: list[float]
    error: float
    frequency_error: float


class ResponseCurve(NamedTuple):
    states: list[State]
    folds: list[Jump]
    error: float
    complaint: str
    """What the largest error is of, and where."""


@dataclass(frozen=True)
class FrequencySweep:
    """`model` gives the series at some values of the parameter, and `frequency` the force's."""

    order: int
    model: Callable[[Array], Truncated]
    frequency: Callable[[Array], Array]
    orbits: Orbits

    def curve(self, values: Array, eigenvalue: complex) -> ResponseCurve:
        grid = self._grid(values, eigenvalue)
        model, order = self.model(grid), self.order
        roots, finer = model.roots(order), model.roots(order + SPARE_DEGREES)
        own, better = (
            folds(grid, r, n, self.model)
            for r, n in ((roots, order), (finer, order + SPARE_DEGREES))
        )
        inside = (fold for fold in own if fold.y and values.min() <= fold.frequency <= values.max())
        shown = [jump for fold in inside for jump in self._jump(fold, better)]
        windows = [_with_window(fold, better) for fold in own]
        found = [
            self._states(model, value, place, roots[place], finer[place], windows)
            for value, place in ((v, int(np.searchsorted(grid, v))) for v in values.tolist())
        ]
        _, error, complaint = max(error for _, errors in found for error in errors)
        return ResponseCurve(
            [state for states, _ in found for state in states], shown, error, complaint
        )

    def _jump(self, fold: Fold, better: Sequence[Fold]) -> Iterator[Jump]:
        """Yield a fold that is not only the truncation's, with its relative errors."""
        other = min((f for f in better if f.y), key=lambda f: abs(f.y - fold.y), default=fold)
        model = self.model(np.array([fold.frequency, other.frequency]))
        if model.last_term(0, fold.y) < 3 * _DOUBTFUL:
            series = model.harmonics(self.order, [0], np.array([fold.y]))[0]
            finer = model.harmonics(self.order + SPARE_DEGREES, [1], np.array([other.y]))[0]
            sizes = amplitudes(series)
            changes = _error(sizes, finer)[0], abs(other.frequency / fold.frequency - 1)
            errors = (1.0 if other is fold else float(_TAIL * change) for change in changes)
            yield Jump(fold.frequency, sizes.tolist(), *errors)

    def _states(
        self,
        model: Truncated,
        value: float,
        place: int,
        roots: Sequence[complex],
        finer: Sequence[complex],
        windows: Sequence[Fold],
    ) -> tuple[list[State], list[tuple[bool, float, str]]]:
        """Return the states at one value, and their errors. Those at a fold are marked False."""
        near = [fold for fold in windows if abs(fold.frequency - value) <= fold.uncertainty]
        judged, g = self._judged(model, place, value, self.order, roots), model.g(self.order, place)
        states, errors = list[State](), list[tuple[bool, float, str]]()
        for y, (series, true) in zip(roots, judged, strict=True):
            if true is not None and _gap(series[:, 1], true[:, 1]) > _NEAR:
                true = None
            if states and true is None and model.last_term(place, y) > _DOUBTFUL:
                continue
            is_critical = any(not fold.y or abs(y - fold.y) < abs(fold.y) / 2 for fold in near)
            _, by_y, by_bar = slopes(g, y)
            orbit = series if true is None or is_critical else true
            stable = abs(by_y) > abs(by_bar) and self._is_stable(orbit, value, is_critical)
            sizes = amplitudes(series)
            error, cause = _error(sizes, true)
            states.append(State(value, sizes.tolist(), bool(stable), error))
            errors.append((not is_critical, error, f"{cause} at {value:.6g}"))
        if not states:
            errors.append((True, 1.0, f"no steady state is found at {value:.6g}"))
        elif max(len(roots), len(finer)) > len(states) and not near:
            judged += self._judged(model, place, value, self.order + SPARE_DEGREES, finer)
            firsts = [true[:, 1] for _, true in judged if true is not None]
            repeats = (any(_gap(a, b) < _SAME for b in firsts[:k]) for k, a in enumerate(firsts))
            if len(firsts) - sum(repeats) > len(states):
                errors.append((True, 1.0, f"a steady state is lost at {value:.6g}"))
        return states, errors

    def _grid(self, values: Array, eigenvalue: complex) -> Array:
        """Add values that bracket the folds: a little past the ends, and dense at resonance."""
        low, high = values.min() * (1 - _FOLD_WINDOW[1]), values.max() * (1 + _FOLD_WINDOW[1])
        even = np.linspace(low, high, _GRID if len(values) > 1 else 9)
        detuning = np.abs(self.frequency(even)) - eigenvalue.imag
        width = max(abs(eigenvalue.real), _FOLD_WINDOW[0] * eigenvalue.imag)
        spread = np.arcsinh(detuning / width)
        rising = np.argsort(spread)
        dense = width * np.sinh(np.linspace(spread.min(), spread.max(), len(even)))
        others = np.concatenate([even, np.interp(dense, detuning[rising], even[rising])])
        return np.union1d(values, others)

    def _judged(
        self, model: Truncated, place: int, value: float, order: int, roots: Sequence[complex]
    ) -> list[tuple[Array, Array | None]]:
        """Return the harmonics of each root, and those of a true orbit of about its size."""
        found = []
        for series in model.harmonics(order, [place] * len(roots), np.array(roots, complex)):
            true = self.orbits.nearest(series, value, self.frequency(value))
            is_like = true is not None and _gap(abs(series[:, 1]), abs(true[:, 1])) <= _NEAR
            found.append((series, true if is_like else None))
        return found

    def _is_stable(self, orbit: Array, value: float, is_critical: bool) -> bool:
        """Near a fold the series alone decides for the multiplier that passes through 1."""
        multipliers = self.orbits.multipliers(orbit, value, self.frequency(value))
        others = sorted(multipliers, key=lambda m: abs(m) if abs(np.angle(m)) < 1e-9 else 0)
        if is_critical and others[-1].imag == 0 < others[-1].real:
            others.pop()
        return all(abs(m) <= _NEUTRAL for m in others)


def _gap(a: Array, b: Array) -> float:
    return float(np.abs(a - b).max() / np.abs(a).max()) if a.any() else float(b.any())


def _with_window(fold: Fold, better: Sequence[Fold]) -> Fold:
    """Ten times as far from a fold as it is uncertain, amplitudes feel that only mildly."""
    shift = min((abs(other.frequency - fold.frequency) for other in better), default=np.inf)
    width = np.clip(10 * shift, *np.multiply(_FOLD_WINDOW, fold.frequency))
    return fold._replace(uncertainty=max(fold.uncertainty, width))


def _error(sizes: Array, true: Array | None) -> tuple[float, str]:
    if true is None:
        return 1.0, "no true orbit is near a steady state of the series"
    exact = amplitudes(true)
    scale = np.maximum(exact, _AT_REST * exact.max())
    error = float((np.abs(sizes - exact) / scale).max()) if sizes.any() else 0.0
    return error, f"an amplitude is off by {error:.1e} of its size"
