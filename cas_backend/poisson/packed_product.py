"""Products of parts with many harmonics and short coefficients, as products of single polynomials.

The entries of a key become exponents of further variables, which takes the loop over pairs of
harmonics out of Python. A product stays in that form, through sums, multiples and derivatives too,
until its coefficients are read.
"""

from __future__ import annotations

from collections.abc import ItemsView, Iterable, Iterator, Mapping, Sequence, ValuesView
from functools import cached_property
from typing import Any, NamedTuple, Protocol, TypeGuard, cast

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from dulac.cas_backend import memory
from dulac.cas_backend.numbers.domain import Domain
from dulac.cas_backend.numbers.field import Field, slot_name
from dulac.cas_backend.numbers.fractions import Scalar

_Part = dict[int, Scalar]

_FEW_PAIRS = 200
"""Fewer pairs of keys are multiplied one by one in the time that it takes to set up."""
_PAIRS_A_TERM = 2
"""Packing a term and unpacking one take about as long as two products of short coefficients."""
_SHORT = 8
"""Where coefficients have more terms on average, the loop over keys is the smaller cost."""


class Keys(Protocol):
    """What is needed of a `PartAlgebra`."""

    field: Field
    domain: Domain
    count: int
    flat: bool
    units: list[int]
    layout: Layout | None

    def exponents(self, key: int) -> tuple[int, ...]: ...


class _Packing(NamedTuple):
    polynomial: fmpq_mpoly
    offset: int
    """What has been added to each multiple of an angle, so that none is negative."""
    keys: int
    """How many keys it has, or a guess."""


class Layout:
    """The variables of a packing: those of a key, then those of the field as it is now."""

    def __init__(self, algebra: Keys) -> None:
        self.algebra, self.source = algebra, algebra.field.context
        self.skipped = algebra.count if algebra.flat else 0
        self.width, self.angles = len(algebra.units) - self.skipped, algebra.units[algebra.count :]
        names = [*(f"@k{k}@" for k in range(self.width)), *self.source.names()]
        self.context = fmpq_mpoly_ctx.get(names, "lex")

    def held(self, part: Mapping[int, Scalar]) -> _Packing | None:
        """Return the packing that a part already has, if that is still valid."""
        return part.packing if type(part) is PackedPart and part.layout is self else None

    def pack(self, part: _Part) -> _Packing:
        count, entries = self.algebra.count, self.algebra.exponents
        offset = max(0, -min([min(entries(key)[count:]) for key in part]))
        shift, skipped, terms = offset * sum(self.angles), self.skipped, {}
        blank = (0,) * self.source.nvars()
        for key, value in part.items():
            head, numerator = entries(key + shift)[skipped:], value.numerator
            if numerator.is_constant():  # which is told sooner than its exponents are read
                terms[head + blank] = numerator.coefficient(0)
            else:
                for powers, number in zip(numerator.monoms(), numerator.coeffs(), strict=True):
                    terms[head + powers] = number
        return _Packing(self.context.from_dict(terms), offset, len(part))

    def unpack(self, packing: _Packing) -> _Part:
        polynomial, width, field = packing.polynomial, self.width, self.algebra.field
        units, shift = self.algebra.units[self.skipped :], packing.offset * sum(self.angles)
        rows: list[tuple[tuple[int, ...], dict[tuple[int, ...], Any]]] = []
        last = None
        for powers, number in zip(polynomial.monoms(), polynomial.coeffs(), strict=True):
            if (head := powers[:width]) != last:  # in lex order, the terms of a key are neighbours
                rows.append((last := head, terms := {}))
            terms[powers[width:]] = number
        build, times = self.source.from_dict, int.__mul__
        return {
            sum(map(times, units, map(int, head))) - shift: Scalar(field, build(terms))
            for head, terms in rows
        }

    def dot(self, pairs: Sequence[tuple[_Packing, _Packing]]) -> _Part:
        offset = max(a.offset + b.offset for a, b in pairs)
        total = self.context.constant(0)
        for a, b in pairs:
            left, right = a.polynomial, b.polynomial
            if gap := offset - a.offset - b.offset:
                powers = [0] * (self.width - len(self.angles)) + [gap] * len(self.angles)
                left = left * self.context.term(1, (*powers, *[0] * self.source.nvars()))
            total.iadd(right if left.is_one() else memory.multiply(left, right))
        for relation in self._relations:
            total = total % relation
        if total.is_zero():
            return {}
        keys = min(len(total), sum(a.keys * b.keys for a, b in pairs))
        return cast("_Part", PackedPart(self, _Packing(total, offset, keys)))

    @cached_property
    def _relations(self) -> list[fmpq_mpoly]:
        relations = (g.relation for g in reversed(self.algebra.field.algebraic) if g.relation)
        return [relation.numerator.project_to_context(self.context) for relation in relations]


class PackedPart(Mapping[int, Scalar]):
    """A part that is not zero and has no denominator. Its dict is made on first use."""

    def __init__(self, layout: Layout, packing: _Packing, data: _Part | None = None) -> None:
        self.layout, self.packing = layout, packing
        if data is not None:
            self.data = {**data}

    @cached_property
    def data(self) -> _Part:
        return self.layout.unpack(self.packing)

    def _like(self, polynomial: fmpq_mpoly) -> _Part:
        packing = self.packing._replace(polynomial=polynomial)
        return {} if polynomial.is_zero() else cast("_Part", PackedPart(self.layout, packing))

    def scaled(self, number: fmpq) -> _Part:
        return self._like(self.packing.polynomial * number)

    def derivative(self, index: int) -> _Part:
        """Differentiate by a variable."""
        name = slot_name(index) if self.layout.algebra.flat else f"@k{index}@"
        return self._like(self.packing.polynomial.derivative(name))

    def by_multiple(self, angle: int) -> _Part:
        """Multiply each term by its multiple of an angle."""
        (polynomial, offset, _), layout = self.packing, self.layout
        place = layout.width - len(layout.angles) + angle
        raised = polynomial.derivative(place) * layout.context.gen(place)
        return self._like(raised - polynomial * offset)

    def __bool__(self) -> bool:
        return True

    def __len__(self) -> int:
        return len(self.data)

    def __getitem__(self, key: int) -> Scalar:
        return self.data[key]

    def __or__(self, other: _Part) -> _Part:
        return {**self.data, **other}

    def __ror__(self, other: _Part) -> _Part:
        return {**other, **self.data}

    def __iter__(self) -> Iterator[int]:
        return iter(self.data)

    def items(self) -> ItemsView[int, Scalar]:
        return self.data.items()

    def values(self) -> ValuesView[Scalar]:
        return self.data.values()


def packed_dots(
    algebra: Keys,
    rows: Mapping[int, Sequence[tuple[_Part, _Part]]],
    owners: Iterable[dict[int, _Part]] = (),
) -> dict[int, _Part] | None:
    """Return Σ a·b for each row; None where the loop over keys is quicker, or the only way.

    Factors that are values in `owners` are replaced there by equal parts that stay packed.
    """
    if type(algebra.domain) is not Field:
        return None
    rows = {name: [(a, b) for a, b in row if a and b] for name, row in rows.items()}
    parts = {id(part): part for row in rows.values() for pair in row for part in pair}
    keys = {k: _keys(part) for k, part in parts.items()}
    pairs = sum(keys[id(a)] * keys[id(b)] for row in rows.values() for a, b in row)
    unread = sum(len(p.packing.polynomial) for p in parts.values() if is_unread(p))
    if pairs < _FEW_PAIRS and not unread:
        return None
    layout = algebra.layout
    if (
        layout is None
        or layout.algebra is not algebra
        or layout.source is not algebra.field.context
    ):
        layout = algebra.layout = Layout(algebra)
    held = {k: layout.held(part) for k, part in parts.items()}
    loose = [value for k, part in parts.items() if not held[k] for value in part.values()]
    terms = sum(value.size for value in loose)
    most = min(_SHORT * len(loose), pairs // _PAIRS_A_TERM + unread)
    if terms > most or any(value.denominator for value in loose):
        return None
    packed = {k: held[k] or layout.pack(part) for k, part in parts.items()}
    for owner in owners:
        for name, part in owner.items():
            if id(part) in parts and not held[id(part)]:
                owner[name] = cast("_Part", PackedPart(layout, packed[id(part)], part))
    return {
        name: layout.dot([(packed[id(a)], packed[id(b)]) for a, b in row]) if row else {}
        for name, row in rows.items()
    }


def packed_dot(algebra: Keys, pairs: Sequence[tuple[_Part, _Part]]) -> dict[int, _Part] | None:
    """Return `packed_dots` of one row, named 0. A short row is turned down at once."""
    is_short = sum([_keys(a) * _keys(b) for a, b in pairs]) < _FEW_PAIRS
    if is_short and not any(is_unread(a) or is_unread(b) for a, b in pairs):
        return None
    return packed_dots(algebra, {0: pairs})


def _keys(part: Mapping[int, Scalar]) -> int:
    return part.packing.keys if type(part) is PackedPart else len(part)


def is_unread(part: Mapping[int, Scalar]) -> TypeGuard[PackedPart]:
    """Whether to read its terms would cost a conversion."""
    return type(part) is PackedPart and "data" not in vars(part)


def is_packed(part: Mapping[int, Scalar]) -> bool:
    return type(part) is PackedPart
