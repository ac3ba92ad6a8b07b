"""What users ask of a manifold in their own terms: a frequency, unknowns, an amplitude."""

import cmath
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from math import isclose
from typing import Any

from dulac.algorithms.analyses.backbone import backbone, first_in_mode
from dulac.algorithms.manifolds.isochrons import projection
from dulac.algorithms.manifolds.splitting import Splitting
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers import matrix as matrices
from dulac.cas_backend.poisson.series import Series
from dulac.cas_backend.spelling import fresh_name
from dulac.commands.manifold.spectrum import Spectrum
from dulac.commands.shared.local import formulas, localise, taken_names
from dulac.reading import Model
from dulac.reading.options import OptionReader
from dulac.reading.spans import listing, suggestion

_TIE = 1e-12
"""Distances that agree so far are not told apart by eigenvalues in machine floats."""


def pair_near(spectrum: Spectrum, frequency: Any) -> list[int]:
    """Return the numbers of the conjugate pair whose frequency is nearest."""
    try:
        wanted = abs(float(Fraction(frequency if isinstance(frequency, str) else float(frequency))))
    except (TypeError, ValueError, ArithmeticError):
        raise InputError(
            f"`frequency=` takes a number, such as 0.28, not {frequency!r:.30}"
        ) from None
    values = [root.approximate() for root in spectrum.modes]
    if spectrum.model.is_map:  # the frequency is the angle of a multiplier
        values = [z and (cmath.log(z) if z.imag else z) for z in values]
    known = {k: z for k, z in enumerate(values) if z is not None}
    gaps = {
        k: abs(abs(z.imag) - wanted)
        for k, z in known.items()
        if abs(z.imag) > _TIE * abs(z)
        and any(abs(w - z.conjugate()) <= _TIE * abs(z) for w in known.values())
    }
    least = min(gaps.values(), default=0)
    nearest = [k + 1 for k, gap in gaps.items() if isclose(gap, least, abs_tol=_TIE * wanted)]
    if len(known) < len(values):
        cause = "the eigenvalues hold parameters; give them `values=`, or"
    elif len(nearest) != 2:
        cause = "several pairs are equally near;" if nearest else "no pair of modes oscillates;"
    else:
        return nearest
    raise InputError(
        f"`frequency=` cannot choose: {cause} choose with `modes=` among {spectrum.in_words()}"
    )


def places_of(model: Model, over: Any) -> list[int]:
    """Read `over`. Unfolded parameters are variables anyway."""
    states, places = [*model.states.values()], []
    if isinstance(over, str):
        over = over.split(",")
    if isinstance(over, list | tuple):  # x' stands for x_t
        over = [model.states.get(x.strip(), x) if isinstance(x, str) else x for x in over]
    for name, span in OptionReader().names(over, "`over=`").items():
        if name in states:
            places.append(states.index(name))
        elif name not in model.unfolded:
            raise span.error(
                f"{name} is not among the unknowns ({listing(states)}){suggestion(name, states)}"
            )
    return list(dict.fromkeys(places))


def graph_over(spectrum: Spectrum, splitting: Splitting, places: Sequence[int]) -> Splitting:
    """Return the same subspace, with some of the unknowns as its coordinates."""
    field, names = splitting.field, spectrum.model.unknowns
    own = len(splitting.pivots) - splitting.unfolded
    example = f"such as `over='{','.join(names[k] for k in splitting.pivots[:own])}'`"
    if len(places) != own:
        raise InputError(
            f"`over=` needs one unknown for each of the {own} master modes, not {len(places)}"
            + f", {example}" * bool(own)
        )
    pivots, units = [*places, *splitting.pivots[own:]], matrices.identity(field, len(names))
    square = [[column[k] for k in pivots] for column in splitting.columns]
    if len(matrices.row_reduce(square)[1]) < len(square):
        raise InputError(
            f"the manifold is no graph over {listing([names[k] for k in places])}: some direction "
            f"along it leaves them at rest; choose others, {example}"
        )
    columns = matrices.multiply(matrices.inverse(square), splitting.columns)
    for column, pivot in zip(columns, pivots, strict=True):
        for k in pivots:  # exactly, also in balls
            column[k] = units[pivot][k]
    tilt = {k: [column[k] for column in columns] for k in range(len(names)) if k not in pivots}
    dual = [units[k] for k in pivots]
    return replace(splitting, columns=columns, dual=dual, pivots=pivots, tilt=tilt)


def along_isochrons(
    spectrum: Spectrum,
    masters: Sequence[int],
    splitting: Splitting,
    embedding: Sequence[Series],
    flow: Sequence[Series],
) -> list[Series]:
    """Return the variables as series in the distances from the equilibrium."""
    model, field, modes = spectrum.model, spectrum.field, spectrum.modes
    system, _ = localise(model, model.unknowns, embedding[0].order or 1, field)
    units = matrices.identity(field, len(model.unknowns))
    across = [units[k] for k in splitting.tilt]
    slaves = [k for k in range(len(modes)) if k not in masters]
    if (
        slaves
        and not field.is_exact
        and not {modes[k] for k in masters} & {modes[k] for k in slaves}
    ):
        across = spectrum.split(slaves, triangular=True).columns[: len(slaves)]
    return projection(system, embedding, flow, across, splitting.unfolded)


def backbone_keys(
    model: Model, embedding: Sequence[Series], flow: Sequence[Series]
) -> dict[str, object]:
    """Return the keys that `Polar` has for a single pair of a real system without forcing."""
    place = first_in_mode(embedding) if len(flow) == 2 + len(model.unfolded) else None
    if place is None:
        return {}
    amplitude = fresh_name("A", {*taken_names(model), *flow[0].ring.variables})
    found = backbone(embedding[place], flow, amplitude)
    if found is None:
        return {}
    measured = model.unknowns[place]
    return {"amplitude": amplitude, "amplitude_of": measured, "backbone": formulas([found])[0]}
