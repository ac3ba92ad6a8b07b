"""`point=`: a manifold at a point that ``dulac bifurcations`` has reported."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from dulac.algorithms.bifurcations.family import KINDS, Family
from dulac.arguments import Digits, Equations, one_of
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.notices import without_notices
from dulac.cas_backend.numbers.bridge import to_scalar
from dulac.cas_backend.numbers.decimals import Decimals
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.symbolic import se
from dulac.commands.bifurcations.numerical import forget_proved, locate
from dulac.commands.bifurcations.problem import family_of, guess_of
from dulac.commands.bifurcations.result import Bifurcations, Point
from dulac.commands.shared.decimals import answer
from dulac.reading import Model, read_model
from dulac.reading.options import OptionReader
from dulac.results import Result
from dulac.results.loading import load

R = TypeVar("R", bound=Result)


def _chosen(point: Any) -> tuple[Bifurcations, Point]:
    is_pair = isinstance(point, tuple | list) and len(point) == 2
    source, number = point if is_pair else str(point).rpartition(":")[::2]
    if not source or not str(number).isdecimal():
        raise InputError(
            "`point=` takes a saved result and the number of a point, as in `point='found.json:1'`"
        )
    saved = load(source) if isinstance(source, str | os.PathLike) else source
    if not isinstance(saved, Bifurcations):
        raise InputError("`point=` takes a result of `dulac bifurcations`, and this is none")
    if len(str(number)) > 9 or not 1 <= int(number) <= len(saved.points):
        held = f"points 1 to {len(saved.points)}" if saved.points else "no points"
        raise InputError(f"there is no point {number!s:.20}: that result has {held}")
    return saved, saved.points[int(number) - 1]


def model_at(system: Equations, point: Any, reading: dict[str, Any]) -> Model:
    """Read the saved problem at one of its points, with the further options in `reading`.

    A point in decimals is only a guess. The model's option ``point`` then says how to prove it.
    """
    if not isinstance(point, Mapping):
        if reading["at"] or reading["near"]:
            raise InputError("`point=` gives the equilibrium; leave out `at=` and `near=`")
        saved, chosen = _chosen(point)
        if str(reading["period"] or "") not in ("", str(saved.options.get("period", 1))):
            raise InputError("the result in `point=` has its own period; leave out `period=`")
        if system is not None:
            spelling: dict[str, Any] = {key: reading.get(key) for key in ("notation", "time")}
            with without_notices():
                if read_model(system, **spelling, with_maps=True).equations != saved.equations:
                    raise InputError("the result in `point=` belongs to other equations")
        system, reading = saved.equations, _options(saved, chosen, reading)
        if "near" not in reading:
            return read_model(system, **reading)
        point = {"kind": chosen.kind, "vary": saved.varied}
    unfolded = OptionReader().names(reading["unfold"], "`unfold=`")
    fixed = [name for name in point.get("vary", ()) if name not in unfolded]
    model = read_model(system, **reading, varied=fixed)
    return replace(
        model,
        options={**model.options, "point": dict(point)},
        parameters=tuple(name for name in model.parameters if name not in fixed),
        readings=tuple(line for line in model.readings if not line.startswith("Real parameters")),
    )


def _options(saved: Bifurcations, chosen: Point, given: Mapping[str, Any]) -> dict[str, Any]:
    old, place = saved.options, chosen.point

    def joined(key: str, *own: Any) -> list[Any]:
        more = given.get(key)
        return [*own, *(more if isinstance(more, list | tuple) else [more] * bool(more))]

    values = {k: v for k, v in old.get("values", {}).items() if k not in saved.varied}
    literal = [name for name in old.get("literal", ()) if name not in saved.varied]
    options = {key: value for key, value in given.items() if key not in ("at", "near")}
    options |= {"notation": "paper", "is_saved": True, "time": old.get("time")}
    options["period"] = old.get("period")
    options |= {"literal": joined("literal", *literal), "values": joined("values", values)}
    options |= {"assume": joined("assume", *old.get("assume", ()))}
    if not saved.digits:
        options["values"].append({name: place[name] for name in saved.varied})
        options["assume"] += [se.Gt(condition, 0) for condition in chosen.conditions or ()]
        return options | {"at": {name: place[name] for name in saved.unknowns}}
    if {*saved.parameters} - {*saved.varied}:
        raise InputError("the formulas in `point=` are rounded; save them without `digits=`")
    return options | {"near": {x: value.text for x, value in chosen.stored["point"].items()}}


def answer_at(model: Model, digits: Digits, order: int, compute: Callable[[Field], R]) -> R:
    """Prove the point again in each domain, which so knows its critical eigenvalues."""
    how = model.options["point"]
    kind, unfolded = one_of("kind", how.get("kind"), KINDS), model.unfolded
    with without_notices():
        keys: dict[str, Any] = {
            k: model.options.get(k) for k in ("values", "near", "time", "period")
        }
        held = read_model(
            model.equations, **keys, varied=how.get("vary"), is_saved=True, with_maps=True
        )
    family: Family = family_of(held)
    guess = guess_of(held, family)

    is_whole = False

    def prove(field: Decimals) -> None:
        nonlocal is_whole
        point, critical = locate(field, family, kind, guess, [True] * len(guess))[:2]
        values = dict(zip(family.names, point, strict=True))
        field.eigenvalues += critical
        for name in family.varied:
            field.assign(name, values[name])
        starts = {name: to_scalar(field, model.kept_values[name]) for name in unfolded}
        distances = [values.get(name, starts[name]) - starts[name] for name in unfolded]
        field.point = [*point[: len(family.states)], *distances]
        is_whole = len(critical) == len(family.states)

    def computed(field: Field) -> R:
        result = compute(field)
        assert isinstance(field, Decimals)
        forget_proved(field, is_whole=is_whole)
        return result

    return answer(model, digits, order, computed, locates=True, prove=prove)
