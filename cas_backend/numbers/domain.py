"""What series and recursions ask of their coefficients."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from flint import fmpq, fmpz

if TYPE_CHECKING:
    from dulac.cas_backend.numbers.field import Field
    from dulac.cas_backend.numbers.fractions import Scalar

Rational = int | Fraction | fmpz | fmpq


class Domain(ABC):
    """A commutative ring into which a problem's `field` converts.

    Eigenvalues, resonances and divisors are always decided in that field, and then converted. So a
    domain only adds and multiplies. The recursions need nothing but `__call__`, and a result also
    `lift`; the other methods are here to be made quicker. An element has +, − and ·, is false just
    if it is zero, and has `cancelled()`, which gives its shortest form.
    """

    field: Field
    zero: Scalar
    one: Scalar
    modulus: int | None = None
    """The characteristic, unless it is 0."""

    @abstractmethod
    def __call__(self, value: Scalar | Rational) -> Scalar:
        """Convert a rational number or an element of the field, which may hold parameters.

        An own element stays as it is. Raise `InputError` for what has no image.
        """

    def lift(self, value: Scalar) -> Scalar:
        """Return the element of `field` that a result shows for the image of a value."""
        return self.field(value)

    @property
    def i(self) -> Scalar:
        """The imaginary unit."""
        return self(self.field.i)

    def sum_of_products(self, pairs: Iterable[tuple[Scalar, Scalar]]) -> Scalar:
        """Return Σ a·b without cancelling. The field must not grow meanwhile."""
        return self.sum_of_terms([a * b for a, b in pairs])

    def sum_of_terms(self, terms: Sequence[Scalar]) -> Scalar:
        """Add without cancelling."""
        return sum(terms[1:], terms[0]) if terms else self.zero

    def dot(self, pairs: Iterable[tuple[Scalar, Scalar]]) -> Scalar:
        """Return Σ a·b, cancelling once."""
        return self.sum_of_products([(a, b) for a, b in pairs if a and b]).cancelled()

    def sum(self, terms: Iterable[Scalar]) -> Scalar:
        return self.sum_of_terms(list(terms)).cancelled()

    def multiple(self, value: Scalar, whole: int) -> Scalar:
        """Return whole·value without cancelling."""
        return value * whole

    def scaled(self, terms: Mapping[int, Scalar], factor: Scalar) -> dict[int, Scalar]:
        """Multiply each term by the image of a rational number, which is not 0."""
        return {key: value * factor for key, value in terms.items()}

    def convolution(
        self,
        pairs: Iterable[tuple[Mapping[int, Scalar], Mapping[int, Scalar]]],
        wanted: Callable[[int], bool] | None,
    ) -> dict[int, Scalar]:
        """Return Σ a·b of sums of terms, whose keys add up. All the time of a recursion goes here.

        The products of one key are made together. Zeros and unwanted keys are left out.
        """
        factors: dict[int, list[tuple[Scalar, Scalar]]] = {}
        for a, b in pairs:
            for key_a, value_a in a.items():
                for key_b, value_b in b.items():
                    factors.setdefault(key_a + key_b, []).append((value_a, value_b))
        keys = factors if wanted is None else filter(wanted, factors)
        sums = ((key, self.sum_of_products(factors[key])) for key in keys)
        return {key: value for key, value in sums if value}
