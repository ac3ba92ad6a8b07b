import numpy as np
import pytest
from scipy.integrate import solve_ivp

from dulac import InputError, System, solve

TEXT = "par b=2\nassume a > 0\nx'' + a*x/(b - 1) = t"


@pytest.mark.parametrize("options", [{}, {"method": "Radau", "vectorized": True}])
def test_scipy_finds_the_exact_solution(options):
    function = System(TEXT).lambdify({"a": 2.5})
    found = solve_ivp(function, (0, 2), [1, 0], rtol=1e-8, atol=1e-10, **options).y[:, -1]
    exact = solve(TEXT, values="a=2.5", init="x=1,x'=0").lambdify("solution")(2)
    assert found == pytest.approx(exact, abs=1e-6)


def test_a_hamiltonian_gives_hamiltons_equations():
    assert System("H = p^2/2 + q^4\npairs q p").lambdify()(0, np.array([2, 3])).tolist() == [3, -32]


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({}, "needs a value for a"),
        ({"a": -1}, "a > 0 is false"),
        ({"a": 1, "b": 1}, "division by zero"),
        ({"a": 1j}, "real parameter"),
        ({"a": "q"}, "must be a number"),
        ({"a": 1, "x": 1}, "no parameter"),
    ],
)
def test_values_are_refused(values, cause):
    with pytest.raises(InputError, match=cause):
        System(TEXT).lambdify(values)


def test_a_map_gives_its_next_iterate():
    assert System("complex c\nz[n+1] = z[n]^2 + c").lambdify({"c": 1j})(0, [2]).tolist() == [4 + 1j]
