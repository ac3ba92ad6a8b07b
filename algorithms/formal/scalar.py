"""The solutions of one equation of high order, without matrices.

The system is the companion one of f: with σ = ±1, its entries are Fⱼ₊₁ = σ·t^(−σ)·θFⱼ, and its last
row is θFₙ₋₁ = Σ rⱼ·Fⱼ. Solutions without an exponential come from Frobenius's method, also at an
irregular point. One recurrence serves each root of the indicial polynomial, since the derivative
of a solution by L = log t is a solution too. With an exponential, one entry gives the others.
"""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cache

from dulac.algorithms.formal.basis import Column
from dulac.algorithms.formal.block import Block
from dulac.cas_backend.fractional.laurent import Laurent, PuiseuxRing
from dulac.cas_backend.fractional.puiseux import Puiseux, level_of, transposed
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.matrix import as_rational
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.rationals import fmpq, fmpq_poly
from dulac.rewriting.gauge import SolutionFamily


def companion_sign(block: Block) -> int | None:
    """Return σ if this is the companion system of an equation."""
    (*rows, _), ring = level_of(block.matrix, 0), block.ring
    sign = rows[0][1].low
    if ring.root > 1 or abs(sign) != 1:
        return None
    unit = ring.monomial(sign, sign)
    gaps = (x - unit if j == i + 1 else x for i, row in enumerate(rows) for j, x in enumerate(row))
    return sign if all(gap.is_zero for gap in gaps) else None


def _in_theta(block: Block, sign: int) -> list[Laurent]:
    """Return the cⱼ in Σ cⱼ·t^(j·σ)·Fⱼ = 0, for j through n."""
    last = enumerate(x.level(0) for x in block.matrix[-1])
    return [*(r.shifted((block.size - 1 - j) * sign) for j, r in last), block.ring.monomial(-sign)]


def steepest_slope(block: Block, sign: int) -> Fraction:
    """Return the highest pole of an exponent, from Newton's polygon."""
    *lower, _ = _in_theta(block, sign)
    return max(Fraction(max(-c.low, 0), block.size - j) for j, c in enumerate(lower))


def pole_order(block: Block, sign: int) -> int:
    """Return that of the equation in θ, which is 0 at a regular singular point."""
    return -min(c.low for c in _in_theta(block, sign))


def completed(family: SolutionFamily, sign: int, terms: int) -> SolutionFamily:
    """Find the entries that show too few terms from their neighbours, for a `rate` with a pole.

    Then neither θ + rate nor its inverse loses a term. The system's own solution does, since each
    entry begins later or earlier than the one before by that pole's order.
    """
    rate = family.rate.level(0) + family.ring.monomial(family.power)
    columns = [_completed(column, rate, sign, terms) for column in transposed(family.columns)]
    return replace(family, columns=transposed(columns))


def _completed(column: Column, rate: Laurent, sign: int, terms: int) -> Column:
    ring, entries = rate.ring, [x.level(0) for x in column]
    start = max(range(len(entries)), key=lambda j: bool(entries[j]) * _length(entries[j]))
    if not entries[start]:
        raise ring.lacking(1)
    width, step = terms * ring.root, ring.monomial(sign, sign * ring.root)
    found = [entry.truncated(entry.low + width) for entry in entries]
    lacking = [j for j, entry in enumerate(found) if _length(entry) < _length(found[start])]
    for j in (j for j in lacking if j > start):
        found[j] = (found[j - 1].theta() + rate * found[j - 1]) / step
    inverse = cache(rate.truncated(rate.low + width).inverse)
    for j in (j for j in reversed(lacking) if j < start):
        found[j] = (given := step * found[j + 1]) * inverse()
        for _ in range(width // -rate.low):
            found[j] = (given - found[j].theta()) * inverse()
    return [*map(Puiseux.of, found)]


def _length(series: Laurent) -> int:
    return series.order - series.low


class ScalarEquation:
    """The equation of a block that has a `companion_sign`, over the field of `ring`.

    It is Σ t^q·Q_q(θ)·f = 0, where Q₀ is the indicial polynomial. On tˢ times a polynomial in L,
    θ acts as s + d/dL.
    """

    def __init__(self, block: Block, sign: int, ring: PuiseuxRing) -> None:
        self.ring, self.sign, self.size = ring, sign, block.size
        field, pole = ring.field, pole_order(block, sign)
        row = [c.moved_to(ring).shifted(pole) for c in _in_theta(block, sign)]
        self._known = min(ring.terms, *(c.order for c in row))
        entries = [Polynomial(field, [1])]  # Fⱼ for f = tˢ, as a polynomial in s
        for j in range(self.size):
            entries.append(entries[-1] * Polynomial(field, [-j, sign]))
        self._pairs: dict[int, list[tuple[Scalar, Polynomial]]] = {}
        for c, entry in zip(row, entries, strict=True):
            for q, number in c.coefficients():
                self._pairs.setdefault(q, []).append((number, entry))
        self._taylor, self._value = cache(self._derivative), cache(self._evaluated)
        self._plain = cache(self._in_flint)

    def _derivative(self, q: int, k: int) -> Polynomial:
        """Return the k-th derivative of Q_q, over k!."""
        if k:
            return self._taylor(q, k - 1).derivative() * Fraction(1, k)
        field, pairs = self.ring.field, self._pairs[q]
        sums = (field.dot((c, entry[i]) for c, entry in pairs) for i in range(self.size + 1))
        return Polynomial(field, sums)

    def _evaluated(self, q: int, k: int, s: Scalar) -> Scalar:
        number, plain = s.as_rational(), self._plain(q, k)
        if number is None or plain is None:
            return self._taylor(q, k)(s)
        return self.ring.field(plain(fmpq(number.numerator, number.denominator)))

    def _in_flint(self, q: int, k: int) -> fmpq_poly | None:
        """Return `_derivative` as FLINT's polynomial, if its coefficients are rational."""
        if k:
            lower = self._plain(q, k - 1)
            return None if lower is None else lower.derivative() / k
        numbers = as_rational([[*self._taylor(q, 0).coefficients, self.ring.field.zero]])
        return None if numbers is None else fmpq_poly(numbers.entries())

    def columns(self, power: Scalar, terms: int) -> Iterator[Column]:
        """Yield a basis of the solutions that are t^power times a series in whole powers."""
        # A whole root is one of the rational part too, which needs no factoring over the field.
        plain = (0,) * self.ring.field.context.nvars()
        part = fmpq_poly([self._value(0, k, power).numerator[plain] for k in range(self.size + 1)])
        for offset in sorted(int(root.p) for root, _ in part.roots() if root.q == 1):
            if not (multiplicity := self._multiplicity(power + offset)):
                continue
            series = self._solution(power + offset, multiplicity - 1, terms)
            column = self._entries(power, series.shifted(offset))
            for _ in range(multiplicity):
                yield [*map(Puiseux.of, column)]
                column = [entry.log_derivative() for entry in column]

    def _multiplicity(self, s: Scalar) -> int:
        return next(k for k in range(self.size + 1) if self._value(0, k, s))

    def _slopes(self, value: Scalar) -> list[Scalar]:
        """Return a polynomial in L and its derivatives, up to the last that is not 0."""
        found = []
        while value:
            found.append(value)
            value = self.ring.log_derivative(value)
        return found

    def _solution(self, first: Scalar, logs: int, terms: int) -> Laurent:
        """Return f/t^first, where f begins with t^first·L^logs."""
        ring, count = self.ring, min(terms, self._known)
        exponents = [first + p for p in range(count)]
        found = {0: self._slopes(ring.monomial(1, 0, logs).body)}
        for p in range(1, count):
            side = ring.field.dot(
                (self._value(p - r, k, exponents[r]), slope)
                for r, slopes in found.items()
                if p - r in self._pairs
                for k, slope in enumerate(slopes)
            )
            if side:
                found[p] = self._slopes(self._solved(exponents[p], -side))
        return ring.polynomial({p: slopes[0] for p, slopes in found.items()}, count)

    def _entries(self, exponent: Scalar, series: Laurent) -> list[Laurent]:
        """Return the Fⱼ of f = t^exponent·series, without that power."""
        column = [series]
        for _ in range(self.size - 1):
            slope = column[-1].theta()
            slope = slope + column[-1].scaled(exponent) if exponent else slope
            column.append(slope.scaled(self.sign).shifted(-self.sign))
        return column

    def _solved(self, s: Scalar, side: Scalar) -> Scalar:
        """Solve Q₀(s + d/dL)·P = side, with no constants of integration."""
        ring, field = self.ring, self.ring.field
        slopes, integrals = self._slopes(side), self._multiplicity(s)
        first, *later = (self._value(0, integrals + k, s) for k in range(len(slopes)))
        inverse = [1 / first]
        for _ in slopes[1:]:
            inverse.append(-field.dot(zip(later, reversed(inverse), strict=False)) * inverse[0])
        found = field.dot(zip(inverse, slopes, strict=True))
        for _ in range(integrals):
            found = ring.log_integral(found)
        return found
