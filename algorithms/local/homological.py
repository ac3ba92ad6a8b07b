"""The homological equation of a system whose linear part is upper triangular."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy

from dulac.algorithms.local.dynamics import FLOW, Degree, Dynamics
from dulac.algorithms.local.nilpotent import NilpotentReducer
from dulac.algorithms.local.resonance import Resonances
from dulac.algorithms.local.system import LocalSystem, PartMatrix
from dulac.cas_backend.numbers.domain import Domain
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.poisson.parts import Part


class TriangularSolver:
    """Solves for T and G in x = T(y, t), y' = Λy + G(y, t), where x' = (Λ + U(t))·x + ….

    Λ is diagonal and constant, and U strictly upper triangular. The operator
    L_j = ∂/∂t + Σ λ_i·y_i·∂_i − λ_j multiplies each block by its divisor, and each degree is

        L_j T_j + ∇T_j·G¹ + G_j = E_j + Σ_(i>j) U_ji·T_i − Σ_(i>j) T¹_ji·G_i,

    for j from the last down. Resonant blocks go to G and the others, divided, to T. G¹ holds the
    Jordan blocks and resonant forcing; it is nilpotent, so feeding −∇T_j·G¹ back comes to an end.
    Where G¹ is constant, `NilpotentReducer` then removes what it can of G. The last `unfolded`
    variables are parameters, which no transformation changes.

    For a map, L_j T is T∘Λ − λ_j·T, and T∘(Λ + G¹) − T∘Λ takes the place of ∇T·G¹. On the linear
    terms, the two kinds of dynamics are the same.
    """

    def __init__(
        self,
        resonances: Resonances,
        linear: PartMatrix,
        unfolded: int = 0,
        dynamics: Dynamics = FLOW,
    ) -> None:
        self.dynamics = dynamics
        self.resonances, self.algebra, self.unfolded = resonances, resonances.algebra, unfolded
        algebra, count = self.algebra, len(linear)
        self._upper = [
            [(i, row[i]) for i in range(j + 1, count) if row[i]] for j, row in enumerate(linear)
        ]
        self._images: dict[int, Scalar] = {}  # of the inverse divisors, by their identity
        variables = [algebra.variable(k) for k in range(count)]
        self.tangent: PartMatrix = [[{}] * count for _ in range(count)]
        """The matrix T¹, with a unit diagonal."""
        self._coupling: list[Part] = [{}] * count  # G¹, as a field
        self._off_diagonal = FLOW.off_diagonal(algebra, (), self._coupling)  # as that is filled
        change: list[Part] = [{}] * count
        for j in reversed(range(count)):
            right = algebra.dot((u, change[i]) for i, u in self._upper[j])
            moved, self._coupling[j] = self._divide(j, right)
            change[j] = algebra.add([variables[j], moved])
            self.tangent[j] = algebra.gradient(change[j], count)
        diagonal = map(algebra.scale, variables, resonances.eigenvalues)
        flow = [algebra.add(pair) for pair in zip(diagonal, self._coupling, strict=True)]
        self.first: Degree = (change, flow)
        self._off_diagonal = dynamics.off_diagonal(algebra, flow, self._coupling)
        self.reduced_linear: PartMatrix = [algebra.gradient(part, count) for part in flow]
        """The matrix Λ + G¹."""
        self._reducer = self._nilpotent_reducer()

    @classmethod
    def of(
        cls,
        system: LocalSystem,
        keep: Sequence[Sequence[int]] = (),
        unfolded: int = 0,
        linear: PartMatrix | None = None,
    ) -> TriangularSolver:
        """Return the solver of a system's own linear part, or of another in its first variables."""
        algebra, linear = system.ring.algebra, linear or system.linear_part()
        eigenvalues = [row[k].get(0, algebra.field.zero) for k, row in enumerate(linear)]
        dynamics = system.dynamics
        return cls(dynamics.resonances(algebra, eigenvalues, keep), linear, unfolded, dynamics)

    def after_linear_step(self) -> TriangularSolver:
        """Return the solver in the coordinates that T¹ leads to."""
        return TriangularSolver(self.resonances, self.reduced_linear, self.unfolded, self.dynamics)

    @property
    def only_divides(self) -> bool:
        """Whether it inverts nothing but the divisors, so that it can work in any domain."""
        return self._reducer is None

    def over(self, domain: Domain) -> TriangularSolver:
        """Return a solver that `only_divides`, in another domain."""
        moved = copy(self)
        algebra = moved.algebra = self.algebra.over(domain)
        moved._images, moved._coupling = {}, algebra.converted(self._coupling)
        moved._upper = [[(i, algebra.converted([u])[0]) for i, u in row] for row in self._upper]
        moved.tangent = [*map(algebra.converted, self.tangent)]
        flow = algebra.converted(self.first[1])
        moved._off_diagonal = self.dynamics.off_diagonal(algebra, flow, moved._coupling)
        return moved

    def inverse_divisor(self, vector: int) -> Scalar | None:
        """Return 1/δ in the solver's domain, or None for a term that is kept."""
        exact = self.resonances.inverse_divisor(vector)
        if exact is not None and id(exact) not in self._images:
            self._images[id(exact)] = self.algebra.domain(exact)
        return exact and self._images[id(exact)]

    def _nilpotent_reducer(self) -> NilpotentReducer | None:
        algebra, values = self.algebra, self.resonances.eigenvalues
        above = [
            (j, i, e)
            for j, r in enumerate(self.reduced_linear)
            for i, e in enumerate(r)
            if e and i > j
        ]
        if not above or any(e.keys() != {0} or values[i] != values[j] for j, i, e in above):
            return None
        nilpotent = [[algebra.field.zero] * len(values) for _ in values]
        for j, i, entry in above:
            nilpotent[j][i] = entry[0]
        shear = self._off_diagonal if self.dynamics.is_discrete else None
        return NilpotentReducer(algebra, nilpotent, len(values) - self.unfolded, shear)

    def _divide(self, j: int, right: Part) -> tuple[Part, Part]:
        """Solve L_j T + ∇T·G¹ + G = right."""
        algebra, vector = self.algebra, self.resonances.vector
        exact = algebra is self.resonances.algebra
        inverse = self.resonances.inverse_divisor if exact else self.inverse_divisor
        moved, kept = [], []
        while right:
            step, resonant = algebra.multiply_blocks(right, lambda k: inverse(vector(k, j)))
            moved.append(step)
            kept.append(resonant)
            right = algebra.scale(self._off_diagonal(step), -1)
        return self._total(moved), self._total(kept)

    def _total(self, parts: list[Part]) -> Part:
        """Add parts that are in lowest terms."""
        total = self.algebra.add(parts)
        return self.algebra.cancel(total) if sum(map(bool, parts)) > 1 else total

    def __call__(self, known: Sequence[Part]) -> Degree:
        algebra, count = self.algebra, len(known)
        change: list[Part] = [{}] * count
        flow: list[Part] = [{}] * count
        for j in reversed(range(count)):
            pairs = [(u, change[i]) for i, u in self._upper[j]]
            later = zip(self.tangent[j][j + 1 :], flow[j + 1 :], strict=True)
            pairs += [(algebra.scale(entry, -1), part) for entry, part in later if entry and part]
            change[j], flow[j] = self._divide(j, algebra.add([known[j], algebra.dot(pairs)]))
        return (
            (change, flow) if self._reducer is None else self._reduced(self._reducer, change, flow)
        )

    def _reduced(self, reducer: NilpotentReducer, change: list[Part], flow: list[Part]) -> Degree:
        algebra = self.algebra
        exact, near = zip(*map(self._exactly_resonant, range(len(flow)), flow), strict=True)
        generator, rest = reducer.reduce(exact)
        extra = algebra.times(self.tangent, generator)
        return (
            [self._total([a, b]) for a, b in zip(change, extra, strict=True)],
            [algebra.add(pair) for pair in zip(rest, near, strict=True)],
        )

    def _exactly_resonant(self, j: int, part: Part) -> tuple[Part, Part]:
        """Split off the terms that are kept only as near-resonances."""
        vector, one = self.resonances.vector, self.algebra.field.one
        return self.algebra.multiply_blocks(
            part, lambda k: one if self.resonances.is_exact(vector(k, j)) else None
        )
