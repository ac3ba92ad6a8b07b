import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from dulac.cas_backend.symbolic import se
from dulac.reading import read_expression, read_model
from tests.reading import fuzzing

a, b = sp.symbols("a b")
EXPRESSIONS = st.recursive(
    st.sampled_from([a, b, sp.I, sp.pi, sp.Integer(-2), sp.Rational(3, 7), sp.sqrt(5)]),
    lambda part: (
        st.builds(lambda u, v: u - v, part, part)
        | st.builds(lambda u, v: u * v, part, part)
        | st.builds(lambda u, v: u / (v**2 + 11), part, part)
        | st.builds(lambda u, n: (u + 13) ** n, part, st.sampled_from([-2, 3, sp.Rational(1, 3)]))
        | st.builds(lambda f, u: f(u / (a + 99)), st.sampled_from([sp.sin, sp.exp, sp.atan]), part)
    ),
    max_leaves=6,
)


@settings(max_examples=60)
@given(EXPRESSIONS)
def test_what_is_printed_reads_back(value):
    point = {a: sp.Rational(2, 3), b: sp.Rational(-5, 4)}
    expected = complex(value.subs(point))
    for form in (str(value), value, se.sympify(value), sp.mathematica_code(value) + " Cos[0]^0"):
        read = complex(read_expression(form).subs(point).n())
        assert abs(read - expected) <= 1e-9 * (1 + abs(expected)), form


@settings(max_examples=25)
@given(st.lists(st.sampled_from(["0", "1", "2", "a", "x", "a*y"]), min_size=9, max_size=9))
def test_solved_derivatives_satisfy_the_equations_as_typed(entries):
    names = ("x", "y", "z")
    rows = [
        [f"({entries[3 * j + k]} + {'c' if j == k else 0})" for k in range(3)] for j in range(3)
    ]
    text = "\n".join(
        " + ".join(f"{c}*{name}'" for c, name in zip(row, names, strict=True)) + f" = {right}^2"
        for row, right in zip(rows, names, strict=True)
    )
    point = {"x": 2, "y": 3, "z": 5, "a": 7, "c": 1009}
    rates = [side.subs(point) for side in read_model(text).right_sides]
    for row, right in zip(rows, names, strict=True):
        left = sum(read_expression(c).subs(point) * r for c, r in zip(row, rates, strict=True))
        assert left == point[right] ** 2


def test_the_seeds_of_the_fuzzer_are_good_input():
    for text in fuzzing.SEEDS[:-1]:
        assert read_model(text, hamiltonian="pairs" in text).unknowns


def test_damaged_files_give_a_model_or_a_refusal():
    for seed in range(1500):
        fuzzing.check_equations(fuzzing.damage(seed), {})


@settings(max_examples=150)
@given(fuzzing.TEXTS, fuzzing.OPTIONS, fuzzing.CLAIMS, st.booleans())
def test_any_input_gives_a_model_or_a_refusal(text, options, claim, solution):
    fuzzing.check_equations(text, options)
    fuzzing.check_claim(claim, solution)
