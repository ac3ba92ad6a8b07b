"""Balls written as decimals, each right to within one unit of its last place."""

import re
from collections.abc import Sequence
from typing import Any

from flint import acb, arb

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.spelling import join_terms

DEFAULT_DIGITS = 15
"""As many as a float keeps."""
MOST_DIGITS = 1000
"""More would soon pass the length to which Python prints a whole number."""
_MOST_LEADING_ZEROS = 4
"""With more, a number is easier to read with an exponent."""


def read_digits(digits: Any) -> int | str | None:
    """Return a count of digits, "exact" or None, or refuse."""
    if digits is None or (isinstance(digits, str) and digits == "exact"):
        return digits
    if re.fullmatch(r"[0-9]{1,4}", str(digits)) and 1 <= int(digits) <= MOST_DIGITS:
        return int(digits)
    raise InputError(
        f"`digits=` must be a whole number from 1 to {MOST_DIGITS:,}, or exact, not {digits!r:.30}"
    )


def has_digits(value: acb, digits: int) -> bool:
    """Tell whether the radii prove so many digits of both the real and the imaginary part."""
    parts = (value.real, value.imag)
    return all(x.is_zero() or x.rad() * 10 ** (digits + 1) < x.abs_lower() for x in parts)


def decimal_text(x: arb, digits: int) -> str:
    """Round the midpoint. A short whole number that is known exactly stays whole.

    >>> [decimal_text(arb(x) / 3, 4) for x in (2, -6, 1e-7, 20000, 1e9)]
    ['0.6667', '-2', '3.333e-8', '6.667e3', '3.333e8']
    """
    if x.is_integer() and abs(x) < 10**digits:
        return str(x.unique_fmpz())
    middle, _, exponent = x.mid().mid_rad_10exp(digits + 10)
    excess = len(str(abs(middle))) - digits
    unit = 10 ** max(excess, 0)
    figures = str((2 * abs(middle) + unit) // (2 * unit)) + "0" * -excess
    point, figures = len(figures) + excess + int(exponent), figures[:digits]
    if -_MOST_LEADING_ZEROS <= point <= 0:
        text = f"0.{'0' * -point}{figures}"
    elif 0 < point < digits:
        text = f"{figures[:point]}.{figures[point:]}"
    else:
        text = f"{figures[0]}{'.' * (digits > 1)}{figures[1:]}e{point - 1}"
    return "-" * (middle < 0) + text


def term_text(value: acb, digits: int, factors: Sequence[str] = ()) -> str:
    """Write value·Π factors as one term. Without factors, a complex number is a bare sum."""

    def product(x: arb, others: Sequence[str]) -> str:
        number = decimal_text(x, digits)
        if others and number.lstrip("-").rstrip("0") in ("1", "1.") and abs(x) < 2:
            return "-" * (number[0] == "-") + "*".join(others)
        return "*".join([number, *others])

    if value.imag.is_zero():
        return "0" if value.is_zero() else product(value.real, factors)
    if value.real.is_zero():
        return product(value.imag, ["I", *factors])
    both = join_terms([product(value.real, []), product(value.imag, ["I"])])
    return "*".join([f"({both})", *factors]) if factors else both


def without_open_parts(value: acb) -> acb:
    """Put 0 for a real or imaginary part that is finite, and cannot be told from 0."""
    return acb(*(0 if x.is_finite() and x.contains(0) else x for x in (value.real, value.imag)))


def near_one(digits: int) -> acb:
    """Enclose the ratio of any number to its rounding."""
    return acb(arb(1, arb(10) ** (1 - digits)))
