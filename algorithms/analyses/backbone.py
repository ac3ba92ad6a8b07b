"""The frequency of a mode as a series in half the range of one unknown."""

from collections.abc import Sequence

from dulac.cas_backend.numbers.signs import is_real
from dulac.cas_backend.poisson.composition import compose, solve_near_identity
from dulac.cas_backend.poisson.series import Series, SeriesRing, settled


def first_in_mode(embedding: Sequence[Series]) -> int | None:
    """Return the place of the first unknown that moves with the first two variables.

    None unless it is the real part of the first, as it is for a pair of a real system.
    """
    algebra = embedding[0].ring.algebra
    for place, series in enumerate(embedding):
        linear = algebra.blocks(series.part(1))
        weights = [linear.get(unit, algebra.field.zero) for unit in algebra.units[:2]]
        if any(weights):
            return None if any(2 * weight - 1 for weight in weights) else place
    return None


def backbone(unknown: Series, flow: Sequence[Series], amplitude: str) -> Series | None:
    """Return θ' in A, half the range of an unknown over the circle z = r·exp(iθ).

    The variables are z, z̄ and then parameters, and the unknown is r·cos θ to first order. Its
    maximum is a series in r, and its minimum is the same series at −r. So A is the odd part.
    None if θ' depends on θ or on the time.
    """
    source, order = unknown.ring, unknown.order or 0
    field, (z, barred, *_) = source.field, source.generators()
    if source.frequencies or any(m[0] - m[1] != 1 for m, _, _ in flow[0].terms()):
        return None
    ring = SeriesRing(field, [amplitude, *source.variables[2:]], order=order, flat=False)
    r, *parameters = ring.generators()

    def over_r(series: Series) -> Series:
        unit = ring.algebra.units[0]
        parts = {d - 1: {k - unit: x for k, x in p.items()} for d, p in series.parts.items()}
        return Series(ring, parts, order - 1)

    def on_circle(series: Series, angle: Series) -> Series:
        phase = (angle * field.i).polynomial().truncated(order)
        return compose([series], [r * phase.exp(), r * (-phase).exp(), *parameters])[0]

    slope = (
        z * unknown.derivative(source.variables[0])
        - barred * unknown.derivative(source.variables[1])
    ) * field.i
    angle = ring.constant(0)
    for _ in range(order // 2):  # the slope is −r·θ + …, and an error in θ enters A squared
        angle = (angle + over_r(on_circle(slope, angle))).cancelled()
    odd = {ring.algebra.key(m): x for m, _, x in on_circle(unknown, angle).terms() if m[0] % 2}
    half_range = ring.from_blocks(odd | {ring.algebra.units[0]: field.one}, order)
    radius = solve_near_identity([half_range, *parameters], ring.generators(), order)
    frequency = over_r(compose([flow[0] - flow[1]], [r, r, *parameters])[0]) / (2 * field.i)
    (found,) = settled([compose([frequency], radius)[0].cancelled()])
    return None if any(is_real(x) is False for x in found.coefficients()) else found
