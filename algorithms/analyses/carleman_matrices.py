"""Chermnykh's infinite matrices, cut at a degree: each row is a series, each column a monomial."""

from collections.abc import Sequence
from itertools import combinations_with_replacement

from dulac.cas_backend.poisson.series import Series, SeriesRing

Monomial = tuple[int, ...]


def monomials(count: int, order: int) -> list[Monomial]:
    """Return the exponents of degrees 1 to `order` in the paper's order.

    >>> monomials(2, 2)
    [(1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]
    """
    return [
        tuple(choice.count(k) for k in range(count))
        for degree in range(1, order + 1)
        for choice in combinations_with_replacement(range(count), degree)
    ]


def _powers(mapping: Sequence[Series], order: int) -> dict[Monomial, Series]:
    powers = {(0,) * len(mapping): mapping[0].ring.constant(1)}
    for m in monomials(len(mapping), order):
        k = next(k for k, exponent in enumerate(m) if exponent)
        powers[m] = powers[(*m[:k], m[k] - 1, *m[k + 1 :])] * mapping[k]
    return powers


def weierstrass_rows(mapping: Sequence[Series], order: int) -> list[Series]:
    """Return the powers gᵐ of a map without a constant term."""
    return list(_powers(mapping, order).values())[1:]


def carleman_rows(field: Sequence[Series], order: int) -> list[Series]:
    """Return the derivatives d(xᵐ)/dt along a vector field without a constant term."""
    ring: SeriesRing = field[0].ring
    return [
        ring.dot((power.derivative(name), f) for name, f in zip(ring.variables, field, strict=True))
        for power in weierstrass_rows(ring.generators(), order)
    ]
