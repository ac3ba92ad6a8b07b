"""Numbers as a refusal gives them."""

from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.signs import approximate
from dulac.cas_backend.spelling import abridged, short_number

_AT_A_GLANCE = 30
"""The size and sign of a longer formula are not seen without working it out."""


def in_message(value: Scalar) -> str:
    """Write a value exactly if it is short, and else in decimals if it has no letters."""
    text = str(value).replace("**", "^")
    if len(text) > _AT_A_GLANCE and value.is_number:
        number = approximate(value)
        if 1e-300 < abs(number) < 1e300:  # well within the normal doubles
            return f"about {short_number(number)}"
    return abridged(text)
