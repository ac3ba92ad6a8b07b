"""The terms that a remainder leaves open: an ideal of monomials."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, combinations_with_replacement, product
from operator import ge
from typing import NamedTuple


class Multiples(NamedTuple):
    """The multiples of a monomial whose total degree is at least `degree`."""

    powers: tuple[int, ...]
    degree: int

    def times(self, other: Multiples) -> Multiples:
        powers = tuple(map(sum, zip(self.powers, other.powers, strict=True)))
        return Multiples(powers, self.degree + other.degree)


@dataclass(frozen=True)
class OpenTerms:
    """A union of multiples. A variable and its conjugate have one size, so they count as one.

    >>> remainder = OpenTerms((Multiples((1, 2), 3), Multiples((5, 0), 5)))  # O(x·μ², x⁵)
    >>> remainder.has((3, 0)), remainder.has((3, 1)), remainder.has((3, 2))
    (False, False, True)
    """

    parts: tuple[Multiples, ...] = ()
    conjugates: tuple[tuple[int, int], ...] = ()
    """The place of each conjugate, and that of its variable, which alone has a power in `parts`."""

    @classmethod
    def of(cls, parts: Iterable[Multiples], conjugates: Mapping[int, int]) -> OpenTerms:
        """Return the union, without the parts that others include."""
        kept: list[Multiples] = []
        for part in sorted(set(parts), key=lambda part: (part.degree, part.powers)):
            if not any(all(map(ge, part.powers, other.powers)) for other in kept):
                kept.append(part)
        return cls(tuple(kept), tuple(conjugates.items()))

    @classmethod
    def starting_at(cls, degree: int, size: int) -> OpenTerms:
        """Return all terms from a degree on, in so many variables."""
        return cls((Multiples((0,) * size, degree),))

    def __bool__(self) -> bool:
        return bool(self.parts)

    def __or__(self, other: OpenTerms) -> OpenTerms:
        return OpenTerms(self.parts + other.parts, self.conjugates or other.conjugates)

    def __and__(self, other: OpenTerms) -> OpenTerms:
        common = []
        for a, b in product(self.parts, other.parts):
            powers = tuple(map(max, a.powers, b.powers))
            common.append(Multiples(powers, max(a.degree, b.degree, sum(powers))))
        return OpenTerms(tuple(common), self.conjugates or other.conjugates)

    def _merged(self, exponents: Sequence[int]) -> list[int]:
        powers = list(exponents)
        for conjugate, place in self.conjugates:
            powers[place] += powers[conjugate]
        return powers

    def _monomials(self, degree: int) -> Iterator[list[int]]:
        places = range(len(self.parts[0].powers))
        for factors in combinations_with_replacement(places, degree):
            yield [factors.count(k) for k in places]

    def has(self, exponents: Sequence[int]) -> bool:
        powers, degree = self._merged(exponents), sum(exponents)
        return any(degree >= p.degree and all(map(ge, powers, p.powers)) for p in self.parts)

    def has_some(self, degree: int) -> bool:
        """Whether a term of this degree is open."""
        return any(part.degree <= degree for part in self.parts)

    def has_all(self, degree: int) -> bool:
        """Whether every term of this degree is open."""
        reached = [part.powers for part in self.parts if part.degree <= degree]
        if not reached or not all(map(any, reached)):
            return bool(reached)
        return all(map(self.has, self._monomials(degree)))

    def first_degree(self, otherwise: int) -> int:
        """Return the lowest degree of an open term, or `otherwise` if that is lower."""
        return min([otherwise, *(part.degree for part in self.parts)])

    def last_claimed(self, order: int) -> int:
        """Return the highest degree, up to `order`, at which a term is not open."""
        degrees = range(self.first_degree(order + 1), order + 1)
        return next((degree - 1 for degree in degrees if self.has_all(degree)), order)

    def last_implied(self) -> int:
        """Return the degree through which a writer surely means the missing terms to be 0.

        O(μ²x, x⁵) rules out x³. It does not cover μx³ either, but that is no larger than
        μ²x + x⁵, and so may have been left out on purpose.
        """
        highest = max((part.degree for part in self.parts), default=1)
        pairs = [*combinations((p.powers for p in self.parts if p.degree == sum(p.powers)), 2)]
        for degree in range(self.first_degree(highest), highest):
            claimed = [self._merged(m) for m in self._monomials(degree) if not self.has(m)]
            if not claimed or any(_is_dominated(m, *pair) for m in claimed for pair in pairs):
                return degree - 1
        return highest - 1


def _is_dominated(powers: Sequence[int], first: Sequence[int], second: Sequence[int]) -> bool:
    """Whether a monomial is a multiple of a weighted geometric mean of two others."""
    low, high = Fraction(0), Fraction(1)
    for power, a, b in zip(powers, first, second, strict=True):
        if a > b:
            high = min(high, Fraction(power - b, a - b))
        elif a < b:
            low = max(low, Fraction(power - b, a - b))
        elif power < a:
            return False
    return low <= high
