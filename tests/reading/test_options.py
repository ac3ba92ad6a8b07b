import json
from fractions import Fraction

import pytest
import sympy as sp

from dulac.cas_backend.symbolic import se
from dulac.reading import read_model
from tests.reading.expect import assert_reads, assert_refused, same

FILE = "par b=3\nx'' = a*x + b*x^2 + c"
a, b, c, x = se.symbols("a b c x")


@pytest.mark.parametrize(
    "values",
    [
        "a=1/10,b=2*c",
        "a=0.1 b=20*a*c",
        ["a=1e-1", "b=2c"],
        {"a": 0.1, "b": "2*c"},
        {"a": Fraction(1, 10), b: 2 * c},
        {sp.Symbol("a"): sp.Float(0.1), sp.Symbol("b"): 2 * sp.Symbol("c")},
        [("a", se.Rational(1, 10)), sp.Eq(sp.Symbol("b"), 2 * sp.Symbol("c"))],
    ],
)
def test_values_in_every_form(values):
    model = assert_reads(FILE, {"x": "x_t", "x_t": "x/10 + 2*c*x**2 + c"}, values=values)
    assert model.parameters == ("c",)
    assert read_model(model.equations, **json.loads(json.dumps(model.options))) == model


def test_values_reach_the_point_the_initial_values_and_the_signs():
    model = read_model(
        FILE, values="a=2,s=c", at="x=a/b,x'=x*s", init="x_t=a*x0", assume="-a<c<a, b>0"
    )
    assert model.point == (se.Rational(2, 3), 2 * c / 3)
    assert model.initial == {"x_t": 2 * se.Symbol("x0")}
    assert model.positive == (c + 2, 2 - c)
    assert model.parameters == ("c", "x0")


def test_unfolded_parameters_are_measured_from_their_values():
    expected = {"x": "x_t", "x_t": "a*x + (3 + b)*x**2 + c", "b": "0", "a": "0"}
    model = assert_reads(FILE, expected, unfold="b,a", at="x=b", assume="a>0, c>b")
    assert model.point == (3 + b, 0, 0, 0)
    assert (model.unfolded, model.parameters) == (("b", "a"), ("c",))
    assert (model.kept_values, model.positive) == ({"b": 3}, (c - 3,))


def test_kept_names_stay_symbols_beside_their_values():
    expected = {"x": "x_t", "x_t": "a*x + b*x**2 + c"}
    model = assert_reads(FILE, expected, keep_symbolic="a,b", values="a=2*b")
    assert model.kept_values == {"a": 6, "b": 3}


def test_an_option_makes_a_parameter_of_a_constant_or_a_definition():
    assert_reads("x' = I*x", {"x": "2*x"}, values="I=2")
    assert_reads("x' = k*x\nk = 1", {"x": "(1 + k)*x", "k": "0"}, unfold="k")


def test_a_point_of_the_independent_variable():
    def point(at):
        model = read_model("f' = x*f", default_time="x", at=at, at_time=True)
        assert read_model(model.equations, **model.options) == model
        return model.time_point

    assert [point(at) for at in (None, "x=1/2", "x=a", 2)] == [0, se.Rational(1, 2), a, 2]
    assert {point(at) for at in ("x=inf", ["x=∞"], {"x": sp.oo}, float("inf"))} == {se.oo}
    assert_refused("f' = f", "independent variable", at="f=0", at_time=True)


def test_hamiltons_equations():
    text = "H = p^2/2 + k*q^4\npairs q p"
    model = assert_reads(text, {"q": "p", "p": "-8*q**3"}, hamiltonian=True, values="k=2")
    assert same(model.hamiltonian, "p**2/2 + 2*q**4")
    assert_reads(text, {"q": "p", "p": "-4*k*q**3"})
    assert_refused("q' = p", "H = ...", "pairs", hamiltonian=True)
    assert_refused("H = p^2", "pairs", hamiltonian=True)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"values": "cc=1"}, ["--set", "cc", "nearest is c"]),
        ({"literal": "B"}, ["--literal", "nearest is b"]),
        ({"unfold": "aa"}, ["--unfold", "aa"]),
        ({"keep_symbolic": ["eps"]}, ["--small", "eps"]),
        ({"at": "y=1"}, ["--at", "y", "x, x_t"]),
        ({"init": "a=1"}, ["--init", "--set"]),
        ({"assume": "z>0"}, ["--assume", "z"]),
        ({"values": "x=1"}, ["unknown", "--at"]),
        ({"values": "a"}, ["name=value"]),
        ({"values": "a=1,a=2"}, ["already"]),
        ({"values": "a=0,5"}, ["decimal comma"]),
        ({"values": "a=1+"}, ["--set", "expected"]),
        ({"values": {"a": float("nan")}}, ["--set", "finite"]),
        ({"values": {"a": [1]}}, ["--set", "list"]),
        ({"values": "a=c,c=a+1"}, ["circular"]),
        ({"values": "a=-1", "assume": "a>0"}, ["a > 0", "a = -1"]),
        ({"values": "a=1-sqrt(2)", "assume": "a>0"}, ["false"]),
        ({"assume": "a>0, a<0"}, ["contradicts"]),
        ({"assume": "x>0"}, ["no parameter"]),
        ({"assume": "a>1 c>0"}, ["comma"]),
        ({"at": "x=t"}, ["holds t"]),
        ({"at": "x=inf"}, ["finite"]),
        ({"at": "x=1/a", "values": "a=0"}, ["--at", "division by zero", "a = 0"]),
        ({"values": "b=1", "literal": "b"}, ["--set"]),
    ],
)
def test_refusals_name_the_option(options, words):
    assert_refused(FILE, *words, **options)
