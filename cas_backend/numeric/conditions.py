"""The values at which a formula holds: real where assumed, of the assumed sign, off its poles."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from random import Random
from typing import Any, TypeAlias

import numpy as np

from dulac.cas_backend.balls import Ball, Node, ball, is_nonzero, precision, sign, substitute
from dulac.cas_backend.balls.builtins import from_expressions
from dulac.cas_backend.balls.formulas import IMAGINARY_UNIT, names_in
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numeric.enclosures import Constants, settled
from dulac.cas_backend.numeric.floats import Array
from dulac.cas_backend.numeric.function import NumericFunction
from dulac.cas_backend.spelling import abridged
from dulac.cas_backend.symbolic import Expr

Formulas: TypeAlias = Callable[[Mapping[str, Node]], Sequence[Node]]
"""Gives formulas, with these values put in."""

_DOUBLE_BITS = 53
_UNPRINTED_BITS = 7
"""The decimal of a float of many digits may lack the last two."""
_ROUNDS_TO = 0.499
"""A zero within this many spacings rounds to the float. Two adjacent floats are still apart."""
_ARITHMETIC = 4
"""The spacings by which a little arithmetic, as in 1/sqrt(2), can miss the nearest float."""


@dataclass(frozen=True)
class Condition:
    formula: Node
    text: str
    """The inequality in words, or the formula that is not zero."""
    is_sign: bool
    """Whether the formula is positive; otherwise it is only not zero."""

    def is_zero_at(self, values: Mapping[str, "Value"]) -> bool:
        point = _generic(names_in([self.formula])) | {n: v.formula for n, v in values.items()}
        return _value(self.formula, point).is_zero()

    def refusal(self, values: Mapping[str, object], manner: str = "") -> InputError:
        held = sorted(names_in([self.formula]) & values.keys())
        where = ", ".join(f"{name} = {values[name]!s:.40}" for name in held)
        if self.is_sign:
            cause = f"the assumption {abridged(self.text)} is false at {where}"
        else:
            cause = f"{abridged(self.text)} is zero at {where}{manner}, but was assumed not to be"
            cause += " (the result divides by zero there, or does not hold)"
        return InputError(f"{cause}; compute it again for that case")


class Value:
    """A number as the caller gave it, and as the reader has read it: a float as its decimal."""

    def __init__(self, name: str, given: Any, expression: Expr) -> None:
        self.given, self.expression = given, expression
        (self.formula,) = from_expressions([expression])
        self.enclosure = None if names_in([self.formula]) else _value(self.formula, {})
        if self.enclosure is None or not self.enclosure.is_finite():
            raise InputError(f"the value of {name} must be a number, not {given!r:.40}")
        self.is_real = self.enclosure.imag.is_zero()
        self.binary = self.formula
        """The float itself, if this is one that has been rounded."""
        self.steps: list[Node] = []
        """From there to the next float: along the real axis, and along the imaginary one."""
        for part, unit in _parts(expression):
            if spacing := _spacing(part, given):
                self.binary += Node.number(round(part / spacing) * spacing - part) * unit
                self.steps.append(Node.number(spacing) * unit)


def _parts(number: Expr) -> Iterator[tuple[Fraction, Node]]:
    if number.is_Rational:
        yield Fraction(*map(int, number.get_num_den())), Node.number(1)
    elif hasattr(number, "imaginary_part"):
        yield from _parts(number.real_part())
        yield from ((part, IMAGINARY_UNIT) for part, _ in _parts(number.imaginary_part()))


def _spacing(part: Fraction, given: Any) -> Fraction | None:
    """Return the distance between floats at a number that fills one. A short decimal is exact."""
    if not 1e-300 < abs(part) < 1e300:  # well within the normal doubles
        return None
    mantissa_bits = given._mpf_[3] if hasattr(given, "_mpf_") else 0  # mpmath's and SymPy's
    if isinstance(given, np.floating):
        bits = np.finfo(given.dtype).nmant + 1
    elif mantissa_bits > _DOUBLE_BITS:
        bits = mantissa_bits - _UNPRINTED_BITS
    else:
        bits = _DOUBLE_BITS
        if Fraction(repr(float(part))) != part:
            return None
    digits = int(bits * math.log10(2)) - 1
    if (part * Fraction(10) ** (digits - 1 - math.floor(math.log10(abs(part))))).denominator == 1:
        return None
    return Fraction(2) ** (math.frexp(part)[1] - bits)


def _value(formula: Node, values: Mapping[str, Node]) -> Ball:
    return settled(partial(Constants(), substitute([formula], values)[0]), parts=True)


def not_real(name: str, value: object) -> InputError:
    return InputError(
        f"{name} is a real parameter, and {value!s:.40} is not real; declare {name} complex, "
        "and compute again"
    )


def check_values(
    values: Mapping[str, Value], conditions: Sequence[Condition], formulas: Formulas
) -> None:
    """Refuse values that break a condition under which some formulas hold."""
    given = {name: value.given for name, value in values.items()}
    exact = {name: value.formula for name, value in values.items()}
    for condition in conditions:
        names = names_in([condition.formula])
        if names.isdisjoint(values) or (condition.is_sign and names - values.keys()):
            continue
        value = _value(condition.formula, _generic(names) | exact)
        if sign(value) != 1 if condition.is_sign else not is_nonzero(value):
            raise condition.refusal(given)
        if not condition.is_sign:
            distance = _spacings_to_zero(condition.formula, values)
            if distance < _ROUNDS_TO or (distance < _ARITHMETIC and _blow_up(formulas, values)):
                raise condition.refusal(given, ", to within rounding")


def _generic(names: set[str]) -> dict[str, Node]:
    """Values at which a formula vanishes only if it does everywhere, but for a chance of 2⁻⁵³."""
    return {name: Node.number(Fraction(Random(name).random())) for name in names}


def _spacings_to_zero(formula: Node, values: Mapping[str, Value]) -> float:
    """Return, to first order, by how many floats the rounded values must move to reach a zero."""
    names = names_in([formula])
    point = _generic(names) | {name: value.binary for name, value in values.items()}
    (here,) = substitute([formula], point)
    changes = [
        _value(substitute([formula], point | {name: point[name] + step})[0] - here, {})
        for name in names & values.keys()
        for step in values[name].steps
    ]
    if not any(map(is_nonzero, changes)):
        return math.inf
    size = _value(here, {})
    with precision():
        return complex(abs(size) / sum(map(abs, changes), ball(0))).real


def _blow_up(formulas: Formulas, values: Mapping[str, Value]) -> bool:
    """Tell a pole from a singularity that cancels: the last digits of the values decide all."""
    point = {name: value.binary for name, value in values.items()}
    moved = dict(point)
    for name, value in values.items():
        for step in value.steps:
            # Far beyond the rounding, and by different amounts, so as to leave any pole.
            moved[name] += step * Node.number(Random(name).randrange(2**10, 2**11))
    for pair in zip(formulas(point), formulas(moved), strict=True):
        near, far = (_value(formula, _generic(names_in(pair))) for formula in pair)
        with precision():
            if abs(near) > 2 * abs(far):
                return True
    return False


def argument_checks(
    arguments: Sequence[str], values: Mapping[str, Value], conditions: Sequence[Condition]
) -> Callable[[Mapping[str, Array]], None]:
    """Return a function that refuses arrays of arguments of which some entry breaks a condition."""
    exact = {name: value.formula for name, value in values.items()}
    tests = []
    for condition in conditions:
        if (names := names_in([condition.formula]) - values.keys()) and names <= {*arguments}:
            tests.append(
                (condition, [*names], NumericFunction([condition.formula], [*names], exact))
            )

    def check(columns: Mapping[str, Array]) -> None:
        for condition, names, function in tests:
            arrays = np.broadcast_arrays(*(columns[name] for name in names))
            (value,) = function(*arrays)
            if condition.is_sign:
                broken = (value.real <= 0) | (value.imag != 0) & ~np.isnan(value)
            else:
                change = np.zeros(value.shape)
                for k, array in enumerate(arrays):
                    moved = [*arrays[:k], array + np.spacing(abs(array)), *arrays[k + 1 :]]
                    change += abs(function(*moved)[0] - value)
                broken = abs(value) <= _ROUNDS_TO * change
            if broken.any():
                point = {name: array[broken][0] for name, array in zip(names, arrays, strict=True)}
                raise condition.refusal({n: v.given for n, v in values.items()} | point)

    return check
