"""What the commands that work near an equilibrium share: the way in, and the way out."""

from collections.abc import Iterable, Sequence
from functools import partial

from dulac.algorithms.local_system import LocalSystem
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.bridge import new_field, to_scalar
from dulac.cas_backend.numbers.field import Field, Scalar
from dulac.cas_backend.numbers.printing import independence_assumptions, nonzero_texts
from dulac.cas_backend.poisson.expansion import NotAnalyticError, expand_forms
from dulac.cas_backend.poisson.harmonics import find_frequencies
from dulac.cas_backend.poisson.series import PoissonRing, PoissonSeries
from dulac.cas_backend.poisson.series_text import term_texts
from dulac.cas_backend.spelling import join_terms, spell_name
from dulac.cas_backend.symbolic import Expr, se
from dulac.reading import Model
from dulac.results import Formula, Result, fresh_names

_LISTED_EQUILIBRIA = 8


def field_of(model: Model) -> Field:
    return new_field(model.parameters, model.complex_parameters, model.positive)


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
    at_rest = {se.Symbol(name): 0 for name in model.unfolded}
    return [to_scalar(field, se.Add(value).subs(at_rest)) for value in model.point]


def ring_of(
    field: Field, model: Model, variables: Sequence[str], order: int, more: Iterable[Expr] = ()
) -> PoissonRing:
    """Return a ring with the frequencies of the equations, and of `more` expressions."""
    expressions, moving = [*model.right_sides, *more], [*model.unknowns, *variables]
    frequencies = find_frequencies(field, expressions, model.time, moving)
    if not field.transcendental and any(e.atoms(type(se.pi)) for e in expressions):
        _ = field.pi  # before the ring chooses its layout
    return PoissonRing(field, variables, order=order, time=model.time, frequencies=frequencies)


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
    point = base_point(field, model)
    ring = ring_of(field, model, variables, order, more)
    with model.quoting_terms():
        system = _expand(model, ring, point)
    for unknown, form in zip(model.unknowns, system.forms, strict=True):
        if form.constant:
            raise InputError(
                _no_equilibrium(model, unknown, PoissonSeries(ring, {0: form.constant}))
            )
    return system, point


def _expand(model: Model, ring: PoissonRing, point: Sequence[Scalar]) -> LocalSystem:
    real = real_unknowns(model)
    try:
        system = LocalSystem.expand(ring, model.unknowns, model.right_sides, point, real)
        bindings = system.bindings(model.unknowns, point)
        reciprocals = [1 / divisor for divisor in model.nonzero]
        expand_forms(ring, system.circuit, reciprocals, bindings, real)  # records them
    except NotAnalyticError as error:
        if options := equilibrium_options(model, other_than=model.point):
            complaint = f"{error.complaint}. There are equilibria at{options}"
            raise NotAnalyticError(error.term, complaint) from None
        raise
    return system


def _assignments(model: Model, point: Iterable[Expr]) -> str:
    pairs = zip(model.unknowns, point, strict=False)
    own = (f"{name}={Formula(v).text}" for name, v in pairs if name not in model.unfolded)
    return ",".join(own).replace("**", "^").replace(" ", "")


def point_in_words(model: Model) -> str:
    if all(value == 0 for value in model.point):
        return "the origin"
    return f"the point {_assignments(model, model.point):.200}"


def equilibrium_options(model: Model, other_than: Sequence[Expr] = ()) -> str:
    """Return a line ``--at '...'`` for each equilibrium that can be found, each after a newline."""
    from dulac.algorithms.equilibria import find_equilibria

    at_rest = {se.Symbol(name): 0 for name in model.unfolded}
    count = len(model.unknowns) - len(model.unfolded)
    right_sides = [right.subs(at_rest) for right in model.right_sides[:count]]
    found = find_equilibria(right_sides, model.unknowns[:count], [model.time])[:_LISTED_EQUILIBRIA]
    others = (point for point in found if point != list(other_than[:count]))
    return "".join(f"\n  --at '{_assignments(model, point)}'" for point in others)


def _no_equilibrium(model: Model, unknown: str, value: PoissonSeries) -> str:
    left = join_terms(list(term_texts(value, trigonometric=True))).replace("**", "^")
    message = f"{point_in_words(model)} is not an equilibrium: there {unknown}' = {left:.300}"
    if value.part(0).keys() - {0}:
        return (
            f"{message}. To treat this forcing as small, give it an amplitude such as eps "
            "and add --unfold eps"
        )
    if any(g.conjugate and not (g.ball or g.is_parameter) for g in value.part(0)[0].generators()):
        message += ". If that vanishes for some signs of the parameters, give them with --assume"
    if options := equilibrium_options(model):
        return f"{message}. Give an equilibrium with --at, such as{options}"
    return f"{message}. Give an equilibrium with --at, or make a small term count with --unfold"


def refuse_forcing(system: LocalSystem) -> None:
    """Refuse a system that the grading by parameters does not cover."""
    if system.ring.frequencies:
        raise InputError(
            f"the equations are forced (they hold {system.ring.time}), and the grading by "
            "parameters needs autonomous ones; use normal-form with --method carleman"
        )


def formulas(
    vector: Iterable[PoissonSeries], bases: Sequence[str] | None = None, *, sines: bool = False
) -> list[Formula]:
    """Return series as formulas, which are printed only when they are needed."""
    return [Formula(partial(term_texts, series, bases, trigonometric=sines)) for series in vector]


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
    texts = distances(result.unknowns, base_point(field_of(result.model), result.model))
    return [Formula(text[1:-1] if text[0] == "(" else text) for text in texts]


def conditions(field: Field, *shown: Iterable[PoissonSeries]) -> dict[str, list[str] | None]:
    """Return the keys ``nonzero`` and ``assumptions`` of a result that shows these series."""
    values = (c for vector in shown for series in vector for c in series.coefficients())
    return {
        "nonzero": nonzero_texts(field, values),
        "assumptions": independence_assumptions(field) or None,
    }
