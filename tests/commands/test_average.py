"""``average``: published values, residuals of random systems, and the error against integration."""

import json
from functools import cache
from pathlib import Path
from random import Random

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

import dulac
from dulac.options import FORMATS
from dulac.results.loading import from_json
from tests.support import CASES

FILES = CASES / "perturbation"
SAVED = Path(__file__).parent.parent / "results" / "format-1" / "average.json"
ORBIT = "delaunay l L, g G, h Z\nH = -1/(2*a) + "
eps, g, L, G, Z = sp.symbols("eps g L G Z")
ETA, C = G / L, Z / G


@cache
def orbit_json():
    return dulac.average(ORBIT + "eps/r^3", 2, small="eps").to_json()


def same(found, expected):
    return sp.cancel(sp.expand(sp.sympify(found) - sp.sympify(expected))) == 0


def test_forced_duffing_has_the_slow_equations_of_the_books():
    found = dulac.average(FILES / "forced-duffing.ode", 1, small="eps")
    u, v, s, c, force = sp.symbols("u v s c F")
    k = s / 2 + 3 * (u**2 + v**2) / 8
    assert same(found.slow[0], eps * (k * v - c * u / 2))
    assert same(found.slow[1], eps * (force / 2 - k * u - c * v / 2))


def test_the_quartic_oscillator_in_its_action():
    found = dulac.average(FILES / "action-angle.ode", 3, small="eps")
    assert same(found.hamiltonian, "J + 3*eps*J**2/8 - 17*eps**2*J**3/64 + 375*eps**3*J**4/1024")
    assert found.verify()


def test_brouwers_second_order():
    found, j2 = dulac.average(FILES / "j2.ode", 2, small="J2"), sp.Symbol("J2")
    secular = (
        15 * (1 - 18 * C**2 / 5 + C**4) / (32 * ETA**5)
        + 3 * (1 - 3 * C**2) ** 2 / (8 * ETA**6)
        - 15 * (1 - 2 * C**2 - 7 * C**4) / (32 * ETA**7)
    )
    periodic = 3 * (1 - ETA**2) * (1 - C**2) * (15 * C**2 - 1) * sp.cos(2 * g) / (64 * ETA**7)
    first = (1 - 3 * C**2) / (4 * L**6 * ETA**3)
    expected = -1 / (2 * L**2) + j2 * first + j2**2 * (periodic - secular / 4) / L**10
    assert same(found.hamiltonian, expected)
    assert found.transformation_order == 1 and found.verify()


def test_kozais_quadrupole():
    found, square = dulac.average(FILES / "kozai.ode", 1, small="eps"), 1 - ETA**2
    bracket = (2 + 3 * square) * (3 * C**2 - 1) + 15 * square * (1 - C**2) * sp.cos(2 * g)
    assert same(found.hamiltonian, -1 / (2 * L**2) - eps * L**4 * bracket / 16)
    assert found.verify()


def test_the_second_order_of_a_problem_that_is_solved_exactly():
    """A term in 1/r² only changes G² to G² + 2·eps."""
    found = dulac.average(ORBIT + "eps/r^2", 2, small="eps")
    big, small = sp.symbols("L G", positive=True)
    exact = -1 / (2 * (big - small + sp.sqrt(small**2 + 2 * eps)) ** 2)
    assert same(found.hamiltonian, exact.series(eps, 0, 3).removeO().subs({big: L, small: G}))


@pytest.mark.parametrize("power", [-3, -1, 1])
@pytest.mark.parametrize("multiple", [1, 3])
def test_means_over_an_orbit_agree_with_quadrature(power, multiple):
    found = dulac.average(ORBIT + f"eps*r^({power})*cos({multiple}*f + g)", 1, small="eps")
    anomaly, e = np.arange(200) * np.pi / 100, 0.6
    r = 1 - e * np.cos(anomaly)
    f = np.arctan2(0.8 * np.sin(anomaly), np.cos(anomaly) - e)
    mean = found.lambdify("hamiltonian", {"eps": 1})(0, 1, 0.3, 0.8, 0, 0.5) + 0.5
    assert mean == pytest.approx(np.mean(r ** (power + 1) * np.cos(multiple * f + 0.3)), abs=1e-12)
    assert found.verify()


def test_the_way_back_keeps_a_satellites_energy_to_second_order():
    found = dulac.average(FILES / "j2.ode", 1, small="J2")
    mean = (np.linspace(-7, 7, 9), 1.3, 0.4, 1.1, 0.2, 0.6)

    def defect(j2):
        anomaly, big, peri, small, _, polar = found.lambdify("transformation", {"J2": j2})(*mean)
        e, eccentric = np.sqrt(1 - small**2 / big**2), anomaly
        for _ in range(100):
            eccentric = anomaly + e * np.sin(eccentric)
        f = np.arctan2(small / big * np.sin(eccentric), np.cos(eccentric) - e)
        height = (1 - polar**2 / small**2) * np.sin(f + peri) ** 2
        r = big**2 * (1 - e * np.cos(eccentric))
        energy = -1 / (2 * big**2) + j2 * (3 * height - 1) / (2 * r**3)
        return np.abs(energy - found.lambdify("hamiltonian", {"J2": j2})(*mean)).max()

    assert defect(2e-4) / defect(1e-4) == pytest.approx(4, rel=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_random_resonant_oscillators_leave_no_residual(seed):
    random = Random(seed)

    def terms():
        factors = ["x", "y", "x'", "y'", "cos(t)", "sin(2*t)", "k"]
        products = ("*".join(random.choices(factors, k=random.randint(1, 3))) for _ in range(3))
        return " + ".join(f"({random.randint(-5, 5)}/3)*{product}" for product in products)

    stiffness = random.choice(["1", "4", "9", "2", "w^2"])
    text = f"x'' + x = eps*({terms()}) + cos(5*t); y'' + {stiffness}*y = eps*({terms()} + x^2)"
    found = dulac.average(text, 2, small="eps")
    assert any(rate != 0 for rate in found.slow) and found.verify()


@pytest.mark.parametrize(
    ("text", "keep"),
    [
        ("x'' + x = eps*(F*cos((1 + eps*s)*t) - x^3)", None),
        ("x'' + x = eps*(F*cos(W*t) - x^3)", "1,-1"),
        ("x'' + x = eps*x*y; y'' + 4.1*y = eps*x^2", "2,-1"),
        ("x' = eps*(y - sin(t)*sin(x)); y' = eps*sin(t)*cos(x)*(y - sin(t)*sin(x))", None),
        ("r' = eps*r*sin(u)^2; u' = 1 + eps*cos(u)^2/r", None),
        ("x'' - 2*y' + 3*x = 1 + eps*x^2; y'' + 2*x' + 3*y = 0; z' = eps*(x^2 - z)", None),
        ("(m + eps*cos(t))*x'' + m*sin(eps*x)/eps = 0", None),
        ("H = (p^2 + q^2)/2 + eps*q^4; pairs q p", None),
        ("angles u J, v K; H = J + w*K + eps*J*sqrt(K)*cos(u)^2*cos(v)", "2,-1"),
        ("angles u J; pairs q p; H = J^2/2 + eps*(p^2 + cos(u - t)*sin(q))", None),
        (ORBIT + "eps*e*cos(l + g)*sin(inc/2)", None),
        (ORBIT + "eps*r*cos(f)", None),
    ],
)
def test_every_form_of_system_verifies(text, keep):
    found = dulac.average(text, 2, small="eps", keep=keep)
    assert any(rate != 0 for rate in found.slow) and found.verify()


def test_a_kept_detuning_is_not_divided_by():
    text = "x'' + x = eps*(cos(W*t) - x^3)"
    assert "W - 1" in map(str, dulac.average(text, 1, small="eps").to_sympy().nonzero)
    assert [*map(str, dulac.average(text, 1, small="eps", keep="1,-1").to_sympy().nonzero)] == [
        "W + 1"
    ]


def test_only_the_angles_that_are_named_go():
    text = "angles u J, v K; H = J + w*K + eps*(cos(u - v) + cos(v))"
    assert same(dulac.average(text, 1, small="eps", over="u").hamiltonian, "J + w*K + eps*cos(v)")
    assert same(dulac.average(text, 1, small="eps").hamiltonian, "J + w*K")


@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_error_over_a_slow_time_falls_with_the_order(order):
    found = dulac.average("x'' + x = eps*((1 - x^2)*x' + cos(t) + x^2)", order, small="eps")

    def error(small):
        slow, back = (found.lambdify(key, {"eps": small}) for key in ("slow", "transformation"))
        times, tight = np.linspace(0, 1 / small, 300), {"rtol": 1e-10, "atol": 1e-12}

        def true(t, s):
            return s[1], small * ((1 - s[0] ** 2) * s[1] + np.cos(t) + s[0] ** 2) - s[0]

        span = times[[0, -1]]
        mean = solve_ivp(lambda _, y: slow(*y), span, [1, 0.5], "DOP853", times, **tight).y
        exact = solve_ivp(true, span, back(1, 0.5, 0), "DOP853", times, **tight).y
        return np.abs(back(*mean, times) - exact).max()

    assert np.log2(error(0.02) / error(0.01)) == pytest.approx(order, abs=0.25)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x'' + sin(x) = eps*x'", "must be linear"),
        ("x'' + (1 + cos(t))*x = eps", "constant coefficients"),
        ("x'' + x' + x = eps*x^3", "undamped"),
        ("x'' = k*x + eps*x^3", "assume="),
        ("x'' = eps*x*cos(t)", "grows like a power"),
        ("x'' + x = cos(t) + eps*x^2", "force is resonant"),
        ("x'' + x = eps*abs(x')", "smooth"),
        ("x'' + x = eps*t*x", "slow time"),
        ("x'' + x = eps*x*cos(eps*t)", "would hold the time"),
        ("angles u J; H = J + cos(u) + eps", "actions alone"),
        ("angles u J; H = J + eps*J*cos(u - t)", "would hold t"),
        (ORBIT + "eps/(1 + r)", "polynomial in r"),
        (ORBIT + "eps*cos(2*f)", "lower `order=`"),
        (ORBIT + "Z + eps*cos(f + h)/r^2", "another angle"),
    ],
)
def test_what_is_missing_is_said(text, words):
    with pytest.raises(dulac.InputError, match=words):
        dulac.average(text, 3, small="eps")


@pytest.mark.parametrize(
    "key", ["hamiltonian", "slow", "transformation", "generators", "nonzero", "variables"]
)
def test_verify_sees_every_key(key):
    keys = json.loads(orbit_json())
    if key == "hamiltonian":
        keys[key] += " + eps**2"
    elif key in ("nonzero", "variables"):
        keys[key] = keys[key][::-1] * (key == "variables")
    else:
        keys[key][0] += " + eps*G"
    with pytest.raises(dulac.VerificationError):
        from_json(json.dumps(keys), "changed").verify()


def test_the_quadrature_alone_refutes_a_wrong_last_order():
    keys = json.loads(orbit_json())
    keys["hamiltonian"] += " + eps**2/1000"
    with pytest.raises(dulac.VerificationError, match="not the mean over the orbit"):
        from_json(json.dumps(keys), "changed").verify()


def test_a_saved_result_verifies_and_exports():
    saved = dulac.load(SAVED)
    assert saved.verify() and saved.rounded(5).verify()
    on_orbit = from_json(orbit_json(), "saved")
    assert all(on_orbit.export(format) for format in FORMATS if format != "singular")
    names = {}
    exec(saved.export("sympy"), names)
    assert same(str(names["hamiltonian"]), saved.hamiltonian)


@pytest.mark.parametrize(
    ("file", "small", "values", "init"),
    [
        ("forced-duffing.ode", "eps", "F=1,c=0.5,s=0", None),
        ("j2.ode", "J2", "J2=0.001", "L=1.3,G=1.2,Z=0.5"),
    ],
)
def test_the_picture_follows_the_integrated_orbit(tmp_path, file, small, values, init):
    found = dulac.average(FILES / file, 2, small=small, values=values, init=init)
    (error,) = found.plot(tmp_path / "picture.png").axes[-1].lines
    assert 0 < error.get_ydata().max() < 0.02


def test_a_picture_that_starts_at_a_singularity_is_refused(tmp_path):
    found = dulac.average("x' = eps*cos(t)^2/x", 1, small="eps", init="x=0")
    with pytest.raises(dulac.InputError, match="initial values"):
        found.plot(tmp_path / "picture.png")


def test_a_literal_stiffness_needs_no_assumption():
    found = dulac.average("m*x'' + k*x + eps*x^3 = 0", 1, small="eps")
    assert found.lambdify("slow", {"m": 2, "k": 8, "eps": 1})(1, 0) == pytest.approx([0, -3 / 32])
    assert found.assumptions == ["The modes oscillate where k/m > 0."]
    assert found.verify()
