"""Products through packed harmonics, against the loop over pairs of keys."""

import pickle
from random import Random

import pytest

from dulac import PoissonRing
from dulac.cas_backend.poisson import packed_product
from dulac.cas_backend.poisson.packed_product import is_packed, is_unread


def random_text(random, variables, numbers):
    def term():
        monomial = "*".join(random.choices([*variables.split(), "1"], k=random.randint(1, 3)))
        phase = f"{random.randint(-4, 4)}*A + {random.randint(-1, 3)}*B"
        wave = random.choice([f"cos({phase})", f"sin({phase})", f"exp(I*({phase}))"])
        number = f"({random.randint(-9, 9)}/{random.randint(1, 5)})*{random.choice(numbers)}"
        return f"{number}*{monomial}*{wave}"

    return " + ".join(term() for _ in range(6))


@pytest.mark.parametrize("variables", ["x", "x y z"])
@pytest.mark.parametrize("numbers", [["1"], ["1", "sqrt(2)", "sqrt(3)"], ["a", "pi"], ["1", "1/a"]])
def test_packed_and_plain_agree(monkeypatch, variables, numbers):
    random = Random(variables + numbers[-1])
    texts = [random_text(random, variables, numbers) for _ in range(2)]

    def work(few_pairs):
        monkeypatch.setattr(packed_product, "_FEW_PAIRS", few_pairs)
        monkeypatch.setattr(packed_product, "_PAIRS_A_TERM", 1e-9)
        ring = PoissonRing(variables, angles={"A": 2, "B": "sqrt(2)"}, order=3)
        a, b = map(ring, texts)
        product = a * b
        was_packed = any(map(is_packed, product.parts.values()))
        grown = product * ring("sqrt(5)*c + x*cos(A)")  # the field grows under a packed part
        found = [
            product,
            grown,
            product * a - b * (a * a),
            (b * "x").exp(),
            product.derivative("A"),
        ]
        for name in ("x", "B", "t"):  # each on a product that has not been read
            chain = (a * b).derivative(name) / 3 - 2 * (b * b) + a
            assert any(map(is_unread, chain.parts.values())) == (few_pairs == 1) or "1/a" in numbers
            found += [chain, chain - chain]
        assert pickle.loads(pickle.dumps(a * b)) == product
        return was_packed, [*map(str, [*found, a, b])]

    (was_packed, packed), (_, plain) = work(1), work(10**9)
    assert packed == plain
    assert was_packed or "1/a" in numbers
