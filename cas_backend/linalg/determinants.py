"""Characteristic polynomials and determinants without a division, over any commutative ring."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol, Self, TypeVar


class _Entry(Protocol):
    def __bool__(self) -> bool: ...
    def __neg__(self) -> Self: ...


R = TypeVar("R", bound=_Entry)


class Ring(Protocol[R]):
    """The part of a `Domain` that needs no inverses. An element is false only if it is zero."""

    zero: R
    one: R

    def dot(self, pairs: Iterable[tuple[R, R]], /) -> R: ...


Step = dict[int, list[tuple[int, int]]]
"""For each set of columns, as bits, the sets one row earlier and the column that is added."""

_MOST_MINORS = 300
"""With more in one row, Berkowitz's method is quicker at any size that is within reach."""


def characteristic_coefficients(ring: Ring[R], rows: Sequence[Mapping[int, R]]) -> list[R]:
    """Return the coefficients of det(s − A), lowest first, given the sparse rows of A."""
    most = min(len(rows) ** 2 // 8, _MOST_MINORS)
    return by_minors(ring, rows, most) or by_berkowitz(ring, rows)


def determinant(ring: Ring[R], rows: Sequence[Mapping[int, R]]) -> R:
    constant = characteristic_coefficients(ring, rows)[0]
    return -constant if len(rows) % 2 else constant


def by_berkowitz(ring: Ring[R], rows: Sequence[Mapping[int, R]]) -> list[R]:
    """Extend the polynomial of the leading k × k block by one row and column at a time."""
    descending = [ring.one]
    for k, own in enumerate(rows):
        vector = [row.get(k, ring.zero) for row in rows[:k]]
        column = [ring.one, -own.get(k, ring.zero)]
        for _ in range(k if any(j < k for j in own) else 0):
            *vector, last = (
                ring.dot((x, vector[j]) for j, x in row.items() if j < k) for row in rows[: k + 1]
            )
            column.append(-last)
        descending = [
            ring.dot((c, descending[i - j]) for j, c in enumerate(column) if 0 <= i - j <= k)
            for i in range(k + 2)
        ]
    return descending[::-1]


def by_minors(ring: Ring[R], rows: Sequence[Mapping[int, R]], most: int) -> list[R] | None:
    """Expand in minors; None if some row would need more than `most` of them.

    The first k rows of s − A take k columns. In a band, few such sets can still be completed, so
    the work grows with the square of the size, and each step multiplies by single entries only.
    """
    rows = _narrowed(ring, rows)
    if (steps := _plan(rows, most)) is None:
        return None
    minors = {0: [ring.one]}
    for i, step in enumerate(steps):
        earlier, minors = minors, {}
        for taken, ways in step.items():
            sums: list[list[tuple[R, R]]] = [[] for _ in range(i + 2)]
            for before, j in ways:
                is_odd = (before >> j).bit_count() % 2
                sign, entry = (-ring.one, rows[i][j]) if is_odd else (ring.one, -rows[i][j])
                for power, coefficient in enumerate(earlier[before]):
                    sums[power].append((entry, coefficient))
                    if j == i:
                        sums[power + 1].append((sign, coefficient))
            minors[taken] = [*map(ring.dot, sums)]
    (coefficients,) = minors.values()
    return coefficients


def _narrowed(ring: Ring[R], rows: Sequence[Mapping[int, R]]) -> list[dict[int, R]]:
    """Number the unknowns breadth first, which keeps neighbours close, and fill the diagonal."""
    linked = [set(row) for row in rows]
    for i, row in enumerate(rows):
        for j in row:
            linked[j].add(i)
    order: list[int] = []
    for start in sorted(range(len(rows)), key=lambda k: len(linked[k])):
        reached = [] if start in order else [start]
        for k in reached:
            reached += sorted(linked[k].difference(reached))
        order += reached
    place = {k: new for new, k in enumerate(order)}
    return [{place[k]: ring.zero} | {place[j]: x for j, x in rows[k].items()} for k in order]


def _plan(rows: Sequence[Mapping[int, object]], most: int) -> list[Step] | None:
    last = {j: i for i, row in enumerate(rows) for j in row}
    steps: list[Step] = [{0: []}]
    for i, row in enumerate(rows):
        due = sum(1 << j for j in row if last[j] == i)  # no later row could take these
        step: Step = {}
        for before in steps[-1]:
            for j in row:
                taken = before | 1 << j
                if taken != before and taken & due == due:
                    step.setdefault(taken, []).append((before, j))
        if len(step) > most:
            return None
        steps.append(step)
    return steps[1:]
