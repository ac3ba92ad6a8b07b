"""The function behind ``dulac lyapunov``."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import count as count_from
from typing import Unpack

from dulac.algorithms.analyses.hopf import HopfForm
from dulac.algorithms.local.run import Progress, Run
from dulac.algorithms.manifolds.modes import modes_of_kind
from dulac.algorithms.manifolds.splitting import Splitting
from dulac.algorithms.reduction.problem import Problem
from dulac.arguments import (
    Digits,
    Equations,
    Names,
    ReadingOptions,
    Values,
    one_of,
    prime_modulus,
    reads_equations,
    whole_number,
)
from dulac.cas_backend.domains.modular import modulo
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.decimals import Decimals
from dulac.cas_backend.numbers.domain import Domain
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.signs import conjugate, imaginary_part, sign
from dulac.cas_backend.poisson.series import Series
from dulac.cas_backend.symbolic import names_in
from dulac.commands.lyapunov.integral import METHOD, Planar, require_autonomous
from dulac.commands.lyapunov.keys import hopf_keys
from dulac.commands.lyapunov.result import Lyapunov, require_values
from dulac.commands.manifold.spectrum import Spectrum
from dulac.commands.manifold.verdict import slave_stability
from dulac.commands.shared.checkpoints import Folder, open_checkpoint
from dulac.commands.shared.decimals import answer
from dulac.commands.shared.local import formulas, localise, point_in_words, taken_names
from dulac.commands.shared.reducing import reduce_model
from dulac.plotting import require_picture
from dulac.reading import Model, read_model


@reads_equations
def lyapunov(
    system: Equations,
    count: int,
    *,
    method: str = "carleman",
    parameter_degree: int | None = None,
    at: Values = None,
    near: Values = None,
    digits: Digits = None,
    unfold: Names = None,
    modulus: int | None = None,
    checkpoint: Folder = None,
    plot: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
    **reading: Unpack[ReadingOptions],
) -> Lyapunov:
    """Return the first `count` Lyapunov coefficients of a Hopf point; with `unfold`, its cycle.

    The keywords are the options of ``dulac lyapunov``.

    >>> hopf = lyapunov("x'' + (x^2 - mu)*x' + x = 0", count=1, unfold="mu")
    >>> hopf.coefficients, hopf.criticality, hopf.cycle.amplitudes[0]
    ([-1/8], 'supercritical', 2*sqrt(mu))
    """
    count, modulus = whole_number("count", count), prime_modulus(modulus)
    model = read_model(system, **reading, at=at, near=near, unfold=unfold)
    if one_of("method", method, ("carleman", "integral")) == "integral":
        for name, given in (("unfold", unfold), ("checkpoint", checkpoint), ("plot", plot)):
            if given:
                raise InputError(f"`{name}=` needs the default method, not {METHOD}")
        return _by_integral(model, count, modulus, parameter_degree, digits, Run(progress))
    if parameter_degree is not None:
        raise InputError(f"`parameter_degree=` needs {METHOD}")
    if len(model.unfolded) > 1:
        raise InputError(
            f"lyapunov unfolds one parameter, not {len(model.unfolded)}; "
            "dulac manifold with `polar=` takes any number"
        )
    if plot is not None:
        require_values(modulus)
        require_picture(plot, model.parameters)
    if model.located:  # the search for the point comes before any other look at the system
        require_autonomous(model, any(model.time in names_in(f) for f in model.right_sides))
    saved = open_checkpoint(checkpoint, "lyapunov", model)

    def compute(field: Field) -> Lyapunov:
        spectrum = Spectrum(model, field)
        masters = _critical_pair(spectrum)
        splitting = _upper_first(spectrum.split(masters, triangular=True))
        variables = _names(model)
        local, point = localise(model, [*variables, *model.unfolded], 2 * count + 1, spectrum.field)
        problem = Problem(local, point, splitting.unfolded, splitting, domain_over=modulo(modulus))
        found, domain = reduce_model(model, problem, Run(progress, saved)), problem.domain
        flow, transformation = found.lifted(found.flow), found.lifted(found.transformation())
        _require_real(flow, domain)
        if isinstance(field, Decimals):
            for (_, power, *rest), _, value in found.flow[0].terms():
                growth = field(value).ball.real
                if power and not any(rest) and growth.contains(0) and not growth.is_zero():
                    field.take_as_zero(growth, f"the Lyapunov coefficient {power}")
        keys = hopf_keys(HopfForm(flow[0]), transformation, modulus)
        return Lyapunov(
            model,
            {"count": count, "modulus": modulus},
            across=slave_stability([r for k, r in enumerate(spectrum.modes) if k not in masters]),
            variables=variables,
            normal_form=formulas(flow),
            transformation=formulas(transformation),
            eigenvector=[str(domain.lift(entry)) for entry in splitting.columns[0]],
            graph=found.graph.node_link_data(),
            modulus=modulus,
            **keys,
            **spectrum.conditions(transformation, flow, centre=masters, modulus=modulus),
        )

    exact_only = "`modulus=`" if modulus else None
    try:
        result = answer(model, digits, 2 * count + 1, compute, exact_only=exact_only, locates=True)
    except InputError as error:
        raise _with_parameter(error, model) from None
    if plot is not None:
        result.plot(plot)
    return result


def _with_parameter(error: InputError, model: Model) -> InputError:
    """A rounded Hopf point has a rounded parameter too, so a guess that is offered must name it."""
    values = {name: model.kept_values.get(name, 0) for name in model.unfolded}
    values = values or model.options.get("values", {})
    if model.located or len(values) != 1 or "`near='" not in str(error):
        return error
    ((name, value),) = values.items()
    return InputError(
        re.sub(r"`near='[^']*", lambda found: f"{found[0]},{name}={value}", str(error))
    )


def _by_integral(
    model: Model, count: int, modulus: int | None, cut: int | None, digits: Digits, run: Run
) -> Lyapunov:
    cut = None if cut is None else whole_number("parameter_degree", cut, 0)
    options = {"count": count, "modulus": modulus, "method": "integral", "parameter_degree": cut}

    def compute(field: Field) -> Lyapunov:
        keys = Planar(model, field, count, modulus, cut).keys(run)
        return Lyapunov(model, options, modulus=modulus, **keys)

    return answer(model, digits, 2 * count + 1, compute, exact_only=METHOD)


def _critical_pair(spectrum: Spectrum) -> list[int]:
    """Return the places of ±iω, which must be simple, and alone on the imaginary axis."""
    require_autonomous(spectrum.model, spectrum.is_forced)
    masters = modes_of_kind(spectrum.modes, "center")
    roots = {spectrum.modes[k] for k in masters}
    if len(masters) == len(roots) == 2 and not sum(root.value for root in roots):
        return masters
    way_out = "`dulac manifold` gives the flow on the centre manifold, whatever its dimension"
    if not masters:
        way_out = (
            "go to the Hopf point with `values=` and `at=`, or give `near=` a guess at it that "
            "names a parameter too"
        )
    raise InputError(
        f"{point_in_words(spectrum.model)} is no Hopf point: that needs one simple pair of "
        "imaginary eigenvalues, and no other on the imaginary axis, but the eigenvalues are "
        f"{spectrum.in_words()}; {way_out}"
    )


def _upper_first(splitting: Splitting) -> Splitting:
    """Make z the coordinate that turns counterclockwise."""
    if sign(imaginary_part(splitting.master_matrix()[0][0]), "to make the frequency positive") > 0:
        return splitting
    columns, dual = ([m[1], m[0], *m[2:]] for m in (splitting.columns, splitting.dual))
    return replace(splitting, columns=columns, dual=dual)


def _names(model: Model) -> list[str]:
    stems = (f"{stem}{k or ''}" for k in count_from() for stem in "zw")
    pairs = ([stem, f"{stem}bar"] for stem in stems)
    return next(pair for pair in pairs if taken_names(model).isdisjoint(pair))


def _require_real(flow: Sequence[Series], domain: Domain) -> None:
    conjugated = {(m[1], m[0], *m[2:]): domain(conjugate(value)) for m, _, value in flow[0].terms()}
    second = {monomial: domain(value) for monomial, _, value in flow[1].terms()}
    if conjugated.keys() != second.keys() or any(conjugated[m] - second[m] for m in second):
        raise InputError(
            "lyapunov takes a real system, but here the two critical modes do not obey conjugate "
            "equations; dulac manifold with `style='normal'` gives both"
        )
