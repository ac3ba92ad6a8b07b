"""Chermnykh's Carleman and Weierstrass matrices, labelled by monomial."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import comb
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

from dulac.algorithms.analyses.carleman_matrices import (
    carleman_rows,
    monomials,
    weierstrass_rows,
)
from dulac.algorithms.local.system import LocalSystem
from dulac.arguments import Equations, Names, ReadingOptions, Values, reads_equations, whole_number
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.bridge import to_expr
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.poisson.expansion import expand_series
from dulac.cas_backend.poisson.harmonics import find_frequencies
from dulac.cas_backend.poisson.parts import Part
from dulac.cas_backend.poisson.series import Series, SeriesRing
from dulac.cas_backend.spelling import abridged, fresh_names
from dulac.cas_backend.symbolic import Expr, se
from dulac.commands.shared.local import localise
from dulac.commands.shared.reducing import reduce_model, whole_problem
from dulac.reading import Model, read_expression, read_model
from dulac.results import Formula

if TYPE_CHECKING:
    from numpy.typing import NDArray

_MOST_MONOMIALS = 20_000
"""A dense array of complex floats with so many rows takes 6 GB."""
_SHOWN_ENTRIES = 60
"""About a screen."""

Label = tuple[int, ...] | int


@dataclass(frozen=True, repr=False)
class MonomialMatrix:
    """A square matrix whose rows and columns belong to the monomials of degrees 1 to an order.

    ``matrix[m, n]`` takes two tuples of exponents, or two positions counted from 0.
    """

    exponents: tuple[tuple[int, ...], ...]
    rows: tuple[Expr, ...]
    """The monomial of each row."""
    columns: tuple[Expr, ...]
    entries: Mapping[tuple[int, int], Expr]
    """The entries that are not zero, by position."""

    def __getitem__(self, labels: tuple[Label, Label]) -> Expr:
        row, column = map(self._position, labels)
        return self.entries.get((row, column), se.Integer(0))

    def _position(self, label: Label) -> int:
        size = len(self.exponents)
        try:
            return range(size)[label] if isinstance(label, int) else self.exponents.index(label)
        except (IndexError, ValueError):
            raise IndexError(
                f"{label} is neither a position below {size}, nor a tuple of exponents "
                f"from {self.exponents[0]} to {self.exponents[-1]}"
            ) from None

    def to_symengine(self) -> Expr:
        """Return a SymEngine matrix."""
        size = range(len(self.exponents))
        return se.Matrix([[self[i, j] for j in size] for i in size])

    def to_sympy(self) -> Any:
        """Return a sparse SymPy matrix, over plain symbols."""
        import sympy

        from dulac.results.to_sympy import SymPyAlgebra

        parser = SymPyAlgebra({}).parser
        entries = {place: parser.parse(Formula(e).text) for place, e in self.entries.items()}
        return sympy.SparseMatrix(len(self.rows), len(self.rows), entries)

    def to_numpy(self, values: Mapping[Any, complex] | None = None) -> NDArray[Any]:
        """Return a NumPy array, real if it can be, given values for the parameters and time."""
        import numpy as np

        matrix = self.to_sympy()
        given = {str(name): value for name, value in (values or {}).items()}
        if missing := sorted({s.name for s in matrix.free_symbols} - given.keys()):
            raise InputError(f"give a value for {', '.join(missing)}")
        numbers = {symbol: given[symbol.name] for symbol in matrix.free_symbols}
        array = np.zeros(matrix.shape, complex)
        for place, entry in matrix.todok().items():
            array[place] = complex(entry.evalf(20, subs=numbers))
        return array if array.imag.any() else array.real

    def __repr__(self) -> str:
        lines = [
            f"  [{self.rows[i]}, {self.columns[j]}] = {abridged(entry)}"
            for (i, j), entry in sorted(self.entries.items())[:_SHOWN_ENTRIES]
        ]
        more = ["  ..."] if len(self.entries) > _SHOWN_ENTRIES else []
        return "\n".join([f"{len(self.rows)} x {len(self.rows)} matrix:", *lines, *more])


class NormalFormMatrices(NamedTuple):
    """The matrices of F·G − dG/dt = G·H."""

    F: MonomialMatrix
    G: MonomialMatrix
    G_inverse: MonomialMatrix
    H: MonomialMatrix


def _labelled(
    rows: Sequence[Series],
    order: int,
    row_bases: Sequence[Expr],
    column_bases: Sequence[Expr],
) -> MonomialMatrix:
    exponents = monomials(len(row_bases), order)
    places, entries = {m: k for k, m in enumerate(exponents)}, {}
    for i, row in enumerate(rows):
        ring, by_column = row.ring, dict[int, Part]()
        for monomial, harmonic, value in row.terms():
            key = ring.algebra.key([0] * len(monomial) + [*harmonic])
            by_column.setdefault(places[monomial], {})[key] = value
        for j, part in by_column.items():
            entries[i, j] = Series(ring, {0: part}).to_symengine(exponential=True)
    labels = (tuple(se.Mul(*map(pow, b, m)) for m in exponents) for b in (row_bases, column_bases))
    return MonomialMatrix(tuple(exponents), next(labels), next(labels), entries)


def _checked_order(order: int, count: int) -> int:
    order = whole_number("order", order)
    if comb(order + count, count) - 1 > _MOST_MONOMIALS:
        raise InputError(f"this matrix has more than {_MOST_MONOMIALS:,} rows; lower the order")
    return order


def _distances(model: Model, point: Sequence[Scalar]) -> list[Expr]:
    return [se.Symbol(x) - to_expr(v) for x, v in zip(model.unknowns, point, strict=True)]


def _of_system(model: Model, local: LocalSystem, point: Sequence[Scalar]) -> MonomialMatrix:
    ring, order = local.ring, local.circuit.order
    linear = [
        ring.algebra.dot(zip(row, (x.part(1) for x in ring.generators()), strict=True))
        for row in local.linear_part()
    ]
    field = ring.from_degrees([linear, *local.nonlinear_degrees()])
    bases = _distances(model, point)
    return _labelled(carleman_rows(field, order), order, bases, bases)


@reads_equations
def carleman_matrix(
    system: Equations,
    order: int,
    *,
    at: Values = None,
    unfold: Names = None,
    **reading: Unpack[ReadingOptions],
) -> MonomialMatrix:
    """Return F: the monomials u in the distances from an equilibrium obey u' = F·u + ….

    >>> carleman_matrix("x' = a*x - x^2", order=2)
    2 x 2 matrix:
      [x, x] = a
      [x, x**2] = -1
      [x**2, x**2] = 2*a
    """
    model = read_model(system, **reading, at=at, unfold=unfold)
    order = _checked_order(order, len(model.unknowns))
    return _of_system(model, *localise(model, model.unknowns, order))


def weierstrass_matrix(
    mapping: Iterable[Any], variables: Iterable[Any], order: int, *, time: object = "t"
) -> MonomialMatrix:
    """Return G: where x = `mapping`(`variables`), the monomials in x are G times those in them.

    It runs through degree `order`. `time` names the independent variable.

    >>> weierstrass_matrix(["y + b*y^2"], ["y"], order=3)[(2,), (3,)]
    2*b
    """
    names = [str(name) for name in variables]
    expressions = [read_expression(entry, "the map", names=names) for entry in mapping]
    if not names or len(expressions) != len(names):
        raise InputError(f"the map has {len(expressions)} entries for {len(names)} variables")
    order, field = _checked_order(order, len(names)), Field()
    frequencies = find_frequencies(field, expressions, str(time), names)
    ring = SeriesRing(field, names, order=order, time=str(time), frequencies=frequencies)
    series = expand_series(ring, expressions)
    if any(entry.part(0) for entry in series):
        raise InputError("the map must take the origin to the origin")
    images = [*map(se.Symbol, fresh_names("x", len(names), names))]
    return _labelled(weierstrass_rows(series, order), order, images, [*map(se.Symbol, names)])


@reads_equations
def normal_form_matrices(
    system: Equations,
    order: int,
    *,
    at: Values = None,
    unfold: Names = None,
    **reading: Unpack[ReadingOptions],
) -> NormalFormMatrices:
    """Return F of a system, G and G⁻¹ of its normalising map, and H of its normal form."""
    model = read_model(system, **reading, at=at, unfold=unfold)
    order = _checked_order(order, len(model.unknowns))
    problem = whole_problem(model, order)
    local, point, found = problem.system, problem.point, reduce_model(model, problem)
    forward = found.transformation()
    centred = [series - value for series, value in zip(forward, point, strict=True)]
    old, new = _distances(model, point), [*map(se.Symbol, local.ring.variables)]
    return NormalFormMatrices(
        _of_system(model, local, point),
        _labelled(weierstrass_rows(centred, order), order, old, new),
        _labelled(weierstrass_rows(found.inverse(model.unknowns, point), order), order, new, old),
        _labelled(carleman_rows(found.flow, order), order, new, new),
    )
