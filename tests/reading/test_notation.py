import pytest

from dulac import System
from dulac.reading import read_expression, read_model
from tests.reading.expect import assert_reads, assert_refused, same
from tests.support import CASES


@pytest.mark.parametrize("path", sorted(CASES.rglob("*.ode")), ids=lambda p: p.parent.name + p.stem)
def test_every_case_reads_and_reads_back(path):
    time = System(path).time
    kinds = {"with_maps": True, "with_orbit": "\ndelaunay" in path.read_text()}
    model = read_model(path, hamiltonian="\npairs" in path.read_text(), default_time=time, **kinds)
    assert len(model.unknowns) == len(model.point) > 0
    assert len(model.right_sides) == (0 if kinds["with_orbit"] else len(model.unknowns))
    assert read_model(model.equations, **(model.options | kinds)) == model


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("3u + 0.5 k u v", "3*u + k*u*v/2"),
        ("(1 + u)(1 - v) + 4u(2 - v) + 2sin(u)", "(1 + u)*(1 - v) + 4*u*(2 - v) + 2*sin(u)"),
        ("k(1 + u)^2 + k", "k*(1 + u)**2 + k"),
        ("mu(1 - u^2)v", "mu*(1 - u**2)*v"),
        ("3. + .25u + 4e-3v + 1.E+2k", "3 + u/4 + v/250 + 100*k"),
        ("-u^2 + u^-1 + 2*-v + a^b^c", "-u**2 + 1/u - 2*v + a**(b**c)"),
        ("2^-u^2*v - a/-b^2/c", "2**(-u**2)*v + a/b**2/c"),
        ("u**2v", "u**2*v"),
        ("sin u cos v + cos^2(u) + sin^2 v", "sin(u)*cos(v) + cos(u)**2 + sin(v)**2"),
        ("sin 2t + sin u^2 + ln u + arctan(v)", "sin(2*t) + sin(u**2) + log(u) + atan(v)"),
        ("1/2 u", "u/2"),
        ("e^(-u) + e^v", "exp(-u) + exp(v)"),
        ("e^2 + e*u", "e**2 + e*u"),
        ("sin(u(t)) + v(t)", "sin(u) + v"),
        ("S + E + N + gamma*lambda", "S + E + N + gamma*Symbol('lambda')"),
        ("i*u + I*pi", "I*u + I*pi"),
        ("[1 + u]*{v} + |u|v", "(1 + u)*v + Abs(u)*v"),
        ("sec(u) + cot(v) + log(u, 2) + log10(v)", "sec(u) + cot(v) + log(u, 2) + log(v, 10)"),
        ("−u³ · v₁ × 2 + π u⁻¹ + ½ω + omega", "-2*u**3*v1 + pi/u + 3*omega/2"),
        ("µ + μ + ϵ*ϵ + √3\u00a0+\u200b u", "2*mu + epsilon**2 + sqrt(3) + u"),
        ("μu + cos(ωt) + τm", "mu*u + cos(omega*t) + taum"),
        ("βuv + a₁u + d/da", "beta*u*v + a1*u + d/da"),
        ("u²e-3", "u**2*e - 3"),
        ("Symbol('I')*I + Symbol('pi')*pi", "Symbol('I')*I + Symbol('pi')*pi"),
        ("Rational(1, 3)*u +\n v \\\n + (k\n * u)\n - 1.", "u/3 + v + k*u - 1"),
        ("u + v^3     (2.1)", "u + v**3"),
        ("if(2 > 1)then(u)else(1/0) + mod(7, 4) + max(1, 2) + heav(0)", "u + 6"),
    ],
)
def test_expressions(typed, meant):
    assert_reads(f"u' = {typed}\nv' = 0", {"u": meant, "v": "0"})


@pytest.mark.parametrize(
    "text",
    [
        "u'' + c*u' = -u",
        "d^2u/dt^2 + c*du/dt + u = 0",
        "d²u/dt² + c du/dt = −u",
        "d2u/dt2 + c*d/dt(u) = -u",
        "u''(t) + c*u(t)' + u(t) = 0",
        "ü + cu\u0307 + u = 0",
        "u″ + c u′ + u = 0",
        "(u (t))'' + c*u (t)' = -u",
        "(u' + c*u)' = -u",
        "d/dt(u' + c*u) = -u",
        "-u - c*u' = u''",
        "2*u'' = u'' - u - w; w = c*u'",
    ],
)
def test_ways_to_write_a_derivative(text):
    assert_reads(text, {"u": "u_t", "u_t": "-u - c*u_t"})


def test_the_independent_variable():
    assert read_model("du/dτ = 1", time="s").time == "tau"
    assert read_model("u'' = u", time="s").unknowns == ("u", "u_s")
    assert read_model("u'' = u", default_time="x").unknowns == ("u", "u_x")
    assert read_model("y''(x) = y(x)").time == "x"
    assert_reads("du/dt = da/db*u + delta/dist", {"u": "da/db*u + delta/dist"})


def test_definitions_come_in_any_order_and_arguments_shadow():
    text = "u' = force(v, 2) + r\nforce(u, k) = -k*u^3*r\nr = R/2\nv' = k*a; a(t) = cos(t)"
    assert_reads(text, {"u": "-v**3*R + R/2", "v": "k*cos(t)"})


def test_names_can_be_taken_from_constants_and_keywords():
    assert_reads("I' = i*I + pi\npi = 3", {"I": "I*Symbol('I') + 3"})
    assert_reads("i u' = u", {"u": "-I*u"})
    assert_reads("b u' = -n*u*d\nn = 2", {"u": "-2*u*d/b"})
    assert_reads("par uv\nu' = uv + nu\nv' = 0", {"u": "uv + nu", "v": "0"})


def test_initial_values_are_not_the_point():
    model = read_model("u'' = -u; u(0) = a, u'(0) = 2")
    assert (model.point, model.parameters) == ((0, 0), ("a",))
    assert {name: str(value) for name, value in model.initial.items()} == {"u": "a", "u_t": "2"}


def test_coupled_highest_derivatives_divide_by_the_determinant_only():
    model = assert_reads(
        "sin(x)*x' + a*y' = x\na*x' + sin(y)*y' = y",
        {
            "x": "(x*sin(y) - a*y)/(sin(x)*sin(y) - a**2)",
            "y": "(y*sin(x) - a*x)/(sin(x)*sin(y) - a**2)",
        },
    )
    (divisor,) = model.nonzero
    assert same(divisor**2, "(sin(x)*sin(y) - a**2)**2")


def test_roots_of_our_own_results():
    assert str(read_expression("CRootOf(x**3 + x + 1, 2)")) == "CRootOf(1 + _z + _z**3, 2)"
    total = read_expression("RootSum(_z**2 - 3, Lambda(_z, _z**2*t))")
    assert total == read_expression("t*CRootOf(_z^2 - 3, 0)^2 + t*CRootOf(_z^2 - 3, 1)^2")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("u' = mu(1 - u)", "mu*(...)"),
        ("u' = e^(-u)", "exp("),
        ("u' = μu", "mu*u"),
        ("u' = T\ndone", "T is read as the time"),
    ],
)
def test_a_choice_gets_a_notice(text, words, caplog):
    read_model(text)
    assert words in caplog.text


def test_plain_files_get_no_notice(caplog):
    read_model("u' = nu*u + e^2 + 2 sin u\nv' = 1/2 v")
    assert not caplog.text


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("u' = 1/2u", ["1/(2*u)", "(1/2)*u"]),
        ("u' = a/b c", ["a/(b*c)", "(a/b)*c"]),
        ("u' = sin u v", ["sin(u*v)", "sin(u)*v"]),
        ("u' = sin u/2", ["sin(u/2)", "sin(u)/2"]),
        ("u' = sin^-1 u", ["arcsin", "1/sin"]),
        ("u' = 3x10^-3*u", ["power of ten"]),
        ("u' = ru(1 - u)", ["r*u*(...)"]),
        ("u' = abs u", ["abs(u)"]),
        ("u' = 2,5*u", ["decimal comma", "2.5"]),
        ("par a=2,5\nu' = a", ["decimal comma"]),
        ("u' = u(t - 1)", ["delay", "product"]),
        ("u' = u(2)", ["index", "product"]),
        ("u' = uv\nv' = 0", ["u*v", "par uv"]),
        ("u' = u^2 (2)", ["number of an equation"]),
        ("u' = v\n(2) v' = u", ["number of an equation"]),
        ("u' = if(u > 0 and u < 1)then(1)else(0)", ["'and'", "&"]),
        ("u' = u\nv' = 1 + * 2", ["line 2, column 10", "unexpected '*'", "expected"]),
        ("u' = 1 +\n  sin(u + 2", ["line 2, column 6", "unclosed"]),
        ("u' = u.real", ["unexpected '.'"]),
        ("u' = __import__('os')", ["unknown function"]),
        ("u' = sine(u)", ["unknown function sine", "nearest is sin"]),
        ("u' = f(1 + u)", ["unknown function f"]),
        ("u' = V(u)", ["unknown function V"]),
        ("u' = sin(u, u)", ["1 argument"]),
        ("u' = a; a = b; b = a + 1", ["circular", "a -> b -> a"]),
        ("u' = f(u); f(s) = f(s - 1)", ["circular"]),
        ("u' = 1\nu' = 2", ["line 2", "u already", "line 1"]),
        ("u' = v'\nu' = v' + 1", ["already"]),
        ("u' = a\na = 1\na = 2", ["line 3", "already", "line 2"]),
        ("u' = v'", ["1 equation for 2 unknowns"]),
        ("u' + v' = 1\n2u' + 2v' = u", ["cannot be solved"]),
        ("u'^2 = u", ["not linear"]),
        ("u' = heav(u')", ["not linear"]),
        ("du/dt = 1\ndv/ds = 1", ["both t and s"]),
        ("u'' = 1\nu_t' = 1", ["u_t"]),
        ("t' = 1", ["--time"]),
        ("u' = u/(a - 1)\npar a=1", ["division by zero", "(a - 1)", "a = 1"]),
        ("u' = u/(a - (b + 1))\na = b + 1", ["division by zero"]),
        ("eps*u' = u\npar eps=0", ["division by zero", "eps = 0"]),
        ("u' = log(a)\npar a=0", ["log(a)", "a = 0"]),
        ("u' = max(I, 1)", ["no value"]),
        ("a = 1", ["no differential equation"]),
        ("Lorenz system\nu' = 1", ["line 1", "expected '='"]),
    ],
)
def test_refusals(text, words):
    assert_refused(text, *words)
