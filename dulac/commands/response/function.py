"""The function behind ``dulac response``."""

from collections.abc import Mapping
from typing import Unpack

from dulac.arguments import (
    Digits,
    Equations,
    ReadingOptions,
    Values,
    mode_numbers,
    reads_equations,
    whole_number,
)
from dulac.cas_backend.errors import InputError
from dulac.commands.response.problem import Resonator
from dulac.commands.response.result import ForcedResponse
from dulac.commands.shared.numerical import tolerance_option
from dulac.reading import read_model

_HIGHEST_ORDER = 51
"""Floats hold no more: the terms of a convergent series have long fallen below rounding."""


@reads_equations
def response(
    system: Equations,
    order: int,
    *,
    sweep: object,
    modes: object = None,
    tolerance: object = None,
    at: Values = None,
    digits: Digits = None,
    **reading: Unpack[ReadingOptions],
) -> ForcedResponse:
    """Return the steady states under a periodic force, near one mode.

    `sweep` is ``"W=LO:HI:COUNT"`` or ``{W: (LO, HI, COUNT)}``; one frequency; or the name alone,
    for the curve as a formula. The keywords are the options of ``dulac response``.

    >>> found = response("x'' + x'/50 + x + x^3 = cos(W*t)/125", 9, sweep="W=1.045")
    >>> [(round(state.amplitudes[0], 4), state.stable) for state in found.curve]
    [(0.0905, True), (0.3247, False), (0.3641, True)]
    """
    if (order := whole_number("order", order)) > _HIGHEST_ORDER:
        raise InputError(f"`order={order}` is past the limit of {_HIGHEST_ORDER}")
    if isinstance(sweep, Mapping) and len(sweep) == 1:
        ((name, span),) = sweep.items()
        sweep = f"{name}={':'.join(map(str, span)) if isinstance(span, tuple | list) else span}"
    name, equals, span = str(sweep).partition("=")
    model = read_model(system, keep_symbolic=name, kept_by="`sweep=`", at=at, **reading)
    options = {
        "order": order,
        "sweep": span.strip() if equals else None,
        "modes": mode_numbers(modes) or None,
        "tolerance": tolerance_option(tolerance),
    }
    return ForcedResponse(model, options, **Resonator(model, options).keys()).rounded(digits)
