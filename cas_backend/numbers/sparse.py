"""Sparse square matrices over a field, and solving p(matrix)·x = b."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from math import prod

from flint import fmpq_mat

from dulac.cas_backend.linalg.elimination import factorise
from dulac.cas_backend.numbers import matrix as matrices
from dulac.cas_backend.numbers.factoring import rational_multiples, tower_of
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.matrix import Matrix, Vector
from dulac.cas_backend.numbers.polynomial import Polynomial

Row = dict[int, Scalar]
Solver = Callable[[Vector], Vector]


class SparseMatrix:
    """A square matrix as rows without zeros. It remembers its factorisations."""

    def __init__(self, field: Field, rows: Iterable[Mapping[int, Scalar]]) -> None:
        self.field = field
        self.rows: list[Row] = [{k: x for k, x in row.items() if x} for row in rows]
        self._solvers: dict[Polynomial, Solver | None] = {}

    @classmethod
    def of(cls, field: Field, matrix: Matrix) -> SparseMatrix:
        return cls(field, (dict(enumerate(row)) for row in matrix))

    def __len__(self) -> int:
        return len(self.rows)

    def dense(self) -> Matrix:
        return [[row.get(k, self.field.zero) for k in range(len(self))] for row in self.rows]

    def apply(self, vector: Sequence[Scalar]) -> Vector:
        return [self.field.dot((x, vector[k]) for k, x in row.items()) for row in self.rows]

    def characteristic_polynomial(self) -> Polynomial:
        return matrices.characteristic_polynomial(self.dense())

    def evaluate(self, monic: Polynomial) -> SparseMatrix:
        """Return monic(matrix)."""
        field = self.field
        if (rational := self._in_flint(monic)) is not None:
            return SparseMatrix.of(field, [[*map(field, row)] for row in rational.tolist()])
        rows: list[Row] = [{k: field.one} for k in range(len(self))]
        for coefficient in reversed(monic.coefficients[:-1]):
            for i, row in enumerate(rows):
                sums = {i: [(coefficient, field.one)]}
                for j, x in row.items():
                    for k, y in self.rows[j].items():
                        sums.setdefault(k, []).append((x, y))
                rows[i] = {k: field.dot(pairs) for k, pairs in sums.items()}
        return SparseMatrix(field, rows)

    def solver(self, monic: Polynomial) -> Solver | None:
        """Return b ↦ monic(matrix)⁻¹·b, or None if it is singular. The determinant is recorded."""
        if monic not in self._solvers:
            self._solvers[monic] = self._dense_solver(monic) or _factorise(self.evaluate(monic))
        return self._solvers[monic]

    @cached_property
    def _dense_rational(self) -> fmpq_mat | None:
        dense = sum(map(len, self.rows)) > matrices.DENSE_ROW * len(self)
        return matrices.as_rational(self.dense()) if dense else None

    def _in_flint(self, polynomial: Polynomial) -> fmpq_mat | None:
        matrix = self._dense_rational
        numbers = None if matrix is None else matrices.as_rational([[*polynomial.coefficients]])
        if matrix is None or numbers is None:
            return None
        total = fmpq_mat(len(self), len(self))
        for number in reversed(numbers.entries()):
            total = total * matrix
            for k in range(len(self)):
                total[k, k] += number
        return total

    def _dense_solver(self, monic: Polynomial) -> Solver | None:
        """Invert a rational multiple of the polynomial in FLINT, and apply the cofactor."""
        field, values = self.field, monic.coefficients
        algebraic = all(g.degree and g.ball for value in values for g in value.generators())
        if self._dense_rational is None or not algebraic:
            return None
        multiple = monic
        if tower_of(field, values):
            multiple = prod(rational_multiples(monic), start=Polynomial(field, [1]))
        cofactor, remainder = divmod(multiple, monic)
        rational = self._in_flint(multiple)
        if remainder or rational is None or rational.rank() < len(self):
            return None

        def solve(right: Vector) -> Vector:
            total = [field.zero] * len(self)
            for coefficient in reversed(cofactor.coefficients):
                total = [a + coefficient * b for a, b in zip(self.apply(total), right, strict=True)]
            return _solve_in_flint(field, rational, total)

        return solve


def _solve_in_flint(field: Field, matrix: fmpq_mat, right: Vector) -> Vector:
    """Solve for the coefficients of each monomial in the generators, over one denominator."""
    common = Polynomial(field, right).common_denominator()
    rows = [(value * common).numerator.to_dict() for value in right]
    monomials = list({monomial for row in rows for monomial in row})
    if not monomials:
        return right
    solved = matrix.solve(fmpq_mat([[row.get(m, 0) for m in monomials] for row in rows]))
    terms = (dict(zip(monomials, row, strict=True)) for row in solved.tolist())
    scale = common.inverse()
    return [Scalar(field, field.context.from_dict(row)) * scale for row in terms]


def _factorise(matrix: SparseMatrix) -> Solver | None:
    """Factorise, and record the determinants of the blocks: their product may have 2ⁿ terms."""
    field = matrix.field
    with field.unrecorded():
        factors = factorise(field, matrix.rows)
    if factors is None:
        return None
    for pivots in factors.pivots:
        prod((pivot for pivot in pivots if not pivot.is_number), start=field.one).inverse()
    return factors.solve
