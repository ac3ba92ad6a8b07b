"""Poincaré–Dulac normal forms: from any linear part to a triangular one, then by any method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from dulac.algorithms.checkpoint import Checkpoint, SavedParts
from dulac.algorithms.invariance import Progress, solve_invariance
from dulac.algorithms.lie import Element, Graded
from dulac.algorithms.local_system import LocalSystem, PartMatrix
from dulac.algorithms.normal_forms.flows import SavedStages, Stage, compose_flows, linear_step
from dulac.algorithms.normal_forms.homological import TriangularSolver
from dulac.algorithms.normal_forms.polar import damped_pairs
from dulac.algorithms.resonance import Resonances
from dulac.algorithms.spectrum import jordan_basis
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers import matrix as matrices
from dulac.cas_backend.numbers.field import Scalar
from dulac.cas_backend.poisson.composition import apply_matrix, compose
from dulac.cas_backend.poisson.series import PoissonSeries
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
    keep: Sequence[Sequence[int]]


def normalise(
    system: LocalSystem,
    point: Sequence[Scalar],
    method: Method,
    *,
    unfolded: int = 0,
    keep: Sequence[Sequence[int]] = (),
    progress: Progress | None = None,
    polar: bool = False,
) -> Normalisation:
    """Bring a system to normal form. Its last `unfolded` unknowns are parameters."""
    graph = CoordinateGraph()
    if any(point):
        graph.append(Shift(point), "equilibrium at the origin")
    given = system.linear_part()
    change = triangularising_change(system, unfolded)
    if change is not None:
        system = _changed(system, graph, change, "linear part in Jordan form")
    places = _solving_order(given, system.linear_part(), changed=change is not None)
    if polar:
        diagonal = [row[k] for k, row in enumerate(system.mean_linear_part())]
        keep = [*keep, *(v for v in damped_pairs(diagonal) if v not in keep)]
    if places == sorted(places):
        eigenvalues, flow = _normalise_triangular(system, graph, method, unfolded, keep, progress)
        return Normalisation(eigenvalues, flow, graph, keep)
    unit = matrices.identity(system.ring.field, len(places))
    there = [unit[k] for k in places]
    back = matrices.transpose(there)
    system = _changed(system, graph, LinearChange(back, there), "forcing above the diagonal")
    moved = [[*(v[k] for k in places if k < len(v)), *v[len(places) :]] for v in keep]
    eigenvalues, flow = _normalise_triangular(system, graph, method, unfolded, moved, progress)
    graph.append(LinearChange(there, back), "eigenvalues in their order")
    flow = apply_matrix(back, compose(flow, apply_matrix(there, system.ring.generators())))
    return Normalisation(matrices.apply(back, eigenvalues), flow, graph, keep)


def _changed(
    system: LocalSystem, graph: CoordinateGraph, change: LinearChange, purpose: str
) -> LocalSystem:
    graph.append(change, purpose)
    return system.changed(system.as_parts(change.matrix), system.as_parts(change.inverse))


def _forced_below(linear: PartMatrix) -> tuple[int, int] | None:
    """Return the place of an entry that is forced on or below the diagonal."""
    below = ((row, column) for row in range(len(linear)) for column in range(row + 1))
    return next(((row, column) for row, column in below if linear[row][column].keys() - {0}), None)


def _solving_order(given: PartMatrix, linear: PartMatrix, *, changed: bool) -> list[int]:
    """Return an order of the variables in which all forcing is above the diagonal, or refuse.

    Forcing that was `given` above the diagonal may have been moved below it by nothing but the
    conventional order of the eigenvalues.
    """
    waiting, forced = list(range(len(linear))), _forced_below(linear)
    if forced is None:
        return waiting
    if any(linear[k][k].keys() - {0} for k in waiting):
        raise ForcedDiagonal(*forced, changed)
    places: list[int] = []
    while waiting:
        free = [k for k in waiting if not any(linear[k][j] for j in waiting if j != k)]
        if not free:
            raise ForcedDiagonal(*forced, changed)
        places.insert(0, free[-1])
        waiting.remove(free[-1])
    if typed := _forced_below(given):
        raise ForcedDiagonal(*typed, False)
    return places


def _normalise_triangular(
    system: LocalSystem,
    graph: CoordinateGraph,
    method: Method,
    unfolded: int,
    keep: Sequence[Sequence[int]],
    progress: Progress | None,
) -> tuple[list[Scalar], list[PoissonSeries]]:
    """Add the near-identity map to the graph, and return the eigenvalues and the flow."""
    linear = system.linear_part()
    eigenvalues = [row[k].get(0, system.ring.field.zero) for k, row in enumerate(linear)]
    solver = TriangularSolver(Resonances(system.ring.algebra, eigenvalues, keep), linear, unfolded)
    mapping, flow = method(system, solver, progress)
    graph.append(NearIdentityMap(mapping, system.circuit.order), "normal form")
    return eigenvalues, flow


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
