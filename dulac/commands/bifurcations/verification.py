"""Each point against the equations as they were typed: it is at rest, and has its eigenvalues."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from dulac.cas_backend.balls import Ball, Node, ball, coefficient, is_nonzero, precision
from dulac.cas_backend.balls.numbers import shifted_determinant
from dulac.cas_backend.errors import VerificationError
from dulac.cas_backend.spelling import abridged
from dulac.commands.shared.points import rest_word
from dulac.reading.witness import Witness
from dulac.results import Formula
from dulac.results.balls import enclose

if TYPE_CHECKING:
    from dulac.commands.bifurcations.result import Bifurcations, Point


def witness(result: Bifurcations) -> None:
    """Decimals become balls as wide as their last digit, so no tolerance is needed."""
    if result.digits and {*result.parameters} - {*result.varied}:
        return  # each number in a formula is rounded; the exact result is checked in its place
    for number, point in enumerate(result.points, 1):
        with precision(256 + 4 * (result.digits or 0)):
            _check(result, point, number)


def _check(result: Bifurcations, point: Point, number: int) -> None:
    model, stored = result.model, point.stored
    assumed = [e for e in model.positive if not {s.name for s in e.free_symbols} & {*result.varied}]
    positive = (*assumed, *(formula.expression for formula in stored.get("conditions", ())))
    typed = Witness(replace(model, positive=positive))

    def value(formula: Formula, sample: dict[str, Ball]) -> Ball:
        z = coefficient(enclose([formula.text], sample)[0], 0)
        unit = ball(10) ** (1 - result.digits) if result.digits else ball(0)
        error = unit.union(-unit).real
        return Ball(z.real * (1 + error), z.imag * (1 + error))

    for sample in typed.samples(2):
        place = {name: value(formula, sample) for name, formula in stored["point"].items()}
        typed.point = [Node.constant(partial(ball, place[x])) for x in model.unknowns]
        rates = zip(typed.rates(sample | place), model.unknowns, strict=True)
        if any(is_nonzero(rate - place[x] * int(model.is_map)) for rate, x in rates):
            raise VerificationError(f"point {number} is no {rest_word(model)} of the equations")
        matrix = typed.jacobian(sample | place)
        for formula in stored["eigenvalues"]:
            if is_nonzero(shifted_determinant(matrix, value(formula, sample))):
                raise VerificationError(
                    f"{abridged(formula.text)} is no eigenvalue at point {number}"
                )
