"""Poisson series as NumPy functions."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dulac.cas_backend.balls.builtins import from_expressions
from dulac.cas_backend.balls.formulas import ONE, Node, names_in, product, substitute, total
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.adjoining import to_expr
from dulac.cas_backend.numbers.denominators import exponents
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numeric import conditions
from dulac.cas_backend.numeric.conditions import Condition, Value
from dulac.cas_backend.numeric.function import NumericFunction, as_floats
from dulac.cas_backend.poisson.series_text import series_expr

if TYPE_CHECKING:
    from dulac.poisson.series import PoissonSeries


def lambdify(
    series: PoissonSeries, arguments: Sequence[str], given: Mapping[str, object] | None = None
) -> Callable[..., NDArray[Any]]:
    """Return the known terms as a function of these names, once `given` is put in for others."""
    if series.ring.modulus:
        raise InputError("a series modulo a prime has no numerical values")
    if len(set(arguments)) < len(arguments):
        raise InputError("a name is given twice among the arguments of lambdify")
    ring, values = series.ring, _numbers(series, given or {})
    real = {name for name, is_complex in ring.field.parameters.items() if not is_complex}
    for name in (name for name, value in values.items() if name in real and not value.is_real):
        raise conditions.not_real(name, values[name].given)
    required = _conditions(series)
    conditions.check_values(values, required, lambda changed: substitute(_nodes(series), changed))
    rates = {name: v.formula for name, v in values.items() if ring.in_frequencies(name)}
    others = {name: value for name, value in (given or {}).items() if name not in rates}
    formulas = _nodes(series.polynomial().subs(others) if others else series)
    formulas = substitute(formulas, rates) if rates else formulas
    if missing := sorted(names_in(formulas) - set(arguments)):
        raise InputError(
            f"lambdify needs {', '.join(missing)}: name it among the arguments, "
            f"or give values={{{missing[0]!r}: ...}}"
        )
    function = NumericFunction(formulas, arguments)
    check = conditions.argument_checks(arguments, values, required)

    def evaluate(*points: ArrayLike) -> NDArray[Any]:
        if len(points) != len(arguments):
            raise TypeError(f"this series takes the arguments ({', '.join(arguments)})")
        columns = dict(zip(arguments, map(as_floats, points), strict=True))
        for name in real & columns.keys():
            if np.iscomplexobj(column := columns[name]) and column.imag.any():
                raise conditions.not_real(name, column[column.imag != 0][0])
        check(columns)
        result: NDArray[Any] = function(*columns.values())[0]
        return result

    return evaluate


def _nodes(series: PoissonSeries) -> list[Node]:
    """Return one flat sum, which is evaluated as one product of matrices."""
    variables, terms = set(series.ring.variables), []
    for row in _arguments(from_expressions([series_expr(series, trigonometric=True)])[0], "add"):
        factors = _arguments(row, "mul")
        polynomial = next(
            (f for f in factors if f.head == "add" and names_in([f]) & variables), ONE
        )
        harmonic = [factor for factor in factors if factor is not polynomial]
        terms += [product([term, *harmonic]) for term in _arguments(polynomial, "add")]
    return [total(terms)]


def _arguments(node: Node, head: str) -> Sequence[Node]:
    return node.arguments if node.head == head else [node]


def _numbers(series: PoissonSeries, given: Mapping[str, object]) -> dict[str, Value]:
    """Return the values of parameters that are numbers. Formulas and series are left to `subs`."""
    values = {}
    for name in filter(series.ring.has_parameter, given):
        with suppress(InputError):
            values[name] = Value(name, given[name], series.ring.read(given[name]))
    return values


def _conditions(series: PoissonSeries) -> list[Condition]:
    """Return the ring's assumptions, what it has divided by, and the divisors of this series."""
    field = series.ring.field
    places = {k for *_, c in series.terms() for k, _ in exponents(c.cancelled().denominator)}
    divisors = [Scalar(field, field.table.divisors[k]) for k in sorted(places | field.divided_by)]
    signs: list[Scalar] = field.positive
    return [
        Condition(from_expressions([to_expr(value)])[0], f"{value}{' > 0' * is_sign}", is_sign)
        for is_sign, group in ((True, signs), (False, divisors))
        for value in group
    ]
