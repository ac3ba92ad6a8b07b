"""Matrices over the exact field, as lists of rows. The algorithms are in `linalg`.

Elimination assumes nothing about its pivots: an identity between its results holds wherever
their own denominators do not vanish, so only those are recorded.
"""

from collections.abc import Callable, Mapping, Sequence

from flint import fmpq_mat

from dulac.cas_backend.linalg.determinants import characteristic_coefficients
from dulac.cas_backend.linalg.elimination import echelon_form
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.polynomial import Polynomial

Vector = list[Scalar]
Matrix = list[Vector]

DENSE_ROW = 12
"""With more entries than this in the average row, elimination is left to FLINT if it can be."""
_LARGE = 4
"""From this size on, a product of rational matrices repays the conversion to FLINT's."""


def identity(field: Field, size: int) -> Matrix:
    return [[field.one if i == j else field.zero for j in range(size)] for i in range(size)]


def transpose(matrix: Sequence[Sequence[Scalar]]) -> Matrix:
    return [list(column) for column in zip(*matrix, strict=True)]


def apply(matrix: Matrix, vector: Sequence[Scalar]) -> Vector:
    """Return matrix·vector."""
    terms = [(k, x) for k, x in enumerate(vector) if x]
    return [vector[0].field.dot([(row[k], x) for k, x in terms]) for row in matrix]


def multiply(a: Matrix, b: Matrix) -> Matrix:
    is_large = min(len(a), len(b), len(b and b[0])) >= _LARGE
    if is_large and (left := as_rational(a)) is not None and (right := as_rational(b)) is not None:
        field = a[0][0].field
        return [[field(x) if x else field.zero for x in row] for row in (left * right).tolist()]
    columns = transpose(b)
    return [apply(columns, row) for row in a]


def shifted(matrix: Matrix, value: Scalar) -> Matrix:
    """Return matrix − value·1."""
    return [[x - value if i == j else x for j, x in enumerate(row)] for i, row in enumerate(matrix)]


def sparse_rows(matrix: Matrix) -> list[dict[int, Scalar]]:
    return [{k: x for k, x in enumerate(row) if x} for row in matrix]


def is_upper_triangular(matrix: Matrix) -> bool:
    return not any(any(row[:i]) for i, row in enumerate(matrix))


def as_rational(matrix: Matrix) -> fmpq_mat | None:
    """Return FLINT's matrix, if every entry is a rational number."""
    if matrix and matrix[0] and not matrix[0][0].field.is_exact:
        return None
    if any(x.denominator or not x.numerator.is_constant() for row in matrix for x in row if x):
        return None
    return fmpq_mat([[x.numerator.leading_coefficient() if x else 0 for x in r] for r in matrix])


def row_reduce(matrix: Matrix) -> tuple[Matrix, list[int]]:
    """Return the nonzero rows of the reduced row echelon form, and their pivot columns."""
    if not matrix or not matrix[0]:
        return [], []
    field, width = matrix[0][0].field, len(matrix[0])
    if (rational := as_rational(matrix)) is not None:
        echelon, rank = rational.rref()
        rows = [[field(x) if x else field.zero for x in row] for row in echelon.tolist()[:rank]]
        return rows, [next(k for k, x in enumerate(row) if x) for row in rows]
    with field.unrecorded():
        done = echelon_form(field, sparse_rows(matrix))
    return [[row.get(k, field.zero) for k in range(width)] for row in done.values()], list(done)


def record_denominators(matrix: Matrix) -> Matrix:
    """Note that the entries' denominators are assumed not to vanish, and return the matrix."""
    for row in matrix:
        for entry in row:
            entry.field.record(entry.denominator)
    return matrix


def kernel(matrix: Matrix) -> list[Vector]:
    """Return the basis of the kernel that has a 1 in one free column and 0 in the others."""
    rows, pivots = row_reduce(matrix)
    reduced = dict(zip(pivots, sparse_rows(rows), strict=True))
    return _kernel(matrix[0][0].field, reduced, len(matrix[0]))


def _kernel(field: Field, reduced: Mapping[int, Mapping[int, Scalar]], width: int) -> list[Vector]:
    basis = []
    for free in (k for k in range(width) if k not in reduced):
        vector = [field.zero] * width
        vector[free] = field.one
        for pivot, row in reduced.items():
            if free in row:
                vector[pivot] = -row[free]
        basis.append(vector)
    return basis


def eigenspaces(matrix: Matrix) -> Callable[[Scalar], list[Vector]]:
    """Return λ ↦ the `kernel` of matrix − λ. A sparse matrix is read once, and not for each λ."""
    field, rows = matrix[0][0].field, sparse_rows(matrix)
    if sum(map(len, rows)) > DENSE_ROW * len(rows):
        return lambda value: kernel(shifted(matrix, value))

    def eigenspace(value: Scalar) -> list[Vector]:
        moved = [row | {i: matrix[i][i] - value} for i, row in enumerate(rows)]
        with field.unrecorded():
            return _kernel(field, echelon_form(field, moved), len(rows))

    return eigenspace


def solve(a: Matrix, b: Matrix) -> Matrix | None:
    """Return an X with a·X = b, whose free rows are zero; None if there is none."""
    field, width = a[0][0].field, len(a[0])
    rows, pivots = row_reduce([left + right for left, right in zip(a, b, strict=True)])
    if pivots and pivots[-1] >= width:
        return None
    solution = [[field.zero] * len(b[0]) for _ in range(width)]
    for row, pivot in zip(rows, pivots, strict=True):
        solution[pivot] = row[width:]
    return record_denominators(solution)


def inverse(matrix: Matrix) -> Matrix:
    """Return the inverse; a singular matrix raises `ZeroDivisionError`."""
    found = solve(matrix, identity(matrix[0][0].field, len(matrix)))
    if found is None:
        raise ZeroDivisionError("the matrix is singular")
    return found


def characteristic_polynomial(matrix: Matrix) -> Polynomial:
    """Return det(s − matrix).

    >>> field = Field()
    >>> a = field.parameter("a")
    >>> characteristic_polynomial([[a, field(2)], [field(3), a]])
    Polynomial([a**2 - 6, -2*a, 1])
    """
    field = matrix[0][0].field
    if (rational := as_rational(matrix)) is not None:
        return Polynomial(field, rational.charpoly().coeffs())
    return Polynomial(field, characteristic_coefficients(field, sparse_rows(matrix)))
