"""Birkhoff forms in decimals, against 80-digit Lie series and against exact ones."""

import json
from pathlib import Path
from random import Random

import pytest
import sympy as sp

import dulac
from dulac import InputError, VerificationError, birkhoff

MODELS = Path(__file__).parent.parent / "cases" / "models"
L1, GUESS = MODELS / "l1.ode", "x=0.84,py=0.84"


def terms_of(formula, names):
    return {
        m: complex(c) for m, c in sp.Poly(sp.N(sp.sympify(formula)), *sp.symbols(names)).terms()
    }


def expected(name):
    rows = map(str.split, (MODELS / f"{name}.expected").read_text().splitlines())
    return {tuple(map(int, powers)): float(value) for *powers, value in rows}


def in_actions(form):
    return {m: c for m, c in terms_of(form.in_actions, form.actions).items() if any(m)}


def test_l1():
    form = birkhoff(L1, 8, near=GUESS, no_transformation=True)
    assert in_actions(form) == pytest.approx(expected("l1"), rel=2e-14)
    assert form.kinds == ["hyperbolic", "elliptic", "elliptic"]
    assert (form.digits, form.assumptions) == (15, None)
    assert float(form.point["x"]) == pytest.approx(0.836915125772357, rel=1e-14)


def test_l4_where_floats_keep_no_digit():
    form = birkhoff(MODELS / "l4.ode", 16, no_transformation=True)
    assert in_actions(form) == pytest.approx(expected("l4"), rel=2e-14)


def test_the_centre_manifold_of_l1_holds_its_normal_form():
    centre = birkhoff(L1, 8, near=GUESS, digits=25, center=True, no_transformation=True)
    assert centre.variables == ["Q2", "P2", "Q3", "P3"]
    text = f"H = {centre.stored['normal_form'].text}; pairs Q2 P2, Q3 P3"
    form = birkhoff(text, 8, near="Q2=0.0001", no_transformation=True)
    on_manifold = {m[1:]: c for m, c in expected("l1").items() if not m[0]}
    assert in_actions(form) == pytest.approx(on_manifold, rel=2e-14)


@pytest.mark.parametrize("options", [{"center": True}, {"unfold": "mu"}, {"keep": "0,1,-1"}])
def test_l1_verifies(options):
    assert birkhoff(L1, 4, near=GUESS, inverse=True, polar=True, **options).verify()


@pytest.mark.parametrize("center", [False, True])
@pytest.mark.parametrize(
    "quadratic",
    [
        "(p1^2 + p2^2)/2 + q1*p2 - q2*p1 + (q1^2 + q2^2)/8",
        "(p1^2 + p2^2)/2 + q2*p1 - q1*p2 - 4*q1^2 + 2*q2^2",
        "(p1^2 + p2^2)/2 + q1^2 + 4*q2^2 + I*q1^3",
    ],
)
def test_decimals_agree_with_exact_numbers(quadratic, center):
    draw, names = Random(quadratic), ["q1", "p1", "q2", "p2"]
    terms = ("*".join(draw.choices(names, k=degree)) for degree in (3, 3, 3, 4, 4))
    text = f"H = {quadratic} + {' + '.join(terms)}; pairs q1 p1, q2 p2"
    exact, near = (birkhoff(text, 4, near=x, center=center) for x in (None, "q1=0.001"))
    assert exact.digits is None
    for pair in [
        (exact.normal_form, near.normal_form),
        (exact.transformation[1], near.transformation[1]),
    ]:
        first, second = (terms_of(formula, exact.variables) for formula in pair)
        assert second == pytest.approx(first, rel=1e-13)


def test_a_resonance_that_balls_cannot_prove_is_kept_and_named():
    text = "H = (p1^2 + p2^2)/2 + q1^2 + 4*q2^2 + q1^2*q2; pairs q1 p1, q2 p2"
    form = birkhoff(text, 4, near="q1=0.01", no_transformation=True)
    assert form.in_actions is None and form.resonance is None
    assert "resonance 2,-1" in form.assumptions[0]


def test_three_coupled_pairs_stay_exact_while_the_work_is_small(tmp_path, monkeypatch):
    text = "H = (p1^2 + p2^2 + p3^2)/2 + q1^2 + (q1 - q2)^2 + (q2 - q3)^2 + q1^4"
    text += "; pairs q1 p1, q2 p2, q3 p3"
    assert birkhoff(text, 4).digits is None
    monkeypatch.setattr("dulac.commands.shared.decimals._ALLOWANCE", 10_000)
    form = birkhoff(text, 4, checkpoint=tmp_path)
    assert form.digits == 15 and form.verify()


def test_a_wrong_digit_is_found(tmp_path):
    data = json.loads(birkhoff(L1, 4, near=GUESS, center=True, no_transformation=True).to_json())
    wrong = data | {"normal_form": data["normal_form"].replace("6.1686901", "6.1686902")}
    assert wrong != data
    (tmp_path / "a.json").write_text(json.dumps(wrong))
    with pytest.raises(VerificationError):
        dulac.load(tmp_path / "a.json").verify()


def test_a_complex_saddle_is_refused():
    with pytest.raises(InputError, match=r"±0\.37378 ± 0\.79982"):
        birkhoff(MODELS / "l4.ode", 4, values="mu=0.1", digits=10)
