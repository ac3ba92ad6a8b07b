"""A result as a worked solution: the solutions region by region, and then the steps in order."""

from collections.abc import Iterator, Mapping
from typing import Any

from dulac.cas_backend.spelling import fresh_name
from dulac.cas_backend.symbolic import se
from dulac.commands.formal.problem import FormalProblem
from dulac.commands.formal.records import Node, Region
from dulac.results import Block, Equation, Formula, Heading, Matrix, Paragraph, Result


class WorkedSolution:
    def __init__(self, result: Result, problem: FormalProblem) -> None:
        self.result, self.outer, self.small = result, problem.outer, problem.small
        self.regions: tuple[Region, ...] = result.stored["regions"]
        self.exponent, self.change, self.matrix = (fresh_name(n, problem.taken) for n in "QTA")

    def blocks(self, graph: Mapping[str, Any]) -> Iterator[Block]:
        for region in self.regions:
            yield from self._region(region)
        yield Heading("The reduction, step by step")
        yield Paragraph(
            f"Each system is F' = {self.matrix} F, and a step to new unknowns G is "
            f"F = {self.change} G. Only the first terms of each entry are shown."
        )
        edges = [None, *graph["edges"]]
        for edge, node in zip(edges, self.result.stored["systems"], strict=True):
            yield from self._step(edge, node)

    def _stretching(self, region: Region) -> list[str | Formula]:
        base = self.outer.base
        distance = f"1/{base}" if self.outer.sign < 0 else base[1:-1] if base[0] == "(" else base
        scale = se.Symbol(self.small) ** region.stretch * se.Symbol(region.variable)
        return [Formula(distance), " = ", Formula(scale)]

    def _region(self, region: Region) -> Iterator[Block]:
        result, stored = self.result, region.stored
        if region.name == "inner":
            yield Heading(f"Inner solutions, stretch {stored['stretch'].text}")
            yield Paragraph(
                "Here ",
                *self._stretching(region),
                ", and the series are at ",
                Formula.name(region.variable),
                " = 0. The unknowns keep their meaning.",
            )
        else:
            yield Heading("Outer solutions" if self.small else "Formal solutions")
            point = "infinity" if self.outer.sign < 0 else Formula(self.outer.point)
            words: list[str | Formula] = ["The series are at ", Formula.name(result.time), " = "]
            words += [point, "."]
            if self.small:
                words += [" At each power of ", Formula.name(self.small), ", they are cut after "]
                terms = result.stored["terms"]
                words.append(f"{terms} power{'s' * (terms > 1)} of the variable.")
            yield Paragraph(*words)
        by_level = [self.small] if self.small else []
        rows = zip(
            stored["exponential_parts"], stored["solutions"], stored["remainders"], strict=True
        )
        for k, (exponent, entries, remainders) in enumerate(rows):
            yield Paragraph(f"Solution {k + 1}, from system {region.nodes[k]}:")
            factor = "" if exponent.text == "0" else f"*exp(-{self.exponent})"
            if factor:
                yield Equation(self.exponent, exponent, by_degree=by_level)
            for name, entry, remainder in zip(result.unknowns, entries, remainders, strict=True):
                yield Equation(
                    Formula(Formula.name(name).text + factor),
                    entry,
                    by_degree=by_level,
                    remainder=None if remainder.text == "0" else remainder,
                )

    def _step(self, edge: Mapping[str, Any] | None, node: Node) -> Iterator[Block]:
        stored = node.stored
        words: list[str | Formula] = ["System 0 is the one given"]
        if edge:
            words = [f"System {edge['target']} is system {edge['source']} after "]
            words += self._words(edge["step"], node)
        if "rank" in stored:
            words += [
                "; rank ",
                stored["rank"],
                ", restraining index ",
                stored["restraining_index"],
            ]
        yield Paragraph(*words, ".")
        if "transformation" in stored:
            yield Matrix(self.change, stored["transformation"])
        if not edge or edge["step"] != "ramification":
            yield Matrix(self.matrix, stored["system"])

    def _words(self, step: str, node: Node) -> list[str | Formula]:
        value = node.stored.get("value", "")
        match step:
            case "eigenvalue shifting":
                return ["eigenvalue shifting, F = ", Formula(f"exp({value.text})"), " G"]
            case "ramification":
                return ["ramification, to powers of ", value]
            case "stretching":
                return ["stretching, ", *self._stretching(self.regions[node.region])]
            case "turning point":
                return ["resolving the turning point"]
            case "Frobenius series":
                return ["taking out a Frobenius series"]
        return [step]
