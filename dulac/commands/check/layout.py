"""What the lines of a claim are: its variables, and which part of the derivation it states."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from dulac.algorithms.manifolds.modes import modes_of_kind
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.principal import substitute
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.commands.manifold.spectrum import Spectrum
from dulac.commands.shared.local import dynamics_of
from dulac.reading import Claim, ClaimLine, Model
from dulac.reading.spans import listing, suggestion

_Lines = Mapping[str, ClaimLine]


@dataclass(frozen=True)
class Layout:
    text: str
    is_timed: bool
    variables: list[str]
    """As they are written, the unfolded parameters last."""
    unfolded: int
    maps: dict[str, ClaimLine]
    flows: dict[str, ClaimLine]
    inverse: dict[str, ClaimLine]
    """New variables in the unknowns, in place of `maps`."""
    derived: dict[int, int]
    """The unknowns without a line that are derivatives of others, by place, and those others."""

    @property
    def lines(self) -> list[ClaimLine]:
        return [*self.maps.values(), *self.flows.values()]

    def at_origin(self, expression: Expr) -> Expr:
        return substitute(expression, {se.Symbol(name): se.Integer(0) for name in self.variables})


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
    return lines == len(modes_of_kind(Spectrum(model).modes, "center", dynamics_of(model))) + len(
        model.unfolded
    )


def lay_out(model: Model, claim: Claim) -> Layout:
    """Find the variables of a claim, and refuse one whose names do not fit."""
    flows = {line.name: line for line in claim.lines if line.is_flow}
    plain = {line.name: line for line in claim.lines if not line.is_flow}
    maps = {name: line for name, line in plain.items() if name in model.unknowns}
    inverse = {name: line for name, line in plain.items() if name not in maps}
    for line in inverse.values() if maps else ():
        raise line.span.error("give the unknowns in the new variables, or those in the unknowns")
    used = _users([*maps.values(), *flows.values()])
    resting = _resting(model, maps, flows, used.keys() | _users(inverse.values()).keys())
    flows = {n: x for n, x in flows.items() if n not in resting or not _is_still(model, x)}
    maps = {n: x for n, x in maps.items() if n not in resting or x.expression != se.Symbol(n)}
    own = [name for name in flows or inverse or _held(model, claim, maps) if name not in resting]
    if not maps and set(own) <= set(model.unknowns):
        own.sort(key=model.unknowns.index)
    variables = own + resting
    _require_known(model, variables, used)
    if not variables:
        raise InputError(
            f"the claim has no variables; to check a solution in {model.time}, add `solution=`"
        )
    derived = _derived(model, maps, variables)
    is_timed = model.time in _users(claim.lines)
    return Layout(claim.text, is_timed, variables, len(resting), maps, flows, inverse, derived)


def _is_still(model: Model, line: ClaimLine) -> bool:
    return bool(line.expression == (se.Symbol(line.name) if model.is_map else 0))


def _users(lines: Iterable[ClaimLine]) -> dict[str, ClaimLine]:
    """Return the first line that holds each name."""
    return {name: line for line in reversed([*lines]) for name in names_in(line.expression)}


def _held(model: Model, claim: Claim, maps: _Lines) -> list[str]:
    """Return the variables of a map alone: new names, and unknowns that stand for themselves."""
    used = _users(claim.lines)
    new = sorted(claim.new_names, key=lambda name: (len(name), name))
    return new + [name for name in model.unknowns if name in used or name not in maps]


def _resting(model: Model, maps: _Lines, flows: _Lines, used: set[str]) -> list[str]:
    """Return the unfolded parameters among the variables. A flow alone may rename them."""
    resting = [name for name in model.unfolded if name in used or name not in maps]
    if maps or not used.isdisjoint(resting) or not 0 < len(resting) < len(flows):
        return resting
    last = list(flows)[-len(resting) :]
    still = all(_is_still(model, flows[name]) and name not in model.unknowns for name in last)
    return last if still and _counts_the_parameters(model, len(flows)) else resting


def _derived(model: Model, maps: _Lines, variables: list[str]) -> dict[int, int]:
    """Return the derivatives that a map leaves out; it must account for every other unknown."""
    derived = derivative_states(model, [name for name in model.unknowns if name in maps])
    derived = {k: s for k, s in derived.items() if model.unknowns[k] not in variables}
    for place, name in enumerate(model.unknowns) if maps else ():
        if name not in maps and name not in variables and place not in derived:
            raise InputError(
                f"the claim has no line for {name}, and {name} is none of its variables "
                f"({listing(variables)}); add a line {name} = ..., or {name}' = ..."
            )
    return derived


def _require_known(model: Model, variables: list[str], used: _Lines) -> None:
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
