"""The Schur route for a numeric matrix."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from dulac.algorithms.galerkin.reference import span_of
from dulac.algorithms.galerkin.schur import ExponentialSum, SchurSolver
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.notices import notice
from dulac.commands.galerkin.accuracy import AGREEMENT


def solve_schur(matrix: ArrayLike, init: ArrayLike, *, span: ArrayLike) -> ExponentialSum:
    """Solve y' = `matrix`·y, y(0) = `init`, in floats, as polynomials times exponentials.

    The answer holds from time 0 to `span`, which may also be a pair of times. Call it for values,
    or ask for its ``expressions()`` or ``modes``.

    >>> solve_schur([[-1, 1], [0, -1]], [0, 2], span=10).expressions()
    [2.0*t*exp(-1.0*t), 2.0*exp(-1.0*t)]
    """
    try:
        dense = matrix.toarray() if hasattr(matrix, "toarray") else matrix
        a, start = np.array(dense, dtype=complex), np.array(init, dtype=complex).ravel()
        ends = np.array(span, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            "solve_schur takes arrays of numbers; for symbols, use dulac.solve"
        ) from None
    if not len(start) or a.shape != (len(start), len(start)):
        raise InputError(
            f"the matrix has shape {a.shape} and there are {len(start)} initial values; "
            "give a square matrix, and one value a row"
        )
    if not all(np.isfinite(array).all() for array in (a, start, ends)):
        raise InputError("the matrix, the initial values and the span must be finite")
    compressed = sparse.csr_array(a if a.imag.any() else a.real)
    solver = SchurSolver(compressed, np.eye(len(a)), span_of(ends))
    solution, gap = solver.solve(start if start.imag.any() else start.real)
    if gap > AGREEMENT:
        notice(f"warning: the closed form has a relative error of {gap:.1e}; shorten the span")
    return solution
