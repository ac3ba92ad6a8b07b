"""The result of ``dulac bifurcations``."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from dulac.algorithms.bifurcations.family import KINDS
from dulac.cas_backend.errors import InputError
from dulac.commands.bifurcations.verdicts import TITLES
from dulac.plotting import save_figure
from dulac.reading import Model
from dulac.results import (
    Block,
    Equation,
    Expression,
    Formula,
    Heading,
    Name,
    Paragraph,
    Record,
    Result,
    listed,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CURVES = {
    "fold": "Folds",
    "hopf": "Hopf points",
    "homoclinic": "Homoclinic orbits",
    "fold of cycles": "Folds of cycles",
    "neimark-sacker": "Neimark-Sacker points of a cycle",
}


class Curve(Record):
    """The first terms of a curve in the plane of the parameters, in the result's one variable."""

    kind: str
    point: dict[str, Expression]
    one_sided: bool
    """Whether the variable must be positive."""


class Cycle(Record):
    """What is born: half the range of each unknown is its amplitude times √|P − P₀|, at first."""

    side: int
    """The sign of P − P₀ where it exists."""
    stable: bool
    amplitudes: list[Expression]


class Point(Record):
    kind: str
    point: dict[str, Expression]
    eigenvalues: list[Expression]
    other_eigenvalues: list[Expression] | None
    """Literal polynomials in the result's variable, whose roots `eigenvalues` lacks."""
    frequencies: list[Expression]
    coefficients: dict[str, Expression]
    verdict: str
    conditions: list[Expression] | None
    """In letters: the point exists where these are positive."""
    nonzero: list[Expression] | None
    cycle: Cycle | None
    curves: list[Curve] | None


class Bifurcations(Result):
    """Bifurcation points, each with its coefficients and a verdict."""

    kind = "bifurcations"

    varied: list[Name]
    variables: list[Name]
    """The parameter along each curve."""
    points: list[Point]
    branches: list[str] | None
    """Along a range: a sentence for each branch that was searched."""
    unresolved: list[str] | None
    """Sentences on what was met, and is not among the points."""

    @cached_property
    def model(self) -> Model:
        return self.read_again()

    def _arguments(self, attribute: str) -> Sequence[str]:
        return self.variables if "curves" in attribute or "other_eigenvalues" in attribute else ()

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """Draw the diagram of a range, save it if a path is given, and return the figure."""
        from dulac.commands.bifurcations.picture import draw

        if self.branches is None:
            raise InputError(f"only a range has a diagram; give `vary='{self.varied[0]}=LO:HI'`")
        figure = draw(self)
        if path is not None:
            save_figure(figure, path)
        return figure

    def _substitute(self) -> None:
        from dulac.results.decimals import recomputed, require_same

        self._witness()
        fresh = recomputed(self)
        require_same(self, fresh._unrounded or fresh, 1)

    def _witness(self) -> None:
        from dulac.commands.bifurcations.verification import witness

        witness(self)

    _witness_decimals = _witness

    def document(self) -> Iterator[Block]:
        for number, point in enumerate(self.points, 1):
            yield Heading(f"Point {number}: {TITLES[point.kind]}")
            yield from self._tell(point)
        if not self.points:
            kind = self.options.get("kind")
            sought = TITLES[kind] if kind in KINDS else "bifurcation"
            yield Heading("Result")
            yield Paragraph(f"No {sought} was found{' on these branches' * bool(self.branches)}.")
        if self.branches:
            yield Heading("Branches searched")
            yield from map(Paragraph, self.branches)
            yield Paragraph("Branches that do not meet these within the range were not searched.")
        if self.unresolved:
            yield Heading("Not resolved")
            yield from map(Paragraph, self.unresolved)

    def _tell(self, point: Point) -> Iterator[Block]:
        stored, zero = point.stored, Formula("0")
        yield from (Equation(x, stored["point"][x]) for x in (*self.varied, *self.unknowns))
        yield Paragraph(point.verdict)
        if stored["coefficients"]:
            yield Paragraph(
                "The coefficient" + "s" * (len(stored["coefficients"]) > 1), " of its normal form:"
            )
        yield from (Equation(name, value) for name, value in stored["coefficients"].items())
        yield Paragraph("Eigenvalues: ", *listed(stored["eigenvalues"], ", "), ".")
        for polynomial in stored.get("other_eigenvalues", ()):
            yield Paragraph(
                "Others are the roots ", Formula.name(self.variables[0]), " of ", polynomial, "."
            )
        if point.kind == "neimark-sacker":
            yield Paragraph("Angle: ", stored["frequencies"][0], ".")
        conditions = [Equation(c, zero, relation=">") for c in stored.get("conditions", ())]
        conditions += [Equation(c, zero, relation="≠") for c in stored.get("nonzero", ())]
        if conditions:
            yield Paragraph("This holds where ", *listed(conditions), ".")
        for curve in point.curves or ():
            small = Formula.name(self.variables[0])
            yield Paragraph(
                f"{_CURVES[curve.kind]}, for small ", small, " > 0:" if curve.one_sided else ":"
            )
            yield from (Equation(x, v, relation="≈") for x, v in curve.stored["point"].items())
