"""How many terms an attempt works with, and starting again with more.

Shearing and small pivots use up orders, and no useful bound is known beforehand. So an attempt
has a margin, gives up with `PrecisionLost` when a term that it needs is not known, and is repeated
with a margin that grows geometrically.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.fractional.laurent import Laurent, PrecisionLost

T = TypeVar("T")

MOST_EXTRA_TERMS = 256
MOST_EXTRA_ORDERS = 64
"""Twice the degrees of the coefficients are allowed beyond these, up to `_HIGHEST_DEGREE`."""
_HIGHEST_DEGREE = 1000
"""A series that is zero in disguise is followed this far before the refusal."""


@dataclass
class Attempt:
    """The margins beyond what is promised, and whether anything was presumed to vanish."""

    extra_terms: int = 2
    extra_orders: int = 1
    degree: int = 0
    """The highest power of t that plays a part in the coefficients."""
    small_degree: int = 0
    """The same for ε."""
    presumed: bool = False
    base_terms: int | None = None
    """The powers of t in a series of the base case, if fewer will do than the ring has."""

    @property
    def is_first(self) -> bool:
        return (self.extra_terms, self.extra_orders) == (Attempt.extra_terms, Attempt.extra_orders)

    def presume_zero(self, empty: Laurent, reference: int = 0) -> None:
        """Go on as if a series were zero, until `certificate` and `enclosure` prove the outcome.

        It must show no term over the whole span of powers that the coefficients have, counted
        from `reference`, so that the guess is seldom wrong.
        """
        horizon = reference + (self.degree + self.extra_terms // 4 + 1) * empty.ring.root
        if empty.order < horizon:
            raise empty.ring.lacking(horizon - empty.order)
        self.presumed = True


def with_enough_precision(work: Callable[[Attempt], T], variable: str, small: str | None) -> T:
    """Repeat some work with wider margins until it succeeds. The names are for the refusal."""
    attempt = Attempt()
    while True:
        try:
            return work(attempt)
        except PrecisionLost as lost:
            terms = _widened(attempt.extra_terms, 2 * lost.terms, MOST_EXTRA_TERMS, attempt.degree)
            lack = lost.orders if small else 0
            orders = _widened(attempt.extra_orders, lack, MOST_EXTRA_ORDERS, attempt.small_degree)
            if (terms, orders) == (attempt.extra_terms, attempt.extra_orders):
                limit = f"{terms} extra powers of {variable}"
                if not lost.terms:
                    limit = f"{orders} extra powers of {small}"
                raise InputError(
                    f"{lost.what or 'a series in the reduction'} shows no term within {limit}, "
                    "and cannot be proved to vanish; take any hidden identity out of the "
                    "coefficients, or replace them by polynomials of lower degree"
                ) from None
            attempt = Attempt(terms, orders)


def _widened(margin: int, lack: int, limit: int, degree: int) -> int:
    """Add what was lacking, and at least a third, so that failed attempts cost little in all."""
    most = max(margin, limit + 2 * min(degree, _HIGHEST_DEGREE))
    return min(margin + max(lack, margin // 3) + 1, most) if lack else margin
