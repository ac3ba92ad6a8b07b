"""The decimal domain: numbers in Arb's balls, at one working precision.

It stands in for the exact field, so the same recursions and the same linear algebra run on it.
Rational numbers stay exact. An element is false only when it is exactly zero. No ball proves a
zero, so there is one rule: a real or imaginary part becomes zero where its ball holds 0 and is
`negligible` beside the terms that it came from. Operators and `dot` apply it at once. Series
arithmetic never does, and leaves it to `settled`. Whatever else a ball leaves open raises
`Imprecise`, on which `to_digits` starts again with twice the bits.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property, reduce
from math import ceil, log2, log10
from operator import add
from typing import Any, TypeVar

from flint import acb, arb, fmpq

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.domain import Domain, Rational
from dulac.cas_backend.numbers.field import Field, Generator
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.precision import working_precision
from dulac.cas_backend.rounding import has_digits, term_text
from dulac.cas_backend.symbolic import Expr, se
from dulac.cas_backend.walking import subexpressions

T = TypeVar("T")

_SPARE_BITS = 192
"""Half of the bits are the margin of the rule for zeros, so there must be plenty."""
_BITS_A_DEGREE = 3
"""Each degree costs from 2 to 7 bits of what the radii prove."""
_BITS_AN_UNKNOWN = 4
"""Elimination along a chain widens the balls at each link."""
MOST_ADDED_BITS = 4096
"""For numbers of very different sizes; a float's whole range is half of it."""
_DOUBLINGS = 5
"""What 32 times the bits cannot settle is a singularity, and no loss of precision."""
_GUARD_DIGITS = 20
"""What is dropped as zero lies at least so far below the last printed digit."""


class Imprecise(ArithmeticError):
    """The balls are too wide for something. The argument completes "dulac could not …"."""


def to_digits(
    digits: int,
    order: int,
    compute: Callable[[Decimals], T],
    unknowns: int = 0,
    given: Iterable[Expr] = (),
) -> T:
    """Call `compute` with ever finer domains, until its radii prove all that it prints.

    It must print before it returns. Long numbers in the expressions that are `given` add bits,
    lest a term such as 10⁻⁹⁰ be lost in the rounding of its neighbours.

    >>> to_digits(20, 1, lambda field: str(field.pi / 3 + field.i))
    '1.0471975511965977462 + I'
    """
    first = (
        _SPARE_BITS + _BITS_A_DEGREE * order + _BITS_AN_UNKNOWN * unknowns + ceil(digits * log2(10))
    )
    numbers = (x for each in given for x in subexpressions(each) if x.is_Rational)
    longest = max((max(abs(int(x.p)), int(x.q)).bit_length() for x in numbers), default=0)
    first += min(2 * max(longest - _SPARE_BITS // 3, 0), MOST_ADDED_BITS)
    for doubling in range(_DOUBLINGS + 1):
        field = Decimals(digits, first << doubling, is_repeat=doubling > 0)
        try:
            with working_precision(field.bits):
                return compute(field)
        except Imprecise as error:
            task = error.args[0]
    raise InputError(
        f"even with {field.bits:,} bits, dulac could not {task}; the problem may be singular at "
        "this point, so move a parameter a little"
    )


class Decimals(Field):
    """Use it only within `to_digits`. It has no letters but those that are given values."""

    is_exact = False
    multiple, scaled = Domain.multiple, Domain.scaled  # there are no numerators

    def __init__(self, digits: int, bits: int, *, is_repeat: bool = False) -> None:
        super().__init__()
        self.digits, self.bits, self.is_repeat = digits, bits, is_repeat
        self.is_rounded = True
        self.negligible = arb(2) ** -max(bits // 2, ceil((digits + _GUARD_DIGITS) * log2(10)))
        self.notes: dict[str, arb] = {}
        """What was taken to be zero without a proof, each with a bound on its size."""
        self.eigenvalues: list[Scalar] = []
        """Those known so far. Enter one that structure gives, such as iω at a located Hopf point.

        Real and imaginary parts that are the same ball, up to the sign, count as the same number.
        """
        self.is_hamiltonian = False
        """Whether eigenvalues are known to come in pairs ±λ."""
        self._named: dict[str, Scalar] = {}

    def __call__(self, value: Scalar | Rational | acb | arb) -> Enclosed:
        """Convert a rational number, a ball, or a number of an exact field."""
        if isinstance(value, Enclosed) and value.domain is self:
            return value
        if isinstance(value, Scalar):
            rational = value.as_rational()
            return self(self.services.enclose(value) if rational is None else rational)
        if isinstance(value, acb | arb):
            return Enclosed(self, +acb(value))  # rounded, so that negating it changes no radius
        return Enclosed(self, fmpq(value.numerator, value.denominator))

    @cached_property
    def i(self) -> Scalar:
        return self(acb(0, 1))

    @cached_property
    def pi(self) -> Scalar:
        return self(acb.pi())

    def symbol(self, value: Scalar) -> Expr:
        """Return an expression that `to_scalar` turns into this element."""
        if (rational := value.as_rational()) is not None:
            return se.Rational(rational.numerator, rational.denominator)
        name = f"ball {len(self._named)}"
        self._named[name] = value
        return se.Symbol(name)

    def assign(self, name: str, value: Scalar) -> None:
        """Give a letter a value."""
        self._named[name] = value

    def parameter(self, name: str) -> Scalar:
        if name not in self._named:
            raise InputError(f"decimals need a value for {name}; give it with `values=`")
        return self._named[name]

    def sum_of_products(self, pairs: Iterable[tuple[Any, Any]]) -> Scalar:
        return self._shortened(sum([a.value * b.value for a, b in pairs], fmpq(0)))

    def convolution(
        self,
        pairs: Iterable[tuple[Mapping[int, Any], Mapping[int, Any]]],
        wanted: Callable[[int], bool] | None,
    ) -> dict[int, Scalar]:
        """Work on the bare balls."""
        sums: dict[int, Any] = {}
        for pair in pairs:
            shorter, longer = sorted(pair, key=len)
            terms = [(key, y.value) for key, y in longer.items()] if shorter else []
            for shift, factor in shorter.items():
                x = factor.value
                for key, y in [t for t in terms if wanted(t[0] + shift)] if wanted else terms:
                    key += shift
                    sums[key] = sums[key] + x * y if key in sums else x * y
        return {key: value for key, total in sums.items() if (value := self._shortened(total))}

    def sum_of_terms(self, terms: Sequence[Any]) -> Scalar:
        return self._shortened(reduce(add, [term.value for term in terms] or [fmpq(0)]))

    def _shortened(self, value: Any) -> Scalar:
        is_long = type(value) is fmpq and value.height_bits() > self.bits
        return Enclosed(self, acb(value) if is_long else value)

    def dot(self, pairs: Iterable[tuple[Any, Any]]) -> Scalar:
        return self.cancelling([a.value * b.value for a, b in pairs if a and b])

    def sum(self, terms: Iterable[Any]) -> Scalar:
        return self.cancelling([term.value for term in terms if term])

    def cancelling(self, terms: Sequence[Any]) -> Scalar:
        """Add rational numbers and balls, under the rule for zeros."""
        total: Any = sum(terms[1:], terms[0]) if terms else fmpq(0)
        if type(total) is not fmpq and any(map(is_open, (total.real, total.imag))):
            bound = max(acb(term).abs_lower() for term in terms) * self.negligible
            parts = (total.real, total.imag)
            total = acb(*(0 if is_open(x) and x.abs_upper() < bound else x for x in parts))
        return Enclosed(self, total)

    def settled(self, parts: Sequence[dict[int, Scalar]], what: str) -> list[dict[int, Scalar]]:
        balls = [self(value).ball for part in parts for value in part.values()]
        bound = max((z.abs_lower() for z in balls), default=arb(0)) * self.negligible

        def settle(x: arb) -> arb:
            if not is_open(x):
                return x
            if bound.is_zero():
                self.take_as_zero(x, what)
            elif not x.abs_upper() < bound:
                raise Imprecise(f"tell {what} from 0")
            return arb(0)

        def element(value: Any) -> Scalar:
            z = value.value
            return self(z if type(z) is fmpq else acb(settle(z.real), settle(z.imag)))

        return [{k: x for k, value in part.items() if (x := element(value))} for part in parts]

    def take_as_zero(self, value: acb | arb, what: str) -> None:
        """Accept a ball that holds 0, and still does with twice the bits. The result says so."""
        bound = value.abs_upper()
        if not self.is_repeat or not bound < self.negligible:
            raise Imprecise(f"tell {what} from 0")
        self.notes[what] = max(bound, self.notes.get(what, bound))

    def vanishes(self, value: Scalar, what: str) -> bool:
        """Tell whether a divisor is 0, or must be taken so. Form it by `sum_of_products`."""
        z = self(value).ball
        if z.contains(0) and not z.is_zero():
            self.take_as_zero(z, what)
        return bool(z.contains(0))

    def is_undecided(self, divisor: Callable[[], Scalar], what: Callable[[], str]) -> bool:
        value = divisor()
        return bool(self(value).ball.contains(0)) and self.vanishes(value, what())

    def recognised(self, value: Scalar) -> Scalar:
        z = self(value).ball
        return next((e for e in self.eigenvalues if self(e).ball.overlaps(z)), value)

    def caveats(self) -> list[str]:
        """Return `notes` as a sentence, if there are any."""
        if not self.notes:
            return []
        power = ceil(_binary_exponent(max(self.notes.values())) * log10(2))
        return [
            f"Taken to be 0, but proved zero only to within 1e{power}: {'; '.join(self.notes)}."
        ]


def is_open(x: arb) -> bool:
    return x.contains(0) and not x.is_zero()


def _binary_exponent(bound: arb) -> int:
    mantissa, exponent = bound.man_exp()
    return int(exponent + mantissa.bit_length())


class Enclosed(Scalar):
    """An element of `Decimals`: a rational number, or a ball."""

    __slots__ = ("value",)
    domain: Decimals
    denominator = 0

    def __init__(self, domain: Decimals, value: Any) -> None:
        self.domain, self.value = domain, value

    @property
    def ball(self) -> acb:
        return acb(self.value)

    @property
    def size(self) -> int:
        """The largest number makes the best pivot."""
        lower = self.ball.abs_lower()
        return self.domain.bits << 20 if lower.is_zero() else -_binary_exponent(lower)

    def generators(self) -> list[Generator]:
        return []

    def as_fraction(self) -> tuple[Scalar, Scalar]:
        return self, self.domain.one

    def as_rational(self) -> Fraction | None:
        value = self.value
        if type(value) is not fmpq:
            if not (value.is_exact() and value.imag.is_zero() and value.is_finite()):
                return None
            value = value.real.fmpq()
        return Fraction(int(value.p), int(value.q))

    def conjugate(self) -> Scalar:
        return self if self.is_real() else Enclosed(self.domain, self.value.conjugate())

    def is_real(self) -> bool:
        """Whether its imaginary part is zero, under the rule for zeros."""
        if type(self.value) is fmpq or self.value.imag.is_zero():
            return True
        return self.domain(self.domain.cancelling([self.value])).ball.imag.is_zero()

    def sign(self) -> int | None:
        """Return None if it is not real."""
        z = self.ball
        if self.is_real() and not is_open(z.real):
            return 1 if z.real > 0 else -1 if z.real < 0 else 0
        if z.imag.contains(0):
            raise Imprecise("tell the sign of a number that seems to be 0")
        return None

    def apply(self, function: str) -> Scalar:
        """Return the principal value of an elementary function."""
        if function in ("log", "atanh") and self in ((0,) if function == "log" else (1, -1)):
            raise ZeroDivisionError(f"a pole of {function}")
        return self._finite(getattr(self.ball, function)())

    def power(self, exponent: Scalar) -> Scalar:
        rational = exponent.as_rational()
        if rational is not None and rational.denominator == 1:
            return self ** int(rational)
        if not self:
            return self if self.domain(exponent).sign() == 1 else self.inverse()
        if rational is not None and rational.denominator == 2:
            return self._finite(self.ball.sqrt()) ** rational.numerator
        return self._finite(self.ball ** self.domain(exponent).ball)

    def _finite(self, z: acb) -> Scalar:
        if not z.is_finite():
            raise Imprecise("keep a function away from its pole or branch point")
        rational = Enclosed(self.domain, z).as_rational() if type(self.value) is fmpq else None
        return self.domain(z if rational is None else rational)

    def inverse(self) -> Scalar:
        if not self:
            raise ZeroDivisionError("division by an exact zero")
        if type(self.value) is not fmpq and self.value.contains(0):
            raise Imprecise("tell a divisor from 0")
        return Enclosed(self.domain, 1 / self.value)

    def require_power(self, exponent: int) -> None:
        """A ball takes no more memory for being large."""

    def text(self, factors: Sequence[str] = ()) -> str:
        """Write self·Π factors with the domain's digits."""
        (part,) = self.domain.settled([{0: self}], "a coefficient")
        z, digits = self.domain(part.get(0, 0)).ball, self.domain.digits
        if not has_digits(z, digits):
            raise Imprecise(f"prove {digits} digits of every coefficient")
        return term_text(z, digits, factors)

    def _identity(self) -> object:
        if (rational := self.as_rational()) is not None:
            return rational
        return ball_identity(self.value.real), ball_identity(self.value.imag)

    def __bool__(self) -> bool:
        return bool(self.value) if type(self.value) is fmpq else not self.value.is_zero()

    def __eq__(self, other: object) -> bool:
        """Whether both are the same rational number, or the same ball."""
        if not isinstance(other, Scalar | Rational):
            return NotImplemented
        return self is other or self._identity() == self.domain(other)._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __neg__(self) -> Scalar:
        return Enclosed(self.domain, -self.value)

    def __add__(self, other: Scalar | Rational) -> Scalar:
        second = self.domain(other)
        if not self:
            return second
        if not second:
            return self
        return self.domain.cancelling([self.value, second.value])

    __radd__ = __add__

    def __mul__(self, other: Scalar | Rational) -> Scalar:
        if type(other) is int:  # as in a derivative, and quicker than converting it
            return Enclosed(self.domain, self.value * other)
        if type(other) is Enclosed:
            return Enclosed(self.domain, self.value * other.value)
        if not isinstance(other, Scalar | Rational):
            return NotImplemented
        factor = self.domain(other).value
        if type(factor) is fmpq and abs(factor) == 1:  # which must leave the same ball
            return self if factor == 1 else -self
        return Enclosed(self.domain, self.value * factor)

    __rmul__ = __mul__

    def __pow__(self, exponent: int) -> Scalar:
        if exponent < 0:
            return self.inverse() ** -exponent
        is_long = (
            type(self.value) is fmpq and self.value.height_bits() * exponent > self.domain.bits
        )
        return Enclosed(self.domain, (self.ball if is_long else self.value) ** exponent)

    def __repr__(self) -> str:
        return self.text()


def ball_identity(x: arb) -> tuple[object, ...]:
    return *x.mid().man_exp(), *x.rad().man_exp()


def rational_parts(value: Enclosed) -> dict[object, fmpq]:
    """Write an element as a rational combination of 1, i, and the balls of its two parts."""
    if type(value.value) is fmpq:
        return {(0,): value.value}
    found: dict[object, fmpq] = {}
    for unit, x in enumerate((value.value.real, value.value.imag)):
        if x.is_exact():
            found[unit,] = x.fmpq()
        else:
            _, *rest = ball_identity(x)
            found[unit, abs(x.mid().man_exp()[0]), *rest] = fmpq(1 if x.mid() > 0 else -1)
    return found
