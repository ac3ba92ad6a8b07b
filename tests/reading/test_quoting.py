"""A term that a command refuses is shown as it was typed, at its place."""

import pytest

import dulac

GALERKIN = {"order": 2, "init": "x=1,x_t=0", "times": "0:1:2"}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x'' = -x + heav(t-1)", "line 1, column 12: heav(t - 1) is in"),
        ("x'' = -x + 2*sin(t)/(1 + t)", "line 1, column 20: 1/(1 + t) is in"),
        ("x'' = -x + pulse\npulse = cos(t) + 3*exp(-t^2)", "line 2, column 20: exp(-t^2) is in"),
        ("par k=1/2\nx'' = sin(t) - t^k", "line 2, column 16: t^k is in"),
        ("ramp(s) = max(s, 0)\nx'' = x + ramp(t)", "line 2, column 11: ramp(t) is in"),
        ("par a=0\nx'' = if(a > 0)then(1/a)else(tan(t))", "tan(t) is in"),
        ("x'' = t*sqrt(t)", "t^(3/2) is in"),  # no single factor holds it
    ],
)
def test_forcing_that_solve_refuses(text, expected):
    with pytest.raises(dulac.InputError) as refusal:
        dulac.solve(text)
    assert expected in str(refusal.value)


def test_a_switch_on_a_derivative():
    with pytest.raises(dulac.InputError, match=r"column 12: sign\(x'\) cannot be made polynomial"):
        dulac.galerkin("x'' = -x - sign(x')/10", **GALERKIN)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("u' = u + 1/u", "line 1, column 11: 1/u is not analytic"),
        ("u'' = -u - abs(u')*u'", "line 1, column 12: abs(u') is not analytic"),
        ("v = heav(u)\nu' = u*v", "line 1, column 5: heav(u) is not analytic"),
    ],
)
def test_terms_without_a_taylor_series(text, expected):
    with pytest.raises(dulac.InputError) as refusal:
        dulac.normal_form(text, order=2)
    assert expected in str(refusal.value)
