"""The exact range of a real trigonometric polynomial Σ w_k·exp(ikθ)."""

from collections.abc import Mapping
from math import gcd, prod

from dulac.cas_backend.numbers.balls import ball
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.roots import list_roots
from dulac.cas_backend.numbers.signs import conjugate
from dulac.cas_backend.precision import working_precision

Harmonics = Mapping[int, Scalar]
_BITS = 1024
"""Critical points are ranked at this precision, since two may be almost equally high."""


def squared_half_range(harmonics: Harmonics) -> Scalar | None:
    """Return ((max − min)/2)²; None for a complex sum, or a literal one with several harmonics.

    >>> from dulac.cas_backend.numbers.field import Field
    >>> one = Field().one
    >>> squared_half_range({1: one, -1: one, 3: -one, -3: -one})  # 2·cos θ − 2·cos 3θ
    256/27
    """
    if any(conjugate(w) - harmonics.get(-k, 0) for k, w in harmonics.items()):
        return None
    if len(harmonics) == 2:
        return prod(harmonics.values(), start=harmonics[max(harmonics)].field(4))
    if not all(w.is_number for w in harmonics.values()):
        return None
    step = gcd(*harmonics)
    if any(k // step % 2 == 0 for k in harmonics):
        return ((_extreme(harmonics, 1) - _extreme(harmonics, -1)) / 2) ** 2
    square: dict[int, Scalar] = {}  # the minimum is minus the maximum, and this halves the degree
    for j, a in harmonics.items():
        for k, b in harmonics.items():
            square[j + k] = a * b + square.get(j + k, 0)
    return _extreme(square, 1)


def _extreme(harmonics: Harmonics, direction: int) -> Scalar:
    """With t = tan(θ/2), the sum is P(t)/(1 + t²)ⁿ. Only the winning critical point is adjoined."""
    field, step = harmonics[max(harmonics)].field, gcd(*harmonics)
    n, one = max(harmonics) // step, Polynomial(field, [1])
    ahead, behind = (Polynomial(field, [1, unit]) for unit in (field.i, -field.i))
    terms = (
        prod([ahead] * (n + k // step) + [behind] * (n - k // step), start=one) * w
        for k, w in harmonics.items()
    )
    p = sum(terms, Polynomial(field, []))
    slope = p.derivative() * ahead * behind - p * Polynomial(field, [0, 2 * n])
    roots, heights = list_roots(slope), {}
    with working_precision(_BITS):
        balls = [ball(c).real for c in p.coefficients]
        for root in roots:
            if root.enclose and (t := root.enclose()).imag.contains(0):
                value = sum(c * t**k for k, c in enumerate(balls)) / (1 + t * t) ** n
                heights[root] = (direction * value).real.mid()
        best = max(heights, key=heights.__getitem__)
        is_at_pi = (direction * ball(p[2 * n]).real).mid() >= heights[best]
    if is_at_pi:
        return p[2 * n]
    return p(best.value) / (1 + best.value**2) ** n
