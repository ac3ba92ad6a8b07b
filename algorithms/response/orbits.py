"""True periodic orbits near those of a series, by Fourier collocation, and their multipliers."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from dulac.algorithms.newton import refined
from dulac.cas_backend.numeric.plain import FloatFunction
from dulac.cas_backend.principal import derivative
from dulac.cas_backend.symbolic import Expr

Array = Any

_NEWTON_STEPS = 10
"""The series is a good start, so an orbit that needs more is not the one that it describes."""
_CONVERGED = 1e-7
"""A relative step after which, as convergence is quadratic, little but rounding is left."""
_SAMPLES = 256
"""A period. The multipliers' moduli come out far better than the 1e-4 of their arguments."""


def sampled(harmonics: Array, count: int) -> Array:
    """Return Σ c_k·exp(ikθ), over both signs of k, at even steps of θ."""
    return np.fft.irfft(harmonics, count) * count


def amplitudes(harmonics: Array) -> Array:
    """Return half the range of each row. Newton's method refines the extremes of a grid."""
    k = np.arange(harmonics.shape[-1])
    count = _SAMPLES * (1 + len(k) // 32)
    values, total = sampled(harmonics, count), 0
    for sign in (1, -1):
        angle = (sign * values).argmax(axis=-1)[..., None] * 2 * np.pi / count
        for _ in range(3):
            terms = harmonics * np.exp(1j * k * angle) * (k > 0)
            slope, curvature = (1j * k * terms).real.sum(-1), -(k**2 * terms).real.sum(-1)
            step = np.divide(slope, curvature, out=0 * slope, where=curvature != 0)
            angle = angle - np.clip(step, -np.pi / count, np.pi / count)[..., None]
        total += sign * terms.real.sum(-1)
    return np.abs(total)


@cache
def _differentiation(count: int) -> Array:
    spectra = np.fft.rfft(np.eye(count), axis=0)
    return np.fft.irfft(1j * np.arange(len(spectra))[:, None] * spectra, count, axis=0)


class Orbits:
    """The equations in floats. Harmonics are those of the distances from the `point`."""

    def __init__(
        self,
        time: Expr,
        parameter: Expr,
        unknowns: Sequence[Expr],
        rights: Sequence[Expr],
        point: Array,
    ) -> None:
        jacobian = [derivative(right, x) for right in rights for x in unknowns]
        self._function = FloatFunction([time, parameter, *unknowns], [*rights, *jacobian])
        self._point, self._size = np.asarray(point)[:, None], len(unknowns)

    def _along(self, values: Array, parameter: float, frequency: float) -> tuple[Array, Array]:
        """Return dx/dθ and its Jacobian matrices."""
        size, count = values.shape
        times = np.arange(count) * 2 * np.pi / count / frequency
        table = self._function([times, np.full(count, parameter), *(values + self._point)]).real
        return table[:size] / frequency, table[size:].reshape(size, size, count) / frequency

    def nearest(self, harmonics: Array, parameter: float, frequency: float) -> Array | None:
        """Return the harmonics of the orbit that Newton's method finds, if it finds one."""
        size, count = self._size, 4 * harmonics.shape[1] + 13  # twice the harmonics, and 8 more
        values, slope = sampled(harmonics, count), _differentiation(count)
        linear, places = (
            np.kron(np.eye(size), slope).reshape(size, count, size, count),
            np.arange(count),
        )

        def step(values: Array) -> Array:
            rates, jacobian = self._along(values, parameter, frequency)
            matrix, defect = linear.copy(), (values @ slope.T - rates).ravel()
            matrix[:, places, :, places] -= jacobian.transpose(2, 0, 1)
            return np.linalg.solve(matrix.reshape(size * count, -1), defect).reshape(size, count)

        found = refined(
            step, values, _NEWTON_STEPS, lambda dx, x: abs(dx).max() <= _CONVERGED * abs(x).max()
        )
        return None if found is None else np.fft.rfft(found) / count

    def multipliers(self, harmonics: Array, parameter: float, frequency: float) -> Array:
        """Step by the Padé approximant of exp, which keeps an undamped orbit's on the circle."""
        count = _SAMPLES << (harmonics.shape[1] // 64).bit_length()
        steps = self._along(sampled(harmonics, count), parameter, frequency)[1].transpose(2, 0, 1)
        steps = np.nan_to_num(steps) * np.pi / count
        even = np.eye(self._size) + steps @ steps / 3
        factors = np.linalg.solve(even - steps, even + steps)
        while len(factors) > 1:
            factors = factors[1::2] @ factors[::2]
        return np.linalg.eigvals(np.nan_to_num(factors[0]))
