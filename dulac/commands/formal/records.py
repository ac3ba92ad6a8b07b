"""The parts of a result: its regions, and the steps that led to them."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Literal

from dulac.algorithms.formal.reduction import Graph
from dulac.algorithms.formal.regions import Region as SolvedRegion
from dulac.cas_backend.fractional.puiseux import PuiseuxMatrix
from dulac.commands.formal.frame import Frame
from dulac.commands.formal.problem import Problem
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


def region_record(problem: Problem, region: SolvedRegion, start: int) -> Region:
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


def node_records(problem: Problem, regions: Sequence[SolvedRegion]) -> Iterator[Node]:
    for number, region in enumerate(regions):
        frame = problem.frame(region.stretch)
        first = Stretching(region.stretch) if region.stretch else None
        steps = [first, *(edge.step for edge in region.graph.edges)]
        for step, block in zip(steps, region.graph.systems, strict=True):
            yield Node(
                region=number,
                system=_brief(frame, frame.by_variable(block.matrix)),
                rank=str(block.rank) if problem.small else None,
                restraining_index=str(block.restraining_index) if problem.small else None,
                transformation=_brief(frame, step.matrix) if isinstance(step, Gauge) else None,
                value=_value(frame, step),
            )


def _brief(frame: Frame, matrix: PuiseuxMatrix) -> list[list[Formula]]:
    return [[frame.brief(entry) for entry in row] for row in matrix]


def _value(frame: Frame, step: object) -> Formula | None:
    if isinstance(step, EigenvalueShift):
        return frame.brief(step.exponent)
    if isinstance(step, Ramification):
        base = Formula.name(frame.small or "").text if step.of_small else frame.base
        return Formula(f"{base}**({Fraction(1, step.root)})")
    return Formula(str(step.exponent)) if isinstance(step, Stretching) else None
