"""A scalar equation Σ aᵢ·θⁱf = 0 as series, with an exponential factor taken out of f."""

from collections.abc import Sequence
from fractions import Fraction

from dulac.algorithms.formal.reduction import Fork
from dulac.cas_backend.fractional.puiseux import Puiseux

Operator = list[Puiseux]


def shifted(operator: Operator, rate: Puiseux) -> Operator:
    """Put θ + rate for θ."""
    ring = rate.ring
    zero, powers = Puiseux(ring, {}), [[Puiseux.of(ring.one)]]
    for _ in operator[1:]:
        pairs = zip([*powers[-1], zero], [zero, *powers[-1]], strict=True)
        powers.append([Puiseux.sum(ring, (c.theta(), rate * c, lower)) for c, lower in pairs])
    return [
        Puiseux.dot(
            ring, ((a, power[j]) for a, power in zip(operator[j:], powers[j:], strict=True))
        )
        for j in range(len(operator))
    ]


def derivatives(series: Puiseux, rate: Puiseux, count: int) -> list[Puiseux]:
    """Return the first `count` powers of θ + rate, applied to a series."""
    found = [series]
    while len(found) < count:
        found.append(found[-1].theta() + rate * found[-1])
    return found


def leading_place(top: Puiseux, forks: Sequence[Fork]) -> tuple[int, int]:
    """Return the powers of ε and t, in steps, with which a shifted coefficient begins.

    The operator is its `top` coefficient times factors θ − rate. So the coefficient of θᵐ, where
    m solutions share the shift, begins like `top` times the differences from the other rates.
    """
    ring, zero = top.ring, Fraction(0)
    level = sum((fork.level for fork in forks), zero) * ring.small_root
    power = sum((fork.power for fork in forks), zero) * ring.root
    return top.low + int(level), top.level(top.low).low + int(power)
