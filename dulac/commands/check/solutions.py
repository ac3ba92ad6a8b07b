"""Judging a claimed solution in the independent variable, exact or a series."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from math import ceil

from dulac.algorithms.checking.series_solution import (
    ClaimedSolution,
    Remainders,
    WrongTerm,
    first_wrong_terms,
)
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.bridge import new_field
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.sampling import direction_at
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.commands.check.identities import Identities
from dulac.commands.check.layout import derivative_states
from dulac.commands.shared.local import conditions
from dulac.reading import Claim, Model
from dulac.reading.spans import listing
from dulac.results import Formula

_USUAL_TIMES = ("t", "x", "z", "r", "s", "tau", "xi", "theta")
_MOST_TERMS = 16
_SEARCHED_POWERS = (4, 12)
"""How far the first wrong term of a closed form is sought."""


def judge_solution(model: Model, text: Claim, order: int | None) -> dict[str, object]:
    """Return the keys of the verdict."""
    claim = _claimed_solution(model, text)
    remainders = {
        model.unknowns.index(line.name): line.remainder
        for line in text.lines
        if line.remainder is not None
    }
    limit = order
    if remainders and (order is None or len(remainders) == len(text.lines)):
        end = max(remainders.values())
        if order is None or end <= order:
            remainders = {j: remainders.get(j, end) for j in claim.lines}
            order, limit = ceil(end) - 1, ceil(end)
    constants = list(text.new_names)
    identities = Identities(model, constants)
    notes = [f"Constants: {listing(constants)}."] if constants else []
    keys: dict[str, object] = {"variables": constants, "order": order}
    if limit is not None:
        try:
            keys |= _judge_series(model, claim, constants, limit, remainders)
        except InputError as refusal:
            with suppress(InputError):  # an exact solution needs no series
                if not remainders and (exact := _judge_exact(model, claim, identities))["holds"]:
                    keys |= exact
            if "holds" not in keys:
                raise refusal from None
    else:
        keys |= _judge_exact(model, claim, identities)
    if not keys["holds"]:
        _refuse_another_time(model, claim, constants)
    notes += _missed_initial_values(model, claim, identities)
    return keys | {"readings": [*model.readings, *notes]}


def _refuse_another_time(model: Model, claim: ClaimedSolution, constants: list[str]) -> None:
    """y = sin(x) is no wrong solution of y'' + y = 0, but one in a variable that was not named."""
    expressions = (*claim.lines.values(), *model.right_sides)
    meant = [name for name in constants if name in _USUAL_TIMES]
    if (
        meant
        and "time" not in model.options
        and all(model.time not in names_in(e) for e in expressions)
    ):
        raise InputError(
            f"the claim is written in {meant[0]}, but the independent variable is {model.time}; "
            f"add --time {meant[0]}, or --time {model.time} if {meant[0]} is a constant"
        )


def _claimed_solution(model: Model, text: Claim) -> ClaimedSolution:
    given = [line.name for line in text.lines]
    derived = derivative_states(model, given)
    missing = [n for k, n in enumerate(model.unknowns) if n not in given and k not in derived]
    if missing:
        raise InputError(f"a solution needs a line for every unknown; add {missing[0]} = ...")
    lines = {se.Symbol(line.name): line.expression for line in text.lines}
    states = set(map(se.Symbol, model.unknowns))
    for _ in text.lines:  # a line may use the others
        lines = {
            name: formula.xreplace(lines) if formula.free_symbols & states - {name} else formula
            for name, formula in lines.items()
        }
    for line in text.lines:
        if held := lines[se.Symbol(line.name)].free_symbols & states:
            raise line.span.error(
                f"a solution is a function of {model.time} and of constants, but this line holds "
                f"{min(map(str, held))}; solve for it, or give a constant a new name such as C1"
            )
    places = {model.unknowns.index(symbol.name): formula for symbol, formula in lines.items()}
    return ClaimedSolution(model.time, model.unknowns, model.right_sides, places, derived)


def _field(model: Model, constants: list[str]) -> Field:
    return new_field([*model.parameters, *constants], model.complex_parameters, model.positive)


def _judge_series(
    model: Model, claim: ClaimedSolution, constants: list[str], order: int, ends: Remainders
) -> dict[str, object]:
    field, point = _field(model, constants), model.time_point
    wrong = first_wrong_terms(field, claim, point, order, ends)
    variable = f"1/{model.time}" if point == se.oo else Formula(se.Symbol(model.time) - point).text
    cause = None
    if wrong and wrong[0].expected is None:
        cause = f"No solution has its terms through degree {wrong[0].power}."
    elif wrong:
        cause = f"It is right below degree {wrong[0].power}."
    return conditions(field) | {
        "holds": not wrong,
        "statement": f"these are the first terms of a solution, in powers of {variable}",
        "cause": cause,
        "differences": [_difference(model, term) for term in wrong],
    }


def _difference(model: Model, term: WrongTerm) -> dict[str, object]:
    values = {"claimed": term.claimed, "expected": term.expected, "residual": term.residual}
    return {
        "component": model.unknowns[term.place],
        "degree": int(term.power) if term.power.denominator == 1 else float(term.power),
        "monomial": term.monomial,
    } | {key: None if value is None else str(value) for key, value in values.items()}


def _derivative(formula: Expr, time: Expr) -> Expr:
    """Differentiate, with |u| as sign(u)·u and each sign as a constant."""
    smooth = formula.xreplace({u: se.sign(u.args[0]) * u.args[0] for u in formula.atoms(se.Abs)})
    marks = {sign: se.Symbol(str(sign)) for sign in smooth.atoms(se.sign)}
    return smooth.xreplace(marks).diff(time).xreplace({mark: s for s, mark in marks.items()})


def _states(claim: ClaimedSolution) -> dict[Expr, Expr]:
    states = dict(claim.lines)
    for place, source in claim.derived.items():
        states[place] = _derivative(states[source], se.Symbol(claim.time))
    return {se.Symbol(name): states[k] for k, name in enumerate(claim.unknowns)}


def _residuals(claim: ClaimedSolution) -> list[Expr]:
    states, time = _states(claim), se.Symbol(claim.time)
    pairs = zip(states.values(), claim.right_sides, strict=True)
    return [_derivative(state, time) - right.xreplace(states) for state, right in pairs]


def _judge_exact(model: Model, claim: ClaimedSolution, identities: Identities) -> dict[str, object]:
    for formula in claim.lines.values():
        for switch in formula.atoms(se.Piecewise, se.Max, se.Min, se.sign, se.floor):
            if model.time in names_in(switch):
                raise InputError(
                    f"{switch!s:.80} switches in {model.time}, so substitution cannot tell whether "
                    "the pieces join up; check each piece, with the equations that hold there"
                )
    residuals = _residuals(claim)
    keys: dict[str, object] = {"statement": "this is a solution"}
    wrong = [k for k, residual in enumerate(residuals) if identities.is_refuted(residual)]
    if not wrong:
        return keys | identities.prove(residuals) | {"holds": True, "differences": []}
    shown = [identities.tidy(r) if k in wrong else 0 for k, r in enumerate(residuals)]
    differences = _taylor_differences(model, claim, identities.constants)
    degree = differences[0]["degree"] if differences else 0
    cause = "Substitution leaves a residual."
    if found := _one_wrong_factor(claim, identities, wrong[0]):
        differences = [{"degree": degree} | found]
        cause += " One coefficient is enough to mend it."
    elif differences and differences[0]["expected"] is not None:
        cause += " No one coefficient mends it, so it is compared as a series."
    elif not differences:
        whole = {"degree": 0, "monomial": 1, "expected": None, "residual": shown[wrong[0]]}
        state = list(_states(claim).values())[wrong[0]]
        differences = [whole | {"component": model.unknowns[wrong[0]], "claimed": state}]
    keys |= {"holds": False, "residual": shown, "nonzero": []}
    return keys | {"cause": cause, "differences": differences}


def _taylor_differences(
    model: Model, claim: ClaimedSolution, constants: list[str]
) -> list[dict[str, object]]:
    for order in _SEARCHED_POWERS:
        with suppress(InputError):
            field = _field(model, constants)
            if terms := first_wrong_terms(field, claim, model.time_point, order, {}):
                return [_difference(model, term) for term in terms]
    return []


def _one_wrong_factor(
    claim: ClaimedSolution, identities: Identities, equation: int
) -> dict[str, object] | None:
    """Find a term that makes the solution exact if its constant factor is changed."""
    terms = [(j, term) for j, line in claim.lines.items() for term in se.Add.make_args(line)]
    now, constants = _residuals(claim)[equation], set(identities.constants)
    for place, term in sorted(terms, key=lambda pair: (-pair[0], str(pair[1])))[:_MOST_TERMS]:

        def scaled(factor: Expr, place: int = place, term: Expr = term) -> list[Expr]:
            line = claim.lines[place] + (factor - 1) * term
            return _residuals(replace(claim, lines={**claim.lines, place: line}))

        without = scaled(0)[equation]
        factor = identities.constant(without / (without - now)) if without != now else None
        if factor is None or (factor == 0 and (names_in(term) & constants or len(terms) == 1)):
            continue  # to drop a whole mode would mend it, and teach nothing
        if identities.are_zero(scaled(factor)):
            moving = se.Mul(*(f for f in se.Mul.make_args(term) if claim.time in names_in(f)))
            time = se.Symbol(claim.time)
            power = time * moving.diff(time) / moving
            return ({"degree": int(power)} if power.is_Integer else {}) | {
                "component": claim.unknowns[place],
                "monomial": moving,
                "claimed": term / moving,
                "expected": identities.tidy(factor * term / moving),
            }
    return None


def _missed_initial_values(
    model: Model, claim: ClaimedSolution, identities: Identities
) -> Iterator[str]:
    """Initial values are no part of a claim, but a solution without constants should meet them."""
    if identities.constants or not model.initial or model.time_point != 0:
        return
    for symbol, state in _states(claim).items():
        if symbol.name in model.initial:
            gap = state.xreplace({se.Symbol(model.time): 0}) - model.initial[symbol.name]
            if any(direction_at(gap, point) for point in identities.samples[:3]):
                yield f"The claim does not start from the given initial value of {symbol}."
