import random

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dulac.cas_backend.linalg.graphs import strong_components
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.printing import nonzero_texts
from dulac.cas_backend.numbers.sparse import SparseMatrix


@given(st.lists(st.lists(st.integers(0, 7), max_size=3), min_size=8, max_size=8))
def test_strong_components_are_those_of_networkx_and_follow_what_they_reach(successors):
    graph = nx.DiGraph(dict(enumerate(successors)))
    found = strong_components(dict(enumerate(successors)))
    assert sorted(map(sorted, found)) == sorted(
        map(sorted, nx.strongly_connected_components(graph))
    )
    place = {node: k for k, group in enumerate(found) for node in group}
    assert all(place[a] >= place[b] for a, b in graph.edges)


@pytest.mark.parametrize(("size", "filled"), [(6, 0.3), (9, 0.2), (16, 1)])
@pytest.mark.parametrize("seed", range(3))
def test_a_solution_satisfies_its_equation(size, filled, seed):
    rng, field = random.Random(seed), Field(["a"])
    a = field.parameter("a")
    rows = [
        [field(rng.randint(1, 9) * (rng.random() < filled)) for _ in range(size)]
        for _ in range(size)
    ]
    matrix = SparseMatrix.of(field, rows)
    right = [(a * k + field.i) / (a + k % 2) for k in range(size)]
    x = matrix.solver(Polynomial(field, [3 * field.i + 1, 1]))(right)
    assert [u + (3 * field.i + 1) * v for u, v in zip(matrix.apply(x), x, strict=True)] == right
    x = matrix.solver(Polynomial(field, [101, 0, 1]))(right)
    twice = matrix.apply(matrix.apply(x))
    assert [u + 101 * v for u, v in zip(twice, x, strict=True)] == right


def test_only_the_determinant_is_assumed_not_to_vanish():
    field = Field(["a", "b"])
    a, b, shift = field.parameter("a"), field.parameter("b"), Polynomial(field, [0, 1])
    assert SparseMatrix.of(field, [[a, b], [a * a, a * b]]).solver(shift) is None
    assert SparseMatrix.of(field, [[a, field.one], [field.one, b]]).solver(shift)
    assert nonzero_texts(field) == ["a*b - 1"]
