"""The result of ``dulac normal-form``."""

from collections.abc import Iterable, Iterator, Sequence

from dulac.algorithms.local.dynamics import FLOW, Dynamics
from dulac.cas_backend.domains.modular import domain_of
from dulac.cas_backend.errors import VerificationError
from dulac.cas_backend.numbers.bridge import to_expr, to_scalar
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.poisson.series import Series
from dulac.cas_backend.symbolic import Expr, se
from dulac.commands.shared.local import dynamics_of, inverse_bases
from dulac.commands.shared.polar import Polar, tell_polar, verify_polar
from dulac.commands.shared.rays import Rays
from dulac.commands.shared.reducing import reduce_model, whole_problem
from dulac.commands.shared.series import LocalResult
from dulac.commands.shared.substitution import mean_jacobian, require_inverse, verify_invariance
from dulac.commands.shared.verification import (
    require,
    require_divisors,
    require_problem,
    require_steps,
)
from dulac.results import (
    Block,
    Data,
    Expression,
    Formula,
    Heading,
    Name,
    Paragraph,
    PerUnknown,
    PerVariable,
    equations,
    listed,
    nonlinear_coefficients,
)


class NormalForm(LocalResult):
    """A Poincaré–Dulac normal form, with the transformation that leads to it."""

    kind = "normal-form"

    order: int
    variables: list[Name]
    eigenvalues: PerVariable
    frequencies: list[Expression]
    normal_form: PerVariable
    transformation: PerUnknown
    inverse: PerVariable | None
    polar: Polar | None
    nonzero: list[Expression]
    graph: Data
    """The steps from the unknowns to the variables, in networkx's node-link form."""
    modulus: int | None
    """The prime modulo which every formula holds."""

    def document(self) -> Iterator[Block]:
        stored, variables, beyond = self.stored, self.variables, self.order + 1
        forcing = ["; forcing frequencies: ", *listed(stored["frequencies"], ", ")]
        yield Paragraph(
            "Multipliers: " if self.discrete else "Eigenvalues: ",
            *listed(stored["eigenvalues"], ", "),
            *(forcing if stored["frequencies"] else []),
            ".",
        )
        yield Heading(f"Normal form through degree {self.order}")
        yield from equations(
            variables, stored["normal_form"], primes=1, by_degree=variables, remainder=beyond
        )
        if self.polar:
            yield from tell_polar(self.polar, variables, self.order, is_map=bool(self.discrete))
        yield Heading("Transformation")
        yield from equations(
            self.unknowns, stored["transformation"], by_degree=variables, remainder=beyond
        )
        if "inverse" in stored:
            yield Heading("Inverse transformation")
            yield from equations(
                variables, stored["inverse"], by_degree=inverse_bases(self), remainder=beyond
            )

    def ideal(self) -> Iterable[Formula]:
        return nonlinear_coefficients(self.stored["normal_form"], self.variables, self.time)

    def _substitute(self) -> None:
        stored, modulus, eigenvalues = self.stored, self.modulus, self.eigenvalues
        asked = {"inverse": "inverse" in stored, "polar": "polar" in stored}
        require_problem(self, order=self.order, modulus=modulus or False, **asked)
        mapping, flow, _ = verify_invariance(
            self.model,
            self.variables,
            self.order,
            stored["transformation"],
            stored["normal_form"],
            modulus,
        )
        if modulus:  # resonance is a matter of the exact eigenvalues
            require_diagonal(flow, eigenvalues, modulus)
            linear = reduce_model(self.model, whole_problem(self.model, 1))
            eigenvalues = [*map(to_expr, linear.eigenvalues)]
        keep = self.options.get("keep", ())
        require_resonant(flow, eigenvalues, keep, modulus, dynamics_of(self.model))
        if "inverse" in stored:
            require_inverse(self.unknowns, mapping, stored["inverse"], modulus)
        if self.polar and not self.discrete:
            verify_polar(self.polar, flow, modulus)
        ring = flow[0].ring
        listed = [to_scalar(ring.field, value) for value in self.frequencies]
        known = [w for w in ring.frequencies if w in listed or -w in listed]
        require(len(listed) == len(known) == len(ring.frequencies), "frequencies")
        require_steps(self)
        series = [*stored["transformation"], *stored["normal_form"], *stored.get("inverse", ())]
        require_divisors(self, series)
        self._witness()

    def _witness(self) -> None:
        stored = self.stored
        if self.modulus:  # residues have no values, but the series that they come from has
            Rays(self.model, [], self.order).require_expansion()
            return
        rays = Rays(self.model, self.variables, self.order)
        rays.require_conjugacy(
            stored["transformation"], stored["normal_form"], stored.get("inverse")
        )
        if self.polar and self.discrete:
            rays.require_polar_map(self.polar, stored["normal_form"])


def require_diagonal(
    flow: Sequence[Series], eigenvalues: Sequence[Expr], modulus: int | None
) -> list[Scalar]:
    """Check that a flow has these eigenvalues on its diagonal, and return them in its field."""
    field = flow[0].ring.field
    values, domain = [to_scalar(field, value) for value in eigenvalues], domain_of(field, modulus)
    diagonal = [row[k] for k, row in enumerate(mean_jacobian(flow))]
    if [*map(domain, diagonal)] != [*map(domain, values)]:
        raise VerificationError("the eigenvalues are not those of the flow")
    return values


def require_resonant(
    flow: Sequence[Series],
    eigenvalues: Sequence[Expr],
    keep: Sequence[Sequence[int]] = (),
    modulus: int | None = None,
    dynamics: Dynamics = FLOW,
) -> None:
    """Check that a flow has these eigenvalues on its diagonal, and only terms that must stay."""
    ring = flow[0].ring
    algebra, values = ring.algebra, require_diagonal(flow, eigenvalues, modulus)
    resonances = dynamics.resonances(algebra, values, keep)
    for j, (name, series) in enumerate(zip(ring.variables, flow, strict=True)):
        for monomial, harmonic, _ in series.terms():
            if not resonances.is_kept(resonances.vector(algebra.key(monomial + harmonic), j)):
                term = se.Mul(*map(pow, map(se.Symbol, ring.variables), monomial))
                raise VerificationError(f"the term {term} of {name}' is not resonant")
