"""Zeros that the field must find, must not invent, and must never divide by."""

from fractions import Fraction

import mpmath
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import dulac
from dulac.cas_backend.errors import UndecidedZero
from dulac.cas_backend.numbers.bridge import new_field, to_scalar
from dulac.cas_backend.numbers.nonzero import is_surely_nonzero
from dulac.cas_backend.numbers.points import sample_points
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.printing import nonzero_texts
from dulac.cas_backend.numbers.residues import has_irreducible_image
from dulac.cas_backend.numbers.signs import conjugate, sign
from dulac.reading import read_expression


def field_with(*positive):
    return new_field("abcd", positive=[read_expression(text, "a test") for text in positive])


def value(field, text):
    return to_scalar(field, read_expression(text, "a test"))


def number(text, a=Fraction(7, 10)):
    function = sp.lambdify("a", sp.sympify(text.replace("^", "**")), "mpmath")
    return function(mpmath.mpf(a.numerator) / a.denominator)


exponents = st.builds(
    "{}*{}/{}".format,
    st.integers(-5, 5).filter(bool),
    st.sampled_from(["1", "a"]),
    st.sampled_from([1, 2, 3, 7, 11, 18, 80]),
)
angles = st.builds("{}*a/{}".format, st.integers(1, 3), st.integers(1, 4))
atoms = st.one_of(
    st.builds("(exp({}) + {})".format, exponents, st.sampled_from([0, -1, 2])),
    st.builds("(2 + {}({}))".format, st.sampled_from(["sin", "cos"]), angles),
    st.sampled_from(["sqrt(1 + exp(a))", "sqrt(exp(1) + exp(2))", "sqrt(1 + exp(1))"]),
)


@settings(max_examples=40)
@given(st.lists(atoms, min_size=3, max_size=3))
def test_elements_keep_value_and_hash_when_a_finer_generator_arrives(texts):
    field, (first, second, third) = field_with(), texts
    quotient = value(field, first) / value(field, second)
    before = hash(quotient)
    total = quotient + value(field, third)
    assert hash(quotient) == before == hash(total - value(field, third))
    assert quotient * value(field, second) == value(field, first)
    with mpmath.workdps(60):
        assert abs(number(str(total)) - number(f"{first}/{second} + {third}")) < 1e-30


def test_exponentials_of_rationals_are_powers_of_one_generator():
    field = field_with()
    terms = [value(field, f"exp({x}/{n})") for x in "1a" for n in (2, 3, 7, 11, 13)]
    assert field.degree == 1
    assert {g.text for t in terms for g in t.generators()} == {"exp(1/6006)", "exp(a/6006)"}
    assert str(terms[0] * terms[1] / terms[7]) == "exp(5/6)/exp(a/7)"


def test_an_equilibrium_among_exponentials_has_the_right_rate():
    g = "exp(-v/18)/(exp(-v/80) + exp(-v/7))"
    result = dulac.normal_form(f"g(v) = {g}\nv' = g(5) - g(v)", at="v=5", order=2)
    expected = -sp.sympify(g).diff("v").subs("v", 5)
    assert abs(sp.N(sp.sympify(str(result.eigenvalues[0])) - expected, 30)) < 1e-25


@pytest.mark.parametrize(
    ("positive", "zero"),
    [
        ([], "asinh(a) + log(sqrt(a^2 + 1) - a)"),
        ([], "asinh(2*a*sqrt(a^2 + 1)) - 2*asinh(a)"),
        ([], "atan(a) - asin(a/sqrt(1 + a^2))"),
        ([], "log(1 + I*a) - log(1 - I*a) - 2*I*atan(a)"),
        ([], "log(cosh(a) + 1) + log(2) + a - 2*log(exp(a) + 1)"),
        ([], "sin(a/2 + a/3) - sin(a/2)*cos(a/3) - cos(a/2)*sin(a/3)"),
        ([], "sqrt(exp(1) + exp(2)) - exp(1/2)*sqrt(1 + exp(1))"),
        ([], "(1 + cos(atan(a)))/2 - cos(atan(a)/2)^2"),
        (["a"], "atan(a) + atan(1/a) - pi/2"),
        (["-a"], "atan(a) + atan(1/a) + pi/2"),
        (["a - 1"], "acosh(a) + log(a - sqrt(a^2 - 1))"),
    ],
)
def test_relations_between_functions_are_found(positive, zero):
    assert not value(field_with(*positive), zero)
    assert is_surely_nonzero(value(field_with(*positive), f"{zero} + a/10^60"))


@pytest.mark.parametrize(
    "text",
    ["atan(a) + atan(1/a) - pi/2", "log(a^2) - 2*log(a)", "asin(sin(a)) - a"],
)
def test_what_vanishes_on_a_range_is_neither_zero_nor_a_divisor(text):
    element = value(field_with(), text)
    assert element
    with pytest.raises(UndecidedZero):
        element.inverse()


def test_a_resonance_that_the_field_misses_is_refused():
    with pytest.raises(UndecidedZero):
        dulac.normal_form("assume a > 0, a < 1\nx' = a*x\ny' = 2*asin(sin(a))*y + x^2", order=2)


@pytest.mark.parametrize(
    "positive",
    [
        ["a - 1", "1001/1000 - a"],
        ["a - b", "b - c", "c - d", "d - 1000"],
        ["a*b - c^2", "-a", "1 - a^2 - b^2"],
        ["a", "sqrt(a) - 7", "exp(b) - a"],
    ],
)
def test_sample_points_obey_the_assumptions(positive):
    points = sample_points(field_with(*positive))
    assert points
    for point in points:
        values = {g.text: sp.Rational(str(real)) for g, (real, _) in point.values.items()}
        assert all(sp.sympify(text).subs(values) > 0 for text in positive)


@pytest.mark.parametrize(
    ("positive", "text", "recorded"),
    [
        ([], "-(a - 1)^2", ["a - 1"]),
        ([], "a^2 + b^2", ["a**2 + b**2"]),
        ([], "(a - b)^2 + c^2", ["a**2 - 2*a*b + b**2 + c**2"]),
        (["a"], "a*(b^2 - 2)^4", ["b**2 - 2"]),
        ([], "(a^2 - a + 1)*(exp(b) + c^2)", []),
        (["a - 2"], "(a - 1)^2", []),
        (["a", "b"], "sqrt(a)*(a + b)^2", []),
        (["a - b", "b"], "a + c^2", []),
    ],
)
def test_a_sign_records_where_it_may_vanish(positive, text, recorded):
    field = field_with(*positive)
    assert sign(value(field, text), "for a test")
    assert nonzero_texts(field) == recorded


@pytest.mark.parametrize(
    ("equations", "excluded"),
    [
        ("x' = -(a - 1)^2*x\ny' = y + x^2", "a - 1"),
        ("x'' + (a - 1)^2*x' + x = 0\ny' = y + x^2", "a - 1"),
        ("x' = -x\ny' = a^2*y + x^2", "a"),
    ],
)
def test_a_stable_manifold_excludes_the_values_at_which_a_mode_is_neutral(equations, excluded):
    result = dulac.manifold(equations, kind="stable", order=2)
    assert sp.sympify(excluded) in map(sp.sympify, map(str, result.nonzero))


@pytest.mark.parametrize(("text", "recorded"), [("sqrt(a + I*b)", ["b"]), ("log(1 + I*b)", [])])
def test_a_conjugate_excludes_the_cut(text, recorded):
    field = field_with()
    conjugate(value(field, text))
    assert nonzero_texts(field) == recorded


@pytest.mark.parametrize("degree", [2, 3])
def test_an_image_modulo_a_prime_proves_irreducibility_only_where_it_holds(degree):
    field = field_with()
    base = value(field, "(sin(a) + 3^(1/3))/(a + sqrt(b))")
    for constant, expected in [(base, True), (base**degree, False)]:
        binomial = Polynomial(field, [-constant, *[0] * (degree - 1), 1])
        assert has_irreducible_image(binomial, field.algebraic) == expected
