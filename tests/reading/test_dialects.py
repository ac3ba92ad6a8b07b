import pytest

import dulac
from dulac.reading import read_model
from tests.reading.expect import assert_reads, assert_refused, same
from tests.support import CASES

PENDULUM = {"u": "u_t", "u_t": "-omega**2*sin(u)"}


@pytest.mark.parametrize(
    "text",
    [
        r"{u''[t] + \[Omega]^2 Sin[u[t]] == 0} (* a comment *)",
        "sol = NDSolve[{D[u[t], {t, 2}] == -f[u[t]]}, u, {t, 0, 1}];\nf[s_] := omega^2 Sin[s]",
        "Derivative[2][u][t] == -omega^2 Sin[u[t]]",
        "ode := diff(u(t), t$2) = -omega^2*sin(u(t)):",
        "restart;\nf := s -> sin(s);\ne := (D@@2)(u)(t)\n + omega^2*f(u(t));\nsys := {e};",
        "/* pendulum */ eq: 'diff(u, t, 2) + omega^2*sin(u) = 0$",
        "Eq(Derivative(u(t), (t, 2)), -omega**2*sin(u(t)))",
        "import sympy as sp\nt, w = sp.symbols('t omega')\nx = sp.Function('u')(t)\n"
        "eq = sp.Eq(x.diff(t).diff(t), -w**2*sp.sin(x))",
        "syms u(t) omega\node = diff(u, t, 2) == -omega.^2*sin(u);",
        r"\ddot{u} &= -\omega^2\sin u \\",
        r"\[ \frac{\mathrm{d}^2 u}{\mathrm{d}t^2} + \omega^2\,\sin\left(u\right)=0. \label{p} \]",
        r"$u^{\prime\prime} = -\frac{\omega^3}{\omega} \sin{u}$",
    ],
)
def test_one_equation_from_each_program(text):
    assert_reads(text, PENDULUM)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("u'[t] == a/b c + 2*^-3 E^t + I Pi i e", {"u": "a*c/b + exp(t)/500 + I*pi*i*e"}),
        ("u'[t] == 2e-3 + Log[2, a] + da/db", {"u": "2*e - 3 + log(a, 2) + da/db"}),
        ("S'[t] == -I[t] && I'[t] == S[t]", {"S": "-Symbol('I')", "I": "S"}),
        ("{Subscript[u, 1]'[t] == u[2][t],\n u[2]'[t] == 0}", {"u1": "u2", "u2": "0"}),
        ("D(u)(t) = I*Pi*i*gamma;", {"u": "I*pi*i*gamma"}),
        ("k: 3$ 'diff(u(t), t) = %e^(%i*%pi*t)*k*I;", {"u": "3*exp(I*pi*t)*Symbol('I')"}),
        ("Eq(u(t).diff(t), Rational(1, 3)*lamda)", {"u": "Symbol('lambda')/3"}),
        (r"\dot u = u^23 + ab + \frac12 u^2_1", {"u": "3*u**2 + a*b + u1**2/2"}),
        (
            r"\mathrm{i}\dot u = \mathrm{e}^{-t}\sqrt[3]{T_\mathrm{e}}",
            {"u": "-I*exp(-t)*cbrt(T_e)"},
        ),
        (
            "\\begin{align}\n\\dot x_1 &= k_1(1 - x_2) \\\\\n &\\quad + 1, \\\\\n"
            "\\dot{x}_{2} &= x_1x_2\n\\end{align}",
            {"x1": "k1*(1 - x2) + 1", "x2": "x1*x2"},
        ),
        ("du(1) = u(2); % rate\ndu(2) = -u(1).^3 ...\n + k./2;", {"u1": "u2", "u2": "k/2 - u1**3"}),
        (
            "function dy = f(t, y, p)\nm = 2;\ndy = [y(2); m*p(1)*y(1)];\nend",
            {"y1": "y2", "y2": "2*p1*y1"},
        ),
        ("f = @(t, y) [y(2); -sin(y(1))];", {"y1": "y2", "y2": "-sin(y1)"}),
        ("f = @(t, y) [y(2) -y(1)];", {"y1": "y2", "y2": "-y1"}),
        ("du(1) = u(1)^2^3;", {"u1": "u1**6"}),
        ("u' = 2^3^2\ndone", {"u": "64"}),
        ("{x' = y,\n y' = -x}", {"x": "y", "y": "-x"}),
    ],
)
def test_traps(text, expected):
    assert_reads(text, expected)


def test_pasted_symbols_keep_their_assumptions():
    model = read_model("t, w = symbols('t w', positive=True)\nEq(u(t).diff(t), w)")
    assert list(map(str, model.positive)) == ["w"]


@pytest.mark.parametrize("target", ["mathematica", "maple", "maxima", "sympy"])
def test_our_own_exports_read_back(target):
    result = dulac.solve("x'' + k*x = e*cos(t)\ny' = -sqrt(2)*I*y + pi*exp(-t)/3")
    model = read_model(result.export(target))
    assert model.unknowns[::2] == ("x", "y")
    assert same(model.right_sides[1], "e*cos(t) - k*x")
    assert same(model.right_sides[2], "-sqrt(2)*I*y + pi*exp(-t)/3")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("du(2) = -u(1).^3;", ["MATLAB", "entry 1 of u has no rate"]),
        ("u'[t] == u[t - 1]", ["Mathematica", "delay"]),
        ("diff(u(x, t), t) = diff(u(x, t), x);", ["Maple", "both"]),
        (r"\dot u = \int u", ["LaTeX", r"\int"]),
        ("u' = delay(u, 1)", ["delay equation"]),
        ("u' = int{exp(-t)#u}", ["integral equation"]),
        ("volt u = 1", ["volt", "integral"]),
        ("wiener w\nu' = w", ["wiener", "random"]),
        ("u' = ran(1)", ["ran", "random"]),
        ("u' = 1\nglobal 1 u-1 {u=0}", ["global", "events"]),
        ("table w % 3 0 1 t\nu' = w(t)", ["table"]),
        ("u' = v\n0 = u + v", ["0=", "differential-algebraic"]),
        ("u(t+1) = u/2", ["map"]),
        ("u' = u/2\n@ total=9, METH=disc", ["map"]),
        ("u[0..2]' = u[j-1]", ["negative"]),
    ],
)
def test_refusals_name_the_program_or_the_kind(text, words):
    assert_refused(text, *words)


def test_xppaut_ignores_case_in_files_and_options():
    path = CASES / "users" / "fitzhugh.ode"
    expected = {"V": "V - V**3/3 - W + 3", "W": "2*(V + 7/10 - 4*W/5)/25"}
    model = assert_reads(path, expected, values="I=3", at="v=1")
    assert (model.point, model.initial["W"] * 5) == ((1, 0), -3)


def test_xppaut_directives():
    text = """
        " a comment {a=9}
        % another
        p a=1 b=2,
        n c=3
        !k=2*a
        dU/dt = K*u + SIN(PI*T) + b*c
        aux out.x=u[0]
        set big {a=5}
        b u-1
        only u
        i u=4
        d
        int main() { return x[t]; }
    """
    model = assert_reads(text, {"U": "2*U + sin(pi*t) + 6"})
    assert model.initial == {"U": 4}
    assert_reads(text, {"U": "2*a*U + sin(pi*t) + 6"}, literal="a")


def test_xppaut_arrays():
    text = """
        u0' = sum(0,2)of(i'*shift(u0,i'))
        u[1..2]' = u[j-1] - [j]*u[j]
        %[1..2]
        v[j]' = w[j]^[j+1]
        w[j]' = u[0]
        %
        init u[1..2]=1
    """
    expected = {"u0": "u1 + 2*u2", "u1": "u0 - u1", "u2": "u1 - 2*u2"}
    expected |= {"v1": "w1**2", "w1": "u0", "v2": "w2**3", "w2": "u0"}
    assert assert_reads(text, expected).initial == {"u1": 1, "u2": 1}


def test_switches_stay_open_and_a_stimulus_of_size_zero_drops_out():
    model = read_model("u' = a*heav(t - 1) + if(u < 1 & u > -1)then(u)else(2)", values="a=0")
    (side,) = model.right_sides
    assert {s.name for s in side.free_symbols} == {"u"}
    assert [side.subs({"u": value}) for value in (-3, 0, 3)] == [2, 0, 2]
