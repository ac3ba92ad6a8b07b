"""Equations from any source, parsed with every parameter still literal."""

import os
from collections.abc import Collection
from typing import Any, NamedTuple

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.notices import notice
from dulac.reading.doubts import names_to_avoid, refuse_doubts
from dulac.reading.evaluation import Evaluator
from dulac.reading.first_order import FirstOrder, first_order
from dulac.reading.notations import NOTATIONS, in_any_notation
from dulac.reading.objects import Speller, properties_of, spell_equations, spell_pairs
from dulac.reading.program import Program, read_program
from dulac.reading.scope import YIELDING, Scope
from dulac.reading.sources import fetch, whole_span
from dulac.reading.spans import Span


class Input(NamedTuple):
    """Equations as text, and the caller's symbols if they came as objects."""

    text: str
    origin: str
    symbols: dict[str, Any]
    names: tuple[str, ...] = ()
    """The names that came as symbols, and so need no interpreting."""
    notation: str | None = None
    is_saved: bool = False
    """Whether it is a result's ``equations``, which keep the reading that they were given."""

    @classmethod
    def of(cls, source: object, pairs: object = None, notation: object = None) -> "Input":
        """Fetch or write the text of any source."""
        notation = None if notation is None else str(notation).lower()
        if notation not in (None, *NOTATIONS):
            raise InputError(
                f"the notation must be one of {', '.join(NOTATIONS)}, not {notation:.40}"
            )
        speller = Speller()
        if isinstance(source, str | bytes | os.PathLike):
            text, origin = fetch(source)
        else:
            text, origin = spell_equations(source, speller, pairs=pairs), ""
            notation = "paper" if speller.names else notation
        if pairs is not None:
            text = f"{spell_pairs(pairs, speller)}{text}"
        return cls(text, origin, speller.symbols, tuple(speller.names), notation)


class Parsed(NamedTuple):
    """Equations that were read and reduced with all their parameters literal."""

    input: Input
    program: Program
    reduced: FirstOrder

    @classmethod
    def of(
        cls, given: Input, time: str | None, default_time: str, claimed: Collection[str] = ()
    ) -> "Parsed":
        """Read a text."""

        def read(plain: Span, notation: str, notices: list[str]) -> Parsed:
            scope = Scope(notation=notation, is_settled=given.is_saved, notices=notices)
            program = read_program(
                plain,
                scope,
                time=time,
                default_time=default_time,
                claimed=claimed,
                symbols={name: properties_of(given.symbols.get(name)) for name in given.names},
            )
            Evaluator(scope, program.definitions)  # refuses a circle among the values too
            literal = {k: v for k, v in program.definitions.items() if k not in program.parameters}
            reduced = first_order(program, Evaluator(scope, literal))
            program.resembles_xppaut &= notation == "paper" and not given.notation
            if not given.is_saved:
                refuse_doubts(program, time_is_given=bool(time))
            program.avoided, scope.ignores_case = names_to_avoid(program), notation == "xppaut"
            return cls(given, program, reduced)

        source, known = whole_span(given.text, given.origin), [time or default_time, *claimed]
        return in_any_notation(source, read, cls._meaning, known, given.notation, is_whole=True)

    def _meaning(self) -> object:
        """Return what two readings of a text must share."""
        program = self.program
        evaluator = Evaluator(program.scope, program.definitions)
        codes = {**program.initial, **{f"{name}(": c for name, c in program.initial_times.items()}}
        values = {name: evaluator.evaluate(code) for name, code in codes.items()}
        values |= {name: evaluator.value_of(name) for name in program.parameters}
        return self.reduced, program.is_map, program.scope.time, values


def announce(notices: Collection[str]) -> None:
    """Tell the user of the readings that involved a choice."""
    distinct = list(dict.fromkeys(notices))
    for each in distinct[:20]:
        notice(each)
    if len(distinct) > 20:
        notice(f"and {len(distinct) - 20} more readings like these")


class Reading:
    """Parsed equations, which are read again only for another time or other names."""

    __slots__ = ("_parsed", "_time")
    _parsed: Parsed
    _time: str | None
    """As it was given."""


def check_notation(source: object, notation: object) -> None:
    """Refuse a notation for a System that was read in another."""
    if isinstance(source, Reading) and notation is not None:
        own = source._parsed.program.scope.notation
        if str(notation).lower() != own:
            raise InputError(f"this System was read as {own}; give notation= with its text")


def parsed(
    source: Reading | Input, time: str | None, default_time: str, claimed: Collection[str]
) -> tuple[Parsed, list[str]]:
    """Read equations, and return them with their new notices. A System is reread if need be."""
    if isinstance(source, Input):
        fresh = Parsed.of(source, time, default_time, claimed)
        return fresh, fresh.program.scope.notices
    program, time = source._parsed.program, time or source._time
    same_time = program.scope.time == (time or default_time) or (program.names_time and not time)
    if same_time and program.names().issuperset(YIELDING.intersection(claimed)):
        return source._parsed, []
    fresh = Parsed.of(source._parsed.input, time, default_time, claimed)
    return fresh, [n for n in fresh.program.scope.notices if n not in program.scope.notices]
