"""What a closed form leaves over in the equations as typed: exactly, and in the witness."""

from dulac.algorithms.checking.series_solution import ClaimedSolution
from dulac.cas_backend import balls
from dulac.cas_backend.balls import Node
from dulac.cas_backend.balls.builtins import from_expressions
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.principal import derivative, substitute
from dulac.cas_backend.symbolic import Expr, se
from dulac.commands.check.identities import Identities
from dulac.reading.evaluation import Evaluator
from dulac.reading.witness import Witness


def rate_of(formula: Expr, time: str) -> Expr:
    """Differentiate, with |u|' = |u|·Re(u'/u)."""
    moduli = {modulus: se.Symbol(str(modulus)) for modulus in formula.atoms(se.Abs)}
    plain = substitute(formula, moduli)
    rate = derivative(plain, se.Symbol(time))
    for modulus, name in moduli.items():
        inner = modulus.args[0]
        growth = rate_of(inner, time) / inner
        if not all(number.is_real for number in inner.atoms(se.Number)):
            growth = (growth + se.conjugate(growth)) / 2
        rate += derivative(plain, name) * name * growth
    return substitute(rate, {name: modulus for modulus, name in moduli.items()})


def states_of(claim: ClaimedSolution) -> list[Expr]:
    """Return the formula of every unknown."""
    states = dict(claim.lines)
    for place, source in claim.derived.items():
        states[place] = rate_of(states[source], claim.time)
    return [states[k] for k in range(len(claim.unknowns))]


def witnessed_states(witness: Witness, claim: ClaimedSolution) -> tuple[list[Node], list[Node]]:
    """Return every unknown and its derivative, differentiated by the witness."""
    found = dict(zip(claim.lines, from_expressions([*claim.lines.values()]), strict=True))
    for place, source in claim.derived.items():
        found[place] = witness.derivative(found[source])
    states = [found[k] for k in range(len(claim.unknowns))]
    return states, [witness.derivative(state) for state in states]


class Substitution:
    """One residual for each state: a typed equation, or that the next state is its derivative."""

    def __init__(self, identities: Identities, claim: ClaimedSolution) -> None:
        self.identities, model, witness = identities, identities.model, identities.witness
        states = states_of(claim)
        rates = [rate_of(state, claim.time) for state in states]
        self._states, node_rates = witnessed_states(witness, claim)
        primed = list(model.states)
        values = {se.Symbol(f"{name}'"): rate for name, rate in zip(primed, rates, strict=True)}
        for names in (primed, model.unknowns):
            values |= zip(map(se.Symbol, names), states, strict=True)
        nodes = {f"{name}'": rate for name, rate in zip(primed, node_rates, strict=True)}
        nodes |= zip(primed, self._states, strict=True)
        typed = zip(_typed(identities), balls.substitute(witness.residuals, nodes), strict=True)
        self.residuals, self._nodes = [], []
        for k, name in enumerate(primed):
            if f"{name}'" in model.states:
                following = primed.index(f"{name}'")
                residual, node = (
                    rates[k] - states[following],
                    node_rates[k] - self._states[following],
                )
            else:
                equation, node = next(typed)
                residual = substitute(equation, values)
            self.residuals.append(residual)
            self._nodes.append(node)

    def holds_at_first(self) -> bool:
        """Whether the claim is on the right branch just after the start."""
        return all(map(self.identities.vanishes_at_first, self._nodes))

    def refuted(self) -> dict[int, Expr]:
        """Return the residuals that the witness proves not to be zero."""
        identities, pairs = (
            self.identities,
            enumerate(zip(self.residuals, self._nodes, strict=True)),
        )
        wrong = {k: r for k, (r, node) in pairs if identities.is_refuted(r, node)}
        if (
            not wrong
            and identities.have_values(self._states)
            and not identities.have_values(self._nodes)
        ):
            raise InputError(
                "the equations have no value along the claim: it makes a denominator 0, "
                "or lies where a function is singular"
            )
        return wrong


def _typed(identities: Identities) -> list[Expr]:
    model = identities.model
    if not model.sides:  # Hamilton's equations
        pairs = zip(model.unknowns, model.right_sides, strict=True)
        return [se.Symbol(f"{name}'") - right for name, right in pairs]
    evaluator = Evaluator(model.scope, model.definitions)
    return [evaluator.evaluate(left) - evaluator.evaluate(right) for left, right in model.sides]
