"""Random values of parameters that obey inequalities."""

from collections.abc import Collection, Iterator, Sequence
from random import Random

from dulac.cas_backend.balls.formulas import Node, evaluate, names_in
from dulac.cas_backend.balls.jets import coefficient
from dulac.cas_backend.balls.numbers import Ball, ball, precision, sign

_REPAIRS = 60
"""For each inequality, before a start is given up."""
_STARTS = 4
_BISECTIONS = 60
"""Exhausts the digits of a float."""


def sample_points(
    names: Collection[str],
    count: int,
    positive: Sequence[Node] = (),
    complex_names: Collection[str] = (),
) -> Iterator[dict[str, Ball]]:
    """Yield up to `count` points where all of `positive` are, always the same ones.

    The values are floats, and so exact. The first point is positive and the second negative, as
    far as the inequalities allow; later ones have mixed signs, in opposite pairs.
    """
    random = Random(0)
    conditions = [(node, sorted(names_in([node]))) for node in positive]
    ordered = sorted({*names, *names_in(positive)})
    signs = dict.fromkeys(ordered, 1)
    for k in range(count):
        if k:
            signs = {n: -s if k % 2 else random.choice((-1, 1)) for n, s in signs.items()}
        for _ in range(_STARTS):
            # Sizes lie on both sides of 1, where many functions have a branch point.
            point = {n: ball(s * 3 ** random.uniform(-1, 1)) for n, s in signs.items()}
            for name in (name for name in ordered if name in complex_names):
                point[name] = ball(complex(complex(point[name]).real, random.uniform(-2, 2)))
            with precision():
                found = _repair(point, conditions, random)
            if found:
                yield point
                break
        else:
            return


def _holds(condition: Node, point: dict[str, Ball]) -> bool:
    return sign(coefficient(evaluate([condition], point)[0], 0)) == 1


def _repair(
    point: dict[str, Ball], conditions: Sequence[tuple[Node, list[str]]], random: Random
) -> bool:
    """Move one name at a time until every inequality holds."""
    for condition, names in conditions:
        for attempt in range(_REPAIRS if names else 0):
            if _holds(condition, point):
                break
            name = random.choice(names)
            others = [c for c, held in conditions if name in held and _holds(c, point)]
            # The range widens by degrees, so that values stay moderate where they can.
            size = (3 * 1.7**attempt) ** random.uniform(-1, 1)
            _move(point, name, random.choice((-size, size)), condition, others)
    return all(_holds(condition, point) for condition, _ in conditions)


def _move(
    point: dict[str, Ball], name: str, target: float, condition: Node, others: Sequence[Node]
) -> None:
    """Go towards a value where `condition` holds, and stop where `others` still do."""
    start = point[name]
    near, far, value = complex(start).real, target, target
    for _ in range(_BISECTIONS):
        point[name] = ball(value)
        if not _holds(condition, point):
            if value == target:
                break
            near = value
        elif all(_holds(other, point) for other in others):
            return
        else:
            far = value
        value = (near + far) / 2
    # The others are in the way: go as far as they allow, which leaves room for the next name.
    point[name] = ball(near)
    if not all(_holds(other, point) for other in others):
        point[name] = start
