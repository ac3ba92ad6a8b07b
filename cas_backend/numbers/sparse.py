"""Sparse square matrices over a field: block structure, and solving p(matrix)·x = b."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from math import prod
from typing import TypeVar

from flint import fmpq_mat

from dulac.cas_backend.numbers import matrix as matrices
from dulac.cas_backend.numbers.factoring import rational_multiples, tower_of
from dulac.cas_backend.numbers.field import Field, Scalar
from dulac.cas_backend.numbers.matrix import Matrix, Vector
from dulac.cas_backend.numbers.minors import by_minors
from dulac.cas_backend.numbers.polynomial import Polynomial

Row = dict[int, Scalar]
Solver = Callable[[Vector], Vector]
Node = TypeVar("Node", bound=Hashable)

_MOST_MINORS = 300
_DENSE_ROW = 12
"""With more entries than this in the average row, elimination is left to FLINT if it can be."""


def strong_components(successors: Mapping[Node, Iterable[Node]]) -> list[list[Node]]:
    """Return the groups of nodes that reach each other, each after all that it reaches (Tarjan).

    >>> strong_components({0: [1], 1: [0, 2], 2: []})
    [[2], [0, 1]]
    """
    found: list[list[Node]] = []
    stack: list[Node] = []
    low: dict[Node, int] = {}
    for start in successors:
        if start in low:
            continue
        low[start] = 0
        stack.append(start)
        path = [(start, 0, iter(successors[start]))]
        while path:
            node, place, waiting = path[-1]
            for other in waiting:
                if other not in low:
                    low[other] = len(stack)
                    path.append((other, len(stack), iter(successors[other])))
                    stack.append(other)
                    break
                low[node] = min(low[node], low[other])
            else:
                path.pop()
                if low[node] == place:
                    found.append(stack[place:])
                    low.update(dict.fromkeys(found[-1], len(successors)))
                    del stack[place:]
                else:
                    low[path[-1][0]] = min(low[path[-1][0]], low[node])
    return found


def blocks(matrix: Sequence[Sequence[object]]) -> list[list[int]]:
    """Return the groups of unknowns that drive each other, each after those that it depends on."""
    pattern = {i: [j for j, entry in enumerate(row) if entry] for i, row in enumerate(matrix)}
    return [sorted(group) for group in strong_components(pattern)]


def diagonal_blocks(matrix: Matrix) -> list[Matrix]:
    """Return the diagonal blocks of the finest triangular form that a permutation gives."""
    return [[[matrix[i][j] for j in group] for i in group] for group in blocks(matrix)]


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
        """Return det(s − matrix). Expansion in minors is quicker, where they are few."""
        dense, most = self.dense(), min(len(self) ** 2 // 8, _MOST_MINORS)
        if matrices.as_rational(dense) is None and (
            found := by_minors(self.field, self.rows, most)
        ):
            return found
        return matrices.characteristic_polynomial(dense)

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
        dense = sum(map(len, self.rows)) > _DENSE_ROW * len(self)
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
    """Eliminate within the diagonal blocks, with the pivots that cause the least fill."""
    field, rows = matrix.field, [dict(row) for row in matrix.rows]
    holders: dict[int, set[int]] = {k: set() for k in range(len(rows))}
    for i, row in enumerate(rows):
        for k in row:
            holders[k].add(i)
    lower: list[Row] = [{} for _ in rows]
    steps: list[tuple[int, int, Scalar]] = []
    groups = strong_components(dict(enumerate(rows)))
    block_of = {k: number for number, block in enumerate(groups) for k in block}
    determinants = [field.one] * len(groups)  # multiplied out, they could have 2ⁿ terms
    while holders:
        column = min(holders, key=lambda k: len(holders[k]))
        candidates = [i for i in holders[column] if block_of[i] == block_of[column]]
        if not candidates:
            return None
        best = min(candidates, key=lambda i: (len(rows[i]), rows[i][column].size, i))
        pivot = rows[best].pop(column)
        with field.unrecorded():
            scale = pivot.inverse()
        if not pivot.is_number:
            determinants[block_of[column]] *= pivot
        for k in rows[best]:
            holders[k].discard(best)
        for i in holders.pop(column) - {best}:
            row = rows[i]
            weight = lower[i][best] = -row.pop(column) * scale
            for k, x in rows[best].items():
                row[k] = row[k] + weight * x if k in row else weight * x
                holders[k].add(i)
                if not row[k]:
                    del row[k]
                    holders[k].discard(i)
        steps.append((best, column, scale))
    for determinant in determinants:
        determinant.inverse()  # records its factors

    def solve(right: Vector) -> Vector:
        right, found = list(right), [field.zero] * len(rows)
        for i, _, _ in steps:
            if lower[i]:
                right[i] += field.dot((x, right[j]) for j, x in lower[i].items())
        for i, column, scale in reversed(steps):
            if value := right[i] - field.dot((x, found[k]) for k, x in rows[i].items()):
                found[column] = value * scale
        return found

    return solve
