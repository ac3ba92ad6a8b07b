import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from dulac.algorithms.local.system import LocalSystem
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.poisson.composition import compose, solve_near_identity
from dulac.cas_backend.poisson.expansion import expand_series
from dulac.cas_backend.poisson.series import SeriesRing
from dulac.reading import read_expression


def expand(ring, *texts):
    return expand_series(ring, [read_expression(text, "a test", names="xy") for text in texts])


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"{f}(1/2 + x + x^2)"
            for f in ["exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "sqrt"]
        ),
        *(f"{f}(1/3 + x)" for f in ["asin", "acos", "atan", "asinh", "atanh"]),
        "acosh(2 + x)",
        "(2 + x)^(-3/2)",
        "(2 + x)^x",
        "exp(sin(x))/(1 - x*cos(x))",
    ],
)
def test_taylor_coefficients_agree_with_derivatives(text):
    ring = SeriesRing(Field(), ["x"], order=4)
    x, function = sp.Symbol("x"), sp.sympify(text)
    found = sp.sympify(expand(ring, text)[0].to_symengine(exponential=True))
    for k in range(5):
        assert abs(complex((found - function).diff(x, k).subs(x, 0))) < 1e-10


TERMS = ["x", "y", "x*y", "I*y^2", "a*x^2/(a + 1)", "sqrt(2)*x^3", "x*cos(t)", "y*exp(2*I*t)/3"]
sums = st.lists(st.sampled_from(TERMS), min_size=1, max_size=3).map(" + ".join)


@settings(max_examples=20)
@given(sums, sums)
def test_layouts_and_the_lazy_circuit_agree(first, second):
    text, found = f"sin({first})*exp({second}) + ({first})^3/(1 + {second})", []
    field = Field()
    for flat in (True, False):
        ring = SeriesRing(field, ["x", "y"], order=4, frequencies=[field.one], flat=flat)
        (series,) = expand(ring, text)
        expression = read_expression(text, "a test", names="xy")
        lazy = LocalSystem.expand(ring, ["x", "y"], [expression], [field.zero] * 2)
        assert [part for (part,) in lazy.nonlinear_degrees()] == [series.part(d) for d in (2, 3, 4)]
        found.append(list(series.terms()))
    assert found[0] == found[1] != []


def test_reversion_of_the_tree_function():
    ring = SeriesRing(Field(), ["x"], order=6)
    mapping = expand(ring, "x*exp(-x)")
    (inverse,) = solve_near_identity(mapping, ring.generators(), 6)
    expected = [sp.Rational(n ** (n - 1), sp.factorial(n)) for n in range(1, 7)]
    assert [sp.Rational(str(c)) for _, _, c in inverse.terms()] == expected
    assert compose([inverse], mapping) == ring.generators()


def test_precision_is_tracked():
    ring = SeriesRing(Field(), ["x"], order=4)
    (x,), (series,) = ring.generators(), expand(ring, "exp(x)")
    assert (x**2).order is None and (x**5).order == 4
    assert series.derivative("x").order == 3 and (x * series.derivative("x")).order == 4
