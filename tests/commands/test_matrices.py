import numpy as np
import pytest
import sympy as sp
from scipy.linalg import expm

import dulac
from tests.support import CASES

t = sp.Symbol("t")


def vanishes(matrix):
    return all(sp.cancel(sp.powsimp(sp.expand(entry))) == 0 for entry in matrix.values())


def test_chermnykhs_identity():
    matrices = dulac.normal_form_matrices(CASES / "normal-form/chermnykh.ode", 3)
    f, g, g_inverse, h = (matrix.to_sympy() for matrix in matrices)
    assert vanishes(f * g - g.diff(t) - g * h)
    assert vanishes(g_inverse * g - sp.eye(9))
    assert not vanishes(f * g - g * h)
    assert matrices.F.exponents[:5] == ((1, 0), (0, 1), (2, 0), (1, 1), (0, 2))
    assert sp.sympify(matrices.F.rows[6]) == sp.sympify("z1**2*z2")
    assert matrices.H[(2, 0), (2, 1)] == 2 * matrices.H[0, 3] != 0
    assert matrices.G[(0, 2), (1, 2)] == (2 * matrices.G[(0, 1), (1, 1)]).expand()


def test_identity_after_a_shift_and_a_linear_change():
    matrices = dulac.normal_form_matrices("x'' + sin(x) = x'^2", 3, at="x=pi")
    f, g, g_inverse, h = (matrix.to_sympy() for matrix in matrices)
    assert vanishes(f * g - g * h) and vanishes(g * g_inverse - sp.eye(9))
    assert str(matrices.G.rows[0]) in ("x - pi", "-pi + x")


def test_weierstrass_matrices_multiply_as_maps_compose():
    outer, inner, both = "u + a*u^2", "u - u^3", "u - u^3 + a*(u - u^3)^2"
    a, b, c = (dulac.weierstrass_matrix([m], ["u"], 5).to_sympy() for m in (outer, inner, both))
    assert vanishes(a * b - c) and not vanishes(b * a - c)


def test_the_truncated_carleman_matrix_linearises():
    matrix = dulac.carleman_matrix("x' = -x + a*x^2", 12).to_numpy({"a": 1})
    state = expm(matrix) @ 0.1 ** np.arange(1, 13)
    assert state[0] == pytest.approx(1 / (1 + 9 * np.e), abs=1e-12)


def test_refusals():
    with pytest.raises(dulac.InputError, match="origin"):
        dulac.weierstrass_matrix(["1 + u"], ["u"], 2)
    with pytest.raises(dulac.InputError, match="rows"):
        dulac.carleman_matrix("x' = y; y' = x", 1000)
    with pytest.raises(dulac.InputError, match="value for a"):
        dulac.carleman_matrix("x' = a*x", 2).to_numpy()


def test_carleman_matrix_takes_signs_and_names_its_labels():
    matrix = dulac.carleman_matrix("x' = sqrt(a^2)*x", 2, assume="a < 0")
    assert str(matrix[(2,), (2,)]) == "-2*a"
    with pytest.raises(IndexError, match=r"from \(1,\) to \(2,\)"):
        matrix[(3,), (1,)]
