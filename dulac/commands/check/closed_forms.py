"""Judging a solution that is claimed to be exact."""

from contextlib import suppress

from dulac.algorithms.checking.series_solution import ClaimedSolution, WrongTerm, compare
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.principal import shown, substitute
from dulac.cas_backend.spelling import abridged
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.commands.check.corners import first_corner
from dulac.commands.check.identities import Identities
from dulac.commands.check.initial_values import judge_initial_values
from dulac.commands.check.residuals import Substitution, rate_of, states_of
from dulac.reading import Model

_MOST_TERMS = 16
"""How many terms are tried as the one slip. Each costs a proof."""
_SEARCHED_POWERS = (4, 12)
"""How far the first wrong term of a closed form is sought: briefly, and then further."""
_Keys = dict[str, object]


def judge_exact(identities: Identities, claim: ClaimedSolution) -> _Keys:
    """Put the claim into the equations as they were typed, and then into the initial values."""
    model = identities.model
    for formula in claim.lines.values():
        for switch in formula.atoms(se.Piecewise, se.Max, se.Min, se.sign, se.floor):
            if model.time in names_in(switch):
                raise InputError(
                    f"{abridged(shown(switch))} switches in {model.time}, so substitution cannot "
                    "tell whether the pieces join up; check each piece, with its own equations"
                )
    keys: _Keys = {"statement": "this is a solution", "differences": [], "nonzero": []}
    substitution = Substitution(identities, claim)
    if wrong := substitution.refuted():
        return keys | _failure(identities, claim, wrong)
    if corner := first_corner(identities, claim):
        return keys | {"holds": False, "cause": corner}
    moduli = (modulus for formula in claim.lines.values() for modulus in formula.atoms(se.Abs))
    switches = any(model.time in names_in(modulus) for modulus in moduli)
    keys |= identities.prove(substitution.residuals, switches=switches) | {"holds": True}
    return judge_initial_values(identities, claim, keys)


def series_difference(model: Model, term: WrongTerm) -> _Keys:
    values = {"claimed": term.claimed, "expected": term.expected, "residual": term.residual}
    return {
        "component": model.unknowns[term.place],
        "degree": int(term.power) if term.power.denominator == 1 else float(term.power),
        "monomial": term.monomial,
    } | {key: None if value is None else str(value) for key, value in values.items()}


def _solved_residuals(claim: ClaimedSolution) -> list[Expr]:
    """Return each derivative less its right-hand side."""
    states = dict(zip(map(se.Symbol, claim.unknowns), states_of(claim), strict=True))
    pairs = zip(states.values(), claim.right_sides, strict=True)
    return [rate_of(state, claim.time) - substitute(right, states) for state, right in pairs]


def _failure(identities: Identities, claim: ClaimedSolution, typed: dict[int, Expr]) -> _Keys:
    """Say what is left over and what to change. `typed` serves where solving divides by 0."""
    solved = enumerate(_solved_residuals(claim))
    wrong = {k: residual for k, residual in solved if identities.is_refuted(residual)} or typed
    first, differences = min(wrong), _taylor_differences(identities, claim)
    cause = "Substitution leaves a residual."
    try:
        left = [identities.tidy(wrong[k]) if k in wrong else 0 for k in range(len(claim.unknowns))]
    except InputError:  # it nests too deeply to be written, which does not change the verdict
        return {"holds": False, "cause": cause, "differences": differences}
    degree = differences[0]["degree"] if differences else 0
    if wrong is not typed and (found := _one_wrong_factor(claim, identities, first)):
        differences = [{"degree": degree} | found]
        cause += " One coefficient is enough to mend it."
    elif differences and differences[0]["expected"] is not None:
        cause += " No one coefficient mends it, so it is compared as a series."
    elif not differences:
        whole = {"degree": 0, "monomial": 1, "expected": None, "residual": left[first]}
        differences = [
            whole | {"component": claim.unknowns[first], "claimed": states_of(claim)[first]}
        ]
    return {"holds": False, "residual": left, "cause": cause, "differences": differences}


def _taylor_differences(identities: Identities, claim: ClaimedSolution) -> list[_Keys]:
    model = identities.model
    for order in _SEARCHED_POWERS:
        with suppress(InputError):
            if terms := compare(identities.new_field(), claim, model.time_point, order).wrong:
                return [series_difference(model, term) for term in terms]
    return []


def _one_wrong_factor(
    claim: ClaimedSolution, identities: Identities, equation: int
) -> _Keys | None:
    """Find a term that makes the solution exact if its constant factor is changed."""
    terms = [(j, term) for j, line in claim.lines.items() for term in se.Add.make_args(line)]
    now, constants = _solved_residuals(claim)[equation], set(identities.constants)
    for place, term in sorted(terms, key=lambda pair: (-pair[0], str(pair[1])))[:_MOST_TERMS]:

        def scaled(factor: Expr, place: int = place, term: Expr = term) -> list[Expr]:
            line = claim.lines[place] + (factor - 1) * term
            return _solved_residuals(claim._replace(lines={**claim.lines, place: line}))

        without = scaled(0)[equation]
        factor = identities.constant(without / (without - now)) if without != now else None
        if factor is None or (factor == 0 and (names_in(term) & constants or len(terms) == 1)):
            continue  # to drop a whole mode would mend it, and teach nothing
        if identities.are_zero(scaled(factor)):
            moving = se.Mul(*(f for f in se.Mul.make_args(term) if claim.time in names_in(f)))
            power = se.Symbol(claim.time) * rate_of(moving, claim.time) / moving
            return ({"degree": int(power)} if power.is_Integer else {}) | {
                "component": claim.unknowns[place],
                "monomial": moving,
                "claimed": term / moving,
                "expected": identities.tidy(factor * term / moving),
            }
    return None
