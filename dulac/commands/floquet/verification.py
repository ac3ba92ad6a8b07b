"""The check of Floquet's reduction against the equations as typed."""

from collections.abc import Mapping, Sequence

from dulac.algorithms.local.dynamics import FLOW
from dulac.algorithms.perturbation.floquet import Floquet
from dulac.algorithms.perturbation.grading import in_small
from dulac.cas_backend.balls.builtins import from_expressions
from dulac.cas_backend.poisson.series import Series
from dulac.cas_backend.symbolic import Expr, se
from dulac.commands.shared.small import Trajectory, require_residuals
from dulac.reading import Model


def require_reduction(model: Model, reduction: Floquet, values: Mapping[str, Expr]) -> None:
    """Check the periodic solution, and that P·y solves the linearised equations if y' = B·y."""
    forced, order = reduction.forced, reduction.order
    small, time, stretch = forced.system.small, model.time, forced.stretch

    def trial(states: Sequence[Series], rates: Sequence[Series]) -> Trajectory:
        return Trajectory(
            from_expressions([series.to_symengine() for series in states]),
            from_expressions([series.to_symengine() * stretch for series in rates]),
        )

    both = in_small(reduction.ring, small, [[*p, *r] for p, r in reduction.degrees])
    change, flow = both[: len(model.unknowns)], both[len(model.unknowns) :]
    variation = trial(change, FLOW.left_side(change, [both[0].ring(0), *flow]))
    changed = {**values, time: se.Symbol(time) / stretch}
    changes = dict(zip(changed, from_expressions([*changed.values()]), strict=True))
    solution = None
    if reduction.motions:
        states = in_small(forced.ring, small, reduction.motions)
        solution = trial(states, [series.derivative(time) for series in states])
    require_residuals(model, small, order, solution, changes, variation)
