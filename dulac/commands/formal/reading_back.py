"""Reading a printed solution back as a series.

The text goes straight into the field. SymEngine would split and merge its radicals on the way,
and the field would then have to find their relations again.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from math import lcm

from dulac.cas_backend.errors import VerificationError
from dulac.cas_backend.fractional.laurent import PuiseuxRing
from dulac.cas_backend.fractional.puiseux import Puiseux
from dulac.cas_backend.numbers.bridge import to_expr, to_scalar
from dulac.cas_backend.numbers.elementary import power
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.commands.formal.frame import FormalTerm, Frame
from dulac.results import Formula
from dulac.results.syntax import Parser, whole_number

Sum = list[FormalTerm]


class TermReader:
    """The algebra of finite sums of terms, for the parser of formulas."""

    def __init__(self, frame: Frame, field: Field) -> None:
        self.frame, self.field = frame, field
        self._one = FormalTerm(Fraction(0), field.zero, 0, field.one)
        self._parser: Parser[Sum] = Parser(self)

    def read(self, formula: Formula) -> Sum:
        return self._parser.parse(formula.text)

    def _lift(self, value: Scalar) -> Sum:
        return [replace(self._one, coefficient=value)] if value else []

    def _value(self, terms: Sum) -> Scalar:
        if any(term.level or term.power or term.logs for term in terms):
            raise VerificationError("a solution is no sum of powers and logarithms")
        return self.field.sum(term.coefficient for term in terms)

    def _evaluated(self, text: str) -> Sum:
        return self._lift(to_scalar(self.field, Formula(text).expression))

    def number(self, digits: str) -> Sum:
        if not digits.isdigit():
            raise VerificationError(f"{digits} is not exact")
        return self._lift(self.field(whole_number(digits)))

    def name(self, name: str) -> Sum:
        frame, field = self.frame, self.field
        if name == frame.small:
            return [replace(self._one, level=Fraction(1))]
        if name != frame.variable:
            return self._lift(field.parameter(name))
        point = self._lift(to_scalar(field, frame.point)) if frame.sign > 0 else []
        return [replace(self._one, power=field(frame.sign)), *point]

    def constant(self, name: str) -> Sum:
        return self._evaluated(name)

    def add(self, terms: Sequence[Sum]) -> Sum:
        alike: dict[tuple[Fraction, Scalar, int], list[Scalar]] = {}
        for term in (term for summand in terms for term in summand):
            alike.setdefault((term.level, term.power, term.logs), []).append(term.coefficient)
        sums = (FormalTerm(*powers, self.field.sum(row)) for powers, row in alike.items())
        return [term for term in sums if term.coefficient]

    def multiply(self, negative: bool, factors: Sequence[Sum]) -> Sum:
        product = self._lift(-self.field.one) if negative else [self._one]
        for factor in factors:
            product = [_times(a, b) for a in product for b in factor]
            product = self.add([product]) if len(product) > 1 else product
        return product

    def invert(self, divisor: Sum) -> Sum:
        return self.power(divisor, self._lift(-self.field.one))

    def power(self, base: Sum, exponent: Sum) -> Sum:
        value = self._value(exponent)
        if len(base) != 1:
            return self._lift(power(self._value(base), value))
        (term,) = base
        rational = _rational(value) if term.level or term.logs else Fraction(0)
        logs = term.logs * rational
        if logs < 0 or logs.denominator > 1:
            raise VerificationError("a solution holds a root or a quotient of a logarithm")
        constant = term.coefficient
        if constant != 1:
            constant = power(constant, value)
        return [FormalTerm(term.level * rational, term.power * value, int(logs), constant)]

    def call(self, function: str, argument: Sum) -> Sum:
        if function == "sqrt":
            return self.power(argument, self._lift(self.field(Fraction(1, 2))))
        if function == "log" and argument == [
            replace(self._one, power=self.field(self.frame.sign))
        ]:
            return [replace(self._one, logs=1, coefficient=self.field(self.frame.sign))]
        return self._evaluated(f"{function}({Formula(to_expr(self._value(argument))).text})")

    def root(self, polynomial: str, index: int) -> Sum:
        return self._evaluated(f"CRootOf({polynomial}, {index})")

    def root_sum(self, polynomial: str, summand: str) -> Sum:
        raise VerificationError("a formal solution holds no RootSum")


def _times(a: FormalTerm, b: FormalTerm) -> FormalTerm:
    exponent = a.power + b.power if a.power and b.power else a.power or b.power
    return FormalTerm(a.level + b.level, exponent, a.logs + b.logs, a.coefficient * b.coefficient)


def ring_for(ring: PuiseuxRing, terms: Iterable[FormalTerm]) -> PuiseuxRing:
    """Return a ring whose roots are fine enough for these terms."""
    row = list(terms)
    root = lcm(ring.root, *(_rational(term.power).denominator for term in row))
    small_root = lcm(ring.small_root, *(term.level.denominator for term in row))
    return replace(ring, root=root, small_root=small_root)


def series_of(ring: PuiseuxRing, terms: Iterable[FormalTerm]) -> Puiseux:
    monomials = (
        Puiseux.of(
            ring.monomial(term.coefficient, int(_rational(term.power) * ring.root), term.logs),
            int(term.level * ring.small_root),
        )
        for term in terms
    )
    return Puiseux.sum(ring, monomials)


def _rational(exponent: Scalar) -> Fraction:
    if (rational := exponent.as_rational()) is None:
        raise VerificationError(f"a solution needs {exponent} to be a rational number")
    return rational
