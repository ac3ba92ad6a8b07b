"""Formulas as graphs that are never simplified, with their derivatives and their values in balls.

Nothing here recurses, so a formula may be nested to any depth.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import reduce
from operator import add, mul
from typing import Any

from dulac.cas_backend.balls import functions
from dulac.cas_backend.balls.jets import Jet, Value, coefficient
from dulac.cas_backend.balls.numbers import UNDEFINED, Ball, ball, is_nonzero


class Node:
    """An operation and its arguments. Nodes are told apart by identity, and may be shared.

    The leaves are ``name``; ``number``, a fraction; and ``constant``, a function that encloses
    one. ``by_sign`` and ``if`` choose among their later arguments by the first.
    """

    __slots__ = ("arguments", "content", "head")

    def __init__(self, head: str, *arguments: "Node", content: Any = None) -> None:
        self.head, self.arguments, self.content = head, arguments, content

    @classmethod
    def name(cls, name: str) -> "Node":
        return cls("name", content=name)

    @classmethod
    def number(cls, value: Fraction | int) -> "Node":
        return cls("number", content=Fraction(value))

    @classmethod
    def constant(cls, enclose: Callable[[], Ball]) -> "Node":
        return cls("constant", content=enclose)

    def __add__(self, other: "Node") -> "Node":
        return total([self, other])

    def __neg__(self) -> "Node":
        return product([MINUS_ONE, self])

    def __sub__(self, other: "Node") -> "Node":
        return self + -other

    def __mul__(self, other: "Node") -> "Node":
        return product([self, other])

    def __truediv__(self, other: "Node") -> "Node":
        return self * other**MINUS_ONE

    def __pow__(self, other: "Node") -> "Node":
        if self.head == other.head == "number" and self.content and other.content == -1:
            return Node.number(1 / self.content)
        if self.head == "abs" and other.head == "number" and other.content % 2 == 0:
            # Smooth where the modulus itself is not.
            return Node("pow", product(self.arguments), Node.number(other.content / 2))
        return Node("pow", self, other)


ZERO, ONE, MINUS_ONE, TWO = map(Node.number, (0, 1, -1, 2))
NO_VALUE = Node.constant(lambda: UNDEFINED)
IMAGINARY_UNIT = Node.constant(lambda: ball(1j))
PI = Node.constant(Ball.pi)


def total(terms: Sequence[Node]) -> Node:
    if all(term.head == "number" for term in terms):
        return Node.number(sum(term.content for term in terms))
    return terms[0] if len(terms) == 1 else Node("add", *terms)


def product(factors: Sequence[Node]) -> Node:
    if all(factor.head == "number" for factor in factors):
        return Node.number(reduce(mul, (factor.content for factor in factors), 1))
    return factors[0] if len(factors) == 1 else Node("mul", *factors)


def in_order(roots: Iterable[Node]) -> list[Node]:
    """Return all the nodes of some formulas, each after its arguments."""
    done: dict[Node, None] = {}
    waiting = [(root, False) for root in roots]
    while waiting:
        node, ready = waiting.pop()
        if ready or not node.arguments:
            done[node] = None
        elif node not in done:
            waiting.append((node, True))
            waiting += [(argument, False) for argument in node.arguments]
    return list(done)


def names_in(roots: Iterable[Node]) -> set[str]:
    return {node.content for node in in_order(roots) if node.head == "name"}


def is_rational(roots: Iterable[Node]) -> bool:
    """Tell whether formulas hold nothing but sums, products and whole powers."""
    return all(
        node.head in ("add", "mul")
        or not node.arguments
        or (node.head == "pow" and getattr(node.arguments[1].content, "denominator", 0) == 1)
        for node in in_order(roots)
    )


def rewrite(roots: Sequence[Node], rule: Callable[[Node], Node]) -> list[Node]:
    """Apply a rule to every node, from the leaves up."""
    new: dict[Node, Node] = {}
    for node in in_order(roots):
        arguments = tuple(new[argument] for argument in node.arguments)
        new[node] = rule(node if arguments == node.arguments else Node(node.head, *arguments))
    return [new[root] for root in roots]


def substitute(roots: Sequence[Node], formulas: Mapping[str, Node]) -> list[Node]:
    """Put formulas in place of names, all at once."""
    return rewrite(roots, lambda n: formulas.get(n.content, n) if n.head == "name" else n)


def derivative(root: Node, rates: Callable[[str], Node | None]) -> Node:
    """Differentiate by a real variable. `rates` gives the derivative of a name, or None for 0."""
    slopes: dict[Node, Node] = {}
    for node in in_order([root]):
        if node.head == "name":
            slopes[node] = rates(node.content) or ZERO
        else:
            inner = [slopes[argument] for argument in node.arguments]
            slopes[node] = ZERO if all(d is ZERO for d in inner) else _chain_rule(node, inner)
    return slopes[root]


def _sqrt(u: Node) -> Node:
    return Node("sqrt", u)


_SLOPES: dict[str, Callable[[Node, Node], Node]] = {
    "exp": lambda u, f: f,
    "log": lambda u, f: ONE / u,
    "sqrt": lambda u, f: ONE / (TWO * f),
    "sin": lambda u, f: Node("cos", u),
    "cos": lambda u, f: -Node("sin", u),
    "tan": lambda u, f: ONE + f * f,
    "sinh": lambda u, f: Node("cosh", u),
    "cosh": lambda u, f: Node("sinh", u),
    "tanh": lambda u, f: ONE - f * f,
    "asin": lambda u, f: ONE / _sqrt(ONE - u * u),
    "acos": lambda u, f: MINUS_ONE / _sqrt(ONE - u * u),
    "atan": lambda u, f: ONE / (ONE + u * u),
    "asinh": lambda u, f: ONE / _sqrt(ONE + u * u),
    "acosh": lambda u, f: ONE / (_sqrt(u - ONE) * _sqrt(u + ONE)),
    "atanh": lambda u, f: ONE / (ONE - u * u),
    "erf": lambda u, f: TWO / _sqrt(PI) * Node("exp", -u * u),
}
"""The derivative of f(u) by u."""


def _chain_rule(node: Node, slopes: list[Node]) -> Node:
    head, arguments = node.head, node.arguments
    u, du, v, dv = arguments[0], slopes[0], arguments[-1], slopes[-1]
    moving = [k for k, slope in enumerate(slopes) if slope is not ZERO]
    match head:
        case "add":
            return total([slopes[k] for k in moving])
        case "mul":
            return total(
                [product([*arguments[:k], slopes[k], *arguments[k + 1 :]]) for k in moving]
            )
        case "pow" if dv is ZERO:
            return ZERO if v.content == 0 else v * u ** (v - ONE) * du
        case "pow":
            return node * (dv * Node("log", u) + v * du / u)
        case "conjugate":
            return Node(head, du)
        case "abs":
            return (du * v + u * dv) / (TWO * node)
        case "sign":
            return node * (du / u - dv / v) / TWO
        case "atan2":
            return (v * du - u * dv) / (u * u + v * v)
        case "by_sign" | "if":
            return Node(head, u, *slopes[1:])
        case "floor":
            return ZERO
        case _ if head in functions.BESSEL:
            a, b = (Node.number(Fraction(k, 2)) for k in functions.BESSEL[head])
            slope = a * Node(head, u - ONE, v) + b * Node(head, u + ONE, v)
            return slope * dv if du is ZERO else NO_VALUE
    return _SLOPES[head](u, node) * du


def evaluate(
    roots: Sequence[Node],
    values: Mapping[str, Value],
    conjugates: Mapping[str, Value] | None = None,
) -> list[Value]:
    """Return the principal values of formulas. Every name needs a value.

    With `conjugates`, the jets are formal: their variable is complex, and the conjugate of a name
    is what `conjugates` says. So a real unknown can stay its own conjugate off the real axis.

    >>> root = Node("sqrt", ONE / Node.name("a"))
    >>> complex(evaluate([root], {"a": ball(-4)})[0])
    0.5j
    """
    nodes, formal = in_order(roots), conjugates is not None
    found: dict[Node, Value] = {}
    # The conjugate of a formula is had from its value at the conjugates of the conjugates.
    reflected = found
    if conjugates is not None and any(node.head == "conjugate" for node in nodes):
        reflected = {}
    for node in nodes:
        if node.head == "name":
            found[node] = values[node.content]
            if reflected is not found and conjugates is not None:
                given = conjugates.get(node.content)
                reflected[node] = found[node] if given is None else given.conjugate()
        elif node.head == "conjugate":
            (u,) = node.arguments
            found[node], reflected[node] = reflected[u].conjugate(), found[u].conjugate()
        else:
            for known in (found,) if reflected is found else (found, reflected):
                known[node] = _apply(node, [known[u] for u in node.arguments], formal=formal)
    return [found[root] for root in roots]


_PIECEWISE_ANALYTIC: dict[str, Callable[..., Value]] = {
    "pow": functions.power,
    "abs": functions.modulus,
    "sign": functions.direction,
    "atan2": functions.angle,
    "floor": functions.floor,
}


def _apply(node: Node, arguments: list[Value], *, formal: bool) -> Value:
    match node.head:
        case "number":
            return ball(node.content)
        case "constant":
            enclosed: Ball = node.content()
            return enclosed
        case "add" | "mul":
            return combine(add if node.head == "add" else mul, arguments)
        case "pow" if node.arguments[1].head == "number":
            return functions.rational_power(arguments[0], node.arguments[1].content, formal=formal)
        case "by_sign":
            side = functions.leading_sign(arguments[0], formal=formal)
            return UNDEFINED if side is None else arguments[2 + side]
        case "if":
            test = arguments[0]
            if is_nonzero(coefficient(test, 0)):
                return arguments[1]
            side = functions.leading_sign(test, formal=formal)
            return UNDEFINED if side is None else arguments[1 if side else 2]
        case head if head in functions.BESSEL:
            return functions.bessel(head, *arguments)
        case head if head in _PIECEWISE_ANALYTIC:
            return _PIECEWISE_ANALYTIC[head](*arguments, formal=formal)
    return functions.call(node.head, arguments[0], formal=formal)


def combine(operation: Callable[[Any, Any], Any], operands: Sequence[Value]) -> Value:
    """Add or multiply, the balls before the jets, which cost more."""
    balls = [operand for operand in operands if not isinstance(operand, Jet)]
    jets = [operand for operand in operands if isinstance(operand, Jet)]
    constant = reduce(operation, balls) if balls else None
    if constant is not None and not (jets and constant.is_finite()):
        return constant
    varying: Value = reduce(operation, jets)
    return varying if constant is None else operation(varying, constant)
