import pickle

import pytest
import sympy as sp

from dulac import System
from dulac.cas_backend.symbolic import se
from dulac.reading import read_expression, read_model
from tests.reading.expect import assert_reads, assert_refused

t, w = sp.symbols("t w", positive=True)
x, y = sp.Function("x")(t), sp.Function("y")(t)
a, b = sp.symbols("a b")


def test_a_sympy_equation_keeps_the_callers_symbols_and_their_signs():
    equation = sp.Eq(x.diff(t, 2) + w**2 * x + 0.1 * x**3, 0)
    start = {x.subs(t, 0): 1, x.diff(t).subs(t, 0): a}
    model = assert_reads(equation, {"x": "x_t", "x_t": "-w**2*x - x**3/10"}, init=start)
    assert model.positive == (se.Symbol("w"),)
    assert model.initial == {"x": 1, "x_t": se.Symbol("a")}
    assert [model.caller_symbols[name] for name in ("w", "x", "a")] == [w, x, a]


@pytest.mark.parametrize(
    "source",
    [
        [sp.Eq(x.diff(t), y), y.diff(t) + a * x],
        sp.Eq(sp.Matrix([x, y]).diff(t), sp.Matrix([y, -a * x])),
        {x: y, y: -a * x},
        {x.diff(t): y, "y": "-a*x"},
        {sp.Symbol("x"): sp.Symbol("y"), sp.Symbol("y"): -a * sp.Symbol("x")},
        {se.Symbol("x"): se.Symbol("y"), se.Symbol("y"): -se.Symbol("a") * se.Symbol("x")},
        ["x' = y", "y' = -a*x"],
    ],
)
def test_forms_of_a_system(source):
    assert_reads(source, {"x": "y", "y": "-a*x"})


def test_symbols_are_never_interpreted():
    names = sp.symbols("I pi e xx sin lambda da db")
    side = sp.Add(*names[:-2]) + names[2] ** x + names[-2] / names[-1] + sp.I * sp.pi * sp.E
    model = read_model(sp.Eq(x.diff(t), side))
    assert sp.sympify(model.right_sides[0]) == side.subs(x, sp.Symbol("x"))
    assert read_model(model.equations) == model


def test_only_a_symbol_declared_so_is_complex():
    c, d = sp.Symbol("c", complex=True), sp.Symbol("d", imaginary=True)
    model = read_model({x: a + w + c + d + b}, values={b: sp.Symbol("g", complex=True)})
    assert model.complex_parameters == {"c", "d", "g"}
    assert read_model(model.equations, **model.options) == model


def test_relations_as_assumptions():
    model = read_model({x: a * b}, assume=[a > b, sp.And(b < 2, b > -2)])
    assert {sp.sympify(value) for value in model.positive} == {a - b, 2 - b, b + 2}


@pytest.mark.parametrize(
    "value",
    [
        -a / (3 * b) + (a * b) ** -2 - 1 / (a + b) + a ** (-b) / 2,
        (-2) ** a * (a**b) ** a + sp.Rational(-2, 3) ** b + 21 * a / b,
        sp.sqrt(a + 1) * sp.exp(-a) * sp.asinh(b) + (2 - 3 * sp.I) * a,
        sp.Piecewise((a, (a > 1) & (b < 0)), (b, a < 0), (-a - b, True)) + sp.Max(a, b),
        sp.Abs(a) * sp.sign(b) + sp.Heaviside(a) + sp.floor(b) + sp.cot(a),
    ],
)
def test_an_expression_keeps_its_value(value):
    for source in (value, *([] if value.has(sp.Heaviside) else [se.sympify(value)])):
        read = sp.sympify(read_expression(source))
        for point in ({a: 2, b: -3}, {a: sp.Rational(-1, 2), b: 5}, {a: 3, b: 4}):
            assert complex(read.subs(point)) == pytest.approx(complex(value.subs(point)))


def test_a_root_keeps_its_number():
    root = read_expression(sp.CRootOf(a**3 - a - 1, 2))
    assert root == read_expression("CRootOf(_z^3 - _z - 1, 2)")


def test_a_hamiltonian_with_its_pairs():
    q, p = sp.symbols("q p")
    assert_reads(p**2 / 2 - sp.cos(q), {"q": "p", "p": "-sin(q)"}, hamiltonian=True, pairs=[(q, p)])


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (sp.Eq(x.diff(t), y), ["unknown function y(t)"]),
        (sp.Eq(x.diff(t), x.subs(t, t - 1)), ["delay equations are not read"]),
        (sp.Eq(x.diff(t), sp.gamma(x)), ["unknown function gamma"]),
        (sp.Eq(x.diff(t), sp.oo), ["finite"]),
        (sp.Eq(x.diff(t), w + sp.Symbol("w")), ["two different symbols"]),
        (x.diff(t) == x, ["sympy.Eq"]),
        (None, ["NoneType"]),
        ([], ["no differential equation"]),
    ],
)
def test_refusals(source, words):
    assert_refused(source, *words)


def test_a_system_is_immutable_and_can_be_pickled():
    system = System("par k=2\nx'' = -k*x + c")
    assert (system.time, system.unknowns, system.parameters) == ("t", ("x", "x_t"), ("c", "k"))
    assert (str(system.right_sides[1]), dict(system.values)) == ("c - k*x", {"k": 2})
    assert pickle.loads(pickle.dumps(system)) == system != System("x' = 1")
    with pytest.raises(AttributeError):
        system.time = "s"


def test_a_system_serves_any_command():
    system = System("f'' = x*f*a")
    assert read_model(system, values="x=2") == read_model("f'' = x*f*a", values="x=2")
    assert read_model(system, default_time="x").unknowns == ("f", "f_x")
    assert read_model(system, time="t").parameters == ("a", "x")
    assert_refused(system, "time x", "par x")
