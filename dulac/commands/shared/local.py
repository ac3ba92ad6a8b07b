"""What the commands that work near an equilibrium share: the way in, and the way out."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from dulac.algorithms.local.dynamics import FLOW, Dynamics
from dulac.algorithms.local.maps import MAP
from dulac.algorithms.local.system import LocalSystem
from dulac.cas_backend.domains.modular import domain_of
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.bridge import new_field, to_scalar
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.nonzero import is_surely_nonzero
from dulac.cas_backend.poisson.expansion import NotAnalyticError, expand_forms
from dulac.cas_backend.poisson.harmonics import find_frequencies
from dulac.cas_backend.poisson.series import Series, SeriesRing, settled
from dulac.cas_backend.poisson.series_text import term_texts
from dulac.cas_backend.principal import substitute
from dulac.cas_backend.spelling import abridged, fresh_names, join_terms, negated, spell_name
from dulac.cas_backend.symbolic import Expr, is_arithmetic, se
from dulac.cas_backend.walking import subexpressions
from dulac.commands.shared.points import point_in_words as point_in_words
from dulac.reading import Model
from dulac.results import Formula, Result, SeriesFormula

if TYPE_CHECKING:
    from dulac.commands.shared.equilibrium import Rest


def field_of(model: Model) -> Field:
    return new_field(model.parameters, model.complex_parameters, model.positive)


def dynamics_of(model: Model) -> Dynamics:
    return MAP if model.is_map else FLOW


def taken_names(model: Model) -> set[str]:
    return {model.time, *model.unknowns, *model.parameters}


def real_unknowns(model: Model) -> list[str]:
    """Return the unknowns that are their own conjugates: the real unfolded parameters."""
    return [name for name in model.unfolded if name not in model.complex_parameters]


def new_variables(model: Model, count: int) -> list[str]:
    """Name `count` coordinates, the last of which are the unfolded parameters."""
    return [*fresh_names("y", count - len(model.unfolded), taken_names(model)), *model.unfolded]


def base_point(field: Field, model: Model) -> list[Scalar]:
    """Return the expansion point where the unfolded parameters are 0."""
    if field.point:
        return [*field.point[: len(model.states)], *[field.zero] * len(model.unfolded)]
    at_rest = {se.Symbol(name): se.Integer(0) for name in model.unfolded}
    return [to_scalar(field, substitute(se.Add(value), at_rest)) for value in model.point]


def own_values(model: Model, point: Sequence[Scalar]) -> dict[str, Scalar]:
    """Return a point by name, with each unfolded parameter's value in place of its distance."""
    field = point[0].field
    starts = (to_scalar(field, model.kept_values.get(x, se.Integer(0))) for x in model.unknowns)
    return {x: v + start for x, v, start in zip(model.unknowns, point, starts, strict=False)}


def ring_of(
    field: Field, model: Model, variables: Sequence[str], order: int, more: Iterable[Expr] = ()
) -> SeriesRing:
    """Return a ring with the frequencies of the equations, and of `more` expressions."""
    if model.is_map and any(se.Symbol(model.time) in f.free_symbols for f in model.right_sides):
        raise InputError(
            f"this map changes with its index {model.time}, and a series about a fixed point "
            "needs one that does not; make what changes an unknown, or a parameter"
        )
    expressions, moving = [*model.right_sides, *more], [*model.unknowns, *variables]
    frequencies = find_frequencies(field, expressions, model.time, moving)
    parts = (part for e in expressions for part in subexpressions(se.Add(e)))
    if not field.transcendental and se.pi in parts:
        _ = field.pi  # before the ring chooses its layout
    return SeriesRing(field, variables, order=order, time=model.time, frequencies=frequencies)


def localise(
    model: Model,
    variables: Sequence[str],
    order: int,
    field: Field | None = None,
    more: Iterable[Expr] = (),
) -> tuple[LocalSystem, list[Scalar]]:
    """Compile the equations about their point, which must be an equilibrium, and return both.

    The ring also has the frequencies of `more` expressions.
    """
    field = field or field_of(model)
    if field.is_exact:
        refuse_plain_motion(model)
    point = base_point(field, model)
    ring = ring_of(field, model, variables, order, more)
    with model.quoting_terms():
        system = _expand(model, ring, field.point or point)
    if not field.is_exact:  # the mean rates at a located point are proved to be 0
        left = [{k: x for k, x in f.constant.items() if k or not field.point} for f in system.forms]
        pairs = zip(system.forms, field.settled(left, "the rates at the point"), strict=True)
        system = replace(system, forms=[replace(form, constant=rest) for form, rest in pairs])
    forms = zip(model.unknowns, system.forms, strict=True)
    if rates := {x: Series(ring, {0: form.constant}) for x, form in forms if form.constant}:
        raise no_equilibrium(model, rates)
    return system, point


def _expand(model: Model, ring: SeriesRing, point: Sequence[Scalar]) -> LocalSystem:
    real = real_unknowns(model)
    try:
        system = LocalSystem.expand(
            ring, model.unknowns, model.right_sides, point, real, model.complex_parameters
        )
        bindings = system.bindings(model.unknowns, point)
        reciprocals = [1 / divisor for divisor in model.nonzero]
        expand_forms(ring, system.circuit, reciprocals, bindings, real)  # records them
    except NotAnalyticError as error:
        if options := equilibrium_options(model):
            complaint = f"{error.complaint}. There are equilibria at{options}"
            raise NotAnalyticError(error.term, complaint) from None
        raise
    return system.with_dynamics(dynamics_of(model), point)


def _rest(model: Model) -> "Rest":
    from dulac.commands.shared.equilibrium import Rest

    return Rest(model)


def equilibrium_options(model: Model) -> str:
    """Return a line with `at=` for each other equilibrium found, each after a newline."""
    return _rest(model).options()


def refuse_plain_motion(model: Model) -> None:
    """Refuse in balls what is surely no equilibrium, where exact values could take long."""
    parts = (part for right in model.right_sides for part in subexpressions(right))
    if not all(p.is_Atom or is_arithmetic(p) for p in parts):
        _rest(model).refuse_if_moving()


def no_equilibrium(model: Model, rates: Mapping[str, Series]) -> InputError:
    """Return the refusal of a point at which the exact `rates` of some unknowns are not 0."""
    texts = {
        unknown: join_terms(list(term_texts(rate, trigonometric=True))).replace("**", "^")
        for unknown, rate in rates.items()
    }
    for unknown, rate in rates.items():
        if any(key and is_surely_nonzero(value) for key, value in rate.part(0).items()):
            return InputError(
                f"{point_in_words(model)} is not an equilibrium: there {unknown}' = "
                f"{abridged(texts[unknown], 300)}. To treat this forcing as small, give it an "
                "amplitude such as eps and add `unfold='eps'`"
            )
    return _rest(model).refusal(texts)


def refuse_forcing(system: LocalSystem) -> None:
    """Refuse a system that the grading by parameters does not cover."""
    if system.ring.frequencies:
        raise InputError(
            f"the equations are forced (they hold {system.ring.time}), and the grading by "
            "parameters needs autonomous ones; use normal-form with `method='carleman'`"
        )


def formulas(
    vector: Iterable[Series], bases: Sequence[str] | None = None, *, sines: bool = False
) -> list[Formula]:
    """Return series as formulas, which hold them.

    Decimals are printed at once, since that is where their digits are proved.
    """
    found = [SeriesFormula(series, bases, sines=sines) for series in settled(vector)]
    return [f if f.series.ring.field.is_exact else Formula(f.text) for f in found]


def distances(names: Sequence[str], point: Sequence[Scalar]) -> list[str]:
    """Write each name's distance from its value at the point, fit to be the base of a power."""
    return [
        f"({join_terms([spell_name(name), str(-value)])})" if value else spell_name(name)
        for name, value in zip(names, point, strict=True)
    ]


def inverse_bases(result: Result) -> list[str | Formula]:
    """Return the bases of the powers in a result's ``inverse``, as they were printed."""
    if not any(edge["step"] == "shift" for edge in result.stored["graph"].data["edges"]):
        return [*result.unknowns]
    if "digits" in result.stored:
        values = zip(result.unknowns, result.stored["point"].values(), strict=True)
        at_zero = result.model.unfolded
        return [
            x
            if x in at_zero or v.text == "0"
            else Formula(join_terms([spell_name(x), *map(negated, v.terms())]))
            for x, v in values
        ]
    field = field_of(result.model)
    domain = domain_of(field, result.stored.get("modulus"))
    texts = distances(result.unknowns, [domain.lift(x) for x in base_point(field, result.model)])
    return [Formula(text[1:-1] if text[0] == "(" else text) for text in texts]
