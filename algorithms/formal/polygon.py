"""Newton polygons in ε: of a scalar equation at every scale, and of a system."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import combinations, pairwise
from math import lcm

from dulac.algorithms.formal.block import Block
from dulac.algorithms.formal.precision import Attempt
from dulac.algorithms.formal.shearing import reduce_leading, reduce_rank
from dulac.algorithms.formal.splitting import split_off
from dulac.cas_backend.fractional.laurent import Laurent, PrecisionLost
from dulac.cas_backend.fractional.puiseux import level_of
from dulac.cas_backend.linalg.determinants import characteristic_coefficients
from dulac.cas_backend.numbers.matrix import characteristic_polynomial

Point = tuple[Fraction, Fraction]
"""The exponents (α, β) of a monomial ε^α·t^β."""
Support = Sequence[Sequence[Point]]
"""The monomials of each coefficient aᵢ of Σ aᵢ·θⁱ."""
Pieces = Sequence[tuple[Fraction, Support]]
"""Supports, each with the scale from which it holds. The first holds from 0."""


def edges(heights: Mapping[int, Fraction]) -> list[tuple[Fraction, int, int]]:
    """Return (slope, start, end) along the lower hull of points, with falling slopes as one 0.

    >>> edges({0: Fraction(0), 2: Fraction(3), 3: Fraction(5)})
    [(Fraction(3, 2), 0, 2), (Fraction(2, 1), 2, 3)]
    """
    start = min(heights, key=lambda i: (heights[i], -i))
    found = [(Fraction(0), 0, start)] if start else []
    while start < max(heights):
        later = (i for i in heights if i > start)
        slope, minus_end = min(((heights[i] - heights[start]) / (i - start), -i) for i in later)
        found.append((slope, start, -minus_end))
        start = -minus_end
    return found


def _heights(support: Support, scale: Fraction) -> dict[int, Fraction]:
    return {i: min(a + scale * b for a, b in points) for i, points in enumerate(support) if points}


def exponential_orders(support: Support, scale: Fraction) -> list[Fraction]:
    """Return the n exponential orders where t is of size ε^scale, the lowest first."""
    hull = edges(_heights(support, scale))
    return [slope for slope, start, end in hull for _ in range(start, end)]


def corners(pieces: Pieces) -> list[Fraction]:
    """Return every scale ρ > 0 at which one of the exponential orders bends."""
    rates = []
    ends = [*(start for start, _ in pieces[1:]), None]
    for (start, support), end in zip(pieces, ends, strict=True):
        inside = (s for s in _possible_corners(support) if start < s and (end is None or s < end))
        scales = [start, *sorted(inside)]
        for a, b in pairwise([*scales, end or scales[-1] + 1]):
            near, far = exponential_orders(support, a), exponential_orders(support, b)
            rates.append((a, [(y - x) / (b - a) for x, y in zip(near, far, strict=True)]))
    return [scale for (_, before), (scale, after) in pairwise(rates) if before != after]


def _possible_corners(support: Support) -> set[Fraction]:
    found = {scale for points in support for scale in bends(points)}
    known = [Fraction(0), *sorted(found)]
    # Between these the heights are linear, and the hull changes only where two chords line up.
    for start, end in zip(known, [*known[1:], None], strict=True):
        step = Fraction(1) if end is None else end - start
        chords = {(Fraction(0), Fraction(0))}
        near, far = _heights(support, start), _heights(support, start + step)
        for i, j in combinations(near, 2):
            chords.add(((near[j] - near[i]) / (j - i), (far[j] - far[i]) / (j - i)))
        for (a, b), (c, d) in combinations(chords, 2):
            if a - c != b - d:
                share = (a - c) / (a - c - b + d)
                if share > 0 and (end is None or share < 1):
                    found.add(start + share * step)
    return found


def bends(points: Sequence[Point]) -> set[Fraction]:
    """Return each ρ > 0 at which the least α + ρ·β bends: the sizes ε^ρ of the zeros of a sum.

    The points have distinct β.
    """
    if not points:
        return set()
    steps = lcm(*(b.denominator for _, b in points))
    return {
        slope * steps for slope, _, _ in edges({-int(b * steps): a for a, b in points}) if slope
    }


def epsilon_polynomials(block: Block, attempt: Attempt) -> list[tuple[Fraction, list[Laurent]]]:
    """Return each positive slope ω, the highest first, with its monic polynomial from the top.

    Its roots X are the leading coefficients in θF/F ≈ X/ε^ω. No root is adjoined: only the block
    of the eigenvalue 0 is followed.
    """
    found: list[tuple[Fraction, list[Laurent]]] = []
    while True:
        moves, rank = reduce_rank(block, attempt)
        block = moves[-1][1] if moves else block
        slope = Fraction(rank, block.ring.small_root)
        if found and slope < found[-1][0]:
            del found[-1][1][-block.size :]
        if not rank:
            break
        if not found or slope < found[-1][0]:
            leading = level_of(block.matrix, -rank)
            rows = [{k: x for k, x in enumerate(row) if not x.is_zero} for row in leading]
            found.append((slope, characteristic_coefficients(block.ring, rows)[::-1]))
        moves, pole = reduce_leading(block, -rank, attempt)
        block = moves[-1][1] if moves else block
        constant = characteristic_polynomial(block.coefficient(-rank, -pole))
        nullity = next(k for k, c in enumerate(constant.coefficients) if c)
        if not nullity:
            break
        _, block = split_off(block, -rank, -pole, constant.field.zero, nullity)
    if not all(coefficients[-1] for _, coefficients in found):  # no root is 0
        raise PrecisionLost(terms=1)
    return found
