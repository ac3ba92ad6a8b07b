"""Single coefficients, against the whole normal form."""

import json
import random
from itertools import combinations_with_replacement

import pytest
import sympy as sp

import dulac
from dulac.algorithms.parameters.batches import form_batches
from dulac.cas_backend.symbolic import se
from tests.support import CASES, run

SADDLE = CASES / "users" / "quadratic-saddle.ode"
CUBIC = CASES / "parameters" / "cubic.ode"


def test_the_quadratic_saddle_from_the_command_line():
    done = run("coefficient", SADDLE, "a*b", "b*f", "c*d", "f * g", "a*g", "--format", "json")
    assert json.loads(done.stdout)["coefficients"] == {
        "a*b": ["-1", "0"],
        "b*f": ["1", "-1"],
        "c*d": ["2/3", "-2/3"],
        "f * g": ["0", "1"],
        "a*g": ["0", "0"],
    }


def by_monomial(form, parameters):
    """Read the whole form as monomial in the parameters → coefficients."""
    ones, found = {se.Symbol(y): 1 for y in form.variables}, {}
    for j, right in enumerate(form.normal_form):
        for term in se.expand(right.subs(ones)).args:
            factors = term.args if term.is_Mul else [term]
            monomial = se.Mul(*(f for f in factors if f.free_symbols & parameters))
            found.setdefault(monomial, [0] * len(ones))[j] += term / monomial
    found.pop(se.Integer(1), None)
    return found


@pytest.mark.parametrize(
    ("system", "order"),
    [
        (CUBIC, 7),
        (CASES / "parameters" / "petek-romanovski.ode", 9),
        (CASES / "parameters" / "shared.ode", 9),
        ("x' = x/2 + a*x^2 + (b + 2*c)*y^2; y' = -y + d*x^2 - a*x*y/3", 10),
        ("x' = I*x + a*x^2 + b*x*y + I*c*y^2; y' = -I*y + d*x^2 + sqrt(2)*f*y^2", 7),
        ("x' = I*x + a*x*z + b*y*z; y' = -I*y + I*a*y*z + c*x*z; z' = d*x*y + f*z^2", 5),
        ("x' = x + a*y*z + b*x*y; y' = I*y + c*x*y*z; z' = -I*z + d*x*z + f*z^2", 5),
        ("x' = w*x + a*x^2 + b*y^2; y' = -w*y + c*x^2 + d*x*y", 7),
        ("x' = p*x + a*x*y; y' = -p*y + b*x*y + c*y*z; z' = q*z + d*x*y", 5),
        ("x' = a*x^2 + b*x^3", 4),
    ],
)
def test_single_coefficients_are_those_of_the_whole_form(system, order):
    form = dulac.normal_form(system, order, method="parameters")
    parameters = {se.Symbol(name) for name in form.parameters if name not in "pqw"}
    whole = by_monomial(form, parameters)
    rng, names = random.Random(0), sorted(parameters, key=str)
    monomials = rng.sample(sorted(whole, key=str), min(len(whole), 25))
    monomials += [se.Mul(*rng.choices(names, k=rng.randrange(1, order))) for _ in range(25)]
    result = dulac.coefficient(system, monomials)
    found, exponents = result.coefficients, result.exponents
    assert any(x != 0 for vector in found.values() for x in vector)
    for monomial in monomials:
        if sum(exponents[str(monomial)]) < order:
            expected = whole.get(monomial, [0] * len(form.variables))
            pairs = zip(found[str(monomial)], expected, strict=True)
            assert all(sp.cancel(sp.sympify(a - b)) == 0 for a, b in pairs)
    alone = dulac.coefficient(system, monomials[0])
    assert alone.coefficients == {str(monomials[0]): found[str(monomials[0])]}
    assert alone.verify()


def test_more_parameters_than_a_machine_word_can_code():
    right = " + ".join(f"a{k}*x^2" for k in range(70))
    monomials = [f"a{k}*b" for k in range(70)]
    found = dulac.coefficient(f"x' = x + {right} + b*x*y; y' = -y", monomials)
    assert list(found.coefficients.values()) == [[-1, 0]] * 70


def test_a_complex_parameter_and_its_conjugate():
    system = "complex a; z' = I*z + a*z*w; w' = -I*w + conj(a)*z*w"
    assert dulac.coefficient(system, "a*conj(a)").coefficients == {"a*conj(a)": [-se.I, se.I]}


def test_literal_divisors_are_listed():
    found = dulac.coefficient("x' = p*x + a*y^2; y' = q*y", "a")
    assert found.coefficients == {"a": [0, 0]}
    assert found.nonzero == [se.sympify("p - 2*q")]


def test_a_linear_part_is_diagonalised_first():
    found = dulac.coefficient("x' = 2*x + y + a*y^2; y' = y", "a")
    assert found.coefficients == {"a": [1, 0]}


def test_a_huge_monomial_that_is_not_resonant_costs_nothing():
    assert dulac.coefficient(SADDLE, "a^5000*b^4000").coefficients == {"a^5000*b^4000": [0, 0]}


def test_an_altered_result_fails_verification(tmp_path):
    path = tmp_path / "result.json"
    dulac.coefficient(SADDLE, "c*d", "a*b").save(path)
    assert dulac.load(path).verify()
    path.write_text(path.read_text().replace("-2/3", "-1/3"))
    with pytest.raises(dulac.VerificationError, match=r"c\*d"):
        dulac.load(path).verify()


@pytest.mark.parametrize(
    ("system", "monomial", "message"),
    [
        (SADDLE, "a*e", "holds e, which is not a literal parameter"),
        (SADDLE, "a*x", "holds x, which is an unknown"),
        (SADDLE, "2*a*b", "not a product of powers"),
        (SADDLE, "a + b", "not a product of powers"),
        (SADDLE, "a/b", "not a product of powers"),
        (SADDLE, "0", "not a product of powers"),
        (SADDLE, [], "at least one"),
        (SADDLE, "a^5000*b^5000", "divisors"),
        (CASES / "parameters" / "mixed.ode", "a*b", "is not a number times one parameter"),
        ("x' = x + a*b*x^2", "a", r"x\^2 in x' is not a number times"),
        ("x' = x + x^2/a", "a", "is not a number times"),
        ("x' = x + (1 + a)*x^2", "a", "is not a number times"),
        ("x' = x + a*x^2; y' = -y + a*y^2", "a", r"a stands on x\^2 in x' and y\^2 in y'"),
        ("x' = a*x + a*x^2", "a", "both in an eigenvalue"),
        ("x' = w*x + a*x^2", "w", "parameter of no nonlinear term"),
        ("x' = x + a*sin(x)^2", "a", "not a polynomial"),
        ("x' = x + a*cos(t)*x^2", "a", "forced"),
        ("x' = y; y' = a*x^2", "a", "Jordan block"),
        ("x' = -y + a*x^2; y' = x", "a", "once the linear part is diagonalised"),
    ],
)
def test_refusals(system, monomial, message):
    with pytest.raises(dulac.InputError, match=message):
        dulac.coefficient(system, monomial)


def test_batches_hold_each_monomial_once_and_keep_divisors_with_their_multiple():
    powers = list(combinations_with_replacement(range(9), 4))
    batches = form_batches(powers, 16)
    assert 1 < len(batches) <= 32
    assert sorted(monomial for batch in batches for monomial in batch) == powers
    assert len(form_batches([(9, 9, 9), (9, 9, 8), (8, 9, 9), (1, 1, 0)], 16)) == 1


def test_indexed_parameters_come_back_as_the_callers_own():
    (x, y), a = sp.symbols("x y"), sp.IndexedBase("a")
    system = {x: x + a[0, -1] * x**2 + a[0, 1] * x * y, y: -y}
    (vector,) = dulac.coefficient(system, a[0, -1] * a[0, 1]).coefficients.values()
    form = dulac.normal_form(system, 3, method="parameters").to_sympy()
    u, v = form.variables
    assert (vector, form.normal_form[0]) == ([-1, 0], u - a[0, -1] * a[0, 1] * u**2 * v)
