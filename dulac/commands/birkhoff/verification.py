"""The checks of a `BirkhoffForm`, by substitution in plain series arithmetic."""

from collections.abc import Sequence
from itertools import combinations
from random import Random

from dulac.algorithms.hamiltonian.brackets import bracket
from dulac.algorithms.hamiltonian.pairs import Divisors, PairChange, rates_of, shortest_resonance
from dulac.algorithms.local.run import PLAIN
from dulac.cas_backend.balls import ball, is_nonzero, precision
from dulac.cas_backend.errors import VerificationError
from dulac.cas_backend.numbers.bridge import to_scalar
from dulac.cas_backend.numbers.field import Scalar
from dulac.cas_backend.poisson.expansion import expand_series
from dulac.cas_backend.poisson.series import PoissonRing, PoissonSeries
from dulac.commands.birkhoff.function import normalise
from dulac.commands.birkhoff.hamiltonian import Hamiltonian
from dulac.commands.birkhoff.result import ActionsAndAngles, BirkhoffForm, action_of
from dulac.commands.shared.local import field_of
from dulac.commands.shared.substitution import (
    invariance_residual,
    read_back,
    require_inverse,
    require_zero,
)
from dulac.commands.shared.verification import (
    require,
    require_divisors,
    require_problem,
    require_steps,
    value_at,
)
from dulac.reading.witness import Witness
from dulac.results import Formula


def verify(result: BirkhoffForm) -> None:
    """Check every key. Where the transformation was left out, it is computed for this."""
    stored, model, center = result.stored, result.model, "center" in result.options
    has = {key: key in stored for key in ("inverse", "polar", "transformation")}
    require_problem(
        result, order=result.order, no_transformation=not has.pop("transformation"), **has
    )
    require(("actions" in stored) == ("in_actions" in stored), "actions", "need in_actions")
    whole = result
    if "transformation" not in stored:
        keep = result.options.get("keep", ())
        whole = normalise(
            model,
            result.order,
            keep,
            PLAIN,
            field_of(model),
            center=center,
            polar=False,
            wanted="transformation",
        )
    hamiltonian = Hamiltonian(model)
    modes = hamiltonian.modes()  # which also tells the field which radicals are real
    kinds = result.kinds or ["elliptic"] * len(modes)
    require(kinds == ["elliptic" if m.is_elliptic else "hyperbolic" for m in modes], "kinds")
    frequencies = [to_scalar(hamiltonian.field, value) for value in result.frequencies]
    for mode, value in zip(modes, frequencies, strict=True):
        if not mode.is_elliptic:
            require(value == mode.frequency, "frequencies")

    ring = PoissonRing(hamiltonian.field, result.variables, order=result.order, time=result.time)
    claimed = read_back(ring, [*whole.stored["transformation"], stored["normal_form"]])
    *mapping, form = (series.truncated(result.order) for series in claimed)
    starts = (x.truncated(0) - v for x, v in zip(mapping, hamiltonian.point, strict=True))
    require_zero(starts, result.unknowns, "starting at the equilibrium")
    _require_canonical(result, mapping)
    require_zero([hamiltonian.of(mapping) - form], ["H"], "the normal form")
    shown = [w for w, m in zip(frequencies, modes, strict=True) if m.is_elliptic or not center]
    _require_normal(result, form, shown)
    if center:
        pairs = [(q, p) for q, p, _ in result._pairs()]
        flow = [bracket(y, form, pairs) for y in ring.generators()]
        residuals = (
            r.truncated(result.order - 1) for r in invariance_residual(model, mapping, flow)
        )
        require_zero(residuals, result.unknowns, "the invariance of the manifold")
    if "inverse" in stored:
        require_inverse(result.unknowns, mapping, stored["inverse"])
    if result.polar:
        _require_polar(result, result.polar)
    require_steps(whole)
    series = [*stored.get("transformation", ()), stored["normal_form"], *stored.get("inverse", ())]
    require_divisors(result, series)


def _require_canonical(result: BirkhoffForm, mapping: Sequence[PoissonSeries]) -> None:
    """Check Lagrange's brackets: Σ dq∧dp is Σ dQ∧dP. Unfolded parameters must stay."""
    ring, size, names = mapping[0].ring, len(result.model.states), result.variables
    count = 2 * len(result._pairs())
    slopes = [[x.derivative(name) for x in mapping[:size]] for name in names[:count]]
    for (a, u), (b, v) in combinations(enumerate(slopes), 2):
        area = ring.dot(zip(u[::2], v[1::2], strict=True)) - ring.dot(
            zip(u[1::2], v[::2], strict=True)
        )
        require_zero(
            [area - int(a % 2 == 0 and b == a + 1)], [f"{names[a]}, {names[b]}"], "the bracket"
        )
    moved = (x - y for x, y in zip(mapping[size:], ring.generators()[count:], strict=True))
    require_zero(moved, names[count:], "the transformation")


def _require_normal(
    result: BirkhoffForm, form: PoissonSeries, frequencies: Sequence[Scalar]
) -> None:
    """Check the quadratic part, that the rest commutes with it, and the form in the actions."""
    ring, pairs = form.ring, result._pairs()
    named = dict(zip(ring.variables, ring.generators(), strict=True))
    actions = [
        (named[q] ** 2 + named[p] ** 2) / 2 if is_elliptic else named[q] * named[p]
        for q, p, is_elliptic in pairs
    ]
    quadratic = ring.sum(j * w for j, w in zip(actions, frequencies, strict=True))
    rest = (form - quadratic).truncated(2)
    for name in ring.variables[: 2 * len(pairs)]:
        require_zero([rest.derivative(name)], ["H"], "the quadratic part")
    if "center" in result.options:
        require(not result.resonance and not result.actions, "options", "do not fit the keys")
        return
    elliptic = [j for j, pair in enumerate(pairs) if pair[2]]
    rates = rates_of(frequencies, elliptic)
    divisors = Divisors(rates, result.options.get("keep", ()))
    drift = bracket(quadratic, form, [(q, p) for q, p, _ in pairs])
    rotating = PairChange(ring.algebra, elliptic).series(drift, to_real=False)
    if not all(divisors.is_kept(exponents) for exponents, _, _ in rotating.terms()):
        raise VerificationError("the normal form does not commute with its quadratic part")
    if result.resonance != shortest_resonance(rates, result.order):
        raise VerificationError("the resonance is not that of the frequencies")
    if result.in_actions is not None:
        bindings = dict(zip(result.actions or (), actions, strict=True))
        (through_actions,) = expand_series(ring, [result.in_actions], bindings)
        require_zero([through_actions - form], ["H"], "the form in the actions")


def _require_polar(result: BirkhoffForm, polar: ActionsAndAngles) -> None:
    """Compare the two forms at a random point, in balls."""
    draw, angles = Random(0), iter(polar.angles)
    for sample in Witness(result.model).samples(1):
        with precision():
            at = {name: ball(draw.uniform(0.5, 1.5)) for name in result.variables} | dict(sample)
            for action, (q, p, is_elliptic) in zip(polar.actions, result._pairs(), strict=True):
                at[action] = value_at(action_of(q, p, is_elliptic), at)
                if is_elliptic:
                    at[next(angles)] = value_at(Formula("-atan(P/Q)"), {"Q": at[q], "P": at[p]})
            forms = (polar.stored["normal_form"], result.stored["normal_form"])
            first, second = (value_at(form, at) for form in forms)
            require(not is_nonzero(first - second), "polar", "is not the normal form")
