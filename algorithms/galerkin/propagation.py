"""Values of C·exp(Mt)·h, with no Schur form."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from dulac.algorithms.galerkin.basis import Complexes, Floats
from dulac.cas_backend.errors import InputError

Progress = Callable[[int, int], None]

_TERMS = 28
"""Enough for the longest step that `_CANCELLATION` allows."""
_ROUNDING = 2.0**-53
"""That of a double."""
_CANCELLATION = 16.0
"""No Taylor term is more times the state, so that a step loses about one digit at most."""
_FEW_STEPS = 2e4
"""Up to this product of norm and time, Taylor steps take seconds at most, and round less."""
_MOST_OPERATIONS = 2e12
"""Some minutes of dense arithmetic."""
_MOST_ENTRIES = 2**24
"""Of the states that are held at once: 128 MB."""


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
                long = _squaring_is_quicker(matrix, ahead)
                values[:, chosen] = (
                    _by_squaring(*task) if long else _by_taylor_steps(*task, progress)
                )
    return values


def _squaring_is_quicker(matrix: sparse.csr_array, times: Floats) -> bool:
    """Compare the two ways by their operations, in a unit of time where the norm is 1."""
    if times[-1] <= _FEW_STEPS:
        return False
    size = matrix.shape[0]
    squaring = np.log2(times[-1]) * size**2 * (2 * size + len(times))
    # A unit of time takes about ten sparse products. Each of their operations costs ten dense
    # ones, and each call as much as 5,000 operations.
    stepping = 100 * times[-1] * (matrix.nnz + 5_000)
    if not min(squaring, stepping) <= _MOST_OPERATIONS:
        raise InputError(
            f"following {size:,} basis functions for so long would take too many steps; "
            "shorten the times, or lower the order"
        )
    return bool(squaring < stepping)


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
        allowed = np.where(powers[1:] < _TERMS - 1, _CANCELLATION, _ROUNDING) * sizes[0]
        step = np.fmin.reduce((allowed / sizes[1:]) ** (1 / powers[1:]), initial=times[-1])
        reached = int(np.searchsorted(times, now + step, side="right"))
        values[:, done:reached] = np.polynomial.polynomial.polyval(
            times[done:reached] - now, terms @ outputs.T
        )
        state, now, done = step**powers @ terms, now + step, reached
        if progress:
            progress(int(100 * min(1.0, now / times[-1])), 100)
    return values


def _by_squaring(matrix: sparse.csr_array, start: Floats, outputs: Floats, times: Floats) -> Floats:
    """Reach each time by the binary digits of its whole part, from its fraction.

    What is squared is exp(M) − 1, in which the slow modes keep their digits.
    """
    terms = [start]
    for k in range(1, _TERMS):
        terms.append(matrix @ terms[-1] / k)
    unit_step = np.zeros(matrix.shape, matrix.dtype)
    for k in range(_TERMS, 0, -1):
        unit_step = (matrix + matrix @ unit_step) / k
    columns = []
    for batch in np.array_split(times, 1 + len(times) * len(start) // _MOST_ENTRIES):
        whole, fraction = np.divmod(batch, 1)
        states, change = np.polynomial.polynomial.polyval(fraction, terms), unit_step
        while whole.any():
            whole, odd = np.divmod(whole, 2)
            states[:, odd > 0] += change @ states[:, odd > 0]
            change = 2 * change + change @ change
        columns.append(outputs @ states)
    return np.hstack(columns)
