"""The function behind ``dulac normal-form``."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

from dulac.algorithms.local.run import Progress, Run
from dulac.algorithms.reduction.problem import Problem
from dulac.arguments import (
    Digits,
    Equations,
    Names,
    ReadingOptions,
    Values,
    keep_vectors,
    one_of,
    prime_modulus,
    reads_equations,
    whole_number,
)
from dulac.cas_backend.domains.modular import modulo
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.notices import notice
from dulac.cas_backend.numbers.field import Field
from dulac.commands.normal_form.result import NormalForm
from dulac.commands.shared.checkpoints import Folder, open_checkpoint
from dulac.commands.shared.decimals import answer
from dulac.commands.shared.local import (
    distances,
    dynamics_of,
    formulas,
    refuse_forcing,
    taken_names,
)
from dulac.commands.shared.polar import polar_form
from dulac.commands.shared.reducing import reduce_model, whole_problem
from dulac.commands.shared.workers import open_workers
from dulac.reading import Model, read_model, read_saved
from dulac.results.conditions import conditions

METHODS = ("carleman", "lie", "parameters")


def _problem(model: Model, order: int, choices: Mapping[str, Any], field: Field | None) -> Problem:
    recipe = partial(_read_problem, model.equations, dict(model.options), order, choices)
    return replace(whole_problem(model, order, field), **choices, recipe=recipe)


def _read_problem(
    equations: str, options: Mapping[str, Any], order: int, choices: Mapping[str, Any]
) -> Problem:
    return _problem(read_saved(equations, options), order, choices, None)


@reads_equations
def normal_form(
    system: Equations,
    order: int,
    *,
    at: Values = None,
    near: Values = None,
    digits: Digits = None,
    unfold: Names = None,
    period: int | None = None,
    method: str = "carleman",
    inverse: bool = False,
    polar: bool = False,
    keep: Iterable[Iterable[int]] | Iterable[int] | str | None = None,
    modulus: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    checkpoint: Folder = None,
    progress: Progress | None = None,
    **reading: Unpack[ReadingOptions],
) -> NormalForm:
    """Return the Poincaré–Dulac normal form at an equilibrium, through total degree `order`.

    The keywords are the options of ``dulac normal-form``. In place of `jobs` or `scheduler`,
    `executor` takes any `concurrent.futures.Executor`, and leaves it open.

    >>> normal_form("x' = 2*x + a*y^2 + x*y; y' = y", order=2).normal_form
    [2*y1 + a*y2**2, y2]
    """
    order, method = whole_number("order", order), one_of("method", method, METHODS)
    kept, modulus = keep_vectors(keep), prime_modulus(modulus)
    model = read_model(
        system, **reading, at=at, near=near, unfold=unfold, with_maps=True, period=period
    )
    if model.is_map and polar and modulus:
        raise InputError("the angle of a map has no residue; leave out `polar=` or `modulus=`")
    saved = open_checkpoint(checkpoint, "normal-form", model)

    def compute(field: Field) -> NormalForm:
        with open_workers(jobs, scheduler, executor) as workers:
            choices = {
                "method": method,
                "keep": kept,
                "polar": polar,
                "domain_over": modulo(modulus),
            }
            problem = _problem(model, order, choices, field)
            if method == "parameters":
                refuse_forcing(problem.system)
            elif workers and method == "lie":
                notice("the method lie runs in one process; the others use workers")
            found = reduce_model(model, problem, Run(progress, saved, workers))
        ring, domain = found.ring, problem.domain
        flow, transformation = found.lifted(found.flow), found.lifted(found.transformation())
        inverted = found.lifted(found.inverse(model.unknowns, problem.point)) if inverse else []
        point, near_resonances = (
            [domain.lift(value) for value in problem.point],
            [*map(list, found.keep)],
        )
        options = {
            "order": order,
            "method": method,
            "keep": near_resonances,
            "inverse": inverse,
            "polar": polar,
        }
        return NormalForm(
            model,
            {name: value for name, value in options.items() if value} | {"modulus": modulus},
            order=order,
            variables=ring.variables,
            eigenvalues=[str(domain.lift(value)) for value in found.eigenvalues],
            frequencies=[str(value) for value in ring.frequencies],
            normal_form=formulas(flow),
            transformation=formulas(transformation),
            inverse=formulas(inverted, distances(model.unknowns, point)) or None,
            polar=polar_form(
                flow, found.eigenvalues, taken_names(model), domain, dynamics_of(model)
            )
            if polar
            else None,
            graph=found.graph.node_link_data(),
            modulus=modulus,
            **conditions(ring.field, flow, transformation, inverted, modulus=modulus),
        )

    exact_only = "`modulus=`" if modulus else "`method='parameters'`" * (method == "parameters")
    return answer(model, digits, order, compute, exact_only=exact_only)
