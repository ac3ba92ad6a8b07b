"""A recursion cut into shares, which workers compute without exchanging anything.

A polynomial takes longer to send than to multiply. So each worker runs every degree on the terms
that its share depends on, and returns only its share: the terms whose *rank*, their degree in a
group of the variables, lies in some range. The highest degrees, where most of the work is, hardly
overlap; the low ones are repeated.

A product never lowers the rank, nor the degree in the other variables. The flow R lowers one of
them only through a term whose equation and monomial lie on different sides, and then by 1 at most.
"""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

from dulac.algorithms.local.dynamics import Degree
from dulac.cas_backend.poisson.conjugation import Conjugation
from dulac.cas_backend.poisson.parts import Part, PartAlgebra


@dataclass(frozen=True)
class Share:
    ranks: range
    groups: Sequence[Sequence[int]]
    """The places of a group's variables. Where conjugation exchanges it with another, the rank is
    the lesser of the two degrees, so that a share is its own image."""
    count: int
    order: int
    step: int
    """A term of R that lowers the rank, or the other degree, raises the degree by at least this."""

    def place(self, exponents: Sequence[int]) -> tuple[int, int]:
        """Return a term's rank, and how far its degree is below the order."""
        rank = min(sum(exponents[k] for k in group) for group in self.groups)
        return rank, self.order - sum(exponents[: self.count])

    def needs(self, exponents: Sequence[int]) -> bool:
        rank, left = self.place(exponents)
        slack = left // self.step
        return self.ranks[0] - left - slack <= rank <= self.ranks[-1] + slack

    def owns(self, exponents: Sequence[int]) -> bool:
        """A lower degree is counted from the middle, so that each share has about as much of it."""
        rank, left = self.place(exponents)
        return rank + left // (2 * len(self.groups)) in self.ranks


def shares_of(
    algebra: PartAlgebra, degrees: Sequence[Degree], order: int, most: int
) -> list[Share]:
    """Cut the work, given the first degrees of W and R. There are no shares if it cannot be cut."""
    flow = [rates for _, rates in degrees]
    if any(part.keys() - {unit} for part, unit in zip(flow[0], algebra.units, strict=False)):
        return []  # a Jordan block mixes all ranks
    count, conjugation = algebra.count, Conjugation.of_flow(algebra, flow[0])
    partners = conjugation.partners if conjugation else range(count)
    group = [k for k, j in enumerate(partners) if k < j] or [*range(count // 2)]
    image = [partners[k] for k in group]
    groups = (tuple(group),) if image == group else (tuple(group), tuple(image))
    lowering = (d for d, row in enumerate(flow) if any(_lowers(algebra, row, g) for g in groups))
    step = next(lowering, len(flow))
    whole = Share(range(order // len(groups) + 1), groups, count, order, step)
    weights = _weights(algebra, degrees, whole)
    return [replace(whole, ranks=ranks) for ranks in even_ranges(weights, most)]


def _weights(algebra: PartAlgebra, degrees: Sequence[Degree], whole: Share) -> list[float]:
    """Estimate the work on each rank of the last degree, from the terms of the two last known.

    The lengths of the coefficients keep their profile, and its peak grows sharper with the degree.
    """
    weights = [0.0] * len(whole.ranks)
    for degree, (change, flow) in [*enumerate(degrees, 1)][-2:]:
        sizes: list[list[int]] = [[] for _ in range(degree // len(whole.groups) + 1)]
        for key, value in (term for part in (*change, *flow) for term in part.items()):
            sizes[whole.place(algebra.exponents(key))[0]].append(value.size)
        longest = max((size for row in sizes for size in row), default=1)
        for rank in whole.ranks:
            row = sizes[rank * len(sizes) // len(weights)]
            weights[rank] += sum((size / longest) ** (whole.order / degree) for size in row)
    return weights if any(weights) else [1.0] * len(weights)


def _lowers(algebra: PartAlgebra, flow: Sequence[Part], group: Sequence[int]) -> bool:
    sides = group, [k for k in range(algebra.count) if k not in group]
    return any(
        not any(algebra.exponents(key)[k] for k in side)
        for side in sides
        for j in side
        for key in flow[j]
    )


def even_ranges(weights: Sequence[float], most: int) -> list[range]:
    """Cut the places of some weights into at most so many ranges of about equal weight."""
    middles = [(a + b) * most for a, b in pairwise(accumulate(weights, initial=0))]
    cuts = {bisect_left(middles, 2 * k * sum(weights)) for k in range(1, most)}
    return [range(a, b) for a, b in pairwise(sorted({0, *cuts, len(weights)}))]


def union(rows: Iterable[Sequence[Part]]) -> list[Part]:
    """Put together the shares of one row."""
    return [{k: v for p in parts for k, v in p.items()} for parts in zip(*rows, strict=True)]
