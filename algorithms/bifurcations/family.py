"""A system with the parameters that vary, and the kinds of point that it can have."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dulac.cas_backend.balls import Node, derivative
from dulac.cas_backend.balls.builtins import from_expressions
from dulac.cas_backend.balls.formulas import ONE
from dulac.cas_backend.symbolic import Expr

Array = NDArray[Any]


class Kind(NamedTuple):
    """The conditions that define a point."""

    modes: tuple[str, ...]
    """A "neutral" eigenvalue is 0, or the multiplier 1, and a "chain" is two of them in a Jordan
    block. A "flip" is the multiplier −1. A "pair" lies on the imaginary axis or the unit circle."""
    codimension: int = 1
    degree: int = 1
    """Through this degree, the reduced system has no term that makes the modes grow or decay."""
    discrete: bool | None = False
    """Whether it belongs to maps; None for both."""


KINDS = {
    "fold": Kind(("neutral",), discrete=None),
    "branch": Kind(("neutral",), discrete=None),
    "hopf": Kind(("pair",)),
    "flip": Kind(("flip",), discrete=True),
    "neimark-sacker": Kind(("pair",), discrete=True),
    "cusp": Kind(("neutral",), 2, 2, discrete=None),
    "bogdanov-takens": Kind(("chain",), 2),
    "bautin": Kind(("pair",), 2, 3),
    "fold-hopf": Kind(("neutral", "pair"), 2),
    "double-hopf": Kind(("pair", "pair"), 2),
}


@dataclass(frozen=True)
class Family:
    """x' = f(x, p), or x ↦ f(x, p). A point lists x, then p."""

    states: Sequence[str]
    varied: Sequence[str]
    right_sides: Sequence[Expr]
    period: int = 0
    """For a map, how many of its steps f makes."""

    @property
    def discrete(self) -> bool:
        return self.period > 0

    @property
    def names(self) -> list[str]:
        return [*self.states, *self.varied]

    @cached_property
    def formulas(self) -> list[Node]:
        """For each state, its right side and then the derivatives of that by all `names`."""
        rows = (
            [right, *(derivative(right, {name: ONE}.get) for name in self.names)]
            for right in from_expressions(self.right_sides)
        )
        return [entry for row in rows for entry in row]

    def growth(self, eigenvalues: Array) -> Array:
        """Return numbers that are positive for the unstable modes."""
        return np.abs(eigenvalues) - 1 if self.discrete else np.real(eigenvalues)
