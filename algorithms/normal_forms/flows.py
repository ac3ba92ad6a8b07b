"""Normalising by one time-one flow after another: the loop of the methods by Lie series.

A *grading* says which terms each step removes: those of one degree, or those of one level. Step
s changes no degree below s + 1, and no degree depends on higher ones. So a stage that was saved
for one order serves for every lower order, and gives the lower degrees of every higher one.
"""

import re
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from dulac.algorithms.checkpoint import SavedParts, announce_resumption
from dulac.algorithms.invariance import Progress
from dulac.algorithms.lie import Element, derivative_along, field_bracket, lie_grades
from dulac.algorithms.local_system import LocalSystem
from dulac.algorithms.normal_forms.homological import TriangularSolver
from dulac.cas_backend.numbers import matrix as matrices
from dulac.cas_backend.poisson.composition import back_substitute
from dulac.cas_backend.poisson.parts import Part, PartAlgebra
from dulac.cas_backend.poisson.portable import record_divisors, watching_divisors

_NAME = re.compile(r"step-(\d+)-order-(\d+)")
_QUICK_SAVE = 0.02
_WORK_PER_SAVE = 4
"""A save that takes more than `_QUICK_SAVE` seconds waits for this many times as much work."""


@dataclass(frozen=True)
class Stage:
    """The vector field, and the map that leads to it, after some steps. Keys are degrees from 1."""

    steps: int
    field: Mapping[int, Element]
    mapping: Mapping[int, Element]
    divisors: Mapping[int, Sequence[Part]]
    """What was divided by, as `watching_divisors` gives it."""

    @property
    def order(self) -> int:
        return len(self.field)

    @property
    def is_final(self) -> bool:
        return self.steps >= self.order - 1

    def rows(self) -> Iterator[Sequence[Part]]:
        for degree in range(1, self.order + 1):
            yield from (self.field[degree], self.mapping[degree], self.divisors[degree])

    @classmethod
    def from_rows(cls, steps: int, rows: Sequence[Sequence[Part]]) -> "Stage":
        return cls(steps, *(dict(enumerate(rows[k::3], 1)) for k in range(3)))


class Grading(Protocol):
    """Which terms each step removes."""

    algebra: PartAlgebra
    """That of the field and of the map."""

    def generator(self, step: int, degree: int, field: Element) -> tuple[Element, Element]:
        """Return one degree of a generator, as it acts on the field and as it acts on the map."""


def linear_step(system: LocalSystem, solver: TriangularSolver) -> Stage:
    """Return the system's Taylor series, in the coordinates of the solver's linear step."""
    algebra, upper = system.ring.algebra, solver.tangent
    units = system.as_parts(matrices.identity(system.ring.field, len(upper)))
    columns = [back_substitute(algebra, upper, unit) for unit in units]
    system = system.changed(upper, [list(row) for row in zip(*columns, strict=True)])
    field = dict(enumerate([solver.first[1], *system.nonlinear_degrees()], 1))
    blank: Element = [{}] * algebra.count
    mapping = dict.fromkeys(field, blank) | {1: solver.first[0]}
    return Stage(0, field, mapping, dict.fromkeys(field, ()))


class SavedStages:
    """The stages in a checkpoint, for whatever orders they were computed."""

    def __init__(self, saved: SavedParts) -> None:
        self.saved = saved
        matches = filter(None, map(_NAME.fullmatch, saved.names()))
        self._listed = {(int(match[1]), int(match[2])) for match in matches}
        self._due = 0.0

    def _load(self, steps: int, order: int, through: int) -> Stage | None:
        rows = self.saved.load(f"step-{steps}-order-{order}", slice(3 * through))
        return Stage.from_rows(steps, rows) if rows else None

    def latest(self, start: Stage) -> Stage:
        """Return the furthest stage that reaches the order of `start`, or else `start`."""
        last = start.order - 1
        usable = [(s, order) for s, order in self._listed if s > start.steps and order > last]
        for steps, order in sorted(usable, key=lambda p: (-min(p[0], last), p[1], p[0])):
            if stage := self._load(steps, order, start.order):
                record_divisors(part for row in stage.divisors.values() for part in row)
                announce_resumption(f"{min(steps, last)} of the {last} steps")
                return stage
        return start

    def lower(self, steps: int, order: int) -> Stage | None:
        """Return the same stage of the highest order below this one that has it."""
        orders = sorted(lower for s, lower in self._listed if s == steps and lower < order)
        return next(filter(None, (self._load(steps, n, n) for n in reversed(orders))), None)

    def save(self, stage: Stage) -> None:
        """Save a stage, unless saving would outweigh the work since the last one."""
        began = time.monotonic()
        if stage.is_final or began >= self._due:
            self.saved.save(f"step-{stage.steps}-order-{stage.order}", stage.rows())
            cost = time.monotonic() - began
            self._due = began + cost * (1 + _WORK_PER_SAVE) if cost > _QUICK_SAVE else 0.0


def compose_flows(
    grading: Grading, stage: Stage, saved: SavedStages, progress: Progress | None = None
) -> Stage:
    """Take the remaining steps."""
    announced = False
    while not stage.is_final:
        lower = saved.lower(stage.steps + 1, stage.order)
        if lower and not announced:
            announce_resumption(f"the degrees through {lower.order}")
            announced = True
        stage = _next_stage(grading, stage, lower)
        saved.save(stage)
        if progress:
            progress(stage.steps + 1, stage.order)
    return stage


def _next_stage(grading: Grading, stage: Stage, lower: Stage | None) -> Stage:
    """Apply one flow. The degrees of `lower` are known already."""
    algebra, step, divisors = grading.algebra, stage.steps + 1, dict(stage.divisors)
    brackets, derivatives = {}, {}
    for degree in range(step + 1, stage.order + 1):
        with watching_divisors(algebra.field) as witness:
            on_field, on_map = grading.generator(step, degree, stage.field[degree])
        if witness:
            divisors[degree] = [*divisors[degree], witness]
        if any(on_field):
            brackets[degree - 1] = field_bracket(algebra, on_field)
            derivatives[degree - 1] = derivative_along(algebra, on_map)
    field, mapping = dict(stage.field), dict(stage.mapping)
    degrees = range((lower.order if lower else step) + 1, stage.order + 1)
    field |= lie_grades(algebra, brackets, stage.field, degrees)
    mapping |= lie_grades(algebra, derivatives, stage.mapping, degrees)
    if lower:
        field |= lower.field
        mapping |= lower.mapping
    return Stage(step, field, mapping, divisors)
