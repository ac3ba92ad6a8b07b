"""The result of ``dulac average``."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from dulac.cas_backend.spelling import fresh_name
from dulac.commands.shared.small import picture_values, remainder
from dulac.results import (
    Block,
    Equation,
    Expression,
    Heading,
    Name,
    Paragraph,
    PerUnknown,
    PerVariable,
    Result,
    equations,
)
from dulac.results.shapes import leaves

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from numpy.typing import NDArray


class AveragedSystem(Result):
    """Slow equations that are free of the time, and the way back to the unknowns."""

    kind = "average"

    small: Name
    order: int
    variables: list[Name]
    """For a Hamiltonian, the mean variables keep the names of the true ones."""
    hamiltonian: Expression | None
    slow: PerVariable
    transformation: PerUnknown
    transformation_order: int | None
    """For a Hamiltonian: the last power in ``transformation``, and the number of generators."""
    generators: list[Expression] | None
    """χ₁, χ₂, …: the transformation is the time-one flow of Σ εᵏ·χ_k."""
    elements: list[Name] | None
    """The names of the mean orbit that ``transformation`` and ``generators`` may hold."""
    nonzero: list[Expression]

    def _series(
        self, names: Sequence[str], key: str, order: int, primes: int = 0
    ) -> list[Equation]:
        formulas = [*leaves(self.stored[key])]
        return equations(names, formulas, primes=primes, **remainder(self.small, order))

    def document(self) -> Iterator[Block]:
        stored, through = self.stored, self.transformation_order or self.order
        if "hamiltonian" in stored:
            yield Heading("Mean Hamiltonian")
            yield from self._series([fresh_name("K", self.names)], "hamiltonian", self.order)
        yield Heading("Slow equations")
        yield from self._series(self.variables, "slow", self.order, primes=1)
        yield Heading("Transformation")
        if "hamiltonian" in stored:
            yield Paragraph("The true variables stand on the left, and the mean ones on the right.")
        if through < self.order:
            yield Paragraph(f"It stops at order {through}, one below the mean Hamiltonian.")
        yield from self._series(self.unknowns, "transformation", through)
        if "generators" in stored:
            yield Heading("Generators")
            names = [fresh_name(f"chi{k + 1}", self.names) for k in range(through)]
            yield from equations(names, stored["generators"])
        if self.elements:
            yield Paragraph("Here e, inc, r and f belong to the mean orbit.")

    def lambdify(
        self, attribute: str, values: Mapping[Any, Any] | None = None
    ) -> Callable[..., "NDArray[Any]"]:
        """See `Result.lambdify`. The elements of an orbit are worked out from the variables."""
        function = super().lambdify(attribute, values)
        if not self.elements or attribute not in ("transformation", "generators"):
            return function
        from dulac.commands.average.orbit import on_orbit

        return partial(on_orbit, self.model, function, values or {})

    def _keywords(self) -> dict[str, Any]:
        return {**super()._keywords(), "small": self.small}

    def _arguments(self, attribute: str) -> Sequence[str]:
        on_orbit = attribute in ("transformation", "generators")
        return [*self.variables, *(self.elements or () if on_orbit else ())]

    def plot(
        self, path: str | os.PathLike[str], values: Mapping[Any, Any] | None = None
    ) -> "Figure":
        """Draw the motion over an integrated orbit. `values` gives numbers to the parameters."""
        from dulac.commands.average.picture import draw
        from dulac.plotting import save_figure

        figure = draw(self, picture_values(self, path, values))
        save_figure(figure, path)
        return figure

    def _substitute(self) -> None:
        from dulac.commands.average.verification import verify

        verify(self)
