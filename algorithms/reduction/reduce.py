"""The way from a problem to its reduction."""

from dulac.algorithms.local.run import PLAIN, Run
from dulac.algorithms.reduction.normal_form import normalise
from dulac.algorithms.reduction.problem import Problem, Reduction
from dulac.cas_backend.errors import InputError


def reduce(problem: Problem, run: Run = PLAIN) -> Reduction:
    """Solve the invariance equation of a problem, by its method and in its domain."""
    run = run.section(problem.method, problem.style, problem.unfolded, problem.domain.modulus)
    if problem.system.dynamics.is_discrete:
        if problem.method != "carleman":
            raise InputError(
                f"the method {problem.method} is for flows, and this is a map; leave out `method=`"
            )
        run = run.section("map")
    if problem.masters is None:
        return normalise(problem, run)
    from dulac.algorithms.reduction.manifold import reduce_to_manifold  # slow to load

    return reduce_to_manifold(problem, run)
