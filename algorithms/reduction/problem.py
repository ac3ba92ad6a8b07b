"""What is asked near an equilibrium, and what comes of it. `reduce.reduce` goes between them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from dulac.algorithms.local.system import LocalSystem
from dulac.cas_backend.numbers.domain import Domain
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.poisson.series import Series, SeriesRing, settled
from dulac.rewriting.coordinates import CoordinateGraph, Coordinates

if TYPE_CHECKING:
    from dulac.algorithms.manifolds.splitting import Splitting
    from dulac.algorithms.manifolds.sylvester import SylvesterSolver


@dataclass(frozen=True)
class Problem:
    """A normal form or, with `masters`, an invariant manifold, through the order of the system."""

    system: LocalSystem
    """The dynamics and the right-hand sides, over the exact field."""
    point: Sequence[Scalar] = ()
    unfolded: int = 0
    """How many of the last unknowns are parameters."""
    masters: Splitting | None = None
    style: str = "normal"
    """Or "graph", for a manifold."""
    method: str = "carleman"
    """Or "lie"; or "parameters", for a normal form."""
    keep: Sequence[Sequence[int]] = ()
    polar: bool = False
    """Whether there must be conjugate pairs, of which the terms z^(k+1)·z̄^k are then kept."""
    domain_over: Callable[[Field], Domain] | None = None
    """Makes the `domain` from the field. By default it is the field itself, which a manifold needs
    for the method "lie". A forced manifold needs characteristic 0."""
    recipe: Callable[[], Problem] | None = None
    """What a worker receives, since FLINT's polynomials cannot be pickled: it makes the problem."""

    @cached_property
    def domain(self) -> Domain:
        """Where the coefficients of W and R are computed."""
        field = self.system.ring.field
        return self.domain_over(field) if self.domain_over else field


@dataclass(frozen=True)
class Reduction:
    """x = W(y, t) takes the system to y' = R(y, t). The series lie in the problem's domain."""

    ring: SeriesRing
    """That of the variables y, over the exact field. Its field has recorded the divisors."""
    eigenvalues: Sequence[Scalar]
    """The diagonal of the mean linear part of R, exactly."""
    flow: Sequence[Series]
    graph: CoordinateGraph
    """The steps from x to y."""
    keep: Sequence[Sequence[int]] = ()
    """The near-resonances that were kept."""
    slaves: SylvesterSolver | None = None
    """For a manifold. It knows the outer resonances."""
    mapping: Coordinates | None = None
    """W, if workers have composed it already."""

    def transformation(self) -> Coordinates:
        """Return W."""
        return self.mapping or self.graph.transformation(self.flow[0].ring.generators())

    def inverse(self, unknowns: Sequence[str], point: Sequence[Scalar]) -> Coordinates:
        """Return y as series in the distances from the point, which take the unknowns' names."""
        distances = self.flow[0].ring.with_variables(unknowns).generators()
        return self.graph.inverse([x + value for x, value in zip(distances, point, strict=True)])

    def lifted(self, vector: Coordinates) -> Coordinates:
        """Return series of the domain as the exact ones that stand for them, fit to be printed."""
        return settled(series.lifted(self.ring) for series in vector)
