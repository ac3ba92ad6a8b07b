"""A field as a field of functions: the derivation t·d/dt, and elements as sums of monomials."""

from collections.abc import Sequence

from flint import fmpq_mpoly

from dulac.cas_backend.numbers.bridge import to_scalar
from dulac.cas_backend.numbers.denominators import exponents
from dulac.cas_backend.numbers.field import Field, Generator
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.principal import derivative
from dulac.cas_backend.symbolic import Expr, se


class Derivation:
    """θ = t·d/dt, for a parameter t. An algebraic generator is differentiated by its relation.

    >>> field = Field(["t"])
    >>> Derivation(field, "t")(to_scalar(field, 1 / se.sqrt(se.Symbol("t"))))
    -sqrt(t)/(2*t)
    """

    def __init__(self, field: Field, name: str) -> None:
        self.field, self._symbol = field, se.Symbol(name)
        self._rates: dict[Generator, Scalar] = {}

    def __call__(self, value: Scalar) -> Scalar:
        field = self.field
        with field.unrecorded():
            above = self._of_polynomial(Scalar(field, value.numerator))
            terms = [above * Scalar(field, field.context.constant(1), value.denominator)]
            for index, exponent in exponents(value.denominator):
                divisor = Scalar(field, field.table.divisors[index])
                if rate := self._of_polynomial(divisor):
                    terms.append(value * rate * -exponent / divisor)
        return field.sum(terms)

    def _of_polynomial(self, value: Scalar, fixed: Generator | None = None) -> Scalar:
        rates = {g: self._rate(g) for g in value.generators() if g is not fixed}
        return self.field.dot((self._partial(value, g), rate) for g, rate in rates.items())

    def _partial(self, value: Scalar, generator: Generator) -> Scalar:
        return Scalar(self.field, value.numerator.derivative(generator.key))

    def _rate(self, generator: Generator) -> Scalar:
        if generator not in self._rates:
            if (relation := generator.relation) is not None:
                rate = -self._of_polynomial(relation, generator)
                rate = rate / self._partial(relation, generator) if rate else rate
            elif self._symbol in generator.expr.free_symbols:
                rate = to_scalar(
                    self.field, self._symbol * derivative(generator.expr, self._symbol)
                )
            else:
                rate = self.field.zero
            self._rates[generator] = rate
        return self._rates[generator]


def make_opaque(field: Field, expression: Expr) -> None:
    """Let a function stand as an indeterminate, so that no identity is used to rewrite it."""
    known: dict[Expr, Scalar] = field.expressions
    if expression not in known:
        known[expression] = field.adjoin_transcendental(Generator(f"({expression})", expression))


def monomials(polynomial: Scalar, generators: Sequence[Generator]) -> dict[tuple[int, ...], Scalar]:
    """Split the numerator of an element by its powers of some generators."""
    field = polynomial.field
    places = [field.generators.index(g) for g in generators]
    grouped: dict[tuple[int, ...], list[fmpq_mpoly]] = {}
    for powers, coefficient in polynomial.numerator.terms():
        rest = [0 if k in places else power for k, power in enumerate(powers)]
        key = tuple(int(powers[k]) for k in places)
        grouped.setdefault(key, []).append(field.context.term(coefficient, rest))
    return {key: Scalar(field, sum(row[1:], row[0])) for key, row in grouped.items()}
