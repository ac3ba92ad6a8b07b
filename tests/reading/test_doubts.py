"""A form with two readings is refused with both, and ordinary input is not."""

import pytest
import sympy as sp

import dulac
from dulac.reading import read_expression, read_model
from tests.reading.expect import assert_reads, assert_refused, same

UNIT = ["imaginary unit", "sqrt(-1)", "par "]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("e1' = -2e1 + e2; e2' = 0", ["2*10^1", "2*e1"]),
        ("par e=1/10\nx'' + (1+3e+6e^2)*x = 0", ["3*10^6", "3*e + 6"]),
        ("x' = E*x - 2E-3", ["2*10^-3", "2*E - 3"]),
        ("x' = 1.5D0*x", ["Fortran", "1.5*D0"]),
        ("x' = 1.5d-3*x", ["Fortran", "1.5*d"]),
        ("x' = -0·5*x", ["0.5", "0*5"]),
        ("C*v' = I - v/R", UNIT),
        ("v' = (I - v/R)/C", UNIT),
        ("v' = -v + R*I", UNIT),
        ("v' = c*(v - v^3/3 + i)", UNIT),
        ("drive = I\nv' = drive - v", UNIT),
        ("z' = I*z + I", UNIT),
        ("I*x'' + k*x = 0", UNIT),
        ("(I + m)*x'' = -x", UNIT),
        ("I*w' = -b*w", UNIT),
        ("x'' = -k*x/I", UNIT),
        ("x' = -x*sin(i)", UNIT),
        ("x' = x*cos(2*I + w)", UNIT),
        (r"C\dot v = I - v", UNIT),
        ("x'' + kx = 0", ["k*x", "par kx"]),
        ("x' = cos(wt)", ["w*t", "par wt"]),
        ("x' = sinx", ["sin(x)", "par sinx"]),
        ("x' = PI*x", ["pi", "par PI"]),
        ("mx'' + kx = 0", ["m*x", "one unknown"]),
        ("x'' = -(x - x_t)", ["x'", "parameter"]),
        ("x' = -x + H(t - 1)", ["function", "H*(t-1)"]),
        ("x' = -x + u(t-1)", ["function", "u*(t-1)"]),
        ("x' = u*x + u(t-1)", ["function", "u*(t-1)"]),
        ("r = x^2\nx' = r(t - tau)", ["function", "r*(t-tau)"]),
        ("x' = Gamma(a+1)*x", ["function", "Gamma*(...)"]),
        (r"\dot{x} = -x + J_0(x+1)", ["function", "J0*(...)"]),
        (r"\dot{x}_1 = -x_1(t-\tau)", ["delay", "product"]),
        ("x' = x(t-tau^2)", ["delay", "product"]),
        ("x' = x(t - sqrt(2))", ["delay", "product"]),
        ("y^(4) + y'' + y = 0", ["y''''", "y^4"]),
        ("x' = -x + e^-λt", ["^(lambda*t)", "^(lambda)*t"]),
        ("x' = -x + e^-a t", ["exp(-a*t)", "e^(-a)*t"]),
        ("x' = -x + e^-t/tau", ["exp(-t/tau)", "e^(-t)/tau"]),
        ("x' = e*x + e^(-t)", ["exp(...)", "par e"]),
        (r"\dot{x} = \epsilon x + \varepsilon", ["one name or two"]),
        (r"\dot{x} = \vartheta x + \theta", ["one name or two"]),
        (r"\dot{x} = \ell x + l", ["one name or two"]),
        (r"\dot{x} = \mathcal{E} x + E", ["one name or two"]),
        (r"\dot{x} = a_{1,2} x + a_{12}", ["both read as 12"]),
        ("x' = ϵ*x + ε", ["one name or two"]),
        ("x' = ϑ*x + θ", ["one name or two"]),
        ("x' = ℓ*x + l", ["one name or two"]),
        ("x'' + 2ζωn x' + x = 0", ["zeta*omega*n", "one name"]),
        ("x' = -х", ["two alphabets"]),
        ("х' = -x", ["two alphabets"]),
        ("x_1' = -x1", ["x_1", "par x1"]),
        ("x' = -x      (2–5)", ["number of an equation", "factor"]),
        ("x' = -x (A1)", ["number of an equation", "factor"]),
        ("x' = -x^2 (x > 0)", ["remark", "factor"]),
        ("x' = -x    decay", ["remark", "factor"]),
        ("x' = -x -- decay", ["remark", "factor"]),
        (r"\dot x = -x \quad \text{(decay)}", ["words"]),
        (r"\dot x = -x \quad \text{decay}", ["remark", "factor"]),
        (r"\dot x = \bar{x} - x", ["conjugate", "equilibrium"]),
        (r"\dot x = x^* - x", ["conjugate", "equilibrium"]),
        (r"x' = -gmax*x + \alpha", ["product of letters", "par gmax"]),
        ("y'' + y = sin(x)", ["time x", "par x"]),
        ("y'' + cos(2*tau)*y = 0", ["time tau", "par tau"]),
        ("x' = -x % 2", ["unexpected '%'"]),
        ("x' = -x; x(0) = 1; x(0) = 2", ["already has an initial value"]),
        ("x'' = -x; x(0) = 0; x'(1) = 2", ["boundary values"]),
    ],
)
def test_a_doubtful_form_is_refused(text, words):
    assert_refused(text, *words)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("u' = 3u + 1e-3 + e^(-t) + 2e-3", {"u": "3*u + Rational(3, 1000) + exp(-t)"}),
        ("par e, k=2e-3\nu' = k + 1e-3*e", {"u": "(2 + e)/1000"}),
        ("x' = σ(y − x); y' = k_1(1 - x)", {"x": "sigma*(y - x)", "y": "k_1*(1 - x)"}),
        (r"\ddot x = \mu(1-x^2)\dot{x}", {"x": "x_t", "x_t": "mu*(1 - x**2)*x_t"}),
        ("x' = px*gmax + mu; px' = -x", {"x": "px*gmax + mu", "px": "-x"}),
        ("z' = I*z + exp(I*t)", {"z": "I*z + exp(I*t)"}),
        ("x' = (mu + I)*x + 2*I", {"x": "(mu + I)*x + 2*I"}),
        ("k = a + I*w\nx' = k*x", {"x": "(a + I*w)*x"}),
        ("x' = cos(t) + I*sin(t)", {"x": "cos(t) + I*sin(t)"}),
        ("I*psi' = psi", {"psi": "-I*psi"}),
        ("v' = sqrt(-1) - v", {"v": "I - v"}),
        ("par I, kx\nx' = I - kx", {"x": "Symbol('I') - kx"}),
        ("y' = y(t - y)", {"y": "y*(t - y)"}),
        ("x' = e^-t*x + e^t sin t", {"x": "exp(-t)*x + exp(t)*sin(t)"}),
        ("x' = 2d - 3·10⁻³*x", {"x": "2*d - 3*x/1000"}),
        (r"\dot{x} = \cos(\varpi) x + \varepsilon\ell", {"x": "cos(varpi)*x + epsilon*l"}),
        ("x' = cos(ϖ)*x", {"x": "cos(varpi)*x"}),
        ("u' = Rückstellung*u", {"u": "Rückstellung*u"}),
        ("y⁽²⁾ + y = 0", {"y": "y_t", "y_t": "-y"}),
        ("d/dt(log(N)) = r*(1-N)", {"N": "r*N*(1 - N)"}),
        ("dlog(N)/dt = r*(1-N)", {"N": "r*N*(1 - N)"}),
        ("d(g(N))/dt = 1; g(s) = s^2", {"N": "1/(2*N)"}),
        ("(x*f(x))'' + x*f(x) = 0", {"f": "f_x", "f_x": "-2*f_x/x - f"}),
        (r"\dot z = iz + \bar{a}z^2" "\ncomplex a", {"z": "I*z + conjugate(a)*z**2"}),
        (r"\dot x = -x \qquad (3)", {"x": "-x"}),
        ("x' = -x.^3 % rate of decay", {"x": "-x**3"}),
        ("par x\ny' = sin(x)", {"y": "sin(x)"}),
    ],
)
def test_ordinary_input_is_read(text, expected):
    assert_reads(text, expected)


def test_an_option_settles_a_doubt():
    assert_reads("x' = -kx", {"x": "-2"}, values="kx=2")
    assert_reads("v' = I - v", {"v": "2 - v"}, values="I=2")
    assert_reads("y' = sin(x)", {"y": "sin(x)"}, time="x")
    assert_refused("du/dτ = s", "written in tau", time="s")


def test_a_system_leaves_the_independent_variable_to_the_command():
    airy = dulac.System("f'' = x*f")
    assert airy.time == dulac.formal(airy, terms=2).time == "x"
    assert_refused(airy, "time x", reader=dulac.solve)
    assert_refused("f'' = t*f", "time t", reader=dulac.formal, terms=2)


def test_rings_and_options_read_by_the_same_rules():
    ring = dulac.PoissonRing("e x", order=3)
    assert_refused("1+3e+6e^2", "3*e + 6", reader=ring)
    assert_refused("e*sin(i)", "imaginary unit", reader=ring)
    assert_refused("kx", "k*x", reader=ring)
    assert ring("1 + I*e") * ring("1 - I*e") == ring("1 + e^2")
    assert_refused("x' = a*e*x", "3*e + 6", values="a=1+3e+6")
    assert_refused("x' = a*x", "imaginary unit", values="a=cos(i)")
    assert_reads("x' = a*e*x + b", {"x": "e*x/500 + 1 + I"}, values="a=2e-3,b=1+I")
    assert same(read_expression(sp.Float(2e-10) * sp.Symbol("e")), "2*e/10**10")


def test_sympys_symbols_are_what_sympy_says():
    t, x, a = sp.Symbol("t"), sp.Function("x"), sp.Symbol("a", real=False)
    assert_refused(sp.Eq(x(t).diff(t), -sp.Symbol("x") * x(t)), "two different symbols")
    assert_refused("Eq(x(t).diff(t), -Symbol('x')*x(t))", "symbol and a function")
    for source in (sp.Eq(x(t).diff(t), a), "a = Symbol('a', real=False)\nEq(x(t).diff(t), a)"):
        assert read_model(source).complex_parameters == {"a"}
    product = sp.Derivative(t * x(t), t, 2) + t * x(t)
    assert_reads(product, {"x": "x_t", "x_t": "-2*x_t/t - x"})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (r"\dot x = \begin{cases} 1 & x>0 \\ -1 & x<0 \end{cases}", ["cases"]),
        (r"\dot x = 2\begin{pmatrix} a \\ -b \end{pmatrix}", ["matrices"]),
        (r"\dot x = -x \qquad -1 < x", ["remark"]),
        (r"\dot x = 2\frac{1}{2} x", ["mixed number"]),
        (r"\dot x = x \Delta t", ["one name", "product"]),
        (r"\dot x = 1e-3 x", ["10^{-3}", "1 e -3"]),
        (r"\dot x = -{a + b} x", ["braces", "( and )"]),
        (r"\dot x = -x \,\text{decay}", ["remark", "factor"]),
        (r"\dot x = 2\,\mathrm{m/s}", ["unit", "factor"]),
        (r"\dot x = -\ln 2 \, x", ["ln(2*x)", "ln(2)*x"]),
        ("x' = -x (see text)", ["remark", "factor"]),
        ("x' = -x (ii)", ["number of an equation", "factor"]),
        ("x' = x + ... (1)", ["unexpected '.'"]),
        ("d/dt(m*v) = -v", ["(m*v(t))'", "par m"]),
        ("x' = 3×10−3 x", ["10^-3", "10 - 3"]),
        ("m*x'' = -m*g\ng = 9.81 m/s^2", ["unit", "factor"]),
        ("x'' + a x - 2q cos 2t x = 0", ["cos(2*t*x)", "cos(2*t)*x"]),
    ],
)
def test_what_surrounds_a_formula_on_a_page_is_no_part_of_it(text, words):
    assert_refused(text, *words)


@pytest.mark.parametrize(
    ("text", "side"),
    [
        (r"\dot x = F \cos\omega t + \sin 2\pi f t", "F*cos(omega*t) + sin(2*pi*f*t)"),
        (r"\left\{\begin{matrix} \dot x = \log_{10}(x) \end{matrix}\right.", "log(x)/log(10)"),
        ("x' = -k*x/m\nk = 2 m", "-2*x"),
        ("x' = -x ----- (1)", "-x"),
        (r"\dot x = \left( {a + b} \right) x + \text{sech}{x + 1}", "(a + b)*x + 1/cosh(x + 1)"),
    ],
)
def test_their_ordinary_relatives_are_read(text, side):
    assert_reads(text, {"x": side})


def test_a_rings_advice_works():
    ring = dulac.PoissonRing("e", angles="M", order=2)
    assert ring("GM*e") == ring("e") * ring("GM")
    for text, name in [("sin(i)", "i"), ("cos(nM)", "nM")]:
        with pytest.raises(dulac.InputError, match=f"give the ring parameters='{name}'"):
            ring(text)
        assert str(dulac.PoissonRing("e", angles="M", order=2, parameters=name)(text)) == text
