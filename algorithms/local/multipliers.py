"""Which terms of a map are resonant, and what the others are divided by."""

from collections.abc import Sequence
from itertools import product

from dulac.algorithms.local.resonance import Resonances
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.lattice import is_in_lattice
from dulac.cas_backend.numbers.signs import approximate
from dulac.cas_backend.poisson.parts import PartAlgebra


class MultiplierResonances(Resonances):
    """The divisors δ = λᵐ − λ_j, each tested for zero in the field.

    As λ_j may be 0, δ does not follow from v = m − e_j. So `vector` packs both m and j.

    A vector in `keep` declares that λᵛ is near 1. It is not divided by a common factor, since
    λ³ ≈ 1 does not make λ ≈ 1, and for the same reason only whole combinations count.
    """

    def __init__(
        self,
        algebra: PartAlgebra,
        eigenvalues: Sequence[Scalar],
        keep: Sequence[Sequence[int]] = (),
    ) -> None:
        super().__init__(algebra, eigenvalues, keep)
        self._powers = {0: algebra.field.one}
        self._inverses: dict[Scalar, Scalar] = {}

    def _checked(self, vector: Sequence[int]) -> list[int]:
        super()._checked(vector)
        return [*vector]

    def vector(self, key: int, component: int) -> int:
        return key * len(self.eigenvalues) + component

    def _power(self, key: int) -> Scalar:
        """Return λᵐ."""
        if key not in self._powers:
            index, power = next(pair for pair in enumerate(self.algebra.exponents(key)) if pair[1])
            rest = self._power(key - power * self.algebra.units[index])
            self._powers[key] = rest * self.eigenvalues[index] ** power
        return self._powers[key]

    def _entries(self, vector: int) -> list[int]:
        key, component = divmod(vector, len(self.eigenvalues))
        exponents = self.algebra.exponents(key)[: len(self.eigenvalues)]
        return [power - (k == component) for k, power in enumerate(exponents)]

    def divisor(self, vector: int) -> Scalar:
        key, component = divmod(vector, len(self.eigenvalues))
        return self._power(key) - self.eigenvalues[component]

    def is_exact(self, vector: int) -> bool:
        field = self.algebra.field
        if field.is_exact:
            return not self.divisor(vector)
        key, component = divmod(vector, len(self.eigenvalues))
        powers = zip(self.eigenvalues, self.algebra.exponents(key), strict=False)
        moving = [value for value, power in powers if value != 1 for _ in range(min(power, 2))]
        return moving == [self.eigenvalues[component]] or not self._enclosed(vector)

    def _enclosed(self, vector: int) -> Scalar:
        """Return δ as a ball that has not been rounded to 0."""
        key, component = divmod(vector, len(self.eigenvalues))
        return self.algebra.field.sum_of_terms([self._power(key), -self.eigenvalues[component]])

    def is_kept(self, vector: int) -> bool:
        if self.is_exact(vector):
            return True
        if not self._keep:
            return False
        entries = self._entries(vector)
        length, costs = sum(map(abs, entries)), [sum(map(abs, v)) for v in self._keep]
        counts = product(*(range(-(length // cost), length // cost + 1) for cost in costs))
        short = (c for c in counts if sum(map(int.__mul__, map(abs, c), costs)) <= length)
        return is_in_lattice(self._keep, entries) or any(
            self._is_relation(entries, weights) for weights in short if any(weights)
        )

    def _is_relation(self, entries: Sequence[int], weights: Sequence[int]) -> bool:
        """Whether λᵛ = 1, for v less a combination of the kept vectors."""
        columns = zip(entries, *self._keep, strict=True)
        rest = [entry - sum(map(int.__mul__, weights, column)) for entry, *column in columns]
        above, below = (self._power(self.algebra.key(max(0, s * k) for k in rest)) for s in (1, -1))
        return bool(above) and not above - below

    def _is_undecided(self, vector: int) -> bool:
        what = "the divisors of resonant multipliers, whose terms are kept"
        return self.algebra.field.is_undecided(lambda: self._enclosed(vector), lambda: what)

    def smallest_divisor(self) -> tuple[float, str] | None:
        """Return the least |δ| so far, as a share of λ_j, and its relation."""
        found = []
        for vector, inverse in self._by_vector.items():
            key, component = divmod(vector, len(self.eigenvalues))
            terms = (self._power(key), self.eigenvalues[component])
            if inverse is not None and all(terms):
                share = abs(approximate((terms[0] - terms[1]) / terms[1]))
                pairs = zip(self._entries(vector), self.eigenvalues, strict=True)
                found.append((share, ",".join(str(k * (value != 1)) for k, value in pairs)))
        return min(found, default=None)

    def _inverse(self, vector: int) -> Scalar:
        if (divisor := self.divisor(vector)) not in self._inverses:
            self._inverses[divisor] = divisor.inverse()
        return self._inverses[divisor]
