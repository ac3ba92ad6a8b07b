"""One accurate numerical integration, which fits the box and measures the error.

Times here are counted from the initial time.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import integrate, optimize

from dulac.algorithms.galerkin.basis import Box, Floats
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numeric.plain import FloatFunction
from dulac.cas_backend.principal import shown
from dulac.cas_backend.spelling import abridged
from dulac.cas_backend.symbolic import Expr
from dulac.cas_backend.walking import subexpressions

_TOLERANCE = 1e-13
"""Near the least that SciPy takes, which is 100 units in the last place."""
_STIFF_LOOSENING = 100
"""Radau's method has order 5, not 8, and would take too many steps at the same tolerance."""
_SAMPLES = 1001
"""Equally spaced. They add to the steps, which are few where the true solution is smooth."""
_FORCING_SAMPLES = 2**15
"""The search for pulses in the forcing finds those wider than about 1/100,000 of the span."""
_STEPS_BETWEEN_CHECKS = 500
"""A check for stiffness takes an eigenvalue problem, which must cost little beside the steps."""
_MOST_STEPS = 200_000
"""About a minute, and some hundreds of megabytes of interpolants."""
_TINY = 1e-18
"""A smaller solution from rest may be the rounding noise of terms that cancel."""
_SMALL = 1e-3
"""An unknown below this share of the largest has the accuracy of its own integration measured."""


@dataclass(frozen=True)
class Trajectory:
    """The numerical solution. Arrays have an entry or a row for each unknown."""

    times: Floats
    """Increasing, dense over the whole span, and with 0 and the given times among them."""
    samples: Floats
    accuracy: Floats
    """Roughly, the integration's own error."""

    @property
    def sizes(self) -> Floats:
        """The largest absolute values."""
        return np.asarray(np.abs(self.samples).max(axis=1))


@dataclass(frozen=True)
class InitialValueProblem:
    """The system y' = right_sides, with y = start where `time` is `initial_time`."""

    time: Expr
    unknowns: Sequence[Expr]
    right_sides: Sequence[Expr]
    start: Floats
    initial_time: float

    def evaluate(self, expressions: Sequence[Expr], trajectory: Trajectory) -> Floats:
        """Return functions of the time and the unknowns along a solution."""
        function = FloatFunction([self.time, *self.unknowns], expressions)
        return function(np.vstack([self.initial_time + trajectory.times, trajectory.samples]))


def span_of(times: Floats) -> tuple[float, float]:
    """Return the ends of the interval that holds the times and 0."""
    return float(times.min(initial=0)), float(times.max(initial=0))


def integrate_numerically(problem: InitialValueProblem, times: Floats) -> Trajectory:
    """Integrate forwards and backwards, as far as the times go."""
    # The absolute tolerance needs a size before there is a solution.
    start = np.abs(problem.start)
    found = _integrate(
        _Integrator(problem, np.where(start > 0, start, start.max() or _SMALL)), times
    )
    if not start.any() and 0 < (size := found.sizes.max()) < _SMALL**2:
        return _integrate(_Integrator(problem, np.full(len(start), max(size, _TINY))), times)
    return found


def _integrate(integrator: "_Integrator", times: Floats) -> Trajectory:
    problem, ends = integrator.problem, [end for end in span_of(times) if end]
    with np.errstate(all="ignore"):
        legs = [integrator.leg(end, _TOLERANCE) for end in ends]
        nodes = [[*leg.ts, *np.linspace(0, leg.ts[-1], _SAMPLES)] for leg, _ in legs]
        grid = np.unique(np.concatenate([[0.0], times, *nodes]))
        samples = _sampled(problem.start, [leg for leg, _ in legs], grid)
        sizes = np.abs(samples).max(axis=1)
        relative = max((error for _, error in legs), default=_TOLERANCE)
        accuracy = np.full(len(sizes), relative * sizes.max())
        if (small := (sizes > 0) & (sizes < _SMALL * sizes.max())).any():
            # An unknown that a coarser integration reproduces is small, and not rounding noise.
            coarse = [integrator.leg(end, 10 * _TOLERANCE)[0] for end in ends]
            gaps = np.abs(_sampled(problem.start, coarse, grid) - samples).max(axis=1)
            own = np.minimum(accuracy, relative * sizes + gaps)
            accuracy = np.where(small & (gaps < _SMALL * sizes), own, accuracy)
    return Trajectory(grid, samples, accuracy)


def _sampled(start: Floats, legs: Sequence[integrate.OdeSolution], grid: Floats) -> Floats:
    samples = np.repeat(start[:, None], len(grid), axis=1)
    for leg in legs:
        side = np.sign(grid) == np.sign(leg.ts[-1])
        samples[:, side] = leg(grid[side])
    return samples


class _Integrator:
    """Integrates by DOP853, and goes on by Radau's method once the problem proves stiff."""

    def __init__(self, problem: InitialValueProblem, sizes: Floats) -> None:
        self.problem, self._sizes = problem, sizes
        self._function = FloatFunction([problem.time, *problem.unknowns], problem.right_sides)
        if not np.isfinite(slopes := self._field(0.0, problem.start)).all():
            culprit = shown(problem.right_sides[np.flatnonzero(~np.isfinite(slopes))[0]])
            raise InputError(
                f"{abridged(culprit)} has no real value at the initial point; change the initial "
                "values"
            )

    def _field(self, t: float, y: Floats) -> Floats:
        return self._function(np.concatenate(([self.problem.initial_time + t], y)))

    def leg(self, end: float, tolerance: float) -> tuple[integrate.OdeSolution, float]:
        """Return the solution from 0 to `end` and, roughly, its relative error."""
        nodes, states, pieces, stiff = [0.0], [self.problem.start], [], False
        for stop in [*self._peaks(end), end]:
            solver = self._solver(nodes[-1], states[-1], stop, tolerance, stiff=stiff)
            while solver.status == "running":
                solver.step()
                stuck = solver.status == "failed" or solver.t == nodes[-1]
                if stuck or not np.isfinite(solver.y).all():
                    raise InputError(
                        f"the solution blows up or meets a singularity near "
                        f"{self._at(nodes[-1])}; end the times before that"
                    )
                nodes.append(solver.t)
                states.append(solver.y)
                pieces.append(solver.dense_output())
                if len(pieces) % _STEPS_BETWEEN_CHECKS or solver.status != "running":
                    continue
                if not stiff and (stiff := _is_stiff(self._field, solver)):
                    solver = self._solver(solver.t, solver.y, stop, tolerance, stiff=True)
                elif _is_hopeless(nodes, states, end):
                    raise InputError(
                        f"the error cannot be measured: {len(pieces):,} steps of numerical "
                        f"integration reach only {self._at(solver.t)}; shorten the times"
                    )
        # Each step adds up to a tenth of the tolerance, and interpolation 10 to 20 times it.
        floor = 10 * _STIFF_LOOSENING if stiff else 20
        return integrate.OdeSolution(nodes, pieces), tolerance * max(floor, len(pieces) / 10)

    def _at(self, elapsed: float) -> str:
        return f"{self.problem.time} = {self.problem.initial_time + elapsed:.6g}"

    def _solver(
        self, t: float, y: Floats, stop: float, tolerance: float, *, stiff: bool
    ) -> integrate.OdeSolver:
        method = integrate.Radau if stiff else integrate.DOP853
        rtol = tolerance * (_STIFF_LOOSENING if stiff else 1)
        # Down to a hundredth of its size, an unknown keeps its relative accuracy.
        return method(self._field, t, y, stop, rtol=rtol, atol=rtol * self._sizes / 100)

    def _peaks(self, end: float) -> list[float]:
        """Return where functions of the time alone peak. A long step could pass over a pulse."""
        time = self.problem.time
        forced = (f for f in self.problem.right_sides if time in f.free_symbols)
        parts = dict.fromkeys(part for f in forced for part in subexpressions(f))
        calls = (part for part in parts if not (part.is_Symbol or part.is_Add or part.is_Mul))
        if not (functions := [call for call in calls if call.free_symbols == {time}]):
            return []
        grid = np.linspace(0, end, _FORCING_SAMPLES)
        sizes = np.abs(FloatFunction([time], functions)([self.problem.initial_time + grid]))
        peaks = (sizes[:, 1:-1] > sizes[:, :-2]) & (sizes[:, 1:-1] >= sizes[:, 2:])
        # A plateau reached in steps of one rounding error has no peaks.
        peaks &= sizes[:, 1:-1] > (1 + _TOLERANCE) * np.minimum(sizes[:, :-2], sizes[:, 2:])
        return list(grid[1:-1][peaks.any(axis=0)])


def _is_stiff(field: Callable[[float, Floats], Floats], solver: integrate.OdeSolver) -> bool:
    """Tell whether a fast decay, and not the accuracy, is what holds the step back."""
    jacobian = np.atleast_2d(optimize.approx_fprime(solver.y, lambda y: field(solver.t, y)))
    if not np.isfinite(jacobian).all():
        return False
    decay = -(solver.direction * np.linalg.eigvals(jacobian).real).min()
    # Following a decay to this tolerance takes steps of about 0.2 of its time. Such steps are a
    # waste if the solution moves hundreds of times more slowly; steps above 1 always are.
    slow = decay * np.abs(solver.y).max() > 200 * np.abs(field(solver.t, solver.y)).max()
    return bool(decay * solver.step_size > (0.2 if slow else 1.0))


def _is_hopeless(nodes: Sequence[float], states: Sequence[Floats], end: float) -> bool:
    """Tell whether `end` is out of reach. A transient may die down, so that the steps grow."""
    steps, half = len(nodes), len(nodes) // 2
    needed = steps * end / nodes[-1]
    if steps > _MOST_STEPS or (steps > _MOST_STEPS / 20 and needed > 100 * _MOST_STEPS):
        return True
    if needed < 2 * _MOST_STEPS or steps < 4 * _STEPS_BETWEEN_CHECKS:
        return False
    # The motion is sustained if its second half is no slower, and has lost under a tenth.
    earlier, later = np.ptp(states[:half], axis=0), np.ptp(states[half:], axis=0)
    return bool(nodes[-1] / nodes[half] < 2.1 and (later >= 0.9 * earlier).all())


def fit_box(samples: Floats, noise: Floats) -> Box:
    """Return the smallest box around the samples. Padding it would cost digits.

    A variable that moves by no more than its `noise` is constant.
    """
    low, high = samples.min(axis=1), samples.max(axis=1)
    centre, width = (high + low) / 2, (high - low) / 2
    # A centre at 0 keeps the field's parity, which halves the basis and is worth 2% of width.
    centred = np.abs(centre) < 0.02 * width
    centre, width = np.where(centred, 0.0, centre), np.where(centred, np.maximum(high, -low), width)
    # A side as thin as 1e-10 of its centre leaves only six digits to the scaled variable.
    constant = (width <= noise) | (width <= 1e-10 * np.abs(centre))
    floor = _SMALL * np.where(np.abs(centre) > noise, np.abs(centre), width.max() or 1.0)
    return Box(centre, np.where(constant, floor, width))
