"""Normalised formulas evaluated in floating point, each value with a bound on its error.

The bounds are of first order, and take each library function to be right to a few roundings. Where
that is not enough, as beside a branch cut, the bound is infinite or NaN.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from importlib import import_module
from math import log2
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dulac.cas_backend.balls import Ball, Node, precision
from dulac.cas_backend.balls.formulas import MINUS_ONE, in_order
from dulac.cas_backend.functions import CUTS, FUNCTIONS, NEGATIVE_AXIS, Cut
from dulac.cas_backend.numeric.enclosures import rounded

Array: TypeAlias = NDArray[Any]

_BATCH = 2**20
"""The most numbers in the tables of one batch of points, so that they stay in the cache."""
_MOST_ZEROS = 8
"""For each term of a sum. A product with a sparser matrix would mostly multiply zeros."""
_SMALLEST = 2.0**-960
"""Of a constant. Below this its second double, 53 bits further down, would underflow."""
_ROUNDINGS = 3
"""The error of a library function or of a complex product, in units of one rounding."""


class _Estimate(NamedTuple):
    """Values whose errors are at most relative·|value| + absolute. A monomial has no `absolute`."""

    value: Array
    relative: float = 0
    absolute: Array | None = None


class _Sum:
    """Σ c·Π factors, as Σ last factor × (a matrix of coefficients × the other factors' products).

    So most of the work is one product of matrices. Row 0 of the table of factors holds ones.
    """

    def __init__(self, node: Node, constants: Mapping[Node, Any]) -> None:
        terms = [(constants[term.arguments[0]], term.arguments[1:]) for term in node.arguments]
        terms = [term for term in terms if term[0] is not None]
        self.factors = list(dict.fromkeys(f for _, factors in terms for f in factors))
        row = {factor: k for k, factor in enumerate(self.factors, 1)}
        products = [tuple(map(row.__getitem__, factors)) for _, factors in terms] or [()]
        split = [(p[:-1], p[-1] if p else 0) for p in products]
        if np.prod([len(set(side)) for side in zip(*split, strict=True)]) > _MOST_ZEROS * len(
            split
        ):
            split = [(p, 0) for p in products]
        firsts, lasts = (
            {key: k for k, key in enumerate(dict.fromkeys(side))}
            for side in zip(*split, strict=True)
        )
        width = max(1, *map(len, firsts))
        self.firsts = np.array([[*p, *[0] * (width - len(p))] for p in firsts]).T
        self.lasts = np.array([*lasts])
        self.coefficients = np.array([c for c, _ in terms] or [0.0])
        self.matrix = np.zeros((len(lasts), len(firsts)), self.coefficients.dtype)
        places = [lasts[last] for _, last in split], [firsts[first] for first, _ in split]
        self.matrix[places] = self.coefficients
        self.sizes = abs(self.matrix)
        self.roundings = 2 + width + log2(len(products))
        self.is_exact = False
        """Whether this is one factor times a constant that is exact, and has few digits."""


class FloatProgram:
    """Evaluates formulas in one floating-point type, and in its complex type where need be."""

    def __init__(
        self, roots: Sequence[Node], constants: Mapping[Node, Ball], kind: type[np.floating[Any]]
    ) -> None:
        self.roots, self.kind = roots, kind
        numbers = {node: _number(value, kind) for node, value in constants.items()}
        nodes = in_order(roots)
        terms = {term for node in nodes if node.head == "add" for term in node.arguments}
        self.steps = [n for n in nodes if n not in terms and n.head not in ("constant", "number")]
        self.sums = {node: _Sum(node, numbers) for node in self.steps if node.head == "add"}
        for node, plan in self.sums.items():
            constant, *factors = node.arguments[0].arguments
            if len(node.arguments) == len(factors) == len(plan.factors) == 1:
                plan.is_exact = _is_short(constants[constant])
        widest = max((sum(plan.matrix.shape) for plan in self.sums.values()), default=0)
        self._batch = max(16, _BATCH // (16 + len(self.steps) + 4 * widest))

    def __call__(self, columns: Mapping[str, Array], count: int) -> tuple[Array, Array]:
        """Return the values and the bounds on their errors: a row for each formula."""
        values = np.zeros((len(self.roots), count), self.kind)
        errors = np.zeros_like(values)
        for start in range(0, count, self._batch):
            part = slice(start, min(count, start + self._batch))
            batch = _Batch(
                self, {n: column[part] for n, column in columns.items()}, part.stop - start
            )
            for k, (value, error) in enumerate(batch.run()):
                values = values.astype(np.result_type(values, value), copy=False)
                values[k, part], errors[k, part] = value, error
        return values, errors


def ufunc(name: str) -> Callable[..., Any]:
    """Return a function of `FUNCTIONS` for arrays. On a cut, it goes by the sign of a zero."""
    found: Callable[..., Any] = getattr(
        import_module("scipy.special") if name == "erf" else np, name
    )
    return found


def _is_near(cut: Cut, x: Array, error: Array) -> Array:
    """Tell where the side of the cut is in doubt, or NumPy's side may not be the principal one."""
    along, across = (1j * x.imag, abs(x.real)) if cut.is_imaginary else (x.real, abs(x.imag))
    is_close = across < error if cut is NEGATIVE_AXIS else across <= error
    is_near: Array = is_close & (cut.margin(along).real < 0)
    return is_near


def _number(value: Ball, kind: type[np.floating[Any]]) -> Any:
    """Round a constant: to None if it is zero, and to NaN if doubles cannot hold its digits."""
    if value.is_zero():
        return None
    high = rounded(value)
    if not _SMALLEST < max(abs(high.real), abs(high.imag)) < np.inf:
        return kind("nan")
    with precision():
        low = complex(value - high)
    real = kind(high.real) + kind(low.real)
    return real + 1j * (kind(high.imag) + kind(low.imag)) if high.imag else real


def _is_short(value: Ball) -> bool:
    """Tell an exact real or imaginary number of at most half a double's bits."""
    return value.is_exact() and value.bits() <= 26 and (value.real == 0 or value.imag == 0)


class _Batch:
    def __init__(self, program: FloatProgram, columns: Mapping[str, Array], count: int) -> None:
        self._program, self._columns, self._count = program, columns, count
        self._info = np.finfo(program.kind)
        self._unit = float(self._info.eps) / 2
        self._underflow: Any = 0
        """What any operation may have lost, once one has underflowed."""

    def run(self) -> list[tuple[Array, Array]]:
        def underflowed(kind: str, flag: int) -> None:
            self._underflow = self._info.smallest_subnormal

        known: dict[Node, _Estimate] = {}
        with np.errstate(all="ignore", under="call", call=underflowed):
            for node in self._program.steps:
                known[node] = self._step(node, known)
            return [(known[root].value, self._error(known[root])) for root in self._program.roots]

    def _step(self, node: Node, known: Mapping[Node, _Estimate]) -> _Estimate:
        head, arguments = node.head, node.arguments
        if head == "name":
            column = self._columns[node.content]
            return _Estimate(column.astype(np.result_type(column, self._program.kind), copy=False))
        if head == "add":
            plan = self._program.sums[node]
            return self._sum(plan, [known[factor] for factor in plan.factors])
        first = known[arguments[0]]
        if head == "mul":
            return self._product(first, known[arguments[1]])
        if head == "pow" and arguments[1] is MINUS_ONE:
            return self._reciprocal(first)
        if head == "pow":
            return self._power(first, known[arguments[1]])
        if head == "conjugate":
            return _Estimate(np.conjugate(first.value), _ROUNDINGS * self._unit, self._error(first))
        # SciPy has erf for doubles only, and is less accurate off the real axis.
        if head in FUNCTIONS and (head != "erf" or first.value.dtype == float):
            return self._call(head, first)
        return _Estimate(first.value, np.nan)

    def _error(self, x: _Estimate) -> Array:
        if x.absolute is None:
            error = x.relative * abs(x.value)
        else:
            error = x.absolute + x.relative * abs(x.value) if x.relative else x.absolute
        return error + self._underflow if self._underflow else error

    def _rounding(self, value: Array) -> float:
        return self._unit * (_ROUNDINGS if value.dtype.kind == "c" else 1)

    def _product(self, a: _Estimate, b: _Estimate) -> _Estimate:
        value, absolute = a.value * b.value, None
        if a.absolute is not None:
            absolute = a.absolute * (abs(b.value) + (0 if b.absolute is None else b.absolute))
        if b.absolute is not None:
            absolute = abs(a.value) * b.absolute + (0 if absolute is None else absolute)
        return _Estimate(value, a.relative + b.relative + self._rounding(value), absolute)

    def _reciprocal(self, x: _Estimate) -> _Estimate:
        value = 1 / x.value
        if x.absolute is None and not self._underflow and np.isfinite(x.value).all():
            return _Estimate(value, x.relative + self._rounding(value))
        share = self._error(x) * abs(value)
        return _Estimate(
            value, self._rounding(value), abs(value) * share / np.maximum(1 - share, 0)
        )

    def _power(self, base: _Estimate, exponent: _Estimate) -> _Estimate:
        power = self._call("exp", self._product(exponent, self._call("log", base)))
        zero = (base.value == 0) & (self._error(base) == 0)
        zero &= exponent.value.real > self._error(exponent)
        assert power.absolute is not None
        power.value[zero], power.absolute[zero] = 0, 0
        return power

    def _call(self, name: str, argument: _Estimate) -> _Estimate:
        x, error = argument.value, self._error(argument)
        is_real, function = x.dtype.kind != "c", ufunc(name)
        value = function(x) if is_real else x
        if not is_real or (name in CUTS and np.isnan(value).any()):
            x = x + 0j  # which also turns −0i into +0i, the principal side of the negative axis
            value = function(x)
        absolute = error * FUNCTIONS[name].bound(x, value)
        if cut := CUTS.get(name):
            absolute[error == 0] = 0  # at a branch point the slope is infinite
            if x.dtype.kind == "c" and not (is_real and cut is NEGATIVE_AXIS):
                absolute[_is_near(cut, x, error)] = np.inf
        return _Estimate(value, _ROUNDINGS * self._unit, absolute)

    def _sum(self, plan: _Sum, factors: list[_Estimate]) -> _Estimate:
        if len(plan.coefficients) == 1 and not self._underflow:
            if plan.is_exact and factors[0].value.dtype.kind != "c" and not factors[0].relative:
                term = self._multiple(plan.coefficients[0], factors[0])
            else:
                constant = _Estimate(np.repeat(plan.coefficients, self._count), self._unit)
                term = reduce(self._product, factors, constant)
            if not self._underflow:
                return term
        table = np.array([np.ones(self._count), *(factor.value for factor in factors)])
        relative = np.array([0, *(factor.relative for factor in factors)])
        inexact = {k: f.absolute for k, f in enumerate(factors, 1) if f.absolute is not None}
        absolute = np.zeros(table.shape if inexact else 0, self._program.kind)
        for k, row in inexact.items():
            absolute[k] = row

        def rows(places: Array) -> _Estimate:
            exact = inexact.keys().isdisjoint(places.tolist())
            return _Estimate(table[places], 0, None if exact else absolute[places])

        firsts, lasts = reduce(self._product, map(rows, plan.firsts)), rows(plan.lasts)
        shares = relative[plan.firsts].sum(axis=0) + relative[plan.lasts, None]
        inner = plan.matrix @ firsts.value
        inner_error = (plan.sizes * (shares + plan.roundings * self._unit)) @ abs(firsts.value)
        if firsts.absolute is not None:
            inner_error += plan.sizes @ firsts.absolute
        value, error = _dot(lasts.value, inner), _dot(abs(lasts.value), inner_error)
        if lasts.absolute is not None:
            error += _dot(lasts.absolute, abs(inner) + inner_error)
        if self._underflow:  # what was lost is multiplied by the other factors
            growth = abs(table).max(axis=0) ** len(plan.firsts)
            error += self._underflow * (1 + plan.sizes.sum()) * growth
        return _Estimate(value, 0, error)

    def _multiple(self, constant: Any, x: _Estimate) -> _Estimate:
        """Find the very error of a product, by Dekker's splitting: the phase 3t is often exact."""
        size = abs(constant)
        scaled = x.value * (2 ** (self._info.nmant // 2 + 1) + 1)
        high = scaled - (scaled - x.value)
        error = abs((size * high - size * x.value) + size * (x.value - high))
        return _Estimate(
            constant * x.value, 0, error if x.absolute is None else error + size * x.absolute
        )


def _dot(a: Array, b: Array) -> Array:
    total: Array = (a * b).sum(axis=0)
    return total
