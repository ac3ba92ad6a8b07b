"""Coordinates along an invariant subspace and across it. No slave eigenvector is needed.

The subspace is the kernel of q(A), where q is the masters' factor of the characteristic polynomial.
The slaves are the quotient by it, with a matrix about as sparse as A. So a graph needs new numbers
only if the masters hold part of an irreducible factor.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from dulac.algorithms.local.jordan import JordanChains, jordan_basis
from dulac.algorithms.manifolds.modes import master_polynomial
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers import matrix as matrices
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.matrix import Matrix, Vector
from dulac.cas_backend.numbers.roots import Root
from dulac.cas_backend.numbers.signs import is_real
from dulac.cas_backend.numbers.sparse import SparseMatrix


@dataclass(frozen=True)
class Splitting:
    """Master coordinates y = L·x and slave coordinates z = x_rest − tilt·x_pivots.

    The columns of V span the invariant subspace, on which z = 0, and L·V = 1. Then x' = A·x
    becomes y' = Λ·y + C·z, z' = B·z. Unfolded parameters are the last masters; their columns of
    the Jacobian matrix are not part of A, but count as forcing.
    """

    field: Field
    matrix: Matrix
    """A."""
    columns: list[Vector]
    """Those of V."""
    dual: Matrix
    """L."""
    pivots: list[int]
    tilt: dict[int, Vector]
    """A row for each unknown that is no pivot."""
    unfolded: int

    @classmethod
    def along(
        cls, matrix: Matrix, columns: Sequence[Vector], dual: Matrix, unfolded: int = 0
    ) -> Splitting:
        """Split along some vectors, which span an invariant subspace, with any dual rows.

        All three leave out the unfolded parameters. The basis is changed so that each master
        coordinate is one of the unknowns on the subspace.
        """
        field, size = matrix[0][0].field, len(matrix)
        pivots: list[int] = []
        if columns:
            # First the unknowns that feed the masters as well as follow them.
            diagonal = map(field.dot, map(zip, zip(*columns, strict=True), zip(*dual, strict=True)))
            order = [k for _, k in sorted((not x, k) for k, x in enumerate(diagonal))]
            places = matrices.row_reduce([[column[k] for k in order] for column in columns])[1]
            pivots = sorted(order[place] for place in places)
            square = [[column[k] for column in columns] for k in pivots]
            columns = matrices.multiply(matrices.transpose(matrices.inverse(square)), [*columns])
            dual = matrices.record_denominators(matrices.multiply(square, dual))
        blank = [field.zero] * unfolded
        units = [[field.zero] * size + row for row in matrices.identity(field, unfolded)]
        columns = [column + blank for column in columns] + units
        return cls(
            field,
            [row + blank for row in matrix] + [[field.zero] * (size + unfolded)] * unfolded,
            columns,
            [row + blank for row in dual] + units,
            [*pivots, *range(size, size + unfolded)],
            {k: [column[k] for column in columns] for k in range(size) if k not in pivots},
            unfolded,
        )

    def for_map(self) -> Splitting:
        """Return the splitting in which each unfolded parameter is its own next iterate."""
        own = len(self.matrix) - self.unfolded
        units = matrices.identity(self.field, len(self.matrix))[own:] if self.unfolded else []
        return replace(self, matrix=self.matrix[:own] + units)

    def master_matrix(self) -> Matrix:
        """Return Λ."""
        sparse = SparseMatrix.of(self.field, self.matrix)
        return matrices.transpose(
            [matrices.apply(self.dual, sparse.apply(v)) for v in self.columns]
        )

    def slave_matrix(self) -> SparseMatrix:
        """Return B, which is as sparse as A but for the columns that drive a pivot."""
        rest, rows = list(self.tilt), []
        driving = [(j, [self.matrix[p][k] for p in self.pivots]) for j, k in enumerate(rest)]
        driving = [(j, column) for j, column in driving if any(column)]
        for i, tilt in self.tilt.items():
            rows.append({j: self.matrix[i][k] for j, k in enumerate(rest)})
            for j, column in driving:
                rows[-1][j] -= self.field.dot(zip(tilt, column, strict=True))
        return SparseMatrix(self.field, rows)

    def coupling(self) -> Matrix:
        """Return C. It is zero unless a Jordan chain is cut, or L is not the spectral one."""
        left = SparseMatrix.of(self.field, matrices.transpose(self.matrix))
        pairs = zip(self.dual, matrices.multiply(self.master_matrix(), self.dual), strict=True)
        moved = ((left.apply(row), image) for row, image in pairs)
        return [[a[k] - b[k] for k in self.tilt] for a, b in moved]

    def in_jordan_basis(self, masters: Sequence[Root]) -> Splitting:
        """Return the splitting with Λ in Jordan form, and these eigenvalues on its diagonal."""
        own = len(masters)
        basis = jordan_basis([row[:own] for row in self.master_matrix()[:own]], masters)
        columns = matrices.multiply(matrices.transpose(basis), self.columns[:own])
        dual = matrices.multiply(matrices.inverse(basis), self.dual[:own])
        return replace(self, columns=columns + self.columns[own:], dual=dual + self.dual[own:])


def split_modes(
    matrix: Matrix,
    modes: Sequence[Root],
    masters: Sequence[int],
    unfolded: int = 0,
    *,
    triangular: bool = False,
) -> Splitting:
    """Split off some places of `list_modes`, along the other modes.

    The matrix leaves out the unfolded parameters. With `triangular`, Λ is upper triangular.
    """
    if not masters:
        return Splitting.along(matrix, [], [], unfolded)
    field, roots = matrix[0][0].field, list(dict.fromkeys(modes[k] for k in masters))
    columns = dual = matrices.identity(field, len(matrix))
    if len(roots) < len(set(modes)):
        polynomial = master_polynomial(modes, roots, split=triangular)
        annihilator = SparseMatrix.of(field, matrix).evaluate(polynomial).dense()
        columns = matrices.kernel(annihilator)
        dual = matrices.kernel(matrices.transpose(annihilator))
    if len(masters) == len(columns):
        dual = _dual_rows(columns, dual)
    else:
        vectors = _eigenbasis(matrix, modes, roots)
        rows = dict(zip(vectors, _dual_rows(list(vectors.values()), dual), strict=True))
        columns, dual = [vectors[k] for k in masters], [rows[k] for k in masters]
        images = [matrices.apply(matrix, column) for column in columns]
        if len(matrices.row_reduce(columns + images)[1]) > len(columns):
            numbers = ",".join(str(k + 1) for k in vectors)
            raise InputError(
                "these modes span no invariant subspace: they hold the tail of a Jordan chain "
                f"without its head; choose the earlier modes too, as in `modes='{numbers}'`"
            )
    splitting = Splitting.along(matrix, columns, dual, unfolded)
    if triangular and not matrices.is_upper_triangular(matrix):
        return splitting.in_jordan_basis([modes[k] for k in masters])
    return splitting


def _dual_rows(columns: list[Vector], rows: Matrix) -> Matrix:
    """Combine rows so that they are dual to the columns."""
    with columns[0][0].field.unrecorded():
        pairing = matrices.inverse([matrices.apply(columns, row) for row in rows])
    return matrices.multiply(pairing, rows)


def _eigenbasis(matrix: Matrix, modes: Sequence[Root], roots: Sequence[Root]) -> dict[int, Vector]:
    """Return the vector that the normal form gives to each copy of some eigenvalues."""
    field = matrix[0][0].field
    vectors: dict[int, Vector] = {}
    real = all(is_real(entry) for row in matrix for entry in row)
    for root in roots:
        if matrices.is_upper_triangular(matrix):
            power = master_polynomial(modes, [root], split=True)
            space = matrices.kernel(SparseMatrix.of(field, matrix).evaluate(power).dense())
        else:
            space = JordanChains(matrix, real=real)(root.value, root.multiplicity)
        vectors.update(zip((k for k, r in enumerate(modes) if r is root), space, strict=True))
    return dict(sorted(vectors.items()))
