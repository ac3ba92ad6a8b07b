"""Lindstedt's method: the unperturbed oscillation from which `periodic.Continuation` starts."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from dulac.algorithms.local.run import Run
from dulac.algorithms.perturbation.grading import Motion, SmallSystem
from dulac.algorithms.perturbation.modes import harmonics_of, natural_frequencies
from dulac.algorithms.perturbation.periodic import Conditions, Continuation, Harmonics, LinearMap
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers import matrix as matrices
from dulac.cas_backend.numbers.bridge import to_expr
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.lattice import lattice_basis
from dulac.cas_backend.numbers.matrix import Vector
from dulac.cas_backend.numbers.messages import in_message
from dulac.cas_backend.numbers.signs import known_sign
from dulac.cas_backend.poisson.series import SeriesRing
from dulac.cas_backend.spelling import abridged
from dulac.cas_backend.symbolic import Expr, se

RESCALE = (
    "scale the unknowns so that every nonlinear term has the small parameter as a factor, or see "
    "dulac lyapunov and dulac normal-form for series in the amplitude"
)


class NoOscillation(InputError):
    """The unperturbed motion is no sum of undamped oscillations."""


class Orbit(NamedTuple):
    """x = Σ εᵏ·motions[k](τ), where τ' = Σ εᵏ·frequencies[k]."""

    motions: Sequence[Motion]
    frequencies: Sequence[Scalar]


class Oscillator:
    """An autonomous system, linearised at a point for ε = 0."""

    def __init__(self, system: SmallSystem, point: Vector) -> None:
        self.system, self.field = system, system.field
        field = self.field
        self.ring = SeriesRing(field, [], time=system.time)
        algebra = self.ring.algebra
        graded = system.along(self.ring, [*map(algebra.constant, point)], 1)
        self.matrix = system.linear_part(graded, RESCALE)
        rates = [part.get(0, field.zero) for part in graded.unperturbed()]
        self.is_at_rest = not any(rates)
        steady = LinearMap(field, self.matrix, len(point))
        self._drifts = any(steady.unmet(rates))
        self.centre = [a - b for a, b in zip(point, steady.solve(rates), strict=True)]
        self.point = point

    @cached_property
    def natural(self) -> list[Scalar]:
        """The frequencies of the undamped modes. Without any, this refuses."""
        if self._drifts or not (found := natural_frequencies(self.matrix)):
            raise NoOscillation(f"at {self.system.small} = 0 it has no undamped oscillation")
        return found

    def harmonics(self, frequency: Scalar) -> Harmonics:
        return harmonics_of(self.matrix, frequency, self.natural)

    def at_centre(self) -> Motion:
        return [*map(self.ring.algebra.constant, self.centre)]

    def continuation(
        self, harmonics: Harmonics, motion: Motion, side: Conditions, order: int
    ) -> Continuation:
        """Start from a motion of the linearised system, which must be one of the system too."""
        system, rates = self.system, [harmonics.frequency]
        ring = SeriesRing(self.field, [], time=system.time, frequencies=rates)
        graded = system.along_solution(ring, [*map(dict, motion)], order, self.matrix, RESCALE)
        return Continuation(graded, harmonics, side, autonomous=True)

    def through_point(self) -> tuple[Harmonics, Motion]:
        """Return the unperturbed motion from the point, and the harmonics of its frequency."""
        field, small = self.field, self.system.small
        signed = [field.zero, *(w for own in self.natural for w in (own, -own))]
        columns = [
            (w, v)
            for w in signed
            for v in matrices.kernel(matrices.shifted(self.matrix, field.i * w))
        ]
        span = LinearMap(field, matrices.transpose([v for _, v in columns]), len(columns))
        distance = [a - b for a, b in zip(self.point, self.centre, strict=True)]
        if any(span.unmet(distance)):
            raise NoOscillation(f"at {small} = 0 a part of its motion grows or decays")
        shares = [(w, c, v) for (w, v), c in zip(columns, span.solve(distance), strict=True) if c]
        excited = [own for own in self.natural if any(w in (own, -own) for w, _, _ in shares)]
        if len(basis := lattice_basis(excited)) > 1:
            raise InputError(
                f"there is no periodic solution from these initial values: at {small} = 0 they "
                f"excite the frequencies {abridged(' and '.join(map(in_message, excited)))}, which "
                "have no common period. Use dulac average, or "
                "`method='regular'` for a short time"
            )
        first = excited[0] / basis[0]
        harmonics = self.harmonics(basis[0] * (known_sign(first) or 1))
        keys = [int((w / harmonics.frequency).as_rational() or 0) for w, _, _ in shares]
        motions = [[{h: x} if x else {} for x in s[2]] for h, s in zip(keys, shares, strict=True)]
        weights = [c for _, c, _ in shares]
        return harmonics, harmonics.combine([1, *weights], [self.at_centre(), *motions])


def from_initial_values(system: SmallSystem, start: Sequence[Expr], order: int, run: Run) -> Orbit:
    """Return the periodic solution through some values, which may hold ε."""
    small = se.Symbol(system.small)
    columns = [system.coefficients(value, 2 * order) for value in start]
    wanted, rests = matrices.transpose(columns), list[Motion]()
    while (oscillator := Oscillator(system, wanted[len(rests)])).is_at_rest:
        # A small oscillation about an equilibrium p is one of u, where x = p + ε·u.
        if oscillator.natural and len(rests) == order:
            raise NoOscillation(f"it rests at an equilibrium through {small}^{order}")
        pairs = zip(system.unknowns, oscillator.point, strict=True)
        system = system.substituted({x: to_expr(p) + small * se.Symbol(x) for x, p in pairs})
        system = system.substituted({}, 1 / small)
        rests.append(oscillator.at_centre())
    harmonics, motion = oscillator.through_point()
    side = Conditions(lambda x: [*map(harmonics.algebra.at_zero, x)], wanted[len(rests) :])
    found = oscillator.continuation(harmonics, motion, side, order)
    found.reach(order, run)
    return Orbit([*rests, *found.motions][: order + 1], found.frequencies)
