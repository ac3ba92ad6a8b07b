"""Expanding SymEngine expressions as Poisson series: at once, or as the forms of a circuit."""

from collections.abc import Collection, Mapping, Sequence
from math import prod
from typing import Any

from dulac.cas_backend.numbers.bridge import (
    to_expr,
    to_scalar,
)
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.signs import known_sign
from dulac.cas_backend.poisson.circuit import Circuit, Form
from dulac.cas_backend.poisson.expander import Expander, NotAnalyticError
from dulac.cas_backend.poisson.parts import Part
from dulac.cas_backend.poisson.series import Series, SeriesRing, least
from dulac.cas_backend.poisson.taylor import apply_function, raise_to
from dulac.cas_backend.principal import factors_of
from dulac.cas_backend.symbolic import Expr, names_in, se

__all__ = [
    "NotAnalyticError",
    "expand_forms",
    "expand_in_real_ring",
    "expand_series",
    "expand_vector_field",
]


_HIGHEST_REMOVABLE_POLE = 12
"""Each degree of it is a further degree to expand. Models have one or two, as in sin(x)/x."""


def _without_removable_pole(expander: Expander[Any], product: Expr) -> Expr | None:
    """Replace a quotient in one unknown, such as sin(x)/x, by its Taylor polynomial."""
    order = expander.ring.order
    for name in sorted(names_in(product) & expander.bindings.keys()) if order is not None else ():
        own = [f for f in product.args if names_in(f) & expander.moving == {name}]
        below = [1 / f for f in own if f.is_Pow and f.args[1].is_Integer and f.args[1] < 0]
        if not below or order is None:
            continue
        centre = expander.value_at_point(se.Symbol(name))
        ring = SeriesRing(
            expander.ring.field,
            [name],
            order=order + _HIGHEST_REMOVABLE_POLE,
            time=expander.ring.time,
        )
        quotient = [se.Mul(*own, *below), se.Mul(*below)]
        if expander.needs_conjugate(name, quotient):
            continue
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


class _FormExpander(Expander[Form]):
    def __init__(
        self, ring: SeriesRing, bindings: Mapping[str, Form], real: Collection[str], c: Circuit
    ) -> None:
        super().__init__(ring, bindings, real)
        self.circuit = c

    def without_removable_pole(self, product: Expr) -> Expr | None:
        return _without_removable_pole(self, product)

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


class _SeriesExpander(Expander[Series]):
    def __init__(
        self, ring: SeriesRing, bindings: Mapping[str, Series], real: Collection[str]
    ) -> None:
        own = dict(zip(ring.variables, ring.generators(), strict=True))
        super().__init__(ring, {**own, **bindings}, real)
        units = zip(ring.variables, ring.algebra.units, strict=False)
        self._units = {se.Symbol(name): unit for name, unit in units if name not in bindings}

    def without_removable_pole(self, product: Expr) -> Expr | None:
        return _without_removable_pole(self, product)

    def lift(self, constant: Part) -> Series:
        return Series(self.ring, {0: constant})

    def constant(self, value: Series) -> Part:
        return value.part(0)

    def add(self, terms: Sequence[Series]) -> Series:
        return self.ring.sum(terms)

    def multiply(self, a: Series, b: Series) -> Series:
        return a * b

    def power(self, base: Series, exponent: Scalar) -> Series:
        if not base and base.order is None and known_sign(exponent) == 1:
            return base
        return base**exponent

    def apply(self, name: str, argument: Series) -> Series:
        return argument.apply(name)

    def is_constant(self, value: Series) -> bool:
        return value.order is None and value.parts.keys() <= {0}

    def approximate(self, value: Series) -> Series:
        return Series(self.ring, value.parts, least(value.order, self.ring.order))

    def _sum(self, terms: Sequence[Expr]) -> Series:
        """Take constant × monomial terms, of which long series are made, without a product."""
        field, others = self.ring.field, []
        blocks: dict[int, list[Scalar]] = {}
        for term in terms:
            key, constants = 0, []
            for factor in factors_of(term):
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


class _RealRingExpander(_SeriesExpander):
    """In a ring of real variables, a bound series has a conjugate."""

    def __init__(self, ring: SeriesRing, bindings: Mapping[str, Series]) -> None:
        super().__init__(ring, bindings, [*ring.variables, *bindings])
        self._given = bindings
        self._conjugates: dict[str, Series | None] = {}

    def conjugate_of(self, name: str) -> Series | None:
        if name in self._given and name not in self._conjugates:
            barred = self._given[name].conjugate()
            self._conjugates[name] = None if barred == self._given[name] else barred
        return self._conjugates.get(name)


def expand_in_real_ring(
    ring: SeriesRing, expression: Expr, bindings: Mapping[str, Series]
) -> Series:
    """Expand an expression for real variables, with series, real or not, put in for some names."""
    return _RealRingExpander(ring, bindings).expand([expression])[0].cancelled()


def expand_series(
    ring: SeriesRing,
    expressions: Sequence[Expr],
    bindings: Mapping[str, Series] | None = None,
    real: Collection[str] = (),
) -> list[Series]:
    """Expand expressions in a ring, with series put in for the names in `bindings`.

    Names that are neither bound nor the ring's are parameters. Among the others, only those in
    `real` may be conjugated.

    >>> from dulac.cas_backend.numbers.field import Field
    >>> x = se.Symbol("x")
    >>> expand_series(SeriesRing(Field(), ["x"], order=5), [se.tan(x)])
    [x + 1/3*x**3 + 2/15*x**5 + O(6)]
    """
    expander = _SeriesExpander(ring, bindings or {}, real)
    return [series.cancelled() for series in expander.expand(expressions)]


def expand_forms(
    ring: SeriesRing,
    circuit: Circuit,
    expressions: Sequence[Expr],
    bindings: Mapping[str, Form],
    real: Collection[str] = (),
) -> list[Form]:
    """Compile expressions into a circuit over the ring's algebra, with forms for some names."""
    return _FormExpander(ring, bindings, real, circuit).expand(expressions)


def expand_vector_field(
    ring: SeriesRing,
    circuit: Circuit,
    right_sides: Sequence[Expr],
    bindings: Mapping[str, Form],
    real: Collection[str] = (),
    complex_names: Collection[str] = (),
) -> list[Form]:
    """Compile the derivatives of the names in `bindings`, in their order.

    A modulus or a comparison of an unknown is analytic only if the equations keep it real.
    """
    expander = _FormExpander(ring, bindings, real, circuit)
    forms = [*map(expander.value, right_sides)]
    expander.require_real(dict(zip(bindings, right_sides, strict=False)), complex_names)
    return forms
