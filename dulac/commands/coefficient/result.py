"""The result of ``dulac coefficient``."""

import re
from collections.abc import Iterator

from dulac.algorithms.parameters.recheck import by_ordinary_brackets
from dulac.cas_backend.errors import VerificationError
from dulac.cas_backend.numbers.bridge import to_scalar
from dulac.cas_backend.spelling import spell_name
from dulac.commands.coefficient.problem import family_of, read_monomials
from dulac.results import (
    Block,
    Expression,
    Formula,
    Heading,
    Paragraph,
    PerUnknown,
    Result,
    Table,
    listed,
)

_FACTOR = re.compile(r"([A-Za-z]\w*)(?:\^([1-9]\d*))?", re.ASCII)


class Coefficients(Result):
    """Single coefficients of the normal form that is graded by the parameters.

    A monomial m with the coefficients c and the exponent L stands for c_j·m·y_j·y^L in y_j'.
    """

    kind = "coefficient"

    eigenvalues: PerUnknown
    coefficients: dict[str, PerUnknown]
    exponents: dict[str, list[int]]
    nonzero: list[Expression]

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
        family, exponents = family_of(self.model), self.exponents
        field, claimed = family.eigenvalues[0].field, self.coefficients
        if [to_scalar(field, value) for value in self.eigenvalues] != list(family.eigenvalues):
            raise VerificationError("the eigenvalues are not those of the equations")
        for text, monomial in read_monomials(list(claimed), self.model, family).items():
            if exponents.get(text) != list(family.exponent(monomial)):
                raise VerificationError(f"the exponent L of {text} is wrong")
            expected = by_ordinary_brackets(family, monomial)
            if [to_scalar(field, entry) for entry in claimed[text]] != expected:
                raise VerificationError(f"the coefficients of {text} should be {expected}")
