"""Averaging x' = A·x + b(t) + ε·g(x, t, ε), in the frame x = Φ·(y + Σ εᵏ·w_k).

The slow variables y are parameters of the field, so g may be any function of those that do not
oscillate. With y' = Σ εᵏ·R_k, the invariance equation reads at each degree

    ∂w_k/∂t + R_k = Φ⁻¹·E_k − Σ_(0<a<k) Dw_a·R_(k−a),

so R_k is the mean of the right side, and w_k the integral of the rest, with the mean 0.

Each oscillator and each force has an angle of its own. A harmonic that stays in R may still rotate
slowly: if it was asked for, or if a force's frequency holds ε. The angles of the oscillators are
then made to rotate at nearby frequencies, at which all of R stands still.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from operator import mul

from dulac.algorithms.averaging.frame import RotatingFrame, modes_of
from dulac.algorithms.averaging.means import splitter
from dulac.algorithms.averaging.phases import with_harmonics
from dulac.algorithms.perturbation.grading import Degrees, Graded, SmallSystem
from dulac.cas_backend.errors import InputError, SignNeeded
from dulac.cas_backend.numbers import matrix as matrices
from dulac.cas_backend.numbers.bridge import to_expr, to_scalar
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.lattice import lattice_basis, rational_combination
from dulac.cas_backend.numbers.signs import known_sign
from dulac.cas_backend.poisson.harmonics import find_frequencies
from dulac.cas_backend.poisson.parts import Part
from dulac.cas_backend.poisson.series import Series, SeriesRing
from dulac.cas_backend.principal import substitute
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.cas_backend.term_error import TermError

Vector = list[Series]


@dataclass(frozen=True)
class Averaged:
    """y' = slow, where x = drift·t + transformation. The series are in ε."""

    slow: Vector
    transformation: Vector
    drift: list[Scalar]


class Oscillators:
    """A system with the time taken out of it. An unknown that grows evenly is an angle."""

    def __init__(self, system: SmallSystem, order: int) -> None:
        self.order, self.field, self.small = order, system.field, system.small
        self.time, unknowns = system.time, system.unknowns
        rights = [system.without_poles(right, order) for right in system.right_sides]
        self._forces = find_frequencies(self.field, rights, self.time, unknowns)
        self._phases = {f"force {k}": rate for k, rate in enumerate(self._forces)}
        self._drift = [self._even_rate(right, unknowns) for right in rights]
        drifting = {x: rate for x, rate in zip(unknowns, self._drift, strict=True) if rate}
        self._phases |= {f"angle {x}": rate for x, rate in drifting.items()}

        def in_angles(name: str, multiples: list[int], rest: Expr) -> Expr:
            phases = (
                k * se.Symbol(angle) for k, angle in zip(multiples, self._phases, strict=False)
            )
            return getattr(se, name)(se.Add(*phases) * (se.I if name == "exp" else 1) + rest)

        rights = [
            with_harmonics(right, self.time, unknowns, self._forces, in_angles) - to_expr(rate)
            for right, rate in zip(rights, self._drift, strict=True)
        ]
        divisors = [d for d in system.divisors if self.time not in names_in(d)]
        self._system = replace(system, right_sides=rights, divisors=divisors).substituted(
            {x: se.Symbol(x) + se.Symbol(f"angle {x}") for x in drifting}
        )
        self.modes = modes_of(self._linear_part(), self.small)

    def _even_rate(self, right: Expr, unknowns: Sequence[str]) -> Scalar:
        start = substitute(right, {se.Symbol(self.small): se.Integer(0)})
        is_constant = names_in(start).isdisjoint([self.time, *unknowns])
        return to_scalar(self.field, start) if is_constant else self.field.zero

    def _ring(self, field: Field, angles: Iterable[str]) -> SeriesRing:
        return SeriesRing(field, [], angles=dict.fromkeys(angles, field.zero), time=self.time)

    def _linear_part(self) -> matrices.Matrix:
        """The unknowns enter a spare field as parameters, to see whether A is free of them."""
        system = replace(self._system, field=self._system.new_field())
        ring = self._ring(system.field, self._phases)
        motion = [ring.algebra.constant(system.field.parameter(x)) for x in system.unknowns]
        jacobian = self._compiled(system, ring, motion, 1).jacobian()
        entries = [[ring.from_blocks(part).to_symengine() for part in row] for row in jacobian]
        if any(names_in(x) & {*system.unknowns, *self._phases} for row in entries for x in row):
            raise InputError(
                f"at {self.small} = 0 the system must be linear with constant coefficients, and is "
                "not; scale the unknowns so that the other terms are small, or give a Hamiltonian "
                "with a line 'angles theta J'"
            )
        return [[to_scalar(self.field, entry) for entry in row] for row in entries]

    def _compiled(
        self, system: SmallSystem, ring: SeriesRing, motion: list[Part], order: int
    ) -> Graded:
        try:
            return system.along(ring, motion, order)
        except SignNeeded:
            raise InputError(
                "averaging needs smooth equations, and these have a switch such as abs, sign or "
                "max that the motion may cross; replace it by a polynomial"
            ) from None
        except TermError as error:
            if "no finite sum of harmonics" not in error.complaint and self.time not in names_in(
                error.term
            ):
                raise
            phases = zip(map(se.Symbol, self._phases), self._phases.values(), strict=True)
            back = {angle: to_expr(rate) * se.Symbol(self.time) for angle, rate in phases}
            term = error.term
            raise TermError(
                se.Symbol(term.name.split()[-1]) if term.is_Symbol else substitute(term, back),
                f"is no finite sum of harmonics along the motion at {self.small} = 0, so it has no "
                "exact mean: what oscillates may enter only polynomials, and what grows only sines "
                f"and cosines. For a slow time, add an unknown with s' = {self.small}",
            ) from None

    def averaged(
        self,
        names: Sequence[str],
        keep: Sequence[Sequence[int]],
        report: Callable[[int, int], None],
    ) -> Averaged:
        """`keep` has a number for each mode that rotates, and then for each force."""
        field, modes, unknowns = self.field, self.modes, self._system.unknowns
        own = {
            k: w for k, mode in enumerate(modes) if (w := mode.frequency or self._drift[mode.first])
        }
        angles = [
            f"mode {k}" if modes[k].frequency else f"angle {unknowns[modes[k].first]}" for k in own
        ]
        ring = self._ring(field, [*angles, *[*self._phases][: len(self._forces)]])
        keys = dict(zip(own, ring.algebra.units, strict=False))
        frame = RotatingFrame(
            modes, [ring.from_blocks({keys.get(k, 0): field.one}) for k in range(len(modes))]
        )
        expanded = [*map(self._coefficients, [*own.values(), *self._forces])]
        rates = [[series[k] for series in expanded] for k in range(self.order + 1)]
        motion, flows = list[Vector](), list[Vector]()
        for k, (change, flow) in enumerate(self._degrees(ring, frame, names, rates, keep)):
            motion.append(change)
            flows.append(flow)
            report(k, self.order)

        harmonics = {h for flow in flows for r in flow for _, h, _ in r.terms()}
        found = self._detuning([*own.values()], sorted({*harmonics, *map(tuple, keep)}))
        shifts = dict(zip(own, found, strict=True))
        frequencies = [*(own[k] + shifts[k] for k in own), *self._forces]
        slow, mapping = self._in_time(frequencies, flows, motion)
        drift = [*self._drift]
        for k, shift in shifts.items():
            u = sum(len(mode.columns) for mode in modes[:k])
            series = slow[u].ring.from_blocks(dict(enumerate(self._coefficients(shift))))
            if modes[k].frequency:
                slow[u] -= series * field.parameter(names[u + 1])
                slow[u + 1] += series * field.parameter(names[u])
            else:
                slow[u] -= series
                drift[modes[k].first] += shift
        return Averaged(slow, mapping, drift)

    def _degrees(
        self,
        ring: SeriesRing,
        frame: RotatingFrame,
        names: Sequence[str],
        rates: Sequence[Sequence[Scalar]],
        keep: Sequence[Sequence[int]],
    ) -> Iterator[tuple[Vector, Vector]]:
        """Yield each degree of x and of R, given each degree of the rates of the angles."""
        split, zero = splitter(rates[0], keep), ring.constant(0)
        start = [ring.constant(self.field.parameter(name)) for name in names]
        free = self._compiled(self._system, ring, [x.part(0) for x in frame.outward(start)], 1)
        pushes = [
            ring.from_blocks(f)
            - ring.from_blocks(ring.algebra.dot(zip(row, free.motion, strict=True)))
            for f, row in zip(free.unperturbed(), free.jacobian(), strict=True)
        ]
        forced, resonant = zip(*map(split, frame.inward(pushes)), strict=True)
        if any(resonant):
            raise InputError(
                f"at {self.small} = 0 the force is resonant, so the motion grows without bound; "
                f"make it weak, with a factor {self.small}"
            )
        changes, flows = [forced], [resonant]
        motion = frame.outward([y + w for y, w in zip(start, forced, strict=True)])
        yield motion, [zero] * len(names)
        graded = self._compiled(self._system, ring, [x.part(0) for x in motion], self.order)
        degrees, gradients = Degrees(graded.circuit, graded.forms), list[list[Vector]]()
        for k in range(1, self.order + 1):
            gradients.append([[w.derivative(y) for y in names] for w in changes[-1]])
            known = frame.inward([*map(ring.from_blocks, degrees.known())])
            for j, a in product(range(len(names)), range(k)):
                known[j] -= ring.dot(zip(gradients[a][j], flows[k - a] if a else (), strict=False))
                detuned = ring.algebra.angular_derivative(changes[a][j].part(0), rates[k - a])
                known[j] -= ring.from_blocks(detuned)
            change, flow = zip(*map(split, known), strict=True)
            changes.append(change)
            flows.append(flow)
            motion = frame.outward(change)
            yield motion, [*flow]
            degrees.feed(degrees.inputs([x.part(0) for x in motion]))

    def _coefficients(self, value: Scalar) -> list[Scalar]:
        try:
            return self._system.coefficients(to_expr(value), self.order)
        except TermError:
            raise InputError(
                f"the frequency {value} has no Taylor series in {self.small}; take the phase of "
                "the force as the time"
            ) from None

    def _detuning(self, own: Sequence[Scalar], harmonics: Sequence[Sequence[int]]) -> list[Scalar]:
        """Return what to add to the modes' frequencies, for these harmonics to stand still."""
        field, rates = self.field, [*own, *self._forces]
        rows = [[*map(field, harmonic)] for harmonic in harmonics]
        speeds = [[-field.dot(zip(row, rates, strict=True))] for row in rows]
        if not any(speed for (speed,) in speeds):
            return [field.zero] * len(own)
        found = matrices.solve([row[: len(own)] for row in rows], speeds) if own else None
        if found is None:
            raise InputError(
                "the slow equations would hold the time, as slow beats of the forces remain in "
                f"them; give the slow phase an unknown, as cos(t + s) with s' = {self.small} does"
            )
        return [shift for (shift,) in found]

    def _in_time(self, rates: Sequence[Scalar], *vectors: Sequence[Vector]) -> list[Vector]:
        """Sum the degrees of some vectors, with the angles advancing at these rates."""
        basis = [-w if known_sign(w) == -1 else w for w in lattice_basis(rates)]
        ring = SeriesRing(self.field, [self.small], time=self.time, frequencies=basis, flat=False)
        multiples = (rational_combination(basis, rate) if rate else [] for rate in rates)
        steps = [ring.algebra.key([0, *map(int, each or ())]) for each in multiples]

        def summed(degrees: Sequence[Series]) -> Series:
            return ring.sum(
                ring.from_blocks({k + sum(map(mul, harmonic, steps)): c})
                for k, series in enumerate(degrees)
                for _, harmonic, c in series.terms()
            ).cancelled()

        return [[*map(summed, zip(*vector, strict=True))] for vector in vectors]
