"""The result of ``dulac coefficient``."""

import re
from collections.abc import Iterator
from itertools import chain

from dulac.algorithms.parameters.recheck import by_ordinary_brackets
from dulac.cas_backend.domains.modular import domain_of
from dulac.cas_backend.errors import VerificationError
from dulac.cas_backend.numbers.bridge import to_scalar
from dulac.cas_backend.spelling import spell_name
from dulac.commands.coefficient.problem import family_of, read_monomials
from dulac.commands.manifold.verification import require_spectrum
from dulac.commands.shared.rays import Rays
from dulac.commands.shared.series import LocalResult
from dulac.commands.shared.verification import require, require_divisors, require_problem
from dulac.results import (
    Block,
    Expression,
    Formula,
    Heading,
    Paragraph,
    PerUnknown,
    Table,
    listed,
)

_FACTOR = re.compile(r"([A-Za-z]\w*)(?:\^([1-9]\d*))?", re.ASCII)
_HIGHEST_CHECKED = 30
"""Past the degree of any term that is typed in practice; a monomial's may be in the thousands."""


class Coefficients(LocalResult):
    """Single coefficients of the normal form that is graded by the parameters.

    A monomial m with the coefficients c and the exponent L stands for c_j·m·y_j·y^L in y_j'.
    """

    kind = "coefficient"

    eigenvalues: PerUnknown
    coefficients: dict[str, PerUnknown]
    exponents: dict[str, list[int]]
    nonzero: list[Expression]
    modulus: int | None
    """The prime modulo which every formula holds."""

    def document(self) -> Iterator[Block]:
        yield Paragraph("Eigenvalues: ", *listed(self.stored["eigenvalues"], ", "), ".")
        yield Heading("Coefficients in the normal form")
        yield Paragraph(
            "In the equation of each unknown, the term is the coefficient times the monomial, "
            "that unknown, and the unknowns to the powers L."
        )
        exponents = self.exponents
        yield Table(
            ["monomial", "L", *(f"{name}'" for name in self.unknowns)],
            [
                [self._label(text), f"({', '.join(map(str, exponents.get(text, ())))})", *vector]
                for text, vector in self.stored["coefficients"].items()
            ],
        )

    @staticmethod
    def _label(text: str) -> str | Formula:
        """A monomial as typed; as a formula where it is written plainly enough."""
        factors = [
            _FACTOR.fullmatch(factor.strip()) for factor in text.replace("**", "^").split("*")
        ]
        if not all(factors):
            return text
        powers = (spell_name(f[1]) + (f"**{f[2]}" if f[2] else "") for f in factors if f)
        return Formula("*".join(powers))

    def _substitute(self) -> None:
        require_problem(self, monomials=list(self.coefficients), modulus=self.modulus or False)
        require(
            self.exponents.keys() == self.coefficients.keys(), "exponents", "are of other monomials"
        )
        family, exponents = family_of(self.model), self.exponents
        field, claimed = family.eigenvalues[0].field, self.coefficients
        domain = domain_of(field, self.modulus)
        stated = [domain(to_scalar(field, value)) for value in self.eigenvalues]
        if stated != [*map(domain, family.eigenvalues)]:
            raise VerificationError("the eigenvalues are not those of the equations")
        for text, monomial in read_monomials(list(claimed), self.model, family).items():
            if exponents.get(text) != list(family.exponent(monomial)):
                raise VerificationError(f"the exponent L of {text} is wrong")
            expected = by_ordinary_brackets(family, monomial)
            if [domain(to_scalar(field, x)) for x in claimed[text]] != [*map(domain, expected)]:
                raise VerificationError(f"the coefficients of {text} should be {expected}")
        require_divisors(
            self, chain(self.stored["eigenvalues"], *self.stored["coefficients"].values())
        )
        self._witness()

    def _witness(self) -> None:
        """Single coefficients cannot be substituted, so check the series that they come from."""
        if not self.modulus:
            require_spectrum(self.model, self.stored["eigenvalues"])
        degree = 1 + max(0, *map(sum, self.exponents.values()))
        Rays(self.model, [], min(degree, _HIGHEST_CHECKED)).require_expansion()
