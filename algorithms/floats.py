"""Expressions as NumPy functions, with principal values.

SymEngine's ``Lambdify`` knows no Bessel function, takes few functions of a complex argument, and
refuses a real expression whose constants are written with complex ones.
"""

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from dulac.cas_backend.numbers.bridge import to_scalar
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.signs import approximate
from dulac.cas_backend.symbolic import Expr, head_of, se
from dulac.cas_backend.term_error import TermError
from dulac.cas_backend.walking import subexpressions

Operation = Callable[..., Any]

_ROUNDING = 1e-15
"""A constant's imaginary part below this share of it, a few units in the last place, is 0."""


class FloatFunction:
    """Expressions as one function of some symbols. Other symbols take their `values`.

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
        expressions: Sequence[Expr],
        values: Mapping[Expr, complex] | None = None,
    ) -> None:
        # Slots hold the arguments, then constants (known now) and the results of steps (None).
        self._slots: list[Any] = [None] * len(symbols)
        self._steps: list[tuple[int, Operation, list[int]]] = []
        places = {symbol: k for k, symbol in enumerate(symbols)}
        with np.errstate(all="ignore"):
            for expression in expressions:
                for part in subexpressions(expression, lambda x: x not in places and _opens(x)):
                    if part not in places:
                        operands = [places[x] for x in part.args] if _opens(part) else []
                        places[part] = len(self._slots)
                        self._slots.append(self._constant_or_step(part, operands, values or {}))
        self._outputs = [places[expression] for expression in expressions]
        used = {*self._outputs, *(k for _, _, operands in self._steps for k in operands)}
        self.is_real = not any(isinstance(self._slots[k], complex) for k in used)
        """Whether all constants are real."""

    def _constant_or_step(
        self, expression: Expr, operands: list[int], values: Mapping[Expr, complex]
    ) -> Any:
        if not operands:
            return _narrowed(values[expression] if expression in values else _atom(expression))
        operation = _operation(expression)
        if all(self._slots[k] is not None for k in operands):
            return _narrowed(operation(*(np.complex128(self._slots[k]) for k in operands)))
        self._steps.append((len(self._slots), operation, operands))
        return None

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


def _opens(expression: Expr) -> bool:
    return head_of(expression) != "CRootOf"


def _atom(expression: Expr) -> complex:
    head = head_of(expression)
    if head == "CRootOf":
        return approximate(to_scalar(Field(), expression))
    if head in ("BooleanTrue", "BooleanFalse"):
        return float(head == "BooleanTrue")
    if head in ("Infinity", "NegativeInfinity", "ComplexInfinity", "NaN"):
        return np.nan
    if expression.is_Symbol:
        raise TermError(expression, "has no value")
    return complex(expression.n(53))


def _narrowed(value: Any) -> Any:
    value = np.complex128(value)
    return value if abs(value.imag) > _ROUNDING * abs(value) else value.real


def _operation(expression: Expr) -> Operation:
    head = head_of(expression)
    if head == "Pow":
        base, exponent = expression.args
        if base == se.E:
            return lambda _, power: np.exp(power)
        if exponent.is_Integer:
            return operator.pow
        if (2 * exponent).is_Integer:  # which keeps the root of a negative number imaginary
            return lambda u, power: np.sqrt(u + 0) ** (2 * power)
        return _above_cut(operator.pow)
    if head not in _OPERATIONS:
        raise TermError(expression, "cannot be evaluated in floating point")
    return _OPERATIONS[head]


def _above_cut(function: Operation) -> Operation:
    """Take the upper side of a cut along the real axis: adding 0 turns −0i into +0i."""
    return lambda *arguments: function(*(u + 0 for u in arguments))


def _odd(function: Operation, on_other_side: Operation) -> Operation:
    """Extend a function by oddness to the cut on which NumPy would take the other side."""

    def principal(u: Any) -> Any:
        if not np.iscomplexobj(u):
            return function(u)
        sign = np.where(on_other_side(u), -1, 1)
        return sign * function(sign * u + 0)

    return principal


def _of_reals(function: Operation) -> Operation:
    """Return a function that is NaN unless all its arguments are real."""

    def checked(*arguments: Any) -> Any:
        real = reduce(operator.and_, [np.imag(u) == 0 for u in arguments])
        return np.where(real, function(*map(np.real, arguments)), np.nan) + 0 * sum(arguments)

    return checked


def _bessel(function: Operation) -> Operation:
    return lambda order, u: function(np.real(order), u + 0) + _of_reals(np.zeros_like)(order)


def _piecewise(*branches: Any) -> Any:
    chosen: Any = np.nan
    for value, condition in zip(branches[-2::-2], branches[::-2], strict=True):
        chosen = np.where(np.isnan(condition), np.nan, np.where(condition, value, chosen))
    return chosen


def _chained(function: Operation) -> Operation:
    return lambda *arguments: reduce(function, arguments)


def _reciprocal_of(function: Operation, u: Any) -> Any:
    return 1 / function(u)


def _at_reciprocal(function: Operation, u: Any) -> Any:
    return function(1 / u)


_asin = _odd(np.arcsin, lambda u: u.real > 0)
_OPERATIONS: dict[str, Operation] = {
    "Add": _chained(operator.add),
    "Mul": _chained(operator.mul),
    "log": _above_cut(np.log),
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "asin": _asin,
    "acos": lambda u: np.pi / 2 - _asin(u) if np.iscomplexobj(u) else np.arccos(u),
    "atan": _odd(np.arctan, lambda u: u.imag < 0),
    "asinh": _odd(np.arcsinh, lambda u: u.imag < 0),
    "acosh": _above_cut(np.arccosh),
    "atanh": _odd(np.arctanh, lambda u: u.real > 0),
    "erf": special.erf,
    "erfc": special.erfc,
    "besselj": _bessel(special.jv),
    "bessely": _bessel(special.yv),
    "besseli": _bessel(special.iv),
    "besselk": _bessel(special.kv),
    "conjugate": np.conjugate,
    "re": lambda u: u.real + 0 * u,
    "im": lambda u: u.imag + 0 * u,
    "Abs": lambda u: np.abs(u) + 0 * u,
    "sign": lambda u: u / np.where(u == 0, 1, np.abs(u)),
    "atan2": _of_reals(_above_cut(np.arctan2)),
    "floor": _of_reals(np.floor),
    "ceiling": _of_reals(np.ceil),
    "Max": _of_reals(_chained(np.maximum)),
    "Min": _of_reals(_chained(np.minimum)),
    # A condition is 1, 0, or NaN where it has no meaning.
    "Piecewise": _piecewise,
    "StrictLessThan": _of_reals(operator.lt),
    "LessThan": _of_reals(operator.le),
    "Equality": lambda u, v: 1.0 * (u == v),
    "Unequality": lambda u, v: 1.0 * (u != v),
    "And": _chained(np.minimum),
    "Or": _chained(np.maximum),
    "Not": lambda u: 1 - u,
}
for _name, _basic in {"csc": "sin", "sec": "cos", "cot": "tan"}.items():
    for _h in ("", "h"):
        _OPERATIONS[_name + _h] = partial(_reciprocal_of, _OPERATIONS[_basic + _h])
        _OPERATIONS[f"a{_name}{_h}"] = partial(_at_reciprocal, _OPERATIONS[f"a{_basic}{_h}"])
