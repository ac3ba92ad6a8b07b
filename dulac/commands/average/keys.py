"""From a model to the keys of its averaged system."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain
from typing import Any

from dulac.algorithms.averaging.hamiltonian import averaged, over_orbit
from dulac.algorithms.averaging.kepler import KeplerRing, NoClosedForm
from dulac.algorithms.averaging.means import Split, splitter
from dulac.algorithms.averaging.oscillators import Oscillators
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.bridge import new_field, to_scalar
from dulac.cas_backend.numbers.field import Generator
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.printing import product_text, scalar_text
from dulac.cas_backend.numbers.signs import is_real
from dulac.cas_backend.poisson.expansion import expand_series
from dulac.cas_backend.poisson.harmonics import find_frequencies
from dulac.cas_backend.poisson.series import Series, SeriesRing
from dulac.cas_backend.poisson.series_calculus import Exponents, rewritten
from dulac.cas_backend.poisson.series_text import term_texts
from dulac.cas_backend.principal import substitute
from dulac.cas_backend.spelling import fresh_name, spell_name
from dulac.cas_backend.symbolic import names_in, se
from dulac.commands.shared.local import formulas, taken_names
from dulac.commands.shared.small import small_of, small_system
from dulac.reading import Model
from dulac.results import Formula
from dulac.results.conditions import assumptions, conditions

Report = Callable[[int, int], None]
ON_ORBIT = ("e", "inc", "r", "f")


def keys_of(
    model: Model, order: int, over: Sequence[str], keep: Sequence[Sequence[int]], report: Report
) -> dict[str, Any]:
    common = {"small": small_of(model), "order": order}
    with model.quoting_terms():
        if model.angles:
            return common | _of_hamiltonian(model, order, over, keep, report)
        if over:
            raise InputError("`over=` names angles of a Hamiltonian, from a line 'angles theta J'")
        return common | _of_oscillators(model, order, keep, report)


def _after(first: str, series: Series) -> Formula:
    """Return a series after a term that its ring lacks."""
    terms = partial(term_texts, series, trigonometric=True)
    return Formula(lambda: chain([first] * (first != "0"), terms()))


def _of_oscillators(
    model: Model, order: int, keep: Sequence[Sequence[int]], report: Report
) -> dict[str, Any]:
    system = Oscillators(small_system(model, small_of(model)), order)
    assumed = assumptions(system.field, None)  # functions of the variables decide no resonance
    squares = (mode.frequency**2 for mode in system.modes if not is_real(mode.frequency))
    if texts := dict.fromkeys(f"{scalar_text(x).replace('**', '^')} > 0" for x in squares):
        assumed = [f"The modes oscillate where {' and '.join(texts)}.", *(assumed or ())]
    taken, names = taken_names(model), list[str]()
    for k, mode in enumerate(system.modes, 1):
        is_alone = mode.frequency and sum(bool(each.frequency) for each in system.modes) == 1
        for stem in "uv" if mode.frequency else "y":
            names.append(fresh_name(stem if is_alone else f"{stem}{k}", {*taken, *names}))
    found = system.averaged(names, keep, report)
    drifts = (product_text(rate, [spell_name(model.time)]) for rate in found.drift)
    return {
        "variables": names,
        "slow": formulas(found.slow),
        "transformation": [*map(_after, drifts, found.transformation)],
        "nonzero": conditions(system.field, found.slow, found.transformation)["nonzero"],
        "assumptions": assumed,
    }


def _solver(
    model: Model, start: Series, over: Sequence[str], keep: Sequence[Sequence[int]]
) -> tuple[Split, Sequence[str]]:
    """Return the homological solver for H₀, and the angles that it removes."""
    ring, small, angles = start.ring, small_of(model), [angle for angle, _ in model.angles]
    others = [x for x in (*model.unknowns, ring.time) if x not in dict(model.angles).values()]
    if held := [name for name in others if start.derivative(name)]:
        raise InputError(
            f"at {small} = 0, H must be a function of the actions alone, and it depends on "
            f"{held[0]}"
            + f"; write the energy as -1/(2*{model.angles[0][1]}^2)"
            * bool(model.delaunay)
        )
    rates = [start.derivative(J).part(0).get(0, ring.field.zero) for _, J in model.angles]
    moving = [angle for angle, rate in zip(angles, rates, strict=True) if rate]
    if strangers := [name for name in over if name not in moving]:
        raise InputError(
            f"{strangers[0]} is no angle that moves at {small} = 0, so there is no mean over it; "
            f"those that do are: {', '.join(moving) or 'none'}"
        )
    if not moving and not ring.frequencies:
        raise InputError(f"no angle moves at {small} = 0, so there is nothing to average over")
    over = over or moving
    if isinstance(ring, KeplerRing):
        if keep or ring.anomaly not in over:
            raise NoClosedForm(f"with r and f in H, {ring.anomaly} must be removed, whole")
        return over_orbit(ring, rates), over
    rates += ring.frequencies
    return splitter(rates, keep, [*map(angles.index, over), *range(len(angles), len(rates))]), over


def _of_hamiltonian(
    model: Model, order: int, over: Sequence[str], keep: Sequence[Sequence[int]], report: Report
) -> dict[str, Any]:
    pairs = [*zip(model.unknowns[::2], model.unknowns[1::2], strict=True)]
    series = _expanded(model, order)
    ring, (split, over) = series.ring, _solver(model, series.homogeneous(0), over, keep)
    found = averaged(series, pairs, split, report)
    mean = found.hamiltonian
    if isinstance(ring, KeplerRing):
        if held := [x for x in over if mean.derivative(x)]:
            raise NoClosedForm(f"it holds {held[0]}, which moves too; add `over='{ring.anomaly}'`")
    elif mean.derivative(ring.time):
        raise InputError(
            f"a force is resonant, so the mean Hamiltonian would hold {model.time}; measure the "
            f"angle from its phase, as theta = w*{model.time} + phi does with H - w*J"
        )
    slow = [x.cancelled() for q, p in pairs for x in (mean.derivative(p), -mean.derivative(q))]
    generators = [
        Series(ring, {0: {key - k: c for key, c in chi.part(k).items()}})
        for k, chi in enumerate(found.generators, 1)
    ]
    nonzero = conditions(ring.field, [mean], slow, generators, found.shifts)["nonzero"] or []
    shifts = _in_elements(model, found.shifts)
    return {
        "variables": model.unknowns,
        "hamiltonian": formulas([mean], sines=True)[0],
        "slow": formulas(slow, sines=True),
        "generators": formulas(_in_elements(model, generators), sines=True),
        "transformation": [*map(_after, map(spell_name, model.unknowns), shifts)],
        "transformation_order": len(generators),
        "elements": ON_ORBIT if model.delaunay else None,
        "nonzero": [text for text in nonzero if not (model.delaunay and text == "r")],
    }


def _roots(model: Model) -> tuple[Any, Any]:
    """Return L·e and G·sin(inc)."""
    long, short, polar = (se.Symbol(action) for _, action in model.delaunay)
    return se.sqrt(long**2 - short**2), se.sqrt(short**2 - polar**2)


def _in_elements(model: Model, vector: Sequence[Series]) -> list[Series]:
    """Write the two square roots with e and sin(inc), which is shorter."""
    if not model.delaunay:
        return [*vector]
    field = vector[0].ring.field
    for root, element, (_, action) in zip(
        _roots(model), (se.Symbol("e"), se.sin(se.Symbol("inc"))), model.delaunay, strict=False
    ):
        value = to_scalar(field, root)
        generator, image = value.generators()[0], to_scalar(field, element * se.Symbol(action))
        if value == field.element(generator):
            vector = [rewritten(x, partial(_replaced, generator, image)) for x in vector]
    return [*vector]


def _replaced(
    old: Generator, new: Scalar, powers: Exponents, value: Scalar
) -> tuple[Exponents, Scalar]:
    field = value.field
    tops = enumerate(field.coefficients_in(value.numerator, old))
    return powers, field.sum(Scalar(field, top, value.denominator) * new**k for k, top in tops)


def _expanded(model: Model, order: int) -> Series:
    """Return H as a series in the small parameter."""
    small, angles = small_of(model), [angle for angle, _ in model.angles]
    energy, positive = model.hamiltonian, [*model.positive]
    if model.delaunay:
        long, short, polar = (se.Symbol(action) for _, action in model.delaunay)
        positive += [long, short, long - short, short - polar, short + polar, se.Symbol("r")]
        known = {"a": long**2, "e": _roots(model)[0] / long, "inc": 2 * se.Symbol("inc")}
        energy = substitute(energy, {se.Symbol(name): value for name, value in known.items()})
    names = [*model.parameters, *(x for x in model.unknowns if x not in angles)]
    field = new_field(names, model.complex_parameters, positive)
    forces = find_frequencies(field, [energy], model.time, [*model.unknowns, small])

    def ring_with(moving_angles: Sequence[str]) -> SeriesRing:
        rates = dict.fromkeys(moving_angles, field.zero)
        return SeriesRing(
            field,
            [small],
            order=order,
            angles=rates,
            time=model.time,
            frequencies=forces,
            flat=False,
        )

    ring = ring_with(angles)
    if not model.delaunay:
        return expand_series(ring, [energy], real=[small])[0]
    if names_in(energy) & {"r", "f"}:
        if held := names_in(energy) & {model.delaunay[0][0], model.time}:
            raise NoClosedForm(f"H holds {min(held)} beside r or f")
        ring = KeplerRing(field, small, order, angles, model.delaunay)
    # Half the inclination is an angle at first, so that any of its harmonics may stand in H.
    (tilted,) = expand_series(ring_with(["inc", *ring.angles]), [energy], real=[small])
    whole = (polar + se.I * _roots(model)[1]) / short
    half = (se.sqrt(short + polar) + se.I * se.sqrt(short - polar)) / se.sqrt(2 * short)
    terms = []
    for powers, (multiple, *harmonic), value in tilted.terms():
        weight = to_scalar(field, whole) ** (multiple // 2)
        weight *= to_scalar(field, half) if multiple % 2 else 1
        terms.append(ring.from_blocks({ring.algebra.key([*powers, *harmonic]): value * weight}))
    return ring.sum(terms).cancelled()
