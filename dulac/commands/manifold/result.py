"""The result of ``dulac manifold``."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from dulac.cas_backend.errors import VerificationError
from dulac.cas_backend.numbers.bridge import to_scalar
from dulac.cas_backend.numbers.matrix import characteristic_polynomial
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.transfer import transfer
from dulac.cas_backend.poisson.series import Series
from dulac.commands.manifold.spectrum import Mode, Spectrum, tell_modes
from dulac.commands.manifold.verdict import Verdict, tell_verdict, verdict
from dulac.commands.manifold.verification import (
    require_across,
    require_backbone,
    require_isochrons,
    require_modes,
)
from dulac.commands.normal_form.result import require_resonant
from dulac.commands.shared.local import dynamics_of, field_of, inverse_bases
from dulac.commands.shared.polar import Polar, tell_polar, verify_polar
from dulac.commands.shared.rays import Rays
from dulac.commands.shared.series import LocalResult, Truncation
from dulac.commands.shared.substitution import mean_jacobian, require_inverse, verify_invariance
from dulac.commands.shared.verification import (
    require,
    require_divisors,
    require_keys,
    require_problem,
    require_sign,
    require_steps,
)
from dulac.plotting import require_picture, save_figure
from dulac.poisson.ring import Space
from dulac.results import (
    Block,
    Data,
    Equation,
    Expression,
    Formula,
    Heading,
    Name,
    Paragraph,
    PerUnknown,
    PerVariable,
    equations,
    listed,
)
from dulac.results.distances import by_stored_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Manifold(LocalResult):
    """An invariant manifold, as an embedding, and the flow on it."""

    kind = "manifold"

    order: int
    variables: list[Name]
    eigenvalues: PerVariable
    modes: list[Mode]
    """Every eigenvalue, in the order that `modes=` counts."""
    coordinates: PerVariable | None
    """In the graph style, the variables as linear functions of the unknowns."""
    embedding: PerUnknown
    reduced: PerVariable
    inverse: PerVariable | None
    """The projection onto the manifold along its isochrons."""
    polar: Polar | None
    verdict: Verdict | None
    nonzero: list[Expression]
    graph: Data | None
    """The steps from the unknowns to the variables, in networkx's node-link form."""

    @property
    def title(self) -> str:
        if "modes" not in self.options:
            return f"{self.options['kind'].replace('center', 'centre').capitalize()} manifold"
        numbers = [*map(str, self.options["modes"])]
        return f"Manifold of mode{'s' * (len(numbers) > 1)} {''.join(map(str, listed(numbers)))}"

    def document(self) -> Iterator[Block]:
        stored, variables, beyond = self.stored, self.variables, self.order + 1
        if self.verdict:
            yield from tell_verdict(self.verdict, variables[0])
        yield from tell_modes(self.modes, "multiplier" if self.discrete else "eigenvalue")
        yield Heading(f"{'Map' if self.discrete else 'Flow'} on the manifold")
        yield from equations(
            variables, stored["reduced"], primes=1, by_degree=variables, remainder=beyond
        )
        if self.polar:
            yield from tell_polar(self.polar, variables, self.order, is_map=bool(self.discrete))
        yield Heading(f"{self.title} through degree {self.order}")
        shown = dict(zip(self.unknowns, stored["embedding"], strict=True))
        graph = [(x, right) for x, right in shown.items() if x not in variables]
        for name, right in graph:
            yield Equation(name, right, by_degree=variables, remainder=beyond)
        if not graph:
            yield Paragraph("It is the whole space.")
        yield from self._tell_variables()
        if "inverse" in stored:
            yield Heading("Projection along the isochrons")
            if variables[0] in self.unknowns:
                yield Paragraph("On the right stand the unknowns, anywhere near the manifold.")
            yield from equations(
                variables, stored["inverse"], by_degree=inverse_bases(self), remainder=beyond
            )

    def _tell_variables(self) -> Iterator[Block]:
        pairs = zip(self.variables, self.stored.get("coordinates", ()), strict=False)
        new = [(name, form) for name, form in pairs if form != Formula.name(name)]
        if new and new[0][0] in self.unknowns:
            for name, form in new:
                yield Paragraph("Throughout, ", Formula.name(name), " stands for ", form, ".")
        elif new:
            yield Paragraph("It is a graph over")
            yield from (Equation(name, form) for name, form in new)

    def _arguments(self, attribute: str) -> Sequence[str]:
        if attribute == "polar.backbone" and self.polar and self.polar.amplitude:
            return [self.polar.amplitude, *self.variables[2:]]
        return self.unknowns if attribute == "coordinates" else super()._arguments(attribute)

    def _truncation(self, attribute: str) -> Truncation:
        if attribute == "polar.backbone":
            return Truncation(Space(tuple(self._arguments(attribute)), self.order), self.order - 1)
        return super()._truncation(attribute)

    def _substitute(self) -> None:
        stored = self.stored
        style = "graph" if "coordinates" in stored else "normal"
        require_problem(
            self,
            order=self.order,
            style=style,
            polar="polar" in stored,
            inverse="inverse" in stored,
        )
        over = self.options.get("over", [])
        require(self.variables[: len(over)] == over, "variables", "are not those of `over=`")
        embedding, flow, _ = verify_invariance(
            self.model, self.variables, self.order, stored["embedding"], stored["reduced"]
        )
        if style == "normal":
            keep = self.options.get("keep", ())
            require_resonant(flow, self.eigenvalues, keep, dynamics=dynamics_of(self.model))
        else:
            require_inverse(self.unknowns, embedding, stored["coordinates"])
            self._verify_eigenvalues(flow)
        if self.polar and not self.discrete:
            verify_polar(self.polar, flow)
            require_backbone(self.polar, self.model, embedding, flow)
        if "inverse" in stored:
            require_inverse(self.unknowns, embedding, stored["inverse"])
            require_isochrons(self.model, stored["inverse"], flow)
        if self.verdict:
            self._verify_verdict(flow[0])
        if "graph" in stored:
            require_steps(self)
        require_divisors(
            self,
            [
                *stored["embedding"],
                *stored["reduced"],
                *stored.get("coordinates", ()),
                *stored.get("inverse", ()),
            ],
        )
        self._witness()

    def _witness(self) -> None:
        stored, found = self.stored, self.verdict
        rays = Rays(self.model, self.variables, self.order)
        rays.require_conjugacy(stored["embedding"], stored["reduced"], stored.get("coordinates"))
        if self.polar and self.discrete:
            rays.require_polar_map(self.polar, stored["reduced"])
        require_modes(self, self.modes)
        if found:
            require_across(self.model, found.across, centre=1)
        if found and found.degree and found.degree % 2 and found.along != "undecided":
            claimed = -1 if found.along == "stable" else 1
            require_sign(self.model, found.stored["coefficient"], claimed, "verdict")

    def _verify_verdict(self, flow: Series) -> None:
        is_scalar = len(self.variables) == 1 + len(self.model.unfolded)
        require(
            is_scalar and self.eigenvalues[0] == 0 and not self.discrete,
            "verdict",
            "needs one master, at rest",
        )
        slaves = list(Spectrum(self.model).modes)
        slaves.remove(next(root for root in slaves if not root.factor[0]))
        require_keys(self, {"verdict": verdict(flow, slaves)}, ["verdict"])

    def _verify_eigenvalues(self, flow: Sequence[Series]) -> None:
        """Give each a field of its own: together they might need a large one."""
        coefficients = characteristic_polynomial(mean_jacobian(flow)).coefficients
        for value, copies in Counter(self.eigenvalues).items():
            field = field_of(self.model)
            polynomial = Polynomial(field, [transfer(c, field) for c in coefficients])
            if any(polynomial.shifted(to_scalar(field, value)).coefficients[:copies]):
                raise VerificationError("the eigenvalues are not those of the flow")

    def plot(
        self, path: str | os.PathLike[str], values: Mapping[Any, Any] | None = None
    ) -> "Figure":
        """Draw the manifold over integrated orbits, backbone curves, and the invariance error.

        `values` gives numbers to the literal parameters, and may give some to unfolded ones.
        """
        given = by_stored_name(self, require_picture(path, self.parameters, values))
        if self.discrete:
            from dulac.commands.manifold import map_picture

            figure = map_picture.draw(self, f"{self.title} through degree {self.order}", given)
        else:
            from dulac.commands.manifold.picture import draw

            figure = draw(self, given)
        save_figure(figure, path)
        return figure
