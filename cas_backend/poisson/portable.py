"""Series on their way to another field: directly, or as JSON data for checkpoints and processes.

FLINT's polynomials cannot be pickled, and both the names of a field's generators and the numbers
of its divisors depend on the order of the work. So the data says what each generator and each
divisor is, and the field that reads it finds its own.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from math import prod
from typing import TypedDict

from flint import fmpq, fmpq_mpoly

from dulac.cas_backend.numbers.denominators import WIDTH, exponents
from dulac.cas_backend.numbers.field import Field, Generator
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.spelled import Spelled
from dulac.cas_backend.numbers.transfer import transfer
from dulac.cas_backend.poisson.parts import Part, PartAlgebra
from dulac.cas_backend.poisson.series import Series, SeriesRing
from dulac.cas_backend.symbolic import se

_Block = tuple[Sequence[int], str, Sequence[tuple[int, int]]]
"""The exponents of a key, the numerator, and (place, exponent) for each divisor."""
_NUMBERED = re.compile(r"@\d+@")


class Packed(TypedDict):
    """Rows of parts. Any of the rows can be read without the others."""

    generators: dict[str, str]
    """Name inside FLINT → spelling."""
    divisors: list[str]
    rows: list[list[list[_Block]]]


class PackedField(TypedDict):
    transcendental: list[tuple[str, str]]
    """Name inside FLINT, and spelling."""
    algebraic: list[tuple[str, str, list[str]]]
    """Those two, and the lower coefficients of the relation."""


class UnknownGenerator(LookupError):
    """The data needs a number that the reading field does not have as a generator."""


def fits(series: Series, ring: SeriesRing) -> bool:
    """Tell whether each term means the same in another ring, and has no negative power."""
    source, algebra = series.ring, series.ring.algebra
    keys = (key for part in series.parts.values() for key in part)
    return (
        (source.variables, source.weights) == (ring.variables, ring.weights)
        and [*source.angles] == [*ring.angles]
        and tuple(transfer(w, ring.field) for w in source.frequencies) == ring.frequencies
        and all(e >= 0 for key in keys for e in algebra.exponents(key)[: algebra.count])
    )


def carried(series: Series, ring: SeriesRing) -> Series:
    """Return a series in a ring that it `fits`. Its own field is left as it is."""
    source, field = series.ring.algebra, ring.field

    @cache
    def reciprocal(index: int) -> Scalar:
        with field.unrecorded():
            return 1 / transfer(Scalar(source.field, source.field.table.divisors[index]), field)

    @cache
    def below(denominator: int) -> Scalar:
        return prod((reciprocal(k) ** e for k, e in exponents(denominator)), start=field.one)

    def moved(part: Part) -> Part:
        found = {}
        for key, value in sorted(part.items()):  # the field grows in one order, however they came
            image = transfer(Scalar(source.field, value.numerator), field)
            if value.denominator:
                image = field.sum_of_products([(image, below(value.denominator))])
            if image:
                found[key] = image
        return found

    if source.flat == ring.algebra.flat:
        parts = {degree: moved(part) for degree, part in series.parts.items()}
    else:
        parts = {
            d: ring.algebra.from_blocks(moved(source.blocks(p))) for d, p in series.parts.items()
        }
    return Series(ring, parts, series.order)


def pack(algebra: PartAlgebra, rows: Iterable[Sequence[Part]]) -> Packed:
    """Write parts without loss, denominators that could be cancelled included."""
    field = algebra.field
    places: dict[int, int] = {}

    def block(key: int, value: Scalar) -> _Block:
        value = algebra.domain.lift(value)
        below = [(places.setdefault(k, len(places)), e) for k, e in exponents(value.denominator)]
        return algebra.exponents(key), Spelled.text_of(value) or str(value.numerator), below

    written = [[[block(*item) for item in part.items()] for part in row] for row in rows]
    return {
        "generators": {g.key: g.text for g in field.generators},
        "divisors": [str(field.table.divisors[k]) for k in places],
        "rows": written,
    }


def unpack(algebra: PartAlgebra, packed: Packed, *, is_cancelled: bool = False) -> list[list[Part]]:
    """Undo `pack`, in an algebra of the same layout over any field with the generators used.

    Long fractions that are known to be in lowest terms stay as text, until they are computed with.

    >>> here, there = PartAlgebra(Field(["a", "b"]), 1), PartAlgebra(Field(["b", "a"]), 1)
    >>> a, b = map(here.field.parameter, "ab")
    >>> unpack(there, pack(here, [[here.constant(a / (a - b))]]))
    [[{0: -a/(b - a)}]]
    """
    field = algebra.field
    own_keys = {text: f"({value.numerator})" for text, value in field.spellings.items()}
    own_keys |= {g.text: g.key for g in field.generators}

    is_alike = [*packed["generators"].items()] == [(g.key, g.text) for g in field.generators]
    may_wait = is_cancelled and is_alike and algebra.domain is field

    def renamed(match: re.Match[str]) -> str:
        return own_keys.get(packed["generators"][match[0]], "?")

    def polynomial(text: str) -> fmpq_mpoly:
        try:
            return fmpq_mpoly(_NUMBERED.sub(renamed, text), field.context)
        except ValueError:
            raise UnknownGenerator from None

    @cache
    def divisor(place: int) -> tuple[fmpq, int]:
        return field.split_divisors(polynomial(packed["divisors"][place]))

    def scalar(text: str, below: Sequence[tuple[int, int]]) -> Scalar:
        factors = [(*divisor(place), exponent) for place, exponent in below]
        denominator = sum(divisors * exponent for _, divisors, exponent in factors)
        number = prod((content**exponent for content, _, exponent in factors), start=fmpq(1))
        if may_wait and number == 1 and Spelled.is_long(text):
            return Spelled(field, text, denominator)
        numerator = field.reduce(polynomial(text))
        if number != 1:  # the sign of a divisor depends on the order of the generators
            numerator /= number
        return algebra.domain(Scalar(field, numerator, denominator))

    return [
        [{algebra.key(powers): scalar(text, below) for powers, text, below in part} for part in row]
        for row in packed["rows"]
    ]


def pack_field(field: Field) -> PackedField:
    def lower(generator: Generator) -> list[str]:
        assert generator.relation is not None
        return [*map(str, field.coefficients_in(generator.relation.numerator, generator)[:-1])]

    return {
        "transcendental": [(g.key, g.text) for g in field.transcendental],
        "algebraic": [(g.key, g.text, lower(g)) for g in field.algebraic],
    }


def unpack_field(packed: PackedField) -> Field:
    """Return a field with the same arithmetic. It knows no values, signs or conjugates."""
    field = Field()
    own_keys: dict[str, str] = {}

    def coefficient(text: str) -> Scalar:
        return Scalar(
            field, fmpq_mpoly(_NUMBERED.sub(lambda m: own_keys[m[0]], text), field.context)
        )

    for key, text in packed["transcendental"]:
        field.adjoin_transcendental(generator := Generator(text, se.Symbol(text)))
        own_keys[key] = generator.key
    for key, text, lower in packed["algebraic"]:
        generator = Generator(text, se.Symbol(text))
        field.adjoin_algebraic(generator, [*map(coefficient, lower)])
        own_keys[key] = generator.key
    return field


@contextmanager
def watching_divisors(field: Field) -> Iterator[Part]:
    """Give a part that, afterwards, has the divisors recorded meanwhile as its denominator.

    In that form they can be packed, and `record_divisors` records them again.
    """
    before, field.divided_by = field.divided_by, set()
    marker: Part = {}
    try:
        yield marker
    finally:
        if denominator := sum(1 << (index * WIDTH) for index in field.divided_by):
            marker[0] = Scalar(field, field.one.numerator, denominator)
        field.divided_by |= before


def record_divisors(markers: Iterable[Part]) -> None:
    for marker in markers:
        for value in marker.values():
            value.field.record(value.denominator)
