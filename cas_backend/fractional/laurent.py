"""Laurent series in a root of t, with powers of log t, that know their own O(·).

A whole series is one FLINT polynomial in the field's spare generators s = t^(1/r) and L = log t,
over one factored denominator. A series that shows no term and is not exact is *empty*: it may
or may not be zero, and nothing here takes it for zero.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from flint import fmpq_mpoly
from flint.utils.flint_exceptions import DomainError

from dulac.cas_backend.numbers.domain import Rational
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.transfer import transfer

EXACT = 1 << 60
"""The order of a series that lacks nothing."""
_LONG_SUM, _LONG_POLYNOMIAL = 8, 100
"""Below these lengths the plain way is as fast. They change no result."""


def capped(order: int) -> int:
    """Keep `EXACT` as it is under shifts and scalings."""
    return EXACT if order > EXACT >> 1 else order


class PrecisionLost(Exception):
    """Too little of a series is known. The counts are the whole powers that it lacked."""

    def __init__(self, *, terms: int = 0, orders: int = 0, what: str = "") -> None:
        super().__init__(terms, orders, what)
        self.terms, self.orders, self.what = terms, orders, what


@dataclass(frozen=True)
class PuiseuxRing:
    """Series in t^(1/root) and ε^(1/small_root). Exponents are counted in those steps.

    What has no end is cut after `terms` whole powers of t, and `orders` of ε, from its lowest.
    """

    field: Field
    terms: int
    orders: int = 1
    root: int = 1
    small_root: int = 1

    def __post_init__(self) -> None:
        self.field.reserve_slots(2)

    @property
    def width(self) -> int:
        return self.terms * self.root

    @property
    def depth(self) -> int:
        return self.orders * self.small_root

    @property
    def slot(self) -> int:
        """The place of s among FLINT's variables; L follows it."""
        return self.field.context.nvars() - self.field.slots

    def _power(self, exponent: int) -> fmpq_mpoly:
        return self.field.context.gen(self.slot) ** exponent

    def _cut(self, numerator: fmpq_mpoly, count: int) -> fmpq_mpoly:
        """Keep the powers of s below `count`. A division is slow on long numbers, so avoid it."""
        if len(numerator) > _LONG_POLYNOMIAL:
            if count == 1:
                return numerator.subs({self.slot: 0})
            if numerator.degrees()[self.slot] < count:
                return numerator
        return numerator % self._power(count)

    def lacking(self, steps: int, what: str = "") -> PrecisionLost:
        """Return the exception that says that so many steps in t are missing."""
        return PrecisionLost(terms=max(1, -(-steps // self.root)), what=what)

    def lacking_small(self, steps: int, what: str = "") -> PrecisionLost:
        return PrecisionLost(orders=max(1, -(-steps // self.small_root)), what=what)

    @cached_property
    def zero(self) -> Laurent:
        return self.unknown(EXACT)

    @cached_property
    def one(self) -> Laurent:
        return self.monomial(1)

    def unknown(self, order: int) -> Laurent:
        """Return O(s^order)."""
        return Laurent(self, self.field.zero, order, order)

    def monomial(self, coefficient: Scalar | Rational, power: int = 0, logs: int = 0) -> Laurent:
        body = self.field(coefficient)
        if logs:
            body *= Scalar(self.field, self.field.context.gen(self.slot + 1) ** logs)
        return Laurent(self, body, power, EXACT) if body else self.zero

    def polynomial(self, coefficients: Mapping[int, Scalar], order: int = EXACT) -> Laurent:
        """Return Σ coefficients[p]·sᵖ + O(s^order). The coefficients may hold L."""
        pieces = [(p, c.numerator, c.denominator) for p, c in coefficients.items() if c]
        return self._gather(pieces, order, reduce=False)

    def log_derivative(self, value: Scalar) -> Scalar:
        """Differentiate a coefficient by L."""
        numerator = value.numerator.derivative(self.slot + 1)
        return Scalar(self.field, numerator, value.denominator).cancelled()

    def log_integral(self, value: Scalar) -> Scalar:
        return Scalar(self.field, value.numerator.integral(self.slot + 1), value.denominator)

    def sum(self, series: Iterable[Laurent]) -> Laurent:
        row = list(series)
        order = min((a.order for a in row), default=EXACT)
        shown = [a for a in row if a.low < order and a]
        if len(shown) == 1 and shown[0].order == order:
            return shown[0]
        pieces = [(a.low, a.body.numerator, a.body.denominator) for a in shown]
        return self._gather(pieces, order, reduce=False)

    def dot(self, pairs: Iterable[tuple[Laurent, Laurent]]) -> Laurent:
        """Return Σ a·b."""
        order, shown = EXACT, []
        for a, b in pairs:
            if a.order < EXACT or b.order < EXACT:
                order = min(order, a.low + b.order, b.low + a.order)
            if a.low < a.order and b.low < b.order:
                shown.append((a, b))
        order, pieces = capped(order), []
        if len(shown) == 1:
            for a, b in (shown[0], shown[0][::-1]):
                if a.is_exact and a.body.numerator.is_constant() and not a.body.denominator:
                    body = Scalar(
                        self.field, b.body.numerator * a.body.numerator, b.body.denominator
                    )
                    return Laurent(self, body, b.low, b.order).shifted(a.low).truncated(order)
        for a, b in shown:
            room = order - a.low - b.low
            if room > 0:
                left, right = a.body.numerator, b.body.numerator
                if order < EXACT and (len(left) > 2 * room or len(right) > 2 * room):
                    left, right = self._cut(left, room), self._cut(right, room)
                denominator = a.body.denominator + b.body.denominator
                pieces.append((a.low + b.low, left * right, denominator))
        return self._gather(pieces, order, reduce=True)

    def _gather(
        self, pieces: list[tuple[int, fmpq_mpoly, int]], order: int, *, reduce: bool
    ) -> Laurent:
        """Add pieces (power of s, numerator, denominator), and cut the sum at an order."""
        if not pieces:
            return self.unknown(order)
        field, slot = self.field, self.slot
        s, low = field.context.gen(slot), min([piece[0] for piece in pieces])
        rows: dict[int, list[fmpq_mpoly]] = {}
        for power, numerator, denominator in pieces:
            moved = numerator if power == low else numerator * s ** (power - low)
            rows.setdefault(denominator, []).append(moved)
        fractions = {}
        for denominator, row in rows.items():
            while len(row) > _LONG_SUM:  # in pairs, so that the sum is not copied for each term
                row = [sum(row[k + 1 : k + 2], row[k]) for k in range(0, len(row), 2)]
            total = sum(row[1:], row[0])
            fractions[denominator] = self._cut(total, order - low) if order < EXACT else total
        if reduce:
            body = field.add_up(fractions)
        else:
            body = Scalar(field, *field.table.add_up(fractions)[::-1])
        if not body:
            return self.unknown(order)
        if shift := int(body.numerator.term_content().degrees()[slot]):
            body = Scalar(field, body.numerator / s**shift, body.denominator)
        return Laurent(self, body.cancelled(), low + shift, order)


class Laurent:
    """s^low·body + O(s^order). It is true when it shows a term; otherwise low = order.

    >>> ring = PuiseuxRing(Field(), terms=3)
    >>> series = (ring.monomial(1, 1) + ring.monomial(2, 2)).inverse()
    >>> list(series.terms()), series.order
    ([(-1, 0, 1), (0, 0, -2), (1, 0, 4)], 2)
    """

    __slots__ = ("body", "low", "order", "ring")

    def __init__(self, ring: PuiseuxRing, body: Scalar, low: int, order: int) -> None:
        self.ring, self.body, self.low, self.order = ring, body, low, order

    def __bool__(self) -> bool:
        return self.low < self.order

    @property
    def is_zero(self) -> bool:
        """Whether it is known to vanish."""
        return self.low == EXACT

    @property
    def is_exact(self) -> bool:
        return self.order == EXACT

    @property
    def high(self) -> int:
        """The highest power that it shows."""
        return self.low + int(self.body.numerator.degrees()[self.ring.slot])

    def __neg__(self) -> Laurent:
        return Laurent(self.ring, -self.body, self.low, self.order)

    def __add__(self, other: Laurent) -> Laurent:
        return self.ring.sum((self, other))

    def __sub__(self, other: Laurent) -> Laurent:
        return self.ring.sum((self, -other))

    def __mul__(self, other: Laurent) -> Laurent:
        return self.ring.dot([(self, other)])

    def scaled(self, factor: Scalar | Rational) -> Laurent:
        if not factor:
            return self.ring.zero
        if factor == 1:
            return self
        return Laurent(self.ring, self.body * factor, self.low, self.order)

    def shifted(self, power: int) -> Laurent:
        """Multiply by s^power."""
        return Laurent(self.ring, self.body, capped(self.low + power), capped(self.order + power))

    def truncated(self, order: int) -> Laurent:
        """Forget the terms from s^order on. Zero stays known."""
        if order >= self.order or self.is_zero:
            return self
        if order <= self.low:
            return self.ring.unknown(order)
        return self.ring.sum((self, self.ring.unknown(order)))

    def shortened(self) -> Laurent:
        """Cut a series that has outgrown the ring's width."""
        end = self.low + self.ring.width
        return self.truncated(end) if self and self.high >= end else self

    def below(self, order: int) -> Laurent:
        """Return the exact sum of the terms below s^order."""
        if order > self.order:
            raise self.ring.lacking(order - self.order)
        if order <= self.low:
            return self.ring.zero
        return Laurent(self.ring, self.truncated(order).body, self.low, EXACT)

    def coefficient(self, power: int, logs: int = 0) -> Scalar:
        head = self.below(power + 1)
        if not head:
            return head.body
        ring, numerator = self.ring, head.body.numerator
        logarithm = ring.field.context.gen(ring.slot + 1)
        found = numerator // (ring._power(power - head.low) * logarithm**logs) % logarithm
        return Scalar(ring.field, found, head.body.denominator).cancelled()

    def coefficients(self) -> Iterator[tuple[int, Scalar]]:
        """Yield each power of s that shows, with its coefficient: a polynomial in L."""
        for power, part in _by_powers(self.body.numerator, self.ring.slot, self.low):
            yield power, Scalar(self.ring.field, part, self.body.denominator).cancelled()

    def terms(self) -> Iterator[tuple[int, int, Scalar]]:
        """Yield (power of s, power of log t, coefficient), the largest near t = 0 first."""
        field, slot, numerator = self.ring.field, self.ring.slot, self.body.numerator
        if not slot and not self.body.denominator:  # each term is a number's
            found = ((int(e[0]), -int(e[1]), c) for e, c in numerator.terms())
            yield from ((self.low + p, -logs, field(c)) for p, logs, c in sorted(found))
            return
        for power, c in self.coefficients():
            for logs, plain in reversed([*_by_powers(c.numerator, self.ring.slot + 1, 0)]):
                yield power, logs, Scalar(c.field, plain, c.denominator).cancelled()

    def first_term(self) -> tuple[int, int, Scalar]:
        ring, numerator = self.ring, self.body.numerator
        head = numerator.subs({ring.slot: 0})
        logs = int(head.degrees()[ring.slot + 1])
        if logs:
            head //= ring.field.context.gen(ring.slot + 1) ** logs
        return self.low, logs, Scalar(ring.field, head, self.body.denominator).cancelled()

    def theta(self) -> Laurent:
        """Apply t·d/dt."""
        if not self:
            return self
        ring, slot, numerator = self.ring, self.ring.slot, self.body.numerator
        by_power = numerator * self.low + numerator.derivative(slot) * ring._power(1)
        total = by_power / ring.root + numerator.derivative(slot + 1)
        return ring._gather([(self.low, total, self.body.denominator)], self.order, reduce=False)

    def log_derivative(self) -> Laurent:
        """Differentiate by log t, with t fixed."""
        slope = self.body.numerator.derivative(self.ring.slot + 1)
        pieces = [(self.low, slope, self.body.denominator)] if self else []
        return self.ring._gather(pieces, self.order, reduce=False)

    def antiderivative(self) -> Laurent:
        """Return ∫·dt/t term by term, without a constant."""
        ring, slot, pieces = self.ring, self.ring.slot, []
        for power, part in _by_powers(self.body.numerator, slot, self.low):
            if not power:
                pieces.append((0, part.integral(slot + 1), self.body.denominator))
            while power and not part.is_zero():  # by parts
                part = part * ring.root / power
                pieces.append((power, part, self.body.denominator))
                part = -part.derivative(slot + 1)
        return ring._gather(pieces, self.order, reduce=False)

    def inverse(self) -> Laurent:
        """Invert a series without logarithms, by Newton's iteration."""
        ring = self.ring
        if self.is_zero:
            raise ZeroDivisionError("division by an exact zero")
        if not self:
            raise ring.lacking(1)
        inverse = ring.monomial(self.coefficient(self.low).inverse(), -self.low)
        if self.is_exact and self.high == self.low:
            return inverse
        known, wanted = 1, min(self.order - self.low, ring.width)
        while known < wanted:
            known = min(2 * known, wanted)
            error = ring.one - self.truncated(self.low + known) * inverse
            inverse = (inverse + inverse * error).below(known - self.low)
        return inverse.truncated(known - self.low)

    def __truediv__(self, other: Laurent) -> Laurent:
        """Divide; exactly, where one polynomial is a multiple of the other."""
        if self and other and self.is_exact and other.is_exact:
            field = self.ring.field
            try:
                quotient = self.body.numerator / other.body.numerator
            except DomainError:
                return self * other.inverse()
            body = Scalar(field, quotient, self.body.denominator) * other.body.as_fraction()[1]
            field.record(body.denominator)
            return Laurent(self.ring, body, self.low - other.low, EXACT)
        return self if self.is_zero else self * other.inverse()

    def moved_to(self, ring: PuiseuxRing) -> Laurent:
        """Return the same series in a ring with a finer root of t, or with another field."""
        ratio, body = ring.root // self.ring.root, transfer(self.body, ring.field)
        if ratio > 1:
            factors = [1] * ring.field.context.nvars()
            factors[ring.slot] = ratio
            body = Scalar(ring.field, body.numerator.inflate(factors), body.denominator)
        return Laurent(ring, body, capped(self.low * ratio), capped(self.order * ratio))


def likely_denominator(value: Scalar) -> Scalar:
    """Return a whole number that clears most fractions in a long numerator, from its two ends.

    A coefficient of a long series prints in half the space and time without them.
    """
    first, last = (value.numerator.coefficient(k).q for k in (0, value.size - 1))
    return value.field(first.lcm(last))


def _by_powers(numerator: fmpq_mpoly, slot: int, low: int) -> Iterator[tuple[int, fmpq_mpoly]]:
    """Split a polynomial by the powers of one variable, halving it so that each pass is short."""
    degree = int(numerator.degrees()[slot])
    if degree == 0:
        yield low, numerator
    elif degree > 0:
        half = (degree + 1) // 2
        upper, lower = divmod(numerator, numerator.context().gen(slot) ** half)
        yield from _by_powers(lower, slot, low)
        yield from _by_powers(upper, slot, low + half)
