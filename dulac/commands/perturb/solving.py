"""From a model to the keys of its perturbation series."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from dulac.algorithms.local.run import Run
from dulac.algorithms.perturbation.cycles import Cycle, limit_cycles
from dulac.algorithms.perturbation.grading import SmallSystem, in_small
from dulac.algorithms.perturbation.lindstedt import (
    NoOscillation,
    Orbit,
    Oscillator,
    from_initial_values,
)
from dulac.algorithms.perturbation.periodic import Obstructed
from dulac.algorithms.perturbation.regular import regular_series
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.bridge import to_scalar
from dulac.cas_backend.numbers.printing import scalar_text
from dulac.cas_backend.numbers.signs import approximate, is_real, known_sign
from dulac.cas_backend.poisson.exponential_text import exponential_texts
from dulac.cas_backend.poisson.series import PoissonRing
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.commands.shared.local import distances, formulas, taken_names
from dulac.commands.shared.small import recorded, small_of, small_system
from dulac.reading import Model
from dulac.results import Formula, fresh_name

METHODS = ("lindstedt", "regular")
_Keys = dict[str, Any]


def series_keys(
    model: Model, order: int, method: str | None, amplitude: Expr | None, run: Run
) -> _Keys:
    """Solve a model. Without a `method`, use Lindstedt's for an autonomous oscillator."""
    small = small_of(model)
    system, keys = small_system(model, small), None
    if amplitude is not None and (model.initial or method == "regular"):
        raise InputError("`amplitude=` chooses a limit cycle, which takes no initial values")
    if method == "lindstedt" and system.is_forced:
        raise InputError(
            f"Lindstedt's method needs autonomous equations, and these hold {model.time}; use "
            "dulac average, or `method='regular'` with initial values"
        )
    with model.quoting_terms():
        if method != "regular" and not system.is_forced:
            try:
                keys = _lindstedt(model, system, order, amplitude, run)
            except NoOscillation as error:
                if method:
                    raise InputError(
                        f"Lindstedt's method needs an oscillator, but {error}; use "
                        "`method='regular'` with initial values"
                    ) from None
        keys = keys or _regular(model, small_system(model, small), order, run)
    start = Formula(model.initial_time) if model.initial and model.initial_time != 0 else None
    return {"small": small, "order": order, "initial_time": start} | keys


def initial_values(model: Model) -> list[Expr]:
    return [model.initial.get(name, se.Integer(0)) for name in model.unknowns]


def _regular(model: Model, system: SmallSystem, order: int, run: Run) -> _Keys:
    if not model.initial:
        raise InputError(
            f"a regular series needs initial values, as in `init='{model.unknowns[0]}=A'`; without "
            "them, perturb finds only the limit cycle of an autonomous oscillator. For the lasting "
            "response to a forcing, use dulac average"
        )
    shifted = system.substituted({model.time: se.Symbol(model.time) + model.initial_time})
    ring, motions = regular_series(shifted, initial_values(model), order, run)
    solution = in_small(ring, system.small, motions)
    (elapsed,) = distances([model.time], [to_scalar(system.field, model.initial_time)])
    texts = [Formula(Formula(partial(exponential_texts, x, elapsed)).text) for x in solution]
    shown = [*ring.frequencies, *(c for series in solution for c in series.coefficients())]
    return {"method": "regular", "solution": texts} | recorded(system, shown)


def _lindstedt(
    model: Model, system: SmallSystem, order: int, amplitude: Expr | None, run: Run
) -> _Keys:
    field, small, sentences, reference = system.field, system.small, [], None
    try:
        if model.initial:
            orbit = from_initial_values(system, initial_values(model), order, run)
        else:
            cycles = limit_cycles(Oscillator(system, [field.zero] * len(model.unknowns)))
            cycle = _chosen(cycles, model, amplitude)
            if known_sign(cycle.square) is None:
                square = scalar_text(cycle.square).replace("**", "^")
                sentences.append(f"The cycle exists where {square} > 0.")
            orbit, reference = cycle.orbit(order, run), model.unknowns[cycle.family.reference]
    except Obstructed as error:
        origin = " from these initial values" * bool(model.initial)
        raise InputError(
            f"there is no periodic solution{origin}: at {small}^{error.degree} no change of the "
            "frequency makes it periodic. Use dulac average for the slow change of the amplitude, "
            "or `method='regular'` for a short time"
            + ". Without initial values, perturb looks for a limit cycle"
            * bool(model.initial)
        ) from None
    return _orbit_keys(model, system, orbit, sentences) | {"reference": reference}


def _orbit_keys(model: Model, system: SmallSystem, orbit: Orbit, sentences: list[str]) -> _Keys:
    field, phase = system.field, fresh_name("tau", {*taken_names(model), *model.definitions})
    ring = PoissonRing(field, [], time=phase, frequencies=[field.one])
    degrees = [[*x, ring.algebra.constant(w)] for x, w in zip(*orbit, strict=True)]
    series = in_small(ring, system.small, degrees)
    *solution, frequency = formulas(series, sines=True)
    keys = {"method": "lindstedt", "phase": phase, "frequency": frequency, "solution": solution}
    return keys | recorded(system, (c for x in series for c in x.coefficients()), *sentences)


def _chosen(cycles: Sequence[Cycle], model: Model, amplitude: Expr | None) -> Cycle:
    """Return the only cycle, or the one whose unperturbed amplitude is nearest."""
    near = [*cycles]
    if amplitude is not None:
        if not names_in(amplitude) <= {*model.parameters} - {small_of(model)}:
            raise InputError("`amplitude=` takes a number, or a formula in the other parameters")
        wanted = to_scalar(cycles[0].square.field, amplitude)
        if is_real(wanted) is False or known_sign(wanted) == -1:
            raise InputError("`amplitude=` must be positive")
        if wanted.is_number and all(cycle.square.is_number for cycle in cycles):
            gaps = [abs(approximate(c.square) ** 0.5 - approximate(wanted)) for c in cycles]
            near = [cycle for cycle, gap in zip(cycles, gaps, strict=True) if gap == min(gaps)]
        else:
            near = [cycle for cycle in cycles if cycle.square == wanted * wanted] or near
        first = min(cycle.family.reference for cycle in near)
        near = [cycle for cycle in near if cycle.family.reference == first]
    if len(near) > 1:
        advice = "choose one with `amplitude=`"
        if not all(cycle.square.is_number for cycle in near):
            advice = "give one of these formulas as `amplitude=`"
        if len({(cycle.square, cycle.family.reference) for cycle in near}) == 1:
            advice = "they differ in other unknowns, for which use dulac average"
        listed = ", ".join(_amplitude(cycle, model) for cycle in near)
        raise InputError(
            f"there are {len(near)} limit cycles, with the amplitudes {listed:.600}; {advice}"
        )
    if not near[0].is_simple:
        raise InputError(
            f"the amplitude {_amplitude(near[0], model)} is a multiple zero of the amplitude "
            "equation, so its cycle may split or vanish; dulac average gives that equation"
        )
    return near[0]


def _amplitude(cycle: Cycle, model: Model) -> str:
    square, family = cycle.square, cycle.family
    text = f"{approximate(square).real ** 0.5:.6g}" if square.is_number else f"sqrt({square})"
    if len(model.unknowns) > 2:
        text += (
            f" in {model.unknowns[family.reference]} at the frequency {family.harmonics.frequency}"
        )
    return text.replace("**", "^")
