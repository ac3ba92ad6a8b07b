"""Applying the options to parsed equations: values, the point, signs and unfolding."""

import inspect
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.notices import without_notices
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.reading.arithmetic import ZERO, is_zero
from dulac.reading.assumptions import Inequality, assumption_of, check_values, split_inequalities
from dulac.reading.evaluation import Definition, Evaluator
from dulac.reading.first_order import first_order, iterated
from dulac.reading.model import Model
from dulac.reading.objects import Speller, properties_of
from dulac.reading.options import Assignment, OptionReader, single_name
from dulac.reading.parsing import Input, Parsed, Reading, announce, check_notation, parsed
from dulac.reading.quoting import TypedTerms
from dulac.reading.recurrences import initial_states, ranges_of, unshifted
from dulac.reading.spans import Span, brief, listing, suggestion
from dulac.reading.syntax import parse
from dulac.reading.tokens import IMAGINARY_UNIT, Code, Typed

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
    builder = _Builder(file, reader, steps)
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


class _Builder:
    """Holds the parsed options while they are checked against the file and each other."""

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

    def model(self, flags: dict[str, Any], *, infinite: bool) -> Model:
        """Put the values in."""
        program, scope = self.program, self.scope
        definitions = program.definitions | {k: Definition(v) for k, v in self.values.items()}
        if self.literal:
            literal = {name: se.Symbol(name) for name in self.literal if name in program.parameters}
            before = Evaluator(scope, definitions, literal)
            for name in self.literal:
                self._constant(name, definitions, before)
                definitions.pop(name, None)
        # An unfolded or kept name stands for its value, its symbol, or the sum of both.
        origin = {name: ZERO for name in self.unfolded if name not in definitions}
        valued = Evaluator(scope, definitions, origin)
        kept_values = {
            name: self._constant(name, definitions, valued)
            for name in (*self.unfolded, *self.kept)
            if name in definitions
        }
        base = {name: kept_values.get(name, ZERO) for name in self.unfolded}
        symbols = {name: se.Symbol(name) for name in self.kept}
        moving = symbols | {name: value + se.Symbol(name) for name, value in base.items()}
        evaluator = Evaluator(scope, definitions, moving)

        reduced = self.file.reduced
        if moving or self.values or self.literal or program.parameters.keys() & definitions.keys():
            reduced = first_order(program, evaluator, reduced.orders)
        reduced = iterated(reduced, self.period, scope.time)
        point = self._place(self.at, evaluator)
        if self.period == 1:  # at a fixed point, x[n-1] is x
            stems = {x: unshifted(x, self.states)[0] for x in self.states}
            point = {x: point[stem] for x, stem in stems.items() if stem in point} | point
        at_rest = [se.Symbol(name) if self.period else ZERO for name in self.unfolded]
        time_point = point.pop(scope.time, ZERO)
        initial = self._place(self._file_initial() | self.init, evaluator)
        initial_time = self._initial_time(evaluator)
        positive, nonzero = self._signs(valued, Evaluator(scope, definitions, base | symbols))
        states = tuple(self.states.values())
        expressions = [*reduced.right_sides, *reduced.divisors, *point.values(), time_point]
        expressions += [
            initial_time,
            *initial.values(),
            *kept_values.values(),
            reduced.hamiltonian or ZERO,
        ]
        names = {name for value in expressions for name in names_in(value)} | {*self.kept}
        names = (names - self.variables) - {*self.unfolded}
        positive, nonzero = (_relevant(each, names | self.actions) for each in (positive, nonzero))
        parameters = tuple(sorted(names.union(*map(names_in, positive + nonzero)) - self.actions))
        declared_complex = {*program.complex_parameters}
        declared_complex |= {
            n for n in parameters if "complex" in properties_of(self.reader.speller.symbols.get(n))
        }
        return Model(
            time=scope.time,
            unknowns=(*states, *self.unfolded),
            right_sides=(*reduced.right_sides, *at_rest),
            point=tuple(point.get(name, ZERO) for name in (*states, *self.unfolded)),
            parameters=parameters,
            complex_parameters=frozenset(declared_complex & {*parameters, *self.unfolded}),
            unfolded=tuple(self.unfolded),
            located=tuple(name for name in self.near if name not in self.at),
            positive=tuple(positive),
            nonzero=tuple(dict.fromkeys((*reduced.divisors, *nonzero))),
            initial=initial,
            initial_time=initial_time,
            kept_values=kept_values,
            period=self.period,
            hamiltonian=reduced.hamiltonian,
            angles=program.paired("angles", "delaunay"),
            delaunay=program.paired("delaunay"),
            equations=replace(program, complex_parameters=sorted(declared_complex)).spelled(),
            options=self._options(infinite=infinite) | flags,
            readings=self._readings(parameters, declared_complex, definitions, kept_values),
            caller_symbols=self._caller_symbols(),
            time_point=se.oo if infinite else time_point,
            scope=scope.extended(),
            definitions=definitions,
            sides=program.equations,
            states=self.states,
            spare=self.spare,
            typed=TypedTerms(self._codes(definitions), evaluator, self.states),
        )

    def _codes(self, definitions: Mapping[str, Definition]) -> list[Code]:
        """Return the typed expressions, but for functions, whose calls are quoted instead."""
        sides = [side for equation in self.program.equations for side in equation]
        plain = (code for name, (code, _) in definitions.items() if name[-1] != "(" or name == "H(")
        return [*plain, *sides]

    def _constant(
        self, name: str, definitions: Mapping[str, Definition], evaluator: Evaluator
    ) -> Expr:
        value = evaluator.value_of(name)
        if held := sorted(n for n in names_in(value) if n.rstrip("'") in self.variables):
            raise definitions[name].code.span.error(
                f"{name} depends on {listing(held)}, so it cannot be treated as a parameter"
            )
        return value

    def _file_initial(self) -> dict[str, Code]:
        return {self._state(name, code.span): code for name, code in self.program.initial.items()}

    def _initial_time(self, evaluator: Evaluator) -> Expr:
        """Return the one time of all initial values. One that names none takes the file's."""
        program = self.program
        start = program.start or Code(["0"], Span.of("0", program.origin))
        times = {
            self._state(name, code.span): program.initial_times.get(name, start)
            for name, code in program.initial.items()
        }
        kept = [code for state, code in times.items() if state not in self.init]
        first, *others = [*self.init_times, *kept] or [*times.values()] or [start]
        value = evaluator.evaluate(first)
        if held := sorted(n for n in names_in(value) if n.rstrip("'") in self.variables):
            raise first.span.error(f"the initial time holds {held[0]}; use numbers and parameters")
        for other in others:
            if other.tokens != first.tokens and not is_zero(evaluator.evaluate(other) - value):
                raise (first if other is start else other).span.error(
                    f"values at both {first.spelled():.30} and {other.spelled():.30}: initial "
                    "values hold at one time, and boundary values are not read"
                )
        return value

    def _place(self, codes: Mapping[str, Code], evaluator: Evaluator) -> dict[str, Expr]:
        """Evaluate a point, whose entries may refer to one another."""
        local = Evaluator(self.scope, {k: Definition(v) for k, v in codes.items()}, None, evaluator)
        place = {}
        for name in (n for n in (*self.states.values(), self.scope.time) if n in codes):
            place[name] = local.value_of(name)
            if held := sorted(n for n in names_in(place[name]) if n.rstrip("'") in self.variables):
                raise codes[name].span.error(
                    f"the value of {name} holds {listing(held)}; use numbers and parameters only"
                )
        return place

    def _signs(self, valued: Evaluator, at_base: Evaluator) -> tuple[list[Expr], list[Expr]]:
        """Return what is assumed positive, and what nonzero."""
        positive, nonzero, checked = list[Expr](), list[Expr](), list[Inequality]()
        for inequality in (*self.program.assumptions, *self.assumed):
            margin, span = inequality.margin(at_base), inequality.left.span
            names = names_in(margin)
            if held := sorted(n for n in names - self.actions if n.rstrip("'") in self.variables):
                raise span.error(f"{held[0]} is no parameter; only parameters can be given signs")
            held = sorted(names.intersection(self.program.complex_parameters))
            if held and inequality.sign != "!=":
                raise span.error(f"{held[0]} is complex, and so has no sign")
            if not valued.reaches(
                [*inequality.left.tokens, *inequality.right.tokens], self.unfolded
            ):
                checked.append(inequality)
            if names:
                (nonzero if inequality.sign == "!=" else positive).append(margin)
                if inequality.sign in ("<=", ">="):
                    self.scope.notice(f"{brief(inequality.spelled())} is taken without equality")
        check_values(checked, valued)
        return positive, nonzero

    def _options(self, *, infinite: bool) -> dict[str, Any]:
        scope, in_file = self.scope, self.program.names() | self.variables
        names = in_file | scope.used.keys()
        quoted = {
            n: f"Symbol('{n}')" for n in scope.used.keys() - in_file if scope.needs_declaring(n)
        }

        def spelled(codes: Mapping[str, Code]) -> dict[str, str]:
            return {name: code.renamed(quoted).spelled(names) for name, code in codes.items()}

        assumed = (
            Inequality(a.renamed(quoted), sign, b.renamed(quoted)) for a, sign, b in self.assumed
        )
        options = {
            "values": spelled({k: v for k, v in self.values.items() if k not in self.near}),
            "literal": self.literal,
            "assume": list(dict.fromkeys(inequality.spelled(names) for inequality in assumed)),
            "at": {scope.time: "inf"} if infinite else spelled({} if self.near else self.at),
            "near": spelled(self.near),
            "unfold": self.unfolded,
            "init": spelled(self.init),
            "initial_time": self.init_times and self.init_times[0].renamed(quoted).spelled(names),
            "keep_symbolic": self.kept,
            "period": self.period > 1 and self.period,
        }
        return {key: value for key, value in options.items() if value}

    def _readings(
        self,
        parameters: Collection[str],
        complex_names: Collection[str],
        definitions: Mapping[str, Definition],
        kept_values: Mapping[str, Expr],
    ) -> tuple[str, ...]:
        program, names = self.program, self._known()
        valued = {n: None for n in definitions if n in program.parameters or n in self.values}
        codes = [*(side for each in program.equations for side in each)]
        codes += [definition.code for definition in definitions.values()]
        groups = {
            "Unknowns": [
                self._state_in_words(primed, state) for primed, state in self.states.items()
            ],
            "A map in the index" if self.period else "Independent variable": [self.scope.time],
            "Steps taken as one": [str(self.period)] * (self.period > 1),
            "Real parameters": [name for name in parameters if name not in complex_names],
            "Complex parameters": [name for name in parameters if name in complex_names],
            "Unfolded parameters": [
                f"{name} (measured from {kept_values.get(name, 0)})".replace("**", "^")
                for name in self.unfolded
            ],
            "Values": [
                f"{name} = {definitions[name].code.spelled(names)}"
                for name in valued
                if name not in self.unfolded
            ],
            "Defined": [name.rstrip("(") for name in definitions if name not in valued],
            "Imaginary unit": [
                " and ".join(n for n in ("I", "i") if n in program.scope.factors - names) or "I"
            ]
            * any(IMAGINARY_UNIT in code.tokens for code in codes),
        }
        return tuple(f"{title}: {listing(items, 40)}." for title, items in groups.items() if items)

    def _state_in_words(self, primed: str, state: str) -> str:
        stem, shift = unshifted(state, self.states if self.period else ())
        meaning = f"{stem}[{self.scope.time}{shift:+}]" if shift else primed
        return state if state == meaning else f"{state} = {meaning}"

    def _caller_symbols(self) -> dict[str, Any]:
        symbols = dict(self.reader.speller.symbols)
        for primed, state in self.states.items():
            name = primed.rstrip("'")
            if primed != name and name in symbols and symbols[name].args:
                symbols[state] = symbols[name].diff(symbols[name].args[0], len(primed) - len(name))
        return symbols


def _enter(target: dict[str, Code], name: str, code: Code, place: Span) -> None:
    if target.setdefault(name, code).tokens != code.tokens:
        raise place.error(f"{name} already has a value in this option")


def _relevant(conditions: Iterable[Expr], parameters: Collection[str]) -> list[Expr]:
    """Drop the conditions that say nothing of the parameters, even by way of others."""
    held = {condition: names_in(condition) for condition in conditions}
    reached, size = set(parameters), -1
    while size != len(reached):
        size = len(reached)
        reached.update(*(names for names in held.values() if names & reached))
    return [condition for condition, names in held.items() if names & reached]
