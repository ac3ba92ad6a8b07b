"""The result of ``dulac birkhoff``."""

from collections.abc import Iterator, Sequence
from itertools import combinations

from dulac.algorithms.hamiltonian.birkhoff import Divisors, real_coordinates, shortest_resonance
from dulac.algorithms.hamiltonian.brackets import bracket
from dulac.algorithms.hamiltonian.modes import normal_modes
from dulac.cas_backend.errors import VerificationError
from dulac.cas_backend.numbers.bridge import to_scalar
from dulac.cas_backend.numbers.field import Field, Scalar
from dulac.cas_backend.poisson.composition import compose
from dulac.cas_backend.poisson.expansion import expand_series
from dulac.cas_backend.poisson.series import PoissonRing, PoissonSeries
from dulac.cas_backend.poisson.series_text import decimal_terms
from dulac.cas_backend.spelling import join_terms
from dulac.commands.birkhoff.hamiltonian import Hamiltonian
from dulac.commands.poisson import Space
from dulac.commands.shared.local import inverse_bases
from dulac.commands.shared.rays import Rays
from dulac.commands.shared.series import LocalResult
from dulac.commands.shared.substitution import read_back, require_inverse, require_zero
from dulac.commands.shared.verification import (
    require,
    require_divisors,
    require_problem,
    require_steps,
)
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
    fresh_name,
    listed,
)


class BirkhoffForm(LocalResult):
    """A Birkhoff normal form, with the canonical transformation that leads to it."""

    kind = "birkhoff"

    order: int
    frequencies: list[Expression]
    """Signed: the quadratic part of the normal form is Σ ω·(Q² + P²)/2."""
    resonance: list[int] | None
    """A shortest k with ⟨ω, k⟩ = 0, if one has 0 < Σ|k| ≤ order."""
    variables: list[Name]
    normal_form: Expression
    actions: list[Name] | None
    in_actions: Expression | None
    transformation: PerUnknown
    inverse: PerVariable | None
    nonzero: list[Expression]
    graph: Data
    """The steps from the unknowns to the variables, in networkx's node-link form."""

    def document(self) -> Iterator[Block]:
        stored, variables, beyond = self.stored, self.variables, self.order + 1
        energy = fresh_name("H", self.names)
        yield Paragraph("Frequencies: ", *listed(stored["frequencies"], ", "), ".")
        if self.resonance:
            multiples = ", ".join(map(str, self.resonance))
            yield Paragraph(f"They are resonant: their sum with the weights ({multiples}) is 0.")
        yield Heading(f"Normal form through degree {self.order}")
        if self.actions:
            remainder = self.order // 2 + 1
            yield Equation(
                energy, stored["in_actions"], by_degree=self.actions, remainder=remainder
            )
            yield from self._decimals(energy)
            yield Paragraph("with the actions")
            for action, pair in zip(self.actions, self._pairs(), strict=True):
                squares = join_terms([f"{Formula.name(name).text}**2" for name in pair])
                yield Equation(action, Formula(f"({squares})/2"))
        else:
            yield Equation(energy, stored["normal_form"], by_degree=variables, remainder=beyond)
        yield Heading("Canonical transformation")
        yield from equations(
            self.unknowns, stored["transformation"], by_degree=variables, remainder=beyond
        )
        if "inverse" in stored:
            yield Heading("Inverse transformation")
            yield from equations(
                variables, stored["inverse"], by_degree=inverse_bases(self), remainder=beyond
            )

    def _decimals(self, energy: str) -> Iterator[Block]:
        """Repeat the form in decimals where the frequencies are irrational numbers."""
        texts = [formula.text for formula in self.stored["frequencies"]]
        if self.parameters or not self.actions or not any("(" in text for text in texts):
            return
        (form,) = read_back(
            PoissonRing(Field(), self.actions, flat=False), [self.stored["in_actions"]]
        )
        yield Equation(
            energy, Formula(join_terms(decimal_terms(form))), by_degree=self.actions, relation="≈"
        )

    def _pairs(self) -> list[tuple[str, str]]:
        return list(zip(self.variables[::2], self.variables[1::2], strict=True))

    def _space(self) -> Space:
        return Space(self.stored["variables"], self.order, pairs=tuple(self._pairs()))

    def _field(self) -> Field:
        hamiltonian = Hamiltonian(self.model)
        normal_modes(hamiltonian.hessian())  # so that the field knows which radicals are real
        return hamiltonian.field

    def _substitute(self) -> None:
        stored = self.stored
        require_problem(self, order=self.order, inverse="inverse" in stored)
        require(("actions" in stored) == ("in_actions" in stored), "actions", "need in_actions")
        hamiltonian = Hamiltonian(self.model)
        field = hamiltonian.field
        normal_modes(hamiltonian.hessian())  # so that the field knows which radicals are real
        ring = PoissonRing(field, self.variables, order=self.order, time=self.time)
        frequencies = [to_scalar(field, value) for value in self.frequencies]
        *mapping, form = (
            series.truncated(self.order)
            for series in read_back(ring, [*stored["transformation"], stored["normal_form"]])
        )
        starts = (x.truncated(0) - v for x, v in zip(mapping, hamiltonian.point, strict=True))
        require_zero(starts, self.unknowns, "starting at the equilibrium")
        self._require_canonical(mapping)
        require_zero([hamiltonian.of(mapping) - form], ["H"], "the normal form")
        self._require_normal(form, frequencies)
        if "inverse" in stored:
            require_inverse(self.unknowns, mapping, stored["inverse"])
        require_steps(self)
        series = [*stored["transformation"], stored["normal_form"], *stored.get("inverse", ())]
        require_divisors(self, series)
        self._witness()

    def _witness(self) -> None:
        stored = self.stored
        Rays(self.model, self.variables, self.order).require_hamiltonian(
            stored["transformation"], stored["normal_form"], stored.get("inverse")
        )

    def _require_canonical(self, mapping: Sequence[PoissonSeries]) -> None:
        for a, b in combinations(range(len(mapping)), 2):
            residual = bracket(mapping[a], mapping[b], self._pairs()) - int(
                a % 2 == 0 and b == a + 1
            )
            require_zero([residual], [f"{self.unknowns[a]}, {self.unknowns[b]}"], "the bracket")

    def _require_normal(self, form: PoissonSeries, frequencies: Sequence[Scalar]) -> None:
        """Check the quadratic part, that the rest commutes with it, and the form in the actions."""
        ring, generators = form.ring, form.ring.generators()
        pairs = zip(generators[::2], generators[1::2], strict=True)
        actions = [(q * q + p * p) / 2 for q, p in pairs]
        quadratic = ring.sum(j * w for j, w in zip(actions, frequencies, strict=True))
        require_zero(
            [form.truncated(2) - form.truncated(0).polynomial() - quadratic],
            ["H"],
            "the quadratic part",
        )
        drift = bracket(quadratic, form, self._pairs())
        divisors = Divisors(frequencies, self.options.get("keep", ()))
        (rotating,) = compose([drift], real_coordinates(generators))
        if not all(divisors.is_kept(exponents) for exponents, _, _ in rotating.terms()):
            raise VerificationError("the normal form does not commute with its quadratic part")
        if self.resonance != shortest_resonance(frequencies, self.order):
            raise VerificationError("the resonance is not that of the frequencies")
        if self.in_actions is not None:
            bindings = dict(zip(self.actions or (), actions, strict=True))
            (through_actions,) = expand_series(ring, [self.in_actions], bindings)
            require_zero([through_actions - form], ["H"], "the form in the actions")
