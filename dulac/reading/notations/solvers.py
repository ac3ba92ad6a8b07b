"""What a script asks of its program: the calls of solvers, and the equations they are given."""

import re
from bisect import bisect
from collections.abc import Collection, Sequence

from dulac.reading.characters import latin_name, plain_characters
from dulac.reading.notations import formulas
from dulac.reading.notations.formulas import Formula
from dulac.reading.notations.languages import ASSIGN, JULIA, LANGUAGES, MATLAB, MAXIMA, SCIPY, SYMPY
from dulac.reading.notations.scripts import COMPONENT, Script
from dulac.reading.notations.translator import Function, Value, flattened
from dulac.reading.notations.tree import Node
from dulac.reading.scope import RESERVED, YIELDING
from dulac.reading.spans import Span, brief
from dulac.reading.tokens import EULER, NAME

_NUMERICAL = {
    r"ode\d\d\w*": ("function", "span", "start"),
    "solve_ivp": ("function", "span", "start"),
    "odeint": ("function", "start", "span", "args"),
    "ODEProblem": ("function", "start", "span", "args"),
}
_KEYWORDS = {"fun": "function", "func": "function", "t_span": "span", "t": "span", "y0": "start"}
_SETTINGS = re.compile(
    r"(?i)hint|simplify|method|type|numeric|range|output|name|[ra]tol|(?:abs|rel)(?:err|tol)|t_eval"
    r"|dense_output|saveat|max_?steps?|(?:Accuracy|Precision)Goal|WorkingPrecision"
)
"""Options that say how to solve, and leave the problem as it is."""
_STATES = ("y", "u", "x", "z", "Y", "U", "X", "state")


def translate(source: Span, notation: str, declared: Collection[str]) -> str:
    """Return a script on paper, each statement on the line where it began."""
    language = LANGUAGES[notation]
    text = re.sub(f"{language.comments}|#.*", lambda f: "\n" * f[0].count("\n"), source.text)
    text = plain_characters(Span.of(text.replace("ℯ", EULER), source.origin, source.first_line))
    for pattern, replacement in language.rewrites.items():
        text = re.sub(pattern, replacement, text)
    source = Span.of(text, source.origin, source.first_line)
    script = _Problem(source, language)
    script.declared = declared
    if language is MATLAB and not script.is_symbolic:
        script.components = {name: {} for name in re.findall(r"\b([a-zA-Z]|par\w*)\(", source.text)}
    script.run()
    with script.blaming(Node("", "", source.start)):
        script.finish()
    return script.text()


class _Problem(Script):
    is_solved = False

    def statement(self, node: Node) -> Value:
        word = node.parts[0].text if node.kind == "call" else ""
        if word in self.values or not word:
            return super().statement(node)
        roles = next((r for name, r in _NUMERICAL.items() if re.fullmatch(name, word)), None)
        arguments = node.parts[1:]
        if roles or (word == "solve" and self.is_solved):
            self._integrate(word, roles or ("", ""), node)
        elif re.fullmatch(self.language.solvers, word):
            self._solve(arguments)
        elif word in ("ic1", "ic2", "atvalue") and self.language is MAXIMA:
            self._maximas_initial_values(word, node)
        elif word == "assume":
            self._assume(arguments)
        else:
            return super().statement(node)
        return None

    def _option(self, node: Node) -> tuple[str, Node] | None:
        """Return the name and value of ``name=value``."""
        is_pair = node.is_chain(ASSIGN) or (node.is_chain("==") and self.language is not MATLAB)
        return (node.parts[0].text, node.parts[-1]) if is_pair else None

    def _check_setting(self, name: str, node: Node) -> None:
        if not _SETTINGS.fullmatch(name):
            raise self.error(
                node, "this argument is not read, and may change the problem; delete it"
            )

    def _solve(self, arguments: Sequence[Node]) -> None:
        self.is_solved = True
        for k, argument in enumerate(arguments):
            name, node = (k and self._option(argument)) or ("", argument)
            if name == "Assumptions":
                self._assume([node])
            elif name == "ics" or not k or self.language is MATLAB:
                self.state(self.value(node), node)
            elif name:
                self._check_setting(name, argument)
            elif any(getattr(each, "sides", ()) for each in flattened(self.value(node))):
                self._check_setting("", argument)

    def _assume(self, arguments: Sequence[Node]) -> None:
        for node in arguments:
            is_list = node.kind == "list" or node.is_chain("&")
            for part in node.parts if is_list else [node]:
                self.say(f"assume {self.formula(part).text.removeprefix('(')[:-1]}", part)

    def _maximas_initial_values(self, word: str, node: Node) -> None:
        """Follow ``atvalue(x(t), t=0, 1)`` and ``ic2(solution, t=0, x=1, 'diff(x, t)=0)``."""
        _, first, when, *rest = node.parts
        if word == "atvalue":
            pairs = [(self.formula(first), self.formula(value)) for value in rest]
        else:
            self.statement(first)
            pairs = [(each.sides[0], each.sides[1]) for each in map(self.formula, rest)]
        for unknown, value in pairs:
            self.state(formulas.equation(unknown.at(self.formula(when).sides[1].text), value), node)

    def _integrate(self, word: str, roles: Sequence[str], node: Node) -> None:
        given: dict[str, Value] = {}
        for k, argument in enumerate(node.parts[1:]):
            name, part = self._option(argument) or (roles[k] if k < len(roles) else "?", argument)
            if (name := _KEYWORDS.get(name, name)) in ("function", "span", "start", "args"):
                given[name] = self.value(part)
            elif name:
                self._check_setting(name, argument)
        if word == "solve":
            return
        if self.is_solved or not isinstance(function := given.get("function"), Function):
            raise self.error(node, "expected one call of a solver, with a function defined here")
        extra = given.get("args")
        extras = list[Value]([] if extra is None else [extra])
        extras = extra if isinstance(extra, list) and self.language is not JULIA else extras
        unknowns = self._right_sides(function, node, extras, state_first=word == "odeint")
        values = flattened(given.get("start"))
        when = flattened(given.get("span"))[0]
        if len(values) != len(unknowns) or not isinstance(given.get("span"), list):
            raise self.error(node, "expected a span of time, and an initial value for each unknown")
        for unknown, value in zip(unknowns, values, strict=True):
            if not isinstance(value, Formula) or not isinstance(when, Formula):
                raise self.error(node, "expected an initial time and initial values")
            self.say(f"{unknown}({when.text}) = {value.text}", node)

    def _right_sides(
        self, function: Function, node: Node, extras: list[Value], *, state_first: bool
    ) -> list[str]:
        """Call the function of time and state with names, and return the unknowns."""
        typed = [name.replace("_", "t") if name == "_" else name for name in function.arguments]
        in_place = self.language is JULIA and len(typed) == 4
        if self.language is JULIA:
            state, time, further = in_place, -1, in_place + 1
        else:
            state, time, further = not state_first, state_first, 2
        names = [formulas.name(latin_name(name)) for name in typed]
        self.components |= {name.text: {} for name in names if name is not names[time]}
        self.times[names[time].text], self.states = None, [names[state]]
        rates: list[Value] = []
        arguments: list[Value] = [rates, *names[1:]] if in_place else [*names]
        for k, extra in enumerate(extras, further):
            if not isinstance(extra, Formula):
                arguments[k] = extra
            elif extra.text != names[k].text:
                self.say(f"{names[k].text} = {extra.text}", node)
        value = self.invoke(function, arguments)
        return self._rates(names[state].text, rates if in_place else value, node)

    def _rates(self, state: str, value: Value, node: Node) -> list[str]:
        self.is_solved = True
        rates, first = flattened(value), self.language.first_index
        unknowns = [state]
        if used := [*self.components.get(state, ())] or len(rates) > 1:
            unknowns = [self.component(state, k + first).text for k in range(len(rates))]
            used = [*self.components[state]]
        missing = [k + first for k, rate in enumerate(rates) if not isinstance(rate, Formula)]
        missing += [k for k in used or () if not 0 <= k - first < len(rates)]
        if missing or not rates:
            raise self.error(
                node, f"the entry {min(missing, default=first)} of {state} has no rate"
            )
        for unknown, rate in zip(unknowns, rates, strict=True):
            self.say(f"{unknown}' = {getattr(rate, 'text', '')}", node)
        return unknowns

    def finish(self) -> None:
        """State what no solver was called for."""
        was_solved = self.is_solved
        for name, node in [*self.unused.items()]:
            value = self.values[name]
            if isinstance(value, Function):
                if name in self.unused and not was_solved and self.language.is_numerical:
                    self._call_uncalled(value, node)
            elif any(_is_equation(each) for each in flattened(value)):
                if was_solved:
                    raise self.error(
                        node, f"no solver is given {brief(name)}; pass it, or delete it"
                    )
                self.state(value, node)
        for name, node in [*self.unused.items()]:
            function = self.values[name]
            if isinstance(function, Function) and not self.language.is_numerical:
                body = self.invoke(function, [*map(self.name, function.arguments)])
                self.say(
                    f"{name}({', '.join(function.arguments)}) = {getattr(body, 'text', '')}", node
                )
        if not self.is_solved:
            self._bare_body()

    def _call_uncalled(self, function: Function, node: Node) -> None:
        """Find the function of time and state: the one that no other statement names."""
        names = [name for name, place in self.unused.items() if place is node]
        if len(re.findall(rf"\b{names[0]}\b", self.source.text)) > 1 or len(function.arguments) < 2:
            return
        if self.is_solved:
            raise self.error(node, "this is a second function of time and state; delete one")
        first, second = function.arguments[:2]
        is_vector = re.search(rf"\b{first}\[|=\s*{first}\s*$", self.source.text, re.MULTILINE)
        state_first = self.language is SCIPY and (second in ("t", "time") or bool(is_vector))
        if self.language is SCIPY and not (state_first or first in ("t", "time", "x", "_")):
            raise self.error(node, "which argument is the time? Call it t")
        self._right_sides(function, node, [], state_first=state_first)

    def _bare_body(self) -> None:
        """Take ``du[1] = ...`` or ``return [...]`` without the head of its function."""
        indexed = [name for name, entries in self.components.items() if entries]
        rates, state = self.returned, ""
        for name, value in self.values.items():
            found = re.fullmatch(r"d_?(\w+?)_?(?:dt)?|(\w+?)_?(?:dot|p|prime)", name)
            if found and isinstance(value, list) and (rates is None or rates is value):
                rates, state = value, found[1] or found[2]
        if rates is not None and self.language.is_numerical:
            states = [name for name in (state, *_STATES) if name in indexed] or indexed[:1]
            node = Node("name", "", self.source.start)
            self._rates(state if state and not indexed else [*states, "y"][0], rates, node)

    def text(self) -> str:
        """Write the statements, and declare the names, which are never to be interpreted."""
        said = "\n".join(self.said)
        bare = set(re.findall(rf"(?<![\w%⟦])({NAME})(?![\w'(])", said))
        self._check_applications(bare)
        for vector, entries in self.components.items():
            if entries and vector in bare:
                raise self.source.error(f"{vector} is used as a whole vector; write out each entry")
            for k, name in entries.items():
                if name in bare:
                    raise self.source.error(f"{name} is a name, and also entry {k} of {vector}")
        ends = [found.start() for found in re.finditer("[\n\v]", self.source.whole)]
        lines: list[list[str]] = [[] for _ in range(len(ends) + 1)]
        for text, at in self.said.items():
            text = COMPONENT.sub(lambda f: latin_name(self.components[f[1]][int(f[2])]), text)
            lines[bisect(ends, at - 1)].append(text)
        body = "\n".join(map("; ".join, lines))
        words = set(re.findall(rf"(?<![\w%])({NAME})(?![\w'(])", body))
        words -= {*RESERVED, *(formula.head for formula, _ in self.applied)}
        if not self.source.first_line:  # an option has no lines for declarations
            quoted = rf"(?<![\w%])({'|'.join(YIELDING)})\b"
            return re.sub(quoted, r"Symbol('\1')", body).strip()
        declarations = [
            f"symbol Symbol('{name}') {' '.join(sorted(self.symbols.get(name, ())))}"
            for name in sorted(words)
            if name[0] != "_"
        ]
        return "\n".join([body, *declarations, *(f"time {time}" for time in self.times)])

    def _check_applications(self, bare: Collection[str]) -> None:
        """Only x(t) may stand in a formula; x(0) must be a whole side, and x(t - 1) is a delay."""
        primed = [f for f, _ in self.applied if f.head[-1] == "'" and f.argument.isidentifier()]
        if primed and not self.times:
            self.times[max(primed, key=lambda formula: formula.head.count("'")).argument] = None
        if len(self.times) > 1:
            first, second, *_ = self.times
            raise self.source.error(
                f"derivatives in both {first} and {second}: "
                "dulac reads ordinary differential equations"
            )
        sides = set(map(id, self.sides))
        for formula, node in self.applied:
            name, argument = formula.head.rstrip("'"), formula.argument
            is_time = argument in self.times or (argument.isidentifier() and not self.times)
            if not is_time and id(formula) not in sides:
                raise self.error(
                    node,
                    f"unknown function {brief(formula.text)}; define it, or write * for a "
                    "product; delay equations are not read",
                )
            if self.language is SYMPY and name in self.symbols and name in bare:
                raise self.error(node, f"{name} is both a symbol and a function; rename one")


def _is_equation(value: Value) -> bool:
    """Tell an equation, or an expression that stands for one, from a name for a derivative."""
    return isinstance(value, Formula) and bool(
        value.sides or ("'" in value.text and not value.head)
    )
