"""The function behind ``dulac average``."""

from collections.abc import Iterable
from typing import Unpack

from dulac.algorithms.local.run import Progress, Run
from dulac.arguments import (
    Digits,
    Equations,
    Names,
    ReadingOptions,
    Values,
    keep_vectors,
    reads_equations,
    whole_number,
)
from dulac.commands.average.keys import keys_of
from dulac.commands.average.result import AveragedSystem
from dulac.commands.shared.small import read_small
from dulac.reading.options import OptionReader


@reads_equations
def average(
    system: Equations,
    order: int,
    *,
    small: object,
    over: Names = None,
    keep: Iterable[Iterable[int]] | Iterable[int] | str | None = None,
    init: Values = None,
    digits: Digits = None,
    progress: Progress | None = None,
    **reading: Unpack[ReadingOptions],
) -> AveragedSystem:
    """Return slow equations that are free of the time, through the power `order` of `small`.

    The keywords are the options of ``dulac average``.

    >>> average("x' = eps*(sin(t)^2 - x)", 1, small="eps").lambdify("slow", {"eps": 1})(0)
    array([0.5])
    """
    order, kept = whole_number("order", order), keep_vectors(keep)
    model, _ = read_small(system, small, with_orbit=True, init=init, **reading)
    angles = [*OptionReader().names(over, "`over=`")]
    keys = keys_of(model, order, angles, kept, Run(progress).report)
    options = {"order": order, "over": angles or None, "keep": kept or None}
    return AveragedSystem(model, options, **keys).rounded(digits)
