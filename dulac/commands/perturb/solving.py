"""From a model to the keys of its perturbation series."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from dulac.algorithms.local.run import Run
from dulac.algorithms.perturbation.changes import Change, changes
from dulac.algorithms.perturbation.cycles import limit_cycles
from dulac.algorithms.perturbation.forced import Forced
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
from dulac.cas_backend.numbers.signs import assume_positive, known_sign
from dulac.cas_backend.poisson.exponential_text import exponential_texts
from dulac.cas_backend.poisson.series import Series, SeriesRing
from dulac.cas_backend.principal import substitute
from dulac.cas_backend.spelling import fresh_name, spell_name
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.cas_backend.term_error import TermError
from dulac.commands.perturb.choice import chosen
from dulac.commands.shared.local import distances, formulas, taken_names
from dulac.commands.shared.small import in_powers, recorded, small_of, small_system
from dulac.reading import Model
from dulac.results import Formula
from dulac.results.expressions import to_expression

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
        return _steady(model, system, order)
    shifted = system.substituted({model.time: se.Symbol(model.time) + model.initial_time})
    start = initial_values(model)
    try:
        solution = regular_series(shifted, start, order, run)
    except InputError as refusal:
        with suppress(InputError):
            for change in changes(shifted, start):
                with suppress(InputError):
                    return _changed(model, change, order, run)
        if isinstance(refusal, TermError) and model.time in names_in(refusal.term):
            raise InputError(
                "no closed form was found for the series: it needs sums of powers, exponentials "
                f"and sines of {model.time}, or of the logarithm of one linear function of it; "
                "use dulac solve with `order=` for a series in the time"
            ) from None
        raise
    (elapsed,) = distances([model.time], [to_scalar(system.field, model.initial_time)])
    return _in_time(system, solution, elapsed)


def _in_time(system: SmallSystem, solution: Sequence[Series], elapsed: str) -> _Keys:
    texts = [Formula(Formula(partial(exponential_texts, x, elapsed)).text) for x in solution]
    shown = [*solution[0].ring.frequencies, *(c for x in solution for c in x.coefficients())]
    return {"method": "regular", "solution": texts} | recorded(system, shown)


def _changed(model: Model, change: Change, order: int, run: Run) -> _Keys:
    """Solve in other variables, and expand the old ones."""
    system, spare = (replace(change.system, field=change.system.new_field()) for _ in range(2))
    found = regular_series(system, change.start, order, run)
    keys = _in_time(system, found, spell_name(model.time))
    values = (to_expression(formula.text) for formula in keys["solution"])
    new = dict(zip(map(se.Symbol, model.unknowns), values, strict=True))
    elapsed = se.Symbol(model.time) - model.initial_time
    if change.rate is not None:
        assume_positive(base := to_scalar(spare.field, change.base(elapsed)))
        keys["valid_while"] = Formula(scalar_text(base))
    old = (change.in_old_time(substitute(x, new), elapsed) for x in change.old)
    solution = [in_powers(enumerate(spare.coefficients(x, order)), system.small) for x in old]
    return keys | {"solution": solution}


def _steady(model: Model, system: SmallSystem, order: int) -> _Keys:
    """Without initial values, a forced system off resonance has one periodic solution."""
    if system.is_forced:
        with suppress(InputError, Obstructed):
            forced = Forced(system, [system.field.zero] * len(model.unknowns))
            if forced.stretch == 1 and not forced.harmonics.resonant:
                solution = in_small(forced.ring, system.small, forced.periodic(order))
                shown = (c for x in solution for c in x.coefficients())
                sentence = "This periodic solution continues that of the system linearised at 0."
                keys = {"method": "regular", "solution": formulas(solution, sines=True)}
                return keys | recorded(system, shown, sentence)
    raise InputError(
        f"a regular series needs initial values, as in `init='{model.unknowns[0]}=A'`; without "
        "them, perturb finds the limit cycle of an autonomous oscillator, or the periodic response "
        "of a nearly linear system to a force that is not resonant. Otherwise use dulac average"
    )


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
    ring = SeriesRing(field, [], time=phase, frequencies=[field.one])
    degrees = [[*x, ring.algebra.constant(w)] for x, w in zip(*orbit, strict=True)]
    series = in_small(ring, system.small, degrees)
    *solution, frequency = formulas(series, sines=True)
    keys = {"method": "lindstedt", "phase": phase, "frequency": frequency, "solution": solution}
    return keys | recorded(system, (c for x in series for c in x.coefficients()), *sentences)
