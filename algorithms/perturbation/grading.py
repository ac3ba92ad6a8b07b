"""x' = f(x, t, ε) along x = x₀(t) + Σ εᵏ·x_k(t), one power of ε at a time.

Only ε has a degree. The unperturbed motion x₀ is the constant term of the circuit's inputs, and a
part of degree k is the coefficient of εᵏ, in whatever variables and angles the ring has. So

    [f]_k = A·x_k + E_k,

where A is the Jacobian matrix along x₀ at ε = 0, and E_k holds only lower degrees.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.bridge import to_expr
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.matrix import Matrix
from dulac.cas_backend.poisson.circuit import Circuit, Convolution, Form
from dulac.cas_backend.poisson.evaluation import Evaluation
from dulac.cas_backend.poisson.expansion import NotAnalyticError, expand_series, expand_vector_field
from dulac.cas_backend.poisson.harmonics import split_phase
from dulac.cas_backend.poisson.parts import Part, PartAlgebra
from dulac.cas_backend.poisson.series import Series, SeriesRing
from dulac.cas_backend.poisson.taylor import NotQuasiPeriodic
from dulac.cas_backend.principal import substitute
from dulac.cas_backend.symbolic import Expr, head_of, names_in, se
from dulac.cas_backend.term_error import TermError
from dulac.cas_backend.walking import subexpressions

_WAVES = ("sin", "cos", "sinh", "cosh")

Motion = list[Part]
"""One degree of every unknown."""


@dataclass(frozen=True)
class SmallSystem:
    """x' = f(x, t, ε), where ε is named `small`."""

    field: Field
    new_field: Callable[[], Field]
    """Makes another field with the same assumptions."""
    time: str
    small: str
    unknowns: Sequence[str]
    right_sides: Sequence[Expr]
    divisors: Sequence[Expr] = ()
    """What was divided by, to solve for the highest derivatives."""
    complex_names: Collection[str] = ()

    @property
    def is_forced(self) -> bool:
        return any(self.time in names_in(right) for right in self.right_sides)

    def substituted(self, values: Mapping[str, Expr], factor: Expr = 1) -> SmallSystem:
        """Replace names in f, and multiply it by a factor."""
        images = {se.Symbol(name): value for name, value in values.items()}
        return replace(
            self,
            right_sides=[substitute(right, images) * factor for right in self.right_sides],
            divisors=[substitute(divisor, images) for divisor in self.divisors],
        )

    def coefficients(self, value: Expr, order: int) -> list[Scalar]:
        """Return the Taylor coefficients in ε of a constant, from degree 0 on."""
        ring = SeriesRing(self.field, [self.small], order=order, time="", flat=False)
        try:
            (series,) = expand_series(ring, [se.Add(value)], real=[self.small])
        except NotAnalyticError as error:
            raise self._no_series(error.term) from None
        return [series.part(k).get(k, self.field.zero) for k in range(order + 1)]

    def without_poles(self, value: Expr, order: int) -> Expr:
        """Replace what divides by ε, as sin(ε·x)/ε does, by its Taylor polynomial in ε."""
        small = se.Symbol(self.small)
        powers = (part.args for part in subexpressions(value) if part.is_Pow)
        if not any(base == small and exponent.is_negative for base, exponent in powers):
            return value
        # In another field, since the unknowns and the time enter it as parameters.
        found = replace(self, field=self.new_field()).coefficients(value, order)
        return se.Add(*(to_expr(c) * small**k for k, c in enumerate(found)))

    def phases(self, value: Expr) -> Iterator[tuple[Expr, Expr, Expr]]:
        """Yield each sine or exponential of rate·t + rest, with its rate and rest."""
        moving = {self.time, *self.unknowns}
        for part in subexpressions(value):
            if head_of(part) in _WAVES or (part.is_Pow and not names_in(part.args[0]) & moving):
                phase = part.args[1] * se.log(part.args[0]) if part.is_Pow else part.args[0]
                rates, rest = split_phase(phase, [self.time], moving)
                if rates:
                    yield part, rates[self.time], rest

    def with_rates(self, value: Expr, rate_terms: Callable[[Expr], Iterable[Expr]]) -> Expr:
        """Replace each rate that holds ε by the sum of some terms."""
        images, time = {}, se.Symbol(self.time)
        for part, rate, rest in self.phases(value):
            if self.small in names_in(rate):
                phase = se.Add(rest, *(term * time for term in rate_terms(rate)))
                images[part] = se.exp(phase) if part.is_Pow else getattr(se, head_of(part))(phase)
        return substitute(value, images)

    def _no_series(self, term: Expr) -> TermError:
        return TermError(
            term,
            f"has no Taylor series in {self.small} at 0; rescale the unknowns or the time, or "
            f"write {self.small} as a power of another name, to make the equations smooth in it",
        )

    def along(
        self, ring: SeriesRing, motion: Motion, order: int, more: Sequence[Expr] = ()
    ) -> Graded:
        """Compile f, and `more` functions of the same names, about a motion through ε^order.

        If the time is a variable of the ring, it may stand outside sines and exponentials.
        """
        circuit = Circuit(ring.algebra, len(motion) + 2, max(order, 1))
        names, constants = [*self.unknowns, self.small], [*motion, {}]
        bindings = dict(zip(names, map(circuit.form, circuit.inputs, constants), strict=False))
        if self.time in ring.variables:
            bindings[self.time] = Form(ring.algebra.variable(ring.variables.index(self.time)), {})
        rates = [self.without_poles(right, circuit.order) for right in self.right_sides]
        others = [self.without_poles(value, circuit.order) for value in more]
        recorded = [1 / divisor for divisor in self.divisors if self.small not in names_in(divisor)]
        expressions = [*rates, *map(se.Integer, [0] * (len(bindings) - len(rates))), *others]
        try:
            forms = expand_vector_field(
                ring, circuit, expressions + recorded, bindings, [self.small], self.complex_names
            )
        except NotAnalyticError as error:
            if names_in(error.term).isdisjoint(self.unknowns):
                raise self._no_series(error.term) from None
            complaint = f"is not analytic on the motion at {self.small} = 0, so it has no series"
            raise TermError(error.term, complaint) from None
        except TermError as error:
            is_endless = isinstance(error.__context__, NotQuasiPeriodic)
            if not is_endless or names_in(error.term).isdisjoint(self.unknowns):
                raise
            complaint = (
                f"is no finite sum of sines and exponentials on the motion at {self.small} = 0; "
                "replace it by a polynomial, or scale the unknowns so that its argument is small"
            )
            raise TermError(error.term, complaint) from None
        return Graded(circuit, motion, forms[: len(rates)], forms[len(bindings) : len(expressions)])

    def along_solution(
        self, ring: SeriesRing, motion: Motion, order: int, matrix: Matrix, advice: str
    ) -> Graded:
        """Compile about a motion of the system as linearised to `matrix`, if that loses nothing."""
        graded, algebra = self.along(ring, motion, order), ring.algebra
        for x, rate in zip(motion, graded.unperturbed(), strict=True):
            slopes = [algebra.angular_derivative(x, algebra.rates), algebra.scale(rate, -1)]
            if algebra.add([*slopes, algebra.derivative(x, 0) if ring.variables else {}]):
                raise self.not_linear(advice)
        if self.linear_part(graded, advice) != matrix:
            raise self.not_linear(advice)
        return graded

    def linear_part(self, graded: Graded, advice: str) -> Matrix:
        """Return A, or refuse if it is not constant."""
        algebra = graded.circuit.algebra
        rows = [[*map(algebra.as_scalar, row)] for row in graded.jacobian()]
        if any(entry is None for row in rows for entry in row):
            raise self.not_linear(advice)
        return [[entry for entry in row if entry is not None] for row in rows]

    def not_linear(self, advice: str) -> InputError:
        return InputError(
            f"at {self.small} = 0 the system must be linear with constant coefficients, or rest at "
            f"an equilibrium, and it does not; {advice}"
        )


@dataclass(frozen=True)
class Graded:
    """Compiled right sides. The inputs are the distances from x₀, then ε, then a spare one."""

    circuit: Circuit
    motion: Motion
    forms: Sequence[Form]
    more: Sequence[Form] = ()

    def jacobian(self) -> list[list[Part]]:
        return [row[: len(self.motion)] for row in self.circuit.linear_part(self.forms)]

    def unperturbed(self) -> Motion:
        """Return f(x₀, t, 0)."""
        return [form.constant for form in self.forms]


class Degrees(Evaluation):
    """An evaluation that feeds ε by itself, and can take back the degrees it was last fed.

    A constant of one degree may be decided only by a later one. Then just the products that hold
    it are made again: those with a factor of a degree up to `lag`.
    """

    def __init__(
        self, circuit: Circuit, outputs: Sequence[Form], algebra: PartAlgebra | None = None
    ) -> None:
        """`algebra` may stand in for the circuit's own, with the same keys."""
        super().__init__(circuit, outputs)
        self.algebra, self.lag = algebra or circuit.algebra, 0
        self._settled: dict[tuple[Convolution, int], Part] = {}

    def set_lag(self, lag: int) -> None:
        if lag != self.lag:
            self.lag, self._settled = lag, {}

    def known(self) -> list[Part]:
        """Return E of the next degree, for each output."""
        small, sums = self.circuit.inputs[-2], self.nonlinear()
        if not self._degree:
            for pairs, form in zip(sums, self.outputs, strict=True):
                pairs.append((form.terms.get(small, {}), self.circuit.one))
        return [*map(self.algebra.dot, sums)]

    def inputs(self, motion: Motion, spare: Part | None = None) -> list[Part]:
        """Return what is to be fed next."""
        return [*motion, {} if self._degree else self.circuit.one, spare or {}]

    def rewind(self, degree: int) -> None:
        """Forget the degrees above one."""
        for node in (*self.circuit.inputs, *self._needed):
            node.parts = {k: part for k, part in node.parts.items() if k <= degree}
        self._degree, self._next = degree, {}
        settled = self._settled.items()
        self._settled = {key: x for key, x in settled if 0 < key[1] - degree <= self.lag + 1}

    def _next_part(self, node: Convolution) -> Part:
        degree, lag, algebra = self._degree + 1, self.lag, self.algebra
        if lag and node not in self._next:
            inner = range(lag + 1, degree - lag)
            if (node, degree) not in self._settled:
                self._settled[node, degree] = algebra.dot(self._factors(node, degree, inner))
            outer = self._factors(node, degree, (k for k in range(1, degree) if k not in inner))
            total = algebra.add([self._settled[node, degree], algebra.dot(outer)])
            self._next[node] = algebra.cancel(total)
        return super()._next_part(node)


def with_small(ring: SeriesRing, small: str, order: int | None) -> SeriesRing:
    """Return the ring in ε and, with the weight 0, the variables and frequencies of another."""
    return SeriesRing(
        ring.field,
        [small, *ring.variables],
        order=order,
        weights=[1] + [0] * len(ring.variables),
        time=ring.time,
        frequencies=ring.frequencies,
        flat=False,
    )


def as_series(ring: SeriesRing, parts: Sequence[Part]) -> Series:
    """Return Σ εᵏ·parts[k] in a ring `with_small`, known as far as the parts go."""
    shift = ring.algebra.units[1] if len(ring.algebra.units) > 1 else 0
    degrees = ({key * shift + k: c for key, c in part.items()} for k, part in enumerate(parts))
    return Series(ring, dict(enumerate(degrees)), len(parts) - 1)


def in_small(ring: SeriesRing, small: str, degrees: Sequence[Motion]) -> list[Series]:
    """Return each component of a vector as a series, given its degrees as parts of a ring."""
    graded = with_small(ring, small, len(degrees) - 1)
    return [as_series(graded, parts) for parts in zip(*degrees, strict=True)]
