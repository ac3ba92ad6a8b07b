"""Poincaré–Dulac normal forms: from any linear part to a triangular one, then by any method."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from dulac.algorithms.analyses.polar import with_damped_pairs
from dulac.algorithms.local.converted import require_invertible
from dulac.algorithms.local.degrees import Recursion
from dulac.algorithms.local.flows import by_lie_series
from dulac.algorithms.local.homological import TriangularSolver
from dulac.algorithms.local.invariance import invariance_equation, solve_invariance
from dulac.algorithms.local.jordan import jordan_basis
from dulac.algorithms.local.run import Run
from dulac.algorithms.local.system import LocalSystem, PartMatrix
from dulac.algorithms.reduction.problem import Problem, Reduction
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.notices import without_notices
from dulac.cas_backend.numbers import matrix as matrices
from dulac.cas_backend.numbers.domain import Domain
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.poisson.composition import apply_matrix, compose
from dulac.cas_backend.poisson.parts import Part
from dulac.cas_backend.poisson.series import Series
from dulac.rewriting.coordinates import (
    CoordinateGraph,
    Coordinates,
    LinearChange,
    NearIdentityMap,
    Shift,
)


class ForcedDiagonal(InputError):
    """Forcing on or below the diagonal of the linear part, where no finite series exists."""

    def __init__(self, row: int, column: int, changed: bool) -> None:
        super().__init__(row, column, changed)
        self.row, self.column, self.changed = row, column, changed


def normalise(problem: Problem, run: Run) -> Reduction:
    """Bring the whole system to normal form."""
    graph = CoordinateGraph(problem.point)
    triangular, eigenvalues, keep, order = _triangularised(problem, graph)
    flow, mapping = _normalise_triangular(triangular, graph, run)
    if order:
        there, back = order.inverse, order.matrix
        graph.append(LinearChange(there, back), "eigenvalues in their order")
        flow = apply_matrix(back, compose(flow, apply_matrix(there, flow[0].ring.generators())))
    ring = triangular.system.ring
    return Reduction(ring, eigenvalues, flow, graph, keep, mapping=None if order else mapping)


def _triangularised(
    problem: Problem, graph: CoordinateGraph
) -> tuple[Problem, list[Scalar], Sequence[Sequence[int]], LinearChange | None]:
    """Return the problem with a triangular linear part, its eigenvalues and its near-resonances.

    If forcing called for another order of the variables, the last is the change to that order.
    """
    system, given = problem.system, problem.system.linear_part()
    change = triangularising_change(system, problem.unfolded)
    if change is not None:
        system = _changed(system, graph, change, "linear part in Jordan form")
    places = _solving_order(given, system.linear_part(), changed=change is not None)
    eigenvalues = [row[k] for k, row in enumerate(system.mean_linear_part())]
    keep = problem.keep
    if problem.polar:
        keep = with_damped_pairs(keep, eigenvalues, system.dynamics)
    if places == sorted(places):
        return replace(problem, system=system, keep=keep), eigenvalues, keep, None
    unit = matrices.identity(system.ring.field, len(places))
    there = [unit[k] for k in places]
    order = LinearChange(matrices.transpose(there), there)
    system = _changed(system, graph, order, "forcing above the diagonal")
    moved = [[*(v[k] for k in places if k < len(v)), *v[len(places) :]] for v in keep]
    return replace(problem, system=system, keep=moved), eigenvalues, keep, order


def _set_up(recipe: Callable[[], Problem]) -> tuple[Recursion, Domain]:
    """Run in a worker."""
    with without_notices():
        problem = _triangularised(recipe(), CoordinateGraph())[0]
    solver = TriangularSolver.of(problem.system, problem.keep, problem.unfolded)
    return invariance_equation(problem.system, solver.first, solver), problem.domain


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
) -> tuple[list[Series], Coordinates | None]:
    """Add the near-identity map to the graph. Return the flow, and W if workers composed it."""
    system, domain, run = problem.system, problem.domain, run.section(problem.keep)
    solver = TriangularSolver.of(system, problem.keep, problem.unfolded)
    distances: dict[int, Sequence[Part]] = {}
    with system.ring.field.unrecorded():
        require_invertible(domain, solver, system, problem.unfolded)
    if problem.method == "carleman":
        recursion = invariance_equation(system, solver.first, solver)
        recipe = problem.recipe and partial(_set_up, problem.recipe)
        recursion = replace(recursion, recipe=recipe, distances=distances)
        mapping, flow = solve_invariance(recursion, domain, run)
    elif problem.method == "lie":
        mapping, flow = by_lie_series(system, solver, run, domain)
    else:
        from dulac.algorithms.parameters.whole import by_parameters

        mapping, flow = by_parameters(system, solver, run, domain)
    graph.append(NearIdentityMap(mapping, system.circuit.order), "normal form")
    if not distances:
        return flow, None
    lower = system.over(domain).distances
    degrees = range(1, system.circuit.order + 1)
    rows = [distances.get(d) or lower([series.part(d) for series in mapping]) for d in degrees]
    return flow, Shift(problem.point).pull_back(flow[0].ring.from_degrees(rows))


def triangularising_change(system: LocalSystem, unfolded: int) -> LinearChange | None:
    mean = system.mean_linear_part()
    if matrices.is_upper_triangular(mean):
        return None
    count = len(mean) - unfolded
    basis = matrices.identity(system.ring.field, len(mean))
    for row, entries in zip(basis, jordan_basis([r[:count] for r in mean[:count]]), strict=False):
        row[:count] = entries
    return LinearChange(basis, matrices.inverse(basis))
