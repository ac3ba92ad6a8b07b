"""Refusing a point that is no equilibrium: only with a proof, and with a hint at a better one."""

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property, partial
from itertools import islice
from random import Random

from dulac.algorithms.equilibria import candidate_equilibria
from dulac.cas_backend.balls import Ball, Node, ball, coefficient, evaluate, precision, vanishes
from dulac.cas_backend.balls.builtins import from_expressions
from dulac.cas_backend.balls.formulas import in_order, names_in
from dulac.cas_backend.balls.numbers import is_nonzero
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.principal import shown, substitute
from dulac.cas_backend.spelling import abridged, short_number
from dulac.cas_backend.symbolic import Expr, se
from dulac.commands.shared.points import (
    assignments,
    motion_in_words,
    motions,
    point_in_words,
    rest_word,
)
from dulac.reading import Model
from dulac.reading.witness import Witness

_LISTED = 8
_LISTED_IN_FLOATS = 3
"""Equilibria in one refusal, which should stay a few lines long."""
_STARTS = 12
"""Each reaches 1.6 times as far as the last, and so the last one some 200."""
_OPERATIONS = 200_000
"""All that Newton's method may spend, which is about half a second."""
_FLOAT_BITS = 128
"""Leaves the digits of a float after the cancellation in a rate such as v/(exp(v) − 1)."""
_ROUNDED = 0.05
"""The most that rounding to two digits can change a number."""
_LONGEST_VALUE = 40
"""A longer exact value says less than its decimal."""
_LONGEST_POINT = 200
"""Nobody types more than two lines."""
_LARGEST_DENOMINATOR = 1000
"""Of a fraction that is offered as the exact point, which is checked first."""
_IN_PART = ". That vanishes for a range of the parameters, which `assume=` can give"


class Rest:
    """Whether a model is at rest at its point, by the equations as typed."""

    def __init__(self, model: Model) -> None:
        self.model, self.witness = model, Witness(model)
        self.states = list(model.states.values())
        self._word = rest_word(model, article=True)
        self._unfolded = dict.fromkeys(model.unfolded, ball(0))

    @cached_property
    def _samples(self) -> list[dict[str, Ball]]:
        varies = self.witness.parameters or self.witness.is_forced
        return [sample | self._unfolded for sample in self.witness.samples(6 if varies else 1)]

    def _rates(self, sample: dict[str, Ball]) -> list[Ball]:
        return self._motion(self.witness.at_rest(sample))

    def _motion(self, values: Mapping[str, Ball]) -> list[Ball]:
        """Return the rates or, for a map, the steps."""
        pairs = zip(self.witness.rates(values), self.states, strict=True)
        return [rate - values[x] if self.model.is_map else rate for rate, x in pairs]

    def refuse_if_moving(self) -> None:
        """Refuse a point at which an unforced unknown surely moves, at every sample."""
        with precision():
            columns = list(zip(*map(self._rates, self._samples), strict=True))
        time = se.Symbol(self.model.time)
        for k, rates in enumerate(columns):
            if all(map(is_nonzero, rates)) and time not in self.model.right_sides[k].free_symbols:
                motion = motion_in_words(self.model, self.states[k])
                raise self._refusal(f"{motion} {self._value(k, complex(rates[0]))}")

    def _value(self, place: int, number: complex) -> str:
        model = self.model
        at_rest = {se.Symbol(name): se.Integer(0) for name in model.unfolded}
        point = {se.Symbol(x): v for x, v in zip(model.unknowns, model.point, strict=True)}
        try:
            text = shown(substitute(substitute(motions(model)[place], point), at_rest))
        except RuntimeError:  # in a branch that is not taken
            return "is not 0"
        if self.witness.parameters or len(text) <= _LONGEST_VALUE or not 0 < abs(number) < math.inf:
            return f"= {abridged(text, 300)}"
        return f"is about {short_number(number, 4)}"

    def refusal(self, values: dict[str, str]) -> InputError:
        """Return the refusal, given the exact rates of those states that seem to move."""
        for state, text in values.items():
            place = self.states.index(state)
            outcomes = {
                vanishes(lambda: self._rates(sample)[place])  # noqa: B023
                for sample in self._samples
            }
            if False in outcomes or True not in outcomes:
                return self._refusal(
                    f"{motion_in_words(self.model, state)} = {abridged(text, 300)}"
                    + _IN_PART * (True in outcomes)
                )
        state, text = next(iter(values.items()))
        return InputError(
            f"{point_in_words(self.model)} seems to be {self._word}, but dulac cannot prove it: "
            f"there {motion_in_words(self.model, state)} = {abridged(text, 300)}, which is 0 to "
            "thousands of digits; write the equations so that these terms cancel plainly"
        )

    def _refusal(self, evidence: str) -> InputError:
        message = f"{point_in_words(self.model)} is not {self._word}: there {evidence}"
        if close := self._close_by():
            return InputError(
                f"{message}. For the {rest_word(self.model)} close by, give `near='{close}'`"
            )
        exact, rough = self._equilibria()
        if exact:
            return InputError(f"{message}. Give {self._word} with `at=`, such as{exact}")
        if rough:
            guesses = "".join(f"\n  `near='{guess}'`" for guess in rough)
            return InputError(f"{message}. Newton's method finds one with{guesses}")
        return InputError(
            f"{message}. Give {self._word} with `at=`, or make a small term count with `unfold=`"
        )

    def _guess(self, zero: Sequence[float]) -> str:
        pairs = zip(self.states, zero, strict=True)
        return ",".join(f"{x}={round(v, 14) + 0:.6g}" for x, v in pairs)

    def _close_by(self) -> str | None:
        """Return a guess for the equilibrium of which the point seems to be a rounding."""
        point = self.model.point[: len(self.states)]
        if not all(x.is_Rational for x in point) or all(x.is_Integer for x in point):
            return None
        zero = next(self._zeros_in_floats(), None)
        size = max(abs(float(x)) for x in point)
        is_close = zero and math.dist(zero, map(float, point)) < _ROUNDED * size
        return self._guess(zero) if zero and is_close else None

    def options(self) -> str:
        """Return a line with `at=` for each other equilibrium found, each after a newline."""
        return self._equilibria()[0]

    def _equilibria(self) -> tuple[str, list[str]]:
        """Return the options for those that are known exactly; failing that, others in words."""
        model, count = self.model, len(self.states)
        at_rest = {se.Symbol(name): se.Integer(0) for name in model.unfolded}
        right_sides = [substitute(right, at_rest) for right in motions(model)[:count]]
        found = [*filter(self._is_equilibrium, candidate_equilibria(right_sides, self.states))]
        if not (model.parameters or self.witness.is_forced):  # else no guess can be offered
            found = [x for x in found if len(assignments(model, x)) <= _LONGEST_POINT]
        rough = []
        for zero in () if found else islice(self._zeros_in_floats(), _LISTED_IN_FLOATS):
            if self._is_equilibrium(point := [*map(_simplest, zero)]):
                found.append(point)
            else:
                rough.append(self._guess(zero))
        others = [point for point in found if point != [*model.point[:count]]][:_LISTED]
        lines = (f"\n  `at='{assignments(model, point)}'`" for point in others)
        return "".join(lines), rough

    def _is_equilibrium(self, point: Sequence[Expr]) -> bool:
        """Tell whether a fixed point seems to be a zero always, and to be real at times."""
        formulas = from_expressions(point)
        if self.model.time in names_in(formulas):
            return False

        def place(sample: dict[str, Ball]) -> dict[str, Ball]:
            values = (coefficient(value, 0) for value in evaluate(formulas, sample))
            return dict(zip(self.states, values, strict=True))

        def speed(sample: dict[str, Ball]) -> Ball:
            rates = self._motion(sample | place(sample))
            return sum((rate * rate.conjugate() for rate in rates), ball(0))

        with precision():
            places = [place(sample).values() for sample in self._samples]
            real = any(not any(math.isnan(_float(value)) for value in each) for each in places)
        return real and all(vanishes(partial(speed, sample)) for sample in self._samples)

    def _zeros_in_floats(self) -> Iterator[list[float]]:
        if self.model.parameters or self.witness.is_forced:
            return
        from dulac.algorithms.newton import find_zeros

        (sample, *_), random = self._samples, Random(0)

        def rates(point: Sequence[float]) -> list[float]:
            with precision(_FLOAT_BITS):
                values = sample | dict(zip(self.states, map(ball, point), strict=True))
                return [*map(_float, self._motion(values))]

        def floats(formulas: Sequence[Node]) -> list[float]:
            with precision():
                return [_float(coefficient(value, 0)) for value in evaluate(formulas, sample)]

        point = floats(self.witness.point[: len(self.states)])
        initial = floats(from_expressions([self.model.initial.get(x, 0) for x in self.states]))
        # Mostly positive, as concentrations and gates are, and ever further away.
        scattered = (
            [
                random.random() * (-1.6) ** k if k % 4 == 3 else random.random() * 1.6**k
                for _ in point
            ]
            for k in range(_STARTS)
        )
        budget = _OPERATIONS // len(in_order(self.witness.residuals))
        yield from find_zeros(rates, [point, initial, *scattered], budget)


def _float(value: Ball) -> float:
    return float(value.real) if value.is_finite() and value.imag.contains(0) else math.nan


def _simplest(value: float) -> Expr:
    """Guess a fraction or a fraction of π."""
    plain, angle = (
        Fraction(v).limit_denominator(_LARGEST_DENOMINATOR) for v in (value, value / math.pi)
    )
    if abs(plain - value) <= abs(angle * math.pi - value):
        return se.Rational(*plain.as_integer_ratio())
    return se.Rational(*angle.as_integer_ratio()) * se.pi
