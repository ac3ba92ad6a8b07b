import json
from contextlib import nullcontext
from copy import deepcopy
from functools import reduce
from operator import getitem

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, linalg

import dulac
from dulac.algorithms.galerkin import schur
from dulac.cas_backend.symbolic import se
from dulac.commands.galerkin import result as result_module
from dulac.results.loading import from_json
from tests.support import CASES

REST, CRITICAL = "q=1,p=0", "x=1,x_t=0,x_tt=0,x_ttt=0"


def solved(case, order, init, stop, **options):
    path = CASES / "galerkin" / f"{case}.ode"
    return dulac.galerkin(path, order=order, init=init, times=(0, stop, 101), **options)


def true_values(result):
    model = result.model
    names = [se.Symbol(name) for name in (model.time, *model.unknowns)]
    field = se.Lambdify(names, [f.subs(dict(model.kept_values)) for f in model.right_sides])
    start = [float(model.initial[name]) for name in model.unknowns]
    return integrate.solve_ivp(
        lambda t, y: np.ravel(field([t, *y])),
        (0, result.times[-1]),
        start,
        method="DOP853",
        t_eval=result.times,
        rtol=3e-14,
        atol=1e-16,
    ).y


def warnings_in(caplog):
    return [message for message in caplog.messages if message.startswith("warning:")]


@pytest.mark.parametrize(
    ("case", "order", "init", "stop", "options", "error"),
    [
        ("duffing", 11, REST, 6.3, {"scale": 1}, 4.5e-9),
        ("duffing", 11, REST, 4.8, {"scale": 1, "values": "eps=1"}, 1.6e-4),
        ("duffing", 7, REST, 6.3, {"scale": 1, "values": "eps=0.001"}, 5e-14),
        ("duffing", 9, REST, 68, {"scale": 1, "values": "eps=0.001"}, 1.2e-12),
        ("duffing", 11, REST, 68, {"scale": 1, "values": "eps=0.001"}, 1.6e-13),
        ("duffing", 7, REST, 10, {"small": "eps", "expansion": 1}, 6e-2),
        ("duffing", 7, REST, 10, {"small": "eps", "expansion": 3}, 1e-3),
        ("van-der-pol", 11, "q=0.7,p=0", 6.3, {"scale": 1}, 1.1e-7),
        ("van-der-pol", 15, "q=0,p=0.2", 6.3, {"scale": 1}, 1.9e-9),
        ("van-der-pol", 11, "q=0,p=1.95", 6.3, {"scale": 2}, 5e-5),
        ("van-der-pol", 11, "q=0,p=2.05", 6.3, {"scale": 2}, 5e-5),
        ("two-sources", 5, REST, 10, {"small": "a,b", "expansion": 2}, 1.7e-2),
        ("critical", 5, CRITICAL, 10, {"scale": 1}, 2e-14),
        ("forced-duffing", 7, "x=0.5,x_t=0", 10, {}, 2e-7),
        ("lotka-volterra", 10, "x=1.3,y=1", 6.5, {}, 3e-7),
        ("j2", 5, "L=0.01,e=0,s=0,g=0.8,k=0.95,r=0.6", 6.3, {}, 1e-8),
        ("quartic-well", 15, "x=1,y=0", 7.4, {"tolerance": 0.1}, 3e-2),
    ],
)
def test_errors_and_their_estimates(case, order, init, stop, options, error, caplog):
    result = solved(case, order, init, stop, **options)
    errors = np.abs(result.values - true_values(result))
    assert errors[0].max() <= max(2 * error, 1e-11)
    assert result.error == pytest.approx(errors.max(), rel=0.01, abs=1e-11)
    assert len(warnings_in(caplog)) == (error >= 1e-3)


@pytest.mark.parametrize(
    ("case", "order", "init", "stop", "options"),
    [
        ("duffing", 11, REST, 10, {}),
        ("duffing", 11, REST, 70, {"values": "eps=0.001"}),
        ("duffing", 21, REST, 10, {}),
        ("duffing", 31, REST, 10, {}),
        ("duffing", 7, REST, 10, {"small": "eps", "expansion": 3}),
        ("critical", 5, CRITICAL, 10, {}),
    ],
)
def test_the_printed_closed_form_is_the_matrix_exponential(case, order, init, stop, options):
    result = solved(case, order, init, stop, scale=1, closed_form=True, **options)
    operator, count = result.operator, len(result.operator.parts)
    stacked = sum(np.kron(np.eye(count, k=-k), q.toarray()) for k, q in enumerate(operator.parts))
    start = operator.basis_at(np.array(result.values)[:, 0].round(9))
    state, step = np.kron(np.eye(count)[0], start), linalg.expm(stacked * stop / 10)
    formula = from_json(result.to_json(), "saved").lambdify("closed_form")
    for time in np.linspace(0, stop, 11):
        expected = np.tile(operator.projection, count) @ state
        assert formula(time) == pytest.approx(expected, abs=1e-10)
        state = step @ state


@pytest.mark.parametrize(("size", "span"), [(3, 10), (8, 10), (8, 100)])
def test_a_rotated_jordan_block_is_one_mode(size, span):
    generator = np.random.default_rng(size)
    rotation = np.linalg.qr(generator.normal(size=(size, size)))[0]
    block, start = np.eye(size, k=1) - np.eye(size) / 2, generator.normal(size=size)
    solution = dulac.solve_schur(rotation @ block @ rotation.T, rotation @ start, span=span)
    assert [mode.rate for mode in solution.modes] == [-0.5]
    for time in np.linspace(0, span, 11):
        assert solution(time) == pytest.approx(
            rotation @ linalg.expm(block * time) @ start, abs=1e-10
        )


@settings(max_examples=40)
@given(
    seed=st.integers(0, 10**6),
    gap=st.integers(1, 14),
    below=st.integers(0, 30),
    imaginary=st.booleans(),
)
def test_clustered_and_nearly_triangular_matrices(seed, gap, below, imaginary):
    generator = np.random.default_rng(seed)
    a, start = generator.normal(size=(7, 7)), generator.normal(size=7)
    diagonal = generator.integers(-1, 1, 7) * (1j if imaginary else 1) + a.diagonal() * 10.0**-gap
    matrix = np.triu(a, 1) + np.diag(diagonal) + np.tril(a, -1) * 10.0**-below
    solution = dulac.solve_schur(matrix, start, span=(-1, 5))
    for time in (-1, 2, 5):
        expected = linalg.expm(matrix * time) @ start
        printed = [complex(f.subs({"t": time})) for f in solution.expressions()]
        assert printed == pytest.approx(expected, abs=1e-9 * np.abs(expected).max())


@pytest.mark.parametrize("scale", [None, 0.3, 2])
def test_an_expansion_is_the_regular_perturbation_series(scale):
    result = solved("duffing", 5, REST, 10, small="eps", expansion=2, scale=scale, closed_form=True)
    t, cos, sin = np.array(result.times), np.cos, np.sin
    first = (cos(3 * t) - cos(t)) / 32 - 3 * t * sin(t) / 8
    second = (23 * cos(t) - 24 * cos(3 * t) + cos(5 * t)) / 1024
    second += 3 * t * sin(t) / 32 - 9 * t * sin(3 * t) / 256 - 9 * t**2 * cos(t) / 128
    expected = np.array([cos(t), first / 10, second / 100])
    assert np.array(result.shares)[:, 0] == pytest.approx(expected, abs=1e-10)
    assert result.values[0] == pytest.approx(expected.sum(axis=0), abs=1e-10)
    last = result.closed_form_shares[2][0].subs({"t": t[-1]})
    assert float(last) == pytest.approx(expected[2, -1], abs=1e-10)


def test_several_small_parameters_count_by_total_degree():
    system = "par a=0.1, b=0.2; x' = -(a + b^2 + a*b)*x"
    result = dulac.galerkin(system, 1, init="x=1", times=[2.0], small=["a", "b"], expansion=2)
    assert np.ravel(result.shares) == pytest.approx([1, -0.2, 0.02 - 0.12])


def test_a_small_parameter_may_sit_inside_a_function():
    system = "par eps=0.01; x' = cos((1 + eps)*t)"
    result = dulac.galerkin(system, 2, init="x=0", times=[3.0], small="eps", expansion=1)
    assert np.ravel(result.shares) == pytest.approx([np.sin(3), (3 * np.cos(3) - np.sin(3)) / 100])


def test_the_exact_split_adds_up_to_the_plain_solution():
    split = solved("duffing", 9, REST, 10, small="eps")
    assert split.shares[0][0] == pytest.approx(np.cos(split.times), abs=1e-12)
    plain = np.array(solved("duffing", 9, REST, 10).values)
    assert np.sum(split.shares, axis=0) == pytest.approx(plain, abs=1e-12)


def test_an_invariant_space_is_solved_exactly():
    path = CASES / "users" / "slow-manifold.ode"
    result = dulac.galerkin(path, 2, init="x=0.5,y=-0.5", times="0:10:21", closed_form=True)
    t = np.array(result.times)
    x, y = np.exp(-t / 20) / 2, 5 * (np.exp(-t / 10) - np.exp(-t)) / 18 - np.exp(-t) / 2
    assert np.array(result.values) == pytest.approx(np.array([x, y]), abs=1e-13)
    assert np.array(result.eigenvalues)[:, 0] == pytest.approx([0, -0.05, -0.1, -1], abs=1e-13)
    assert [len(list(f.terms())) for f in result.stored["closed_form"]] == [1, 2]


@pytest.mark.parametrize(
    ("system", "init", "order", "exact"),
    [
        ("x' = -t*x", 1, 12, lambda t: np.exp(-(t**2) / 2)),
        ("x' = t^2", 0, 2, lambda t: t**3 / 3),
        (
            "x' = cos(2*t + 1) + 2^t*log(2)",
            1,
            1,
            lambda t: (np.sin(2 * t + 1) - np.sin(1)) / 2 + 2**t,
        ),
        ("x' = 1/x", 2, 14, lambda t: np.sqrt(4 + 2 * t)),
        ("x' = exp(-x)", 1, 14, lambda t: np.log(np.e + t)),
        ("x' = 1/(x + t + 6) - 1", 0, 10, lambda t: np.sqrt(36 + 2 * t) - t - 6),
        ("x' = x - x^2", 1, 3, np.ones_like),
        ("x' = -x^3/10^24", 10**12, 18, lambda t: 1e12 / np.sqrt(1 + 2 * t)),
    ],
)
def test_time_and_functions_on_either_side_of_zero(system, init, order, exact):
    result = dulac.galerkin(system, order, init={"x": init}, times="1:-0.2:7")
    assert result.unknowns == ["x"]
    assert result.values[0] == pytest.approx(exact(np.array(result.times)), rel=1e-7, abs=1e-12)


def test_a_stiff_system_is_solved_and_measured():
    result = dulac.galerkin("x' = 10^7*(y - x); y' = -y", 1, init="x=0,y=1", times="0:5:6")
    assert result.values[0][-1] == pytest.approx(np.exp(-5), rel=1e-6)
    assert result.error < 1e-7


def test_one_operator_and_schur_form_serve_many_initial_values(monkeypatch):
    result = solved("duffing", 11, REST, 6.3, scale=1, closed_form=True)
    fresh = solved("duffing", 11, "q=0.3,p=0.4", 6.3, scale=1, closed_form=True)
    monkeypatch.delattr(schur, "_BlockForm")
    again = result.restart({"q": 0.3, "p": 0.4})
    assert again.operator is result.operator
    assert again.to_json() == fresh.to_json()


def test_leaving_the_box_is_a_notice_and_a_poor_result_a_warning(caplog):
    solved("duffing", 11, REST, 4.8, scale=1, values="eps=1")
    assert caplog.messages == ["p leaves the box at t = 0.638; `scale=1.23` would hold it"]
    caplog.clear()
    assert solved("quartic-well", 15, "x=1,y=0", 7.4, scale=1, tolerance="inf").error > 100
    (message,) = caplog.messages
    assert message.startswith("warning:") and "without `scale=`" in message


def test_a_large_spectrum_waits_until_it_is_asked_for(monkeypatch, caplog):
    monkeypatch.setattr(result_module, "_QUICK_SPECTRUM", 10)
    result = solved("duffing", 11, REST, 1, scale=2)
    assert "eigenvalues" not in result.to_json()
    assert result.eigenvalues is None and result.verify()
    assert len(result.operator.eigenvalues) == 42
    assert "`spectrum=`" in caplog.text
    assert len(solved("duffing", 11, REST, 1, scale=2, spectrum=True).eigenvalues) == 42


def test_the_error_is_measured_between_the_times():
    options = {"order": 2, "init": "x=0", "times": "0:4*pi:3", "closed_form": True}
    result = dulac.galerkin("x' = sin(t)^3", tolerance=np.inf, **options)
    t = np.linspace(0, 4 * np.pi, 5001)
    exact = 2 / 3 - np.cos(t) + np.cos(t) ** 3 / 3
    assert result.error == pytest.approx(abs(result.lambdify("closed_form")(t) - exact).max(), 1e-3)
    assert result.error == pytest.approx(0.24, abs=0.01)
    assert from_json(result.to_json(), "saved").verify()
    with pytest.raises(dulac.InputError, match=r"error of x reaches 2\.4e-01.*`tolerance=`"):
        dulac.galerkin("x' = sin(t)^3", **options)


@pytest.mark.parametrize("digits", [0, 6, 12, 30])
def test_each_unknown_is_judged_on_its_own_scale(digits):
    system = f"c' = -10^{digits + 1}*c^2; T' = (300 - T)/10"
    options = {"init": f"c=10^-{digits},T=310", "times": "0:10:6"}
    with pytest.raises(dulac.InputError, match="error of c "):
        dulac.galerkin(system, 2, **options)
    result = dulac.galerkin(system, 30, **options)
    exact = 1 / (1 + 10 * np.array(result.times))
    assert np.array(result.values[0]) * 10.0**digits == pytest.approx(exact, abs=0.01)


def test_the_tolerance_is_a_share_of_the_size():
    options = {"order": 5, "init": "x=0.001", "times": "0:40:9"}
    error = dulac.galerkin("x' = x*(1 - x)", tolerance="inf", **options).error
    accepted = dulac.galerkin("x' = x*(1 - x)", tolerance=1.01 * error, **options)
    assert accepted.restart("x=0.001").error == error
    for tolerance in (None, 0.99 * error):
        with pytest.raises(dulac.InputError, match="error of x"):
            dulac.galerkin("x' = x*(1 - x)", tolerance=tolerance, **options)
    assert dulac.galerkin("x' = -x", 1, init="x=1", times="0:1:2", tolerance=1e-30).error < 1e-11


@pytest.mark.parametrize(
    ("system", "init"),
    [
        ("x' = -x^2; y' = y*(x - y)", "x=1,y=0"),
        ("x' = -x; y' = x/3 + z/7 - 10*x/21; z' = -z", "x=1,y=0,z=1"),
    ],
)
def test_an_unknown_that_stays_at_zero_is_no_reason_to_refuse(system, init):
    result = dulac.galerkin(system, 4, init=init, times="0:1:5", closed_form=True)
    assert result.values[1] == pytest.approx([0] * 5, abs=1e-13)
    assert from_json(result.to_json(), "saved").verify()


def test_an_expansion_is_refused_for_its_basis_and_not_for_its_truncation():
    assert solved("duffing", 3, REST, 60, small="eps", expansion=1).error > 1
    with pytest.raises(dulac.InputError, match="not the truncation"):
        solved("duffing", 2, REST, 60, small="eps", expansion=1)


@pytest.mark.parametrize(
    ("forcing", "init", "times"),
    [
        ("exp(-(t - 30)^2)", "x=1", "0:2:5"),
        ("erf(x - t)/2", "x=1", "0:0.2:5"),
        ("exp(-(x - 30)^2)", "x=30.2", "0:0.02:5"),
        ("exp(x - y); y' = -y", "x=1000,y=1000", "0:0.01:5"),
    ],
)
def test_functions_are_split_only_where_they_stay_finite(forcing, init, times):
    result = dulac.galerkin(f"x' = -x + {forcing}", 6, init=init, times=times)
    assert np.array(result.values) == pytest.approx(true_values(result), rel=1e-4, abs=1e-10)


@pytest.mark.parametrize("sharpness", [1, 10**4])
def test_the_reference_does_not_step_over_a_pulse(sharpness):
    system = f"x' = exp(-{sharpness}*(t - 30)^2)"
    size = f"for a size of {np.sqrt(np.pi / sharpness):.3g},"
    with pytest.raises(dulac.InputError, match=size):
        dulac.galerkin(system, 4, init="x=0", times="0:70:3")


@pytest.mark.parametrize("name", ["besselj", "bessely", "besseli", "besselk"])
def test_bessel_functions(name):
    result = dulac.galerkin(f"x' = {name}(1, x)", 10, init="x=1.5", times="0:0.3:2")
    ends = result.values[0]
    assert mpmath.quad(lambda x: 1 / getattr(mpmath, name)(1, x), ends) == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("system", "start", "exact"),
    [
        ("x' = t; x(2) = 1", 2, lambda t: t**2 / 2 - 1),
        ("x' = t\ninit x=1\n@ t0=2\ndone", 2, lambda t: t**2 / 2 - 1),
        ("x' = -x + 2*exp(t - 800); x(800) = 1", 800, lambda t: np.exp(t - 800)),
        ("x' = cos(t); x(-pi) = 0", -np.pi, np.sin),
    ],
)
def test_initial_values_at_any_time(system, start, exact, tmp_path):
    result = dulac.galerkin(system, 2, times=(start - 1, start + 2, 5), closed_form=True)
    saved, times = from_json(result.to_json(), "saved"), np.array(result.times)
    assert saved.initial_time == start and saved.verify()
    assert saved.values[0] == pytest.approx(exact(times), abs=1e-10)
    assert saved.lambdify("closed_form")(times)[0] == pytest.approx(exact(times), abs=1e-10)
    assert saved.restart("x=1/2", times=[start]).values == [[0.5]]
    t, x = saved.plot(tmp_path / "x.svg").axes[0].lines[1].get_data()
    assert x == pytest.approx(exact(t), abs=1e-10)


def test_a_very_long_span_gets_an_answer_or_a_refusal():
    result = dulac.galerkin("x' = 1 - x; y' = -y/10^9", 2, init="x=0,y=1", times="0:1e9:3")
    assert np.array(result.values)[:, -1] == pytest.approx([1, np.exp(-1)], abs=1e-12)
    with pytest.raises(dulac.InputError, match="2,000 steps"):
        solved("duffing", 3, REST, 1e9)


def altered(data, path):
    """Yield the data with one number, formula or list below a key changed."""
    value = reduce(getitem, path, data)
    if isinstance(value, dict):
        for key in value:
            yield from altered(data, [*path, key])
        return
    if isinstance(value, list):
        changes = [value[:-1], value[::-1]]
        yield from altered(data, [*path, len(value) - 1])
    elif isinstance(value, str):
        changes = [f"{value} + 1/100"]
    else:
        changes = [value + 1, value * 2] if type(value) is int else [value + 0.01, value / 2]
    for change in changes:
        if change != value:
            copy = deepcopy(data)
            reduce(getitem, path[:-1], copy)[path[-1]] = change
            yield copy


def test_verify_finds_each_altered_key():
    path = CASES / "galerkin" / "van-der-pol.ode"
    options = {"init": "q=0.7,p=0", "times": "0:1:3", "small": "eps", "closed_form": True}
    data = json.loads(dulac.galerkin(path, 3, **options).to_json())
    assert from_json(json.dumps(data), "saved").verify()
    common = {"format", "kind", "time", "parameters", "equations", "options", "readings"}
    copies = [copy for key in sorted(data.keys() - common) for copy in altered(data, [key])]
    copies += [data | {"initial_time": 1}, data | {"options": data["options"] | {"scale": 1}}]
    copies += [data | {"options": data["options"] | {"tolerance": 1e-9}}]
    copies += [data | {key: None} for key in ("eigenvalues", "shares", "closed_form")]
    for copy in copies:
        with pytest.raises((dulac.VerificationError, dulac.InputError)):
            from_json(json.dumps(copy), "altered").verify()
            print([(key, copy[key]) for key in copy if copy[key] != data.get(key)])


@pytest.mark.parametrize("closed_form", [False, True])
def test_a_saved_error_at_the_times_alone_holds_for_values_but_not_for_formulas(closed_form):
    options = {"init": "x=0", "times": "0:4*pi:3", "closed_form": closed_form, "tolerance": "inf"}
    data = json.loads(dulac.galerkin("x' = sin(t)^3", 2, **options).to_json())
    saved = from_json(json.dumps(data | {"errors": None, "error": 3e-12}), "saved")
    with pytest.raises(dulac.VerificationError) if closed_form else nullcontext():
        assert saved.verify()


@pytest.mark.parametrize(
    ("system", "options", "message"),
    [
        ("x' = -mu*x", {}, "parameter mu has no value"),
        ("x'' = -x", {}, "no initial value for x_t"),
        ("x' = abs(x)", {}, r"abs\(x\) cannot be made polynomial"),
        ("x' = I*x", {}, "not real"),
        ("x' = x^2", {}, "blows up .* t = 1;"),
        ("x' = 1/(x - 1)", {}, "initial point"),
        ("x' = log(x + 1)", {"scale": 3}, r"log\(1 \+ x\) is not real"),
        ("x' = -x*cos(t)*cos(3*t)", {"order": 500}, "memory"),
        ("x' = ((x + t + sin(x) + cos(t) + 1)/9)^300", {}, "too many terms"),
        ("x' = -x", {"tolerance": 0}, "`tolerance=`"),
        ("x' = -x", {"tolerance": float("nan")}, "`tolerance=`"),
        ("x' = -x", {"order": 0}, "`order=`"),
        ("x' = -x", {"scale": -1}, "`scale=`"),
        ("x' = -x", {"times": "0:1"}, "START:STOP:COUNT"),
        ("x' = -x", {"times": "0:T:5"}, "T is not"),
        ("x' = -x", {"expansion": 1}, "needs `small=`"),
        ("par eps=0.1; eps*x' = -x", {"small": "eps", "expansion": 1}, "no Taylor series in eps"),
    ],
)
def test_refusals(system, options, message):
    with pytest.raises(dulac.InputError, match=message):
        dulac.galerkin(system, **{"order": 3, "init": "x=1", "times": "0:2:5", **options})


@pytest.mark.parametrize(
    ("matrix", "init"), [([[1, 2]], [1]), ([["a"]], [1]), ([[np.nan]], [1]), ([], [])]
)
def test_solve_schur_refuses_what_is_no_numeric_system(matrix, init):
    with pytest.raises(dulac.InputError):
        dulac.solve_schur(matrix, init, span=1)
