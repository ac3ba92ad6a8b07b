"""``response``, against orbits and multipliers from shooting."""

import json
from pathlib import Path
from random import Random

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import dulac
from dulac.options import FORMATS
from dulac.results.loading import from_json
from tests.support import CASES

DUFFING = CASES / "perturbation" / "duffing-response.ode"
SAVED = Path(__file__).parent.parent / "results" / "format-1" / "response.json"


def shot(force, frequency, size):
    """Return (amplitude, stable) of each orbit of x'' = force that starts on a circle's points."""
    period, found, count = 2 * np.pi / frequency, set(), 12
    phases, step = np.arange(count) * 2 * np.pi / count, 1e-7
    starts = size * np.array([np.cos(phases), frequency * np.sin(phases)])

    def flow(states, times):
        def rates(t, s):
            x, v = s.reshape(2, -1)
            return np.concatenate([v, force(x, v, t)])

        tight = {"rtol": 1e-11, "atol": 1e-13}
        path = solve_ivp(rates, (0, period), states.ravel(), "DOP853", times, **tight).y
        return path.reshape(2, -1, len(times))

    for _ in range(12):
        moved = np.hstack([starts + step * shift[:, None] for shift in np.eye(3)[:, 1:]])
        ends, *others = np.split(flow(moved, [period])[..., 0], 3, axis=1)
        monodromy = np.array([(other - ends) / step for other in others]).transpose(2, 1, 0)
        change = np.linalg.solve(monodromy - np.eye(2), (ends - starts).T[..., None])[..., 0].T
        starts = starts - change / np.maximum(1, np.hypot(*change) / (0.3 * size))
    paths = flow(starts, np.linspace(0, period, 20_001))[0]
    for path, matrix, last in zip(paths, monodromy, np.hypot(*change), strict=True):
        if last < 1e-8:
            found.add((np.ptp(path) / 2, bool(abs(np.linalg.eigvals(matrix)).max() < 1)))
    return found


def require_true(result, force):
    for state in result.curve:
        size = state.amplitudes[0]
        orbits = shot(force, state.frequency, size)
        true, stable = min(orbits, key=lambda orbit: abs(orbit[0] - size))
        assert abs(size / true - 1) < result.error + 1e-7
        assert state.stable == stable


def test_duffings_three_states_and_two_jumps():
    found = dulac.response(DUFFING, 9, sweep="W=1.045")
    assert [state.stable for state in found.curve] == [True, False, True]
    assert found.error < 1e-6
    require_true(found, lambda x, v, t: 0.008 * np.cos(1.045 * t) - 0.02 * v - x - x**3)
    jumps = [fold.frequency for fold in dulac.response(DUFFING, 9, sweep="W=0.5:2:2").folds]
    assert jumps == pytest.approx([1.031350, 1.053371], abs=1e-6)


@pytest.mark.parametrize("seed", range(2))
def test_random_oscillators_have_true_orbits_within_the_error(seed):
    random = Random(seed)
    a, b, c, d = (round(random.uniform(-1, 1), 2) for _ in range(4))
    w = round(1 + 0.04 * np.sign(b), 3)
    text = f"x'' + x'/50 + x + ({a})*x^2/2 + ({b} + {np.sign(b)})*x^3 = "
    text += f"(cos(W*t + {c})*(1 + ({d})*x) + sin(2*W*t))/125"

    def force(x, v, t):
        outer = (np.cos(w * t + c) * (1 + d * x) + np.sin(2 * w * t)) / 125
        return outer - v / 50 - x - a * x**2 / 2 - (b + np.sign(b)) * x**3

    require_true(dulac.response(text, 7, sweep={"W": w}), force)


def test_the_error_falls_with_the_order():
    errors = [dulac.response(DUFFING, order, sweep="W=1:1.06:7").error for order in (3, 5, 7)]
    assert errors[0] > 10 * errors[1] > 100 * errors[2] > 0


def test_an_unlocked_van_der_pol_oscillator_has_no_stable_state():
    text = "x'' - (1 - x^2)*x'/10 + x = 0.06*cos(W*t)"
    assert [s.stable for s in dulac.response(text, 7, sweep="W=1").curve] == [False, False, True]
    assert [s.stable for s in dulac.response(text, 7, sweep="W=1.05").curve] == [False]


def test_parametric_resonance_has_pairs_of_states_beside_rest():
    found = dulac.response("x'' + x'/50 + (1 + cos(W*t)/10)*x + x^3 = 0", 5, sweep="W=2:2.1:2")
    assert [s.stable for s in found.curve] == [False, True, True, True, False, False, True, True]
    assert found.curve[0].amplitudes == [0, 0] and found.error < 1e-3


def test_the_mode_nearest_the_sweep_is_taken():
    text = "x'' + x'/30 + 2*x - y + x^3 = cos(W*t)/30; y'' + y'/30 + 2*y - x = 0"
    for sweep, square in (("W=0.9:1.15:9", 1), ("W=1.6:1.9:9", 3)):
        found = dulac.response(text, 7, sweep=sweep)
        assert found.natural_frequency == pytest.approx(square**0.5, rel=1e-3)
        assert found.error < 1e-3 and found.verify()


def test_the_relation_of_the_books():
    found = dulac.response("x'' + c*x' + x + k*x^3 = F*cos(W*t)", 3, sweep="W")
    expected = sp.sympify("((1 - W**2)*A + 3*k*A**3/4)**2 + (c*W*A)**2 - F**2")
    assert sp.expand(sp.sympify(found.relation) - expected) == 0
    assert found.verify() and found.rounded(4).verify()


@pytest.mark.parametrize("force", ["cos(W*t)/125", "(1 + x^2)*sin(W*t)/125 - x^2/4"])
def test_the_relation_vanishes_on_the_curve(force):
    text = f"x'' + x'/50 + x + x^3 = {force}"
    found, (state,) = (
        dulac.response(text, 5, sweep="W"),
        dulac.response(text, 5, sweep="W=0.98").curve,
    )
    relation, size = found.lambdify("relation"), state.amplitudes[0]
    assert brentq(lambda a: relation(0.98, a), 0.01, 0.3) == pytest.approx(size, rel=2e-3)
    assert found.verify()


@pytest.mark.parametrize(
    ("text", "sweep", "words"),
    [
        (DUFFING, "W=0:2:5", "positive frequencies"),
        (DUFFING, "V=1", "`sweep=`: the equations have no parameter V"),
        ("x'' + x'/100 + x - x^3 + 2*x^5 = 0.008*cos(W*t)", "W=0.986", "state is lost"),
        ("x' = -x + cos(W*t)", "W=1", "a mode that oscillates"),
        ("x'' + x = 1 + cos(W*t)", "W=1.1", "not an equilibrium"),
        ("x'' + x = cos(t) + cos(W*t)", "W=1.1", "one period"),
        ("x'' + c*x = cos(W*t)", "W=1", "a curve needs numbers"),
        ("x'' + x' + x = exp(I*W*t)", "W=1", "real equations"),
        ("x'' + x = cos(W*t)", "W=1", "no steady state"),
    ],
)
def test_refusals(text, sweep, words):
    with pytest.raises(dulac.InputError, match=words):
        dulac.response(text, 7, sweep=sweep)


def test_any_error_can_be_accepted():
    with pytest.raises(dulac.InputError, match="tolerance"):
        dulac.response(DUFFING, 1, sweep="W=1.045")
    assert dulac.response(DUFFING, 1, sweep="W=1.045", tolerance="inf").error == 1


def test_a_saved_result_verifies_exports_and_draws(tmp_path):
    saved = dulac.load(SAVED)
    assert saved.verify()
    assert all(saved.export(format) for format in FORMATS if format != "singular")
    lines = saved.plot(tmp_path / "curve.svg").axes[0].lines
    assert sum(len(line.get_xdata()) for line in lines) == len(saved.curve) + len(saved.folds)


@pytest.mark.parametrize(
    "change",
    [
        lambda keys: keys["curve"].pop(),
        lambda keys: keys["curve"][0].update(stable=False),
        lambda keys: keys["folds"][0].update(frequency=1.03),
        lambda keys: keys.update(error=0.0),
    ],
)
def test_verify_sees_changes(change):
    change(keys := json.loads(SAVED.read_text()))
    with pytest.raises(dulac.VerificationError):
        from_json(json.dumps(keys), "changed").verify()


@pytest.mark.parametrize("order", [3, 5, 7])
def test_every_printed_digit_is_right(order):
    def cells(order):
        found = dulac.response(DUFFING, order, sweep="W=1.0314:1.0533:4", tolerance="inf")
        jumps = dulac.response(DUFFING, order, sweep="W=1:1.1:2", tolerance="inf")
        return found, jumps

    (found, jumps), (true, true_jumps) = cells(order), cells(15)
    pairs = [*zip([*jumps.document()][-1].rows, true_jumps.folds, strict=True)]
    if len(found.curve) == len(true.curve):
        pairs += zip([*found.document()][2].rows, true.curve, strict=True)
    for row, point in pairs:
        for shown, value in zip(row, [point.frequency, *point.amplitudes], strict=False):
            assert abs(shown - value) <= 10.0 ** -len(f"{shown:.12g}".partition(".")[2])
