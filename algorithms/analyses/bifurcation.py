"""What a scalar flow x' = Σ a_ij·xⁱ·μʲ says about stability, and about the bifurcation at 0."""

from dataclasses import dataclass

from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.matrix import row_reduce
from dulac.cas_backend.numbers.signs import known_sign
from dulac.cas_backend.poisson.series import Series

CRITICALITY = {-1: "supercritical", 1: "subcritical"}
"""By the sign of the coefficient that saturates the growth."""


@dataclass(frozen=True)
class Unfolding:
    """The bifurcation in one parameter μ, with the others at 0."""

    name: str
    generic: tuple[Scalar, ...] = ()
    """The name holds where none of these vanishes."""
    branch: tuple[Scalar, int] | None = None
    """(c, p): there are equilibria on μ = c·xᵖ + …."""
    discriminant: Scalar | None = None
    """Of the quadratic terms, where its sign decides and is unknown."""


class ScalarFlow:
    """The first variable is x, and the others are unfolded parameters."""

    def __init__(self, flow: Series) -> None:
        self.field, self.parameters = flow.ring.field, len(flow.ring.variables) - 1
        self._terms = {monomial: value for monomial, _, value in flow.terms()}
        self.degree = next((m[0] for m in self._terms if not any(m[1:])), None)
        """That of the first term without a parameter, if one is known."""
        self.leading = self._coefficient(self.degree or 0)

    def _coefficient(self, power: int, parameter: int = 0, times: int = 0) -> Scalar:
        powers = (times * (k == parameter) for k in range(self.parameters))
        return self._terms.get((power, *powers), self.field.zero)

    def attracts(self) -> bool | None:
        """Whether 0 attracts from both sides; None if the order or a sign leaves it open."""
        if self.degree is None:
            return None
        direction = known_sign(self.leading) if self.degree % 2 else 1
        return None if direction is None else direction < 0

    def is_cusp(self) -> bool:
        """Whether the parameters together unfold a cubic term completely."""
        rows = [[self._coefficient(i, k, 1) for k in range(self.parameters)] for i in (0, 1)]
        return self.degree == 3 and len(row_reduce(rows)[1]) == 2

    def unfolding(self, parameter: int) -> Unfolding:
        """Read the bifurcation off the Newton polygon."""
        degree, leading = self.degree, self.leading
        push, slope, square = (
            self._coefficient(i, parameter, j) for i, j in ((0, 1), (1, 1), (0, 2))
        )
        if degree is None:
            return Unfolding("undecided")
        if not push and degree == 2 and square:
            discriminant = slope * slope - 4 * leading * square
            direction = known_sign(discriminant)
            if direction is None:
                return Unfolding("undecided", (leading,), discriminant=discriminant)
            name = {1: "transcritical", 0: "undecided", -1: "isola"}[direction]
            return Unfolding(name, (leading, discriminant) if direction else ())
        if not push and not slope:
            return Unfolding("undecided")
        if push:
            name, usual = ("none", degree) if degree % 2 else ("saddle-node", 2)
        elif degree % 2:
            name, usual = f"{CRITICALITY.get(known_sign(leading) or 0, '')} pitchfork".strip(), 3
        else:
            name, usual = "transcritical", 2
        with self.field.unrecorded():
            branch = (-leading / (push or slope), degree - (not push))
        return Unfolding(
            name if degree == usual else f"degenerate {name}", (leading, push or slope), branch
        )
