"""Judging a claimed solution in the independent variable, exact or a series."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import permutations
from math import floor

from dulac.algorithms.checking.series_extent import SeriesRemainder
from dulac.algorithms.checking.series_solution import ClaimedSolution, NothingClaimed, compare
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.principal import derivative, substitute
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.commands.check.closed_forms import judge_exact, series_difference
from dulac.commands.check.corners import first_corner
from dulac.commands.check.identities import Identities
from dulac.commands.check.initial_values import judge_initial_values
from dulac.commands.check.layout import derivative_states
from dulac.commands.check.sequences import judge_sequence
from dulac.commands.check.sizes import centres_in
from dulac.reading import Claim, ClaimLine, Model
from dulac.reading.remainders import Remainder
from dulac.reading.spans import listing
from dulac.results import Formula
from dulac.results.conditions import conditions

_USUAL_TIMES = ("t", "x", "z", "r", "s", "tau", "xi", "theta")
_Keys = dict[str, object]


class InitialValuesElsewhere(InputError):
    """A series begins a solution, but about another time than that of the initial values."""


def judge_solution(model: Model, text: Claim, order: int | None) -> _Keys:
    """Return the keys of the verdict."""
    constants, text = list(text.new_names), text._replace(lines=_explicit(model, text.lines))
    identities = Identities(model, constants)
    notes = [f"Constants: {listing(constants)}."] if constants else []
    common = {"order": None, "variables": constants, "readings": [*model.readings, *notes]}
    if model.is_map:
        if order is not None or any(line.remainders for line in text.lines):
            raise InputError("a solution of a map must be exact; leave out `order=` and O(...)")
        return common | judge_sequence(identities, {x.name: x.expression for x in text.lines})
    claim = _claimed_solution(model, text)
    if any(line.remainders for line in text.lines):
        keys = _judge_series(identities, claim, text, order)
    elif order is None:
        keys = judge_exact(identities, claim)
    else:
        try:
            keys = _judge_series(identities, claim, text, order)
        except InputError as refusal:
            keys = {}
            with suppress(InputError):  # an exact solution needs no series
                keys = judge_exact(identities, claim) | {"order": order}
            if not keys.get("holds"):
                raise refusal from None
    if not keys["holds"]:
        _refuse_another_time(model, claim, constants)
        _refuse_another_centre(model, text)
    return common | keys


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
            f"add `time='{meant[0]}'`, or `time='{model.time}'` if {meant[0]} is a constant"
        )


def _refuse_another_centre(model: Model, text: Claim) -> None:
    """An ellipsis tells no centre, and 1/t + 1/t² + ... may well be meant at infinity."""
    sizes = {rest.size for line in text.lines for rest in line.remainders}
    if sizes != {None} or "at" in model.options:
        return
    terms = [term for line in text.lines for term in se.Add.make_args(line.expression)]
    powers = [_power_of(term, model.time) for term in terms]
    shifted = any(centres_in(Remainder(term, term, {}), [model.time]) for term in terms)
    if shifted or min(powers) < 0 >= max(powers):
        raise InputError(
            f"the claim is false in powers of {model.time}; say which centre is meant, with a "
            f"remainder such as O(1/{model.time}^3), or with `at='{model.time}=0'` or another point"
        )


def _explicit(model: Model, lines: Sequence[ClaimLine]) -> tuple[ClaimLine, ...]:
    """A line may use the others, and then inherits their remainders."""
    found = {line.name: line for line in lines}
    for used, user in permutations(found, 2):  # each in turn leaves all the others
        if used in names_in(found[user].expression):
            found[user] = _put_in(found[user], found[used])
    for line in found.values():
        if held := names_in(line.expression).intersection(model.unknowns):
            raise line.span.error(
                f"a solution is a function of {model.time} and of constants, but this line holds "
                f"{min(held)}; solve for it, or give a constant a new name such as C1"
            )
    return tuple(found.values())


def _put_in(line: ClaimLine, other: ClaimLine) -> ClaimLine:
    symbol = se.Symbol(other.name)
    value, slope = {symbol: other.expression}, derivative(line.expression, symbol)
    inherited = (rest._replace(factor=rest.factor * slope) for rest in other.remainders)
    rests = [r._replace(factor=substitute(r.factor, value)) for r in (*line.remainders, *inherited)]
    return line._replace(expression=substitute(line.expression, value), remainders=tuple(rests))


def _claimed_solution(model: Model, text: Claim) -> ClaimedSolution:
    given = [line.name for line in text.lines]
    derived = derivative_states(model, given)
    missing = [n for k, n in enumerate(model.unknowns) if n not in given and k not in derived]
    if missing:
        raise InputError(f"a solution needs a line for every unknown; add {missing[0]} = ...")
    places = {model.unknowns.index(line.name): line.expression for line in text.lines}
    return ClaimedSolution(
        model.time, model.unknowns, model.right_sides, places, derived, {}, model.nonzero
    )


def _judge_series(
    identities: Identities, claim: ClaimedSolution, text: Claim, order: int | None
) -> _Keys:
    model = identities.model
    for point in _points(model, text):
        remainders = {
            model.unknowns.index(line.name): [_about(model, r, point) for r in line.remainders]
            for line in text.lines
        }
        with suppress(NothingClaimed):
            return _judge_at(identities, claim._replace(remainders=remainders), point, order)
    cause = (
        "O(...) covers every term" if any(remainders.values()) else "`order=` is below every term"
    )
    raise InputError(
        f"nothing can be compared: in powers of {_variable(model, point)}, {cause} of the claim; "
        f"if it is a series about another point, give that, as in `at='{model.time}=inf'`"
    )


def _points(model: Model, text: Claim) -> list[Expr]:
    """Return the centres that the series may have, the likeliest first."""
    time, rests = model.time, [rest for line in text.lines for rest in line.remainders]
    sizes = [r.size for r in rests if r.size is not None and not isinstance(r.size, int)]
    for line in text.lines:
        if any(r.size in sizes and time not in names_in(r.size) for r in line.remainders):
            raise line.span.error(f"expected a power of {time} in O(...), such as O({time}^5)")
    powers = [_power_of(size, time) for size in sizes]
    is_falling = any(power < 0 for power in powers)
    stated = {rest.point[time] for rest in rests if time in rest.point}
    stated |= {model.time_point} if "at" in model.options else set()
    told = {centre for rest in rests for centre in centres_in(rest, [time]).values()}
    if len(centres := stated if se.oo in stated else stated | told) > 1:
        points = " and ".join(sorted(f"{time} = {centre}" for centre in centres))
        raise InputError(f"a series has one centre, but its remainders and `at=` tell {points}")
    centre = centres.pop() if centres else se.Integer(0) if sizes else model.initial_time
    if stated:
        return [centre]
    if is_falling:
        return [se.oo, centre]
    is_level = 0 in powers or any(isinstance(r.size, int) and not r.size for r in rests)
    return [centre, se.oo] if is_level else [centre]


def _power_of(size: Expr, time: str) -> Expr:
    """Return the rational part of the power of time in a product, such as 4 for t^(ν + 4)."""
    total = se.Integer(0)
    for factor in (f for f in se.Mul.make_args(size) if time in names_in(f)):
        base, exponent = factor.args if factor.is_Pow else (factor, se.Integer(1))
        rational = exponent.xreplace(dict.fromkeys(exponent.free_symbols, 0))
        if (base.is_Symbol or base.is_Add) and rational.is_Rational:
            total += rational
    return total


def _about(model: Model, rest: Remainder, point: Expr) -> SeriesRemainder:
    if rest.size is None:
        return SeriesRemainder(rest.factor, is_ellipsis=True)
    time = se.Symbol(model.time)
    small = 1 / time if point == se.oo else time - point
    return SeriesRemainder(
        rest.factor * (small**rest.size if isinstance(rest.size, int) else rest.size)
    )


def _variable(model: Model, point: Expr) -> str:
    return f"1/{model.time}" if point == se.oo else Formula(se.Symbol(model.time) - point).text


def _judge_at(
    identities: Identities, claim: ClaimedSolution, point: Expr, order: int | None
) -> _Keys:
    model, field = identities.model, identities.new_field()
    last, reach, wrong, skips = compare(field, claim, point, order)
    statement = f"these are the first terms of a solution, in powers of {_variable(model, point)}"
    keys: _Keys = {"holds": not wrong, "order": floor(last), "statement": statement}
    keys |= conditions(field) | {"differences": [series_difference(model, term) for term in wrong]}
    if wrong and wrong[0].expected is None:
        keys["cause"] = f"No solution has its terms through degree {wrong[0].power}."
    elif wrong:
        keys["cause"] = f"It is right below degree {wrong[0].power}."
    elif point != se.oo and (corner := first_corner(identities, claim, point, floor(last))):
        return keys | {"holds": False, "cause": corner}
    elif skips:
        keys["cause"] = "Some written terms are covered by O(...), and so claim nothing."
    if not model.initial:
        return keys
    if point != model.initial_time:
        if wrong:
            return keys
        raise InitialValuesElsewhere(
            f"the claim begins a solution, but a series in {_variable(model, point)} cannot be "
            f"compared with initial values at {model.time} = {model.initial_time}; leave them out"
        )
    if wrong:  # an initial value comes first only if its term does
        reach = {j: min(power, wrong[0].power - 1) for j, power in reach.items()}
    return judge_initial_values(identities, claim, keys, reach)
