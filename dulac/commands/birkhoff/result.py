"""The result of ``dulac birkhoff``."""

from collections.abc import Iterator, Sequence
from typing import Literal

from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.poisson.series import SeriesRing
from dulac.cas_backend.poisson.series_text import decimal_terms
from dulac.cas_backend.spelling import fresh_name, join_terms, spell_name
from dulac.commands.birkhoff.actions import ActionsAndAngles, Pair, action_of
from dulac.commands.birkhoff.hamiltonian import Hamiltonian
from dulac.commands.birkhoff.verification import verify
from dulac.commands.shared.local import inverse_bases
from dulac.commands.shared.rays import Rays
from dulac.commands.shared.series import LocalResult, Truncation
from dulac.commands.shared.substitution import read_back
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
from dulac.results.decimals import recomputed, require_same
from dulac.results.syntax import user_names


class BirkhoffForm(LocalResult):
    """A Birkhoff normal form, with the canonical transformation that leads to it."""

    kind = "birkhoff"

    order: int
    frequencies: list[Expression]
    """Signed, with the quadratic part ω·(Q² + P²)/2; or a saddle's positive λ, with λ·Q·P."""
    kinds: list[Literal["elliptic", "hyperbolic"]] | None
    """Missing only in results that were saved when every pair had to be elliptic."""
    resonance: list[int] | None
    """A shortest k with ⟨ω, k⟩ = 0, if one has 0 < Σ|k| ≤ order."""
    variables: list[Name]
    normal_form: Expression
    actions: list[Name] | None
    in_actions: Expression | None
    polar: ActionsAndAngles | None
    transformation: PerUnknown | None
    inverse: PerVariable | None
    nonzero: list[Expression]
    graph: Data | None
    """The steps from the unknowns to the variables, in networkx's node-link form."""

    def _are_elliptic(self) -> list[bool]:
        kinds = self.kinds or ["elliptic"] * len(self.stored["frequencies"])
        return [kind == "elliptic" for kind in kinds]

    def _pairs(self) -> list[Pair]:
        """Return Q and P of each pair among the variables, and whether it is elliptic."""
        shown = [kind for kind in self._are_elliptic() if kind or "center" not in self.options]
        return list(zip(self.variables[::2], self.variables[1::2], shown, strict=False))

    def _unfolded(self) -> list[str]:
        return self.variables[2 * len(self._pairs()) :]

    def document(self) -> Iterator[Block]:
        stored, variables, beyond = self.stored, self.variables, self.order + 1
        energy, unfolded = fresh_name("H", self.names), self._unfolded()
        rates = list(zip(stored["frequencies"], self._are_elliptic(), strict=True))
        for words, wanted in (("Exponents of the saddles: ", False), ("Frequencies: ", True)):
            if chosen := [rate for rate, is_elliptic in rates if is_elliptic == wanted]:
                yield Paragraph(words, *listed(chosen, ", "), ".")
        if self.resonance:
            multiples = ", ".join(map(str, self.resonance))
            yield Paragraph(f"They are resonant: their sum with the weights ({multiples}) is 0.")
        is_centre = "center" in self.options
        what = "Hamiltonian on the centre manifold" if is_centre else "Normal form"
        yield Heading(f"{what} through degree {self.order}")
        if self.actions:
            graded, remainder = self.actions + unfolded, None if unfolded else self.order // 2 + 1
            yield Equation(energy, stored["in_actions"], by_degree=graded, remainder=remainder)
            yield from self._decimals(energy, graded)
            yield Paragraph("with the actions")
            for action, pair in zip(self.actions, self._pairs(), strict=True):
                yield Equation(action, action_of(*pair))
        else:
            yield Equation(energy, stored["normal_form"], by_degree=variables, remainder=beyond)
            if self.polar:
                yield from self._tell_polar(self.polar, energy)
        if "transformation" in stored:
            yield Heading("The manifold" if is_centre else "Canonical transformation")
            for name, right in zip(self.unknowns, stored["transformation"], strict=True):
                if name not in unfolded:
                    yield Equation(name, right, by_degree=variables, remainder=beyond)
        if "inverse" in stored:
            yield Heading("Inverse transformation")
            yield from equations(
                variables, stored["inverse"], by_degree=inverse_bases(self), remainder=beyond
            )

    def _tell_polar(self, polar: ActionsAndAngles, energy: str) -> Iterator[Block]:
        yield Heading("In actions and angles")
        yield Equation(energy, polar.stored["normal_form"])
        yield Paragraph("where")
        angles = map(spell_name, polar.angles)
        for action, (q, p, is_elliptic) in zip(polar.actions, self._pairs(), strict=True):
            if is_elliptic:
                radius, angle = f"sqrt(2*{spell_name(action)})", next(angles)
                yield Equation(q, Formula(f"{radius}*cos({angle})"))
                yield Equation(p, Formula(f"-{radius}*sin({angle})"))
            else:
                yield Equation(action, action_of(q, p, is_elliptic))

    def _decimals(self, energy: str, graded: Sequence[str]) -> Iterator[Block]:
        """Repeat the form in decimals where the frequencies are irrational numbers."""
        texts = [formula.text for formula in self.stored["frequencies"]]
        if self.parameters or not any("(" in text for text in texts):
            return
        (form,) = read_back(SeriesRing(Field(), graded, flat=False), [self.stored["in_actions"]])
        yield Equation(
            energy, Formula(join_terms(decimal_terms(form))), by_degree=graded, relation="≈"
        )

    def _arguments(self, attribute: str) -> Sequence[str]:
        if self.polar and attribute.startswith("polar."):
            used = user_names(self.polar.stored["normal_form"].text)
            saddles = (name for pair in self._pairs() for name in pair[:2] if name in used)
            return [*self.polar.actions, *self.polar.angles, *saddles, *self._unfolded()]
        return [*super()._arguments(attribute), *self._unfolded() * (attribute == "in_actions")]

    def _space(self) -> Space:
        pairs = tuple((q, p) for q, p, _ in self._pairs())
        return Space(self.stored["variables"], self.order, pairs=pairs)

    def _truncation(self, attribute: str) -> Truncation:
        if self.polar and attribute.startswith("polar."):
            names = (name for name in self._arguments(attribute) if name not in self.polar.angles)
            return Truncation(Space(tuple(names), None, self.polar.stored["angles"]))
        if attribute == "in_actions" and self._unfolded():  # an action counts twice in the degree
            return Truncation(Space(tuple(self._arguments(attribute))))
        return super()._truncation(attribute)

    def _field(self) -> Field:
        hamiltonian = Hamiltonian(self.model)
        if not self.digits:
            hamiltonian.modes()  # so that the field knows which radicals are real
        return hamiltonian.field

    def _whole(self) -> "BirkhoffForm":
        """Return the result with its transformation, which is computed if it was left out."""
        if "transformation" in self.stored:
            return self
        options = self.options | {"no_transformation": False, "digits": self.digits or "exact"}
        whole: BirkhoffForm = recomputed(self._replaced(options=options))
        return whole

    def _substitute(self) -> None:
        verify(self, self._whole(), self._pairs())
        self._witness()

    def _witness_decimals(self) -> None:
        whole, key = self._whole(), "normal_form"
        require_same(self.stored[key], whole.stored[key], self.stored["digits"], key)
        whole._witness()

    def _witness(self) -> None:
        stored = self.stored
        if "transformation" in stored:
            Rays(self.model, self.variables, self.order, self.digits).require_hamiltonian(
                stored["transformation"], stored["normal_form"], stored.get("inverse")
            )
