import json
import random

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve

import dulac
from dulac import InputError, VerificationError, lyapunov
from dulac.cas_backend.symbolic import se
from tests.support import CASES, run

USERS = CASES / "users"
BRUSSELATOR = {"values": "B=1+A^2", "at": "x=A,y=A+1/A"}
FITZHUGH = {"values": "i=7/8-843*sqrt(65)/12500", "at": "V=-3*sqrt(65)/25,W=7/8-3*sqrt(65)/20"}


def same(found, expected):
    found = sp.sympify(found)
    expected = sp.sympify(expected, {symbol.name: symbol for symbol in found.free_symbols})
    return sp.simplify(found - expected) == 0


@pytest.mark.parametrize(
    ("name", "options", "frequency", "first", "criticality"),
    [
        ("brusselator", BRUSSELATOR, "A", "-(A**2 + 2)/(2*(2*A**2 + 1))", "supercritical"),
        ("control-loop", {}, "1", "-3/10", "supercritical"),
        ("fitzhugh", FITZHUGH, "sqrt(1186)/125", "8575/32022", "subcritical"),
    ],
)
def test_known_values_for_a_unit_eigenvector(name, options, frequency, first, criticality):
    result = lyapunov(USERS / f"{name}.ode", 1, **options)
    vector = [*map(sp.sympify, result.eigenvector)]
    length = sum(q * q.subs(sp.I, -sp.I) for q in vector)
    assert same(result.frequency, frequency)
    assert same(sp.sympify(result.coefficients[0]) / length, first)
    assert (result.criticality, result.verify()) == (criticality, True)


def test_bautins_coefficients():
    first, second, third = lyapunov(USERS / "bautin.ode", 3).to_sympy().coefficients
    _, l3, l4, l5, l6 = sorted(third.free_symbols, key=str)
    assert same(first, "-l5*(l3 - l6)/8")
    assert same(second.subs(l5, 0), "l2*l4*(l3 - l6)*(l4 + 5*l3 - 5*l6)/48")
    third = sp.expand(third.subs({l5: 0, l4: 5 * (l6 - l3)}))
    assert same(third, "25*l2*(l3 - l6)**3*(l3*l6 - 2*l6**2 - l2**2)/64")


def test_five_coefficients_vanish_on_the_four_centre_conditions():
    coefficients = lyapunov(USERS / "bautin.ode", 5).coefficients
    l2, l3, l4, l5, l6 = se.symbols("l2 l3 l4 l5 l6")
    third = 2 * l6 + l2**2 / l6
    centres = [{l3: l6}, {l2: 0, l5: 0}, {l4: 0, l5: 0}, {l5: 0, l3: third, l4: 5 * (l6 - third)}]
    assert all(se.expand(c) != 0 for c in coefficients)
    assert all(se.expand(c.subs(centre)) == 0 for c in coefficients for centre in centres)


def test_the_scale_is_x_plus_iy():
    system = "x' = -w*y + (a*x - b*y)*(x^2 + y^2); y' = w*x + (b*x + a*y)*(x^2 + y^2)"
    result = lyapunov(system, 2, assume="w>0")
    a, b, w, z, barred = se.symbols("a b w z zbar")
    assert (result.frequency, result.coefficients, result.imaginary) == (w, [a, 0], [b, 0])
    assert se.expand(result.transformation[0] + se.I * result.transformation[1]) == z
    clockwise = lyapunov(system, 1, assume="w<0")
    assert (clockwise.frequency, clockwise.coefficients, clockwise.imaginary) == (-w, [a], [-b])
    assert se.expand(clockwise.transformation[0] + se.I * clockwise.transformation[1]) == barred
    assert result.criticality == "undecided"


def shoot(result, mu):
    """Find the true cycle by Newton's method; return its frequency, half ranges and multiplier."""
    model, own = result.model, len(result.unknowns) - 1
    field = se.Lambdify(
        [*map(se.Symbol, model.unknowns)], model.right_sides[:own], backend="lambda"
    )

    def orbit(x, period, samples=2):
        times = np.linspace(0, period, samples)
        return solve_ivp(
            lambda t, x: field([*x, mu]), (0, period), x, "DOP853", times, rtol=1e-11, atol=1e-13
        ).y

    r = np.sqrt(result.lambdify("cycle.radius_squared")(mu))
    guess = result.lambdify("transformation")(r, r, mu)[:own].real
    along = field([*guess, mu])

    def gap(u):
        return [*(orbit(u[:-1], u[-1])[:, -1] - u[:-1]), along @ (u[:-1] - guess)]

    *x, period = fsolve(
        gap,
        [*guess, 2 * np.pi / float(result.frequency)],
        xtol=1e-9,
        epsfcn=1e-12,
        full_output=True,
    )[0]
    steps = 1e-4 * r * np.eye(own)
    columns = [orbit(x + d, period)[:, -1] - orbit(x - d, period)[:, -1] for d in steps]
    multipliers = np.abs(np.linalg.eigvals(np.array(columns) / (2e-4 * r)))
    _, multiplier, *_ = sorted(multipliers, key=lambda m: abs(m - 1))
    return 2 * np.pi / period, np.ptp(orbit(x, period, 400), axis=1) / 2, multiplier


def assert_true_cycle(result, size):
    """At a radius where the next terms are small, the first ones must match a true cycle."""
    slope = float(result.cycle.radius_squared.subs({se.Symbol(result.unknowns[-1]): 1}))
    mu, omega = size**2 / slope, float(result.frequency)
    frequency, halves, multiplier = shoot(result, mu)
    assert result.cycle.side == ("positive" if mu > 0 else "negative")
    assert halves == pytest.approx(result.lambdify("cycle.amplitudes")(mu)[:-1], rel=0.03)
    shift = result.lambdify("cycle.frequency")(mu) - omega
    assert frequency - omega == pytest.approx(shift, rel=0.05, abs=0.02 * abs(mu))
    assert result.criticality == ("supercritical" if multiplier < 1 else "subcritical")
    assert np.log(multiplier) == pytest.approx(
        -4 * np.pi / omega * float(result.speed) * mu, rel=0.1
    )


@pytest.mark.parametrize(
    ("system", "options", "size"),
    [
        (USERS / "brusselator.ode", {"values": "A=2,B=5", "at": "x=A,y=B/A", "unfold": "B"}, 0.05),
        (USERS / "fitzhugh.ode", FITZHUGH | {"unfold": "i"}, 0.02),
        (USERS / "control-loop.ode", {"unfold": "alpha"}, 0.05),
        (CASES.parent.parent / "examples" / "lorenz-hopf.ode", {"unfold": "r"}, 0.3),
        ("x' = mu*x - y - x*z; y' = x + mu*y - y*z; z' = -z + x^2 + mu/2", {"unfold": "mu"}, 0.05),
    ],
    ids=["brusselator", "fitzhugh", "control-loop", "lorenz", "second-harmonic"],
)
def test_cycles_against_integration(system, options, size):
    assert_true_cycle(lyapunov(system, 1, **options), size)


@settings(max_examples=4)
@given(st.integers(0, 10**6))
def test_random_cycles_whose_equilibrium_moves(seed):
    rng = random.Random(seed)

    def terms():
        monomials = ("mu", "mu*x", "x^2", "x*y", "y*z", "x*z", "y^3")
        return " + ".join(f"({rng.randint(-9, 9)}/7)*{monomial}" for monomial in monomials)

    system = f"x' = 2*y + {terms()}; y' = -x + {terms()}; z' = -z + x + {terms()}"
    assert_true_cycle(lyapunov(system, 1, unfold="mu"), 0.01)


def test_a_degenerate_cycle_grows_with_the_fourth_root():
    result = lyapunov("x'' + (x^4 - mu)*x' + x + x^3 = 0", 2, unfold="mu")
    frequency, halves, multiplier = shoot(result, 2e-5)
    assert (result.coefficients[0], result.criticality, multiplier < 1) == (
        0,
        "supercritical",
        True,
    )
    assert halves == pytest.approx(result.lambdify("cycle.amplitudes")(2e-5)[:2], rel=0.02)
    assert frequency - 1 == pytest.approx(result.lambdify("cycle.frequency")(2e-5) - 1, rel=0.03)


def test_amplitudes_of_driven_unknowns():
    slaves = "v' = -v + mu*x; w' = -w + a*x^3; u' = -u"
    result = lyapunov(f"x'' + (x^2 - mu)*x' + x = 0; {slaves}", 1, unfold="mu")
    v, w, u = result.cycle.amplitudes[2:5]
    assert (same(v, "sqrt(2)*mu**(3/2)"), w, u, result.verify()) == (True, None, 0, True)
    for format in ("text", "json", "latex", "sympy", "mathematica", "maple", "maxima"):
        assert "mu" in result.export(format)


def test_the_amplitude_of_a_second_harmonic_is_written_plainly():
    system = "x' = mu*x - y - x*(x^2 + y^2); y' = x + mu*y - y*(x^2 + y^2); z' = -z + x*y"
    # z is driven by mu*sin(2t)/2, with the gain 1/sqrt(5).
    assert "z ≈ 1/10*sqrt(5)*mu\n" in lyapunov(system, 1, unfold="mu").export("text")


def test_amplitudes_that_mix_harmonics():
    system = "x'' + (x^2 - mu)*x' + x = 0; v' = -v + x^3; w' = -w + x^4"
    result = lyapunov(system, 2, unfold="mu")
    expected = result.lambdify("cycle.amplitudes")(1e-3)[:-1]
    assert (shoot(result, 1e-3)[1], result.verify()) == (pytest.approx(expected, rel=0.005), True)


def test_no_cycle_is_claimed_without_a_coefficient_or_a_crossing():
    vertical = lyapunov("x'' - mu*(1 - x^2)*x' + x = 0", 2, unfold="mu")
    assert (vertical.criticality, vertical.cycle, 2 * vertical.crossing) == ("undecided", None, 1)
    tangent = lyapunov("x'' + (x^2 - mu^2)*x' + x = 0", 1, unfold="mu")
    assert (tangent.criticality, tangent.cycle, tangent.crossing) == ("supercritical", None, 0)


@pytest.mark.parametrize(
    ("system", "options", "message"),
    [
        ("x'' + x' + x = 0", {}, "no Hopf point.*`values=`"),
        ("x' = y; y' = x^2", {}, "no Hopf point.*dulac manifold"),
        ("x'' + x = 0; y'' + 2*y = 0", {}, "one simple pair"),
        ("x'' + x = 0; y' = y^2", {}, "one simple pair"),
        ("x'' + w^2*x = x^2", {}, "sign of w"),
        ("x'' + k*x = x^2", {}, "sign of k"),
        ("x'' + x = x^3*cos(t)", {}, "autonomous"),
        ("x'' + a*x' + x = x^2*cos(t)", {"near": "x=0,a=0.1"}, "autonomous"),
        ("z' = I*z + z^2*w; w' = -I*w", {}, "real system"),
        ("x'' + a*x' + x = b*x^3", {"unfold": "a,b"}, "one parameter"),
    ],
)
def test_refusals(system, options, message):
    with pytest.raises(InputError, match=message):
        lyapunov(system, 1, **options)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("coefficients", ["1/8"]),
        ("imaginary", ["1"]),
        ("criticality", "subcritical"),
        ("crossing", "1"),
        ("frequency", "2"),
        ("eigenvector", ["1", "I", "0"]),
        ("cycle", {"amplitudes": ["sqrt(mu)", "2*sqrt(mu)", "0"]}),
    ],
)
def test_verify_sees_an_altered_result(tmp_path, key, value):
    data = json.loads(lyapunov("x'' + (x^2 - mu)*x' + x = 0", 1, unfold="mu").to_json())
    data[key] = data[key] | value if key == "cycle" else value
    (tmp_path / "altered.json").write_text(json.dumps(data))
    with pytest.raises(VerificationError):
        dulac.load(tmp_path / "altered.json").verify()


def test_the_command_line_resumes_and_writes_the_ideal(tmp_path):
    lyapunov(USERS / "bautin.ode", 1, checkpoint=tmp_path)
    options = ["--count", 2, "--checkpoint", tmp_path, "--format", "singular"]
    done = run("lyapunov", USERS / "bautin.ode", *options)
    assert done.stdout == lyapunov(USERS / "bautin.ode", 2).export("singular")
    assert "-l3*l5 + l5*l6" in done.stdout
    assert "resuming" in done.stderr
