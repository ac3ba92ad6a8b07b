"""The points along a range, and an account of the branches that were searched."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from dulac.algorithms.bifurcations.continuation import Branch, Event, Sample, Sweep
from dulac.algorithms.bifurcations.family import Array, Family
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.spelling import abridged
from dulac.commands.bifurcations.numerical import Found, from_event, in_words

_CLOSE = 2e-3
"""A proved point is the event if it lies this near, in the event's scale: a hundred brackets."""
_SAME = 1e-12
"""Proved points that agree to this share are one point, rounded to floats twice."""
_ENDINGS = {
    "unbounded": "infinity",
    "stuck": "where it could not be followed",
    "limit": "where the search was cut short",
}


@np.errstate(all="ignore")  # what is not finite fails the corrector's test
def trace(family: Family, ends: Sequence[float], guess: Array) -> tuple[Sweep, list[Branch]]:
    sweep, rest = Sweep(family, *ends), "fixed point" if family.discrete else "equilibrium"
    first = sweep.first(guess)
    if first is None:
        raise InputError(
            f"no isolated {rest} was found from {abridged(in_words(family, guess), 300)}; give a "
            "closer guess in `near=`, or, if a quantity is conserved, use it to remove one unknown"
        )
    return sweep, sweep.branches(first, guess)


def search(
    family: Family, ends: Sequence[float], guess: Array, kinds: Sequence[str], digits: int
) -> dict[str, Any]:
    """Return the keys of the result, with the points of some kinds."""
    sweep, branches = trace(family, ends, guess)
    found, failed = list[Found](), list[Event]()
    for event in (event for branch in branches for event in branch.events):

        def is_close(point: Array, event: Event = event, limit: float = _CLOSE) -> bool:
            return bool(abs((point - event.sample.point) / event.scale).max() < limit)

        if event.kind == "branch" and any(
            event.is_at(f.place) and f.keys["kind"] == "branch" for f in found
        ):
            continue
        new = from_event(family, event.kind, event.sample.point, is_close, digits)
        if new is None:
            with np.errstate(all="ignore"):
                start = sweep.refined(event)
            new = from_event(family, event.kind, start, is_close, digits)
        if new is None:
            failed.append(event)
        elif not any(
            new.keys["kind"] == f.keys["kind"] and np.allclose(new.place, f.place, _SAME, 0)
            for f in found
        ):
            found.append(new)
    low, high = sorted(ends)
    slack = _SAME * (high - low)
    gaps = [
        f"An eigenvalue crosses near {_rough(sweep, event.sample, event.scale)}, but no point "
        "could be proved there: it is degenerate, or the equations are not smooth."
        for event in failed
        if not any(event.is_at(f.place) for f in found)
    ] + [
        f"The branch that crosses near {_rough(sweep, event.sample, event.scale)} was not followed."
        for event in sweep.unfollowed
    ]
    gaps += (line for branch in branches for line in _unexplained(family, branch))
    gaps += (line for branch in branches for line in _touches(sweep, branch))
    found = [
        f for f in found if low - slack <= f.place[-1] <= high + slack and f.keys["kind"] in kinds
    ]
    gaps += [
        f"More branches than were followed may meet at point {k}."
        for k, f in enumerate(found, 1)
        if f.keys["kind"] == "branch" and not f.keys["coefficients"]
    ]
    return {
        "points": [f.keys for f in found],
        "branches": [_account(sweep, branch) for branch in branches],
        "unresolved": [*dict.fromkeys(gaps)] or None,
        "assumptions": [f"At point {k}: {c}" for k, f in enumerate(found, 1) for c in f.caveats]
        or None,
    }


def _unexplained(family: Family, branch: Branch) -> Iterator[str]:
    """Eigenvalues that have been critical all along may leave, without crossing anything."""
    for before, after in pairwise(branch.samples):
        if before.is_stable != after.is_stable:
            low, high = sorted((before.point[-1], after.point[-1]))
            gaps = (
                (e.sample.point[-1] - np.clip(e.sample.point[-1], low, high)) / e.scale[-1]
                for e in [*branch.events, *filter(None, [branch.origin])]
            )
            if all(abs(gap) > _CLOSE for gap in gaps):
                yield (
                    f"Linear stability changes between {family.varied[0]} = {low:.4g} and "
                    f"{high:.4g}, as where two critical pairs of a conservative system collide."
                )


def _touches(sweep: Sweep, branch: Branch) -> Iterator[str]:
    """A dip of a growth rate that the shortest steps leave sharp may hide two points, or one."""
    scale = sweep.scale(abs(np.array([sample.point for sample in branch.samples])).max(axis=0))
    events = [*branch.events, *filter(None, [branch.origin])]
    samples = branch.samples
    for before, middle, after in zip(samples, samples[1:], samples[2:], strict=False):
        sides = np.array([each.growth[each.nearest(middle)] for each in (before, after)])
        low, high = np.sort(abs(sides), axis=0)
        dips = (abs(middle.growth) <= low) & (2 * abs(middle.growth) < high)
        if (dips & (sides[0] * sides[1] > 0)).any() and not any(
            event.is_at(middle.point) for event in events
        ):
            yield (
                f"An eigenvalue comes close to critical near {_rough(sweep, middle, scale)}, and "
                "turns back: a degenerate point, or two very close ones, may lie there."
            )


def _rough(sweep: Sweep, sample: Sample, scale: Array) -> str:
    """An event is known to four digits of the scale."""
    places = 3 - np.floor(np.log10(scale)).astype(int)
    return in_words(sweep.family, np.array([*map(round, sample.point, places)]), 4, ", ")


def _account(sweep: Sweep, branch: Branch) -> str:
    sizes = abs(np.array([sample.point for sample in branch.samples]))
    scale = sweep.scale(np.median(sizes, axis=0))

    def end(sample: Sample, ending: str) -> str:
        if ending != "range":
            near = _rough(sweep, sample, scale).split(", ")[-1 if ending == "unbounded" else 0 :]
            return f"{_ENDINGS[ending]} (near {', '.join(near)})"
        value = min(sweep.start, sweep.stop, key=lambda p: abs(p - sample.point[-1]))
        with np.errstate(all="ignore"):
            exact = sweep.correct(np.append(sample.point[:-1], value), sweep.along, scale)
        if exact is None:
            return f"{sweep.family.varied[0]} = {value:.6g}"
        return in_words(sweep.family, exact.point * (abs(exact.point) > _SAME * scale), 6, ", ")

    origin = branch.origin
    through = (
        f" through the branch point near {_rough(sweep, origin.sample, origin.scale)}"
        if origin
        else ""
    )
    if "closed" in branch.endings:
        return f"A closed loop{through or ' through ' + _rough(sweep, branch.samples[0], scale)}."
    first, last = map(end, (branch.samples[0], branch.samples[-1]), branch.endings)
    return f"From {first}{',' * bool(through)}{through}{',' * bool(through)} to {last}."
