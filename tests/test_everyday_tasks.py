"""Textbook tasks through the installed command, read by SymPy as another program would.

Each is compared with its known value by what does not depend on the choice of variables.
"""

import json
import re
import shlex

import pytest
import sympy as sp
from sympy import I, Rational, sqrt

from tests.support import CASES, run


def answer(line, status=0):
    done = run(*shlex.split(line), "--format", "json", cwd=CASES / "users")
    assert done.returncode == status, done.stderr
    assert "warning:" not in done.stderr
    data = json.loads(done.stdout)
    assert (data["format"], data["kind"]) == (1, line.split()[0])
    return data


def read(text, imaginary=True):
    """Read text, or a list of texts. Every name that is not called is a symbol, I apart."""
    if isinstance(text, list):
        return [read(entry, imaginary) for entry in text]
    names = set(re.findall(r"\b[A-Za-z_]\w*\b(?!\()", text)) - ({"I"} if imaginary else set())
    return sp.parse_expr(text, {name: sp.Symbol(name) for name in names})


def same(found, expected):
    return sp.cancel(sp.expand(found - expected)) == 0


def through(expression, variables, order):
    terms = sp.Poly(expression, *variables).terms()
    return sp.Add(*(c * sp.prod(map(pow, variables, m)) for m, c in terms if sum(m) <= order))


def along(expression, variables, flow):
    return sum(expression.diff(y) * rate for y, rate in zip(variables, flow, strict=True))


@pytest.mark.parametrize(
    ("line", "graph", "flow"),
    [
        (
            "lorenz-pitchfork.ode --order 3 --unfold mu",
            {
                "y": "x + mu*x/(sigma+1) - x**3/(beta*(sigma+1)) - sigma*mu**2*x/(sigma+1)**3",
                "z": "x**2/beta + (beta-2*sigma)*mu*x**2/(beta**2*(sigma+1))",
            },
            {"x": "sigma*(y - x)", "mu": "0"},
        ),
        (
            "saddle-exp.ode --order 4 --kind stable --at x=-1,y=0",
            {"x": "-1 + y/2 - y**2/6 + y**3/24 - y**4/120"},
            {"y": "-y"},
        ),
        (
            "double-zero.ode --order 2",
            {"q": "y/s + (s-1)*y**2/s**3 + y*z/s**2"},
            {"y": "-y**2 - y*z", "z": "y + (s-1)*y**2/s**2 + y*z/s"},
        ),
        (
            "epidemic.ode --order 2 --at S=Lambda/d,I=0",
            {"S": "Lambda/d - (d+gamma+r)*(I/d + ((d+gamma+r)*(gamma+r)/Lambda - k*r)*I**2/d**2)"},
            {"I": "(k*r - (d+gamma+r)**2/Lambda)*I**2"},
        ),
    ],
    ids=["lorenz", "saddle", "double-zero", "epidemic"],
)
def test_manifolds(line, graph, flow):
    data = answer(f"manifold {line}")
    unknowns, variables, embedding, reduced = (
        read(data[key], imaginary=False)
        for key in ("unknowns", "variables", "embedding", "reduced")
    )
    on_it = dict(zip(unknowns, embedding, strict=True))
    assert sp.Matrix(embedding).jacobian(variables).subs(dict.fromkeys(variables, 0)).rank() == len(
        flow
    )
    for name, text in (graph | flow).items():
        found = on_it[sp.Symbol(name)]
        if name in flow:
            found = along(found, variables, reduced)
        gap = found - read(text, imaginary=False).xreplace(on_it)
        assert same(through(gap, variables, data["order"]), 0), name


@pytest.mark.parametrize(
    ("line", "frequency", "first", "criticality"),
    [
        (
            "brusselator.ode --set B=1+A^2 --at x=A,y=A+1/A",
            "A",
            "-(A**2+2)/(2*(2*A**2+1))",
            "supercritical",
        ),
        ("control-loop.ode", "1", "-3/10", "supercritical"),
        (
            "fitzhugh.ode --set i=7/8-843*sqrt(65)/12500 --at V=-3*sqrt(65)/25,W=7/8-3*sqrt(65)/20",
            "sqrt(1186)/125",
            "8575/32022",
            "subcritical",
        ),
    ],
    ids=["brusselator", "control-loop", "fitzhugh"],
)
def test_first_lyapunov_coefficients(line, frequency, first, criticality):
    data = answer(f"lyapunov {line} --count 1")
    z, zbar = read(data["variables"])
    q = [x.diff(z).subs({z: 0, zbar: 0}) for x in read(data["transformation"])]
    length_squared = sum(entry * entry.subs(I, -I) for entry in q)
    assert same(read(data["frequency"]), read(frequency))
    assert same(read(data["coefficients"][0]), read(first) * length_squared)
    assert data["criticality"] == criticality


def test_bautins_three_coefficients():
    first, second, third = read(answer("lyapunov bautin.ode --count 3")["coefficients"])
    l2, l3, l4, l5, l6 = sp.symbols("l2:7")
    assert same(first, -l5 * (l3 - l6) / 8)
    assert same(second.subs(l5, 0), l2 * l4 * (l3 - l6) * (l4 + 5 * l3 - 5 * l6) / 48)
    expected = 25 * l2 * (l3 - l6) ** 3 * (l3 * l6 - 2 * l6**2 - l2**2) / 64
    assert same(third.xreplace({l5: 0, l4: 5 * (l6 - l3)}), expected)


def test_a_takens_bogdanov_point_keeps_two_terms_a_degree():
    data = answer("normal-form predator-prey.ode --order 3 --at x=1,y=r")
    variables, form, (x, y) = (
        read(data[k]) for k in ("variables", "normal_form", "transformation")
    )
    r, rate = sp.symbols("r D")
    origin = dict.fromkeys(variables, 0)
    assert (x.subs(origin), y.subs(origin)) == (1, r)
    assert sp.Matrix([x, y]).jacobian(variables).subs(origin).det() != 0
    degrees = [sum(m) for f in form for m in sp.Poly(f, *variables).monoms()]
    assert sorted(degrees) == [1, 2, 2, 3, 3]
    cleared = [
        (along(x, variables, form) - r * x * (1 - x / 2)) * (1 + x**2) + x * y,
        along(y, variables, form) * (1 + x**2) - rate * y * (2 * x - 1 - x**2),
    ]
    assert [through(gap, variables, 3) for gap in cleared] == [0, 0]


def test_the_edges_of_mathieus_first_tongue():
    data = answer("normal-form mathieu.ode --order 4 --unfold delta,eps")
    t, delta, eps = sp.symbols("t delta eps")
    mapping = read(data["transformation"])
    assert mapping[0].has(t)
    assert mapping[2:] == [delta, eps]
    flow = sp.Matrix(read(data["normal_form"][:2])).jacobian(read(data["variables"][:2]))
    determinant = (flow - sp.diag(*read(data["eigenvalues"][:2]))).det(method="berkowitz").expand()
    assert through(determinant, [delta, eps], 2) != 0
    for sign in (1, -1):
        edge = sign * eps / 2 - eps**2 / 32 - sign * eps**3 / 512
        assert through(determinant.subs(delta, edge), [eps], 4) == 0


def test_single_coefficients_of_a_saddle():
    data = answer("coefficient quadratic-saddle.ode a*b b*f c*d f*g a*g")
    assert {monomial: read(vector) for monomial, vector in data["coefficients"].items()} == {
        "a*b": [-1, 0],
        "b*f": [1, -1],
        "c*d": [Rational(2, 3), Rational(-2, 3)],
        "f*g": [0, 1],
        "a*g": [0, 0],
    }


def test_the_pendulum_in_its_action():
    data = answer("birkhoff pendulum.ode --order 8")
    (j,) = read(data["actions"])
    assert read(data["in_actions"]) == j - j**2 / 16 - j**3 / 256 - 5 * j**4 / 8192


def test_deprits_coefficients_at_l4():
    data = answer("birkhoff l4.ode --order 4")
    a, b = ((1 + sign * sqrt(7327) / 100) / 2 for sign in (1, -1))

    def own(a, b):
        return b * (81 - 696 * a + 124 * a**2) / (144 * (1 - 2 * a) ** 2 * (1 - 5 * a))

    divisor = 6 * (1 - 2 * a) * (1 - 2 * b) * (1 - 5 * a) * (1 - 5 * b)
    mixed = -sqrt(a * b) * (43 + 64 * a * b) / divisor
    j1, j2 = read(data["actions"])
    expected = sqrt(a) * j1 - sqrt(b) * j2 + own(a, b) * j1**2 + mixed * j1 * j2 + own(b, a) * j2**2
    found = read(data["in_actions"])
    assert not found.atoms(sp.Float)
    gap = (found - found.subs({j1: 0, j2: 0})).n(60) - expected.n(60)
    assert all(abs(c) < 1e-50 for c in sp.Poly(gap, j1, j2).coeffs())


def solutions_of(region):
    return zip(read(region["exponential_parts"]), read(region["solutions"]), strict=True)


def test_bessel_functions_at_infinity():
    (region,) = answer("formal bessel.ode --at x=inf --terms 10")["regions"]
    x, nu, u = sp.symbols("x nu u")
    assert set(read(region["exponential_parts"])) == {I * x, -I * x}
    for exponent, (y, slope) in solutions_of(region):
        series = sp.expand(y * sqrt(x)).subs(x, 1 / u)
        expected, term = 0, series.subs(u, 0)
        assert term != 0
        for k in range(1, 11):  # Hankel's expansion
            expected += term
            term *= exponent / x * (4 * nu**2 - (2 * k - 1) ** 2) * u / (8 * k)
        assert through(series - expected, [u], 9) == 0
        gap = sp.expand((y.diff(x) + exponent.diff(x) * y - slope) * sqrt(x))
        assert through(gap.subs(x, 1 / u), [u], 9) == 0


def test_the_logarithm_of_radial_diffusion():
    (region,) = answer("formal cylinder.ode --at x=0 --terms 10")["regions"]
    x, a, log = sp.symbols("x a L")
    terms = [(a * x**2 / 4) ** k / sp.factorial(k) ** 2 for k in range(5)]
    regular = sum(terms)
    singular = regular * log - sum(sp.harmonic(k) * term for k, term in enumerate(terms))
    weights = []
    for exponent, (f, slope) in solutions_of(region):
        assert exponent == 0
        assert through(sp.expand(x * (f.diff(x) - slope)).subs(sp.log(x), log), [x], 9) == 0
        f = f.subs(sp.log(x), log)
        weights.append([f.subs(x, 0).coeff(log, k) for k in (0, 1)])
        assert through(f - weights[-1][0] * regular - weights[-1][1] * singular, [x], 9) == 0
    assert sp.Matrix(weights).det() != 0


def test_airys_turning_point():
    outer, *inner = answer("formal turning-point.ode --small eps --order 5 --terms 10")["regions"]
    x, eps = sp.symbols("x eps")
    assert "2/3" in [region["stretch"] for region in inner]
    signs = []
    for exponent, (y, slope) in solutions_of(outer):
        signs.append(sign := exponent / (2 * x ** Rational(3, 2) / (3 * eps)))
        ratio = sign * sqrt(x) / eps - 1 / (4 * x) - sign * 5 * eps / (32 * x ** Rational(5, 2))
        lowest = y.as_leading_term(eps)
        for derivative in (slope, y.diff(x) + exponent.diff(x) * y):
            assert through(sp.expand((derivative - ratio * y) / lowest), [eps], 1) == 0
    assert sorted(signs) == [-1, 1]


@pytest.mark.parametrize(
    ("line", "values", "expected"),
    [
        (
            "compartments.ode --init gut=D,blood=0,tissue=0",
            {"D": "5", "ka": "7/4", "ke": "2/7", "k12": "3/5", "k21": "4/9"},
            [0.868869717, 2.565678422, 0.999160915],
        ),
        ("cubic-spectrum.ode --init x=1,y=0,z=0", {}, [0.213228273, 0.230919968, 0.140171855]),
    ],
    ids=["compartments", "cubic"],
)
def test_exact_solutions_at_time_one(line, values, expected):
    data = answer(f"solve {line}")
    assert set(data["parameters"]) == set(values)
    point = {sp.Symbol(name): Rational(number) for name, number in (values | {"t": 1}).items()}
    solution = read(data["solution"])
    assert not any(entry.atoms(sp.Float) for entry in solution)
    found = [complex(entry.subs(point).n(20)) for entry in solution]
    assert found == pytest.approx(expected, abs=1e-9)


def test_galerkin_is_exact_on_an_invariant_space():
    data = answer("galerkin slow-manifold.ode --order 2 --init x=0.5,y=-0.5 --times 0:10:21")
    assert data["times"] == [k / 2 for k in range(21)]
    exact = read(["exp(-t/20)/2", "5*(exp(-t/10) - exp(-t))/18 - exp(-t)/2"])
    for found, formula in zip(data["values"], exact, strict=True):
        expected = [float(formula.subs("t", time)) for time in data["times"]]
        assert found == pytest.approx(expected, abs=1e-9)


def test_a_right_centre_manifold_holds():
    assert answer("check tilted-centre.ode tilted-centre-right.claim --order 4")["holds"] is True


def test_a_centre_manifold_along_the_wrong_direction_fails_at_degree_one():
    data = answer("check tilted-centre.ode tilted-centre-wrong.claim --order 4", status=1)
    first = data["differences"][0]
    assert data["holds"] is False
    assert (first["degree"], read(first["claimed"]), read(first["expected"])) == (1, 0, -1)
