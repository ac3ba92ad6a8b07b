"""The Lyapunov coefficients and the limit cycle of a normal form z' = z·g(z·z̄, μ).

The variables are z, z̄ and, if a parameter is unfolded, μ. With r = |z|, r' = r·Re g and θ' = Im g.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from dulac.algorithms.analyses.ranges import squared_half_range
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.signs import imaginary_part, real_part
from dulac.cas_backend.poisson.composition import compose
from dulac.cas_backend.poisson.series import Series


@dataclass(frozen=True)
class Amplitude:
    """Half the range of an unknown on the cycle: √square·r^power + …."""

    square: Scalar
    power: int


@dataclass(frozen=True)
class HopfCycle:
    """The first terms of the cycle on which r^(2·rank) = slope·μ."""

    rank: int
    """The number of the first Lyapunov coefficient that is not zero."""
    slope: Scalar
    detuning: tuple[Scalar, int]
    """(d, p): the frequency is ω + d·rᵖ."""
    amplitudes: list[Amplitude | None]
    """None where the range has no closed form; see `squared_half_range`."""


class HopfForm:
    """Reads the equation of z."""

    def __init__(self, flow: Series) -> None:
        self.ring, self.zero = flow.ring, flow.ring.field.zero
        assert self.ring.order is not None
        self._g = {(m[1], sum(m[2:])): value for m, _, value in flow.terms()}
        values = [self._g.get((k, 0), self.zero) for k in range(1, (self.ring.order + 1) // 2)]
        self.frequency = imaginary_part(self._g[0, 0])
        self.coefficients = [real_part(value) for value in values]
        self.imaginary = [imaginary_part(value) for value in values]
        self.crossing = self._g.get((0, 1), self.zero)
        """dλ/dμ, along the equilibrium."""
        self.rank = next((k for k, value in enumerate(self.coefficients, 1) if value), None)

    def cycle(self, embedding: Sequence[Series]) -> HopfCycle | None:
        """Return the cycle that is born, unless no coefficient or no crossing decides it."""
        rank, speed = self.rank, real_part(self.crossing)
        if rank is None or not speed:
            return None
        slope = -speed / self.coefficients[rank - 1]
        shifts = self.imaginary[:rank]
        shifts[-1] += imaginary_part(self.crossing) / slope
        detuning = next(((d, 2 * k) for k, d in enumerate(shifts, 1) if d), (self.zero, 2 * rank))
        on_cycle = cache(lambda: self._on_cycle(speed))
        amplitudes = []
        for series in embedding:
            # On the cycle μ has degree 2 or more, so it plays no part in the first two degrees.
            harmonics = _lowest_harmonics(series.truncated(2)) or _lowest_harmonics(
                *compose([series], on_cycle())
            )
            amplitudes.append(self._amplitude(harmonics))
        return HopfCycle(rank, slope, detuning, amplitudes)

    def _amplitude(self, harmonics: dict[tuple[int, int], Scalar]) -> Amplitude | None:
        if not harmonics:
            return Amplitude(self.zero, 1)
        square = squared_half_range({a - b: value for (a, b), value in harmonics.items()})
        return None if square is None else Amplitude(square, sum(next(iter(harmonics))))

    def _on_cycle(self, speed: Scalar) -> list[Series]:
        """Return z, z̄ and the μ(z·z̄) that solves Re g = 0."""
        ring = self.ring
        z, barred, _ = ring.generators()
        terms = self._g.items()
        growth = ring.from_blocks(
            {ring.algebra.key((k, k, j)): real_part(c) for (k, j), c in terms}
        )
        parameter = ring.constant(0)
        for _ in self.coefficients:
            parameter = (
                parameter - compose([growth], [z, barred, parameter])[0] / speed
            ).cancelled()
        return [z, barred, parameter]


def _lowest_harmonics(series: Series) -> dict[tuple[int, int], Scalar]:
    """Return the oscillating terms zᵃ·z̄ᵇ of the lowest degree that has any."""
    harmonics = {(a, b): c for (a, b, j), _, c in series.terms() if a != b and not j}
    lowest = min(map(sum, harmonics), default=0)
    return {powers: value for powers, value in harmonics.items() if sum(powers) == lowest}
