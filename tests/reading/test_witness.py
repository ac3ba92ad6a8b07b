"""The witness against mpmath, and the laws of its jets and samples."""

from fractions import Fraction
from random import Random

import pytest
from mpmath import mp

from dulac.cas_backend.balls import (
    Jet,
    Node,
    ball,
    coefficient,
    derivative,
    evaluate,
    is_nonzero,
    precision,
    vanishes,
)
from dulac.cas_backend.balls.builtins import BUILTINS
from dulac.cas_backend.balls.formulas import ONE
from dulac.reading import read_model
from dulac.reading.functions import FUNCTIONS
from dulac.reading.witness import Witness
from dulac.results.balls import enclose

SMOOTH = {
    name: getattr(mp, name)
    for h in ("", "h")
    for stem in ("sin", "cos", "tan", "cot", "sec", "csc")
    for name in (f"{stem}{h}", f"a{stem}{h}")
} | {"exp": mp.exp, "log": mp.log, "sqrt": mp.sqrt, "cbrt": mp.cbrt, "erf": mp.erf, "erfc": mp.erfc}
OTHERS = {"abs": abs, "sign": mp.sign, "conj": mp.conj, "re": mp.re, "im": mp.im}
X = Node.name("x")


def typed(text, **options):
    """The right side of u' = text, in the name x."""
    return Witness(read_model(f"x' = 1\nu' = {text}", **options)).sides[1][1]


def value_of(formula, x):
    with precision():
        return evaluate([formula], {"x": x if isinstance(x, Jet) else ball(x)})[0]


def series_of(formula, *path, count=3):
    found = value_of(formula, Jet.of(map(ball, path), 8))
    return [complex(coefficient(found, k)) for k in range(count)]


def test_every_built_in_function_is_known():
    assert FUNCTIONS.keys() <= BUILTINS.keys()


@pytest.mark.parametrize("name", SMOOTH | OTHERS)
def test_principal_values_on_and_off_the_cuts(name):
    for x in (2.5, -2.5, 0.25, -0.25, 2j, -2j, 0.5j, -1.5 + 0.5j, -1.5 - 0.5j):
        expected = complex((SMOOTH | OTHERS)[name](mp.mpmathify(x)))
        assert complex(value_of(BUILTINS[name](X), x)) == pytest.approx(expected, abs=1e-12), x


@pytest.mark.parametrize("seed", range(40))
def test_a_jet_is_the_one_sided_series_of_the_values(seed):
    draw, formula = Random(seed), X
    for name in draw.choices([*SMOOTH, *OTHERS], k=draw.randint(1, 2)):
        formula = BUILTINS[name](formula + X * X * Node.number(draw.choice([0, 1])))
    start, slope = draw.choice([2.5, -2.5, -0.25, 2j, -1 + 1j]), draw.choice([1, -1, 1j, -1j])
    with precision():
        step = ball(2.0**-30)
        jet = value_of(formula, Jet.of([ball(start), ball(slope)], 4))
        summed = sum(coefficient(jet, k) * step**k for k in range(4))
        assert abs(summed - value_of(formula, start + slope * step)) < 2.0**-100


@pytest.mark.parametrize("name", [*SMOOTH, *OTHERS, "besselj", "bessely", "besseli", "besselk"])
def test_derivatives_agree_with_jets(name):
    order = [Node.number(Fraction(1, 3))] * name.startswith("bessel")
    formula = BUILTINS[name](*order, X)
    second = derivative(derivative(formula, {"x": ONE}.get), {"x": ONE}.get)
    for x in (-2.5, 0.25, -1.5 + 0.5j):
        expected = 2 * series_of(formula, x, 1)[2]
        assert complex(value_of(second, x)) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("text", "x", "expected"),
    [
        ("-x^2 + 2^-x^2/x/4 - 1", 2, -5 + 1 / 128),
        ("sqrt(1/x)*sqrt(x)", -3, -1),
        ("atan2(0, 1 - sqrt(x))", 2, mp.pi),
        ("atan2(-x, -x)", 2, -3 * mp.pi / 4),
        ("if(x > 1 & x < 3 | x == 7)then(5)else(1/(x - 2))", 2, 5),
        ("max(x, 1, -x) + min(x, 0) + heav(x + 2) + mod(x, 3) + ceil(x/3)", -2, 2),
        ("log(x, 2) + 1.5e-1", 8, 3.15),
        ("besselj(1, x)", 2, mp.besselj(1, 2)),
        ("CRootOf(_z^3 - 2, 1)*x", 1, mp.cbrt(2) * mp.expjpi(-2 / 3)),
        ("f(x, f(1, k))\nf(k, v) = k*v + c\nc = k^2\nk = 3", 2, 33),
    ],
)
def test_typed_text(text, x, expected):
    assert complex(value_of(typed(text), x)) == pytest.approx(complex(expected))


@pytest.mark.parametrize(
    ("text", "path", "expected"),
    [
        ("sin(x)/x", (0, 1), [1, 0, -1 / 6]),
        ("abs(x) + max(x, x^2)", (0, -1), [0, 1, 1]),
        ("sqrt(-1 - I*x)", (0, 1), [-1j, 0.5, -0.125j]),
        ("(x^3 + x^4)^(2/3)", (0, 1), [0, 0, 1]),
        ("floor(x)", (1, -1), [0, 0, 0]),
    ],
)
def test_jets_at_zeros_corners_and_cuts(text, path, expected):
    assert series_of(typed(text), *path) == pytest.approx(expected)


def test_nothing_is_proved_of_what_has_no_value():
    with precision():
        pole = Jet.of([1], 5, -2)
        for value in (1 / Jet.of([], 2) + pole, pole * (1 / ball(0)), 1 / ball(0)):
            assert not any(is_nonzero(coefficient(value, k)) for k in range(-3, 3))
    assert vanishes(lambda: enclose(["1/sin(pi)"], {})[0]) is None
    assert vanishes(lambda: enclose(["cos(1/10**1000) - 1"], {})[0]) is False


def test_depth_needs_no_recursion():
    formula = X
    for _ in range(5000):
        formula = ONE / (ONE + formula)
    with precision(20_000):
        value, slope = evaluate([formula, derivative(formula, {"x": ONE}.get)], {"x": ball(1)})
    assert complex(value) == pytest.approx((5**0.5 - 1) / 2) and is_nonzero(slope)


def test_rates_of_implicit_equations_with_an_unfolded_value():
    model = read_model("m*x'' + y' = k*x\n(x*y)' + y' = x'\npar k=2", unfold="k", values="m=4")
    with precision():
        values = {name: ball(v) for name, v in {"x": 1, "x_t": 2, "y": 3, "k": 1}.items()}
        assert [*map(complex, Witness(model).rates(values))] == pytest.approx([2, 1.25, -2])


@pytest.mark.parametrize(
    ("assumed", "holds"),
    [
        ("a<0, b>1000", lambda a, b: a < 0 and b > 1000),
        ("2<a<2.001, 0<b<1e-6", lambda a, b: 2 < a < 2.001 and 0 < b < 1e-6),
        ("a>b, b>5, a<6", lambda a, b: 5 < b < a < 6),
        ("a^2+b^2<1/100", lambda a, b: a * a + b * b < 0.01),
        ("1/a>30, a*b<-2", lambda a, b: 1 / a > 30 and a * b < -2),
    ],
)
def test_samples_obey_the_assumptions(assumed, holds):
    model = read_model("complex c\nx' = a*x + b*x^2 + c*x^3 + d", assume=assumed)
    samples = [{k: complex(v) for k, v in each.items()} for each in Witness(model).samples(4)]
    assert len(samples) == 4 and all(holds(s["a"].real, s["b"].real) for s in samples)
    assert all(s["c"].imag and not s["a"].imag for s in samples)
    assert {s["d"].real > 0 for s in samples} == {True, False}
