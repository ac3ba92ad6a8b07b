"""Denominators, kept factored.

A denominator is a product of irreducible rational polynomials, the *divisors*, which one table
numbers. Its exponents are packed into one integer, `WIDTH` bits each, so that multiplying two
denominators is adding two integers and no gcd is ever taken.
"""

from collections.abc import Callable, Iterator

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx
from flint.utils.flint_exceptions import DomainError

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.memory import multiply, require_power

WIDTH = 32
LARGEST_EXPONENT = 1 << (WIDTH - 8)
"""Each exponent is packed into `WIDTH` bits; 256 such can be added before one overflows."""
_MOST_REMEMBERED = 100_000
"""Expanded denominators are forgotten past this number, to bound their memory."""
_FEW = 16
"""A higher power of one generator is cancelled at once, and not by repeated division."""


def _check_exponent(exponent: int) -> None:
    if exponent >> (WIDTH - 1):
        raise InputError(f"a denominator has the exponent {exponent}; the limit is 2^{WIDTH - 1}")


def exponents(denominator: int) -> Iterator[tuple[int, int]]:
    """Yield (number of the divisor, its exponent) for each divisor that occurs."""
    while denominator:
        index = (denominator.bit_length() - 1) // WIDTH
        exponent = denominator >> (index * WIDTH)
        yield index, exponent
        denominator -= exponent << (index * WIDTH)


class DivisorTable:
    """The divisors met so far: primitive, with a positive leading coefficient."""

    def __init__(self, context: fmpq_mpoly_ctx) -> None:
        self.divisors: list[fmpq_mpoly] = []
        self._numbers: dict[str, int] = {}
        self._top_bits = 0
        self._successors: dict[int, tuple[fmpq, int]] = {}
        self._alerts = 0
        """The bits of outdated divisors, and the top bit of each exponent."""
        self._expanded = {0: context.constant(1)}

    def move_to(self, context: fmpq_mpoly_ctx, move: Callable[[fmpq_mpoly], fmpq_mpoly]) -> None:
        """Follow the field into a context with other generators."""
        self.divisors = [move(d) for d in self.divisors]
        self._expanded = {0: context.constant(1)}

    def number(self, divisor: fmpq_mpoly) -> int:
        """Return the number of a divisor, entering it if it is new."""
        index = self._numbers.setdefault(str(divisor), len(self.divisors))
        if index == len(self.divisors):
            self.divisors.append(divisor)
            self._top_bits |= 1 << ((index + 1) * WIDTH - 1)
            self._alerts |= self._top_bits
        return index

    def retire(self, index: int) -> None:
        """Take a divisor out of use, until `replace` says what has become of it."""
        self._successors[index] = fmpq(1), 0

    def replace(self, index: int, content: fmpq, factors: int) -> None:
        """Note that a divisor, in new generators, is a number times other divisors."""
        self._successors[index] = content, factors
        self._alerts |= ((1 << WIDTH) - 1) << (index * WIDTH)

    def current(self) -> list[int]:
        """Return the numbers of the divisors that have not been replaced."""
        return [index for index in range(len(self.divisors)) if index not in self._successors]

    def renew(self, denominator: int) -> tuple[fmpq, int]:
        """Write a denominator as a number times divisors that have not been replaced."""
        number, renewed = fmpq(1), 0
        for index, exponent in exponents(denominator):
            factors = 1 << (index * WIDTH)
            if index in self._successors:
                content, factors = self._successors[index]
                further, factors = self.renew(factors)
                number *= (content * further) ** exponent
            renewed += self.power(factors, exponent)
        return number, renewed

    def power(self, denominator: int, exponent: int) -> int:
        _check_exponent(exponent * max((e for _, e in exponents(denominator)), default=0))
        return denominator * exponent

    def lcm(self, a: int, b: int) -> int:
        """Return the entrywise maximum: a slot's top bit survives a − b exactly where a ≥ b."""
        a_wins = ((a | self._top_bits) - b) & self._top_bits
        return b ^ ((a ^ b) & (a_wins - (a_wins >> (WIDTH - 1))))

    def expand(self, denominator: int) -> fmpq_mpoly:
        """Multiply a denominator out. The answer is shared: never change it in place."""
        product = self._expanded.get(denominator)
        if product is None:
            index = (denominator.bit_length() - 1) // WIDTH
            lowest = ((denominator & -denominator).bit_length() - 1) // WIDTH
            if lowest == index:
                base, exponent = self.divisors[index], denominator >> (index * WIDTH)
                if exponent > _FEW and isinstance(base, fmpq_mpoly):
                    require_power(base, exponent, range(base.context().nvars()))
                product = base**exponent
            else:
                # Cut at the roundest divisor number, so that other denominators share the halves.
                step = (index ^ lowest).bit_length() - 1
                low = denominator & ((1 << (index >> step << step) * WIDTH) - 1)
                product = multiply(self.expand(low), self.expand(denominator - low))
            if len(self._expanded) > _MOST_REMEMBERED:
                self._expanded = {0: self._expanded[0]}
            self._expanded[denominator] = product
        return product

    def add_up(self, fractions: dict[int, fmpq_mpoly]) -> tuple[int, fmpq_mpoly]:
        """Add fractions, given as denominator → numerator.

        Neighbours in sorted order share most divisors, so merging them two at a time keeps the
        cofactors small.
        """
        if len(fractions) == 1:
            return next(iter(fractions.items()))
        row = sorted(fractions.items())
        while len(row) > 1:
            merged = []
            for (a, p), (b, q) in zip(row[::2], row[1::2], strict=False):
                common = self.lcm(a, b)
                left = p if common == a else multiply(p, self.expand(common - a))
                right = q if common == b else multiply(q, self.expand(common - b))
                merged.append((common, left + right))
            row = merged + row[2 * len(merged) :]
        return row[0]

    def cancel(self, numerator: fmpq_mpoly, denominator: int) -> tuple[fmpq_mpoly, int]:
        """Bring a fraction to lowest terms by trial division."""
        if numerator.is_zero():
            return numerator, 0
        if denominator & self._alerts:
            number, denominator = self.renew(denominator)
            numerator = numerator / number
        for index, exponent in exponents(denominator):
            if exponent > _FEW and len(self.divisors[index]) == 1:
                common = numerator.term_content().gcd(self.divisors[index] ** exponent)
                numerator = numerator / common
                denominator -= int(common.total_degree()) << (index * WIDTH)
                continue
            try:
                for _ in range(exponent):
                    numerator = numerator / self.divisors[index]
                    denominator -= 1 << (index * WIDTH)
            except DomainError:
                pass
        return numerator, denominator
