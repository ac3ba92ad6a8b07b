"""Which notation a text is in, and each program's own rules."""

import random
import shutil
from pathlib import Path

import pytest
import sympy as sp

import dulac
from dulac.reading import read_model
from dulac.reading.notations import NOTATIONS
from tests.reading import xppaut_files
from tests.reading.expect import assert_reads, assert_refused, same
from tests.support import run


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x'' + x = cos(2*pi*t/T)\ninit x=1", {"x": "x_t", "x_t": "cos(2*pi*t/T) - x"}),
        ("% growth\nR' = r*R", {"R": "r*R"}),
        ("param k=2\nR' = r*R*k*b", {"R": "2*r*R*b"}),
        ("par ka=2, b=4\nx'=-ka*x \\\\\n+b\ninit x=1", {"x": "4 - 2*x"}),
        ("par ka\n\\dot x = -kax + ab", {"x": "-ka*x + a*b"}),
        ("diff(u, v) = u - v\nx' = diff(x, 1)", {"x": "x - 1"}),
        ("(x' = y, y' = -x)", {"x": "y", "y": "-x"}),
        ("```\nx' = y\n--------\ny' = -x\n```", {"x": "y", "y": "-x"}),
        # XPPAUT
        ("R' = r*R\ndone", {"R": "R**2"}),
        ("g(X)=2*x\nx'=-x+g(3*x)\ndone", {"x": "5*x"}),
        ("par c=1\nx'=((c>0)&(c>0)*3)*x\ndone", {"x": "3*x"}),
        ("x'=2+3>4|0+(-1>0)\ndone", {"x": "0"}),
        ("x[1..1]'=-0.[j]*x[j]\ndone", {"x1": "-x1/10"}),
        ("par a=1\nnumber k=7\npar b=2\nx'=shift(a,1)*x\ndone", {"x": "7*x"}),
        ("par n=2\nhill(u,n)=u^n/(1+u^n)\nx'=-x+hill(0,n)\ndone", {"x": "-x"}),
        ("Title line\nparm a=1\npars b=2\n-----\nx'=a*erf(x)+b\nau y=x\ndone", {"x": "erf(x) + 2"}),
        ("x'=I-e*x+kx\n@ dt=1", {"x": "Symbol('I') - e*x + kx"}),
        # MATLAB, Maxima, Maple
        ("syms x(t)\ndiff(x,t) == 2^3^2*x + 2^-1^2", {"x": "64*x + Rational(1, 4)"}),
        ("syms x(t)\n%{\na = 3\n%}\ndiff(x,t) == a*x", {"x": "a*x"}),
        ("'diff(x,t) = (-8)^(1/3)*x + (-8)^(2/3)$", {"x": "4 - 2*x"}),
        ("domain: complex$ 'diff(x,t) = (-8)^(1/3)*x$", {"x": "(-8)**Rational(1, 3)*x"}),
        ("diff(x(t),t) = arccot(-1)*x(t);", {"x": "3*pi*x/4"}),
        ("diff(x(t),t) = Pi*x(t) + _C1;", {"x": "pi*x + C1"}),
        ("> diff(x(t),t) = I*x(t);", {"x": "I*x"}),
        ("(%i1) diff(x(t),t) = I*x(t);", {"x": "Symbol('I')*x"}),
        (
            "function dy = f(t, y)\ndy = zeros(2,1);\ndy(1) = y(2);\ndy(2) = g(y(1));\nend\n"
            "function r = g(s)\nm = s^2;\nr = m*s;\nend",
            {"y1": "y2", "y2": "y1**3"},
        ),
        # SymPy, SciPy, Julia
        ("(Eq(x(t).diff(t), y(t)), Eq(y(t).diff(t), -x(t)))", {"x": "y", "y": "-x"}),
        ("Eq(S(t).diff(t), -S(t)*S(1)/2)", {"S": "-S/2"}),
        ("def f(t, y):\n    x, v = y\n    return [v, -np.sin(x)]", {"x": "v", "v": "-sin(x)"}),
        ("def f(y, t, k):\n    return -k*y", {"y": "-k*y"}),
        ("return [y[1], -y[0]**3]", {"y0": "y1", "y1": "-y0**3"}),
        ("x, y = y\nreturn [y, -x]", {"x": "y", "y": "-x"}),
        ("du[1] = 10.0(u[2] - u[1])\ndu[2] = 1/2u[1]", {"u1": "10*(u2 - u1)", "u2": "1/(2*u1)"}),
        ("D(x) ~ -x + y\nD(y) ~ 2^2x + log(2, a)", {"x": "y - x", "y": "2**(2*x) + log(a, 2)"}),
    ],
)
def test_each_text_by_its_own_rules(text, expected):
    assert_reads(text, expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("R' = r*R\ninit R=1", ["on paper", "XPPAUT", "--from"]),
        ("diff(x(t),t) = I*x(t);", ["maple", "maxima", "--from"]),
        ("x' = y\ny' = -x\nd\ndt z = -z", ["line 3"]),
        ("x' = y\ny' = -x\nb y^2", ["line 3"]),
        ("x'' + x = cos(t/T)\ndone", ["XPPAUT"]),
        ("x'=1\nm y'=2\ndone", ["XPPAUT would skip"]),
        ("x'=1\n+x\ndone", ["XPPAUT would skip"]),
        ("x'=1\ndrift term\ny'=2\ndone", ["'done'"]),
        ("x'=1\n# see \\cite\ny'=2\ndone", ["comment"]),
        ("par a=1/2\nx'=a\ndone", ["takes 1"]),
        ("x'=1\nx(0)=1/2\ndone", ["takes 1"]),
        ("a=b\nb=x\nx'=a\ndone", ["old value of b"]),
        ("x'=3*not(x)\ndone", ["(not(...))"]),
        ("x[1..2]'=[2*j]\ndone", ["[j*2]"]),
        ("x'=e^(-t)\ndone", ["exp(...)"]),
        ("dsolve(Eq(u(t).diff(t), 1), u(t), eta=1)", ["not read"]),
        ("ic := x(0) = 1: dsolve(diff(x(t), t) = 1);", ["no solver is given ic"]),
        ("def f(t, y):\n    return [y[0]^2]", ["**"]),
        ("def f(t, y):\n    if t > 1:\n        return 0\n    return y", ["'if'"]),
        ("def f(t, y):\n    return [y[1], y[2]]", ["entry 2"]),
        ("function dy = f(t, y)\ndy = [y(2); A*y];", ["whole vector"]),
        ("x'[t] == x[0]", ["unknown function"]),
        ("x'[t] == Gamma[2] x[t]", ["unknown function"]),
    ],
)
def test_nothing_is_guessed_or_dropped(text, words):
    assert_refused(text, *words)


@pytest.mark.parametrize(
    "text",
    [
        "x'' = -x; x(1) = 7; x'(1) = 2",
        "time t from 1\nx'' = -x\ninit x=7, x'=2",
        "x'=v\nv'=-x\ninit x=7\nv(0)=2\n@ t0=1\ndone",
        "In[1]:= DSolve[{x''[t] == -x[t], x[1] == 7, x'[1] == 2}, x[t], t]",
        "> ode := diff(x(t),t$2) = -x(t);\n> dsolve({ode, x(1)=7, D(x)(1)=2}, x(t));",
        "eq: 'diff(x(t),t,2) = -x(t)$ atvalue(x(t), t=1, 7)$ atvalue('diff(x(t),t), t=1, 2)$",
        "ic2(ode2('diff(x,t,2)+x=0,x,t), t=1, x=7, 'diff(x,t)=2);",
        ">>> dsolve(Eq(u(t).diff(t,2), -u(t)), u(t),\n"
        "... ics={u(1): 7, u(t).diff(t).subs(t,1): 2})",
        "syms y(t)\nDy = diff(y,t);\nsol = dsolve(diff(y,t,2) == -y, [y(1)==7, Dy(1)==2])",
        "[t,y] = ode45(@(t,y) f(t,y,1), [1 20], [7; 2]);\n"
        "function dy = f(t,y,k)\ndy = [y(2); -k*y(1)];\nend",
        "def f(y, t, k):\n    return [y[1], -k*y[0]]\n"
        "sol = odeint(f, [7, 2], np.linspace(1, 9, 50), args=(1,))",
        "function f!(du,u,p,t)\n  du[1] = u[2]\n  du[2] = -p[1]*u[1]\nend\n"
        "prob = ODEProblem(f!, [7.0; 2.0], (1.0, 9.0), [1])\nsol = solve(prob, Tsit5())",
    ],
)
def test_initial_values_at_any_time(text):
    result = dulac.solve(text)
    assert same(result.solution[0], "7*cos(t - 1) + 2*sin(t - 1)") and result.verify()


def test_initial_values_from_options():
    x = sp.Function("x")
    assert same(dulac.solve("x' = x; y' = 0; x(0) = y(0) = 3").solution[0], "3*exp(t)")
    for init in ("x(2)=3", {x(2): 3}):
        assert same(dulac.solve("x' = x; x(0) = 1", init=init).solution[0], "3*exp(t - 2)")
    assert same(dulac.solve("x'=t\n@ t0=2\ndone", init="x=1").solution[0], "t**2/2 - 1")


def test_the_notation_can_be_named():
    for notation, side in {"paper": "r*R", "xppaut": "R**2"}.items():
        assert_reads("R' = r*R\ninit R=1", {"R": side}, notation=notation)
        assert same(dulac.System("R' = r*R\ninit R=1", notation=notation).right_sides[0], side)
    assert_refused("x' = 1\ndone", "expected '='", notation="paper")
    assert_refused("x' = 1", "paper, xppaut", notation="fortran")
    done = run("solve", "-", "--from", "maxima", input="diff(x(t),t) = I*x(t);")
    assert "Real parameters: I" in done.stdout


def test_a_saved_result_keeps_its_reading():
    """d2115a8 wrote these files, from texts that are now refused."""
    folder = Path(__file__).parent / "saved-readings"
    sides = {
        "current": "(I - v/R)/C",
        "exponent": "-20 + e1",
        "constant-x": "sin(x) - y",
        "alphabets": "х - x",
        "state": "x_t",
        "named-log": "r",
    }
    assert {path.stem for path in folder.iterdir()} == sides.keys()
    for name, side in sides.items():
        result = dulac.load(folder / f"{name}.json")
        assert same(result.model.right_sides[-1], side) and result.verify()
        assert all(result.export(format) for format in ("text", "latex", "maple"))


# Each is a name in that notation, and something else in another.
AWKWARD = {
    "paper": "I e kx gamma lambda D",
    "xppaut": "I e kx gamma dt d",
    "latex": "e kx gamma gmax dt E",
    "mathematica": "i e kx gamma pi db",
    "maple": "i e kx E lambda dt",
    "maxima": "I i e kx E dt",
    "matlab": "I e kx E D dt",
    "sympy": "i e kx gamma D dt",
    "scipy": "I i e kx E dt",
    "julia": "I i e kx E dt",
}


def random_formula(generator, leaves, depth):
    if not depth:
        return generator.choice(leaves)
    a, b = (random_formula(generator, leaves, generator.randrange(depth)) for _ in range(2))
    forms = [a + b, a - b, a * b, -a * b, a / (b**2 + 3), (a**2 + 2) ** -b, a**3, sp.sin(a) * b]
    return generator.choice([*forms, sp.exp(-a) + b, sp.sqrt(a**2 + 1)])


def written(notation, sides, names):
    """Write a system with SymPy's printers, which share nothing with the reader."""
    t, (x, y) = sp.Symbol("t"), sp.symbols("x y")
    applied = [side.subs({u: sp.Function(u.name)(t) for u in (x, y)}) for side in sides]
    plain, of_time = [*map(str, sides)], [*map(str, applied)]
    exp = sp.Function("exp")  # whose LaTeX is no power of e

    def lines(form, texts):
        return "\n".join(form.format(u, text) for u, text in zip("xy", texts, strict=True))

    return {
        "paper": lambda: f"par {', '.join(names)}\n" + lines("{}' = {}", plain),
        "xppaut": lambda: lines("d{}/dt={}", plain) + "\ndone",
        "latex": lambda: (
            f"par {', '.join(names)}\n"
            + lines(r"\dot{{{}}} &= {} \\", [sp.latex(s.replace(sp.exp, exp)) for s in sides])
        ),
        "mathematica": lambda: lines("{}'[t] == {}", map(sp.mathematica_code, sides)),
        "maple": lambda: lines("diff({}(t), t) = {}:", of_time),
        "maxima": lambda: lines("'diff({}, t) = {}$", plain),
        "matlab": lambda: (
            "syms x(t) y(t)\n" + lines("diff({}, t) == {};", map(sp.octave_code, sides))
        ),
        "sympy": lambda: lines("Eq(Derivative({}(t), t), {})", of_time),
        "scipy": lambda: f"def f(t, u):\n    x, y = u\n    return [{', '.join(plain)}]",
        "julia": lambda: lines("D({}) ~ {}", map(sp.julia_code, sides)),
    }[notation]()


@pytest.mark.parametrize("notation", NOTATIONS)
def test_random_systems_read_back_equal(notation):
    generator, names = random.Random(notation), AWKWARD[notation].split()
    symbols = sp.symbols([*names, "x", "y", "t"])
    leaves = [*symbols, sp.Integer(2), sp.Rational(-3, 7)]
    for _ in range(12):
        sides = [random_formula(generator, leaves, 3) + u for u in symbols[-3:-1]]
        text = written(notation, sides, names)
        point = {s: sp.Rational(generator.randrange(1, 99), 100) for s in symbols}
        for model in (read_model(text), read_model(text, notation=notation)):
            assert model.unknowns == ("x", "y"), text
            assert read_model(model.equations) == model, text
            for read, side in zip(model.right_sides, sides, strict=True):
                expected = complex(side.subs(point))
                assert complex(sp.sympify(read).subs(point)) == pytest.approx(expected), text


@pytest.mark.skipif(not shutil.which("xppaut"), reason="needs XPPAUT")
def test_generated_files_are_read_as_by_xppaut():
    verdicts = [xppaut_files.verdict(xppaut_files.generated(seed)) for seed in range(60)]
    assert xppaut_files.DIFFERENT not in verdicts
    assert verdicts.count(xppaut_files.EQUAL) > 20


@pytest.mark.parametrize(
    "text", ["d/dt(m*v(t)) = -v(t)", "(u(t) + v(t))' = u(t)\n(u(t) - v(t))' = 0", "(2*v)' = v"]
)
def test_an_unknown_without_primes_is_still_one_when_saved(text, tmp_path):
    dulac.solve(text).save(tmp_path / "result.json")
    loaded = dulac.load(tmp_path / "result.json")
    assert loaded.verify()
    assert dulac.System(loaded.equations).right_sides == dulac.System(text).right_sides


def test_a_system_takes_no_other_notation():
    with pytest.raises(dulac.InputError, match="read as paper"):
        dulac.solve(dulac.System("R' = r*R"), notation="xppaut")
