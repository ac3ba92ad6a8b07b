"""A system x' = f(x, t) near one of its equilibria, ready to be evaluated on series."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from random import Random

from dulac.algorithms.local.checkpoint import describe
from dulac.algorithms.local.dynamics import FLOW, Dynamics
from dulac.cas_backend.numbers.domain import Domain
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.matrix import Matrix
from dulac.cas_backend.poisson.circuit import Circuit, Form
from dulac.cas_backend.poisson.conjugation import Conjugation
from dulac.cas_backend.poisson.evaluation import Evaluation
from dulac.cas_backend.poisson.expansion import expand_vector_field
from dulac.cas_backend.poisson.parts import Part
from dulac.cas_backend.poisson.series import SeriesRing
from dulac.cas_backend.symbolic import Expr

PartMatrix = list[list[Part]]
"""A matrix whose entries have degree 0, and may depend on time."""
_DIRECTION_BITS = 48
"""Two polynomials of degree d agree in a random direction with a chance of at most d/2⁴⁸."""


@dataclass(frozen=True)
class LocalSystem:
    """The right-hand sides as forms in the distances from a point.

    It is evaluated on series of `ring`, which need not have as many variables as there are
    unknowns. After `changed`, the unknowns are new coordinates u, and the distances are basis·u.
    """

    ring: SeriesRing
    circuit: Circuit
    forms: Sequence[Form]
    basis: PartMatrix | None = None
    dynamics: Dynamics = FLOW

    @classmethod
    def expand(
        cls,
        ring: SeriesRing,
        unknowns: Sequence[str],
        right_sides: Sequence[Expr],
        point: Sequence[Scalar],
        real: Collection[str] = (),
        complex_names: Collection[str] = (),
    ) -> LocalSystem:
        """Compile right-hand sides about a point, through the ring's order."""
        assert ring.order is not None
        circuit = Circuit(ring.algebra, len(unknowns), ring.order)
        bindings = cls(ring, circuit, ()).bindings(unknowns, point)
        forms = expand_vector_field(ring, circuit, right_sides, bindings, real, complex_names)
        return cls(ring, circuit, forms)

    def over(self, domain: Domain) -> LocalSystem:
        """Convert to another domain."""
        if domain is self.ring.algebra.domain:
            return self
        ring = self.ring.over(domain)
        circuit, forms = self.circuit.over(ring.algebra, self.forms)
        basis = self.basis and [*map(ring.algebra.converted, self.basis)]
        return replace(self, ring=ring, circuit=circuit, forms=forms, basis=basis)

    def bindings(self, unknowns: Sequence[str], point: Sequence[Scalar]) -> dict[str, Form]:
        """Return each unknown as a form: its value at the point, plus an input."""
        return {
            name: self.circuit.form(node, self.ring.algebra.constant(value))
            for name, node, value in zip(unknowns, self.circuit.inputs, point, strict=True)
        }

    def linear_part(self) -> PartMatrix:
        """Return the Jacobian matrix at the point."""
        return [[*row] for row in self._jacobian]

    @cached_property
    def _jacobian(self) -> PartMatrix:
        jacobian = self.circuit.linear_part(self.forms)
        rows = jacobian if self.basis is None else self._times(jacobian, self.basis)
        entries = iter(self.ring.field.settled([x for row in rows for x in row], "the linear part"))
        return [[*islice(entries, len(row))] for row in rows]

    def with_dynamics(self, dynamics: Dynamics, point: Sequence[Scalar]) -> LocalSystem:
        """Say what the right sides mean. A next iterate is measured from the point too."""
        if not dynamics.is_discrete:
            return replace(self, dynamics=dynamics)
        algebra = self.ring.algebra
        forms = [
            replace(
                form, constant=algebra.cancel(algebra.add([form.constant, algebra.constant(-x)]))
            )
            for form, x in zip(self.forms, point, strict=True)
        ]
        return replace(self, forms=forms, dynamics=dynamics)

    def value_and_jacobian(self) -> tuple[list[Scalar], Matrix]:
        """Return the means of both as compiled, at a point that need not be an equilibrium."""
        zero, rows = self.ring.field.zero, self.circuit.linear_part(self.forms)
        values = [form.constant.get(0, zero) for form in self.forms]
        return values, [[entry.get(0, zero) for entry in row] for row in rows]

    def mean_linear_part(self) -> Matrix:
        """Return the Jacobian matrix without its forcing."""
        return [[entry.get(0, self.ring.field.zero) for entry in row] for row in self.linear_part()]

    def _times(self, a: PartMatrix, b: PartMatrix) -> PartMatrix:
        algebra, found = self.ring.algebra, []
        sparse = [[(k, y) for k, y in enumerate(row) if y] for row in b]
        for row in a:
            sums: list[list[tuple[Part, Part]]] = [[] for _ in b[0]]
            for x, terms in zip(row, sparse, strict=True):
                for k, y in terms if x else ():
                    sums[k].append((x, y))
            found.append([algebra.cancel(algebra.dot(pairs)) if pairs else {} for pairs in sums])
        return found

    def as_parts(self, matrix: Matrix) -> PartMatrix:
        return [[self.ring.algebra.constant(entry) for entry in row] for row in matrix]

    def changed(self, basis: PartMatrix, inverse: PartMatrix) -> LocalSystem:
        """Return u ↦ inverse·f(basis·u).

        Where the basis depends on time, the linear part of the new system has a further term.
        """
        forms = [
            self.circuit.combine(pair for pair in zip(row, self.forms, strict=True) if pair[0])
            for row in inverse
        ]
        return replace(
            self, forms=forms, basis=basis if self.basis is None else self._times(self.basis, basis)
        )

    def distances(self, parts: Sequence[Part]) -> Sequence[Part]:
        """Return the circuit's inputs, given one degree of the unknowns."""
        return parts if self.basis is None else self.ring.algebra.times(self.basis, parts)

    def start(self, conjugation: Conjugation | None = None) -> Evaluation:
        """Begin an evaluation, which is to be fed with `distances`."""
        return Evaluation(self.circuit, self.forms, conjugation)

    def nonlinear_degrees(self) -> list[list[Part]]:
        """Return the Taylor series from degree 2 on, in the ring's own variables."""
        algebra, evaluation = self.ring.algebra, self.start()
        previous, found = [algebra.variable(k) for k in range(algebra.count)], []
        for _ in range(2, self.circuit.order + 1):
            evaluation.feed(self.distances(previous))
            found.append([algebra.cancel(algebra.dot(pairs)) for pairs in evaluation.nonlinear()])
            previous = [{}] * algebra.count
        return found

    def nonlinear_harmonics(self) -> set[int]:
        """Return keys that include the harmonics of every nonlinear Taylor term."""
        algebra, size = self.ring.algebra, self.ring.algebra.count
        parts = (part for row in self.nonlinear_degrees() for part in row)
        keys = {key for part in parts for key in part}
        return {0} | {key - algebra.key(algebra.exponents(key)[:size]) for key in keys}

    def describe(self, setting: Iterable[Sequence[Part]]) -> Iterator[str]:
        """Yield a text for each degree of the Taylor series, the first with some linear data.

        The series is taken along one line, whose direction is random but always the same.
        """
        algebra, evaluation, numbers = self.ring.algebra, self.start(), Random(0)
        line = [algebra.constant(numbers.getrandbits(_DIRECTION_BITS)) for _ in self.forms]
        yield describe(algebra, [*setting, *(self.basis or ()), evaluation.complete(line)])
        for _ in range(1, self.circuit.order):
            yield describe(algebra, [evaluation.complete([{}] * len(line))])
