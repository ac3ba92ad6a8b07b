"""Choosing the solutions of a family so that they are independent as printed, and cutting them.

Constants here are series in ε. Terms are ordered by size: by the power of ε, then that of t, then
by decreasing power of log t, then by entry.
"""

from collections.abc import Collection, Sequence
from itertools import pairwise
from math import ceil
from typing import NamedTuple

from dulac.algorithms.formal.precision import Attempt
from dulac.cas_backend.fractional.laurent import EXACT, Laurent, PrecisionLost
from dulac.cas_backend.fractional.puiseux import Puiseux
from dulac.cas_backend.numbers.fractions import Scalar

Column = list[Puiseux]


class Place(NamedTuple):
    level: int
    power: int
    minus_logs: int
    entry: int


def lead(column: Column, among: Collection[int] | None = None) -> Place | None:
    """Return the place of the largest term that shows in some entries, if any does."""
    starts = {
        i: next((k, series.low) for k, series in entry.levels.items() if series)
        for i, entry in enumerate(column)
        if entry and (among is None or i in among)
    }
    if not starts:
        return None
    level, power = lowest = min(starts.values())
    firsts = (i for i, start in starts.items() if start == lowest)
    return min(Place(level, power, -column[i].levels[level].first_term()[1], i) for i in firsts)


def _at(column: Column, place: Place) -> Scalar | None:
    entry = column[place.entry]
    if place.level >= entry.order or place.power >= entry.level(place.level).order:
        return None
    return entry.level(place.level).coefficient(place.power, -place.minus_logs)


def _cancel(column: Column, place: Place, other: Column, own: Place) -> Column:
    """Subtract the multiple of `other` whose term at `own` takes away the one at `place`."""
    value, pivot = _at(column, place), _at(other, own)
    if not value or not pivot:
        return column
    factor, levels = -value / pivot, place.level - own.level
    return [a + b.scaled(factor).shifted(levels) for a, b in zip(column, other, strict=True)]


def echelon(columns: Sequence[Column]) -> list[tuple[Place, Column]]:
    """Combine columns until their leading monomials differ. Leave out what shows nothing."""
    found: dict[tuple[int, ...], tuple[Place, Column]] = {}
    for column in columns:
        end = min(entry.low for entry in column) + 2 * column[0].ring.depth
        while (place := lead(column)) and place[1:] in found and place.level < end:
            own, other = found[place[1:]]
            column = _cancel(column, place, other, own)
        if place and place[1:] not in found:
            found[place[1:]] = place, column
    return list(found.values())


def _with_distinct_anchors(
    independent: Sequence[tuple[Place, Column]], primary: Collection[int]
) -> list[tuple[Place, Place, Column]]:
    """Combine columns until their anchors differ too. Return anchor, leading place and column.

    Of two with one anchor, the smaller is subtracted from the larger, whose leading term stays.
    """
    found: dict[tuple[int, ...], tuple[Place, Place, Column]] = {}
    for first, column in independent:
        while (anchor := lead(column, primary) or first)[1:] in found:
            own, leading, other = found[anchor[1:]]
            if leading._replace(level=leading.level + anchor.level - own.level) < first:
                found[anchor[1:]] = anchor, first, column
                anchor, first, column, own, other = own, leading, other, anchor, column
            column = _cancel(column, anchor, other, own)
            if not lead(column, primary) or anchor.level > first.level + 2 * column[0].ring.depth:
                raise PrecisionLost(terms=1, orders=1, what="a solution")
        found[anchor[1:]] = anchor, first, column
    return list(found.values())


def normal_basis(columns: Sequence[Column], primary: Collection[int], order: int) -> list[Column]:
    """Return the basis that a person would write down.

    A solution's anchor is its largest term in the `primary` entries. It is made 1·ε⁰·tᵖ·logˡ t,
    and its monomial is cleared from all solutions, its own later terms included, wherever that
    term is known and their leading terms stay.
    """
    independent = echelon(columns)
    if len(independent) < len(columns):
        raise PrecisionLost(terms=1, orders=1, what="a solution")
    rows = []
    for anchor, first, column in _with_distinct_anchors(independent, primary):
        scale = (_at(column, anchor) or column[0].ring.field.one).inverse()
        column = [entry.scaled(scale).shifted(-anchor.level) for entry in column]
        rows.append(
            (anchor._replace(level=0), first._replace(level=first.level - anchor.level), column)
        )
    rows.sort(key=lambda row: row[0])
    basis = []
    for anchor, first, column in sorted(rows, key=lambda row: (-row[0].minus_logs, row[0])):
        for level in range(2 * column[0].ring.depth):
            others = (other for *_, other in rows)
            if not any(_reaches(other, level, column, order) for other in others):
                break
            for own, leading, other in rows:
                place = own._replace(level=level)
                if place > anchor and leading._replace(level=leading.level + level) > first:
                    column = _cancel(column, place, other, own)
        basis.append(column)
    return basis


def is_canonical(basis: Sequence[Column], primary: Collection[int]) -> bool:
    """Tell whether a `normal_basis` without ε is the same from whatever columns it was made.

    It is if anchors and leading terms come in one order, since every anchor is then cleared.
    """
    if not all(entry for column in basis for entry in column):
        return False
    rows = sorted((lead(column, primary), lead(column)) for column in basis)
    return all(a and b and a < b for (_, a), (_, b) in pairwise(rows))


def _reaches(other: Column, level: int, column: Column, order: int) -> bool:
    """Tell whether ε^level times one solution has terms among those promised of another."""
    promise = order * column[0].ring.small_root
    starts = (next((k for k, c in a.levels.items() if c), a.order) for a in column)
    return any(
        b and level + b.low < start + promise for start, b in zip(starts, other, strict=True)
    )


def starts_visibly(entry: Puiseux) -> bool:
    """Tell whether an entry's lowest power of ε is known, or that it has none."""
    return entry.is_zero or bool(entry.levels.get(entry.low))


def without_empty_start(entry: Puiseux, attempt: Attempt, reference: int) -> Puiseux:
    """Drop the levels before the first that shows a term."""
    empty = []
    for k, level in entry.levels.items():
        if level:
            break
        attempt.presume_zero(level, reference)
        empty.append(k)
    return entry.without(empty)


def promised(entry: Puiseux, order: int | None, terms: int) -> Puiseux:
    """Cut an entry to `order` powers of ε from its lowest, each with `terms` powers of t.

    These count from the lowest power of t at that or an earlier power of ε. The result carries
    its O(·) terms; an entry that has fewer raises `PrecisionLost`.
    """
    ring = entry.ring
    if entry.is_zero:
        return entry
    end = entry.low + (1 if order is None else order * ring.small_root)
    levels: dict[int, Laurent] = {}
    stop, lack = EXACT, 0
    for k in range(entry.low, min(end, entry.order)):
        level = entry.level(k)
        stop = min(stop, level.low + terms * ring.root)
        lack = max(lack, stop - level.order)
        levels[k] = level + ring.unknown(stop)
    if lack or end > entry.order:
        orders = max(0, ceil((end - entry.order) / ring.small_root))
        raise PrecisionLost(terms=ceil(lack / ring.root), orders=orders)
    return Puiseux(ring, levels, EXACT if order is None else end)
