"""Random values of parameters that obey inequalities."""

import math
from collections.abc import Collection, Iterator, Sequence
from random import Random

from dulac.cas_backend.balls.formulas import ONE, Node, derivative, evaluate, names_in
from dulac.cas_backend.balls.jets import coefficient
from dulac.cas_backend.balls.numbers import Ball, ball, precision, sign

_SWEEPS = 150
"""A sweep about halves the distance to a thin region, so this exhausts the digits of a float."""
_STARTS = 12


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
    conditions = [_Condition(formula) for formula in positive]
    ordered = sorted({*names, *names_in(positive)})
    signs = dict.fromkeys(ordered, 1)
    for k in range(count):
        if k:
            signs = {n: -s if k % 2 else random.choice((-1, 1)) for n, s in signs.items()}
        for start in range(_STARTS):
            # Sizes lie on both sides of 1, where many functions have a branch point.
            point = {n: ball(s * 3 ** random.uniform(-1, 1)) for n, s in signs.items()}
            for name in sorted(names_in(positive)) if start else ():
                point[name] = ball(random.choice((-1, 1)) * (3 + start) ** random.uniform(-1, 1))
            for name in (name for name in ordered if name in complex_names):
                point[name] = ball(complex(complex(point[name]).real, random.uniform(-2, 2)))
            with precision():
                found = _relax(point, conditions, random)
            if found:
                yield point
                break
        else:
            return


class _Condition:
    def __init__(self, formula: Node) -> None:
        self.formula = formula
        self.slopes = {n: derivative(formula, {n: ONE}.get) for n in sorted(names_in([formula]))}


def _relax(point: dict[str, Ball], conditions: Sequence[_Condition], random: Random) -> bool:
    """Agmon and Motzkin's relaxation: step across the tangent plane of what fails."""
    for _ in range(_SWEEPS):
        moved = False
        for condition in conditions:
            margin = coefficient(evaluate([condition.formula], point)[0], 0)
            if sign(margin) == 1:
                continue
            slopes = evaluate([*condition.slopes.values()], point)
            gradient = [complex(coefficient(slope, 0)).real for slope in slopes]
            length = math.hypot(*gradient)
            if sign(margin) is None or not 0 < length < math.inf:
                return False
            step = -complex(margin).real / length * random.uniform(1.3, 1.9)
            for name, slope in zip(condition.slopes, gradient, strict=True):
                point[name] = ball(complex(point[name]) + step * slope / length)
            moved = True
        if not moved:
            return True
    return False
