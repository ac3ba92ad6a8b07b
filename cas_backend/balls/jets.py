"""Truncated Laurent series in one variable s, with balls as coefficients.

They are built on FLINT's polynomials: its series are cut at a global length.
"""

from collections.abc import Iterable
from typing import TypeAlias

from flint import acb, acb_poly

from dulac.cas_backend.balls.numbers import UNDEFINED, Ball


class Jet:
    """s^start·polynomial(s) + O(s^end). Leading coefficients that are exactly 0 are taken out.

    >>> s = Jet.of([0, 1], 4)
    >>> [complex(((1 + s) ** 2 / s)[k]).real for k in range(-1, 3)]
    [1.0, 2.0, 1.0, nan]
    """

    __slots__ = ("end", "polynomial", "start")

    def __init__(self, polynomial: acb_poly, start: int, end: int) -> None:
        if polynomial.length() > end - start:
            polynomial = polynomial.truncate(max(0, end - start))
        zeros, length = 0, polynomial.length()
        while zeros < length and polynomial[zeros].is_zero():
            zeros += 1
        self.polynomial = polynomial.right_shift(zeros) if zeros else polynomial
        self.start, self.end = start + zeros if zeros < length else end, end

    @classmethod
    def of(cls, coefficients: Iterable[Ball | int], end: int, start: int = 0) -> "Jet":
        """Return Σ coefficients[k]·s^(start + k) + O(s^end)."""
        return cls(acb_poly(list(coefficients)), start, end)

    def __getitem__(self, power: int) -> Ball:
        """Return a coefficient, which is NaN past those that are known."""
        if power >= self.end:
            return UNDEFINED
        return self.polynomial[power - self.start] if power >= self.start else acb(0)

    def coefficients(self) -> list[Ball]:
        """Return those from `start` to `end`."""
        return [self.polynomial[k] for k in range(self.end - self.start)]

    def shifted(self, power: int) -> "Jet":
        """Multiply by a power of s."""
        return Jet(self.polynomial, self.start + power, self.end + power)

    def truncated(self, end: int) -> "Jet":
        return Jet(self.polynomial, self.start, min(end, self.end))

    def __add__(self, other: "Value | int") -> "Jet":
        if not isinstance(other, Jet):
            if _is_undefined(other):
                return _UNKNOWN
            other = Jet(acb_poly([other]), 0, self.end)
        low, high = (self, other) if self.start <= other.start else (other, self)
        end = min(self.end, other.end)
        if high.start >= end:
            return low.truncated(end)
        return Jet(
            low.polynomial + high.polynomial.left_shift(high.start - low.start), low.start, end
        )

    __radd__ = __add__

    def __neg__(self) -> "Jet":
        return Jet(-self.polynomial, self.start, self.end)

    def __sub__(self, other: "Value | int") -> "Jet":
        return self + -other

    def __rsub__(self, other: Ball | int) -> "Jet":
        return -self + other

    def __mul__(self, other: "Value | int") -> "Jet":
        if isinstance(other, Jet):
            end = min(self.end + other.start, other.end + self.start)
            return Jet(self.polynomial * other.polynomial, self.start + other.start, end)
        if _is_undefined(other):
            return _UNKNOWN
        return Jet(self.polynomial * other, self.start, self.end)

    __rmul__ = __mul__

    def __truediv__(self, other: "Value | int") -> "Value":
        return self * (other.reciprocal() if isinstance(other, Jet) else 1 / acb(other))

    def __rtruediv__(self, other: Ball | int) -> "Value":
        return self.reciprocal() * other

    def __pow__(self, exponent: int) -> "Value":
        if exponent < 0:
            return self.reciprocal() ** -exponent
        result: Value = acb(1)
        for digit in f"{exponent:b}":
            result = result * result * self if digit == "1" else result * result
        return result

    def reciprocal(self) -> "Value":
        a = self.coefficients()
        if not a or a[0].contains(0):
            return UNDEFINED
        b = [1 / a[0]]
        for n in range(1, len(a)):
            b.append(-b[0] * sum(a[k] * b[n - k] for k in range(1, n + 1)))
        return Jet.of(b, len(b) - self.start, -self.start)

    def conjugate(self) -> "Jet":
        """Conjugate, for real s."""
        return Jet.of((c.conjugate() for c in self.polynomial.coeffs()), self.end, self.start)

    def derivative(self) -> "Jet":
        terms = (c * k for k, c in enumerate(self.polynomial.coeffs(), self.start))
        return Jet.of(terms, self.end - 1, self.start - 1)


Value: TypeAlias = Ball | Jet

_UNKNOWN = Jet.of([], -(2**40))
"""What has no value may have a pole of any order, so no coefficient is known."""


def _is_undefined(value: Ball | int) -> bool:
    return not isinstance(value, int) and not value.is_finite()


def coefficient(value: Value, power: int) -> Ball:
    """Return the coefficient of s^power in a jet or a constant."""
    if isinstance(value, Jet):
        return value[power]
    return acb(0) if power and value.is_finite() else value
