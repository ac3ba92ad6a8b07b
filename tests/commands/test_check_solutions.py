"""Claimed solutions, in closed form and as series."""

import json
from contextlib import nullcontext
from dataclasses import replace

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import dulac
from dulac.commands.check.solutions import judge_solution
from dulac.reading import read_claim, read_expression, read_model
from tests.support import CASES

BESSEL = "t^2*x'' + t*x' + (t^2 - nu^2)*x = 0"
AIRY = "x'' = t*x"
EULER = "t^2*x' = x - t"
THOMAS_FERMI = "x'' = x^(3/2)/sqrt(t)"
J0 = "(1 - t^2/4 + t^4/64)"


def check(system, claim, order=None, **options):
    verdict = dulac.check(system, claim, order, solution=True, **options)
    assert verdict.verify()
    return verdict


def only_difference(verdict):
    (found,) = verdict.differences
    assert not verdict.holds
    return found.degree, found.monomial, found.expected


EXACT = [
    ("x' = -x + t", "C*exp(-t) + t - 1"),
    ("x'' + w^2*x = F*cos(k*t)", "A*cos(w*t - phi) + F/(w^2 - k^2)*cos(k*t)"),
    ("x'' + 2*z*w*x' + w^2*x = 0", "A*exp(-z*w*t)*cos(w*sqrt(1 - z^2)*t + p)"),
    ("m*x'' + c*x' + k*x = 0", "A*exp((sqrt(c^2 - 4*m*k) - c)/(2*m)*t)"),
    ("x' = r*x*(1 - x/K)", "K*x0*exp(r*t)/(K + x0*(exp(r*t) - 1))"),
    ("x' = 1 + x^2", "tan(t + C)"),
    ("x' = 1/t", "log(abs(t)) + C"),
    ("x' = -t/x", "-sqrt(C - t^2)"),
    ("x' = x*log(x)", "exp(C*exp(t))"),
    ("x' = cos(t/2)*cos(t/3)", "3/5*sin(5t/6) + 3*sin(t/6)"),
    ("x'' + sin(x) = 0", "4*atan(exp(t)) - pi"),
    ("x'' = x - x^3", "sqrt(2)*sech(t - t0)"),
    ("x'' + x = tan(t)", "-cos(t)*log(sec(t) + tan(t))"),
    ("t^2*x'' + t*x' = nu^2*x", "A*t^nu + B*t^(-nu)"),
    ("t^2*x'' + t*x' + x = 0", "A*cos(log(t)) + B*sin(log(t))"),
]


@pytest.mark.parametrize(("system", "formula"), EXACT)
def test_a_closed_form_holds_and_a_nearby_one_does_not(system, formula):
    verdict = check(system, f"x = {formula}")
    assert (verdict.holds, verdict.order, verdict.assumptions) == (True, None, None)
    wrong = dulac.check(system, f"x = {formula} + t^3/10^40", solution=True)
    assert not wrong.holds and wrong.differences and any(r != 0 for r in wrong.residual)


@pytest.mark.parametrize("case", ["driven", "jordan", "repeated-pair", "surd-resonance", "cubic"])
def test_our_own_solutions_hold(case):
    path = CASES / "solve" / f"{case}.ode"
    result = dulac.solve(path)
    lines = zip(result.unknowns, result.stored["solution"], strict=True)
    assert dulac.check(path, "\n".join(f"{x} = {f.text}" for x, f in lines), solution=True).holds


@pytest.mark.parametrize(
    ("system", "claim", "monomial", "expected"),
    [
        ("x'' + x = cos(2t)", "x = A*cos(t) + B*sin(t) + cos(2t)/3", "cos(2t)", "-1/3"),
        ("x' = -x + t", "x = C*exp(-t) + t + 1", "1", "-1"),
        ("x' = y; y' = -x", "x = cos(t); y = sin(t)", "sin(t)", "-1"),
        ("x' = x", "x = 1 + t + t^2/2 + t^3/6", "t^4", "1/24"),
        ("x' = x^2", "x = 1/(1 + t)", "t", "1"),
    ],
)
def test_a_wrong_closed_form_gets_a_term_to_change(system, claim, monomial, expected):
    assert only_difference(check(system, claim))[1:] == tuple(
        map(read_expression, (monomial, expected))
    )


def test_a_stray_power_is_found_at_its_degree():
    assert only_difference(check("x' = x", "x = exp(t) + t^30"))[::2] == (30, 0)


def test_a_solution_on_one_branch_says_where_it_holds():
    assert check("x' = sqrt(1 - x^2)", "x = sin(t)").assumptions == ["It holds where cos(t) > 0."]
    assert check("x' = x^n", "x = ((1 - n)*t + C)^(1/(1 - n))").assumptions
    assert not check("x' = sqrt(x)", "x = (t + 1)^2").holds
    falling = "x' = g - k*x^2", "x = sqrt(g/k)*tanh(sqrt(g*k)*t)"
    assert check(*falling, assume="g>0,k>0").holds
    with pytest.raises(dulac.InputError, match="`assume="):
        check(*falling)


def test_a_complex_parameter_is_not_its_conjugate():
    system = "complex c; x' = conj(c)*x"
    assert [check(system, f"x = exp({c}*t)").holds for c in ("conj(c)", "c")] == [True, False]


AT_REST = "x'' + x = 0; x(0) = 1; x'(0) = 0"
KICKED = "x'' + w^2*x = 0; x(0) = 1; x'(0) = 2"
RADIAL = "t*x'' + 2*x' + t*x = 0; x(0) = 1"
VERDICTS = [
    # The equations as typed
    ("x*x' = t*x", "0", True),
    ("x*x' = t*x", "t^2/2 + C", True),
    ("x*x' = t + x", "0", False),
    ("(x' + x)*(x'' + x) = 0", "C*exp(-t)", True),
    ("(x*x')' = 0", "sqrt(A*t + B)", True),
    # Corners
    ("x'' + x = 0", "abs(sin(t))", False),
    ("x'' + x = 0", "abs(A*cos(t) + B*sin(t))", False),
    ("x'' + x = 0", "sqrt(1 - cos(t)^2)", False),
    ("x'' = 0", "abs(t - 1000)", False),
    ("x'' = 0", "asin(sin(t))", False),
    ("x' = 1", "abs(t)", False),
    ("x' = 0", "abs(t)/t", False),
    ("x'' = x", "abs(C*exp(t))", True),
    ("x'' = 2", "abs(t^2 + 1)", True),
    ("x' = 2*abs(t)", "t*abs(t)", True),
    ("x'' = 6*abs(t - 1/3)", "abs(t - 1/3)^3", True),
    ("t^2*x'' + t*x' = x", "A*abs(t) + B/abs(t)", True),
    ("x' = x*cot(t)", "C*abs(sin(t))", True),
    # Initial values
    ("x' = -x; x(0) = 1", "exp(-t)", True),
    ("x' = -x; x(0) = 1", "2*exp(-t)", False),
    ("x' = -x; x(0) = a", "exp(-t)", False),
    ("x' = -x; x(0) = a", "C*exp(-t)", True),
    ("x' = -x; x(0) = 2", "exp(C - t)", True),
    (AT_REST, "cos(t) + sin(t)", False),
    (AT_REST, "A*sin(t)", False),
    (AT_REST, "A*(cos(t) + sin(t))", False),
    (AT_REST, "sin(t + C)", True),
    (AT_REST, "A*sin(t + C)", True),
    (KICKED, "A*cos(w*t) + B*sin(w*t)", True),
    (KICKED, "A*exp(I*w*t) + B*exp(-I*w*t)", True),
    (KICKED, "A*cos(w*t - phi)", True),
    (
        "x''' = x; x(0) = 1; x'(0) = 0; x''(0) = 0",
        "A*exp(t) + B*exp(-t/2)*cos(sqrt(3)*t/2 + p)",
        True,
    ),
    ("x' = x^2; x(0) = 2", "1/(C - t)", True),
    ("x' = x^2; x(0) = 0", "1/(C - t)", False),
    ("x' = x*(1 - x); x(0) = 1/3", "C*exp(t)/(1 + C*exp(t))", True),
    ("x' = x*(1 - x); x(0) = 1/3", "exp(t + C)/(1 + exp(t + C))", True),
    ("x' = 1 + x^2; x(0) = 2", "tan(t + C)", True),
    ("x*x' = -t; x(0) = 2", "sqrt(C - t^2)", True),
    (RADIAL, "sin(t)/t", True),
    (RADIAL, "2*sin(t)/t", False),
    (RADIAL, "cos(t)/t", False),
    (RADIAL, "(A*sin(t) + B*cos(t))/t", True),
    (RADIAL, "B*cos(t)/t", False),
    (AT_REST, "1 - t^2/2 + O(t^3)", True),
    (AT_REST, "1 + t - t^2/2 + O(t^3)", False),
    (KICKED, "1 + O(t)", True),
    (KICKED, "a + b*t - a*w^2*t^2/2 + O(t^3)", True),
    # A remainder tells the point
    ("x' = -x^2", "1/t + O(1/t^3)", True),
    ("x' = -x^2", "7/t + O(1/t^3)", False),
    ("x' = -x^2", "(1 + 2/t + 4/t^2 + O(1/t^3))/t", True),
    ("x' = -x^2", "(1 + 2/t + 3/t^2 + O(1/t^3))/t", False),
    ("x' = -x^2", "1/t + 1/t^2 + O(t^(-3), (t, oo))", True),
    ("x' = -2/t^3 + 1", "1/t^2 + O(1/t)", True),
    ("x' = -2/t^3 + 1", "2/t^2 + O(1/t)", False),
    ("x' = t + 1 + 1/t^2", "t^2/2 + t + O(1)", True),
    ("x' = t + 1 + 1/t^2", "t^2/2 - t + O(1)", False),
    ("x' = 1/t", "(t - 1) - (t - 1)^2/2 + O((t - 1)^3)", True),
    ("x' = 1/t", "(t - 1) + (t - 1)^2/2 + O((t - 1)^3)", False),
    ("x' = x", "exp(a)*(1 + (t - a) + O((t - a)^2))", True),
    ("x' = x", "1 + t + t^2/2 + ...", True),
    ("x' = x", "1 + t + t^2 + ...", False),
    ("x' = x", "1 + O(t^3) + t + t^2", False),
    ("x' = x", "exp(t + O(t^5))", True),
    # Each front has its own, and a logarithm stands out of one
    (BESSEL, "t^nu*(1 + O(t^2)) + t^(-nu)*(1 + t^2/(4*(nu - 1)) + O(t^4))", True),
    (BESSEL, "t^nu*(1 + O(t^2)) + t^(-nu)*(1 + t^2/(4*(nu + 1)) + O(t^4))", False),
    ("t^2*x'' + t*x' + (t^2 - 1)*x = 0", "1/t - t*log(t)/2 + O(t)", True),
    ("t^2*x'' + t*x' + (t^2 - 1)*x = 0", "1/t + t*log(t)/2 + O(t)", False),
    (AIRY, "exp(-2/3*t^(3/2))*t^(-1/4)*(1 - 5/48/t^(3/2) + O(1/t^3))", True),
    (AIRY, "exp(-2/3*t^(3/2))*t^(-1/4)*(1 + 5/48/t^(3/2) + O(1/t^3))", False),
]


@pytest.mark.parametrize(("system", "formula", "holds"), VERDICTS)
def test_every_written_term_and_condition_is_judged(system, formula, holds):
    verdict = check(system, f"x = {formula}")
    assert verdict.holds == holds
    assert ("does not hold" in str(verdict)) != holds


def test_a_missed_initial_value_is_a_difference_and_fitted_constants_are_told():
    assert only_difference(check("x' = -x; x(0) = 1", "x = 2*exp(-t)")) == (0, 1, 1)
    found = only_difference(check(KICKED, "x = cos(w*t) + sin(w*t)"))
    assert found == (1, read_expression("t"), 2)
    assert "C = -1" in check("x' = sqrt(x); x(0) = 1", "x = (t/2 - C)^2").cause
    fitted = check(KICKED, "x = A*cos(w*t) + B*sin(w*t)")
    assert "A = 1, B = 2/w" in fitted.cause and fitted.nonzero == [read_expression("w")]


def test_initial_values_hold_at_their_own_time():
    model = replace(read_model("x' = x; x(0) = 1"), initial_time=read_expression(2))
    for claim, holds in [("exp(t - 2)", True), ("exp(t)", False), ("t + O((t - 2)^2)", False)]:
        lines = read_claim(f"x = {claim}", model, solution=True)
        assert judge_solution(model, lines, None)["holds"] == holds


def test_our_own_solution_meets_the_initial_values_that_it_was_given():
    system = "x' = y; y' = z; z' = x + y; x(0) = 1; y(0) = 0"
    result = dulac.solve(system)
    lines = zip(result.unknowns, result.stored["solution"], strict=True)
    claim = "\n".join(f"{x} = {formula.text}" for x, formula in lines)
    assert dulac.check(system, claim, solution=True).holds
    assert not dulac.check(system.replace("x(0) = 1", "x(0) = 2"), claim, solution=True).holds


def test_a_residual_that_is_too_deep_to_write_still_gives_a_verdict():
    verdict = check("x' = -x", "x = " + "sin(" * 45 + "t" + ")" * 45)
    assert only_difference(verdict)[::2] == (1, 0) and verdict.residual is None


def test_values_reach_a_remainder():
    claim = "x = t^nu - t^(nu + 2)/7 + O(t^(nu + 4))"
    found = only_difference(check(BESSEL, claim, values="nu=2"))
    assert found == (4, read_expression("t^4"), read_expression("-1/12"))


def test_a_line_inherits_the_remainder_of_one_that_it_uses():
    system = "x' = x; y' = 2y"
    assert check(system, "y = x^2; x = 1 + t + O(t^2)").holds
    assert not check(system, "y = x^3; x = 1 + t + O(t^2)").holds


# A right series with {} for one coefficient; that coefficient, its degree and its monomial.
SERIES = [
    ("x' = x", "1 + t + t^2/2 + {}*t^3 + O(t^4)", None, {}, "1/6", 3, "t^3"),
    (AIRY, "a*(1 + t^3/6 + t^6/180) + b*(t + t^4/12) + {}*t^7", 8, {}, "b/504", 7, "t^7"),
    ("x'' + sin(x) = 0", "a - sin(a)*t^2/2 + {}*t^4", 5, {}, "sin(a)*cos(a)/24", 4, "t^4"),
    ("x''' + x*x''/2 = 0", "a*t^2/2 + {}*t^5", 7, {}, "-a^2/240", 5, "t^5"),
    (
        "x' = 1/t",
        "(t - 1) + {}*(t - 1)^2 + O((t - 1)^3)",
        None,
        {"at": "t=1"},
        "-1/2",
        2,
        "(t-1)^2",
    ),
    (BESSEL, "t^nu*(1 + {}*t^2)", 3, {}, "-1/(4*(nu + 1))", 2, "t^(nu + 2)"),
    (BESSEL, J0 + "*log(t) + t^2/4 + {}*t^4", 4, {"values": "nu=0"}, "-3/128", 4, "t^4"),
    (BESSEL, "1/t + {}*t*log(t) + 7t", 2, {"values": "nu=1"}, "-1/2", 1, "t*log(t)"),
    (BESSEL, "sqrt(t)*(1 + {}*t^2) + O(t^3)", None, {"values": "nu=1/2"}, "-1/6", 2.5, "t^(5/2)"),
    (
        AIRY,
        "exp(-2/3*t^(3/2))*t^(-1/4)*(1 + {}/t^(3/2))",
        2,
        {"at": "t=inf"},
        "-5/48",
        1.75,
        "exp(-2/3*t^(3/2))*t^(-7/4)",
    ),
    (EULER, "t + t^2 + 2t^3 + {}*t^4 + C*exp(-1/t)", 4, {}, "6", 4, "t^4"),
    ("x'' = 6x^2 + t", "1/t^2 + {}*t^3 + h*t^4", 5, {}, "-1/6", 3, "t^3"),
    ("x'' + 2/t*x' + x^3 = 0", "1 - t^2/6 + {}*t^4", 5, {}, "1/40", 4, "t^4"),
    (THOMAS_FERMI, "1 + B*t + 4/3*t^(3/2) + 2/5*B*t^(5/2) + {}*t^3", 3, {}, "1/3", 3, "t^3"),
    ("x' = 1/t^2", "{}/t", 3, {}, "-1", -1, "1/t"),
]


@pytest.mark.parametrize("case", SERIES, ids=[case[1] for case in SERIES])
def test_a_series_holds_and_its_last_coefficient_is_checked(case):
    system, formula, order, options, value, degree, monomial = case
    assert check(system, "x = " + formula.format(f"({value})"), order, **options).holds
    for wrong in ("0", f"(3*({value}))"):
        claim = "x = " + formula.format(wrong)
        found = only_difference(dulac.check(system, claim, order, solution=True, **options))
        assert found[:2] == (degree, read_expression(monomial))
        assert sp.simplify(found[2] - read_expression(value)) == 0


def test_a_singular_system_is_checked_through_the_last_power_of_each_line():
    system, claim = "x' = p; p' = -p/t + (4/t^2 - 1)*x", "x = t^2 - t^4/12; p = 2t - t^3/3"
    assert check(system, claim, 4).holds
    assert only_difference(check(system, claim + " + t^4", 4))[::2] == (4, 0)


def test_terms_beyond_the_order_are_ignored_and_closed_forms_expanded():
    assert check("x' = x", "x = 1 + t + t^2/2 + 99t^3", 2).holds
    assert check(BESSEL, "x = sin(t)/sqrt(t)", 7, values="nu=1/2").holds
    assert check("x' = x^2/t", "x = -1/(C + log(t))", 3).holds


def test_a_wrong_pole_cannot_be_mended_by_a_linear_step():
    assert only_difference(check("x' = x^2", "x = 2/t", 2))[::2] == (-1, None)


@settings(max_examples=10)
@given(st.lists(st.integers(-3, 3), min_size=6, max_size=6), st.integers(2, 6))
def test_taylor_coefficients_from_repeated_differentiation(c, degree):
    _, t, x, v = sp.ring("t, x, v", sp.QQ)
    force = c[0] * x * v + c[1] * t * x**2 + c[2] * v + c[3] * t
    derivative, terms = x, []
    for k in range(7):
        terms.append(sp.Rational(derivative(0, c[4], c[5])) / sp.factorial(k))
        derivative = derivative.diff(t) + v * derivative.diff(x) + force * derivative.diff(v)
    system = f"x'' = {force}".replace("v", "x'")
    claim = "x = " + " + ".join(f"({value})*t^{k}" for k, value in enumerate(terms))
    assert dulac.check(system, claim, 6, solution=True).holds
    found = only_difference(dulac.check(system, f"{claim} + t^{degree}", 6, solution=True))
    assert found == (degree, read_expression(f"t^{degree}"), terms[degree])


@pytest.mark.parametrize(
    ("system", "claim", "order", "words"),
    [
        ("x' = -y; y' = x", "x = cos(t)", None, "add y"),
        ("y'' + y = 0", "y = sin(x)", None, "`time='x'`"),
        ("x' = x", "x = 5t^3 + O(t^2)", None, "nothing can be compared"),
        ("x' = 2t", "x = t*abs(t)", None, "not everywhere"),
        ("x' = x", "x = O(1)", None, "nothing can be compared"),
        ("x' = -x^2", "x = 1/t + 1/t^2 + ...", None, "which centre"),
        ("x' = x", "x = 5t^3", 2, "nothing can be compared"),
        ("x' = x", "x = 1 + O(t^2, (t, 0)) + O((t - 1)^2)", None, "one centre"),
        ("x' = x", "x = 1 + t + O(x^2)", None, "a power of t"),
        ("x' = x^2/x", "x = 0", None, "no value"),
        ("x*x' = t*x", "x = O(t^3)", None, "highest derivative"),
        ("x' = x", "x = x*t", 3, "holds x"),
        ("x' = sqrt(x)", "x = (1 - t/2)^2", None, "not everywhere"),
        ("x' = -x + heav(t - 1)", "x = heav(t - 1)", None, "join up"),
        ("x' = -x + heav(t - 1)", "x = C*exp(-t)", None, "not everywhere"),
        ("x' = x", "x = log(log(t))", 3, "no series"),
        ("x' = x^2", "x = t^a", 3, "cannot be ordered"),
    ],
)
def test_what_cannot_be_decided_is_refused(system, claim, order, words):
    with pytest.raises(dulac.InputError, match=words):
        check(system, claim, order)


@pytest.mark.parametrize(
    ("system", "claim", "order"),
    [
        ("x'' + x = 0", "abs(sin(t))", 5),
        ("x'' + x = 0", "abs(t) + O(t^3)", None),
        ("x'' + (16*pi)^2*x = 0", "abs(sin(16*pi*t))", None),
        ("x''' = 0", "abs((t - 0.51)*(t - 0.52))", None),
        ("x''' = 0", "abs(t^2 - 41*t + 420)", None),
        ("x''' + x' = 0", "abs(C + cos(t)/100)", None),
    ],
)
def test_corners_at_the_centre_close_together_or_for_some_constants(system, claim, order):
    verdict = check(system, f"x = {claim}", order)
    assert not verdict.holds and "corner" in verdict.cause


def test_a_series_has_only_the_corners_at_its_centre():
    assert check("x'' + x = 0", "x = abs(cos(t))", 5).holds
    assert check("x' = x/t", "x = abs(t) + O(t^3)").holds


@pytest.mark.parametrize(
    ("system", "claim", "holds"),
    [
        ("x' = x", "log(t) + O(1)", False),
        ("x' = x", "1 + t + t^2*log(t) + O(t^2)", False),
        ("x' = 1/t", "2*log(t) + O(1)", False),
        ("x' = 1/t", "log(t) + O(1)", True),
        ("x' = log(t)", "t*log(t) + O(t)", True),
    ],
)
def test_a_logarithm_that_stands_out_of_its_remainder_is_compared(system, claim, holds):
    assert check(system, f"x = {claim}").holds is holds


def test_a_series_does_not_hold_without_its_initial_values():
    system = "x' = -x\nx(0) = 1"
    with pytest.raises(dulac.InputError, match="cannot be compared with initial values"):
        check(system, "x = 7 - 7*(t - 1) + O((t - 1)^2)")
    assert check(system, "x = exp(-t)", 3, at="t=1").holds


@pytest.mark.parametrize(
    ("system", "claim", "holds"),
    [
        (BESSEL, "A*besselj(nu, t) + B*bessely(nu, t)", True),
        (BESSEL, "besselj(nu + 1, t)", False),
        ("t^2*x'' + t*x' = (k^2*t^2 + 4)*x", "A*besseli(2, k*t) + B*besselk(2, k*t)", True),
        ("x'' + t*x = 0", "sqrt(t)*besselj(-1/3, 2*t^(3/2)/3)", True),
        ("x' = 1 + x^2 - x/t", "besselj(1, t)/besselj(0, t)", True),
    ],
)
def test_bessel_functions_are_proved_by_their_recurrence(system, claim, holds):
    assert check(system, f"x = {claim}").holds is holds


def test_a_residual_that_is_too_large_to_expand_still_gives_a_verdict():
    assert not dulac.check("x' = -x", "x = (1 + a + b + c + d + t)^1500", solution=True).holds


@pytest.mark.parametrize(
    ("claim", "is_right"),
    [("C*exp(-t)", True), ("(2 - t + O((t - 1)^2))/exp(1)", True), ("2*exp(-t)", False)],
)
def test_a_verdict_saved_without_a_look_at_the_initial_values(claim, is_right, tmp_path):
    saved = json.loads(check("x' = -x", f"x = {claim}").to_json())
    saved["equations"] += "x(0) = 1\n"
    (path := tmp_path / "old.json").write_text(json.dumps(saved))
    with nullcontext() if is_right else pytest.raises(dulac.VerificationError):
        dulac.load(path).verify()


def test_a_function_of_a_pole_at_the_initial_time():
    assert check("x' = -1/(1 + t^2); x(0) = pi/2", "x = atan(1/t)").holds
    assert not check("x' = -1/(1 + t^2); x(0) = 0", "x = atan(1/t)").holds
    with pytest.raises(dulac.InputError):
        check("t^2*x' = -cos(1/t); x(0) = 0", "x = sin(1/t)")
