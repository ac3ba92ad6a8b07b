"""``dulac bifurcations``: against published values, integration, and known unfoldings."""

import json
import re
from fractions import Fraction

import numpy as np
import pytest
import symengine as se
from scipy.integrate import odeint
from scipy.optimize import fsolve

import dulac
from dulac import InputError, VerificationError, bifurcations
from dulac.options import FORMATS
from dulac.reading import read_model
from tests.support import CASES, run

MODELS = CASES / "models"
POINTS = json.loads((MODELS / "points.json").read_text())
LORENZ = "x' = sigma*(y - x); y' = r*x - y - x*z; z' = x*y - b*z"
BRUSSELATOR = "x' = A - (B + 1)*x + x^2*y; y' = B*x - x^2*y"


def name_of(case):
    return f"{case['file']}-{case['kind']}-{case['near']}"


def from_guess(case, **options):
    file, kind, vary, near = (case[key] for key in ("file", "kind", "vary", "near"))
    return bifurcations(MODELS / file, vary, kind=kind, near=near, **options)


def summary(result):
    (name,) = result.varied
    return [(point.kind, pytest.approx(float(point.point[name]))) for point in result.points]


def numbers(point, values=None):
    formulas = {**point.point, **{f"coefficient {k}": v for k, v in point.coefficients.items()}}
    formulas |= dict(enumerate(point.frequencies))
    return {key: complex(se.sympify(f).subs(values or {}).n()) for key, f in formulas.items()}


@pytest.mark.parametrize("case", POINTS, ids=name_of)
def test_published_points_have_twenty_right_digits(case):
    (point,) = json.loads(from_guess(case, digits=20).to_json())["points"]
    assert point["kind"] == case["kind"] and "egenerate" not in point["verdict"]
    pairs = [*zip(point["frequencies"], case["frequencies"], strict=True)]
    for key in ("point", "coefficients"):
        assert point[key].keys() == case[key].keys()
        pairs += [(point[key][name], value) for name, value in case[key].items()]
    for found, right in pairs:
        assert abs(Fraction(found) - Fraction(right)) * 10**19 <= abs(Fraction(right))


@pytest.mark.parametrize("case", [c for c in POINTS if c["kind"] == "hopf"], ids=name_of)
def test_orbits_near_a_hopf_point_do_what_the_verdict_says(case):
    """Orbits from inside and outside the promised cycle must both approach it, or both leave."""
    (point,), name = from_guess(case).points, case["vary"]
    model = read_model(MODELS / case["file"], varied=name)
    states, omega = se.symbols(model.unknowns), float(point.frequencies[0])
    side = 1 if "above" in point.verdict else -1
    distance = 2e-4 * omega / abs(float(case["lyapunov"]["speed"]))
    value = float(point.point[name]) + side * distance
    rates = se.Matrix(model.right_sides).subs({se.Symbol(name): value})
    f, jacobian = (se.Lambdify(states, e) for e in (list(rates), rates.jacobian(se.Matrix(states))))
    rest = fsolve(f, [float(point.point[x]) for x in model.unknowns], fprime=jacobian, xtol=1e-12)
    values, vectors = np.linalg.eig(jacobian(rest))
    mode = np.argmin(abs(values - 1j * omega))
    amplitudes = np.array([float(a) for a in point.cycle.amplitudes]) * distance**0.5
    radius = amplitudes.max() / abs(vectors[:, mode]).max()
    times = np.linspace(0, 40 * np.pi / omega, 2001)

    def growth(share):
        start = rest + share * radius * vectors[:, mode].real
        orbit = odeint(lambda x, _: f(x), start, times, rtol=1e-11, atol=1e-13)
        size = abs(np.linalg.solve(vectors, (orbit - rest).T)[mode])
        early, late = (
            np.average(part, weights=np.hanning(700)) for part in (size[600:1300], size[-700:])
        )
        return np.sign(late - early)

    attracts = point.verdict.startswith("Supercritical Hopf point: a stable")
    assert attracts or point.verdict.startswith("Subcritical Hopf point: an unstable")
    assert (point.cycle.side, point.cycle.stable) == (side, attracts)
    assert [growth(0.8), growth(1.2)] == ([1, -1] if attracts else [-1, 1])


@pytest.mark.parametrize(
    ("system", "vary", "near", "expected"),
    [
        ("morris-lecar.ode", "Iapp=0:250", "V=-50,n=0.03", "hopf 93.857618 hopf 212.018816"),
        ("hodgkin-huxley.ode", "Iapp=200:0", None, "hopf 154.526634 hopf 9.779638"),
        (
            "co-oxidation.ode",
            "q2=0.01:100",
            "x=0.4,s=0.3",
            "hopf 1.040992 fold 1.052200 fold 1.042049 hopf 1.051557",
        ),
        (
            "par sigma=10, b=8/3\n" + LORENZ,
            "r=0:30",
            None,
            "branch 1 hopf 24.736842 hopf 24.736842",
        ),
        ("x' = p*x + x^3 - x^5", "p=-1:1", None, "branch 0 fold -0.25 fold -0.25"),
        (
            "x' = x*(1 - x/K) - x*y/(1 + x); y' = y*(2*x/(1 + x) - 1)",
            "K=0.5:5",
            "x=0.5",
            "branch 1 hopf 3",
        ),
        ("S' = (1e6 - S)/100 - p*S*J; J' = p*S*J - J/5", "p=0:1e-6", "S=1e6", "branch 2e-7"),
        ("x' = (1e-8 - (p - 0.3)^2)*x - y - x^3; y' = x", "p=0:1", None, "hopf 0.2999 hopf 0.3001"),
        ("x' = 1 - x^2 - p^2", "p=-2:2", "x=1,p=0", "fold 1 fold -1"),
        ("x' = p - x^2", "p=0:1", None, "fold 0"),
        ("delayed-logistic.ode", "r=1.5:2.2", "x=0.4,y=0.4", "neimark-sacker 2"),
        ("logistic.ode", "r=0.5:3.5", None, "branch 1 flip 3"),
        ("henon.ode", "a=0.5:-0.5", "x=1,y=0.3", "flip 0.3675 fold -0.1225"),
        ("x' = p*x - y - x^3; y' = x", "p=0:1", None, "hopf 0"),
        ("init x=-1\nx' = p + x - x^3/3", "p=0:1", None, "fold 0.6666667"),
        ("x' = (p - 0.3)*x - y - x^3; y' = x; z' = 1e13*(x^2 - z)", "p=-1:1", None, "hopf 0.3"),
        ("x' = (p - x^2)/1e7; z' = 1e5*(x - z)", "p=1:-1", "x=1,z=1", "fold 0"),
        (  # slow modes, which are nearer to 0 than the one that crosses
            "x' = p + 3*x - x^3; y' = x - y/1e8; z' = -z/2e8; u' = -u/3e8; v' = -v/4e8",
            "p=-3:3",
            "x=-2",
            "fold 2 fold -2",
        ),
        (  # two pairs that cross both ways at once
            "x' = (p - 0.3)*x - y - x^3; y' = x; u' = (0.3 - p)*u - 2*v; v' = 2*u",
            "p=0:1",
            None,
            "hopf 0.3",
        ),
        ("x' = p*x + y; y' = x", "p=-1:1", None, ""),  # a neutral saddle
        ("x' = p*x - x^3 + 1e-5", "p=-1:1", None, ""),  # the folds are on another branch
        ("x'' + p*x + x^3 = 0", "p=1:2", None, ""),
        ("x' = 1 - p*x", "p=1:-1", None, ""),
    ],
)
def test_a_range_has_these_points_in_this_order(system, vary, near, expected):
    result = bifurcations(MODELS / system if system.endswith(".ode") else system, vary, near=near)
    words = expected.split()
    assert summary(result) == [*zip(words[::2], map(float, words[1::2]), strict=True)]
    assert result.branches and not result.unresolved
    assert words or "No bifurcation was found on these branches" in str(result)


def test_what_a_range_leaves_open_is_said():
    assert "not smooth" in bifurcations("x' = p + abs(x)", "p=-1:1", near="x=1").unresolved[0]
    assert "infinity" in bifurcations("x' = 1 - p*x", "p=1:-1").branches[0]
    assert "More branches" in bifurcations("x' = p*x - x^3; y' = p*y - y^3", "p=-1:1").unresolved[0]
    assert len(bifurcations("x' = x/p - x^3", "p=-1:1").branches) == 1
    for system in ("x' = (p - 0.3)^2*x - x^2", "x' = p - 0.3 - x^3", "x'' + (p - 0.3)^2*x' = -x"):
        (sentence,) = bifurcations(system, "p=0:1").unresolved
        assert "p = 0.3, and turns back" in sentence


@pytest.mark.parametrize(
    ("other", "words"),
    [
        ("z''' + 2*z'' + 3*z' + z", "a stable limit cycle"),
        ("z''' + z'' + z' + 2*z", "stable only within"),
        ("z'''' + 5*z'' + 5*z", "further eigenvalues are critical"),
    ],
)
def test_a_verdict_in_letters_knows_the_other_modes(other, words):
    (point,) = bifurcations(f"x' = p*x - y - x^3; y' = x; {other} = 0", "p").points
    assert words in point.verdict


def test_roots_that_are_not_real_give_no_points():
    rotation = "x[n+1] = p*(cos(w)*x[n] - sin(w)*y[n]) - x[n]^3; "
    rotation += "y[n+1] = p*(sin(w)*x[n] + cos(w)*y[n])"
    points = bifurcations(rotation, "p", at="x=0,y=0").points
    assert {(p.kind, int(p.point["p"])) for p in points} == {("neimark-sacker", p) for p in (1, -1)}
    flow = bifurcations("x' = p*x - sin(w)*y - x^3; y' = sin(w)*x + p*y", "p", at="x=0,y=0")
    assert [p.kind for p in flow.points] == ["hopf"] and not flow.unresolved
    circle = bifurcations("x' = p*x - y - x*(x^2 + y^2); y' = x + p*y - y*(x^2 + y^2)", "p")
    assert [p.kind for p in circle.points] == ["hopf"] and not circle.unresolved


def disguised(normal_form):
    """Change the unknowns U, V, … and the parameters P, Q of a normal form, not linearly."""
    a, b = se.symbols("a b")
    olds, news = (
        se.symbols(" ".join(names[: len(normal_form)]), seq=True) for names in ("UVWX", "uvwx")
    )
    change = [
        2 * y + sum(news[k + 1 :]) + (a - b) / 3 + news[0] * (news[-1] + b) / (k + 2) + a * b
        for k, y in enumerate(news)
    ]
    parameters = {se.Symbol("P"): a + 2 * b + b * b, se.Symbol("Q"): b - a + a * b}
    rates = [
        se.sympify(f).subs({**dict(zip(olds, change, strict=True)), **parameters})
        for f in normal_form
    ]
    solved = se.Matrix(change).jacobian(se.Matrix(news)).LUsolve(se.Matrix(rates))
    return "\n".join(f"{y}' = {f}" for y, f in zip(news, solved, strict=True)), parameters


RADIUS = "(U**2 + V**2)"
UNFOLDINGS = {
    "cusp": (["P + Q*U - U**3"], "c < 0", {"fold": ("27*P**2 - 4*Q**3", 6, None)}),
    "bogdanov-takens": (
        ["V", "P + Q*U + U**2 - U*V"],
        "sign(a*b) = -1",
        {
            "fold": ("4*P - Q**2", 2, None),
            "hopf": ("P", 2, "-Q"),
            "homoclinic": ("25*P + 6*Q**2", 2, "-Q"),
        },
    ),
    "bautin": (
        [f"U*(P + Q*{RADIUS} - {RADIUS}**2) - V", f"V*(P + Q*{RADIUS} - {RADIUS}**2) + U"],
        "l2 < 0",
        {"hopf": ("P", 2, None), "fold of cycles": ("4*P + Q**2", 2, "Q")},
    ),
    "fold-hopf": (  # on the cycle r² = −P and W = Q + r², and the trace is 2·W + 2·r²
        [f"U*(Q - W + {RADIUS}) - V", f"V*(Q - W + {RADIUS}) + U", f"P + W**2 + {RADIUS}"],
        "s = 1, theta < 0",
        {
            "fold": ("P", 2, None),
            "hopf": ("P + Q**2", 2, None),
            "neimark-sacker": ("Q - 2*P", 1, "-P"),
        },
    ),
}


@pytest.mark.parametrize("kind", UNFOLDINGS)
def test_curves_are_those_of_the_normal_form(kind):
    normal_form, case, curves = UNFOLDINGS[kind]
    system, parameters = disguised(normal_form)
    (point,) = bifurcations(system, "a,b", kind=kind, near="u=0.01,a=0.01,b=0.02").points
    assert case in point.verdict and [curve.kind for curve in point.curves] == [*curves]
    s = se.Symbol("s")
    for curve, (relation, degree, positive) in zip(point.curves, curves.values(), strict=True):
        along = {se.Symbol(name): value for name, value in curve.point.items()}
        rest = se.expand(se.sympify(relation).subs(parameters).subs(along))
        assert all(abs(float(rest.coeff(s, k))) < 1e-10 for k in range(degree + 1))
        assert curve.one_sided == bool(positive)
        assert float(se.sympify(positive or 1).subs(parameters).subs(along).subs({s: 1e-3})) > 0


@pytest.mark.parametrize(
    ("p22", "theta", "delta", "case"),
    [
        *[
            (-1, *row, f"simple case {n} ")
            for *row, n in [(2, 3, "I"), (2, 0.25, "II"), (-1, 2, "III")]
        ],
        *[(-1, *row, f"simple case {n} ") for *row, n in [(-0.5, -1, "IV"), (-2, -1, "V")]],
        *[
            (1, *row, f"difficult case {n} ")
            for *row, n in [(2, 3, "I"), (0.5, 3, "II"), (0.25, 2, "III")]
        ],
        *[
            (1, *row, f"difficult case {n} ")
            for *row, n in [(2, -1, "IV"), (-1, -0.5, "V"), (-2, -1, "VI")]
        ],
    ],
)
def test_cases_of_the_double_hopf_point(p22, theta, delta, case):
    system = f"""R = x^2 + y^2; S = u^2 + v^2
        g = a - R + ({theta * p22})*S; h = b - ({delta})*R + ({p22})*S
        x' = g*x - 7*y; y' = g*y + 7*x; u' = h*u - v; v' = h*v + u"""
    (point,) = bifurcations(system, "a,b", kind="double-hopf", near="a=0.1,b=0.1").points
    assert case in point.verdict
    assert [float(x) for x in point.coefficients.values()] == [theta, delta]
    first, second = ([float(c.point[x].subs({"s": 1})) for x in "ab"] for c in point.curves[2:])
    assert first[0] > 0 and first[1] == pytest.approx(delta * first[0])
    assert second[1] * p22 < 0 and second[0] == pytest.approx(theta * second[1])


@pytest.mark.parametrize(
    ("system", "kind", "cause"),
    [
        ("x' = a + b - x^3", "fold", "a = 0"),
        ("x'' + (a + b)*(x^2 - 1)*x' + x = 0", "hopf", "l1 = 0"),
        ("x'' = a + b - x^2", "fold", "further eigenvalues"),
        ("x' = a + b*x - x^4", "cusp", "c = 0"),
        ("x'' = a + b*x' + x^2 + x^3*x'", "bogdanov-takens", "b = 0"),
        ("x'' = a*x + b*x' - x^3 - x^2*x'", "bogdanov-takens", "a = 0"),
        ("x'' = (a - 1/pi^3)*x + b*x' - x^2 - x*x'", "bogdanov-takens", "do not unfold"),
        ("x'' + x = (a + b*x^2 - x^6)*x'", "bautin", "l2 = 0"),
        ("x' = a*x - x^3; u'' + u = (b - x^2)*u'", "fold-hopf", "f200 = 0"),
        ("x'' + x = (a - x^2 - y^2)*x'; y'' + 4*y = (b - y^2 - 3*x^2)*y'", "double-hopf", "2:1"),
    ],
)
def test_a_degenerate_point_is_called_so(system, kind, cause):
    options = {"vary": "a,b", "near": "x=0.1,a=0.1,b=0.1"}
    if kind in ("fold", "hopf"):
        options = {"vary": "a", "near": "x=0.1,a=0.1", "values": "b=0"}
    (point,) = bifurcations(system, kind=kind, **options).points
    assert point.verdict.startswith("Degenerate") and cause in point.verdict and not point.curves


@pytest.mark.parametrize(
    ("system", "name", "options", "critical", "values"),
    [
        (BRUSSELATOR, "B", {}, ["1 + A**2"], {"A": "3/2"}),
        (
            LORENZ,
            "r",
            {},
            ["1", *["sigma*(sigma + b + 3)/(sigma - b - 1)"] * 2],
            {"sigma": "10", "b": "8/3"},
        ),
        (
            LORENZ,
            "r",
            {"at": "x=sqrt(b*(r - 1)),y=sqrt(b*(r - 1)),z=r - 1", "kind": "hopf"},
            ["sigma*(sigma + b + 3)/(sigma - b - 1)"],
            {"sigma": "10", "b": "8/3"},
        ),
        (
            "S' = m*(1 - S) - p*S*J; J' = p*S*J - (g + m)*J",
            "p",
            {},
            ["g + m"],
            {"g": "2", "m": "1/3"},
        ),
        ("x' = r*x*(1 - x/K) - h", "h", {}, ["r*K/4"], {"r": "2", "K": "3"}),
        ("x' = h + r*x - x^3", "h", {}, ["-2*(r/3)**(3/2)", "2*(r/3)**(3/2)"], {"r": "2"}),
        (
            "x' = a - x - 4*x*y/(1 + x^2); y' = b*x*(1 - y/(1 + x^2))",
            "b",
            {},
            ["3*a/5 - 25/a"],
            {"a": "10"},
        ),
        (
            "x[n+1] = 1 - a*x^2 + y; y[n+1] = b*x",
            "a",
            {},
            ["-(1 - b)**2/4", "3*(1 - b)**2/4"],
            {"b": "3/10"},
        ),
        (
            "x[n+1] = r*x*(1 - y); y[n+1] = x + k*y",
            "r",
            {"kind": "neimark-sacker"},
            ["2"],
            {"k": "1/4"},
        ),
        ("x' = p*x + k^2*y; y' = x", "p", {}, [], {}),
    ],
)
def test_formulas_are_the_known_ones_and_agree_with_numbers(
    system, name, options, critical, values
):
    result, given = bifurcations(system, name, **options), {k: se.S(v) for k, v in values.items()}
    assert result.verify()
    for point, known in zip(result.points, critical, strict=True):
        exact = numbers(point, given)
        assert exact[name] == pytest.approx(complex(se.S(known).subs(given).n()))
        assert all(float(condition.subs(given)) > 0 for condition in point.conditions)
        near = {x: round(exact[x].real, 3) for x in point.point}
        (found,) = bifurcations(system, name, kind=point.kind, near=near, values=values).points
        assert numbers(found) == pytest.approx(exact)


def test_iterates_double_their_period_at_the_known_values():
    result = bifurcations(MODELS / "logistic.ode", "r=2.9:3.5", near="x=0.65", period=2)
    assert summary(result) == [("branch", 3), *[("flip", 1 + 6**0.5)] * 2] and result.verify()
    assert "a stable orbit of period 4 exists above" in result.points[1].verdict
    (flip,) = dulac.manifold(order=2, point=(result, 2)).eigenvalues
    assert float(flip) == -1


@pytest.mark.parametrize(
    "case", [c for c in POINTS if "[n+1]" in (MODELS / c["file"]).read_text()], ids=name_of
)
def test_iterating_a_map_gives_the_orbit_that_is_promised(case):
    (point,), name = from_guess(case).points, case["vary"]
    model, distance = read_model(MODELS / case["file"], varied=name, with_maps=True), 1e-3
    value = {se.Symbol(name): float(point.point[name]) + point.cycle.side * distance}
    step = se.Lambdify(se.symbols(model.unknowns), [f.subs(value) for f in model.right_sides])
    orbit = [np.array([float(point.point[x]) + 0.01 for x in model.unknowns])]
    for _ in range(12_000):
        orbit.append(step(orbit[-1]))
    promised = [float(a) * distance**0.5 for a in point.cycle.amplitudes]
    assert point.cycle.stable and np.ptp(orbit[-3000:], axis=0) / 2 == pytest.approx(promised, 0.1)


@pytest.mark.parametrize(("trace", "name"), [(-1, "1:3"), (0, "1:4")])
@pytest.mark.parametrize("options", [{"vary": "p"}, {"vary": "p=0.5:1.5"}])
def test_strong_resonances_are_named(trace, name, options):
    system = f"x[n+1] = y; y[n+1] = -p*x + ({trace})*y + x^2"
    (point,) = bifurcations(system, kind="neimark-sacker", at="x=0", **options).points
    assert f"strong resonance {name}" in point.verdict


def test_a_condition_says_where_a_point_exists():
    hopf = bifurcations(LORENZ, "r", assume="sigma>0,b>0").points[-1]
    assert hopf.conditions == [se.S("sigma - b - 1")]
    assert len(bifurcations(LORENZ, "r", values="sigma=3,b=8/3").points) == 1


def test_what_is_too_large_does_not_hide_the_rest():
    system = """S' = L - m*S - p*S*J + w*R; E' = p*S*J - (m + k)*E
        J' = k*E - (g + m + a)*J; R' = g*J - (m + w)*R"""
    result = bifurcations(system, "p")
    (threshold,) = result.points
    assert se.expand(threshold.point["p"] - se.S("m*(k + m)*(a + g + m)/(L*k)")) == 0
    assert "Hopf point may exist" in result.unresolved[0]
    system = "x' = a*x + b*y + x*y; y' = f*x + g*y + h*z + x^2; z' = m*x + p*z + y^2"
    hopf = bifurcations(system, "p", at="x=0", kind="hopf").points[0]
    assert "too long" in hopf.verdict and not hopf.coefficients


def test_conservative_systems_lose_their_stability_visibly():
    (flip,) = bifurcations("y[n+1] = y + K*sin(x); x[n+1] = x + y[n+1]", "K=1:5", near="x=3").points
    assert float(flip.point["K"]) == 4 and "strong resonance 1:2" in flip.verdict
    (line,) = bifurcations("x'' + x = p*y; y'' + 2*y = -p*x", "p=0:1").unresolved
    low, high = map(float, re.findall(r"0\.\d+", line))
    assert low < 1 / 2 < high


def test_long_roots_without_letters_come_in_decimals():
    result = bifurcations(MODELS / "lorenz-84.ode", "F")
    assert summary(result) == [("fold", 1.18879703743), ("fold", 4.3120827), ("hopf", 1.27893959)]
    assert result.digits == 15


@pytest.mark.parametrize(
    ("system", "options", "message"),
    [
        ("x' = p - exp(x)", {"vary": "p"}, "rational functions.*vary='p=0:1'"),
        (MODELS / "co-oxidation.ode", {"vary": "q2", "literal": "k,q1,q3"}, "may exist.*near="),
        ("x' = p - (x + a + b)^300", {"vary": "p"}, "too large.*near="),
        ("x' = a - x + x^2*y; y' = b - x^2*y", {"vary": "b"}, "no short solution"),
        ("x' = p - x^2", {"vary": "q=0:1"}, "no parameter q"),
        ("x' = p - x^2", {"vary": "x=0:1"}, "x is an unknown"),
        ("x' = p - x^2", {"vary": "p=1"}, "one range"),
        ("x' = p - x^2", {"vary": "p=1:1"}, "the same"),
        ("x' = p - x^2", {"vary": "p=0:q"}, "real number"),
        ("x' = p - k*x^2", {"vary": "p=0:1"}, "value for k"),
        ("x' = p - x^2", {"vary": "p", "near": "x=0,p=0"}, "needs `kind=`"),
        ("x' = p - x^2", {"vary": "p", "kind": "cusp"}, "two parameters"),
        ("x' = p - x^2", {"vary": "p", "kind": "fold", "near": "x=0"}, "value for p"),
        ("x' = p*x - x^2", {"vary": "p", "kind": "fold", "near": "x=0.1,p=0.1"}, "kind='branch'"),
        ("x' = p*x + y; y' = x", {"vary": "p", "kind": "hopf", "near": "p=0"}, "no Hopf point"),
        ("x' = 1 + p^2 + x^2", {"vary": "p=0:1"}, "no isolated equilibrium"),
        ("x' = p - x + sin(t)", {"vary": "p=0:1"}, "autonomous"),
        ("x' = p - I*x", {"vary": "p=0:1"}, "real system"),
        ("x' = p - x^2", {"vary": "p=0:1", "digits": "exact"}, "decimals"),
        ("x' = p - x^2", {"vary": "p", "plot": "never.png"}, "draws a range"),
    ],
)
def test_refusals(system, options, message):
    with pytest.raises(InputError, match=message):
        bifurcations(system, **options)


@pytest.mark.parametrize("options", [{"vary": "B"}, {"vary": {"B": (1, 4)}, "values": "A=3/2"}])
def test_results_save_export_and_verify(options, tmp_path):
    result, file = bifurcations(BRUSSELATOR, **options), tmp_path / "found.json"
    result.save(file)
    assert dulac.load(file) == result and dulac.load(file).verify() and result.rounded(6).verify()
    assert all(result.export(format) for format in FORMATS if format != "singular")
    values = {"A": 1.5} if result.digits is None else None
    assert result.lambdify("points.0.point.B", values)() == pytest.approx(3.25)
    for key, name in (("point", "x"), ("coefficients", "l1")):
        keys = json.loads(result.to_json())
        keys["points"][0][key][name] += " + 1/1000"
        file.write_text(json.dumps(keys))
        with pytest.raises(VerificationError):
            dulac.load(file).verify()


def test_the_diagram_shows_stability_points_and_cycles():
    figure = bifurcations(LORENZ, "r=0:30", values="sigma=10,b=8/3").plot()
    labels = {text.get_text() for text in figure.legends[0].get_texts()}
    assert {"stable", "unstable", "Hopf point", "unstable cycle, to leading order"} <= labels
    stable = [line.get_xdata() for line in figure.axes[0].lines if line.get_label() == "stable"]
    assert sorted(round(max(r), 2) for r in stable)[-1] == 24.74


@pytest.mark.parametrize("kind", ["fold", "cusp", "bogdanov-takens", "bautin", "neimark-sacker"])
@pytest.mark.parametrize("is_unfolded", [False, True])
def test_manifold_takes_a_point_further(kind, is_unfolded):
    case = next(case for case in POINTS if case["kind"] == kind)
    unfold = case["vary"] if is_unfolded else None
    result = dulac.manifold(order=3, point=(from_guess(case), 1), unfold=unfold, digits=20)
    critical = {"fold": 1, "cusp": 1}.get(kind, 2)
    assert len(result.variables) == critical + is_unfolded * len(case["vary"].split(","))
    for name, value in json.loads(result.to_json())["point"].items():
        assert abs(Fraction(value) / Fraction(case["point"][name]) - 1) < 1e-19
    assert result.point.keys() == case["point"].keys() and result.verify()


def test_manifold_at_a_saved_point_on_the_command_line(tmp_path):
    file, model = tmp_path / "found.json", tmp_path / "model.ode"
    model.write_text(BRUSSELATOR)
    bifurcations(model, "B", assume="A>0").save(file)
    done = run("manifold", "--point", f"{file}:1", "--order", "3", "--polar", "--format", "json")
    assert re.fullmatch(r"-.*r.*\*\*3.*", json.loads(done.stdout)["polar"]["radial"][0])
    assert run("manifold", "--point", f"{file}:1", "--order", "2", "-o", str(file)).returncode == 2
    assert dulac.manifold(model, 2, point=f"{file}:1", unfold="B").verify()
    for system, number, message in ((model, 2, "no point 2"), (LORENZ, 1, "other equations")):
        with pytest.raises(InputError, match=message):
            dulac.manifold(system, 2, point=f"{file}:{number}")
