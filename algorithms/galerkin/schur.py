"""The solution of h' = Mh as polynomials times exponentials, by Schur decomposition.

Rounding splits a k-fold defective eigenvalue by about 10^(−16/k), so no threshold can tell the
paper's Algorithm 1 which eigenvalues are equal. Instead the Schur form is block-diagonalised, after
Bavely and Stewart: eigenvalues that cannot be parted safely stay in one block, which gives the
exponential of their mean times a Taylor polynomial. That holds on a given span of time.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, sparse

from dulac.algorithms.galerkin.basis import Complexes, Floats
from dulac.algorithms.galerkin.propagation import propagate
from dulac.cas_backend.symbolic import Expr, se

Span = tuple[float, float]
"""The first and last time, with 0 between them."""

_LARGEST_COUPLING = 1e3
"""Splitting a block off loses this factor in accuracy at most: three digits."""
_CLUSTER_RADII = (3.0, 12.0)
"""Times 1/span. A block of radius r loses a factor exp(r) to cancellation, and a split loses the
size of its coupling: within these bounds the smaller loss is taken."""
_NEGLIGIBLE = 1e-14
"""The share of a function's size below which a term is the decomposition's own rounding."""
_GOOD_ENOUGH = 2e-11
"""Near the product of the two above, which a second decomposition would not improve on."""
_HIGHEST_DEGREE = 150
"""Beyond this, k! leaves the range of floats."""
_SAME_RATE = 1e-6
"""Times 1/span. Two more Taylor terms make up for such a difference between exponents."""
_RATE_ERRORS = (4e-15, 1e-11)
"""How far rounding moves a simple eigenvalue, and the mean of a cluster, relative to its size."""


@dataclass(frozen=True)
class QuasiPolynomial:
    """The functions exp(rate·t)·Σ_k coefficients[k]·t^k, one a column."""

    rate: complex
    coefficients: Complexes


@dataclass(frozen=True)
class ExponentialSum:
    """A sum of modes or, if `real`, the real part of that sum."""

    modes: tuple[QuasiPolynomial, ...]
    count: int
    """How many functions there are."""
    real: bool

    def __call__(self, times: ArrayLike) -> Complexes | Floats:
        """Return the values, with the functions along the first axis."""
        t = np.asarray(times, dtype=float)
        total = np.zeros((self.count, *t.shape), dtype=complex)
        with np.errstate(all="ignore"):
            for mode in self.modes:
                polynomials = np.polynomial.polynomial.polyval(t, mode.coefficients)
                total += np.exp(mode.rate * t) * polynomials
        return total.real if self.real else total

    def terms(self, function: int, time: Expr) -> Iterator[Expr]:
        """Yield the terms of one function; those of a real one have cosines and sines."""
        for mode in self.modes:
            rate = mode.rate
            if self.real:
                growth = se.exp(rate.real * time) if rate.real else se.Integer(1)
                cosine = se.cos(rate.imag * time) if rate.imag else se.Integer(1)
            else:
                growth = se.exp(rate * time) if rate else se.Integer(1)
            for degree, c in enumerate(mode.coefficients[:, function].tolist()):
                parts = (
                    [(c.real, cosine), (-c.imag, se.sin(rate.imag * time))]
                    if self.real
                    else [(c, 1)]
                )
                yield from (
                    number * time**degree * growth * factor for number, factor in parts if number
                )

    def expressions(self, time: str = "t") -> list[Expr]:
        """Return the functions as SymEngine expressions."""
        return [se.Add(*self.terms(k, se.Symbol(time))) for k in range(self.count)]


@dataclass(frozen=True)
class _Block:
    """The summand left·exp(triangle·t)·right of C·exp(Mt)."""

    left: Complexes
    triangle: Complexes
    right: Complexes


class SchurSolver:
    """C·exp(Mt) on a span of time, decomposed once for any number of initial values.

    Balancing M gains up to five digits on Galerkin matrices, and loses them all on some nearly
    triangular ones. So each answer is measured, and the other way is tried if it is poor.
    """

    def __init__(self, matrix: sparse.csr_array, outputs: Floats, span: Span) -> None:
        self._matrix, self._outputs, self.span = matrix, outputs, span
        self._forms: dict[bool, _BlockForm] = {}

    def solve(self, start: Floats | Complexes) -> tuple[ExponentialSum, float]:
        """Return C·exp(Mt)·start, and its relative distance from Taylor steps."""
        times = np.linspace(*self.span, 17)
        expected = propagate(self._matrix, start, self._outputs, times)
        attempts = []
        for balanced in (True, False):
            if balanced not in self._forms:
                dense = self._matrix.toarray()
                self._forms[balanced] = _BlockForm(dense, self._outputs, self.span, balanced)
            with np.errstate(all="ignore"):
                solution = self._forms[balanced].solve(start)
                gap = np.abs(solution(times) - expected).max() / (np.abs(expected).max() or 1.0)
            attempts.append((solution, float(np.nan_to_num(gap, nan=np.inf))))
            if gap <= _GOOD_ENOUGH:
                break
        return min(attempts, key=lambda attempt: attempt[1])


class _BlockForm:
    """One block-diagonal form of M."""

    def __init__(
        self, matrix: Floats | Complexes, outputs: Floats, span: Span, balanced: bool
    ) -> None:
        self._span, self._outputs, self._real = span, outputs, np.isrealobj(matrix)
        self._reach = max(-span[0], span[1]) or 1.0
        self._scales = np.ones(len(matrix))
        if balanced:
            with np.errstate(invalid="ignore"):  # SciPy casts large scales to integers in passing
                matrix, scaling = linalg.matrix_balance(matrix, permute=False, separate=True)
            self._scales = scaling[0]
        if self._real:
            triangle, unitary = linalg.rsf2csf(*linalg.schur(matrix))
        else:
            triangle, unitary = linalg.schur(matrix, output="complex")
        self._blocks = list(_separate(triangle, unitary, outputs * self._scales, self._reach))

    def solve(self, start: Floats | Complexes) -> ExponentialSum:
        """Return C·exp(Mt)·start, without the terms that stay below rounding on the span."""
        real = self._real and np.isrealobj(start)
        noise = _NEGLIGIBLE * np.abs(self._outputs).max(axis=1) * np.abs(start).max()
        balanced = start / self._scales
        gathered: dict[complex, Complexes] = {}
        for block in self._blocks:
            left, triangle, state = block.left, block.triangle, block.right @ balanced
            mean = complex(np.trace(triangle)) / len(triangle)
            if real and mean.imag < 0:  # the conjugate has the same real part
                left, triangle, state = left.conj(), triangle.conj(), state.conj()
                mean = mean.conjugate()
            rate = self._rate_for(mean, list(gathered), _RATE_ERRORS[len(triangle) > 1])
            rest = triangle - rate * np.eye(len(triangle))
            series = self._taylor(left, rest, state, rate.real, noise)
            gathered[rate] = _add(gathered.get(rate, series[:0]), series)
        modes = [self._trim(rate, series, noise, real) for rate, series in gathered.items()]
        modes.sort(key=lambda mode: (abs(mode.rate.imag), -mode.rate.real))
        kept = tuple(mode for mode in modes if len(mode.coefficients))
        return ExponentialSum(kept, len(self._outputs), real)

    def _rate_for(self, mean: complex, known: list[complex], slack: float) -> complex:
        """Choose a block's exponent. Any near one is right: the polynomial makes up for it.

        So take one that is known already, or else a short decimal within the relative `slack`.
        """
        if known:
            gaps = np.abs(np.array(known) - mean)
            if gaps.min() * self._reach < _SAME_RATE:
                return known[int(gaps.argmin())]
        size = abs(mean) + 1 / self._reach
        digits = 7 - int(np.floor(np.log10(size)))
        short = complex(round(mean.real, digits), round(mean.imag, digits))
        return complex(
            short.real if abs(short.real - mean.real) < slack * size else mean.real,
            short.imag if abs(short.imag - mean.imag) < slack * size else mean.imag,
        )

    def _taylor(
        self, left: Complexes, rest: Complexes, state: Complexes, growth: float, noise: Floats
    ) -> Complexes:
        """Return the coefficients of left·exp(rest·t)·state, until they no longer matter."""
        coefficients, negligible = [], 0
        gain = np.abs(left).sum(axis=1)
        for degree in range(_HIGHEST_DEGREE):
            coefficients.append(left @ state)
            state = rest @ state / (degree + 1)
            bound = gain * np.abs(state).max()
            # A sixteenth of the noise leaves room for the terms that are dropped.
            negligible = (
                0 if self._digits(bound, degree + 1, growth, noise / 16).any() else negligible + 1
            )
            if negligible == 2:
                break
        return np.array(coefficients)

    def _trim(self, rate: complex, series: Complexes, noise: Floats, real: bool) -> QuasiPolynomial:
        """Round the coefficients to the digits that matter."""
        for degree, row in enumerate(series):
            for part in (row.real, row.imag):
                digits = self._digits(np.abs(part), degree, rate.real, noise)
                pairs = zip(part.tolist(), digits.tolist(), strict=True)
                part[:] = [float(f"{c:.{int(n)}g}") if n else 0 for c, n in pairs]
        if real and rate.imag == 0:
            series.imag[:] = 0
        return QuasiPolynomial(
            rate, series[: np.flatnonzero(series.any(axis=1)).max(initial=-1) + 1]
        )

    def _digits(self, sizes: Floats, degree: int, growth: float, noise: Floats) -> Floats:
        """Count the digits of sizes·t^degree·exp(growth·t) above the noise, at its peak."""
        t = np.array([*self._span, np.clip(-degree / growth, *self._span) if growth else 0.0])
        peak = (growth * t + (degree * np.log(np.abs(t)) if degree else 0)).max()
        digits = np.log10(sizes) + peak / np.log(10) - np.log10(noise)
        return np.asarray(np.nan_to_num(np.ceil(digits)).clip(0, 17))  # 17 fix a double


def _separate(
    triangle: Complexes, unitary: Complexes, outputs: Floats, reach: float
) -> Iterator[_Block]:
    """Split blocks off the top of a Schur form, each as small as is safe."""
    triangle, unitary = np.asfortranarray(triangle), np.asfortranarray(unitary)
    remaining = outputs.astype(complex)
    size, first = len(triangle), 0
    while first < size:
        end = first + 1
        while True:
            coupling = _coupling(triangle, first, end)
            diagonal = triangle.diagonal()
            gaps = np.abs(diagonal[end:] - diagonal[first:end].mean())
            excess = np.abs(coupling).max(initial=0) / _LARGEST_COUPLING
            if excess <= 1:
                break
            radius = np.clip(np.log(np.nan_to_num(excess, nan=np.inf)), *_CLUSTER_RADII) / reach
            if gaps.min() > radius:
                break
            # Those about as near as the nearest come along, which saves solving again for each.
            for place in end + np.flatnonzero(gaps <= min(radius, 1.5 * gaps.min())):
                triangle, unitary, _ = linalg.lapack.ztrexc(
                    triangle, unitary, place + 1, end + 1, overwrite_a=True, overwrite_q=True
                )
                end += 1
        left = remaining @ unitary[:, first:end]
        right = (unitary[:, first:end] - unitary[:, end:] @ coupling.conj().T).conj().T
        remaining -= left @ right
        yield _Block(left, triangle[first:end, first:end].copy(), right)
        first = end


def _coupling(triangle: Complexes, first: int, end: int) -> Complexes:
    """Solve T₁₁·Y − Y·T₂₂ = −T₁₂, where T₁₁ is the block from `first` to `end`."""
    corner = triangle[first:end, end:]
    if not corner.any():
        return np.zeros_like(corner)
    solution, scale, _ = linalg.lapack.ztrsyl(
        triangle[first:end, first:end], triangle[end:, end:], -corner, isgn=-1
    )
    with np.errstate(all="ignore"):
        return np.asarray(solution / scale)


def _add(one: Complexes, other: Complexes) -> Complexes:
    total = np.zeros((max(len(one), len(other)), one.shape[1]), dtype=complex)
    total[: len(one)] += one
    total[: len(other)] += other
    return total
