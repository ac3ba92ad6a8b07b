"""The function `floquet` and its result."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Unpack

from dulac.algorithms.local.run import PLAIN, Progress, Run
from dulac.arguments import (
    Digits,
    Equations,
    ReadingOptions,
    Values,
    reads_equations,
    whole_number,
)
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.notices import without_notices
from dulac.cas_backend.spelling import fresh_names
from dulac.commands.floquet.solving import Analysis, analyse
from dulac.commands.shared.small import picture_values, read_small, remainder, require_recomputed
from dulac.commands.shared.verification import require_problem
from dulac.plotting import save_figure
from dulac.reading import read_model
from dulac.reading.options import OptionReader
from dulac.results import (
    Block,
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


class FloquetExponents(Result):
    """The characteristic exponents of a periodic system, and its transition curves."""

    kind = "floquet"

    small: Name
    order: int
    frequency: Expression | None
    """That of the forcing, if there is any. The exponents count modulo i times this."""
    exponents: PerUnknown
    """With `parameter`, at the value where the curves start."""
    parameter: Name | None
    boundaries: list[Expression] | None
    """The `parameter` along each transition curve."""
    nonzero: list[Expression]

    def document(self) -> Iterator[Block]:
        stored, series = self.stored, remainder(self.small, self.order)
        if any(f"{Formula.name(self.small).text}**(" in f.text for f in self._series()):
            series["remainder"] = None  # the next power may be a fraction
        if self.parameter:
            yield Heading(f"Transition curves through order {self.order}")
            curves = stored["boundaries"]
            yield from equations([self.parameter] * len(curves), curves, **series)
            return
        yield Heading(f"Characteristic exponents through order {self.order}")
        names = fresh_names("mu", len(self.unknowns), self.names)
        yield from equations(names, stored["exponents"], **series)
        if "frequency" in stored:
            yield Paragraph(
                "Their imaginary parts count modulo the frequency ", stored["frequency"], "."
            )

    def _series(self) -> tuple[Formula, ...]:
        return tuple(self.stored.get("boundaries") or self.stored["exponents"])

    def _analysis(self) -> Analysis:
        options, boundary = self.options, self.options.get("boundary", {})
        model = self.read_again(values=options.get("values", {}) | boundary)
        return analyse(model, self.small, self.order, next(iter(boundary), None), PLAIN)

    def _substitute(self) -> None:
        from dulac.commands.floquet.verification import require_reduction

        require_problem(self, order=self.order, small=self.small)
        analysis = self._analysis()
        for reduction, values in analysis.reductions:
            require_reduction(self.model, reduction, values)
        require_recomputed(self, FloquetExponents(self.model, {}, **analysis.keys))

    def plot(
        self, path: str | os.PathLike[str], values: Mapping[Any, Any] | None = None
    ) -> "Figure":
        """Draw the series beside integrated monodromy matrices, up to the small value."""
        numbers = picture_values(self, path, values, self.parameter or "")
        from dulac.commands.floquet.picture import draw_exponents

        save_figure(
            figure := draw_exponents(self, self._analysis().reductions[-1][0], numbers), path
        )
        return figure


@reads_equations
def floquet(
    system: Equations,
    order: int,
    *,
    small: object,
    boundary: Values = None,
    at: Values = None,
    digits: Digits = None,
    progress: Progress | None = None,
    **reading: Unpack[ReadingOptions],
) -> FloquetExponents:
    """Return the characteristic exponents of a periodic system, through small^order.

    A nonlinear system is linearised about the periodic solution that continues the equilibrium
    `at`. `boundary`, such as ``"a=1"``, adds the transition curves that start at that value.

    >>> floquet("x'' + (a - 2*q*cos(2*t))*x = 0", 2, small="q", boundary="a=0").boundaries
    [(-1/2)*q**2]
    """
    order = whole_number("order", order)
    model, name = read_small(system, small, at=at, **reading)
    parameter, start = None, None
    if boundary is not None:
        parameter = _parameter_of(boundary, name, {*model.parameters, *model.definitions})
        others = {x: v for x, v in model.options.get("values", {}).items() if x != parameter}
        given = [boundary] if isinstance(boundary, str | Mapping) else [*boundary]
        kept = [x for x in model.options.get("literal", ()) if x != parameter]
        options = {"values": [others, *given], "keep_symbolic": [name, parameter], "literal": kept}
        with without_notices():
            again = read_model(model.equations, **{**model.options, **options}, is_saved=True)
        start = {parameter: again.options["values"][parameter]}
        saved = {key: x for key, x in {**again.options, "values": others}.items() if x}
        changed = ("right_sides", "parameters", "kept_values", "point", "nonzero", "positive")
        model = replace(model, options=saved, **{key: getattr(again, key) for key in changed})
    keys = analyse(model, name, order, parameter, Run(progress)).keys
    own = {"small": name, "order": order, "boundary": start}
    return FloquetExponents(model, own, **keys).rounded(digits)


def _parameter_of(boundary: object, small: str, names: set[str]) -> str:
    given = OptionReader().assignments(boundary, "`boundary=`")
    if len(given) != 1 or given[0].name not in names - {small}:
        raise InputError(
            f"`boundary=` takes one parameter of the equations other than {small}, and its value "
            f"at {small} = 0, as in `boundary='a=1'`"
        )
    return given[0].name
