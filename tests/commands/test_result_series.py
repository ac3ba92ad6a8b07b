"""`Result.series`: what a user can compute with it, from a fresh result and from a loaded one."""

import copy
import pickle
import subprocess
import sys

import numpy as np
import pytest
import sympy as sp

import dulac
from dulac import InputError
from dulac.results.expressions import Expressions
from dulac.results.loading import from_json

DUFFING = "x'' + w^2*x + a*x^2 + x^3 = 0"
FORCED = "x' = -x + a*cos(w*t)*x^2"


@pytest.fixture(params=["fresh", "loaded"])
def reopened(request):
    return (lambda r: r) if request.param == "fresh" else lambda r: from_json(r.to_json(), "file")


def residuals(mapping, flow, rights, unknowns):
    ring = mapping[0].ring
    bound = dict(zip(unknowns, mapping, strict=True))
    return [
        sum(w.derivative(y) * r for y, r in zip(ring.variables, flow, strict=True))
        + w.derivative("t")
        - ring(right, **bound)
        for w, right in zip(mapping, rights, strict=True)
    ]


@pytest.mark.parametrize(
    ("rights", "options"),
    [
        (["v", "-w^2*x - a*x^2"], {"assume": "w>0"}),
        (["v", "-2*x - x^2"], {}),
        (["v", "-x - x^2/3"], {"modulus": 101}),
        (["v", "-x - a*sin(x)^2"], {"modulus": 32003}),
        (["a*x + v^2", "b*v + x*v"], {}),
        (["-x + cos(w*t)*v^2", "-3*v + sin(t)*x*v"], {}),
        (["x*(1 - x) + v^2", "-sqrt(2)*v"], {"at": "x=1"}),
    ],
)
def test_the_series_solve_the_equations(reopened, rights, options):
    result = reopened(dulac.normal_form("x' = {}; v' = {}".format(*rights), 4, **options))
    mapping, flow = result.series("transformation"), result.series("normal_form")
    assert [(each, each.order) for each in residuals(mapping, flow, rights, "xv")] == [(0, 4)] * 2
    spoilt = [mapping[0] + mapping[0].ring.generators()[0] ** 4, mapping[1]]
    assert any(residuals(spoilt, flow, rights, "xv"))


def test_a_manifold_and_a_hopf_point(reopened):
    centre = reopened(dulac.manifold("x' = x*y; y' = -y - x^2*cos(t)", 4))
    (x, y), (flow,) = centre.series("embedding"), centre.series("reduced")
    assert flow == x * y != 0
    assert y.derivative("x") * flow + y.derivative("t") == -y - x**2 * x.ring("cos(t)")
    assert (flow * "cos(t)").average() == "-x^3/4"

    hopf = reopened(dulac.lyapunov("x'' + (x^2 - mu)*x' + x = 0", 1, unfold="mu"))
    cubic = hopf.series("normal_form")[0].coefficient(z=2, zbar=1, mu=0)
    assert (cubic + cubic.conjugate()) / 2 == hopf.series("coefficients")[0] == "-1/8"
    assert hopf.series("cycle.radius_squared") == ["4*mu"]
    with pytest.raises(InputError, match="no Poisson series"):
        hopf.series("cycle.amplitudes")


def test_a_birkhoff_form_has_brackets(reopened):
    energy = "p^2/2 + w^2*(1 - cos(q))"
    result = reopened(dulac.birkhoff(f"H = {energy}; pairs q p", 6, assume="w>0"))
    (q, p), (form,) = result.series("transformation"), result.series("normal_form")
    ring = q.ring
    assert (ring.bracket(q, p), ring.bracket(q, p).order) == (1, 5)
    assert ring.bracket(form, "Q1^2 + P1^2") == 0 != ring.bracket(form, "Q1")
    assert ring(energy, q=q, p=p) == form
    assert q.conjugate() == q
    (in_actions,) = result.series("in_actions")
    assert str(in_actions) == "w*J1 - 1/16*J1**2 - 1/(256*w)*J1**3 + O(4)"


def test_polar_forms_and_their_remainders(reopened):
    result = reopened(dulac.normal_form("x'' + x + a*x^3 = 0", 3, polar=True))
    assert str(result.series("polar.angular")[0]) == "1 + 3*a/8*r**2 + O(3)"
    assert str(result.series("polar.radial")[0]) == "O(4)"
    resonant = reopened(dulac.normal_form("x'' + x = x*y; y'' + 4*y = x^2", 2, polar=True))
    with pytest.raises(InputError, match="negative or fractional power"):
        resonant.series("polar.angular")


@pytest.mark.parametrize(("point", "order"), [(0, 3), (1, None)])
def test_the_inverse_is_in_the_unknowns(reopened, point, order):
    result = reopened(dulac.normal_form("x' = x - x^2", 3, at={"x": point}, inverse=True))
    (back,), (forth,) = result.series("inverse"), result.series("transformation")
    assert back.order == order
    assert sp.expand(back.to_sympy() - result.to_sympy().inverse[0]) == 0
    assert forth.ring(back.to_symengine(), x=forth) == "y1"


def test_single_coefficients(reopened):
    result = reopened(dulac.coefficient("x' = x + a*x^2 + b*x*y; y' = -y", "a*b"))
    assert result.series("coefficients.a*b") == [-1, 0]
    with pytest.raises(InputError, match="is not an expression"):
        result.series("exponents")


def test_assumptions_and_divisors_are_carried_over(reopened):
    result = reopened(dulac.normal_form("x' = a*x + y^2; y' = b*y", 2, assume="b>0"))
    x = result.series("transformation")[0]
    assert x.ring.nonzero == result.nonzero != []
    assert x.ring("sqrt(b^2)") == "b"
    assert x.subs(a=1, b=1) == "y1 + y2^2"
    for values, cause in (({"b": -1}, "breaks the assumption"), ({"a": "2*b"}, "vanish")):
        with pytest.raises(InputError, match=cause):
            x.subs(values)


def test_a_modulus_is_carried_over(reopened):
    result = reopened(dulac.normal_form("x' = a*x + x^2", 2, modulus=7))
    (x,) = result.series("transformation")
    assert x * 7 == 0 != x
    assert str(x / 2) == "-3*y1 - 3/a*y1**2 + O(3)"
    assert [str(c) for *_, c in (x.ring("(1 + y1)") ** 8).terms()] == ["1", "1"]
    for misuse in (x.lambdify, lambda: x.subs(a=7), lambda: dulac.PoissonRing("y1").convert(x)):
        with pytest.raises(InputError):
            misuse()


def test_a_forcing_frequency_is_not_replaced_by_halves(reopened):
    result = reopened(dulac.normal_form(FORCED, 2))
    (x,) = result.series("transformation")
    for misuse in (lambda: x.subs(w=2), lambda: x.derivative("w")):
        with pytest.raises(InputError, match="forcing frequency"):
            misuse()
    values = {"a": 3, "w": 2}
    expected = result.lambdify("transformation", values)(0.1, 0.7)[0]
    assert np.isclose(x.lambdify(values=values)(0.1, 0.7), expected, rtol=1e-12)


def test_computing_in_the_ring_leaves_the_result_alone():
    first, second = (dulac.normal_form("x' = x + exp(1)*sqrt(2)*a*x^2", 3) for _ in range(2))
    (x,) = first.series("transformation")
    assert x * "exp(1/2)*2^(1/4)/(a + k)" != x
    assert first.to_json() == second.to_json()
    assert x == second.series("transformation")[0]


def test_a_fresh_result_is_not_parsed(monkeypatch):
    result = dulac.normal_form("x' = x + a*x^2 + b*x^3", 4, inverse=True)
    read = []
    monkeypatch.setattr(Expressions, "name", lambda _, name: read.append(name) or sp.Symbol(name))
    assert result.series("transformation") != result.series("normal_form")
    assert result.series("inverse")[0].order == 4
    assert not read


def test_terms_rebuild_a_series_in_any_ring():
    (x,) = dulac.normal_form("x' = a*x + x^2/(b + 1)", 3).series("transformation")
    ring = dulac.PoissonRing("y1", parameters="b a", order=3)
    (y,) = ring.generators()
    assert [powers for powers, _, _ in x.terms()] == [(1,), (2,), (3,)]
    rebuilt = sum(y**power * c for (power,), _, c in x.terms())
    assert rebuilt == "y1 + y1^2/(a*(b + 1)) + y1^3/(a*(b + 1))^2"


def test_sympy_symbols_are_the_callers():
    x, w = sp.Symbol("x"), sp.Symbol("w", positive=True)
    (series,) = dulac.normal_form({x: w * x + x**2}, 2).series("transformation")
    assert (series * w).to_sympy().coeff(sp.Symbol("y1")) == w


def test_other_results_say_that_they_hold_none():
    with pytest.raises(InputError, match="holds no Poisson series"):
        dulac.solve("x' = x").series("solution")


def examples():
    ring = dulac.PoissonRing({"e": 2}, angles={"M": "n"}, pairs="M L", assume="L>0", order=4)
    yield ring("sqrt(L)*exp(e*cos(M))/(n - 1)")
    yield dulac.normal_form(FORCED, 2).series("transformation")[0]
    yield dulac.normal_form(DUFFING, 3, assume="w>0", modulus=101).series("normal_form")[0]
    yield dulac.normal_form("complex c; x' = x + conj(c)*x^2", 2).series("transformation")[0]


def test_series_come_back_from_a_pickle_into_their_ring():
    for series in examples():
        for twin in (pickle.loads(pickle.dumps(series)), copy.copy(series)):
            assert (twin.ring, twin, twin.order) == (series.ring, series, series.order)


def test_series_go_to_another_process_and_back():
    given = list(examples())
    program = (
        "import pickle, sys\n"
        "given = pickle.load(sys.stdin.buffer)\n"
        "work = [(s * s.conjugate() / 'k', s.derivative('t'), repr(s.ring)) for s in given]\n"
        "pickle.dump((work, given[0].ring('abs(L)')), sys.stdout.buffer)"
    )
    run = subprocess.run(
        [sys.executable, "-c", program], input=pickle.dumps(given), capture_output=True, check=True
    )
    work, modulus = pickle.loads(run.stdout)
    assert modulus == "L"
    for s, found in zip(given, work, strict=True):
        assert "k" in map(str, s.ring.nonzero)
        assert found == (s * s.conjugate() / "k", s.derivative("t"), repr(s.ring))


def test_save_spares_the_inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    texts = {"a.ode": "x' = x + x^2", "b.ode": "x' = x", "h.ode": "H = p^2 + q^2; pairs q p"}
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "link").symlink_to("a.ode")
    form = dulac.normal_form(dulac.System("a.ode"), 2)
    cases = [
        (form, "a.ode"),
        (pickle.loads(pickle.dumps(form)), "link"),
        (dulac.birkhoff("h.ode", 2), "h.ode"),
        (dulac.solve("b.ode"), "b.ode"),
    ]
    monkeypatch.chdir(tmp_path.parent)
    for result, name in cases:
        with pytest.raises(InputError, match="would be overwritten"):
            result.save(tmp_path / name)
    assert {name: (tmp_path / name).read_text() for name in texts} == texts


def test_plots_return_their_figures(tmp_path):
    centre = dulac.manifold("x' = x*y; y' = -y - x^2", 2)
    assert centre.plot(tmp_path / "centre.svg").axes[0].lines
