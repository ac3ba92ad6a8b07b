"""From a model and the options of ``galerkin`` to a problem in floats."""

import logging
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from dulac.algorithms.galerkin.basis import Floats
from dulac.algorithms.galerkin.problem import GalerkinProblem
from dulac.algorithms.galerkin.product_form import real_number
from dulac.algorithms.galerkin.reference import InitialValueProblem
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.principal import substitute
from dulac.cas_backend.symbolic import names_in, se
from dulac.commands.shared.arguments import whole_number
from dulac.reading import Model, read_expression

DEFAULT_TOLERANCE = 0.01
_HIGHEST_EXPANSION = 200
"""The stacked matrix has a block for each pair of degrees."""


def read_number(value: object, option: str) -> float:
    """Read a float, or a constant expression such as ``2*pi``."""
    expression = read_expression(value, option)
    if names := sorted(names_in(expression)):
        raise InputError(f"{option} takes numbers, and {names[0]} is not one")
    return real_number(expression, f"{option}:")


def read_times(times: object) -> Floats:
    """Read ``START:STOP:COUNT``, the same as a tuple, or a list of the times themselves."""
    if isinstance(times, str):
        fields: list[Any] = times.split(":")
        if len(fields) != 3:
            raise InputError(f"`times=` takes START:STOP:COUNT, such as 0:10:101, not {times:.30}")
        if len(fields[2]) < 20 and fields[2].strip().isdecimal():
            fields[2] = int(fields[2])
        times = tuple(fields)
    if isinstance(times, tuple) and len(times) == 3:
        start, stop = (read_number(end, "`times=`") for end in times[:2])
        count = whole_number("the COUNT of `times=`", times[2], 1 if start == stop else 2)
        return np.linspace(start, stop, count)
    if not isinstance(times, Iterable) or not (entries := list(times)):
        raise InputError('times takes "START:STOP:COUNT", the same as a tuple, or a list of times')
    if len(entries) == 3 and type(entries[2]) is int and entries[2] > 2:
        logging.getLogger("dulac").warning(
            f"times={entries} is read as three times; START, STOP and COUNT go in a tuple"
        )
    plain = (isinstance(t, float) and np.isfinite(t) for t in entries)
    return np.array(entries if all(plain) else [read_number(t, "`times=`") for t in entries])


def read_tolerance(value: object) -> float:
    """Read a share of an unknown's size, which may be ``inf``. None is the default."""
    if value is None:
        return DEFAULT_TOLERANCE
    if str(value).strip().lower() in ("inf", "infinity", "oo"):
        return math.inf
    if (tolerance := read_number(value, "`tolerance=`")) <= 0:
        raise InputError(f"`tolerance=` must be positive, or inf, not {tolerance:g}")
    return tolerance


def tolerance_option(value: object) -> float | str | None:
    """Return a tolerance as JSON data, which has no infinity; the default is left out."""
    tolerance = read_tolerance(value)
    return {DEFAULT_TOLERANCE: None, math.inf: "inf"}.get(tolerance, tolerance)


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
