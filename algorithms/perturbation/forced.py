"""A periodically forced system: its periodic solution, and the Jacobian matrix along that."""

from dataclasses import replace
from functools import cached_property

from dulac.algorithms.perturbation.grading import Degrees, Motion, SmallSystem
from dulac.algorithms.perturbation.modes import harmonics_of, natural_frequencies
from dulac.algorithms.perturbation.periodic import (
    LONGEST_LAG,
    Conditions,
    Continuation,
    Harmonics,
    Obstructed,
)
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.bridge import to_expr, to_scalar
from dulac.cas_backend.numbers.matrix import Vector
from dulac.cas_backend.numbers.messages import in_message
from dulac.cas_backend.poisson.harmonics import find_frequencies
from dulac.cas_backend.poisson.series import SeriesRing
from dulac.cas_backend.principal import derivative
from dulac.cas_backend.spelling import abridged
from dulac.cas_backend.symbolic import Expr, names_in, se

_ADVICE = "give the forcing the small parameter as a factor, and the equilibrium with `at=`"


class Forced:
    """A system whose time is multiplied by `stretch`, so that ε does not change its period."""

    def __init__(self, system: SmallSystem, point: Vector) -> None:
        self.system, frequency, self.stretch = _with_fixed_period(system)
        system, field = self.system, system.field
        self.frequency = to_scalar(field, frequency)
        self.ring = SeriesRing(field, [], time=system.time, frequencies=[self.frequency])
        self._point = [*map(self.ring.algebra.constant, point)]
        graded = system.along(self.ring, self._point, 1)
        self._rates, self.matrix = graded.unperturbed(), system.linear_part(graded, _ADVICE)
        self.natural = natural_frequencies(self.matrix)

    def linearised(self, order: int) -> tuple[list[Motion] | None, list[list[Motion]]]:
        """Return the degrees of the periodic solution, and those of the Jacobian matrix.

        A linear system needs no solution, and may have none.
        """
        system, size, most = self.system, len(self.matrix), order + LONGEST_LAG
        rights = [system.without_poles(right, most) for right in system.right_sides]
        slopes = [derivative(right, se.Symbol(x)) for right in rights for x in system.unknowns]
        motions = None
        if any(names_in(slope).intersection(system.unknowns) for slope in slopes):
            try:
                motions = self.periodic(order)
            except Obstructed as error:
                raise InputError(
                    f"no periodic solution continues the equilibrium: at {system.small}^"
                    f"{error.degree} the forcing is resonant, or the mean drifts. Give another "
                    "point with `at=`, or use dulac average"
                ) from None
        rest: Motion = [{}] * size
        first, *later = motions or [self._point, *[rest] * order]
        graded = system.along(self.ring, [dict(part) for part in first], order, slopes)
        degrees = Degrees(graded.circuit, graded.more)
        entries = [[form.constant for form in graded.more]]
        entries += [degrees.complete(degrees.inputs([*map(dict, motion)])) for motion in later]
        return motions, [[row[k : k + size] for k in range(0, size**2, size)] for row in entries]

    @cached_property
    def harmonics(self) -> Harmonics:
        return harmonics_of(self.matrix, self.frequency, self.natural * self.system.is_forced)

    def periodic(self, order: int) -> list[Motion]:
        """Return the degrees of the periodic solution, or raise `Obstructed`."""
        system, harmonics = self.system, self.harmonics
        if any(harmonics.secular(self._rates)):
            raise Obstructed(0)
        motion = harmonics.combine([1, 1], [self._point, harmonics.solve(self._rates)])
        graded = system.along_solution(
            self.ring, [*map(dict, motion)], order + LONGEST_LAG, self.matrix, _ADVICE
        )
        found = Continuation(graded, harmonics, Conditions(), autonomous=False)
        found.reach(order, settle=LONGEST_LAG)
        return found.motions[: order + 1]


def _with_fixed_period(system: SmallSystem) -> tuple[SmallSystem, Expr, Expr]:
    """Return the system in the time t·Ω/Ω₀; Ω₀, which is the frequency Ω at ε = 0; and Ω/Ω₀."""
    field, time, small = system.new_field(), system.time, system.small
    found = find_frequencies(field, system.right_sides, time, system.unknowns)
    if len(found) > 1:
        raise InputError(
            "the equations are not periodic: the frequencies "
            f"{abridged(' and '.join(map(in_message, found)))} "
            "have no common period. For such forcing, use dulac average or dulac normal-form"
        )
    frequency = to_expr(found[0]) if found else se.Integer(1)
    if small not in names_in(frequency):
        return system, frequency, se.Integer(1)
    if not (start := replace(system, field=field).coefficients(frequency, 0)[0]):
        raise InputError(f"the frequency of the forcing, {found[0]}, must not vanish with {small}")
    stretch = frequency / to_expr(start)

    def slowed(value: Expr) -> Expr:
        return system.with_rates(value, lambda rate: [to_expr(to_scalar(field, rate / stretch))])

    rights, divisors = (
        [slowed(f) / stretch for f in system.right_sides],
        map(slowed, system.divisors),
    )
    return replace(system, right_sides=rights, divisors=[*divisors]), to_expr(start), stretch
