import random

import pytest

from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.matrix import characteristic_polynomial
from dulac.cas_backend.numbers.minors import by_minors
from dulac.cas_backend.numbers.radicals import principal_root
from dulac.cas_backend.numbers.sparse import SparseMatrix


@pytest.mark.parametrize("seed", range(20))
def test_minors_agree_with_berkowitz(seed):
    field, draw = Field(), random.Random(seed)
    a, size = field.parameter("a"), 1 + seed % 7
    entries = [principal_root(field(2), 2), a, 1 / (a + 1), field(-3), *[field.zero] * 5]
    matrix = [draw.choices(entries, k=size) for _ in range(size)]
    rows = SparseMatrix.of(field, matrix).rows
    assert by_minors(field, rows, 100) == characteristic_polynomial(matrix)


def test_a_shuffled_chain_is_narrow_and_a_full_matrix_is_not():
    field, size = Field(), 40
    a, places = field.parameter("a"), random.Random(0).sample(range(size), size)
    rows = [{} for _ in places]
    for k in range(size - 1):
        rows[places[k]][places[k + 1]] = rows[places[k + 1]][places[k]] = a
    # This is a Chebyshev polynomial of the second kind.
    assert by_minors(field, rows, 3)(2 * a) == (size + 1) * a**size
    assert by_minors(field, [dict.fromkeys(range(8), a)] * 8, 3) is None
