"""The parts of a result: its regions, and the steps that led to them."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, Literal

from dulac.algorithms.formal.block import Block
from dulac.algorithms.formal.reduction import Graph
from dulac.algorithms.formal.regions import SolvedRegion
from dulac.cas_backend.fractional.puiseux import PuiseuxMatrix
from dulac.cas_backend.numbers.printing import independence_assumptions, nonzero_texts
from dulac.commands.formal.frame import Frame
from dulac.commands.formal.problem import FormalProblem
from dulac.results import Expression, Formula, Name, Record
from dulac.rewriting.gauge import EigenvalueShift, Gauge, Ramification, Stretching
from dulac.rewriting.graph import TransformationGraph


class Region(Record):
    """n solutions, each exp(its exponential part) times its entries."""

    name: Literal["outer", "inner", "local"]
    variable: Name
    stretch: Expression
    exponential_parts: list[Expression]
    solutions: list[list[Expression]]
    remainders: list[list[Expression]]
    """The first power that each entry leaves out; with a small parameter, a power of that."""
    nodes: list[int]
    """The leaf of the graph that each solution was composed from."""


class Node(Record):
    """A system of the graph, and the step into it. Series are cut to their first terms."""

    region: int
    system: list[list[Expression]]
    rank: Expression | None
    restraining_index: Expression | None
    transformation: list[list[Expression]] | None
    value: Expression | None
    """The exponent that was shifted out, the root that was taken, or the stretch."""


def joined(regions: Sequence[SolvedRegion]) -> tuple[Graph, list[int]]:
    """Hang the inner regions' graphs on the given system. Also return where each one starts."""
    graph: Graph = TransformationGraph(regions[0].graph.systems[0])
    starts = []
    for region in regions:
        systems = region.graph.systems
        start = graph.add(0, Stretching(region.stretch), systems[0]) if region.stretch else 0
        for edge in region.graph.edges:
            graph.add(start + edge.source, edge.step, systems[edge.target])
        starts.append(start)
    return graph, starts


def region_record(problem: FormalProblem, region: SolvedRegion, start: int) -> Region:
    frame, solutions = problem.frame(region.stretch), region.solutions
    return Region(
        name="inner" if region.stretch else "outer" if problem.small else "local",
        variable=frame.variable,
        stretch=str(region.stretch),
        exponential_parts=[frame.formula(solution.exponent) for solution in solutions],
        solutions=[[frame.formula(x, s.power) for x in s.entries] for s in solutions],
        remainders=[[frame.remainder(x, s.power) for x in s.entries] for s in solutions],
        nodes=[start + solution.leaf for solution in solutions],
    )


def _nodes(regions: Sequence[SolvedRegion]) -> Iterator[tuple[int, object, Block]]:
    """Yield each node's region, the step into it, and its system."""
    for number, region in enumerate(regions):
        first = Stretching(region.stretch) if region.stretch else None
        steps = [first, *(edge.step for edge in region.graph.edges)]
        for step, block in zip(steps, region.graph.systems, strict=True):
            yield number, step, block


def node_series(
    problem: FormalProblem, regions: Sequence[SolvedRegion]
) -> Iterator[tuple[PuiseuxMatrix, PuiseuxMatrix | None]]:
    """Yield each node's A of F' = A·F, and the T of the step into it, if that has one."""
    for number, step, block in _nodes(regions):
        frame = problem.frame(regions[number].stretch)
        yield frame.by_variable(block.matrix), step.matrix if isinstance(step, Gauge) else None


def node_records(problem: FormalProblem, regions: Sequence[SolvedRegion]) -> Iterator[Node]:
    series = node_series(problem, regions)
    for (number, step, block), (matrix, change) in zip(_nodes(regions), series, strict=True):
        frame = problem.frame(regions[number].stretch)
        yield Node(
            region=number,
            system=_brief(frame, matrix),
            rank=str(block.rank) if problem.small else None,
            restraining_index=str(block.restraining_index) if problem.small else None,
            transformation=change and _brief(frame, change),
            value=_value(frame, step),
        )


def graph_data(regions: Sequence[SolvedRegion], nodes: Sequence[Node]) -> dict[str, Any]:
    data = joined(regions)[0].node_link_data()
    for entry, node in zip(data["nodes"], nodes, strict=True):
        entry["region"] = node.region
    return data


def conditions(
    problem: FormalProblem, regions: Sequence[SolvedRegion]
) -> tuple[list[str], list[str]]:
    """Gather ``nonzero`` and ``assumptions`` from the fields of all branches."""
    nonzero = set(problem.divisors())
    assumptions: dict[str, None] = {}
    for region in regions:
        for field in {block.ring.field: None for block in region.graph.systems}:
            own = [s for s in region.solutions if s.power.field is field]
            series = (x for solution in own for x in (solution.exponent, *solution.entries))
            shown = [level.body for x in series for level in x.levels.values()]
            nonzero.update(nonzero_texts(field, [*shown, *(solution.power for solution in own)]))
            assumptions |= dict.fromkeys(independence_assumptions(field))
    return sorted(nonzero, key=lambda text: (len(text), text)), list(assumptions)


def _brief(frame: Frame, matrix: PuiseuxMatrix) -> list[list[Formula]]:
    return [[frame.brief(entry) for entry in row] for row in matrix]


def _value(frame: Frame, step: object) -> Formula | None:
    if isinstance(step, EigenvalueShift):
        return frame.brief(step.exponent)
    if isinstance(step, Ramification):
        base = Formula.name(frame.small or "").text if step.of_small else frame.base
        return Formula(f"{base}**({Fraction(1, step.root)})")
    return Formula(str(step.exponent)) if isinstance(step, Stretching) else None
