"""The function behind ``dulac check``."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from dulac.algorithms.local.run import Progress
from dulac.cas_backend.errors import InputError
from dulac.commands.check.result import Verdict, checked_order, claim_about, judge
from dulac.commands.shared.arguments import Equations, Names, Values
from dulac.commands.shared.small import small_of
from dulac.reading import Model, read_model
from dulac.reading.objects import Speller


def check(
    system: Equations,
    claim: Equations,
    order: int | None = None,
    *,
    at: Values = None,
    unfold: Names = None,
    solution: bool = False,
    small: object = None,
    values: Values = None,
    literal: Names = None,
    assume: Names = None,
    time: object = None,
    notation: object = None,
    progress: Progress | None = None,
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
        values=values,
        literal=literal,
        assume=assume,
        time=time,
        notation=notation,
        at=at,
        unfold=unfold,
        at_time=bool(solution and at is not None),
        with_claim=True,
        keep_symbolic=small,
    )
    if isinstance(claim, Mapping) and not solution and small is None:
        claim = _with_primes(claim, model)
    claimed = claim_about(claim, model, solution=solution)
    verdict = Verdict(
        replace(model, caller_symbols={**claimed.caller_symbols, **model.caller_symbols}),
        {"order": order, "solution": bool(solution) or None, "small": small and small_of(model)},
        claim=claimed.text,
        **judge(model, claimed, order, solution=solution, progress=progress),
    )
    verdict._protect(*{line.span.origin for line in claimed.lines})
    return verdict


def _with_primes(claim: Mapping[Any, object], model: Model) -> dict[object, object]:
    """In a dict, a new name stands for its derivative, unless that has an entry of its own."""
    names = [key.strip() if isinstance(key, str) else Speller().text(key) for key in claim]
    new = {n for n in names if n.isidentifier() and n not in model.unknowns}
    flowing = {name for name in new if f"{name}'" not in names}
    pairs = zip(names, claim.items(), strict=True)
    return {f"{name}'" if name in flowing else key: right for name, (key, right) in pairs}
