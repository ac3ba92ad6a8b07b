"""The steady states of the series, in floats: the roots of g(y, ȳ), and where two of them meet."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from dulac.algorithms.newton import find_zeros
from dulac.algorithms.response.series import Degree, harmonic_of
from dulac.cas_backend.poisson.parts import PartAlgebra

Array = Any

_NEWTON_STEPS = 40
"""Beside a fold, each step only halves the error."""
_CONVERGED = 1e-10
"""A relative step after which, as convergence is quadratic, only rounding is left."""
_SAME = 1e-7
"""Closer roots are one: a double root is known only to the square root of the rounding error."""
_PHASES = np.exp(2j * np.pi * np.arange(8) / 8)
_NODES = chebyshev.chebpts1(8)
"""Enough to interpolate g to rounding, between two neighbours of a fine grid."""
DIVERGENT = 3
"""Where the last term of g is this many times its linear terms, a root is the truncation's own."""


class Truncated:
    """The series at each of some frequencies."""

    def __init__(self, algebra: PartAlgebra, degrees: Sequence[Degree], count: int) -> None:
        self._algebra, self._degrees, size = algebra, degrees, len(degrees) + 1
        self.terms = np.zeros((size, count, size, size), complex)
        """Of g at u = 1: by degree, frequency, power of y and power of ȳ."""
        for degree, (_, g) in enumerate(degrees, 1):
            for key, value in g.items():
                a, b, *_ = algebra.exponents(key)
                self.terms[degree, :, a, b] += value

    def last_term(self, place: int, y: complex) -> float:
        """Return the size of the last degree of g that is not 0, over that of the first."""
        sizes = np.abs(self.terms[:, place]) @ abs(y) ** np.arange(len(self.terms))
        _, linear, *higher = sizes @ abs(y) ** np.arange(len(self.terms))
        return float(next((size / (linear or size) for size in reversed(higher) if size), 0))

    def harmonics(self, order: int, places: Array, y: Array) -> Array:
        """Return the harmonics 0, 1, … of each unknown, for each state."""
        found = np.zeros((len(y), len(self._degrees[0][0]), order + 1), complex)
        for change, _ in self._degrees[:order]:
            for j, part in enumerate(change):
                for key, value in part.items():
                    if (k := harmonic_of(self._algebra, key)) >= 0:
                        a, b, *_ = self._algebra.exponents(key)
                        found[:, j, k] += np.asarray(value)[places] * y**a * y.conj() ** b
        return found

    def g(self, order: int, place: int | slice = slice(None)) -> Array:
        return self.terms[: order + 1, place, : order + 1, : order + 1].sum(axis=0)

    def roots(self, order: int) -> list[list[complex]]:
        """Return the roots at each frequency, smallest first, as far as the series may reach."""
        g = self.g(order)
        starts = [
            (place, y)
            for place, terms in enumerate(g)
            for y in _starts(terms)
            if self.last_term(place, abs(y)) < 10 * DIVERGENT or not y
        ]
        places, y = map(np.array, zip(*starts, strict=True))
        found: list[list[complex]] = [[] for _ in g]
        for place, root in sorted(_newton(g, places, y), key=lambda pair: abs(pair[1])):
            known = found[place]
            is_new = all(abs(root - other) > _SAME * abs(root) for other in known)
            if is_new and (not known or self.last_term(place, root) < DIVERGENT):
                known.append(root)
        return found


def slopes(g: Array, y: Array) -> tuple[Array, Array, Array]:
    """Return g and its derivatives by y and ȳ. The last two axes of `g` are the powers."""
    exponents = np.arange(g.shape[-1])
    y = np.asarray(y, complex)[..., None]
    powers, rates = y**exponents, exponents * y ** np.maximum(exponents - 1, 0)
    plain, barred = ((g @ v.conj()[..., None])[..., 0] for v in (powers, rates))
    return (plain * powers).sum(-1), (plain * rates).sum(-1), (barred * powers).sum(-1)


def _starts(g: Array) -> Iterator[complex]:
    """Where g = y·G(|y|²) + constant, eliminate the phase. Other terms make these mere guesses."""
    own = np.diagonal(g, -1)
    square = polynomial.polymul(own, own.conj()).real
    square[0] -= abs(g[0, 1]) ** 2
    is_plain = np.count_nonzero(g) == np.count_nonzero(own) + 1 and g[0, 0]
    yield 0
    if not np.isfinite(g).all():
        return
    for s in polynomial.polyroots([-(abs(g[0, 0]) ** 2), *square]):
        if is_plain and abs(s.imag) < 0.01 * s.real:  # rounding splits a close pair by far less
            yield -g[0, 0] / polynomial.polyval(s.real, own)
        elif not is_plain and s.real > 0:
            yield from np.sqrt(abs(s)) * _PHASES


def _newton(g: Array, places: Array, y: Array) -> Iterator[tuple[int, complex]]:
    """Step in modulus and phase: under light damping, |g| is small only along thin circles."""
    y = y.astype(complex)
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            value, by_y, by_bar = slopes(g[places], y)
            step = (by_bar * value.conj() - by_y.conj() * value) / (
                abs(by_y) ** 2 - abs(by_bar) ** 2
            )
            share = step / y
            y = np.where(abs(share) < 1, y * (1 + share.real) * np.exp(1j * share.imag), y + step)
            done = (abs(step) <= _CONVERGED * abs(y)) | (value == 0)
            done &= ~np.isinf(abs(y))
            yield from zip(places[done].tolist(), np.nan_to_num(y[done]).tolist(), strict=True)
            places, y = (each[~done & np.isfinite(y)] for each in (places, y))


class Fold(NamedTuple):
    """Where two roots meet; or, with y = 0, about where a pair leaves the state of rest."""

    frequency: float
    y: complex
    uncertainty: float = 0


def folds(
    grid: Array, roots: Sequence[Sequence[complex]], order: int, at: Callable[[Array], Truncated]
) -> list[Fold]:
    """Locate the folds between those neighbours of a grid that differ in their number of roots."""
    gaps = [k for k in range(len(grid) - 1) if abs(len(roots[k]) - len(roots[k + 1])) >= 2]
    if not gaps:
        return []
    centres, halves = (grid[1:] + grid[:-1])[gaps] / 2, np.diff(grid)[gaps] / 2
    g = at((centres[:, None] + halves[:, None] * _NODES).ravel()).g(order)
    found = []
    for k, centre, half, terms in zip(gaps, centres, halves, np.split(g, len(gaps)), strict=True):
        side = 1 if len(roots[k + 1]) > len(roots[k]) else -1
        met = _meeting(terms, roots[k + (side > 0)], side)
        if met:
            found.append(Fold(centre + half * met[0], met[1]))
        elif 0 in roots[k]:
            found.append(Fold(centre, 0, 2 * half))
    return found


def _meeting(terms: Array, roots: Sequence[complex], side: int) -> tuple[float, complex] | None:
    """Solve g = 0 and |g_y| = |g_ȳ| on [−1, 1], from pairs of the roots at one end."""
    fitted = chebyshev.chebfit(_NODES, terms.reshape(len(_NODES), -1), len(_NODES) - 1)
    pairs = [(a, b) for a, b in combinations(roots, 2) if a and b]
    for a, b in sorted(pairs, key=lambda pair: abs(pair[0] / pair[1] - 1))[:2]:
        start = np.sqrt(abs(a * b)) * np.exp(1j * np.angle(a / abs(a) + b / abs(b)))

        def defects(v: Sequence[float], start: complex = start) -> list[float]:
            g = chebyshev.chebval(v[0] - 2, fitted).reshape(terms.shape[1:])
            value, by_y, by_bar = slopes(g, start * v[1] * np.exp(1j * (v[2] - 1)))
            return [value.real, value.imag, abs(by_y) ** 2 - abs(by_bar) ** 2]

        # The unknowns are shifted away from 0, as the search measures its steps against them.
        for place, size, phase in find_zeros(defects, [[2 + side / 2, 1, 1]], 1000):
            if abs(place - 2) <= 1 + _SAME and abs(size) > 0.01:  # else it is the state of rest
                return place - 2, start * size * np.exp(1j * (phase - 1))
    return None
