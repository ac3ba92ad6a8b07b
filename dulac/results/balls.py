"""The values of a result's formulas in ball arithmetic, straight from their text."""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from operator import add, mul

from dulac.cas_backend.balls import (
    Jet,
    Node,
    Value,
    ball,
    coefficient,
    evaluate,
    functions,
    numbers,
)
from dulac.cas_backend.balls.builtins import BUILTINS, from_expressions
from dulac.cas_backend.balls.formulas import combine
from dulac.cas_backend.functions import FUNCTIONS
from dulac.cas_backend.precision import working_bits
from dulac.results.algebraic import coefficients_of
from dulac.results.expressions import to_expression
from dulac.results.syntax import BOUND, Parser


def enclose(texts: Iterable[str], values: Mapping[str, Value]) -> list[Value]:
    """Return the principal values of formulas, at the precision in force. NaN is no value.

    >>> [complex(value) for value in enclose(["sqrt(1/a)", "a**2 - I"], {"a": ball(-4)})]
    [0.5j, (16-1j)]
    """
    parser = Parser(_Balls(values))
    return [parser.parse(text) for text in texts]


class _Balls:
    def __init__(self, values: Mapping[str, Value]) -> None:
        self._values = values

    def number(self, digits: str) -> Value:
        return numbers.decimal(digits)

    def name(self, name: str) -> Value:
        return self._values[name]

    def constant(self, name: str) -> Value:
        return ball(1j) if name == "I" else numbers.pi()

    def add(self, terms: Sequence[Value]) -> Value:
        return combine(add, terms)

    def multiply(self, negative: bool, factors: Sequence[Value]) -> Value:
        return combine(mul, [ball(-1), *factors] if negative else factors)

    def invert(self, divisor: Value) -> Value:
        return divisor.reciprocal() if isinstance(divisor, Jet) else 1 / divisor

    def power(self, base: Value, exponent: Value) -> Value:
        return functions.power(base, exponent)

    def call(self, function: str, argument: Value) -> Value:
        if function in FUNCTIONS:
            return functions.call(function, argument)
        return evaluate([BUILTINS[function](Node.name("u"))], {"u": argument})[0]

    def root(self, polynomial: str, index: int) -> Value:
        return _root(polynomial, index, working_bits())

    def root_sum(self, polynomial: str, summand: str) -> Value:
        coefficients = evaluate(from_expressions(coefficients_of(polynomial)), self._values)
        roots = numbers.roots([coefficient(c, 0) for c in reversed(coefficients)])
        return self.add([enclose([summand], {**self._values, BOUND: r})[0] for r in roots])


@lru_cache(maxsize=256)
def _root(polynomial: str, index: int, _bits: int) -> Value:
    """A formula may name one root thousands of times."""
    (formula,) = from_expressions([to_expression(polynomial)])
    return evaluate([BUILTINS["CRootOf"](formula, Node.number(index))], {})[0]
