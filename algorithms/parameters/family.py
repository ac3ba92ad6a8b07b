"""A system as a generalised vector field: λ + Σ α_q·a_q, for λ⊙x + Σ (α_q⊙x)·a_q·x^L(q)."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import prod

from dulac.algorithms.local.flows import Stage
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.field import Generator
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.poisson.parts import PartAlgebra

Monomial = tuple[int, ...]
"""The exponents of the parameters of a family."""
Term = tuple[int, tuple[int, ...]]
"""A component, and the exponents of the variables."""


class OutsideFamily(InputError):
    """Terms that keep a system from being a family.

    One term: its coefficient is not linear in the parameters, or `parameter` is in an eigenvalue
    too. Two terms: `parameter` stands on both, with different exponents L.
    """

    def __init__(self, terms: Sequence[Term], parameter: str | None = None) -> None:
        super().__init__(terms, parameter)
        self.terms, self.parameter = terms, parameter


@dataclass(frozen=True)
class PolynomialFamily:
    eigenvalues: Sequence[Scalar]
    parameters: Sequence[Generator]
    exponents: Sequence[Sequence[int]]
    """L(q), for each parameter."""
    vectors: Sequence[Sequence[Scalar]]
    """α_q, for each parameter."""

    def exponent(self, monomial: Monomial) -> tuple[int, ...]:
        """Return L of a monomial."""
        rows = list(zip(monomial, self.exponents, strict=True))
        return tuple(sum(k * row[j] for k, row in rows) for j in range(len(self.eigenvalues)))

    def divisor(self, exponent: Sequence[int]) -> Scalar:
        """Return ⟨L, λ⟩."""
        field = self.eigenvalues[0].field
        return field.dot(zip(map(field, exponent), self.eigenvalues, strict=True))

    def may_stay(self, monomial: Monomial) -> bool:
        """Whether a monomial is resonant, and a polynomial vector field can hold it."""
        exponent = self.exponent(monomial)
        return _is_polynomial(exponent) and not self.divisor(exponent)

    def record_divisors(self, monomials: Sequence[Monomial]) -> None:
        """Record the literal ⟨L, λ⟩ of the monomials, and of the divisors of those that stay."""
        if all(value.is_number for value in self.eigenvalues):
            return
        met = set(map(self.exponent, monomials))
        for monomial in filter(self.may_stay, monomials):
            sums = {(0,) * len(self.eigenvalues)}
            for power, row in zip(monomial, self.exponents, strict=True):
                steps = [[k * entry for entry in row] for k in range(power + 1)]
                sums = {tuple(map(int.__add__, start, step)) for start in sums for step in steps}
            met |= sums
        for divisor in filter(None, map(self.divisor, filter(_is_polynomial, met))):
            divisor.inverse()


def _is_polynomial(exponent: Sequence[int]) -> bool:
    """Whether x_j·x^L has no negative power, for some j."""
    return sum(entry for entry in exponent if entry < 0) >= -1


def read_family(
    algebra: PartAlgebra, eigenvalues: Sequence[Scalar], stage: Stage
) -> PolynomialFamily:
    """Sort the nonlinear terms of a diagonal system by their parameters."""
    field, count = algebra.field, algebra.count
    linear = {g for value in eigenvalues for g in value.generators()}
    first: dict[Generator, Term] = {}
    exponents: dict[Generator, list[int]] = {}
    vectors: dict[Generator, list[Scalar]] = {}
    terms = (
        ((j, algebra.exponents(key)), value)
        for degree in range(2, stage.order + 1)
        for j, part in enumerate(stage.field[degree])
        for key, value in sorted(algebra.blocks(part).items())
    )
    for term, value in terms:
        numbers = _linear_form(value)
        if numbers is None:
            raise OutsideFamily([term])
        component, powers = term
        exponent = [power - (j == component) for j, power in enumerate(powers)]
        for parameter, number in numbers.items():
            if parameter in linear:
                raise OutsideFamily([term], parameter.text)
            first.setdefault(parameter, term)
            if exponents.setdefault(parameter, exponent) != exponent:
                raise OutsideFamily([first[parameter], term], parameter.text)
            vectors.setdefault(parameter, [field.zero] * count)[component] = number
    return PolynomialFamily(
        eigenvalues, list(first), list(exponents.values()), list(vectors.values())
    )


def _linear_form(value: Scalar) -> dict[Generator, Scalar] | None:
    """Write an element as Σ number·parameter, if it is one."""
    field, found = value.field, {}
    for parameter in (g for g in value.generators() if g.is_parameter):
        powers = field.coefficients_in(value.numerator, parameter)
        if len(powers) != 2:
            return None
        found[parameter] = Scalar(field, powers[1], value.denominator).cancelled()
    total = field.dot((number, field.element(parameter)) for parameter, number in found.items())
    return found if total == value and all(n.is_number for n in found.values()) else None


@dataclass(frozen=True)
class Rescaled:
    """A family whose λ and α_q are whole vectors, each times one element.

    That covers eigenvalues ±iω, and lets the work be done in integers.
    """

    vectors: list[list[int]]
    """λ, and then each α_q."""
    scales: list[Scalar]

    @classmethod
    def of(cls, family: PolynomialFamily) -> "Rescaled | None":
        vectors, scales = [], []
        for vector in (family.eigenvalues, *family.vectors):
            field = vector[0].field
            lead = next(filter(None, vector), field.one)
            with field.unrecorded():
                inverse = 1 / lead
            ratios = [r for x in vector if (r := (x and x * inverse).as_rational()) is not None]
            if len(ratios) < len(vector):
                return None
            common = prod({ratio.denominator for ratio in ratios})
            vectors.append([int(ratio * common) for ratio in ratios])
            scales.append(lead * Fraction(1, common))
        return cls(vectors, scales)

    def factor(self, monomial: Monomial) -> Scalar:
        """Return what turns a coefficient of the whole vectors into that of the family."""
        time, *sizes = self.scales
        with time.field.unrecorded():
            return prod(map(pow, sizes, monomial), start=time ** (1 - sum(monomial)))
