"""Floquet's reduction, graded by ε: δx = P(t)·y takes δx' = J(t)·δx to y' = B·y.

This is the invariance equation for a W and an R that are linear in y. Its solver keeps in R the
harmonics whose divisor is 0. They join the eigenvalues of J at ε = 0 that differ by multiples of
iΩ into one block, which is constant in the frame that rotates with them. An exponent is
an eigenvalue at ε = 0 plus one of its block.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import product
from typing import TypeVar

from dulac.algorithms.local.dynamics import FLOW, Degree
from dulac.algorithms.local.homological import TriangularSolver
from dulac.algorithms.local.jordan import jordan_basis
from dulac.algorithms.local.run import Run
from dulac.algorithms.perturbation.branches import (
    Branch,
    TooShort,
    series_of,
    small_roots,
    terms_of,
)
from dulac.algorithms.perturbation.forced import Forced
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.linalg.determinants import characteristic_coefficients
from dulac.cas_backend.linalg.rings import Operations
from dulac.cas_backend.numbers import matrix as matrices
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.signs import approximate
from dulac.cas_backend.poisson.series import Series, SeriesRing

T = TypeVar("T")
Block = list[list[Series]]


class Floquet:
    """The reduction about the periodic solution of a forced system, through ε^order."""

    def __init__(self, forced: Forced, order: int, run: Run) -> None:
        self.forced, self.order, field = forced, order, forced.system.field
        self.motions, jacobians = forced.linearised(order)
        self.basis = jordan_basis(forced.matrix)
        inverse = matrices.inverse(self.basis)
        upper = matrices.multiply(inverse, matrices.multiply(forced.matrix, self.basis))
        self.eigenvalues = [row[k] for k, row in enumerate(upper)]
        self.in_small = SeriesRing(field, [forced.system.small], flat=False)
        names, time = [f"_y{k}" for k in range(len(upper))], forced.system.time
        self.ring = SeriesRing(field, names, time=time, frequencies=[forced.frequency], flat=False)
        algebra = self.ring.algebra

        basis, back, linear = (
            [[*map(algebra.constant, row)] for row in m] for m in (self.basis, inverse, upper)
        )
        unit = algebra.units[-1]
        lifted = [[[{h * unit: c for h, c in x.items()} for x in r] for r in j] for j in jacobians]
        solver = TriangularSolver(FLOW.resonances(algebra, self.eigenvalues, ()), linear)
        transport, parts = FLOW.lower_terms(algebra), solver.first
        self.degrees: list[Degree] = [(algebra.times(basis, parts[0]), parts[1])]
        """Those of P·y, in the unknowns, and of R."""
        for k in range(1, order + 1):
            transport.extend(parts)
            pushed = [
                algebra.dot(
                    pair
                    for a in range(1, k + 1)
                    for pair in zip(lifted[a][j], self.degrees[k - a][0], strict=True)
                )
                for j in range(len(upper))
            ]
            known = enumerate(algebra.times(back, pushed))
            parts = solver([algebra.add([x, algebra.dot(transport.products(j))]) for j, x in known])
            self.degrees.append((algebra.times(basis, parts[0]), parts[1]))
            run.report(k, order)

    def are_congruent(self, a: Scalar, b: Scalar) -> bool:
        """Whether two exponents belong to one multiplier."""
        if not self.forced.system.is_forced:
            return a == b
        with a.field.unrecorded():
            turns = ((a - b) / (a.field.i * self.forced.frequency)).as_rational()
        return turns is not None and turns.denominator == 1

    def blocks(self) -> Iterator[tuple[list[int], Block]]:
        """Yield the places of each block, and the block without the eigenvalues at ε = 0."""
        values, waiting = self.eigenvalues, [*range(len(self.eigenvalues))]
        while waiting:
            places = [k for k in waiting if self.are_congruent(values[k], values[waiting[0]])]
            waiting = [k for k in waiting if k not in places]
            yield places, [[self._entry(j, i) for i in places] for j in places]

    def _entry(self, row: int, column: int) -> Series:
        exponents = self.ring.algebra.exponents
        terms = {
            k: value
            for k, (_, flow) in enumerate(self.degrees)
            for key, value in flow[row].items()
            if exponents(key)[column] and (k or row != column)
        }
        return series_of(self.in_small, terms, self.order)

    def exponents(self, order: int) -> list[Branch]:
        """Return one for each eigenvalue, through ε^order, in the time of the equations."""
        found: dict[int, Branch] = {}
        for places, block in self.blocks():
            roots = dict(enumerate(small_roots(characteristic_polynomial(block), order)))
            diagonal = {j: terms_of(block[k][k]) for k, j in enumerate(places)}
            gaps = {(j, r): _gap(roots[r], diagonal[j]) for j, r in product(places, roots)}
            for j, r in sorted(gaps, key=gaps.__getitem__):
                if j not in found and r in roots:
                    found[j] = {Fraction(0): self.eigenvalues[j]} | roots.pop(r)
        system = self.forced.system
        factor = system.coefficients(self.forced.stretch, order)
        return [_times(found[j], factor) for j in sorted(found)]


def _gap(root: Branch, entry: dict[int, Scalar]) -> tuple[float, float]:
    """Rank how near an eigenvalue is to a diagonal entry, and so its eigenvector to that axis."""
    terms = {Fraction(k): value for k, value in entry.items()}
    for power in sorted({*root, *terms}):
        if gap := root.get(power, 0) - terms.get(power, 0):
            assert isinstance(gap, Scalar)
            return -float(power), abs(approximate(gap)) if gap.is_number else 0
    return -float("inf"), 0


def _times(branch: Branch, factor: Sequence[Scalar]) -> Branch:
    """Multiply by a series, as far as that is known."""
    found: Branch = {}
    for (power, a), (k, b) in product(branch.items(), enumerate(factor)):
        if b and power + k <= len(factor) - 1:
            found[power + k] = a * b + found.get(power + k, 0)
    return {power: found[power] for power in sorted(found) if found[power]}


def characteristic_polynomial(block: Block) -> list[Series]:
    """Return the coefficients of det(s − block), lowest first."""
    ring, rows = block[0][0].ring, [dict(enumerate(row)) for row in block]
    return characteristic_coefficients(Operations(ring(0), ring(1), ring.dot), rows)


def reduced_far_enough(
    forced: Forced, first: int, run: Run, read: Callable[[Floquet], T]
) -> tuple[Floquet, T]:
    """Reduce through ever higher degrees, from `first` on, until `read` has the terms it needs.

    A root of multiplicity m takes m times as many terms as are wanted of it.
    """
    multiples = (m * (first + 1) for m in range(2, len(forced.matrix) + 3))
    for degree in (first, first + 2, *multiples):
        with suppress(TooShort):
            return (reduction := Floquet(forced, degree, run)), read(reduction)
    raise InputError(f"the terms through {forced.system.small}^{degree} do not decide the series")
