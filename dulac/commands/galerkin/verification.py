"""The check of each key of a Galerkin solution, against its model and a numerical solution."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from dulac.algorithms.galerkin.basis import Floats
from dulac.algorithms.galerkin.problem import GalerkinProblem
from dulac.cas_backend.balls import ball, coefficient, evaluate
from dulac.cas_backend.balls.builtins import from_expressions
from dulac.cas_backend.balls.numbers import precision
from dulac.cas_backend.errors import VerificationError
from dulac.cas_backend.numeric.plain import FloatFunction
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.commands.galerkin.accuracy import allowed_errors, dense_shares, errors_of
from dulac.commands.shared.numerical import DEFAULT_TOLERANCE, read_tolerance
from dulac.reading import Model
from dulac.reading.witness import Witness
from dulac.results import Formula

if TYPE_CHECKING:
    from dulac.commands.galerkin.result import GalerkinSolution

_ROUNDING = 1e-8
"""Two runs of one model may lose half of their digits in different ways."""
_SAMPLING = 0.02
"""The share by which the peak of an error can differ between two grids of times."""
_WITNESS_POINTS = 9
"""Spread over the span, since a misread function may be right on a part of it."""


def verify_solution(result: GalerkinSolution, problem: GalerkinProblem) -> None:
    """Raise `VerificationError` unless all that the result claims holds."""
    _check_setting(result, problem)
    _check_reading(result.model, problem)
    operator = result.operator
    shares = dense_shares(problem, operator)
    total = shares.sum(axis=0)
    # A long or stiff run rounds once for each unit of norm times time.
    relative = _ROUNDING + np.finfo(float).eps * operator.norm * np.abs(problem.elapsed).max()
    sizes = np.abs(shares).max(axis=(0, 2)) + np.array(result.box.width)[: len(total)]
    rounding = relative * sizes + 2 * problem.reference.accuracy
    if result.errors is None:  # there, an unknown that stays at 0 has the model's error
        rounding[problem.vanishing] += result.error
    _compare(result.values, total[:, problem.given], rounding, "the values")
    formula = _evaluated(result, problem, result.closed_form) if result.closed_form else None
    _check_errors(result, problem, total, formula)
    if result.shares:
        _compare(result.shares, shares[:, :, problem.given], rounding, "the shares")
    if result.closed_form_shares and formula is not None:
        found = [_evaluated(result, problem, share) for share in result.closed_form_shares]
        # The shares come from one decomposition with their sum, and can round more than it does.
        slack = 100 * (rounding + np.abs(formula - total).max(axis=1))
        _compare(found, shares, slack, "the shares' formulas")
    _check_spectrum(result)


def _require(condition: object, complaint: str) -> None:
    if not condition:
        raise VerificationError(complaint)


def _check_setting(result: GalerkinSolution, problem: GalerkinProblem) -> None:
    """Check the keys that repeat the problem, and that those which were asked for are there."""
    model, options, box = result.model, result.options, result.box
    _require(
        (result.time, *result.unknowns) == (model.time, *model.unknowns) and not result.parameters,
        "the names are not those of the equations",
    )
    _require(result.order == options.get("order"), "the order is not the one asked for")
    _require(
        (result.initial_time or 0) == problem.initial_time,
        "the initial time is not that of the equations",
    )
    count = len(problem.variables)
    _require(
        len(box.variables) == len(box.centre) == len(box.width) == count and min(box.width) > 0,
        "the box has not one side for each variable",
    )
    _require(
        box.variables == [Formula(variable).expression for variable in problem.variables],
        "the variables of the box are not those of the equations",
    )
    if scale := options.get("scale"):
        sides = zip(box.centre, box.width, model.unknowns, strict=False)
        _require(all(side[:2] == (0, scale) for side in sides), "the box has not the given scale")
    closed, split = bool(options.get("closed_form")), len(result.operator.parts) > 1
    present = [*map(bool, (result.closed_form, result.shares, result.closed_form_shares))]
    _require(
        present == [closed, split, closed and split],
        "the formulas and shares are not those asked for",
    )


def _check_reading(model: Model, problem: GalerkinProblem) -> None:
    """Compare the field that was integrated with the equations as typed, in ball arithmetic."""
    equations, reference = problem.equations, problem.reference
    chosen = np.linspace(0, len(reference.times) - 1, _WITNESS_POINTS).astype(int)
    points = np.vstack([problem.initial_time + reference.times, reference.samples])[:, chosen]
    witness, names = Witness(model), (model.time, *model.unknowns)
    with precision():
        kept = evaluate(from_expressions([*model.kept_values.values()]), {})
        small = [coefficient(value, 0) for value in kept]
        # Any value will do for a parameter that cancels, as in a/a.
        fixed = next(witness.samples(1), {}) | dict(zip(model.kept_values, small, strict=True))
        states = (dict(zip(names, map(ball, point), strict=True)) for point in points.T.tolist())
        typed = np.array([[*map(complex, witness.rates(fixed | state))] for state in states]).T
    field = FloatFunction([equations.time, *equations.unknowns], equations.right_sides)
    rates = field(points)
    # Terms that cancel round by less than they change when one argument moves a little.
    moved = (points * (1 + _ROUNDING * unit[:, None]) for unit in np.eye(len(points)))
    slack = sum(np.nan_to_num(np.abs(field(nearby) - rates)) for nearby in moved)
    slack += _ROUNDING * (np.abs(rates) + reference.sizes[:, None] / (np.ptp(reference.times) or 1))
    wrong = (np.abs(typed - rates) > slack + np.finfo(float).eps).any(axis=1)
    _require(
        not wrong.any(),
        f"the equation of {model.unknowns[wrong.argmax()]} was not integrated as it was typed",
    )


def _check_errors(
    result: GalerkinSolution, problem: GalerkinProblem, total: Floats, formula: Floats | None
) -> None:
    reference, measured = problem.reference, errors_of(problem, total, formula)
    if result.errors is None:
        return _check_error_at_times(result, problem, formula)
    stated = np.array(result.errors)
    _require(
        stated.shape == measured.shape and result.error == stated.max(),
        "the error is not the largest of one for each unknown",
    )
    slack = _SAMPLING * stated + 2 * reference.accuracy
    at_times = np.abs(result.values - reference.samples[:, problem.given]).max(axis=1)
    for name, error, found, given, room in zip(
        result.unknowns, stated, measured, at_times, slack, strict=True
    ):
        _require(
            abs(found - error) <= room and given <= error + room,
            f"the error of {name} is {max(found, given):.2e}, and is stated as {error:.2e}",
        )
    if "expansion" not in result.options:
        allowed = allowed_errors(problem, read_tolerance(result.options.get("tolerance")))
        _require((stated <= allowed + slack).all(), "the error is past the tolerance")
    return None


def _check_error_at_times(
    result: GalerkinSolution, problem: GalerkinProblem, formula: Floats | None
) -> None:
    """Check an `error` that was measured at the times alone.

    A closed form is still claimed for the whole span. It is wrong where it is past the default
    tolerance, and ten times worse than is stated.
    """
    reference = problem.reference
    found = np.abs(result.values - reference.samples[:, problem.given]).max()
    if formula is not None:
        distances = np.abs(formula - reference.samples)
        found = max(found, distances[:, problem.given].max())
        allowed = np.maximum(allowed_errors(problem, DEFAULT_TOLERANCE), 10 * result.error)
        _require(
            (distances.max(axis=1) <= allowed).all(),
            f"the formulas are off by {distances.max():.1e} between the times",
        )
    _require(
        abs(found - result.error) <= _SAMPLING * found + 10 * reference.accuracy.max(),
        f"the error is {found:.2e}, and is stated as {result.error:.2e}",
    )


def _check_spectrum(result: GalerkinSolution) -> None:
    if not result.eigenvalues:
        asked = result.options.get("spectrum") or result.options.get("closed_form")
        _require(not asked, "the eigenvalues are missing")
        return
    _require(all(len(pair) == 2 for pair in result.eigenvalues), "an eigenvalue is not a pair")
    values = np.array([complex(*pair) for pair in result.eigenvalues])
    _require(result.operator.has_spectrum(values), "the eigenvalues are not the operator's")
    _require(
        (np.diff(values.real) <= _ROUNDING * np.abs(values).max()).all(),
        "the eigenvalues are not in the order of their real parts",
    )


def _evaluated(result: GalerkinSolution, problem: GalerkinProblem, formulas: list[Expr]) -> Floats:
    others = set().union(*map(names_in, formulas)) - {result.time}
    _require(not others, f"the formulas hold {min(others, default='')}")
    function = FloatFunction([se.Symbol(result.time)], formulas)
    times = problem.initial_time + problem.reference.times
    # Each term keeps its values during a call, so take a thousand times at once.
    return np.hstack([function([batch]) for batch in np.array_split(times, 1 + len(times) // 1000)])


def _compare(found: object, expected: Floats, tolerances: Floats, what: str) -> None:
    """Compare arrays whose last two axes are the unknowns and the times."""
    try:
        gaps = np.abs(np.reshape(np.array(found), expected.shape) - expected)
    except ValueError:
        raise VerificationError(f"{what} do not match the unknowns and the times") from None
    _require(
        (gaps <= tolerances[:, None]).all(),
        f"{what} differ from the operator's by {gaps.max():.1e}",
    )
