"""The integers modulo a prime, with the generators of an exact field as symbols.

This is the image of the exact field under reduction, so a recursion that runs in it gives the
exact answer, reduced. It is only a ring: i stays a symbol even where −1 is a square. Whatever must
be decided or inverted is therefore worked out in the exact field, and then converted.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from random import Random
from string import digits
from typing import Any

from flint import fmpq_mpoly, fmpq_mpoly_ctx, fmpz, fmpz_mod_mpoly_ctx, nmod_mpoly_ctx
from flint.utils.flint_exceptions import DomainError

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.denominators import WIDTH, DivisorTable, exponents
from dulac.cas_backend.numbers.domain import Domain, Rational
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.fractions import Fractions, Scalar
from dulac.cas_backend.numbers.spelled import Spelled
from dulac.cas_backend.spelling import GROUP

_WORD = 1 << 64
_SAMPLING_PRIME = (1 << 61) - 1
"""It fits a machine word."""


class PrimeDivides(InputError):
    """A number has no image, since the prime divides its denominator."""

    def __init__(self, modulus: int) -> None:
        super().__init__(modulus)
        self.modulus = modulus

    def __str__(self) -> str:
        return (
            f"the prime {self.modulus} divides a divisor of this problem through this order, so "
            f"the work cannot be done modulo {self.modulus}; choose another prime, such as "
            f"{2147483647 if self.modulus == 32003 else 32003}"
        )


def is_prime(number: int) -> bool:
    return number > 1 and bool(fmpz(number).is_probable_prime())


class _DivisorImages(DivisorTable):
    """The exact field's divisors under their own numbers, even where two have one image."""

    def append(self, divisor: fmpq_mpoly) -> None:
        self.divisors.append(divisor)
        self._top_bits |= 1 << (len(self.divisors) * WIDTH - 1)

    def cancel(self, numerator: fmpq_mpoly, denominator: int) -> tuple[fmpq_mpoly, int]:
        """Plain trial division: an image need not be irreducible, nor have a variable."""
        if numerator.is_zero():
            return numerator, 0
        for index, exponent in exponents(denominator):
            with suppress(DomainError):
                for _ in range(exponent):
                    numerator = numerator / self.divisors[index]
                    denominator -= 1 << (index * WIDTH)
        return numerator, denominator


class Modular(Fractions):
    """An exact field modulo a prime. It follows that field as it grows.

    >>> exact = Field(["a"])
    >>> residues = Modular(exact, 7)
    >>> residues.lift(residues((exact.parameter("a") + exact.i) / 2) ** 2)
    -3*I*a + 2*a**2 - 2
    """

    table: _DivisorImages
    modulus: int

    def __init__(self, exact: Field, modulus: int) -> None:
        self.field, self.modulus = exact, modulus
        self._source: object = None
        self._follow()
        self.zero, self.one = self(0), self(1)

    def _follow(self) -> None:
        """Take in the generators and the divisors that the exact field has gained."""
        exact = self.field
        if self._source is not exact.context:
            self._source = exact.context
            contexts: Any = nmod_mpoly_ctx if self.modulus < _WORD else fmpz_mod_mpoly_ctx
            self.context = contexts.get(exact.context.names(), modulus=self.modulus, ordering="lex")
            self.table = _DivisorImages(self.context)
            relations = (g.relation for g in reversed(exact.algebraic) if g.relation)
            self._relations = [self._image(relation.numerator) for relation in relations]
        for divisor in exact.table.divisors[len(self.table.divisors) :]:
            self.table.append(self._image(divisor))

    def residue(self, number: Rational) -> int:
        """Return a rational number as a whole one from 0 to the modulus, or refuse."""
        above, below = int(number.numerator), int(number.denominator)
        if below % self.modulus == 0:
            raise PrimeDivides(self.modulus)
        return above * pow(below, -1, self.modulus) % self.modulus

    def _image(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        terms = zip(polynomial.monoms(), map(self.residue, polynomial.coeffs()), strict=True)
        return self.context.from_dict({powers: c for powers, c in terms if c})

    def __call__(self, value: Scalar | Rational) -> Scalar:
        if not isinstance(value, Scalar):
            return Scalar(self, self.context.constant(self.residue(value)))
        if value.domain is self:
            return value
        self._follow()
        value = value.cancelled()
        return Scalar(self, self._image(value.numerator), value.denominator).cancelled()

    def lift(self, value: Scalar) -> Scalar:
        """Return the exact element with the smallest whole coefficients that has this image."""
        value = self(value).cancelled()
        if value.size > GROUP and value.numerator.context().names() == self.field.context.names():
            return Spelled(self.field, self._signed(value.numerator), value.denominator)
        return Scalar(self.field, self._lifted(value.numerator), value.denominator)

    def _signed(self, polynomial: fmpq_mpoly) -> str:
        """Write a polynomial as FLINT would, with the coefficients of least absolute value."""
        modulus, half, pieces = self.modulus, self.modulus // 2, []
        for c, term in zip(
            map(int, polynomial.coeffs()), str(polynomial).split(" + "), strict=False
        ):
            if c <= half:
                pieces.append(f" + {term}")
            elif (monomial := term.lstrip(digits)) and c == modulus - 1:
                pieces.append(f" - {monomial[1:]}")
            else:
                pieces.append(f" - {modulus - c}{monomial}")
        text = "".join(pieces) or " + 0"
        return "-" * (text[1] == "-") + text[3:]

    def _lifted(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        """FLINT's own printer and parser are twice as quick as a dict of exponents."""
        context = fmpq_mpoly_ctx.get(polynomial.context().names(), "lex")
        whole = fmpq_mpoly(self._signed(polynomial), context)
        return whole if context is self.field.context else self.field.adopt(whole)

    def adopt(self, numerator: fmpq_mpoly) -> fmpq_mpoly:
        self._follow()
        return self._image(self._lifted(numerator))

    def rationalise(self, numerator: fmpq_mpoly) -> tuple[fmpq_mpoly, fmpq_mpoly]:
        cofactor, norm = map(self._image, self.field.rationalise(self._lifted(numerator)))
        if norm.is_zero():
            raise PrimeDivides(self.modulus)
        return cofactor, norm

    def split_divisors(self, rational: fmpq_mpoly) -> tuple[Any, int]:
        content, denominator = self.field.split_divisors(self._lifted(rational))
        self._follow()
        return self.residue(content), denominator


class RandomPoint(Modular):
    """Evaluation at a random point, modulo a prime of 61 bits.

    Unequal elements get one image with a chance of about their degree over that prime.
    """

    def __init__(self, exact: Field) -> None:
        super().__init__(exact, _SAMPLING_PRIME)

    def _image(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        generators = self.field.transcendental
        point: dict[str | int, int] = {g.key: _sample(g.text) for g in generators}
        return super()._image(polynomial.subs(point) if point else polynomial)


@cache
def _sample(name: str) -> int:
    return Random(name).randrange(_SAMPLING_PRIME)


def modulo(modulus: int | None) -> Callable[[Field], Domain]:
    """Return `domain_of` as a function of the field. It can be pickled."""
    return partial(domain_of, modulus=modulus)


def domain_of(exact: Field, modulus: int | None) -> Domain:
    """Return the domain that the options of a problem ask for."""
    return Modular(exact, modulus) if modulus else exact
