"""The result of ``dulac response``."""

import os
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from dulac.cas_backend.errors import InputError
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
    Table,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class JumpPoint(Record):
    frequency: float
    amplitudes: list[float]
    """Half the range of each unknown."""


class SteadyState(Record):
    frequency: float
    amplitudes: list[float]
    stable: bool


class ForcedResponse(Result):
    """The steady states under a periodic force: as a table, or as one equation."""

    kind = "response"

    sweep: Name
    order: int
    natural_frequency: float | None
    curve: list[SteadyState] | None
    folds: list[JumpPoint] | None
    error: float | None
    """The largest relative error of an amplitude, away from the folds; 1 if a state is lost."""
    relation: Expression | None
    amplitude: Name | None
    measured: Name | None
    """The unknown of which ``amplitude`` is the first harmonic."""
    nonzero: list[Expression]

    def document(self) -> Iterator[Block]:
        if self.amplitude and self.measured:
            yield Heading(f"Response curve through degree {self.order}")
            yield Equation(Formula(0), self.stored["relation"])
            names = Formula.name(self.amplitude), Formula.name(self.measured)
            yield Paragraph(
                "Here ", names[0], " is the first harmonic's amplitude in ", names[1], "."
            )
            return
        header, digits = [*map(Formula.name, [self.sweep, *self.unknowns])], self._digits()

        def row(point: JumpPoint | SteadyState) -> list[str | float]:
            return [float(f"{x:.{digits}g}") for x in point.amplitudes]

        yield Heading(f"Steady states through degree {self.order}")
        yield Paragraph(
            f"The mode has the frequency {self.natural_frequency:.6g}. An amplitude is half the "
            f"range. Against true periodic orbits, the largest relative error is {self.error:.1e}."
        )
        yield Table(
            [*header, "stability"],
            [
                [s.frequency, *row(s), "stable" if s.stable else "unstable"]
                for s in self.curve or ()
            ],
        )
        if self.folds:
            yield Heading("Jump points")
            yield Table(
                header, [[float(f"{f.frequency:.{digits + 1}g}"), *row(f)] for f in self.folds]
            )

    def _digits(self) -> int:
        """As many as the error leaves, from 3 to 6."""
        return max(3, next(k for k in range(6, -1, -1) if not k or (self.error or 0) < 10.0**-k))

    def _keywords(self) -> dict[str, Any]:
        return {**super()._keywords(), "sweep": self.sweep}  # only a relation has decimals

    def _arguments(self, attribute: str) -> Sequence[str]:
        return [self.sweep, *filter(None, [self.amplitude])]

    def plot(self, path: str | os.PathLike[str]) -> "Figure":
        """Draw the amplitudes against the frequency, and return the figure."""
        from dulac.commands.response.picture import draw
        from dulac.plotting import save_figure

        if self.curve is None:
            raise InputError(f"a plot needs a range, as in `sweep='{self.sweep}=0.9:1.1:101'`")
        figure = draw(self)
        save_figure(figure, path)
        return figure

    def _substitute(self) -> None:
        from dulac.commands.response.verification import verify

        verify(self)
