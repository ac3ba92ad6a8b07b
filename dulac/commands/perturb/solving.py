"""From a model to the keys of its perturbation series."""

from functools import partial
from typing import Any

from dulac.algorithms.local.run import Run
from dulac.algorithms.perturbation.cycles import limit_cycles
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
from dulac.cas_backend.numbers.signs import known_sign
from dulac.cas_backend.poisson.exponential_text import exponential_texts
from dulac.cas_backend.poisson.series import PoissonRing
from dulac.cas_backend.symbolic import Expr, se
from dulac.commands.perturb.choice import chosen
from dulac.commands.shared.local import distances, formulas, taken_names
from dulac.commands.shared.small import recorded, small_of, small_system
from dulac.reading import Model
from dulac.results import Formula, fresh_name

METHODS = ("lindstedt", "regular")
_Keys = dict[str, Any]


def series_keys(
    model: Model, order: int, method: str | None, amplitude: str | None, run: Run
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
    model: Model, system: SmallSystem, order: int, amplitude: str | None, run: Run
) -> _Keys:
    field, small, sentences, reference = system.field, system.small, [], None
    try:
        if model.initial:
            orbit = from_initial_values(system, initial_values(model), order, run)
        else:
            cycles = limit_cycles(Oscillator(system, [field.zero] * len(model.unknowns)))
            cycle = chosen(cycles, model, amplitude)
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
