"""The error function and Bessel's functions, against mpmath."""

import pytest
import sympy

import dulac
from dulac.cas_backend.principal import derivative
from dulac.cas_backend.symbolic import se
from dulac.reading import read_expression
from tests.cas_backend.compositions import is_close, mp, value


@pytest.mark.parametrize(
    "text",
    [
        "besselj(0, x)",
        "besselj(-3, x + x^2)",
        "besseli(2, a*sin(x))",
        "besselj(1, x)/x",
        "besselj(7, x) + besseli(0, 0)",
        "erf(x)",
        "erfc(1 - x)",
        "erf(a + x)",
        "erf(I + x)",
    ],
)
def test_series(text):
    polynomial = dulac.PoissonRing("x", order=5)(text).polynomial()
    point = {"a": value("-3/4"), "x": mp.mpf(10) ** -8}
    assert is_close(value(polynomial, **point), value(text, **point), 46)


@pytest.mark.parametrize("name", ["besselj", "bessely", "besseli", "besselk"])
def test_derivative(name):
    text = f"x*{name}(1/3, x^2 + besselj(0, x))"
    slope = derivative(read_expression(text, "the test", names={"x"}), se.Symbol("x"))
    step = mp.mpf(10) ** -25
    difference = (value(text, x=1 + step) - value(text, x=1 - step)) / (2 * step)
    assert is_close(value(slope, x=mp.one), difference)


def test_from_sympy_and_through_a_saved_result(tmp_path):
    x = sympy.Symbol("x")
    right = -2 * sympy.besselj(1, x) + x**2 * sympy.erf(1 + x)
    dulac.normal_form({x: right}, order=2).save(tmp_path / "result.json")
    result = dulac.load(tmp_path / "result.json")
    assert result.verify()
    (image,) = result.to_sympy().transformation
    assert image.coeff(sympy.Symbol("y1"), 2) == -sympy.erf(1)


@pytest.mark.parametrize(
    "term",
    ["besselj(0, 1 + x)", "besselj(1/2, x)", "bessely(0, x)", "besselj(n, x)", "besseli(0, a)"],
)
def test_what_has_no_exact_series_is_refused(term):
    with pytest.raises(dulac.InputError, match="beyond exact arithmetic"):
        dulac.normal_form(f"x' = -x + x^2*{term}", order=3)
