"""The function behind ``dulac bifurcations``."""

import os
from dataclasses import replace
from typing import Any, Unpack

from dulac.algorithms.bifurcations.family import KINDS, Family
from dulac.arguments import (
    Digits,
    Equations,
    ReadingOptions,
    Values,
    one_of,
    reads_equations,
)
from dulac.cas_backend.errors import InputError, OutOfReach
from dulac.cas_backend.notices import each_notice_once
from dulac.cas_backend.rounding import DEFAULT_DIGITS, read_digits
from dulac.cas_backend.spelling import fresh_name
from dulac.commands.bifurcations.problem import family_of, guess_of, number, read_vary
from dulac.commands.bifurcations.result import Bifurcations
from dulac.commands.shared.local import taken_names
from dulac.plotting import require_plot
from dulac.reading import Model, read_model


@reads_equations
def bifurcations(
    system: Equations,
    vary: Any,
    *,
    kind: str | None = None,
    near: Values = None,
    at: Values = None,
    period: int | None = None,
    digits: Digits = None,
    plot: str | os.PathLike[str] | None = None,
    **reading: Unpack[ReadingOptions],
) -> Bifurcations:
    """Find bifurcations of equilibria or fixed points: along a range, from a guess, or exactly.

    The keywords are the options of ``dulac bifurcations``. A range may also be ``{"mu": (0, 2)}``.

    >>> (hopf,) = bifurcations("x' = A - (B + 1)*x + x^2*y; y' = B*x - x^2*y", vary="B").points
    >>> hopf.kind, hopf.point["B"]
    ('hopf', 1 + A**2)
    """
    (names, ends), digits = read_vary(vary), read_digits(digits)
    model = read_model(
        system, **reading, at=at, near=near, varied=names, with_maps=True, period=period
    )
    family, variable = family_of(model), fresh_name("s", taken_names(model))
    kinds = _kinds(
        family, kind, is_guess=not ends and ("near" in model.options or len(family.varied) > 1)
    )
    in_numbers = bool(ends) or "near" in model.options or len(family.varied) > 1
    if in_numbers and digits == "exact":
        raise InputError("a range or a guess gives decimals; leave out `digits='exact'`")
    if plot is not None:
        require_plot(plot)
        if not ends:
            raise InputError(f"`plot=` draws a range, such as `vary='{family.varied[0]}=0:1'`")
    count = int(digits or DEFAULT_DIGITS) if in_numbers else DEFAULT_DIGITS
    with each_notice_once():
        if ends:
            keys = _along(
                model, family, [number(end, "an end of the range") for end in ends], kinds, count
            )
        elif in_numbers:
            keys = _near(model, family, kinds[0], count, variable)
        else:
            keys = _in_letters(model, family, kinds, digits, variable)
    spelt = ",".join(family.varied) + (f"={ends[0]}:{ends[1]}" if ends else "")
    result = Bifurcations(
        _without_guessed_values(model, family),
        {"vary": spelt, "kind": kind, "digits": digits},
        varied=family.varied,
        variables=[variable],
        **keys,
    )
    if plot is not None:
        result.plot(plot)
    return result if result.digits else result.rounded(digits)


def _kinds(family: Family, kind: str | None, *, is_guess: bool) -> list[str]:
    count = len(family.varied)
    fitting = [name for name, each in KINDS.items() if each.discrete in (None, family.discrete)]
    offered = [name for name in fitting if KINDS[name].codimension == count]
    if kind is None and is_guess:
        raise InputError(
            f"a guess needs `kind=`, one of {', '.join(offered)}; or search a range, as with "
            f"`vary='{family.varied[0]}=0:1'`"
        )
    if kind is not None and one_of("kind", kind, fitting) not in offered:
        needed = (
            "two parameters, as in `vary='a,b'`, and a guess in `near=`"
            if count == 1
            else "one parameter"
        )
        raise InputError(f"`kind='{kind}'` needs {needed}")
    return [kind] if kind else offered


def _along(
    model: Model, family: Family, ends: list[float], kinds: list[str], digits: int
) -> dict[str, Any]:
    from dulac.commands.bifurcations.sweeping import search

    guess = guess_of(model, family, ends[0])
    if ends[0] == ends[1]:
        raise InputError("the two ends of the range in `vary=` are the same")
    if not min(ends) <= guess[-1] <= max(ends):
        raise InputError(f"the guess for {family.varied[0]} in `near=` lies outside the range")
    return {"digits": digits, **search(family, ends, guess, kinds, digits)}


def _near(model: Model, family: Family, kind: str, digits: int, variable: str) -> dict[str, Any]:
    from dulac.commands.bifurcations.numerical import from_guess

    given = [x in model.options.get("near", ()) or x in family.varied for x in family.names]
    keys, caveats, _ = from_guess(family, kind, guess_of(model, family), given, digits, variable)
    return {"digits": digits, "points": [keys], "assumptions": caveats or None}


def _in_letters(
    model: Model, family: Family, kinds: list[str], digits: Digits, variable: str
) -> dict[str, Any]:
    from dulac.commands.bifurcations.letters import in_letters

    try:
        return in_letters(model, family, kinds, digits, variable)
    except OutOfReach as error:
        raise InputError(
            f"{error}; with values for the other parameters, search a range in numbers, as with "
            f"`vary='{family.varied[0]}=0:1'` and a guess in `near=`"
        ) from None


def _without_guessed_values(model: Model, family: Family) -> Model:
    """A varied parameter's own value is no part of the reading."""
    readings = []
    for line in model.readings:
        title, _, listed = line.removesuffix(".").partition(": ")
        if title in ("Values", "Real parameters"):
            listed = ", ".join(
                e for e in listed.split(", ") if e.split(" = ")[0] not in family.varied
            )
        readings += [f"{title}: {listed}."] * bool(listed)
    return replace(model, readings=(*readings, f"Varied: {', '.join(family.varied)}."))
