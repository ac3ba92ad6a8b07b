"""The function `galerkin` and its result."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from dulac.algorithms.galerkin.basis import Box
from dulac.algorithms.galerkin.operator import GalerkinOperator
from dulac.algorithms.galerkin.problem import GalerkinProblem
from dulac.algorithms.galerkin.propagation import Progress
from dulac.algorithms.galerkin.reference import span_of
from dulac.algorithms.galerkin.schur import ExponentialSum
from dulac.arguments import Equations, Names, ReadingOptions, Values, reads_equations
from dulac.cas_backend.notices import notice
from dulac.cas_backend.symbolic import Expr, se
from dulac.commands.galerkin.accuracy import dense_shares, errors_of, report_exit, require_accuracy
from dulac.commands.galerkin.options import problem_of, read_options
from dulac.commands.galerkin.picture import draw
from dulac.commands.galerkin.verification import verify_solution
from dulac.commands.shared.numerical import read_grid, tolerance_option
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

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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
    initial_time: float | None
    """When the initial values hold, unless that is 0."""
    times: list[float]
    values: list[list[float]]
    """One list for each unknown."""
    eigenvalues: list[list[float]] | None
    """Pairs [re, im]. Absent where a very large spectrum was not asked for."""
    error: float
    """The largest of the `errors`."""
    errors: list[float] | None
    """For each unknown, the largest distance from a numerical solution over the whole span.

    In a saved result without this key, `error` was measured at the `times` alone.
    """
    closed_form: PerUnknown | None
    shares: list[list[list[float]]] | None
    """With ``small``, summands of `values`: the unperturbed one, then each order or the rest."""
    closed_form_shares: list[PerUnknown] | None

    @cached_property
    def operator(self) -> GalerkinOperator:
        """The matrices M and H, the basis and the spectrum."""
        return self._problem.operator(Box(np.array(self.box.centre), np.array(self.box.width)))

    def restart(
        self, init: Values, *, times: object = None, tolerance: object = None
    ) -> "GalerkinSolution":
        """Solve from other initial values, with the same box, operator and Schur form."""
        model = read_model(self.equations, is_saved=True, **{**self.model.options, "init": init})
        model = replace(model, caller_symbols=self._caller_symbols)
        grid = np.array(self.times) if times is None else read_grid(times)
        options = {
            key: value for key, value in self.options.items() if key not in self.model.options
        }
        if tolerance is not None:
            options["tolerance"] = tolerance_option(tolerance)
        return _solve(model, options, problem_of(model, options, grid), self.operator)

    def plot(self, path: str | os.PathLike[str]) -> "Figure":
        """Draw the solution and its error, as PNG, SVG or PDF, and return the figure."""
        title = f"{self._title()}: error {self.error:.1e}"
        values = dense_shares(self._problem, self.operator).sum(axis=0)
        figure = draw(self._problem, values, self.time, self.model.typed_names, title)
        save_figure(figure, path)
        return figure

    def document(self) -> Iterator[Block]:
        yield Heading(self._title())
        sides = zip(self.box.stored["variables"], self.box.centre, self.box.width, strict=True)
        ranges = [("; ", name, f" from {c - w:.4g} to {c + w:.4g}") for name, c, w in sides]
        yield Paragraph("The box has ", *[part for side in ranges for part in side][1:], ".")
        if self.initial_time:
            when = f" = {self.initial_time:.12g}."
            yield Paragraph("The initial values hold at ", Formula.name(self.time), when)
        yield Paragraph(f"The error is about {self.error:.1e}, measured by numerical integration.")
        yield from self._section(
            "Values", self.values, "Closed form", self.stored.get("closed_form")
        )
        closed = iter(self.stored.get("closed_form_shares", ()))
        for degree, share in enumerate(self.shares or ()):
            name = f"order {degree}" if "expansion" in self.options else "the perturbation"
            name = name if degree else "the unperturbed system"
            yield from self._section(
                f"Share of {name}", share, f"Closed form for {name}", next(closed, None)
            )
        if self.options.get("spectrum") and self.eigenvalues:
            yield Heading("Eigenvalues")
            yield Table(["real", "imaginary"], self.eigenvalues)

    def _section(
        self,
        table: str,
        values: list[list[float]],
        formula: str,
        formulas: Sequence[Formula] | None,
    ) -> Iterator[Block]:
        if formulas:
            first, *_, last = sorted([self.initial_time or 0.0, *self.times])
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
    def _problem(self) -> GalerkinProblem:
        options = read_options(self.model, self.order, None, self.options.get("expansion"))
        return problem_of(self.model, options, np.array(self.times))

    def _substitute(self) -> None:
        verify_solution(self, self._problem)


@reads_equations
def galerkin(
    system: Equations,
    order: int,
    *,
    times: object,
    init: Values = None,
    scale: object = None,
    small: Names = None,
    expansion: int | None = None,
    tolerance: object = None,
    closed_form: bool = False,
    spectrum: bool = False,
    progress: Progress | None = None,
    **reading: Unpack[ReadingOptions],
) -> GalerkinSolution:
    """Solve a nonlinear system approximately, in Legendre polynomials of total degree `order`.

    `times` is ``"START:STOP:COUNT"``, the same as a tuple, or a list of times. The box is fitted
    to the solution, unless `scale` fixes it at |y| ≤ scale. `small` names parameters whose share
    is wanted, and `expansion` cuts the solution after that degree in them. `closed_form` adds
    formulas, and `spectrum` the eigenvalues however many they are. A result is refused if its
    error exceeds the share `tolerance` of any unknown's size: 0.01 by default, and ``inf`` for any.

    >>> result = galerkin("x' = -x^2", order=9, init={"x": 1}, times=(0, 1, 2))
    >>> round(result.values[0][1], 6), result.error < 1e-6
    (0.5, True)
    """
    model = read_model(system, **reading, init=init, keep_symbolic=small)
    options = read_options(model, order, scale, expansion)
    options |= {"closed_form": bool(closed_form) or None, "spectrum": bool(spectrum) or None}
    options["tolerance"] = tolerance_option(tolerance)
    with model.quoting_terms():
        problem = problem_of(model, options, read_grid(times))
    return _solve(
        model, options, problem, problem.operator(problem.box(options["scale"])), progress
    )


def _solve(
    model: Model,
    options: Mapping[str, Any],
    problem: GalerkinProblem,
    operator: GalerkinOperator,
    progress: Progress | None = None,
) -> GalerkinSolution:
    count = len(model.unknowns)
    dense = dense_shares(problem, operator, progress)
    shares, total = dense[:, :, problem.given], dense.sum(axis=0)
    report_exit(problem, operator, options, model.time)
    closed, formula = None, None
    if options.get("closed_form"):
        require_accuracy(problem, total, None, options, model, warn=False)  # before the long work
        closed = operator.closed_form(problem.point(operator), span_of(problem.elapsed))
        formula = closed(problem.reference.times)[:count].real
        formula[problem.vanishing] = 0
    require_accuracy(problem, total, formula, options, model)
    errors = errors_of(problem, total, formula)
    elapsed = se.Symbol(model.time) - (problem.initial_time or 0)

    def formulas(group: int) -> list[Formula] | None:
        if closed is None:
            return None
        return [
            Formula("0") if k in problem.vanishing else _formula(closed, group * count + k, elapsed)
            for k in range(count)
        ]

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
        initial_time=problem.initial_time or None,
        times=problem.times.tolist(),
        values=total[:, problem.given].tolist(),
        eigenvalues=_spectrum(operator, asked=bool(closed or options.get("spectrum"))),
        error=float(errors.max()),
        errors=errors.tolist(),
        closed_form=formulas(0),
        shares=shares.tolist() if split else None,
        closed_form_shares=[formulas(k + 1) for k in range(len(shares))]
        if split and closed
        else None,
    )
    vars(result).update(operator=operator, _problem=problem, model=model)
    return result


def _formula(closed: ExponentialSum, function: int, elapsed: Expr) -> Formula:
    terms = list(closed.terms(function, elapsed))
    return Formula(lambda: [text for term in terms for text in Formula(term).terms()])


def _spectrum(operator: GalerkinOperator, *, asked: bool) -> list[list[float]] | None:
    if not asked and operator.largest_coupled_group > _QUICK_SPECTRUM:
        notice(
            f"the eigenvalues of {operator.needed_functions:,} basis functions take long, so they "
            "are left out; `spectrum=` asks for them"
        )
        return None
    return [[z.real, z.imag] for z in operator.eigenvalues.tolist()]
