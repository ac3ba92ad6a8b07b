"""From a model to the keys of its exact solution."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from dulac.algorithms.linear.laplace import solve_by_transform
from dulac.algorithms.linear.recurrence import Recurrence, solve_recurrence
from dulac.algorithms.linear.system import ConstantSystem
from dulac.algorithms.linear.triangular import solve_by_recursion
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.bridge import new_field, to_scalar
from dulac.cas_backend.numbers.printing import scalar_text
from dulac.cas_backend.principal import shown
from dulac.cas_backend.spelling import abridged, fresh_names
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.cas_backend.walking import subexpressions
from dulac.commands.solve.formulas import SolutionWriter
from dulac.commands.solve.sequences import SequenceWriter
from dulac.reading import Model

METHODS = {"laplace": solve_by_transform, "triangular": solve_by_recursion}
_SMALL = 30
"""The most unknowns that share a field without need. All its arithmetic slows with each name."""


def solution_keys(model: Model, method: str) -> dict[str, Any]:
    """Solve a model."""
    constants = constants_of(model)
    parts = subsystems(with_constants(model, constants))
    try:
        with model.quoting_terms():
            systems = [linear_system(part) for part in parts]
    except InputError as error:
        if not model.is_map:
            raise
        cause = re.sub(r"; [^;\n]*dulac galerkin.*", "", str(error))  # which takes no maps
        raise InputError(cause.replace("' holds", f"[{model.time}+1] holds")) from None
    refuse_lost_solutions(model)
    solution: dict[str, str] = {}
    nonzero, sentences, roots = set[str](), list[str](), list[complex]()
    for part, system in zip(parts, systems, strict=True):
        for factor in part.nonzero:
            to_scalar(system.field, factor).inverse()  # which records it
        held = set().union(*map(names_in, part.initial.values()))
        writer = (SequenceWriter if model.is_map else SolutionWriter)(
            model.time, system.initial_time, [c for c in constants if c in held]
        )
        solver = METHODS[method]
        modes = solve_recurrence(system, solver) if model.is_map else solver(system)
        solution.update(zip(part.unknowns, map(writer.text, modes), strict=True))
        divisors, provisos = writer.conditions()
        nonzero.update(divisors)
        sentences += [*system.assumptions, *provisos]
        roots += writer.summed_roots()
    start = systems[0].initial_time
    return {
        "solution": [solution[name] for name in model.unknowns],
        "initial_time": scalar_text(start) if start else None,
        "constants": constants or None,
        "summed_roots": [[z.real, z.imag] for z in dict.fromkeys(roots)] or None,
        "nonzero": sorted(nonzero, key=lambda text: (len(text), text)),
        "assumptions": list(dict.fromkeys(sentences)) or None,
    }


def constants_of(model: Model) -> list[str]:
    """Name the initial values that a model lacks."""
    taken = {model.time, *model.unknowns, *model.parameters, *model.definitions}
    return fresh_names("C", len(model.unknowns) - len(model.initial), taken)


def with_constants(model: Model, constants: Sequence[str]) -> Model:
    """Take the `constants`, in order, for the initial values that a model lacks."""
    free, given = map(se.Symbol, constants), model.initial
    return replace(
        model, initial={y: given[y] if y in given else next(free) for y in model.unknowns}
    )


def subsystems(model: Model) -> list[Model]:
    """Split a large model into small ones that are not coupled, each with its own parameters.

    Of the divisors, each keeps the factors in the parameters alone.
    """
    factors = (factor for divisor in model.nonzero for factor in se.Mul.make_args(divisor))
    literal = set(model.parameters)
    divisors = tuple(factor for factor in factors if names_in(factor) <= literal)
    if len(model.unknowns) <= _SMALL:
        return [replace(model, nonzero=divisors)]
    import networkx as nx  # which takes longer to load than a small system takes to solve

    rights = dict(zip(model.unknowns, model.right_sides, strict=True))
    graph = nx.from_dict_of_lists({y: rights.keys() & names_in(f) for y, f in rights.items()})
    groups: list[list[str]] = [[]]
    for component in nx.connected_components(graph):
        if groups[-1] and len(groups[-1]) + len(component) > _SMALL:
            groups.append([])
        groups[-1] += component
    place = {name: k for k, name in enumerate(model.unknowns)}
    parts: list[Model] = []
    for group in groups:
        unknowns = tuple(sorted(group, key=place.__getitem__))
        sides, initial = tuple(rights[y] for y in unknowns), {y: model.initial[y] for y in unknowns}
        own = () if parts else divisors
        used = (*sides, *initial.values(), *own, *model.positive, model.initial_time)
        names = tuple(sorted(literal & set().union(*map(names_in, used))))
        part = replace(model, unknowns=unknowns, right_sides=sides, initial=initial)
        parts.append(replace(part, parameters=names, nonzero=own))
    return parts


def linear_system(model: Model, *, relate_phases: bool = False) -> ConstantSystem:
    """Return the system of a model that has all its initial values."""
    return (Recurrence if model.is_map else ConstantSystem)(
        new_field(model.parameters, model.complex_parameters, model.positive),
        se.Symbol(model.time),
        [se.Symbol(name) for name in model.unknowns],
        model.right_sides,
        [model.initial[name] for name in model.unknowns],
        initial_time=model.initial_time,
        relate_phases=relate_phases,
    )


def refuse_lost_solutions(model: Model) -> None:
    """Refuse equations that are linear only once a factor that may vanish is cancelled."""
    for factor in (factor for divisor in model.nonzero for factor in _vanishing_factors(divisor)):
        if not names_in(factor).isdisjoint(model.unknowns):
            raise InputError(
                "the system is nonlinear: it is linear only if divided by "
                f"{abridged(shown(factor))}, which loses the solutions on which that is 0; solve "
                "each factor by itself"
            )


def _vanishing_factors(divisor: Expr) -> Iterator[Expr]:
    """Yield the factors that can make a product 0: no denominator, and no exponential."""
    for factor in se.Mul.make_args(divisor):
        base, exponent = factor.args if factor.is_Pow else (factor, se.Integer(1))
        if exponent.is_negative or (exponent.free_symbols and not base.free_symbols):
            continue
        if not _is_positive_sum(base):
            yield base


def _is_positive_sum(value: Expr) -> bool:
    """Tell a sum such as 1 + x², which no real solution makes 0."""

    def opens(part: Expr) -> bool:
        return bool(part.is_Add or part.is_Mul)

    def is_square(part: Expr) -> bool:
        return bool(part.is_Pow and part.args[0].is_Symbol and (part.args[1] / 2).is_Integer)

    return any(term.is_Number for term in se.Add.make_args(value)) and all(
        opens(part) or is_square(part) or (part.is_Number and part.is_positive)
        for part in subexpressions(value, opens)
    )
