"""Linear equations for vectors of polynomials in L = log t, where all numbers are rational."""

from collections.abc import Sequence

from flint import fmpq_mat

from dulac.cas_backend.fractional.laurent import PuiseuxRing
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.matrix import Matrix, as_rational


class RationalResolvent:
    """Solves (C + d/dL)·P = given in FLINT's matrices, from the highest power of L down."""

    def __init__(self, ring: PuiseuxRing, inverse: Matrix) -> None:
        self._ring, self._inverse = ring, as_rational(inverse)

    def solve(self, given: Sequence[Scalar]) -> list[Scalar] | None:
        """Return P, or None if the `inverse` of C or a coefficient is not rational."""
        if self._inverse is None or (sides := self._by_powers(given)) is None:
            return None
        columns = [fmpq_mat(len(given), 1)]
        for k, side in reversed([*enumerate(sides, 1)]):
            columns.append(self._inverse * (side - columns[-1] * k))
        field, place = self._ring.field, self._ring.slot + 1
        before, after = (0,) * place, (0,) * (field.context.nvars() - place - 1)
        rows = zip(*(column.entries() for column in columns[:0:-1]), strict=True)
        terms = ({(*before, k, *after): c for k, c in enumerate(row) if c} for row in rows)
        return [Scalar(field, field.context.from_dict(row)) for row in terms]

    def _by_powers(self, values: Sequence[Scalar]) -> list[fmpq_mat] | None:
        place = self._ring.slot + 1
        degree = max(0, *(int(value.numerator.degrees()[place]) for value in values))
        columns = [fmpq_mat(len(values), 1) for _ in range(degree + 1)]
        for i, value in enumerate(values):
            for powers, c in value.numerator.terms():
                if value.denominator or sum(powers) > powers[place]:
                    return None
                columns[powers[place]][i, 0] = c
        return columns
