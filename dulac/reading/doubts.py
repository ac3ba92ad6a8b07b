"""Texts that are well formed and may still mean something else. Each is refused with both readings.

Here are the doubts that only a whole text can raise; those of one token are in the parser.
"""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.reading.evaluation import Definition, Evaluator
from dulac.reading.program import Program
from dulac.reading.scope import Scope, ambiguous_unit
from dulac.reading.tokens import IMAGINARY_UNIT, Code

_UNIT = "unit·"


class UnnamedTime(InputError):
    """The text may be written in another independent variable than the default."""


def refuse_doubts(program: Program, *, time_is_given: bool) -> None:
    """Refuse a program whose names may have been misread."""
    scope = program.scope
    undeclared = [name for name in scope.used if not scope.is_declared(name)]
    for name, unknown in _glued_unknowns(program, undeclared):
        cause = (
            f"{unknown} is ambiguous: one unknown, or {unknown[0]}*{unknown[1:]}; "
            f"write * in the products, or declare {name} with a line 'par {name}'"
        )
        raise _at(program, name, cause)
    if not time_is_given and (time := _other_time(program, undeclared)):
        cause = (
            f"{time} is ambiguous: the independent variable, or a parameter, as {scope.time} "
            f"stands nowhere; add a line 'time {time}' or 'par {time}'"
        )
        raise UnnamedTime(*_at(program, time, cause).args)
    _refuse_case(program, undeclared)
    _refuse_bracketed_orders(program)
    for unit in scope.typed_units()[:1]:
        if _is_unit_doubtful(program, unit):
            raise _at(program, IMAGINARY_UNIT, ambiguous_unit(unit))


def names_to_avoid(program: Program) -> set[str]:
    """Return the names that the program's plain text must declare, and I if it is doubtful."""
    scope = program.scope
    literal = [n for n in scope.used if n not in scope.unknowns and n not in program.definitions]
    names = {name for name, _ in _glued_unknowns(program, literal)}
    names |= {"x", "t", "tau"} if _other_time(program, literal) else set()
    return names | ({"I"} if _is_unit_doubtful(program, "I") else set())


def _codes(program: Program) -> list[Code]:
    sides = [side for equation in program.equations for side in equation]
    return [*sides, *(code for code, _ in program.definitions.values())]


def _at(program: Program, token: str, cause: str) -> InputError:
    """Return a refusal that points at the first use of a token."""
    for code in _codes(program):
        if token in code.tokens:
            pattern = r"(?<![^\W\d])[Ii](?!\w)" if token == IMAGINARY_UNIT else rf"{token}(?!\w)"
            found = re.search(pattern, code.span.text)
            return code.span.error(cause, found.start() if found else 0)
    return program.error(cause)


def _glued_unknowns(program: Program, undeclared: Collection[str]) -> Iterator[tuple[str, str]]:
    """Yield the kx and mx of ``mx'' + kx = 0``."""
    scope = program.scope
    tails = {tail: name for name in undeclared for tail in (name, name[1:])}
    tokens = {token for code in _codes(program) for token in code.tokens}
    for unknown in scope.unknowns:
        name = tails.get(unknown[1:])
        if name and unknown[1:].isidentifier() and unknown not in tokens:
            yield name, unknown


def _other_time(program: Program, undeclared: Collection[str]) -> str | None:
    """Find the x of ``y'' + y = sin(x)``, or the tau of ``cos(2*tau)``."""
    if program.names_time or program.pairs or program.scope.time in program.scope.used:
        return None
    angles = (angle for code in _codes(program) for angle in code.angles())
    is_angle = "tau" in undeclared and any(re.search(r"\btau\b", angle) for angle in angles)
    return next((n for n in undeclared if n in ("x", "t") or (n == "tau" and is_angle)), None)


def _refuse_case(program: Program, undeclared: Collection[str]) -> None:
    """XPPAUT, which ignores case, would take the same text and find every name declared."""
    scope = program.scope
    if not program.resembles_xppaut:
        return
    declared = {name.lower(): name for name in (*scope.declared, *scope.unknowns, scope.time)}
    names = [*undeclared, *scope.typed_units()]
    explicit = all(re.fullmatch(r"\w+'", "".join(left.tokens)) for left, _ in program.equations)
    if explicit and names and all(name.lower() in declared for name in names):
        name, other = names[0], declared[names[0].lower()]
        raise _at(
            program,
            name,
            f"{name} is ambiguous: on paper a name of its own, and to XPPAUT the same as {other}; "
            f"declare it with a line 'par {name}', or say `notation='paper'` or "
            "`notation='xppaut'`",
        )


def _refuse_bracketed_orders(program: Program) -> None:
    """Refuse the y^(4) of ``y^(4) + y'' = 0``."""
    for left, right in program.equations:
        text, both = "".join(left.tokens), {*left.tokens, *right.tokens}
        for found in re.finditer(r"(?<![\w'])(\w+)\^\((\d{1,3})\)", text):
            name, order = found[1], int(found[2])
            is_primed = any(token.startswith(name + "'" * order) for token in both)
            if name in program.scope.unknowns and not is_primed:
                raise left.span.error(
                    f"{found[0]} is ambiguous: a derivative, or a power; "
                    f"write {name}{chr(39) * min(order, 9)} or {name}^{order}"
                )


class _Place(NamedTuple):
    """Where a part stands in a side of an equation."""

    factors: frozenset[str] = frozenset()
    """The unknowns and derivatives that it multiplies."""
    is_term: bool = True
    """Whether only constant factors and sums lie between it and the side."""
    is_exponent: bool = False


def _is_unit_doubtful(program: Program, typed: str) -> bool:
    """Tell whether the imaginary unit stands where a current, an inertia or an angle would.

    It is no whole term of a side, and somewhere it must be plainly imaginary: in an exponent, in a
    complex number, beside the time or a cosine, or as a factor of an unknown.
    """
    codes = _codes(program)
    if not any(IMAGINARY_UNIT in code.tokens for code in codes):
        return False
    scope, unit = program.scope, se.Symbol(_UNIT)
    is_plain = any(n.lower().startswith(("z", "psi")) for n in scope.unknowns)
    is_plain |= bool(program.complex_parameters) or any("conj(" in code.tokens for code in codes)
    waiting = [(side, _Place()) for side in _sides_in_the_unit(program)]
    seen, is_used = set(waiting), False
    while waiting:
        value, place = waiting.pop()
        if value == unit:
            is_used, order = True, min((name.count("'") for name in place.factors), default=-1)
            if place == _Place() or (order > 1 and typed == "I"):
                return True
            is_plain |= place.is_exponent or order == 0 or (order > 0 and typed == "i")
        elif value.is_Add and (rest := [term for term in value.args if not term.has(unit)]):
            is_plain |= all(term.is_Number or term == se.Symbol(scope.time) for term in rest)
            is_plain |= any(isinstance(term, se.cos) for term in rest)
        for part in _parts(value, place, scope):
            if part[0].has(unit) and part not in seen:
                seen.add(part)
                waiting.append(part)
    return is_used and not is_plain


def _sides_in_the_unit(program: Program) -> list[Expr]:
    """Evaluate the equations with a symbol for the unit, which then stays where it was typed."""
    mark = {IMAGINARY_UNIT: _UNIT}
    definitions = {
        name: Definition(code.renamed(mark), arguments)
        for name, (code, arguments) in program.definitions.items()
        if name not in program.parameters
    }
    evaluator = Evaluator(program.scope, definitions)
    sides = [evaluator.evaluate(side.renamed(mark)) for eq in program.equations for side in eq]
    return [*sides, *([evaluator.value_of("H")] if program.pairs and "H" in definitions else [])]


def _parts(value: Expr, place: _Place, scope: Scope) -> Iterator[tuple[Expr, _Place]]:
    def unknowns(part: Expr) -> frozenset[str]:
        return frozenset(name for name in names_in(part) if name.rstrip("'") in scope.unknowns)

    if value.is_Add:
        # In (I - v/R)/C the unit is a term of the side; in (1 + I)/C it is not.
        is_term = place.is_term or (not place.factors and bool(unknowns(value)))
        yield from ((term, place._replace(is_term=is_term)) for term in value.args)
    elif value.is_Mul:
        for factor in (factor for factor in value.args if factor.has(se.Symbol(_UNIT))):
            others = place.factors | unknowns(value / factor)
            is_term = place.is_term and value.args == (-1, factor)
            yield factor, place._replace(factors=others, is_term=is_term)
    elif value.is_Pow and value.args[0] == se.E:
        yield value.args[1], _Place(is_term=False, is_exponent=True)
    else:
        is_inertia = value.is_Pow and value.args[1] == -1 and scope.time not in names_in(value)
        factors = frozenset() if is_inertia else place.factors
        yield from ((part, place._replace(factors=factors, is_term=False)) for part in value.args)
