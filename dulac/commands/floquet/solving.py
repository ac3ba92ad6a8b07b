"""From a model to its exponents and transition curves."""

from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

from dulac.algorithms.local.run import Run
from dulac.algorithms.perturbation.boundaries import SLOPE, first_degree, transition_curves
from dulac.algorithms.perturbation.branches import Branch
from dulac.algorithms.perturbation.floquet import Floquet, reduced_far_enough
from dulac.algorithms.perturbation.forced import Forced
from dulac.algorithms.perturbation.grading import SmallSystem
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.bridge import to_expr, to_scalar
from dulac.cas_backend.principal import shown
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.commands.shared.small import in_powers, recorded, small_system
from dulac.reading import Model
from dulac.results import Formula


@dataclass(frozen=True)
class Analysis:
    """The keys of a result, and the reductions behind them with what each put for a parameter."""

    keys: dict[str, Any]
    reductions: list[tuple[Floquet, dict[str, Expr]]]


def analyse(model: Model, small: str, order: int, parameter: str | None, run: Run) -> Analysis:
    """Find the exponents and, for a `parameter`, the curves that start at its kept value."""
    system = small_system(model, small)
    start = {parameter: model.kept_values[parameter]} if parameter else {}
    if held := {small, parameter} & set().union(*map(names_in, start.values())):
        raise InputError(f"the value in `boundary=` must not hold {held.pop()}")
    with model.quoting_terms():
        forced = _forced(model, system.substituted(start), start)
        reduction, exponents = reduced_far_enough(forced, order, run, lambda r: r.exponents(order))
        reductions, curves, doubts = [(reduction, start)], list[Branch](), list[str]()
        if parameter:
            moved = {parameter: start[parameter] + se.Symbol(small) * se.Symbol(SLOPE)}
            sloped = _forced(model, system.substituted(moved), start)
            read = partial(transition_curves, order=order)
            degree = first_degree(sloped.system, order)
            reduction, (curves, doubts) = reduced_far_enough(sloped, degree, run, read)
            reductions.append((reduction, moved))
            if not curves:
                raise InputError(
                    f"no transition curve starts at {parameter} = {shown(start[parameter])}: for "
                    f"small {small}, no exponent crosses the imaginary axis near that value"
                    + "".join(f". {doubt[:-1]}" for doubt in doubts)
                )
            first = {Fraction(0): to_scalar(system.field, start[parameter])}
            curves = [first | curve for curve in curves]
    frequency = forced.stretch * to_expr(forced.frequency)
    values = [value for branch in (*exponents, *curves) for value in branch.values()]
    keys = {
        "small": small,
        "order": order,
        "frequency": Formula(frequency) if system.is_forced else None,
        "exponents": [in_powers(branch.items(), small) for branch in exponents],
        "parameter": parameter,
        "boundaries": [in_powers(branch.items(), small) for branch in curves] or None,
    }
    return Analysis(keys | recorded(system, values, *doubts), reductions)


def _forced(model: Model, system: SmallSystem, values: dict[str, Expr]) -> Forced:
    images = {se.Symbol(name): value for name, value in values.items()}
    point = (system.coefficients(se.Add(x).xreplace(images), 0)[0] for x in model.point)
    return Forced(system, [*point])
