"""The inner regions that the outer exponents call for: of close pairs, and of secular terms."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import combinations
from math import ceil

from dulac.algorithms.formal.exact import ExactSystem
from dulac.algorithms.formal.reduction import Fork, Leaf, Reduction, parting
from dulac.algorithms.formal.scales import MARGIN, Scales
from dulac.algorithms.formal.shifted_equation import Operator, leading_place, shifted
from dulac.algorithms.formal.splitting import NewField
from dulac.cas_backend.fractional.puiseux import Puiseux
from dulac.cas_backend.numbers.field import Scalar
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


def secular_scales(
    system: ExactSystem, scales: Scales, reduction: Reduction, rates: Sequence[Puiseux]
) -> set[Fraction]:
    """Return, for each exponent with a pole in t, the least ρ at which a secular term reaches 1.

    That is a term εᵃ·tᵇ of θF/F with a > 0 > b, which the outer solutions expand in powers. If b is
    below every power of t in θQ, the term goes on to overtake θQ, and has its corner instead.
    """
    found = set()
    depth = system.degrees(system.equation)[1] + 1
    if not all(map(system.is_polynomial_in_small, system.equation)):
        depth += MARGIN
    for leaf, rate in zip(reduction.leaves, rates, strict=True):
        if not has_pole_in_t(rate):
            continue
        ring = replace(
            rate.ring, orders=depth + system.size * ceil(-rate.low / rate.ring.small_root)
        )
        given = replace(reduction.graph.systems[0].ring, orders=ring.orders)
        equation = [
            a.moved_to(ring) for a in system.expanded([system.equation], given, Fraction(0))[0]
        ]
        terms = [
            (Fraction(k, ring.small_root), Fraction(level.low, ring.root))
            for k, level in rate.levels.items()
        ]
        pole = min(level.low for level in rate.levels.values())
        secular = _secular_terms(equation, rate.moved_to(ring), reduction.forks(leaf), pole)
        if (scale := min(secular, default=None)) is not None:
            # Beyond a corner of this exponent, its outer terms say nothing.
            order = max(-a - scale * b for a, b in terms)
            if order in scales.exponential_orders(scale):
                found.add(scale)
    return found


def has_pole_in_t(rate: Puiseux) -> bool:
    return any(level.low < 0 for level in rate.levels.values())


def _secular_terms(
    equation: Operator, rate: Puiseux, forks: Sequence[Fork], pole: int
) -> Iterator[Fraction]:
    """Yield the scales at which the terms of θF/F − rate, from t^pole on, reach 1.

    The m solutions with this rate obey θᵐ + c₁·θᵐ⁻¹ + … + cₘ, where cⱼ is of the size of the
    j-th power of their secular terms.
    """
    ring, multiplicity = rate.ring, len(equation) - 1 - len(forks)
    first, _ = leading_place(equation[-1], forks)
    operator = [a.without(range(a.low, first)) for a in shifted(equation, rate)[: multiplicity + 1]]
    scale = operator[-1].inverse()
    for j, coefficient in enumerate(reversed(operator[:-1]), 1):
        ratio = (coefficient * scale).truncated(ring.depth)
        for k, level in ratio.levels.items():
            # A level with a higher pole belongs to a corner.
            if k > 0 and level.low >= j * pole and level.below(0):
                yield Fraction(k * ring.root, -level.low * ring.small_root)
            elif k > 0 and not level and level.order < 0:
                raise ring.lacking(-level.order)
