"""An orbit's elements as functions of Delaunay's variables, by way of the eccentric anomaly."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numeric.plain import FloatFunction, float_value
from dulac.cas_backend.symbolic import Expr, se
from dulac.commands.average.keys import ON_ORBIT
from dulac.reading import Model, read_expression

ANOMALY = "eccentric anomaly"
_NEWTON_STEPS = 50
"""From E = π, Newton's method for Kepler's equation converges for every e < 1, well within this."""
_CONVERGED = 1e-9
"""A step after which, as convergence is quadratic, only rounding is left."""


def elements(model: Model) -> dict[str, Expr]:
    """Return a, e, inc, r and f. The anomalies f, E and l lie in the same half turn."""
    if not model.delaunay:
        return {}
    long, short, polar = (se.Symbol(action) for _, action in model.delaunay)
    anomaly, e = se.Symbol(ANOMALY), se.sqrt(1 - short**2 / long**2)
    centre = 2 * se.atan(e * se.sin(anomaly) / (1 + short / long - e * se.cos(anomaly)))
    radius = long**2 * (1 - e * se.cos(anomaly))
    return {"a": long**2, "e": e, "inc": se.acos(polar / short), "r": radius, "f": anomaly + centre}


def with_anomaly(model: Model, state: Any) -> list[Any]:
    """Append the eccentric anomaly to the values of the unknowns, on an orbit."""
    if not model.delaunay:
        return [*state]
    (mean, long), (_, short), _ = (
        [state[model.unknowns.index(x)] for x in p] for p in model.delaunay
    )
    e, anomaly = np.sqrt(1 - (short / long) ** 2), mean - mean % (2 * np.pi) + np.pi
    for _ in range(_NEWTON_STEPS):
        step = (anomaly - e * np.sin(anomaly) - mean) / (1 - e * np.cos(anomaly))
        anomaly = anomaly - step
        if not np.any(np.abs(step) > _CONVERGED):
            break
    return [*state, anomaly]


def on_orbit(
    model: Model, function: Callable[..., Any], values: Mapping[Any, Any], *points: Any
) -> Any:
    """Call a function of the variables and the elements, given the variables that have no value."""
    fixed = {str(x): float_value(read_expression(v, str(x))) for x, v in values.items()}
    if held := fixed.keys() & {*ON_ORBIT}:
        raise InputError(f"{min(held)} follows from the variables, and takes no value")
    free = [name for name in model.unknowns if name not in fixed]
    if len(points) < len(free):
        raise TypeError(f"the function takes the arguments ({', '.join(free)})")
    given = fixed | dict(zip(free, points, strict=False))
    state = np.broadcast_arrays(*(np.asarray(given[name], float) for name in model.unknowns))
    symbols, orbit = [*map(se.Symbol, [*model.unknowns, ANOMALY])], elements(model)
    found = FloatFunction(symbols, [orbit[name] for name in ON_ORBIT])(with_anomaly(model, state))
    return function(*points[: len(free)], *found, *points[len(free) :])
