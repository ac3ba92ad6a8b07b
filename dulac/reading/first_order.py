"""From equations of any order, linear in their highest derivatives, to a first-order system."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.principal import derivative, substitute
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.cas_backend.walking import subexpressions
from dulac.reading import limits
from dulac.reading.arithmetic import ONE, ZERO, TooLarge, is_zero, parts_of
from dulac.reading.elimination import Singular, solve_linear
from dulac.reading.evaluation import Evaluator
from dulac.reading.functions import choose, other_kind
from dulac.reading.program import Program, TypedEquation
from dulac.reading.spans import brief, listing


class FirstOrder(NamedTuple):
    """The system ``states[k]' = right_sides[k]``."""

    orders: dict[str, int]
    states: dict[str, str]
    """The name of each state, by its name with primes."""
    right_sides: tuple[Expr, ...]
    divisors: tuple[Expr, ...] = ()
    hamiltonian: Expr | None = None


def first_order(
    program: Program, evaluator: Evaluator, orders: Mapping[str, int] | None = None
) -> FirstOrder:
    """Reduce a program. Values must not lower the `orders` that it has without them."""
    if program.pairs:
        return _hamiltons_equations(program, evaluator)
    if not program.scope.unknowns:
        raise _no_equation(program)
    sides = [(evaluator.evaluate(a), evaluator.evaluate(b)) for a, b in program.equations]
    if program.is_map:
        sides = _in_turn(sides)
    names = [(names_in(left), names_in(right)) for left, right in sides]
    found = dict(orders or dict.fromkeys(program.scope.unknowns, 1))
    for name in {name for pair in names for side in pair for name in side if name[-1] == "'"}:
        unknown = name.rstrip("'")
        found[unknown] = max(found[unknown], len(name) - len(unknown))
    if orders is None:
        _check_count(program, [left | right for left, right in names])
    elif found != orders:
        raise program.error(
            "the options override a definition that decides the order of an equation; "
            "give its value on a par line instead"
        )
    orders = found
    states = _states(program, orders)
    highest = {name + "'" * order: None for name, order in orders.items()}
    rows = []
    for equation, (left, right), (on_left, on_right) in zip(
        program.equations, sides, names, strict=True
    ):
        if left.is_Symbol and left.name in highest and highest.keys().isdisjoint(on_right):
            rows.append(({left.name: ONE}, right))
        else:
            held = sorted(name for name in on_left | on_right if name in highest)
            rows.append(_linear_form(equation, left - right, held))
    try:
        solved, divisors = solve_linear([row for row, _ in rows], [side for _, side in rows])
    except Singular as error:
        raise _singular(program, evaluator, error.args[0], highest) from None
    except TooLarge as error:
        raise program.error(
            f"the highest derivatives cannot be separated: {error}; write the equations "
            "solved for them"
        ) from None
    renamed = {se.Symbol(old): se.Symbol(new) for old, new in states.items() if old != new}

    def rename(value: Expr) -> Expr:
        held = {s: renamed[s] for s in value.free_symbols if s in renamed} if renamed else {}
        return value.xreplace(held) if held else value

    right_sides = tuple(
        rename(solved[f"{name}'"]) if f"{name}'" in solved else se.Symbol(states[f"{name}'"])
        for name in states
    )
    return FirstOrder(dict(orders), states, right_sides, tuple(map(rename, divisors)))


def _in_turn(sides: list[tuple[Expr, Expr]]) -> list[tuple[Expr, Expr]]:
    """Put the next iterates that are given outright into the equations that use them."""
    known: dict[Expr, Expr] = {}
    for _ in sides:
        fresh = {
            left: right
            for left, right in sides
            if left.is_Symbol and left.name[-1] == "'" and left not in known
            if not any(name[-1] == "'" for name in names_in(right))
        }
        if not fresh:
            break
        known |= fresh
        sides = [
            (a if a.is_Symbol else substitute(a, fresh), substitute(b, fresh)) for a, b in sides
        ]
    return sides


def iterated(reduced: FirstOrder, period: int, time: str) -> FirstOrder:
    """Return a map's iterate."""
    states, index = [*map(se.Symbol, reduced.states.values())], se.Symbol(time)
    images, divisors = reduced.right_sides, reduced.divisors
    for step in range(1, period):
        moved = {**dict(zip(states, images, strict=True)), index: index + step}
        images = tuple(substitute(right, moved) for right in reduced.right_sides)
        divisors += tuple(substitute(divisor, moved) for divisor in reduced.divisors)
    return reduced._replace(right_sides=images, divisors=divisors)


def _no_equation(program: Program) -> InputError:
    if "H" in program.definitions:
        return program.error(
            "no differential equation; a Hamiltonian also needs a line such as 'pairs q p'"
        )
    if primed := [side for each in program.equations for side in each if "'" in side.tokens]:
        return primed[0].span.error(
            "which name in the bracket is the unknown? Write it with its argument, as in "
            f"(m*v({program.scope.time}))', or declare the others with a line 'par m'"
        )
    return program.error("no differential equation; write one as x' = ... or dx/dt = ...")


def _hamiltons_equations(program: Program, evaluator: Evaluator) -> FirstOrder:
    if program.equations:
        raise program.equations[0].left.span.error("a Hamiltonian's file holds definitions only")
    if "H" in program.definitions:
        code = program.definitions["H"].code
        hamiltonian = evaluator.value_of("H")
    elif "H(" in program.definitions:
        code, arguments = program.definitions["H("]
        call = ["H(", *(token for name in arguments for token in (name, ", "))]
        hamiltonian = evaluator.evaluate(code._replace(tokens=[*call[:-1], ")"]))
    else:
        raise program.error("there are pairs, but no line 'H = ...' with the Hamiltonian")
    if any(name[-1] == "'" for name in names_in(hamiltonian)):
        raise code.span.error("H holds a derivative; write it in coordinates and momenta")
    energy = _by_cases(hamiltonian, program.scope.unknowns)
    right_sides = tuple(
        rate
        for q, p in (() if program.elements else program.pairs)
        for rate in (derivative(energy, se.Symbol(p)), -derivative(energy, se.Symbol(q)))
    )
    names = program.scope.unknowns
    states = {name: name for name in names}
    return FirstOrder(dict.fromkeys(names, 1), states, right_sides, (), hamiltonian)


def _by_cases(value: Expr, unknowns: Collection[str]) -> Expr:
    """Write abs, sign, max and min of the unknowns by cases, which can be differentiated."""
    cases: dict[Expr, Expr] = {}
    for part in subexpressions(value):
        if isinstance(part, se.Abs | se.sign | se.Max | se.Min) and names_in(part) & {*unknowns}:
            found, *others = (argument.xreplace(cases) for argument in part.args)
            if not others:
                size = found if isinstance(part, se.Abs) else ONE
                found = choose(se.Lt(found, ZERO), -size, size)
            for other in others:
                larger, smaller = (other, found) if isinstance(part, se.Max) else (found, other)
                found = choose(se.Lt(smaller, larger), other, found)
            cases[part] = found
    return value.xreplace(cases)


def _states(program: Program, orders: Mapping[str, int]) -> dict[str, str]:
    if (count := sum(orders.values())) > limits.NAMES:
        raise program.error(limits.past("the number of unknowns", count, limits.NAMES))
    scope, states = program.scope, {}
    for name, order in orders.items():
        states[name] = name
        for k in range(1, order):
            state, primed = f"{name}_{scope.time * k}", name + "'" * k
            if scope.is_declared(state):
                raise program.error(f"{state} is the name of the state {primed}; rename it")
            if state in scope.used and not scope.is_settled:
                raise program.error(
                    f"{state} is ambiguous: the derivative {primed}, or a parameter; "
                    f"write {primed}, or rename the parameter"
                )
            states[primed] = state
    return states


def _check_count(program: Program, names: list[set[str]]) -> None:
    equations, unknowns = program.equations, program.scope.unknowns
    differentiated = [{name.rstrip("'") for name in held if name[-1] == "'"} for held in names]
    for (left, _), held in zip(equations, differentiated, strict=True):
        if not held:
            word = "0=..." if left.tokens == ["0"] else "an equation without a derivative"
            cause = other_kind(word, "a differential-algebraic system")
            if len(left.tokens) == 1 and (name := left.tokens[0]) in unknowns:
                cause = (
                    f"{name} is already an unknown; its initial value is {name}(0) = ...; {cause}"
                )
            raise left.span.error(cause)
    if len(equations) == len(unknowns):
        return
    seen: dict[frozenset[str], TypedEquation] = {}
    for equation, held in zip(equations, differentiated, strict=True):
        if len(equation.left.tokens) == 1 and len(equations) > len(unknowns):
            held = {equation.left.tokens[0].rstrip("'")} & held or held
        first = seen.setdefault(frozenset(held), equation)
        if len(held) == 1 and first is not equation:
            raise equation.left.span.error(
                f"{min(held)} already has an equation, on line {first.left.span.line()}"
            )
    glued = [f"; for a product write {n[0]}*{n[1:]}'" for n in unknowns if n[1:] in unknowns]
    raise program.error(
        f"{len(equations)} equation{'s' * (len(equations) != 1)} for {len(unknowns)} "
        f"unknown{'s' * (len(unknowns) != 1)} ({listing(unknowns)}); "
        f"give one equation for each name that is differentiated{''.join(glued[:1])}"
    )


def _linear_form(
    equation: TypedEquation, residual: Expr, held: list[str]
) -> tuple[dict[str, Expr], Expr]:
    """Return the coefficients of the highest derivatives, and the other side."""
    row = {}
    # Differentiation does not see a name in a condition.
    conditions = (c for part in parts_of(residual, se.Piecewise) for c in part.args[1::2])
    switching = set[str]().union(*map(names_in, conditions))
    for name in held:
        coefficient = derivative(residual, se.Symbol(name))
        if not names_in(coefficient).isdisjoint(held) or name in switching:
            raise equation.left.span.error(
                f"this equation is not linear in its highest derivative {name}; solve it for {name}"
            )
        if not is_zero(coefficient):
            row[name] = coefficient
    rest = substitute(residual, {se.Symbol(name): ZERO for name in held})
    return row, se.Add(*(-term for term in rest.args)) if rest.is_Add else -rest


def _singular(
    program: Program, evaluator: Evaluator, index: int, highest: Collection[str]
) -> InputError:
    left, right = program.equations[index]
    for other, _ in program.equations[:index]:
        if len(left.tokens) == 1 and other.tokens == left.tokens:
            name = brief(left.tokens[0].rstrip("'"))
            return left.span.error(f"{name} already has an equation, on line {other.span.line()}")
    tokens = dict.fromkeys([*left.tokens, *right.tokens])
    typed = [name for name in tokens if name in highest]
    values = evaluator.values_in(tokens)
    return left.span.error(
        f"{'division by zero: ' * bool(values)}the equations cannot be solved for "
        f"{listing(typed or highest)}, as the coefficient (or determinant) to divide by is "
        f"0{values}; differential-algebraic systems are not read"
    )
