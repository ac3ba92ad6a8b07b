"""Formulas read into the graphs that ball arithmetic evaluates."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from dulac.cas_backend.balls.builtins import BUILTINS, from_expressions
from dulac.cas_backend.balls.formulas import (
    IMAGINARY_UNIT,
    MINUS_ONE,
    PI,
    Node,
    names_in,
    product,
    substitute,
    total,
)
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numeric.enclosures import simple_roots
from dulac.results.algebraic import coefficients_of
from dulac.results.syntax import BOUND, Parser, whole_number

_LARGEST_EXPONENT = 400
"""Of ten, in a decimal. Those of results are floats."""


def to_nodes(texts: Iterable[str], values: Mapping[str, Node]) -> list[Node]:
    """Read formulas, with `values` in place of some names."""
    return [*map(_Nodes(values).parser.parse, texts)]


class _Nodes:
    def __init__(self, values: Mapping[str, Node]) -> None:
        self._values = values
        self._roots: dict[str, list[Node]] = {}
        self.parser: Parser[Node] = Parser(self)

    def number(self, digits: str) -> Node:
        mantissa, _, exponent = digits.partition("e")
        if abs(float(exponent or 0)) > _LARGEST_EXPONENT:
            raise InputError(f"a formula holds {digits:.40}, which is no float")
        whole, _, decimals = mantissa.partition(".")
        if whole == digits:
            return Node.number(whole_number(digits))
        scale = Fraction(10) ** (int(exponent or 0) - len(decimals))
        return Node.number(whole_number(whole + decimals) * scale)

    def name(self, name: str) -> Node:
        return self._values.get(name) or Node.name(name)

    def constant(self, name: str) -> Node:
        return IMAGINARY_UNIT if name == "I" else PI

    def add(self, terms: Sequence[Node]) -> Node:
        return total(terms)

    def multiply(self, negative: bool, factors: Sequence[Node]) -> Node:
        return product([MINUS_ONE, *factors] if negative else factors)

    def invert(self, divisor: Node) -> Node:
        return divisor**MINUS_ONE

    def power(self, base: Node, exponent: Node) -> Node:
        return base**exponent

    def call(self, function: str, argument: Node) -> Node:
        return BUILTINS[function](argument)

    def root(self, polynomial: str, index: int) -> Node:
        return BUILTINS["CRootOf"](_Nodes({}).parser.parse(polynomial), Node.number(index))

    def root_sum(self, polynomial: str, summand: str) -> Node:
        if polynomial not in self._roots:
            coefficients = substitute(from_expressions(coefficients_of(polynomial)), self._values)
            if names_in(coefficients):
                raise InputError("the polynomial of a RootSum needs values for all its names")
            self._roots[polynomial] = simple_roots(coefficients[::-1])
        at_roots = ({**self._values, BOUND: root} for root in self._roots[polynomial])
        return total([to_nodes([summand], values)[0] for values in at_roots])
