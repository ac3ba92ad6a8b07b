"""Judging a claimed map or flow: the point that it is about, and the keys of the verdict."""

from collections.abc import Iterator
from dataclasses import replace

from dulac.algorithms.local.run import Progress
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.principal import substitute
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.commands.check.charts import Chart, chart_of
from dulac.commands.check.inverse import require_invertible_lines
from dulac.commands.check.layout import Layout, lay_out
from dulac.commands.check.local_claim import LocalClaim
from dulac.commands.check.report import report
from dulac.commands.check.sizes import centres_in
from dulac.commands.check.trial import Trial
from dulac.commands.shared.local import point_in_words
from dulac.reading import Claim, Model

_WORDS_FOR_MAPS = {
    ", where every right-hand side is zero": "",
    " an equilibrium": " a fixed point",
    " the equilibrium": " the fixed point",
    " flow": " map",
    "sum of eigenvalues": "product of multipliers",
}


def judge_derivation(
    model: Model, text: Claim, order: int | None, confirm: bool, progress: Progress | None
) -> dict[str, object]:
    """Return the keys of the verdict, under the reading in which the claim goes furthest."""
    layout = lay_out(model, text)
    chart = chart_of(model, layout)
    if layout.inverse:
        require_invertible_lines(model, chart)
    best = _furthest(model, chart, order, progress)
    if best.lifetime < 0 and "at" not in model.options and best.follows_an_orbit():
        raise InputError(
            "the claim is about a solution that moves, and only claims about an equilibrium can "
            "be checked; centre the variables on one, or check the solution with `solution=`"
        )
    best.require_grounds()
    if confirm:
        best.confirm()
    notes = [f"The claim's variables: {', '.join(layout.variables)}."]
    if best.local.model.point != model.point:
        start = point_in_words(best.local.model)
        notes.append(f"The claim starts from {start}, which is an equilibrium.")
    keys, notes = report(best), [*notes, *best.local.notes(order)]
    if model.is_map:
        keys |= {key: _of_a_map(str(keys[key])) for key in ("statement", "cause") if key in keys}
        notes = [*map(_of_a_map, notes)]
    return keys | {"readings": [*model.readings, *notes]}


def _of_a_map(sentence: str) -> str:
    for old, new in _WORDS_FOR_MAPS.items():
        sentence = sentence.replace(old, new)
    return sentence


def _furthest(model: Model, chart: Chart, order: int | None, progress: Progress | None) -> Trial:
    trials, refusal = [], None
    for place, (candidate, absolute) in enumerate(_readings(model, chart)):
        try:
            trials.append(Trial(LocalClaim.through(candidate, chart, order, absolute), progress))
        except InputError as error:
            refusal = refusal if place else error
        if trials and trials[-1].decision.failure is None:
            return trials[-1]
    if refusal and all(trial.lifetime < 0 for trial in trials):
        raise refusal
    return max(trials, key=lambda trial: trial.lifetime)


def _readings(model: Model, chart: Chart) -> Iterator[tuple[Model, bool]]:
    """Variables that are named after unknowns are distances, or else the unknowns themselves."""
    layout = chart.layout
    if centres := _centres(model, layout):
        model = model if "at" in model.options else _started(model, layout, centres)
        yield model, True
        if not layout.inverse and centres.keys().isdisjoint(layout.variables):
            yield model, False
        return
    yield model, False
    pairs = zip(model.unknowns, map(layout.at_origin, model.point), strict=True)
    named = any(value != 0 and name in layout.variables for name, value in pairs)
    if named and not (chart.conjugates or layout.inverse):
        yield model, True
    if "at" not in model.options and (started := _started(model, layout, {})).point != model.point:
        yield started, False


def _centres(model: Model, layout: Layout) -> dict[str, Expr]:
    """Return the values of the unknowns that remainders such as O((x - 1)^3) tell."""
    found: dict[str, Expr] = {}
    for line in (*layout.lines, *layout.inverse.values()):
        told = (centres_in(r, {*layout.variables, *model.unknowns}) for r in line.remainders)
        for name, centre in (pair for each in told for pair in each.items() if pair[1] != 0):
            fits = name in model.states.values() and centre != se.oo
            if fits and "at" in model.options:
                fits = (
                    se.expand(layout.at_origin(model.point[model.unknowns.index(name)]) - centre)
                    == 0
                )
            if not fits or found.setdefault(name, centre) != centre:
                raise line.span.error(
                    f"this remainder is about {name} = {centre}, which is not the equilibrium; "
                    "new variables and unfolded parameters are measured from 0"
                )
    return found


def _started(model: Model, layout: Layout, centres: dict[str, Expr]) -> Model:
    """Move the point to where the map starts, if that is at rest."""
    values = {se.Symbol(n): centres.get(n, se.Integer(0)) for n in layout.variables}
    start = tuple(
        substitute(layout.maps[name].expression, values)
        if name in layout.maps
        else centres.get(name, se.Integer(0))
        for name in model.unknowns
    )
    return model if any(model.time in names_in(v) for v in start) else replace(model, point=start)
