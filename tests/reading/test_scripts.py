"""Whole scripts, as tutorials write them: what they solve is read, and nothing else counts."""

import pytest

from tests.reading.expect import assert_reads, assert_refused

OSCILLATOR = {"y1": "y2", "y2": "-2*y1"}


@pytest.mark.parametrize(
    ("text", "expected", "initial"),
    [
        (
            "clear; k = 2;\nopts = odeset('RelTol', 1e-2, 'AbsTol', 1e-4);\n"
            "[t,y] = ode45(@(t,y) [y(2); -k*y(1)], 0:0.1:9, [3; 4], opts);\n"
            "figure; hold on\nE = y(:,1).^2;\nplot(t, E, '-o')\nfprintf('%d (x\\n', y(end));",
            OSCILLATOR,
            [3, 4],
        ),
        (
            "s.a = 2;\n[t,y] = ode45(@(t,y) f(t,y,s), [0 1], [3 4]);\n"
            "function d = f(t,y,p)\nd = [y(2); -p.a*y(1)];\nend",
            OSCILLATOR,
            [3, 4],
        ),
        ("syms y(t)\nu(t) = dsolve(diff(y) == y, y(0) == 3);\nu = simplify(u)", {"y": "y"}, [3]),
        (
            "def f(t, y, a, b=5):\n    return -a*b*y\na = 1\nif __name__ == '__main__':\n"
            "    sol = solve_ivp(f, [0, 1], [3], args=(2,))\n    z = sol.y[0]\n"
            "    fig, ax = plt.subplots()\n    ax.plot(sol.t, z, label='#1')\n    print(z)",
            {"y": "-10*y"},
            [3],
        ),
        ("t = linspace(0, 9)\nsolve_ivp(lambda t, y: t, (t[0], t[-1]), [3])", {"y": "t"}, [3]),
        ("def f(y, t):\n    return -y\nodeint(f, 3, np.arange(10))", {"y": "-y"}, [3]),
        (
            "@parameters a\n@variables x(t)\n@named sys = ODESystem([D(D(x)) ~ -a*x], t)\n"
            "sys = structural_simplify(sys)\n"
            "prob = ODEProblem(sys, [x => 3, D(x) => 4], (0, 1), [a => 2])\nplot(solve(prob))",
            {"x": "x_t", "x_t": "-2*x"},
            [3, 4],
        ),
        (
            "s := {diff(x(t),t) = log[10](t)}: c := {x(0) = 3}:\n"
            "sol := dsolve(s union c, numeric);\nodeplot(sol, [t, x(t)], 0..10);",
            {"x": "log(t)/log(10)"},
            [3],
        ),
        (
            "s = NDSolve[{y'[x] == x, y[0] == 3}, y, {x, 0, 9}]\nPlot[y[x] /. s, {x, 0, 9}]",
            {"y": "x"},
            [3],
        ),
        ("'diff(y,x) = y$ ode2(%, y, x); ic1(%, x=0, y=3);", {"y": "y"}, [3]),
    ],
)
def test_a_whole_script(text, expected, initial):
    model = assert_reads(text, expected)
    assert [*model.initial.values()] == initial
    assert model.initial_time == 0


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("function d = f(t,y)\nk = 1;\nb = k;\nk = 2*k;\nd = -k*b*y;", {"y": "-2*y"}),
        (
            "function d = f(t,y)\nd = [0; 0];\nc = d;\nd(1) = y(2);\nd(2) = c(1) - 2*y(1);",
            OSCILLATOR,
        ),
        ("function d = f(t,y)\nk = [1 2];\nd = [y(2) -k(1,2)*y(1)]';", OSCILLATOR),
        ("def f(t, y):\n    x, v = y\n    x = 2*x\n    return v, -x", {"x": "v", "v": "-2*x"}),
        ("k = 1\ndef f(t, y, k=3):\n    return -k*y", {"y": "-3*y"}),
        ("def f(t, y, p, q):\n    return p.a*y + q['a']", {"y": "p_a*y + q_a"}),
        ("def f(t, y, p):\n    a = 3\n    b = p.b\n    return p.a*y + a*b", {"y": "p_a*y + 3*b"}),
        ("from math import e\ndef f(t, y):\n    return e**-t*y", {"y": "exp(-t)*y"}),
        ("axis = [2]\naxis[0] = 5\ndef f(t, y):\n    return axis[0]*y", {"y": "5*y"}),
        ("syms x(t) y(t)\nY = [x; y];\ndiff(Y) == [y; x/sym(3)]", {"x": "y", "y": "x/3"}),
        ("syms x(t) y(t)\ne(t) = diff(x) == -x\ndiff(y) == 1", {"x": "-x", "y": "1"}),
        ("function f!(du, u, p, t)\ndu .= [u[2], -u[1]]\nend", {"u1": "u2", "u2": "-u1"}),
        ("du[1] = u[1]/3//4 + 1f-1", {"u1": "4*u1/3 + Rational(1, 10)"}),
    ],
)
def test_names_are_bound_as_in_the_program(text, expected):
    assert_reads(text, expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("function d = f(t,y)\nk = 1:3;\nd = k(2)*y;", ["write out each entry"]),
        ("function d = f(t,y)\nk = linspace(0,1,3);\nd = k(2)*y;", ["write out each entry"]),
        ("function d = f(t,y)\nd = [y(2), 1i*y(1)]';", ["real vector"]),
        ("function d = f(t,y)\nA = [0 1; 2 0]';\nd = A(1,2)*y;", ["real vector"]),
        ("function d = f(x,t)\nd = -x*t;", ["lsode", "ode45"]),
        ("function d = f(y,s)\nd = [y(2); -y(1)];", ["y is the time"]),
        ("o = odeset('Mass', 2);\node45(@(t,y) -y, [0 5], 1, o);", ["may change the problem"]),
        ("def f(t, y):\n    return y\nsolve_ivp(f, [0, 1], [1], args=(3,))", ["more arguments"]),
        ("from numpy import log10 as log\ndef f(t, y):\n    return log(y)", ["line 1"]),
        ("du[1] = 7 ÷ 2*u[1]", ["rounds"]),
        ("diff(x(t),t) = a1 + a[1];", ["one name"]),
        ("function f!(ddu, du, u, p, t)\nddu[1] = -u[1]\nend", ["f!(du, u, p, t)"]),
        ("f(u, p, t) = p*u\nq = ODEProblem(f, 1, (0, 1), 2)\nr = remake(q, p=3)", ["remake"]),
        ("f = @(t,y) -k*y;\nhold on, k = 2;", ["line 2"]),
        ("x'=-a\naux a=x^2\ndone", ["output only"]),
        ("du[1] = p[2][1]*u[1]", ["p2 is one entry"]),
        ("def f(t, y):\n    return -y\nsolve_ivp(f, [0, 1], y[1])", ["entry 1 of y"]),
        ("x'[t] == Sin(t)", ["Sin[...]"]),
        ("syms x(t) z(t)\ns = dsolve(diff(x) == x);\ne = diff(z) == s", ["line 3"]),
    ],
)
def test_what_would_change_the_problem_is_refused(text, words):
    assert_refused(text, *words)
