"""The homological solver of an invariant manifold, in the graph style and in the normal style.

The bordered system (σ − A)·W + V·R = E, with L·W = 0 or R = 0 for each master, falls apart in the
coordinates of a `Splitting`. The slaves' part is a Sylvester equation. The masters' part goes
wholly to R in the graph style, and is that of a normal form in the normal style.
"""

from collections.abc import Iterator, Sequence
from itertools import count

from dulac.algorithms.local.dynamics import Degree
from dulac.algorithms.local.homological import TriangularSolver
from dulac.algorithms.local.system import LocalSystem, PartMatrix
from dulac.algorithms.manifolds.families import FreeCoefficients
from dulac.algorithms.manifolds.splitting import Splitting
from dulac.algorithms.manifolds.sylvester import SylvesterSolver
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.linalg.graphs import blocks
from dulac.cas_backend.numbers.matrix import transpose
from dulac.cas_backend.poisson.parts import Part, PartAlgebra


class ForcedLoop(InputError):
    """Forcing that acts back on itself in the linear part, so that no finite series exists."""

    def __init__(self) -> None:
        super().__init__(
            "the linear part is forced within a feedback loop, where in general no finite series "
            "exists; give the forcing an amplitude such as eps and add `unfold='eps'`"
        )


class GraphSolver:
    """Keeps L·W = y. The masters are the first variables of the system's ring.

    Forcing of the linear part, and the unfolded parameters, tilt the subspace to z = S₁(t)·y. The
    slaves are measured from there.
    """

    def __init__(self, system: LocalSystem, splitting: Splitting) -> None:
        self.algebra, self.splitting = system.ring.algebra, splitting
        self._dynamics = system.dynamics
        algebra, linear = self.algebra, system.linear_part()
        _require_no_forced_loop(linear)
        constant = system.as_parts(splitting.matrix)
        self._forcing = [
            [{k: x for k, x in entry.items() if k or not mean} for entry, mean in row]
            for row in map(zip, linear, constant)
        ]
        self._basis = system.as_parts(transpose(splitting.columns))
        self._dual = system.as_parts(splitting.dual)
        self._tilt = system.as_parts([[-x for x in row] for row in splitting.tilt.values()])
        self._coupling = system.as_parts(splitting.coupling())
        self._slaves = splitting.slave_matrix()
        self._lift: PartMatrix = [[] for _ in splitting.tilt]
        variables = [algebra.variable(k) for k in range(len(splitting.pivots))]
        free = self._times(system.as_parts(splitting.master_matrix()), variables)
        slaves, flow = self._linear_level(variables, free)
        self._lift = self.jacobian(slaves)
        self.first: Degree = (self.join(variables, [{}] * len(slaves)), flow)
        self.sylvester = self._sylvester(flow)
        self._free_degrees: Iterator[int] | None = None

    def _sylvester(self, flow: Sequence[Part]) -> SylvesterSolver:
        return SylvesterSolver(self.algebra, flow, self._slaves, self._dynamics)

    def choose_with(self, free: FreeCoefficients) -> None:
        """Let `free` pick the member of a family. The degrees must then come in turn, from 2."""
        self.sylvester.free, self._free_degrees = free, count(2)

    def _linear_level(self, variables: list[Part], free: list[Part]) -> Degree:
        """Return S₁ and R₁. The forcing is nilpotent, so iterating comes to a fixed point."""
        slaves: list[Part] = [{}] * len(self._slaves)
        for _ in range(2 * len(self._basis) + 2):
            pushed, right = self.split(self._times(self._forcing, self.join(variables, slaves)))
            flow = self._times(self._coupling, slaves, free, pushed)
            flow = self.algebra.field.settled(flow, "the linear flow")
            _require_no_forced_loop(self.jacobian(flow))
            previous, slaves = slaves, self._sylvester(flow)(right)
            if slaves == previous:
                return slaves, flow
        raise ForcedLoop

    def jacobian(self, linear: Sequence[Part]) -> PartMatrix:
        masters = range(len(self.splitting.pivots))
        return [[self.algebra.derivative(part, k) for k in masters] for part in linear]

    def _times(
        self, matrix: PartMatrix, vector: Sequence[Part], *more: Sequence[Part]
    ) -> list[Part]:
        """Return matrix·vector + Σ more."""
        return [
            _in_lowest_terms(
                self.algebra, [self.algebra.dot(zip(row, vector, strict=False)), *rest]
            )
            for row, *rest in zip(matrix, *more, strict=True)
        ]

    def _negated(self, vector: Sequence[Part]) -> list[Part]:
        return [self.algebra.scale(part, -1) for part in vector]

    def split(self, vector: Sequence[Part]) -> Degree:
        """Return the master and the slave coordinates of a vector."""
        masters = self._times(self._dual, vector)
        pivots, rest = (
            [vector[k] for k in ks] for ks in (self.splitting.pivots, self.splitting.tilt)
        )
        slaves = self._times(self._tilt, pivots, rest)
        return masters, self._times(self._lift, self._negated(masters), slaves)

    def join(self, masters: Sequence[Part], slaves: Sequence[Part]) -> list[Part]:
        """Undo `split`."""
        placed = dict(
            zip(self.splitting.tilt, self._times(self._lift, masters, slaves), strict=True)
        )
        across = [placed.get(k, {}) for k in range(len(self._basis))]
        along = self._times(self._dual, self._negated(across), masters)
        return self._times(self._basis, along, across)

    def solve_slaves(self, right: Sequence[Part]) -> Degree:
        """Return the slaves' part of W, and what it adds to the masters' equation."""
        own = len(self._basis) - self.splitting.unfolded
        forced = any(any(row[:own]) for row in self._forcing)
        blank: list[Part] = [{}] * len(self._dual)
        slaves: list[Part] = [{}] * len(right)
        gain = blank
        for attempt in range(2 * len(self._basis) + 2):
            step = self.sylvester(right)
            if self._free_degrees and not attempt:
                free = self.sylvester.free_terms(next(self._free_degrees))
                step = [self.algebra.add(pair) for pair in zip(step, free, strict=True)]
            leak = self._times(self._coupling, step)
            slaves = [_in_lowest_terms(self.algebra, p) for p in zip(slaves, step, strict=True)]
            pushed, right = blank, [{}] * len(right)
            if forced:
                pushed, right = self.split(self._times(self._forcing, self.join(blank, step)))
            gain = [_in_lowest_terms(self.algebra, p) for p in zip(gain, leak, pushed, strict=True)]
            right = self._times(self._lift, self._negated(leak), right)
            if not any(right):
                return slaves, gain
        raise ForcedLoop

    def _solve_masters(self, right: list[Part]) -> Degree:
        return [{}] * len(right), right

    def __call__(self, known: Sequence[Part]) -> Degree:
        masters, right = self.split(known)
        slaves, gain = self.solve_slaves(right)
        total = [_in_lowest_terms(self.algebra, pair) for pair in zip(masters, gain, strict=True)]
        change, flow = self._solve_masters(total)
        return self.join(change, slaves), flow


class NormalSolver(GraphSolver):
    """Leaves only resonant and kept terms in R. The splitting's Λ must be upper triangular."""

    def __init__(
        self, system: LocalSystem, splitting: Splitting, keep: Sequence[Sequence[int]] = ()
    ) -> None:
        super().__init__(system, splitting)
        self._inner = masters_solver(system, self.jacobian(self.first[1]), splitting, keep)
        change, flow = self._inner.first
        self.first = (self.join(change, [{}] * len(self._slaves)), flow)
        self.sylvester = self._sylvester(flow)

    def _solve_masters(self, right: list[Part]) -> Degree:
        return self._inner(right)


def masters_solver(
    system: LocalSystem, linear: PartMatrix, splitting: Splitting, keep: Sequence[Sequence[int]]
) -> TriangularSolver:
    """Return the solver for the normal form of a reduced flow with this linear part."""
    if any(entry.keys() - {0} for k, row in enumerate(linear) for entry in row[: k + 1]):
        raise InputError(
            "the masters' linear part is forced on or below its diagonal; use `style='graph'`, or "
            "give the forcing an amplitude such as eps and add `unfold='eps'`"
        )
    return TriangularSolver.of(system, keep, splitting.unfolded, linear)


def _in_lowest_terms(algebra: PartAlgebra, parts: Sequence[Part]) -> Part:
    return algebra.cancel(algebra.add(parts))


def _require_no_forced_loop(linear: PartMatrix) -> None:
    for group in blocks(linear):
        if any(linear[i][j].keys() - {0} for i in group for j in group):
            raise ForcedLoop
