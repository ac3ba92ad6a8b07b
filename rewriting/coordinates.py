"""Changes of coordinates near an equilibrium, as steps of the transformation graph.

Their values are vectors of Poisson series. `pull_back` gives the old coordinates from the new,
and `push_forward` the new from the old.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.matrix import Matrix
from dulac.cas_backend.poisson.composition import apply_matrix, compose, solve_near_identity
from dulac.cas_backend.poisson.series import Series
from dulac.rewriting.graph import TransformationGraph

Coordinates = Sequence[Series]


@dataclass(frozen=True)
class Shift:
    """old = point + new."""

    point: Sequence[Scalar]
    name: ClassVar[str] = "shift"

    def pull_back(self, value: Coordinates) -> Coordinates:
        return [series + offset for series, offset in zip(value, self.point, strict=True)]

    def push_forward(self, value: Coordinates) -> Coordinates:
        return [series - offset for series, offset in zip(value, self.point, strict=True)]


@dataclass(frozen=True)
class LinearChange:
    """old = matrix·new."""

    matrix: Matrix
    inverse: Matrix
    name: ClassVar[str] = "linear change"

    def pull_back(self, value: Coordinates) -> Coordinates:
        return apply_matrix(self.matrix, value)

    def push_forward(self, value: Coordinates) -> Coordinates:
        return apply_matrix(self.inverse, value)


@dataclass(frozen=True)
class NearIdentityMap:
    """old = series(new), whose linear part is upper triangular with a unit diagonal."""

    series: Coordinates
    order: int
    name: ClassVar[str] = "near-identity map"

    def pull_back(self, value: Coordinates) -> Coordinates:
        return _substituted(self.series, value)

    def push_forward(self, value: Coordinates) -> Coordinates:
        return solve_near_identity(self.series, value, self.order)


@dataclass(frozen=True)
class Embedding:
    """old = series(new), on an invariant manifold. The new coordinates may be fewer."""

    series: Coordinates
    name: ClassVar[str] = "embedding"

    def pull_back(self, value: Coordinates) -> Coordinates:
        return _substituted(self.series, value)

    def push_forward(self, value: Coordinates) -> Coordinates:
        raise NotImplementedError("an embedding has no inverse off its manifold")


def _substituted(series: Coordinates, value: Coordinates) -> Coordinates:
    ring = series[0].ring
    if value[0].ring is ring and list(value) == ring.generators():
        return series
    return compose(series, value)


_Change = Shift | LinearChange | NearIdentityMap | Embedding


class CoordinateGraph(TransformationGraph[str, Coordinates]):
    """A chain of coordinate changes, which begins by moving a point to the origin.

    A node is a few words on the system there. A chain is its own only path, so composing all of
    it needs no search, and does not load networkx.
    """

    def __init__(self, point: Sequence[Scalar] = ()) -> None:
        super().__init__("as given")
        self._steps: list[_Change] = []
        if any(point):
            self.append(Shift(point), "equilibrium at the origin")

    def append(self, step: _Change, system: str) -> None:
        self.add(len(self.edges), step, system)
        self._steps.append(step)

    def transformation(self, variables: Coordinates) -> Coordinates:
        """Return the given coordinates, where the last ones are `variables`."""
        for step in reversed(self._steps):
            variables = step.pull_back(variables)
        return variables

    def inverse(self, given: Coordinates) -> Coordinates:
        """Return the last coordinates, where the first ones are `given`."""
        for step in self._steps:
            given = step.push_forward(given)
        return given
