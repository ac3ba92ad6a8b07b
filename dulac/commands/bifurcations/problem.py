"""The options of ``dulac bifurcations``, read into a family, a range and a guess."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from dulac.algorithms.bifurcations.family import Array, Family
from dulac.cas_backend.balls import coefficient, evaluate, precision
from dulac.cas_backend.balls.builtins import from_expressions
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.principal import shown
from dulac.cas_backend.spelling import abridged
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.reading import Model, read_expression


def read_vary(vary: Any) -> tuple[list[Any], list[Expr]]:
    """Return the names, and the two ends if there is a range."""
    if isinstance(vary, Mapping) and len(vary) == 1:
        ((name, ends),) = vary.items()
    else:
        is_many = isinstance(vary, Iterable) and not isinstance(vary, str | Mapping)
        entries = [*vary] if is_many else [vary]
        if len(entries) != 1 or not isinstance(entries[0], str) or "=" not in entries[0]:
            return entries, []
        name, _, ends = entries[0].partition("=")
    ends = ends.split(":") if isinstance(ends, str) else ends
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise InputError("`vary=` takes one range, as in `vary='mu=0:2'`, or names without values")
    return [name], [read_expression(end, "`vary=`") for end in ends]


def number(value: Expr, what: str) -> float:
    if not names_in(value):
        with precision():
            z = coefficient(evaluate(from_expressions([value]), {})[0], 0)
            if z.imag.contains(0) and np.isfinite(float(z.real)):
                return float(z.real)
    raise InputError(f"{what} must be a real number, not {abridged(shown(value))}")


def family_of(model: Model) -> Family:
    """Return the family in the parameters that were kept, or refuse."""
    varied, sides = model.options.get("keep_symbolic", ()), model.right_sides
    if not 1 <= len(varied) <= 2:
        raise InputError(f"`vary=` takes one or two parameters, not {len(varied)}")
    used = set[str]().union(*map(names_in, sides))
    if model.time in used:
        raise InputError(
            f"bifurcations takes an autonomous system, and this one depends on {model.time}"
        )
    if idle := [name for name in varied if name not in used]:
        raise InputError(f"the right-hand sides do not depend on {idle[0]}; vary another parameter")
    if model.complex_parameters or any(e.atoms(type(se.I), type(1 + se.I)) for e in sides):
        raise InputError("bifurcations takes a real system; write real and imaginary parts apart")
    if others := [name for name in model.located if name not in varied]:
        raise InputError(f"{others[0]} is not varied; give its value in `values=`, not in `near=`")
    return Family(model.unknowns, varied, sides, model.period)


def guess_of(model: Model, family: Family, start: float | None = None) -> Array:
    """Return the states of `near=`, or else the initial values; then the parameters."""
    if letters := [name for name in model.parameters if name not in family.varied]:
        example = ",".join(f"{name}=1" for name in letters)
        raise InputError(
            f"a search in numbers needs a value for {abridged(', '.join(letters))}; give it as in "
            f"`values='{example:.200}'`, or ask for formulas with `vary='{family.varied[0]}'` alone"
        )
    guessed = {*model.options.get("near", ()), *model.options.get("at", ())}
    initial = [model.initial.get(x, se.Integer(0)) for x in family.states]
    states = model.point if guessed & {*family.states} else initial
    values = {}
    for name in family.varied:
        if start is not None and name not in model.located:
            values[se.Symbol(name)] = se.Rational(*start.as_integer_ratio())
        elif name in model.kept_values:
            values[se.Symbol(name)] = model.kept_values[name]
        else:
            raise InputError(f"the guess needs a value for {name} too, as in `near='{name}=1'`")
    entries = [*(state.subs(values) for state in states), *values.values()]
    return np.array(
        [number(e, f"the guess for {x}") for x, e in zip(family.names, entries, strict=True)]
    )
