"""Expanding SymEngine expressions as Poisson series: at once, or as the forms of a circuit."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from math import prod
from typing import Generic, TypeVar

from dulac.cas_backend.numbers.bridge import (
    choose_branch,
    floor_of,
    head_of,
    in_basic_functions,
    to_expr,
    to_scalar,
)
from dulac.cas_backend.numbers.elementary import FUNCTIONS
from dulac.cas_backend.numbers.field import Scalar
from dulac.cas_backend.numbers.signs import sign
from dulac.cas_backend.poisson.circuit import Circuit, Form
from dulac.cas_backend.poisson.harmonics import harmonic_key, split_phase
from dulac.cas_backend.poisson.parts import Part
from dulac.cas_backend.poisson.series import PoissonRing, PoissonSeries, least
from dulac.cas_backend.poisson.taylor import NotAnalytic, NotQuasiPeriodic, apply_function, raise_to
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.cas_backend.term_error import TermError

Value = TypeVar("Value")

_DEEPEST_RECURSION = 20_000
_HIGHEST_REMOVABLE_POLE = 12


class NotAnalyticError(TermError):
    """A term has no Taylor series at the point."""


class _BareClock(TermError):
    """Time or an angle outside a harmonic. A function that holds it is named in its place."""


_NOT_ANALYTIC = (
    "is not analytic at the point, so it has no Taylor series there; "
    "choose another point with --at, or replace the term by a smooth one"
)


class _Expander(ABC, Generic[Value]):
    """Walks an expression. Subclasses say what a value is and how to compute with it."""

    def __init__(
        self, ring: PoissonRing, bindings: Mapping[str, Value], real: Collection[str]
    ) -> None:
        self.ring, self.bindings = ring, bindings
        self.clocks = [*ring.angles, ring.time]
        self.moving = {*bindings, *self.clocks}
        self.real = {*real, *self.clocks}
        self._known: dict[Expr, Value] = {}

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

    def expand(self, expressions: Sequence[Expr]) -> list[Value]:
        limit = sys.getrecursionlimit()
        sys.setrecursionlimit(max(limit, _DEEPEST_RECURSION))  # Horner forms nest deeply
        try:
            return [self.value(expression) for expression in expressions]
        finally:
            sys.setrecursionlimit(limit)

    def scalar(self, value: Scalar) -> Value:
        return self.lift(self.ring.algebra.constant(value))

    def approximate(self, value: Value) -> Value:
        """Mark a value as right only through the ring's order."""
        return value

    def value(self, expression: Expr) -> Value:
        if expression not in self._known:
            try:
                self._known[expression] = self._convert(expression)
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
        return self._known[expression]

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
        if names_in(expression).isdisjoint(self.moving):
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
        if head == "Pow":
            base, exponent = arguments
            if names_in(exponent).isdisjoint(self.moving):
                return self.power(self.value(base), to_scalar(field, exponent))
            return self._function("exp", exponent * se.log(base))
        if head in FUNCTIONS:
            return self._function(head, arguments[0])
        if head in ("floor", "ceiling"):
            direction = 1 if head == "floor" else -1
            inside = self._value_at_point(arguments[0] * direction)
            if inside == floor_of(inside):
                raise NotAnalytic
            return self.scalar(field(floor_of(inside) * direction))
        rewritten = self._conjugate(arguments[0]) if head == "conjugate" else None
        if rewritten is None:
            rewritten = in_basic_functions(expression)
        if rewritten is None:
            rewritten = choose_branch(expression, self._sign_at_point)
        if rewritten is None:
            raise NotAnalytic
        try:
            return self.value(rewritten)
        except NotAnalyticError:
            raise NotAnalytic from None

    def _sum(self, terms: Sequence[Expr]) -> Value:
        return self.add([self.value(term) for term in terms])

    def _product(self, expression: Expr) -> Value:
        try:
            factors = [self.value(factor) for factor in expression.args]
        except NotAnalyticError:
            mended = self._without_removable_pole(expression)
            if mended is None:
                raise
            return self.approximate(self.value(mended))
        product = factors[0]
        for factor in factors[1:]:
            product = self.multiply(product, factor)
        return product

    def _without_removable_pole(self, product: Expr) -> Expr | None:
        """Replace a quotient in one unknown, such as sin(x)/x, by its Taylor polynomial."""
        order = self.ring.order
        for name in sorted(names_in(product) & self.bindings.keys()) if order is not None else ():
            own = [f for f in product.args if names_in(f) & self.moving == {name}]
            below = [1 / f for f in own if f.is_Pow and f.args[1].is_Integer and f.args[1] < 0]
            if not below or order is None:
                continue
            centre = self._value_at_point(se.Symbol(name))
            ring = PoissonRing(self.ring.field, [name], order=order + _HIGHEST_REMOVABLE_POLE)
            quotient = [se.Mul(*own, *below), se.Mul(*below)]
            top, bottom = expand_series(ring, quotient, {name: ring.generators()[0] + centre})
            shift = bottom.valuation
            if 0 < shift <= min(top.valuation, _HIGHEST_REMOVABLE_POLE):
                top, bottom = (
                    ring.from_blocks({m[0] - shift: c for m, _, c in s.terms()}, order)
                    for s in (top, bottom)
                )
                distance = se.Symbol(name) - to_expr(centre)
                terms = (to_expr(c) * distance ** m[0] for m, _, c in (top / bottom).terms())
                return se.Mul(se.Add(*terms), *(f for f in product.args if f not in own))
        return None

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

        def wave(a: Scalar, b: Scalar) -> Value:
            return self.lift(algebra.add([{key: a / 2}, {-key: b / 2}]))

        unit = field.i if circular else field.one
        even, odd = (
            self.apply(f, small) for f in (("cos", "sin") if circular else ("cosh", "sinh"))
        )
        if name in ("cos", "cosh"):
            waves = wave(field.one, field.one), wave(unit, -unit)
        else:
            waves = wave(1 / unit, -1 / unit), wave(field.one, field.one)
        return self.add([self.multiply(waves[0], even), self.multiply(waves[1], odd)])

    def _value_at_point(self, expression: Expr) -> Scalar:
        value = self.ring.algebra.as_scalar(self.constant(self.value(expression)))
        if value is None:
            raise NotQuasiPeriodic
        return value

    def _sign_at_point(self, expression: Expr) -> int:
        value = self._value_at_point(expression)
        found = sign(value, "to choose the branch at the point")
        if not names_in(expression).isdisjoint(self.moving):
            if not found:
                raise NotAnalytic
            value.inverse()  # records that the point is taken to be off the switch
        return found

    def _conjugate(self, expression: Expr) -> Expr:
        """Move a conjugation inward, to the constants."""
        head, arguments = head_of(expression), expression.args
        if names_in(expression).isdisjoint(self.moving):
            return se.conjugate(expression)
        if expression.is_Symbol and expression.name in self.real:
            return expression
        if head == "Pow" and (arguments[0] == se.E or arguments[1].is_Integer):
            return (se.E if arguments[0] == se.E else self._conjugate(arguments[0])) ** (
                self._conjugate(arguments[1])
            )
        if head in ("Add", "Mul", "sin", "cos", "sinh", "cosh"):
            return getattr(se, head)(*map(self._conjugate, arguments))
        if head == "conjugate":
            return arguments[0]
        raise TermError(
            se.conjugate(expression),
            "is not analytic; for the conjugate of an unknown, use a "
            "second unknown with the conjugate equation, and in place of a complex parameter "
            "unfold its real and imaginary parts",
        )


class _FormExpander(_Expander[Form]):
    def __init__(
        self, ring: PoissonRing, bindings: Mapping[str, Form], real: Collection[str], c: Circuit
    ) -> None:
        super().__init__(ring, bindings, real)
        self.circuit = c

    def lift(self, constant: Part) -> Form:
        return Form(constant, {})

    def constant(self, value: Form) -> Part:
        return value.constant

    def add(self, terms: Sequence[Form]) -> Form:
        return self.circuit.combine((self.circuit.one, term) for term in terms)

    def multiply(self, a: Form, b: Form) -> Form:
        return self.circuit.multiply(a, b)

    def power(self, base: Form, exponent: Scalar) -> Form:
        return raise_to(self.circuit, base, exponent)

    def apply(self, name: str, argument: Form) -> Form:
        return apply_function(self.circuit, name, argument)


class _SeriesExpander(_Expander[PoissonSeries]):
    def __init__(
        self, ring: PoissonRing, bindings: Mapping[str, PoissonSeries], real: Collection[str]
    ) -> None:
        own = dict(zip(ring.variables, ring.generators(), strict=True))
        super().__init__(ring, {**own, **bindings}, real)
        units = zip(ring.variables, ring.algebra.units, strict=False)
        self._units = {se.Symbol(name): unit for name, unit in units if name not in bindings}

    def lift(self, constant: Part) -> PoissonSeries:
        return PoissonSeries(self.ring, {0: constant})

    def constant(self, value: PoissonSeries) -> Part:
        return value.part(0)

    def add(self, terms: Sequence[PoissonSeries]) -> PoissonSeries:
        return self.ring.sum(terms)

    def multiply(self, a: PoissonSeries, b: PoissonSeries) -> PoissonSeries:
        return a * b

    def power(self, base: PoissonSeries, exponent: Scalar) -> PoissonSeries:
        return base**exponent

    def apply(self, name: str, argument: PoissonSeries) -> PoissonSeries:
        return argument.apply(name)

    def approximate(self, value: PoissonSeries) -> PoissonSeries:
        return PoissonSeries(self.ring, value.parts, least(value.order, self.ring.order))

    def _sum(self, terms: Sequence[Expr]) -> PoissonSeries:
        """Take constant × monomial terms, of which long series are made, without a product."""
        field, others = self.ring.field, []
        blocks: dict[int, list[Scalar]] = {}
        for term in terms:
            key, constants = 0, []
            for factor in term.args if term.is_Mul else [term]:
                base, exponent = factor.args if factor.is_Pow else (factor, se.S.One)
                if base in self._units and exponent.is_Integer and 0 < int(exponent) < 2**24:
                    key += self._units[base] * int(exponent)
                elif factor.is_Number or names_in(factor).isdisjoint(self.moving):
                    constants.append(factor)
                else:
                    others.append(self.value(term))
                    break
            else:
                scalars = [to_scalar(field, factor) for factor in constants] or [field.one]
                blocks.setdefault(key, []).append(prod(scalars[1:], start=scalars[0]))
        plain = self.ring.from_blocks({key: field.sum(row) for key, row in blocks.items()})
        return self.add([plain, *others])


def expand_series(
    ring: PoissonRing,
    expressions: Sequence[Expr],
    bindings: Mapping[str, PoissonSeries] | None = None,
    real: Collection[str] = (),
) -> list[PoissonSeries]:
    """Expand expressions in a ring, with series put in for the names in `bindings`.

    Names that are neither bound nor the ring's are parameters. Among the others, only those in
    `real` may be conjugated.

    >>> from dulac.cas_backend.numbers.field import Field
    >>> x = se.Symbol("x")
    >>> expand_series(PoissonRing(Field(), ["x"], order=5), [se.tan(x)])
    [x + 1/3*x**3 + 2/15*x**5 + O(6)]
    """
    return [s.cancelled() for s in _SeriesExpander(ring, bindings or {}, real).expand(expressions)]


def expand_forms(
    ring: PoissonRing,
    circuit: Circuit,
    expressions: Sequence[Expr],
    bindings: Mapping[str, Form],
    real: Collection[str] = (),
) -> list[Form]:
    """Compile expressions into a circuit over the ring's algebra, with forms for some names."""
    return _FormExpander(ring, bindings, real, circuit).expand(expressions)
