"""Gaussian elimination: the echelon form, the LU factorisation, and a kernel without fractions."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

from dulac.cas_backend.linalg.graphs import strong_components
from dulac.cas_backend.linalg.rings import D, Ring, T

Key = TypeVar("Key")


def add_multiple(total: dict[Key, T], factor: T, terms: Mapping[Key, T]) -> None:
    """Add factor·terms to a sparse vector in place, dropping the entries that cancel."""
    for key, value in terms.items():
        total[key] = total[key] + factor * value if key in total else factor * value
        if not total[key]:
            del total[key]


class Pivot(NamedTuple, Generic[T]):
    row: int
    column: int
    value: T
    inverse: T


class Elimination(Generic[T]):
    """Rows on their way to triangular form. The caller chooses the pivots."""

    def __init__(self, rows: Iterable[Mapping[int, T]]) -> None:
        self.rows = [{k: x for k, x in row.items() if x} for row in rows]
        """A row that has served as a pivot's is kept without that pivot."""
        self.added: list[dict[int, T]] = [{} for _ in self.rows]
        """For each row, the multiples of other rows that were added to it."""
        self.pivots: list[Pivot[T]] = []
        self.holders: dict[int, set[int]] = {}
        """For each column still to be cleared, the unused rows that have an entry there."""
        for i, row in enumerate(self.rows):
            for k in row:
                self.holders.setdefault(k, set()).add(i)

    def clear(self, chosen: int, column: int) -> None:
        """Clear a column in all the unused rows, by a multiple of the chosen one."""
        source = self.rows[chosen]
        value = source.pop(column)
        inverse = value.inverse()
        self.pivots.append(Pivot(chosen, column, value, inverse))
        for k in source:
            self.holders[k].discard(chosen)
        for i in self.holders.pop(column) - {chosen}:
            row = self.rows[i]
            weight = self.added[i][chosen] = -row.pop(column) * inverse
            add_multiple(row, weight, source)
            for k in source:
                (self.holders[k].add if k in row else self.holders[k].discard)(i)


def echelon_form(domain: Ring[T], rows: Iterable[Mapping[int, T]]) -> dict[int, dict[int, T]]:
    """Return the rows of the reduced echelon form, each under its pivot's column, in order."""
    work = Elimination(rows)
    for column in sorted(work.holders):
        costs = [(work.rows[i][column].size, len(work.rows[i]), i) for i in work.holders[column]]
        if costs:
            work.clear(min(costs)[-1], column)
    reduced: dict[int, dict[int, T]] = {}
    for pivot in reversed(work.pivots):
        row = {k: x * pivot.inverse for k, x in work.rows[pivot.row].items()}
        for later in [k for k in row if k in reduced]:
            add_multiple(row, -row[later], reduced[later])
        reduced[pivot.column] = row | {pivot.column: domain.one}
    return dict(reversed(reduced.items()))


class Factorisation(Generic[T]):
    """An invertible square matrix as L·U."""

    def __init__(self, domain: Ring[T], work: Elimination[T], blocks: list[list[int]]) -> None:
        self._domain, self._work = domain, work
        values = {pivot.column: pivot.value for pivot in work.pivots}
        self.pivots = [[values[k] for k in block] for block in blocks]
        """Those of each diagonal block. Their product is its determinant, up to the sign."""

    def solve(self, right: Sequence[T]) -> list[T]:
        """Return matrix⁻¹·right."""
        domain, work = self._domain, self._work
        right, found = list(right), [domain.zero] * len(right)
        for i, *_ in work.pivots:
            if work.added[i]:
                right[i] += domain.dot((x, right[j]) for j, x in work.added[i].items())
        for i, column, _, inverse in reversed(work.pivots):
            if value := right[i] - domain.dot((x, found[k]) for k, x in work.rows[i].items()):
                found[column] = value * inverse
        return found


def factorise(domain: Ring[T], rows: Sequence[Mapping[int, T]]) -> Factorisation[T] | None:
    """Pivot within the diagonal blocks, so as to cause little fill. None if it is singular."""
    work = Elimination(rows)
    if len(work.holders) < len(rows):
        return None
    blocks = strong_components(dict(enumerate(work.rows)))
    block_of = {k: number for number, block in enumerate(blocks) for k in block}
    while work.holders:
        column = min(work.holders, key=lambda k: (len(work.holders[k]), k))
        candidates = [i for i in work.holders[column] if block_of[i] == block_of[column]]
        if not candidates:
            return None
        costs = ((len(work.rows[i]), work.rows[i][column].size, i) for i in candidates)
        work.clear(min(costs)[-1], column)
    order = {pivot.column: place for place, pivot in enumerate(work.pivots)}
    return Factorisation(domain, work, [sorted(block, key=order.__getitem__) for block in blocks])


def fraction_free_kernel(
    ring: Ring[D], matrix: Sequence[Sequence[D]], cost: Callable[[D], Any]
) -> list[list[D]]:
    """Return a basis of the kernel by Bareiss's elimination, in which every division is exact.

    An entry that is false is never a pivot, but is still computed with: a truncated series that
    shows no term need not be zero. Of the others, that of the least `cost` is chosen.
    """
    rows, previous, columns = list(matrix), ring.one, range(len(matrix[0]))
    pivots: dict[int, int] = {}
    while True:
        free = [j for j in columns if j not in pivots]
        unused = (i for i in range(len(rows)) if i not in pivots.values())
        candidates = [(i, j) for i in unused for j in free if rows[i][j]]
        if not candidates:
            break
        i, j = min(candidates, key=lambda at: cost(rows[at[0]][at[1]]))
        pivot, top = rows[i][j], rows[i]
        for k, row in enumerate(rows):
            if k != i:
                pairs = zip(row, top, strict=True)
                rows[k] = [ring.dot([(pivot, a), (-row[j], b)]) / previous for a, b in pairs]
        pivots[j], previous = i, pivot
    vectors = ({j: -rows[i][f] for j, i in pivots.items()} | {f: previous} for f in free)
    return [[vector.get(j, ring.zero) for j in columns] for vector in vectors]
