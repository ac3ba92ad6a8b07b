"""Poisson series: sums of coefficient × monomial × exp(i⟨k, θ⟩), graded by degree."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction

from dulac.cas_backend.circuit import Circuit, Form
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.field import Field, Rational, Scalar
from dulac.cas_backend.parts import Part, PartAlgebra
from dulac.cas_backend.symbolic import Expr
from dulac.cas_backend.taylor import apply_function, raise_to


class PoissonRing:
    """The series in some variables and angles, over one field.

    The angles are the named ones, each with its rate, and then frequency·time for each of
    `frequencies`, which must be independent over ℤ. Results are cut after degree `order`.
    """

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

    def with_variables(self, variables: Sequence[str]) -> PoissonRing:
        """Return the ring with the same field, order and angles, in other variables."""
        return PoissonRing(
            self.field,
            variables,
            order=self.order,
            angles=self.angles,
            time=self.time,
            frequencies=self.frequencies,
            flat=self.algebra.flat if len(variables) == len(self.variables) else None,
        )

    def constant(self, value: Scalar | Rational) -> PoissonSeries:
        return PoissonSeries(self, {0: self.algebra.constant(value)})

    def generators(self) -> list[PoissonSeries]:
        """Return the variables as series."""
        pairs = enumerate(self.weights)
        return [PoissonSeries(self, {weight: self.algebra.variable(k)}) for k, weight in pairs]

    def from_blocks(self, blocks: Part, order: int | None = None) -> PoissonSeries:
        """Return the series with these coefficients, by key."""
        by_degree: dict[int, Part] = {}
        for key, value in blocks.items():
            powers = zip(self.weights, self.algebra.exponents(key), strict=False)
            by_degree.setdefault(sum(w * e for w, e in powers), {})[key] = value
        parts = {degree: self.algebra.from_blocks(part) for degree, part in by_degree.items()}
        return PoissonSeries(self, parts, order)

    def from_degrees(self, degrees: Sequence[Sequence[Part]]) -> list[PoissonSeries]:
        """Return the components of a vector whose parts are listed from degree 1 on."""
        components = zip(*degrees, strict=True)
        return [PoissonSeries(self, dict(enumerate(c, 1)), len(degrees)) for c in components]

    def sum(self, terms: Iterable[PoissonSeries]) -> PoissonSeries:
        grouped: dict[int, list[Part]] = {}
        orders = []
        for term in terms:
            orders.append(term.order)
            for degree, part in term.parts.items():
                grouped.setdefault(degree, []).append(part)
        parts = {degree: self.algebra.add(row) for degree, row in grouped.items()}
        return PoissonSeries(self, parts, least(*orders))

    def dot(self, pairs: Iterable[tuple[PoissonSeries, PoissonSeries]]) -> PoissonSeries:
        """Return Σ a·b."""
        grouped: dict[int, list[tuple[Part, Part]]] = {}
        order = None
        for a, b in pairs:
            for first, second in ((a, b), (b, a)):
                if first.order is not None and (second or second.order is not None):
                    order = least(order, first.order + second.valuation)
            for i, left in a.parts.items():
                for j, right in b.parts.items():
                    grouped.setdefault(i + j, []).append((left, right))
        if order is not None or (self.order is not None and max(grouped, default=0) > self.order):
            order = least(order, self.order)
        wanted = (degree for degree in grouped if order is None or degree <= order)
        return PoissonSeries(self, {d: self.algebra.dot(grouped[d]) for d in wanted}, order)

    def through_circuit(
        self,
        arguments: Sequence[PoissonSeries],
        build: Callable[[Circuit, list[Form]], Sequence[Form]],
    ) -> list[PoissonSeries]:
        """Return the functions of `arguments` that `build` makes of their forms."""
        order = least(self.order, *(argument.order for argument in arguments))
        if order is None:
            raise InputError("this series has no end; give the ring an order")
        circuit = Circuit(self.algebra, len(arguments), order)
        inputs = [
            circuit.form(node, argument.part(0))
            for node, argument in zip(circuit.inputs, arguments, strict=True)
        ]
        outputs = build(circuit, inputs)
        evaluation = circuit.start(outputs)
        degrees = [[form.constant for form in outputs]]
        for degree in range(1, order + 1):
            degrees.append(evaluation.complete([argument.part(degree) for argument in arguments]))
        return [PoissonSeries(self, dict(enumerate(c)), order) for c in zip(*degrees, strict=True)]


def least(*orders: int | None) -> int | None:
    """Return the lowest of some orders, where None is no limit."""
    return min((order for order in orders if order is not None), default=None)


class PoissonSeries:
    """An element of a `PoissonRing`, known through degree `order`; exactly, if that is None.

    >>> x, y = PoissonRing(Field(), ["x", "y"], order=3).generators()
    >>> x / (1 - y)
    x + x*y + x*y**2 + O(4)
    """

    __slots__ = ("order", "parts", "ring")

    def __init__(
        self, ring: PoissonRing, parts: Mapping[int, Part], order: int | None = None
    ) -> None:
        degrees = sorted(degree for degree, part in parts.items() if part)
        if order is not None or (degrees and ring.order is not None and degrees[-1] > ring.order):
            order = least(order, ring.order)
        self.ring, self.order = ring, order
        self.parts = {d: parts[d] for d in degrees if order is None or d <= order}

    def part(self, degree: int) -> Part:
        return self.parts.get(degree, {})

    @property
    def valuation(self) -> int:
        """The lowest degree that may occur."""
        return next(iter(self.parts), 0 if self.order is None else self.order + 1)

    def truncated(self, order: int) -> PoissonSeries:
        return PoissonSeries(self.ring, self.parts, least(self.order, order))

    def _map(self, function: Callable[[Part], Part], lowered: int = 0) -> PoissonSeries:
        parts = {degree - lowered: function(part) for degree, part in self.parts.items()}
        return PoissonSeries(self.ring, parts, None if self.order is None else self.order - lowered)

    def cancelled(self) -> PoissonSeries:
        """Return the series with its coefficients in lowest terms."""
        return self._map(self.ring.algebra.cancel)

    def _operand(self, other: PoissonSeries | Scalar | Rational) -> PoissonSeries:
        if not isinstance(other, PoissonSeries):
            return self.ring.constant(other)
        if other.ring is not self.ring:
            raise InputError("these series belong to different rings")
        return other

    def __bool__(self) -> bool:
        return bool(self.parts)

    def __eq__(self, other: object) -> bool:
        """Compare through the degree to which both are known."""
        if not isinstance(other, PoissonSeries | Scalar | Rational):
            return NotImplemented
        return not self - other

    def __neg__(self) -> PoissonSeries:
        return self * -1

    def __add__(self, other: PoissonSeries | Scalar | Rational) -> PoissonSeries:
        return self.ring.sum([self, self._operand(other)])

    __radd__ = __add__

    def __sub__(self, other: PoissonSeries | Scalar | Rational) -> PoissonSeries:
        return self + -self._operand(other)

    def __rsub__(self, other: Scalar | Rational) -> PoissonSeries:
        return -self + other

    def __mul__(self, other: PoissonSeries | Scalar | Rational) -> PoissonSeries:
        if isinstance(other, Scalar | Rational):
            return self._map(lambda part: self.ring.algebra.scale(part, other))
        return self.ring.dot([(self, self._operand(other))])

    __rmul__ = __mul__

    def __truediv__(self, other: PoissonSeries | Scalar | Rational) -> PoissonSeries:
        if isinstance(other, Scalar | Rational):
            return self * self.ring.field(other).inverse()
        return self * self._operand(other) ** -1

    def __rtruediv__(self, other: Scalar | Rational) -> PoissonSeries:
        return self**-1 * other

    def __pow__(self, exponent: Scalar | int | Fraction) -> PoissonSeries:
        """Raise to any constant power. May raise `taylor.NoExpansion`."""
        power = self.ring.field(exponent)
        whole = power.as_rational()
        if whole is None or whole.denominator > 1 or whole < 0:
            return self._through(lambda circuit, form: raise_to(circuit, form, power))
        result = self if whole else self.ring.constant(1)
        for bit in bin(int(whole))[3:]:
            result = result * result * self if bit == "1" else result * result
        return result

    def apply(self, name: str) -> PoissonSeries:
        """Apply one of `elementary.FUNCTIONS`. May raise `taylor.NoExpansion`."""
        return self._through(lambda circuit, form: apply_function(circuit, name, form))

    def _through(self, build: Callable[[Circuit, Form], Form]) -> PoissonSeries:
        if self.order is None and self.parts.keys() <= {0}:
            constant = build(Circuit(self.ring.algebra, 0, 0), Form(self.part(0), {})).constant
            return PoissonSeries(self.ring, {0: constant})
        return self.ring.through_circuit([self], lambda c, forms: [build(c, forms[0])])[0]

    def derivative(self, name: str) -> PoissonSeries:
        """Differentiate by a variable, by a named angle, or by time through all the angles."""
        ring, algebra = self.ring, self.ring.algebra
        if name in ring.variables:
            index = ring.variables.index(name)
            return self._map(lambda part: algebra.derivative(part, index), ring.weights[index])
        rates = algebra.rates
        if name in ring.angles:
            index = list(ring.angles).index(name)
            rates = tuple(ring.field(int(k == index)) for k in range(len(rates)))
        elif name != ring.time:
            raise InputError(f"{name} is no variable, angle or time of this ring")
        return self._map(lambda part: algebra.turn(part, rates))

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

    def to_expr(self) -> Expr:
        """Return the known terms as a SymEngine expression."""
        from dulac.cas_backend.series_text import series_expr

        return series_expr(self)

    def __repr__(self) -> str:
        from dulac.cas_backend.series_text import brief_text

        return brief_text(self)
