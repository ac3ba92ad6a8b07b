"""Substituting printed solutions into the equations as typed, in ball arithmetic.

The variable of a region gets a tiny value, and the root s of ε stays a variable, so that every
power of ε is judged by itself. A term that is wrong leaves a residual larger than the omitted
terms can, by a power of the variable. Nothing here uses SymEngine's reading or the exact field.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from dulac.cas_backend.balls import Ball, Jet, Node, Value, ball, coefficient, evaluate, precision
from dulac.cas_backend.balls.builtins import from_expressions
from dulac.cas_backend.balls.formulas import names_in
from dulac.cas_backend.fractional.puiseux import Puiseux
from dulac.cas_backend.numbers.printing import scalar_text
from dulac.cas_backend.spelling import spell_name
from dulac.commands.formal.problem import FormalProblem
from dulac.reading.witness import Witness
from dulac.results import Formula
from dulac.results.balls import enclose
from dulac.rewriting.gauge import SolutionFamily

_STEP_BITS = (96, 384, 1536)
"""One step in t is 2^−bits. Half a step is allowed for the constants of the omitted terms. Where
that is too little the next is tried, so that only a residual of the wrong order fails them all."""
_MOST_STEPS = 48
"""Of t, from the largest term. The precision grows with them; the exact half checks the rest."""


@dataclass(frozen=True)
class Printed:
    """A solution's formulas, and the same as series, of which only the O(·) terms are used."""

    exponent: Formula
    entries: Sequence[Formula]
    family: SolutionFamily


@dataclass(frozen=True)
class _Estimate:
    """A series in s, and a bound for the error of each coefficient, up to a constant."""

    value: Value
    error: Value

    def __add__(self, other: "_Estimate") -> "_Estimate":
        return _Estimate(self.value + other.value, self.error + other.error)

    def __mul__(self, other: "_Estimate") -> "_Estimate":
        error = _size(self.value) * other.error + self.error * _size(other.value)
        return _Estimate(self.value * other.value, error)

    def exceeds(self, factor: Ball) -> bool:
        value = self.value
        powers = range(value.start, value.end) if isinstance(value, Jet) else [0]
        pairs = ((coefficient(value, k), coefficient(self.error, k)) for k in powers)
        return any(abs(size) > abs(error * factor) for size, error in pairs)


def _is_finite(value: Value) -> bool:
    return all(c.is_finite() for c in (value.coefficients() if isinstance(value, Jet) else [value]))


def _size(value: Value) -> Value:
    if isinstance(value, Jet):
        return Jet.of(map(_size, value.coefficients()), value.end, value.start)  # type: ignore[arg-type]
    return Ball(value.abs_upper())


def _in_root(text: str, small: str, root: int) -> str:
    """Let the name of ε stand for its root: a jet has no power whose exponent is only a ball."""
    name = spell_name(small)
    pattern = rf"(?<!\w){re.escape(name)}(?!\w)(?:\*\*(\d+|\(\d+/\d+\)))?"
    return re.sub(pattern, lambda m: f"{name}**{Fraction((m[1] or '1').strip('()')) * root}", text)


def _known(value: Value) -> _Estimate:
    return _Estimate(value, ball(0))


class TypedSystem:
    """The equations as typed, each as its coefficients of the unknowns and their derivatives."""

    def __init__(self, problem: FormalProblem) -> None:
        self._problem, witness = problem, Witness(problem.model)
        self._samples = list(witness.samples(2 if witness.parameters - {problem.small} else 1))
        moving = {*problem.model.states, *witness.highest}
        self._rows: list[dict[str, Node]] = []
        for residual in witness.residuals:
            row = {
                x: witness.derivative(residual, x) for x in sorted(names_in([residual]) & moving)
            }
            if names_in(row.values()).isdisjoint(moving):  # f'/f = x has no such coefficients
                self._rows.append(row)

    def is_violated(self, stretch: Fraction, solution: Printed) -> bool:
        """Tell whether a solution fails at a sample of the parameters."""
        return any(
            all(self._fails(stretch, solution, sample, bits) for bits in _STEP_BITS)
            for sample in self._samples
        )

    def _fails(
        self, stretch: Fraction, solution: Printed, sample: Mapping[str, Ball], bits: int
    ) -> bool:
        problem, ring = self._problem, solution.family.ring
        steps = min(problem.terms * ring.root + 2, _MOST_STEPS)
        with precision(bits=bits * (2 * steps + 2 * ring.root)):
            point = _Point(problem, stretch, solution, sample, ball(2) ** -bits, steps)
            columns = point.states_and_derivatives()
            for row in self._rows:
                factors = evaluate([*row.values()], point.typed_values())
                if not all(map(_is_finite, factors)):
                    continue
                terms = (_known(a) * columns[x] for a, x in zip(factors, row, strict=True))
                if sum(terms, _known(ball(0))).exceeds(ball(2) ** (bits // 2)):
                    return True
        return False


class _Point:
    """A solution where the root of the region's variable is `step`."""

    def __init__(
        self,
        problem: FormalProblem,
        stretch: Fraction,
        solution: Printed,
        sample: Mapping[str, Ball],
        step: Ball,
        steps: int,
    ) -> None:
        self._problem, self._frame, self._solution = problem, problem.frame(stretch), solution
        self._step, self._steps, self._values = step, steps, dict[str, Value](sample)
        family, ring = solution.family, solution.family.ring
        self._w = step**ring.root
        self._t: Value = self._w
        if problem.small:
            # Sums of powers of ε in the equations may cancel, so go as far again.
            lows = [x.low for (x,) in family.columns if x]
            span = max(lows) - min(lows) - min(0, family.rate.low)
            length = span + 2 * (problem.order or 1) * ring.small_root
            power = int(stretch * ring.small_root)
            self._root = Jet.of([1], 1 + length, 1)
            self._values[problem.small] = self._root**ring.small_root
            if stretch:
                self._t = Jet.of([self._w], power + length, power)

    def _variable(self, t: Value, *, outer: bool) -> Value:
        frame = self._problem.outer if outer else self._frame
        if frame.sign < 0:
            return 1 / t
        return t + evaluate(from_expressions([frame.point]), self._values)[0] if frame.point else t

    def typed_values(self) -> dict[str, Value]:
        return self._values | {self._problem.model.time: self._variable(self._t, outer=True)}

    def _printed(self, w: Ball) -> list[Value]:
        values = self._values | {self._frame.variable: self._variable(w, outer=False)}
        formulas = (self._solution.exponent, *self._solution.entries)
        texts = [formula.text for formula in formulas]
        if small := self._problem.small:
            values[small] = self._root
            texts = [_in_root(text, small, self._solution.family.ring.small_root) for text in texts]
        return enclose(texts, values)

    def _omitted(self, series: Puiseux, factor: Ball) -> Value:
        """Return the size of what each level leaves out. Beyond the last, nothing is known."""
        sizes = {
            k: factor * self._step**c.order for k, c in series.levels.items() if not c.is_exact
        }
        if not self._problem.small or not sizes:
            return sizes.get(0, ball(0))
        end = min(series.order, max(sizes) + 4 * series.ring.depth)
        return Jet.of((sizes.get(k, 0) for k in range(min(sizes), end)), end, min(sizes))

    def states_and_derivatives(self) -> dict[str, _Estimate]:
        """Return the unknowns and their derivatives, by their names with primes."""
        family, model = self._solution.family, self._problem.model
        # A central difference gives θ with a relative error of h², which counts as omitted.
        h = self._step ** (self._steps // 2 + 1)
        after, (_, *values), before = (self._printed(self._w * (1 + k * h)) for k in (1, 0, -1))
        rate, *slopes = ((a - b) * (1 / (2 * h)) for a, b in zip(after, before, strict=True))
        growth = _Estimate(rate, self._omitted(family.rate, ball(1)) + _size(rate) * h**2)
        (power,) = enclose([scalar_text(family.power)], self._values)
        scale = Ball(abs(self._w ** coefficient(power, 0)))
        by_variable = _known(-self._t if self._problem.outer.sign < 0 else 1 / self._t)
        found = {}
        for name, value, slope, (series,) in zip(
            model.states, values, slopes, family.columns, strict=True
        ):
            error = self._omitted(series, scale) + _size(value) * h**2
            found[name] = _Estimate(value, error)
            if f"{name}'" not in model.states:
                found[f"{name}'"] = (_Estimate(slope, error) + growth * found[name]) * by_variable
        return found
