"""Series in a root of ε whose coefficients are `Laurent` series, and matrices of either kind."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TypeVar

from dulac.cas_backend.fractional.laurent import EXACT, Laurent, PuiseuxRing, capped
from dulac.cas_backend.numbers.domain import Rational
from dulac.cas_backend.numbers.fractions import Scalar


class Puiseux:
    """Σ levels[k]·εᵏ + O(ε^order), with k counted in the ring's steps.

    A level that is absent is zero. One that is present may show no term.

    >>> from dulac.cas_backend.numbers.field import Field
    >>> ring = PuiseuxRing(Field(), terms=4, orders=2)
    >>> t_plus_eps = Puiseux(ring, {0: ring.monomial(1, 1), 1: ring.one})
    >>> list(t_plus_eps.inverse().terms())
    [(0, -1, 0, 1), (1, -2, 0, -1)]
    """

    __slots__ = ("levels", "order", "ring")

    def __init__(
        self, ring: PuiseuxRing, levels: Mapping[int, Laurent], order: int = EXACT
    ) -> None:
        self.ring, self.order = ring, order
        self.levels = {k: levels[k] for k in sorted(levels) if k < order and not levels[k].is_zero}

    @classmethod
    def of(cls, coefficient: Laurent, level: int = 0) -> Puiseux:
        return cls(coefficient.ring, {level: coefficient})

    @classmethod
    def constant(cls, ring: PuiseuxRing, value: Scalar | Rational) -> Puiseux:
        return cls.of(ring.monomial(value))

    @classmethod
    def sum(cls, ring: PuiseuxRing, series: Iterable[Puiseux]) -> Puiseux:
        order, grouped = EXACT, dict[int, list[Laurent]]()
        for term in series:
            order = min(order, term.order)
            for k, level in term.levels.items():
                grouped.setdefault(k, []).append(level)
        return cls(ring, {k: ring.sum(row) for k, row in grouped.items() if k < order}, order)

    @classmethod
    def dot(cls, ring: PuiseuxRing, pairs: Iterable[tuple[Puiseux, Puiseux]]) -> Puiseux:
        """Return Σ a·b."""
        row = list(pairs)
        order = capped(min((min(a.low + b.order, b.low + a.order) for a, b in row), default=EXACT))
        grouped: dict[int, list[tuple[Laurent, Laurent]]] = {}
        for a, b in row:
            for i, left in a.levels.items():
                for j, right in b.levels.items():
                    if i + j >= order:
                        break
                    grouped.setdefault(i + j, []).append((left, right))
        return cls(ring, {k: ring.dot(products) for k, products in grouped.items()}, order)

    def __bool__(self) -> bool:
        """Whether it shows a term."""
        return any(self.levels.values())

    @property
    def is_zero(self) -> bool:
        """Whether it is known to vanish."""
        return not self.levels and self.order == EXACT

    @property
    def is_exact(self) -> bool:
        return self.order == EXACT and all(level.is_exact for level in self.levels.values())

    @property
    def low(self) -> int:
        """The lowest power of ε that may occur."""
        return next(iter(self.levels), self.order)

    def level(self, power: int) -> Laurent:
        if power >= self.order:
            raise self.ring.lacking_small(power + 1 - self.order)
        return self.levels.get(power, self.ring.zero)

    def terms(self) -> Iterator[tuple[int, int, int, Scalar]]:
        """Yield the powers of ε, t and log t with their coefficient, the largest term first."""
        for k, level in self.levels.items():
            for term in level.terms():
                yield k, *term

    def __neg__(self) -> Puiseux:
        return Puiseux(self.ring, {k: -c for k, c in self.levels.items()}, self.order)

    def __add__(self, other: Puiseux) -> Puiseux:
        return Puiseux.sum(self.ring, (self, other))

    def __sub__(self, other: Puiseux) -> Puiseux:
        return self + -other

    def __mul__(self, other: Puiseux) -> Puiseux:
        return Puiseux.dot(self.ring, [(self, other)])

    def __pow__(self, exponent: int) -> Puiseux:
        if exponent < 0:
            return self.inverse() ** -exponent
        result = Puiseux.of(self.ring.one)
        for bit in bin(exponent)[2:]:
            result = result * result * self if bit == "1" else result * result
        return result

    def scaled(self, factor: Scalar | Rational) -> Puiseux:
        return Puiseux(self.ring, {k: c.scaled(factor) for k, c in self.levels.items()}, self.order)

    def shifted(self, levels: int, power: int = 0) -> Puiseux:
        """Multiply by ε^levels·t^power, both in steps."""
        moved = {k + levels: c.shifted(power) for k, c in self.levels.items()}
        return Puiseux(self.ring, moved, capped(self.order + levels))

    def truncated(self, order: int) -> Puiseux:
        """Forget the levels from ε^order on. Zero stays known."""
        return self if self.is_zero else Puiseux(self.ring, self.levels, min(order, self.order))

    def below(self, order: int) -> Puiseux:
        """Return the sum of the levels below ε^order, with nothing after it."""
        self.level(order - 1)
        return Puiseux(self.ring, {k: c for k, c in self.levels.items() if k < order})

    def without(self, levels: Iterable[int]) -> Puiseux:
        """Put zero for some levels."""
        return Puiseux(self.ring, self.levels | dict.fromkeys(levels, self.ring.zero), self.order)

    def theta(self) -> Puiseux:
        """Apply t·d/dt."""
        return Puiseux(self.ring, {k: c.theta() for k, c in self.levels.items()}, self.order)

    def inverse(self) -> Puiseux:
        ring, low = self.ring, self.low
        first = self.level(low).inverse() if not self.is_zero else ring.zero.inverse()
        if len(self.levels) == 1 and self.order == EXACT:
            return Puiseux.of(first, -low)
        ratios = {k - low: -c * first for k, c in self.levels.items() if k > low}
        found, count = {0: first}, min(self.order - low, ring.depth)
        for k in range(1, count):
            earlier = ((c, found[k - j]) for j, c in ratios.items() if j <= k)
            found[k] = ring.dot(earlier).shortened()
        return Puiseux(ring, found, count).shifted(-low)

    def moved_to(self, ring: PuiseuxRing) -> Puiseux:
        """Return the same series in a ring with finer roots, or with another field."""
        if ring == self.ring:
            return self
        ratio = ring.small_root // self.ring.small_root
        levels = {k * ratio: c.moved_to(ring) for k, c in self.levels.items()}
        return Puiseux(ring, levels, capped(self.order * ratio))


Entry = TypeVar("Entry", Laurent, Puiseux)
LaurentMatrix = list[list[Laurent]]
PuiseuxMatrix = list[list[Puiseux]]


def product_sum(*products: tuple[list[list[Entry]], list[list[Entry]]]) -> list[list[Entry]]:
    """Return Σ P·Q, with one sum of products for each entry."""
    sample = products[0][0][0][0]
    ring, rows, columns = sample.ring, len(products[0][0]), len(products[0][1][0])

    def entry(i: int, j: int) -> Entry:
        pairs = [
            (a, line[j])
            for p, q in products
            for a, line in zip(p[i], q, strict=True)
            if not (a.is_zero or line[j].is_zero)
        ]
        if isinstance(sample, Laurent):
            return ring.dot(pairs)
        return Puiseux.dot(ring, pairs)

    return [[entry(i, j) for j in range(columns)] for i in range(rows)]


def added(a: list[list[Entry]], b: list[list[Entry]]) -> list[list[Entry]]:
    return [[x + y for x, y in zip(p, q, strict=True)] for p, q in zip(a, b, strict=True)]


def negated(matrix: list[list[Entry]]) -> list[list[Entry]]:
    return [[-x for x in row] for row in matrix]


def transposed(matrix: list[list[Entry]]) -> list[list[Entry]]:
    return [list(column) for column in zip(*matrix, strict=True)]


def differentiated(matrix: list[list[Entry]]) -> list[list[Entry]]:
    return [[x.theta() for x in row] for row in matrix]


def moved(matrix: list[list[Entry]], ring: PuiseuxRing) -> list[list[Entry]]:
    return [[x.moved_to(ring) for x in row] for row in matrix]


def diagonal(entry: Laurent, size: int) -> LaurentMatrix:
    return [[entry if i == j else entry.ring.zero for j in range(size)] for i in range(size)]


def constants(ring: PuiseuxRing, matrix: Sequence[Sequence[Scalar]]) -> LaurentMatrix:
    return [[ring.monomial(c) for c in row] for row in matrix]


def level_of(matrix: PuiseuxMatrix, power: int) -> LaurentMatrix:
    return [[x.level(power) for x in row] for row in matrix]


def levels_of(matrix: PuiseuxMatrix, low: int, count: int) -> dict[int, LaurentMatrix]:
    """Return those of `count` levels from `low` on that are not zero, numbered from 0."""
    present = sorted({k for entry in entries(matrix) for k in entry.levels})
    return {k - low: level_of(matrix, k) for k in present if low <= k < low + count}


def is_zero(matrix: LaurentMatrix) -> bool:
    return all(entry.is_zero for row in matrix for entry in row)


def from_levels(levels: Mapping[int, LaurentMatrix], order: int = EXACT) -> PuiseuxMatrix:
    """Return Σ levels[k]·εᵏ + O(ε^order)."""
    sample = next(iter(levels.values()))
    return [
        [Puiseux(x.ring, {k: m[i][j] for k, m in levels.items()}, order) for j, x in enumerate(row)]
        for i, row in enumerate(sample)
    ]


def entries(matrix: list[list[Entry]]) -> list[Entry]:
    return [x for row in matrix for x in row]


def power_traces(matrix: LaurentMatrix) -> Iterator[Laurent]:
    """Yield the traces of the first n powers of a matrix of size n."""
    ring, power = matrix[0][0].ring, matrix
    for k in range(len(matrix)):
        power = product_sum((power, matrix)) if k else matrix
        yield ring.sum(row[i] for i, row in enumerate(power))
