"""Branches of equilibria in floats, by pseudo-arclength continuation, and what happens on them.

The test functions are the growth rates of the modes in their order, the parameter's part of the
tangent, and the determinant of the Jacobian matrix bordered by the tangent. So a neutral saddle
is never an event. Steps shrink wherever a growth rate could reach 0 and return unseen.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.linalg import LinAlgError, norm

from dulac.algorithms.bifurcations.family import Array, Family
from dulac.algorithms.newton import refined
from dulac.cas_backend.numeric.plain import FloatFunction
from dulac.cas_backend.symbolic import se

# Lengths are relative: to the width of the range, and to the size that each state has reached.
_LONGEST = 0.0103
"""In the parameter. It is no round number, lest a step land exactly on a singular point."""
_SHARE = 0.1
"""Of its own size, by which a coordinate may change in a step; near 0, of `_FLOOR`."""
_FLOOR = 1e-3
_FINE = 1e-4
"""An event is bracketed to this share of a full step, from where Newton's method finds it."""
_HALVINGS = 36
"""They take such a bracket down to the rounding of floats."""
_SHORTEST = 1e-11
"""A step this short is lost in rounding, so the branch ends."""
_STRAIGHT = 0.99
"""The least cosine between successive tangents: 8 degrees."""
_NOISE = 1e-12
"""A few thousand roundings. Below it, a test function keeps the sign that it had."""
_SAFETY = 10
"""An estimate of a rounding error holds to first order only."""
_MARGIN = 1e-5
"""Branches are followed this far past the range, so that a point at its very end is found."""
_APART = 2e-4
"""Several brackets. Branch points that are closer are the same."""
_UNBOUNDED = 1e9
"""A state this many times its scale has gone to infinity."""
_CORRECTIONS = 8
"""A corrector that needs more is given a shorter step."""
MOST_STEPS, MOST_EVENTS, MOST_BRANCHES = 5000, 60, 30
"""Each keeps a sweep that would never end, as that of sin(x) = p·x, to some seconds."""


class Sample(NamedTuple):
    point: Array
    tangent: Array
    eigenvalues: Array
    """By increasing growth."""
    growth: Array
    signs: Array
    """Of the growth rates, a map's det(Df + 1), the tangent's last entry, and the bordered
    determinant. 0 is noise."""

    @property
    def is_stable(self) -> bool:
        return bool(self.growth.max() <= 0)

    def nearest(self, other: "Sample") -> Array:
        """Return the place here of each eigenvalue of a neighbour."""
        return np.asarray(abs(other.eigenvalues[:, None] - self.eigenvalues).argmin(axis=1))


class Event(NamedTuple):
    kind: str
    sample: Sample
    scale: Array
    past: Sample
    """It lies between `sample` and this."""

    def is_at(self, point: Array) -> bool:
        return bool(norm((self.sample.point - point) / self.scale) < _APART)


@dataclass
class Branch:
    samples: list[Sample]
    events: list[Event] = field(default_factory=list)
    endings: list[str] = field(default_factory=list)
    """At both ends: "range", "unbounded", "closed", "stuck" or "limit"."""
    origin: Event | None = None
    """The branch point from which it was entered."""


class Sweep:
    """The range runs from `start` to `stop`, in either direction."""

    def __init__(self, family: Family, start: float, stop: float) -> None:
        self.family, self.start, self.stop, self.count = family, start, stop, len(family.states)
        self.function = FloatFunction([*map(se.Symbol, family.names)], family.formulas)
        self.along = np.eye(self.count + 1)[-1]
        self.unfollowed: list[Event] = []
        """The branch points whose other branch was not entered."""

    def evaluate(self, point: Array) -> tuple[Array, Array]:
        """Return what vanishes at an equilibrium, and its Jacobian matrix."""
        table = self.function(point).reshape(self.count, -1)
        if self.family.discrete:
            return table[:, 0] - point[:-1], table[:, 1:] - np.eye(self.count, self.count + 1)
        return table[:, 0], table[:, 1:]

    def scale(self, sizes: Array) -> Array:
        """A state that has only been 0 takes the size of the largest."""
        top = sizes[:-1].max() or 1.0
        return np.append(
            np.where(sizes > _NOISE * top, sizes, top)[:-1], abs(self.stop - self.start)
        )

    def _is_inside(self, point: Array) -> bool:
        return bool(-_MARGIN <= (point[-1] - self.start) / (self.stop - self.start) <= 1 + _MARGIN)

    def correct(
        self, point: Array, normal: Array, scale: Array, tolerance: float = 1e-9
    ) -> Sample | None:
        """Return the equilibrium in the plane through a point. `normal` is in scaled units."""

        def step(point: Array) -> Array:
            values, jacobian = self.evaluate(point)
            bordered = np.vstack([jacobian * scale / scale[:-1, None], normal])
            return np.linalg.solve(bordered, np.append(values / scale[:-1], 0)) * scale

        found = refined(step, point, _CORRECTIONS, lambda dx, _: norm(dx / scale) < tolerance)
        with suppress(LinAlgError):
            return None if found is None else self._sample(found, normal, scale)
        return None

    def _sample(self, point: Array, normal: Array, scale: Array) -> Sample:
        jacobian = self.evaluate(point)[1] * scale / scale[:-1, None]
        bordered = np.vstack([jacobian, normal])
        tangent = np.linalg.solve(bordered, self.along)
        tangent /= norm(tangent)
        eigenvalues, growth = self._spectrum(jacobian[:, :-1])
        heading = tangent[-1] * (abs(tangent[-1]) > _NOISE)
        # Where a map preserves area, its multipliers meet at −1 without having grown or decayed.
        flip = (
            np.linalg.slogdet(jacobian[:, :-1] + 2 * np.eye(self.count))[0]
            if self.family.discrete
            else 0
        )
        signs = np.sign([*growth, flip, heading, np.linalg.slogdet(bordered)[0]])
        return Sample(point, tangent * scale, eigenvalues, growth, signs)

    def _spectrum(self, matrix: Array) -> tuple[Array, Array]:
        """Return the eigenvalues and their growth rates, in order. A rate that is noise is 0."""
        values, right = np.linalg.eig(matrix)
        eigenvalues = values + self.family.discrete
        growth, noise = self.family.growth(eigenvalues), _NOISE * abs(eigenvalues).max()
        if (abs(growth) < noise).any():
            # The slow modes of a stiff system feel only the rounding of the entries that they use.
            with suppress(LinAlgError):
                left = np.linalg.inv(right)
                error = abs(np.diag(left @ matrix @ right) - values)
                error += np.finfo(float).eps * np.diag(abs(left) @ abs(matrix) @ abs(right))
                noise = np.fmin(noise, _SAFETY * error + _NOISE * abs(eigenvalues))
        growth = np.where(abs(growth) < noise, 0, growth)
        order = np.argsort(growth)
        return eigenvalues[order], growth[order]

    def first(self, guess: Array) -> Sample | None:
        """Return an equilibrium at the guess's parameter or, if none is found, elsewhere."""
        width = self.stop - self.start
        nudged = guess[-1] + width * _MARGIN / 97  # a range often starts at a singular point
        for value in (nudged, *(self.start + width * x for x in (0.0101, 0.251, 0.501, 0.999))):
            for states in self._candidates(guess[:-1], value):
                point = np.append(states, value)
                scale = self.scale(np.maximum(abs(point), abs(guess)))
                if sample := self.correct(point, self.along * np.sign(width), scale):
                    return sample
        return None

    def _candidates(self, guess: Array, value: float) -> Iterator[Array]:
        """Yield where root finders lead: from the guess, from beside it, and from its orbit."""
        from scipy.optimize import root

        def equations(states: Array) -> tuple[Array, Array]:
            values, jacobian = self.evaluate(np.append(states, value))
            return values, jacobian[:, :-1]

        def starts() -> Iterator[Array]:
            yield guess
            yield (beside := guess + (abs(guess) + (guess == 0)) * _FLOOR)
            # Steps of the implicit Euler method that grow, and so become Newton's.
            for step in np.geomspace(1e-3, 1e6, 200):
                values, jacobian = equations(beside)
                beside = beside + np.linalg.solve(np.eye(self.count) / step - jacobian, values)
            yield beside
            yield guess + 1

        with suppress(LinAlgError):
            for start in starts():
                for method in ("hybr", "lm") if np.isfinite(equations(start)[1]).all() else ():
                    yield root(equations, start, jac=True, method=method).x

    def branches(self, first: Sample, guess: Array) -> list[Branch]:
        """Follow the branch through an equilibrium, and all that cross those followed."""
        scale = self.scale(np.maximum(abs(first.point), abs(guess)))
        signs = first.signs * np.append(np.ones(self.count + 1), [-1, -1])
        back = first._replace(tangent=-first.tangent, signs=signs)
        found = [self._both_ways([first, back], scale)]
        entered: list[Event] = []
        for branch in found:
            for event in (event for event in branch.events if event.kind == "branch"):
                others = [e for b in found if b is not branch for e in b.events] + entered
                if any(e.kind == "branch" and e.is_at(event.sample.point) for e in others):
                    continue
                entered.append(event)
                starts = self._across(event) if len(found) < MOST_BRANCHES else []
                if not starts or sum(len(b.events) for b in found) >= MOST_EVENTS:
                    self.unfollowed.append(event)
                elif any(self._is_inside(start.point) for start in starts):
                    new = replace(self._both_ways(starts, event.scale), origin=event)
                    ends = new.samples[0], new.samples[-1]
                    if new.endings != ["stuck"] * 2 or not _is_near(*ends, event.scale, _FLOOR):
                        found.append(new)
                    else:  # beside a pole Newton's steps are short too, though nothing is at rest
                        self.unfollowed.append(event)
        return found

    def refined(self, event: Event) -> Array:
        """Bisect an event as far as floats allow, so that no slow mode is more critical there."""
        before, past, scale = event.sample, event.past, event.scale
        normal = _unit(before.tangent / scale)
        for _ in range(_HALVINGS):
            middle = self.correct((before.point + past.point) / 2, normal, scale)
            if middle is None:
                break
            if event.kind in self._crossed(before, middle, before.signs * middle.signs < 0):
                past = middle
            else:
                before = middle
        return before.point

    def _across(self, event: Event) -> list[Sample]:
        """Step off a branch point both ways: within the kernel, at right angles to the branch."""
        (point, tangent, *_), scale = event.sample, event.scale
        jacobian = self.evaluate(point)[1] * scale / scale[:-1, None]
        kernel = np.linalg.svd(jacobian)[2][-2:]
        a, b = kernel @ (tangent / scale)
        normal = np.array([-b, a]) @ kernel / np.hypot(a, b)
        normal *= np.sign(normal[np.argmax(abs(normal))])
        for length in _APART / 2 * np.array([1, 1e-2, 1e-4]):
            starts = [self.correct(point + n * length * scale, n, scale) for n in (normal, -normal)]
            close = [s for s in starts if s and norm((s.point - point) / scale) < _FLOOR]
            if len(close) == 2:
                return close
        return []

    def _both_ways(self, starts: list[Sample], scale: Array) -> Branch:
        ahead = self._follow(starts[0], scale)
        if ahead.endings == ["closed"]:
            return Branch(ahead.samples, ahead.events, ahead.endings * 2)
        back = self._follow(starts[1], scale)
        samples, events = back.samples[::-1] + ahead.samples, back.events[::-1] + ahead.events
        return Branch(samples, events, back.endings + ahead.endings)

    def _follow(self, first: Sample, scale: Array) -> Branch:
        branch, signs, length = Branch([first]), first.signs, _MARGIN
        bound, slope = _UNBOUNDED * max(scale[:-1].max(), 1), None
        while not branch.endings:
            last = branch.samples[-1]
            scale = np.append(np.maximum(scale, abs(last.point))[:-1], scale[-1])
            new, length, is_shortened = self._step(last, scale, length, signs, slope)
            if new is None:
                branch.endings.append("stuck")
                break
            for kind in self._crossed(last, new, signs * new.signs < 0):
                branch.events.append(Event(kind, last, scale, new))
            signs = np.where(new.signs, new.signs, signs)
            slope = (new.growth - last.growth) / length
            branch.samples.append(new)
            length *= 1 if is_shortened else 2
            if not self._is_inside(new.point):
                branch.endings.append("range")
            elif abs(new.point[:-1]).max() > bound:
                branch.endings.append("unbounded")
            elif len(branch.samples) > 3 and _passes(last, new, first, scale):
                branch.endings.append("closed")
            elif len(branch.samples) > MOST_STEPS or len(branch.events) >= MOST_EVENTS // 2:
                branch.endings.append("limit")
        return branch

    def _step(
        self, last: Sample, scale: Array, length: float, signs: Array, slope: Array | None
    ) -> tuple[Sample | None, float, bool]:
        """Return the next sample, the length of the step, and whether it had to be shortened."""
        tangent = _unit(last.tangent / scale)
        room = _SHARE * np.maximum(abs(last.point) / scale, _FLOOR)
        room[-1] = min(room[-1], _LONGEST)
        full = 1 / (abs(tangent) / room).max()

        def reach(length: float) -> Sample | None:
            tolerance = np.clip(length * _FLOOR, _NOISE / 10, 1e-9)
            return self.correct(last.point + length * tangent * scale, tangent, scale, tolerance)

        tried = length = min(length, full)
        while length > _SHORTEST:
            new = reach(length)
            if new and _is_straight(last, new, scale):
                is_event = (signs * new.signs < 0).any() or _has_pair_crossed(last, new)
                if length > _FINE * full and (is_event or _may_dip(last, new, slope, length)):
                    length /= 2
                    continue
                # The next step must not start so near a branch point that its tangent is noise.
                if is_event and (past := reach(3 * length)) and _is_straight(last, past, scale):
                    return past, 3 * length, True
                return new, length, length < tried
            length /= 2
        corner = reach(length := _FINE * full)  # of a piecewise right side
        return (
            (corner if corner and _is_near(last, corner, scale, 100 * length) else None),
            length,
            True,
        )

    def _crossed(self, last: Sample, new: Sample, changed: Array) -> Iterator[str]:
        before, after = last.eigenvalues[changed[:-3]], new.eigenvalues[changed[:-3]]
        is_complex = (before.imag != 0) & (after.imag != 0)
        flipping = ~is_complex & (after.real < 0) & self.family.discrete
        if changed[-2:].any() or (~is_complex & ~flipping).any():
            yield "branch" if changed[-1] else "fold"
        if is_complex.any() or _has_pair_crossed(last, new):
            yield "neimark-sacker" if self.family.discrete else "hopf"
        if flipping.any() or changed[-3]:
            yield "flip"


def _unit(vector: Array) -> Array:
    return np.asarray(vector / norm(vector))


def _is_near(a: Sample, b: Sample, scale: Array, distance: float) -> bool:
    return bool(norm((a.point - b.point) / scale) < distance)


def _is_straight(last: Sample, new: Sample, scale: Array) -> bool:
    tangent, others = _unit(last.tangent / scale), (new.tangent, new.point - last.point)
    return all(tangent @ _unit(other / scale) > _STRAIGHT for other in others)


def _has_pair_crossed(last: Sample, new: Sample) -> bool:
    """Follow each pair by nearness: two that cross both ways at once leave the ordered signs."""
    nearest = new.nearest(last)
    is_pair = last.eigenvalues.imag * new.eigenvalues[nearest].imag > 0
    return bool((last.growth * new.growth[nearest] < 0)[is_pair].any())


def _may_dip(last: Sample, new: Sample, slope: Array | None, length: float) -> bool:
    """Tell whether a growth rate bends by as much as half its distance from 0."""
    if slope is None:
        return False
    distance = np.minimum(abs(last.growth), abs(new.growth))
    bend = abs(new.growth - last.growth - slope * length)
    return bool(((bend > distance / 2) & (distance > 0)).any())


def _passes(last: Sample, new: Sample, first: Sample, scale: Array) -> bool:
    chord, way = (new.point - last.point) / scale, (first.point - last.point) / scale
    share = chord @ way / (chord @ chord)
    is_on = 0 <= share <= 1 and norm(way - share * chord) < norm(chord) / 20
    return bool(is_on and _unit(chord) @ _unit(first.tangent / scale) > _STRAIGHT**2)
