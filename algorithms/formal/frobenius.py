"""The base case: θF = (A₀ + ε·A₁ + …)·F, where A₀(t) has no pole.

With F = t^λ·Σ εᵏ·Fₖ, each Fₖ solves (θ + λ − A₀)·Fₖ = Σ Aⱼ·Fₖ₋ⱼ, one power tᵖ at a time. Its
coefficient is a polynomial P in L = log t with (C + d/dL)·P given, for C = λ + p − A₀(0).
Where C is singular, the degree in L rises.
"""

from collections.abc import Iterator
from fractions import Fraction

from dulac.algorithms.formal.block import Block, Move
from dulac.algorithms.formal.splitting import (
    NewField,
    collected,
    generalised_eigenspace,
    is_zero,
    levels_of,
    lowest_part,
    with_root,
)
from dulac.cas_backend.field import Scalar
from dulac.cas_backend.laurent import EXACT
from dulac.cas_backend.matrix import (
    Matrix,
    characteristic_polynomial,
    identity,
    inverse,
    multiply,
    shifted,
    transpose,
)
from dulac.cas_backend.puiseux import (
    LaurentMatrix,
    Puiseux,
    PuiseuxMatrix,
    added,
    constants,
    diagonal,
    differentiated,
    entries,
    from_levels,
    level_of,
    negated,
    product_sum,
)
from dulac.cas_backend.roots import Root, list_roots
from dulac.rewriting.gauge import Gauge


def frobenius(block: Block, new_field: NewField) -> Iterator[Move]:
    """Yield a step to θG = λ·G for each class of exponents that differ by whole steps."""
    roots = list_roots(characteristic_polynomial(block.coefficient(0, 0)))
    factors = {root.factor: root for root in roots}.values()
    for root in roots:
        offsets = [(_offset(root, other, block.ring.root), other) for other in factors]
        members = sorted((k, other.multiplicity) for k, other in offsets if k is not None)
        if members[0][0] == 0:
            own, exponent = with_root(block, root, new_field)
            recurrence = _Recurrence(own, exponent, dict(members))
            columns = [c for k, _ in members for c in recurrence.solutions(k)]
            change = [list(row) for row in zip(*columns, strict=True)]
            matrix = from_levels({0: diagonal(own.ring.monomial(exponent), len(columns))})
            yield Gauge("Frobenius series", change), Block(matrix)


def _offset(root: Root, other: Root, steps: int) -> int | None:
    """Return k if the roots of `other` lie k whole steps above those of `root`."""
    p, q = root.factor, other.factor
    if p.degree != q.degree:
        return None
    gap = ((p[p.degree - 1] - q[p.degree - 1]) / p.degree).as_rational()
    if gap is None or (gap * steps).denominator > 1 or q.shifted(gap) != p:
        return None
    return int(gap * steps)


class _Recurrence:
    def __init__(self, block: Block, exponent: Scalar, multiplicities: dict[int, int]) -> None:
        ring, row = block.ring, entries(block.matrix)
        self.block, self.ring, self.exponent = block, ring, exponent
        self.multiplicities = multiplicities
        self.constant = block.coefficient(0, 0)
        self.first = added(
            level_of(block.matrix, 0), diagonal(ring.monomial(-exponent), block.size)
        )
        self.order = min(entry.order for entry in row)
        self.count = min(self.order, ring.depth)
        self.top = max((k for entry in row for k in entry.levels), default=0)
        self.levels = levels_of(block.matrix, 0, self.count)
        self._resolvents: dict[int, tuple[LaurentMatrix, list[LaurentMatrix]]] = {}

    def solutions(self, offset: int) -> Iterator[list[Puiseux]]:
        """Yield the solutions that begin at the exponent `offset` steps above λ."""
        ring = self.ring
        for vector in transpose(self._eigenspace(self.constant, offset)):
            reached = self.block.reached_from([[c] for c in vector])
            start = [[ring.monomial(c, offset)] for c in vector]
            residual = added(product_sum((self.first, start)), negated(differentiated(start)))
            found = {0: self._solve(residual, offset, reached, start)}
            for k in range(1, self.count):
                products = [
                    (self.levels[k - j], f) for j, f in found.items() if k - j in self.levels
                ]
                if products and not is_zero(residual := product_sum(*products)):
                    low = min(x.low for x in entries(residual))
                    found[k] = self._solve(residual, low, reached, [[ring.zero] for _ in vector])
            is_whole = self.order == EXACT and self.count > self.top + max(found)
            column: PuiseuxMatrix = from_levels(found, EXACT if is_whole else self.count)
            yield [x if i in reached else Puiseux(ring, {}) for i, (x,) in enumerate(column)]

    def _eigenspace(self, matrix: Matrix, offset: int) -> Matrix:
        value = self.exponent + Fraction(offset, self.ring.root)
        return generalised_eigenspace(matrix, value, self.multiplicities[offset])

    def _solve(
        self, residual: LaurentMatrix, low: int, reached: list[int], start: LaurentMatrix
    ) -> LaurentMatrix:
        """Add terms to `start` until its residual (A₀ − λ − θ)·F + … is gone."""
        ring, terms, end = self.ring, [start], low + self.ring.width
        unit = [[ring.one]]
        while True:
            power, lowest = lowest_part(residual, end)
            if lowest is None:
                total = collected(terms, power)
                return [row if i in reached else [ring.zero] for i, row in enumerate(total)]
            term = self._coefficient(power, lowest)
            terms.append(term)
            minus_theta = negated(differentiated(term))
            residual = product_sum((residual, unit), (self.first, term), (minus_theta, unit))

    def _coefficient(self, power: int, given: LaurentMatrix) -> LaurentMatrix:
        """Solve (C + d/dL)·P = given: by derivatives where C is regular, by integrals elsewhere."""
        if power not in self._resolvents:
            self._resolvents[power] = self._resolvent(power)
        regular, singular = self._resolvents[power]
        terms, term = [], product_sum((regular, given))
        while not is_zero(term):
            terms.append(term)
            term = product_sum((regular, [[-x.log_derivative()] for (x,) in term]))
        for matrix in singular:
            given = [[x.log_integral()] for (x,) in given]
            terms.append(product_sum((matrix, given)))
        return collected(terms, EXACT)

    def _resolvent(self, power: int) -> tuple[LaurentMatrix, list[LaurentMatrix]]:
        """Return C's inverse off its generalised kernel, and the (−C)ᵏ on that kernel."""
        ring = self.ring
        minus_c = shifted(self.constant, self.exponent + Fraction(power, ring.root))
        if power not in self.multiplicities:
            return negated(constants(ring, inverse(minus_c))), []
        right = self._eigenspace(self.constant, power)
        left = transpose(self._eigenspace(transpose(self.constant), power))
        projector = multiply(right, multiply(inverse(multiply(left, right)), left))
        regular = multiply(
            inverse(_difference(projector, minus_c)),
            _difference(identity(ring.field, len(projector)), projector),
        )
        singular = [projector]
        while len(singular) < self.multiplicities[power]:
            singular.append(multiply(minus_c, singular[-1]))
        return constants(ring, regular), [constants(ring, matrix) for matrix in singular]


def _difference(a: Matrix, b: Matrix) -> Matrix:
    return [[x - y for x, y in zip(p, q, strict=True)] for p, q in zip(a, b, strict=True)]
