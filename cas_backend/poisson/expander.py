"""The walk that expands an expression about a point, whatever stands for a series."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from typing import Generic, TypeVar

from dulac.cas_backend.numbers.bridge import (
    NO_EXACT_BESSEL,
    choose_branch,
    floor_of,
    head_of,
    in_basic_functions,
    to_scalar,
)
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.signs import is_real, sign
from dulac.cas_backend.poisson.harmonics import harmonic_key, split_phase
from dulac.cas_backend.poisson.parts import Part
from dulac.cas_backend.poisson.realness import Realness, has_cut
from dulac.cas_backend.poisson.series import SeriesRing
from dulac.cas_backend.poisson.taylor import (
    NoExactValue,
    NotAnalytic,
    NotQuasiPeriodic,
    function_of,
)
from dulac.cas_backend.principal import factors_of, power
from dulac.cas_backend.special import BESSEL
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.cas_backend.term_error import TermError
from dulac.cas_backend.walking import Walk

Value = TypeVar("Value")


class NotAnalyticError(TermError):
    """A term has no Taylor series at the point."""


class _BareClock(TermError):
    """Time or an angle outside a harmonic. A function that holds it is named in its place."""


_NOT_ANALYTIC = (
    "is not analytic at the point, so it has no Taylor series there; "
    "choose another point with `at=`, or replace the term by a smooth one"
)
_ON_A_CUT = (
    "is not analytic at the point, where its argument crosses a branch cut; "
    "take a factor -1 out of the argument, or choose another point"
)
_FOR_CONJUGATES = (
    "for the conjugate of an unknown, use a second unknown with the conjugate equation, "
    "and in place of a complex parameter unfold its real and imaginary parts"
)


class Expander(ABC, Generic[Value]):
    """Walks an expression. Subclasses say what a value is and how to compute with it."""

    def __init__(
        self, ring: SeriesRing, bindings: Mapping[str, Value], real: Collection[str]
    ) -> None:
        self.ring, self.bindings = ring, bindings
        self.clocks = [*ring.angles, ring.time]
        self.moving = {*bindings, *self.clocks}
        self.real = {*real, *self.clocks}
        self.value = Walk(self._value)
        self._moves: Walk[bool] = Walk(
            lambda e: e.name in self.moving if e.is_Symbol else any(map(self._moves, e.args))
        )
        self._realness = Realness(
            ring.field,
            self._moves,
            lambda name: self.conjugate_of(name) is not None,
            self.value_at_point,
            self._sign_at_point,
        )
        self._taken_as_real: dict[str, Expr] = {}
        """The names inside a modulus or a comparison, each with one such term."""

    @abstractmethod
    def lift(self, constant: Part) -> Value: ...

    @abstractmethod
    def constant(self, value: Value) -> Part: ...

    @abstractmethod
    def add(self, terms: Sequence[Value]) -> Value: ...

    @abstractmethod
    def multiply(self, a: Value, b: Value) -> Value: ...

    @abstractmethod
    def power(self, base: Value, exponent: Scalar) -> Value: ...

    @abstractmethod
    def apply(self, name: str, argument: Value) -> Value: ...

    @abstractmethod
    def without_removable_pole(self, product: Expr) -> Expr | None: ...

    def expand(self, expressions: Sequence[Expr]) -> list[Value]:
        values = [*map(self.value, expressions)]
        self.value.forget()
        return values

    def scalar(self, value: Scalar) -> Value:
        return self.lift(self.ring.algebra.constant(value))

    def approximate(self, value: Value) -> Value:
        """Mark a value as right only through the ring's order."""
        return value

    def is_constant(self, value: Value) -> bool:
        """Tell whether a value is known not to vary at any order."""
        return False

    def conjugate_of(self, name: str) -> Value | None:
        """Return the conjugate of what a name stands for; None if it is taken as real."""
        return None

    def needs_conjugate(self, name: str, expressions: Sequence[Expr]) -> bool:
        """Tell whether some expressions are no analytic functions of a complex name."""
        for expression in expressions:
            self.value(expression)  # which notes the names that it takes as real
        return name in self._taken_as_real and self.conjugate_of(name) is not None

    def require_real(self, rates: Mapping[str, Expr], complex_names: Collection[str]) -> None:
        """Refuse a term that took a name as real, if these differential equations say otherwise."""
        waiting = [(name, name) for name in self._taken_as_real]
        seen = set(self._taken_as_real)
        for name, driven in waiting:  # a complex unknown makes those complex that it drives
            if name not in rates:
                continue
            starts_real = is_real(self.value_at_point(se.Symbol(name))) is not False
            if name in complex_names or not starts_real or not self._realness.is_real(rates[name]):
                complaint = f"is not analytic, as {driven} is complex; {_FOR_CONJUGATES}"
                raise TermError(self._taken_as_real[driven], complaint)
            fresh = sorted(names_in(rates[name]) - seen)
            seen.update(fresh)
            waiting += [(other, driven) for other in fresh]

    def _value(self, expression: Expr) -> Value:
        try:
            return self._convert(expression)
        except NoExactValue:
            raise TermError(expression, NO_EXACT_BESSEL) from None
        except NotAnalytic:
            raise NotAnalyticError(expression, _NOT_ANALYTIC) from None
        except NotQuasiPeriodic:
            raise TermError(expression, self._not_quasi_periodic()) from None
        except _BareClock as error:
            if expression.is_Symbol or expression.is_Add or expression.is_Mul:
                raise
            if expression.is_Pow and expression.args[1].is_Integer:
                raise
            raise TermError(expression, error.complaint) from None

    def _not_quasi_periodic(self) -> str:
        if self.ring.angles:
            return (
                "is no finite sum of harmonics; an angle may enter only as "
                "a whole multiple inside sin, cos or exp(I*...)"
            )
        t = self.ring.time
        return (
            f"is not quasi-periodic: {t} may enter only through finite sums "
            f"of sin(w*{t}), cos(w*{t}) and exp(I*w*{t}) with constant real w; for any other "
            f"dependence, add an unknown with its own equation, such as s' = -s for exp(-{t})"
        )

    def _convert(self, expression: Expr) -> Value:
        field = self.ring.field
        if not self._moves(expression):
            return self.scalar(to_scalar(field, expression))
        head, arguments = head_of(expression), expression.args
        if expression.is_Symbol:
            if expression.name not in self.bindings:
                raise _BareClock(expression, self._not_quasi_periodic())
            return self.bindings[expression.name]
        if head == "Add":
            return self._sum(arguments)
        if head == "Mul":
            return self._product(expression)
        may_cross = has_cut(expression) and not self.is_constant(self.value(arguments[0]))
        if may_cross and self._realness.crosses_cut(expression):
            raise TermError(expression, _ON_A_CUT)
        if head == "Pow":
            return self._power(*arguments)
        if function := function_of(expression):
            return self._function(*function)
        if head == "conjugate" and arguments[0].is_Symbol:
            barred = self.conjugate_of(arguments[0].name)
            if barred is not None:
                return barred
        if head in BESSEL:
            raise NoExactValue
        try:
            return self.value(self._rewritten(expression))
        except NotAnalyticError:
            raise NotAnalytic from None

    def _power(self, base: Expr, exponent: Expr) -> Value:
        if self._moves(exponent):
            if base != se.E and not self.constant(self.value(base)):  # e would enter the field
                raise NotAnalytic
            return self._function("exp", exponent * se.log(base))
        if head_of(base) == "Abs" and (exponent / 2).is_Integer:  # smooth at a zero too
            return self.value(self._squared_modulus(base) ** (exponent / 2))
        return self.power(self.value(base), to_scalar(self.ring.field, exponent))

    def _squared_modulus(self, term: Expr) -> Expr:
        self._take_as_real(term, term.args[0])
        self.value(term.args[0])  # refuses what has no value at the point
        return term.args[0] * self._realness.conjugate(term.args[0])

    def _take_as_real(self, term: Expr, inside: Expr) -> None:
        for name in sorted(names_in(inside) & self.moving):
            self._taken_as_real.setdefault(name, term)

    def _rewritten(self, expression: Expr) -> Expr:
        """Write a function as it is near the point, in those that have a rule of their own."""
        head, first = head_of(expression), expression.args[0]
        if (plain := in_basic_functions(expression)) is not None:
            return plain
        if head == "conjugate":
            if not names_in(first) & self.moving <= self.real:
                raise TermError(expression, f"is not analytic; {_FOR_CONJUGATES}")
            self.value(first)
            if (inward := self._realness.conjugate(first)) == expression:
                raise TermError(expression, "cannot be expanded on a branch cut")
            return inward
        if head in ("Abs", "sign"):
            square = self._squared_modulus(expression)
            if not self._realness.is_real(first):
                modulus = power(square, se.Rational(1, 2))
                return modulus if head == "Abs" else first / modulus

        def sign_of(inside: Expr) -> int:
            self._take_as_real(expression, inside)
            return self._sign_at_point(inside)

        if head in ("floor", "ceiling"):
            direction = 1 if head == "floor" else -1
            whole = floor_of(self.value_at_point(first * direction))
            sign_of(first * direction - whole)  # refuses a jump
            return se.Integer(whole * direction)
        if (branch := choose_branch(expression, sign_of)) is None:
            raise NotAnalytic
        return branch

    def _sum(self, terms: Sequence[Expr]) -> Value:
        return self.add([self.value(term) for term in terms])

    def _product(self, expression: Expr) -> Value:
        try:
            factors = [self.value(factor) for factor in factors_of(expression)]
        except NotAnalyticError as error:
            is_own = error.term in expression.args
            mended = self.without_removable_pole(expression) if is_own else None
            if mended is None:
                raise
            return self.approximate(self.value(mended))
        product = factors[0]
        for factor in factors[1:]:
            product = self.multiply(product, factor)
        return product

    def _function(self, name: str, argument: Expr) -> Value:
        rates, rest = split_phase(argument, self.clocks, self.moving)
        if not rates or name not in ("exp", "sin", "cos", "sinh", "cosh"):
            return self.apply(name, self.value(argument))
        circular = name in ("sin", "cos")
        key = harmonic_key(self.ring, {c: r if circular else r / se.I for c, r in rates.items()})
        if key is None:
            raise NotQuasiPeriodic
        algebra, field, small = self.ring.algebra, self.ring.field, self.value(rest)
        if name == "exp":
            return self.multiply(self.lift({key: field.one}), self.apply("exp", small))

        def sinusoid(a: Scalar, b: Scalar) -> Value:
            return self.lift(algebra.add([{key: a / 2}, {-key: b / 2}]))

        unit = field.i if circular else field.one
        even, odd = (
            self.apply(f, small) for f in (("cos", "sin") if circular else ("cosh", "sinh"))
        )
        if name in ("cos", "cosh"):
            factors = sinusoid(field.one, field.one), sinusoid(unit, -unit)
        else:
            factors = sinusoid(1 / unit, -1 / unit), sinusoid(field.one, field.one)
        return self.add([self.multiply(factors[0], even), self.multiply(factors[1], odd)])

    def value_at_point(self, expression: Expr) -> Scalar:
        value = self.ring.algebra.as_scalar(self.constant(self.value(expression)))
        if value is None:
            raise NotQuasiPeriodic
        return value

    def _sign_at_point(self, expression: Expr) -> int:
        value = self.value_at_point(expression)
        if not self._realness.is_real(expression):
            raise TermError(expression, "is compared with 0, and is not real near the point")
        found = sign(value, "to choose the branch at the point")
        if self._moves(expression):
            if not found:
                raise NotAnalytic
            value.inverse()  # records that the point is taken to be off the switch
        return found
