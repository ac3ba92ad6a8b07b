"""Principal values on the way in and on the way out, against mpmath.

DULAC_COMPOSITIONS sets the number of seeds, for a longer run.
"""

import os
import re
from random import Random

import pytest

import dulac
from dulac.cas_backend.principal import derivative, multiply_out, substitute
from dulac.cas_backend.symbolic import se
from dulac.reading import read_expression
from tests.cas_backend.compositions import NUMBERS, composition, is_close, mp, value
from tests.writers.programs import maxima

SEEDS = range(int(os.environ.get("DULAC_COMPOSITIONS", "100")))
DEPTH = 3 if "DULAC_COMPOSITIONS" in os.environ else 2
"""Of what the exact field computes. At 3, one composition in a hundred takes long."""
REAL_VALUES = ["-7/3", "-2/5", "3/7", "5/2"]
NO_VALUE = (ArithmeticError, ValueError)


def read(text):
    return read_expression(text, "the test", names={"a", "b", "x"})


def assert_agree(forms, text, **names):
    try:
        expected = value(text, **names)
    except NO_VALUE:
        return
    for form in forms:
        try:
            found = value(form, **names)
        except NO_VALUE:  # a divisor of the generic answer vanishes
            continue
        assert is_close(found, expected), (text, str(form), names)


def check_expression(seed):
    random = Random(seed)
    text = composition(random, random.randint(1, 4), [*NUMBERS, *"aaaaaaaabbbb"])
    image = random.choice(["1/a", "0", "1", "-2", "exp(4*I)", "2/a", "-a"])
    expression = read(text)
    if "Piecewise" in str(expression):
        return
    if "atan2" in text and image == "0":  # its half-angle form is 0/0 on the negative axis
        image = "1"
    for a in (*REAL_VALUES, "-1 + I/2"):
        assert_agree([expression, multiply_out(expression)], text, a=value(a), b=value("-5/4"))
        try:
            moved = substitute(expression, {se.Symbol("b"): read(image)})
        except RuntimeError:  # a maximum of complex numbers, or a pole
            continue
        if not re.search("zoo|nan", str(moved)):
            assert_agree([moved], re.sub(r"\bb\b", f"({image})", text), a=value(a))


def check_constant(seed):
    random = Random(seed)
    text = composition(random, random.randint(1, DEPTH), [*NUMBERS, *"a" * (seed % 2 * 16)])
    assume, values = random.choice([(None, REAL_VALUES), ("a<0", REAL_VALUES[:2])])
    series = dulac.PoissonRing("x", assume=assume)(text)
    forms = [str(series), series.to_symengine(), series.to_sympy()]
    for a in values if "CRootOf" not in forms[0] else ():
        assert_agree(forms, text, a=value(a))
    assert_agree(
        [series.subs(a=values[0])] if "a" in re.findall(r"\w+", text) else [],
        text,
        a=value(values[0]),
    )


def check_series(seed):
    """The remainder is of third order, on both sides of the point."""
    random = Random(seed)
    leaves = [f"{c} + {step}" for c in ["0", "a", *NUMBERS] for step in ("x", "x", "I*x")]
    text = composition(random, random.randint(1, DEPTH), leaves)
    polynomial = str(dulac.PoissonRing("x", order=2)(text).polynomial())
    for a in map(value, REAL_VALUES[:3]):
        for x in (mp.mpf(10) ** -15, -(mp.mpf(10) ** -15)):
            try:
                found, expected = value(polynomial, a=a, x=x), value(text, a=a, x=x)
            except NO_VALUE:
                continue
            assert is_close(found, expected, 36), (text, polynomial, a, x)


@pytest.mark.parametrize("check", [check_expression, check_constant, check_series])
def test_random_compositions(check):
    answered = 0
    for seed in SEEDS:
        try:
            check(seed)
        except dulac.InputError:
            continue
        answered += 1
    assert answered > len(SEEDS) / 2


def check_exports(seeds, folder):
    """The right sides are exported as they were typed, and the solution as the field has it."""
    texts = ["log(1/a)", "sqrt(2/a)", "log(exp(4*I*a))", "exp(2*I*a)^a", "cbrt(a)", "log(a^3)"]
    for random in map(Random, seeds):
        texts.append(composition(random, random.randint(1, DEPTH), [*NUMBERS, *"a" * 24]))
    forms, questions = {}, []
    for k, text in enumerate(dict.fromkeys(texts)):
        try:
            result = dulac.solve(f"x' = {text}", init="x=0")
        except dulac.InputError:
            continue
        in_sympy = {}
        exec(result.export("sympy"), in_sympy)
        if "right_sides" in in_sympy and "Root" not in str(result.solution):
            forms[text] = [*in_sympy["right_sides"], *in_sympy["solution"], *result.solution]
            forms[text] += result.to_sympy().solution
            (folder / f"{k}.mac").write_text(result.export("maxima"), encoding="utf-8")
            questions += [f'(batchload("{k}.mac"), right_sides[1])', "solution[1]"]
    assert len(forms) > len(texts) / 2
    answers = iter(maxima(result, folder, *questions))
    for text, others in forms.items():
        every = [next(answers), next(answers), *others]
        for a in REAL_VALUES:
            assert_agree(every, text, a=value(a), t=1)


def test_exports_keep_principal_values(tmp_path):
    check_exports(SEEDS[: len(SEEDS) // 5], tmp_path)


@pytest.mark.parametrize(
    "text",
    [
        "I*sqrt(1/(3 - pi))",
        "sqrt(1/a)*sqrt(a)",
        "1/sqrt(1/a)^3",
        "(1/a)^a",
        "atan2(0, 1 - sqrt(2))",
        "atan2(sqrt(2)*sqrt(3) - sqrt(6), a)",
        "sign(exp(4*I))",
        "sign(2^I*a)",
        "asin((sqrt(3) + 1)/(2*sqrt(2))) + acos((sqrt(5) - 1)/4)",
    ],
)
def test_constants_that_symengine_would_rewrite(text):
    series = dulac.PoissonRing("x", assume="a<0")(text)
    assert is_close(value(series, a=-mp.one / 3), value(text, a=-mp.one / 3))


@pytest.mark.parametrize("point", ["-2", "-1/2", "2", "-2 + I"])
def test_derivative_of_acosh(point):
    slope = derivative(read("acosh(x)"), se.Symbol("x"))
    assert is_close(value(slope, x=value(point)), mp.diff(mp.acosh, value(point)))


def test_modulus_of_a_complex_term():
    typed = dulac.lyapunov("x' = y; y' = -x + y*(1 - abs(1 + I*x)^2)", count=1)
    assert typed.coefficients == dulac.lyapunov("x' = y; y' = -x - y*x^2", count=1).coefficients


def test_reciprocal_distance_has_legendres_polynomials():
    ring = dulac.PoissonRing("a", angles="l", order=2)
    assert ring("1/abs(1 - a*exp(I*l))") == "1 + a*cos(l) + a^2*(3*cos(l)^2 - 1)/2"
    assert ring("sign(1 + I*a)") == "(1 + I*a)/sqrt(1 + a^2)"
    assert ring("abs(a*exp(I*l))^2") == "a^2"
    assert ring("abs(d)^2 + conj(d)", d="1 + I*a") == "2 - I*a + a^2"


@pytest.mark.parametrize(
    ("equations", "at", "cause"),
    [
        ("z' = -(1 + I)*z + I*abs(z)^2*z + 1", "z=1", "z is complex"),
        ("z' = I*z + abs(z)^4/z", None, "z is complex"),
        ("x' = -x + y; y' = I*y + max(x, -1)^2", None, "x is complex"),
        ("x' = -x + x^2*max(1 + I*x, 0)", None, "not real"),
        ("x' = -x + x^2*sqrt(-1 + I*x)", None, "branch cut"),
        ("x' = -x + x^2*atan(2*I + x)", None, "branch cut"),
        ("x' = -x + x^2*log(a + I*x)", None, "sign of a"),
        ("x' = -x + x^2*acot(x)", None, "not analytic"),
        ("x' = -x + x^2*atan2(x, -1)", None, "not analytic"),
    ],
)
def test_what_is_not_analytic_is_refused(equations, at, cause):
    with pytest.raises(dulac.InputError, match=cause):
        dulac.normal_form(equations, order=3, at=at)


def test_an_attribute_reads_back_as_it_was():
    (rate,) = dulac.normal_form("x' = sqrt(2/a)*x", order=1).eigenvalues
    assert complex(rate.subs({"a": -2})) == pytest.approx(1j)
    assert complex((1 / rate).subs({"a": -2})) == pytest.approx(-1j)
    assert dulac.normal_form({"x": rate * se.Symbol("x")}, order=1).eigenvalues == [rate]


def test_a_cube_root_of_a_reciprocal_is_verified():
    assert dulac.normal_form("x' = -3*x + (1/(a + x))^(1/3) - (1/a)^(1/3)", order=3).verify()


def test_derivative_of_a_switch_beside_a_highest_derivative():
    result = dulac.normal_form("x' = -x; y' = 3*y + x*(x*atan2(0, x - 1))'", order=2)
    assert result.transformation[1].coeff(se.Symbol("y1"), 2) == se.pi / 5


def test_a_real_unknown_beside_a_complex_one_has_a_modulus():
    result = dulac.normal_form("x' = 1 - abs(1 + x); z' = I*z + x", order=2)
    assert set(result.eigenvalues) == {-se.S.One, se.I}


def test_values_of_a_rings_parameters():
    ring = dulac.PoissonRing("x", angles="E", assume="a>0", order=3)
    assert ring("sqrt(1 - c^2)*sin(E) + c*cos(E)").subs(c=1) == "cos(E)"
    assert ring("sqrt(1 - c^2)*exp(x)").subs(c=-1) == 0
    modulus, quotient = ring("abs(a)*x"), ring("(b^2 - 2)/(b^2 - 2 + x)").truncated(0)
    assert modulus.subs(a="2 + x") == "2*x + x^2"
    for wrong in (-1, 0, "I", "-a", "-1 + x"):
        with pytest.raises(dulac.InputError, match="breaks the assumption a > 0"):
            modulus.subs(a=wrong)
    with pytest.raises(dulac.InputError, match="sign of c"):
        modulus.subs(a="c")
    with pytest.raises(dulac.InputError, match="divided by"):
        quotient.subs(b="sqrt(2)")


def test_a_series_may_run_along_a_cut_but_not_across():
    ring = dulac.PoissonRing("x", order=2)
    assert ring("x - 1").sqrt() == "I*sqrt(1 - x)"
    for function in ("sqrt", "log"):
        with pytest.raises(dulac.InputError, match="crosses the branch cut"):
            getattr(ring("I*x - 1"), function)()
