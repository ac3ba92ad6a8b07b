"""The generic algorithms, over the exact field and over a domain that shares no code with it."""

import random
from dataclasses import dataclass

import pytest
from flint import nmod_mat

from dulac.cas_backend.linalg.determinants import (
    by_berkowitz,
    by_minors,
    determinant,
    inverse_as_fraction,
)
from dulac.cas_backend.linalg.elimination import echelon_form, factorise, fraction_free_kernel
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.matrix import sparse_rows
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.radicals import principal_root

PRIME = 5


@dataclass(frozen=True)
class Residue:
    value: int
    size = 1

    def inverse(self):
        return Residue(pow(self.value, -1, PRIME))

    def __bool__(self):
        return self.value != 0

    def __neg__(self):
        return Residue(-self.value % PRIME)

    def __add__(self, other):
        return Residue((self.value + other.value) % PRIME)

    def __sub__(self, other):
        return self + -other

    def __truediv__(self, other):
        return self * other.inverse()

    def __mul__(self, other):
        return Residue(self.value * other.value % PRIME)


class Residues:
    zero, one = Residue(0), Residue(1)

    def dot(self, pairs):
        return sum((a * b for a, b in pairs), self.zero)


@pytest.mark.parametrize("seed", range(40))
def test_agreement_with_flint_modulo_a_prime(seed):
    draw, size, domain = random.Random(seed), 1 + seed % 7, Residues()
    numbers = [draw.choices([0, 0, 0, 1, 2, 3, 4], k=size) for _ in range(size)]
    rows = sparse_rows([[*map(Residue, row)] for row in numbers])
    expected = nmod_mat(numbers, PRIME)
    assert determinant(domain, rows).value == int(expected.det())

    reduced, rank = expected.rref()
    found = echelon_form(domain, rows).values()
    dense = [[row.get(k, domain.zero).value for k in range(size)] for row in found]
    assert dense == [[*map(int, row)] for row in reduced.tolist()[:rank]]

    above, below = inverse_as_fraction(domain, rows)
    assert below.value in (int(expected.det()), int(-expected.det()))
    scalar = nmod_mat([[below.value * (i == j) for j in range(size)] for i in range(size)], PRIME)
    assert expected * nmod_mat([[x.value for x in row] for row in above], PRIME) == scalar

    basis = fraction_free_kernel(domain, [[*map(Residue, r)] for r in numbers], lambda x: x.value)
    kernel = nmod_mat(len(basis), size, [x.value for vector in basis for x in vector], PRIME)
    assert kernel.rank() == len(basis) == size - rank
    assert (expected * kernel.transpose()).rank() == 0

    factors = factorise(domain, rows)
    assert (factors is None) == (rank < size)
    if factors:
        right = [Residue(draw.randrange(PRIME)) for _ in rows]
        solved = factors.solve(right)
        assert [domain.dot((x, solved[k]) for k, x in row.items()) for row in rows] == right


@pytest.mark.parametrize("seed", range(20))
def test_minors_agree_with_berkowitz(seed):
    field, draw = Field(), random.Random(seed)
    a, size = field.parameter("a"), 1 + seed % 7
    entries = [principal_root(field(2), 2), a, 1 / (a + 1), field(-3), *[field.zero] * 5]
    rows = sparse_rows([draw.choices(entries, k=size) for _ in range(size)])
    assert by_minors(field, rows, 100) == by_berkowitz(field, rows)


def test_a_shuffled_chain_is_narrow_and_a_full_matrix_is_not():
    field, size = Field(), 40
    a, places = field.parameter("a"), random.Random(0).sample(range(size), size)
    rows = [{} for _ in places]
    for k in range(size - 1):
        rows[places[k]][places[k + 1]] = rows[places[k + 1]][places[k]] = a
    # This is a Chebyshev polynomial of the second kind.
    assert Polynomial(field, by_minors(field, rows, 3))(2 * a) == (size + 1) * a**size
    assert by_minors(field, [dict.fromkeys(range(8), a)] * 8, 3) is None
