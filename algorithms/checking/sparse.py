"""Solutions of sparse linear systems that have few nonzero entries.

The sparsest solution is hard to find in general. Here the system is split into independent blocks;
in each, elimination prefers the earlier columns, and then steps along the kernel remove entries
for as long as they can. That finds a solution with one entry wherever there is one.
"""

from collections import Counter
from collections.abc import Collection, Hashable, Iterator, Mapping
from typing import TypeVar

from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.matrix import row_reduce

Row = TypeVar("Row", bound=Hashable)
Column = TypeVar("Column", bound=Hashable)


def sparsest(
    images: Mapping[Column, Mapping[Row, Scalar]],
    target: Mapping[Row, Scalar],
    free: Collection[Column] = (),
) -> tuple[dict[Column, Scalar], dict[Row, Scalar]]:
    """Combine the images into the target. Return the weights, and the blocks that cannot be met.

    The weights of `free` columns do not count. Those of the solution's denominators that are
    literal are recorded.

    >>> from dulac.cas_backend.numbers.field import Field
    >>> one = Field().one
    >>> images = {"a": {0: one}, "b": {1: one}, "c": {0: one, 1: one}}
    >>> sparsest(images, {0: 2 * one, 1: 2 * one, 2: one})
    ({'c': 2}, {2: 1})
    """
    weights: dict[Column, Scalar] = {}
    unmet: dict[Row, Scalar] = {}
    for rows, columns in _blocks(images, target):
        columns.sort(key=lambda column: column not in free)
        wanted = {row: target[row] for row in rows if row in target}
        field = next(iter(wanted.values())).field
        with field.unrecorded():
            found = _solve_block(rows, {c: images[c] for c in columns}, wanted, free)
        if found is None:
            unmet |= wanted
        else:
            weights |= found
    for weight in weights.values():
        weight.field.record(weight.denominator)
    return weights, unmet


def are_independent(images: Mapping[Column, Mapping[Row, Scalar]]) -> bool:
    """Whether no combination of the images vanishes."""
    entries = {row: value for image in images.values() for row, value in image.items()}
    rank = 0
    for rows, columns in _blocks(images, entries):
        zero = entries[rows[0]].field.zero
        rank += len(row_reduce([[images[c].get(row, zero) for c in columns] for row in rows])[1])
    return rank == len(images)


def _blocks(
    images: Mapping[Column, Mapping[Row, Scalar]], seeds: Collection[Row]
) -> Iterator[tuple[list[Row], list[Column]]]:
    """Yield the rows that are linked to some seed, with their columns in the given order."""
    holders: dict[Row, list[Column]] = {}
    for column, image in images.items():
        for row in image:
            holders.setdefault(row, []).append(column)
    places = {column: k for k, column in enumerate(images)}
    seen: set[Row] = set()
    for seed in seeds:
        if seed in seen:
            continue
        seen.add(seed)
        rows, columns = [seed], set[Column]()
        for row in rows:
            for column in holders.get(row, ()):
                if column not in columns:
                    columns.add(column)
                    fresh = [other for other in images[column] if other not in seen]
                    seen.update(fresh)
                    rows += fresh
        yield rows, sorted(columns, key=places.__getitem__)


def _solve_block(
    rows: list[Row],
    images: Mapping[Column, Mapping[Row, Scalar]],
    target: Mapping[Row, Scalar],
    free: Collection[Column],
) -> dict[Column, Scalar] | None:
    first = next(iter(target))
    columns, zero = list(images), target[first].field.zero
    for column, image in images.items() if columns and columns[0] not in free else ():
        if image.keys() == target.keys():
            weight = target[first] / image[first]
            if all(image[row] * weight == value for row, value in target.items()):
                return {column: weight}
    sides = [*images.values(), target]
    reduced, pivots = row_reduce([[side.get(row, zero) for side in sides] for row in rows])
    if pivots[-1] == len(columns):
        return None
    solution = {columns[k]: row[-1] for k, row in zip(pivots, reduced, strict=True) if row[-1]}
    kernel = [
        {column: zero + 1}
        | {columns[p]: -r[k] for p, r in zip(pivots, reduced, strict=True) if r[k]}
        for k, column in enumerate(columns)
        if k not in pivots and column not in free
    ]
    return _thinned(solution, kernel, free)


def _thinned(
    solution: dict[Column, Scalar], kernel: list[dict[Column, Scalar]], free: Collection[Column]
) -> dict[Column, Scalar]:
    """Step along the kernel, as long as a step removes more entries than it brings."""
    while True:
        best: tuple[int, Scalar, dict[Column, Scalar]] | None = None
        for direction in kernel:
            counted = [column for column in direction if column not in free]
            shared = [column for column in counted if column in solution]
            if 2 * len(shared) > len(counted):
                ratios = Counter(solution[column] / direction[column] for column in shared)
                step, removed = ratios.most_common(1)[0]
                gain = removed - (len(counted) - len(shared))
                if gain > (best[0] if best else 0):
                    best = gain, step, direction
        if best is None:
            return solution
        _, step, direction = best
        moved = {c: solution.get(c, 0) - step * value for c, value in direction.items()}
        solution = {column: value for column, value in (solution | moved).items() if value}
