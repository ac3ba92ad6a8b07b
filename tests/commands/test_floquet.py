"""Floquet exponents against published series, and against integrated monodromy matrices."""

import json
import random

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

import dulac
from dulac.reading import read_model
from tests.support import CASES

MATHIEU = CASES / "perturbation" / "mathieu.ode"


def floquet(system, order, small="q", **options):
    result = dulac.floquet(system, order, small=small, **options)
    assert result.verify()
    return result


def same(found, expected):
    pairs = zip(found, expected, strict=True)
    return all(sp.expand(sp.sympify(a) - sp.sympify(b)) == 0 for a, b in pairs)


@pytest.mark.parametrize(
    ("start", "order", "curves"),
    [
        (0, 6, ["-q**2/2 + 7*q**4/128 - 29*q**6/2304"]),
        (1, 4, [f"1 + {s}*q - q**2/8 - {s}*q**3/64 - q**4/1536" for s in (1, -1)]),
        (4, 4, ["4 + 5*q**2/12 - 763*q**4/13824", "4 - q**2/12 + 5*q**4/13824"]),
        (9, 2, ["9 + q**2/16"] * 2),
    ],
)
def test_mathieus_transition_curves(start, order, curves):
    assert same(floquet(MATHIEU, order, boundary={"a": start}).boundaries, curves)


def test_mathieus_exponents_outside_the_tongues():
    series = "I*sqrt(2)*(1 - q**2/8 - q**4/256 - 101*q**6/14336)"
    assert same(floquet(MATHIEU, 6, values="a=2").exponents, [series, f"-{series}"])
    assert "a - 1" in json.loads(floquet(MATHIEU, 2).to_json())["nonzero"]


def test_the_motion_of_the_perigee():
    c = "1 + m - 3*m**2/4 - 201*m**3/32 - 2367*m**4/128 - 111749*m**5/2048 - 4095991*m**6/24576"
    moon = dulac.floquet(CASES / "perturbation" / "hill.ode", 6, small="m")
    assert same(moon.exponents, [0, 0, f"I*({c})", f"-I*({c})"])


def multipliers(result, values):
    """Integrate from the origin until any transient has died, and then over one period."""
    model = read_model(result.equations, values={k: sp.Rational(v) for k, v in values.items()})
    unknowns, size = sp.symbols(model.unknowns), len(model.unknowns)
    rights = sp.Matrix([*map(sp.sympify, model.right_sides)])
    both = sp.lambdify([model.time, unknowns], [rights, rights.jacobian(unknowns)])

    def rates(time, state):
        slopes, jacobian = both(time, state[:size])
        return [*slopes.ravel(), *(jacobian @ state[size:].reshape(size, size)).ravel()]

    frequency = values["a"] if "a*t" in result.equations else result.frequency.subs(values)
    period, point = 2 * np.pi / float(frequency), np.zeros(size)
    for _ in range(8):
        start = [*point, *np.eye(size).ravel()]
        end = solve_ivp(rates, (0, period), start, "DOP853", rtol=1e-12, atol=1e-14).y[:, -1]
        if not (point := end[:size]).any():
            break
    return np.linalg.eigvals(end[size:].reshape(size, size)), period


def random_systems():
    generator = random.Random(1)
    for matrix in (["y", "-x", "-z"], ["y", "z", "0"], ["y/2", "-x/2", "0"]):
        waves = ["1", "cos(t)", "sin(t)", "cos(2*t)"]
        yield "; ".join(
            f"{x}' = {linear}"
            + "".join(
                f" + ({generator.randint(-2, 2)})*q*{generator.choice(waves)}*{y}" for y in "xyz"
            )
            for x, linear in zip("xyz", matrix, strict=True)
        )


@pytest.mark.parametrize(
    "system",
    [
        *random_systems(),
        "x'' + (1 + q*cos((2 + q/4)*t))*x = 0",
        "x'' + q*(1 + cos(t))*x = 0",
        "x'' + x' + x + x^2 = q*cos(t)",
    ],
)
def test_exponents_approach_the_monodromy_at_the_right_rate(system):
    result, errors = floquet(system, 2), []
    for q in (1 / 64, 1 / 256):
        true, period = multipliers(result, {"q": q})
        series = np.exp(result.lambdify("exponents", {"q": q})() * period)
        errors.append(np.abs(true[:, None] - series).min(axis=1).max())
    assert errors[1] < errors[0] / 20 + 1e-11


@pytest.mark.parametrize(
    ("system", "boundary"),
    [
        ("x'' + q*x'/4 + (a - 2*q*cos(2*t))*x = 0", "a=1"),
        ("x'' + (1 + q*cos(a*t))*x = 0", "a=2"),
        ("x'' + (a - q)*x' + (1 + 2*q + q*cos(2*t))*x = 0", "a=0"),
        ("x'' + (1 + a*q + q*cos(2*t))*x = 0", "a=1/2"),
        ("x'' + x + q*cos(a*t)*y = 0; y'' + 2*y + q*cos(a*t)*x = 0", "a=1+sqrt(2)"),
        ("x'' + x + q*x'/9 + q*cos(a*t)*y = 0; y'' + 4*y + q*y'/5 + 2*q*cos(a*t)*x = 0", "a=3"),
    ],
)
def test_stability_changes_across_each_curve(system, boundary):
    result, q = floquet(system, 3, boundary=boundary), 1 / 16
    for a in result.lambdify("boundaries", {"q": q})():
        sides = [multipliers(result, {"q": q, "a": a + step})[0] for step in (-1e-4, 1e-4)]
        assert sorted(np.abs(side).max() > 1 + 1e-8 for side in sides) == [False, True]


def test_a_free_mean_is_decided_by_a_later_degree():
    assert same(floquet("x' = q*(cos(t) - x + x^2)", 3).exponents, ["-q + q**3"])


@pytest.mark.parametrize(
    ("system", "options", "message"),
    [
        (MATHIEU, {"boundary": "a=2"}, "no transition curve starts at a = 2"),
        (MATHIEU, {"boundary": "q=0"}, "one parameter"),
        (MATHIEU, {"boundary": "a=q"}, "must not hold q"),
        ("x'' + q*x' + (a - 2*q*cos(2*t))*x = 0", {"boundary": "a=4"}, "no transition curve"),
        ("x'' + q^3*x' + (a - 2*q*cos(2*t))*x = 0", {"boundary": "a=9"}, "no transition curve"),
        ("x'' + q^5*x' + (a - 2*q*cos(2*t))*x = 0", {"boundary": "a=36"}, "no transition curve"),
        ("x'' + x + x^3 = q*cos(t)", {}, "no periodic solution"),
        ("x'' + (q + cos(t))*x = 0", {}, "constant coefficients"),
        ("x'' + (1 + q*cos(t) + q*cos(pi*t))*x = 0", {}, "not periodic"),
    ],
)
def test_refusals(system, options, message):
    with pytest.raises(dulac.InputError, match=message):
        floquet(system, 2, **options)


def test_decimals_and_pictures(tmp_path):
    rounded = floquet(MATHIEU, 2, boundary="a=4", digits=4)
    assert rounded.stored["boundaries"][0].text == "4 + 0.4167*q**2"
    dots, *_ = floquet(MATHIEU, 2, boundary="a=1").plot(tmp_path / "p.png").axes[0].lines
    assert np.all(np.abs(dots.get_xdata() - 1) < 1.02 * dots.get_ydata())
    lines = floquet(MATHIEU, 3, values="a=1").plot(tmp_path / "p.png").axes[0].lines
    assert np.allclose(lines[0].get_ydata(), lines[2].get_ydata(), atol=1e-6)


@pytest.mark.parametrize(
    ("system", "boundary", "curves", "doubt"),
    [
        ("x'' + q^5*(a - 2)*x' + (a - 2*q*cos(2*t))*x = 0", "a=2", ["2"], None),
        (MATHIEU, "a=36", ["36 + q**2/70"] * 2, None),
        ("x'' + q*sin(2*t)*x' + (a - 2*q*cos(2*t))*x = 0", "a=0", ["0*q"], "real parts"),
    ],
)
def test_what_the_truncation_leaves_open_is_said(system, boundary, curves, doubt):
    result = floquet(system, 2 - bool(doubt), boundary=boundary)
    assert same(result.boundaries, curves)
    assert doubt in result.assumptions[0] if doubt else not result.assumptions


@pytest.mark.parametrize(
    ("system", "options"),
    [
        ("x'' + (1 + d*q - 2*q*cos(2*t))*x = 0", {"order": 1}),
        ("x'' + (1 + q + (d - 9/8)*q^2 - 2*q*cos(2*t))*x = 0", {"order": 2}),
        ("x'' + q*d*x' + (a + q*cos(t))*x = 0", {"order": 1, "boundary": "a=1/4"}),
    ],
)
def test_branches_that_part_at_the_last_order_must_not_meet(system, options):
    result = dulac.floquet(system, small="q", **options)
    assert 0 in [sp.sympify(factor).subs("d", 1) for factor in result.nonzero]
