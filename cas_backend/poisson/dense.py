"""Fourier sums in one angle, as dense polynomials where the coefficients are Gaussian rationals.

A product of two sums is then one product in FLINT, and a sum of products needs one gcd. The
results are still parts, whose coefficients are unpacked only when they are read.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from math import gcd
from typing import cast

from flint import fmpq, fmpz, fmpz_poly

from dulac.cas_backend.numbers.domain import Rational
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.poisson.parts import Pairs, Part, PartAlgebra

_Gaussian = tuple[fmpz, fmpz, fmpz]
"""(a, b, c) for (a + i·b)/c."""
_ZERO, _ONE = fmpz(0), fmpz(1)
_MOST_PLACES = 10_000
"""A longer polynomial is nearly all zeros: its harmonics come from frequencies with many digits."""


@dataclass(eq=False)
class _Packed(Mapping[int, Scalar]):
    """Σ (real[j] + i·imaginary[j])/denominator·exp(i(low + step·j)θ). One term has the step 0."""

    field: Field
    low: int
    step: int
    real: fmpz_poly
    imaginary: fmpz_poly
    denominator: fmpz

    @property
    def length(self) -> int:
        return max(self.real.length(), self.imaginary.length())

    @property
    def high(self) -> int:
        return self.low + self.step * (self.length - 1)

    @cached_property
    def harmonics(self) -> dict[int, int]:
        """The place of each harmonic that occurs."""
        places = (j for j in range(self.length) if self.real[j] or self.imaginary[j])
        return {self.low + self.step * j: j for j in places}

    def number(self, real: fmpz, imaginary: fmpz) -> Scalar:
        field, below = self.field, self.denominator
        return Scalar(field, field.i.numerator * fmpq(imaginary, below) + fmpq(real, below))

    def spread(self, step: int) -> list[fmpz_poly]:
        """Return the two polynomials in a step that divides this one's."""
        halves = [self.real, self.imaginary]
        return halves if self.step in (0, step) else [p.inflate(self.step // step) for p in halves]

    def __getitem__(self, harmonic: int) -> Scalar:
        place = self.harmonics[harmonic]
        return self.number(self.real[place], self.imaginary[place])

    def __iter__(self) -> Iterator[int]:
        return iter(self.harmonics)

    def __len__(self) -> int:
        return len(self.harmonics)

    def __bool__(self) -> bool:
        return self.length > 0


class FourierAlgebra(PartAlgebra):
    """Parts in one angle and no variable, whose keys are the harmonics."""

    def __init__(self, field: Field, rate: Scalar) -> None:
        super().__init__(field, 0, [rate], flat=False)
        self._unit = field.i
        self._one = self._pack({0: field.one})

    def _gaussian(self, value: Scalar) -> _Gaussian | None:
        if value.denominator or value.size > 2:
            return None
        halves = divmod(value.numerator, self._unit.numerator)
        if not all(half.is_constant() for half in halves):
            return None
        b, a = (fmpq(0) if half.is_zero() else half.leading_coefficient() for half in halves)
        below = a.q.lcm(b.q)
        return a.p * (below // a.q), b.p * (below // b.q), below

    def _pack(self, part: Mapping[int, Scalar]) -> _Packed | None:
        if isinstance(part, _Packed):
            return part
        numbers = {}
        for key, value in part.items():
            if (number := self._gaussian(value)) is None:
                return None
            numbers[key] = number
        low, high = min(numbers, default=0), max(numbers, default=0)
        is_dense = high - low <= _MOST_PLACES * gcd(*(key - low for key in numbers))
        return self._from_numbers(numbers, _ONE) if is_dense else None

    def _from_numbers(self, numbers: Mapping[int, _Gaussian], below: fmpz) -> _Packed:
        low = min(numbers, default=0)
        step = gcd(*(key - low for key in numbers))
        common = reduce(fmpz.lcm, (c for _, _, c in numbers.values()), _ONE)
        harmonics = range(low, max(numbers, default=0) + 1, step or 1)
        rows = [numbers.get(key, (_ZERO, _ZERO, _ONE)) for key in harmonics]
        real, imaginary = (fmpz_poly([r[k] * (common // r[2]) for r in rows]) for k in (0, 1))
        return _Packed(self.field, low, step, real, imaginary, below * common)

    def dot(self, pairs: Pairs, wanted: Callable[[int], bool] | None = None) -> Part:
        pairs, packed = [(a, b) for a, b in pairs if a and b], []
        for a, b in pairs:
            if wanted or (x := self._pack(a)) is None or (y := self._pack(b)) is None:
                return super().dot(pairs, wanted)
            packed.append((x, y))
        found = self._sum_of_products(packed) if packed else {}
        return super().dot(pairs) if found is None else found

    def _sum_of_products(self, pairs: Sequence[tuple[_Packed, _Packed]]) -> Part | None:
        low = min(a.low + b.low for a, b in pairs)
        step = gcd(*(gcd(a.step, b.step, a.low + b.low - low) for a, b in pairs))
        if max(a.high + b.high for a, b in pairs) - low > _MOST_PLACES * step:
            return None
        belows = [a.denominator * b.denominator for a, b in pairs]
        common, sums = reduce(fmpz.lcm, belows), [fmpz_poly(), fmpz_poly()]
        for (a, b), below in zip(pairs, belows, strict=True):
            shift, scale = (a.low + b.low - low) // (step or 1), common // below
            for j, p in enumerate(a.spread(step)):
                for k, q in enumerate(b.spread(step)):
                    if p.length() and q.length():
                        factor = -scale if j and k else scale
                        product = p * factor * q if p.length() == 1 else p * q * factor
                        sums[j ^ k] += product.left_shift(shift)
        return cast("Part", _Packed(self.field, low, step, sums[0], sums[1], common))

    def add(self, parts: Iterable[Part]) -> Part:
        parts = [part for part in parts if part]
        if len(parts) < 2 or not any(isinstance(part, _Packed) for part in parts):
            return super().add(parts)
        return self.dot((cast("Part", self._one), part) for part in parts)

    def scale(self, part: Part, factor: Scalar | Rational) -> Part:
        if isinstance(part, _Packed):
            return self.multiply(self.constant(factor), part)
        return super().scale(part, factor)

    def cancel(self, part: Part) -> Part:
        """Bring a part to lowest terms, and pack it if that can be."""
        x = self._pack(part) if part else None
        if x is None:
            return super().cancel(part)
        shared = x.denominator.gcd(x.real.content()).gcd(x.imaginary.content())
        a, b = x.real // shared, x.imaginary // shared
        return cast("Part", _Packed(self.field, x.low, x.step, a, b, x.denominator // shared))

    def weighted(self, part: Part, weight: Callable[[int], Scalar]) -> Part:
        """Multiply each harmonic by a number of its own."""
        if isinstance(x := cast("object", part), _Packed):
            numbers = {}
            for key, place in x.harmonics.items():
                if (factor := self._gaussian(weight(key))) is None:
                    break
                (a, b, below), c, d = factor, x.real[place], x.imaginary[place]
                numbers[key] = a * c - b * d, a * d + b * c, below
            else:
                return cast("Part", self._from_numbers(numbers, x.denominator))
        return {key: product for key, value in part.items() if (product := value * weight(key))}

    def by_angle(self, part: Part) -> Part:
        """Differentiate by the angle."""
        if not isinstance(x := cast("object", part), _Packed):
            return self.weighted(part, lambda key: self._unit * key)
        a, b = (p.derivative().left_shift(1) * x.step + p * x.low for p in (x.real, x.imaginary))
        return cast("Part", _Packed(self.field, x.low, x.step, -b, a, x.denominator))

    def at_zero(self, part: Part) -> Scalar:
        """Return the value where the angle is 0."""
        if isinstance(x := cast("object", part), _Packed):
            return x.number(x.real(1), x.imaginary(1))
        return self.field.sum(part.values())
