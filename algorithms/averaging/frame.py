"""The frame that rotates with the unperturbed oscillators: x = Φ(φ)·u, with φ' = ω."""

from collections.abc import Sequence
from dataclasses import dataclass

from dulac.algorithms.linear.factors import looks_negative
from dulac.algorithms.local.mode_order import ordered_eigenvalues
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers import matrix as matrices
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.matrix import Matrix, Vector
from dulac.cas_backend.numbers.messages import in_message
from dulac.cas_backend.numbers.signs import is_real, known_sign
from dulac.cas_backend.poisson.composition import apply_matrix
from dulac.cas_backend.poisson.series import Series


@dataclass(frozen=True)
class UnperturbedMode:
    """An oscillator, with the columns (P, Q); or a direction at rest, with one column.

    An oscillator moves as P·(u·cos φ + v·sin φ) + Q·(v·cos φ − u·sin φ). The first unknown that
    takes part has P = 1 and Q = 0.
    """

    frequency: Scalar
    columns: Sequence[Vector]

    @property
    def first(self) -> int:
        return next(k for k, entry in enumerate(self.columns[0]) if entry)


def modes_of(matrix: Matrix, small: str) -> list[UnperturbedMode]:
    """Return the modes in the order of their first unknowns. All motion must be bounded."""
    field, modes = matrix[0][0].field, list[UnperturbedMode]()
    if not all(is_real(entry) for row in matrix for entry in row):
        raise InputError(f"at {small} = 0 the system is not real; write it in real unknowns")
    eigenspace = matrices.eigenspaces(matrix)

    def eigenvectors(value: Scalar) -> Matrix:
        return matrices.row_reduce(eigenspace(value))[0]

    for root in dict.fromkeys(ordered_eigenvalues(matrix)):
        value = root.value
        frequency = -value * field.i
        # As in Lindstedt's method, x'' + a·x = 0 counts as an oscillator, and x'' = a·x does not.
        if not is_real(square := frequency * frequency) or looks_negative(square):
            advice = f"write damping and growth as multiples of {small}, or use dulac manifold"
            raise InputError(
                f"averaging needs undamped oscillators at {small} = 0, and the eigenvalue "
                f"{in_message(value)} is not known to be imaginary; "
                + "give the signs that make it so with `assume=`, or " * (not value.is_number)
                + advice
            )
        if known_sign(frequency) == -1 or (
            known_sign(frequency) is None and str(frequency)[0] == "-"
        ):
            continue
        forward = eigenvectors(value)
        if len(forward) < root.multiplicity:
            raise InputError(
                f"at {small} = 0 the motion grows like a power of the time; rescale a velocity so "
                f"that it is slow, as x' = {small}*y, y' = {small}*f does for x'' = {small}^2*f"
            )
        for a, b in zip(forward, eigenvectors(-value), strict=True):
            even = [(x + y) / 2 for x, y in zip(a, b, strict=True)]
            odd = [(y - x) * field.i / 2 for x, y in zip(a, b, strict=True)]
            modes.append(UnperturbedMode(frequency, [even, odd] if value else [even]))
    return sorted(modes, key=lambda mode: mode.first)


class RotatingFrame:
    """Φ and its inverse. `phasors` has exp(iφ) for each mode, which is 1 for one at rest."""

    def __init__(self, modes: Sequence[UnperturbedMode], phasors: Sequence[Series]) -> None:
        columns = [column for mode in modes for column in mode.columns]
        self._basis = matrices.record_denominators(matrices.transpose(columns))
        self._inverse = matrices.inverse(self._basis)
        self._rotations, place = [], 0
        for mode, phasor in zip(modes, phasors, strict=True):
            if mode.frequency:
                back = phasor.conjugate()
                self._rotations.append(
                    (place, (phasor + back) / 2, (back - phasor) * phasor.ring.field.i / 2)
                )
            place += len(mode.columns)

    def _rotated(self, vector: Sequence[Series], sense: int) -> list[Series]:
        rotated = [*vector]
        for k, cosine, sine in self._rotations:
            u, v = vector[k : k + 2]
            rotated[k : k + 2] = u * cosine + v * sine * sense, v * cosine - u * sine * sense
        return rotated

    def outward(self, vector: Sequence[Series]) -> list[Series]:
        """Return Φ·vector."""
        return apply_matrix(self._basis, self._rotated(vector, 1))

    def inward(self, vector: Sequence[Series]) -> list[Series]:
        """Return Φ⁻¹·vector."""
        return [x.cancelled() for x in self._rotated(apply_matrix(self._inverse, vector), -1)]
