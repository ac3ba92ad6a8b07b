import json
import random
from dataclasses import replace
from importlib import import_module
from itertools import combinations_with_replacement
from math import prod

import mpmath
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import dulac
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.partial_fractions import sum_vanishes
from dulac.reading import read_model
from dulac.results.loading import from_json
from tests.support import CASES

DIGITS = 60


def number(expression):
    return mpmath.mpmathify(sp.N(expression, DIGITS))


def assert_solves(result, values=None):
    """Check the JSON's formulas with SymPy and mpmath, at random values of their names."""
    data, model = json.loads(result.to_json()), result.model
    constants = data.get("constants", [])
    names = {
        n: sp.Symbol(n) for n in [data["time"], *data["unknowns"], *data["parameters"], *constants]
    }
    generator = random.Random(0)
    point = {
        names[n]: sp.Rational(generator.randint(20, 99), 53)
        for n in [*data["parameters"], *constants]
    }
    point |= {names[n]: sp.sympify(value) for n, value in (values or {}).items()}
    t, now = names[data["time"]], sp.Rational(7, 10)

    def written_out(total):
        coefficients = sp.Poly(total.poly.as_expr().subs(point), total.poly.gen).all_coeffs()
        roots = mpmath.polyroots([*map(number, coefficients)], maxsteps=500, extraprec=500)
        return sum(total.fun.expr.subs(total.fun.variables[0], root) for root in roots)

    with mpmath.workdps(DIGITS):
        formulas = [sp.parse_expr(text, dict(names)) for text in data["solution"]]
        formulas = [
            f.replace(lambda x: isinstance(x, sp.RootSum), written_out).xreplace(point)
            for f in formulas
        ]
        state = {
            names[y]: sp.N(f.xreplace({t: now}), DIGITS)
            for y, f in zip(data["unknowns"], formulas, strict=True)
        }
        free, origin = iter(constants), sp.sympify(model.initial_time).xreplace(point)
        for y, f, right in zip(data["unknowns"], formulas, model.right_sides, strict=True):
            start = sp.sympify(model.initial[y]) if y in model.initial else names[next(free)]
            assert abs(number(f.xreplace({t: origin})) - number(start.xreplace(point))) < 1e-40
            slope = sp.sympify(right).xreplace(point | state | {t: now})
            assert abs(number(f.diff(t).xreplace({t: now})) - number(slope)) < 1e-40
    assert from_json(result.to_json(), "saved").verify()


def first(result):
    return result.to_sympy().solution[0]


@pytest.mark.parametrize("path", sorted((CASES / "solve").glob("*.ode")), ids=lambda p: p.stem)
def test_each_case_by_its_residual_and_initial_value(path):
    result = dulac.solve(path)
    assert len(result.constants) == len(result.unknowns)
    assert ("I" in "".join(f.text for f in result.stored["solution"])) == (path.stem == "complex")
    assert_solves(result)


@pytest.mark.parametrize(
    "system",
    [
        "x' = 0; y' = 0",
        "x' = x + cosh(t + 1) + t*2^t + sqrt(exp(t))",
        "x' = log(2)*x + 2^t",
        "x'' + x = cos(t + 0.3)*sin(2*t + 0.71)",
        "x'' + x = exp(I*t)",
        "x' = -x + conj(exp(I*(t + p)))",
        "m*x'' + k*x = cos(sqrt(k/m)*t)",
        "x'' - 2*x = exp(sqrt(2)*t)",
        "x''' + sqrt(2)*x' + x = 1",
        "x''' - 3*x' + x = exp(2*cos(2*pi/9)*t)",
        "x'''''' + 2*x'''' + 2*x''' + x'' + 2*x' + x = 0; init x=1, x_t=0, x_tt=0, x_ttt=0",
        "x' = exp(1)*x + exp(t + 1)*(exp(2) + t)/(1 + exp(1))",
        "s' = C1*s + lambda*I; I' = -I",
        "(t + 1)*x' = t*x + x",
        "x' = (x + 1)^2 - x^2",
        "complex a; z' = a*z + exp(I*w*t)",
    ],
)
def test_other_kinds_of_system(system):
    assert_solves(dulac.solve(system))


@pytest.mark.parametrize(
    "system",
    [
        "x'''' + x = 0",
        "x''' = 2*x",
        "x'' = -3*x + y; y'' = x - y",
        "x'' + pi^2*x = sin(pi*t)^3",
        "x'' + x = exp(I*t) + exp(-I*t)",
        "x'' + (3 + 2*sqrt(2))*x = cos((1 + sqrt(2))*t)",
    ],
)
def test_a_real_system_gets_explicit_real_functions(system):
    result = dulac.solve(system)
    assert not first(result).has(sp.I, sp.RootSum)
    assert all(power.base.is_positive for power in first(result).atoms(sp.Pow) if power.is_number)
    assert_solves(result)


@pytest.mark.parametrize("damping", ["1/3", "5", "-5"])
def test_an_answer_holds_for_either_sign_of_an_open_discriminant(damping):
    assert_solves(dulac.solve("x'' + c*x' + k*x = 1"), {"c": damping})
    assert_solves(dulac.solve("x'' + c^2*x = 1; y' = c*x"), {"c": damping})


def test_assumed_signs_choose_the_real_form():
    system = "x'' + 2*z*x' + x = 0"
    assert first(dulac.solve(system, assume="0<z<1")).has(sp.cos)
    assert not first(dulac.solve(system, assume="z>1")).has(sp.cos, sp.I)


def test_what_was_divided_by_is_reported():
    c, k, m, w, a, b = sp.symbols("c k m w a b")
    found = dulac.solve(CASES / "solve" / "driven.ode").to_sympy().nonzero
    expected = {"m", str(c**2 - 4 * k * m), str(sp.expand((k - m * w**2) ** 2 + c**2 * w**2))}
    assert set(map(str, found)) == expected
    (found,) = dulac.solve("x''' + a*x' + b*x = 0").to_sympy().nonzero
    assert str(found) == str(4 * a**3 + 27 * b**2)


def test_values_go_in_before_multiplicities_are_found():
    path, rest = CASES / "solve" / "driven.ode", {"x": 0, "x_t": 0}
    resonant = dulac.solve(path, values="m=1,c=0,k=w^2", init=rest)
    assert str(first(resonant)) == "F*t*sin(t*w)/(2*w)"
    critical = dulac.solve(path, values="m=1,c=2,k=1,F=0", init="x=0,x_t=1")
    assert str(first(critical)) == "t*exp(-t)"


def test_close_eigenvalues_stay_apart():
    result = dulac.solve("x' = x + y; y' = (1 + 10^-40)*y", init="x=0,y=1")
    assert len(first(result).atoms(sp.exp)) == 2


def test_constants_stand_for_the_missing_initial_values_only():
    result = dulac.solve("x' = C1; y' = x", init="x=2")
    (constant,) = result.constants
    assert constant != "C1"
    assert str(result.solution[1].subs({"t": 0})) == constant
    assert dulac.solve("x' = x", init="x=a").constants is None


@pytest.mark.parametrize(
    ("file", "init", "values", "expected"),
    [
        (
            "compartments",
            "gut=D,blood=0,tissue=0",
            {"D": 5, "ka": 7 / 4, "ke": 2 / 7, "k12": 3 / 5, "k21": 4 / 9},
            [0.868869717, 2.565678422, 0.999160915],
        ),
        ("cubic-spectrum", "x=1,y=0,z=0", {}, [0.213228273, 0.230919968, 0.140171855]),
    ],
)
def test_known_values(file, init, values, expected):
    result = dulac.solve(CASES / "users" / f"{file}.ode", init=init)
    assert result.lambdify("solution", values)(1.0) == pytest.approx(expected, abs=1e-9)


def system_of(rows):
    return "\n".join(
        f"x{i}' = " + " + ".join(f"({a})*x{j}" for j, a in enumerate(row))
        for i, row in enumerate(rows)
    )


def matrices(entries):
    return st.integers(1, 5).flatmap(
        lambda n: st.lists(st.lists(entries, min_size=n, max_size=n), min_size=n, max_size=n)
    )


@settings(max_examples=30)
@given(rows=matrices(st.integers(-2, 2)))
def test_integer_systems_agree_with_the_matrix_exponential(rows):
    result = dulac.solve(system_of(rows), init={f"x{i}": i + 1 for i in range(len(rows))})
    expected = mpmath.expm(mpmath.matrix(rows)) * mpmath.matrix([*range(1, len(rows) + 1)])
    assert result.verify()
    function = result.lambdify("solution")
    values = function(1.0) if "t" in "".join(map(str, result.solution)) else function()
    assert list(values) == pytest.approx([*map(float, expected)], rel=1e-8, abs=1e-9)


@settings(max_examples=30)
@given(rows=matrices(st.sampled_from([0, 0, 1, -2, "a", "sqrt(2)"])), lower=st.booleans())
def test_the_triangular_recursion_agrees_with_the_transform(rows, lower):
    triangle = [
        [a if i == j or (j < i) == lower else 0 for j, a in enumerate(row)]
        for i, row in enumerate(rows)
    ]
    system = system_of(triangle)
    assert dulac.solve(system, method="triangular").solution == dulac.solve(system).solution


def test_the_recursion_keeps_the_term_that_the_printed_algorithm_drops():
    result = dulac.solve(CASES / "solve" / "jordan.ode", init="x=0,y=0,z=1", method="triangular")
    assert str(first(result)) == "-t + exp(t) - 1"


def altered(result, old, new):
    data = json.loads(result.to_json())
    assert any(old in text for text in data["solution"])
    data["solution"] = [text.replace(old, new) for text in data["solution"]]
    return from_json(json.dumps(data), "altered")


@pytest.mark.parametrize(
    ("file", "old", "new", "fault"),
    [
        ("oscillator", "cos(t)", "cos((1 + 1/10**90)*t)", "equation"),
        ("oscillator", "C1", "(2*C1)", "initial value"),
        ("cubic", "C3", "(2*C3)", "initial value"),
        ("cubic", "_z**3", "_z**3 + 1", "equation"),
        ("cubic", "exp(_z*t)", "exp(2*_z*t)", "equation"),
        ("cubic", "exp(_z*t)", "(1 + t)*exp(_z*t)", "equation"),
        ("driven", "F", "(2*F)", "equation"),
    ],
)
def test_verify_finds_a_wrong_formula(file, old, new, fault):
    with pytest.raises(dulac.VerificationError, match=fault):
        altered(dulac.solve(CASES / "solve" / f"{file}.ode"), old, new).verify()


def test_a_long_literal_decay_chain_is_verified():
    chain = ["x0' = -k0*x0", *(f"x{i}' = k{i - 1}*x{i - 1} - k{i}*x{i}" for i in range(1, 9))]
    result = dulac.solve("\n".join(chain), init={f"x{i}": int(i == 0) for i in range(9)})
    assert result.verify()
    data = json.loads(result.to_json())
    data["solution"][-1] += " + exp(-k8*t)"
    with pytest.raises(dulac.VerificationError, match="initial value of x8"):
        from_json(json.dumps(data), "altered").verify()


@pytest.mark.parametrize(
    ("system", "options", "message"),
    [
        ("x' = y; y' = -x*y", {}, "nonlinear.*galerkin"),
        ("x' = abs(x)", {}, r"abs\(x\).*galerkin"),
        ("x' = t*x", {}, "not constant"),
        ("x' = x + exp(t^2)", {}, r"exp\(t\^2\)"),
        ("x' = x + 1/(1 + t)", {}, "forcing"),
        ("x' = y; y' = x", {"method": "triangular"}, "triangular"),
        ("x' = x + 1", {"method": "triangular"}, "forcing"),
        ("x' = x", {"method": "schur"}, "method"),
    ],
)
def test_refusals(system, options, message):
    with pytest.raises(dulac.InputError, match=message):
        dulac.solve(system, **options)


def test_a_condition_on_parameters_follows_the_assumptions():
    text = "x' = if(a > 0)then(if(b > 0)then(x^2)else(0))else(-x + 2*exp(t))"
    result = dulac.solve(text, init="x=0", assume="a<0")
    assert result.stored["solution"][0].text == "exp(t) - exp(-t)"
    assert result.verify()
    with pytest.raises(dulac.InputError, match=r"the sign of -?a is needed"):
        dulac.solve(text)


@pytest.mark.parametrize(
    "system",
    ["(x' + x)*(x'' + x) = 0", "x*x' = t*x", "y*(x' + x) = 0; y' = 1", "sin(x)*x' = sin(x)"],
)
def test_a_cancelled_factor_that_holds_an_unknown_is_refused(system):
    with pytest.raises(dulac.InputError, match="loses the solutions"):
        dulac.solve(system)


@pytest.mark.parametrize("system", ["x'/x = k", "exp(x)*x' = exp(x)", "(1 + x^2)*(x' + x) = 0"])
def test_a_factor_that_never_vanishes_is_cancelled(system):
    assert_solves(dulac.solve(system))


@pytest.mark.parametrize("start", ["1", "-pi/2", "t0", "1/(a + sqrt(2))"])
@pytest.mark.parametrize(
    "system", ["x'' + x = t*cos(2*t + 1)", "x''' + x' + x = 2^t", "x' = y; y' = k*y + t^2"]
)
def test_initial_values_at_any_time(system, start):
    result = dulac.solve(f"{system}; x({start}) = 3")
    assert result.initial_time is not None
    assert_solves(result)


def test_a_cancelled_parameter_is_reported():
    assert [*map(str, dulac.solve("a*t*x' = a*t*x").nonzero)] == ["a"]


def test_a_high_power_of_a_sine():
    result = dulac.solve("x' = -x + sin(t)^200", init="x=0")
    expected = mpmath.quad(lambda s: mpmath.exp(s - 2) * mpmath.sin(s) ** 200, [0, 1.3, 1.6, 2])
    assert result.lambdify("solution")(2.0)[0] == pytest.approx(float(expected), rel=1e-9)
    for forcing in ("sin(t + 1)^1000", "(t*sin(t))^100", "(1 + t)^1000"):
        with pytest.raises(dulac.InputError, match="too long"):
            dulac.solve(f"x' = -x + {forcing}")


def test_a_large_system_is_solved_in_its_uncoupled_parts():
    lines = [f"x{i}' = y{i}" for i in range(20)] + [f"m*y{i}' = -k{i}*y{i}" for i in range(20)]
    result = dulac.solve("\n".join(lines), init="y0=3")
    assert {*map(str, result.nonzero)} == {"m", *(f"k{i}" for i in range(20))}
    assert_solves(result)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("nonzero", []),
        ("nonzero", ["a + 1"]),
        ("nonzero", ["a", "0"]),
        ("constants", ["C2", "C1", "C3"]),
        ("summed_roots", None),
        ("summed_roots", [[0.34, 1.16], [0.34, -1.16], [-0.68, 0]]),
        ("initial_time", "1"),
        ("assumptions", ["The roots are real."]),
        ("unknowns", ["y", "x", "z"]),
        ("parameters", ["a", "b"]),
    ],
)
def test_verify_finds_each_altered_key(key, value):
    data = json.loads(dulac.solve("x' = y; y' = z; z' = -x - y + t/a").to_json())
    assert from_json(json.dumps(data), "saved").verify()
    with pytest.raises(dulac.VerificationError):
        from_json(json.dumps(data | {key: value}), "altered").verify()


def test_verify_sees_a_misreading_that_the_computation_shares(monkeypatch):
    def misread(*arguments, **keywords):
        model = read_model(*arguments, **keywords)
        return replace(model, right_sides=tuple(2 * f for f in model.right_sides))

    for module in ("commands.solve.result", "commands.galerkin.result", "reading.modelling"):
        monkeypatch.setattr(import_module(f"dulac.{module}"), "read_model", misread)
    with pytest.raises(dulac.VerificationError, match="at sample values"):
        dulac.solve("x' = -x").verify()
    with pytest.raises(dulac.VerificationError, match="as it was typed"):
        dulac.galerkin("x' = -x", 1, init="x=1", times="0:1:2").verify()


@pytest.mark.parametrize(("degree", "repeats"), [(0, 1), (5, 1), (6, 1), (7, 1), (3, 2)])
def test_a_sum_with_many_divisors_is_decided_exactly(degree, repeats):
    """Σ k^d/Π(k − k') is 0 below d = 5, then 1, Σk, and the sum of all products of two."""
    field = Field([f"k{i}" for i in range(6)])
    rates = [field.parameter(f"k{i}") for i in range(6)]
    terms = [k**degree / prod(k - other for other in rates if other != k) for k in rates]
    products = combinations_with_replacement(rates, degree - 5) if degree >= 5 else ()
    terms += [-prod(factors, start=field.one) for factors in products]
    terms = [term / (rates[0] - rates[1]) ** (repeats - 1) for term in terms]
    assert sum_vanishes(field, terms)
    for extra in (field.one, rates[2], 1 / (rates[0] - rates[1]), terms[3] / 10**80):
        assert not sum_vanishes(field, [*terms, extra])
