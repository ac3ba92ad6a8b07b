"""Newton's method in floats: plainly from a good start, or damped from any."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]

_STEPS = 40
"""A simple zero takes under ten once it is near; the rest are for getting there."""
_HALVINGS = 8
"""Where under a hundredth of a step helps, another start is a better use of the budget."""
_CONVERGED = 1e-11
"""A relative step after which, as convergence is quadratic, only rounding is left."""
_DIFFERENCE = 1e-8
"""The square root of the rounding error, which is best for a forward difference."""
_SAME = 1e-6
"""Zeros this close, relatively, print alike in six digits."""


def refined(
    step: Callable[[Vector], Vector],
    start: Vector,
    most: int,
    is_short: Callable[[Vector, Vector], object],
) -> Vector | None:
    """Subtract steps until one `is_short` beside the point that it leads to; None if none is.

    >>> refined(lambda x: (x * x - 2) / (2 * x), np.ones(1), 9, lambda dx, x: abs(dx) < 1e-9)
    array([1.41421356])
    """
    point = start
    with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        for _ in range(most):
            point = point - (taken := step(point))
            if not np.isfinite(point).all():
                return None
            if is_short(taken, point):
                return point
    return None


class _Spent(Exception):
    pass


def find_zeros(
    function: Callable[[Sequence[float]], Sequence[float]],
    starts: Iterable[Sequence[float]],
    evaluations: int,
) -> Iterator[list[float]]:
    """Yield distinct simple zeros, within a budget of evaluations. NaN is outside the domain.

    >>> [round(x, 6) for (x,) in find_zeros(lambda v: [v[0] ** 2 - 2], [[1], [2], [-1]], 100)]
    [1.414214, -1.414214]
    """

    def counted(point: Vector) -> Vector:
        nonlocal evaluations
        evaluations -= 1
        if evaluations < 0:
            raise _Spent
        return np.array(function(point.tolist()), dtype=float)

    found: list[Vector] = []
    for start in starts:
        try:
            with np.errstate(all="ignore"):
                zero = _iterate(counted, np.array(start, dtype=float))
        except np.linalg.LinAlgError:
            continue
        except _Spent:
            return
        if zero is not None and not any(np.allclose(zero, z, _SAME, _SAME**2) for z in found):
            found.append(zero)
            yield zero.tolist()


def _iterate(function: Callable[[Vector], Vector], point: Vector) -> Vector | None:
    """Damp each step until the next one would be shorter, a test that no scaling affects."""
    value = function(point)
    for _ in range(_STEPS):
        if not np.isfinite(value).all():
            return None
        widths = np.diag(_DIFFERENCE * (np.abs(point) + _SAME**0.5))
        inverse = np.linalg.inv(
            np.array([(function(point + h) - value) / h.sum() for h in widths]).T
        )
        step = inverse @ value
        if (np.abs(step) <= _CONVERGED * (np.abs(point) + _SAME)).all():
            return point - step
        for halving in range(_HALVINGS):
            value = function(trial := point - step / 2**halving)
            if np.linalg.norm(inverse @ value) < np.linalg.norm(step):
                break
        else:
            return None
        point = trial
    return None
