"""Values in ball arithmetic, at a precision that grows until it decides them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial, reduce
from operator import add, mul
from typing import cast

from flint import acb, arb, ctx

from dulac.cas_backend.balls import Ball, Node, precision
from dulac.cas_backend.balls.formulas import apply, in_order
from dulac.cas_backend.balls.numbers import UNDEFINED, roots
from dulac.cas_backend.errors import InputError

_FLOOR = arb(2) ** -1100
"""A ball around 0 that is smaller than this counts as 0: no double lies between."""
_PRECISIONS = (128, 1280, 4096, 16_384, 65_536)
"""The second is the first that can reach the floor."""
_POLE_BITS = 4096
"""What has no finite ball by now is taken to have no value."""
_ACCURATE_BITS = 70
"""Enough for a long double."""


class Constants:
    """Encloses formulas without names, each part once for each precision."""

    def __init__(self) -> None:
        self._known: dict[int, dict[Node, Ball]] = {}

    def __call__(self, root: Node) -> Ball:
        known = self._known.setdefault(ctx.prec, {})
        if root not in known:
            _fill((node for node in in_order([root]) if node not in known), known, {})
        return known[root]


def value_of(nodes: list[Node], point: Mapping[str, complex]) -> Ball:
    """Return the value of the last node, given all of them `in_order`."""
    return settled(lambda: _fill(nodes, {}, point)[nodes[-1]])


def settled(compute: Callable[[], Ball], *, parts: bool = False) -> Ball:
    """Return an accurate ball, an exact 0 for what is below the floor, or NaN.

    With `parts`, the real and the imaginary part are each settled by themselves.
    """
    for bits in _PRECISIONS:
        with precision(bits):
            value = _floored(compute())
            if value.is_finite():
                judged = (value.real, value.imag) if parts else (value,)
                if all(z.rel_accuracy_bits() >= _ACCURATE_BITS for z in judged):
                    return value
            elif bits >= _POLE_BITS:
                break
    return UNDEFINED


def rounded(value: Ball) -> complex:
    """Round an accurate ball. A part that may be 0 becomes 0."""
    if not value.is_finite():
        return complex("nan")
    return complex(*(0 if part.contains(0) else float(part) for part in (value.real, value.imag)))


def simple_roots(coefficients: Sequence[Node]) -> list[Node]:
    """Return the roots of a polynomial, its constant term first, the same at every precision."""
    enclose, found = Constants(), dict[int, list[Ball]]()

    def all_roots() -> list[Ball]:
        if ctx.prec not in found:
            found[ctx.prec] = roots([_floored(enclose(c)) for c in coefficients])
        return found[ctx.prec]

    def root_in(isolating: Ball) -> Ball:
        inside = [root for root in all_roots() if root.overlaps(isolating)]
        return inside[0] if len(inside) == 1 else UNDEFINED

    for bits in _PRECISIONS[:2]:
        with precision(bits):
            isolated = all_roots()
        if len(isolated) == len(coefficients) - 1 and all(r.is_finite() for r in isolated):
            return [Node.constant(partial(root_in, root)) for root in isolated]
    raise InputError("a RootSum has a repeated root at these values; see nonzero")


def _floored(value: Ball) -> Ball:
    real, imaginary = (
        0 if part.contains(0) and part.rad() < _FLOOR else part for part in (value.real, value.imag)
    )
    return acb(real, imaginary)


def _fill(
    nodes: Iterable[Node], known: dict[Node, Ball], point: Mapping[str, complex]
) -> dict[Node, Ball]:
    for node in nodes:
        head = node.head
        if head == "mul" or head == "add":
            value = reduce(mul if head == "mul" else add, map(known.__getitem__, node.arguments))
        elif head == "name":
            value = acb(point[node.content])
        elif head == "conjugate":
            value = _floored(known[node.arguments[0]]).conjugate()
        else:
            # The floor puts an argument on the cut that its ball would straddle for ever.
            value = cast(Ball, apply(node, [_floored(known[u]) for u in node.arguments]))
        known[node] = value
    return known
