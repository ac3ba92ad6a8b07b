"""The function behind ``dulac check``."""

import math
import os
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, Unpack

from dulac.algorithms.local.run import Progress
from dulac.arguments import Equations, Names, ReadingOptions, Values, reads_equations
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.notices import without_notices
from dulac.commands.check.result import Verdict, checked_order, claim_about, judge, starts_of
from dulac.commands.shared.small import small_of
from dulac.reading import Model, read_model
from dulac.reading.objects import Speller
from dulac.reading.sources import Fetched, fetch

_WORD = re.compile(r"[^\W\d]\w*")


@reads_equations
def check(
    system: Equations,
    claim: Equations,
    order: int | None = None,
    *,
    at: Values = None,
    unfold: Names = None,
    period: int | None = None,
    solution: bool = False,
    small: object = None,
    progress: Progress | None = None,
    **reading: Unpack[ReadingOptions],
) -> Verdict:
    """Decide whether a claim about a system holds through total degree `order`.

    The `claim` is a change of variables, a flow, or both; with `solution`, a solution in the
    independent variable. It is text, a path, SymPy equations or a dict, in which an unknown's
    entry is its line of the map, and a new variable's entry is its derivative. Without `order`,
    all that is written is compared, and a solution without a remainder must be exact. With
    `small`, the claim is a series in that parameter, and `order` counts its powers. The
    keywords are the options of ``dulac check``.

    >>> verdict = check("x' = x*y; y' = -y - x^2", "y = -x^2 + 2*x^4", order=4)
    >>> verdict.holds, verdict.differences[0].monomial, verdict.differences[0].expected
    (False, x**4, -2)
    """
    order = checked_order(order, solution=solution or small is not None)
    if small is not None and (at is not None or unfold):
        raise InputError(
            "`small=` counts powers of that parameter alone; leave out `at=` and `unfold=`"
        )
    if solution and unfold:
        raise InputError(
            "`solution=` counts powers of the independent variable alone; leave out `unfold=`"
        )
    model = read_model(
        system,
        **reading,
        at=at,
        unfold=unfold,
        at_time=bool(solution and at is not None),
        with_claim=True,
        keep_symbolic=small,
        with_maps=True,
        period=period,
    )
    if model.is_map and small is not None:
        raise InputError("this is a map, and `small=` is for differential equations; use `unfold=`")
    if model.is_map and solution and (model.period > 1 or at is not None):
        raise InputError("a solution of a map holds at every step; leave out `period=` and `at=`")
    if isinstance(claim, Mapping) and not solution and small is None:
        claim = _with_primes(claim, model)
    source: object = claim
    if starts_of(model) and isinstance(claim, str | bytes | os.PathLike):
        source = Fetched(*fetch(claim))

    def verdict_on(unfolded_as: str | None) -> Verdict:
        claimed = claim_about(source, model, solution, unfolded_as)
        verdict = Verdict(
            replace(model, caller_symbols={**claimed.caller_symbols, **model.caller_symbols}),
            {
                "order": order,
                "solution": bool(solution) or None,
                "small": small and small_of(model),
            },
            claim=claimed.text,
            unfolded_as=unfolded_as
            if starts_of(model).keys() & {*_WORD.findall(claimed.text)}
            else None,
            **judge(model, claimed, order, solution=solution, progress=progress),
        )
        verdict._protect(*{line.span.origin for line in claimed.lines})
        return verdict

    return _in_either_reading(verdict_on) if starts_of(model) else verdict_on(None)


def _in_either_reading(verdict_on: Callable[[str], Verdict]) -> Verdict:
    """Read all unfolded parameters as distances, and all as values; take what is right further."""

    def reach(verdict: Verdict) -> float:
        return math.inf if verdict else min((d.degree for d in verdict.differences), default=0)

    def as_values(beyond: float) -> Verdict | None:
        with suppress(InputError), without_notices():
            if reach(verdict := verdict_on("value")) > beyond:
                return verdict
        return None

    try:
        first = verdict_on("distance")
    except InputError:
        # A wrong linear part does not show that values were meant, so the refusal then stands.
        if (second := as_values(beyond=1)) is None:
            raise
        return second
    second = None if first or not first.unfolded_as else as_values(beyond=reach(first))
    return first if second is None else second


def _with_primes(claim: Mapping[Any, object], model: Model) -> dict[object, object]:
    """In a dict, a new name stands for its derivative, unless that has an entry of its own."""
    names = [key.strip() if isinstance(key, str) else Speller().text(key) for key in claim]
    new = {n for n in names if n.isidentifier() and n not in model.unknowns}
    flowing = {name for name in new if f"{name}'" not in names}
    pairs = zip(names, claim.items(), strict=True)
    return {f"{name}'" if name in flowing else key: right for name, (key, right) in pairs}
