"""Putting the options into parsed equations, which makes the `Model`."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.reading.arithmetic import ZERO, is_zero
from dulac.reading.assumptions import Inequality, check_values
from dulac.reading.evaluation import Definition, Evaluator
from dulac.reading.first_order import first_order, iterated
from dulac.reading.given import GivenOptions
from dulac.reading.model import Model
from dulac.reading.objects import properties_of
from dulac.reading.quoting import TypedTerms
from dulac.reading.recurrences import unshifted
from dulac.reading.spans import Span, brief, listing
from dulac.reading.tokens import IMAGINARY_UNIT, Code


class ModelBuilder(GivenOptions):
    """Read the options, and then call `model`."""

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


def _relevant(conditions: Iterable[Expr], parameters: Collection[str]) -> list[Expr]:
    """Drop the conditions that say nothing of the parameters, even by way of others."""
    held = {condition: names_in(condition) for condition in conditions}
    reached, size = set(parameters), -1
    while size != len(reached):
        size = len(reached)
        reached.update(*(names for names in held.values() if names & reached))
    return [condition for condition, names in held.items() if names & reached]
