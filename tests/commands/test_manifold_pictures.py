import sys

import numpy as np
import pytest

from dulac import InputError, lyapunov, manifold
from dulac.commands.lyapunov.picture import draw as draw_hopf
from dulac.commands.manifold.numerics import AMPLITUDES, NumericManifold
from dulac.commands.manifold.picture import draw
from tests.support import CASES

HOPF = CASES / "manifold" / "hopf-3d.ode"
VAN_DER_POL = "x'' + (x^2 - mu)*x' + x = 0"


def titles(figure):
    return [axes.get_title() for axes in figure.axes]


@pytest.mark.parametrize("order", [3, 5])
@pytest.mark.parametrize(
    ("system", "options"),
    [
        (HOPF, {"values": "a=1"}),
        (HOPF, {"values": "a=1", "polar": True}),
        ("x' = x^2 + x*y; y' = -y + x^2*cos(t)", {}),
    ],
)
def test_the_error_falls_like_the_first_term_left_out(system, options, order):
    numeric = NumericManifold(
        manifold(system, order, **options), ("embedding", "reduced"), order, {}
    )
    small = np.abs(np.log10(AMPLITUDES) + 2) < 0.5
    slope = np.polyfit(np.log(AMPLITUDES[small]), np.log(numeric.errors[small]), 1)[0]
    assert slope == pytest.approx(order, abs=0.15)
    assert 0.05 < numeric.trusted < 1


def test_the_backbone_that_is_drawn_is_that_of_duffing():
    figure = draw(manifold("x'' + x + k*x^3 = 0", 7, polar=True), {"k": "1/2"})
    frequency, amplitude = figure.axes[1].lines[0].get_data()
    assert frequency[10] == pytest.approx(1 + 3 * amplitude[10] ** 2 / 16, abs=1e-4)


@pytest.mark.parametrize(
    ("system", "options", "panels"),
    [
        (
            "x' = mu*x - x*y; y' = -y + x^2",
            {"unfold": "mu"},
            ["The manifold\nat mu = 0", "Equilibria"],
        ),
        ("x' = sin(x)^2", {}, ["The flow"]),
        (HOPF, {"modes": 1, "values": "a=1"}, ["The manifold, real parts"]),
    ],
)
def test_panels(system, options, panels):
    assert titles(draw(manifold(system, 3, **options), {})) == [*panels, "Invariance error"]


def test_the_drawn_response_follows_the_orbit():
    result = manifold("x'' + x' + x + x^3 = eps*cos(t)", 5, unfold="eps")
    orbit, series = draw(result, {"eps": 0.1}).axes[0].lines
    assert series.get_ydata() == pytest.approx(orbit.get_ydata(), abs=1e-5)


def test_the_drawn_orbits_end_on_the_drawn_cycle():
    result = lyapunov(VAN_DER_POL, 2, unfold="mu")
    *orbits, cycle = draw_hopf(result, {"mu": 0.1}).axes[0].lines
    for orbit in orbits[::2]:
        assert np.abs(cycle.get_xydata() - orbit.get_xydata()[-1]).max(axis=1).min() < 0.05
    with pytest.raises(InputError, match="no cycle to draw"):
        draw_hopf(result, {"mu": -0.1})


def test_an_unfolded_parameter_is_shown_by_its_own_value():
    result = lyapunov("par K=3\nx'' + (x^2 + 3 - K)*x' + x = 0", 2, unfold="K")
    plane, amplitudes, _ = draw_hopf(result, {"K": 0.1}).axes
    assert plane.get_title() == "Attracting cycle at K = 3.1"
    assert (plane.get_xlabel(), plane.get_ylabel()) == ("x", "x'")
    values, halves = amplitudes.lines[0].get_data()
    assert halves == pytest.approx(2 * np.sqrt(values - 3), rel=0.02)


def test_a_pitchfork_is_whole_and_arrows_follow_the_flow():
    result = manifold("par r=2\nx' = (r - 2)*(x - 1) - (x - 1)^3; y' = -y", 3, unfold="r", at="x=1")
    figure = draw(result, {})
    plane, diagram, _ = figure.axes
    r, x = diagram.lines[0].get_data()
    assert np.nanmax(np.abs((r - 2) * (x - 1) - (x - 1) ** 3)) < 1e-4
    assert np.nanmin(np.abs(r - 2) + np.abs(x - 1)) < 0.01
    assert plane.texts
    assert all(abs(arrow.xy[1]) < abs(arrow.xyann[1]) for arrow in plane.texts)
    figure.draw_without_rendering()
    assert not any(a.get_legend().get_window_extent().overlaps(a.bbox) for a in figure.axes)


@pytest.mark.filterwarnings("error")
def test_a_cycle_in_complex_unknowns_is_drawn():
    result = lyapunov("z' = (I + mu)*z - z^2*w; w' = (mu - I)*w - w^2*z", 1, unfold="mu")
    inner = draw_hopf(result, {"mu": 0.25}).axes[0].lines[0].get_xdata()
    assert np.abs(inner[-len(inner) // 4 :]).max() == pytest.approx(0.5, abs=0.01)


def test_plots_are_saved_or_refused_at_once(tmp_path, monkeypatch):
    lyapunov(HOPF, 1).plot(tmp_path / "hopf.svg", {"a": 1})
    assert "<svg" in (tmp_path / "hopf.svg").read_text()
    with pytest.raises(InputError, match="a value for a"):
        lyapunov(HOPF, 5000, plot=tmp_path / "hopf.png")
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(InputError, match="Matplotlib"):
        manifold(HOPF, 5000, values="a=1", plot=tmp_path / "hopf.png")


@pytest.mark.parametrize(
    ("term", "value"),
    [("(-2)^(1/3)", (-2 + 0j) ** (1 / 3)), ("log(y - 1)", np.log(0.5) + np.pi * 1j)],
)
def test_a_complex_field_is_drawn_with_its_principal_values(term, value):
    result = manifold(f"x' = -x + {term}*y^2; y' = y + x^2", 3, kind="stable")
    numeric = NumericManifold(result, ("embedding", "reduced"), 3, {})
    assert numeric.field(np.array([[0], [0.5]]))[0, 0] == pytest.approx(value / 4)
    assert titles(draw(result, {}))[0] == "The manifold, real parts"


def test_a_series_beyond_floating_point_is_refused():
    with pytest.raises(InputError, match="range of floating point"):
        draw(manifold("x' = -x + 10^400*x^2; y' = y + x^2", 3, kind="stable"), {})
