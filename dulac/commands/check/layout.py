"""What the lines of a claim are: its variables, and which part of the derivation it states."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from dulac.algorithms.manifolds.modes import modes_of_kind
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.commands.manifold.spectrum import Spectrum
from dulac.reading import Claim, ClaimLine, Model
from dulac.reading.spans import listing, suggestion


@dataclass(frozen=True)
class Layout:
    text: str
    is_timed: bool
    variables: list[str]
    """As they are written, the unfolded parameters last."""
    unfolded: int
    maps: dict[str, ClaimLine]
    flows: dict[str, ClaimLine]
    derived: dict[int, int]
    """The unknowns without a line that are derivatives of others, by place, and those others."""

    @property
    def lines(self) -> list[ClaimLine]:
        return [*self.maps.values(), *self.flows.values()]

    def at_origin(self, expression: Expr) -> Expr:
        return expression.subs({se.Symbol(name): 0 for name in self.variables})


def derivative_states(model: Model, given: Sequence[str]) -> dict[int, int]:
    """Find the unknowns that follow from the given ones by differentiation, in that order."""
    places = {se.Symbol(name): k for k, name in enumerate(model.unknowns)}
    known, derived = [model.unknowns.index(name) for name in given], {}
    for source in known:
        place = places.get(model.right_sides[source])
        if place is not None and place not in known and model.unknowns[place] not in model.unfolded:
            known.append(place)
            derived[place] = source
    return derived


def _counts_the_parameters(model: Model, lines: int) -> bool:
    """Whether a flow of so many lines must include the unfolded parameters."""
    if lines == len(model.unknowns):
        return True
    return lines == len(modes_of_kind(Spectrum(model).modes, "center")) + len(model.unfolded)


def lay_out(model: Model, claim: Claim) -> Layout:
    """Find the variables of a claim, and refuse one whose names do not fit."""
    maps = {line.name: line for line in claim.lines if not line.is_flow}
    flows = {line.name: line for line in claim.lines if line.is_flow}
    used = {name: line for line in reversed(claim.lines) for name in names_in(line.expression)}
    resting = [name for name in model.unfolded if name in used or name not in maps]
    if not maps and not used.keys() & resting and len(flows) > len(resting) > 0:
        last = list(flows)[-len(resting) :]
        still = all(flows[name].expression == 0 and name not in model.unknowns for name in last)
        if still and _counts_the_parameters(model, len(flows)):
            resting = last  # the parameters, under new names
    for name in resting:
        if name in flows and flows[name].expression == 0:
            del flows[name]
        if name in maps and maps[name].expression == se.Symbol(name):
            del maps[name]
    if flows:
        own = [name for name in flows if name not in resting]
    else:
        own = sorted(claim.new_names, key=lambda name: (len(name), name))
        own += [n for n in model.unknowns if n not in resting and (n in used or n not in maps)]
    if not maps and set(own) <= set(model.unknowns):
        own.sort(key=model.unknowns.index)
    variables = own + resting
    _require_known(model, variables, used)
    given = [name for name in model.unknowns if name in maps]
    derived = derivative_states(model, given)
    derived = {k: s for k, s in derived.items() if model.unknowns[k] not in variables}
    for place, name in enumerate(model.unknowns) if maps else ():
        if name not in maps and name not in variables and place not in derived:
            raise InputError(
                f"the claim has no line for {name}, and {name} is none of its variables "
                f"({listing(variables)}); add a line {name} = ..., or {name}' = ..."
            )
    if not variables:
        raise InputError(
            f"the claim has no variables; to check a solution in {model.time}, add --solution"
        )
    return Layout(claim.text, model.time in used, variables, len(resting), maps, flows, derived)


def _require_known(model: Model, variables: list[str], used: Mapping[str, ClaimLine]) -> None:
    known = [*variables, *model.parameters, model.time]
    for name in sorted(used.keys() - set(known)):
        if name in model.unknowns:
            raise used[name].span.error(
                f"this line holds {name}, which is none of the claim's variables "
                f"({listing(variables)}); write it in those, or add a line {name}' = ..."
            )
        raise used[name].span.error(
            f"unknown name {name} in this line: it is no parameter of the equations, and has no "
            f"line {name}' = ...{suggestion(name, known)}"
        )
