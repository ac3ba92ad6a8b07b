"""The options that a command gives with its equations: values, the point, signs, unfolding."""

import re
from collections.abc import Collection, Mapping

from dulac.cas_backend.errors import InputError
from dulac.reading.assumptions import Inequality, assumption_of, split_inequalities
from dulac.reading.objects import properties_of
from dulac.reading.options import Assignment, OptionReader
from dulac.reading.parsing import Parsed
from dulac.reading.recurrences import initial_states, ranges_of
from dulac.reading.spans import Span, brief, listing, suggestion
from dulac.reading.syntax import parse
from dulac.reading.tokens import Code, Typed


class GivenOptions:
    """The parsed options, each checked against the file and the others."""

    def __init__(self, file: Parsed, reader: OptionReader, period: int) -> None:
        self.period = period
        self.file, self.program, self.reader = file, file.program, reader
        self.scope = file.program.scope.extended()
        self.states = file.reduced.states
        self.scope.declared |= set(self.states.values())
        self.variables = {*self.states.values(), self.scope.time, *self.program.elements}
        self.actions = {action for _, action in self.program.paired("angles", "delaunay")}
        self.values: dict[str, Code] = {}
        self.at: dict[str, Code] = {}
        self.near: dict[str, Code] = {}
        self.init: dict[str, Code] = {}
        self.start: Typed | None = None
        self.init_times: list[Code] = []
        self.assumed: list[Inequality] = []
        self.literal: list[str] = []
        self.unfolded: list[str] = []
        self.kept: list[str] = []
        self.spare: dict[str, Span] = {}

    def read(
        self,
        values: object,
        at: object,
        init: object,
        assume: object,
        *,
        at_time: bool,
        with_claim: bool,
    ) -> None:
        """Parse the options that hold expressions."""
        reader, scope = self.reader, self.scope
        given = reader.assignments(values, "`values=`")
        point, initial = reader.assignments(at, "`at=`"), reader.assignments(init, "`init=`")
        initial = self._at_one_index(initial) if self.period else initial
        inequalities = reader.inequalities(assume)
        texts = [entry.value for entry in (*given, *point, *initial)]
        times = [when for when in (self.start, *(entry.when for entry in initial)) if when]
        scope.survey(
            texts + times + [side for each in inequalities for side in (each.left, each.right)]
        )
        codes = [parse(entry.value, scope) for entry in given]
        self.init_times = [parse(when, scope) for when in times]
        for target, entries in ((self.at, point), (self.init, initial)):
            for entry in entries:
                check = self._time if at_time and target is self.at else self._state
                name = check(entry.name, entry.place)
                _enter(target, name, parse(entry.value, scope), entry.place)
        known = self._known()
        for entry in given if with_claim else ():
            if scope.resolve(entry.name) not in known | self.variables:
                self.spare[entry.name] = entry.place
        known |= self.spare.keys()
        scope.declared |= self.spare.keys()
        for entry, code in zip(given, codes, strict=True):
            others = known if code.tokens != [entry.name] else self.program.names()
            _enter(self.values, self._parameter(entry.name, entry.place, others), code, entry.place)
        fresh = [n for n in reader.speller.names if n in known and n not in self.file.input.symbols]
        for name in (name for name in fresh if name not in self.variables):
            for span in assumption_of(name, properties_of(reader.speller.symbols.get(name))):
                inequalities += split_inequalities(span)
        self.assumed = [each.parsed(scope) for each in inequalities]
        for inequality in self.assumed:
            held = {*inequality.left.tokens, *inequality.right.tokens} & scope.used.keys()
            for name in sorted(held - known):
                self._parameter(name, inequality.left.span, known)

    def _at_one_index(self, initial: list[Assignment]) -> list[Assignment]:
        """Give x[0] and x[1] as two states at one index."""
        ranges = ranges_of(self.states)
        texts = [entry.when.span.text if entry.when else "" for entry in initial]
        if not all(re.fullmatch(r"-?\d{1,9}", x) for x in texts) or any(
            entry.name not in ranges for entry in initial
        ):
            return initial
        places = initial_states(
            [(x.name, int(k)) for x, k in zip(initial, texts, strict=True)], ranges
        )
        return [
            entry._replace(name=name, when=Typed.of(Span.of(str(at), "`init=`")))
            for entry, (name, at) in zip(initial, places, strict=True)
        ]

    def read_names(self, names: Mapping[str, Mapping[str, Span]]) -> None:
        """Check the options that list parameters."""
        known = self._known()
        for option, listed in names.items():
            target = {"`literal=`": self.literal, "`unfold=`": self.unfolded}.get(option, self.kept)
            for typed, place in listed.items():
                name = self._parameter(typed, place, known)
                if target is self.literal and name in self.values:
                    raise place.error(f"{name} is also given a value by `values=`; leave one out")
                if target is self.kept and name in self.unfolded:
                    raise place.error(f"{name} is also unfolded; leave one out")
                if name not in target:
                    target.append(name)

    def read_guess(self, near: object) -> None:
        """Take the states of a guess as the point, and unfold its parameters about their values."""
        entries = self.reader.assignments(near, "`near=`")
        if entries and self.at:
            raise InputError("`at=` is an exact point, and `near=` a guess; leave one out")
        self.scope.survey([entry.value for entry in entries])
        for entry in entries:
            name, code = self.scope.resolve(entry.name), parse(entry.value, self.scope)
            if name in self.program.names() and name.rstrip("'") not in self.variables:
                self.values[name] = code
                self.unfolded += [name] * (name not in (*self.unfolded, *self.kept))
            else:
                self.at[name := self._state(entry.name, entry.place)] = code
            _enter(self.near, name, code, entry.place)

    def _known(self) -> set[str]:
        return self.program.names() | self.scope.used.keys()

    def _parameter(self, typed: str, place: Span, known: Collection[str]) -> str:
        name = self.scope.resolve(typed)
        if name.rstrip("'") in self.variables:
            role = "the independent variable" if name == self.scope.time else "an unknown"
            hint = "; a point goes in `at=`, initial values in `init=`" * (
                place.origin == "`values=`"
            )
            raise place.error(f"{name} is {role}, not a parameter{hint}")
        if name not in known:
            nearest = suggestion(name, set(known) - self.variables)
            raise place.error(f"the equations have no parameter {brief(name)}{nearest}")
        return name

    def _state(self, typed: str, place: Span) -> str:
        bare = typed.rstrip("'")
        name = self.scope.resolve(bare) + typed[len(bare) :]
        name = self.states.get(name, name)
        if name in self.variables and name != self.scope.time:
            return name
        if name in self.program.names() and name != self.scope.time:
            raise place.error(f"{name} is a parameter, not an unknown; use `values=` for it")
        states = self.states.values()
        raise place.error(
            f"{brief(name)} is not among the unknowns ({listing(states)}){suggestion(name, states)}"
        )

    def _time(self, typed: str, place: Span) -> str:
        time = self.scope.time
        if self.scope.resolve(typed) != time:
            raise place.error(
                f"{brief(typed)} is not the independent variable; write {time}=0 or {time}=inf"
            )
        return time


def _enter(target: dict[str, Code], name: str, code: Code, place: Span) -> None:
    if target.setdefault(name, code).tokens != code.tokens:
        raise place.error(f"{name} already has a value in this option")
