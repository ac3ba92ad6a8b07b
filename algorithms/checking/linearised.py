"""The invariance equation at one degree, which is linear in that degree of W and of R."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import combinations_with_replacement

from dulac.algorithms.checking.claim import Term, Terms, parts_of, terms_of
from dulac.algorithms.local.dynamics import FLOW, Degree, Dynamics
from dulac.algorithms.local.system import PartMatrix
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.linalg.determinants import inverse_as_fraction
from dulac.cas_backend.linalg.graphs import reachable
from dulac.cas_backend.linalg.rings import Operations
from dulac.cas_backend.numbers import matrix as matrices
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.matrix import Matrix
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.poisson.parts import Part, PartAlgebra

Condition = Callable[[list[Part]], list[Part]]
"""A linear function of a residual, which must vanish."""


class Linearised:
    """(W_d, R_d) ↦ DW_d·R_1 + ∂W_d/∂t − A·W_d + DW_1·R_d.

    The flow is read off the independent `rows` of DW_1, which are sought first among `preferred`.
    """

    def __init__(
        self,
        algebra: PartAlgebra,
        jacobian: PartMatrix,
        first: Degree,
        preferred: Sequence[int] = (),
        dynamics: Dynamics = FLOW,
    ) -> None:
        self._action = dynamics.linear_action(algebra, first[1]) if dynamics.is_discrete else None
        self.algebra, self.first, self._preferred = algebra, first, preferred
        self._against = [[algebra.scale(entry, -1) for entry in row] for row in jacobian]
        self.tangent = matrix_of(algebra, first[0])
        self._coupling = matrix_of(algebra, first[1])
        entries = (e for m in (jacobian, self.tangent, self._coupling) for row in m for e in row)
        self.harmonics = {
            sign * key for entry in entries for key in entry for sign in (1, -1) if key
        }
        """Those in the linear parts."""

    def __call__(self, mapping: Sequence[Part], flow: Sequence[Part] = ()) -> list[Part]:
        algebra, found = self.algebra, []
        for w, against, tangent in zip(mapping, self._against, self.tangent, strict=True):
            pairs = [*self._along(w), *zip(against, mapping, strict=True)]
            pairs += zip(tangent, flow, strict=False)
            found.append(
                algebra.add([algebra.dot(pairs), algebra.angular_derivative(w, algebra.rates)])
            )
        return found

    def _along(self, w: Part) -> list[tuple[Part, Part]]:
        """Return Dw·R_1, or for a map w∘R_1, as Σ a·b."""
        algebra, action = self.algebra, self._action
        if action:
            return [({0: c}, algebra.from_blocks(action(m))) for m, c in algebra.blocks(w).items()]
        return [(algebra.derivative(w, i), r) for i, r in enumerate(self.first[1]) if w and r]

    def split(self, terms: Terms) -> Degree:
        counts = ((len(self.tangent), False), (self.algebra.count, True))
        mapping, flow = (parts_of(self.algebra, terms, n, flow=is_flow) for n, is_flow in counts)
        return mapping, flow

    def images(self, columns: Iterable[Term], condition: Condition = list) -> dict[Term, Terms]:
        """Return what each single term adds to the condition."""
        algebra, one = self.algebra, self.algebra.field.one
        return {
            column: terms_of(algebra, condition(self(*self.split({column: one}))), flow=False)
            for column in columns
        }

    def linked_keys(self, keys: Iterable[int], widenings: int = 0) -> list[int]:
        """Close some keys under the flow's linear part; forcing there brings more harmonics."""
        algebra, units = self.algebra, self.algebra.units
        pairs = [
            (i, j) for i, r in enumerate(self._coupling) for j, e in enumerate(r) if e and i != j
        ]
        pairs += [(j, i) for i, j in pairs]
        found = set(keys)
        for _ in range(widenings):
            found |= {key + harmonic for key in found for harmonic in self.harmonics}

        def neighbours(key: int) -> list[int]:
            powers = algebra.exponents(key)
            return [key - units[i] + units[j] for i, j in pairs if powers[i]]

        return sorted(reachable(found, neighbours), key=algebra.exponents, reverse=True)

    @cached_property
    def rows(self) -> list[int]:
        return independent_rows(self.algebra, self.tangent, self._preferred)

    @cached_property
    def _inverse(self) -> PartMatrix:
        return inverse_of(self.algebra, [self.tangent[j] for j in self.rows])

    def flow_for(self, residual: Sequence[Part]) -> list[Part]:
        """Return the R_d that cancels a residual in the independent rows."""
        wanted = [self.algebra.scale(residual[j], -1) for j in self.rows]
        return self.algebra.times(self._inverse, wanted)

    def transverse(self, residual: list[Part]) -> list[Part]:
        """Return what is left of a residual after the best flow."""
        along = self.algebra.times(self.tangent, self.flow_for(residual))
        return [self.algebra.add(pair) for pair in zip(residual, along, strict=True)]


def matrix_of(algebra: PartAlgebra, linear: Sequence[Part]) -> PartMatrix:
    """Return the coefficients of some linear forms."""
    return [algebra.gradient(form, algebra.count) for form in linear]


def forms_of(algebra: PartAlgebra, matrix: Matrix) -> list[Part]:
    """Return the linear forms with these coefficients."""
    return [algebra.from_blocks(dict(zip(algebra.units, row, strict=False))) for row in matrix]


def mean_of(algebra: PartAlgebra, matrix: PartMatrix) -> Matrix:
    return [[entry.get(0, algebra.field.zero).cancelled() for entry in row] for row in matrix]


def independent_rows(
    algebra: PartAlgebra, matrix: PartMatrix, preferred: Sequence[int] = ()
) -> list[int]:
    """Return the most rows that are independent at time 0; constant rows come before others."""
    order = sorted(
        range(len(matrix)), key=lambda j: (j not in preferred, any(any(e) for e in matrix[j]))
    )
    at_start = [[algebra.field.sum(entry.values()) for entry in matrix[j]] for j in order]
    return [order[k] for k in matrices.row_reduce(matrices.transpose(at_start))[1]]


class _Harmonics(dict[int, Scalar]):
    """A part of degree 0, as an entry of a matrix."""

    def __neg__(self) -> "_Harmonics":
        return _Harmonics({key: -value for key, value in self.items()})


def inverse_of(algebra: PartAlgebra, matrix: PartMatrix) -> PartMatrix:
    """Invert a matrix. It may depend on time, if its determinant is a single harmonic."""
    if not any(any(entry) for row in matrix for entry in row):
        inverse = matrices.inverse(mean_of(algebra, matrix))
        return [[algebra.constant(entry) for entry in row] for row in inverse]
    ring = Operations(
        _Harmonics(),
        _Harmonics(algebra.constant(1)),
        lambda pairs: _Harmonics(algebra.cancel(algebra.dot(pairs))),
    )
    rows = [{k: _Harmonics(entry) for k, entry in enumerate(row) if entry} for row in matrix]
    above, below = inverse_as_fraction(ring, rows)
    if len(below) != 1:
        raise InputError(
            "the determinant of the map's linear part varies with time, so the flow in its "
            "variables is no finite sum of harmonics; add the lines of the flow to the claim"
        )
    ((key, value),) = below.items()
    scale = {-key: value.inverse()}
    return [[algebra.multiply(entry, scale) for entry in row] for row in above]


def semisimple_part(matrix: Matrix) -> Matrix:
    """Return S in matrix = S + N, by Newton's iteration on the squarefree polynomial p(S) = 0."""
    polynomial = matrices.characteristic_polynomial(matrix)
    with polynomial.field.unrecorded():
        squarefree = polynomial // polynomial.gcd(polynomial.derivative())
        while any(map(any, value := polynomial_at(squarefree, matrix))):
            slope = polynomial_at(squarefree.derivative(), matrix)
            step = matrices.multiply(matrices.inverse(slope), value)
            matrix = [
                [a - b for a, b in zip(*p, strict=True)] for p in zip(matrix, step, strict=True)
            ]
    return matrix


def polynomial_at(polynomial: Polynomial, matrix: Matrix) -> Matrix:
    value = [[polynomial.field.zero] * len(matrix) for _ in matrix]
    for coefficient in reversed(polynomial.coefficients):
        value = matrices.shifted(matrices.multiply(value, matrix), -coefficient)
    return value


def commutator_with(
    algebra: PartAlgebra, linear: Sequence[Part], dynamics: Dynamics = FLOW
) -> Condition:
    """Return Y ↦ DY·By + ∂Y/∂t − B·Y. For a semisimple B, its kernel is the resonant fields."""
    variables = [algebra.variable(k) for k in range(algebra.count)]
    return Linearised(algebra, matrix_of(algebra, linear), (variables, list(linear)), (), dynamics)


def monomial_keys(algebra: PartAlgebra, degree: int) -> list[int]:
    return list(map(sum, combinations_with_replacement(algebra.units[: algebra.count], degree)))
