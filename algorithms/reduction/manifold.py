"""An invariant manifold and the flow on it, by either method."""

from dataclasses import replace

from dulac.algorithms.analyses.polar import with_damped_pairs
from dulac.algorithms.local.converted import require_invertible
from dulac.algorithms.local.invariance import MapAndFlow, invariance_equation, solve_invariance
from dulac.algorithms.local.run import PLAIN, Run
from dulac.algorithms.manifolds.families import FreeCoefficients
from dulac.algorithms.manifolds.solver import GraphSolver, NormalSolver
from dulac.algorithms.manifolds.sylvester import OuterResonance
from dulac.algorithms.manifolds.triangle import by_triangle, normalise_graph
from dulac.algorithms.reduction.problem import Problem, Reduction
from dulac.cas_backend.numbers.decimals import Decimals, Imprecise
from dulac.rewriting.coordinates import CoordinateGraph, Embedding


def reduce_to_manifold(problem: Problem, run: Run) -> Reduction:
    """The masters are the first variables of the system's ring.

    For the method "lie", that ring has a further variable for each slave.
    """
    assert problem.masters is not None
    eigenvalues = [row[k] for k, row in enumerate(problem.masters.master_matrix())]
    if problem.polar:
        keep = with_damped_pairs(problem.keep, eigenvalues, problem.system.dynamics)
        problem = replace(problem, keep=keep)
    solver = _solver(problem)
    try:
        embedding, flow = _solve(problem, solver, run.section(problem.keep))
    except OuterResonance as obstruction:
        if isinstance(field := problem.system.ring.field, Decimals):
            if not field.is_repeat:
                raise Imprecise("tell a divisor from 0") from None
            obstruction.is_final = False
            raise
        solver = _solver(problem, _avoiding(obstruction, problem, solver))
        embedding, flow = _solve(problem, solver, Run(run.progress))
    graph = CoordinateGraph(problem.point)
    graph.append(Embedding(embedding), "on the manifold")
    ring = problem.system.ring if problem.method == "carleman" else flow[0].ring
    return Reduction(ring, eigenvalues, flow, graph, problem.keep, solver.sylvester)


def _solver(problem: Problem, free: FreeCoefficients | None = None) -> GraphSolver:
    assert problem.masters is not None
    if problem.style == "normal" and problem.method == "carleman":
        solver: GraphSolver = NormalSolver(problem.system, problem.masters, problem.keep)
    else:
        solver = GraphSolver(problem.system, problem.masters)
    if free:
        solver.choose_with(free)
    return solver


def _solve(problem: Problem, solver: GraphSolver, run: Run) -> MapAndFlow:
    system, splitting = problem.system, solver.splitting
    if problem.method == "carleman":
        if problem.domain.modulus:
            with system.ring.field.unrecorded():
                require_invertible(problem.domain, _solver(problem), system, splitting.unfolded)
        recursion = invariance_equation(system, solver.first, solver)
        return solve_invariance(recursion, problem.domain, run)
    assert problem.domain is system.ring.field
    graph = by_triangle(system, solver, run)
    if problem.style == "graph":
        return graph
    return normalise_graph(graph, splitting, problem.keep, replace(run, progress=None))


def _avoiding(obstruction: OuterResonance, problem: Problem, met: GraphSolver) -> FreeCoefficients:
    """Return the choices among a family with which nothing is obstructed, or raise the refusal."""
    ring, degree = problem.system.ring, sum(obstruction.monomial)
    obstruction.is_final = degree <= 2 or not ring.frequencies  # free harmonics are not tried
    if not met.sylvester.first_resonance(degree - 1):
        raise obstruction
    free = FreeCoefficients(ring.field)
    _solve(problem, _solver(problem, free), PLAIN)
    free.values = free.solve()
    if free.values is None:
        obstruction.is_final &= free.is_exhaustive
        raise obstruction
    return free
