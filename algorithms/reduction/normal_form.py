"""Poincaré–Dulac normal forms: from any linear part to a triangular one, then by any method."""

from dataclasses import replace

from dulac.algorithms.analyses.polar import with_damped_pairs
from dulac.algorithms.local.converted import require_invertible
from dulac.algorithms.local.flows import by_lie_series
from dulac.algorithms.local.homological import TriangularSolver
from dulac.algorithms.local.invariance import solve_invariance
from dulac.algorithms.local.jordan import jordan_basis
from dulac.algorithms.local.run import Run
from dulac.algorithms.local.system import LocalSystem, PartMatrix
from dulac.algorithms.reduction.problem import Problem, Reduction
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers import matrix as matrices
from dulac.cas_backend.poisson.composition import apply_matrix, compose
from dulac.cas_backend.poisson.series import PoissonSeries
from dulac.rewriting.coordinates import CoordinateGraph, LinearChange, NearIdentityMap


class ForcedDiagonal(InputError):
    """Forcing on or below the diagonal of the linear part, where no finite series exists."""

    def __init__(self, row: int, column: int, changed: bool) -> None:
        super().__init__(row, column, changed)
        self.row, self.column, self.changed = row, column, changed


def normalise(problem: Problem, run: Run) -> Reduction:
    """Bring the whole system to normal form."""
    system, graph = problem.system, CoordinateGraph(problem.point)
    given = system.linear_part()
    change = triangularising_change(system, problem.unfolded)
    if change is not None:
        system = _changed(system, graph, change, "linear part in Jordan form")
    places = _solving_order(given, system.linear_part(), changed=change is not None)
    eigenvalues = [row[k] for k, row in enumerate(system.mean_linear_part())]
    keep = problem.keep
    if problem.polar:
        keep = with_damped_pairs(keep, eigenvalues, system.dynamics)
    if places == sorted(places):
        flow = _normalise_triangular(replace(problem, system=system, keep=keep), graph, run)
        return Reduction(system.ring, eigenvalues, flow, graph, keep)
    unit = matrices.identity(system.ring.field, len(places))
    there = [unit[k] for k in places]
    back = matrices.transpose(there)
    system = _changed(system, graph, LinearChange(back, there), "forcing above the diagonal")
    moved = [[*(v[k] for k in places if k < len(v)), *v[len(places) :]] for v in keep]
    flow = _normalise_triangular(replace(problem, system=system, keep=moved), graph, run)
    graph.append(LinearChange(there, back), "eigenvalues in their order")
    flow = apply_matrix(back, compose(flow, apply_matrix(there, flow[0].ring.generators())))
    return Reduction(system.ring, eigenvalues, flow, graph, keep)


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
    problem: Problem, graph: CoordinateGraph, run: Run
) -> list[PoissonSeries]:
    """Add the near-identity map to the graph, and return the flow."""
    system, domain, run = problem.system, problem.domain, run.section(problem.keep)
    solver = TriangularSolver.of(system, problem.keep, problem.unfolded)
    with system.ring.field.unrecorded():
        require_invertible(domain, solver, system, problem.unfolded)
    if problem.method == "carleman":
        mapping, flow = solve_invariance(system, solver.first, solver, run, domain)
    elif problem.method == "lie":
        mapping, flow = by_lie_series(system, solver, run, domain)
    else:
        from dulac.algorithms.parameters.whole import by_parameters

        mapping, flow = by_parameters(system, solver, run, domain)
    graph.append(NearIdentityMap(mapping, system.circuit.order), "normal form")
    return flow


def triangularising_change(system: LocalSystem, unfolded: int) -> LinearChange | None:
    mean = system.mean_linear_part()
    if matrices.is_upper_triangular(mean):
        return None
    count = len(mean) - unfolded
    basis = matrices.identity(system.ring.field, len(mean))
    for row, entries in zip(basis, jordan_basis([r[:count] for r in mean[:count]]), strict=False):
        row[:count] = entries
    return LinearChange(basis, matrices.inverse(basis))
