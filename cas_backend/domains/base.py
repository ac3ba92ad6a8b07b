"""What linear algebra and the recursions ask of their coefficients.

`numbers.field.Field` is one domain, and `modular.Modular` another. Each must pass the table of
laws in ``tests/cas_backend/test_domains.py``.
"""

from collections.abc import Iterable
from fractions import Fraction
from typing import Protocol, Self, TypeVar


class Element(Protocol):
    """An element of a domain. It is false when it is zero."""

    @property
    def size(self) -> int:
        """How costly it is to compute with: a guide for choosing pivots."""

    def inverse(self) -> Self:
        """Return 1/self, and record what that assumes not to vanish."""

    def __bool__(self) -> bool: ...
    def __neg__(self) -> Self: ...
    def __add__(self, other: Self, /) -> Self: ...
    def __sub__(self, other: Self, /) -> Self: ...
    def __mul__(self, other: Self, /) -> Self: ...


T = TypeVar("T", bound=Element)


class Domain(Protocol[T]):
    """A commutative ring in which the divisors of a problem can be inverted."""

    zero: T
    one: T

    def __call__(self, value: T | int | Fraction, /) -> T:
        """Convert a rational number, or an element of the exact field."""

    def dot(self, pairs: Iterable[tuple[T, T]], /) -> T:
        """Return Σ a·b, the one primitive that must be fast."""
