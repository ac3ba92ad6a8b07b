import pickle

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from dulac import InputError
from dulac.cas_backend.spelling import fresh_name, join_terms
from dulac.cas_backend.symbolic import se
from dulac.results import Formula, nonlinear_coefficients
from dulac.results.grammar import checked
from tests.results.sample import FORMULAS, ROOT, ROOT_SUM, by_sympy

x, y = se.symbols("x y")
leaves = st.sampled_from(
    [x, y, se.Symbol("lambda"), se.Symbol("I"), se.pi, se.I, se.E, 2 - 3 * se.I, -se.I / 2]
) | st.builds(se.Rational, st.integers(-9, 9).filter(bool), st.integers(1, 4))
exponents = st.sampled_from([2, 3, -1, -2, se.Rational(1, 2), se.Rational(-2, 3), x, -y, se.I])
expressions = st.recursive(
    leaves,
    lambda inner: (
        st.builds(se.Add, inner, inner)
        | st.builds(se.Mul, inner, inner)
        | st.builds(lambda a, n: (a + y**5) ** n, inner, exponents)
        | st.builds(lambda a, n: a**n, leaves, exponents)
        | st.builds(lambda f, a: f(a + x**5), st.sampled_from([se.exp, se.sin, se.cot]), inner)
    ),
    max_leaves=8,
)


@settings(max_examples=150)
@given(expressions)
def test_printing_and_reading_keep_the_value(expression):
    text = Formula(expression).text
    assert checked(text) == text
    point = {"x": 0.7, "y": 1.1, "lambda": 0.3, "I": 1.9}
    for read in (Formula(text).expression._sympy_(), by_sympy(text)):
        values = [
            complex(e.evalf(20, subs={sympy.Symbol(name): v for name, v in point.items()}))
            for e in (read, expression._sympy_())
        ]
        assert values[0] == pytest.approx(values[1], rel=1e-9, abs=1e-12)


@pytest.mark.parametrize("text", [*FORMULAS, ROOT(1), ROOT_SUM])
def test_a_formula_survives_symengine(text):
    formula = Formula(checked(text))
    again = Formula(checked(Formula(formula.expression).text))
    assert again.expression == formula.expression


@pytest.mark.parametrize("count", [0, 1, 100, 101, 10_001])
def test_lazy_terms_are_grouped_and_split_again(count):
    terms = [f"{'-' * (k % 2)}(a + {k})/3*x**{k}" for k in range(count)]
    lazy = Formula(lambda: iter(terms))
    assert list(lazy.terms()) == (terms or ["0"])
    assert lazy.text == join_terms(terms)
    assert list(lazy.terms()) == (terms or ["0"])
    assert pickle.loads(pickle.dumps(lazy)) == lazy


def test_integers_have_any_length():
    number = se.Integer(7) ** 9000 / se.Integer(3) ** 10000
    assert Formula(Formula(number * x).text).expression == number * x


@pytest.mark.parametrize(
    "text",
    [
        *("", "x +", "x y", "2x", "(x", "x)", ") + (", "x**y**2", "x**(y)**2", "x*-y", "007", "()"),
        *("__import__('os')", "x.real", "open(x)", "x[0]", "Symbol(x)", "Symbol('a b')", "x\n#"),
        *("exp(x, y)", "(x, y)", "_z", "Lambda(x)", "CRootOf(x, 1)", "CRootOf(_z, -1)", "٣"),
        *("RootSum(_z, _z, _z)", "RootSum(_z, Lambda(_z, x, y), _z)", "(" * 70 + "x" + ")" * 70),
    ],
)
def test_anything_else_is_refused(text):
    with pytest.raises(InputError):
        checked(text)


@pytest.mark.parametrize("text", ["9**(9**9)", "(2*x)**(10**30)", "sqrt(2)**(10**30)", "x/(1 - 1)"])
def test_what_cannot_be_worked_out_is_refused(text):
    with pytest.raises(InputError):
        Formula(text).expression  # noqa: B018


def test_coefficients_are_collected_by_monomial_and_harmonic():
    formula = Formula("I*x + a*x*y*exp(I*t) - 1/2*x*y + b/(a - 1)*x*y - y**2")
    texts = [f.text for f in nonlinear_coefficients([formula], ["x", "y"], "t")]
    assert texts == ["a", "-1/2 + b/(a - 1)", "-1"]


def test_a_fresh_name_avoids_the_taken_ones():
    assert (fresh_name("r", {"x"}), fresh_name("r", {"r", "r1"})) == ("r", "r2")
