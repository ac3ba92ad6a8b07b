"""The function behind ``dulac manifold``."""

import os
from collections.abc import Iterable, Sequence
from typing import Any, Unpack

from dulac.algorithms.local.run import Progress, Run
from dulac.algorithms.manifolds.modes import SIDES
from dulac.algorithms.manifolds.splitting import Splitting
from dulac.algorithms.manifolds.sylvester import OuterResonance
from dulac.algorithms.reduction.problem import Problem, Reduction
from dulac.arguments import (
    Digits,
    Equations,
    Names,
    ReadingOptions,
    Values,
    keep_vectors,
    mode_numbers,
    one_of,
    reads_equations,
    whole_number,
)
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.notices import notice
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.printing import product_text
from dulac.cas_backend.spelling import fresh_names, join_terms
from dulac.commands.manifold.choices import (
    along_isochrons,
    backbone_keys,
    graph_over,
    pair_near,
    places_of,
)
from dulac.commands.manifold.result import Manifold
from dulac.commands.manifold.spectrum import Spectrum
from dulac.commands.manifold.verdict import verdict
from dulac.commands.shared.checkpoints import Folder, open_checkpoint
from dulac.commands.shared.decimals import answer
from dulac.commands.shared.local import (
    distances,
    formulas,
    localise,
    new_variables,
    taken_names,
)
from dulac.commands.shared.polar import polar_form
from dulac.commands.shared.reducing import reduce_model
from dulac.plotting import require_picture
from dulac.reading import read_model


@reads_equations
def manifold(
    system: Equations = None,
    order: int | None = None,
    *,
    kind: str = "center",
    modes: Iterable[int] | int | str | None = None,
    frequency: object = None,
    over: Names = None,
    style: str | None = None,
    method: str = "carleman",
    at: Values = None,
    near: Values = None,
    point: object = None,
    digits: Digits = None,
    unfold: Names = None,
    period: int | None = None,
    inverse: bool = False,
    polar: bool = False,
    keep: Iterable[Iterable[int]] | Iterable[int] | str | None = None,
    checkpoint: Folder = None,
    plot: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
    **reading: Unpack[ReadingOptions],
) -> Manifold:
    """Return an invariant manifold and the flow on it, through total degree `order`.

    The keywords are the options of ``dulac manifold``. The style is "graph", unless `polar` or
    `keep` asks for "normal". `point` is "found.json:1", or a result of `bifurcations` with a
    number; it holds the equations.

    >>> centre = manifold("x' = x*y; y' = -y - x^2", order=3)
    >>> centre.embedding, centre.reduced, centre.verdict.stability
    ([x, -x**2], [-x**3], 'stable')
    """
    order, method = whole_number("order", order), one_of("method", method, ("carleman", "lie"))
    kind = one_of("kind", "center" if kind == "centre" else kind, SIDES)
    numbers, kept = mode_numbers(modes), keep_vectors(keep)
    style = _style(style, needs_normal=bool(polar or kept))
    if over is not None and style == "normal":
        raise InputError("`over=` gives a graph; leave out `polar=`, `keep=` and `style='normal'`")
    if frequency is not None and numbers is not None:
        raise InputError("`frequency=` and `modes=` both choose the masters; leave one out")
    options: dict[str, Any] = {"at": at, "near": near, "unfold": unfold, "period": period}
    options |= {**reading, "with_maps": True}
    if point is not None:
        from dulac.commands.manifold.point import answer_at, model_at
    elif system is None:
        raise InputError("manifold needs equations, or a saved point in `point=`")
    model = read_model(system, **options) if point is None else model_at(system, point, options)
    if plot is not None:
        require_picture(plot, model.parameters)
    is_centre = kind == "center" and numbers is None and frequency is None
    places = None if over is None else places_of(model, over)
    names = [model.unknowns[k] for k in places or ()]
    options = {"style": style, "method": method, "over": names, "inverse": inverse, "keep": kept}
    run = Run(progress, open_checkpoint(checkpoint, "manifold", model))
    run = run.section(names) if names else run

    def compute(field: Field) -> Manifold:
        spectrum = Spectrum(model, field)
        chosen = numbers if frequency is None else pair_near(spectrum, frequency)
        choice = {"kind": kind} if chosen is None else {"modes": chosen}
        masters = spectrum.choose(kind, chosen)
        splitting = spectrum.split(masters, triangular=style == "normal")
        if places is not None:
            splitting = graph_over(spectrum, splitting, places)
        eigenvalues = spectrum.eigenvalues(masters, splitting)
        variables = _variables(spectrum, splitting, style)
        padded = [v + [0] * splitting.unfolded if len(v) == len(masters) else v for v in kept]
        across = fresh_names("v", len(splitting.tilt), {*taken_names(model), *variables})
        local, point = localise(
            model, variables + across * (method == "lie"), order, spectrum.field
        )
        problem = Problem(local, point, splitting.unfolded, splitting, style, method, padded, polar)
        try:
            found = reduce_model(model, problem, run)
        except OuterResonance as resonance:
            raise _refusal(resonance, spectrum, masters, splitting) from None
        if family := _family(found, order, search=not is_centre and bool(chosen or model.unfolded)):
            words, _ = spectrum.resonance_in_words(family[0], masters, splitting)
            notice(
                f"there is an outer resonance {words}; the manifold is one of a family, {family[1]}"
            )

        embedding, flow, diagonal = (
            found.lifted(found.transformation()),
            found.lifted(found.flow),
            found.eigenvalues,
        )
        slaves = [root for k, root in enumerate(spectrum.modes) if k not in masters]
        inverted = along_isochrons(spectrum, masters, splitting, embedding, flow) if inverse else []
        in_polar = None
        if polar:
            in_polar = polar_form(
                flow, diagonal, taken_names(model), problem.domain, local.dynamics
            )
            in_polar |= {} if model.is_map else backbone_keys(model, embedding, flow)
        is_critical = len(masters) == 1 and not diagonal[0] and not model.is_map
        asked = {"order": order, **choice, **options, "keep": [*map(list, found.keep)]}
        return Manifold(
            model,
            {k: v for k, v in (asked | {"polar": polar}).items() if v},
            order=order,
            variables=variables,
            eigenvalues=eigenvalues,
            modes=spectrum.records(masters),
            coordinates=_coordinates(spectrum, splitting) if style == "graph" else None,
            embedding=formulas(embedding, sines=style == "graph"),
            reduced=formulas(flow, sines=style == "graph"),
            inverse=formulas(inverted, distances(model.unknowns, point), sines=style == "graph")
            or None,
            polar=in_polar,
            verdict=verdict(flow[0], slaves) if is_critical else None,
            graph=found.graph.node_link_data(),
            **spectrum.conditions(embedding, flow, inverted, centre=masters if is_centre else None),
        )

    result = (answer_at if "point" in model.options else answer)(model, digits, order, compute)
    if plot is not None:
        result.plot(plot)
    return result


def _style(style: str | None, *, needs_normal: bool) -> str:
    if style is None:
        return "normal" if needs_normal else "graph"
    if one_of("style", style, ("graph", "normal")) == "graph" and needs_normal:
        raise InputError("`polar=` and `keep=` work in the normal style; leave out `style='graph'`")
    return style


def _variables(spectrum: Spectrum, splitting: Splitting, style: str) -> list[str]:
    """A graph over some of the unknowns keeps their names."""
    if style == "graph" and all(sum(map(bool, row)) == 1 for row in splitting.dual):
        return [spectrum.model.unknowns[k] for k in splitting.pivots]
    return new_variables(spectrum.model, len(splitting.pivots))


def _coordinates(spectrum: Spectrum, splitting: Splitting) -> list[str]:
    bases = distances(spectrum.model.unknowns, spectrum.point)
    rows = (zip(row, bases, strict=True) for row in splitting.dual)
    return [join_terms([product_text(c, [x], factored=True) for c, x in row if c]) for row in rows]


def _family(found: Reduction, order: int, *, search: bool) -> tuple[OuterResonance, str] | None:
    """Return a resonance that left a choice, and the choice in words.

    With `search`, also look for one that no term excites.
    """
    slaves = found.slaves
    assert slaves is not None
    resonance = (slaves.first_resonance(order) if search or slaves.free else None) or slaves.family
    if resonance is None:
        return None
    if slaves.free:
        return resonance, "chosen so that no later resonance is excited"
    return resonance, "the one with no component along that mode"


def _refusal(
    resonance: OuterResonance,
    spectrum: Spectrum,
    masters: Sequence[int],
    splitting: Splitting,
) -> InputError:
    words, numbers = spectrum.resonance_in_words(resonance, masters, splitting)
    wider = ",".join(map(str, sorted({*numbers, *(k + 1 for k in masters)})))
    degree = sum(resonance.monomial)
    lower = f"stop at `order={degree - 1}`, or " if degree > 1 else ""
    outcome = (
        "the manifold has no power series of that order"
        if resonance.is_final
        else "no power series of that order was found"
    )
    return InputError(
        f"there is an outer resonance {words}, so {outcome}; "
        f"{lower}make that mode a master with `modes='{wider}'`"
    )
