"""Expressions in plain floating point, with principal values: quick enough for an integrator.

SymEngine's ``Lambdify`` knows no Bessel function, takes few functions of a complex argument, and
refuses a real expression whose constants are written with complex ones.
"""

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from dulac.cas_backend.balls.builtins import from_expressions, to_node
from dulac.cas_backend.balls.formulas import NO_VALUE, Node, fold
from dulac.cas_backend.functions import CUTS, FUNCTIONS, Cut
from dulac.cas_backend.numeric.enclosures import rounded, settled
from dulac.cas_backend.numeric.floats import ufunc
from dulac.cas_backend.symbolic import Expr, head_of, se
from dulac.cas_backend.term_error import TermError

Operation = Callable[..., Any]

_ROUNDING = 1e-15
"""A constant's imaginary part below this share of it, a few units in the last place, is 0."""


class FloatFunction:
    """Expressions, or formulas, as one function of some symbols. Other symbols take their `values`.

    The arithmetic is real if the arguments and all constants are; a value that is not real is
    then NaN.

    >>> x = se.Symbol("x")
    >>> function = FloatFunction([x], [se.sqrt(x), x + 1])
    >>> function([-4.0]).tolist(), function([-4 + 0j]).tolist()
    ([nan, -3.0], [2j, (-3+0j)])
    """

    def __init__(
        self,
        symbols: Sequence[Expr],
        expressions: Sequence[Expr] | Sequence[Node],
        values: Mapping[Expr, complex] | None = None,
    ) -> None:
        # Slots hold the arguments, then constants (known now) and the results of steps (None).
        self._slots: list[Any] = [None] * len(symbols)
        self._steps: list[tuple[int, Operation, list[int]]] = []
        self._places = {symbol.name: k for k, symbol in enumerate(symbols)}
        self._values = {symbol.name: value for symbol, value in (values or {}).items()}
        with np.errstate(all="ignore"):
            nodes = [e for e in expressions if isinstance(e, Node)]
            self._outputs = fold(nodes or from_expressions(expressions, _to_node), self._place)
        used = {*self._outputs, *(k for _, _, operands in self._steps for k in operands)}
        self.is_real = not any(isinstance(self._slots[k], complex) for k in used)
        """Whether all constants are real."""

    def _place(self, node: Node, operands: list[int]) -> int:
        if node.head == "name" and node.content in self._places:
            return self._places[node.content]
        if not operands:
            value = _narrowed(self._leaf(node))
        elif all(self._slots[k] is not None for k in operands):
            value = _narrowed(_operation(node)(*(np.complex128(self._slots[k]) for k in operands)))
        else:
            value = None
            self._steps.append((len(self._slots), _operation(node), operands))
        self._slots.append(value)
        return len(self._slots) - 1

    def _leaf(self, node: Node) -> complex:
        if node.head == "float":
            return complex(node.content)
        if node.head == "constant":
            return _constant(node)
        if node.head == "name":
            if node.content not in self._values:
                raise TermError(se.Symbol(node.content), "has no value")
            return self._values[node.content]
        try:
            return float(node.content)
        except OverflowError:
            return np.inf if node.content > 0 else -np.inf

    def __call__(self, arguments: ArrayLike) -> NDArray[Any]:
        """Take the symbols along the first axis, and return the expressions along it."""
        rows = np.asarray(arguments)
        real = self.is_real and rows.dtype.kind != "c"
        slots = self._slots.copy()
        slots[: len(rows)] = rows.astype(float if real else complex, copy=False)
        with np.errstate(all="ignore"):
            for place, operation, operands in self._steps:
                slots[place] = operation(*[slots[k] for k in operands])
        table = np.empty((len(self._outputs), *rows.shape[1:]), float if real else complex)
        for row, k in enumerate(self._outputs):
            table[row] = slots[k]
        return table


def float_value(constant: Expr) -> complex:
    """Return the value of an expression without symbols; a float if it is real."""
    value: complex = FloatFunction([], [constant])([]).item()
    return value


def _to_node(part: Expr, arguments: list[Node]) -> Node:
    """Take floats too, and avoid the forms that cancel or overflow, which balls need not."""
    head = head_of(part)
    if head in ("RealDouble", "ComplexDouble"):
        return Node("float", content=complex(part))
    if head == "erfc":
        return Node(head, *arguments)
    if head == "coth":
        return 1 / Node("tanh", *arguments)
    node = to_node(part, arguments)
    if node is NO_VALUE and not part.is_Number:
        raise TermError(part, "cannot be evaluated in floating point")
    return node


@lru_cache
def _constant(node: Node) -> complex:
    return rounded(settled(node.content))


def _narrowed(value: complex) -> Any:
    if not value.imag:
        return np.float64(value.real)
    value = np.complex128(value)
    return value if abs(value.imag) > _ROUNDING * abs(value) else value.real


def _operation(node: Node) -> Operation:
    if node.head == "pow" and node.arguments[1].head == "number":
        denominator = node.arguments[1].content.denominator
        if denominator == 1:
            return operator.pow
        if denominator == 2:  # which keeps the root of a negative number imaginary
            return lambda u, power: np.sqrt(u + 0) ** (2 * power)
    return _OPERATIONS[node.head]


def _above_cut(function: Operation) -> Operation:
    """Take the upper side of a cut along the real axis: adding 0 turns −0i into +0i."""
    return lambda *arguments: function(*(u + 0 for u in arguments))


def _principal(function: Operation, cut: Cut | None) -> Operation:
    """Choose the side of a cut: NumPy goes by the sign of a zero, which adding 0 makes positive."""
    if cut is None:
        return function
    if not cut.has_two_arms:
        return _above_cut(function)

    def principal(u: Any) -> Any:
        if not np.iscomplexobj(u):
            return function(u)
        u = np.array(u + 0)
        across, on_other_arm = (u.real, u.imag < 0) if cut.is_imaginary else (u.imag, u.real > 0)
        np.negative(across, out=across, where=on_other_arm & (across == 0))
        return function(u)

    return principal


def _of_reals(function: Operation) -> Operation:
    """Return a function that is NaN unless all its arguments are real."""

    def checked(*arguments: Any) -> Any:
        real = reduce(operator.and_, [np.imag(u) == 0 for u in arguments])
        return np.where(real, function(*map(np.real, arguments)), np.nan) + 0 * sum(arguments)

    return checked


def _bessel(function: Operation) -> Operation:
    return lambda order, u: function(np.real(order), u + 0) + _of_reals(np.zeros_like)(order)


def _choice(test: Any, then: Any, otherwise: Any) -> Any:
    return np.where(np.isnan(test), np.nan, np.where(test, then, otherwise))


def _by_sign(test: Any, negative: Any, zero: Any, positive: Any) -> Any:
    chosen = np.where(test.real < 0, negative, np.where(test.real > 0, positive, zero))
    return np.where((test.imag != 0) | np.isnan(test), np.nan, chosen)


_OPERATIONS: dict[str, Operation] = {
    **{name: _principal(ufunc(name), CUTS.get(name)) for name in FUNCTIONS},
    "add": lambda *terms: reduce(operator.add, terms),
    "mul": lambda *factors: reduce(operator.mul, factors),
    "pow": _above_cut(operator.pow),
    "erfc": special.erfc,
    "besselj": _bessel(special.jv),
    "bessely": _bessel(special.yv),
    "besseli": _bessel(special.iv),
    "besselk": _bessel(special.kv),
    "conjugate": np.conjugate,
    "abs": lambda u, _: np.abs(u) + 0 * u,
    "sign": lambda u, _: u / np.where(u == 0, 1, np.abs(u)),
    "atan2": _of_reals(_above_cut(np.arctan2)),
    "floor": _of_reals(np.floor),
    "if": _choice,
    "by_sign": _by_sign,
}
