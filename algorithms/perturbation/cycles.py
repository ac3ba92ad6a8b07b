"""Limit cycles of a weakly nonlinear oscillator, by Lindstedt's method.

The amplitudes of x₀ are left as letters until some degree is obstructed. The cycles are the simple
real zeros of that obstruction, and it is as many degrees later that each x_k has its amplitudes.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from dulac.algorithms.local.run import Run
from dulac.algorithms.perturbation.grading import Motion
from dulac.algorithms.perturbation.lindstedt import Orbit, Oscillator
from dulac.algorithms.perturbation.periodic import LONGEST_LAG, Conditions, Harmonics
from dulac.algorithms.perturbation.zeros import real_roots, real_zeros, value_at
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers import matrix as matrices
from dulac.cas_backend.numbers.derivation import monomials
from dulac.cas_backend.numbers.elimination import polynomial_in
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.matrix import Vector
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.radicals import principal_root
from dulac.cas_backend.numbers.signs import assume_positive, known_sign


@dataclass(frozen=True)
class LimitCycle:
    """A zero of the first obstruction."""

    family: CycleFamily
    square: Scalar
    """Of the amplitude of the reference unknown's first harmonic."""
    others: Vector
    """The remaining amplitudes of the family."""
    is_simple: bool

    def _motion(self) -> Motion:
        return self.family.motion([principal_root(self.square, 2), *self.others])

    def start(self) -> Vector:
        """Return the unknowns at τ = 0, for ε = 0."""
        return [*map(self.family.harmonics.algebra.at_zero, self._motion())]

    def orbit(self, order: int, run: Run) -> Orbit:
        family = self.family
        if known_sign(self.square) is None:
            assume_positive(self.square)
        found = family.oscillator.continuation(
            family.harmonics, self._motion(), family.side, order + LONGEST_LAG
        )
        found.reach(order, run, settle=family.lag)
        return Orbit(found.motions[: order + 1], found.frequencies[: order + 1])


class CycleFamily:
    """The unperturbed motions of one period, with a maximum of the reference unknown at τ = 0.

    That is the first unknown which takes part in the mode.
    """

    def __init__(self, oscillator: Oscillator, harmonics: Harmonics) -> None:
        self.oscillator, self.harmonics, self.lag = oscillator, harmonics, 0
        cosine, sine, *others = self._real_kernel()
        self.reference = next(k for k, part in enumerate(cosine) if part)
        self.side = Conditions(self._slope)
        self._basis = [
            harmonics.combine([1, -self._slope(motion)[0]], [motion, sine])
            for motion in (cosine, *others)
        ]

    def _slope(self, motion: Motion) -> Vector:
        algebra = self.harmonics.algebra
        return [algebra.at_zero(algebra.by_angle(motion[self.reference]))]

    def _real_kernel(self) -> Iterator[Motion]:
        """Yield a real basis. The first two have cos τ and sin τ as their first entries."""
        harmonics, half = self.harmonics, self.harmonics.field(Fraction(1, 2))
        for h in (h for h in harmonics.resonant if h >= 0):
            rows = (matrices.row_reduce(harmonics.at(k).kernel)[0] for k in (h, -h))
            for up, down in zip(*rows, strict=True):
                pair = [[{k: x} if x else {} for x in v] for k, v in ((h, up), (-h, down))]
                yield harmonics.combine([half, half], pair)
                if h:
                    yield harmonics.combine([half / half.field.i, half * half.field.i], pair)

    def motion(self, amplitudes: Vector) -> Motion:
        return self.harmonics.combine([1, *amplitudes], [self.oscillator.at_centre(), *self._basis])

    def cycles(self) -> list[LimitCycle] | None:
        """Return the cycles; None if no amplitude is obstructed."""
        field = self.harmonics.field
        names = [f"_amplitude{k}" for k in range(len(self._basis))]
        letters = [*map(field.parameter, names)]
        with field.unrecorded():
            found = self.oscillator.continuation(
                self.harmonics, self.motion(letters), self.side, LONGEST_LAG
            )
            for self.lag in range(1, LONGEST_LAG + 1):
                if unmet := [value for value in found.step() if value]:
                    if len(names) == 1:
                        return self._of_one(unmet[0])
                    names.insert(1, "_frequency")
                    return self._of_several(found.secular(field.parameter(names[1])), names)
        return None

    def _of_one(self, obstruction: Scalar) -> list[LimitCycle]:
        """The sign of the amplitude is a choice of phase, so the equation is in its square."""
        field = obstruction.field
        terms = monomials(obstruction, field.parameter("_amplitude0").generators())
        powers = range(min(terms)[0], max(terms)[0] + 1, 2)
        polynomial = Polynomial(field, [terms.get((k,), field.zero) for k in powers])
        roots = real_roots(polynomial, positive=True)
        return [LimitCycle(self, root.value, [], root.multiplicity == 1) for root in roots]

    def _of_several(self, unmet: Vector, names: Sequence[str]) -> list[LimitCycle]:
        """The second name is that of ω_k, since any pivot to eliminate it could vanish."""
        # The system is real, so each equation's parts with and without i vanish by themselves.
        unit = unmet[0].field.i.generators()
        equations = [half for value in unmet for half in monomials(value, unit).values()]
        letters = [*map(unmet[0].field.parameter, names)]
        slopes = [
            [polynomial_in(e, name).derivative()(x) for name, x in zip(names, letters, strict=True)]
            for e in equations
        ]
        points: list[Vector] = []
        for point in real_zeros(equations, names, letters[:1]):
            if point not in points and principal_root(point[0] * point[0], 2) == point[0]:
                points.append(point)
        jacobians = (
            [[value_at(x, names, point) for x in row] for row in slopes] for point in points
        )
        return [
            LimitCycle(self, first * first, others, not matrices.kernel(jacobian))
            for (first, _, *others), jacobian in zip(points, jacobians, strict=True)
        ]


def limit_cycles(oscillator: Oscillator) -> list[LimitCycle]:
    """Return the cycles that continue the oscillations of each mode, or refuse."""
    each = [CycleFamily(oscillator, oscillator.harmonics(w)).cycles() for w in oscillator.natural]
    if found := [cycle for cycles in each for cycle in cycles or ()]:
        return found
    small = oscillator.system.small
    if None in each:
        raise InputError(
            f"there is no limit cycle: through {small}^{LONGEST_LAG}, oscillations of every "
            "amplitude are periodic. Choose one by its initial values, as in "
            f"`init='{oscillator.system.unknowns[0]}=A'`"
        )
    raise InputError(
        f"no isolated periodic solution was found for small {small}; use dulac average for the "
        "slow change of the amplitude"
    )
