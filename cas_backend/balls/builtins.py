"""The built-in functions as formulas, and SymEngine's expressions read into formulas."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache, partial, reduce
from operator import add, mul
from typing import Any

from flint import acb, fmpq, fmpq_poly

from dulac.cas_backend.balls.formulas import (
    IMAGINARY_UNIT,
    NO_VALUE,
    ONE,
    PI,
    TWO,
    ZERO,
    Node,
    in_order,
    product,
    substitute,
    total,
)
from dulac.cas_backend.balls.numbers import UNDEFINED, Ball
from dulac.cas_backend.balls.root_order import nonreal_order
from dulac.cas_backend.functions import FUNCTIONS
from dulac.cas_backend.special import BESSEL
from dulac.cas_backend.symbolic import Expr, head_of, se
from dulac.cas_backend.walking import fold

BOUND = "_z"
EULER = Node("exp", ONE)
_SIGNS = {"<": (1, 0, 0), "<=": (1, 1, 0), ">": (0, 0, 1), ">=": (0, 1, 1)}


def compare(relation: str, left: Node, right: Node) -> Node:
    """Return 1 where a relation holds, else 0."""
    if relation in _SIGNS:
        return Node("by_sign", left - right, *map(Node.number, _SIGNS[relation]))
    return Node("if", left - right, *((ZERO, ONE) if relation == "==" else (ONE, ZERO)))


def both(first: Node, second: Node) -> Node:
    return Node("if", first, Node("if", second, ONE, ZERO), ZERO)


def either(first: Node, second: Node) -> Node:
    return Node("if", first, ONE, Node("if", second, ONE, ZERO))


def _conjugate(u: Node) -> Node:
    return Node("conjugate", u)


def _log(u: Node, base: Node | None = None) -> Node:
    return Node("log", u) if base is None else Node("log", u) / Node("log", base)


def _rational_polynomial(root: Node) -> fmpq_poly | None:
    found: dict[Node, fmpq_poly] = {}
    for node in in_order([root]):
        parts = [found[argument] for argument in node.arguments]
        if node.head == "number":
            found[node] = fmpq_poly([fmpq(*node.content.as_integer_ratio())])
        elif node.head == "name" and node.content == BOUND:
            found[node] = fmpq_poly([0, 1])
        elif node.head in ("add", "mul"):
            found[node] = reduce(add if node.head == "add" else mul, parts)
        elif node.head == "pow" and parts[1].degree() < 1 and parts[1][0].q == 1 <= parts[1][0]:
            found[node] = parts[0] ** int(parts[1][0])
        else:
            return None
    return found[root]


def _all_roots(polynomial: fmpq_poly) -> list[Ball]:
    """The real ones come first, ascending and with no imaginary part at all."""
    roots: list[Any] = polynomial.complex_roots()  # the stub forgets the multiplicities
    return [acb(root) for root, copies in roots for _ in range(copies)]


def _root_of(polynomial: Node, index: Node) -> Node:
    exact = _rational_polynomial(polynomial)
    if exact is None or index.head != "number":
        return NO_VALUE
    return Node.constant(partial(numbered_root, exact, int(index.content) % exact.degree()))


def numbered_root(polynomial: fmpq_poly, index: int) -> Ball:
    """Enclose ``CRootOf(polynomial, index)``."""
    roots = _all_roots(polynomial)
    real = sorted((root for root in roots if root.imag.is_zero()), key=lambda r: r.real.mid())
    others = [root for root in roots if not root.imag.is_zero()]
    if index < len(real) or len(others) == 2:
        return [*real, *sorted(others, key=lambda root: root.imag.mid())][index]
    if [piece.degree() for piece, _ in polynomial.factor()[1]] != [polynomial.degree()]:
        return UNDEFINED  # as in the exact field, a numbered root needs an irreducible polynomial
    near = _numbered(tuple(map(int, polynomial.numer().coeffs())))[index - len(real)]
    matches = [root for root in others if root.overlaps(near)]
    return matches[0] if len(matches) == 1 else near


@lru_cache(maxsize=256)
def _numbered(integers: tuple[int, ...]) -> list[Ball]:
    """Return isolating balls of the roots that are not real, in their order."""
    polynomial = fmpq_poly([*integers])
    first = [root for root in _all_roots(polynomial) if not root.imag.is_zero()]

    def enclose() -> list[Ball]:
        finer = _all_roots(polynomial)
        matches = ([z for z in finer if z.overlaps(root)] for root in first)
        return [m[0] if len(m) == 1 else root for m, root in zip(matches, first, strict=True)]

    return [first[k] for k in nonreal_order(integers, enclose)]


def _root_sum(polynomial: Node, term: Node) -> Node:
    exact = _rational_polynomial(polynomial)
    if exact is None:
        return NO_VALUE
    roots = (partial(lambda k: _all_roots(exact)[k], k) for k in range(exact.degree()))
    return total([substitute([term], {BOUND: Node.constant(root)})[0] for root in roots])


def _elementary() -> dict[str, Callable[..., Node]]:
    table: dict[str, Callable[..., Node]] = {
        name: partial(Node, name) for name in (*FUNCTIONS, *BESSEL)
    }
    for h in ("", "h"):
        table[f"cot{h}"] = partial(lambda h, u: Node(f"cos{h}", u) / Node(f"sin{h}", u), h)
        for name, reciprocal in ((f"sin{h}", f"csc{h}"), (f"cos{h}", f"sec{h}")):
            table[reciprocal] = partial(lambda f, u: ONE / Node(f, u), name)
        for name, reciprocal in (("sin", "csc"), ("cos", "sec"), ("tan", "cot")):
            for prefix in ("a", "arc", "ar"):
                inverse = f"a{name}{h}"
                table[f"{prefix}{name}{h}"] = partial(Node, inverse)
                table[f"{prefix}{reciprocal}{h}"] = partial(lambda f, u: Node(f, ONE / u), inverse)
    return table


_OTHERS: dict[str, Callable[..., Node]] = {
    "log ln": _log,
    "log10": lambda u: _log(u, Node.number(10)),
    "log2": lambda u: _log(u, TWO),
    "cbrt": lambda u: u ** Node.number(Fraction(1, 3)),
    "erfc": lambda u: ONE - Node("erf", u),
    "atan2 arctan2": partial(Node, "atan2"),
    "pow Pow": lambda u, v: Node("exp", v) if u is EULER else u**v,
    "conj conjugate": _conjugate,
    "re": lambda u: (u + _conjugate(u)) / TWO,
    "im": lambda u: (u - _conjugate(u)) / (TWO * IMAGINARY_UNIT),
    "abs Abs": lambda u: Node("abs", u, _conjugate(u)),
    "sign sgn": lambda u: Node("sign", u, _conjugate(u)),
    "max Max": lambda *us: reduce(lambda u, v: Node("by_sign", u - v, v, u, u), us),
    "min Min": lambda *us: reduce(lambda u, v: Node("by_sign", u - v, u, u, v), us),
    "flr floor": partial(Node, "floor"),
    "ceil ceiling": lambda u: -Node("floor", -u),
    "mod Mod": lambda u, v: u - v * Node("floor", u / v),
    "heav heaviside Heaviside": lambda u: compare(">=", u, ZERO),
    "not Not": lambda u: Node("if", u, ZERO, ONE),
    "if": partial(Node, "if"),
    "Rational": lambda u, v=ONE: u / v,
    "Integer": lambda u: u,
    "CRootOf": _root_of,
    "RootSum": _root_sum,
}
BUILTINS = _elementary() | {name: f for names, f in _OTHERS.items() for name in names.split()}


def _piecewise(*pieces: Node) -> Node:
    result = NO_VALUE
    for value, condition in reversed([*zip(pieces[::2], pieces[1::2], strict=True)]):
        result = Node("if", condition, value, result)
    return result


_HEADS: dict[str, Callable[..., Node]] = BUILTINS | {
    "Add": lambda *terms: total(terms),
    "Mul": lambda *factors: product(factors),
    "Piecewise": _piecewise,
    "And": lambda *us: reduce(both, us),
    "Or": lambda *us: reduce(either, us),
    "StrictLessThan": partial(compare, "<"),
    "LessThan": partial(compare, "<="),
    "Equality": partial(compare, "=="),
    "Unequality": partial(compare, "!="),
}


def to_node(part: Expr, arguments: list[Node]) -> Node:
    """Read the outermost operation of an expression, given its arguments."""
    if part.is_Symbol:
        return Node.name(part.name)
    if part.is_Rational:
        return Node.number(Fraction(*map(int, part.get_num_den())))
    if type(part).__name__ in ("Complex", "ImaginaryUnit"):
        real, imaginary = from_expressions([part.real_part(), part.imaginary_part()])
        return real + imaginary * IMAGINARY_UNIT
    head = head_of(part)
    return _HEADS[head](*arguments) if head in _HEADS else NO_VALUE


def from_expressions(
    expressions: Sequence[Expr], rule: Callable[[Expr, list[Node]], Node] = to_node
) -> list[Node]:
    """Read expressions as SymEngine has left them. What is not understood has no value."""
    found = {se.pi: PI, se.E: EULER, se.true: ONE, se.false: ZERO}
    roots = (se.sympify(e) if isinstance(e, int) else e for e in expressions)
    return [fold(root, rule, found) for root in roots]
