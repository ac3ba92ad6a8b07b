"""Averaging H = H₀(J) + ε·H₁(θ, J, t) + …, by one Lie series.

The true variables are the mean ones after the time-one flow of χ = Σ εᵏ·χ_k, and K = exp(ad χ)·H.
Degree k of K is what the lower χ give, less ω·∂χ_k/∂θ. The actions are parameters of the field.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from dulac.algorithms.averaging.kepler import KeplerRing, NoClosedForm
from dulac.algorithms.averaging.means import Split
from dulac.algorithms.hamiltonian.brackets import Pairs, flow, lie_transform
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.poisson.series import Series

_ENERGY = "minus energy"
"""The momentum of the time, so that a forced Hamiltonian is a constant one. No user's name."""


@dataclass(frozen=True)
class MeanHamiltonian:
    """K, the χ_k with their powers of ε, and what the flow adds to each coordinate and momentum."""

    hamiltonian: Series
    generators: list[Series]
    shifts: list[Series]


def averaged(
    hamiltonian: Series, pairs: Pairs, split: Split, report: Callable[[int, int], None]
) -> MeanHamiltonian:
    """Return K through the ring's order. On an orbit, a last χ past the first is not sought."""
    ring, names = hamiltonian.ring, [name for pair in pairs for name in pair]
    order, means, generators = ring.order or 0, [hamiltonian.homogeneous(0)], list[Series]()
    if ring.frequencies:
        hamiltonian, pairs = (
            hamiltonian + ring.field.parameter(_ENERGY),
            [*pairs, (ring.time, _ENERGY)],
        )
    for k in range(1, order + 1):
        known = lie_transform(hamiltonian.truncated(k), ring.sum(generators), pairs).homogeneous(k)
        if isinstance(ring, KeplerRing) and k == order > 1:
            means.append(ring.mean(known))
        else:
            generator, mean = split(known)
            generators.append(generator)
            means.append(mean)
        report(k, order)
    shifts = flow(ring.sum(generators).truncated(len(generators)), pairs)
    return MeanHamiltonian(ring.sum(means), generators, [shifts[name] for name in names])


def over_orbit(ring: KeplerRing, rates: Sequence[Scalar]) -> Split:
    """Solve the homological equation in closed form, given the rates of the angles after f."""
    own = [*ring.angles].index(ring.anomaly) - 1
    others = [ring.field.zero, *(ring.field.zero if k == own else w for k, w in enumerate(rates))]

    def split(known: Series) -> tuple[Series, Series]:
        periodic, mean = ring.integral(known)
        if any(ring.algebra.angular_derivative(part, others) for part in periodic.parts.values()):
            raise NoClosedForm(
                f"the perturbation holds another angle than {ring.anomaly} that moves at order 0; "
                f"give its rate a factor {ring.variables[0]}"
            )
        return (periodic / rates[own]).cancelled(), mean

    return split
