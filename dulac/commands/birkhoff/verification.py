"""The checks of a `BirkhoffForm`, by substitution in plain series arithmetic."""

from collections.abc import Sequence
from itertools import combinations
from random import Random

from dulac.algorithms.hamiltonian.brackets import bracket
from dulac.algorithms.hamiltonian.pairs import Divisors, PairChange, rates_of, shortest_resonance
from dulac.cas_backend.balls import ball, is_nonzero, precision
from dulac.cas_backend.errors import VerificationError
from dulac.cas_backend.numbers.bridge import to_scalar
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.poisson.expansion import expand_series
from dulac.cas_backend.poisson.series import Series, SeriesRing
from dulac.commands.birkhoff.actions import ActionsAndAngles, Pair, action_of
from dulac.commands.birkhoff.hamiltonian import Hamiltonian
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
from dulac.results import Formula, Result


def verify(result: Result, whole: Result, pairs: Sequence[Pair]) -> None:
    """Check every key. The transformation and its steps are those of `whole`."""
    stored, model, center = result.stored, result.model, "center" in result.options
    has = {key: key in stored for key in ("inverse", "polar", "transformation")}
    require_problem(
        result, order=result.stored["order"], no_transformation=not has.pop("transformation"), **has
    )
    require(("actions" in stored) == ("in_actions" in stored), "actions", "need in_actions")
    hamiltonian = Hamiltonian(model)
    modes = hamiltonian.modes()  # which also tells the field which radicals are real
    kinds = [*stored.get("kinds", ["elliptic"] * len(modes))]
    require(kinds == ["elliptic" if m.is_elliptic else "hyperbolic" for m in modes], "kinds")
    frequencies = [
        to_scalar(hamiltonian.field, value.expression) for value in stored["frequencies"]
    ]
    for mode, value in zip(modes, frequencies, strict=True):
        if not mode.is_elliptic:
            require(value == mode.frequency, "frequencies")

    ring = SeriesRing(
        hamiltonian.field,
        result.stored["variables"],
        order=result.stored["order"],
        time=result.time,
    )
    claimed = read_back(ring, [*whole.stored["transformation"], stored["normal_form"]])
    *mapping, form = (series.truncated(result.stored["order"]) for series in claimed)
    starts = (x.truncated(0) - v for x, v in zip(mapping, hamiltonian.point, strict=True))
    require_zero(starts, result.unknowns, "starting at the equilibrium")
    _require_canonical(result, pairs, mapping)
    require_zero([hamiltonian.of(mapping) - form], ["H"], "the normal form")
    shown = [w for w, m in zip(frequencies, modes, strict=True) if m.is_elliptic or not center]
    _require_normal(result, pairs, form, shown)
    if center:
        flow = [bracket(y, form, [(q, p) for q, p, _ in pairs]) for y in ring.generators()]
        residuals = (
            r.truncated(result.stored["order"] - 1)
            for r in invariance_residual(model, mapping, flow)
        )
        require_zero(residuals, result.unknowns, "the invariance of the manifold")
    if "inverse" in stored:
        require_inverse(result.unknowns, mapping, stored["inverse"])
    if "polar" in stored:
        _require_polar(result, pairs, stored["polar"])
    require_steps(whole)
    series = [*stored.get("transformation", ()), stored["normal_form"], *stored.get("inverse", ())]
    require_divisors(result, series)


def _require_canonical(result: Result, pairs: Sequence[Pair], mapping: Sequence[Series]) -> None:
    """Check Lagrange's brackets: Σ dq∧dp is Σ dQ∧dP. Unfolded parameters must stay."""
    ring, size, names = mapping[0].ring, len(result.model.states), result.stored["variables"]
    count = 2 * len(pairs)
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
    result: Result, pairs: Sequence[Pair], form: Series, frequencies: Sequence[Scalar]
) -> None:
    """Check the quadratic part, that the rest commutes with it, and the form in the actions."""
    ring = form.ring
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
        require(not {"resonance", "actions"} & {*result.stored}, "options", "do not fit the keys")
        return
    elliptic = [j for j, pair in enumerate(pairs) if pair[2]]
    rates = rates_of(frequencies, elliptic)
    divisors = Divisors(rates, result.options.get("keep", ()))
    drift = bracket(quadratic, form, [(q, p) for q, p, _ in pairs])
    rotating = PairChange(ring.algebra, elliptic).series(drift, to_real=False)
    if not all(divisors.is_kept(exponents) for exponents, _, _ in rotating.terms()):
        raise VerificationError("the normal form does not commute with its quadratic part")
    if [*result.stored.get("resonance", ())] != (
        shortest_resonance(rates, result.stored["order"]) or []
    ):
        raise VerificationError("the resonance is not that of the frequencies")
    if "in_actions" in result.stored:
        bindings = dict(zip(result.stored["actions"], actions, strict=True))
        (through_actions,) = expand_series(ring, [result.stored["in_actions"].expression], bindings)
        require_zero([through_actions - form], ["H"], "the form in the actions")


def _require_polar(result: Result, pairs: Sequence[Pair], polar: ActionsAndAngles) -> None:
    """Compare the two forms at a random point, in balls."""
    draw, angles = Random(0), iter(polar.angles)
    for sample in Witness(result.model).samples(1):
        with precision():
            at = {name: ball(draw.uniform(0.5, 1.5)) for name in result.stored["variables"]} | dict(
                sample
            )
            for action, (q, p, is_elliptic) in zip(polar.actions, pairs, strict=True):
                at[action] = value_at(action_of(q, p, is_elliptic), at)
                if is_elliptic:
                    at[next(angles)] = value_at(Formula("-atan(P/Q)"), {"Q": at[q], "P": at[p]})
            forms = (polar.stored["normal_form"], result.stored["normal_form"])
            first, second = (value_at(form, at) for form in forms)
            require(not is_nonzero(first - second), "polar", "is not the normal form")
