"""A bifurcation point, proved as a simple zero of one defining system for every kind.

The system is the invariance equation of the critical modes, through the kind's degree, with the
reduced system R prescribed: 0 for a fold or a cusp, a Jordan block, or a rotation for a pair. Its
unknowns are the point, the coefficients of the embedding W, and the frequencies. A form is known
by its values on a few lines, so each equation is one coefficient of a series in one variable.

Where two branches cross, that system is singular. W then gets a further variable, along which a
parameter moves and R is 0, and the equilibrium's equation a slack, which must come out as 0.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations_with_replacement, islice, product
from math import gcd, prod
from typing import NamedTuple

import numpy as np

from dulac.algorithms.bifurcations.family import Array, Family, Kind
from dulac.cas_backend.balls import Ball, Jet, Node, ball, coefficient, derivative, evaluate
from dulac.cas_backend.balls.formulas import ONE, ZERO, substitute
from dulac.cas_backend.balls.formulas import product as product_of
from dulac.cas_backend.numbers.decimals import Decimals
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.location import NoZero, prove_zero
from dulac.cas_backend.numbers.matrix import Matrix, Vector

_CHOICES = 3
"""Of the modes to follow, nearest to critical first."""
_EVALUATIONS = 60
"""For a search by least squares, which converges in a few dozen steps or not at all."""


class Located(NamedTuple):
    point: Vector
    critical: Vector
    """The eigenvalues, mode by mode. The upper one of a pair is first, and the faster pair."""
    is_crossing: bool | None = None
    """Whether branches cross there; None if the proof does not tell."""


def floats(point: Sequence[Scalar]) -> Array:
    return np.array([complex(x.field.services.enclose(x)).real for x in point])


def linear_part(family: Family, point: Sequence[Ball]) -> tuple[Array, Array]:
    """Return the right sides and their derivatives by the states, in floats."""
    values = evaluate(family.formulas, dict(zip(family.names, point, strict=True)))
    table = _floats(np.array([coefficient(v, 0) for v in values])).reshape(len(family.states), -1)
    return table[:, 0], table[:, 1 : 1 + len(table)]


def systems(
    family: Family, kind: Kind, guess: Array, crossing: int | None = None
) -> Iterator["DefiningSystem"]:
    """Yield a system for each likely choice of modes. `crossing` numbers a parameter."""
    matrix = linear_part(family, [*map(ball, guess)])[1]
    if not np.isfinite(matrix).all():
        return
    values, vectors = np.linalg.eig(matrix)
    pairs = {k: abs(g) for k, g in enumerate(family.growth(values)) if values[k].imag > 0}
    gaps = [
        pairs
        if mode == "pair"
        else {k: abs(z - _real_value(family, mode)) for k, z in enumerate(values) if z.imag >= 0}
        for mode in kind.modes
    ]
    choices = sorted(
        (c for c in product(*gaps) if len({*c}) == len(c) and (gaps[0] != pairs or c[0] <= c[-1])),
        key=lambda choice: sum(gap[k] for gap, k in zip(gaps, choice, strict=True)),
    )
    for choice in islice(choices, _CHOICES):
        system = DefiningSystem(family, kind, guess, crossing)
        system.prepare(matrix, [(values[k], vectors[:, k]) for k in choice])
        yield system


def _real_value(family: Family, mode: str) -> int:
    return -1 if mode == "flip" else int(family.discrete)


def _floats(balls: Array) -> Array:
    numbers = [float(z.real) if z.imag.contains(0) else np.nan for z in balls.ravel()]
    return np.reshape(numbers, balls.shape)


class DefiningSystem:
    """The unknowns are p, then x and the other coefficients of W, then those of R, then the slack.

    One entry of W is fixed for each change of the variables that would leave R as it is.
    """

    def __init__(self, family: Family, kind: Kind, guess: Array, crossing: int | None) -> None:
        self.family, self.kind, self.crossing = family, kind, crossing
        self.size = len(family.states)
        self.scalars: list[str] = []
        self.reduced: list[Node] = []
        for mode in kind.modes:
            self.reduced += self._normal_form(mode)
        own = range(len(self.reduced))
        self.monomials = [
            m for d in range(kind.degree + 1) for m in combinations_with_replacement(own, d)
        ]
        if crossing is not None:
            self.monomials.append((len(own),))
            self.reduced += self._normal_form("neutral")
        count = len(family.varied) + len(self.monomials) * self.size + len(self.scalars)
        self.start = np.zeros(count + (crossing is not None))
        self.start[: len(guess)] = np.roll(guess, len(family.varied))
        self.is_free = np.ones(len(self.start), bool)
        self._slack = np.zeros(self.size)
        left = [self._left_side(m) for m in self.monomials]
        self._left = left + [derivative(e, {s: ONE}.get) for s in self.scalars for e in left]

    def _normal_form(self, mode: str) -> list[Node]:
        u, v = (Node.name(str(len(self.reduced) + k)) for k in (0, 1))
        if mode == "chain":
            return [v, ZERO]
        if mode != "pair":
            return [u * _real_value(self.family, mode)]
        rate = self._scalar()
        if self.kind.degree > 1:
            rate += self._scalar() * (u * u + v * v)
        if not self.family.discrete:
            return [rate * v, -rate * u]
        cos, sin = Node("cos", rate), Node("sin", rate)
        return [cos * u + sin * v, cos * v - sin * u]

    def _scalar(self) -> Node:
        self.scalars.append(f"rate {len(self.scalars)}")
        return Node.name(self.scalars[-1])

    def _left_side(self, monomial: Sequence[int]) -> Node:
        power = product_of([Node.name(str(k)) for k in monomial])
        rates = {str(k): entry for k, entry in enumerate(self.reduced)}
        return (
            substitute([power], rates)[0] if self.family.discrete else derivative(power, rates.get)
        )

    def _columns(self, monomial: tuple[int, ...]) -> slice:
        first = len(self.family.varied) + self.monomials.index(monomial) * self.size
        return slice(first, first + self.size)

    def prepare(self, matrix: Array, modes: Sequence[tuple[complex, Array]]) -> None:
        """Start from these eigenvalues and vectors. Least squares gives the other coefficients."""
        is_known = np.arange(len(self.start)) < len(self.family.names)
        variable, scalar = 0, self._columns(self.monomials[-1]).stop
        for mode, (value, vector) in zip(self.kind.modes, modes, strict=True):
            pivot, width = np.argmax(abs(vector)), 2 if mode in ("pair", "chain") else 1
            vector = vector / vector[pivot]
            vector[pivot] = 1
            for k, part in enumerate([vector.real, vector.imag][: 1 + (mode == "pair")]):
                self.start[self._columns((variable + k,))] = part
                is_known[self._columns((variable + k,))] = True
            fixed = [(variable + k,) * d for k in range(width) for d in {1, self.kind.degree}]
            fixed += [self.monomials[-1]] * (self.crossing is not None and mode != "pair")
            for monomial in fixed:
                self.is_free[self._columns(monomial)][pivot] = False
            if mode == "pair":
                self.start[scalar] = np.angle(value) if self.family.discrete else value.imag
                is_known[scalar] = True
                scalar += 1
            variable += width
        self._slack = np.linalg.svd(matrix - self.family.discrete * np.eye(self.size))[0][:, -1]
        if (rest := self.is_free & ~is_known).any():
            values, jacobian = map(_floats, self._evaluate([*map(ball, self.start)]))
            if np.isfinite(jacobian).all():
                self.start[rest] -= np.linalg.lstsq(jacobian[:, rest], values, rcond=None)[0]

    def _evaluate(self, unknowns: Sequence[Ball]) -> tuple[Array, Array]:
        family, size, count = self.family, self.size, len(self.monomials)
        entries, first = np.array(unknowns), len(family.varied)
        embedding = entries[first : first + count * size].reshape(count, size)
        scalars = dict(zip(self.scalars, entries[first + count * size :], strict=False))
        values, jacobian = (
            np.empty((count, size), object),
            np.full((count, size, len(entries)), ball(0)),
        )
        lines: dict[tuple[int, ...], tuple[list[int], Array, Array]] = {}
        for row, monomial in enumerate(self.monomials):
            powers = [(monomial or (0,)).count(k) for k in range(len(self.reduced))]
            line, degree = tuple(power // gcd(*powers) for power in powers), len(monomial)
            if line not in lines:
                lines[line] = self._along(line, entries[:first], embedding, scalars)
            weights, right, left = lines[line]
            values[row] = right[:, 0, degree] - left[0, :, degree] @ embedding
            jacobian[row, :, :first] = right[:, 1 + size :, degree]
            for k, other in enumerate(self.monomials):
                block = jacobian[row, :, self._columns(other)]
                if len(other) <= degree and weights[k]:
                    block += right[:, 1 : 1 + size, degree - len(other)] * weights[k]
                block[range(size), range(size)] -= left[0, k, degree]
            for k in range(len(scalars)):
                jacobian[row, :, first + count * size + k] = -left[1 + k, :, degree] @ embedding
        if self.crossing is not None:
            jacobian[0, :, -1] = [*map(ball, self._slack)]
            values[0] += jacobian[0, :, -1] * entries[-1:]
        return values.ravel(), jacobian.reshape(count * size, -1)

    def _along(
        self, line: Sequence[int], parameters: Array, embedding: Array, scalars: dict[str, Ball]
    ) -> tuple[list[int], Array, Array]:
        """On y = t·line: the monomials at t = 1, and the series of f, Df and the left sides."""
        degrees = range(self.kind.degree + 1)
        weights = [prod(line[k] for k in monomial) for monomial in self.monomials]
        graded = [
            [w * (len(m) == d) for w, m in zip(weights, self.monomials, strict=True)]
            for d in degrees
        ]
        series = [*(np.array(graded, object) @ embedding).T]
        series += [[p, line[-1] * (k == self.crossing)] for k, p in enumerate(parameters)]
        jets = (Jet.of(entry, len(degrees)) for entry in series)
        right = evaluate(self.family.formulas, dict(zip(self.family.names, jets, strict=True)))
        variables = {str(k): Jet.of([0, entry], len(degrees)) for k, entry in enumerate(line)}
        left = evaluate(self._left, {**variables, **scalars})
        tables = [
            np.array([[coefficient(v, d) for d in degrees] for v in x]) for x in (right, left)
        ]
        shapes = (self.size, -1, len(degrees)), (-1, len(weights), len(degrees))
        return weights, tables[0].reshape(shapes[0]), tables[1].reshape(shapes[1])

    def _free(self, free: Sequence[Ball]) -> tuple[Array, Array]:
        unknowns = np.array([*map(ball, self.start)])
        unknowns[self.is_free] = free
        values, jacobian = self._evaluate([*unknowns])
        return values, jacobian[:, self.is_free]

    def search(self) -> None:
        """Improve a start from which Newton's method fails, by a trust-region method."""
        from scipy.optimize import least_squares

        def part(k: int, free: Array) -> Array:
            return _floats(self._free([*map(ball, free)])[k])

        with suppress(ValueError):  # it has left the domain
            self.start[self.is_free] = least_squares(
                lambda free: part(0, free),
                self.start[self.is_free],
                lambda free: part(1, free),
                x_scale="jac",
                max_nfev=_EVALUATIONS,
            ).x

    def prove(self, field: Decimals) -> Located:
        """Return the point, or raise `NoZero`, which says at what point it ended."""

        def equations(free: Vector) -> tuple[Vector, Matrix]:
            values, jacobian = self._free([field(x).ball for x in free])
            return values.tolist(), jacobian.tolist()

        first, last = len(self.family.varied), len(self.family.names)
        try:
            found = prove_zero(field, equations, [field(ball(x)) for x in self.start[self.is_free]])
        except NoZero as failure:
            raise NoZero(failure.cause, failure.where[first:last] + failure.where[:first]) from None
        point = found[first:last] + found[:first]
        if self.crossing is not None:
            if found.pop():
                raise NoZero("diverges", point)
            self._note_slack(field, point)
        rates = found[len(found) - len(self.scalars) :][: self.kind.modes.count("pair")]
        upper = sorted((self._upper(field, rate) for rate in rates), key=lambda z: -complex(z).imag)
        if any(z.imag.contains(0) for z in upper) or (upper[1:] and upper[0].overlaps(upper[1])):
            raise NoZero("diverges", point)
        critical: list[Scalar] = []
        for mode in self.kind.modes:
            if mode == "pair":
                critical += [value := field(upper.pop(0)), value.conjugate()]
            else:
                critical += [field(_real_value(self.family, mode))] * (1 + (mode == "chain"))
        return Located(point, critical, self.crossing is not None)

    def _note_slack(self, field: Decimals, point: Vector) -> None:
        """Only where the right sides vanish exactly, as on an axis, is the slack proved to be 0."""
        values = {x: field(value).ball for x, value in zip(self.family.names, point, strict=True)}
        rates = evaluate(self.family.formulas[:: 1 + len(point)], values)
        for name, rate in zip(self.family.states, rates, strict=True):
            gap = coefficient(rate, 0) - values[name] * int(self.family.discrete)
            if gap.contains(0) and not gap.is_zero():
                field.take_as_zero(gap, "the gap between the branches")

    def _upper(self, field: Decimals, rate: Scalar) -> Ball:
        z = field(rate).ball * ball(1j)
        z = z.exp() if self.family.discrete else z
        return z if z.imag > 0 else z.conjugate()
