"""Checks of a forced response.

A curve is measured against true orbits as it is made, so it is made again, and the equations that
those orbits solve are compared with the ones that were typed. A relation's series is substituted.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from dulac.cas_backend.balls import ball, coefficient, is_nonzero, precision
from dulac.cas_backend.numeric.plain import FloatFunction
from dulac.cas_backend.symbolic import se
from dulac.commands.response.problem import Resonator
from dulac.commands.shared.substitution import require_zero
from dulac.commands.shared.verification import require, require_problem
from dulac.reading.witness import Witness
from dulac.results.balls import enclose

if TYPE_CHECKING:
    from dulac.commands.response.result import ForcedResponse

_AGREEMENT = 1e-7
"""Floats may differ between machines, and most near a fold, where a root has half its digits."""


def verify(result: ForcedResponse) -> None:
    require_problem(result, order=result.order, keep_symbolic=[result.sweep])
    resonator = Resonator(result.model, result.options)
    again, witness = resonator.keys(), Witness(result.model)
    for key in ("amplitude", "measured"):
        require(again.get(key) == getattr(result, key), key)
    with precision():
        _require_reading(result, witness)
        if "relation" in again:
            listed = {entry.text for entry in result.stored["nonzero"]}
            require({*again["nonzero"]} <= listed, "nonzero", "lacks a divisor")
            require_zero(resonator.residuals(), result.unknowns, "the equation")
            for sample in witness.samples(2, [again["amplitude"]]):
                ours, theirs = enclose(
                    [again["relation"].text, result.stored["relation"].text], sample
                )
                require(not is_nonzero(coefficient(ours - theirs, 0)), "relation")
            return
    for key in ("curve", "folds"):
        stored = getattr(result, key) or ()
        require(len(stored) == len(again[key]), key)
        for point, expected in zip(stored, again[key], strict=True):
            for name, value in expected.items():
                own, size = getattr(point, name), np.abs(value).max() * _AGREEMENT
                if name.endswith("error"):
                    require(own is None or np.isclose(own, value, 0.01, _AGREEMENT), key)
                else:
                    require(np.allclose(own, value, 0, size), key)
    require(np.isclose(result.error or 0, again["error"], 0.01, _AGREEMENT), "error")
    require(
        np.isclose(result.natural_frequency or 0, again["natural_frequency"]), "natural_frequency"
    )


def _require_reading(result: ForcedResponse, witness: Witness) -> None:
    """Compare the right sides with the equations as typed, near the equilibrium."""
    model = result.model
    for sample in witness.samples(2):
        values = witness.at_rest(sample)
        values |= {x: values[x] + ball(0.01 / k) for k, x in enumerate(model.unknowns, 1)}
        rights = FloatFunction([*map(se.Symbol, values)], model.right_sides)
        found, typed = (
            rights([*map(complex, values.values())]),
            np.array([*map(complex, witness.rates(values))]),
        )
        require(
            not (abs(found - typed) > _AGREEMENT * abs(typed).max()).any(),
            "equations",
            "are misread",
        )
