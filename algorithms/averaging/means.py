"""The homological equation of averaging: ω·∂w/∂θ + mean = the known side."""

from collections.abc import Callable, Sequence
from functools import cache

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.lattice import combination_of
from dulac.cas_backend.poisson.series import Series
from dulac.cas_backend.poisson.series_calculus import Exponents, rewritten
from dulac.cas_backend.spelling import abridged

Split = Callable[[Series], tuple[Series, Series]]
"""Returns w and the mean."""


def splitter(
    rates: Sequence[Scalar], keep: Sequence[Sequence[int]], over: Sequence[int] | None = None
) -> Split:
    """Solve for angles that advance at these rates, which are the last of a ring's exponents.

    The mean has the harmonics that stand still, those that combine the vectors of `keep`, and those
    that hold none of the angles numbered in `over`.
    """
    for vector in keep:
        if len(vector) != len(rates):
            raise InputError(
                "`keep=` takes one whole number for each frequency, in this order: "
                f"{abridged(', '.join(map(str, rates)).replace('**', '^'), 300)}"
            )

    @cache
    def inverse(harmonic: Exponents) -> Scalar | None:
        if not any(harmonic[k] for k in (range(len(rates)) if over is None else over)):
            return None
        if keep and combination_of([[*vector] for vector in keep], [*harmonic]) is not None:
            return None
        field = rates[0].field
        rate = field.dot(zip(map(field, harmonic), rates, strict=True))
        return -field.i / rate if rate else None

    def split(known: Series) -> tuple[Series, Series]:
        def factor(exponents: Exponents) -> Scalar | None:
            return inverse(exponents[len(known.ring.variables) :])

        periodic = rewritten(known, lambda e, c: (e, c * x) if (x := factor(e)) else None)
        return periodic, rewritten(known, lambda e, c: None if factor(e) else (e, c.cancelled()))

    return split
