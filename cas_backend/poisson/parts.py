"""Arithmetic on the homogeneous parts of Poisson series.

A series is kept part by part, so nothing is computed only to be truncated. A part maps a *key* to
a coefficient. The key packs the exponents m of the variables and the harmonic k into one integer,
so that multiplying yᵐ·exp(i⟨k, θ⟩) by another is adding their keys. There are two layouts:

- **blocks**: the key holds m and k. Each monomial has its own denominator, and dividing it by a
  literal divisor is one product.
- **flat**: the key holds k alone, and the variables are generators inside the coefficient. Where
  coefficients are bare numbers, this moves the loop over monomials into FLINT.

`PartAlgebra.blocks` and `PartAlgebra.from_blocks` let an algorithm ignore the difference.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from functools import cache
from itertools import accumulate, compress
from operator import mul
from struct import unpack_from
from typing import Self

from flint import fmpq

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.domain import Domain, Rational
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.fractions import Fractions, Scalar
from dulac.cas_backend.poisson.packed_product import Layout, is_packed, is_unread, packed_dot

Part = dict[int, Scalar]
"""Never holds a zero, and is never changed once it has been handed on."""
Pairs = Iterable[tuple[Part, Part]]

_WIDTH = 32
"""The bits of an exponent in a key: a C int, so that `struct` can unpack them all at once."""
ANGLE_WIDTH = 136
"""Those of a multiple of an angle. Beside cos(t), cos(1.41421356237·t) has one of 12 digits."""
LARGEST_MULTIPLE = 10**30
"""Of one that is typed or raised to. That leaves room for products of 10¹⁰ factors."""
_MOST_FLAT_VARIABLES = 16
"""Every coefficient of the field carries an exponent for each, which large systems cannot bear."""


def require_multiples(multiples: Iterable[int]) -> None:
    """Refuse a harmonic whose products might not fit in a key."""
    if max(map(abs, multiples), default=0) > LARGEST_MULTIPLE:
        raise InputError(
            "a multiple of an angle, or of the forcing's basic frequency, is past the limit of "
            "10^30; give a frequency fewer digits, or an exact form such as sqrt(2)"
        )


class PartAlgebra:
    """Parts in `count` variables, and in angles that advance at the given real rates.

    The coefficients and the rates lie in `domain`, which is `field` itself until `over` is called.
    """

    def __init__(
        self, field: Field, count: int, rates: Sequence[Scalar] = (), *, flat: bool | None = None
    ) -> None:
        """By default the layout is flat where the field has no transcendental so far."""
        self.field, self.count, self.rates = field, count, tuple(rates)
        self.domain: Domain = field
        if flat is None:
            flat = (
                field.is_exact and not field.transcendental and 2 <= count <= _MOST_FLAT_VARIABLES
            )
        self.flat = flat
        if flat:
            field.reserve_slots(count)
        widths = [_WIDTH] * count + [ANGLE_WIDTH] * len(self.rates)
        ends = [1 << end for end in accumulate(widths, initial=0)]
        self.units = ends[:-1]
        """The keys of the variables, then of the angles."""
        self._signs, self._mask = sum(ends[1:]) // 2, ends[-1] - 1
        self.wants: Callable[[int], bool] | None = None
        """Tells the keys that products keep, after `prune`."""
        self.layout: Layout | None = None
        """That of the last packed product."""
        self._flat_source: PartAlgebra | None = None
        self._exponents: dict[int, tuple[int, ...]] = {}

    def over(self, domain: Domain) -> Self:
        """Return the same algebra over another domain, into which this one's converts."""
        if domain is self.domain:
            return self
        moved = copy(self)
        moved.domain, moved.rates = domain, tuple(map(domain, self.rates))
        if self.flat and not isinstance(domain, Fractions):  # it has no room for the variables
            moved.flat, moved._flat_source = False, self
        return moved

    def prune(self, wanted: Callable[[Sequence[int]], bool]) -> Callable[[int], bool]:
        """From now on, leave out the products whose exponents are not wanted. Return `wants`."""
        assert not self.flat
        self.wants = cache(lambda key: wanted(self.exponents(key)))
        return self.wants

    def converted(self, parts: Iterable[Part]) -> list[Part]:
        """Return the images of parts of the exact algebra that this one came from."""
        if self._flat_source:
            parts = map(self._flat_source.blocks, parts)
        return [{k: x for k, value in part.items() if (x := self.domain(value))} for part in parts]

    def key(self, exponents: Iterable[int]) -> int:
        """Pack the exponents of the variables and then, optionally, the harmonic."""
        return sum(map(mul, map(int, exponents), self.units))

    def exponents(self, key: int) -> tuple[int, ...]:
        """Unpack a key. Entries may be negative; those past the last angle are left out."""
        found = self._exponents.get(key)
        if found is None:
            # Adding the sign bits undoes the borrows; flipping them gives two's complements.
            own, size = ((key + self._signs) & self._mask) ^ self._signs, ANGLE_WIDTH // 8
            packed, first = own.to_bytes(self._mask.bit_length() // 8, "little"), 4 * self.count
            found = unpack_from(f"<{self.count}i", packed)
            if self.rates:
                pieces = (packed[k : k + size] for k in range(first, len(packed), size))
                found += tuple(int.from_bytes(piece, "little", signed=True) for piece in pieces)
            self._exponents[key] = found
        return found

    def constant(self, value: Scalar | Rational) -> Part:
        return {0: element} if value and (element := self.domain(value)) else {}

    def variable(self, index: int) -> Part:
        return self.from_blocks({self.units[index]: self.domain.one})

    def as_scalar(self, part: Part) -> Scalar | None:
        """Return the value of a part that holds no variable and no angle."""
        blocks = self.blocks(part)
        return blocks.get(0, self.domain.zero) if blocks.keys() <= {0} else None

    @property
    def _fractions(self) -> Fractions:
        """The domain of a flat layout."""
        assert isinstance(self.domain, Fractions)
        return self.domain

    def blocks(self, part: Part) -> Part:
        """Return a part with one key for each monomial and harmonic."""
        if not self.flat:
            return part
        domain, found = self._fractions, {}
        first, blank = domain.context.nvars() - self.field.slots, (0,) * self.field.slots
        for harmonic, value in part.items():
            grouped: dict[tuple[int, ...], dict[tuple[int, ...], fmpq]] = {}
            numerator = value.numerator
            for powers, number in zip(numerator.monoms(), numerator.coeffs(), strict=True):
                grouped.setdefault(powers[first:], {})[powers[:first] + blank] = number
            for monomial, terms in grouped.items():
                coefficient = Scalar(domain, domain.context.from_dict(terms), value.denominator)
                found[harmonic + self.key(monomial)] = coefficient
        return found

    def from_blocks(self, blocks: Part) -> Part:
        """Undo `blocks`. Zeros are dropped."""
        if not self.flat:
            return {key: value for key, value in blocks.items() if value}
        domain = self._fractions
        first, blank = (
            domain.context.nvars() - self.field.slots,
            (0,) * (self.field.slots - self.count),
        )
        grouped: dict[int, dict[int, dict[tuple[int, ...], fmpq]]] = {}
        for key, value in blocks.items():
            monomial = self.exponents(key)[: self.count]
            harmonic = key - self.key(monomial) if self.rates else 0
            terms = grouped.setdefault(harmonic, {}).setdefault(value.denominator, {})
            numerator = value.numerator
            for powers, number in zip(numerator.monoms(), numerator.coeffs(), strict=True):
                terms[powers[:first] + monomial + blank] = number
        sums = {
            harmonic: domain.add_up({d: domain.context.from_dict(t) for d, t in fractions.items()})
            for harmonic, fractions in grouped.items()
        }
        return {harmonic: value for harmonic, value in sums.items() if value}

    def dot(self, pairs: Pairs, wanted: Callable[[int], bool] | None = None) -> Part:
        """Return Σ a·b, the one primitive of every recursion; optionally, only some of its keys.

        Nothing is cancelled.
        """
        if always := self.wants:
            asked = wanted
            wanted = always if asked is None else lambda key: always(key) and asked(key)
        if self.rates and wanted is None:
            pairs = [*pairs]
            if packed := packed_dot(self, pairs):
                return packed[0]
        return self.domain.convolution(pairs, wanted)

    def multiply(self, a: Part, b: Part) -> Part:
        return self.dot([(a, b)])

    def times(self, matrix: Iterable[Iterable[Part]], vector: Sequence[Part]) -> list[Part]:
        """Return the product of a matrix and a vector, in lowest terms."""
        return [self.cancel(self.dot(zip(row, vector, strict=True))) for row in matrix]

    def add(self, parts: Iterable[Part]) -> Part:
        """Return a sum. Nothing is cancelled."""
        parts = [part for part in parts if part]
        if len(parts) == 1:
            return parts[0]
        if self.rates and any(map(is_unread, parts)):
            one = self.constant(1)
            return self.dot((one, part) for part in parts)
        grouped: dict[int, list[Scalar]] = {}
        for part in parts:
            for key, value in part.items():
                grouped.setdefault(key, []).append(value)
        sums = ((key, self.domain.sum_of_terms(values)) for key, values in grouped.items())
        return {key: value for key, value in sums if value}

    def scale(self, part: Part, factor: Scalar | Rational) -> Part:
        """Return factor·part. Nothing is cancelled."""
        if isinstance(factor, Scalar):
            return self.multiply(part, self.constant(factor))
        if factor == 1 or not (element := self.domain(factor)):
            return part if factor == 1 else {}
        if is_unread(part):
            return part.scaled(element.numerator.leading_coefficient())
        return self.domain.scaled(part, element)

    def cancel(self, part: Part) -> Part:
        """Bring every coefficient to lowest terms."""
        if is_packed(part):
            return part
        return {key: value.cancelled() for key, value in part.items()}

    def multiply_blocks(
        self, part: Part, weight: Callable[[int], Scalar | None]
    ) -> tuple[Part, Part]:
        """Multiply each block by the weight of its key; set apart those whose weight is None.

        Both parts that come back are in lowest terms.
        """
        scaled, apart = {}, {}
        for key, value in part.items():
            if self.flat:
                scaled[key], apart[key] = self._multiply_flat(key, value, weight)
            elif (factor := weight(key)) is None:
                apart[key] = value.cancelled()
            else:
                scaled[key] = value * factor
        return {k: v for k, v in scaled.items() if v}, {k: v for k, v in apart.items() if v}

    def _multiply_flat(
        self, harmonic: int, value: Scalar, weight: Callable[[int], Scalar | None]
    ) -> tuple[Scalar, Scalar]:
        """Sort the terms by weight, so that there is one product a weight and one reduction."""
        domain, numerator = self._fractions, value.numerator
        context, first = domain.context, domain.context.nvars() - self.field.slots
        groups: dict[int, tuple[Scalar | None, dict[tuple[int, ...], fmpq]]] = {}
        for powers, number in zip(numerator.monoms(), numerator.coeffs(), strict=True):
            factor = weight(harmonic + self.key(powers[first:]))
            groups.setdefault(id(factor), (factor, {}))[1][powers] = number
        products, apart = [], domain.zero
        for factor, terms in groups.values():
            block = Scalar(domain, context.from_dict(terms), value.denominator)
            if factor is None:
                apart = block
            else:
                denominator = block.denominator + factor.denominator
                products.append(Scalar(domain, block.numerator * factor.numerator, denominator))
        total = domain.sum_of_terms(products)
        return domain.add_up({total.denominator: total.numerator}).cancelled(), apart.cancelled()

    def substitute(self, part: Part, images: Sequence[Part]) -> Part:
        """In the flat layout, put parts without angles or denominators in for the variables."""
        domain = self._fractions
        arguments = [*domain.context.gens()]
        first = len(arguments) - self.field.slots
        arguments[first : first + self.count] = [image[0].numerator for image in images]
        sums = (
            (key, domain.add_up({value.denominator: value.numerator.compose(*arguments)}))
            for key, value in part.items()
        )
        return {key: value.cancelled() for key, value in sums if value}

    def derivative(self, part: Part, index: int) -> Part:
        """Differentiate by a variable."""
        if is_unread(part):
            return part.derivative(index)
        domain, found = self.domain, {}
        for key, value in part.items():
            if self.flat:
                fractions = self._fractions
                place = fractions.context.nvars() - self.field.slots + index
                rate = Scalar(fractions, value.numerator.derivative(place), value.denominator)
            elif power := self.exponents(key)[index]:
                rate, key = domain.multiple(value, power), key - self.units[index]
            else:
                continue
            if rate:  # modulo a prime, even a multiple may vanish
                found[key] = rate
        return found

    def places(self, key: int) -> Iterator[int]:
        """Yield the places at which a key has an entry other than 0."""
        return compress(range(len(self.units)), self.exponents(key))

    def held(self, part: Part) -> set[int]:
        return {place for key in part for place in self.places(key)}

    def gradient(self, part: Part, count: int) -> list[Part]:
        """Differentiate by each of the first variables; those that the part lacks cost nothing."""
        held = range(count) if self.flat else self.held(part)
        return [self.derivative(part, i) if i in held else {} for i in range(count)]

    def angular_derivative(self, part: Part, rates: Sequence[Scalar]) -> Part:
        """Differentiate along angles that move at these rates; `self.rates` gives ∂/∂t."""
        if is_unread(part):
            factors = (self.constant(rate * self.domain.i) for rate in rates)
            return self.dot([(c, part.by_multiple(k)) for k, c in enumerate(factors) if c])
        found = {}
        for key, value in part.items() if rates else ():
            harmonic = map(self.domain, self.exponents(key)[self.count :])
            rate = self.domain.dot(zip(harmonic, rates, strict=True))
            if rate and (product := value * (rate * self.domain.i)):
                found[key] = product
        return found
