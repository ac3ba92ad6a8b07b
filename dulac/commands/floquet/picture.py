"""The picture of exponents or transition curves, beside integrated monodromy matrices."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

from dulac.algorithms.perturbation.boundaries import SLOPE
from dulac.algorithms.perturbation.floquet import Floquet
from dulac.algorithms.perturbation.grading import in_small
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.bridge import to_expr
from dulac.cas_backend.numeric.plain import FloatFunction
from dulac.cas_backend.principal import derivative, substitute
from dulac.cas_backend.symbolic import Expr, se
from dulac.plotting import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from dulac.commands.floquet.result import FloquetExponents

_TOLERANCE = 1e-10
_GROWING = 1e-4
"""A double multiplier is right to the root of the tolerance, and a larger excess is growth."""


def draw_exponents(
    result: FloquetExponents, reduction: Floquet, values: Mapping[str, Expr]
) -> Figure:
    """Draw the real and imaginary parts of the exponents, or the curves over the unstable set."""
    small, key = result.small, "boundaries" if result.parameter else "exponents"
    fixed = {name: value for name, value in values.items() if name != small}
    sizes = np.linspace(0, complex(values[small].n()).real, 41)[1:]
    series = np.array([result.lambdify(key, fixed | {small: size})() for size in sizes])
    figure = new_figure(8.4, 4)
    figure.suptitle(f"The series through {small}^{result.order}, and numerical integration")
    if result.parameter:
        start = complex(result.lambdify(key, fixed | {small: 0})()[0]).real
        reach = 1.5 * np.abs(series.real - start).max() or abs(sizes[-1])
        grid, shifts = np.meshgrid(sizes, np.linspace(-reach, reach, 61))
        multipliers, _ = _multipliers(reduction, fixed, grid.ravel(), (shifts / grid).ravel())
        grows = np.abs(multipliers).max(axis=1) > 1 + _GROWING
        axes = figure.subplots()
        axes.plot(start + shifts.ravel()[grows], grid.ravel()[grows], ".", color="0.7")
        axes.plot(np.where(np.isreal(series), series.real, np.nan), sizes)
        axes.set(xlabel=result.parameter, ylabel=small, title="Dots are unstable")
        return figure
    multipliers, periods = _multipliers(reduction, fixed, sizes, 0 * sizes)
    # Each exponent takes the branch of the logarithm that is nearest to its series.
    gaps = np.log(multipliers[:, None, :] / np.exp(series * periods[:, None])[:, :, None])
    nearest = np.take_along_axis(gaps, np.abs(gaps).argmin(axis=2)[:, :, None], axis=2)[:, :, 0]
    for axes, part in zip(figure.subplots(1, 2), (np.real, np.imag), strict=True):
        axes.plot(sizes, part(series + nearest / periods[:, None]), ".", color="0.7")
        axes.plot(sizes, part(series))
        axes.set(xlabel=small, title="Real parts" if part is np.real else "Imaginary parts")
    return figure


def _multipliers(
    reduction: Floquet, values: Mapping[str, Expr], sizes: NDArray[Any], slopes: NDArray[Any]
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Integrate over a period for many values at once. Return the multipliers, and the periods."""
    forced, numbers = reduction.forced, {se.Symbol(name): x for name, x in values.items()}
    system, count, size = forced.system, len(sizes), len(forced.matrix)
    clock, unknowns = se.Symbol(system.time), [*map(se.Symbol, system.unknowns)]
    letters = [se.Symbol(system.small), se.Symbol(SLOPE)]

    def function(arguments: list[Expr], formulas: list[Expr]) -> FloatFunction:
        return FloatFunction(arguments, [substitute(se.Add(f), numbers) for f in formulas])

    solution = in_small(forced.ring, system.small, reduction.motions or [[{}] * size])
    starts = [substitute(series.to_symengine(), {clock: se.Integer(0)}) for series in solution]
    constants = [2 * se.pi / to_expr(forced.frequency), forced.stretch, *starts]
    period, stretch, *start = function(letters, constants)(np.array([sizes, slopes]))
    jacobian = [derivative(f, x) for f in system.right_sides for x in unknowns]
    rights = function([clock, *letters, *unknowns], [*system.right_sides, *jacobian])

    def rates(time: float, state: NDArray[Any]) -> NDArray[Any]:
        table = state.reshape(-1, count)
        found = rights(np.vstack([np.full(count, time), sizes, slopes, table[:size]]))
        matrices = (rows[size:].reshape(size, size, count) for rows in (found, table))
        return np.concatenate([found[:size].ravel(), np.einsum("ijk,jlk->ilk", *matrices).ravel()])

    first = np.concatenate([np.ravel(start), np.repeat(np.eye(size).ravel(), count)])
    span = (0, period[0])
    orbit = solve_ivp(rates, span, first, "DOP853", span[1:], rtol=_TOLERANCE, atol=_TOLERANCE)
    if not orbit.success:
        raise InputError(f"the integration fails; give {system.small} a smaller value")
    monodromy = orbit.y[size * count :, -1].reshape(size, size, count).transpose(2, 0, 1)
    return np.linalg.eigvals(monodromy).astype(complex), period / stretch
