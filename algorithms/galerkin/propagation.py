"""Values of C·exp(Mt)·h, with no Schur form."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import linalg, sparse

from dulac.algorithms.galerkin.basis import Complexes, Floats

Progress = Callable[[int, int], None]

_TERMS = 28
_ROUNDING = 2.0**-53


def propagate(
    matrix: sparse.csr_array,
    start: Floats | Complexes,
    outputs: Floats,
    times: Floats,
    progress: Progress | None = None,
) -> Floats:
    """Return outputs·exp(matrix·t)·start, one column a time. An overflow gives NaN."""
    values = np.empty((len(outputs), len(times)), np.result_type(matrix.dtype, start))
    values[:, times == 0] = (outputs @ start)[:, None]
    norm = abs(matrix).sum(axis=1).max()
    for sign in (1, -1):
        chosen = np.flatnonzero(sign * times > 0)
        chosen = chosen[np.argsort(sign * times[chosen])]
        if len(chosen):
            # In a unit of time where the norm is 1, no Taylor term overflows.
            unit = norm or 1.0
            ahead = sign * unit * times[chosen]
            task = matrix * (sign / unit), start.astype(values.dtype), outputs, ahead
            with np.errstate(all="ignore"):
                stiff = _is_stiff(matrix, ahead)
                values[:, chosen] = (
                    _by_squaring(*task) if stiff else _by_taylor_steps(*task, progress)
                )
    return values


def _is_stiff(matrix: sparse.csr_array, times: Floats) -> bool:
    """Tell whether Taylor steps would be many, and cost more than dense exponentials."""
    lengths = len(np.unique(np.diff(times, prepend=0).astype(np.float32)))
    squaring = lengths * (matrix.shape[0] ** 3 + 1e5)
    return bool(times[-1] > 2e4 and times[-1] * (matrix.nnz + 1e4) > squaring)


def _by_taylor_steps(
    matrix: sparse.csr_array,
    state: Floats,
    outputs: Floats,
    times: Floats,
    progress: Progress | None,
) -> Floats:
    """Step by Taylor polynomials, each of which serves all the times that it spans.

    SciPy's ``expm_multiply`` takes equal steps only, and draws random numbers to choose them.
    """
    values = np.full((len(outputs), len(times)), np.nan, state.dtype)
    terms, powers = np.empty((_TERMS + 1, len(state)), state.dtype), np.arange(_TERMS + 1)
    now, done = 0.0, 0
    while done < len(times) and np.isfinite(state).all():
        terms[0] = state
        for k in powers[1:]:
            terms[k] = matrix @ terms[k - 1] / k
        sizes = np.abs(terms).max(axis=1)
        # The last terms must be below rounding, and none so large that it cancels digits away.
        allowed = np.where(powers[1:] < _TERMS - 1, 16.0, _ROUNDING) * sizes[0]
        step = np.fmin.reduce((allowed / sizes[1:]) ** (1 / powers[1:]), initial=times[-1])
        reached = int(np.searchsorted(times, now + step, side="right"))
        values[:, done:reached] = np.polynomial.polynomial.polyval(
            times[done:reached] - now, terms @ outputs.T
        )
        state, now, done = step**powers @ terms, now + step, reached
        if progress:
            progress(int(100 * min(1.0, now / times[-1])), 100)
    return values


def _by_squaring(matrix: sparse.csr_array, state: Floats, outputs: Floats, times: Floats) -> Floats:
    dense = matrix.toarray()
    flow = lru_cache(maxsize=2)(lambda step: linalg.expm(dense * step))
    columns, step = [], 0.0
    for time, gap in zip(times, np.diff(times, prepend=0), strict=True):
        if abs(gap - step) > 8 * _ROUNDING * time:  # equal steps differ by rounding
            step = gap
        state = flow(step) @ state
        columns.append(outputs @ state)
    return np.column_stack(columns)
