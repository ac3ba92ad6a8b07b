"""The given system with exact coefficients: its series at any scale, and its scalar equations.

The coefficients lie in a field of functions of t and ε. Those of its generators that move, beyond
t and ε themselves, are *atoms*, such as exp(t) and √(1 + t). An element that is zero there is
zero; with atoms the converse may fail, and then a series shows no term.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import count
from math import ceil
from random import Random
from typing import TypeVar

from dulac.algorithms.formal.precision import Attempt
from dulac.algorithms.formal.splitting import NewField
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.fractional.laurent import EXACT, PrecisionLost, PuiseuxRing
from dulac.cas_backend.fractional.puiseux import Puiseux, PuiseuxMatrix
from dulac.cas_backend.fractional.puiseux_expansion import PuiseuxExpander, RootNeeded
from dulac.cas_backend.numbers.bridge import to_scalar
from dulac.cas_backend.numbers.derivation import Derivation, make_opaque, monomials
from dulac.cas_backend.numbers.field import Field, Generator
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.matrix import Matrix, inverse, kernel, transpose
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.signs import assume_positive
from dulac.cas_backend.numbers.transfer import transfer
from dulac.cas_backend.symbolic import Expr, is_arithmetic, names_in
from dulac.cas_backend.walking import Walk, subexpressions

T = TypeVar("T")
_Terms = dict[tuple[int, ...], Scalar]

EQUATION = "a coefficient of the scalar equation"


def at_scale(
    ring: PuiseuxRing,
    variable: str,
    small: str | None,
    stretch: Fraction,
    work: Callable[[PuiseuxExpander], T],
) -> T:
    """Do some work with expansions in ε and t/ε^stretch, in the coarsest ring that will do."""
    if (ring.small_root * stretch).denominator > 1:
        ring = replace(ring, small_root=ring.small_root * (ring.small_root * stretch).denominator)
    while True:
        level = int(stretch * ring.small_root)
        bindings = {variable: Puiseux.of(ring.monomial(1, ring.root), level)}
        if small:
            bindings[small] = Puiseux.of(ring.one, ring.small_root)
        try:
            return work(PuiseuxExpander(ring, bindings))
        except RootNeeded as finer:
            roots = ring.root * finer.root, ring.small_root * finer.small_root
            ring = replace(ring, root=roots[0], small_root=roots[1])


class ExactSystem:
    """θF = matrix·F, where the name `variable` stands for t.

    `new_field` gives a new field of constants, and `describe` words for the entry at (i, j).
    """

    def __init__(
        self,
        matrix: Sequence[Sequence[Expr]],
        variable: str,
        small: str | None,
        new_field: NewField,
        describe: Callable[[int, int], str],
    ) -> None:
        self.variable, self.small, self.new_field = variable, small, new_field
        self.size, self._describe = len(matrix), describe
        parts = {part for row in matrix for entry in row for part in subexpressions(entry)}
        functions = set(filter(self._is_function, parts))
        self._functions = sorted(functions, key=str)
        holds: Walk[bool] = Walk(lambda e: any(u in functions or holds(u) for u in e.args))
        # An identity such as log(a/b) = log a − log b could leave a piece that has no series.
        self._opaque = [*filter(holds, self._functions)]
        try:
            self._convert(matrix)
        except InputError:  # two functions are related in a way that depends on the size of t
            self._opaque = self._functions
            self._convert(matrix)
        self.theta = Derivation(self.field, variable)
        self._monomials: dict[tuple[Field, Scalar], tuple[list[Generator], _Terms]] = {}
        self._scalar_forms: dict[tuple[Scalar, ...], tuple[list[Scalar], Matrix]] = {}

    @property
    def names(self) -> list[str]:
        return [self.variable, self.small] if self.small else [self.variable]

    def _is_function(self, part: Expr) -> bool:
        """Tell whether the outermost operation is not rational in t and ε."""
        is_rational = part.is_Symbol or is_arithmetic(part)
        return not is_rational and not names_in(part).isdisjoint(self.names)

    def _convert(self, matrix: Sequence[Sequence[Expr]]) -> None:
        self.field = self.function_field()
        with self.field.unrecorded():
            self.matrix = [[to_scalar(self.field, entry) for entry in row] for row in matrix]

    def function_field(self) -> Field:
        field = self.new_field()
        for name in self.names:
            assume_positive(field.parameter(name))
        for function in self._opaque:
            make_opaque(field, function)
        return field

    def atoms(self, value: Scalar) -> list[Generator]:
        moving = (g for g in value.generators() if not names_in(g.expr).isdisjoint(self.names))
        return [g for g in moving if not g.is_parameter]

    def is_polynomial_in_small(self, value: Scalar) -> bool:
        return all(self.small not in names_in(atom.expr) for atom in self.atoms(value))

    def expand(self, polynomial: Scalar, expander: PuiseuxExpander, what: str) -> Puiseux:
        """Return the series of a polynomial in the generators, which shows its lowest term."""
        ring = expander.ring
        key = polynomial.field, polynomial
        if key not in self._monomials:
            atoms = self.atoms(polynomial)
            own = [polynomial.field.parameter(name).generators()[0] for name in self.names]
            self._monomials[key] = atoms, monomials(polynomial, [*atoms, *own])
        atoms, terms = self._monomials[key]
        stretch = expander.bindings[self.variable].low
        grouped: dict[tuple[int, ...], list[Puiseux]] = {}
        for powers, constant in terms.items():
            power, *small = powers[len(atoms) :]
            level = sum(small) * ring.small_root + power * stretch
            term = ring.monomial(transfer(constant, ring.field), power * ring.root)
            grouped.setdefault(powers[: len(atoms)], []).append(Puiseux.of(term, level))
        products = []
        for powers, row in grouped.items():
            product = Puiseux.of(ring.one)
            for atom, power in zip(atoms, powers, strict=True):
                product *= expander(atom.expr) ** power
            products.append((product, Puiseux.sum(ring, row)))
        series = Puiseux.dot(ring, products)
        if polynomial and not series.levels:
            raise PrecisionLost(orders=1, what=what)
        levels = list(series.levels.values())
        if not all(
            levels if not stretch and self.is_polynomial_in_small(polynomial) else levels[:1]
        ):
            raise PrecisionLost(terms=1, what=what)
        return series

    def series(self, ring: PuiseuxRing, stretch: Fraction, attempt: Attempt) -> PuiseuxMatrix:
        """Return the matrix in powers of ε and t/ε^stretch, and tell the attempt its degrees."""

        def work(expander: PuiseuxExpander) -> PuiseuxMatrix:
            inverses: dict[int, Puiseux] = {}

            def entry(value: Scalar, what: str) -> Puiseux:
                above, below = (self.expand(part, expander, what) for part in value.as_fraction())
                if value.denominator not in inverses:
                    inverses[value.denominator] = below.inverse()
                span = _span(above) + _span(below)
                attempt.degree = max(attempt.degree, ceil(span / expander.ring.root))
                levels = (k for part in (above, below) if part.order == EXACT for k in part.levels)
                highest = ceil(max(levels, default=0) / expander.ring.small_root)
                attempt.small_degree = max(attempt.small_degree, highest)
                return above * inverses[value.denominator]

            zero = Puiseux(expander.ring, {})
            return [
                [entry(x, self._describe(i, j)) if x else zero for j, x in enumerate(row)]
                for i, row in enumerate(self.matrix)
            ]

        attempt.degree = max(attempt.degree, self._degree_inside_atoms)
        return at_scale(ring, self.variable, self.small, stretch, work)

    @cached_property
    def _degree_inside_atoms(self) -> int:
        atoms = {atom.expr for row in self.matrix for x in row for atom in self.atoms(x)}
        return _highest_power(atoms, self.variable)

    def degrees(self, values: Iterable[Scalar]) -> tuple[int, int]:
        """Return the highest powers of t and of ε in some values, and in the functions there."""
        found = dict.fromkeys([self.variable, self.small], 0)
        for value in values:
            atoms = [atom.expr for atom in self.atoms(value)]
            for name in self.names:
                holders = [*value.field.parameter(name).generators()]
                holders += [atom for atom in self.atoms(value) if name in names_in(atom.expr)]
                places = [*map(value.field.generators.index, holders)]
                degrees = (p.numerator.degrees() for p in value.as_fraction())
                own = sum(max(0, *(int(row[k]) for k in places)) for row in degrees)
                found[name] = max(found[name], own + _highest_power(atoms, name))
        return found[self.variable], found[self.small]

    def expanded(
        self, rows: Sequence[Sequence[Scalar]], ring: PuiseuxRing, stretch: Fraction
    ) -> PuiseuxMatrix:
        """Return the series of some elements of `field`, in powers of ε and t/ε^stretch."""

        def entry(value: Scalar, expander: PuiseuxExpander) -> Puiseux:
            above, below = (self.expand(part, expander, EQUATION) for part in value.as_fraction())
            return above * below.inverse() if value.denominator else above

        def work(expander: PuiseuxExpander) -> PuiseuxMatrix:
            return [[entry(value, expander) for value in row] for row in rows]

        return at_scale(ring, self.variable, self.small, stretch, work)

    def equation_of(self, entry: int) -> list[Scalar]:
        """Return the aᵢ of the least equation Σ aᵢ·θⁱf = 0 that one entry obeys."""
        return self._scalar_form(self._unit(entry))[0]

    def _unit(self, entry: int) -> tuple[Scalar, ...]:
        return tuple(self.field(int(k == entry)) for k in range(self.size))

    def _scalar_form(self, row: tuple[Scalar, ...]) -> tuple[list[Scalar], Matrix]:
        """Return the equation of f = row·F, and the rows that give f, θf, θ²f, …."""
        if row not in self._scalar_forms:
            field, columns, rows = self.field, transpose(self.matrix), [list(row)]
            for _ in range(self.size):
                pairs = zip(rows[-1], columns, strict=True)
                rows.append(
                    [self.theta(x) + field.dot(zip(rows[-1], c, strict=True)) for x, c in pairs]
                )
            relation = Polynomial(field, kernel(transpose(rows))[0])
            equation = list((relation * relation.common_denominator()).coefficients)
            self._scalar_forms[row] = equation, rows[:-1]
        return self._scalar_forms[row]

    @cached_property
    def _cyclic_form(self) -> tuple[list[Scalar], Matrix]:
        forms = map(self._scalar_form, self._candidates())
        return next(form for form in forms if len(form[0]) > self.size)

    @property
    def equation(self) -> list[Scalar]:
        """An equivalent scalar equation, with polynomial coefficients."""
        return self._cyclic_form[0]

    @cached_property
    def cyclic_change(self) -> Matrix:
        """The row that gives the f of `equation` from F, and then those that give F from θⁱf."""
        rows = self._cyclic_form[1]
        return [rows[0], *inverse(rows)]

    def _candidates(self) -> Iterator[tuple[Scalar, ...]]:
        """Nearly every row of polynomials of degree below n is a cyclic vector."""
        yield from map(self._unit, sorted({0, self.size - 1}))
        t, random = self.field.parameter(self.variable), Random(0)
        for trial in count(1):
            degrees = range(min(trial, self.size))
            sums = ([t**k * random.randint(1, 3 * trial) for k in degrees] for _ in self.matrix)
            yield tuple(self.field.sum(terms) for terms in sums)


def _highest_power(functions: Iterable[Expr], name: str) -> int:
    powers = (p.args for function in functions for p in subexpressions(function) if p.is_Pow)
    whole = (abs(int(k)) for base, k in powers if k.is_Integer and name in names_in(base))
    return max(whole, default=0)


def _span(series: Puiseux) -> int:
    """The highest power of t in a polynomial; in a series, the highest that leads a level."""
    shown = (level for level in series.levels.values() if level)
    return max(
        (abs(c.high if c.is_exact and series.order == EXACT else c.low) for c in shown), default=0
    )
