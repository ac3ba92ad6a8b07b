"""The function itself: doubles where their error allows, then long doubles, then balls."""

from collections.abc import Mapping, Sequence
from functools import cache, cached_property, partial
from math import prod

import numpy as np
from numpy.typing import ArrayLike

from dulac.cas_backend.balls import Node, ball
from dulac.cas_backend.balls.formulas import in_order
from dulac.cas_backend.numeric.enclosures import rounded, settled, value_of
from dulac.cas_backend.numeric.floats import Array, FloatProgram
from dulac.cas_backend.numeric.normalising import normalised

_TOLERANCE = 2e-12
"""On a bound that is usually several times the error."""
_NEGLIGIBLE = np.finfo(float).smallest_normal
_MANY_FLOATS = 2**16
_MANY_BALLS = 32
"""At this many points, rewriting the formulas for them costs less than evaluating them."""


class NumericFunction:
    """Formulas as a function of their remaining names, once `values` stand for the others.

    >>> x = Node.name("x")
    >>> f = NumericFunction([Node("exp", x) - Node.number(1) - x], ["x"])
    >>> f([0, 2.0**-70]) * 2.0**141
    array([[0., 1.]])
    """

    def __init__(
        self,
        formulas: Sequence[Node],
        arguments: Sequence[str],
        values: Mapping[str, Node] | None = None,
    ) -> None:
        self._arguments, self._roots = arguments, normalised(formulas, values or {})
        constants = (node for node in in_order(self._roots) if node.head == "constant")
        self._constants = {node: settled(node.content, parts=True) for node in constants}
        self._doubles = FloatProgram(self._roots, self._constants, np.float64)
        self._in_order = cache(lambda k: in_order([self._roots[k]]))

    @cached_property
    def _long_doubles(self) -> FloatProgram:
        return FloatProgram(self._roots, self._constants, np.longdouble)

    @property
    def is_defined(self) -> bool:
        """Whether every constant has a value."""
        return all(value.is_finite() for value in self._constants.values())

    def __call__(self, *points: ArrayLike) -> Array:
        """Return the formulas along the first axis, over the broadcast arguments.

        At real arguments, a formula whose imaginary part is within its error at every point is
        real, and so is the array if all of them are.
        """
        arrays = np.broadcast_arrays(*map(as_floats, points))
        shape = arrays[0].shape if arrays else ()
        columns = dict(zip(self._arguments, (array.ravel() for array in arrays), strict=True))
        with np.errstate(all="ignore"):
            values, errors = self._evaluate(columns, prod(shape))
            if any(map(np.iscomplexobj, arrays)):
                values = values.astype(complex, copy=False)
            elif np.iscomplexobj(values):
                real = ~(abs(values.imag) > errors).any(axis=1)
                values.imag[real] = 0
                values = values.real.copy() if real.all() else values
        return values.reshape(len(self._roots), *shape)

    def _evaluate(self, columns: Mapping[str, Array], count: int) -> tuple[Array, Array]:
        if count >= _MANY_FLOATS and (simpler := self._restricted(columns)):
            return simpler._evaluate({name: columns[name] for name in simpler._arguments}, count)
        values, errors = self._doubles(columns, count)
        for refine in (self._in_long_doubles, self._in_balls):
            doubtful = ~(errors <= _TOLERANCE * abs(values) + _NEGLIGIBLE) | np.isinf(errors)
            if not doubtful.any():
                break
            for column in columns.values():
                doubtful &= np.isfinite(column)
            (places,) = np.nonzero(doubtful.any(axis=0))
            wanted = doubtful[:, places]
            better, bounds = refine({n: column[places] for n, column in columns.items()}, wanted)
            wanted &= ~np.isnan(better) | np.isfinite(values[:, places])  # a pole stays infinite
            values = values.astype(complex if np.iscomplexobj(better) else values.dtype, copy=False)
            values[:, places] = np.where(wanted, better, values[:, places])
            errors[:, places] = np.where(wanted, bounds, errors[:, places])
        return values, errors

    def _in_long_doubles(self, columns: Mapping[str, Array], wanted: Array) -> tuple[Array, Array]:
        values, errors = self._long_doubles(columns, wanted.shape[1])
        accurate = errors <= _TOLERANCE * abs(values)
        overflows = accurate & np.isfinite(errors) & (abs(values) > np.finfo(float).max)
        return values, np.where(overflows, 0, errors)

    def _in_balls(self, columns: Mapping[str, Array], wanted: Array) -> tuple[Array, Array]:
        count = wanted.shape[1]
        if count >= _MANY_BALLS and (simpler := self._restricted(columns)):
            return simpler._evaluate({name: columns[name] for name in simpler._arguments}, count)
        values = np.zeros(wanted.shape, complex)
        for k, j in zip(*wanted.nonzero(), strict=True):
            point = {name: column[j].item() for name, column in columns.items()}
            values[k, j] = rounded(value_of(self._in_order(k), point))
        return values if values.imag.any() else values.real, np.zeros(wanted.shape)

    def _restricted(self, columns: Mapping[str, Array]) -> "NumericFunction | None":
        """Put in the arguments that are constant, or ± another, at all these points; if any.

        A formula that vanishes on such a line then does so term by term, and needs no balls.
        """
        kept: list[str] = []
        values: dict[str, Node] = {}
        for name, column in columns.items():
            if np.isfinite(column[0]) and (column == column[0]).all():
                values[name] = Node.constant(partial(ball, column[0].item()))
            for other, sign in ((other, sign) for other in kept for sign in (1, -1)):
                if name not in values and (column == sign * columns[other]).all():
                    values[name] = Node.number(sign) * Node.name(other)
            if name not in values:
                kept.append(name)
        simpler = NumericFunction(self._roots, kept, values) if values else None
        return simpler if simpler and simpler.is_defined else None


def as_floats(points: ArrayLike) -> Array:
    """Return doubles, real or complex, from arrays and from numbers of any type."""
    array = np.asarray(points)
    if array.dtype == object:
        array = array.astype(complex)
        return array if array.imag.any() else array.real
    return array.astype(complex if np.iscomplexobj(array) else float, copy=False)
