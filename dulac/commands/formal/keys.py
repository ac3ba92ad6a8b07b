"""Checking the keys of a result that no substitution decides, against its reduction.

Formulas are compared by value, and the graph up to the order of its branches, so that a result
need not have been printed by this version.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING

from dulac.algorithms.formal.regions import SolvedRegion
from dulac.cas_backend.balls import Ball, ball, coefficient, vanishes
from dulac.cas_backend.fractional.puiseux import PuiseuxMatrix, entries
from dulac.cas_backend.spelling import abridged
from dulac.cas_backend.symbolic import se
from dulac.commands.formal.problem import FormalProblem
from dulac.commands.formal.records import (
    Node,
    Region,
    conditions,
    graph_data,
    joined,
    node_records,
    node_series,
    region_record,
)
from dulac.commands.shared.verification import require, require_problem, unlisted
from dulac.reading.witness import Witness
from dulac.results import Formula
from dulac.results.balls import enclose
from dulac.results.syntax import user_names

if TYPE_CHECKING:
    from dulac.commands.formal.result import FormalSolutions

_SEARCHED_TERMS = 200
"""A record keeps three terms of a series. With fewer powers of t, they were among these."""


def require_options(result: FormalSolutions, problem: FormalProblem) -> None:
    """Check the keys that say which problem was solved."""
    require(result.small == problem.small, "small")
    require(result.order == problem.order, "order")
    require_problem(result, terms=result.terms)
    for key in ("small", "order"):
        require(result.options.get(key) == result.stored.get(key), "options", f"differ in {key}")


def stretch_of(region: Region) -> Fraction:
    stretch = region.stretch
    require(stretch.is_Rational and stretch >= 0, "regions", "holds a stretch that is none")
    return Fraction(str(stretch))


class KeyCheck:
    """Compares a result with the regions that its problem has."""

    def __init__(
        self, result: FormalSolutions, problem: FormalProblem, solved: Sequence[SolvedRegion]
    ) -> None:
        self._result, self._problem = result, problem
        stretches = [*map(stretch_of, result.regions)]
        # The regions of secular terms are optional in format 1.
        needed = {Fraction(0), *(problem.task.stretches(solved[0]) if problem.small else ())}
        self._solved = [r for r in solved if r.stretch in {*stretches, *needed}]
        wanted = [region.stretch for region in self._solved]
        listed = ", ".join(map(str, wanted))
        require(stretches == wanted, "regions", f"must have the stretches {listed}")

    def run(self, is_echelon: Sequence[bool]) -> None:
        """A basis that is not in echelon form in the unknowns is right too, but is another."""
        result, problem = self._result, self._problem
        nodes = self._matching_nodes()
        starts = joined(self._solved)[1]
        for region, solved, start, strict in zip(
            result.regions, self._solved, starts, is_echelon, strict=True
        ):
            self._require_region(region, region_record(problem, solved, start), nodes, strict)
        self._require_conditions(all(is_echelon) and not any(r.widened for r in self._solved))

    @cached_property
    def _sample(self) -> dict[str, Ball] | None:
        problem = self._problem
        sample = next(iter(Witness(problem.model).samples(1, [problem.inner.variable])), None)
        positive = filter(None, (problem.small, problem.inner.variable))
        # Any number will do that no simple formula singles out.
        return sample and sample | dict.fromkeys(positive, ball(0.6180339887))

    def _agree(self, a: Formula, b: Formula) -> bool:
        if a.text == b.text or (sample := self._sample) is None:
            return a == b
        if not user_names(a.text) <= sample.keys():
            return False
        return bool(
            vanishes(lambda: coefficient(enclose([f"{a.text} - ({b.text})"], sample)[0], 0))
        )

    def _all_agree(self, a: Sequence[Formula], b: Sequence[Formula]) -> bool:
        return len(a) == len(b) and all(map(self._agree, a, b))

    def _require_region(
        self, region: Region, wanted: Region, nodes: Sequence[int], strict: bool
    ) -> None:
        require((region.name, region.variable) == (wanted.name, wanted.variable), "regions")
        size, stored = len(wanted.nodes), region.stored
        require(len(region.nodes) == size and {*region.nodes} <= {*range(len(nodes))}, "nodes")
        for k, node in enumerate(region.nodes):
            own = [j for j, leaf in enumerate(wanted.nodes) if leaf == nodes[node]]
            exponents = (wanted.stored["exponential_parts"][j] for j in own)
            exponent = stored["exponential_parts"][k]
            require(
                any(self._agree(exponent, q) for q in exponents), "nodes", "and an exponent differ"
            )
            rows = (wanted.stored["solutions"][j] for j in own)
            agrees = not strict or any(self._all_agree(stored["solutions"][k], r) for r in rows)
            require(agrees, "solutions", f"holds a wrong term in solution {k + 1}")

    def _matching_nodes(self) -> list[int]:
        """Check ``graph`` and ``systems``, and return the node of the reduction for each node."""
        graph, systems = self._result.graph, self._result.systems
        records = list(node_records(self._problem, self._solved))
        series = list(node_series(self._problem, self._solved))
        wanted = graph_data(self._solved, records)
        require(len(systems) == len(records), "systems")
        own_nodes = [{"id": k, "region": node.region} for k, node in enumerate(systems)]
        require(graph == wanted | {"nodes": own_nodes, "edges": graph["edges"]}, "graph")
        require([edge["target"] for edge in graph["edges"]] == [*range(1, len(systems))], "graph")
        found = [0]
        require(self._is_node(systems[0], records[0], series[0]), "systems", "is wrong at node 0")
        for edge, node in zip(graph["edges"], systems[1:], strict=True):
            require(edge["source"] in range(len(found)), "graph", "is no tree")
            step = found[edge["source"]], edge["step"]
            targets = [e["target"] for e in wanted["edges"] if (e["source"], e["step"]) == step]
            require(targets, "graph", f"has a wrong step into node {len(found)}")
            fits = (
                k for k in targets if k not in found and self._is_node(node, records[k], series[k])
            )
            found.append(next(fits, 0))
            require(found[-1], "systems", f"is wrong at node {len(found) - 1}")
        return found

    def _is_node(
        self, node: Node, wanted: Node, series: tuple[PuiseuxMatrix, PuiseuxMatrix | None]
    ) -> bool:
        if node == wanted:
            return True
        stored, theirs = node.stored, wanted.stored
        if (
            node.region != wanted.region
            or stored.keys() != theirs.keys()
            or node.rank != wanted.rank
        ):
            return False
        solved = self._solved[node.region]
        # These depend on how many terms were computed.
        index, least = (se.Add(x.restraining_index or 0) for x in (node, wanted))
        if index != least and not (solved.widened and index.is_Rational and least <= index <= 0):
            return False
        values = stored.get("value", Formula("0")), theirs.get("value", Formula("0"))
        if not self._agree(*values) and not (solved.widened and self._begin_alike(*values)):
            return False
        pairs = zip(("system", "transformation"), series, strict=True)
        return all(self._is_start(stored[key], matrix, solved) for key, matrix in pairs if matrix)

    def _begin_alike(self, a: Formula, b: Formula) -> bool:
        return self._agree(Formula(next(a.terms())), Formula(next(b.terms())))

    def _is_start(
        self, shown: Sequence[Sequence[Formula]], matrix: PuiseuxMatrix, solved: SolvedRegion
    ) -> bool:
        """Tell whether some formulas are made of the first terms of a matrix of series."""
        if [*map(len, shown)] != [*map(len, matrix)]:
            return False
        frame = self._problem.frame(solved.stretch)
        pairs = zip((x for row in shown for x in row), entries(matrix), strict=True)
        return all(
            self._begins(x, frame.formula(s), solved.widened and not s.is_exact) for x, s in pairs
        )

    def _begins(self, start: Formula, whole: Formula, is_open: bool) -> bool:
        """If the series `is_open`, either may have been computed further in t than the other."""
        own, theirs = (
            [Formula(term) for term in islice(x.terms(), _SEARCHED_TERMS) if term != "0"]
            for x in (start, whole)
        )
        if not is_open:
            return bool(own) == bool(theirs) and self._all_agree(own, theirs[: len(own)])
        later = iter(theirs)
        is_among = all(any(self._agree(term, other) for other in later) for term in own)
        return is_among or self._all_agree(own[: len(theirs)], theirs)

    def _require_conditions(self, is_same_work: bool) -> None:
        """More entries of ``nonzero`` than were divided by only make the result claim less."""
        result, sample = self._result, self._sample
        for entry in result.stored["nonzero"]:
            is_literal = user_names(entry.text) <= {*result.parameters} - {result.small}
            is_zero = sample is not None and self._agree(entry, Formula("0"))
            require(is_literal and not is_zero, "nonzero", f"holds {abridged(entry.text)}")
        nonzero, assumptions = conditions(self._problem, self._solved)
        if not is_same_work:  # then only what the solutions show was surely divided by
            rows = (row for region in result.regions for row in region.stored["solutions"])
            shown = " ".join([*self._problem.divisors(), *(x.text for row in rows for x in row)])
            nonzero = [text for text in nonzero if text in shown]
        listed = {entry.text for entry in result.stored["nonzero"]}
        missing = unlisted(result, (Formula(text).expression for text in {*nonzero} - listed))
        require(
            not missing, "nonzero", f"lacks {abridged(', '.join(missing))}, which is divided by"
        )
        require(result.assumptions or not assumptions, "assumptions", "is missing")
