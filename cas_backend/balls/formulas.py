"""Formulas as graphs that are never simplified, with their derivatives and their values in balls.

Nothing here recurses, so a formula may be nested to any depth.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import partial, reduce
from operator import add, mul
from types import SimpleNamespace
from typing import Any, TypeVar

from dulac.cas_backend.balls import functions
from dulac.cas_backend.balls.jets import Jet, Value, coefficient
from dulac.cas_backend.balls.numbers import UNDEFINED, Ball, ball, is_nonzero
from dulac.cas_backend.functions import FUNCTIONS
from dulac.cas_backend.special import BESSEL

T = TypeVar("T")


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

    def __add__(self, other: "Node | int") -> "Node":
        return total([self, _node(other)])

    __radd__ = __add__

    def __neg__(self) -> "Node":
        return product([MINUS_ONE, self])

    def __sub__(self, other: "Node | int") -> "Node":
        return self + -other

    def __rsub__(self, other: int) -> "Node":
        return -self + other

    def __mul__(self, other: "Node | int") -> "Node":
        return product([self, _node(other)])

    __rmul__ = __mul__

    def __truediv__(self, other: "Node") -> "Node":
        return self * other**MINUS_ONE

    def __rtruediv__(self, other: int) -> "Node":
        return _node(other) / self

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


def _node(value: Node | int) -> Node:
    return value if isinstance(value, Node) else Node.number(value)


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


def fold(
    roots: Sequence[Node], rule: Callable[[Node, list[T]], T], known: dict[Node, T] | None = None
) -> list[T]:
    """Apply a rule to each node and its arguments' values, from the leaves up. It fills `known`."""
    known = {} if known is None else known
    for node in in_order(roots):
        if node not in known:
            known[node] = rule(node, [known[argument] for argument in node.arguments])
    return [known[root] for root in roots]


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

    def rebuilt(node: Node, arguments: list[Node]) -> Node:
        return rule(node if tuple(arguments) == node.arguments else Node(node.head, *arguments))

    return fold(roots, rebuilt)


def substitute(roots: Sequence[Node], formulas: Mapping[str, Node]) -> list[Node]:
    """Put formulas in place of names, all at once."""
    return rewrite(roots, lambda n: formulas.get(n.content, n) if n.head == "name" else n)


def derivative(root: Node, rates: Callable[[str], Node | None]) -> Node:
    """Differentiate by a real variable. `rates` gives the derivative of a name, or None for 0."""

    def slope(node: Node, inner: list[Node]) -> Node:
        if node.head == "name":
            return rates(node.content) or ZERO
        return ZERO if all(d is ZERO for d in inner) else _chain_rule(node, inner)

    return fold([root], slope)[0]


_FORMULAS = SimpleNamespace(pi=PI, **{name: partial(Node, name) for name in FUNCTIONS})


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
        case _ if head in BESSEL:
            a, b = (Node.number(Fraction(k, 2)) for k in BESSEL[head])
            slope = a * Node(head, u - ONE, v) + b * Node(head, u + ONE, v)
            return slope * dv if du is ZERO else NO_VALUE
    outer: Node = FUNCTIONS[head].slope(_FORMULAS, u, node)
    return outer * du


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
                known[node] = apply(node, [known[u] for u in node.arguments], formal=formal)
    return [found[root] for root in roots]


_PIECEWISE_ANALYTIC: dict[str, Callable[..., Value]] = {
    "pow": functions.power,
    "abs": functions.modulus,
    "sign": functions.direction,
    "atan2": functions.angle,
    "floor": functions.floor,
}


def apply(node: Node, arguments: Sequence[Value], *, formal: bool = False) -> Value:
    """Return the value of any node but a name or a conjugate, given those of its arguments."""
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
        case head if head in BESSEL:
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
