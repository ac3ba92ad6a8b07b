"""The given system with exact coefficients: its series at any scale, and its scalar equations.

The coefficients lie in a field of functions of t and ε. Those of its generators that move, beyond
t and ε themselves, are *atoms*, such as exp(t) and √(1 + t). An element that is zero there is
zero; with atoms the converse may fail, and then a series stays blind.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import count
from math import ceil
from random import Random
from typing import TypeVar

from dulac.algorithms.formal.polygon import Support
from dulac.algorithms.formal.precision import Attempt, with_enough_precision
from dulac.algorithms.formal.splitting import NewField
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.fractional.laurent import EXACT, PrecisionLost, PuiseuxRing
from dulac.cas_backend.fractional.puiseux import Puiseux, PuiseuxMatrix
from dulac.cas_backend.fractional.puiseux_expansion import PuiseuxExpander, RootNeeded
from dulac.cas_backend.numbers.bridge import to_scalar
from dulac.cas_backend.numbers.derivation import Derivation, make_opaque, monomials
from dulac.cas_backend.numbers.field import Field, Generator, Scalar
from dulac.cas_backend.numbers.matrix import kernel, transpose
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.signs import assume_positive
from dulac.cas_backend.numbers.transfer import transfer
from dulac.cas_backend.symbolic import Expr, names_in, se

T = TypeVar("T")

EQUATION = "a coefficient of the scalar equation"
_LEVELS_FOR_CORNERS = 8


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
        self._functions = sorted(
            {f for row in matrix for entry in row for f in self._functions_in(entry)}, key=str
        )
        # An identity such as log(a/b) = log a − log b could leave a piece that has no series.
        self._opaque = [f for f in self._functions if len(self._functions_in(f)) > 1]
        try:
            self._convert(matrix)
        except InputError:  # two functions are related in a way that depends on the size of t
            self._opaque = self._functions
            self._convert(matrix)
        self.theta = Derivation(self.field, variable)
        self._monomials: dict[Scalar, tuple[list[Generator], dict[tuple[int, ...], Scalar]]] = {}
        self._equations: dict[int, list[Scalar]] = {}

    @property
    def names(self) -> list[str]:
        return [self.variable, self.small] if self.small else [self.variable]

    def _functions_in(self, expression: Expr) -> set[Expr]:
        """Return the parts that are not rational in t and ε."""
        if expression.is_Symbol or names_in(expression).isdisjoint(self.names):
            return set()
        inner = {f for argument in expression.args for f in self._functions_in(argument)}
        is_whole_power = expression.is_Pow and expression.args[1].is_Integer
        return (
            inner
            if expression.is_Add or expression.is_Mul or is_whole_power
            else {expression, *inner}
        )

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
        if polynomial not in self._monomials:
            atoms = self.atoms(polynomial)
            own = [self.field.parameter(name).generators()[0] for name in self.names]
            self._monomials[polynomial] = atoms, monomials(polynomial, [*atoms, *own])
        atoms, terms = self._monomials[polynomial]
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

            return [
                [entry(value, self._describe(i, j)) for j, value in enumerate(row)]
                for i, row in enumerate(self.matrix)
            ]

        attempt.degree = max(attempt.degree, self._degree_inside_atoms)
        return at_scale(ring, self.variable, self.small, stretch, work)

    @cached_property
    def _degree_inside_atoms(self) -> int:
        atoms = {atom for row in self.matrix for value in row for atom in self.atoms(value)}
        powers = (p.args for atom in atoms for p in atom.expr.atoms(se.Pow))
        whole = (
            abs(int(k)) for base, k in powers if k.is_Integer and self.variable in names_in(base)
        )
        return max(whole, default=0)

    def equation_of(self, entry: int) -> list[Scalar]:
        """Return the aᵢ of the least equation Σ aᵢ·θⁱf = 0 that one entry obeys."""
        if entry not in self._equations:
            unit = [self.field(int(k == entry)) for k in range(self.size)]
            self._equations[entry] = self._equation(unit)
        return self._equations[entry]

    def _equation(self, row: list[Scalar]) -> list[Scalar]:
        field, columns, rows = self.field, transpose(self.matrix), [row]
        for _ in range(self.size):
            pairs = zip(rows[-1], columns, strict=True)
            rows.append(
                [self.theta(x) + field.dot(zip(rows[-1], c, strict=True)) for x, c in pairs]
            )
        relation = Polynomial(field, kernel(transpose(rows))[0])
        return list((relation * relation.common_denominator()).coefficients)

    @cached_property
    def equation(self) -> list[Scalar]:
        """An equivalent scalar equation, with polynomial coefficients."""
        return next(found for found in self._candidates() if len(found) > self.size)

    def _candidates(self) -> Iterator[list[Scalar]]:
        """Nearly every row of polynomials of degree below n is a cyclic vector."""
        yield from map(self.equation_of, sorted({0, self.size - 1}))
        t, random = self.field.parameter(self.variable), Random(0)
        for trial in count(1):
            degrees = range(min(trial, self.size))
            sums = ([t**k * random.randint(1, 3 * trial) for k in degrees] for _ in self.matrix)
            yield self._equation([self.field.sum(terms) for terms in sums])

    @cached_property
    def support(self) -> Support:
        """The corners of the coefficients of `equation`."""
        return self._support(self.equation)

    @cached_property
    def pole_support(self) -> Support:
        """The corners of the matrix's denominators."""
        below = {x.denominator: x.as_fraction()[1] for row in self.matrix for x in row}
        return self._support([x for x in below.values() if not self.atoms(x)])

    def _support(self, polynomials: Sequence[Scalar]) -> Support:
        def corners(
            polynomial: Scalar, expander: PuiseuxExpander
        ) -> list[tuple[Fraction, Fraction]]:
            series, ring = self.expand(polynomial, expander, EQUATION), expander.ring
            points: list[tuple[Fraction, Fraction]] = []
            for k, level in series.levels.items():
                if level and not (points and points[-1][1] * ring.root <= level.low):
                    points.append((Fraction(k, ring.small_root), Fraction(level.low, ring.root)))
            return points

        def work(attempt: Attempt) -> Support:
            orders = _LEVELS_FOR_CORNERS + attempt.extra_orders
            ring = PuiseuxRing(self.new_field(), 2 * attempt.extra_terms, orders)
            return at_scale(
                ring,
                self.variable,
                self.small,
                Fraction(0),
                lambda f: [corners(p, f) for p in polynomials],
            )

        return with_enough_precision(work, self.variable, self.small)


def _span(series: Puiseux) -> int:
    """The highest power of t in a polynomial; in a series, the highest that leads a level."""
    shown = (level for level in series.levels.values() if level)
    return max(
        (abs(c.high if c.is_exact and series.order == EXACT else c.low) for c in shown), default=0
    )
