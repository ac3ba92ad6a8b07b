"""The base case: θF = (A₀ + ε·A₁ + …)·F, where A₀(t) has no pole.

With F = t^λ·Σ εᵏ·Fₖ, each Fₖ solves (θ + λ − A₀)·Fₖ = Σ Aⱼ·Fₖ₋ⱼ, one power tᵖ at a time. Its
coefficient is a polynomial P in L = log t with (C + d/dL)·P given, for C = λ + p − A₀(0).
Where C is singular, the degree in L rises.
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial

from dulac.algorithms.formal.block import Block, Move
from dulac.algorithms.formal.conjugates import OncePerConjugate
from dulac.algorithms.formal.splitting import (
    NewField,
    generalised_eigenspace,
    with_root,
)
from dulac.cas_backend.fractional.laurent import EXACT, Laurent
from dulac.cas_backend.fractional.logarithms import RationalResolvent
from dulac.cas_backend.fractional.puiseux import (
    LaurentMatrix,
    Puiseux,
    diagonal,
    entries,
    from_levels,
    is_zero,
    level_of,
    levels_of,
    product_sum,
    transposed,
)
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.matrix import (
    Matrix,
    Vector,
    apply,
    characteristic_polynomial,
    identity,
    inverse,
    multiply,
    shifted,
    transpose,
)
from dulac.cas_backend.numbers.roots import Root, list_roots
from dulac.rewriting.gauge import Gauge


def frobenius(block: Block, new_field: NewField, terms: int | None = None) -> Iterator[Move]:
    """Yield a step to θG = λ·G for each class of exponents that differ by whole steps."""
    roots = list_roots(characteristic_polynomial(block.coefficient(0, 0)))
    factors = {root.factor: root for root in roots}.values()
    once = OncePerConjugate()
    for root in roots:
        offsets = [(_offset(root, other, block.ring.root), other) for other in factors]
        members = sorted((k, other.multiplicity) for k, other in offsets if k is not None)
        if members[0][0] == 0:
            own, exponent = with_root(block, root, new_field)
            work = partial(_series, own, exponent, dict(members), terms or own.ring.terms)
            yield once(own, exponent, work) if own is not block else work()


def _series(
    block: Block, exponent: Scalar, multiplicities: dict[int, int], terms: int
) -> tuple[Gauge, Block]:
    recurrence = _Recurrence(block, exponent, multiplicities, terms)
    columns = [c for k in multiplicities for c in recurrence.solutions(k)]
    matrix = from_levels({0: diagonal(block.ring.monomial(exponent), len(columns))})
    return Gauge("Frobenius series", transposed(columns)), Block(matrix)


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
    def __init__(
        self, block: Block, exponent: Scalar, multiplicities: dict[int, int], terms: int
    ) -> None:
        ring, row = block.ring, entries(block.matrix)
        self.block, self.ring, self.exponent = block, ring, exponent
        self.multiplicities, self.width = multiplicities, min(terms, ring.terms) * ring.root
        self.constant = block.coefficient(0, 0)
        first = level_of(block.matrix, 0)
        self.known = min(entry.order for entry in entries(first))
        self.later = [
            [(p, j, c) for j, entry in enumerate(line) for p, c in entry.coefficients() if p]
            for line in first
        ]
        """For each row of A₀, its terms beyond the constant: power, column, coefficient."""
        self.order = min(entry.order for entry in row)
        self.count = min(self.order, ring.depth)
        self.top = max((k for entry in row for k in entry.levels), default=0)
        self.levels = levels_of(block.matrix, 0, self.count)
        self._resolvents: dict[int, tuple[Matrix, list[Matrix]]] = {}
        self._rational: dict[int, RationalResolvent] = {}

    def solutions(self, offset: int) -> Iterator[list[Puiseux]]:
        """Yield the solutions that begin at the exponent `offset` steps above λ."""
        ring = self.ring
        for vector in transpose(self._eigenspace(self.constant, offset)):
            reached = self.block.reached_from([[c] for c in vector])
            found = {0: self._solve([ring.zero] * len(vector), reached, {offset: vector})}
            if self.block.size == 1:
                yield [Puiseux.of(found[0][0][0]) * self._perturbation()]
                continue
            for k in range(1, self.count):
                products = [
                    (self.levels[k - j], f) for j, f in found.items() if k - j in self.levels
                ]
                if products and not is_zero(given := product_sum(*products)):
                    found[k] = self._solve(entries(given), reached, {})
            is_whole = self.order == EXACT and self.count > self.top + max(found)
            column = from_levels(found, EXACT if is_whole else self.count)
            yield [x if i in reached else Puiseux(ring, {}) for i, (x,) in enumerate(column)]

    def _perturbation(self) -> Puiseux:
        """Return F/F₀ of a single equation, whose levels are plain integrals."""
        ring, levels, found = self.ring, self.levels, {0: self.ring.one}
        for k in range(1, self.count):
            pairs = ((levels[k - j][0][0], f) for j, f in found.items() if k - j in levels)
            found[k] = ring.dot(pairs).shortened().antiderivative()
        return Puiseux(ring, found, EXACT if self.order == EXACT and not self.top else self.count)

    def _eigenspace(self, matrix: Matrix, offset: int) -> Matrix:
        value = self.exponent + Fraction(offset, self.ring.root)
        return generalised_eigenspace(matrix, value, self.multiplicities[offset])

    def _solve(
        self, given: list[Laurent], reached: list[int], free: dict[int, Vector]
    ) -> LaurentMatrix:
        """Solve (θ + λ − A₀)·F = given, with a kernel vector put in at the powers in `free`."""
        ring, field = self.ring, self.ring.field
        low = min([*free, *(x.low for x in given)])
        end = min(low + self.width, low + self.known, *(x.order for x in given))
        sources = [dict(x.truncated(end).coefficients()) for x in given]
        found: dict[int, Vector] = {}
        for power in range(low, end):
            side = []
            for terms, source in zip(self.later, sources, strict=True):
                pairs = [(c, found[power - p][j]) for p, j, c in terms if power - p in found]
                pairs += [(source[power], field.one)] if power in source else []
                side.append(field.dot(pairs) if pairs else field.zero)
            if power in free:
                minus_c = shifted(self.constant, self.exponent + Fraction(power, ring.root))
                found[power] = self._first(power, minus_c, free[power])
            elif any(side):
                found[power] = self._at(power, side)
        if self.known == EXACT and all(x.is_zero or (x.is_exact and x.high < end) for x in given):
            reach = (
                q + p for q in found for terms in self.later for p, j, _ in terms if found[q][j]
            )
            end = EXACT if max(reach, default=low) < end else end
        return [
            [ring.polynomial({p: v[i] for p, v in found.items()}, end if i in reached else EXACT)]
            for i in range(len(given))
        ]

    def _first(self, power: int, minus_c: Matrix, vector: Vector) -> Vector:
        """Return exp(−C·L) times a vector of C's generalised kernel."""
        if self.ring.field.transcendental:  # the resolvent records where other exponents meet it
            return _sum([vector, self._at(power, apply(minus_c, vector))])
        terms = [vector]
        while any(image := apply(minus_c, terms[-1])):
            terms.append([self.ring.log_integral(x) if x else x for x in image])
        return _sum(terms)

    def _at(self, power: int, given: Vector) -> Vector:
        """Solve (C + d/dL)·P = given: by derivatives where C is regular, by integrals elsewhere."""
        if power not in self._resolvents:
            self._resolvents[power] = self._resolvent(power)
            self._rational[power] = RationalResolvent(self.ring, self._resolvents[power][0])
        regular, singular = self._resolvents[power]
        if found := self._rational[power].solve(given):
            terms = [found]
        else:
            terms = [apply(regular, given)]
            while any(slope := [-self.ring.log_derivative(x) for x in terms[-1]]):
                terms.append(apply(regular, slope))
        for matrix in singular:
            given = [self.ring.log_integral(x) for x in given]
            terms.append(apply(matrix, given))
        return _sum(terms)

    def _resolvent(self, power: int) -> tuple[Matrix, list[Matrix]]:
        """Return C's inverse off its generalised kernel, and the (−C)ᵏ on that kernel."""
        minus_c = shifted(self.constant, self.exponent + Fraction(power, self.ring.root))
        if power not in self.multiplicities:
            return [[-x for x in row] for row in inverse(minus_c)], []
        right = self._eigenspace(self.constant, power)
        left = transpose(self._eigenspace(transpose(self.constant), power))
        projector = multiply(right, multiply(inverse(multiply(left, right)), left))
        regular = multiply(
            inverse(_difference(projector, minus_c)),
            _difference(identity(self.ring.field, len(projector)), projector),
        )
        singular = [projector]
        while len(singular) < self.multiplicities[power]:
            singular.append(multiply(minus_c, singular[-1]))
        return regular, singular


def _sum(vectors: list[Vector]) -> Vector:
    if len(vectors) == 1:
        return vectors[0]
    field = vectors[0][0].field
    return [field.sum(filter(None, terms)) for terms in zip(*vectors, strict=True)]


def _difference(a: Matrix, b: Matrix) -> Matrix:
    return [[x - y for x, y in zip(p, q, strict=True)] for p, q in zip(a, b, strict=True)]
