"""Random values of parameters that obey inequalities."""

import math
from collections.abc import Collection, Iterator, Sequence
from random import Random

from dulac.cas_backend.balls.formulas import ONE, Node, derivative, evaluate, names_in
from dulac.cas_backend.balls.jets import coefficient
from dulac.cas_backend.balls.numbers import Ball, ball, precision, sign

_SWEEPS = 150
"""A sweep about halves the distance to a thin region, so this exhausts the digits of a float."""
_HALVINGS = 30
"""A step that does not help at a billionth of its length is at a local maximum of the margin."""
_STARTS = 12
"""For each point. The relaxation is local, so later starts are spread ever more widely."""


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
            if not k:  # the inequalities may well contradict each other
                return


class _Condition:
    def __init__(self, formula: Node) -> None:
        self.formula = formula
        self.slopes = {n: derivative(formula, {n: ONE}.get) for n in sorted(names_in([formula]))}

    def margin(self, point: dict[str, Ball]) -> Ball:
        return coefficient(evaluate([self.formula], point)[0], 0)

    def approach(self, point: dict[str, Ball], overshoot: float) -> bool:
        """Step across the tangent plane, or as far towards it as helps. Tell whether any did."""
        margin, slopes = self.margin(point), evaluate([*self.slopes.values()], point)
        start = {name: complex(point[name]) for name in self.slopes}
        # Distances are relative, since parameters may differ by orders of magnitude.
        sizes = [abs(value) for value in start.values()]
        gradient = [complex(coefficient(d, 0)).real * s for d, s in zip(slopes, sizes, strict=True)]
        length = math.hypot(*gradient)
        if sign(margin) is None or not 0 < length < math.inf:
            return False
        for halving in range(_HALVINGS):
            step = -complex(margin).real / length * overshoot / 2**halving
            for name, slope, size in zip(start, gradient, sizes, strict=True):
                point[name] = ball(start[name] + step * size * slope / length)
            if sign(self.margin(point) - margin) == 1:
                return True
        return False


def _relax(point: dict[str, Ball], conditions: Sequence[_Condition], random: Random) -> bool:
    """Agmon and Motzkin's relaxation: mend one inequality after another, until all hold."""
    for _ in range(_SWEEPS):
        failing = (c for c in conditions if sign(c.margin(point)) != 1)
        # The method converges for overshoots between 1 and 2; random ones avoid cycles.
        helped = [condition.approach(point, random.uniform(1.3, 1.9)) for condition in failing]
        if not helped or not all(helped):
            return not helped
    return False
