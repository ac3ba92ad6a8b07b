"""Normalising by one time-one flow after another: the loop of every method by Lie series.

A *grading* says which terms each step removes: those of one degree, or those of one level. Step
s changes no degree below s + 1, and no degree depends on higher ones. So a stage that was saved
for one order serves for every lower order, and gives the lower degrees of every higher one.
"""

from __future__ import annotations

import re
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Self

from dulac.algorithms.local.checkpoint import Checkpoint, Piece, Rows, SavedParts, describe
from dulac.algorithms.local.converted import HomologicalSolver, solver_over
from dulac.algorithms.local.homological import TriangularSolver
from dulac.algorithms.local.lie import Element, Graded, derivative_along, field_bracket, lie_grades
from dulac.algorithms.local.run import PLAIN, Run
from dulac.algorithms.local.system import LocalSystem
from dulac.cas_backend.numbers import matrix as matrices
from dulac.cas_backend.numbers.domain import Domain
from dulac.cas_backend.poisson.composition import back_substitute
from dulac.cas_backend.poisson.parts import Part, PartAlgebra
from dulac.cas_backend.poisson.portable import record_divisors, watching_divisors
from dulac.cas_backend.poisson.series import Series, SeriesRing

_NAME = re.compile(r"step-(\d+)-order-(\d+)")
_QUICK_SAVE = 0.02
_WORK_PER_SAVE = 4
"""A save that takes more than `_QUICK_SAVE` seconds, which nobody would notice, waits for this
many times as much work. So saving takes at most a fifth of a long run."""


@dataclass(frozen=True)
class Stage:
    """The vector field, and the map that leads to it, after some steps. Keys are degrees from 1."""

    steps: int
    field: Graded
    mapping: Graded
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
    def from_rows(cls, steps: int, rows: Rows) -> Stage:
        return cls(steps, *(dict(enumerate(rows[k::3], 1)) for k in range(3)))

    def over(self, algebra: PartAlgebra) -> Stage:
        """Convert to the domain of an algebra."""
        return self.from_rows(self.steps, [*map(algebra.converted, self.rows())])

    def series(self, ring: SeriesRing) -> tuple[list[Series], list[Series]]:
        """Return the map and the field."""
        mapping, field = (
            ring.from_degrees([graded[d][: len(ring.variables)] for d in sorted(graded)])
            for graded in (self.mapping, self.field)
        )
        return [s.cancelled() for s in mapping], [s.cancelled() for s in field]


class Grading:
    """Step s removes what it can of degree s + 1 of a vector field. Subclasses do otherwise."""

    def __init__(self, algebra: PartAlgebra, solver: HomologicalSolver) -> None:
        self.algebra, self.solver = algebra, solver

    def over(self, domain: Domain) -> Self:
        """Return the same grading in another domain."""
        moved = copy(self)
        moved.algebra = self.algebra.over(domain)
        moved.solver = solver_over(domain, self.solver, self.algebra)
        return moved

    def generator(self, step: int, degree: int, field: Element) -> tuple[Element, Element]:
        """Return one degree of a generator, as it acts on the field and as it acts on the map."""
        found = self.solver(field[: self.algebra.count])[0] if degree == step + 1 else []
        return found, found

    def transform(
        self, stage: Stage, generator: Mapping[int, tuple[Element, Element]], degrees: range
    ) -> tuple[Graded, Graded]:
        """Return some degrees of the field and of the map, after the flow of a generator."""
        algebra = self.algebra
        brackets = {d - 1: field_bracket(algebra, h) for d, (h, _) in generator.items()}
        derivatives = {d - 1: derivative_along(algebra, h) for d, (_, h) in generator.items()}
        return (
            lie_grades(algebra, brackets, stage.field, degrees),
            lie_grades(algebra, derivatives, stage.mapping, degrees),
        )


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


class Flows(SavedParts):
    """The steps of a grading from a first stage, both exact, as they are taken in a domain."""

    def __init__(
        self, grading: Grading, start: Stage, domain: Domain, checkpoint: Checkpoint | None = None
    ) -> None:
        exact, self.grading = grading.algebra, grading.over(domain)
        series = (describe(exact, [start.field[d], start.mapping[d]]) for d in sorted(start.field))
        super().__init__(checkpoint, self.grading.algebra, series)
        for divisor in range(2, start.order):  # those of the exponential series
            domain(Fraction(1, divisor))
        self.start = start if domain is exact.field else start.over(self.algebra)
        pairs = ((_NAME.fullmatch(piece.name), piece) for piece in self.pieces(_NAME))
        self._listed = [(int(name[1]), int(name[2]), piece) for name, piece in pairs if name]
        self._recomputed: list[Stage] = []
        self._due = 0.0

    def complete(self, stage: Stage | None = None, run: Run = PLAIN) -> Stage:
        """Take the steps that remain after a stage, by default the latest one that was saved."""
        stage, announced = stage or self.latest(), False
        while not stage.is_final:
            lower = self._lower(stage.steps + 1)
            if lower and not announced:
                self.announce(f"the degrees through {lower.order}")
                announced = True
            if stage.steps == self.start.steps:
                self.announce_if_unused()
            stage = _next_stage(self.grading, stage, lower)
            self.keep(stage)
            run.report(stage.steps + 1, stage.order)
        return stage

    def latest(self) -> Stage:
        """Return the furthest stage that reaches the order of the first, or else the first."""
        last = self.start.order - 1
        usable = [
            entry for entry in self._listed if entry[0] > self.start.steps and entry[1] > last
        ]
        for steps, _, piece in sorted(usable, key=lambda e: (-min(e[0], last), e[1], e[0])):
            if stage := self.restored(piece, steps, last + 1):
                record_divisors(part for row in stage.divisors.values() for part in row)
                self.announce(f"{min(steps, last)} of the {last} steps")
                if not self.is_own(piece, last + 1):
                    self.keep(replace(stage, steps=min(steps, last)))
                return stage
        return self.start

    def _lower(self, steps: int) -> Stage | None:
        """Return this stage for the highest order below the present one that has it."""
        usable = [(n, piece) for s, n, piece in self._listed if s == steps and n < self.start.order]
        usable.sort(key=lambda entry: -entry[0])
        return next(filter(None, (self.restored(piece, steps, n) for n, piece in usable)), None)

    def restored(
        self, piece: Piece, steps: int, order: int, cut: Callable[[Stage], Stage] = lambda s: s
    ) -> Stage | None:
        """Return a saved stage through an order, if it is what `cut` leaves of this problem's."""
        own = self.is_own(piece, order)
        rows = self.load(piece, slice(3 * order)) if own or self.is_doubtful(piece) else None
        if not rows or len(rows) != 3 * order:
            return None
        # Most pieces of other problems differ in their first degree, which needs no work.
        for depth, stage in () if own else ((1, 0), (order, steps)):
            expected = [*cut(self._recompute(stage)).rows()][: 3 * depth]
            if not all(self.agree(rows[k : 3 * depth : 3], expected[k::3]) for k in (0, 1)):
                return None
        return Stage.from_rows(steps, rows)

    def _recompute(self, steps: int) -> Stage:
        """Return a stage at a random point."""
        stages = self._recomputed = self._recomputed or [self.start.over(self.sample)]
        while stages[-1].steps < steps and not stages[-1].is_final:
            stages.append(_next_stage(self.grading.over(self.sample.domain), stages[-1], None))
        return next((stage for stage in stages if stage.steps >= steps), stages[-1])

    def keep(self, stage: Stage) -> None:
        """Save a stage, unless saving would outweigh the work since the last one."""
        began = time.monotonic()
        if stage.is_final or began >= self._due:
            self.save(f"step-{stage.steps}-order-{stage.order}", slice(stage.order), stage.rows())
            cost = time.monotonic() - began
            self._due = began + cost * (1 + _WORK_PER_SAVE) if cost > _QUICK_SAVE else 0.0


def _next_stage(grading: Grading, stage: Stage, lower: Stage | None) -> Stage:
    """Apply one flow. The degrees of `lower` are known already."""
    step, divisors, generator = stage.steps + 1, dict(stage.divisors), {}
    for degree in range(step + 1, stage.order + 1):
        with watching_divisors(grading.algebra.field) as divided_by:
            found = grading.generator(step, degree, stage.field[degree])
        if divided_by:
            divisors[degree] = [*divisors[degree], divided_by]
        if any(found[0]):
            generator[degree] = found
    degrees = range((lower.order if lower else step) + 1, stage.order + 1)
    field, mapping = grading.transform(stage, generator, degrees)
    known = lower or Stage(step, {}, {}, {})
    return Stage(
        step,
        {**stage.field, **field, **known.field},
        {**stage.mapping, **mapping, **known.mapping},
        divisors,
    )


def by_lie_series(
    system: LocalSystem, solver: TriangularSolver, run: Run, domain: Domain
) -> tuple[list[Series], list[Series]]:
    """Compose the time-one flows of one generator for each degree, after the linear step."""
    algebra, stage = system.ring.algebra, linear_step(system, solver)
    with_time = {d: [*row, algebra.constant(int(d == 1))] for d, row in stage.field.items()}
    grading = Grading(algebra, solver.after_linear_step())
    flows = Flows(grading, replace(stage, field=with_time), domain, run.checkpoint)
    return flows.complete(run=run).series(system.ring.over(domain))
