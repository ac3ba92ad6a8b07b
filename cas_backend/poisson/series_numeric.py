"""Poisson series as NumPy functions, compiled by SymEngine."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.adjoining import to_expr
from dulac.cas_backend.numbers.field import Scalar
from dulac.cas_backend.numbers.signs import approximate, is_real
from dulac.cas_backend.poisson.series import PoissonSeries
from dulac.cas_backend.poisson.series_text import series_expr
from dulac.cas_backend.symbolic import Expr, names_in, se


def _rounded(value: Scalar) -> Expr:
    """Round numbers through balls, since the terms of an exact coefficient cancel heavily."""
    if value.is_number:
        number = approximate(value)
        return se.RealDouble(number.real) if is_real(value) else se.ComplexDouble(number)
    numbers = (g for g in value.field.generators if g.ball is not None)
    return to_expr(value).subs({g.expr: _rounded(value.field.element(g)) for g in numbers})


def lambdify(series: PoissonSeries, arguments: Sequence[str]) -> Callable[..., NDArray[Any]]:
    """Return the known terms as a function of these names, which broadcasts over arrays."""
    expression = series_expr(series, trigonometric=True, coefficient=_rounded)
    if missing := sorted(names_in(expression) - set(arguments)):
        raise InputError(
            f"lambdify needs {', '.join(missing)}: name it among the arguments, "
            f"or give values={{{missing[0]!r}: ...}}"
        )
    is_complex = bool(expression.atoms(se.ComplexDouble))
    symbols = [se.Symbol(name) for name in arguments] or [se.Dummy()]

    @cache
    def compiled(real: bool) -> Any:
        # Unoptimised machine code is made at once, and runs 20 times as fast as closures.
        native = (
            {"backend": "llvm", "opt_level": 0} if real and se.have_llvm else {"backend": "lambda"}
        )
        return se.Lambdify(symbols, [expression], real=real, **native)

    def evaluate(*points: ArrayLike) -> NDArray[Any]:
        if len(points) != len(arguments):
            raise TypeError(f"this series takes the arguments ({', '.join(arguments)})")
        table = np.stack(np.broadcast_arrays(*points or [0.0]), axis=-1)
        real = not is_complex and not np.iscomplexobj(table)
        rows = table.reshape(-1, len(symbols)).astype(float if real else complex)
        values: NDArray[Any] = compiled(real)(rows) if len(rows) else rows[:, 0]
        return values.reshape(table.shape[:-1])[()]

    return evaluate
