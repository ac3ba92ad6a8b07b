"""Floats: an element is an array of its values, at many values of one parameter."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dulac.cas_backend.numbers.bridge import to_expr
from dulac.cas_backend.numbers.domain import Domain, Rational
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.matrix import Matrix
from dulac.cas_backend.numeric.plain import FloatFunction
from dulac.cas_backend.symbolic import Expr


class _Values(np.ndarray[Any, Any]):
    def __bool__(self) -> bool:
        return bool(np.count_nonzero(self))

    def cancelled(self) -> Self:
        return self


class Samples(Domain):
    """The field may have no other parameter. Nothing bounds the rounding errors.

    >>> field = Field(["w"])
    >>> w = field.parameter("w")
    >>> Samples(field, to_expr(w), [1, 2])(w * field.i).tolist()
    [1j, 2j]
    """

    def __init__(self, field: Field, parameter: Expr, values: ArrayLike) -> None:
        self.field, self._parameter, self._values = field, parameter, np.asarray(values, complex)
        self.zero, self.one = self(0), self(1)

    def __call__(self, value: Scalar | Rational | NDArray[Any]) -> Any:
        if isinstance(value, np.ndarray):
            return value.view(_Values)
        if (rational := self.field(value).as_rational()) is not None:
            return self(np.full(len(self._values), complex(rational)))
        return self(self.evaluate([[self.field(value)]])[:, 0, 0])

    def evaluate(self, rows: Matrix) -> NDArray[Any]:
        """Return a matrix for each value of the parameter."""
        function = FloatFunction([self._parameter], [to_expr(x) for row in rows for x in row])
        return function([self._values]).T.reshape(len(self._values), len(rows), -1)

    def inverse(self, matrix: Matrix) -> Matrix:
        try:
            found = np.linalg.inv(self.evaluate(matrix)).transpose(1, 2, 0)
        except np.linalg.LinAlgError:
            raise ZeroDivisionError from None
        return [[*map(self, row)] for row in found]
