"""The function `galerkin` and its result."""

import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from dulac.algorithms.galerkin.basis import Box, Floats
from dulac.algorithms.galerkin.operator import GalerkinOperator
from dulac.algorithms.galerkin.problem import Problem
from dulac.algorithms.galerkin.propagation import Progress
from dulac.algorithms.galerkin.reference import evaluator, span_of
from dulac.algorithms.galerkin.schur import ExponentialSum
from dulac.cas_backend.errors import VerificationError
from dulac.cas_backend.symbolic import se
from dulac.commands.galerkin.accuracy import measure_error, report_exit
from dulac.commands.galerkin.options import problem_of, read_options, read_times
from dulac.commands.galerkin.picture import draw
from dulac.commands.shared.arguments import Equations, Names, Values
from dulac.plotting import save_figure
from dulac.reading import Model, read_model
from dulac.results import (
    Block,
    Equation,
    Expression,
    Formula,
    Heading,
    Paragraph,
    PerUnknown,
    Record,
    Result,
    Table,
)

_QUICK_SPECTRUM = 1600
"""The largest dense eigenvalue problem that is solved unasked. The cost is cubic."""


class GalerkinBox(Record):
    """The region on which the basis is orthonormal."""

    variables: list[Expression]
    """The unknowns, then the functions that were added to them."""
    centre: list[float]
    width: list[float]
    """Half the length of each side."""


class GalerkinSolution(Result):
    """An approximate solution, from the linear model h' = Mh, y = Hh."""

    kind = "galerkin"

    order: int
    box: GalerkinBox
    times: list[float]
    values: list[list[float]]
    """One list for each unknown."""
    eigenvalues: list[list[float]]
    """Pairs [re, im]. The list is empty where a very large spectrum was not asked for."""
    error: float
    """The largest distance from a numerical solution at the `times`, in any unknown."""
    closed_form: PerUnknown | None
    shares: list[list[list[float]]] | None
    """With ``small``, summands of `values`: the unperturbed one, then each order or the rest."""
    closed_form_shares: list[PerUnknown] | None

    @cached_property
    def operator(self) -> GalerkinOperator:
        """The matrices M and H, the basis and the spectrum."""
        return self._problem.operator(Box(np.array(self.box.centre), np.array(self.box.width)))

    def restart(self, init: Values, *, times: object = None) -> "GalerkinSolution":
        """Solve from other initial values, with the same box, operator and Schur form."""
        model = read_model(self.equations, **{**self.model.options, "init": init})
        model = replace(model, caller_symbols=self._caller_symbols)
        grid = np.array(self.times) if times is None else read_times(times)
        options = {
            key: value for key, value in self.options.items() if key not in self.model.options
        }
        return _solve(model, options, problem_of(model, options, grid), self.operator)

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Draw the solution and its error, as PNG, SVG or PDF."""
        title = f"{self._title()}: error {self.error:.1e}"
        figure = draw(self._problem, np.array(self.values), self.time, self.unknowns, title)
        save_figure(figure, path)

    def document(self) -> Iterator[Block]:
        yield Heading(self._title())
        sides = zip(self.box.stored["variables"], self.box.centre, self.box.width, strict=True)
        ranges = [("; ", name, f" from {c - w:.4g} to {c + w:.4g}") for name, c, w in sides]
        yield Paragraph("The box has ", *[part for side in ranges for part in side][1:], ".")
        yield Paragraph(f"The error is about {self.error:.1e}, measured by numerical integration.")
        yield from self._told("Values", self.values, "Closed form", self.stored.get("closed_form"))
        closed = iter(self.stored.get("closed_form_shares", ()))
        for degree, share in enumerate(self.shares or ()):
            name = f"order {degree}" if "expansion" in self.options else "the perturbation"
            name = name if degree else "the unperturbed system"
            yield from self._told(
                f"Share of {name}", share, f"Closed form for {name}", next(closed, None)
            )
        if self.options.get("spectrum"):
            yield Heading("Eigenvalues")
            yield Table(["real", "imaginary"], self.eigenvalues)

    def _told(
        self,
        table: str,
        values: list[list[float]],
        formula: str,
        formulas: Sequence[Formula] | None,
    ) -> Iterator[Block]:
        if formulas:
            first, last = span_of(np.array(self.times))
            yield Heading(f"{formula}, for {self.time} from {first:g} to {last:g}")
            for name, right in zip(self.unknowns, formulas, strict=True):
                yield Equation(name, right, relation="≈")
        yield Heading(table)
        header = [Formula.name(name) for name in (self.time, *self.unknowns)]
        yield Table(header, list(zip(self.times, *values, strict=True)))

    def _title(self) -> str:
        title = f"Galerkin solution of order {self.order}"
        if (degree := self.options.get("expansion")) is not None:
            title += f", through degree {degree} in {', '.join(self.options['keep_symbolic'])}"
        return title

    @cached_property
    def _problem(self) -> Problem:
        options = read_options(self.model, self.order, None, self.options.get("expansion"))
        return problem_of(self.model, options, np.array(self.times))

    def _substitute(self) -> None:
        """The values must be the model's, and they and the closed form as accurate as is stated."""
        problem = self._problem
        values, shares = np.array(self.values), self.operator.shares(problem.point, problem.times)
        rounding = 1e-8 * np.abs(shares).max() + 2 * problem.reference.accuracy
        stated = 1.001 * self.error + problem.reference.accuracy
        _compare(values, shares.sum(axis=0), rounding, "the values", "the operator's")
        _compare(values, problem.reference.values, stated, "the values", "a numerical solution")
        if self.closed_form:
            formula = self._evaluated(self.closed_form)
            _compare(
                formula, problem.reference.values, stated, "the formulas", "a numerical solution"
            )
        if self.shares:
            _compare(np.array(self.shares), shares, rounding, "the shares", "the operator's")
        if self.closed_form_shares:
            formula = np.array([*map(self._evaluated, self.closed_form_shares)])
            _compare(formula, shares, 100 * rounding, "the shares' formulas", "their values")

    def _evaluated(self, formulas: list[Expression]) -> Floats:
        times = np.array(self.times)
        return evaluator(se.Symbol(self.time), [], formulas)(times, np.empty((0, len(times))))


def galerkin(
    system: Equations,
    order: int,
    *,
    times: object,
    init: Values = None,
    scale: object = None,
    small: Names = None,
    expansion: int | None = None,
    closed_form: bool = False,
    spectrum: bool = False,
    values: Values = None,
    literal: Names = None,
    assume: Names = None,
    time: object = None,
    progress: Progress | None = None,
) -> GalerkinSolution:
    """Solve a nonlinear system approximately, in Legendre polynomials of total degree `order`.

    `times` is ``"START:STOP:COUNT"``, the same as a tuple, or a list of times. The box is fitted
    to the solution, unless `scale` fixes it at |y| ≤ scale. `small` names parameters whose share
    is wanted, and `expansion` cuts the solution after that degree in them. `closed_form` adds
    formulas, and `spectrum` the eigenvalues however many they are.

    >>> result = galerkin("x' = -x^2", order=9, init={"x": 1}, times=(0, 1, 2))
    >>> round(result.values[0][1], 6), result.error < 1e-6
    (0.5, True)
    """
    model = read_model(
        system,
        values=values,
        literal=literal,
        assume=assume,
        time=time,
        init=init,
        keep_symbolic=small,
    )
    options = read_options(model, order, scale, expansion)
    options |= {"closed_form": bool(closed_form) or None, "spectrum": bool(spectrum) or None}
    with model.quoting_terms():
        problem = problem_of(model, options, read_times(times))
    return _solve(
        model, options, problem, problem.operator(problem.box(options["scale"])), progress
    )


def _solve(
    model: Model,
    options: Mapping[str, Any],
    problem: Problem,
    operator: GalerkinOperator,
    progress: Progress | None = None,
) -> GalerkinSolution:
    count, times = len(model.unknowns), problem.times
    closed = None
    if options.get("closed_form"):
        closed = operator.closed_form(problem.point, span_of(times))
    shares = operator.shares(problem.point, times, progress)
    with np.errstate(invalid="ignore"):
        values = shares.sum(axis=0)
    report_exit(problem, operator, options, model.time)
    formula = closed(times)[:count].real if closed else None
    error = measure_error(problem, values, formula, options, model.time)

    def formulas(group: int) -> list[Formula] | None:
        rows = range(group * count, (group + 1) * count)
        return [_formula(closed, row, model.time) for row in rows] if closed else None

    split = len(shares) > 1
    result = GalerkinSolution(
        model,
        options,
        parameters=(),
        readings=[line for line in model.readings if not line.startswith("Real parameters")],
        order=options["order"],
        box={
            "variables": operator.variables,
            "centre": operator.box.centre.tolist(),
            "width": operator.box.width.tolist(),
        },
        times=times.tolist(),
        values=values.tolist(),
        eigenvalues=_spectrum(operator, asked=bool(closed or options.get("spectrum"))),
        error=error,
        closed_form=formulas(0),
        shares=shares.tolist() if split else None,
        closed_form_shares=[formulas(k + 1) for k in range(len(shares))]
        if split and closed
        else None,
    )
    vars(result).update(operator=operator, _problem=problem, model=model)
    return result


def _formula(closed: ExponentialSum, function: int, time: str) -> Formula:
    terms = list(closed.terms(function, se.Symbol(time)))
    return Formula(lambda: [text for term in terms for text in Formula(term).terms()])


def _spectrum(operator: GalerkinOperator, *, asked: bool) -> list[list[float]]:
    if not asked and operator.largest_coupled_group > _QUICK_SPECTRUM:
        logging.getLogger("dulac").warning(
            f"the eigenvalues of {operator.needed_functions:,} basis functions take long, so their "
            "list is left empty; --spectrum asks for them"
        )
        return []
    return [[z.real, z.imag] for z in operator.eigenvalues.tolist()]


def _compare(found: Floats, expected: Floats, tolerance: float, what: str, other: str) -> None:
    if found.shape != expected.shape:
        raise VerificationError(f"{what} do not match the unknowns and the times")
    if not (gap := np.abs(found - expected).max()) <= tolerance:
        raise VerificationError(f"{what} differ from {other} by {gap:.1e}, more than is stated")
