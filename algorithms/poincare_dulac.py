"""Poincaré–Dulac normal forms: from any linear part to a triangular one, then by either method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from dulac.algorithms.homological import TriangularSolver
from dulac.algorithms.invariance import Progress, solve_invariance
from dulac.algorithms.lie import Element, derivative_along, field_bracket, lie_series
from dulac.algorithms.local_system import LocalSystem, PartMatrix
from dulac.algorithms.resonance import Resonances
from dulac.algorithms.spectrum import jordan_basis
from dulac.cas_backend import matrix as matrices
from dulac.cas_backend.composition import back_substitute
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
    change = _triangularising_change(system, unfolded)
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


def _triangularising_change(system: LocalSystem, unfolded: int) -> LinearChange | None:
    mean = system.mean_linear_part()
    if matrices.is_upper_triangular(mean):
        return None
    count = len(mean) - unfolded
    basis = matrices.identity(system.ring.field, len(mean))
    for row, entries in zip(basis, jordan_basis([r[:count] for r in mean[:count]]), strict=False):
        row[:count] = entries
    return LinearChange(basis, matrices.inverse(basis))


def by_carleman(
    system: LocalSystem, solver: TriangularSolver, progress: Progress | None
) -> MapAndFlow:
    """Chermnykh's method: one transformation, without resonant terms."""
    return solve_invariance(system, solver.first, solver, progress)


def by_lie_series(
    system: LocalSystem, solver: TriangularSolver, progress: Progress | None
) -> MapAndFlow:
    """Compose the time-one flows of one generator for each degree, after the linear step."""
    ring, order = system.ring, system.circuit.order
    algebra = ring.algebra
    system = system.changed(solver.tangent, _inverse_of_unit_triangular(system, solver.tangent))
    field: dict[int, Element] = {1: [*solver.first[1], algebra.constant(1)]}
    field |= {d: [*parts, {}] for d, parts in enumerate(system.nonlinear_degrees(), 2)}
    mapping: dict[int, Element] = {1: solver.first[0]}
    solver = TriangularSolver(solver.resonances, solver.reduced_linear, solver.unfolded)
    blank: Element = [{}] * algebra.count
    for degree in range(2, order + 1):
        generator, _ = solver(field.get(degree, blank)[: algebra.count])
        if any(generator):
            field = lie_series(algebra, field_bracket(algebra, generator), degree - 1, field, order)
            along = derivative_along(algebra, generator)
            mapping = lie_series(algebra, along, degree - 1, mapping, order)
        if progress:
            progress(degree, order)

    def components(graded: dict[int, Element]) -> list[PoissonSeries]:
        degrees = [graded.get(d, blank)[: algebra.count] for d in range(1, order + 1)]
        return [series.cancelled() for series in ring.from_degrees(degrees)]

    return components(mapping), components(field)


def _inverse_of_unit_triangular(system: LocalSystem, upper: PartMatrix) -> PartMatrix:
    units = system.as_parts(matrices.identity(system.ring.field, len(upper)))
    columns = [back_substitute(system.ring.algebra, upper, unit) for unit in units]
    return [list(row) for row in zip(*columns, strict=True)]
