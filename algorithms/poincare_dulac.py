"""Poincaré–Dulac normal forms: from any linear part to a triangular one, then by any method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from dulac.algorithms.checkpoint import Checkpoint, SavedParts
from dulac.algorithms.flows import SavedStages, Stage, compose_flows, linear_step
from dulac.algorithms.homological import TriangularSolver
from dulac.algorithms.invariance import Progress, solve_invariance
from dulac.algorithms.lie import Element, Graded
from dulac.algorithms.local_system import LocalSystem
from dulac.algorithms.resonance import Resonances
from dulac.algorithms.spectrum import jordan_basis
from dulac.cas_backend import matrix as matrices
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.field import Scalar
from dulac.cas_backend.series import PoissonSeries
from dulac.rewriting.coordinates import CoordinateGraph, LinearChange, NearIdentityMap, Shift

MapAndFlow = tuple[list[PoissonSeries], list[PoissonSeries]]
Method = Callable[[LocalSystem, TriangularSolver, Progress | None], MapAndFlow]


class ForcedDiagonal(InputError):
    """Forcing on or below the diagonal of the linear part, where no finite series exists."""

    def __init__(self, row: int, column: int, changed: bool) -> None:
        super().__init__(row, column, changed)
        self.row, self.column, self.changed = row, column, changed


@dataclass(frozen=True)
class Normalisation:
    eigenvalues: list[Scalar]
    flow: list[PoissonSeries]
    graph: CoordinateGraph
    """From the unknowns to the variables of the flow."""


def normalise(
    system: LocalSystem,
    point: Sequence[Scalar],
    method: Method,
    *,
    unfolded: int = 0,
    keep: Sequence[Sequence[int]] = (),
    progress: Progress | None = None,
) -> Normalisation:
    """Bring a system to normal form. Its last `unfolded` unknowns are parameters."""
    graph = CoordinateGraph()
    if any(point):
        graph.append(Shift(point), "equilibrium at the origin")
    change = triangularising_change(system, unfolded)
    if change is not None:
        graph.append(change, "linear part in Jordan form")
        system = system.changed(system.as_parts(change.matrix), system.as_parts(change.inverse))
    linear = system.linear_part()
    for row, entries in enumerate(linear):
        for column, entry in enumerate(entries[: row + 1]):
            if entry.keys() - {0}:
                raise ForcedDiagonal(row, column, change is not None)
    eigenvalues = [row[k].get(0, system.ring.field.zero) for k, row in enumerate(linear)]
    solver = TriangularSolver(Resonances(system.ring.algebra, eigenvalues, keep), linear, unfolded)
    mapping, flow = method(system, solver, progress)
    graph.append(NearIdentityMap(mapping, system.circuit.order), "normal form")
    return Normalisation(eigenvalues, flow, graph)


def triangularising_change(system: LocalSystem, unfolded: int) -> LinearChange | None:
    mean = system.mean_linear_part()
    if matrices.is_upper_triangular(mean):
        return None
    count = len(mean) - unfolded
    basis = matrices.identity(system.ring.field, len(mean))
    for row, entries in zip(basis, jordan_basis([r[:count] for r in mean[:count]]), strict=False):
        row[:count] = entries
    return LinearChange(basis, matrices.inverse(basis))


def by_carleman(
    system: LocalSystem,
    solver: TriangularSolver,
    progress: Progress | None,
    checkpoint: Checkpoint | None = None,
) -> MapAndFlow:
    """Chermnykh's method: one transformation, without resonant terms."""
    return solve_invariance(system, solver.first, solver, progress, checkpoint)


class _ByDegree:
    """Step s removes what it can of degree s + 1."""

    def __init__(self, solver: TriangularSolver) -> None:
        self.algebra = solver.algebra
        self._solver = TriangularSolver(solver.resonances, solver.reduced_linear, solver.unfolded)

    def generator(self, step: int, degree: int, field: Element) -> tuple[Element, Element]:
        found = self._solver(field[: self.algebra.count])[0] if degree == step + 1 else []
        return found, found


def by_lie_series(
    system: LocalSystem,
    solver: TriangularSolver,
    progress: Progress | None,
    checkpoint: Checkpoint | None = None,
) -> MapAndFlow:
    """Compose the time-one flows of one generator for each degree, after the linear step."""
    algebra, stage = system.ring.algebra, linear_step(system, solver)
    with_time = {d: [*row, algebra.constant(int(d == 1))] for d, row in stage.field.items()}
    saved = SavedStages(SavedParts(checkpoint, algebra, [*solver.first, *(system.basis or ())]))
    stage = saved.latest(replace(stage, field=with_time))
    return map_and_flow(system, compose_flows(_ByDegree(solver), stage, saved, progress))


def map_and_flow(system: LocalSystem, stage: Stage) -> MapAndFlow:
    def components(graded: Graded) -> list[PoissonSeries]:
        degrees = [graded[d][: len(system.ring.variables)] for d in range(1, stage.order + 1)]
        return [series.cancelled() for series in system.ring.from_degrees(degrees)]

    return components(stage.mapping), components(stage.field)
