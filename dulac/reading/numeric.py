"""`System.lambdify`: the right-hand side in floats, for an integrator."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dulac.arguments import values_by_name
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numeric.conditions import Value, not_real
from dulac.cas_backend.numeric.plain import FloatFunction
from dulac.cas_backend.symbolic import names_in, se
from dulac.reading import read_expression, read_model

if TYPE_CHECKING:
    from dulac.reading.system import System


def right_side(system: System, values: Mapping[Any, Any] | None) -> Callable[..., NDArray[Any]]:
    """See `System.lambdify`."""
    given = values_by_name(values)
    if strangers := given.keys() - {*system.parameters}:
        raise InputError(f"{min(strangers)} is given a value, but is no parameter of the system")
    for name, value in given.items():
        number = Value(name, value, read_expression(value, f"the value of {name}"))
        if not number.is_real and name not in _complex_names(system, name):
            raise not_real(name, value)
    model = read_model(system, values=given, with_maps=True)
    names = (model.time, *model.unknowns)
    if not model.right_sides:
        raise InputError("a Hamiltonian in Delaunay's variables has no explicit right-hand side")
    if missing := sorted(set().union(*map(names_in, model.right_sides)) - {*names}):
        raise InputError(
            f"the system needs a value for {', '.join(missing)}; "
            f"give it as in lambdify({{{missing[0]!r}: 1}})"
        )
    with model.quoting_terms():
        function = FloatFunction([*map(se.Symbol, names)], model.right_sides)

    def evaluate(t: ArrayLike, y: ArrayLike) -> NDArray[Any]:
        state = np.asarray(y)
        if state.shape[:1] != (len(model.unknowns),):
            raise TypeError(f"the function takes ({names[0]}, [{', '.join(names[1:])}])")
        rows = np.empty((len(names), *state.shape[1:]), np.result_type(state, np.asarray(t), float))
        rows[0], rows[1:] = t, state
        return function(rows)

    return evaluate


def _complex_names(system: System, literal: str) -> frozenset[str]:
    return read_model(system, literal=[literal], with_maps=True).complex_parameters
