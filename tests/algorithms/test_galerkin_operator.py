import itertools
from math import comb

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, sparse

from dulac.algorithms.galerkin.assembly import operator_matrix
from dulac.algorithms.galerkin.basis import Basis, Box
from dulac.algorithms.galerkin.product_form import product_form
from dulac.algorithms.galerkin.propagation import propagate
from dulac.algorithms.galerkin.reference import fit_box
from dulac.cas_backend.numeric.plain import FloatFunction
from dulac.cas_backend.symbolic import se

t, x, y = se.symbols("t x y")
BOX = Box(np.array([0.3, -1.0]), np.array([0.7, 0.5]))


def by_integrals(field, order):
    """The paper's (39), by Gauss's rule in both variables and NumPy's Legendre polynomials."""
    nodes, weights = np.polynomial.legendre.leggauss(30)
    u = np.array(list(itertools.product(nodes, nodes))).T
    weight = np.outer(weights, weights).ravel() / 4
    f = FloatFunction([x, y], field)(BOX.centre[:, None] + BOX.width[:, None] * u)
    p = [np.polynomial.Legendre.basis(a) * np.sqrt(2 * a + 1) for a in range(order + 1)]
    degrees = Basis(2, order).degrees
    h = np.array([p[a](u[0]) * p[b](u[1]) for a, b in degrees])
    slopes = np.array(
        [
            p[a].deriv()(u[0]) * p[b](u[1]) * f[0] / BOX.width[0]
            + p[a](u[0]) * p[b].deriv()(u[1]) * f[1] / BOX.width[1]
            for a, b in degrees
        ]
    )
    return (slopes * weight) @ h.T


def assembled(field, order):
    (part,) = product_form(t, [x, y], [field], lambda _: 1.0).parts
    return operator_matrix(part, [x, y], BOX, Basis(2, order)).toarray()


polynomials = st.lists(
    st.tuples(st.integers(-3, 3), st.integers(0, 4), st.integers(0, 4)), max_size=4
).map(lambda terms: se.Add(*(c * x**a * y**b for c, a, b in terms)))


@settings(max_examples=25, derandomize=True, deadline=None)
@given(f=polynomials, g=polynomials, order=st.integers(1, 5))
def test_recurrences_give_the_inner_products(f, g, order):
    assert assembled([f, g], order) == pytest.approx(by_integrals([f, g], order), abs=1e-9)


def test_functions_of_one_variable_are_projected_as_they_are():
    field = [se.sin(x - 2 * y + 1) + x * se.exp(x + y), se.sqrt(2 + x) / y + se.atan(x) ** 2]
    assert assembled(field, 4) == pytest.approx(by_integrals(field, 4), abs=1e-10)


@pytest.mark.parametrize(("dimension", "order"), [(1, 5), (3, 4), (6, 3), (40, 1)])
def test_the_basis_has_each_product_once_and_lowest_first(dimension, order):
    degrees = Basis(dimension, order).degrees
    assert len(set(map(tuple, degrees))) == len(degrees) == comb(dimension + order, order)
    assert (np.diff(degrees.sum(axis=1)) >= 0).all()
    assert (degrees[1 : dimension + 1] == np.eye(dimension)).all()


def test_sines_that_differ_by_a_phase_share_their_unknowns():
    form = product_form(
        t, [x], [[se.cos(2 * t) + se.sin(1 - 2 * t) + se.exp(3 - t)]], lambda _: 3.0
    )
    assert set(form.variables) == {x, se.cos(2 * t), se.sin(2 * t), se.exp(-t)}


@pytest.mark.parametrize("damping", [0, 1e7])
def test_propagation_agrees_with_the_dense_exponential(damping):
    generator = np.random.default_rng(1)
    matrix, start = generator.normal(size=(8, 8)), generator.normal(size=8)
    matrix[0, 0] -= damping
    times = np.array([3.0, 0.0, 0.1, 0.2, 0.3, 3.0, 1.7] + [-2.0] * (not damping))
    expected = np.column_stack([linalg.expm(matrix * time) @ start for time in times])
    values = propagate(sparse.csr_array(matrix), start, np.eye(8), times)
    assert values == pytest.approx(expected, rel=1e-6 if damping else 1e-11)


def test_a_fitted_box_is_tight_and_never_flat():
    box = fit_box(np.array([[1.0, 3.0], [-1.0, 1.001], [5.0, 5.0], [0.0, 0.0]]), np.zeros(4))
    assert box.centre.tolist() == [2, 0, 5, 0]
    assert box.width[:2].tolist() == [1, 1.001]
    assert (box.width[2:] > 1e-4).all()
