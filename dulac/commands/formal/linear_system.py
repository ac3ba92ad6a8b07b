"""The systems of the transformation graph, for use from Python one step at a time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import copy
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple, TypeVar, Unpack

import networkx as nx

from dulac.algorithms.formal.block import Block, Move
from dulac.algorithms.formal.certificate import confirmed_families
from dulac.algorithms.formal.polygon import epsilon_polynomials
from dulac.algorithms.formal.precision import Attempt, with_enough_precision
from dulac.algorithms.formal.reduction import (
    Branches,
    FormalReduction,
    Graph,
    Plan,
    has_one_eigenvalue,
    shift_eigenvalues,
)
from dulac.algorithms.formal.regions import SolvedRegion
from dulac.algorithms.formal.shearing import reduce_fully, reduce_leading
from dulac.algorithms.formal.splitting import split
from dulac.arguments import Equations, ReadingOptions, reads_equations
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.fractional.puiseux import (
    Puiseux,
    PuiseuxMatrix,
    entries,
    level_of,
    power_traces,
)
from dulac.cas_backend.spelling import fresh_name
from dulac.cas_backend.symbolic import Expr, se
from dulac.commands.formal.problem import DEFAULT_TERMS, FormalProblem, read_problem
from dulac.commands.formal.records import joined
from dulac.rewriting.gauge import EigenvalueShift, Gauge

T = TypeVar("T")


class Transformation(NamedTuple):
    """F = matrix·G, and the system that G obeys."""

    matrix: Expr
    system: LinearSystem


class LinearSystem:
    """F' = matrix·F near a point, as series. The arguments are those of `formal`.

    >>> airy = LinearSystem("eps^2*f'' = x*f", small="eps")
    >>> airy.rank, list(airy.polygon())
    (2, [1])
    >>> reduced = airy.reduce_rank().system
    >>> reduced.rank, reduced.resolve_turning_point().system.restraining_index
    (1, -3/2)
    """

    @reads_equations
    def __init__(
        self,
        system: Equations,
        *,
        small: object = None,
        order: int | None = None,
        terms: int = DEFAULT_TERMS,
        at: object = None,
        **reading: Unpack[ReadingOptions],
    ) -> None:
        problem = read_problem(system, small, order, terms, at=at, **reading)
        self._problem, self._stretch = problem, Fraction(0)
        self._root: Block | None = None
        """Where `_plan` repeats the steps of a finished graph, the first system of that."""
        self._plan: Plan = ()
        self._block = self._with_precision(lambda block, _: block)

    def _start(self, attempt: Attempt) -> Block:
        if self._root is None:
            return self._problem.task.block(self._stretch, attempt)
        if not attempt.is_first:
            raise InputError("too few terms of this system are known; raise order and terms")
        return self._root

    def _with_precision(self, work: Callable[[Block, Attempt], T], onward: Plan = ()) -> T:
        """Repeat the steps that led here with more terms, until the work has enough."""

        def tested(attempt: Attempt) -> T:
            block = self._start(attempt)
            for branches, chosen in self._plan:
                block = _end(block, branches(block, attempt)[chosen])
            found = work(block, attempt)
            self._confirm(attempt, onward)
            return found

        with self._problem.refusals():
            return with_enough_precision(tested, self.variable, self._problem.small)

    def _confirm(self, attempt: Attempt, onward: Plan) -> None:
        """Test what was presumed zero, by finishing the reduction through the `onward` steps."""
        if attempt.presumed:
            system, plan = self._problem.task.system, [*self._plan, *onward]
            reduction = FormalReduction(self._start(attempt), attempt, system.new_field, plan)
            confirmed_families(system, reduction, self._stretch, attempt)

    def _expressions(self, matrix: PuiseuxMatrix) -> Expr:
        frame = self._problem.frame(self._stretch)
        return se.Matrix([[frame.formula(entry).expression for entry in row] for row in matrix])

    @property
    def variable(self) -> str:
        return self._problem.frame(self._stretch).variable

    @property
    def matrix(self) -> Expr:
        """The known terms of the matrix, in SymEngine."""
        return self._expressions(self._problem.frame(self._stretch).by_variable(self._block.matrix))

    @property
    def rank(self) -> Expr:
        """The order h of the matrix's pole in the small parameter."""
        return _rational(self._block.rank)

    @property
    def restraining_index(self) -> Expr:
        """The greatest σ ≤ 0 for which the known terms are tᵖ times a series in t and t^σ·ε."""
        return _rational(self._block.restraining_index)

    def __repr__(self) -> str:
        return f"<LinearSystem of size {self._block.size} in {self.variable}, rank {self.rank}>"

    def _steps(self, step: Branches) -> list[Transformation]:
        """Take a step. On each branch, at most the last move changes the unknowns."""

        def branches(block: Block, attempt: Attempt) -> list[list[Move]]:
            return [
                [*moves[:-1], *((how, _settled(end, attempt)) for how, end in moves[-1:])]
                for moves in step(block, attempt)
            ]

        found = []
        for k, moves in enumerate(self._with_precision(branches, [(branches, 0)])):
            system = copy(self)
            system._plan, system._block = [*self._plan, (branches, k)], _end(self._block, moves)
            found.append(Transformation(system._matrix_of(moves and moves[-1][0]), system))
        return found

    def _matrix_of(self, step: object) -> Expr:
        """Return the T of a step into this system."""
        if isinstance(step, Gauge):
            return self._expressions(step.matrix)
        unit = se.eye(self._block.size)
        if isinstance(step, EigenvalueShift):
            frame = self._problem.frame(self._stretch)
            return unit * se.exp(frame.formula(step.exponent).expression)
        return unit

    def reduce_rank(self, *, ramify: bool = False) -> Transformation:
        """Shear until the pole in ε is the least possible; if there is none, the pole in t.

        The rank of the pole's matrix becomes the least possible too. With `ramify`, a root may be
        taken, and the pole becomes the exponential order.
        """
        return self._steps(lambda block, attempt: [reduce_fully(block, attempt, ramify=ramify)])[0]

    def resolve_turning_point(self) -> Transformation:
        """Shear in t until the leading matrix A₀(t) begins with a matrix that is not nilpotent."""

        def moves(block: Block, attempt: Attempt) -> list[list[Move]]:
            level = block.leading_place()[0]
            if not level or not any(traces := [*power_traces(level_of(block.matrix, level))]):
                for trace in traces if level else ():
                    if not trace.is_zero:
                        attempt.presume_zero(trace)
                self._confirm(attempt, ())
                raise InputError(
                    "a turning point needs a pole in the small parameter whose matrix is not "
                    "nilpotent; call reduce_rank(ramify=True) first"
                )
            return [reduce_leading(block, level, attempt)[0]]

        return self._steps(moves)[0]

    def shift_eigenvalues(self) -> Transformation:
        """Take the mean of the diagonal's poles out, as an exponential factor."""
        return self._steps(lambda block, _: [[shift_eigenvalues(block, block.leading_place()[0])]])[
            0
        ]

    def split(self) -> list[Transformation]:
        """Return a block for each eigenvalue of the leading constant matrix.

        Side by side, the matrices make the transformation to block diagonal form.
        """

        def blocks(block: Block, _: Attempt) -> list[list[Move]]:
            level, power = block.leading_place()
            if not (level or power < 0) or has_one_eigenvalue(block, level, power):
                raise InputError(
                    "a splitting needs a pole whose leading constant matrix has two eigenvalues; "
                    "call shift_eigenvalues, reduce_rank or resolve_turning_point first"
                )
            return [[move] for move in split(block, level, power, self._problem.new_field)]

        return self._steps(blocks)

    def polygon(self) -> dict[Expr, Expr]:
        """Return the positive slopes ω of the ε-polygon, each with its ε-polynomial in X.

        The solutions of that slope have F'/F ≈ X/ε^ω for the roots X.
        """
        frame = self._problem.frame(self._stretch)
        x = se.Symbol(fresh_name("X", self._problem.taken))
        polygon = {}
        for slope, coefficients in self._with_precision(epsilon_polynomials):
            terms = []
            for k, coefficient in enumerate(coefficients):
                scaled = [[Puiseux.of(coefficient)]]
                for _ in range(k):
                    scaled = frame.by_variable(scaled)
                terms.append(self._expressions(scaled)[0, 0] * x ** (len(coefficients) - 1 - k))
            polygon[_rational(slope)] = se.Add(*terms)
        return polygon


def _rational(value: Fraction) -> Expr:
    return se.Rational(value.numerator, value.denominator)


def _end(block: Block, moves: list[Move]) -> Block:
    return moves[-1][1] if moves else block


def _settled(block: Block, attempt: Attempt) -> Block:
    """Presume that the poles in ε above the highest that shows a term are zero."""
    first = block.leading_place()[0]
    for entry in entries(block.matrix):
        for level in entry.below(first).levels.values():
            attempt.presume_zero(level)
    return Block([[x.without(range(x.low, first)) for x in row] for row in block.matrix])


def _recorded_plan(graph: Graph, node: int) -> Plan:
    """Return the steps that led to a node, each with the branches beside it."""
    network = graph.network

    def step(source: int, target: int) -> tuple[Branches, int]:
        steps = network[source]
        moves = [[(edge["change"], graph.systems[k])] for k, edge in steps.items()]
        return lambda block, attempt: moves, [*steps].index(target)

    return [step(*edge) for edge in pairwise(nx.shortest_path(network, 0, node))]


def graph_of_systems(problem: FormalProblem, regions: Sequence[SolvedRegion]) -> nx.DiGraph[int]:
    """Return the graph of all regions, with systems and matrices as their users see them."""
    whole, starts = joined(regions)
    graph = whole.to_networkx()
    for region, start in zip(regions, starts, strict=True):
        blocks = region.graph.systems
        for node, block in enumerate(blocks):
            system = graph.nodes[start + node]["system"] = object.__new__(LinearSystem)
            system._problem, system._stretch, system._block = problem, region.stretch, block
            system._plan = _recorded_plan(region.graph, node)
            system._root = blocks[0] if node else None
    for _, target, attributes in graph.edges(data=True):
        attributes["matrix"] = graph.nodes[target]["system"]._matrix_of(attributes.pop("change"))
    return graph
