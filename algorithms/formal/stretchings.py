"""The inner regions that the outer exponents call for: of close pairs, and of secular terms."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import combinations
from math import ceil

from dulac.algorithms.formal.exact import ExactSystem
from dulac.algorithms.formal.polygon import Point
from dulac.algorithms.formal.reduction import Fork, FormalReduction, Leaf, parting
from dulac.algorithms.formal.scales import MARGIN, Scales
from dulac.algorithms.formal.shifted_equation import Operator, leading_place, shifted
from dulac.algorithms.formal.splitting import NewField
from dulac.cas_backend.fractional.puiseux import Puiseux, moved
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.transfer import are_equal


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
        one, other = _competing_terms(first, fork), _competing_terms(second, fork)
        competing = {(Fraction(0), Fraction(0))} if fork.power > 0 else set()
        for place in one.keys() | other.keys():
            if (
                place not in one
                or place not in other
                or not are_equal(one[place], other[place], new_field)
            ):
                competing.add(place)
        if competing:
            scales.add(
                min((level - fork.level) / (fork.power - power) for level, power in competing)
            )
    return scales


def _lead(rate: Puiseux) -> tuple[Fraction, Fraction]:
    level, power, *_ = next(rate.terms(), (0, 0))
    return Fraction(level, rate.ring.small_root), Fraction(power, rate.ring.root)


def _competing_terms(rate: Puiseux, fork: Fork) -> dict[tuple[Fraction, Fraction], Scalar]:
    """Return the terms that are smaller than the fork's in ε, and larger in t."""
    ring = rate.ring
    return {
        (Fraction(k, ring.small_root), Fraction(power, ring.root)): c
        for k, level in rate.levels.items()
        if k > fork.level * ring.small_root
        for power, _, c in level.below(int(fork.power * ring.root)).terms()
    }


def has_pole_in_t(series: Puiseux) -> bool:
    return any(level.low < 0 for level in series.levels.values())


def secular_scales(
    system: ExactSystem, scales: Scales, reduction: FormalReduction, rates: Sequence[Puiseux]
) -> set[Fraction]:
    """Return, for each exponent with a pole in t, the least ρ at which a secular term reaches 1.

    That is a term εᵃ·tᵇ of θF/F with a > 0 > b, whose exponential the outer solutions expand.
    Where exponents have poles in ε, one that goes on to overtake θQ is left to that corner.
    """
    orders = system.degrees(system.equation)[1] + 1
    if not all(map(system.is_polynomial_in_small, system.equation)):
        orders += MARGIN
    steepest = scales.exponential_orders(Fraction(0))[-1]
    orders += ceil(system.size * steepest)
    given = replace(reduction.graph.systems[0].ring, orders=orders)
    equation = system.expanded([system.equation], given, Fraction(0))
    found = set()
    for leaf, rate in zip(reduction.leaves, rates, strict=True):
        if not has_pole_in_t(rate):
            continue
        ring = replace(rate.ring, orders=orders)
        terms = _secular_terms(moved(equation, ring)[0], rate.moved_to(ring), reduction.forks(leaf))
        if not (first := min(((a / -b, -b) for a, b in terms), default=None)):
            continue
        scale, pole = first
        own = [
            (Fraction(k, ring.small_root), Fraction(level.low, ring.root))
            for k, level in rate.levels.items()
        ]
        if steepest and all(pole > -b for _, b in own):
            continue
        # Beyond a corner of this exponent, its outer terms say nothing.
        if max(-a - scale * b for a, b in own) in scales.exponential_orders(scale):
            found.add(scale)
    return found


def _secular_terms(equation: Operator, rate: Puiseux, forks: Sequence[Fork]) -> Iterator[Point]:
    """Yield the exponents of the terms of θF/F − rate that have a pole in t.

    The m solutions with this rate obey θᵐ + c₁·θᵐ⁻¹ + … + cₘ, where cⱼ is of the size of the
    j-th power of those terms.
    """
    ring, multiplicity = rate.ring, len(equation) - 1 - len(forks)
    first, _ = leading_place(equation[-1], forks)
    *lower, top = (
        a.without(range(a.low, first)) for a in shifted(equation, rate)[: multiplicity + 1]
    )
    inverse = top.inverse()
    for j, coefficient in enumerate(reversed(lower), 1):
        for k, level in (coefficient * inverse).truncated(ring.depth).levels.items():
            if k > 0 and level.below(0):
                yield Fraction(k, j * ring.small_root), Fraction(level.low, j * ring.root)
