"""Linear relations between elements of a field, over ℚ and over ℤ."""

from collections.abc import Sequence
from fractions import Fraction
from math import lcm

from flint import fmpq_mat, fmpz_mat

from dulac.cas_backend.field import Scalar
from dulac.cas_backend.polynomial import Polynomial


def integer_coordinates(values: Sequence[Scalar]) -> list[list[int]]:
    """Return an integer vector for each element, with exactly the same relations over ℚ."""
    if not values:
        return []
    common = Polynomial(values[0].field, values).common_denominator()
    rows = [dict((value * common).numerator.terms()) for value in values]
    monomials = sorted({monomial for row in rows for monomial in row})
    scale = lcm(*(int(c.q) for row in rows for c in row.values()))
    return [[int(row[m] * scale) if m in row else 0 for m in monomials] for row in rows]


def combination_of(basis: Sequence[Sequence[int]], target: Sequence[int]) -> list[Fraction] | None:
    """Return rational weights that combine the vectors of `basis` into `target`, if any do."""
    weights = [Fraction(0)] * len(basis)
    if not any(target):
        return weights
    reduced, rank = fmpq_mat([list(row) for row in zip(*basis, target, strict=True)]).rref()
    for row in reduced.tolist()[:rank]:
        pivot = next(k for k, entry in enumerate(row) if entry)
        if pivot == len(basis):
            return None
        weights[pivot] = Fraction(int(row[-1].p), int(row[-1].q))
    return weights


def rational_combination(basis: Sequence[Scalar], target: Scalar) -> list[Fraction] | None:
    """Return rational weights that combine the elements of `basis` into `target`, if any do."""
    *vectors, last = integer_coordinates([*basis, target])
    return combination_of(vectors, last)


def lattice_basis(values: Sequence[Scalar]) -> list[Scalar]:
    """Return a basis of the integer combinations of some elements, from their Hermite form.

    >>> from dulac.cas_backend.field import Field
    >>> field = Field()
    >>> lattice_basis([field(4), field.pi + 2, field(6)])
    [2, pi]
    """
    values = [value for value in values if value]
    if not values:
        return []
    vectors = integer_coordinates(values)
    basis = []
    for row in fmpz_mat(vectors).hnf().tolist():
        weights = combination_of(vectors, [int(entry) for entry in row])
        if weights and any(weights):
            terms = (v * w for v, w in zip(values, weights, strict=True))
            basis.append(values[0].field.sum(terms))
    return basis
