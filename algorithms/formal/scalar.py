"""Frobenius's method on one equation of high order, without matrices.

The system is the companion one of f: with σ = ±1, its entries are Fⱼ₊₁ = σ·t^(−σ)·θFⱼ, and its last
row is θFₙ₋₁ = Σ rⱼ·Fⱼ. One recurrence serves each root of the indicial polynomial, since the
derivative of a solution by L = log t is a solution too.
"""

from collections.abc import Iterator
from fractions import Fraction

from dulac.algorithms.formal.basis import Column
from dulac.algorithms.formal.block import Block
from dulac.cas_backend.fractional.laurent import Laurent, PuiseuxRing
from dulac.cas_backend.fractional.puiseux import Puiseux, level_of
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.rationals import fmpq_poly


def fuchsian_sign(block: Block) -> int | None:
    """Return σ if this is the companion system of an equation with a regular singular point."""
    (*rows, last), ring = level_of(block.matrix, 0), block.ring
    sign = rows[0][1].low
    if ring.root > 1 or abs(sign) != 1:
        return None
    unit = ring.monomial(sign, sign)
    gaps = (x - unit if j == i + 1 else x for i, row in enumerate(rows) for j, x in enumerate(row))
    is_regular = all(r.low >= -k * sign for k, r in enumerate(reversed(last)))
    return sign if is_regular and all(gap.is_zero for gap in gaps) else None


class ScalarEquation:
    """The equation of a block that has a `fuchsian_sign`, over the field of `ring`."""

    def __init__(self, block: Block, sign: int, ring: PuiseuxRing) -> None:
        self.ring, self.sign, self.size = ring, sign, block.size
        last = [x.level(0).moved_to(ring) for x in block.matrix[-1]]
        last = [r.shifted((self.size - 1 - j) * sign) for j, r in enumerate(last)]
        self._known = min(ring.terms, *(r.order for r in last))
        self._later = [(q, j, c) for j, r in enumerate(last) for q, c in r.coefficients() if q]
        field = ring.field
        entry, lower = Polynomial(field, [1]), Polynomial(field, [])
        for j, r in enumerate(last):  # `entry` is Fⱼ for f = tˢ, as a polynomial in s
            lower += entry * r.coefficient(0)
            entry *= Polynomial(field, [-j, sign])
        self._taylor = [entry * sign - lower]
        """The indicial polynomial, and its derivatives over their factorials."""
        for k in range(1, self.size + 1):
            self._taylor.append(self._taylor[-1].derivative() * Fraction(1, k))

    def columns(self, power: Scalar, terms: int) -> Iterator[Column]:
        """Yield a basis of the solutions that are t^power times a series in whole powers."""
        # A whole root is one of the rational part too, which needs no factoring over the field.
        plain = (0,) * self.ring.field.context.nvars()
        part = fmpq_poly([q(power).numerator[plain] for q in self._taylor])
        for offset in sorted(int(root.p) for root, _ in part.roots() if root.q == 1):
            if not (multiplicity := self._multiplicity(power + offset)):
                continue
            column = self._solution(power, offset, multiplicity - 1, terms)
            for _ in range(multiplicity):
                yield [*map(Puiseux.of, column)]
                column = [entry.log_derivative() for entry in column]

    def _multiplicity(self, s: Scalar) -> int:
        return next(k for k, q in enumerate(self._taylor) if q(s))

    def _solution(self, power: Scalar, offset: int, logs: int, terms: int) -> list[Laurent]:
        ring, field, sign = self.ring, self.ring.field, self.sign
        jets: list[list[Scalar]] = []
        for p in range(min(terms, self._known)):
            s = power + (offset + p)
            side = field.dot((c, jets[p - q][j]) for q, j, c in self._later if q <= p)
            jet = [self._solved(s, side) if p else ring.monomial(1, 0, logs).body]
            for j in range(self.size - 1):
                jet.append(jet[-1] * (s * sign - j) + ring.log_derivative(jet[-1]) * sign)
            jets.append(jet)
        return [
            ring.polynomial(dict(enumerate(entry)), len(jets)).shifted(offset - j * sign)
            for j, entry in enumerate(zip(*jets, strict=True))
        ]

    def _solved(self, s: Scalar, side: Scalar) -> Scalar:
        """Solve Q(s + d/dL)·P = side for the indicial Q, with no constants of integration."""
        ring, field = self.ring, self.ring.field
        slopes = [side]
        while slope := ring.log_derivative(slopes[-1]):
            slopes.append(slope)
        integrals = self._multiplicity(s)
        first, *later = (q(s) for q in self._taylor[integrals : integrals + len(slopes)])
        inverse = [1 / first]
        for _ in slopes[1:]:
            inverse.append(-field.dot(zip(later, reversed(inverse), strict=False)) * inverse[0])
        found = field.dot(zip(inverse, slopes, strict=True))
        for _ in range(integrals):
            found = ring.log_integral(found)
        return found
