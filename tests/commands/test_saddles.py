"""Hamiltonians with saddles, centre manifolds, and unfolded parameters."""

import json
from random import Random

import pytest
import sympy as sp

import dulac
from dulac import VerificationError, birkhoff

PENDULUM = "H = p^2/2 + 1 - cos(q); pairs q p"
QUADRATIC = {
    "saddle, centre, centre": "(p1^2 - 4*q1^2)/2 + (p2^2 + q2^2)/2 + 3*(p3^2 + q3^2)/2",
    "centre, saddle, saddle": "(p1^2 + 4*q1^2)/2 + q2*p2 - 2*q3*p3",
    "equal saddles, coupled": "(p1^2 + p2^2 + p3^2 - q1^2)/2 + q2*q3",
}


def perturbed(quadratic, seed, names=("q1", "p1", "q2", "p2", "q3", "p3")):
    draw = Random(seed)
    terms = ("*".join(draw.choices(names, k=degree)) for degree in (3, 3, 3, 3, 3, 3, 4, 4, 5))
    return f"H = {quadratic} + {' + '.join(terms)}; pairs q1 p1, q2 p2, q3 p3"


def test_the_inverted_pendulum_is_the_pendulum_with_the_signs_turned():
    upper, lower = (birkhoff(PENDULUM, 8, at=at) for at in ("q=pi", "q=0"))
    action = sp.Symbol("J1")
    assert sp.sympify(upper.in_actions) == 2 - sp.sympify(lower.in_actions).subs(action, -action)
    assert (upper.kinds, lower.kinds, upper.frequencies) == (["hyperbolic"], ["elliptic"], [1])
    assert upper.verify()


def test_literal_saddles():
    form = birkhoff("assume l < 0; H = l*q*p + a*q^3 + b*p^3; pairs q p", 4, inverse=True)
    assert form.stored["in_actions"].text == "-l*J1 - 3*a*b/l*J1**2"
    assert form.verify()
    coupled = "assume k > 0; H = (p1^2 + p2^2 + k*q1^2)/2 + q1*q2; pairs q1 p1, q2 p2"
    assert birkhoff(coupled, 2).kinds == ["hyperbolic", "elliptic"]


@pytest.mark.parametrize("center", [False, True])
@pytest.mark.parametrize("name", QUADRATIC)
def test_pruning_changes_nothing(name, center):
    text = perturbed(QUADRATIC[name], name)
    whole = birkhoff(text, 5, center=center, inverse=True, polar=True)
    assert whole.verify()
    assert birkhoff(text, 5, center=center).transformation == whole.transformation
    short = birkhoff(text, 5, center=center, no_transformation=True)
    assert (short.normal_form, short.transformation) == (whole.normal_form, None)


def test_pruning_with_letters():
    text = (
        "H = (p1^2 + q1^2)/2 + 3*q2*p2 + a*q1^3 + q1^2*p2 + q1*q2^2 + q2*p1*p2; pairs q1 p1, q2 p2"
    )
    for center in (False, True):
        assert birkhoff(text, 7, center=center, no_transformation=True).verify()


def test_unfolding_expands_the_literal_answer():
    text = "H = (1 + m)*(p^2 + q^2)/2 + q^3; pairs q p"
    m, action = sp.symbols("m J1")
    literal = sp.sympify(birkhoff(text, 4).in_actions)
    unfolded = sp.sympify(birkhoff(text, 6, unfold="m").in_actions)
    assert unfolded.coeff(action, 2) == sp.series(literal.coeff(action, 2), m, 0, 3).removeO()


@pytest.mark.parametrize("center", [False, True])
def test_the_equilibrium_may_move_with_an_unfolded_parameter(center):
    quadratic = QUADRATIC["saddle, centre, centre"] + " + m*(1 + q1 + p2) + m^2*q1"
    text = perturbed(quadratic, 1, ("q1", "p1", "q2", "p2", "q3", "m"))
    form = birkhoff(text, 4, unfold="m", center=center, inverse=True)
    assert form.variables[-1] == "m" and form.verify()


def test_actions_and_angles():
    text = "H = (p1^2 + q1^2)/2 + p2^2 + q2^2 + q1^2*q2; pairs q1 p1, q2 p2"
    form = birkhoff(text, 3, polar=True)
    assert form.polar.stored["normal_form"].text == (
        "J1 + 2*J2 + sqrt(2)/2*J1*sqrt(J2)*cos(2*theta1 - theta2)"
    )
    assert form.lambdify("polar.normal_form")(1, 2, 0, 0) == pytest.approx(6)


@pytest.mark.parametrize(
    ("key", "spoil"),
    [
        ("kinds", lambda kinds: kinds[::-1]),
        ("frequencies", lambda rates: ["3", *rates[1:]]),
        ("normal_form", lambda form: f"{form} + Q2**4"),
        ("polar", lambda polar: polar | {"normal_form": f"{polar['normal_form']} + J2**2"}),
    ],
)
def test_a_wrong_key_is_found(key, spoil, tmp_path):
    text = perturbed(QUADRATIC["saddle, centre, centre"], 2)
    data = json.loads(birkhoff(text, 4, center=True, polar=True, no_transformation=True).to_json())
    (tmp_path / "a.json").write_text(json.dumps(data | {key: spoil(data[key])}))
    with pytest.raises(VerificationError):
        dulac.load(tmp_path / "a.json").verify()


def test_a_centre_manifold_resumes(tmp_path):
    text = perturbed(QUADRATIC["saddle, centre, centre"], 3)
    for order in (4, 5, 5):
        saved = birkhoff(text, order, center=True, checkpoint=tmp_path)
        assert saved == birkhoff(text, order, center=True)


def test_every_command_takes_hamiltons_equations():
    equations = "q' = p; p' = -sin(q)"
    for command, options, key in [
        (dulac.normal_form, {"order": 3}, "normal_form"),
        (dulac.manifold, {"order": 3, "kind": "stable", "at": "q=pi"}, "embedding"),
        (dulac.lyapunov, {"count": 1}, "imaginary"),
    ]:
        found = command(PENDULUM, **options)
        assert getattr(found, key) == getattr(command(equations, **options), key)
        assert found.verify()
    spring = "H = (p^2 + 4*q^2)/2 - q*cos(t); pairs q p"
    assert dulac.solve(spring, init="q=1/3,p=0").verify()
    assert dulac.check(spring, "q = cos(t)/3; p = -sin(t)/3", solution=True).holds
    assert not dulac.check(spring, "q = cos(t)/3; p = sin(t)/3", solution=True).holds


@pytest.mark.parametrize("distance", ["abs(q)", "max(q, -q)", "-min(q, 2, -q)", "q*sign(q)"])
def test_hamiltons_equations_take_the_branch_at_the_point(distance):
    found = dulac.normal_form(f"H = p^2/2 + 1/(2*q^2) - 1/({distance}); pairs q p", 3, at="q=-1")
    assert (
        found.normal_form
        == dulac.normal_form("q' = p; p' = 1/q^3 + 1/q^2", 3, at="q=-1").normal_form
    )
    assert found.verify()
    with pytest.raises(dulac.InputError, match="not analytic"):
        dulac.normal_form(f"H = p^2 + q^2 + ({distance})^3; pairs q p", 3)
