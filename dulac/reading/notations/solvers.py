"""What a script asks of its program: the calls of solvers, and the equations they are given."""

import re
from bisect import bisect
from collections import Counter
from collections.abc import Collection, Sequence

from dulac.reading.characters import latin_name, plain_characters
from dulac.reading.notations import formulas
from dulac.reading.notations.formulas import ForeignFormula
from dulac.reading.notations.languages import (
    ASSIGN,
    JULIA,
    LANGUAGES,
    MATLAB,
    MAXIMA,
    SCIPY,
    SYMPY,
)
from dulac.reading.notations.scripts import Script
from dulac.reading.notations.translator import COMPONENT, Function, Range, Value, flattened
from dulac.reading.notations.tree import SyntaxNode
from dulac.reading.scope import RESERVED, YIELDING
from dulac.reading.spans import Span, brief
from dulac.reading.tokens import EULER, NAME

_NUMERICAL = {
    r"ode\d\d\w*": ("function", "span", "start", "options"),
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
_MATLAB_CONTAINER = re.compile(r"\b(?:(?:[a-zA-Z]|par\w*)(?=\()|[a-zA-Z]\w*+(?=\.\w+ *=))")
"""The names that are taken for vectors and structures: k(1), params(2), s.a = 1."""
_STRING = re.compile(r"""(?<![\w)\]])r?'[^'\n]*'|"[^"\n]*\"""")
_IMPORTS_E = re.compile(r"(?m)^from (?:math|numpy|pylab) import (?:\*|.*\be\b)")
_STATES = ("y", "u", "x", "z", "Y", "U", "X", "state")


def translate(source: Span, notation: str, declared: Collection[str]) -> str:
    """Return a script on paper, each statement on the line where it began."""
    language = LANGUAGES[notation]
    if language is JULIA and "÷" in source.text:
        raise source.error("Julia's ÷ rounds; write / or floor(...)", source.text.index("÷"))
    # What is printed or drawn may hold any sign in its strings, even that of a comment.
    output = rf"(?m)^[ \t]*(?:[\w, ]+= *)?(?:{language.output}).*"
    text = re.sub(output, lambda line: _STRING.sub("0", line[0]), source.text)
    text = re.sub(f"{language.comments}|#.*", lambda f: "\n" * f[0].count("\n"), text)
    imports_e = language is SCIPY and _IMPORTS_E.search(text)
    text = plain_characters(source.rewritten(text.replace("ℯ", EULER)))
    for pattern, replacement in language.rewrites.items():
        text = re.sub(pattern, replacement, text)
    source = source.rewritten(text)
    script = _Problem(source, language)
    script.declared = declared
    script.built_ins |= {"e": EULER} if imports_e else {}
    if language is MATLAB and not script.is_symbolic:
        script.components = {name: {} for name in _MATLAB_CONTAINER.findall(text)}
    script.run()
    with script.blaming(SyntaxNode("", "", source.start)):
        script.finish()
    return script.text()


class _Problem(Script):
    is_solved = False

    def statement(self, node: SyntaxNode) -> Value:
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
        elif word == "remake" and self.language is JULIA:
            raise self.error(node, "remake is not read; give its values to ODEProblem")
        elif word == "assume":
            self._assume(arguments)
        else:
            return super().statement(node)
        return None

    def _option(self, node: SyntaxNode) -> tuple[str, SyntaxNode] | None:
        """Return the name and value of ``name=value``."""
        is_pair = node.is_chain(ASSIGN) or (node.is_chain("==") and self.language is not MATLAB)
        return (node.parts[0].text, node.parts[-1]) if is_pair else None

    def _check_setting(self, name: str, node: SyntaxNode) -> None:
        if not _SETTINGS.fullmatch(name):
            raise self.error(
                node, "this argument is not read, and may change the problem; delete it"
            )

    def _solve(self, arguments: Sequence[SyntaxNode]) -> None:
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

    def _assume(self, arguments: Sequence[SyntaxNode]) -> None:
        for node in arguments:
            is_list = node.kind == "list" or node.is_chain("&")
            for part in node.parts if is_list else [node]:
                self.say(f"assume {self.formula(part).text.removeprefix('(')[:-1]}", part)

    def _maximas_initial_values(self, word: str, node: SyntaxNode) -> None:
        """Follow ``atvalue(x(t), t=0, 1)`` and ``ic2(solution, t=0, x=1, 'diff(x, t)=0)``."""
        _, first, when, *rest = node.parts
        if word == "atvalue":
            pairs = [(self.formula(first), self.formula(value)) for value in rest]
        else:
            self.statement(first)
            pairs = [(each.sides[0], each.sides[1]) for each in map(self.formula, rest)]
        for unknown, value in pairs:
            self.state(formulas.equation(unknown.at(self.formula(when).sides[1].text), value), node)

    def _integrate(self, word: str, roles: Sequence[str], node: SyntaxNode) -> None:
        given: dict[str, Value] = {}
        for k, argument in enumerate(node.parts[1:]):
            name, part = self._option(argument) or (roles[k] if k < len(roles) else "?", argument)
            if (name := _KEYWORDS.get(name, name)) in ("function", "span", "start", "args"):
                given[name] = self.value(part)
            elif name and (name != "options" or self.value(part) != []):
                self._check_setting(name, argument)
        if word == "solve":
            return
        span = given.get("span")
        when = span.start if isinstance(span, Range) else flattened(span)[0]
        if not isinstance(span, list | Range) or not isinstance(when, ForeignFormula):
            raise self.error(node, "expected a span of time, as in [0, 10]")
        if self.is_solved and self.variables and word == "ODEProblem":
            self._pairs([given.get("start"), given.get("args", [])], when, node)
            return
        if self.is_solved or not isinstance(function := given.get("function"), Function):
            raise self.error(node, "expected one call of a solver, with a function defined here")
        extra = given.get("args")
        extras = list[Value]([] if extra is None else [extra])
        extras = extra if isinstance(extra, list) and self.language is not JULIA else extras
        unknowns = self._right_sides(function, node, extras, state_first=word == "odeint")
        values = flattened(given.get("start"))
        texts = [value.text for value in values if isinstance(value, ForeignFormula)]
        if not len(texts) == len(values) == len(unknowns):
            raise self.error(node, "expected an initial value for each unknown")
        for unknown, text in zip(unknowns, texts, strict=True):
            self.say(f"{unknown}({when.text}) = {text}", node)

    def _pairs(self, pairs: Value, when: ForeignFormula, node: SyntaxNode) -> None:
        """Follow ModelingToolkit's ``[x => 1, a => 2]``."""
        for pair in flattened(pairs):
            if not isinstance(pair, ForeignFormula) or len(pair.sides) != 2:
                raise self.error(node, "expected pairs such as x => 1")
            name, value = pair.sides
            is_unknown = name.head.rstrip("'") in self.variables
            left = name.at(when.text).text if is_unknown else f"par {name.text}"
            self.say(f"{left} = {value.text}", node)

    def _right_sides(
        self, function: Function, node: SyntaxNode, extras: list[Value], *, state_first: bool
    ) -> list[str]:
        """Call the function of time and state with names, and return the unknowns."""
        typed = [name.replace("_", "t") if name == "_" else name for name in function.arguments]
        in_place = self.language is JULIA and len(typed) == 4
        if self.language is JULIA and len(typed) > 4:
            raise ValueError("only Julia's f(u, p, t) and f!(du, u, p, t) are read")
        if self.language is JULIA:
            state, time, further = in_place, -1, in_place + 1
        else:
            state, time, further = not state_first, state_first, 2
        if len(typed) < further + len(extras):
            raise ValueError("the solver passes more arguments than its function takes")
        names = [formulas.name(latin_name(name)) for name in typed]
        for name in (name for name in names if name is not names[time]):
            self.components.setdefault(name.text, {})
        self.times[names[time].text], self.states = None, [names[state]]
        rates, defaults = list[Value](), function.defaults()
        arguments: list[Value] = [rates, *names[1:]] if in_place else [*names]
        for k, extra in enumerate(extras, further):
            if not isinstance(extra, ForeignFormula) or typed[k] in self.values:
                arguments[k] = extra
            elif extra.text != names[k].text:
                self.say(f"{names[k].text} = {extra.text}", node)
        while len(arguments) > further + len(extras) and typed[len(arguments) - 1] in defaults:
            arguments.pop()
        value = self.invoke(function, arguments)
        if self.components.get(names[time].text):
            raise ValueError(f"{typed[time]} is the time here, and has no entries")
        return self._rates(names[state].text, rates or value, node)

    def _rates(self, state: str, value: Value, node: SyntaxNode) -> list[str]:
        self.is_solved = True
        rates, first = flattened(value), self.language.first_index
        unknowns = [state]
        if used := [*self.components.get(state, ())] or len(rates) > 1:
            unknowns = [self.component(state, k + first).text for k in range(len(rates))]
            used = [*self.components[state]]
        missing = [
            k + first for k, rate in enumerate(rates) if not isinstance(rate, ForeignFormula)
        ]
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
        is_algebra = self.is_symbolic or not self.language.is_numerical
        was_solved, counts = self.is_solved, Counter(re.findall(r"\w+", self.source.text))
        for name, node in [*self.unused.items()]:
            value = self.values[name]
            if isinstance(value, Function):
                if counts[name] == 1 and not was_solved and not is_algebra:
                    self._call_uncalled(value, node)
            elif any(_is_equation(each) for each in flattened(value)):
                if was_solved:
                    raise self.error(
                        node, f"no solver is given {brief(name)}; pass it, or delete it"
                    )
                self.state(value, node)
        for name, node in [*self.unused.items()]:
            function = self.values[name]
            if isinstance(function, Function) and is_algebra:
                body = self.invoke(function, [*map(self.name, function.arguments)])
                if isinstance(body, ForeignFormula) and not body.sides:
                    self.say(f"{name}({', '.join(function.arguments)}) = {body.text}", node)
                elif body is not None:
                    self.state(body, node)
        if not self.is_solved:
            self._bare_body()

    def _call_uncalled(self, function: Function, node: SyntaxNode) -> None:
        """Take a function that no other statement names for that of time and state."""
        if len(function.arguments) < 2:
            return
        if self.is_solved:
            raise self.error(node, "this is a second function of time and state; delete one")
        first, second = function.arguments[:2]
        is_vector = re.search(rf"\b{first}\[|=\s*{first}\s*$", self.source.text, re.MULTILINE)
        state_first = self.language is SCIPY and (second in ("t", "time") or bool(is_vector))
        if self.language is SCIPY and not (state_first or first in ("t", "time", "x", "_")):
            raise self.error(node, "which argument is the time? Call it t")
        if self.language is MATLAB and second == "t":
            raise self.error(
                node,
                f"({first}, t) is ambiguous: t is the time to lsode, and the state to ode45; "
                f"write (t, {first}), or rename t",
            )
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
            node = SyntaxNode("name", "", self.source.start)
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
    return isinstance(value, ForeignFormula) and bool(
        value.sides or ("'" in value.text and not value.head)
    )
