"""Substitution of formal solutions into their system."""

from dulac.cas_backend.fractional.puiseux import (
    Puiseux,
    PuiseuxMatrix,
    added,
    differentiated,
    moved,
    negated,
    product_sum,
)
from dulac.rewriting.gauge import SolutionFamily


def residual(matrix: PuiseuxMatrix, family: SolutionFamily) -> PuiseuxMatrix:
    """Return A·F − θF without the common factor, as far as the O(·) terms determine it."""
    operator = moved(matrix, family.ring)
    rate = family.rate + Puiseux.constant(family.ring, family.power)
    for i, row in enumerate(operator):
        row[i] -= rate
    return added(product_sum((operator, family.columns)), negated(differentiated(family.columns)))
