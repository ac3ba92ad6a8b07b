"""Characteristic polynomials and determinants without a division, over any commutative ring.

No entry is tested for zero, so truncated series may be entries: a row leaves out exact zeros only.
"""

from collections.abc import Mapping, Sequence
from math import inf

from dulac.cas_backend.linalg.graphs import reachable
from dulac.cas_backend.linalg.rings import R, Ring

Step = dict[int, list[tuple[int, int]]]
"""For each set of columns, as bits, the sets one row earlier and the column that is added."""

_MOST_MINORS = 300
"""With more in one row, Berkowitz's method is quicker at any size that is within reach."""


def characteristic_coefficients(ring: Ring[R], rows: Sequence[Mapping[int, R]]) -> list[R]:
    """Return the coefficients of det(s − A), lowest first, given the sparse rows of A."""
    most = min(len(rows) ** 2 // 8, _MOST_MINORS)
    return by_minors(ring, rows, most) or by_berkowitz(ring, rows)


def determinant(ring: Ring[R], rows: Sequence[Mapping[int, R]]) -> R:
    """Expand in minors, each formed once. For n dense rows there are 2ⁿ."""
    minors = {0: ring.one}
    for row, step in zip(rows, _plan(rows, inf) or (), strict=True):
        minors = {
            taken: ring.dot(
                (-row[j] if _is_odd(before, j) else row[j], minors[before]) for before, j in ways
            )
            for taken, ways in step.items()
        }
    return next(iter(minors.values()), ring.zero)


def inverse_as_fraction(ring: Ring[R], rows: Sequence[Mapping[int, R]]) -> tuple[list[list[R]], R]:
    """Return B and d = ±det A with A·B = d, by the theorem of Cayley and Hamilton."""
    constant, *coefficients, _ = characteristic_coefficients(ring, rows)
    places = range(len(rows))
    total = [[ring.one if i == j else ring.zero for j in places] for i in places]
    for c in reversed(coefficients):
        total = [
            [
                ring.dot([*((x, total[k][j]) for k, x in row.items()), *[(c, ring.one)] * (i == j)])
                for j in places
            ]
            for i, row in enumerate(rows)
        ]
    return total, -constant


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
                x = rows[i][j]
                sign, entry = (-ring.one, x) if _is_odd(before, j) else (ring.one, -x)
                for power, coefficient in enumerate(earlier[before]):
                    sums[power].append((entry, coefficient))
                    if j == i:
                        sums[power + 1].append((sign, coefficient))
            minors[taken] = [*map(ring.dot, sums)]
    (coefficients,) = minors.values()
    return coefficients


def _is_odd(taken: int, column: int) -> bool:
    """Tell whether an odd number of the columns already taken lie beyond a new one."""
    return bool((taken >> column).bit_count() % 2)


def _narrowed(ring: Ring[R], rows: Sequence[Mapping[int, R]]) -> list[dict[int, R]]:
    """Number the unknowns breadth first, which keeps neighbours close, and fill the diagonal."""
    linked = [set(row) for row in rows]
    for i, row in enumerate(rows):
        for j in row:
            linked[j].add(i)
    order: list[int] = []
    for start in sorted(range(len(rows)), key=lambda k: len(linked[k])):
        if start not in order:
            order += reachable([start], lambda k: sorted(linked[k]))
    place = {k: new for new, k in enumerate(order)}
    return [{place[k]: ring.zero} | {place[j]: x for j, x in rows[k].items()} for k in order]


def _plan(rows: Sequence[Mapping[int, object]], most: float) -> list[Step] | None:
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
