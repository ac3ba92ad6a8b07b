"""The characteristic polynomial of a narrow matrix, such as a chain gives, by expansion in minors.

The first k rows of s − A take k columns. In a band, few such sets can still be completed, so the
work grows with the square of the size, and each step multiplies by single entries only.
"""

from collections.abc import Mapping, Sequence

from dulac.cas_backend.numbers.field import Field, Scalar
from dulac.cas_backend.numbers.polynomial import Polynomial

Rows = Sequence[Mapping[int, Scalar]]
Step = dict[int, list[tuple[int, int]]]
"""For each set of columns, as bits, the sets one row earlier and the column that is added."""


def by_minors(field: Field, rows: Rows, most: int) -> Polynomial | None:
    """Return det(s − A) for sparse rows; None if some row would need more than `most` minors."""
    rows = _narrowed(field, rows)
    if (steps := _plan(rows, most)) is None:
        return None
    minors = {0: [field.one]}
    for i, step in enumerate(steps):
        earlier, minors = minors, {}
        for taken, ways in step.items():
            sums: list[list[tuple[Scalar, Scalar]]] = [[] for _ in range(i + 2)]
            for before, j in ways:
                sign = field(-1 if (before >> j).bit_count() % 2 else 1)
                entry = -sign * rows[i][j]
                for power, coefficient in enumerate(earlier[before]):
                    sums[power].append((entry, coefficient))
                    if j == i:
                        sums[power + 1].append((sign, coefficient))
            minors[taken] = [*map(field.dot, sums)]
    (determinant,) = minors.values()
    return Polynomial(field, determinant)


def _narrowed(field: Field, rows: Rows) -> Rows:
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
    return [{place[k]: field.zero} | {place[j]: x for j, x in rows[k].items()} for k in order]


def _plan(rows: Rows, most: int) -> list[Step] | None:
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
