"""The numbers of the roots, against SymPy's own."""

from random import Random

import pytest
import sympy
from flint import fmpq_poly, fmpz_poly

from dulac.cas_backend.balls.builtins import numbered_root
from dulac.cas_backend.balls.root_order import by_halving, by_sympy


def nonreal(integers):
    return [z for z, _ in fmpz_poly(integers).complex_roots() if not z.imag.is_zero()]


def test_halving_numbers_as_sympy_does():
    random, compared = Random(5), 0
    while compared < 25:
        integers = [random.randint(-9, 9) for _ in range(random.randint(4, 6))]
        integers = [c * (1 + compared % 3) for c in integers]
        integers.append(random.choice([1, 1, 2, 7, 40]))
        _, factors = fmpz_poly(integers).factor()
        if [(f.coeffs(), k) for f, k in factors] == [(integers, 1)] and nonreal(integers)[2:]:
            roots = nonreal(integers)
            if order := by_halving(integers, roots.copy):
                assert order == by_sympy(integers, roots.copy), integers
                compared += 1


@pytest.mark.parametrize(
    "integers",
    [[1, 0, 3, 0, 1], [3, 0, 1, 0, 0, 0, 1], [16, 8, 0, 0, 1], [9, 0, -2, 0, 1], [1, 1, 0, 0, 1]],
    ids=["on the axis", "partly on it", "rescaled", "with Im = 1", "plain"],
)
def test_every_root_is_sympys(integers):
    polynomial = sympy.Poly(integers[::-1], sympy.Symbol("z"))
    for index in range(len(integers) - 1):
        expected = complex(sympy.CRootOf(polynomial, index).evalf(6))
        assert complex(numbered_root(fmpq_poly(integers), index)) == pytest.approx(expected, 1e-4)
