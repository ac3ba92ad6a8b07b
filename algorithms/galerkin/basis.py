"""Products of Legendre polynomials, orthonormal for the mean over a box."""

from dataclasses import dataclass
from math import comb

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Box:
    """The region y = centre + width·u, with u in [−1, 1]ⁿ."""

    centre: Floats
    width: Floats


class Basis:
    """All products of p_a = √(2a + 1)·L_a with total degree at most `order`, lowest first.

    >>> Basis(2, 2).degrees.tolist()
    [[0, 0], [1, 0], [0, 1], [2, 0], [1, 1], [0, 2]]
    """

    def __init__(self, dimension: int, order: int) -> None:
        self.dimension, self.order = dimension, order
        # _below[j, d] counts the products in the slots from j on whose degree is below d.
        self._below = np.array(
            [
                [comb(d - 1 + slots, slots) for d in range(order + 1)]
                for slots in range(dimension, 0, -1)
            ]
        )
        degrees = np.zeros((1, 0), dtype=np.int64)
        for _ in range(dimension):
            parents, last = ranges(order + 1 - degrees.sum(axis=1))
            degrees = np.column_stack([degrees[parents], last])
        tails = np.cumsum(degrees[:, ::-1], axis=1)[:, ::-1]
        positions = sum(self.offset(slot, tails[:, slot]) for slot in range(dimension))
        self.degrees: Integers = degrees[np.argsort(positions)]

    def __len__(self) -> int:
        return len(self.degrees)

    def offset(self, slot: int, tail_degree: Integers) -> Integers:
        """Return a slot's share in a product's position, given its degree from that slot on."""
        offsets: Integers = self._below[slot, tail_degree]
        return offsets

    def at(self, point: Floats) -> Floats:
        """Evaluate every basis function at a point u."""
        table = legendre(point, self.order)
        values: Floats = table[np.arange(self.dimension), self.degrees].prod(axis=1)
        return values


def legendre(points: Floats, order: int) -> Floats:
    """Return p_0, …, p_order, with one row a point."""
    plain = np.polynomial.legendre.legvander(points, order)
    return np.asarray(plain * np.sqrt(2 * np.arange(order + 1) + 1))


def ranges(counts: Integers) -> tuple[Integers, Integers]:
    """Return all pairs (i, j) with j < counts[i], as two arrays."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
