"""Steady states of x' = f(x, t) as series in their own first harmonic and in the force.

The force enters through u = exp(iΩt) and ū, and one unknown has the first harmonic Re(y·u). With
z = y·u, all four rotate evenly, so the invariance equation has a known flow. Each term
z^a·z̄^b·u^c·ū^d of x, of the harmonic k = a − b + c − d, then solves

    (ikΩ − A)·X + b·g = E,

where E holds only lower degrees. For k = ±1 the matrix is nearly singular: that unknown's entry of
X is given, and g, a force along b that would hold the motion, is sought in its place. For other k,
g is 0. The steady states are the roots of g(y, ȳ, 1, 1).

b is the direction of the true force. So where that is one harmonic and holds no unknown, it occurs
in g at degree 1 only, and the series is complete in it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial

from dulac.cas_backend.domains.samples import Samples
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers import matrix as matrices
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.matrix import Matrix, Vector
from dulac.cas_backend.numbers.signs import conjugate
from dulac.cas_backend.poisson.circuit import Circuit, Form
from dulac.cas_backend.poisson.evaluation import Evaluation
from dulac.cas_backend.poisson.parts import Part, PartAlgebra

Degree = tuple[list[Part], Part]
"""One degree of every unknown, and of g."""


@dataclass(frozen=True)
class SteadyStates:
    """f as forms in the distances from its equilibrium, and then u and ū.

    The circuit's algebra has the variables z, z̄, u and ū.
    """

    circuit: Circuit
    forms: Sequence[Form]
    frequency: Scalar

    def linear_part(self) -> tuple[Matrix, Vector]:
        """Return A, and what multiplies u."""
        zero = self.frequency.field.zero
        rows = [[part.get(0, zero) for part in row] for row in self.circuit.linear_part(self.forms)]
        return [row[:-2] for row in rows], [row[-2] for row in rows]

    def bordered(self, harmonic: int, first: int, border: Vector) -> Matrix:
        """Return ikΩ − A. For k = ±1, b stands in the column of the `first` unknown."""
        field = self.frequency.field
        shifted = matrices.shifted(self.linear_part()[0], self.frequency * field.i * harmonic)
        rows = [[-entry for entry in row] for row in shifted]
        for row, entry in zip(rows, border, strict=True) if abs(harmonic) == 1 else ():
            row[first] = entry if harmonic == 1 else conjugate(entry)
        return rows

    def degrees(self, first: int, border: Vector, sampled: Samples | None = None) -> list[Degree]:
        """Return the degrees from 1 through the circuit's order, exactly or in floats."""
        exact, field = self.circuit.algebra, self.frequency.field
        algebra = exact.over(sampled or field)
        circuit, forms = (
            self.circuit.over(algebra, self.forms) if sampled else (self.circuit, self.forms)
        )
        z, z_bar, *force = exact.units
        half, linear = field.one / 2, self.circuit.linear_part(self.forms)
        rotation = exact.from_blocks(
            {z: -self.frequency * field.i / 2, z_bar: self.frequency * field.i / 2}
        )
        seeds = [{z: half, z_bar: half}, *({key: field.one} for key in force)]
        known = algebra.converted(
            exact.add(
                [
                    exact.dot(zip([row[first], *row[-2:]], seeds, strict=True)),
                    rotation if j == first else {},
                ]
            )
            for j, row in enumerate(linear)
        )
        given = algebra.converted(seeds)
        inverse = cache(partial(self._inverse, first, border, sampled))
        evaluation, found = Evaluation(circuit, forms), list[Degree]()
        for degree in range(1, circuit.order + 1):
            if found:
                evaluation.feed([*found[-1][0], *given[1:]])
                known, given = [*map(algebra.dot, evaluation.nonlinear())], [{}, {}, {}]
            products: list[list[tuple[Part, Part]]] = [[] for _ in forms]
            products[first].append((given[0], circuit.one))
            held: list[tuple[Part, Part]] = []
            for k in range(-degree, degree + 1):
                own = [
                    {key: c for key, c in part.items() if harmonic_of(exact, key) == k}
                    for part in known
                ]
                for j, row in enumerate(inverse(k) if any(own) else ()):
                    if j != first or abs(k) != 1:
                        products[j] += zip(row, own, strict=True)
                    elif k == 1:
                        held += zip(row, own, strict=True)
            *change, g = (algebra.cancel(algebra.dot(pairs)) for pairs in (*products, held))
            found.append((change, g))
        return found

    def _inverse(
        self, first: int, border: Vector, sampled: Samples | None, k: int
    ) -> list[list[Part]]:
        matrix = self.bordered(k, first, border)
        try:
            rows = sampled.inverse(matrix) if sampled else matrices.inverse(matrix)
            return [[{0: x} if x else {} for x in row] for row in rows]
        except ZeroDivisionError:
            causes = {0: "an eigenvalue is 0", 1: "the force does not reach the mode alone"}
            cause = causes.get(abs(k), f"harmonic {abs(k)} of the force meets an undamped mode")
            raise InputError(f"the response is no series in one mode: {cause}") from None


def harmonic_of(algebra: PartAlgebra, key: int) -> int:
    a, b, c, d = algebra.exponents(key)
    return a - b + c - d
