"""The function behind ``dulac birkhoff``."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Unpack

from dulac.algorithms.hamiltonian.birkhoff import Birkhoff, Wanted, linear_basis
from dulac.algorithms.hamiltonian.pairs import shortest_resonance
from dulac.algorithms.local.run import Progress, Run
from dulac.arguments import (
    Digits,
    Equations,
    Names,
    ReadingOptions,
    Values,
    keep_vectors,
    reads_equations,
    whole_number,
)
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.bridge import to_scalar
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.poisson.series import SeriesRing
from dulac.cas_backend.spelling import fresh_names
from dulac.commands.birkhoff.actions import polar_keys
from dulac.commands.birkhoff.hamiltonian import Hamiltonian
from dulac.commands.birkhoff.result import BirkhoffForm
from dulac.commands.shared.checkpoints import Folder, open_checkpoint
from dulac.commands.shared.decimals import answer
from dulac.commands.shared.local import distances, formulas, taken_names
from dulac.commands.shared.reducing import run_in
from dulac.reading import Model, read_model
from dulac.results.conditions import conditions

_LAST_ORDER_IN_RADICALS = 10
_REACH_PAST_IT = 8
"""Nested radicals are on trial there: at L4 they take 2 s at order 10, and 40 s at order 16."""
_HASTE = 20
"""Without a transformation, exact numbers get this much less work before decimals take over."""


@reads_equations
def birkhoff(
    system: Equations,
    order: int,
    *,
    pairs: Names = None,
    at: Values = None,
    near: Values = None,
    digits: Digits = None,
    unfold: Names = None,
    center: bool = False,
    polar: bool = False,
    inverse: bool = False,
    no_transformation: bool = False,
    keep: Iterable[Iterable[int]] | Iterable[int] | str | None = None,
    checkpoint: Folder = None,
    progress: Progress | None = None,
    **reading: Unpack[ReadingOptions],
) -> BirkhoffForm:
    """Return the Birkhoff normal form at centres and saddles, through degree `order` in q, p.

    `system` has the lines ``H = ...`` and ``pairs q p``; or it is the Hamiltonian alone, and
    `pairs` lists each (q, p). The other keywords are the options of ``dulac birkhoff``.

    >>> birkhoff("H = p^2/2 + 1 - cos(q); pairs q p", order=4).in_actions
    J1 + (-1/16)*J1**2
    """
    order, kept = whole_number("order", order, least=2), keep_vectors(keep)
    if inverse and no_transformation:
        raise InputError("`inverse=` undoes the transformation; leave out `no_transformation=`")
    if center and kept:
        raise InputError("`center=` keeps every term of the centre's pairs; leave out `keep=`")
    model = read_model(
        system, hamiltonian=True, pairs=pairs, **reading, at=at, near=near, unfold=unfold
    )
    run = Run(progress, open_checkpoint(checkpoint, "birkhoff", model))
    wanted: Wanted = "inverse" if inverse else "form" if no_transformation else "transformation"
    compute = partial(normalise, model, order, kept, run, center=center, polar=polar, wanted=wanted)
    return answer(model, digits, order, compute)


def normalise(
    model: Model,
    order: int,
    keep: Sequence[Sequence[int]],
    run: Run,
    field: Field,
    *,
    center: bool,
    polar: bool,
    wanted: Wanted,
) -> BirkhoffForm:
    """Do the work of `birkhoff`."""
    if field.reach and order > _LAST_ORDER_IN_RADICALS:
        field.reach = min(field.reach, _REACH_PAST_IT)
        if wanted == "form":  # which is asked for to be quick
            field.allowance //= _HASTE
    hamiltonian = Hamiltonian(model, field)
    point, modes = hamiltonian.point, hamiltonian.modes()
    for assumed in model.nonzero:
        to_scalar(field, 1 / assumed)  # which records it
    if center and not any(mode.is_elliptic for mode in modes):
        raise InputError("there is no centre manifold: every pair is a saddle; leave out `center=`")

    taken, names = taken_names(model), []
    for stem in ("Q", "P", "J", "theta"):
        names.append(fresh_names(stem, len(modes), taken))
        taken.update(names[-1])
    positions, momenta, actions, angles = names
    variables = [name for pair in zip(positions, momenta, strict=True) for name in pair]
    ring = SeriesRing(field, [*variables, *model.unfolded], order=order, time=model.time)
    basis = linear_basis(modes, hamiltonian.hessian)
    found = Birkhoff(
        ring,
        hamiltonian.of,
        point,
        modes,
        basis,
        keep,
        run_in(field, run),
        center=center,
        wanted=wanted,
    )

    resonance = None if center else shortest_resonance(found.rates, order)
    in_actions = None if resonance or center else found.in_actions(actions)
    form = found.normal_form()
    transformation = found.transformation() if wanted != "form" else []
    inverted = found.inverse(model.unknowns) if wanted == "inverse" else []
    options = {"order": order, "keep": keep, "center": center, "polar": polar}
    options |= {"inverse": wanted == "inverse", "no_transformation": wanted == "form"}
    return BirkhoffForm(
        model,
        {name: value for name, value in options.items() if value},
        order=order,
        frequencies=[str(value) for value in found.frequencies],
        kinds=["elliptic" if mode.is_elliptic else "hyperbolic" for mode in modes],
        resonance=resonance,
        variables=found.ring.variables,
        normal_form=formulas([form])[0],
        actions=None if in_actions is None else actions,
        in_actions=None if in_actions is None else formulas([in_actions])[0],
        polar=polar_keys(found, actions, angles, center=center) if polar else None,
        transformation=formulas(transformation) or None,
        inverse=formulas(inverted, distances(model.unknowns, point)) or None,
        graph=found.graph().node_link_data() if transformation else None,
        **conditions(field, [form], transformation, inverted),
    )
