"""Judging a claimed solution of a recurrence, which need hold only where the index is whole."""

from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction

from dulac.algorithms.checking.series_solution import ClaimedSolution
from dulac.algorithms.linear.recurrence import vanishes_on_integers
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.printing import nonzero_texts
from dulac.cas_backend.principal import shown, substitute
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.commands.check.identities import Identities, is_finite
from dulac.commands.check.initial_values import judge_initial_values
from dulac.reading import Model

_STEPS = 12
"""The first indices, at which a residual is sought. Terms such as 2^(2^n) allow no more."""


def judge_sequence(identities: Identities, lines: Mapping[str, Expr]) -> dict[str, object]:
    """Return the keys of the verdict."""
    model, index = identities.model, se.Symbol(identities.model.time)
    states = _all_states(model, lines)
    values = dict(zip(map(se.Symbol, model.unknowns), states, strict=True))
    residuals = [
        substitute(state, {index: index + 1}) - substitute(right, values)
        for state, right in zip(states, model.right_sides, strict=True)
    ]
    if not all(is_finite(x) for x in residuals):
        raise InputError("the equations have no value along the claim: it makes a denominator 0")
    keys: dict[str, object] = {"statement": "this is a solution", "differences": [], "nonzero": []}
    for at in (model.initial_time + k for k in range(_STEPS)):
        for name, residual in zip(model.unknowns, residuals, strict=True):
            value = substitute(residual, {index: at})
            if is_finite(value) and identities.is_refuted(value):
                difference = {"component": name, "degree": 0, "monomial": 1, "expected": None}
                difference |= {"claimed": values[se.Symbol(name)]}
                return keys | {
                    "holds": False,
                    "cause": f"Substitution leaves a residual, first at {index} = {shown(at)}.",
                    "residual": [*map(identities.tidy, residuals)],
                    "differences": [difference | {"residual": identities.tidy(residual)}],
                }
    keys |= _proof(identities, _without_transients(model, residuals)) | {"holds": True}
    places = dict(enumerate(states))
    claim = ClaimedSolution(
        model.time, model.unknowns, model.right_sides, places, {}, {}, model.nonzero
    )
    return judge_initial_values(identities, claim, keys, dict.fromkeys(places, Fraction(0)))


def _all_states(model: Model, lines: Mapping[str, Expr]) -> list[Expr]:
    """Where x[n+1] = y[n], a line for either gives the other."""
    found, index = dict(lines), se.Symbol(model.time)
    links = [(x, str(y)) for x, y in zip(model.unknowns, model.right_sides, strict=True)]
    for earlier, later in [pair for pair in links if pair[1] in model.unknowns] * len(links):
        if earlier in found and later not in found:
            found[later] = substitute(found[earlier], {index: index + 1})
        elif later in found and earlier not in found:
            found[earlier] = substitute(found[later], {index: index - 1})
    if missing := [name for name in model.unknowns if name not in found]:
        raise InputError(f"a solution needs a line for every unknown; add {missing[0]} = ...")
    return [found[name] for name in model.unknowns]


def _without_transients(model: Model, residuals: list[Expr]) -> list[Expr]:
    """Where powers of 0 die out, return the first residuals one by one, and the later ones."""
    index, start = se.Symbol(model.time), model.initial_time

    def dies_out(power: Expr) -> bool:
        later = se.expand(substitute(power.args[1], {index: index + start + _STEPS}))
        terms = later.as_coefficients_dict()
        return 1 in terms and all(t in (1, index, index**2) and c > 0 for t, c in terms.items())

    powers = {p for residual in residuals for p in residual.atoms(se.Pow) if p.args[0] == 0}
    if not powers:
        return residuals
    first = [substitute(r, {index: start + k}) for r in residuals for k in range(_STEPS)]
    if not all(map(dies_out, powers)) or not all(map(is_finite, first)):
        raise InputError(
            f"a power of 0 must have a value at the first {_STEPS} steps, and be 0 after them"
        )
    return [*first, *(r.xreplace(dict.fromkeys(powers, se.Integer(0))) for r in residuals)]


def _proof(identities: Identities, residuals: list[Expr]) -> dict[str, object]:
    """Sums of powers are compared by their bases. Other functions must vanish for real n."""
    model, field = identities.model, identities.new_field()
    with suppress(InputError):
        if all(vanishes_on_integers(field, r, se.Symbol(model.time)) for r in residuals):
            literal = [1 / d for d in model.nonzero if names_in(d) <= {*model.parameters}]
            divisors = {*nonzero_texts(field), *identities.divisors_of(literal)}
            return {"nonzero": sorted(divisors, key=lambda text: (len(text), text))}
    try:
        return identities.prove(residuals, switches=True)
    except InputError:
        raise InputError(
            f"the claim fits the first {_STEPS} steps, but no proof for every {model.time} was "
            "found; give signs with `assume=`, or write its powers with one base each"
        ) from None
