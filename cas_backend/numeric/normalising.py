"""Formulas rewritten as sums of terms, in which all that is constant is worked out once.

In the result, each argument of an ``add`` is a ``mul`` of one ``constant`` and the factors that
vary. Like terms are collected, and equal parts are one node. Any other ``mul`` builds a power.
"""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from dulac.cas_backend.balls.formulas import MINUS_ONE, ONE, Node, in_order, product, total
from dulac.cas_backend.numeric.enclosures import Constants

_LARGEST_WHOLE_POWER = 2**16
"""Past this, repeated multiplication would lose all the digits that floats can spare."""


class _Term(NamedTuple):
    constant: Node
    powers: tuple[tuple[Node, int], ...] = ()


def normalised(roots: Sequence[Node], values: Mapping[str, Node]) -> list[Node]:
    """Rewrite formulas, with `values` in place of some names. Each root becomes an ``add``."""
    builder = _Builder()
    terms: dict[Node, _Term] = {}
    for node in in_order(values.values()):
        terms[node] = builder.term(node, [terms[argument] for argument in node.arguments])
    for node in in_order(roots):
        if node.head == "name" and node.content in values:
            terms[node] = terms[values[node.content]]
        else:
            terms[node] = builder.term(node, [terms[argument] for argument in node.arguments])
    return [builder.operand(terms[root], as_sum=True) for root in roots]


class _Builder:
    def __init__(self) -> None:
        self._constants = Constants()
        self._nodes: dict[Hashable, Node] = {}
        self._ranks: dict[Node, tuple[bool, int]] = {}

    def term(self, node: Node, operands: list[_Term]) -> _Term:
        """Return a node as a constant times powers, given its arguments in that form."""
        if node.head == "name":
            return _Term(ONE, ((self._node("name", content=node.content), 1),))
        if not any(operand.powers for operand in operands):
            constants = tuple(operand.constant for operand in operands)
            return _Term(node if constants == node.arguments else Node(node.head, *constants))
        if node.head == "mul":
            return self._product(operands)
        if node.head == "add":
            return self._collected(operands)
        if node.head == "pow" and (n := _whole(operands[1])):
            constant, powers = operands[0]
            raised = constant if constant is ONE else constant ** Node.number(n)
            return _Term(raised, tuple((base, k * n) for base, k in powers))
        return _Term(ONE, ((self._node(node.head, *map(self.operand, operands)), 1),))

    def operand(self, term: _Term, *, as_sum: bool = False) -> Node:
        if term.constant is ONE and len(term.powers) == 1:
            factor = self._power(*term.powers[0])
            if factor.head == "add" or not as_sum:
                return factor
        return self._sum([term])

    def _product(self, operands: list[_Term]) -> _Term:
        exponents = Counter[Node]()
        for operand in operands:
            for base, exponent in operand.powers:
                exponents[base] += exponent
        constant = product(
            [term.constant for term in operands if term.constant is not ONE] or [ONE]
        )
        bases = sorted(filter(exponents.__getitem__, exponents), key=self._ranks.__getitem__)
        return _Term(
            ONE if constant.content == 1 else constant, tuple((b, exponents[b]) for b in bases)
        )

    def _collected(self, operands: list[_Term]) -> _Term:
        alike: dict[tuple[tuple[Node, int], ...], list[Node]] = {}
        for constant, powers in operands:
            alike.setdefault(powers, []).append(constant)
        terms = [_Term(total(constants), powers) for powers, constants in alike.items()]
        return terms[0] if len(terms) == 1 else _Term(ONE, ((self._sum(terms), 1),))

    def _sum(self, terms: list[_Term]) -> Node:
        products = (
            self._node("mul", self._constant(constant), *(self._power(*p) for p in powers))
            for constant, powers in terms
        )
        return self._node("add", *products)

    def _constant(self, formula: Node) -> Node:
        key = formula.content if formula.head == "number" else formula
        if key not in self._nodes:
            self._nodes[key] = Node.constant(partial(self._constants, formula))
        return self._nodes[key]

    def _power(self, base: Node, exponent: int) -> Node:
        if exponent == 1:
            return base
        if (base, exponent) not in self._nodes:
            if exponent < 0:
                power = Node("pow", self._power(base, -exponent), MINUS_ONE)
            else:
                half = exponent // 2
                power = Node("mul", self._power(base, half), self._power(base, exponent - half))
            self._nodes[base, exponent] = power
        return self._nodes[base, exponent]

    def _node(self, head: str, *arguments: Node, content: str | None = None) -> Node:
        key = head, arguments, content
        if key not in self._nodes:
            node = self._nodes[key] = Node(head, *arguments, content=content)
            self._ranks[node] = head != "name", len(self._ranks)  # a monomial comes first
        return self._nodes[key]


def _whole(exponent: _Term) -> int | None:
    number = exponent.constant
    if exponent.powers or number.head != "number" or number.content.denominator != 1:
        return None
    return int(number.content) if abs(number.content) <= _LARGEST_WHOLE_POWER else None
