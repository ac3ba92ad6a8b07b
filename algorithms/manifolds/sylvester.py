"""The slaves' homological equation DS·R₁ + ∂S/∂t − B·S = F, solved without an eigenvalue.

On the terms yᵐ·exp(i⟨k, ω⟩t) of one degree, S ↦ DS·R₁ + ∂S/∂t is a sparse matrix D. Its blocks are
taken one after the other. Where R₁ is triangular, each is one term with one number σ, and the
equation is (σ − B)·S = F. A larger block, as a real basis of a complex pair gives, is a Sylvester
equation: if χ(D) = 0, then χ(D) − χ(B) = (D − B)·Q(D, B) gives S = −χ(B)⁻¹·Q(D, B)·F.
For a map, D is S ↦ S∘R₁.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations_with_replacement
from math import prod

from dulac.algorithms.local.dynamics import FLOW, Dynamics
from dulac.algorithms.manifolds.families import FreeCoefficients
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.linalg.graphs import strong_components
from dulac.cas_backend.numbers import matrix as matrices
from dulac.cas_backend.numbers.factoring import factor, tower_of
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.matrix import Matrix, Vector
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.sparse import SparseMatrix
from dulac.cas_backend.poisson.parts import Part, PartAlgebra

_LARGEST_NORM = 24
"""Beyond this degree, factoring χ over algebraic numbers costs more than it saves."""


class OuterResonance(InputError):
    """A sum of master eigenvalues and forcing frequencies is a slave eigenvalue."""

    def __init__(self, exponents: tuple[int, ...], count: int, rates: Polynomial) -> None:
        super().__init__(exponents, count, rates)
        self.monomial, self.harmonic = exponents[:count], exponents[count:]
        self.rates = rates
        """The characteristic polynomial of the block of D that holds this term."""
        self.is_final = True
        """Whether it is proved that no choice at a lower degree avoids it."""

    def __str__(self) -> str:
        return f"an outer resonance at degree {sum(self.monomial)}; choose a lower order"


class SylvesterSolver:
    """For one linear flow R₁ of the first variables of an algebra, and one matrix B."""

    def __init__(
        self,
        algebra: PartAlgebra,
        flow: Sequence[Part],
        slaves: SparseMatrix,
        dynamics: Dynamics = FLOW,
    ) -> None:
        self.algebra, self.slaves, self._masters = algebra, slaves, len(flow)
        self._action = dynamics.linear_action(algebra, flow)
        self._factors: dict[Polynomial, list[Polynomial]] = {}
        self.family: OuterResonance | None = None
        """The first resonance at which a solution had to be chosen among many."""
        self.free: FreeCoefficients | None = None
        """If given, it makes those choices, and gathers the obstructions."""

    def _images(self, keys: Iterable[int]) -> dict[int, Part]:
        """Return D of some terms, and of all that these lead to."""
        images, waiting = {}, list(keys)
        while waiting:
            if (key := waiting.pop()) not in images:
                images[key] = self._action(key)
                waiting += images[key]
        return images

    def _blocks(self, images: dict[int, Part]) -> Iterator[tuple[list[int], SparseMatrix]]:
        """Yield the diagonal blocks of D, each before those that it feeds."""
        for keys in map(sorted, reversed(strong_components(images))):
            yield keys, self._restricted(images, keys)

    def _restricted(self, images: dict[int, Part], keys: Sequence[int]) -> SparseMatrix:
        rows: dict[int, Part] = {key: {} for key in keys}
        for place, key in enumerate(keys):
            for target, value in images[key].items():
                if target in rows:
                    rows[target][place] = value
        return SparseMatrix(self.algebra.field, rows.values())

    def __call__(self, right: Sequence[Part]) -> list[Part]:
        algebra, blank = self.algebra, [self.algebra.field.zero] * len(right)
        given: dict[int, Vector] = {}
        for j, part in enumerate(right):
            for key, value in algebra.blocks(part).items():
                given.setdefault(key, list(blank))[j] = value.cancelled()
        images, waiting = self._images(given), dict(given)
        found: dict[int, Vector] = {}
        for keys, block in self._blocks(images):
            rows = [waiting.get(key, blank) for key in keys]
            if not any(map(any, rows)):
                continue
            solved = self._solve_block(block, rows)
            if solved is None:
                found = self._solve_singular(given, self._resonance(keys[-1], block))
                break
            found.update(zip(keys, solved, strict=True))
            for key, vector in zip(keys, solved, strict=True):
                for target in images[key].keys() - found.keys():
                    pairs = zip(waiting.get(target, blank), vector, strict=True)
                    waiting[target] = [a - images[key][target] * b if b else a for a, b in pairs]
        return [algebra.from_blocks({k: v[j] for k, v in found.items()}) for j in range(len(right))]

    def _resonance(self, key: int, block: SparseMatrix) -> OuterResonance:
        rates = block.characteristic_polynomial()
        return OuterResonance(self.algebra.exponents(key), self.algebra.count, rates)

    def _monomials(self, degree: int) -> Iterator[int]:
        units = self.algebra.units[: self._masters]
        return map(sum, combinations_with_replacement(units, degree))

    def first_resonance(self, order: int) -> OuterResonance | None:
        """Find the lowest resonance without forcing, whether or not any term excites it."""
        degrees = range(2, order + 1 if self.slaves else 0)
        found = (self._singular_block(self._images(self._monomials(k))) for k in degrees)
        return next(filter(None, found), None)

    def _solve_block(self, block: SparseMatrix, rows: Matrix) -> Matrix | None:
        """Use the polynomial of the smaller of the two matrices."""
        if len(block) <= len(self.slaves):
            return self._sylvester(block, self.slaves, rows)
        negated = [[-x for x in row] for row in matrices.transpose(rows)]
        solved = self._sylvester(self.slaves, block, negated)
        return None if solved is None else matrices.transpose(solved)

    def _sylvester(self, small: SparseMatrix, large: SparseMatrix, right: Matrix) -> Matrix | None:
        """Solve small·X − X·largeᵀ = right."""
        polynomial = small.characteristic_polynomial()
        solvers = [large.solver(piece) for piece in self._factored(polynomial)]
        if not all(solvers):
            return None
        field, columns = small.field, matrices.transpose(right)
        # In a Hessenberg matrix, such as one pair gives, each row of X follows from those before.
        chained = all(max(row, default=0) == j + 1 for j, row in enumerate(small.rows[:-1]))
        transposed = SparseMatrix.of(field, matrices.transpose(small.dense()))
        found = []
        for j, weights in enumerate(matrices.identity(field, len(small))[: 1 if chained else None]):
            total = right[j]
            for coefficient in reversed(polynomial.coefficients[1:-1]):  # Horner's rule, twice
                weights = transposed.apply(weights)
                weights[j] += coefficient
                total = _plus(large.apply(total), matrices.apply(columns, weights))
            for solve in filter(None, solvers):
                total = solve(total)
            found.append([-x for x in total])
        for j in range(len(found) - 1, len(small) - 1):
            with field.unrecorded():
                scale = small.rows[j][j + 1].inverse()
            earlier = [(-x * scale, found[k]) for k, x in small.rows[j].items() if k <= j]
            terms = [(scale, right[j]), (scale, large.apply(found[j])), *earlier]
            found.append([field.dot((w, v[k]) for w, v in terms) for k in range(len(large))])
        return found

    def _factored(self, polynomial: Polynomial) -> list[Polynomial]:
        if polynomial not in self._factors:
            extension = prod(g.degree for g in tower_of(polynomial.field, polynomial.coefficients))
            costly = extension > 1 and extension * polynomial.degree > _LARGEST_NORM
            pieces = [(polynomial, 1)]
            if polynomial.degree > 1 and not costly and polynomial.field.is_exact:
                pieces = factor(polynomial, whole_field=False)
            self._factors[polynomial] = [piece for piece, times in pieces for _ in range(times)]
        return self._factors[polynomial]

    def _solve_singular(
        self, given: dict[int, Vector], resonance: OuterResonance
    ) -> dict[int, Vector]:
        """Solve a whole degree at once, since a choice in one block can decide a later one.

        The solution is taken in the operator's range if it can be. Then it has no component along
        a resonant slave.
        """
        algebra, size = self.algebra, len(self.slaves)
        field = algebra.field
        if not field.is_exact:  # no ball proves that the resonance is not excited
            raise resonance
        harmonics = {key - algebra.key(algebra.exponents(key)[: algebra.count]) for key in given}
        monomials = self._monomials(sum(resonance.monomial))
        images = self._images(m + k for m in monomials for k in sorted(harmonics))
        found = {}
        for keys in _linked(images):
            right = [[x] for key in keys for x in given.get(key, [field.zero] * size)]
            if not any(map(any, right)):
                continue
            operator = _kronecker(self._restricted(images, keys), self.slaves)
            if self.free and self.free.values is None:
                right = _without_obstructions(operator.dense(), right, self.free.conditions)
            solved = matrices.solve(operator.evaluate(Polynomial(field, [0, 0, 1])).dense(), right)
            if solved is not None:
                values = operator.apply([x for (x,) in solved])
            elif (solved := matrices.solve(operator.dense(), right)) is not None:
                values = [x for (x,) in solved]
            else:
                raise self._singular_block({key: images[key] for key in keys}) or resonance
            found.update({key: values[size * k : size * (k + 1)] for k, key in enumerate(keys)})
        self.family = self.family or resonance
        return found

    def free_terms(self, degree: int) -> list[Part]:
        """Return the solution without forcing of DS·R₁ − B·S = 0 that `free` chooses."""
        assert self.free is not None
        algebra, size = self.algebra, len(self.slaves)
        images, found = self._images(self._monomials(degree)), dict[int, Vector]()
        for keys in _linked(images):
            if self._singular_block({key: images[key] for key in keys}):
                operator = _kronecker(self._restricted(images, keys), self.slaves)
                kernel = matrices.kernel(operator.dense())
                weights = [self.free.take() for _ in kernel]
                values = matrices.apply(matrices.transpose(kernel), weights)
                found.update({key: values[size * k : size * (k + 1)] for k, key in enumerate(keys)})
        return [algebra.from_blocks({k: v[j] for k, v in found.items()}) for j in range(size)]

    def _singular_block(self, images: dict[int, Part]) -> OuterResonance | None:
        blank = [self.algebra.field.zero] * len(self.slaves)
        for keys, block in self._blocks(images):
            if self._solve_block(block, [blank] * len(keys)) is None:
                return self._resonance(keys[-1], block)
        return None


def _linked(images: dict[int, Part]) -> Iterator[list[int]]:
    """Yield the groups of terms that D connects, in either direction."""
    links: dict[int, list[int]] = {key: list(image) for key, image in images.items()}
    for key, image in images.items():
        for target in image:
            links[target].append(key)
    return map(sorted, strong_components(links))


def _without_obstructions(operator: Matrix, right: Matrix, conditions: list[Scalar]) -> Matrix:
    """Move a column into an operator's range, and list what must vanish for that to be no move."""
    column = [x for (x,) in right]
    for row, pivot in zip(
        *matrices.row_reduce(matrices.kernel(matrices.transpose(operator))), strict=True
    ):
        conditions += matrices.apply([row], column)
        column[pivot] -= conditions[-1]
    return [[x] for x in column]


def _plus(a: Vector, b: Vector) -> Vector:
    return [x + y if y else x for x, y in zip(a, b, strict=True)]


def _kronecker(block: SparseMatrix, slaves: SparseMatrix) -> SparseMatrix:
    """Return D ⊗ 1 − 1 ⊗ B."""
    size, rows = len(slaves), []
    for i, outer in enumerate(block.rows):
        for j, inner in enumerate(slaves.rows):
            row = {size * k + j: x for k, x in outer.items()}
            for k, x in inner.items():
                row[size * i + k] = row.get(size * i + k, block.field.zero) - x
            rows.append(row)
    return SparseMatrix(block.field, rows)
