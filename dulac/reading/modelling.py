"""From any source and a command's options to a `Model`."""

import inspect
import re
from collections.abc import Mapping
from typing import Any

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.notices import without_notices
from dulac.reading.building import ModelBuilder
from dulac.reading.model import Model
from dulac.reading.objects import Speller
from dulac.reading.options import OptionReader, single_name
from dulac.reading.parsing import Input, Parsed, Reading, announce, check_notation, parsed
from dulac.reading.tokens import Typed

_INFINITY = re.compile(r"(?i)\+?(inf|infty|infinity|oo)")
_NOT_FROM_FILES = frozenset({"source", "notation", "pairs", "is_saved", "with_maps"})
"""Saved equations are whole, and in one notation, whatever the options say."""
_LONGEST_PERIOD = 16
"""Written out, the formula of an iterate may double in length with each step."""


def read_model(
    source: object,
    *,
    values: object = None,
    literal: object = None,
    assume: object = None,
    time: object = None,
    at: object = None,
    near: object = None,
    unfold: object = None,
    init: object = None,
    keep_symbolic: object = (),
    kept_by: str = "`small=`",
    varied: object = None,
    default_time: str = "t",
    hamiltonian: bool = False,
    pairs: object = None,
    at_time: bool = False,
    with_claim: bool = False,
    with_orbit: bool = False,
    notation: object = None,
    initial_time: object = None,
    is_saved: bool = False,
    with_maps: bool = False,
    period: object = None,
) -> Model:
    """Read equations from any source, and apply a command's options.

    Each option takes its command-line string, a list of such strings, or dicts and lists of
    names, numbers and SymPy or SymEngine objects. The names in `keep_symbolic` (from `kept_by`) and
    `varied` stay symbols although they may have values.
    With `at_time`, `at` gives a point of the independent
    variable, which may be ``inf``, and not of the unknowns. `pairs` makes the source a Hamiltonian.
    With `with_claim`, `values` may hold names that only a claim has. `initial_time` is when `init`
    holds. A text that `is_saved` in a result is read as it was then, even if it is now doubtful.
    A map is refused unless the caller works `with_maps`; `period` then asks for an iterate.

    >>> model = read_model("x'' + a*x = b*x^2", values="a=2", at="x=a/b", unfold="a")
    >>> model.unknowns, model.point
    (('x', 'x_t', 'a'), ((2 + a)/b, 0, 0))
    """
    time_name = single_name(time, "`time=`")
    early = OptionReader()
    claimed = {entry.name for entry in early.assignments(values, "`values=`")}
    claimed.update(entry.name for entry in early.assignments(near, "`near=`"))
    listed = {"`literal=`": literal, "`unfold=`": unfold, kept_by: keep_symbolic}
    listed["`vary=`"] = varied
    claimed.update(*(early.names(each, option) for option, each in listed.items()))
    check_notation(source, notation)
    given = source if isinstance(source, Reading) else Input.of(source, pairs, notation)
    if is_saved and isinstance(given, Input):
        given = given._replace(notation="paper", is_saved=True)
    file, notices = parsed(given, time_name, default_time, claimed)
    announce(notices)
    steps = _period(file, period, with_maps=with_maps)
    _check_kind(file, hamiltonian)
    if file.program.elements and not with_orbit:
        raise file.program.error("a Hamiltonian in Delaunay's variables is for dulac average alone")

    reader = OptionReader(Speller(file.input.symbols), file.program.names())
    builder = ModelBuilder(file, reader, steps)
    infinite = False
    if at_time:
        at, infinite = _time_point(at, file.program.scope.time, reader)
    names = {option: reader.names(each, option) for option, each in listed.items()}
    if initial_time is not None:
        builder.start = Typed.of(reader.span(initial_time, "`init=`"))
    builder.read(values, at, init, assume, at_time=at_time, with_claim=with_claim)
    builder.read_names(names)
    builder.read_guess(near)
    flags = {"time": time_name, "hamiltonian": hamiltonian, "at_time": at_time}
    flags |= {"with_claim": bool(builder.spare), "with_orbit": bool(file.program.elements)}
    model = builder.model({key: flag for key, flag in flags.items() if flag}, infinite=infinite)
    announce([*reader.notices, *(n for n in builder.scope.notices if n not in notices)])
    return model


def read_saved(equations: str, options: Mapping[str, Any]) -> Model:
    """Read a model's `equations` again, silently, with those `options` that are for reading."""
    keywords = inspect.signature(read_model).parameters.keys() - _NOT_FROM_FILES
    if "=" not in equations:  # which would be taken for the name of a file
        raise InputError('"equations" holds no equation')
    own = {key: value for key, value in options.items() if key in keywords}
    with without_notices():
        return read_model(equations, **own, is_saved=True, with_maps=True)


def _check_kind(file: Parsed, hamiltonian: bool) -> None:
    if hamiltonian and not file.program.pairs:
        raise file.program.error(
            "these are differential equations, and a Hamiltonian is needed: a line 'H = ...' and "
            "a line such as 'pairs q1 p1, q2 p2'; for differential equations use dulac normal-form"
        )


def _period(file: Parsed, period: object, *, with_maps: bool) -> int:
    """Return `Model.period`."""
    if not file.program.is_map:
        if period is not None:
            raise file.program.error("`period=` is for maps, and these are differential equations")
        return 0
    if not with_maps:
        raise file.program.error(
            "this is a map, and differential equations are needed here; the commands for maps "
            "are normal-form, manifold, bifurcations, check and solve"
        )
    if period is not None and str(period) not in map(str, range(1, _LONGEST_PERIOD + 1)):
        raise InputError(
            f"`period=` takes a whole number from 1 to {_LONGEST_PERIOD}, not {period!r:.30}"
        )
    return int(str(period or 1))


def _time_point(at: object, time: str, reader: OptionReader) -> tuple[object, bool]:
    """Take infinity out of `at='x=inf'`, and let the name be left out."""
    if isinstance(at, list | tuple) and len(at) <= 1:
        at = at[0] if at else None
    if isinstance(at, str):
        name, _, value = at.rpartition("=")
        at = {name or time: value} if "=" not in name else at
    elif at is not None and not isinstance(at, Mapping | list | tuple):
        at = {time: at}
    if not isinstance(at, Mapping) or len(at) != 1:
        return at, False
    ((name, value),) = at.items()
    text = str(value) if isinstance(value, float) or "Infinity" in type(value).__name__ else value
    if isinstance(text, str) and _INFINITY.fullmatch(reader.span(text, "`at=`").text):
        return {name: 0}, True
    return at, False
