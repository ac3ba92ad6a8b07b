"""Polynomials in a field's generators over factored denominators: its arithmetic, in any ring."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from dulac.cas_backend import memory
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.denominators import LARGEST_EXPONENT, DivisorTable, exponents
from dulac.cas_backend.numbers.domain import Domain, Rational

if TYPE_CHECKING:
    from dulac.cas_backend.numbers.field import Field, Generator

_LONG = 200
"""With more terms, copying a sum for each addition costs more than the loop in Python."""
_LOW_POWER = 4
"""Up to this exponent a power is two or three products, which see to their own memory."""


class Fractions(Domain):
    """A domain of `Scalar`s. Only such a one can hold series in the flat layout."""

    context: fmpq_mpoly_ctx
    """The generators of the field, and then its slots."""
    table: DivisorTable
    _relations: list[fmpq_mpoly]
    """Those of the algebraic generators, newest first."""
    _terms_made = 0

    @abstractmethod
    def adopt(self, numerator: fmpq_mpoly) -> fmpq_mpoly:
        """Bring a numerator from an earlier context into the present one."""

    @abstractmethod
    def rationalise(self, numerator: fmpq_mpoly) -> tuple[fmpq_mpoly, fmpq_mpoly]:
        """Return (c, n) with numerator·c = n, and n free of algebraic generators."""

    @abstractmethod
    def split_divisors(self, rational: fmpq_mpoly) -> tuple[fmpq, int]:
        """Factor a nonzero polynomial without algebraic generators into a number and divisors."""

    def reduce(self, numerator: fmpq_mpoly) -> fmpq_mpoly:
        """Return the canonical form of a polynomial in the generators."""
        for relation in self._relations:
            numerator = numerator % relation
        return numerator

    def add_up(self, fractions: dict[int, fmpq_mpoly]) -> Scalar:
        """Add unreduced fractions, denominator → numerator, without cancelling."""
        if not fractions:
            return self.zero
        if len(self._relations) > 1 and len(fractions) > 1:  # else reducing once is quicker
            fractions = {d: self.reduce(n) for d, n in fractions.items()}
        denominator, numerator = self.table.add_up(fractions)
        self._terms_made += len(numerator) + 1
        if self._terms_made > memory.MANY_TERMS:
            self._terms_made = 0
            memory.require_headroom()
        return Scalar(self, self.reduce(numerator), denominator)

    def sum_of_products(self, pairs: Iterable[tuple[Scalar, Scalar]]) -> Scalar:
        """Add the products that share a denominator first, and apply the relations once."""
        fractions: dict[int, fmpq_mpoly] = {}
        long_sums: dict[int, list[fmpq_mpoly]] = {}
        for a, b in pairs:
            x, y, denominator = a.numerator, b.numerator, a.denominator + b.denominator
            if len(x) * len(y) <= _LONG:
                product = x * y
                if (total := fractions.setdefault(denominator, product)) is not product:
                    total.iadd(product)
            elif len(product := memory.multiply(x, y)) > _LONG:
                # Add sums of like length, as in a merge sort: each addition copies both sides.
                stack = long_sums.setdefault(denominator, [])
                while stack and len(stack[-1]) <= 2 * len(product):
                    product = product + stack.pop()
                stack.append(product)
            elif (total := fractions.setdefault(denominator, product)) is not product:
                total.iadd(product)
        for denominator, stack in long_sums.items():
            total = fractions.get(denominator) or stack.pop()
            fractions[denominator] = sum(reversed(stack), total)
        return self.add_up(fractions)

    def sum_of_terms(self, terms: Sequence[Scalar]) -> Scalar:
        """Add in pairs, lest a long sum be copied once a term."""
        if len(terms) <= 1:
            return terms[0] if terms else self.zero
        rows: dict[int, list[fmpq_mpoly]] = {}
        for term in terms:
            rows.setdefault(term.denominator, []).append(term.numerator)
        for row in rows.values():
            while len(row) > 1:
                merged = [a + b for a, b in zip(row[::2], row[1::2], strict=False)]
                row[: 2 * len(merged)] = merged
        denominator, numerator = self.table.add_up({d: row[0] for d, row in rows.items()})
        return Scalar(self, numerator, denominator)

    def multiple(self, value: Scalar, whole: int) -> Scalar:
        return Scalar(self, value.numerator * whole, value.denominator)

    def scaled(self, terms: Mapping[int, Scalar], factor: Scalar) -> dict[int, Scalar]:
        number = factor.numerator.leading_coefficient()
        return {k: Scalar(self, v.numerator * number, v.denominator) for k, v in terms.items()}


class Scalar:
    """An element of `Fractions`. It is false when it is zero, and mixes with rational numbers."""

    __slots__ = ("_numerator", "denominator", "domain")

    def __init__(self, domain: Fractions, numerator: fmpq_mpoly, denominator: int = 0) -> None:
        self.domain = domain
        self._numerator = numerator
        self.denominator = denominator

    @property
    def field(self) -> Field:
        """Where zeros are decided. It is the domain itself, except for a residue."""
        return self.domain.field

    @property
    def numerator(self) -> fmpq_mpoly:
        """The numerator, in the domain's present context."""
        if self._numerator.context() is not self.domain.context:
            self._numerator = self.domain.adopt(self._numerator)
        return self._numerator

    @property
    def size(self) -> int:
        """The number of terms of the numerator: a guide for choosing pivots."""
        return len(self._numerator)

    def cancelled(self) -> Scalar:
        """Return the element in lowest terms, which the operators always give."""
        if not self.denominator:
            return self
        return Scalar(self.domain, *self.domain.table.cancel(self.numerator, self.denominator))

    def as_fraction(self) -> tuple[Scalar, Scalar]:
        """Return the numerator and the denominator as elements."""
        domain = self.domain
        return Scalar(domain, self.numerator), Scalar(domain, domain.table.expand(self.denominator))

    def generators(self) -> list[Generator]:
        """Return the generators that occur, in the field's order."""
        degrees = [self.numerator.degrees()]
        degrees += [self.domain.table.divisors[k].degrees() for k, _ in exponents(self.denominator)]
        return [g for k, g in enumerate(self.field.generators) if any(d[k] > 0 for d in degrees)]

    @property
    def is_number(self) -> bool:
        """Whether it is free of parameters."""
        return all(g.ball is not None for g in self.generators())

    def tower(self) -> set[Generator]:
        """Return the generators that occur, here or in the relations of those that do."""
        found = set(self.generators())
        for generator in reversed(self.field.algebraic):
            if generator in found and generator.relation is not None:
                found.update(generator.relation.generators())
        return found

    @property
    def has_value(self) -> bool:
        """Whether it can be evaluated. A generator that was given no value is a mere symbol."""
        return all(g.is_parameter or g.ball or g.formula for g in self.tower())

    def may_hide_zero(self) -> bool:
        """Whether its value could be zero although its canonical form is not."""
        if not self.field.has_functions:
            return False
        if self.size == 1 and all(g.is_parameter or g.power_text for g in self.generators()):
            return False
        return any(g.is_function for g in self.tower()) and self.has_value

    def as_rational(self) -> Fraction | None:
        """Return the value if it is a rational number."""
        lowest = self.cancelled()
        if lowest.denominator or not lowest._numerator.is_constant():
            return None
        value = lowest._numerator.leading_coefficient() if self else fmpq(0)
        return Fraction(int(value.p), int(value.q))

    def inverse(self) -> Scalar:
        """Return 1/self, and record the literal factors that this assumes not to vanish."""
        if not self:
            raise ZeroDivisionError("division by an exact zero")
        domain = self.domain
        cofactor, norm = domain.rationalise(self.numerator)
        content, denominator = domain.split_divisors(norm)
        numerator = cofactor * domain.table.expand(self.denominator) / content
        inverse = Scalar(domain, numerator, denominator).cancelled()
        self.field.record(inverse.denominator)
        return inverse

    def __bool__(self) -> bool:
        return not self._numerator.is_zero()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Scalar | Rational):
            return NotImplemented
        other = self.domain(other)
        if other.domain is not self.domain:
            return False
        if self.denominator == other.denominator:
            return self.numerator == other.numerator
        return not self - other

    def __hash__(self) -> int:
        rational = self.as_rational()
        if rational is not None:
            return hash(rational)
        lowest = self.cancelled()
        return hash(
            lowest._at_zero_exponents() if self.field.has_functions else str(lowest._numerator)
        )

    def _at_zero_exponents(self) -> str:
        """Spell what `Field.eliminate` leaves alone: the numerator at exp 0, cos 0 and sin 0."""
        domain = self.domain
        values: dict[str | int, int] = {
            g.key: g.at_zero for g in self.generators() if g.at_zero is not None
        }
        for index, _ in exponents(self.denominator):
            divisor = Scalar(domain, domain.table.divisors[index])
            used = divisor.generators()
            if any(g.key in values for g in used) and not (
                divisor.size == 1 and used[0].power_text
            ):
                return ""  # such a divisor may be reducible, and the numerator not canonical
        return str(self.numerator.subs(values))

    def __neg__(self) -> Scalar:
        return Scalar(self.domain, -self._numerator, self.denominator)

    def __add__(self, other: Scalar | Rational) -> Scalar:
        domain = self.domain
        other = domain(other)
        if self.denominator == other.denominator:
            return Scalar(domain, self.numerator + other.numerator, self.denominator).cancelled()
        fractions = {self.denominator: self.numerator, other.denominator: other.numerator}
        denominator, numerator = domain.table.add_up(fractions)
        return Scalar(domain, numerator, denominator).cancelled()

    __radd__ = __add__

    def __sub__(self, other: Scalar | Rational) -> Scalar:
        return self + -other

    def __rsub__(self, other: Rational) -> Scalar:
        return -self + other

    def __mul__(self, other: Scalar | Rational) -> Scalar:
        domain = self.domain
        if not isinstance(other, Scalar):
            if not isinstance(other, Rational):
                return NotImplemented
            other = domain(other)
        numerator = domain.reduce(memory.multiply(self.numerator, other.numerator))
        return Scalar(domain, numerator, self.denominator + other.denominator).cancelled()

    __rmul__ = __mul__

    def __truediv__(self, other: Scalar | Rational) -> Scalar:
        if isinstance(other, Scalar):
            return self * other.inverse()
        return self * (1 / other if isinstance(other, Fraction) else 1 / fmpq(other))

    def __rtruediv__(self, other: Rational) -> Scalar:
        return self.inverse() * other

    def require_power(self, exponent: int) -> None:
        """Refuse at once if memory could not hold this power."""
        domain, base = self.domain, self.numerator
        if exponent > _LOW_POWER and isinstance(base, fmpq_mpoly):
            memory.require_power(
                base, exponent, range(len(self.field.algebraic), domain.context.nvars())
            )

    def __pow__(self, exponent: int) -> Scalar:
        if exponent < 0:
            return self.inverse() ** -exponent
        if exponent > LARGEST_EXPONENT:
            raise InputError(f"an exponent is {exponent}; the limit is {LARGEST_EXPONENT}")
        domain, base = self.domain, self.numerator
        self.require_power(exponent)
        if exponent > _LOW_POWER and not any(base.degrees()[: len(self.field.algebraic)]):
            denominator = domain.table.power(self.denominator, exponent)
            return Scalar(domain, base**exponent, denominator).cancelled()
        result = domain.one
        for bit in bin(exponent)[2:]:
            result = result * result * self if bit == "1" else result * result
        return result

    def __repr__(self) -> str:
        return self.field.services.spell(self)
