"""Reading claims and single expressions."""

import os
from collections.abc import Collection, Iterable, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.spelling import distance_name
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.reading.evaluation import Definition, Evaluator
from dulac.reading.leibniz import with_primes
from dulac.reading.model import Model
from dulac.reading.objects import Speller, spell_equations
from dulac.reading.options import OptionReader
from dulac.reading.parsing import announce
from dulac.reading.program import Relation, TypedDefinition, declare, parse_definitions
from dulac.reading.recurrences import with_primes_for_shifts
from dulac.reading.remainders import Remainder, Remainders, without_ellipses
from dulac.reading.scope import Scope, ambiguous_name
from dulac.reading.sources import Fetched, fetch, plain_span
from dulac.reading.spans import Span, brief, listing, suggestion
from dulac.reading.statements import Outline, outline_of
from dulac.reading.syntax import parse
from dulac.reading.tokens import IMAGINARY_UNIT, Code, Typed, name_in, word_of

_ZERO = "_0"


class ClaimLine(NamedTuple):
    """``name = expression``, or with `is_flow` ``name' = expression``.

    A line that is no flow and whose name is no unknown belongs to the inverse of a map.
    """

    name: str
    is_flow: bool
    expression: Expr
    remainders: tuple[Remainder, ...]
    span: Span
    """The left side. ``span.error(cause)`` is a refusal that points at this line."""
    generic: Expr
    """With letters for values and for factors 0, so that no written term has dropped out."""


class Claim(NamedTuple):
    """The lines of a claim in order, with values and definitions put in."""

    lines: tuple[ClaimLine, ...]
    new_names: tuple[str, ...]
    """The names in the lines that the model lacks, in order of appearance."""
    text: str
    """The claim in plain notation. It reads back the same, with the same model."""
    caller_symbols: Mapping[str, Any]


def read_expression(
    source: object, what: str = "the expression", *, names: Collection[str] = ()
) -> Expr:
    """Read one expression from text, a number, or a SymPy or SymEngine object.

    A refusal calls it `what`. The `names` are declared: none of them is a constant or function.

    >>> read_expression("0.5 i e^2", names=["i"])
    (1/2)*e**2*i
    """
    reader = OptionReader(known=names)
    typed = Typed.of(reader.span(source, what))
    scope = Scope(declared=set(names), notices=reader.notices)
    scope.survey([typed])
    value = Evaluator(scope, {}).evaluate(parse(typed, scope))
    announce(scope.notices)
    return value


class _Statement(NamedTuple):
    """A claimed line that is not yet parsed."""

    name: str
    is_flow: bool
    span: Span
    body: Typed


def read_claim(
    source: object, model: Model, *, solution: bool = False, own_values: bool = False
) -> Claim:
    """Read a claim about a model, from text, a path, SymPy equations or a dict.

    An unfolded parameter stands for its distance from its value, as it does in results, or with
    `own_values` for itself; the lines that come back are in distances. ``dB`` is the distance of B
    in either reading. In a `solution`, ``x'`` on the left is the state x_t.
    """
    scope, speller = model.scope.extended(), Speller(model.caller_symbols)
    if isinstance(source, Fetched):
        text, origin = source
    elif isinstance(source, str | bytes | os.PathLike):
        text, origin = fetch(source)
    else:
        text, origin = spell_equations(source, speller, is_claim=True), ""
    known = {*scope.declared, *scope.unknowns, scope.time}
    plain = plain_span(text, origin, known, scope.notices, notation=scope.notation)
    relations, declared = _relations(plain, scope, model)
    claimed, defined = _sorted_lines(relations, model, scope, solution)
    flowing = [line.name for line in claimed if line.is_flow]
    printed, claims_own = _distances(model), {*declared, *flowing, *(x.name for x in defined)}
    distances = {name: symbol for name, symbol in printed.items() if name not in claims_own}
    _declare(scope, model, flowing, {*declared, *speller.names, *distances}, defined)

    remainders = Remainders(scope)
    claimed = [line._replace(body=remainders.marked(line.body)) for line in claimed]
    defined = [d if d.arguments else d._replace(body=remainders.marked(d.body)) for d in defined]
    entries: list[_Statement | TypedDefinition] = [*claimed, *defined]
    own = [line.span.text.rstrip("'") for line in claimed] + [entry.name for entry in defined]
    scope.survey([entry.body for entry in entries], own=[*own, *declared, *speller.names])
    definitions = parse_definitions(scope, defined)
    codes = [parse(line.body, scope) for line in claimed]
    used = [*codes, *remainders.parse(), *(each.code for each in definitions.values())]
    _refuse_unused(defined, used, model)
    if not claimed:
        raise InputError(
            f"{origin or 'the claim'}: nothing is claimed; write lines such as "
            f"{model.unknowns[0]} = ... or u' = ..."
        )
    _refuse_spare_values(model, scope.used.keys() - {*flowing, *definitions})

    starts = {x: model.kept_values.get(x, 0) for x in model.unfolded if own_values}
    shifted = {name: start + se.Symbol(name) for name, start in starts.items()} | distances
    evaluator = _evaluator(model, scope, definitions, shifted)
    letters = {name: se.Symbol(name) for name in (*model.definitions, _ZERO) if name[-1] != "("}
    generic = Evaluator(scope, definitions, shifted, Evaluator(scope, model.definitions, letters))
    pairs = zip(claimed, codes, strict=True)
    lines = [_line(*pair, evaluator, generic, model.definitions, remainders) for pair in pairs]
    for k, line in enumerate(lines):
        if not line.is_flow and (start := starts.get(line.name)):
            lines[k] = line._replace(
                expression=line.expression - start, generic=line.generic - start
            )
    new = _new_names(model, lines, [*flowing, *scope.used])
    if not solution:
        _refuse_products(new, scope, plain)
    announce(scope.notices)

    taken = known | scope.used.keys() | scope.unknowns.keys()
    doubtful = [x for x in new if x not in flowing and (scope.needs_declaring(x) or x in printed)]
    spelled = _spelled(doubtful, definitions, zip(lines, codes, strict=True), taken)
    return Claim(tuple(lines), new, remainders.restored(spelled, taken), speller.symbols)


def _distances(model: Model) -> dict[str, Expr]:
    """Return the names under which results print the distances from values other than 0."""
    taken = {*model.unknowns, *model.parameters, *model.definitions}
    moved = [name for name in model.unfolded if model.kept_values.get(name, 0) != 0]
    return {distance_name(name, model.equations, taken): se.Symbol(name) for name in moved}


def _relations(plain: Span, scope: Scope, model: Model) -> tuple[list[Relation], set[str]]:
    """Return the statements that have two sides, and the names that the others declare."""
    outline = outline_of(without_ellipses(plain))
    declared = _declarations(outline)
    if model.is_map:
        outline.relations = with_primes_for_shifts(
            outline.relations, model.time, model.unknowns, model.period
        )
    statements, time = with_primes(outline.relations, scope.declared, model.time)
    time = name_in(outline.time) if outline.time else time
    if time and time != model.time:
        raise plain.error(f"the claim is written in {time}, but the equations in {model.time}")
    return list(map(Relation.of, statements)), declared


def _declarations(outline: Outline) -> set[str]:
    """Return the names on bare ``par`` lines, and refuse what belongs with the equations."""
    misplaced = [name for name, value in outline.parameters if value is not None]
    misplaced += [*outline.assumptions, *outline.pairs, *(name for name, _ in outline.initial)]
    if misplaced:
        raise misplaced[0].error(
            "values, signs and pairs go with the equations, or in `values=` and `assume=`"
        )
    return {*outline.symbols, *(name_in(name) for name, _ in outline.parameters)}


def _sorted_lines(
    relations: list[Relation], model: Model, scope: Scope, solution: bool
) -> tuple[list[_Statement], list[TypedDefinition]]:
    """Part the claimed lines from the helper definitions."""
    lines, defined = [], []
    scope.survey([])
    for relation in relations:
        span, head = relation.left.span, relation.head()
        if not head or scope.resolve(head[0]) in model.unknowns:
            lines.append(_statement(relation, model, scope, solution))
        elif head[0] in model.parameters:
            raise span.error(f"{head[0]} is a parameter; give it a value with `values=`")
        else:
            defined.append(TypedDefinition(span, *head, relation.right))
    inverse = [] if solution else _inverse_lines(lines, defined, model)
    claimed: dict[tuple[str, bool], _Statement] = {}
    for line in [*(_Statement(d.name, False, d.place, d.body) for d in inverse), *lines]:
        if (first := claimed.setdefault(line[:2], line)) is not line:
            raise line.span.error(
                f"{brief(line.span.text)} is already given on line {first.span.line()}"
            )
    return [*claimed.values()], [entry for entry in defined if entry not in inverse]


def _statement(relation: Relation, model: Model, scope: Scope, solution: bool) -> _Statement:
    tokens, span = relation.left.tokens, relation.left.span
    word = word_of(tokens[0]) if tokens else None
    plain = word and tokens[1:] == ([model.time, ")"] if word.opens else [])
    graph = relation.head() and not solution  # such as z(x, y)
    if not word or not (plain or graph) or (len(word.primes) > 1 and not solution):
        raise span.error(
            "expected an unknown or one first derivative on the left, as in y = ... or u' = ..."
        )
    name = scope.resolve(word.name)
    if solution:
        name = model.states.get(name + word.primes, name + word.primes)
        if name not in model.unknowns:
            raise span.error(f"a solution gives the unknowns: {listing(model.unknowns)}")
    elif word.primes and (name in (*model.parameters, model.time) or name[0] == "_"):
        hint = f", or pass `unfold='{name}'`" * (name in model.parameters)
        raise span.error(f"{name} cannot be a new variable; choose another name{hint}")
    return _Statement(name, bool(word.primes) and not solution, span, relation.right)


def _inverse_lines(
    lines: list[_Statement], defined: list[TypedDefinition], model: Model
) -> list[TypedDefinition]:
    """Return the definitions that give new variables in the unknowns.

    A flow tells which they are. Without one, they are those that nothing uses, if there is one
    for each unknown; a complex one may stand for two.
    """
    if lines:
        return [entry for entry in defined if entry.name in {x.name for x in lines if x.is_flow}]
    used = {word.name for entry in defined for word in map(word_of, entry.body.tokens) if word}
    last = [entry for entry in defined if entry.name not in used and not entry.arguments]
    tokens = {token for entry in defined for token in entry.body.tokens}
    most = len(last) * (1 if tokens.isdisjoint({"I", "i", IMAGINARY_UNIT}) else 2)
    return last if len(last) <= len(model.states) <= most else []


def _declare(
    scope: Scope, model: Model, flowing: list[str], names: set[str], defined: list[TypedDefinition]
) -> None:
    scope.unknowns |= dict.fromkeys([*model.unknowns, *flowing])
    scope.declared |= names
    for name in flowing:
        scope.functions.pop(name, None)
    declare(scope, defined)


def _evaluator(
    model: Model, scope: Scope, definitions: Mapping[str, Definition], shifted: Mapping[str, Expr]
) -> Evaluator:
    symbols = {name: se.Symbol(name) for name in scope.unknowns}
    symbols |= {primed: symbols[state] for primed, state in model.states.items()}
    moving = {name: se.Symbol(name) for name in model.kept_values}
    moving |= {name: model.kept_values.get(name, 0) + symbols[name] for name in model.unfolded}
    symbols |= shifted
    return Evaluator(scope, definitions, symbols, Evaluator(scope, model.definitions, moving))


def _line(
    line: _Statement,
    code: Code,
    evaluator: Evaluator,
    generic: Evaluator,
    values: Collection[str],
    remainders: Remainders,
) -> ClaimLine:
    expression, rests = remainders.split(evaluator.evaluate(code), code.span, evaluator)
    if primed := sorted(name for name in names_in(expression) if name[-1] == "'"):
        raise code.span.error(f"the derivative {primed[0]} cannot stand on the right of a claim")
    tokens = [_ZERO if pair == ("0", "*") else pair[0] for pair in pairwise([*code.tokens, ""])]
    written = expression
    if not rests and (tokens != code.tokens or generic.reaches(tokens, values)):
        written = generic.evaluate(code._replace(tokens=tokens))
    return ClaimLine(line.name, line.is_flow, expression, rests, line.span, written)


def _new_names(model: Model, lines: list[ClaimLine], order: list[str]) -> tuple[str, ...]:
    held = {line.name for line in lines if line.is_flow}
    held.update(*(names_in(line.expression) for line in lines))
    held -= {*model.unknowns, *model.parameters, model.time}
    return tuple(name for name in dict.fromkeys([*order, *sorted(held)]) if name in held)


def _spelled(
    declared: list[str],
    definitions: Mapping[str, Definition],
    lines: Iterable[tuple[ClaimLine, Code]],
    taken: Collection[str],
) -> str:
    written = [f"par {', '.join(declared)}"] if declared else []
    written += [definition.spelled(name, taken) for name, definition in definitions.items()]
    written += [f"{x.name}{chr(39) * x.is_flow} = {code.spelled(taken)}" for x, code in lines]
    return "\n".join(written) + "\n"


def _refuse_unused(defined: list[TypedDefinition], codes: list[Code], model: Model) -> None:
    used = {token.rstrip("(") for code in codes for token in code.tokens} if defined else set()
    for span, name, _, _ in defined:
        if name not in used:
            raise span.error(
                f"unknown name {brief(name)}: it is not among the unknowns "
                f"({listing(model.unknowns)}), and no line uses it"
                + suggestion(name, model.unknowns)
                + ". The inverse of a map needs a line for each new variable"
            )


def _refuse_spare_values(model: Model, parameters: Collection[str]) -> None:
    for name, place in model.spare.items():
        if name not in parameters:
            raise place.error(
                f"the equations and the claim have no parameter {brief(name)}"
                + suggestion(name, model.parameters)
            )


def _refuse_products(new: Collection[str], scope: Scope, plain: Span) -> None:
    for name in new:
        if not scope.is_declared(name) and (factors := scope.as_product(name, new)):
            raise plain.error(ambiguous_name(name, factors), max(0, plain.text.find(name)))
