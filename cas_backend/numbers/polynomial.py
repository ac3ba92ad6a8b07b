"""Polynomials in one variable over a field."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import zip_longest

from dulac.cas_backend.numbers.domain import Rational
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.fractions import Scalar


class Polynomial:
    """Σ coefficients[k]·sᵏ. The zero polynomial is false and has degree −1.

    >>> field = Field()
    >>> Polynomial(field, [-1, 0, 1]).gcd(Polynomial(field, [2, 2]))
    Polynomial([1, 1])
    """

    __slots__ = ("coefficients", "field")

    def __init__(self, field: Field, coefficients: Iterable[Scalar | Rational]) -> None:
        found = [field(c) for c in coefficients]
        while found and not found[-1]:
            found.pop()
        self.field = field
        self.coefficients = tuple(found)

    @property
    def degree(self) -> int:
        return len(self.coefficients) - 1

    def __getitem__(self, power: int) -> Scalar:
        return self.coefficients[power] if 0 <= power <= self.degree else self.field.zero

    def __bool__(self) -> bool:
        return bool(self.coefficients)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Polynomial) and self.coefficients == other.coefficients

    def __hash__(self) -> int:
        return hash(self.coefficients)

    def __repr__(self) -> str:
        return f"Polynomial({list(self.coefficients)})"

    def __call__(self, point: Scalar | Rational) -> Scalar:
        total = self.field.zero
        for coefficient in reversed(self.coefficients):
            total = total * point + coefficient
        return total

    def __neg__(self) -> Polynomial:
        return Polynomial(self.field, [-c for c in self.coefficients])

    def __add__(self, other: Polynomial) -> Polynomial:
        pairs = zip_longest(self.coefficients, other.coefficients, fillvalue=self.field.zero)
        return Polynomial(self.field, [a + b for a, b in pairs])

    def __sub__(self, other: Polynomial) -> Polynomial:
        return self + -other

    def __mul__(self, other: Polynomial | Scalar | Rational) -> Polynomial:
        if not isinstance(other, Polynomial):
            return Polynomial(self.field, [c * other for c in self.coefficients])
        sums = (
            self.field.dot((c, other[power - k]) for k, c in enumerate(self.coefficients))
            for power in range(self.degree + other.degree + 1)
        )
        return Polynomial(self.field, sums)

    def __divmod__(self, other: Polynomial) -> tuple[Polynomial, Polynomial]:
        remainder, quotient = list(self.coefficients), []
        scale = other.coefficients[-1].inverse()
        while len(remainder) > other.degree:
            factor = remainder.pop() * scale
            quotient.append(factor)
            for k in range(1, other.degree + 1 if factor else 0):
                remainder[-k] -= factor * other[other.degree - k]
        return Polynomial(self.field, reversed(quotient)), Polynomial(self.field, remainder)

    def __floordiv__(self, other: Polynomial) -> Polynomial:
        return divmod(self, other)[0]

    def __mod__(self, other: Polynomial) -> Polynomial:
        return divmod(self, other)[1]

    def monic(self) -> Polynomial:
        return self * self.coefficients[-1].inverse() if self else self

    def derivative(self) -> Polynomial:
        return Polynomial(self.field, [c * k for k, c in enumerate(self.coefficients)][1:])

    def shifted(self, offset: Scalar | Rational) -> Polynomial:
        """Return p(s + offset)."""
        moved = list(self.coefficients)
        for low in range(self.degree):
            for k in reversed(range(low, self.degree)):
                moved[k] += moved[k + 1] * offset
        return Polynomial(self.field, moved)

    def gcd(self, other: Polynomial) -> Polynomial:
        """Return the monic gcd for generic values of the parameters."""
        with self.field.unrecorded():
            a, b = self.monic(), other.monic()
            while b:
                a, b = b, (a % b).monic()
        return a

    def common_denominator(self) -> Scalar:
        """Return the least polynomial in the transcendentals that clears every denominator."""
        table, common = self.field.table, 0
        for coefficient in self.coefficients:
            common = table.lcm(common, coefficient.denominator)
        return Scalar(self.field, table.expand(common))
