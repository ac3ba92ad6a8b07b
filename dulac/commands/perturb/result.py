"""The function `perturb` and its result."""

import os
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, Unpack

from dulac.algorithms.local.run import Progress, Run
from dulac.arguments import (
    Digits,
    Equations,
    ReadingOptions,
    Values,
    one_of,
    reads_equations,
    whole_number,
)
from dulac.cas_backend.spelling import fresh_name
from dulac.cas_backend.symbolic import se
from dulac.commands.perturb.choice import amplitude_text
from dulac.commands.perturb.solving import METHODS, series_keys
from dulac.commands.shared.small import picture_values, read_small, remainder
from dulac.plotting import save_figure
from dulac.results import (
    Block,
    Equation,
    Expression,
    Formula,
    Heading,
    Name,
    Paragraph,
    PerUnknown,
    Result,
    equations,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class PerturbationSeries(Result):
    """A solution, as a series in a small parameter."""

    kind = "perturb"

    small: Name
    order: int
    method: Literal["lindstedt", "regular"]
    phase: Name | None
    """Lindstedt's angle: the frequency times the time since the initial time."""
    frequency: Expression | None
    solution: PerUnknown
    """In the phase, or else in the time."""
    reference: Name | None
    """On a limit cycle, the unknown that has a maximum at the phase 0."""
    initial_time: Expression | None
    """When the initial values hold, unless that is 0."""
    valid_while: Expression | None
    """A linear function of the time. The series holds while it is positive."""
    nonzero: list[Expression]

    def document(self) -> Iterator[Block]:
        stored, series = self.stored, remainder(self.small, self.order)
        yield Heading(
            "Limit cycle" if self.reference else "Periodic solution" if self.phase else "Solution"
        )
        if self.phase:
            omega = fresh_name("omega", self.names)
            angle = se.Symbol(omega) * (se.Symbol(self.time) - (self.initial_time or 0))
            yield Equation(omega, stored["frequency"], **series)
            where: list[str | Formula] = [
                ", which is 0 at a maximum of ",
                Formula.name(self.reference or ""),
            ]
            yield Paragraph(
                "With ", Equation(self.phase, Formula(angle)), *where * bool(self.reference), ":"
            )
        yield from equations(self.unknowns, stored["solution"], **series)
        if "valid_while" in stored:
            yield Paragraph("The series holds while ", stored["valid_while"], " is positive.")

    def _arguments(self, attribute: str) -> Sequence[str]:
        return (
            [self.phase or self.time] if attribute.startswith(("solution", "valid_while")) else []
        )

    def _substitute(self) -> None:
        from dulac.commands.perturb.verification import verify_series

        verify_series(self)

    def plot(
        self, path: str | os.PathLike[str], values: Mapping[Any, Any] | None = None
    ) -> "Figure":
        """Draw the series over an integrated orbit. `values` gives numbers to the parameters."""
        numbers = picture_values(self, path, values)
        from dulac.commands.perturb.picture import draw_series

        save_figure(figure := draw_series(self, numbers), path)
        return figure


@reads_equations
def perturb(
    system: Equations,
    order: int,
    *,
    small: object,
    init: Values = None,
    method: str | None = None,
    amplitude: object = None,
    digits: Digits = None,
    progress: Progress | None = None,
    **reading: Unpack[ReadingOptions],
) -> PerturbationSeries:
    """Return a solution as a series through small^order.

    Initial values that `init` and the equations leave out are 0. Without any, the solution is the
    limit cycle: of several, the one nearest to `amplitude`; or the periodic response to a force.
    `method` is by default "lindstedt" for an autonomous oscillator, and otherwise "regular".

    >>> perturb("x'' + x + eps*x^3 = 0", 1, small="eps", init="x=A").frequency
    1 + (3/8)*A**2*eps
    """
    order = whole_number("order", order)
    method = None if method is None else one_of("method", method, METHODS)
    model, name = read_small(system, small, **reading, init=init)
    near = None if amplitude is None else amplitude_text(amplitude, model)
    options = {"small": name, "order": order, "method": method, "amplitude": near}
    keys = series_keys(model, order, method, near, Run(progress))
    return PerturbationSeries(model, options, **keys).rounded(digits)
