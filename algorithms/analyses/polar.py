"""A flow in conjugate pairs z = r·exp(iθ), z̄ = r·exp(−iθ)."""

from collections.abc import Sequence

from dulac.algorithms.local.dynamics import FLOW, Dynamics
from dulac.algorithms.local.resonance import conjugate_partner
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.elementary import power
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.messages import in_message
from dulac.cas_backend.numbers.signs import conjugate
from dulac.cas_backend.numbers.unit_circle import argument
from dulac.cas_backend.poisson.series import Series, SeriesRing, settled
from dulac.cas_backend.spelling import abridged


def conjugate_pairs(eigenvalues: Sequence[Scalar]) -> list[tuple[int, int]]:
    """Return the places of the non-real conjugate pairs. May raise `SignNeeded`."""
    pairs = []
    for index, value in enumerate(eigenvalues):
        if conjugate(value) != value:
            partner = conjugate_partner(eigenvalues, index)
            if partner is not None and partner > index:
                pairs.append((index, partner))
    return pairs


def with_damped_pairs(
    keep: Sequence[Sequence[int]], eigenvalues: Sequence[Scalar], dynamics: Dynamics = FLOW
) -> list[Sequence[int]]:
    """Add the near-resonances that keep z^(k+1)·z̄^k of the pairs that grow or decay."""
    pairs = conjugate_pairs(eigenvalues)
    if not pairs:
        shown = ", ".join(map(in_message, eigenvalues))
        raise InputError(
            "`polar=` needs a pair of complex conjugate eigenvalues, but they are "
            f"{abridged(shown, 300)}; leave it out"
        )
    damped = (pair for pair in pairs if dynamics.growth(eigenvalues[pair[0]]))
    vectors = ([int(k in pair) for k in range(len(eigenvalues))] for pair in damped)
    return [*keep, *(vector for vector in vectors if vector not in keep)]


def to_polar(
    flow: Sequence[Series],
    pairs: Sequence[tuple[int, int]],
    radii: Sequence[str],
    angles: Sequence[str],
    dynamics: Dynamics = FLOW,
) -> tuple[list[Series], list[Series], dict[str, Series]]:
    """Return r' and θ' for each pair, and the equations of the other variables by name.

    Where pairs resonate with each other or with the forcing, θ' may hold 1/r. For a map, they
    are the next r, and the angle that is added to θ.
    """
    source = flow[0].ring
    field = source.field
    others = [k for k in range(len(flow)) if not any(k in pair for pair in pairs)]
    ring = SeriesRing(
        field,
        [*radii, *(source.variables[k] for k in others)],
        angles=dict.fromkeys(angles, field.zero),
        time=source.time,
        frequencies=source.frequencies,
        flat=False,
        order=source.order if dynamics.is_discrete else None,
    )
    algebra = ring.algebra

    def rewritten(series: Series, offset: int = 0) -> Series:
        blocks = {}
        for m, harmonic, value in series.terms():
            powers = [*(m[i] + m[j] for i, j in pairs), *(m[k] for k in others)]
            blocks[algebra.key([*powers, *(m[i] - m[j] for i, j in pairs), *harmonic]) + offset] = (
                value
            )
        return ring.from_blocks(blocks)

    radial, angular = [], []
    for k, (i, j) in enumerate(pairs):
        radius, angle = algebra.units[k], algebra.units[algebra.count + k]
        if dynamics.is_discrete:
            ratios = rewritten(flow[i], -angle - radius), rewritten(flow[j], angle - radius)
            stretch, rotation = _modulus_and_argument(*ratios, source.order or 1)
            radial.append(ring.generators()[k] * stretch)
            angular.append(rotation)
            continue
        # In decimals, a sum that cancels is told from 0 by the size of its terms.
        own = rewritten(flow[i], -angle)
        radial.append(settled([own + rewritten(flow[j], angle), own])[0] / 2)
        own = rewritten(flow[i], -angle - radius)
        angular.append(settled([own - rewritten(flow[j], angle - radius), own])[0] / (2 * field.i))
    return radial, angular, {source.variables[k]: rewritten(flow[k]) for k in others}


def _modulus_and_argument(ratio: Series, barred: Series, order: int) -> tuple[Series, Series]:
    """Return those of the next z over z, from that ratio and its conjugate, below a degree."""
    ring = ratio.ring
    if ratio.part(0).keys() != {0}:
        raise InputError("`polar=` needs pairs that are in no Jordan block; leave it out")
    value, conjugated = ratio.part(0)[0], barred.part(0)[0]
    up, down = (
        (Series(ring, {**series.parts, 0: {}}, order - 1) / start + 1).log()
        for series, start in ((ratio, value), (barred, conjugated))
    )
    modulus = power(value * conjugated, ring.field(1) / 2)
    rotation = (up - down) / (2 * ring.field.i) + argument(value / modulus)
    return (((up + down) / 2).exp() * modulus).cancelled(), rotation.cancelled()
