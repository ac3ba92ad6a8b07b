"""Periodic solutions, x = Σ εᵏ·x_k(τ) with τ' = Σ εᵏ·ω_k, harmonic by harmonic.

This is the invariance equation for W = x and R = ω. With A and E_k as in `grading`, degree k reads

    ω₀·x_k' − A·x_k + ω_k·x₀' = E_k − Σ_(0<a<k) ω_a·x_(k−a)'.

Harmonic h has the matrix i·h·ω₀ − A. Where that is singular, the right side must meet a condition,
and x_k gains a constant. These constants and ω_k solve one linear system with the side conditions,
such as initial values. What it leaves free is an *amplitude*, and what it leaves unmet an
*obstruction*, which the amplitudes of an earlier degree may remove.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

from dulac.algorithms.local.run import PLAIN, Run
from dulac.algorithms.perturbation.grading import Degrees, Graded, Motion
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers import matrix as matrices
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.matrix import Matrix, Vector
from dulac.cas_backend.poisson.dense import FourierAlgebra
from dulac.cas_backend.poisson.parts import Part

LONGEST_LAG = 6
"""How many degrees after its own an amplitude may be decided. A search must end somewhere."""


class Obstructed(InputError):
    """No periodic solution reaches this degree. Callers say what that means."""

    def __init__(self, degree: int) -> None:
        super().__init__(degree)
        self.degree = degree


class LinearMap:
    """A matrix M, with G such that M·G·b = b for every b that its `conditions` take to 0."""

    def __init__(self, field: Field, matrix: Matrix, width: int) -> None:
        self.field, height = field, len(matrix)
        units = matrices.identity(field, height)
        rows, pivots = matrices.row_reduce([a + b for a, b in zip(matrix, units, strict=True)])
        solved = {pivot: row for pivot, row in zip(pivots, rows, strict=True) if pivot < width}
        zero = [field.zero] * (width + height)
        self.inverse = [solved.get(k, zero)[width:] for k in range(width)]
        self.conditions = [row[width:] for row in rows[len(solved) :]]
        self.kernel = [
            [field.one if k == free else -solved.get(k, zero)[free] for k in range(width)]
            for free in range(width)
            if free not in solved
        ]

    def solve(self, right: Vector) -> Vector:
        return [self.field.dot(zip(row, right, strict=True)) for row in self.inverse]

    def unmet(self, right: Vector) -> Vector:
        return [self.field.dot(zip(row, right, strict=True)) for row in self.conditions]


class Harmonics:
    """The operator ω₀·∂/∂τ − A. `resonant` lists the harmonics at which it is singular."""

    def __init__(self, matrix: Matrix, frequency: Scalar, resonant: Sequence[int]) -> None:
        field = self.field = frequency.field
        self.matrix, self.frequency, self.resonant = matrix, frequency, resonant
        self.algebra = FourierAlgebra(field, frequency)
        self.at = cache(self._at)

    def _at(self, harmonic: int) -> LinearMap:
        shifted = matrices.shifted(self.matrix, self.field.i * self.frequency * harmonic)
        found = LinearMap(self.field, [[-x for x in row] for row in shifted], len(shifted))
        matrices.record_denominators([*found.inverse, *found.conditions, *found.kernel])
        return found

    def kernel(self) -> list[Motion]:
        vectors = ((h, vector) for h in self.resonant for vector in self.at(h).kernel)
        return [[{h: x} if x else {} for x in vector] for h, vector in vectors]

    def secular(self, right: Motion) -> Vector:
        """Return what must vanish for a solution to be periodic."""
        columns = ((h, [part.get(h, self.field.zero) for part in right]) for h in self.resonant)
        return [value for h, column in columns for value in self.at(h).unmet(column)]

    def solve(self, right: Motion) -> Motion:
        def term(j: int, i: int) -> Part:
            return self.algebra.weighted(right[i], lambda h: self.at(h).inverse[j][i])

        places = range(len(right))
        return [self.algebra.add(term(j, i) for i in places if right[i]) for j in places]

    def combine(self, weights: Sequence[Scalar | int], motions: Sequence[Motion]) -> Motion:
        algebra, factors = self.algebra, [*map(self.algebra.constant, weights)]
        columns = zip(*motions, strict=True)
        return [algebra.cancel(algebra.dot(zip(factors, c, strict=True))) for c in columns]

    def slope(self, motion: Motion) -> Motion:
        return [*map(self.algebra.by_angle, motion)]


@dataclass(frozen=True)
class Conditions:
    """Linear side conditions: `of(x_k)` is to be `wanted[k]`, or 0 past the end of that."""

    of: Callable[[Motion], Vector] = lambda motion: []
    wanted: Sequence[Vector] = ()


class Continuation:
    """Continues a periodic solution x₀. Unless it is `autonomous`, the frequency stays ω₀."""

    def __init__(
        self, graded: Graded, harmonics: Harmonics, side: Conditions, *, autonomous: bool
    ) -> None:
        self._harmonics, self._side, self._autonomous = harmonics, side, autonomous
        field, circuit = harmonics.field, graded.circuit
        self.motions, self.frequencies = [graded.motion], [harmonics.frequency]
        self.lag = 0
        """The most degrees by which an amplitude was decided after its own."""
        self._changes = harmonics.kernel()
        secular = [[field.zero] * len(self._changes)] * len(self._changes)
        outputs = [*graded.forms]
        if autonomous:  # the spare input is ω − ω₀
            spare = circuit.form(circuit.inputs[-1])
            outputs += [circuit.multiply(spare, circuit.form(x)) for x in circuit.inputs[:-2]]
            push = harmonics.combine([-1], [harmonics.slope(graded.motion)])
            secular = [harmonics.secular(push), *secular]
            self._push = push
            self._changes.insert(0, harmonics.solve(push))
        columns = [a + side.of(change) for a, change in zip(secular, self._changes, strict=True)]
        self._constants = LinearMap(field, matrices.transpose(columns), len(columns))
        self._degrees = Degrees(circuit, outputs, harmonics.algebra)
        self._responses: dict[int, LinearMap] = {}

    @property
    def has_amplitudes(self) -> bool:
        return bool(self._constants.kernel)

    def _right_side(self) -> Motion:
        known, harmonics, count = self._degrees.known(), self._harmonics, len(self.motions[0])
        if not self._autonomous:
            return known
        return harmonics.combine([1, -1], [known[:count], harmonics.slope(known[count:])])

    def secular(self, frequency: Scalar) -> Vector:
        """Return what must vanish at the next degree of an autonomous system, given its ω_k."""
        harmonics = self._harmonics
        return harmonics.secular(
            harmonics.combine([1, frequency], [self._right_side(), self._push])
        )

    def _gaps(self, right: Motion, particular: Motion) -> Vector:
        """Return the right side of the linear system for the constants of the next degree."""
        degree, side = len(self.motions), self._side
        gaps = [-value for value in side.of(particular)]
        if degree < len(side.wanted):
            gaps = [a + b for a, b in zip(gaps, side.wanted[degree], strict=True)]
        return [-value for value in self._harmonics.secular(right)] + gaps

    @cached_property
    def _side_obstructs(self) -> bool:
        first = len(self._changes) - self._autonomous
        return any(any(row[first:]) for row in self._constants.conditions)

    def step(self, *, keep: bool = True) -> Vector:
        """Return the obstructions to the next degree. If all are 0, find that degree too."""
        right, harmonics = self._right_side(), self._harmonics
        particular = harmonics.solve(right) if self._side_obstructs else [{}] * len(right)
        unmet = self._constants.unmet(self._gaps(right, particular))
        if keep and not any(unmet):
            particular = particular if self._side_obstructs else harmonics.solve(right)
            constants = self._constants.solve(self._gaps(right, particular))
            self._append(particular, harmonics.field.zero, constants)
        return unmet

    def _append(self, motion: Motion, frequency: Scalar, constants: Vector) -> None:
        self.motions.append(self._harmonics.combine([1, *constants], [motion, *self._changes]))
        self.frequencies.append(frequency + constants[0] if self._autonomous else frequency)
        spare = self._harmonics.algebra.constant(self.frequencies[-1])
        self._degrees.feed(self._degrees.inputs(self.motions[-1], spare))

    def _amend(self, degree: int, amplitudes: Vector, last: int) -> Vector | None:
        """Add amplitudes to a degree, and return the obstructions to `last`, if it is reached."""
        motion, frequency = self.motions[degree], self.frequencies[degree]
        del self.motions[degree:], self.frequencies[degree:]
        self._degrees.rewind(degree - 1)
        constants = matrices.apply(matrices.transpose(self._constants.kernel), amplitudes)
        self._append(motion, frequency, constants)
        while len(self.motions) < last:
            if any(self.step()):
                return None
        return self.step(keep=False)

    def _remove(self, unmet: Vector) -> bool:
        """Remove obstructions by the latest amplitudes that can. They enter linearly."""
        last, field = len(self.motions), self._harmonics.field
        for lag in range(1, min(last, LONGEST_LAG + 1)):
            self._degrees.set_lag(max(self.lag, lag))
            if lag not in self._responses:
                self._responses[lag] = self._response(last - lag, unmet)
            if not any(self._responses[lag].unmet(unmet)):
                self.lag = max(self.lag, lag)
                amplitudes = self._responses[lag].solve([field.zero - x for x in unmet])
                return self._amend(last - lag, amplitudes, last) is not None
        return False

    def _response(self, degree: int, unmet: Vector) -> LinearMap:
        """Find how the amplitudes of a degree move the next obstructions, by trying each."""
        last, field, columns = len(self.motions), self._harmonics.field, []
        for unit in matrices.identity(field, len(self._constants.kernel)):
            moved = self._amend(degree, unit, last) or unmet
            columns.append([a - b for a, b in zip(moved, unmet, strict=True)])
            self._amend(degree, [-x for x in unit], last)
        found = LinearMap(field, matrices.transpose(columns), len(columns))
        matrices.record_denominators(found.inverse)
        return found

    def reach(self, order: int, run: Run = PLAIN, *, settle: int = 0) -> None:
        """Find the degrees through `order`, and decide their amplitudes.

        That takes as many more degrees as the longest lag so far, and at least `settle`.
        """
        while len(self.motions) <= (last := order + max(self.lag, settle) * self.has_amplitudes):
            degree = len(self.motions)
            if any(unmet := self.step()) and not (
                self.has_amplitudes and self._remove(unmet) and not any(self.step())
            ):
                raise Obstructed(degree)
            run.report(degree, last)
