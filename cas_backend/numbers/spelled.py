"""Elements that came as text, and may only have to be printed.

FLINT takes longer to read a polynomial and to print it than a recursion takes to compute it.
"""

from flint import fmpq_mpoly

from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.spelling import GROUP


class Spelled(Scalar):
    """An element in lowest terms, whose numerator is read on first use.

    The text is FLINT's own, in the field's present context, and `is_long`.
    """

    __slots__ = ("_context", "_text")

    def __init__(self, field: Field, text: str, denominator: int) -> None:
        self.domain, self.denominator = field, denominator
        self._context, self._text = field.context, text

    @staticmethod
    def is_long(text: str) -> bool:
        """Whether there are so many terms that a printer would not rearrange them."""
        return len(text.split(" ", 2 * GROUP)) > 2 * GROUP

    @staticmethod
    def text_of(value: Scalar) -> str:
        """Return what FLINT would print for a numerator, if that is at hand; else nothing."""
        if isinstance(value, Spelled) and value._context is value.domain.context:
            return value._text
        return ""

    def __getattr__(self, name: str) -> fmpq_mpoly:
        if name != "_numerator":
            raise AttributeError(name)
        self._numerator, self._text = fmpq_mpoly(self._text, self._context), ""
        return self._numerator

    def __bool__(self) -> bool:
        return True
