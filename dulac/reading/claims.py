"""Reading claims and single expressions."""

import os
import re
from collections.abc import Collection, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.reading.evaluation import Evaluator
from dulac.reading.leibniz import with_primes
from dulac.reading.model import Model
from dulac.reading.objects import Speller, spell_equations
from dulac.reading.options import OptionReader
from dulac.reading.program import Relation, TypedDefinition, declare, parse_definitions
from dulac.reading.scope import Scope, ambiguous_name
from dulac.reading.sources import fetch, plain_span
from dulac.reading.spans import Span, brief, listing, suggestion
from dulac.reading.statements import Outline, outline_of
from dulac.reading.syntax import parse
from dulac.reading.system import announce
from dulac.reading.tokens import Typed, is_number, name_in, word_of

_ELLIPSIS = re.compile(r"(?m)[-+][ \t]*(?:\.\.\.+|h\.o\.t\.?)(?=[ \t]*[,;.]?[ \t]*$)")


class ClaimLine(NamedTuple):
    """``name = expression``, or with `is_flow` ``name' = expression``."""

    name: str
    is_flow: bool
    expression: Expr
    remainder: int | Fraction | None
    """The degree of a closing ``O(...)``: only lower degrees are claimed. In a solution it may be
    any rational number, and at infinity it counts powers of the reciprocal."""
    span: Span
    """The left side. ``span.error(cause)`` is a refusal that points at this line."""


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


def read_claim(source: object, model: Model, *, solution: bool = False) -> Claim:
    """Read a claim about a model, from text, a path, SymPy equations or a dict.

    An unfolded parameter stands for its distance from its value, as it does in results. In a
    `solution`, ``x'`` on the left is the state x_t, and a remainder counts powers of time.
    """
    scope, speller = model.scope.extended(), Speller(model.caller_symbols)
    if isinstance(source, str | bytes | os.PathLike):
        text, origin = fetch(source)
    else:
        text, origin = spell_equations(source, speller, is_claim=True), ""
    known = {*scope.declared, *scope.unknowns, scope.time}
    plain = plain_span(text, origin, known, scope.notices)
    outline = outline_of(plain._replace(text=_ELLIPSIS.sub(lambda f: " " * len(f[0]), plain.text)))
    declared = _declarations(outline) | speller.names.keys()
    statements, time = with_primes(outline.relations, scope.declared, model.time)
    time = name_in(outline.time) if outline.time else time
    if time and time != model.time:
        raise plain.error(f"the claim is written in {time}, but the equations in {model.time}")

    claimed, defined = _sorted_lines(list(map(Relation.of, statements)), model, scope, solution)
    flowing = [name for name, is_flow, _ in claimed if is_flow]
    scope.unknowns |= dict.fromkeys([*model.unknowns, *flowing])
    scope.declared |= declared
    for name in flowing:
        scope.functions.pop(name, None)
    for span, name, _, _ in defined:
        if name in flowing:
            raise span.error(
                f"a claim gives the old unknowns in the new variables, and not {name} in the "
                f"old; solve for {listing(model.unknowns)}, or leave the change of variables out"
            )
    declare(scope, defined)
    bodies = [_without_remainder(relation.right, scope) for _, _, relation in claimed]
    texts = [body for body, _ in bodies] + [entry.body for entry in defined]
    own = [t.span.text.rstrip("'") for t in (r.left for _, _, r in claimed)]
    scope.survey(texts, own=[*own, *declared, *(entry.name for entry in defined)])
    definitions = parse_definitions(scope, defined)
    codes = [parse(body, scope) for body, _ in bodies]

    symbols = {name: se.Symbol(name) for name in scope.unknowns}
    for state in model.unknowns:
        name, _, order = state.rpartition("_")
        if name in model.unknowns and order and not order.replace(model.time, ""):
            symbols[name + "'" * (len(order) // len(model.time))] = symbols[state]
    moving = {n: model.kept_values.get(n, 0) + symbols[n] for n in model.unfolded}
    moving |= {name: se.Symbol(name) for name in model.kept_values if name not in moving}
    evaluator = Evaluator(scope, definitions, symbols, Evaluator(scope, model.definitions, moving))
    if not claimed:
        _refuse_unused(defined, set(), model)
        raise InputError(
            f"{origin or 'the claim'}: nothing is claimed; write lines such as "
            f"{model.unknowns[0]} = ... or u' = ..."
        )
    lines, held = [], set(flowing)
    for (name, is_flow, relation), code, (_, rests) in zip(claimed, codes, bodies, strict=True):
        expression = evaluator.evaluate(code)
        names = names_in(expression)
        if primed := sorted(n for n in names if n[-1] == "'"):
            raise code.span.error(
                f"the derivative {primed[0]} cannot stand on the right of a claim"
            )
        held |= names
        degrees = [_degree(rest, model, solution) for rest in rests]
        lines.append(
            ClaimLine(name, is_flow, expression, min(degrees, default=None), relation.left.span)
        )
    used = [*codes, *(definition.code for definition in definitions.values())]
    _refuse_unused(defined, {token.rstrip("(") for code in used for token in code.tokens}, model)
    for name, place in model.spare.items():
        if name not in scope.used or name in flowing or name in definitions:
            raise place.error(
                f"the equations and the claim have no parameter {brief(name)}"
                + suggestion(name, model.parameters)
            )
    old = {*model.unknowns, *model.parameters, model.time}
    new = tuple(n for n in dict.fromkeys([*flowing, *scope.used, *sorted(held)]) if n in held - old)
    for name in () if solution else new:
        if not scope.is_declared(name) and (factors := scope.as_product(name, new)):
            raise plain.error(ambiguous_name(name, factors), max(0, plain.text.find(name)))
    announce(scope.notices)

    taken = known | scope.used.keys() | scope.unknowns.keys()
    doubtful = [name for name in new if name not in flowing and scope.needs_declaring(name)]
    written = [f"par {', '.join(doubtful)}"] if doubtful else []
    written += [definition.spelled(name, taken) for name, definition in definitions.items()]
    for line, code in zip(lines, codes, strict=True):
        rest = _remainder_text(line.remainder, model, solution)
        written.append(f"{line.name}{chr(39) * line.is_flow} = {code.spelled(taken)}{rest}")
    return Claim(tuple(lines), new, "\n".join(written) + "\n", speller.symbols)


def _declarations(outline: Outline) -> set[str]:
    """Return the names on bare ``par`` lines, and refuse what belongs with the equations."""
    misplaced = [name for name, value in outline.parameters if value is not None]
    misplaced += [*outline.assumptions, *outline.pairs, *(name for name, _ in outline.initial)]
    if misplaced:
        raise misplaced[0].error(
            "values, signs and pairs go with the equations, or in --set and --assume"
        )
    return {*outline.symbols, *(name_in(name) for name, _ in outline.parameters)}


def _sorted_lines(
    relations: list[Relation], model: Model, scope: Scope, solution: bool
) -> tuple[list[tuple[str, bool, Relation]], list[TypedDefinition]]:
    """Part the claimed lines from the helper definitions."""
    claimed: dict[tuple[str, bool], Relation] = {}
    defined = []
    scope.survey([])
    for relation in relations:
        tokens, span = relation.left.tokens, relation.left.span
        word, head = word_of(tokens[0]) if tokens else None, relation.head()
        name = scope.resolve(word.name) if word else ""
        if head and name not in model.unknowns:
            if head[0] in model.parameters:
                raise span.error(f"{head[0]} is a parameter; give it a value with --set")
            defined.append(TypedDefinition(span, *head, relation.right))
            continue
        plain = word and tokens[1:] == ([model.time, ")"] if word.opens else [])
        plain = plain or (head and not solution)  # a graph, such as z(x, y)
        if not word or not plain or (len(word.primes) > 1 and not solution):
            raise span.error(
                "expected an unknown or one first derivative on the left, as in y = ... or u' = ..."
            )
        if solution and word.primes:
            name = f"{name}_{model.time * len(word.primes)}"
            if name not in model.unknowns:
                raise span.error(f"a solution gives the unknowns: {listing(model.unknowns)}")
        is_flow = bool(word.primes) and not solution
        if is_flow and (name in model.parameters or name == model.time or name[0] == "_"):
            hint = f", or pass --unfold {name}" * (name in model.parameters)
            raise span.error(f"{name} cannot be a new variable; choose another name{hint}")
        first = claimed.setdefault((name, is_flow), relation)
        if first is not relation:
            raise span.error(
                f"{brief(span.text)} is already given on line {first.left.span.line()}"
            )
    return [(*key, relation) for key, relation in claimed.items()], defined


def _refuse_unused(defined: list[TypedDefinition], used: Collection[str], model: Model) -> None:
    for span, name, _, _ in defined:
        if name not in used:
            raise span.error(
                f"unknown name {brief(name)}: it is not among the unknowns "
                f"({listing(model.unknowns)}), and no line uses it"
                + suggestion(name, model.unknowns)
                + ". A claim gives the old unknowns in the new variables"
            )


def _without_remainder(body: Typed, scope: Scope) -> tuple[Typed, list[Typed]]:
    """Split off closing terms such as ``+ O(x^5)``."""
    tokens, remainders = body.tokens, []
    while tokens[-1:] == [")"] and "O" not in scope.functions and not scope.is_declared("O"):
        start, depth = len(tokens) - 1, 1
        while depth and start:
            start -= 1
            depth += (tokens[start] == ")") - (tokens[start][-1] == "(")
        is_term = start == 0 or tokens[start - 1] in ("+", "-")
        if "".join(tokens[start].split()) not in ("O(", "Order(") or not is_term:
            break
        remainders.append(Typed(tokens[start + 1 : -1], body.span))
        tokens = tokens[: start - 1] if start > 1 else ["0"]
    return Typed(tokens, body.span), remainders


def _remainder_text(degree: int | Fraction | None, model: Model, solution: bool) -> str:
    if degree is None:
        return ""
    if degree == 0 or (degree > 1 and isinstance(degree, int)):
        return f" + O({degree or 1})"
    if not solution:
        return f" + O({model.unknowns[0]})"
    return f" + O({model.time}^({-degree if model.time_point == se.oo else degree}))"


def _degree(remainder: Typed, model: Model, solution: bool) -> int | Fraction:
    """Return the lowest degree in ``x^2*y, y^3``, ``|x, y|^3``, ``(x, y)^3`` or ``3``."""
    text = " ".join(remainder.tokens)
    if len(remainder.tokens) == 1 and is_number(text) and text.isdigit() and len(text) < 9:
        return 0 if text == "1" else int(text)
    text = re.sub(r"(, \( \w+ , 0 \) ?)+$", "", text).replace("||", "|")  # SymPy names the point
    text = re.sub(r"\| \( ([^|()]*) \) \||\| ([^|]*) \|", r"( \1\2 )", text)
    what = f"{remainder.span.origin or 'the claim'}, line {remainder.span.line()}, in O(...)"
    names = {*model.unknowns, *model.parameters}
    degrees, time = [], se.Symbol(model.time)
    for item in Span.of(text, what).items():
        value = read_expression(item.text.replace(",", "+"), what, names=names)
        counted = {model.time} if solution else names_in(value) - {*model.parameters, model.time}
        if solution and model.time_point == se.oo:
            value = value.xreplace({time: 1 / time})
        degrees.append(_lowest_degree(value, counted, 10) if names_in(value) & counted else None)
    if not degrees or not all(
        d is not None and (solution or (d.is_Integer and d > 0)) for d in degrees
    ):
        raise remainder.span.error(
            "expected a positive whole power of the variables in O(...), such as O(x^5)",
            max(0, remainder.span.text.rfind("O")),
        )
    least = min(Fraction(int(d.p), int(d.q)) for d in degrees if d is not None)
    return int(least) if least.denominator == 1 else least


def _lowest_degree(value: Expr, counted: Collection[str], depth: int) -> Expr | None:
    """A constant in a sum is the point that x − 1 is measured from; a logarithm has no degree."""
    if names_in(value).isdisjoint(counted) or isinstance(value, se.log):
        return se.Integer(0)
    if value.is_Symbol:
        return se.Integer(1)
    parts = value.args[:1] if value.is_Pow else [a for a in value.args if names_in(a) & {*counted}]
    degrees = [_lowest_degree(part, counted, depth - 1) if depth else None for part in parts]
    if any(degree is None for degree in degrees):
        return None
    if value.is_Pow:  # of t^(nu + 3), the rational part counts
        exponent = value.args[1].xreplace(dict.fromkeys(value.args[1].free_symbols, 0))
        return degrees[0] * exponent if exponent.is_Rational else None
    return se.Min(*degrees) if value.is_Add else se.Add(*degrees) if value.is_Mul else None
