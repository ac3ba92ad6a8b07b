import json
from fractions import Fraction
from itertools import product

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import dulac
from tests.oracle import Reading, assert_invariant, exact_residual
from tests.support import CASES, run

FOLDER = CASES / "normal-form"
OPTIONS = {
    "brusselator": {"at": "x=a,y=b/a", "unfold": "mu"},
    "lotka-volterra": {"at": "x=c/d,y=a/b"},
}
TRIANGULAR = ["chermnykh", "jordan", "literal-eigenvalues", "literal-frequency", "node"]
TRIANGULAR += ["resonant-forcing", "saddle", "takens-bogdanov"]
y1, y2, y3, t = sp.symbols("y1 y2 y3 t")


def form(system, order, key="normal_form", **options):
    return Reading(dulac.normal_form(system, order, **options))[key]


def same(found, expected):
    return all(sp.simplify(sp.expand(a - b)) == 0 for a, b in zip(found, expected, strict=True))


def test_chermnykhs_example():
    result = Reading(dulac.normal_form(FOLDER / "chermnykh.ode", 3))
    i, pi, wave = sp.I, sp.pi, lambda w: sp.exp(sp.I * w * t)
    q = 2 - i * (pi - 2) / (pi - 1)
    b = i - i / (pi - 1) * wave(pi)
    c = wave(-1) - wave(1) - wave(-pi) / (pi * (pi - 1)) - wave(pi) / pi
    c += (wave(pi - 1) - wave(1 - pi)) / (pi - 1) ** 2
    d = -sp.S.Half + wave(pi) / (pi - 1) - wave(2 * pi) / (2 * (pi - 1) ** 2)
    assert same(result["normal_form"][:1], [i * y1 + wave(1) * y1 * y2 + q * y1**2 * y2])
    expected = y1 + b * y1 * y2 + c * y1**2 * y2 + d * y1 * y2**2
    assert same(result["transformation"][:1], [expected])
    assert result["frequencies"] == [1, pi]


@pytest.mark.parametrize("name", TRIANGULAR)
def test_triangular_cases_leave_exactly_nothing(name):
    assert not any(exact_residual(dulac.normal_form(FOLDER / f"{name}.ode", 4)))


@pytest.mark.parametrize("method", ["carleman", "lie"])
@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.ode")), ids=lambda path: path.stem)
def test_every_case(path, method):
    options = OPTIONS.get(path.stem, {})
    order = 2 if path.stem == "lorenz" else 3
    assert_invariant(dulac.normal_form(path, order, method=method, inverse=True, **options))
    assert dulac.normal_form(path, order + 1, method=method, inverse=True, **options).verify()


def test_the_oracles_and_verify_see_a_wrong_coefficient(tmp_path):
    text = dulac.normal_form(FOLDER / "saddle.ode", 3).to_json()
    (tmp_path / "wrong.json").write_text(text.replace("5*y1**2*y2", "6*y1**2*y2", 1))
    wrong = dulac.load(tmp_path / "wrong.json")
    assert any(exact_residual(wrong))
    with pytest.raises(AssertionError):
        assert_invariant(wrong)
    with pytest.raises(dulac.VerificationError):
        wrong.verify()


def test_node_keeps_its_resonant_term():
    assert form(FOLDER / "node.ode", 4) == [2 * y1 + sp.Rational(47, 2) * y2**2, y2]


def test_the_methods_differ_on_the_saddle_only_in_what_is_not_invariant():
    quintic = {}
    for method in ("carleman", "lie"):
        u, v = form(FOLDER / "saddle.ode", 5, method=method)
        assert (u.coeff(y1**2 * y2), v.coeff(y1 * y2**2)) == (-5, sp.Rational(7, 2))
        quintic[method] = (u.coeff(y1**3 * y2**2), v.coeff(y1**2 * y2**3))
        assert sum(quintic[method]) == sp.Rational(17, 2)
    assert quintic["carleman"][0] == sp.Rational(-17, 3) != quintic["lie"][0]


def test_carleman_transformation_has_no_resonant_term():
    for name in ("node", "saddle"):
        result = Reading(dulac.normal_form(FOLDER / f"{name}.ode", 5))
        rates = result["eigenvalues"]
        for rate, y, w in zip(rates, (y1, y2), result["transformation"], strict=True):
            monomials = sp.Poly(w - y, y1, y2).monoms()
            assert all(m[0] * rates[0] + m[1] * rates[1] != rate for m in monomials)


def test_pendulum_frequency():
    # The first harmonic has the amplitude r, and the frequency is 1 − r²/16 + O(r⁴).
    polar = dulac.normal_form("x'' + sin(x) = 0", 3, polar=True).to_sympy().polar
    assert polar.radial == [0]
    assert polar.angular == [1 - polar.radii[0] ** 2 / 16]


def test_mathieu_tongue():
    result = dulac.normal_form(CASES / "users/mathieu.ode", 4, unfold="delta,eps")
    assert_invariant(result)
    reading, (delta, eps) = Reading(result), sp.symbols("delta eps")
    assert reading["transformation"][2:] == [delta, eps]
    slow = sp.Matrix(reading["normal_form"][:2]).jacobian([y1, y2]) - sp.diag(sp.I, -sp.I)
    for sign in (1, -1):
        edge = sign * eps / 2 - eps**2 / 32 - sign * eps**3 / 512
        determinant = sp.expand(slow.det().subs(t, 0).subs(delta, edge))
        assert [determinant.coeff(eps, k) for k in range(5)] == [0] * 5


def nonlinear_terms(flow, degree):
    monomials = (m for right in flow for m in sp.Poly(right, y1, y2).monoms())
    return [m for m in monomials if sum(m) == degree]


@pytest.mark.parametrize("method", ["carleman", "lie"])
def test_takens_bogdanov_points_keep_two_terms_a_degree(method):
    result = dulac.normal_form(CASES / "users/predator-prey.ode", 4, at="x=1,y=r", method=method)
    assert_invariant(result)
    for degree in (2, 3, 4):
        kept = nonlinear_terms(Reading(result)["normal_form"], degree)
        assert kept == [(degree, 0), (degree - 1, 1)]
    a1, b1, b2 = sp.symbols("a1 b1 b2")
    expected = [y2, b1 * y1**2 + (2 * a1 + b2) * y1 * y2]
    assert same(form(FOLDER / "takens-bogdanov.ode", 2, method=method), expected)


HARD = {
    "lorenz-focus": (
        "x' = 10*(y - x); y' = 28*x - y - x*z; z' = x*y - 8/3*z",
        {"at": "x=6*sqrt(2),y=6*sqrt(2),z=27"},
    ),
    "inverted-pendulum": ("x'' + c*x' + sin(x) = 0", {"at": "x=pi"}),
    "pendulum-with-torque": ("x'' + sin(x) = a/2", {"at": "x=asin(a/2)"}),
    "literal-angle": ("x'' + sin(x) = sin(a)", {"at": "x=a"}),
    "transcendental-point": (
        "x' = log(x) - 1 + y; y' = -y + atan(x - exp(1))^2",
        {"at": "x=exp(1)"},
    ),
    "implicit": ("(1 + x^2)*x'' + x*x'^2 + tanh(x) + asinh(x)^2 = 0", {}),
    "roots": ("x' = sqrt(1 + y) - (1 + x)^(1/3); y' = (1 + x)^a - cosh(y) - a*x - 2*y", {}),
    "inverses": ("x' = acos(y) - pi/2 + atanh(x); y' = acosh(2 + x*y) - acosh(2) - tan(y)", {}),
    "removable-pole": ("x' = sin(x)/x - 1 - x + y*x/(exp(x) - 1); y' = -3*y", {}),
    "forced-duffing": ("x'' + x + x^3 = eps*cos(t)", {"unfold": "eps"}),
    "detuned-duffing": ("x'' + x + x^3 = eps*sin(w*t + 1)", {"unfold": "eps"}),
    "saddle-node": ("x' = mu + x^2 + x*y; y' = -y + x^2 + mu", {"unfold": "mu"}),
    "forced-above": ("x' = I*x + (1 + exp(I*t) + sin(3*t))*y + y^2; y' = x^2 + x*y", {}),
    "half-frequencies": ("x' = I*x + cos(t/2)*x^2 + sin(t/3 + x)*x^2", {}),
    "cyclic-cubic": ("x''' = 3*x' - x + x^2", {}),
    "quartic": ("x'''' + x' + x = x*x'", {}),
    "coupled": ("x'' + 2*x - y = x*y; y'' + y - x = x^2", {}),
    "literal-coupled": ("x'' + a*x + y = x*y; y'' + 3*y + x = x^2", {}),
    "double-pair": ("x'''' + 2*x'' + x = x^2", {}),
    "complex-matrix": ("x' = y + x^2; y' = I*x + y^2", {}),
    "surd-matrix": ("x' = sqrt(2)*x + y + y^2; y' = x + sqrt(3)*x*y", {}),
    "complex-parameter": ("complex c\nz' = I*z + c*z^2; u' = -I*u + conj(c)*u*z", {}),
    "decimal-phases": ("x' = -x + x^2*(sin(t + 1) + cos(t + 0.37) + cos(t + 3.14159))", {}),
    "forced-by-a-faster-mode": ("x' = y + cos(t)*z; y' = -x; z' = z + x*z", {}),
    "angle-of-a-sine": ("x' = asin(x) - 1", {"at": "x=sin(1)"}),
    "logarithm-of-a-root": ("x' = 2*log(x) - log(a)", {"at": "x=sqrt(a)", "assume": "a>0"}),
    "branch": ("x' = -x + abs(y - 1)*y^2; y' = -2*y + x^2", {}),
}
LONG = {"quartic", "coupled", "literal-coupled", "lorenz-focus", "double-pair"}
LONG |= {"decimal-phases", "forced-above", "forced-by-a-faster-mode"}


@pytest.mark.parametrize("name", HARD)
def test_systems_as_people_write_them(name):
    system, options = HARD[name]
    order = 2 if name in LONG else 3
    result = dulac.normal_form(system, order, inverse=True, **options)
    assert_invariant(result, c=0.5 + 0.25j if name == "complex-parameter" else None)
    assert result.verify()
    assert dulac.normal_form(system, 3, method="lie", **options).verify()


def test_hidden_resonances():
    # The roots of s³ + s + 1 sum to 0, so y1·y2·y3·y_j stays.
    flow = form(FOLDER / "jerk.ode", 4)
    for y, right in zip((y1, y2, y3), flow, strict=True):
        assert right.subs({y1: 1, y2: 1, y3: 1}) != right.diff(y).subs({y1: 0, y2: 0, y3: 0})
        assert sp.expand(right / y).free_symbols == {y1, y2, y3}
    surds = "x' = sqrt(5 + 2*sqrt(6))*x + y*z; y' = sqrt(2)*y; z' = sqrt(3)*z"
    assert form(surds, 2)[0].coeff(y2 * y3) == 1


def test_eigenvalue_order_and_conjugate_columns():
    system = "a' = -a; b'' = -4*b + a^2; c'' = -c; d' = 3*d + a"
    assert form(system, 1, "eigenvalues") == [3, sp.I, -sp.I, 2 * sp.I, -2 * sp.I, -1]
    assert form("x'''' + 2*x'' + x = 0", 1, "eigenvalues") == [sp.I, -sp.I] * 2
    rotation = form("x' = -y; y' = x", 1, "transformation")
    assert same(rotation, [(y1 + y2) / 2, (y1 - y2) / (2 * sp.I)])


def test_forcing_above_the_diagonal_keeps_the_order_of_the_eigenvalues():
    system = "x' = y + cos(t)*z; y' = -x - y/10 + x^3; z' = z"
    result = dulac.normal_form(system, 3, keep=[0, 1, 1], polar=True)
    reading = Reading(result)
    assert reading["eigenvalues"][0] == 1 and sp.im(reading["eigenvalues"][1]) > 0
    assert reading["normal_form"][1].coeff(y2**2 * y3) != 0
    assert result.verify()


def test_literal_pairs_stand_side_by_side():
    beam = dulac.normal_form("x'''' + k*x = x^2", 1, assume="k>0", polar=True)
    values = [sp.expand(value.subs("k", 4)) for value in Reading(beam)["eigenvalues"]]
    assert values == [1 + sp.I, 1 - sp.I, -1 + sp.I, -1 - sp.I]
    springs = "x'' + a*x + c*(x - y) = 0; y'' + b*y + c*(y - x) = 0"
    polar = dulac.normal_form(springs, 1, assume="a>0,b>0,c>0", polar=True).to_sympy().polar
    at = dict.fromkeys(polar.angular[0].free_symbols, 1)
    assert [sp.expand(rate.subs(at) ** 2) for rate in polar.angular] == [1, 3]


def test_polar_form_of_a_cubic_spectrum_at_a_cubic_point():
    system = "x''' + x' + x^3 + x + 1 = 0"
    result = dulac.normal_form(system, 1, at="x=CRootOf(z^3 + z + 1, 0)", polar=True)
    assert result.polar.pairs == [["y1", "y2"]]
    assert result.verify()


def test_three_real_roots_of_a_literal_cubic_have_no_polar_form():
    with pytest.raises(dulac.InputError, match="needs a pair"):
        dulac.normal_form("x''' = (3 + a^2)*x' - x", 1, polar=True)


def test_frequencies_stand_in_the_order_of_their_names():
    system = "x' = -x + x^2*(cos(w2*t) + cos(w1*t) + cos(pi*t) + cos(t))"
    assert form(system, 1, "frequencies") == [1, sp.pi, *sp.symbols("w1 w2")]


def test_lorenz_at_its_hopf_point_is_subcritical():
    values, focus = "sigma=10,beta=8/3,rho=470/19", "sqrt(beta*(rho - 1))"
    at = f"x={focus},y={focus},z=rho-1"
    polar = dulac.normal_form(FOLDER / "lorenz.ode", 3, values=values, at=at, polar=True).polar
    assert polar.angular[0].subs({polar.radii[0]: 0}) ** 2 == sp.Rational(1760, 19)
    assert polar.radial[0].subs({polar.radii[0]: 1}) > 0


def test_nonzero_lists_what_was_divided_by():
    p, q = sp.symbols("p q")
    assert set(form(FOLDER / "literal-eigenvalues.ode", 2, "nonzero")) == {q, p - 2 * q, 2 * p - q}
    assert form("m*x' = -m*x + m*x^2", 2, "nonzero") == [sp.Symbol("m")]
    assert form(FOLDER / "chermnykh.ode", 3, "nonzero") == []
    assert form("x' = -x + abs(x + p^2)*x^2", 3, "nonzero") == [p]


def test_keep_on_a_damped_pair_and_a_detuned_one():
    damped = dulac.normal_form("x'' + x'/10 + x + x^2 = 0", 5, keep=[1, 1], polar=True)
    assert_invariant(damped)
    assert damped.verify()
    assert sp.Poly(Reading(damped)["normal_form"][0], y1, y2).monoms() == [(3, 2), (2, 1), (1, 0)]
    near = "x'' + x = x*y; y'' + 2.01^2*y = x^2"
    flow = form(near, 2, keep="2,0,-1,0")
    y4 = sp.Symbol("y4")
    kept = [sp.Poly(right, y1, y2, y3, y4).monoms() for right in flow]
    assert [len(monomials) for monomials in kept] == [2] * 4
    assert (2, 0, 0, 0) in kept[2] and (0, 2, 0, 0) in kept[3]


def test_keep_near_a_forcing_frequency():
    result = dulac.normal_form(
        "x'' + x + x^3 = eps*cos(w*t)", 3, unfold="eps", keep=[[1, 0, 0, -1]], polar=True
    )
    assert_invariant(result)
    assert result.verify()
    assert sp.sympify("w - 1") not in Reading(result)["nonzero"]


@st.composite
def triangular_systems(draw):
    """Have one literal kind of divisor and at most two forced terms: more give megabytes."""
    names = ["x", "y", "z"][: draw(st.integers(1, 3))]
    rate, factor = draw(st.sampled_from([("p", "a"), ("2", "exp(I*pi*t)")]))
    rates = st.sampled_from(["0", "1", "-1", "2", "I", "-I", "2*I", "1/2 + I", rate])
    numbers = st.sampled_from(["1", "-2/3", "I", "0"])
    monomials = st.lists(st.sampled_from(names), min_size=2, max_size=3).map("*".join)
    terms = [
        [name, f"({draw(numbers)})*{monomial}"]
        for k, name in enumerate(names)
        for monomial in [*names[k + 1 :], *draw(st.lists(monomials, min_size=1, max_size=2))]
    ]
    # Forcing in the linear part multiplies the harmonics of every later term.
    nonlinear = [term for term in terms if term[1].count("*") > 1]
    draw(st.sampled_from(terms if len(names) < 3 else nonlinear))[1] += f"*{factor}"
    waves = st.sampled_from(["1", "cos(t)", "sin(2*t)/a"])
    draw(st.sampled_from(terms if len(names) < 3 and rate == "p" else nonlinear))[1] += (
        f"*{draw(waves)}"
    )
    return "\n".join(
        f"{name}' = ({draw(rates)})*{name}" + "".join(f" + {t}" for n, t in terms if n == name)
        for name in names
    )


@settings(max_examples=25)
@given(triangular_systems(), st.sampled_from(["carleman", "lie"]))
def test_random_triangular_systems(system, method):
    result = dulac.normal_form(system, 3, method=method, inverse=True)
    assert not any(exact_residual(result))
    assert result.verify()


def disguised(right_sides, matrix, reverse):
    u = sp.Matrix(sp.symbols("u v"))
    old = dict(zip(sp.symbols("x y"), matrix * u, strict=True))
    rights = matrix.inv() * sp.Matrix(sp.sympify(right_sides)).xreplace(old)
    lines = [f"{name}' = {right}" for name, right in zip(u, rights, strict=True)]
    return "\n".join(lines[::-1] if reverse else lines)


MATRICES = [sp.Matrix(2, 2, e) for e in product([-2, 0, 1, Fraction(1, 3)], repeat=4)]


@settings(max_examples=12)
@given(st.sampled_from([m for m in MATRICES if m.det()]), st.booleans())
def test_a_disguise_keeps_the_invariants(matrix, reverse):
    # The scale of the variables is free, so compare a ratio in which it cancels.
    saddle = ["x + x**2 + 2*x*y - y**2 + x**2*y + y**3", "-y + 3*x**2 - x*y + y**2/2 + x**3"]
    u, v = form(disguised(saddle, matrix, reverse), 3)
    ratio = u.coeff(y1**2 * y2) / v.coeff(y1 * y2**2)
    assert ratio == sp.Rational(-10, 7) ** u.coeff(y1).subs(y2, 0)
    nilpotent = form(disguised(["y + x**2 + y**3", "x**2 + x*y - x**3"], matrix, reverse), 3)
    assert nonlinear_terms(nilpotent, 2) == [(2, 0), (1, 1)]
    assert len(nonlinear_terms(nilpotent, 3)) <= 2


@pytest.mark.parametrize(
    ("system", "options", "words"),
    [
        ("x' = 1 - x^2", {}, ["not an equilibrium", "x' = 1", "`at='x=1'`", "`at='x=-1'`"]),
        ("x'' + sin(x) = 0", {"at": "x=1"}, ["not an equilibrium", "x=pi,x_t=0"]),
        (FOLDER / "brusselator.ode", {}, ["not an equilibrium", "x=a,y="]),
        (FOLDER / "lorenz.ode", {"at": "x=1"}, ["x=0,y=0,z=0", "z=rho-1"]),
        ("x'' + sin(x) = 1/2", {}, ["x=1/6*pi,", "x=5/6*pi,"]),
        ("x' = exp(2*x) - 3", {}, ["x=1/2*log(3)"]),
        ("x' = x*log(K/x)", {}, ["not analytic", "`at='x=K'`"]),
        ("k' = s*k^a - k", {"at": "k=s^(1/(1 - a))"}, ["not an equilibrium", "`assume="]),
        ("complex c\nz' = (I + conj(c))*z", {"unfold": "c"}, ["conj(c)", "imaginary parts"]),
        ("x' = y; y' = -x; z' = cos(t)*x - z", {}, ["below the diagonal", "put z' before x'"]),
        ("x' = -x + cos(t)", {}, ["not an equilibrium", "`unfold="]),
        ("x' = -x + x*heav(t - 1)", {}, ["heav(t - 1) is not quasi-periodic", "column 13"]),
        ("x' = -x + f*cos(w*t)", {"unfold": "f,w"}, ["cos(w*t) is not quasi-periodic"]),
        ("x' = -x + t*x^2", {}, ["not quasi-periodic"]),
        ("x' = -x + exp(-t)*x^2", {}, ["exp(-t)", "not quasi-periodic"]),
        ("x' = -x + x^2/(2 + cos(t))", {}, ["not quasi-periodic"]),
        ("x' = -x + x^2*sin(t^2)", {}, ["not quasi-periodic"]),
        ("x' = cos(t)*x + x^2", {}, ["on the diagonal", "`unfold="]),
        ("x' = -x; y' = y + cos(t)*x", {}, ["below the diagonal", "put y' before x'"]),
        ("x'' + (1 + cos(2*t))*x = 0", {}, ["diagonal", "`unfold="]),
        ("x' = -x + abs(x)*x", {}, ["abs(x)", "not analytic"]),
        ("x' = -x + x^(4/3)", {}, ["x^(4/3)", "not analytic"]),
        ("x' = log(x)", {}, ["log(x)", "not analytic"]),
        ("x' = 1/x", {}, ["1/x is not analytic", "line 1"]),
        ("x' = -sqrt(a^2)*x", {}, ["sign of a", "`assume="]),
        ("x'' + k*x + x^3 = 0", {"polar": True}, ["sign of k", "`assume="]),
        ("x' = -x", {"polar": True}, ["`polar=`", "pair"]),
        ("x' = -x", {"keep": [1, 1]}, ["`keep=", "1 entries"]),
        ("x' = -x", {"order": 0}, ["order", "whole number"]),
        ("x' = -x", {"order": 2.5}, ["order", "whole number"]),
        ("x' = -x", {"method": "guess"}, ["method", "carleman"]),
        ("x'''' + a*x' + x = x^2", {}, ["no usable closed form", "`values=`"]),
    ],
)
def test_refusals(system, options, words):
    with pytest.raises(dulac.InputError) as refusal:
        dulac.normal_form(system, **{"order": 3, **options})
    assert [word for word in words if word not in str(refusal.value)] == []


def test_a_costly_field_is_announced(caplog):
    dulac.normal_form("x'''' + x' + x = x^2", 1)
    assert "degree 24" in caplog.text


def test_the_graph_names_its_steps():
    graph = dulac.normal_form("x'' + sin(x) = 0", 2, at="x=pi").graph
    steps = [edge["step"] for edge in graph["edges"]]
    assert steps == ["shift", "linear change", "near-identity map"]


def test_installed_command(tmp_path):
    saved = tmp_path / "form.json"
    options = ["--order", 3, "--verify", "--inverse", "--format", "json", "-o", saved]
    assert run("normal-form", FOLDER / "node.ode", *options).returncode == 0
    assert json.loads(saved.read_text())["normal_form"] == ["2*y1 + 47/2*y2**2", "y2"]
    refused = run("normal-form", "-", "--order", 3, input="x' = 1 + x")
    assert (refused.returncode, refused.stdout) == (2, "")
    assert "--at 'x=-1'" in refused.stderr and "Traceback" not in refused.stderr


def test_a_harmonic_brings_no_constant_into_the_field():
    assert not dulac.normal_form("x' = -x + exp(I*pi*t)*x^2", 2).assumptions
