"""Poisson series: sums of coefficient × monomial × exp(i⟨k, θ⟩), graded by degree."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from functools import partial
from typing import Any, ClassVar, Self, cast

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.denominators import LARGEST_EXPONENT
from dulac.cas_backend.numbers.domain import Domain, Rational
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.poisson import series_calculus, series_text
from dulac.cas_backend.poisson.circuit import Circuit, Form
from dulac.cas_backend.poisson.evaluation import Evaluation
from dulac.cas_backend.poisson.graded_product import dot_by_degree
from dulac.cas_backend.poisson.parts import Part, PartAlgebra, require_multiples
from dulac.cas_backend.poisson.taylor import NoExpansion, NotAnalytic, apply_function, raise_to
from dulac.cas_backend.spelling import abridged
from dulac.cas_backend.symbolic import Expr

NO_END = "this series has no end; give the ring an order"


_LARGEST_DEGREE = 10**9
"""Of a series without a remainder: the product of two such must still fit in a key."""
_SMALL_POWER = 2
"""A square is checked no more than any other product, since that would unpack its base."""


class SeriesRing:
    """The series in some variables and angles, over one field.

    The angles are the named ones, each with its rate, and then frequency·time for each of
    `frequencies`, which must be independent over ℤ. Results are cut after degree `order`.
    """

    element: ClassVar[type[Series]]
    """The class of its series. A subclass of the ring may have its own."""

    def __init__(
        self,
        field: Field,
        variables: Sequence[str],
        *,
        order: int | None = None,
        weights: Sequence[int] | None = None,
        angles: Mapping[str, Scalar] | None = None,
        time: str = "t",
        frequencies: Sequence[Scalar] = (),
        flat: bool | None = None,
    ) -> None:
        self.field, self.variables, self.order, self.time = field, tuple(variables), order, time
        self.weights = tuple(weights or [1] * len(self.variables))
        self.angles, self.frequencies = dict(angles or {}), tuple(frequencies)
        rates = [*self.angles.values(), *self.frequencies]
        self.algebra = PartAlgebra(field, len(self.variables), rates, flat=flat)

    def __call__(self, value: Any, /) -> Series:
        """Return a number as a series of this ring, and refuse a series of another."""
        if not isinstance(value, Series):
            return self.constant(value)
        if value.ring is not self:
            raise InputError(
                "these series belong to different rings; build both in one ring, or carry one "
                "over with ring.convert(series)"
            )
        return value

    def has_parameter(self, name: str) -> bool:
        return any(g.is_parameter and str(g.expr) == name for g in self.field.transcendental)

    def in_frequencies(self, name: str) -> bool:
        """Tell whether a parameter stands in a harmonic, as w does in cos(w·t)."""
        return any(str(g.expr) == name for w in self.frequencies for g in w.tower())

    def require_outside_frequencies(self, name: str) -> None:
        if self.in_frequencies(name):
            raise InputError(
                f"{name} is in a forcing frequency, which is fixed in this ring; give it its value "
                "before computing, or go on with to_sympy()"
            )

    def weight(self, name: str) -> int:
        """Return the degree of a variable; 0 for an angle or a parameter."""
        return self.weights[self.variables.index(name)] if name in self.variables else 0

    def derivation(self, name: str) -> Callable[[Part], Part]:
        """Return the derivative by a name, as a function of parts."""
        if name in self.variables:
            return partial(self.algebra.derivative, index=self.variables.index(name))
        if name in (*self.angles, self.time):
            return partial(
                self.algebra.angular_derivative, rates=series_calculus.rates_along(self, name)
            )
        if not self.has_parameter(name):
            raise InputError(f"{name} is no variable, angle, parameter or time of this ring")
        self.require_outside_frequencies(name)
        return series_calculus.by_parameter(self.field, name)

    def with_variables(self, variables: Sequence[str]) -> SeriesRing:
        """Return the ring with the same domain, order and angles, in other variables."""
        ring = SeriesRing(
            self.field,
            variables,
            order=self.order,
            angles=self.angles,
            time=self.time,
            frequencies=self.frequencies,
            flat=self.algebra.flat if len(variables) == len(self.variables) else None,
        )
        return ring.over(self.algebra.domain)

    def over(self, domain: Domain) -> SeriesRing:
        """Return the same ring over another domain, into which this one's converts."""
        if domain is self.algebra.domain:
            return self
        moved = copy(self)
        moved.algebra = self.algebra.over(domain)
        return moved

    def constant(self, value: Scalar | Rational) -> Series:
        return Series(self, {0: self.algebra.constant(value)})

    def generators(self) -> list[Series]:
        """Return the variables as series."""
        pairs = enumerate(self.weights)
        return [Series(self, {weight: self.algebra.variable(k)}) for k, weight in pairs]

    def from_blocks(self, blocks: Part, order: int | None = None) -> Series:
        """Return the series with these coefficients, by key."""
        by_degree: dict[int, Part] = {}
        for key, value in blocks.items():
            powers = zip(self.weights, self.algebra.exponents(key), strict=False)
            by_degree.setdefault(sum(w * e for w, e in powers), {})[key] = value
        parts = {degree: self.algebra.from_blocks(part) for degree, part in by_degree.items()}
        return Series(self, parts, order)

    def from_degrees(self, degrees: Sequence[Sequence[Part]]) -> list[Series]:
        """Return the components of a vector whose parts are listed from degree 1 on."""
        components = zip(*degrees, strict=True)
        return [Series(self, dict(enumerate(c, 1)), len(degrees)) for c in components]

    def sum(self, terms: Iterable[Series]) -> Series:
        grouped: dict[int, list[Part]] = {}
        orders = []
        for term in terms:
            orders.append(term.order)
            for degree, part in term.parts.items():
                grouped.setdefault(degree, []).append(part)
        parts = {degree: self.algebra.add(row) for degree, row in grouped.items()}
        return Series(self, parts, least(*orders))

    def dot(self, pairs: Iterable[tuple[Series, Series]]) -> Series:
        """Return Σ a·b."""
        grouped: dict[int, list[tuple[Part, Part]]] = {}
        order, owners = None, []
        for a, b in pairs:
            owners += [a.parts, b.parts]
            for first, second in ((a, b), (b, a)):
                if first.order is not None and (second or second.order is not None):
                    order = least(order, first.order + second.valuation)
            for i, left in a.parts.items():
                for j, right in b.parts.items():
                    grouped.setdefault(i + j, []).append((left, right))
        if order is not None or (self.order is not None and max(grouped, default=0) > self.order):
            order = least(order, self.order)
        wanted = {d: row for d, row in grouped.items() if order is None or d <= order}
        return Series(self, dot_by_degree(self.algebra, wanted, owners), order)

    def through_circuit(
        self,
        arguments: Sequence[Series],
        build: Callable[[Circuit, list[Form]], Sequence[Form]],
    ) -> list[Series]:
        """Return the functions of `arguments` that `build` makes of their forms."""
        order = least(self.order, *(argument.order for argument in arguments))
        if order is None:
            raise InputError(NO_END)
        circuit = Circuit(self.algebra, len(arguments), order)
        inputs = [
            circuit.form(node, argument.part(0))
            for node, argument in zip(circuit.inputs, arguments, strict=True)
        ]
        outputs = build(circuit, inputs)
        evaluation = Evaluation(circuit, outputs)
        degrees = [[form.constant for form in outputs]]
        for degree in range(1, order + 1):
            degrees.append(evaluation.complete([argument.part(degree) for argument in arguments]))
        return [Series(self, dict(enumerate(c)), order) for c in zip(*degrees, strict=True)]


def settled(vector: Iterable[Series], what: str = "the terms") -> list[Series]:
    """Leave out the terms in decimals that are zero beside the largest of their degree."""
    found = [*vector]
    if not found or (field := found[0].ring.field).is_exact:
        return found
    parts = {
        d: field.settled([series.part(d) for series in found], f"{what} of degree {d}")
        for d in sorted({degree for series in found for degree in series.parts})
    }
    return [
        Series(series.ring, {d: row[k] for d, row in parts.items()}, series.order)
        for k, series in enumerate(found)
    ]


def least(*orders: int | None) -> int | None:
    """Return the lowest of some orders, where None is no limit."""
    return min((order for order in orders if order is not None), default=None)


class Series:
    """An element of a `SeriesRing`, known through degree `order`; exactly, if that is None.

    A series never changes. An operand is anything that its ring converts. `dulac.PoissonSeries`
    adds what only users need.

    >>> x, y = SeriesRing(Field(), ["x", "y"], order=3).generators()
    >>> x / (1 - y)
    x + x*y + x*y**2 + O(4)
    """

    __slots__ = ("order", "parts", "ring")

    def __new__(cls, ring: SeriesRing, parts: Mapping[int, Part], order: int | None = None) -> Self:
        return cast("Self", object.__new__(ring.element))

    def __init__(
        self, ring: SeriesRing, parts: Mapping[int, Part], order: int | None = None
    ) -> None:
        degrees = sorted(degree for degree, part in parts.items() if part)
        if order is not None or (degrees and ring.order is not None and degrees[-1] > ring.order):
            order = least(order, ring.order)
        elif degrees and degrees[-1] > _LARGEST_DEGREE:
            raise InputError(f"a degree is past the limit of {_LARGEST_DEGREE:,}")
        self.ring, self.order = ring, order
        self.parts = {d: parts[d] for d in degrees if order is None or d <= order}

    def part(self, degree: int) -> Part:
        return self.parts.get(degree, {})

    @property
    def valuation(self) -> int:
        """The lowest degree that may occur."""
        return next(iter(self.parts), 0 if self.order is None else self.order + 1)

    def truncated(self, order: int) -> Self:
        """Return the terms through a degree, and a remainder."""
        return type(self)(self.ring, self.parts, least(self.order, order))

    def polynomial(self) -> Self:
        """Return the known terms, without the remainder."""
        return type(self)(self.ring, self.parts)

    def homogeneous(self, degree: int) -> Self:
        """Return the terms of one degree."""
        self.require_known(degree)
        return type(self)(self.ring, {degree: self.part(degree)})

    def require_known(self, degree: int) -> None:
        if self.order is not None and degree > self.order:
            raise InputError(
                f"degree {degree} is asked for, and the series is known only through degree "
                f"{self.order}; raise the order of the ring"
            )

    def _map(self, function: Callable[[Part], Part], lowered: int = 0) -> Self:
        parts = {degree - lowered: function(part) for degree, part in self.parts.items()}
        return type(self)(self.ring, parts, None if self.order is None else self.order - lowered)

    def cancelled(self) -> Self:
        """Return the series with its coefficients in lowest terms."""
        return self._map(self.ring.algebra.cancel)

    def reduced(self, domain: Domain) -> Series:
        """Return the exact series that stands for this exact one's image in a domain."""
        if domain is self.ring.field:
            return self
        ring = self.ring.over(domain)
        images = zip(self.parts, ring.algebra.converted(self.parts.values()), strict=True)
        return Series(ring, dict(images), self.order).lifted(self.ring)

    def lifted(self, like: SeriesRing) -> Series:
        """Return the series that stands for this one, with the field and angles of `like`."""
        domain, variables = self.ring.algebra.domain, self.ring.variables
        if domain is like.field:
            return self
        parts = {
            degree: {key: domain.lift(value) for key, value in part.items()}
            for degree, part in self.parts.items()
        }
        ring = like if variables == like.variables else like.with_variables(variables)
        if not self.ring.algebra.flat:
            parts = {degree: ring.algebra.from_blocks(part) for degree, part in parts.items()}
        return Series(ring, parts, self.order)

    def __deepcopy__(self, memo: object = None) -> Self:
        return self  # it never changes, and must stay in its ring

    __copy__ = __deepcopy__

    def __bool__(self) -> bool:
        return bool(self.parts)

    def __eq__(self, other: object) -> bool:
        """Compare through the degree to which both are known."""
        if isinstance(other, Series | Scalar | Rational):
            return not self - other
        return NotImplemented

    def __pos__(self) -> Self:
        return self

    def __neg__(self) -> Self:
        return self * -1

    def __add__(self, other: object) -> Self:
        return cast("Self", self.ring.sum([self, self.ring(other)]))

    __radd__ = __add__

    def __sub__(self, other: object) -> Self:
        return self + -self.ring(other)

    def __rsub__(self, other: object) -> Self:
        return -self + other

    def __mul__(self, other: object) -> Self:
        if isinstance(other, Rational) or (
            isinstance(other, Scalar) and other.field is self.ring.field
        ):
            return self._map(lambda part: self.ring.algebra.scale(part, other))
        return cast("Self", self.ring.dot([(self, self.ring(other))]))

    __rmul__ = __mul__

    def __truediv__(self, other: object) -> Self:
        above: Series = self
        below = self.ring(other)
        if not below and below.order is None:
            raise InputError("a series is divided by zero")
        if below and not below.part(0):
            above, below = series_calculus.without_common_monomial(above, below)
        constant = below._as_scalar()
        return cast("Self", above * (below**-1 if constant is None else constant.inverse()))

    def __rtruediv__(self, other: object) -> Self:
        return self.ring(other) / self

    def _as_scalar(self) -> Scalar | None:
        is_constant = self.order is None and self.parts.keys() <= {0}
        return self.ring.algebra.as_scalar(self.part(0)) if is_constant else None

    def __pow__(self, exponent: object) -> Self:
        """Raise to any power, on the principal branch."""
        power = self.ring(exponent)._as_scalar()
        if power is None:
            return (self.log() * exponent).exp()
        count = power.as_rational()
        if count is not None and abs(count) > LARGEST_EXPONENT:
            raise InputError(f"an exponent is past the limit of {LARGEST_EXPONENT:,}")
        if count is None or count.denominator > 1:
            self._require_off_cut()
        if count is None or count.denominator > 1 or count < 0:
            return self._through(lambda c, form: raise_to(c, form, power), f"the power {power}")
        for value in self.part(0).values():
            value.require_power(int(count))
        keys = (key for part in self.parts.values() for key in part) if count > _SMALL_POWER else ()
        require_multiples(k * int(count) for key in keys for k in self.ring.algebra.exponents(key))
        result = self if count else type(self)(self.ring, {0: self.ring.algebra.constant(1)})
        for bit in bin(int(count))[3:]:
            result = result * result * self if bit == "1" else result * result
        return result

    def __rpow__(self, base: object) -> Self:
        return self.ring(base) ** self

    def _require_off_cut(self) -> None:
        """Refuse a series that crosses the negative axis, if the variables are known to be real."""

    def apply(self, name: str) -> Self:
        """Apply one of `elementary.FUNCTIONS`."""
        return self._through(lambda circuit, form: apply_function(circuit, name, form), name)

    def _through(self, build: Callable[[Circuit, Form], Form], what: str) -> Self:
        try:
            if self.order is None and self.parts.keys() <= {0}:
                form = build(Circuit(self.ring.algebra, 0, 0), Form(self.part(0), {}))
                return type(self)(self.ring, {0: form.constant})
            (found,) = self.ring.through_circuit([self], lambda c, forms: [build(c, forms[0])])
            return cast("Self", found)
        except NoExpansion as error:
            start = Series(self.ring, {0: self.part(0)})
            cause = (
                "is a pole or a branch point"
                if isinstance(error, NotAnalytic)
                else "holds an angle, so that the harmonics would have no end"
            )
            raise type(error)(
                f"{what} of {abridged(repr(self))} has no expansion: the part of degree 0, which "
                f"is {abridged(repr(start))}, {cause}"
            ) from None

    def exp(self) -> Self:
        return self.apply("exp")

    def log(self) -> Self:
        self._require_off_cut()
        return self.apply("log")

    def conjugate(self) -> Self:
        """Return the complex conjugate, for real variables and angles."""
        return cast("Self", series_calculus.conjugated(self))

    def derivative(self, name: str) -> Self:
        """Differentiate by a variable, an angle or a parameter, or by time through the angles."""
        return self._map(self.ring.derivation(name), self.ring.weight(name))

    def terms(self) -> Iterator[tuple[tuple[int, ...], tuple[int, ...], Scalar]]:
        """Yield (exponents, harmonic, coefficient): by degree, then earlier variables first."""
        algebra = self.ring.algebra
        for part in self.parts.values():
            found = [(algebra.exponents(key), c) for key, c in algebra.blocks(part).items()]
            terms = [(e[: algebra.count], e[algebra.count :], c) for e, c in found]
            terms.sort(key=lambda term: (sum(map(abs, term[1])), [-k for k in term[1]]))
            terms.sort(key=lambda term: term[0], reverse=True)
            yield from terms

    def coefficients(self) -> Iterator[Scalar]:
        """Yield the stored coefficients, which between them hold every denominator."""
        return (value for part in self.parts.values() for value in part.values())

    def to_symengine(self, *, exponential: bool = False) -> Expr:
        """Return the known terms in SymEngine: in sines and cosines, or else in exponentials."""
        return series_text.series_expr(self, trigonometric=not exponential)

    def __repr__(self) -> str:
        return series_text.series_text(self, brief=True)


SeriesRing.element = Series
