"""Algorithm B on the divisors of a few monomials, which by Proposition 2 is all that they need.

A generalised vector field Σ φ_ν·a^ν is an array with a row for each divisor ν, and the bracket is

    [θ·a^μ, φ·a^ν] = (⟨L(ν), θ⟩·φ − ⟨L(μ), φ⟩·θ)·a^(μ+ν).

FLINT cannot truncate a product to a set of monomials, so NumPy lists the pairs (μ, ν) whose sum
is a divisor. The entries are Python integers over one denominator, or else elements of a field.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import gcd, lcm, prod
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dulac.algorithms.parameters.family import Monomial
from dulac.cas_backend.domains.modular import Modular
from dulac.cas_backend.numbers.domain import Domain
from dulac.cas_backend.numbers.fractions import Scalar

Array: TypeAlias = NDArray[Any]
Entry: TypeAlias = int | Scalar

_PAIRS_AT_ONCE = 1 << 15
"""Enough to hide the cost of a NumPy call, and few enough to bound the memory."""


class _Divisors:
    """The divisors that a polynomial field can hold, by level. A product adds their codes."""

    def __init__(self, monomials: Sequence[Monomial], exponents: Sequence[Sequence[int]]) -> None:
        radices = [max(powers) + 1 for powers in zip(*monomials, strict=True)]
        self._kind = np.int64 if prod(radices) < 1 << 62 else object
        self._units = [prod(radices[:q]) for q in range(len(radices))]
        self._codes = np.unique(np.concatenate([*map(self._box, monomials)]))
        digits = [self._codes // unit % n for unit, n in zip(self._units, radices, strict=True)]
        powers = np.array(digits, dtype=np.int64).T
        shifts = powers @ np.array(exponents, dtype=np.int64)
        possible = np.flatnonzero(np.minimum(shifts, 0).sum(axis=1) >= -1)
        chosen = possible[np.argsort(powers[possible].sum(axis=1), kind="stable")]
        self.count = len(chosen)
        self._rows = np.full(len(self._codes), self.count)
        self._rows[chosen] = np.arange(self.count)
        self._powers, self._own_codes = powers[chosen], self._codes[chosen]
        self.exponents: Array = shifts[chosen].astype(object)
        self.top = max(map(sum, monomials))
        self.starts = np.searchsorted(self._powers.sum(axis=1), range(self.top + 2)).tolist()
        """The first row of each level."""

    def _box(self, monomial: Monomial) -> Array:
        codes = np.zeros(1, self._kind)
        for power, unit in zip(monomial, self._units, strict=True):
            codes = np.add.outer(np.arange(power + 1).astype(self._kind) * unit, codes).ravel()
        return codes

    def row(self, monomial: Monomial) -> int:
        return int(self._find(sum(map(int.__mul__, monomial, self._units))))

    def _find(self, codes: Array | int) -> Array:
        """Return the rows of divisors; `count` for those that were left out."""
        return np.asarray(self._rows[np.searchsorted(self._codes, codes)])

    def splittings(self, level: int, top: int) -> Iterator[tuple[Array, Array, Array]]:
        """Yield rows (μ + ν, μ, ν), for μ of a level and sums through level `top`, sum by sum."""
        start, end, size = self.starts[level], self.starts[top + 1], 64
        while start < end:
            sums = np.arange(start, min(start + size, end))
            start += size
            room = self._powers[sums].sum(axis=1)
            codes, left = np.zeros(len(sums), self._kind), np.full(len(sums), level)
            for q in np.flatnonzero(self._powers[sums].any(axis=0)):
                most = self._powers[sums, q]
                room = room - most
                least = np.maximum(left - room, 0)
                choices = np.minimum(most, left) - least + 1
                source = np.repeat(np.arange(len(sums)), choices)
                taken = np.arange(len(source)) + (least + choices - np.cumsum(choices))[source]
                sums, room, left = sums[source], room[source], left[source] - taken
                codes = codes[source] + taken.astype(self._kind) * self._units[q]
            yield sums, self._find(codes), self._find(self._own_codes[sums] - codes)
            size = max(1, min(2 * size, size * _PAIRS_AT_ONCE // len(sums)))


@dataclass(frozen=True)
class _Field:
    """A generalised vector field, through some level: rows/denominator."""

    rows: Array
    denominator: int = 1

    def support(self, count: int) -> Array:
        """Mark the rows that are not zero, among `count` and one more."""
        marks = np.zeros(count + 1, dtype=bool)
        marks[: len(self.rows)] = self.rows.astype(bool).any(axis=1)
        return marks


class _Normaliser:
    def __init__(self, divisors: _Divisors, eigenvalues: Sequence[Entry], domain: Domain) -> None:
        self.divisors, self.whole = divisors, isinstance(eigenvalues[0], int)
        self._eigenvalues, self._domain = np.array(eigenvalues, dtype=object), domain
        self._inverses: dict[Scalar, Scalar] = {}

    def _lowest(self, rows: Array, denominator: int) -> _Field:
        if isinstance(domain := self._domain, Modular):
            rows = rows * domain.residue(Fraction(1, denominator))
            return _Field(rows % domain.modulus if self.whole else rows)
        common = gcd(denominator, *rows.ravel().tolist()) if self.whole else 1
        return _Field(rows // common if common > 1 else rows, denominator // common)

    def _inverse(self, divisor: Scalar) -> Scalar:
        if divisor not in self._inverses:
            self._inverses[divisor] = self._domain(divisor.inverse())
        return self._inverses[divisor]

    def generator(self, field: _Field, level: int) -> _Field:
        """Return the non-resonant terms of a level, each divided by ⟨L, λ⟩."""
        start, end = self.divisors.starts[level : level + 2]
        divisors = self.divisors.exponents[start:end].dot(self._eigenvalues).tolist()
        common = lcm(*filter(None, divisors)) if self.whole else 1
        weights = [(common // d if self.whole else self._inverse(d)) if d else 0 for d in divisors]
        rows = np.zeros_like(field.rows[:end])
        rows[start:] = field.rows[start:end] * np.array(weights, dtype=object)[:, None]
        return self._lowest(rows, field.denominator * common)

    def bracket(self, generator: _Field, level: int, field: _Field, top: int) -> Array:
        """Return the bracket's rows through level `top`, over the product of the denominators."""
        divisors, exponents = self.divisors, self.divisors.exponents
        found = np.zeros((divisors.starts[top + 1], exponents.shape[1]), dtype=object)
        left, right = generator.support(divisors.count), field.support(divisors.count)
        for sums, first, second in divisors.splittings(level, top):
            used = np.flatnonzero(left[first] & right[second])
            if not len(used):
                continue
            sums, first, second = sums[used], first[used], second[used]
            theta, phi = generator.rows[first], field.rows[second]
            terms = _inner(exponents[second], theta) * phi - _inner(exponents[first], phi) * theta
            heads = np.flatnonzero(np.diff(sums, prepend=-1))
            found[sums[heads]] = np.add.reduceat(terms, heads)
        return found

    def step(self, field: _Field, level: int) -> _Field:
        """Apply exp(ad η) to every level, by Horner's scheme as in `lie.lie_grades`."""
        generator, top = self.generator(field, level), self.divisors.top
        if not generator.support(self.divisors.count).any():
            return field
        inner = field
        for k in range(top // level, 0, -1):
            rows = self.bracket(generator, level, inner, top - (k - 1) * level)
            below = generator.denominator * inner.denominator * k
            common = lcm(below, field.denominator)
            own = field.rows[: len(rows)] * (common // field.denominator)
            inner = self._lowest(own + rows * (common // below), common)
        return inner


def _inner(a: Array, b: Array) -> Array:
    """Return the scalar products of rows, as a column."""
    products = a * b
    return sum((products[:, j : j + 1] for j in range(1, a.shape[1])), products[:, :1])


def coefficients(
    domain: Domain,
    exponents: Sequence[Sequence[int]],
    vectors: Sequence[Sequence[Entry]],
    monomials: Sequence[Monomial],
) -> tuple[list[list[Entry]], int]:
    """Return the coefficients of resonant monomials, and their common denominator.

    The `vectors` are λ and then each α_q: all of integers, or all of exact elements.

    >>> from dulac.cas_backend.numbers.field import Field
    >>> vectors = [[1, -1], [1, 0], [1, 0]]  # a·x² + b·xy in x'
    >>> coefficients(Field(), [[1, 0], [0, 1]], vectors, [(1, 1)])
    ([[-1, 0]], 1)
    """
    divisors = _Divisors(monomials, exponents)
    normaliser = _Normaliser(divisors, vectors[0], domain)
    for divisor in range(2, divisors.top + 1):  # those of the exponential series
        domain(Fraction(1, divisor))
    vectors = [[x if isinstance(x, int) else domain(x) for x in vector] for vector in vectors]
    rows = np.full((divisors.count, len(vectors[0])), vectors[0][0] * 0, dtype=object)
    rows[0] = vectors[0]
    for q, vector in enumerate(vectors[1:]):
        if any(monomial[q] for monomial in monomials):
            rows[divisors.row(tuple(int(k == q) for k in range(len(exponents))))] = vector
    field = _Field(rows)
    for level in range(1, divisors.top):
        field = normaliser.step(field, level)
    return [field.rows[divisors.row(m)].tolist() for m in monomials], field.denominator
