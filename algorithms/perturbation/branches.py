"""The small roots of a polynomial whose coefficients are truncated series, by Newton's polygon."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.roots import list_roots
from dulac.cas_backend.poisson.series import Series, SeriesRing

Branch = dict[Fraction, Scalar]
"""The coefficient of each power of ε that occurs."""


class TooShort(Exception):
    """The known terms of the coefficients do not decide the roots."""


def series_of(ring: SeriesRing, terms: dict[int, Scalar], order: int | None) -> Series:
    """Return the series in a ring's one variable with these coefficients, by degree."""
    return Series(ring, {k: {k: c} for k, c in terms.items() if c}, order)


def terms_of(series: Series) -> dict[int, Scalar]:
    return {k: part[k].cancelled() for k, part in series.parts.items()}


def small_roots(coefficients: Sequence[Series], order: int) -> list[Branch]:
    """Return the roots that tend to 0 with ε, through ε^order, each as often as it occurs.

    >>> from dulac.cas_backend.numbers.field import Field
    >>> (e,) = (ring := SeriesRing(Field(), ["e"])).generators()
    >>> small_roots([(-e).truncated(2), (-2 * e).truncated(2), ring(1)], 1)[0]
    {Fraction(1, 2): 1, Fraction(1, 1): 1}
    """
    count = next((k for k, c in enumerate(coefficients) if c.part(0)), None)
    if count is None:
        raise TooShort
    return [*_branches(coefficients, count, 1, order)] if count else []


def _branches(
    coefficients: Sequence[Series], count: int, root: int, order: int
) -> Iterator[Branch]:
    """Yield the `count` smallest roots. The series are in ε^(1/root)."""
    ring, lowest = coefficients[0].ring, coefficients[count].valuation
    field = ring.field
    scale = terms_of(coefficients[count])[lowest].inverse()
    if count == 1:  # only where `scale` exists is the root simple, even if no term of it is wanted
        terms = terms_of(_simple_root(coefficients, order * root))
        yield {Fraction(k, root): c for k, c in terms.items()}
        return
    slopes = [Fraction(coefficients[k].valuation - lowest, count - k) for k in range(count)]
    if (slope := min(slopes)) > order * root:
        yield from ({} for _ in range(count))
        return
    edge = {k: c for k, c in enumerate(coefficients[:count]) if slopes[k] == slope}
    if not all(edge.values()):
        raise TooShort
    leading = {k: terms_of(c)[c.valuation] * scale for k, c in edge.items()}
    polynomial = Polynomial(field, [*(leading.get(k, 0) for k in range(count)), 1])
    found = [(each.value, each.multiplicity) for each in list_roots(polynomial)]
    finer = [stretched(c, slope.denominator) for c in coefficients]
    for value, multiplicity in found:
        term, moved = series_of(ring, {slope.numerator: value}, None), [*finer]
        for low in range(len(moved) - 1 if value else 0):  # Taylor's shift, by Horner's rule
            for k in reversed(range(low, len(moved) - 1)):
                moved[k] += moved[k + 1] * term
        for rest in _branches(moved, multiplicity, root * slope.denominator, order):
            yield ({slope / root: value} if value else {}) | rest


def _simple_root(coefficients: Sequence[Series], order: int) -> Series:
    """Return the smallest root, which no other is as small as, by Newton's method."""
    zero, lowest = coefficients[0].ring(0), coefficients[1].valuation
    found = zero
    while True:
        value = derivative = zero
        for c in reversed(coefficients):
            derivative = derivative * found + value
            value = (value * found + c).truncated(lowest + order)
        if (error := value.valuation - lowest) > order:
            return found
        if not value:
            raise TooShort
        found = (
            found - (value.truncated(lowest + 2 * error) / derivative).polynomial()
        ).cancelled()


def stretched(series: Series, factor: int) -> Series:
    """Return the same series in ε^(1/factor)."""
    order = None if series.order is None else (series.order + 1) * factor - 1
    return series_of(series.ring, {k * factor: c for k, c in terms_of(series).items()}, order)
