"""Following a script of Mathematica, Maple, Maxima, MATLAB, SymPy, SciPy or Julia.

A name that is given a formula becomes a definition. Equations, lists and functions are put in where
they are used.
"""

import re
from collections import ChainMap
from collections.abc import Sequence

from dulac.reading import limits
from dulac.reading.notations import formulas
from dulac.reading.notations.formulas import ForeignFormula
from dulac.reading.notations.languages import ARROW, ASSIGN, MATLAB, Language
from dulac.reading.notations.statements import statements_of
from dulac.reading.notations.translator import (
    COMPONENT,
    MAKERS,
    Function,
    Translator,
    Value,
    flattened,
)
from dulac.reading.notations.tree import SyntaxNode
from dulac.reading.spans import Span, brief
from dulac.reading.tokens import NAME

_PROPERTIES = ("real", "complex", "positive", "negative", "nonnegative", "nonpositive", "nonzero")
_DEEPEST_CALL = 40  # each takes a dozen of Python's thousand frames


class Script(Translator):
    """Follows statements, and keeps what they say on paper, each with its place."""

    def __init__(self, source: Span, language: Language) -> None:
        super().__init__(source, language)
        self.said: dict[str, int] = {}
        self.unused: dict[str, SyntaxNode] = {}
        """The names whose values have not been put in anywhere."""
        self.symbols: dict[str, set[str]] = {}
        """Those that SymPy or MATLAB made, with their properties."""
        self.variables: set[str] = set()
        """Those of them that depend on the time."""
        self.sides: list[ForeignFormula] = []
        self.defines = True
        """Whether a formula that is given to a name is a definition, or is put in."""
        self.states: list[ForeignFormula] = []
        self.omitted: Sequence[str] = ()
        """The arguments of the running function that take their defaults."""
        self.returned: Value = None
        self.steps = self.depth = 0
        self.is_symbolic = language is MATLAB and bool(re.search(r"\bsyms\s|\bdiff\(", source.text))

    def run(self) -> None:
        """Follow the whole text. Its functions come first, as they may be defined last."""
        statements = statements_of(self.source, self.language)
        for node in sorted(statements, key=lambda node: not self._defines_function(node)):
            with self.blaming(node):
                if (value := self.statement(node)) is not None and not node.is_chain(ASSIGN):
                    self.state(value, node)

    def say(self, text: str, node: SyntaxNode) -> None:
        """Keep a statement on paper."""
        self.said.setdefault(text, node.at)

    def state(self, value: Value, node: SyntaxNode) -> None:
        """Keep equations. An expression with a derivative is equal to 0."""
        for each in flattened(value):
            if not isinstance(each, ForeignFormula):
                raise self.error(node, "expected an equation")
            *lefts, right = each.sides or (each, ForeignFormula("0"))
            if right.argument and not any(left.head or "'" in left.text for left in lefts):
                *lefts, right = right, *lefts
            self.sides += lefts
            for left in lefts:
                is_equation = each.sides or "'" in each.text
                self.say(f"{left.text} = {right.text}" if is_equation else each.text, node)

    def lookup(self, typed: str) -> Value:
        self.unused.pop(typed, None)
        return super().lookup(typed)

    def statement(self, node: SyntaxNode) -> Value:
        """Follow one statement, and return its value if it has one."""
        if node.is_chain(","):
            return [value for value in map(self.statement, node.parts) if value is not None]
        if self._defines_function(node) and node.parts[0].kind == "call":
            (head, *arguments), body = node.parts[0].parts, node.parts[1:]
            return self._assign(head, Function([each.text for each in arguments], body))
        if node.is_chain(ASSIGN):
            value = self.statement(node.parts[-1])
            for target in reversed(node.parts[:-1]):
                self._assign(target, value)
            return value
        if node.kind == "return":
            is_empty = not node.parts or node.parts[0].text == "nothing"
            self.returned = None if is_empty else self.value(node.parts[0])
            return self.returned if self.depth else None
        if node.kind == "default":
            if node.text in self.omitted:
                del self.values[node.text]
                self._assign(node._replace(kind="name"), self.value(node.parts[0]))
            return None
        if node.kind in ("syms", "global") or node.kind[0] == "@":
            return self._declare(node)
        return None if node.text == "nothing" else self.value(node)

    def _defines_function(self, node: SyntaxNode) -> bool:
        if not node.is_chain(ASSIGN):
            return False
        target, value = node.parts[0], node.parts[-1]
        if value.kind == "call" and re.fullmatch(self.language.solvers, value.parts[0].text):
            return False
        is_call = target.kind == "call" and target.parts[0].text != "diff"
        return value.is_chain(ARROW) or (
            is_call and len(target.parts) > 1 and all(p.kind == "name" for p in target.parts)
        )

    def _assign(self, target: SyntaxNode, value: Value) -> Value:
        if value is None:  # what a solver returns
            return None
        if target.kind == "name":
            self._bind(target, value)
        elif target.kind in ("list", "group") or target.is_chain(","):
            if isinstance(value, ForeignFormula) and value.head:
                first = self.language.first_index
                value = [self.component(value.head, first + k) for k in range(len(target.parts))]
            if not isinstance(value, list) or len(value) != len(target.parts):
                raise self.error(target, "the names and the values differ in number")
            for part, entry in zip(target.parts, value, strict=True):
                if part.kind != "name":
                    raise self.error(part, "expected a name")
                self._bind(part, entry)
        elif self._is_entry(target):
            self._store(target, value)
        elif isinstance(value, ForeignFormula) and target.kind != "prime":
            self.state(formulas.equation(self.formula(target), value), target)
        else:
            raise self.error(target, "expected a name before =; an equation has ==")
        return None

    def _bind(self, target: SyntaxNode, value: Value) -> None:
        typed = target.text
        if typed in self.values.maps[-1] and not self.depth:
            before = self.values[typed]
            if not (isinstance(before, list) and typed not in self.unused) and before != value:
                raise self.error(
                    target, f"{brief(typed)} is already defined; rename one of the two"
                )
        if isinstance(value, list) and self.language is MATLAB:
            value = [*value]  # it assigns a copy
        # A name that hides another, or is assigned again, cannot be a definition.
        is_fresh = not self.depth or typed not in self.values
        if isinstance(value, ForeignFormula) and not (value.sides or value.argument or value.order):
            found = COMPONENT.fullmatch(value.text)
            names = self.components[found[1]] if found else {}
            if (
                found
                and self.language is not MATLAB
                and names[int(found[2])] == found[1] + found[2]
            ):
                names[int(found[2])] = typed.strip("_") or found[1] + found[2]  # x, v = u
            elif is_fresh and self.defines and "'" not in value.text and not self._is_alias(value):
                name = self.name(typed)
                if name.text != value.text:
                    self.say(f"{name.text} = {value.text}", target)
                value = name._replace(number=value.number)
        self.values[typed] = value
        if not self.depth and value is not None:
            self.unused[typed] = target

    def _is_alias(self, value: ForeignFormula) -> bool:
        return value.head in self.symbols or value.head in self.components

    def _is_entry(self, target: SyntaxNode) -> bool:
        """Tell du(1) from x(0)."""
        if target.kind not in ("call", "index") or not self.language.is_numerical:
            return False
        is_symbolic = target.kind == "call" and (self.language is not MATLAB or self.is_symbolic)
        return target.parts[0].kind == "name" and not is_symbolic

    def _store(self, target: SyntaxNode, value: Value) -> None:
        vector, *indices = target.parts
        first, *rest = (self.formula(index).number for index in indices)
        place = -1 if first is None or rest not in ([], [1]) else first - self.language.first_index
        if not 0 <= place < limits.NAMES or place != int(place):
            raise self.error(indices[0], f"this is no index of a vector in {self.language.name}")
        if not isinstance(entries := self.values.get(vector.text), list):
            entries = self.values[vector.text] = []
        entries += [None] * (int(place) + 1 - len(entries))
        entries[int(place)] = value

    def invoke(self, function: Function, arguments: Sequence[Value]) -> Value:
        self.steps += len(function.body) + 20
        if self.depth > _DEEPEST_CALL or self.steps > limits.CALL_STEPS:
            raise ValueError("these functions call each other too often; is one circular?")
        missing = function.arguments[len(arguments) :]
        if len(arguments) > len(function.arguments) or not {*missing} <= function.defaults():
            raise ValueError(f"expected {len(function.arguments)} arguments, not {len(arguments)}")
        given = dict(zip(function.arguments, [*arguments, *map(self.name, missing)], strict=True))
        outside = self.values, self.defines, self.omitted
        self.omitted = missing
        self.values = ChainMap(given, self.values.maps[-1])
        self.depth += 1
        # Only the function of the state runs just once, so that its names can be definitions.
        self.defines = any(each is state for each in arguments for state in self.states)
        value: Value = None
        for k, node in enumerate(function.body):
            value = self.statement(node)
            is_last = k == len(function.body) - 1
            if not is_last and (
                node.kind == "return" or not (value is None or node.kind == "chain")
            ):
                raise self.error(node, "this is not the end of its function, and has no effect")
        self.values, self.defines, self.omitted = outside
        self.depth -= 1
        return value

    def _declare(self, node: SyntaxNode) -> Value:
        """Follow ``syms x(t) a positive``, ``global a`` and ``@parameters a=1``."""
        properties = {part.text for part in node.parts if part.text in _PROPERTIES}
        for part in (part for part in node.parts if part.text not in properties):
            entry, *default = part.parts if part.is_chain(ASSIGN) else [part]
            head, *times = entry.parts if entry.kind == "call" else [entry]
            if not all(each.kind == "name" for each in (head, *times)):
                raise self.error(entry, "expected a name, such as a or x(t)")
            name = self.name(head.text)
            if node.kind == "global":
                self.components.setdefault(name.text, {})
                continue
            self.values[head.text] = name
            self.symbols[name.text] = set() if times else properties
            self.variables.update([name.text] if times else [])
            self.times |= {self.name(time.text).text: None for time in times}
            for value in default:
                word = "init" if times else "par"
                self.say(f"{word} {name.text} = {self.formula(value).text}", part)
        return None

    def built_in(self, word: str, arguments: list[Value], node: SyntaxNode) -> Value:
        if word in MAKERS:
            return self._make_symbols(node)
        return super().built_in(word, arguments, node)

    def _make_symbols(self, node: SyntaxNode) -> Value:
        """Follow ``symbols('a b', positive=True)``."""
        maker, text, *keywords = node.parts
        flags = {each.parts[0].text: each.parts[1].text for each in keywords}
        typed = re.sub(r"""^r?['"]|['"\\{}]""", "", text.text)
        typed = re.sub(rf"({NAME}?)(\d{{0,4}}):(\d{{1,4}})", _range, typed)
        names = [self.name(each) for each in typed.replace(",", " ").split()]
        properties = {flag for flag in _PROPERTIES[2:] if flags.get(flag) == "True"}
        is_complex = "True" in (flags.get("complex"), flags.get("imaginary"))
        if flags.get("real") == "False" or (
            is_complex and not flags.get("real") and not properties
        ):
            properties.add("complex")
        for name in names:
            if "Function" in (maker.text, flags.get("cls")):
                self.components.setdefault(name.text, {})
            elif self.symbols.setdefault(name.text, properties) != properties:
                raise self.error(node, f"two different symbols are both read as {name.text}")
        return names[0] if len(names) == 1 else [*names]


def _range(found: re.Match[str]) -> str:
    return " ".join(f"{found[1]}{k}" for k in range(int(found[2] or 0), int(found[3])))
