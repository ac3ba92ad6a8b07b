"""The picture of an averaged motion, beside an integrated one."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.bridge import to_expr
from dulac.cas_backend.numeric.plain import FloatFunction, float_value
from dulac.cas_backend.poisson.harmonics import find_frequencies
from dulac.cas_backend.principal import derivative, substitute
from dulac.cas_backend.symbolic import Expr, se
from dulac.commands.average.orbit import ANOMALY, elements, with_anomaly
from dulac.commands.shared.local import field_of
from dulac.plotting import new_figure
from dulac.reading import Model

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from dulac.commands.average.result import AveragedSystem

_SLOW_TIME = 10
"""The picture runs to this value of ε·t, by which slow motions have usually shown their course."""
_MOST_TURNS = 16
"""More fast oscillations than these cannot be told apart."""
_STEPS_A_TURN = 100
"""Several times what a smooth motion takes. One that nears a singularity takes any number."""
_PANELS = 6
"""More would be too small to read."""


def _true_rates(model: Model) -> Sequence[Expr]:
    """Return the right sides. On an orbit, Kepler's equation enters Hamilton's."""
    if not model.delaunay:
        return model.right_sides
    orbit, anomaly = elements(model), se.Symbol(ANOMALY)
    energy = substitute(model.hamiltonian, {se.Symbol(name): x for name, x in orbit.items()})
    kepler = anomaly - orbit["e"] * se.sin(anomaly) - se.Symbol(model.delaunay[0][0])
    ratio = derivative(energy, anomaly) / derivative(kepler, anomaly)
    slopes = [
        derivative(energy, x) - ratio * derivative(kepler, x)
        for x in map(se.Symbol, model.unknowns)
    ]
    return [
        rate for by_q, by_p in zip(slopes[::2], slopes[1::2], strict=True) for rate in (by_p, -by_q)
    ]


def _integrated(rates: Callable[..., Any], start: Any, times: Any) -> Any:
    """Return the states at the times, as far as the motion exists and the steps last."""
    from scipy.integrate import DOP853

    if not np.isfinite(rates(times[0], start)).all():
        raise InputError("the equations are singular at the initial values; give others in `init=`")
    solver, states = DOP853(rates, times[0], start, times[-1], rtol=1e-9, atol=1e-11), [start]
    for _ in range(_STEPS_A_TURN * _MOST_TURNS):
        if solver.status != "running" or solver.step():
            break
        reached = times[len(states) : np.searchsorted(times, solver.t, "right")]
        states += [*solver.dense_output()(reached).T] if len(reached) else []
    return np.transpose(states)


def _motions(result: AveragedSystem, values: Mapping[str, Expr]) -> tuple[Any, Any, Any]:
    """Return times, and the unknowns there by averaging and by integration."""
    from scipy.optimize import root

    model, numbers = result.model, {se.Symbol(name): value for name, value in values.items()}
    images = {se.Symbol(name): x for name, x in elements(model).items()} | numbers

    def number(value: Expr) -> float:
        return float_value(substitute(se.Add(value), numbers)).real

    def function(names: Sequence[str], formulas: Sequence[Expr]) -> Callable[..., Any]:
        symbols = [*map(se.Symbol, [model.time, *names, *[ANOMALY] * bool(model.delaunay)])]
        compiled = FloatFunction(symbols, [substitute(x, images) for x in formulas])
        return lambda t, state: compiled([t, *with_anomaly(model, state)]).real

    true = function(model.unknowns, _true_rates(model))
    slow, back = (function(result.variables, x) for x in (result.slow, result.transformation))
    first = number(model.initial_time)
    size = 3 if model.delaunay else 1  # an orbit must keep clear of its planet
    start = size / np.arange(1, len(model.unknowns) + 1) ** 0.25
    if model.initial:
        start = np.array([number(model.initial.get(x, 0)) for x in model.unknowns])
    mean = root(lambda y: back(first, y) - start, start).x
    if not np.allclose(back(first, mean), start):
        raise InputError(
            f"no mean variables belong to these initial values; lower {result.small}, or give "
            "others with `init=`"
        )
    forces = find_frequencies(field_of(model), result.transformation, model.time, result.variables)
    angular_rates = true(first, start)[[model.unknowns.index(angle) for angle, _ in model.angles]]
    fast = max(map(abs, [*angular_rates, *(number(to_expr(w)) for w in forces)]), default=1) or 1
    small = abs(number(se.Symbol(result.small))) or 1
    span = min(_MOST_TURNS * 2 * np.pi / fast, _SLOW_TIME / small)
    times = first + np.linspace(0, span, 100 * _MOST_TURNS)
    truth, means = _integrated(true, start, times), _integrated(slow, mean, times)
    count = min(truth.shape[1], means.shape[1])
    return times[:count], back(times[:count], means[:, :count]), truth[:, :count]


def draw(result: AveragedSystem, numbers: Mapping[str, Expr]) -> Figure:
    """Draw each unknown and the error, from the initial values or else from generic ones."""
    with np.errstate(all="ignore"):  # the search for the mean variables may leave their domain
        times, values, truth = _motions(result, numbers)
    model = result.model
    shown = model.unknowns[:_PANELS]
    figure = new_figure(9, 1.6 * len(shown) + 2.4)
    *courses, error = figure.subplots(len(shown) + 1, sharex=True)
    for axes, name, row, true_row in zip(courses, shown, values, truth, strict=False):
        axes.plot(times, true_row, color="0.82", linewidth=4, label="numerical")
        axes.plot(times, row, linewidth=1, label="averaged, and transformed back")
        axes.set_ylabel(name)
    error.semilogy(times[1:], np.abs(values - truth).max(axis=0)[1:], color="black", linewidth=1)
    error.set(xlabel=model.time, ylabel="largest error")
    figure.legend(*courses[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    figure.suptitle(
        f"Averaging through order {result.order} in {result.small} = {numbers[result.small]}"
    )
    return figure
