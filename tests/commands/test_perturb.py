"""Perturbation series against published values, and against numerical integration."""

import json
import random

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

import dulac
from dulac.reading import read_model
from tests.support import CASES

FOLDER = CASES / "perturbation"
DUFFING = "x'' + x + eps*x^3 = 0"


def perturb(system, order, **options):
    system = FOLDER / system if system.endswith(".ode") else system
    result = dulac.perturb(system, order, small="eps", **options)
    assert result.verify()
    return result


def same(found, expected):
    return sp.expand(sp.sympify(found) - sp.sympify(expected)) == 0


@pytest.mark.parametrize(
    ("system", "order", "init", "frequency"),
    [
        (DUFFING, 3, "x=A", "1 + 3*eps*A**2/8 - 21*eps**2*A**4/256 + 81*eps**3*A**6/2048"),
        ("quadratic.ode", 4, "x=1", "1 - 5*eps**2/12 + 5*eps**3/18 - 95*eps**4/192"),
        ("van-der-pol.ode", 6, None, "1 - eps**2/16 + 17*eps**4/3072 + 35*eps**6/884736"),
        ("x'' + x = eps*(x' - x'^3)", 4, None, "1 - eps**2/16 + 17*eps**4/3072"),
        ("x'' + sin(x) = 0", 4, "x=eps", "1 - eps**2/16 + eps**4/3072"),
        ("x'' + sin(eps*x)/eps = 0", 4, "x=1", "1 - eps**2/16 + eps**4/3072"),
        ("x'' + w^2*x + eps*x^3 = 0", 1, "x_t=v", "w + 3*eps*v**2/(8*w**3)"),
        ("u'' + u = 1 + eps*u^2", 1, "u=1+e", "1 - eps"),
    ],
)
def test_published_frequencies(system, order, init, frequency):
    assert same(perturb(system, order, init=init).frequency, frequency)


def test_the_last_amplitude_of_a_cycle_is_right():
    x = perturb("van-der-pol.ode", 6).solution[0].subs({"tau": 0})
    assert same(x, "2 + eps**2/96 - 1033*eps**4/552960 + 1019689*eps**6/55738368000")


def test_cycles_of_one_amplitude_are_told_by_another_unknown():
    pair = "x'' + 2*x - y = eps*(1 - x^2)*x'; y'' + 2*y - x = 0"
    with pytest.raises(dulac.InputError, match="y = 2, -2, so choose"):
        perturb(pair, 1, amplitude=2)
    assert same(perturb(pair, 1, amplitude="y=-1.9").frequency, "sqrt(3)")


def test_regular_series():
    throw = perturb("projectile.ode", 2, init="x=0,x_t=1")
    later = "eps*(t**3/3 - t**4/12) + eps**2*(-t**4/4 + 11*t**5/60 - 11*t**6/360)"
    assert throw.method == "regular"
    assert same(throw.solution[0], f"t - t**2/2 + {later}")
    secular = perturb(DUFFING, 1, init="x=1", method="regular").solution[0]
    assert same(secular, "cos(t) + eps*((cos(3*t) - cos(t))/32 - 3*t*sin(t)/8)")


def error_at(result, eps):
    """The distance from an integrated orbit, after a period or after the time 2."""
    model = read_model(result.equations, values={"eps": sp.Rational(eps)})
    rates = sp.lambdify([model.time, model.unknowns], [*map(sp.sympify, model.right_sides)])
    series, start = result.lambdify("solution", {"eps": eps}), float(result.initial_time or 0)
    ends = span = (start, start + 2)
    if result.phase:
        ends, span = (0, 7), (0, 7 / float(result.lambdify("frequency", {"eps": eps})()))
    orbit = solve_ivp(rates, span, series(ends[0]), "DOP853", rtol=1e-13, atol=1e-14)
    return np.abs(orbit.y[:, -1] - series(ends[1])).max()


def random_terms(generator, monomials):
    return " + ".join(f"({generator.randint(-3, 3)}/3)*{monomial}" for monomial in monomials)


def random_systems():
    generator = random.Random(0)
    for _ in range(2):
        even = random_terms(generator, ["x^2", "x^3", "x*x'^2", "x'^2"])
        yield f"x'' + 2*x = 1 + eps*({even})", {"init": "x=1,x_t=1/2+eps"}
        terms = random_terms(generator, ["x^2", "x^3", "x*x'", "x'^2", "eps*x'"])
        yield f"x'' + x = eps*((1 - x^2)*x' + {terms})", {}
        terms = random_terms(generator, ["x*y", "t*x^2", "y*cos(t)", "exp(-t)"])
        yield f"x' = y - x + eps*({terms}); y' = -y + eps*x^2; x(1) = 1; y(1) = eps", {}


@pytest.mark.parametrize(
    ("system", "options"),
    [
        *random_systems(),
        ("x'' + x = eps*(x^2 + x*x') - eps^2*x'", {}),
        ("x'' + x = eps*(1 - x^2 + z)*x'; z' = x - z", {}),
        ("x'' + x = eps*(1 - z)*x'; z' = eps*(x^2 - z)", {}),
        ("x'' + x = eps*((1 - x^2)*x' + x*y); y'' + 4*y = eps*(x^2 - y')", {}),
        ("x'' + x = -eps*(1 - 5*x^2 + 2*x^4)*x'", {"amplitude": 0.9}),
        ("x' = -x^2 + eps; x(0) = 1", {}),
        ("x' = x*(1 - x) - eps*(1 + cos(t)); x(0) = 1/3", {}),
        ("x' = -x^3 + eps*t; x(0) = 1 + eps", {}),
        ("h' = -sqrt(h) + eps; h(0) = 4", {}),
        ("x' = 1 + eps*log(x); x(0) = 2", {}),
        ("x' = exp(-x) + eps; x(1) = 0", {}),
        ("x'' + eps*sin(x) = 0; x'(0) = 1", {}),
        ("x'' = -x'^2 - eps*x; x'(0) = 1", {}),
        ("(t + eps*y)*y' + y = 0; y(1) = 1", {}),
        ("t^2*y'' + t*y' + y = eps*y^2; y(1) = 1", {}),
        ("x'' + 2*x + eps*x^3 = cos(t)/2", {}),
        ("x'' + x' + x + eps*x^2 = cos((1 + eps)*t)", {"init": "x=1"}),
    ],
)
def test_the_error_falls_at_the_right_rate(system, options):
    result = perturb(system, 3, **options)
    assert error_at(result, 1 / 256) < error_at(result, 1 / 128) / 13


@pytest.mark.parametrize("system", ["x'' + x = eps*(x^2 + x*x') - eps^2*x'", "van-der-pol.ode"])
def test_a_higher_order_changes_no_earlier_term(system):
    short, long = (sp.sympify(perturb(system, order).solution[0]) for order in (2, 5))
    assert same(short, sum(long.coeff("eps", k) * sp.Symbol("eps") ** k for k in range(3)))


@pytest.mark.parametrize(
    ("system", "options", "message"),
    [
        ("x'' + eps*x' + x = 0", {"init": "x=1"}, "no periodic solution.*dulac average"),
        ("x'' + eps*x' + x = 0", {}, "no isolated periodic solution.*dulac average"),
        ("x'' + x = eps*y; y'' + 2*y = 0", {"init": "x=1,y=1"}, "no common period"),
        (DUFFING, {}, "every amplitude are periodic"),
        ("x'' + x = -eps*(1 - 5*x^2 + 2*x^4)*x'", {}, "amplitudes 2, 1; choose"),
        ("x'' + x = -eps*(1 - 2*x^2 + x^4/2)*x'", {}, "multiple zero"),
        ("x'' + x = (eps - x^2)*x'", {}, "must be linear"),
        ("x'' + x = eps*sin(x)", {"init": "x=1"}, "no finite sum"),
        ("eps*x'' + x' + x = 0", {"init": "x=1"}, "no Taylor series in eps"),
        ("x' = -x + eps/t; x(1) = 1", {}, "no closed form"),
        ("x'' + x + eps*x^3 = eps*cos(t)", {}, "not resonant"),
        ("x' = -x + eps", {}, "needs initial values"),
        ("x' = -x + eps", {"init": "x=1", "method": "lindstedt"}, "needs an oscillator"),
        ("x'' + x = eps*cos(t)", {"method": "lindstedt"}, "autonomous"),
    ],
)
def test_refusals(system, options, message):
    with pytest.raises(dulac.InputError, match=message):
        perturb(system, 2, **options)


@pytest.mark.parametrize(
    ("key", "old", "new"),
    [
        ("frequency", "1/16", "1/15"),
        ("solution", "1/8*eps**2*cos(tau)", "1/7*eps**2*cos(tau)"),
        ("reference", "x", "x_t"),
    ],
)
def test_a_changed_result_is_refuted(key, old, new, tmp_path):
    data = json.loads(perturb("van-der-pol.ode", 2).to_json())
    data[key] = json.loads(json.dumps(data[key]).replace(old, new))
    (tmp_path / "r.json").write_text(json.dumps(data))
    with pytest.raises(dulac.VerificationError):
        dulac.load(tmp_path / "r.json").verify()


def test_decimals_and_a_picture(tmp_path):
    result = perturb("x'' + x = eps*(x' - x'^3)", 2, digits=5)
    assert result.stored["solution"][0].text.startswith("1.1547*cos(tau)")
    exact = perturb("van-der-pol.ode", 4)
    distance = exact.plot(tmp_path / "p.png").axes[1].lines[0].get_ydata()
    assert 0 < distance.max() < 1e-5


def test_taylor_series():
    riccati = dulac.solve("y' = x^2 + y^2; y(0) = 1", 7, time="x")
    terms = "1 + x + x**2 + 4*x**3/3 + 7*x**4/6 + 6*x**5/5 + 37*x**6/30 + 404*x**7/315"
    assert same(riccati.solution[0], terms)
    general = dulac.solve("x' = x*log(t) + 0*y; y' = sin(y); x(1) = 2", 2)
    assert same(general.solution[0], "2 + (t - 1)**2")
    assert riccati.verify() and general.verify()
    with pytest.raises(dulac.InputError, match="not analytic at the initial values"):
        dulac.solve("x' = 1/x; x(0) = 0", 2)


@pytest.mark.parametrize(
    ("system", "claim", "order", "holds", "degree"),
    [
        (DUFFING, "x = A*cos(w*t) + eps*A^3/32*cos(3*w*t); w = 1 + 3/8*eps*A^2", None, True, 1),
        (DUFFING, "x = A*cos(w*t) + eps*A^3/32*cos(3*w*t); w = 1 + 3/8*eps*A^2", 2, False, 2),
        (DUFFING, "x = cos(w*t) + eps/32*cos(3*w*t) + O(eps^2); w = 1 + eps", None, False, 1),
        (DUFFING, "x = r*cos(p) + eps*r^3/32*cos(3*p); r' = 0; p' = 1 + 3/8*eps*r^2", 1, True, 1),
        ("x' = eps - x^2", "x = 1/(1 + t) + eps*(1 + t)/3", None, True, 1),
        ("x' = eps - x^2; x(0) = 1", "x = 1/(1 + t) + eps*(1 + t)/3", None, False, 1),
        ("x' = eps - x^2", "x = 1/(1 + t) + eps*t", None, False, 1),
    ],
)
def test_check_judges_a_series(system, claim, order, holds, degree):
    verdict = dulac.check(system, claim, order, small="eps")
    assert (verdict.holds, verdict.order, verdict.verify()) == (holds, degree, True)
    assert all(difference.degree == degree for difference in verdict.differences)


def test_a_series_that_ends_says_where(tmp_path):
    tank = perturb("h' = -sqrt(h) + eps; h(0) = 1", 1)
    assert same(tank.valid_while, "1 - t/2")
    assert same(tank.solution[0], "(1 - t/2)**2 - eps*(2 - t)*(log(2 - t) - log(2))")
    assert perturb("h' = -c*sqrt(h) + eps; h(0) = A", 1).valid_while is not None
    assert max(tank.plot(tmp_path / "tank.svg").axes[0].lines[0].get_xdata()) < 2
