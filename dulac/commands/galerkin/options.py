"""From a model and the options of ``galerkin`` to a problem in floats."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dulac.algorithms.galerkin.basis import Floats
from dulac.algorithms.galerkin.problem import GalerkinProblem
from dulac.algorithms.galerkin.product_form import real_number
from dulac.algorithms.galerkin.reference import InitialValueProblem
from dulac.arguments import whole_number
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.principal import substitute
from dulac.cas_backend.symbolic import names_in, se
from dulac.commands.shared.numerical import read_number
from dulac.reading import Model

_HIGHEST_EXPANSION = 200
"""The stacked matrix has a block for each pair of degrees."""


def read_options(
    model: Model, order: object, scale: object, expansion: int | None
) -> dict[str, Any]:
    """Check the options that fix the operator, and return them as JSON data."""
    width = None if scale is None else read_number(scale, "`scale=`")
    if width is not None and width <= 0:
        raise InputError(f"`scale=` must be positive, not {width:g}")
    if expansion is not None:
        expansion = whole_number("`expansion=`", expansion, 0)
        if expansion > _HIGHEST_EXPANSION:
            raise InputError(f"`expansion={expansion}` is past the limit of {_HIGHEST_EXPANSION}")
        if "keep_symbolic" not in model.options:
            raise InputError("`expansion=` needs `small=`, to name the parameters to expand in")
    return {"order": whole_number("`order=`", order), "scale": width, "expansion": expansion}


def problem_of(model: Model, options: Mapping[str, Any], times: Floats) -> GalerkinProblem:
    """Refuse what has no number, and integrate the rest."""
    expressions = [*model.right_sides, *model.initial.values(), *model.kept_values.values()]
    expressions.append(model.initial_time)
    used = set(model.options.get("keep_symbolic", ())).union(*map(names_in, expressions))
    if literal := [p for p in model.parameters if p in used and p not in model.kept_values]:
        subject = "parameter {} has" if len(literal) == 1 else "parameters {} have"
        raise InputError(
            f"the {subject.format(', '.join(literal))} no value, and galerkin works with numbers; "
            f"add `values='{','.join(f'{name}=...' for name in literal)}'`"
        )
    if missing := [name for name in model.unknowns if name not in model.initial]:
        raise InputError(
            f"there is no initial value for {', '.join(missing)}; "
            f"add `init='{','.join(f'{name}=...' for name in missing)}'`"
        )
    small = {se.Symbol(name): value for name, value in model.kept_values.items()}
    start = [
        real_number(substitute(model.initial[name], small), f"the initial value {name} =")
        for name in model.unknowns
    ]
    equations = InitialValueProblem(
        se.Symbol(model.time),
        [se.Symbol(name) for name in model.unknowns],
        model.right_sides,
        np.array(start),
        real_number(substitute(model.initial_time, small), "the initial time"),
    )
    return GalerkinProblem(
        equations, times, order=options["order"], small=small, expansion=options.get("expansion")
    )
