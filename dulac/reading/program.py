"""A parsed equation file: its names, definitions, equations and declarations."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from dulac.cas_backend.errors import InputError
from dulac.reading import limits
from dulac.reading.assumptions import Inequality, assumption_of, split_inequalities
from dulac.reading.evaluation import Definition
from dulac.reading.functions import other_kind
from dulac.reading.leibniz import with_primes
from dulac.reading.scope import YIELDING, Scope
from dulac.reading.sources import plain_span
from dulac.reading.spans import Span, brief, suggestion
from dulac.reading.statements import Outline, outline_of, sides
from dulac.reading.syntax import parse
from dulac.reading.tokens import NAME, NUMBER, QUOTED, Code, Typed, name_in, word_of

_AT_A_TIME = re.compile(rf"((?:{QUOTED}|{NAME})'*)\s*\(\s*({NUMBER})\s*\)")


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


class Equation(NamedTuple):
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
    equations: list[Equation] = field(default_factory=list)
    definitions: dict[str, Definition] = field(default_factory=dict)
    parameters: dict[str, None] = field(default_factory=dict)
    """The names on ``par`` lines. Their values are among the definitions."""
    complex_parameters: list[str] = field(default_factory=list)
    assumptions: list[Inequality] = field(default_factory=list)
    initial: dict[str, Code] = field(default_factory=dict)
    """By name with primes."""
    layout: list[str] = field(default_factory=list)
    """For each statement in order: the key of its definition, or nothing for an equation."""
    pairs: list[tuple[str, str]] = field(default_factory=list)

    def names(self) -> set[str]:
        """Return every name that the file holds, functions aside."""
        return {*self.scope.used, *self.scope.declared, *self.scope.unknowns, self.scope.time}

    def error(self, cause: str) -> InputError:
        """Return a refusal of the file as a whole."""
        return InputError(f"{self.origin}: {cause}" if self.origin else cause)

    def spelled(self) -> str:
        """Write the file in plain notation, so that it reads back the same."""
        scope, names = self.scope, self.names()
        spelled = {key: each.spelled(key, names) for key, each in self.definitions.items()}
        values = [spelled.pop(name) for name in self.parameters if name in spelled]
        # The statements keep their order, which is that of the unknowns.
        equations = (f"{a.spelled(names)} = {b.spelled(names)}" for a, b in self.equations)
        body = [spelled.pop(key, "") if key else next(equations) for key in self.layout]
        body = [line for line in body if line]
        body += [f"{name}(0) = {code.spelled(names)}" for name, code in self.initial.items()]
        divides_by_d = any(re.search(r"/[dD]\w", line) for line in body)
        literal = sorted(
            name
            for name in names
            - {*self.definitions, *self.complex_parameters, *scope.unknowns, scope.time}
            if name not in scope.used
            or scope.needs_declaring(name)
            or (divides_by_d and name[0] in "dD")
        )
        head_lines = {
            "time": [scope.time] if self.names_time or scope.time != "t" else [],
            "par": literal + values,
            "complex": self.complex_parameters,
            "assume": [inequality.spelled(names) for inequality in self.assumptions],
            "pairs": [f"{q} {p}" for q, p in self.pairs],
        }
        lines = [f"{word} {', '.join(items)}" for word, items in head_lines.items() if items]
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
    text: str,
    origin: str,
    *,
    time: str | None,
    default_time: str,
    claimed: Collection[str],
    symbols: Mapping[str, frozenset[str]],
) -> Program:
    """Parse a file.

    The options give values to the `claimed` names, so none is a constant. The `symbols` came as
    objects: they count as declared, with the assumptions that they carry.
    """
    notices: list[str] = []
    outline = outline_of(plain_span(text, origin, [time or default_time], notices))
    scope = Scope(ignores_case=outline.is_xppaut, notices=notices)
    scope.declared = {name_in(name) for name, _ in outline.parameters}
    symbols = {**symbols, **outline.symbols}
    stated = name_in(outline.time) if outline.time else None
    statements, named = with_primes(
        outline.relations, {*scope.declared, *symbols}, stated or time or default_time
    )
    relations = _without_initial_values(statements, outline)
    for relation in relations:
        scope.unknowns |= dict.fromkeys(relation.differentiated())
    if stated and named and stated != named and outline.time:
        raise outline.time.error(f"the derivatives are in {named}, not in {stated}")
    named = stated or named or (None if time else _argument(relations, scope, default_time))
    scope.time = named or time or default_time
    if time and time != scope.time:
        scope.notice(f"--time {time} is not used: the equations are written in {scope.time}")
    program = Program(scope, origin, names_time=bool(named))
    _declare_pairs(program, outline)
    defined = {head[0] for head in map(Relation.head, relations) if head}
    for name in sorted(symbols.keys() - {*scope.unknowns, *defined, scope.time}):
        scope.declared.add(name)
        if "complex" in symbols[name]:
            outline.complex_parameters.append(Span.of(name, origin))
        outline.assumptions += assumption_of(name, symbols[name])
    _read(program, outline, relations, claimed)
    return program


def _without_initial_values(statements: list[Span], outline: Outline) -> list[Relation]:
    relations = []
    for statement in statements:
        relation = Relation.of(statement)
        left = relation.left.span
        if not (found := _AT_A_TIME.fullmatch(left.text)):
            relations.append(relation)
        elif float(found[2]) == 0:
            outline.initial.append((left.part(*found.span(1)), relation.right.span))
        else:
            raise left.error(
                f"{brief(left.text)} is ambiguous: an index, or a value at a later time; initial "
                "values hold at time 0, and components are names such as u1, u2"
            )
    return relations


def _argument(relations: list[Relation], scope: Scope, default_time: str) -> str | None:
    """Find the independent variable in ``y''(x)``."""
    arguments: set[str] = set()
    for side in (side for relation in relations for side in relation):
        if "'" in side.span.text:
            arguments |= set(re.findall(rf"\w'+\(({NAME})\)", side.span.text))
    arguments -= {*scope.unknowns, *scope.declared}
    if len(arguments) != 1 or default_time in arguments:
        return None
    if any(default_time in side.tokens for relation in relations for side in relation):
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
    if program.pairs and program.scope.unknowns:
        raise outline.pairs[0].error("give either differential equations, or H and its pairs")
    program.scope.unknowns |= {name: None for pair in program.pairs for name in pair}


def _read(
    program: Program, outline: Outline, relations: list[Relation], claimed: Collection[str]
) -> None:
    scope = program.scope
    _check_unknowns(program, relations)
    defined: list[TypedDefinition] = []
    unknown = [name for name in outline.complex_parameters if name.text in scope.unknowns]
    for name, value in outline.parameters:
        if name in unknown and value is None:
            continue  # any unknown may be complex
        program.parameters[name_in(name)] = None
        if value is not None:
            defined.append(TypedDefinition(name, name_in(name), (), Typed.of(value)))
            _note_departure(scope, name, value)
        elif scope.ignores_case and name not in outline.complex_parameters:
            scope.notice(f"{name.text} has no value and stays literal; XPPAUT would take 0")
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
    initial = [(name, Typed.of(value)) for name, value in outline.initial if value is not None]
    inequalities = [each for line in outline.assumptions for each in split_inequalities(line)]
    texts = [side for relation in equations for side in relation]
    texts += [entry.body for entry in defined] + [typed for _, typed in initial]
    texts += [side for each in inequalities for side in (each.left, each.right)]
    for constant in YIELDING.intersection(claimed):
        taken = {name.lower() if scope.ignores_case else name for name in program.names()}
        is_free = (constant.lower() if scope.ignores_case else constant) not in taken
        if is_free and any(constant in text.tokens for text in texts):
            scope.declared.add(constant)
            scope.notice(f"{constant} is read as a parameter, since an option names it")
    scope.survey(texts, own=program.names())
    computed = {name for _, name, _, _ in defined if name not in program.parameters}
    names = (scope.factors | scope.declared) - {*scope.unknowns, *computed, scope.time}
    if len(names) > limits.NAMES:
        raise program.error(limits.past("the number of parameters", len(names), limits.NAMES))

    program.definitions = parse_definitions(scope, defined)
    program.equations = [_equation(relation, scope) for relation in equations]
    program.assumptions = [inequality.parsed(scope) for inequality in inequalities]
    program.complex_parameters = sorted(
        set(map(name_in, outline.complex_parameters)) - scope.unknowns.keys()
    )
    for name, typed in initial:
        program.initial[_initialised(scope, name)] = parse(typed, scope)


def _check_unknowns(program: Program, relations: list[Relation]) -> None:
    scope = program.scope
    if scope.time in scope.unknowns:
        raise program.error(
            f"{scope.time} is both an unknown and the independent variable; "
            "name another independent variable with --time"
        )
    for left, _ in relations:
        stepped = re.fullmatch(rf"{NAME}\s*[(\[]\s*[tTnk]\s*\+\s*1\s*[)\]]", left.span.text)
        if stepped:
            raise left.span.error(other_kind(brief(stepped[0]), "a map"))


def _note_departure(scope: Scope, name: Span, value: Span) -> None:
    if scope.ignores_case and not re.fullmatch(rf"[-+]?{NUMBER}", value.text):
        scope.notice(
            f"{name.text}={brief(value.text)} is read in full; XPPAUT would stop after a number"
        )


def _check_free(scope: Scope, span: Span, name: str) -> None:
    if name in scope.unknowns:
        raise span.error(f"{name} is already an unknown; its initial value is {name}(0) = ...")
    if name == scope.time:
        raise span.error(f"{name} is the independent variable; name another with --time")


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
            scope.functions.pop(name, None)


def parse_definitions(scope: Scope, defined: list[TypedDefinition]) -> dict[str, Definition]:
    """Parse the bodies of what `declare` has entered."""
    return {
        each.key: Definition(parse(each.body, scope, each.arguments), each.arguments)
        for each in defined
    }


def _equation(relation: Relation, scope: Scope) -> Equation:
    return Equation(parse(relation.left, scope), parse(relation.right, scope))


def _initialised(scope: Scope, span: Span) -> str:
    """Return the name with primes that an initial value is for."""
    typed = name_in(span._replace(text=span.text.removesuffix("(0)")), primes=True)
    name = typed.rstrip("'")
    resolved = scope.resolve(name)
    if resolved not in scope.unknowns and resolved.rpartition("_")[0] not in scope.unknowns:
        raise span.error(
            f"an initial value for {brief(name)}, which is no unknown"
            f"{suggestion(name, scope.unknowns)}"
        )
    return resolved + typed[len(name) :]
