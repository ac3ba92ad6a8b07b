"""Splitting off the block that belongs to one eigenvalue of the leading constant matrix.

The block is found alone, as the n × m matrix T = (1, X)ᵀ with A·T − θT = T·B. So no matrix is
inverted, and the field needs only the one eigenvalue. With A in blocks, B = A₁₁ + A₁₂·X and

    A₂₁ + A₂₂·X − X·B − θX = 0.

At the lowest power of ε this is solved order by order in t. Each later power of ε is a Sylvester
equation with one and the same operator.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import product

from dulac.algorithms.formal.block import Block, Move
from dulac.algorithms.formal.conjugates import OncePerConjugate
from dulac.cas_backend.fractional.laurent import EXACT
from dulac.cas_backend.fractional.puiseux import (
    LaurentMatrix,
    Puiseux,
    PuiseuxMatrix,
    added,
    constants,
    diagonal,
    differentiated,
    entries,
    from_levels,
    is_zero,
    level_of,
    levels_of,
    moved,
    negated,
    product_sum,
    transposed,
)
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.matrix import (
    Matrix,
    characteristic_polynomial,
    inverse,
    kernel,
    multiply,
    record_denominators,
    shifted,
    transpose,
)
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.radicals import principal_root
from dulac.cas_backend.numbers.roots import Root, list_roots
from dulac.cas_backend.numbers.signs import known_sign
from dulac.cas_backend.numbers.transfer import transfer
from dulac.rewriting.gauge import Gauge

NewField = Callable[[], Field]


def with_root(block: Block, root: Root, new_field: NewField) -> tuple[Block, Scalar]:
    """Return a root, and the block over a field that holds it.

    Beyond degree 2 that is a new field, since the conjugates would only make it larger.
    """
    if root.factor.degree <= 2:
        return block, root.value
    field = new_field()
    copy = Polynomial(field, [transfer(c, field) for c in root.factor.coefficients])
    value = _numbered_root(copy, root.index)
    return Block(moved(block.matrix, replace(block.ring, field=field))), value


def _numbered_root(irreducible: Polynomial, index: int) -> Scalar:
    """Return one root. That of a long literal binomial takes just one root of unity."""
    field, degree = irreducible.field, irreducible.degree
    centre = -irreducible[degree - 1] / degree
    constant, *middle, _ = irreducible.shifted(centre).coefficients
    if degree < 5 or constant.is_number or any(middle):
        return list_roots(irreducible)[index].value
    unit_root = list_roots(Polynomial(field, [-1, *middle, 1]))[index].value
    sign = -1 if degree % 2 and known_sign(constant) == 1 else 1
    return centre + principal_root(-constant * sign, degree) * unit_root * sign


def generalised_eigenspace(matrix: Matrix, value: Scalar, multiplicity: int) -> Matrix:
    """Return a basis as columns, with the unit matrix in rows as early as they can be."""
    power = offset = shifted(matrix, value)
    for _ in range(multiplicity - 1):
        power = multiply(power, offset)
    basis = kernel([row[::-1] for row in power])
    return record_denominators(transpose([vector[::-1] for vector in reversed(basis)]))


def split(block: Block, level: int, power: int, new_field: NewField) -> Iterator[Move]:
    """Yield a block for each eigenvalue of the leading coefficient, that of ε^level·t^power."""
    once = OncePerConjugate()
    for root in list_roots(characteristic_polynomial(block.coefficient(level, power))):
        own, value = with_root(block, root, new_field)
        work = partial(split_off, own, level, power, value, root.multiplicity)
        yield once(own, value, work) if own is not block else work()


def split_off(
    block: Block, level: int, power: int, value: Scalar, multiplicity: int
) -> tuple[Gauge, Block]:
    """Return the block of one eigenvalue."""
    ring = block.ring
    basis = generalised_eigenspace(block.coefficient(level, power), value, multiplicity)
    own = [next(i for i, row in enumerate(basis) if row[j]) for j in range(multiplicity)]
    rest = [i for i in block.reached_from(basis) if i not in own]
    rows = dict(zip(own, from_levels({0: diagonal(ring.one, len(own))}), strict=True))
    if not rest:
        matrix = _part(block.matrix, own, own)
    else:
        riccati = _Riccati(block, own, rest, level, power)
        start = constants(ring, [basis[i] for i in rest])
        if multiplicity == 1 and riccati.is_unperturbed:
            column, matrix = riccati.line(start)
            rows = dict(zip(own + rest, column, strict=True))
        else:
            lower, matrix = riccati.solve(start)
            rows |= dict(zip(rest, lower, strict=True))
    change = [rows.get(i, [Puiseux(ring, {})] * len(own)) for i in range(block.size)]
    return Gauge("splitting", change), Block(matrix)


def _part(matrix: PuiseuxMatrix, rows: Sequence[int], columns: Sequence[int]) -> PuiseuxMatrix:
    return [[matrix[i][j] for j in columns] for i in rows]


def _lowest_part(residual: LaurentMatrix, end: int) -> tuple[int, LaurentMatrix | None]:
    """Return the lowest power below `end` and its terms; or else how far the matrix vanishes."""
    row = entries(residual)
    low, order = min(x.low for x in row), min(x.order for x in row)
    if low == EXACT:
        return EXACT, None
    if low >= min(end, order):
        return min(low, order), None
    return low, [[x.below(low + 1) for x in line] for line in residual]


def _collected(parts: Sequence[LaurentMatrix], order: int) -> LaurentMatrix:
    """Return Σ parts + O(t^order)."""
    ring = parts[0][0][0].ring
    return [
        [ring.sum([*terms, ring.unknown(order)]) for terms in zip(*rows, strict=True)]
        for rows in zip(*parts, strict=True)
    ]


def _reshaped(column: LaurentMatrix, width: int) -> LaurentMatrix:
    row = entries(column)
    return [row[k : k + width] for k in range(0, len(row), width)]


class _Riccati:
    """The equation for X. It is linearised as residual + left·Y − Y·right − θY."""

    def __init__(self, block: Block, own: list[int], rest: list[int], level: int, power: int):
        self.ring, self.level, self.power, self.size = block.ring, level, power, len(own)
        everything = entries(_part(block.matrix, own + rest, own + rest))
        self.order = min(entry.order for entry in everything)
        self.top = max(k for entry in everything for k in entry.levels) - level
        self.is_unperturbed = not level and not self.top and self.order == EXACT
        self.count = min(self.order, self.ring.depth) - level
        self.parts = [_part(block.matrix, a, b) for a, b in product((own, rest), repeat=2)]

    def _linearise(self, start: LaurentMatrix) -> LaurentMatrix:
        """Set `left`, `right` and `coupling` for the lowest level, and return its residual."""
        a11, self.coupling, a21, a22 = (level_of(part, self.level) for part in self.parts)
        self.right = added(a11, product_sum((self.coupling, start)))
        self.left = added(a22, product_sum((negated(start), self.coupling)))
        left, right = (
            [[x.coefficient(self.power) for x in row] for row in m] for m in (self.left, self.right)
        )
        places = list(product(range(len(left)), range(self.size)))
        operator = [
            [right[q][j] * (i == p) - left[i][p] * (j == q) for p, q in places] for i, j in places
        ]
        self.resolvent = [
            [x.shifted(-self.power) for x in row] for row in constants(self.ring, inverse(operator))
        ]
        return added(a21, product_sum((a22, start), (negated(start), self.right)))

    def _apply(self, operator: LaurentMatrix, matrix: LaurentMatrix) -> LaurentMatrix:
        return _reshaped(product_sum((operator, _reshaped(matrix, 1))), self.size)

    def _cancel(
        self, residual: LaurentMatrix, end: int, *, quadratic: bool = False
    ) -> tuple[list[LaurentMatrix], int, LaurentMatrix]:
        """Cancel a residual below t^end. Return the terms of Y, its order, and what is left."""
        ring, unit = self.ring, diagonal(self.ring.one, self.size)
        found = [[[ring.zero] * self.size for _ in residual]]
        while True:
            low, lowest = _lowest_part(residual, end)
            if lowest is None:
                return found, low if low == EXACT else low - self.power, residual
            y = self._apply(self.resolvent, lowest)
            found.append(y)
            left, minus_y = self.left, negated(y)
            if quadratic:
                self.right = added(self.right, product_sum((self.coupling, y)))
                self.left = added(left, product_sum((minus_y, self.coupling)))
            products = [(residual, unit), (left, y), (minus_y, self.right)]
            if not self.level:
                products.append((differentiated(minus_y), unit))
            residual = product_sum(*products)

    def _linear_solver(self) -> Callable[[LaurentMatrix], LaurentMatrix]:
        ring = self.ring

        def term_by_term(residual: LaurentMatrix) -> LaurentMatrix:
            end = min(x.low for x in entries(residual)) + ring.width
            return _collected(*self._cancel(residual, end)[:2])

        if not self.level:
            return term_by_term
        units = diagonal(ring.one, len(self.left) * self.size)
        columns = [entries(term_by_term(_reshaped([unit], self.size))) for unit in units]
        operator = transposed(columns)
        return lambda residual: [
            [x.shortened() for x in row] for row in self._apply(operator, residual)
        ]

    def solve(self, start: LaurentMatrix) -> tuple[PuiseuxMatrix, PuiseuxMatrix]:
        """Return X and B."""
        ring, h = self.ring, -self.level
        residual = self._linearise(start)
        terms, order, _ = self._cancel(residual, self.power + ring.width, quadratic=True)
        first = _collected([start, *terms], order)
        a11, a12, a21, a22 = (levels_of(part, self.level, self.count) for part in self.parts)
        self.right = added(level_of(self.parts[0], -h), product_sum((self.coupling, first)))
        self.left = added(level_of(self.parts[3], -h), product_sum((negated(first), self.coupling)))
        x, minus_b = {0: first}, {0: negated(self.right)}
        unit, solver = diagonal(ring.one, self.size), None
        for k in range(1, self.count):
            products = [(a12[k - j], x[j]) for j in x if k - j in a12]
            if products := products + [(a11[k], unit) for _ in {k} & a11.keys()]:
                minus_b[k] = negated(product_sum(*products))
            products = [(a22[k - j], x[j]) for j in x if k - j in a22]
            products += [(x[j], minus_b[k - j]) for j in x if k - j in minus_b]
            if k in a21:
                products.append((a21[k], unit))
            if k - h in x:
                products.append((negated(differentiated(x[k - h])), unit))
            if products and not is_zero(residual := product_sum(*products)):
                solver = solver or self._linear_solver()
                x[k] = solver(residual)
                change = negated(product_sum((self.coupling, x[k])))
                minus_b[k] = added(minus_b[k], change) if k in minus_b else change
        is_whole = self.order == EXACT and self.count > max(self.top + 2 * max(x), h + max(x))
        order = EXACT if is_whole else self.count
        matrix = negated(from_levels(minus_b, order))
        return from_levels(x, order), [[entry.shifted(-h) for entry in row] for row in matrix]

    def line(self, start: LaurentMatrix) -> tuple[PuiseuxMatrix, PuiseuxMatrix]:
        """Return T and B for one solution of a system without ε, with B a polynomial.

        Only the first terms of X are needed for B. Then T = u·(1, X) + (0, Y) obeys a linear
        recurrence, whose cost is proportional to the number of terms if A is a polynomial.
        """
        ring = self.ring
        terms, _, rest = self._cancel(self._linearise(start), 1, quadratic=True)
        x, rate = _collected([start, *terms], EXACT), self.right[0][0].below(1)
        own = [[self.right[0][0] - rate]]
        left = added(self.left, diagonal(-rate, len(rest)))
        residual, remainder = rest, own
        us, ys = [[[ring.one]]], [[[ring.zero] for _ in rest]]
        unit, end = [[ring.one]], ring.width
        while True:
            low, lowest = _lowest_part(residual + remainder, end)
            if lowest is None:
                break
            y = self._apply(self.resolvent, lowest[:-1])
            remainder = product_sum((remainder, unit), (self.coupling, y))
            u = [[remainder[0][0].below(low + 1).scaled(Fraction(ring.root, low))]]
            remainder = product_sum((remainder, unit), (own, u), (negated(differentiated(u)), unit))
            minus_theta = negated(differentiated(y))
            residual = product_sum((residual, unit), (left, y), (rest, u), (minus_theta, unit))
            us.append(u)
            ys.append(y)
        u = _collected(us, low)
        column = u + added(product_sum((x, u)), _collected(ys, low))
        return from_levels({0: column}), [[Puiseux.of(rate)]]
