"""The result of ``dulac response``."""

import math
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

_MOST_DIGITS = 6
"""As many as a table of floats shows elsewhere."""


def _right_digits(value: float, error: float) -> str | float:
    """Round to a place of which the relative error is at most half a unit, or mark with ~."""
    unit = 10.0 ** math.floor(math.log10(value)) if value else 0
    for digits in range(_MOST_DIGITS, 0, -1):
        if 2 * error * value <= (1 - error) * unit / 10 ** (digits - 1):
            text = f"{value:.{digits}g}"
            return text if "e+" in text else float(text)  # 1200 would claim four digits
    return f"~{value:.1g}"


class JumpPoint(Record):
    frequency: float
    amplitudes: list[float]
    """Half the range of each unknown."""
    error: float | None
    """The relative error of the amplitudes, as estimated from two more degrees."""
    frequency_error: float | None


class SteadyState(Record):
    frequency: float
    amplitudes: list[float]
    stable: bool
    error: float | None
    """The relative error of the amplitudes, against the true orbit; 1 if there is none."""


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
        header = [*map(Formula.name, [self.sweep, *self.unknowns])]

        def row(point: JumpPoint | SteadyState) -> list[str | float]:
            error = self.error if point.error is None else point.error
            return [_right_digits(x, error or 0) for x in point.amplitudes]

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
                header,
                [[_right_digits(f.frequency, f.frequency_error or 0), *row(f)] for f in self.folds],
            )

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
