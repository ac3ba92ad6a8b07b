"""Proofs that an element is not zero.

A canonical form that is not 0 is such a proof only if the generators are independent. That is
known of parameters and π, but log, exp and the like may obey a relation that the field has not
seen. An element that holds them is evaluated in balls, at points that obey the assumptions.
"""

from flint import arb

from dulac.cas_backend.errors import InputError, UndecidedZero
from dulac.cas_backend.numbers.balls import FEWEST_BITS, MOST_BITS
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.points import SamplePoint, sample_points
from dulac.cas_backend.precision import working_precision

_PRECISIONS = [FEWEST_BITS, 8 * FEWEST_BITS, MOST_BITS // 8, MOST_BITS]


def is_surely_nonzero(value: Scalar) -> bool:
    """Whether it is proved not to vanish for some values that the assumptions allow.

    >>> from dulac.cas_backend.numbers.elementary import FUNCTIONS
    >>> from dulac.cas_backend.numbers.field import Field
    >>> a = Field().parameter("a")
    >>> is_surely_nonzero(FUNCTIONS["sin"](a) - a), is_surely_nonzero(a - a)
    (True, False)
    """
    if not value or not value.may_hide_zero():
        return bool(value)
    return any(_vanishes_at(value, point) is False for point in _points(value))


def certify_nonzero(value: Scalar) -> None:
    """Refuse an element that may vanish for all allowed values, or for a whole range of them."""
    if not value:
        raise ZeroDivisionError("division by an exact zero")
    if value.may_hide_zero():
        if not _points(value):
            raise InputError("no values were found that obey all the assumptions; check them")
        outcomes = {_vanishes_at(value, point) for point in _points(value)}
        if True in outcomes or False not in outcomes:
            raise UndecidedZero(str(value), in_part=False in outcomes)


def _points(value: Scalar) -> list[SamplePoint]:
    return [SamplePoint({})] if value.is_number else sample_points(value.field)


def _vanishes_at(value: Scalar, point: SamplePoint) -> bool | None:
    """False is proved, True holds to thousands of digits, and None is a pole or a cut."""
    numerator = Scalar(value.field, value.numerator)
    for bits in _PRECISIONS:
        with working_precision(bits):
            enclosure = point.evaluation()(numerator)
            if enclosure.is_finite() and not enclosure.contains(0):
                return False
            is_tiny = enclosure.abs_upper() < arb(2) ** -FEWEST_BITS
    return True if is_tiny else None
