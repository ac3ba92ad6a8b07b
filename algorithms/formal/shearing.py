"""Bringing the pole of a system down to its least order.

One method serves the three places where this is needed: the pole in ε, the turning point of the
leading matrix A₀(t), and the pole in t of a system without a pole in ε. Let z be the variable.

The best that a shearing diag(z^w) can do is the greatest mean μ of the pole orders around a cycle
of entries. If the leading matrix M after that shearing is not nilpotent, μ is the exponential
order. Otherwise elimination makes M strictly triangular, which breaks every cycle of mean μ, and
the search starts again. The means are fractions with denominators up to n, so this ends.

M only links rows whose weights w differ by μ modulo 1, so the elimination needs no root of z: the
one ramification comes last, and is the least possible. The derivative of a transformation falls
into a later order than M whenever μ > 0, so h = 1 is no special case.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from math import ceil, floor

from dulac.algorithms.formal.block import Block, Move
from dulac.algorithms.formal.precision import Attempt
from dulac.cas_backend.fractional.laurent import Laurent, PrecisionLost, PuiseuxRing
from dulac.cas_backend.fractional.puiseux import (
    LaurentMatrix,
    Puiseux,
    PuiseuxMatrix,
    diagonal,
    from_levels,
    moved,
    power_traces,
    transposed,
)
from dulac.cas_backend.linalg.elimination import fraction_free_kernel
from dulac.rewriting.gauge import Gauge, Ramification


@dataclass(frozen=True)
class _Variable:
    """The variable z: ε, or else t in the coefficient of ε^level."""

    level: int | None

    def valuation(self, entry: Puiseux) -> int | None:
        """A power that the entry does not go below, and whose coefficient is known."""
        series = entry if self.level is None else entry.level(self.level)
        return None if series.is_zero else min(series.low, series.order - 1)

    def coefficient(self, entry: Puiseux, power: Fraction) -> Laurent:
        if power.denominator > 1:
            return entry.ring.zero
        if self.level is None:
            return entry.level(int(power))
        return entry.ring.monomial(entry.level(self.level).coefficient(int(power)))

    def times(self, entry: Puiseux, power: int) -> Puiseux:
        return entry.shifted(power) if self.level is None else entry.shifted(0, power)

    def finer(self, ring: PuiseuxRing, factor: int) -> tuple[PuiseuxRing, Ramification]:
        if self.level is None:
            ring = replace(ring, small_root=ring.small_root * factor)
            return ring, Ramification(True, ring.small_root)
        ring = replace(ring, root=ring.root * factor)
        return ring, Ramification(False, ring.root)


def reduce_rank(block: Block, attempt: Attempt) -> tuple[list[Move], int]:
    """Bring the pole in ε down to the exponential order, and return that, in steps."""
    return _Shearing(block, _Variable(None), attempt).moves("shearing")


def reduce_fully(block: Block, attempt: Attempt, *, ramify: bool) -> list[Move]:
    """Lower the pole in ε, or else that in t, and then the rank of its matrix, as Moser does.

    Without `ramify` the pole comes down to the next whole number.
    """
    shearing = _Shearing(block, _Variable(None if block.rank else 0), attempt)
    if shearing.pole:
        shearing.lower_leading_rank(shearing.pole.denominator if ramify else 1)
    return shearing.moves("shearing")[0]


def reduce_leading(block: Block, level: int, attempt: Attempt) -> tuple[list[Move], int]:
    """Give the coefficient of ε^level a leading matrix in t that is not nilpotent.

    Return the order of its pole in t, which is negative for a zero. At level 0 the derivative
    takes part, the pole is the Katz invariant, and a regular singular point ends with 0.
    """
    name = "turning point" if level else "shearing"
    return _Shearing(block, _Variable(level), attempt).moves(name)


class _Shearing:
    def __init__(self, block: Block, variable: _Variable, attempt: Attempt) -> None:
        self.block, self.variable, self.attempt = block, variable, attempt
        self.matrix = [list(row) for row in block.matrix]
        self.change = from_levels({0: diagonal(block.ring.one, block.size)})
        self.changed = False
        self.pole, self.weights = self._balance()
        while (self.pole or variable.level) and not any(power_traces(self._leading())):
            before = self.pole
            self._triangularise()
            self.pole, self.weights = self._balance()
            if self.pole >= before:  # a cycle through entries of which too little is known
                raise PrecisionLost(terms=1, orders=int(variable.level is None))

    def _balance(self) -> tuple[Fraction, list[Fraction]]:
        """Return μ and weights w with valuation(i, j) + wⱼ − wᵢ ≥ −μ."""
        size = self.block.size
        found = (
            (i, j, self.variable.valuation(entry))
            for i, row in enumerate(self.matrix)
            for j, entry in enumerate(row)
        )
        edges = [(i, j, v) for i, j, v in found if v is not None]
        mean = _least_cycle_mean(size, edges)
        if not self.variable.level and (mean is None or mean > 0):
            mean = Fraction(0)
        if mean is None:
            raise PrecisionLost(terms=1)
        weights = [Fraction(0)] * size
        for _ in range(size):
            for i, j, valuation in edges:
                weights[i] = min(weights[i], weights[j] + valuation - mean)
        return -mean, [w - min(weights) for w in weights]

    def _power(self, i: int, j: int) -> Fraction:
        return self.weights[i] - self.weights[j] - self.pole

    def _leading(self, among: Sequence[int] | None = None) -> LaurentMatrix:
        among = among or range(self.block.size)
        coefficient = self.variable.coefficient
        return [[coefficient(self.matrix[i][j], self._power(i, j)) for j in among] for i in among]

    def _triangularise(self) -> None:
        """Clear one row or column of the nilpotent leading matrix after the other."""
        among = list(range(self.block.size))
        while among:
            leading = self._leading(among)
            for i, row in zip(among, leading, strict=True):
                for j, entry in zip(among, row, strict=True):
                    self._drop_if_empty(i, j, entry)
            rows = enumerate(leading)
            place = next(
                (k for k, row in rows if not any(row) or not any(r[k] for r in leading)), None
            )
            if place is None:
                if not (found := _kernel_vector(leading)):
                    raise PrecisionLost(terms=1)
                place, vector = found
                for i, entry in zip(among, vector, strict=True):
                    if i != among[place] and entry:
                        self._combine(i, among[place], entry)
                for i, row in zip(among, self._leading(among), strict=True):
                    self._drop_if_empty(i, among[place], row[place])
            del among[place]

    def lower_leading_rank(self, root: int) -> None:
        """Give the leading matrix its least rank, in powers of z^(1/root).

        Each round adds the range of the leading matrix, over z, to the lattice. The ranks never
        rise, and reach their limit within n − 1 rounds (Gérard and Levelt).
        """
        self.pole = Fraction(ceil(self.pole * root), root)
        self.weights = [Fraction(floor(w * root), root) for w in self.weights]
        states: dict[int, tuple[PuiseuxMatrix, PuiseuxMatrix, bool, list[Fraction]]] = {}
        for _ in range(self.block.size):
            copies = [[*row] for row in self.matrix], [[*row] for row in self.change]
            state = *copies, self.changed, [w - min(self.weights) for w in self.weights]
            rows = self._independent_rows()
            states.setdefault(len(rows), state)
            self.weights = [w - Fraction(i in rows, root) for i, w in enumerate(self.weights)]
        self.matrix, self.change, self.changed, self.weights = states[min(states)]

    def _independent_rows(self) -> list[int]:
        """Clear all rows of the leading matrix but some independent ones, and return those."""
        rows = list(range(self.block.size))
        while rows:
            leading = self._leading()
            if not (found := _kernel_vector(transposed([leading[i] for i in rows]))):
                break
            place = rows[found[0]]
            for i, entry in zip(rows, found[1], strict=True):
                if i != place and entry:
                    self._combine(place, i, -entry)
            for j, entry in enumerate(self._leading()[place]):
                if entry:
                    raise PrecisionLost(terms=1)
                self._drop_if_empty(place, j, entry)
            rows.remove(place)
        return rows

    def _drop_if_empty(self, i: int, j: int, coefficient: Laurent) -> None:
        if not coefficient and not coefficient.is_zero:
            self.attempt.presume_zero(coefficient)
            self.matrix[i][j] = self.matrix[i][j].without([int(self._power(i, j))])

    def _combine(self, i: int, p: int, coefficient: Laurent) -> None:
        """Apply the transformation 1 + m·eᵢ·eₚᵀ."""
        m = self.variable.times(Puiseux.of(coefficient), int(self.weights[i] - self.weights[p]))
        matrix, self.changed = self.matrix, True
        for row in (*matrix, *self.change):
            row[p] += row[i] * m
        matrix[i][p] -= m.theta()
        matrix[i] = [a - m * b for a, b in zip(matrix[i], matrix[p], strict=True)]

    def moves(self, name: str) -> tuple[list[Move], int]:
        ring, variable = self.block.ring, self.variable
        moves: list[Move] = []
        factor = self.pole.denominator
        if factor > 1:
            ring, step = variable.finer(ring, factor)
            moves.append((step, Block(moved(self.block.matrix, ring))))
        weights = [int(w * factor) for w in self.weights]
        if self.changed or any(weights):
            change, matrix = (self._sheared(m, ring, weights) for m in (self.change, self.matrix))
            for i, weight in enumerate(weights):
                matrix[i] = [variable.times(entry, -weight) for entry in matrix[i]]
                if variable.level is not None:
                    matrix[i][i] -= Puiseux.constant(ring, Fraction(weight, ring.root))
            moves.append((Gauge(name, change), Block(matrix)))
        elif self.matrix != self.block.matrix:  # only levels without a term have gone
            moves.append((Gauge(name, moved(self.change, ring)), Block(moved(self.matrix, ring))))
        return moves, self.pole.numerator

    def _sheared(self, matrix: PuiseuxMatrix, ring: PuiseuxRing, by: list[int]) -> PuiseuxMatrix:
        return [list(map(self.variable.times, row, by)) for row in moved(matrix, ring)]


def _least_cycle_mean(size: int, edges: list[tuple[int, int, int]]) -> Fraction | None:
    """Karp's rule, from the lightest walks of each length that end in each node."""
    walks = [dict.fromkeys(range(size), 0)]
    for _ in range(size):
        longer: dict[int, int] = {}
        for i, j, weight in edges:
            if j in walks[-1]:
                total = walks[-1][j] + weight
                longer[i] = min(total, longer.get(i, total))
        walks.append(longer)
    means = (
        max(Fraction(total - walks[k][i], size - k) for k in range(size) if i in walks[k])
        for i, total in walks[-1].items()
    )
    return min(means, default=None)


def _kernel_vector(matrix: LaurentMatrix) -> tuple[int, list[Laurent]] | None:
    """Return a place p and a vector of the kernel without poles that has 1 there, if any."""
    ring = matrix[0][0].ring
    with ring.field.unrecorded():
        vectors = fraction_free_kernel(ring, matrix, _simplicity)
    if not vectors:
        return None
    vector = min(vectors, key=lambda v: sum(map(bool, v)))
    place = min(
        (k for k, entry in enumerate(vector) if entry), key=lambda k: _simplicity(vector[k])
    )
    return place, [entry / vector[place] for entry in vector]


def _simplicity(entry: Laurent) -> tuple[int, bool, int]:
    return entry.low, not entry.coefficient(entry.low).is_number, entry.body.size
