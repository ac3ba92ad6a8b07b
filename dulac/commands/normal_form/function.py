"""The function behind ``dulac normal-form``."""

import logging
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from functools import partial

from dulac.algorithms.checkpoint import Checkpoint
from dulac.algorithms.invariance import Progress
from dulac.algorithms.local_system import LocalSystem
from dulac.algorithms.normal_forms.homological import TriangularSolver
from dulac.algorithms.normal_forms.poincare_dulac import (
    ForcedDiagonal,
    MapAndFlow,
    Method,
    Normalisation,
    by_carleman,
    by_lie_series,
    normalise,
)
from dulac.algorithms.parallel import Workers
from dulac.algorithms.parameters.whole import by_parameters
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.field import Scalar
from dulac.cas_backend.poisson.series import PoissonSeries
from dulac.commands.normal_form.result import NormalForm
from dulac.commands.shared.arguments import (
    Equations,
    Names,
    Values,
    keep_vectors,
    one_of,
    whole_number,
)
from dulac.commands.shared.checkpoints import Folder, open_checkpoint
from dulac.commands.shared.local import (
    conditions,
    distances,
    formulas,
    localise,
    new_variables,
    refuse_forcing,
    taken_names,
)
from dulac.commands.shared.polar import polar_form, polar_pairs
from dulac.commands.shared.workers import open_workers
from dulac.reading import Model, read_model

METHODS = ("carleman", "lie", "parameters")


def normal_form(
    system: Equations,
    order: int,
    *,
    at: Values = None,
    unfold: Names = None,
    method: str = "carleman",
    inverse: bool = False,
    polar: bool = False,
    keep: Iterable[Iterable[int]] | Iterable[int] | str | None = None,
    values: Values = None,
    literal: Names = None,
    assume: Names = None,
    time: object = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    checkpoint: Folder = None,
    progress: Progress | None = None,
) -> NormalForm:
    """Return the Poincaré–Dulac normal form at an equilibrium, through total degree `order`.

    The keywords are the options of ``dulac normal-form``. In place of `jobs` or `scheduler`,
    `executor` takes any `concurrent.futures.Executor`, and leaves it open.

    >>> normal_form("x' = 2*x + a*y^2 + x*y; y' = y", order=2).normal_form
    [2*y1 + a*y2**2, y2]
    """
    order, method = whole_number("order", order), one_of("method", method, METHODS)
    kept = keep_vectors(keep)
    model = read_model(
        system, values=values, literal=literal, assume=assume, time=time, at=at, unfold=unfold
    )
    saved = open_checkpoint(
        checkpoint,
        "normal-form",
        model,
        method=method,
        keep=kept,
        **({"polar": True} if polar else {}),
    )
    with open_workers(jobs, scheduler, executor) as workers:
        local, point = localise(model, new_variables(model, len(model.unknowns)), order)
        if method == "parameters":
            refuse_forcing(local)
        chosen = _chosen_method(method, saved, workers)
        if polar:
            chosen = partial(_if_paired, chosen)
        found = normalise_model(model, local, point, chosen, kept, progress, polar=polar)
    kept = [*map(list, found.keep)]
    ring = local.ring
    transformation = found.graph.transformation(ring.generators())
    inverted = inverse_map(model, found, point) if inverse else []
    options = {"order": order, "method": method, "keep": kept, "inverse": inverse, "polar": polar}
    return NormalForm(
        model,
        {name: value for name, value in options.items() if value},
        order=order,
        variables=ring.variables,
        eigenvalues=[str(value) for value in found.eigenvalues],
        frequencies=[str(value) for value in ring.frequencies],
        normal_form=formulas(found.flow),
        transformation=formulas(transformation),
        inverse=formulas(inverted, distances(model.unknowns, point)) or None,
        polar=polar_form(found.flow, found.eigenvalues, taken_names(model)) if polar else None,
        graph=found.graph.node_link_data(),
        **conditions(ring.field, found.flow, transformation, inverted),
    )


def _chosen_method(name: str, checkpoint: Checkpoint | None, workers: Workers | None) -> Method:
    if name == "parameters":
        return partial(by_parameters, checkpoint=checkpoint, workers=workers)
    if workers:
        logging.getLogger("dulac").warning(
            f"the method {name} runs in one process; only --method parameters uses workers"
        )
    return partial(by_carleman if name == "carleman" else by_lie_series, checkpoint=checkpoint)


def _if_paired(
    method: Method, system: LocalSystem, solver: TriangularSolver, progress: Progress | None
) -> MapAndFlow:
    """Refuse a polar form before the work, not after it."""
    polar_pairs(solver.resonances.eigenvalues)
    return method(system, solver, progress)


def normalise_model(
    model: Model,
    local: LocalSystem,
    point: Sequence[Scalar],
    method: Method,
    keep: Sequence[Sequence[int]] = (),
    progress: Progress | None = None,
    *,
    polar: bool = False,
) -> Normalisation:
    """Normalise, and put a refusal in the user's own names."""
    try:
        return normalise(
            local,
            point,
            method,
            unfolded=len(model.unfolded),
            keep=keep,
            progress=progress,
            polar=polar,
        )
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
            "an amplitude such as eps and add --unfold eps"
        ) from None


def inverse_map(
    model: Model, found: Normalisation, point: Sequence[Scalar]
) -> Sequence[PoissonSeries]:
    """Return the new variables as series in the unknowns' distances from the point."""
    ring = found.flow[0].ring.with_variables(model.unknowns)
    return found.graph.inverse([x + v for x, v in zip(ring.generators(), point, strict=True)])
