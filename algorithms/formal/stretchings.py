"""Where two exponents part, and the inner regions that follow from that."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations

from dulac.algorithms.formal.reduction import Fork, Leaf
from dulac.algorithms.formal.splitting import NewField
from dulac.cas_backend.fractional.puiseux import Puiseux
from dulac.cas_backend.numbers.field import Scalar
from dulac.cas_backend.numbers.transfer import are_equal


def parting(a: Leaf, b: Leaf) -> Fork | None:
    """Return the splitting that separates two leaves, if their exponents differ."""
    return next((x for x, y in zip(a.forks, b.forks, strict=False) if x != y), None)


def close_pairs(
    leaves: Sequence[Leaf], rates: Sequence[Puiseux], new_field: NewField
) -> set[Fraction]:
    """Return a scale for each two exponents Q₁ ≠ Q₂ that share their leading term.

    It is the least ρ > 0 at which the leading term of θ(Q₁ − Q₂) is as large as another of its
    terms, or as 1.
    """
    scales = set()
    for (a, first), (b, second) in combinations(zip(leaves, rates, strict=True), 2):
        fork = parting(a, b)
        if fork is None or not fork.level or _lead(first) >= (fork.level, fork.power):
            continue
        one, other = _rivals(first, fork), _rivals(second, fork)
        rivals = {(Fraction(0), Fraction(0))} if fork.power > 0 else set()
        for place in one.keys() | other.keys():
            if (
                place not in one
                or place not in other
                or not are_equal(one[place], other[place], new_field)
            ):
                rivals.add(place)
        if rivals:
            scales.add(min((level - fork.level) / (fork.power - power) for level, power in rivals))
    return scales


def _lead(rate: Puiseux) -> tuple[Fraction, Fraction]:
    level, power, *_ = next(rate.terms(), (0, 0))
    return Fraction(level, rate.ring.small_root), Fraction(power, rate.ring.root)


def _rivals(rate: Puiseux, fork: Fork) -> dict[tuple[Fraction, Fraction], Scalar]:
    """Return the terms that are smaller than the fork's in ε, and larger in t."""
    ring = rate.ring
    return {
        (Fraction(k, ring.small_root), Fraction(power, ring.root)): c
        for k, level in rate.levels.items()
        if k > fork.level * ring.small_root
        for power, _, c in level.below(int(fork.power * ring.root)).terms()
    }
