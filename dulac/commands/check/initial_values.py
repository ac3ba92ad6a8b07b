"""Whether a solution meets the initial values, for some choice of its constants."""

from collections.abc import Mapping
from fractions import Fraction
from itertools import islice
from math import factorial
from typing import NamedTuple, cast

from dulac.algorithms.checking.series_solution import ClaimedSolution
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.fractional.laurent import PrecisionLost, PuiseuxRing
from dulac.cas_backend.fractional.log_power import PLAIN, LogPowerAlgebra, terms_in
from dulac.cas_backend.fractional.puiseux_expansion import NoPuiseuxSeries, RootNeeded
from dulac.cas_backend.numbers.bridge import to_expr, to_scalar
from dulac.cas_backend.principal import shown, substitute
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.commands.check.fitting import Fitting
from dulac.commands.check.identities import Identities, is_finite
from dulac.commands.check.residuals import Substitution, states_of

_MOST_CHOICES = 16
"""Of branches, for constants inside functions. Each costs a proof."""
_TERMS, _ROOT = 12, 12
"""A limit such as that of sin(t)/t may cancel so many powers, with this common denominator."""
_Keys = dict[str, object]


class _Gap(NamedTuple):
    """What must vanish for the initial value of one unknown."""

    place: int
    size: Expr
    is_singular: bool
    """Whether it is the coefficient of a term that is infinite there."""


def judge_initial_values(
    identities: Identities,
    claim: ClaimedSolution,
    keys: _Keys,
    reach: Mapping[int, Fraction] | None = None,
) -> _Keys:
    """Amend the keys of a verdict. A series claims only the powers that its lines `reach`."""
    model = identities.model
    states = states_of(claim) if model.initial else []
    values, gaps = {}, []
    for place, state in enumerate(states):
        (line, order), wanted = _source(claim, place), model.initial.get(model.unknowns[place])
        if wanted is not None and (reach is None or reach[line] >= order):
            values[place], singular = _start(identities, state)
            gaps += [_Gap(place, gap, is_singular=True) for gap in singular]
            gaps.append(_Gap(place, values[place] - wanted, is_singular=False))
    if not gaps:
        return keys
    fitting = Fitting(identities, [gap.size for gap in gaps])
    if fitting.unmet is not None:
        place, _, is_singular = gaps[fitting.unmet]
        value = se.zoo if is_singular else substitute(values[place], fitting.forced)
        return keys | _missed(identities, claim, place, value)
    if not keys["holds"]:
        return keys
    for choice in islice(fitting.choices(), _MOST_CHOICES):
        lines = {j: substitute(formula, choice) for j, formula in claim.lines.items()}
        if identities.are_zero([substitute(gap.size, choice) for gap in gaps]) and (
            reach is not None
            or not choice
            or Substitution(identities, claim._replace(lines=lines)).holds_at_first()
        ):
            return _met(identities, choice, keys)
    raise InputError(
        "the claim solves the equations, but whether it can meet the initial values was not "
        "decided; put in the values of its constants, or leave the initial values out"
    )


def _source(claim: ClaimedSolution, place: int) -> tuple[int, int]:
    """Return the line that an unknown is a derivative of, and the order of that."""
    if place in claim.lines:
        return place, 0
    line, order = _source(claim, claim.derived[place])
    return line, order + 1


def _start(identities: Identities, state: Expr) -> tuple[Expr, list[Expr]]:
    """Return the constant term just after the initial time, and the coefficients of larger ones."""
    model = identities.model
    value = substitute(state, {se.Symbol(model.time): model.initial_time})
    if is_finite(value):
        return value, []
    ring = PuiseuxRing(identities.new_field(), _TERMS, root=_ROOT)
    time = ring.monomial(1, _ROOT) + ring.monomial(to_scalar(ring.field, model.initial_time))
    try:
        (expansion,) = LogPowerAlgebra(ring).expand([state], {model.time: {PLAIN: time}})
        lowest = {front: series.below(1) for front, series in expansion.items()}
        if not lowest.keys() - {PLAIN}:
            terms = {shape[1:]: to_expr(c) for shape, c in terms_in(lowest)}
            return terms.pop((0, 0), se.Integer(0)), [*terms.values()]
    except (PrecisionLost, RootNeeded, NoPuiseuxSeries):
        pass
    raise InputError(
        f"the claim is singular at {model.time} = {model.initial_time}, so it cannot be compared "
        "with the initial values; put in the values of its constants, or leave those out"
    )


def _missed(identities: Identities, claim: ClaimedSolution, place: int, value: Expr) -> _Keys:
    model = identities.model
    name, wanted = list(model.states)[place], model.initial[model.unknowns[place]]
    condition = f"{name}({shown(model.initial_time)}) = {shown(wanted)}"
    cause = f"It misses the initial value {condition}"
    keys: _Keys = {"holds": False, "differences": [], "assumptions": None}
    if any(names_in(line) & set(identities.constants) for line in claim.lines.values()):
        keys["cause"] = (
            f"No choice of its constants meets all initial values: it misses {condition}."
        )
    else:
        keys["cause"] = f"{cause}." if is_finite(value) else f"{cause}: it is infinite there."
    if is_finite(value):
        line, order = _source(claim, place)
        keys["differences"] = [
            {
                "component": model.unknowns[line],
                "degree": order,
                "monomial": (se.Symbol(model.time) - model.initial_time) ** order,
                "claimed": identities.tidy(value / factorial(order)),
                "expected": wanted / factorial(order),
            }
        ]
    return keys


def _met(identities: Identities, choice: Mapping[Expr, Expr], keys: _Keys) -> _Keys:
    values = (f"{c} = {identities.tidy(value)}".replace("**", "^") for c, value in choice.items())
    if choice:
        remark = f"It meets the initial values with {', '.join(sorted(values))}."
        keys = keys | {"cause": f"{keys.get('cause') or ''} {remark}".lstrip()}
    divisors = {*cast("list[str]", keys["nonzero"]), *identities.divisors_of([*choice.values()])}
    return keys | {"nonzero": sorted(divisors, key=lambda text: (len(text), text))}
