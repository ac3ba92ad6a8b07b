"""The undamped oscillations of x' = A·x."""

from collections.abc import Sequence

from dulac.algorithms.linear.factors import looks_negative
from dulac.algorithms.perturbation.periodic import Harmonics
from dulac.algorithms.perturbation.zeros import real_roots
from dulac.cas_backend.numbers import matrix as matrices
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.matrix import Matrix
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.radicals import any_square_root


def natural_frequencies(matrix: Matrix) -> list[Scalar]:
    """Return each ω for which ±iω are eigenvalues, and adjoin no other eigenvalue.

    Where letters leave the sign of ω² open, x'' + a·x = 0 counts, and x'' = a·x does not.
    """
    p = matrices.characteristic_polynomial(matrix)
    halves = (p.coefficients[0::2], p.coefficients[1::2])
    even, odd = (Polynomial(p.field, (c * (-1) ** k for k, c in enumerate(h))) for h in halves)
    squares = even.gcd(odd)
    found = []
    for root in real_roots(squares, positive=True):
        if not looks_negative(root.value):
            frequency = any_square_root(root.value)
            found.append(-frequency if looks_negative(frequency) else frequency)
    return found[::-1]


def harmonics_of(matrix: Matrix, frequency: Scalar, natural: Sequence[Scalar]) -> Harmonics:
    """Return the operator on the harmonics of a frequency, given the `natural_frequencies`."""
    with frequency.field.unrecorded():
        ratios = [(own / frequency).as_rational() for own in natural]
    whole = sorted(abs(int(ratio)) for ratio in ratios if ratio and ratio.denominator == 1)
    resonant = [sign * h for h in whole for sign in (1, -1)] + [0] * bool(matrices.kernel(matrix))
    return Harmonics(matrix, frequency, resonant)
