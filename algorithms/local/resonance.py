"""Which terms are resonant, and what the others are divided by."""

from collections.abc import Sequence
from math import gcd

from dulac.cas_backend.errors import InputError, SignNeeded
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.lattice import combination_of, integer_coordinates
from dulac.cas_backend.numbers.signs import approximate, conjugate
from dulac.cas_backend.poisson.parts import ANGLE_WIDTH, PartAlgebra

_LONGEST_NEAR_RESONANCE = 5000
"""The table of kept multiples grows at least as the square of this."""


class Resonances:
    """The divisors δ = ⟨v, (λ, iω)⟩ of integer vectors v, packed as keys of an algebra.

    The term yᵐ·exp(i⟨k, ω⟩t) of the equation for y_j has v = (m − e_j, k). Each λ and iω is
    written once as an integer vector, so that δ = 0 is a test on integers.

    A vector in `keep` declares a near-resonance, and brings its complex conjugate with it. Then
    v is kept too if it is a combination of such vectors, or an exact resonance plus whole
    multiples of them that are together no longer than v (in the sum of absolute values). Without
    that bound, any detuning that is a rational multiple of the eigenvalues would keep every term.
    """

    def __init__(
        self,
        algebra: PartAlgebra,
        eigenvalues: Sequence[Scalar],
        keep: Sequence[Sequence[int]] = (),
    ) -> None:
        eigenvalues = [*map(algebra.field.recognised, eigenvalues)]
        self.algebra, self.eigenvalues = algebra, list(eigenvalues)
        self._rates = [*eigenvalues, *(algebra.field.i * rate for rate in algebra.rates)]
        vectors = integer_coordinates(self._rates)
        largest = max((abs(entry) for v in vectors for entry in v), default=0)
        width = (ANGLE_WIDTH + 32 if algebra.rates else 64) + largest.bit_length()
        self._codes = [sum(entry << (width * k) for k, entry in enumerate(v)) for v in vectors]
        self._keep = [self._checked(vector) for vector in keep]
        self._keep += [image for v in self._keep if (image := self._conjugated(v))]
        self._detunings = [{0}]  # at k: the codes of the kept multiples of length at most k
        self._by_code: dict[int, Scalar] = {}
        self._by_vector: dict[int, Scalar | None] = {}
        if algebra.field.is_rounded:
            algebra.field.smallest_divisors.append(self.smallest_divisor)

    @property
    def near_resonances(self) -> Sequence[Sequence[int]]:
        """The vectors of `keep`, and their conjugates."""
        return self._keep

    def _checked(self, vector: Sequence[int]) -> list[int]:
        count, total = len(self.eigenvalues), len(self._rates)
        if len(vector) not in (count, total) or not any(vector):
            forcing = f", or {total} with the forcing frequencies" if total > count else ""
            raise InputError(
                f"`keep='{','.join(map(str, vector))}'` must have {count} entries, one for each "
                f"variable{forcing}, and not all zero"
            )
        return [entry // gcd(*vector) for entry in vector] + [0] * (total - len(vector))

    def _conjugated(self, vector: list[int]) -> list[int] | None:
        count = len(self.eigenvalues)
        image = [0] * count + [-entry for entry in vector[count:]]
        for j, entry in enumerate(vector[:count]):
            if entry:
                partner = conjugate_partner(self.eigenvalues, j)
                if partner is None:
                    return None
                image[partner] = entry
        return image

    def vector(self, key: int, component: int) -> int:
        """Return what the other methods take, for a term of one equation."""
        return key - self.algebra.units[component]

    def _code(self, vector: Sequence[int]) -> int:
        return sum(map(int.__mul__, vector, self._codes))

    def is_exact(self, vector: int) -> bool:
        """Whether δ = 0, or is taken to be."""
        return not self._code(self.algebra.exponents(vector)) or self._is_undecided(vector)

    def is_kept(self, vector: int) -> bool:
        """Whether δ = 0, or is to be treated so."""
        entries = self.algebra.exponents(vector)
        code = self._code(entries)
        if not code or not self._keep:
            return not code
        length = sum(map(abs, entries))
        if length > _LONGEST_NEAR_RESONANCE:
            raise InputError(
                f"`keep=` reaches to {_LONGEST_NEAR_RESONANCE:,} times the forcing's basic "
                "frequency, and this problem has more; give the frequencies fewer digits"
            )
        while (reach := len(self._detunings)) <= length:
            steps = [(sum(map(abs, v)), self._code(v)) for v in self._keep]
            self._detunings.append(
                self._detunings[-1]
                | {
                    earlier + direction * step
                    for cost, step in steps
                    for earlier in (self._detunings[reach - cost] if cost <= reach else ())
                    for direction in (1, -1)
                }
            )
        return code in self._detunings[length] or combination_of(self._keep, entries) is not None

    def divisor(self, vector: int) -> Scalar:
        field = self.algebra.field
        pairs = zip(self.algebra.exponents(vector), self._rates, strict=True)
        return field.dot((field(entry), rate) for entry, rate in pairs if entry)

    def _is_undecided(self, vector: int) -> bool:
        """Whether δ is a ball that cannot be told from 0. To keep its term is always valid."""
        field = self.algebra.field

        def entries() -> list[int]:
            pairs = zip(self.algebra.exponents(vector), self._rates, strict=True)
            return [k * bool(rate) for k, rate in pairs]

        return field.is_undecided(
            lambda: field.sum_of_products(zip(map(field, entries()), self._rates, strict=True)),
            lambda: f"the divisor of the resonance {relation(entries())}, whose terms are kept",
        )

    def smallest_divisor(self) -> tuple[float, str] | None:
        """Return the least |δ| so far, as a share of the slowest rate in it, and its relation."""
        sizes, found = [abs(approximate(rate)) for rate in self._rates], []
        for vector, inverse in self._by_vector.items():
            entries = [
                k * bool(s) for k, s in zip(self.algebra.exponents(vector), sizes, strict=True)
            ]
            if inverse is not None and any(entries):
                slowest = min(size for k, size in zip(entries, sizes, strict=True) if k)
                found.append((1 / (abs(approximate(inverse)) * slowest), relation(entries)))
        return min(found, default=None)

    def _inverse(self, vector: int) -> Scalar:
        if (code := self._code(self.algebra.exponents(vector))) not in self._by_code:
            self._by_code[code] = self.divisor(vector).inverse()
        return self._by_code[code]

    def inverse_divisor(self, vector: int) -> Scalar | None:
        """Return 1/δ, or None for a term that is kept."""
        if vector not in self._by_vector:
            found = None
            if not self.is_kept(vector) and not self._is_undecided(vector):
                found = self._inverse(vector)
            self._by_vector[vector] = found
        found = self._by_vector[vector]
        if found is not None and found.denominator:  # each step saves all that it divides by
            self.algebra.field.record(found.denominator)
        return found


def relation(vector: Sequence[int]) -> str:
    """Write a resonance as `keep` takes it, and the same for all its multiples."""
    unit = gcd(*vector) * (1 if next(filter(None, vector)) > 0 else -1)
    return ",".join(str(entry // unit) for entry in vector)


def conjugate_partner(eigenvalues: Sequence[Scalar], index: int) -> int | None:
    """Return the place of an eigenvalue's conjugate: the k-th copy pairs with the k-th copy."""
    eigenvalues = [*map(eigenvalues[0].field.recognised, eigenvalues)]
    value = eigenvalues[index]
    try:
        conjugated = conjugate(value)
    except SignNeeded:
        return None
    places = [k for k, other in enumerate(eigenvalues) if other == conjugated]
    copy = sum(other == value for other in eigenvalues[:index])
    return places[copy] if copy < len(places) else None
