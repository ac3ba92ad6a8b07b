"""The choice between exact numbers and decimals, for the commands that work near an equilibrium."""

from collections.abc import Callable
from typing import TypeVar

from dulac.arguments import Digits
from dulac.cas_backend.domains.modular import domain_of
from dulac.cas_backend.errors import InputError, OutOfReach
from dulac.cas_backend.notices import each_notice_once, notice
from dulac.cas_backend.numbers.decimals import Decimals, to_digits
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.rounding import DEFAULT_DIGITS, read_digits
from dulac.cas_backend.spelling import abridged
from dulac.commands.shared.local import base_point, field_of, own_values
from dulac.commands.shared.points import rest_word
from dulac.reading import Model
from dulac.results import Result

R = TypeVar("R", bound=Result)

REACH = 24
"""The degree of the largest number field that is used unasked, whatever the work."""
_ALLOWANCE = 30_000_000
"""The work that is tried in a larger one, before decimals take over: some ten seconds."""
_REACH_FOR_DECIMALS = 8
"""The same where they will be rounded, so that all that they add is exact resonances."""
_NEAR_RESONANCE = 0.03
"""A divisor below this share makes its terms some thirty times the size of their neighbours."""


def answer(
    model: Model,
    digits: Digits,
    order: int,
    compute: Callable[[Field], R],
    *,
    exact_only: str | None = None,
    locates: bool = False,
    prove: Callable[[Decimals], None] | None = None,
) -> R:
    """Return what `compute` gives in the exact field or, failing that, in decimals.

    It may be called several times, and is to take its point from `base_point` or `localise`. The
    result gains ``point`` and ``digits``. `exact_only` names an option that rules decimals out.
    With `locates`, a guess may name a parameter. `prove` sets the point, in place of `locate`.
    """
    digits = read_digits(digits)
    if "near" not in model.options:
        field = field_of(model)
        is_free = digits != "exact" and not model.parameters and not exact_only
        field.is_rounded = digits not in (None, "exact") and not model.parameters
        if is_free:
            field.reach = _REACH_FOR_DECIMALS if digits else REACH
            field.allowance = 0 if digits else _ALLOWANCE
        try:
            return _completed(compute(field), model, field, digits)
        except OutOfReach:
            if not is_free:
                raise
        finally:  # a result's series go on computing in it
            field.reach, field.is_past_reach = None, False
    else:
        _require_numbers(model, "`digits='exact'`" if digits == "exact" else exact_only, locates)

    def in_decimals(domain: Decimals) -> R:
        domain.is_hamiltonian = model.hamiltonian is not None
        if prove:
            prove(domain)
        elif "near" in model.options:
            from dulac.commands.shared.near import locate

            locate(model, domain)
        return _completed(compute(domain), model, domain, digits)

    with each_notice_once():
        wanted = int(digits or DEFAULT_DIGITS)
        return to_digits(wanted, order, in_decimals, len(model.unknowns), model.right_sides)


def _require_numbers(model: Model, exact_only: str | None, locates: bool) -> None:
    if exact_only:
        raise InputError(f"`near=` gives decimals, so {exact_only} needs an exact point in `at=`")
    if model.located and not locates:
        raise InputError(
            f"{model.located[0]} is a parameter, not an unknown; give its value in `values=`, or "
            f"let `dulac {'bifurcations' if model.is_map else 'lyapunov'}` solve for it"
        )
    if model.parameters:
        example = ",".join(f"{name}=1" for name in model.parameters)
        raise InputError(
            f"`near=` needs a value for {abridged(', '.join(model.parameters))}; give it as in "
            f"`values='{example:.200}'`, or count it in the degree with `unfold=`"
        )


def _completed(result: R, model: Model, field: Field, digits: Digits) -> R:
    _name_near_resonance(field)
    place = field.point or base_point(field, model)
    domain = domain_of(field, result.stored.get("modulus"))
    point = {x: str(domain.lift(value)) for x, value in own_values(model, place).items()}
    options = {"options": result.options | {"digits": digits}} if digits else {}
    if not isinstance(field, Decimals):
        return result._replaced(point=point, **options).rounded(digits)
    readings = [*model.readings]
    point |= {name: str(field.parameter(name)) for name in model.located if name not in point}
    if {*model.located} & {*model.unfolded}:
        starts = ", ".join(f"{name} (measured from {point[name]})" for name in model.unfolded)
        readings = [line for line in readings if not line.startswith("Unfolded parameters")]
        readings.append(f"Unfolded parameters: {starts}.")
    if "near" in model.options:
        values = ", ".join(f"{x} = {point[x]}" for x in (*model.states.values(), *model.located))
        title = "Hopf point" if model.located else rest_word(model).capitalize()
        readings.append(f"{'Bifurcation point' if 'point' in model.options else title}: {values}.")
    assumptions = [*(result.assumptions or ()), *field.caveats()] or None
    return result._replaced(
        point=point, digits=field.digits, readings=readings, assumptions=assumptions, **options
    )


def _name_near_resonance(field: Field) -> None:
    divisors = (smallest() for smallest in field.smallest_divisors)
    share, relation = min(filter(None, divisors), default=(1, ""))
    if share < _NEAR_RESONANCE:
        notice(
            f"there is a near-resonance: one divisor is only {share:.1g} of the eigenvalues in it, "
            f"so the series holds only very near the point; keep its terms with `keep='{relation}'`"
        )
