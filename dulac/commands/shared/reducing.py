"""From a command's options to a `Reduction`, with refusals in the user's own words."""

from dataclasses import replace

from dulac.algorithms.local.run import PLAIN, Run
from dulac.algorithms.reduction.normal_form import ForcedDiagonal
from dulac.algorithms.reduction.problem import Problem, Reduction
from dulac.algorithms.reduction.reduce import reduce
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.notices import notice
from dulac.cas_backend.numbers.field import Field
from dulac.commands.shared.local import localise, new_variables
from dulac.reading import Model


def whole_problem(model: Model, order: int, field: Field | None = None) -> Problem:
    """Return the problem of a model's normal form, with every choice at its default."""
    system, point = localise(model, new_variables(model, len(model.unknowns)), order, field)
    return Problem(system, point, len(model.unfolded))


def run_in(field: Field, run: Run) -> Run:
    """Return the run without its checkpoint, if the field's numbers cannot be saved."""
    if not run.checkpoint or field.is_exact:
        return run
    notice("work in decimals is not saved in `checkpoint=`")
    return replace(run, checkpoint=None)


def reduce_model(model: Model, problem: Problem, run: Run = PLAIN) -> Reduction:
    run = run_in(problem.system.ring.field, run)
    try:
        return reduce(problem, run)
    except ForcedDiagonal as error:
        row, column = model.unknowns[error.row], model.unknowns[error.column]
        if error.changed:
            cause = "in its eigenvector basis, the linear part is forced on or below the diagonal"
        else:
            where = "on" if row == column else "below"
            cause = f"the coefficient of {column} in {row}' is forcing {where} the diagonal"
        reorder = "" if error.changed or row == column else f"put {row}' before {column}', or "
        raise InputError(
            f"{cause}, where in general no finite normal form exists; {reorder}give the forcing "
            "an amplitude such as eps and add `unfold='eps'`"
        ) from None
