"""Formulas as NumPy functions, built from closures: no code is generated.

Whatever is constant is worked out once, to many digits, since exact coefficients cancel heavily.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import mul
from typing import Any, TypeAlias

import mpmath
import numpy as np
from numpy.typing import ArrayLike, NDArray

from dulac.cas_backend.errors import InputError
from dulac.results.algebraic import coefficients_of, root_parts
from dulac.results.formula import Formula
from dulac.results.grammar import checked
from dulac.results.result import Result
from dulac.results.shapes import Keyed, leaves
from dulac.results.syntax import BOUND, Parser, user_names, whole_number

Array: TypeAlias = NDArray[np.complex128]
Function: TypeAlias = Callable[[Array], Array]
"""From one row for each argument to one row of values."""

DIGITS = 50
_mp = mpmath.mp.clone()
_mp.dps = DIGITS
_NUMPY_NAMES = {"re": "real", "im": "imag"}
_BATCH = 2**20
"""The most numbers that the terms of a sum may occupy at once."""


def lambdify(
    result: Result, attribute: str, variables: Sequence[str], values: Mapping[Any, Any]
) -> Callable[..., NDArray[Any]]:
    """See `Result.lambdify`."""
    entries = _entries(result, attribute)
    formulas = [leaf for leaf in leaves(entries) if isinstance(leaf, Formula)]
    numbers = {str(name): _number(str(name), value) for name, value in values.items()}
    if strangers := numbers.keys() - result.names:
        raise InputError(f"{min(strangers)} is given a value, but the result has no such name")
    used = set().union(*(user_names(formula.text) for formula in formulas))
    timed = result.time in used and result.time not in variables
    arguments = [name for name in (*variables, *[result.time] * timed) if name not in numbers]
    if missing := sorted(used - {*arguments, *numbers}):
        raise InputError(
            f"{attribute} needs a value for {', '.join(missing)}; "
            f"give it as in lambdify({attribute!r}, {{{missing[0]!r}: 1}})"
        )
    known = {name: _Term(value) for name, value in numbers.items()}
    known |= {name: _varying(_row(k)) for k, name in enumerate(arguments)}
    parser = _Numeric(known).parser
    try:
        functions = [parser.parse(formula.text).function() for formula in formulas]
    except ZeroDivisionError:
        raise InputError(f"{attribute} divides by zero at these values; see nonzero") from None

    def evaluate(*points: ArrayLike) -> NDArray[Any]:
        if len(points) != len(arguments):
            raise TypeError(f"{attribute} takes the arguments ({', '.join(arguments)})")
        arrays = np.broadcast_arrays(*points)
        shape = arrays[0].shape if arrays else ()
        rows = np.array([array.ravel() for array in arrays] or [np.zeros(1)], dtype=complex)
        table = np.array([function(rows) for function in functions], dtype=complex)
        table = table.reshape(_shape(entries) + shape)
        rounding = 1e-13 * np.abs(table[np.isfinite(table)]).max(initial=0)
        real = not any(map(np.iscomplexobj, arrays)) and not (np.abs(table.imag) > rounding).any()
        return table.real.copy() if real else table

    evaluate.__doc__ = f"{attribute}({', '.join(arguments)})"
    return evaluate


def _entries(result: Result, attribute: str) -> object:
    value: object = result
    for key in attribute.split("."):
        if isinstance(value, Keyed):
            value = value.stored
        if isinstance(value, tuple):
            value = {str(k): entry for k, entry in enumerate(value)}
        value = value.get(key) if isinstance(value, Mapping) else None
    if not _holds_formulas(value):
        keys = [key for key, entry in result.stored.items() if entry and _holds_formulas(entry)]
        raise InputError(
            f"{attribute!r} is not an expression or a list of them in this result; choose from "
            f"{', '.join(keys) or 'none'}, or name a part, as in 'polar.radial'"
        )
    return value


def _holds_formulas(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(_holds_formulas, value))
    return isinstance(value, Formula)


def _shape(value: object) -> tuple[int, ...]:
    if not isinstance(value, tuple):
        return ()
    return (len(value), *_shape(value[0] if value else None))


def _number(name: str, value: Any) -> Any:
    try:
        if isinstance(value, str):
            return _Numeric({}).parser.parse(checked(value)).constant
        return _mp.mpmathify(value if hasattr(value, "denominator") else complex(value))
    except (TypeError, ValueError, KeyError, RuntimeError, ZeroDivisionError):
        raise InputError(f"the value of {name} must be a number, not {value!r:.40}") from None


def _row(k: int) -> Function:
    return lambda rows: rows[k]


@dataclass(frozen=True, slots=True)
class _Term:
    constant: Any
    factors: tuple[Function, ...] = ()

    def function(self) -> Function:
        constant, factors = complex(self.constant), self.factors
        # Adding 0 turns -0i into +0i, which keeps negative numbers on the principal branch.
        return lambda rows: (
            reduce(mul, (factor(rows) for factor in factors), np.full(rows.shape[1], constant)) + 0j
        )


def _varying(function: Function) -> _Term:
    return _Term(_mp.one, (function,))


class _Numeric:
    def __init__(self, names: Mapping[str, _Term]) -> None:
        self._names = names
        self.parser: Parser[_Term] = Parser(self)

    def number(self, digits: str) -> _Term:
        return _Term(_mp.mpf(whole_number(digits) if digits.isdigit() else float(digits)))

    def name(self, name: str) -> _Term:
        return self._names[name]

    def constant(self, name: str) -> _Term:
        return _Term(_mp.j if name == "I" else +_mp.pi)

    def add(self, terms: Sequence[_Term]) -> _Term:
        alike: dict[tuple[Function, ...], list[Any]] = {}
        for term in terms:
            alike.setdefault(term.factors, []).append(term.constant)
        constants = [*map(_mp.fsum, alike.values())]
        if len(alike) == 1:
            return _Term(constants[0], terms[0].factors)
        return _varying(_sum_of_products(np.array([*map(complex, constants)]), [*alike]))

    def multiply(self, negative: bool, factors: Sequence[_Term]) -> _Term:
        constant = _mp.fprod(term.constant for term in factors if term.constant is not _mp.one)
        functions = tuple(function for term in factors for function in term.factors)
        return _Term(-constant if negative else constant, functions)

    def invert(self, divisor: _Term) -> _Term:
        return self.power(divisor, _Term(-_mp.one))

    def power(self, base: _Term, exponent: _Term) -> _Term:
        if not base.factors and not exponent.factors:
            return _Term(base.constant ** _bounded(exponent.constant))
        first, second = base.function(), exponent.function()
        return _varying(lambda rows: first(rows) ** second(rows))

    def call(self, function: str, argument: _Term) -> _Term:
        if not argument.factors:
            precise = getattr(_mp, "conj" if function == "conjugate" else function)
            growing = function not in ("sqrt", "log", "re", "im", "conjugate")
            return _Term(precise(_bounded(argument.constant) if growing else argument.constant))
        outer, inner = getattr(np, _NUMPY_NAMES.get(function, function)), argument.function()
        return _varying(lambda rows: outer(inner(rows)))

    def root(self, polynomial: str, index: int) -> _Term:
        return _Term(_mp.mpc(*root_parts(polynomial, index, DIGITS)))

    def root_sum(self, polynomial: str, summand: str) -> _Term:
        terms = [self.parser.parse(Formula(c).text) for c in coefficients_of(polynomial)]
        if any(term.factors for term in terms):
            raise InputError("the polynomial of a RootSum needs values for all its names")
        try:
            roots = _mp.polyroots([term.constant for term in terms], maxsteps=500, extraprec=1000)
        except _mp.NoConvergence:
            raise InputError("a RootSum has a repeated root at these values; see nonzero") from None
        algebras = (_Numeric({**self._names, BOUND: _Term(root)}) for root in roots)
        return self.add([algebra.parser.parse(summand) for algebra in algebras])


def _bounded(exponent: Any) -> Any:
    """Refuse an exponent or angle for which mpmath would need millions of digits."""
    if abs(exponent) > 1e300:
        raise InputError("a formula overflows at these values")
    return exponent


def _sum_of_products(constants: Array, products: Sequence[tuple[Function, ...]]) -> Function:
    """Evaluate each distinct factor once, and multiply by looking its values up."""
    distinct = list(dict.fromkeys(factor for product in products for factor in product))
    place = {factor: k for k, factor in enumerate(distinct, 1)}  # row 0 holds ones
    width = max(map(len, products))
    places = np.array([[*map(place.get, p), *[0] * (width - len(p))] for p in products])

    def evaluate(rows: Array) -> Array:
        table = np.array([np.ones(rows.shape[1]), *(f(rows) for f in distinct)], dtype=complex)
        step = max(1, _BATCH // (width * max(1, rows.shape[1])))
        total = np.zeros(rows.shape[1], dtype=complex)
        for k in range(0, len(places), step):
            total += constants[k : k + step] @ table[places[k : k + step]].prod(axis=1)
        return total

    return evaluate
