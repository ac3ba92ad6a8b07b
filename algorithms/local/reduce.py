"""The way from a problem to its reduction."""

from dulac.algorithms.local.problem import Problem, Reduction
from dulac.algorithms.local.run import PLAIN, Run
from dulac.algorithms.manifolds.reduction import reduce_to_manifold
from dulac.algorithms.normal_forms.poincare_dulac import normalise


def reduce(problem: Problem, run: Run = PLAIN) -> Reduction:
    """Solve the invariance equation of a problem, by its method and in its domain."""
    run = run.section(problem.method, problem.style, problem.unfolded, problem.modulus)
    return (normalise if problem.masters is None else reduce_to_manifold)(problem, run)
