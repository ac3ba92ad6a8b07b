"""The linear model h' = Mh, y = Hh of a polynomial system."""

from functools import cached_property

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph

from dulac.algorithms.galerkin.assembly import memory, operator_matrix
from dulac.algorithms.galerkin.basis import Basis, Box, Complexes, Floats, Integers
from dulac.algorithms.galerkin.perturbation import stack
from dulac.algorithms.galerkin.product_form import ProductForm
from dulac.algorithms.galerkin.propagation import Progress, propagate
from dulac.algorithms.galerkin.schur import ExponentialSum, SchurSolver, Span
from dulac.cas_backend.errors import InputError

_DENSE_BYTES_AN_ENTRY = 96
"""A Schur form, its vectors, and the copies that LAPACK and the blocks make."""
_BACKWARD_ERROR = 1e-12
"""LAPACK's eigenvalues are exact for a matrix this near, relative to its norm, and nearer."""


class GalerkinOperator:
    """A system's Legendre–Galerkin operator, which serves any initial values.

    Attributes:
        variables: the unknowns, then the functions that were added to make the system polynomial.
        box: its `centre` and half-`width` in each variable.
        degrees: one row a basis function: its Legendre degree in each variable.
        parts: the matrix of each order in the small parameters: B, then εP, and so on.
        projection: H, with a row for each unknown.
    """

    def __init__(
        self, form: ProductForm, unknowns: int, box: Box, order: int, *, truncated: bool
    ) -> None:
        self._basis = Basis(len(form.variables), order)
        self.variables, self.box, self.degrees = form.variables, box, self._basis.degrees
        self.parts = tuple(
            operator_matrix(part, form.variables, box, self._basis) for part in form.parts
        )
        self.projection = np.zeros((unknowns, len(self._basis)))
        self.projection[:, 0] = box.centre[:unknowns]
        self.projection[:, 1 : unknowns + 1] = np.diag(box.width[:unknowns] / np.sqrt(3))
        stacked = stack(self.parts, truncated=truncated)
        outputs = linalg.block_diag(*[self.projection] * len(self.parts))
        self._needed = _reached(stacked, outputs.any(axis=0))
        self._system = stacked[self._needed][:, self._needed]
        self._outputs = outputs[:, self._needed]
        if not np.isfinite(self._system.data).all():
            raise InputError("the operator matrix overflows on this box; rescale the equations")
        self._solver: SchurSolver | None = None

    @property
    def matrix(self) -> sparse.csr_array:
        """M, the sum of the parts: row i expands the derivative of basis function i."""
        return sum(self.parts[1:], self.parts[0])

    @cached_property
    def eigenvalues(self) -> Complexes:
        """The eigenvalues that the unknowns depend on, by decreasing real part."""
        blocks = [self._system[rows][:, rows] for rows in self._coupled_groups]
        _require_dense(max(block.shape[0] for block in blocks), "the spectrum")
        values = np.concatenate([linalg.eigvals(block.toarray()) for block in blocks])
        # Real parts that agree to ten digits count as equal, so that rounding decides no order.
        scale = np.abs(values).max() or 1.0
        order = np.lexsort((-values.imag, np.abs(values.imag), -np.round(values.real / scale, 10)))
        return np.asarray(values[order])

    def has_spectrum(self, values: Complexes) -> bool:
        """Tell whether these are the `eigenvalues`, by their number and their first power sums.

        Rounding moves single eigenvalues of such a matrix far, but not the traces of its powers.
        """
        norm = self.norm or 1.0
        first = self._system / norm
        second = first @ first
        pairs = [(first, first), (second, first), (second, second)]
        traces = [first.trace(), *(a.multiply(b.T).sum() for a, b in pairs)]
        sums = [((values / norm) ** k).sum() for k in range(1, 5)]
        close = np.allclose(sums, traces, rtol=0, atol=_BACKWARD_ERROR * len(values))
        return len(values) == len(self._needed) and close

    @property
    def norm(self) -> float:
        """The largest row sum of the part of M that the unknowns depend on."""
        return float(abs(self._system).sum(axis=1).max())

    @property
    def needed_functions(self) -> int:
        """How many basis functions the unknowns depend on."""
        return len(np.unique(self._needed % len(self._basis)))

    @property
    def largest_coupled_group(self) -> int:
        """The size of the largest dense eigenvalue problem in the spectrum."""
        return max(map(len, self._coupled_groups))

    def basis_at(self, point: Floats) -> Floats:
        """Return h at a point, which has a value for each of the `variables`."""
        with np.errstate(all="ignore"):
            return self._basis.at((np.asarray(point) - self.box.centre) / self.box.width)

    def shares(self, point: Floats, times: Floats, progress: Progress | None = None) -> Floats:
        """Return the solution from a point, indexed by part, unknown and time."""
        values = propagate(
            self._system, self._start(point), self._outputs, np.asarray(times), progress
        )
        count = len(self.projection)
        values[:count, np.equal(times, 0)] = np.reshape(point[:count], (-1, 1))  # without rounding
        return values.reshape(len(self.parts), count, -1)

    def closed_form(self, point: Floats, span: Span) -> ExponentialSum:
        """Return the solution on a span of time; then, if there are several parts, each share."""
        if self._solver is None or self._solver.span != span:
            _require_dense(len(self._needed), "the closed form")
            outputs = self._outputs
            if len(self.parts) > 1:
                outputs = np.vstack([sum(np.split(outputs, len(self.parts))), outputs])
            self._solver = SchurSolver(self._system, outputs, span)
        return self._solver.solve(self._start(point))[0]

    def _start(self, point: Floats) -> Floats:
        later_shares = (len(self.parts) - 1) * len(self._basis)
        return np.pad(self.basis_at(point), (0, later_shares))[self._needed]

    @cached_property
    def _coupled_groups(self) -> list[Integers]:
        """The diagonal blocks of the system's block-triangular form."""
        _, labels = csgraph.connected_components(self._system, connection="strong")
        return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])


def _reached(matrix: sparse.csr_array, sources: Floats) -> Integers:
    """Return the rows that the sources lead to in the matrix's graph. This finds parities."""
    reached = np.zeros(matrix.shape[0], dtype=bool)
    for source in np.flatnonzero(sources):
        if not reached[source]:
            reached[csgraph.breadth_first_order(matrix, source, return_predecessors=False)] = True
    return np.flatnonzero(reached)


def _require_dense(size: int, purpose: str) -> None:
    if _DENSE_BYTES_AN_ENTRY * size**2 > memory():
        raise InputError(
            f"{purpose} needs dense matrices for a basis of {size:,} functions, too large for "
            f"this machine's {memory() / 2**30:.0f} GB of memory; lower the order"
        )
