"""Linear relations between elements of a field, over ℚ and over ℤ."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from math import lcm
from typing import Any

from flint import acb, fmpq, fmpq_mat, fmpz_mat

from dulac.cas_backend.numbers.balls import FEWEST_BITS
from dulac.cas_backend.numbers.decimals import Decimals, rational_parts
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.precision import working_precision

_LARGEST_WEIGHT = 400
"""The proof of a relation raises numbers to its weights."""


def integer_coordinates(values: Sequence[Scalar]) -> list[list[int]]:
    """Return an integer vector for each element, with exactly the same relations over ℚ."""
    if not values:
        return []
    rows: list[dict[Any, fmpq]]
    if isinstance(field := values[0].field, Decimals):  # only the relations that structure gives
        rows = [rational_parts(field(value)) for value in values]
    else:
        common = Polynomial(field, values).common_denominator()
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


def is_in_lattice(basis: Sequence[Sequence[int]], target: Sequence[int]) -> bool:
    """Whether whole weights combine the vectors of `basis` into `target`."""
    given, wider = (fmpz_mat([*map(list, basis), [*last]]) for last in ([0] * len(target), target))
    return bool(given.hnf() == wider.hnf())


def rational_combination(basis: Sequence[Scalar], target: Scalar) -> list[Fraction] | None:
    """Return rational weights that combine the elements of `basis` into `target`, if any do."""
    *vectors, last = integer_coordinates([*basis, target])
    return combination_of(vectors, last)


def likely_relation(enclose: Callable[[], Sequence[acb]]) -> list[int] | None:
    """Return small integers with which some numbers seem to add up to 0, by lattice reduction.

    The sum is proved to be tiny, not to vanish.

    >>> likely_relation(lambda: [acb(8).log(), acb(3).log(), acb(2).log()])
    [1, 0, -3]
    """
    with working_precision(FEWEST_BITS):
        count = len(enclose())
    bits = 64 + 32 * count
    with working_precision(2 * bits):
        scaled = [z * 2**bits for z in enclose()]
        if not all(z.is_finite() and z.rad() < 1 for z in scaled):
            return None
        ends = [[x.mid().floor().unique_fmpz() for x in (z.real, z.imag)] for z in scaled]
    rows = [[int(j == k) for j in range(count)] + end for k, end in enumerate(ends)]
    shortest = [int(entry) for entry in fmpz_mat(rows).lll().tolist()[0]]
    return shortest[:count] if max(map(abs, shortest)) <= _LARGEST_WEIGHT else None


def lattice_basis(values: Sequence[Scalar]) -> list[Scalar]:
    """Return a basis of the integer combinations of some elements, from their Hermite form.

    >>> from dulac.cas_backend.numbers.field import Field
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
