"""Graphs over unknowns, modes by frequency, isochrons and backbone curves."""

import json

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

import dulac
from dulac import InputError, VerificationError, manifold

LORENZ = "x' = 10*(y - x); y' = (1 + mu)*x - y - x*z; z' = x*y - 8/3*z"
MASSES = "x'' + x'/5 + x + (x - y) + x^2 + x^3 = 0; y'' + y'/5 + y + (y - x) = 0"


def same_numbers(first, second):
    for a, b in zip(first, second, strict=True):
        gap = sp.Poly(sp.N(sp.expand(sp.sympify(a) - sp.sympify(b))), *sp.sympify(a).free_symbols)
        assert max(map(abs, gap.coeffs())) < 1e-11


@pytest.mark.parametrize("method", ["carleman", "lie"])
def test_graphs_over_two_unknowns_are_inverse_functions(method):
    by_x, by_y = (manifold(LORENZ, 4, unfold="mu", over=name, method=method) for name in "xy")
    assert by_y.variables == ["y", "mu"] and by_y.verify()
    x, y, mu, s = sp.symbols("x y mu s")
    back = sp.sympify(by_y.embedding[0]).subs(y, sp.sympify(by_x.embedding[1]))
    scaled = sp.Poly(sp.expand(back.subs({x: s * x, mu: s * mu}) - s * x), s)
    assert not any(scaled.coeff_monomial(s**k) for k in range(5))


def test_a_checkpoint_keeps_graphs_apart(tmp_path):
    for over in (None, "x", "y"):
        saved = manifold(LORENZ, 3, unfold="mu", over=over, checkpoint=tmp_path)
        assert saved == manifold(LORENZ, 3, unfold="mu", over=over)


def test_decimals_agree_with_exact_numbers():
    options = {"frequency": 1.6, "over": "y',x", "inverse": True}
    exact, near = manifold(MASSES, 2, **options), manifold(MASSES, 2, near="x=0.01", **options)
    assert exact.variables == near.variables == ["y_t", "x"]
    assert exact.options["modes"] == near.options["modes"] == [3, 4]
    same_numbers([exact.embedding[1], *exact.inverse], [near.embedding[1], *near.inverse])
    assert exact.verify() and near.verify()


def test_a_state_follows_its_projection():
    found = manifold(MASSES.replace("y'/5", "3*y'"), 4, frequency=1.4, inverse=True, near="x=0.01")
    project, reduced = found.lambdify("inverse"), found.lambdify("reduced")

    def whole(_, u):
        x, v, y, w = u
        return [v, y - 2 * x - v / 5 - x**2 - x**3, w, x - 2 * y - 3 * w]

    start, tight = np.array([0.01, 0, -0.01, 0.01]), {"rtol": 1e-11, "atol": 1e-14}
    end = solve_ivp(whole, (0, 2), start, **tight).y[:, -1]
    partner = solve_ivp(lambda _, y: reduced(*y), (0, 2), project(*start), **tight).y[:, -1]
    assert partner == pytest.approx(project(*end), abs=1e-8)


def test_isochrons_with_forcing_and_letters():
    text = "x' = -x + a*y^2*cos(t); y' = -5/2*y + x^2*sin(t) + x*y"
    assert manifold(text, 3, modes=1, inverse=True).verify()


@pytest.mark.parametrize("near", [None, "x=0.01"])
def test_the_backbone_of_the_pendulum_in_its_swing(near):
    found = manifold("x'' + sin(x) = 0", 7, polar=True, near=near)
    assert (found.polar.amplitude, found.polar.amplitude_of) == ("A", "x")
    size = sp.Symbol("A")
    period = sum((sp.binomial(2 * n, n) / 4**n * sp.sin(size / 2) ** n) ** 2 for n in range(4))
    same_numbers([found.polar.backbone], [sp.series(1 / period, size, 0, 7).removeO()])


def test_the_backbone_of_a_lopsided_oscillator():
    found = manifold("x'' + x + x^2 = 0", 7, polar=True)
    turn = lambda _, u: u[1]  # noqa: E731
    orbit = solve_ivp(
        lambda _, u: [u[1], -u[0] - u[0] ** 2],
        (0, 8),
        [0, 0.05],
        events=turn,
        rtol=1e-12,
        atol=1e-14,
    )
    (first, _, third, *_), (top, bottom, *_) = orbit.t_events[0], orbit.y_events[0][:, 0]
    frequency = found.lambdify("polar.backbone")((top - bottom) / 2)
    assert frequency == pytest.approx(2 * np.pi / (third - first), abs=1e-9)


def test_no_backbone_for_two_pairs():
    assert manifold(MASSES, 3, kind="stable", polar=True).polar.backbone is None


@pytest.mark.parametrize(
    ("key", "spoil"),
    [
        ("inverse", lambda inverse: [f"{inverse[0]} + (x - y)**3", inverse[1]]),
        ("polar", lambda polar: polar | {"backbone": f"{polar['backbone']} + A**2"}),
        ("polar", lambda polar: polar | {"amplitude_of": "y"}),
    ],
)
def test_a_wrong_key_is_found(key, spoil, tmp_path):
    text = "x'' + x + x^2 + y^2 = 0; y' = x - y"
    data = json.loads(manifold(text, 3, polar=True, inverse=True).to_json())
    (tmp_path / "a.json").write_text(json.dumps(data | {key: spoil(data[key])}))
    with pytest.raises(VerificationError):
        dulac.load(tmp_path / "a.json").verify()


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (LORENZ, {"unfold": "mu", "over": "z"}, "no graph over z.*`over='x'`"),
        (LORENZ, {"unfold": "mu", "over": "x,y"}, "one unknown for each"),
        (LORENZ, {"unfold": "mu", "over": "w"}, "not among the unknowns"),
        (LORENZ, {"frequency": 1}, "hold parameters"),
        (MASSES, {"over": "x,y", "polar": True}, "leave out"),
        (MASSES, {"frequency": "fast"}, "takes a number"),
        (MASSES, {"frequency": 1, "modes": "1,2"}, "leave one out"),
        ("x'' = -x; y'' = -9*y", {"frequency": 2}, "equally near"),
        ("x' = -x", {"frequency": 2}, "no pair"),
        ("x' = y^2 - 2*x; y' = -y", {"modes": 1, "inverse": True}, "no power series of degree 2"),
        ("x'' + x = a*cos(2*t)", {"unfold": "a", "inverse": True}, "not forced"),
    ],
)
def test_refusals(text, options, cause):
    with pytest.raises(InputError, match=cause):
        manifold(text, 3, **options)
