"""A parsed equation file: its names, definitions, equations and declarations."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from dulac.cas_backend.errors import InputError
from dulac.reading import limits
from dulac.reading.assumptions import Inequality, assumption_of, split_inequalities
from dulac.reading.evaluation import Definition
from dulac.reading.functions import FUNCTIONS
from dulac.reading.leibniz import with_primes
from dulac.reading.recurrences import as_first_order
from dulac.reading.scope import YIELDING, Scope
from dulac.reading.spans import Span, brief, closing, suggestion
from dulac.reading.statements import EQUALS, Outline, outline_of, sides
from dulac.reading.syntax import parse
from dulac.reading.tokens import DERIVATIVE, NAME, QUOTED, Code, Typed, name_in, word_of

_APPLIED = re.compile(rf"((?>{QUOTED}|{NAME})'*)\s*\(")
_NUMERICAL = re.compile(r"(?:[-+*/^().\d\s]|%?pi\b|sqrt\(|(?<=[\d.])[eE](?=[-+]?\d))+")
ELEMENTS = ("a", "e", "inc", "r", "f")
"""What a ``delaunay`` line defines. They stay symbols, as r and f have no formula in the angles."""


class TypedDefinition(NamedTuple):
    """A definition whose body is not yet parsed."""

    place: Span
    name: str
    arguments: tuple[str, ...]
    body: Typed

    @property
    def key(self) -> str:
        """What it is filed under: a function's name carries its bracket."""
        return self.name + "(" * bool(self.arguments)


class TypedEquation(NamedTuple):
    """Two sides."""

    left: Code
    right: Code


@dataclass
class Program:
    """What a file says, with every choice of reading made."""

    scope: Scope
    origin: str
    names_time: bool
    """Whether the text itself says what the independent variable is."""
    equations: list[TypedEquation] = field(default_factory=list)
    definitions: dict[str, Definition] = field(default_factory=dict)
    parameters: dict[str, None] = field(default_factory=dict)
    """The names on ``par`` lines. Their values are among the definitions."""
    complex_parameters: list[str] = field(default_factory=list)
    assumptions: list[Inequality] = field(default_factory=list)
    initial: dict[str, Code] = field(default_factory=dict)
    """By name with primes."""
    initial_times: dict[str, Code] = field(default_factory=dict)
    """Of the initial values that name their time. The others hold at `start`, or else at 0."""
    start: Code | None = None
    resembles_xppaut: bool = False
    avoided: set[str] = field(default_factory=set)
    """The names that would be doubtful in `spelled`, if it left them undeclared."""
    layout: list[str] = field(default_factory=list)
    """For each statement in order: the key of its definition, or nothing for an equation."""
    pairs: list[tuple[str, str]] = field(default_factory=list)
    pair_kinds: list[str] = field(default_factory=list)
    is_map: bool = False
    """A prime then stands for the next iterate."""

    def paired(self, *kinds: str) -> tuple[tuple[str, str], ...]:
        """Return the pairs that these words declare."""
        return tuple(p for p, k in zip(self.pairs, self.pair_kinds, strict=True) if k in kinds)

    @property
    def elements(self) -> tuple[str, ...]:
        return ELEMENTS if "delaunay" in self.pair_kinds else ()

    def names(self) -> set[str]:
        """Return every name that the file holds, functions aside."""
        return {*self.scope.used, *self.scope.declared, *self.scope.unknowns, self.scope.time}

    def error(self, cause: str) -> InputError:
        """Return a refusal of the file as a whole."""
        return InputError(f"{self.origin}: {cause}" if self.origin else cause)

    def spelled(self) -> str:
        """Write the file in plain notation, so that it reads back the same."""
        scope, own = self.scope, self.names()
        names = own | (self.avoided & {"I"})
        spelled = {key: each.spelled(key, names) for key, each in self.definitions.items()}
        values = [spelled.pop(name) for name in self.parameters if name in spelled]
        # The statements keep their order, which is that of the unknowns.
        # An unknown without primes is told from a parameter by its argument: (m*v(t))'.
        tokens = {token for each in self.equations for side in each for token in side.tokens}
        primed = {token.rstrip("'") for token in tokens if token[-1] == "'"}
        applied = {
            name: f"{name}({scope.time})" for name in tokens & scope.unknowns.keys() - primed
        }
        if self.is_map:
            applied = {name: f"{name}[{scope.time}]" for name in scope.unknowns}
        equations = (
            " = ".join(side.renamed(applied).spelled(names) for side in each)
            for each in self.equations
        )
        body = [spelled.pop(key, "") if key else next(equations) for key in self.layout]
        body = [line for line in body if line]
        if self.is_map:
            body = [line.replace("'", f"[{scope.time}+1]") for line in body]
        start = self.start.spelled(names) if self.start else ""
        for name, code in self.initial.items():
            when = self.initial_times[name].spelled(names) if name in self.initial_times else start
            body.append(f"{name}({when or 0}) = {code.spelled(names)}")
        divides_by_d = any(re.search(r"/[dD]\w", line) for line in body)
        literal = sorted(
            name
            for name in own
            - {*self.definitions, *self.complex_parameters, *scope.unknowns, scope.time}
            - {*self.elements}
            if name not in scope.used
            or (self.is_map and name.endswith(f"_{scope.time}"))
            or name in self.avoided
            or scope.needs_declaring(name)
            or (divides_by_d and name[0] in "dD")
        )
        head_lines = {
            "time": [scope.time + f" from {start}" * bool(start)]
            * (self.names_time or scope.time != "t" or bool(applied)),
            "par": literal + values,
            "complex": self.complex_parameters,
            "assume": [inequality.spelled(names) for inequality in self.assumptions],
        }
        lines = [f"{word} {', '.join(items)}" for word, items in head_lines.items() if items]
        for kind, run in groupby(zip(self.pair_kinds, self.pairs, strict=True), lambda x: x[0]):
            lines.append(f"{kind} {', '.join(f'{q} {p}' for _, (q, p) in run)}")
        return "\n".join([*lines, *body]) + "\n"


class Relation(NamedTuple):
    """The two sides of a statement, tokenized."""

    left: Typed
    right: Typed

    @classmethod
    def of(cls, statement: Span) -> "Relation":
        """Split and tokenize."""
        return cls(*map(Typed.of, sides(statement)))

    def head(self) -> tuple[str, tuple[str, ...]] | None:
        """Return the name and arguments, if the left side is ``a`` or ``f(u, v)``."""
        first, *rest = self.left.tokens or [""]
        word = word_of(first)
        if not word or word.primes or word.opens != bool(rest):
            return None
        arguments = tuple(rest[:-1:2])
        well_formed = rest[1::2] == [*[","] * (len(arguments) - 1), ")"] and len(rest) % 2 == 0
        if rest and not (well_formed and all(name.isidentifier() for name in arguments)):
            return None
        return word.name, arguments

    def differentiated(self) -> list[str]:
        """Return the names that carry primes, in order."""
        tokens = dict.fromkeys([*self.left.tokens, *self.right.tokens])
        words = (word_of(token) for token in tokens if "'" in token)
        return [word.name for word in words if word and word.primes]


def read_program(
    plain: Span,
    scope: Scope,
    *,
    time: str | None,
    default_time: str,
    claimed: Collection[str],
    symbols: Mapping[str, frozenset[str]],
) -> Program:
    """Parse a text on paper, and fill its scope.

    The options name the `claimed` names, which so count as declared. So do the `symbols`, which
    came as objects, with the assumptions that they carry.
    """
    outline, origin = outline_of(plain), plain.origin
    scope.declared = {name_in(name) for name, _ in outline.parameters}
    symbols = {**symbols, **outline.symbols}
    stated = name_in(outline.time) if outline.time else None
    statements, named = with_primes(
        outline.relations, {*scope.declared, *symbols}, stated or time or default_time
    )
    statements, index = as_first_order(statements, scope.declared)
    named = index or named
    if stated and named and stated != named and outline.time:
        what = "shifts" if index else "derivatives"
        raise outline.time.error(f"the {what} are in {named}, not in {stated}")
    named = stated or named
    relations = _without_initial_values(statements, outline, named or time or default_time)
    defined = {head[0] for head in map(Relation.head, relations) if head}
    given = {*scope.declared, *defined, *FUNCTIONS}
    if not (named or time):
        named = _argument(relations, given, default_time)
    scope.time = named or time or default_time
    scope.unknowns = _unknowns(relations, {*given, scope.time}, scope.time)
    program = Program(scope, origin, bool(named), resembles_xppaut=outline.resembles_xppaut)
    program.is_map = bool(index)
    _declare_pairs(program, outline)
    for name in sorted(symbols.keys() - {*scope.unknowns, *defined, scope.time}):
        scope.declared.add(name)
        if "complex" in symbols[name]:
            outline.complex_parameters.append(Span.of(name, origin))
        outline.assumptions += assumption_of(name, symbols[name])
    if held := [name for name in program.elements if name in program.names() | defined]:
        raise program.error(f"the delaunay line defines {held[0]}; choose another name for yours")
    scope.declared.update(program.elements)
    scope.defined.update(program.elements)
    _read(program, outline, relations, claimed)
    if time and time != scope.time:
        if time in program.names() and not scope.is_settled:
            raise program.error(
                f"the equations are written in {scope.time}, not in `time='{time}'`"
            )
        scope.notice(f"`time='{time}'` is not used: the equations are written in {scope.time}")
    return program


def at_a_time(left: Span) -> tuple[Span, Span | None]:
    """Split ``x'(1)`` into the name and the time, if it is of that form."""
    found = _APPLIED.match(left.text)
    if not found or closing(left.text, found.end() - 1) != len(left.text) - 1:
        return left, None
    return left.part(*found.span(1)), left.part(found.end(), -1)


def _without_initial_values(statements: list[Span], outline: Outline, time: str) -> list[Relation]:
    """``x(a) = ...`` is an initial value if a is a number, or x has a higher derivative."""
    primed = {name for each in statements for name in re.findall(r"\b(\w+'+)", each.text)}
    primed |= {name[:-k] for name in primed for k in range(1, name.count("'"))}

    def is_initial(left: Span) -> bool:
        name, when = at_a_time(left)
        if not when or time in re.findall(NAME, when.text):
            return False
        return bool(_NUMERICAL.fullmatch(when.text)) or f"{name.text}'" in primed

    relations = []
    for statement in statements:
        left, right = sides(statement)
        if not is_initial(left):
            relations.append(Relation.of(statement))
            continue
        lefts = [left]
        while EQUALS.search(right.text) and is_initial(sides(right)[0]):  # x(0) = y(0) = 1
            left, right = sides(right)
            lefts.append(left)
        outline.initial += [(left, right) for left in lefts]
    return relations


def _differentiated_brackets(side: Typed) -> Iterator[list[str]]:
    """Yield the tokens inside each outermost ``(...)'`` and ``d/dt(...)``."""
    tokens, opened, spans = side.tokens, [], list[tuple[int, int]]()
    for k, token in enumerate(tokens if "'" in tokens or DERIVATIVE in side.span.text else ()):
        if token[-1] == "(":
            opened.append(k)
        elif token == ")" and opened:
            start = opened.pop()
            if tokens[start][0] == DERIVATIVE or tokens[k + 1 : k + 2] == ["'"]:
                while spans and spans[-1][0] > start:
                    spans.pop()
                spans.append((start, k))
    return (tokens[start : end + 1] for start, end in spans)


def _applications(tokens: list[str], given: Collection[str]) -> Iterator[tuple[str, str]]:
    """Yield the f and x of each ``f(x)`` and ``f'(x)``, but for the `given` functions."""
    for token, argument, closer in zip(tokens, tokens[1:], tokens[2:], strict=False):
        word = word_of(token) if closer == ")" and argument.isidentifier() else None
        if word and word.opens and (word.primes or word.name not in given):
            yield word.name + word.primes, argument


def _unknowns(relations: list[Relation], given: Collection[str], time: str) -> dict[str, None]:
    """Return the names with primes, and those that are differentiated only inside a bracket."""
    primed = {name for relation in relations for name in relation.differentiated()}
    found: dict[str, None] = {}
    for relation in relations:
        for inside in (each for side in relation for each in _differentiated_brackets(side)):
            names = [
                f.rstrip("'") for f, argument in _applications(inside, given) if argument == time
            ]
            words = {word.name for word in map(word_of, inside) if word and not word.opens}
            free = words.difference(given, YIELDING)
            if not names and len(free) == 1 and primed.isdisjoint(words):
                names = [*free]
            found |= dict.fromkeys(name for name in names if name not in primed)
        found |= dict.fromkeys(relation.differentiated())
    return found


def _argument(relations: list[Relation], given: Collection[str], default_time: str) -> str | None:
    """Find the independent variable in ``y''(x)`` or ``(x*y(x))'``."""
    sides = [side for relation in relations for side in relation]
    primed = (side for side in sides if "'" in side.span.text)
    arguments = {x for side in primed for f, x in _applications(side.tokens, given) if "'" in f}
    brackets = (inside for side in sides for inside in _differentiated_brackets(side))
    arguments |= {x for inside in brackets for _, x in _applications(inside, given)}
    arguments -= {*given, *(name for relation in relations for name in relation.differentiated())}
    if len(arguments) != 1 or any(default_time in side.tokens for side in sides):
        return None
    return arguments.pop()


def _declare_pairs(program: Program, outline: Outline) -> None:
    seen: set[str] = set()
    for pair in outline.pairs:
        inside = pair.part(1, -1) if pair.text[0] + pair.text[-1] == "()" else pair
        names = [name_in(inside.part(*f.span())) for f in re.finditer(r"[^\s,]+", inside.text)]
        if len(names) != 2:
            raise pair.error("expected a coordinate and its momentum, as in: pairs q1 p1, q2 p2")
        for name in names:
            if name in seen:
                raise pair.error(f"{name} is already in a pair")
            seen.add(name)
        program.pairs.append((names[0], names[1]))
    program.pair_kinds = outline.pair_kinds
    if len(program.paired("delaunay")) not in (0, 3) or ("H" in seen and program.elements):
        raise outline.pairs[outline.pair_kinds.index("delaunay")].error(
            "expected three pairs, with no name H among them, as in: delaunay l L, g G, h Z"
        )
    if program.pairs and program.scope.unknowns:
        raise outline.pairs[0].error("give either differential equations, or H and its pairs")
    program.scope.unknowns |= {name: None for pair in program.pairs for name in pair}


def _definitions_and_equations(
    program: Program, outline: Outline, relations: list[Relation]
) -> tuple[list[TypedDefinition], list[Relation]]:
    """Tell the two apart, and declare what is defined."""
    scope, defined = program.scope, list[TypedDefinition]()
    unknown = [name for name in outline.complex_parameters if name.text in scope.unknowns]
    for name, value in outline.parameters:
        if name in unknown and value is None:
            continue  # any unknown may be complex
        program.parameters[name_in(name)] = None
        if value is not None:
            defined.append(TypedDefinition(name, name_in(name), (), Typed.of(value, is_value=True)))
        _check_free(scope, name, name_in(name))
    equations = []
    for relation in relations:
        head = relation.head()
        if head and head[0] not in scope.unknowns:
            defined.append(TypedDefinition(relation.left.span, *head, relation.right))
            program.layout.append(defined[-1].key)
        else:
            equations.append(relation)
            program.layout.append("")
    declare(scope, defined)
    scope.defined -= program.parameters.keys()
    return defined, equations


def _survey(program: Program, texts: list[Typed], claimed: Collection[str]) -> None:
    """Declare the names that options name, and settle what depends on all of the texts."""
    scope = program.scope
    tokens = {name for text in texts if claimed for name in text.tokens if name in claimed}
    for name in sorted(tokens - {*program.names(), *scope.functions, *FUNCTIONS}):
        if name in YIELDING:
            scope.notice(f"{name} is read as a parameter, since an option names it")
        scope.declared.add(name)
    scope.survey(texts, own=program.names())
    names = (scope.factors | scope.declared) - {*scope.unknowns, *scope.defined, scope.time}
    if len(names) > limits.NAMES:
        raise program.error(limits.past("the number of parameters", len(names), limits.NAMES))


def _read(
    program: Program, outline: Outline, relations: list[Relation], claimed: Collection[str]
) -> None:
    scope = program.scope
    _check_unknowns(program)
    defined, equations = _definitions_and_equations(program, outline, relations)
    initial = []
    for left, value in outline.initial:
        if value is None:
            raise left.error(f"expected name=value, found {brief(left.text)}")
        name, when = at_a_time(left)
        initial.append((name, when and Typed.of(when), Typed.of(value, is_value=True)))
    start = outline.start and Typed.of(outline.start)
    inequalities = [each for line in outline.assumptions for each in split_inequalities(line)]
    texts = [side for relation in equations for side in relation]
    texts += [entry.body for entry in defined] + ([start] if start else [])
    texts += [typed for _, *both in initial for typed in both if typed]
    texts += [side for each in inequalities for side in (each.left, each.right)]
    _survey(program, texts, claimed)
    program.definitions = parse_definitions(scope, defined)
    program.equations = [TypedEquation(parse(a, scope), parse(b, scope)) for a, b in equations]
    program.assumptions = [inequality.parsed(scope) for inequality in inequalities]
    program.complex_parameters = sorted(
        set(map(name_in, outline.complex_parameters)) - scope.unknowns.keys()
    )
    program.start = start and parse(start, scope)
    for span, instant, given in initial:
        state, code = _initialised(scope, span), parse(given, scope)
        moment = instant and parse(instant, scope)
        if program.initial.setdefault(state, code).tokens != code.tokens or (
            moment and program.initial_times.setdefault(state, moment).tokens != moment.tokens
        ):
            raise span.error(f"{state} already has an initial value; boundary values are not read")


def _check_unknowns(program: Program) -> None:
    scope = program.scope
    if scope.time in scope.unknowns:
        raise program.error(
            f"{scope.time} is both an unknown and the independent variable; "
            "name another independent variable with `time=`"
        )


def _check_free(scope: Scope, span: Span, name: str) -> None:
    if name in scope.unknowns:
        raise span.error(f"{name} is already an unknown; its initial value is {name}(0) = ...")
    if name == scope.time:
        raise span.error(f"{name} is the independent variable; name another with `time=`")


def declare(scope: Scope, defined: list[TypedDefinition]) -> None:
    """Enter defined names and functions in a scope."""
    seen: dict[str, tuple[Span, list[str]]] = {}
    for span, name, arguments, body in defined:
        first, tokens = seen.setdefault(name, (span, body.tokens))
        if first is not span and (tokens != body.tokens or arguments or name in scope.functions):
            raise span.error(f"{brief(name)} is already defined on line {first.line()}")
        _check_free(scope, span, name)
        if name[0] == "_" or not name.isidentifier() or name == "if":
            raise span.error(f"{brief(name)} cannot be defined; choose another name")
        if len(set(arguments)) < len(arguments):
            raise span.error(f"{brief(name)} names an argument twice")
        if arguments:
            scope.functions[name] = arguments
            scope.declared.discard(name)
        else:
            scope.declared.add(name)
            scope.defined.add(name)
            scope.functions.pop(name, None)


def parse_definitions(scope: Scope, defined: list[TypedDefinition]) -> dict[str, Definition]:
    """Parse the bodies of what `declare` has entered."""
    return {
        each.key: Definition(parse(each.body, scope, each.arguments), each.arguments)
        for each in defined
    }


def _initialised(scope: Scope, span: Span) -> str:
    """Return the name with primes that an initial value is for."""
    typed = name_in(span, primes=True)
    name = typed.rstrip("'")
    if name not in scope.unknowns and name.rpartition("_")[0] not in scope.unknowns:
        in_case = name.lower() in map(str.lower, scope.unknowns)
        raise span.error(
            f"an initial value for {brief(name)}, which is no unknown"
            + suggestion(name, scope.unknowns)
            + "; `notation='xppaut'` ignores case" * in_case
        )
    return typed
