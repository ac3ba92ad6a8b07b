"""Complex conjugation of parts, which halves the products of a real system.

The image of a part has conjugate coefficients and harmonics, and each variable exchanged with
its conjugate. A real series is its own image, so half of its blocks give the other half.
Nothing is assumed to be symmetric: `Pairing` compares every part that it is shown.
"""

from __future__ import annotations

from collections.abc import Sequence

from dulac.cas_backend.numbers.fractions import Fractions, Scalar
from dulac.cas_backend.poisson.parts import Pairs, Part, PartAlgebra


class Conjugation:
    """Conjugation where variable k is exchanged with variable `partners[k]`."""

    def __init__(self, algebra: PartAlgebra, partners: Sequence[int]) -> None:
        self.algebra, self.partners = algebra, partners
        self._keys: dict[int, int] = {}

    @classmethod
    def of_flow(cls, algebra: PartAlgebra, linear: Sequence[Part]) -> Conjugation | None:
        """Pair the variables by a linear flow's diagonal; None where that would save nothing.

        It pays only in the block layout, and where i is the one generator that is not real.
        """
        field = algebra.field
        is_gaussian = [g.text for g in field.generators if g.conjugate] == ["I"]
        if algebra.flat or not is_gaussian or not isinstance(algebra.domain, Fractions):
            return None
        conjugation = cls(algebra, range(algebra.count))
        diagonal = [
            algebra.constant(p.get(u, 0)) for p, u in zip(linear, algebra.units, strict=False)
        ]
        partners = Pairing(conjugation, diagonal).partners
        if len(partners) < algebra.count or not (
            algebra.rates or any(k != j for k, j in partners.items())
        ):
            return None
        return cls(algebra, [partners[k] for k in range(algebra.count)])

    def key(self, key: int) -> int:
        if key not in self._keys:
            entries = self.algebra.exponents(key)
            harmonic = (-k for k in entries[self.algebra.count :])
            self._keys[key] = self.algebra.key([*(entries[j] for j in self.partners), *harmonic])
        return self._keys[key]

    def __call__(self, part: Part) -> Part:
        i = self.algebra.domain.i
        ring, unit, twice = i.domain, i.numerator, 2 * i.numerator
        return {
            self.key(key): Scalar(ring, c.numerator - twice * (c.numerator // unit), c.denominator)
            for key, c in part.items()
        }

    def dot(self, pairs: Pairs) -> Part:
        """Return a sum of products that is known to be its own image."""
        half = self.algebra.dot(pairs, lambda key: key <= self.key(key))
        return self(half) | half


class Pairing:
    """Which components of a vector have been each other's images in every degree so far."""

    def __init__(self, conjugation: Conjugation, first: Sequence[Part]) -> None:
        self._conjugation = conjugation
        self.partners: dict[int, int] = {}
        for k, part in enumerate(first):
            image = conjugation(part)
            free = (j for j in range(k, len(first)) if j not in self.partners)
            partner = next((j for j in free if first[j] == image), None)
            if k not in self.partners and partner is not None:
                self.partners |= {k: partner, partner: k}

    def update(self, parts: Sequence[Part]) -> None:
        """Drop the pairs that this further degree does not bear out."""
        for k, j in list(self.partners.items()):
            if k <= j and self._conjugation(parts[k]) != parts[j]:
                self.partners = {a: b for a, b in self.partners.items() if a not in (k, j)}
