import cmath
from fractions import Fraction

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from dulac import InputError
from dulac.cas_backend.errors import SignNeeded
from dulac.cas_backend.numbers import matrix
from dulac.cas_backend.numbers.bridge import new_field, to_expr, to_scalar
from dulac.cas_backend.numbers.factoring import factor
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.printing import independence_assumptions, nonzero_texts, scalar_text
from dulac.cas_backend.numbers.roots import list_roots
from dulac.cas_backend.numbers.signs import approximate, conjugate, known_sign
from dulac.reading import read_expression


def value(field, text):
    return to_scalar(field, read_expression(text, "a test"))


ATOMS = ["2", "-1/3", "a", "b", "I", "sqrt(2)", "sqrt(6)", "sqrt(-3)", "pi", "2^(1/3)", "sqrt(a)"]
ATOMS += ["sin(b)", "exp(a)", "sqrt(1 + sqrt(2))", "cos(pi/5)", "log(6)", "exp(I*b)"]
expressions = st.recursive(
    st.sampled_from(ATOMS),
    lambda inner: st.builds("({}){}({})".format, inner, st.sampled_from("+-*"), inner),
    max_leaves=3,
)


def number(text):
    return complex(sp.sympify(text.replace("^", "**")).subs({"a": 0.7, "b": -1.3}))


@settings(max_examples=40)
@given(expressions, expressions, expressions)
def test_field_laws_and_printing(first, second, third):
    field = Field()
    x, y, z = (value(field, text) for text in (first, second, third))
    assert x * (y + z) == x * y + x * z and hash(x * y) == hash(y * x)
    if y:
        assert x / y * y == x
        expected = number(first) / number(second)
        assert cmath.isclose(number(scalar_text(x / y)), expected, rel_tol=1e-7, abs_tol=1e-9)
        assert to_scalar(field, to_expr(x / y)) == x / y


@pytest.mark.parametrize(
    "zero",
    [
        "sqrt(2)*sqrt(3) - sqrt(6)",
        "sqrt(5 + 2*sqrt(6)) - sqrt(2) - sqrt(3)",
        "sqrt(3 - 2*sqrt(2)) - sqrt(2) + 1",
        "sqrt(2*I) - 1 - I",
        "(7 + 5*sqrt(2))^(1/3) - 1 - sqrt(2)",
        "1/(a - 1) - 1/(a + 1) - 2/(a^2 - 1)",
        "sin(2*a) - 2*sin(a)*cos(a)",
        "(sin(a) + 1) - (2*sin(a/2)*cos(a/2) + 1)",
        "cos(pi/7) - cos(2*pi/7) + cos(3*pi/7) - 1/2",
        "log(12) - log(3) - 2*log(2)",
        "exp(a + log(2)) - 2*exp(a)",
        "cos(asin(a))^2 + a^2 - 1",
        "tan(2*atan(a)) - 2*a/(1 - a^2)",
        "cosh(1)^2 - sinh(1)^2 - 1",
        "2*log(sqrt(2)) - log(2)",
        "log(3 + 2*sqrt(2)) + 2*log(sqrt(2) - 1)",
        "asin(sin(2)) + 2 - pi",
        "acos(cos(pi/7)) - pi/7",
        "asin((sqrt(3) + 1)/(2*sqrt(2))) - 5*pi/12",
        "sin(asin(sqrt(5 - sqrt(5))/8)) - sqrt(5 - sqrt(5))/8",
        "4*atan(1/5) - atan(1/239) - pi/4",
        "cos(1) + sin(0.74) - 2*sin(0.37)*cos(0.37) - cos(1/2)^2 + sin(1/2)^2",
        "4^a - (2^a + 1)^2 + 2*2^a + 1",
    ],
)
def test_hidden_zeros(zero):
    assert not value(Field(), zero)
    assert value(Field(), f"{zero} + 1/10^60")


def test_a_relation_that_cannot_be_proved_is_never_divided_by():
    with pytest.raises(InputError, match="cannot be proved"):
        power = value(Field(), "(1 + sqrt(2))^500")
        value(Field(), f"1/(log({power}) - 500*log(1 + sqrt(2)))")


def test_what_is_assumed_is_recorded():
    field = Field()
    value(field, "1/((a^2 - 1)*(pi - 3)*(b + I)) + exp(a)")
    assert nonzero_texts(field) == ["a + 1", "a - 1", "b**2 + 1"]
    assert "exp(a)" in independence_assumptions(field)[0]


@pytest.mark.parametrize(
    ("assumed", "text", "expected"),
    [
        ([], "a^2 + 1", 1),
        ([], "a^2 - a + 1", 1),
        ([], "-pi*a^2 - b^4", -1),
        ([], "a", None),
        ([], "a^2 - b^2", None),
        ([], "I", None),
        ([], "sqrt(2) + sqrt(3) - pi", 1),
        (["a", "-b"], "a/b - 1", -1),
        (["a", "b"], "a - b", None),
        (["a*b"], "a/b", 1),
        (["a*b"], "a", None),
        (["a - b", "b"], "a^2 - b^2 + a", 1),
        (["a - 1", "b"], "a*b + a - 1", 1),
        (["4 - a^2"], "a - 3", -1),
        (["4 - a^2"], "a - 1", None),
        (["a"], "a - sqrt(a^2 + 1)", -1),
        (["a"], "sqrt(a) - 1", None),
        ([], "exp(a) + a^2", 1),
        ([], "(a - b)^2 + 4*c^2", 1),
        ([], "-(a^2 - b^2)^2 - c^2", -1),
        ([], "a^2 - 3*a*b + b^2", None),
    ],
)
def test_signs(assumed, text, expected):
    field = new_field(positive=[read_expression(each, "a test") for each in assumed])
    assert known_sign(value(field, text)) == expected


def test_roots_of_literals_need_their_signs():
    with pytest.raises(SignNeeded):
        value(Field(), "sqrt(a^2)")
    with pytest.raises(SignNeeded):
        conjugate(value(Field(), "sqrt(a)"))
    field = new_field(positive=[read_expression("-a", "a test")])
    assert value(field, "sqrt(a^2)") == -field.parameter("a")
    assert conjugate(value(field, "sqrt(a)")) == -value(field, "sqrt(a)")


def test_the_conjugate_of_a_root_may_be_a_multiple_of_it():
    field = new_field(positive=[read_expression("a", "a test")])
    root = value(field, "sqrt(I*a)")
    assert conjugate(root) == -field.i * root


def test_numbers_are_found_beside_literal_roots_and_inside_them():
    field = Field()
    value(field, "sqrt(a) + sin(b) + sin(1) + sqrt(a*b + 1)")
    before, cubic = field.degree, Polynomial(field, [1, 1, 0, 1])
    assert not field.sum(root.value for root in list_roots(cubic))
    assert field.degree == 6 * before
    field = Field()
    value(field, "a^(1/3) + (2*a)^(1/3)")
    assert [p.degree for p, _ in factor(Polynomial(field, [-2, 0, 0, 1]))] == [1, 2]


@pytest.mark.parametrize("text", ["atan(2*I)", "atan(-2*I)", "atan(I/2)", "asin(-2)", "asin(I)"])
def test_conjugates_of_angles_on_and_off_their_cuts(text):
    mirrored = scalar_text(conjugate(value(Field(), text)))
    assert cmath.isclose(number(mirrored), number(text).conjugate())


def test_a_long_root_is_written_once_in_a_long_sum():
    field, radicand = Field(), "a^3 + a^2*b + a*b^2 + b^3 + 1"
    long = value(field, f"(a + b + 1)^7*sqrt({radicand}) - a")
    assert scalar_text(long).count("sqrt") == 1
    assert value(field, scalar_text(long)) == long


@pytest.mark.parametrize(
    ("coefficients", "degree"),
    [
        ([1, 1, 0, 1], 6),
        ([1, -3, 0, 1], 3),
        ([1, 1, 0, 0, 1], 24),
        ([1, 0, 3, 0, 1], 4),
        ([1, 1, 1, 1, 1], 4),
        ([8, 4, 0, 1], 6),
        ([3, -2, 5, 1, 1], 24),
    ],
)
def test_splitting_fields_are_exact_and_keep_sympys_numbering(coefficients, degree):
    field = Field()
    polynomial = Polynomial(field, coefficients)
    roots = list_roots(polynomial)
    assert [polynomial(root.value) for root in roots] == [0] * polynomial.degree
    assert field.degree == degree and len(factor(polynomial)) == polynomial.degree
    for root in roots:
        printed = sp.sympify(scalar_text(root.value))
        printed = printed.xreplace({r: r.eval_approx(15) for r in printed.atoms(sp.CRootOf)})
        assert cmath.isclose(complex(printed), root.approximate(), rel_tol=1e-9)
        assert cmath.isclose(approximate(conjugate(root.value)), root.approximate().conjugate())
    order = [(-round(z.real, 9), abs(z.imag), -z.imag) for z in (r.approximate() for r in roots)]
    assert order == sorted(order)


@pytest.mark.parametrize(
    "texts", [["a", "b", "1"], ["a", "0", "b", "0", "1"], ["a", "1", "0", "1"]]
)
def test_literal_roots(texts):
    field = Field()
    polynomial = Polynomial(field, [value(field, text) for text in texts])
    roots = [root.value for root in list_roots(polynomial)]
    assert len(set(roots)) == polynomial.degree and not any(map(polynomial, roots))


@settings(max_examples=20)
@given(st.lists(st.sampled_from(["0", "1", "-2", "a", "1/a", "sqrt(2)"]), min_size=9, max_size=9))
def test_matrices(entries):
    field = Field()
    a = [[value(field, text) for text in entries[k : k + 3]] for k in (0, 3, 6)]
    characteristic = matrix.characteristic_polynomial(a)
    expected = sp.Matrix(3, 3, sp.sympify(entries)).subs("a", 3).charpoly().all_coeffs()[::-1]
    found = [sp.sympify(str(c)).subs("a", 3) for c in characteristic.coefficients]
    assert [sp.expand(x - y) for x, y in zip(found, expected, strict=True)] == [0] * 4
    kernel = matrix.kernel(a)
    assert bool(kernel) != bool(characteristic[0])
    assert not any(any(matrix.apply(a, vector)) for vector in kernel)
    if not kernel:
        assert matrix.multiply(a, matrix.inverse(a)) == matrix.identity(field, 3)


def test_long_sums_are_grouped():
    field = Field()
    long = (field.parameter("a") - field.parameter("b") / 3 + Fraction(1, 2)) ** 20
    assert long.size == 231 and scalar_text(long).count("(") == 3
    assert value(field, scalar_text(long)) == long
