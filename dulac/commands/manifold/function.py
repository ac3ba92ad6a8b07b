"""The function behind ``dulac manifold``."""

import logging
import os
from collections.abc import Iterable, Sequence

from dulac.algorithms.checkpoint import Checkpoint
from dulac.algorithms.invariance import Progress, solve_invariance
from dulac.algorithms.manifolds.families import FreeCoefficients
from dulac.algorithms.manifolds.modes import SIDES
from dulac.algorithms.manifolds.solver import GraphSolver, NormalSolver
from dulac.algorithms.manifolds.splitting import Splitting
from dulac.algorithms.manifolds.sylvester import OuterResonance
from dulac.algorithms.normal_forms.poincare_dulac import MapAndFlow
from dulac.algorithms.normal_forms.polar import damped_pairs
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.printing import product_text
from dulac.cas_backend.spelling import join_terms
from dulac.commands.manifold.result import Manifold, require_picture
from dulac.commands.manifold.spectrum import Spectrum, mode_numbers
from dulac.commands.manifold.verdict import verdict
from dulac.commands.shared.arguments import (
    Equations,
    Names,
    Values,
    keep_vectors,
    one_of,
    whole_number,
)
from dulac.commands.shared.checkpoints import Folder, open_checkpoint
from dulac.commands.shared.local import (
    distances,
    formulas,
    localise,
    new_variables,
    ring_of,
    taken_names,
)
from dulac.commands.shared.polar import polar_form, polar_pairs
from dulac.reading import read_model
from dulac.results import fresh_names
from dulac.rewriting.coordinates import Shift


def manifold(
    system: Equations,
    order: int,
    *,
    kind: str = "center",
    modes: Iterable[int] | int | str | None = None,
    style: str | None = None,
    method: str = "carleman",
    at: Values = None,
    unfold: Names = None,
    polar: bool = False,
    keep: Iterable[Iterable[int]] | Iterable[int] | str | None = None,
    values: Values = None,
    literal: Names = None,
    assume: Names = None,
    time: object = None,
    checkpoint: Folder = None,
    plot: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Manifold:
    """Return an invariant manifold and the flow on it, through total degree `order`.

    The keywords are the options of ``dulac manifold``. The style is "graph", unless `polar` or
    `keep` asks for "normal".

    >>> centre = manifold("x' = x*y; y' = -y - x^2", order=3)
    >>> centre.embedding, centre.reduced, centre.verdict.stability
    ([x, -x**2], [-x**3], 'stable')
    """
    order, method = whole_number("order", order), one_of("method", method, ("carleman", "lie"))
    kind = one_of("kind", "center" if kind == "centre" else kind, SIDES)
    numbers, kept = mode_numbers(modes), keep_vectors(keep)
    style = _style(style, needs_normal=bool(polar or kept))
    model = read_model(
        system, values=values, literal=literal, assume=assume, time=time, at=at, unfold=unfold
    )
    if plot is not None:
        require_picture(plot, model.parameters)
    is_centre = kind == "center" and numbers is None
    choice = {"kind": kind} if numbers is None else {"modes": numbers}
    options = {**choice, "style": style, "method": method, "keep": kept}

    spectrum = Spectrum(model)
    masters = spectrum.choose(kind, numbers)
    splitting = spectrum.split(masters, triangular=style == "normal")
    eigenvalues = spectrum.eigenvalues(masters, splitting)
    diagonal = [row[k] for k, row in enumerate(splitting.master_matrix())]
    if polar:
        polar_pairs(diagonal)
    variables = _variables(spectrum, splitting, style)
    kept = [v + [0] * splitting.unfolded if len(v) == len(masters) else v for v in kept]
    kept += [v for v in damped_pairs(diagonal) if v not in kept] if polar else []
    saved = open_checkpoint(checkpoint, "manifold", model, **options | {"keep": kept})
    work = _Work(spectrum, splitting, variables, order, kept if style == "normal" else None)
    solve = work.by_lie if method == "lie" else work.by_carleman
    member = "the one with no component along that mode"
    try:
        embedding, flow = solve(progress, saved)
    except OuterResonance as resonance:
        exhaustive = not spectrum.is_forced or sum(resonance.monomial) <= 2
        if sum(resonance.monomial) <= 2 or not work.solver.sylvester.first_resonance(
            sum(resonance.monomial) - 1
        ):
            raise _refusal(resonance, spectrum, masters, splitting, exhaustive) from None
        free = work.free = FreeCoefficients(spectrum.field)
        solve(None, None)
        free.values = free.solve()
        if free.values is None:
            raise _refusal(
                resonance, spectrum, masters, splitting, exhaustive and free.is_exhaustive
            ) from None
        embedding, flow = solve(progress, None)
        member = "chosen so that no later resonance is excited"
    if family := work.family(search=not is_centre and bool(numbers or model.unfolded or work.free)):
        words, _ = spectrum.resonance_in_words(family, masters, splitting)
        logging.getLogger("dulac").warning(
            f"there is an outer resonance {words}; the manifold is one of a family, {member}"
        )

    embedding = list(Shift(spectrum.point).pull_back(embedding))
    slaves = [root for k, root in enumerate(spectrum.modes) if k not in masters]
    result = Manifold(
        model,
        {k: v for k, v in {"order": order, **options, "keep": kept, "polar": polar}.items() if v},
        order=order,
        variables=variables,
        eigenvalues=eigenvalues,
        modes=spectrum.records(masters),
        coordinates=_coordinates(spectrum, splitting) if style == "graph" else None,
        embedding=formulas(embedding, sines=style == "graph"),
        reduced=formulas(flow, sines=style == "graph"),
        polar=polar_form(flow, diagonal, taken_names(model)) if polar else None,
        verdict=verdict(flow[0], slaves) if len(masters) == 1 and not diagonal[0] else None,
        **spectrum.conditions(embedding, flow, centre=masters if is_centre else None),
    )
    if plot is not None:
        result.plot(plot)
    return result


def _style(style: str | None, *, needs_normal: bool) -> str:
    if style is None:
        return "normal" if needs_normal else "graph"
    if one_of("style", style, ("graph", "normal")) == "graph" and needs_normal:
        raise InputError("--polar and --keep work in the normal style; leave out --style graph")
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


class _Work:
    """One manifold, by either method. Without `keep` it is a graph."""

    def __init__(
        self,
        spectrum: Spectrum,
        splitting: Splitting,
        variables: Sequence[str],
        order: int,
        keep: Sequence[Sequence[int]] | None,
    ) -> None:
        self.model, self.field, self.splitting = spectrum.model, spectrum.field, splitting
        self.variables, self.order, self.keep = variables, order, keep
        self.solver: GraphSolver
        self.free: FreeCoefficients | None = None

    def by_carleman(self, progress: Progress | None, saved: Checkpoint | None) -> MapAndFlow:
        system, _ = localise(self.model, self.variables, self.order, self.field)
        if self.keep is None:
            self.solver = GraphSolver(system, self.splitting)
        else:
            self.solver = NormalSolver(system, self.splitting, self.keep)
        if self.free:
            self.solver.choose_with(self.free)
        return solve_invariance(system, self.solver.first, self.solver, progress, saved)

    def by_lie(self, progress: Progress | None, saved: Checkpoint | None) -> MapAndFlow:
        from dulac.algorithms.manifolds.triangle import by_triangle, normalise_graph

        everything = fresh_names("v", len(self.model.unknowns), taken_names(self.model))
        system, _ = localise(self.model, everything, self.order, self.field)
        self.solver = GraphSolver(system, self.splitting)
        if self.free:
            self.solver.choose_with(self.free)
        ring = ring_of(self.field, self.model, self.variables, self.order)
        graph = by_triangle(system, self.solver, ring, progress, saved)
        if self.keep is None:
            return graph
        return normalise_graph(graph, self.splitting, self.keep, saved and saved.section("flow"))

    def family(self, *, search: bool) -> OuterResonance | None:
        """Return a resonance that left a choice. With `search`, also one that nothing excites."""
        sylvester = self.solver.sylvester
        return (sylvester.first_resonance(self.order) if search else None) or sylvester.family


def _refusal(
    resonance: OuterResonance,
    spectrum: Spectrum,
    masters: Sequence[int],
    splitting: Splitting,
    sure: bool,
) -> InputError:
    words, numbers = spectrum.resonance_in_words(resonance, masters, splitting)
    wider = ",".join(map(str, sorted({*numbers, *(k + 1 for k in masters)})))
    degree = sum(resonance.monomial)
    lower = f"stop at --order {degree - 1}, or " if degree > 1 else ""
    outcome = (
        "the manifold has no power series of that order"
        if sure
        else "no power series of that order was found"
    )
    return InputError(
        f"there is an outer resonance {words}, so {outcome}; "
        f"{lower}make that mode a master with --modes {wider}"
    )
