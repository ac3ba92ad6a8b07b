"""lambdify: right digits however terms cancel, and no value at which a result does not hold."""

import cmath
import math
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import dulac
from dulac import InputError, PoissonRing
from dulac.cas_backend.numeric import function as engine
from dulac.results.loading import from_json
from tests.results.sample import sample

FUNCTIONS = "exp log sqrt sin cos tan sinh cosh tanh asin acos atan asinh acosh atanh".split()  # noqa: SIM905
MP = mpmath.mp.clone()
MP.dps = 150


def of(text):
    function = sample(text).lambdify("entries")
    return lambda y1, y2=0: function(y1, y2)[0]


def by_mpmath(text, y1, y2=0):
    names = {name: getattr(MP, name) for name in FUNCTIONS}
    return complex(eval(text, names | {"I": MP.j, "y1": MP.mpmathify(y1), "y2": MP.mpmathify(y2)}))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions_take_their_principal_values_on_the_cuts(name):
    text = f"{name}(y1)"
    for points in ([-3, -0.5, 0.5, 3], [-3j, 3j, complex(-3, -0.0), complex(3, -0.0), 1 - 2j]):
        assert of(text)(points) == pytest.approx([by_mpmath(text, z) for z in points], rel=1e-14)


def test_a_cut_that_is_reached_by_cancellation():
    t = np.linspace(0.1, 3, 7)
    root = of("sqrt(exp(I*y1) + 1/exp(I*y1) - 3)")(t)
    assert root == pytest.approx(1j * np.sqrt(3 - 2 * np.cos(t)), rel=1e-12)


formulas = st.recursive(
    st.sampled_from(["y1", "y2", "(y1 - 1)", "(3*y2)", "(y1 + I*y2)", "(y1/7)"]),
    lambda inner: st.one_of(
        st.builds("({} + {})".format, inner, inner),
        st.builds("({} - {})".format, inner, inner),
        st.builds("({}*{})".format, inner, inner),
        st.builds("({}/(y2 + 5))".format, inner),
        st.builds("({}**{})".format, inner, st.sampled_from(["2", "5", "(-1)", "y2"])),
        st.builds("{}({})".format, st.sampled_from(["sin", "cos", "sqrt", "tanh"]), inner),
    ),
    max_leaves=6,
)


@settings(max_examples=150)
@given(formulas, st.sampled_from([1e-9, -0.3, 1 + 2**-30, 2.7, 0.4 - 1j]), st.integers(2, 14))
def test_differences_of_close_values_keep_twelve_digits(formula, y1, closeness):
    text = f"{formula} - {formula.replace('y1', f'(y1 + y1/{10**closeness})')}"
    try:
        expected = by_mpmath(text, y1, 0.7)
    except ZeroDivisionError:
        assume(False)
    assume(cmath.isfinite(expected))
    assert of(text)(y1, 0.7) == pytest.approx(expected, rel=2e-12, abs=1e-100)


@pytest.mark.parametrize(
    ("text", "y1", "y2"),
    [
        ("exp(y1)*exp(-y2)", 800, 790),
        ("exp(-y1)*exp(y2)", 740, 700),
        ("y1**20/y2**15", 1e-20, 1e-20),
        ("y1**20*y2**15 + y1**30", 1e-20, 1e20),
        ("exp(-1000)*exp(y1)", 990, 0),
        ("sqrt(y1**2 + y2**2)", 3e-200, 4e-200),
        ("sin(y1/3)", 1e15, 0),
        ("cosh(y1) - sinh(y1)", 300, 0),
        ("y1**(1/2) + y1**y2", 0, 2.5),
    ],
)
def test_overflow_underflow_and_large_angles(text, y1, y2):
    assert of(text)(y1, y2) == pytest.approx(by_mpmath_finely(text, y1, y2), rel=2e-12, abs=0)


def by_mpmath_finely(*arguments):
    with MP.workdps(400):
        return by_mpmath(*arguments)


def test_true_zeros_poles_and_empty_arrays():
    assert of("sin(y1)**2 + cos(y1)**2 - 1")([0.3, 2]).tolist() == [0, 0]
    assert of("1/y1")([0, 2, np.inf]).tolist() == [np.inf, 0.5, 0]
    assert np.isnan(of("sin(y1)/y1")([0, np.nan])).all()
    assert of("exp(y1)")(np.zeros((0, 2))).shape == (0, 2)


def test_balls_are_used_only_where_floats_fail(monkeypatch):
    calls, value_of = [], engine.value_of
    monkeypatch.setattr(engine, "value_of", lambda *a: calls.append(a) or value_of(*a))
    x = np.linspace(0.5, 2, 5000)
    assert of("exp(y1) - 1 - y1")([*x, 1e-15])[-1] == pytest.approx(5e-31, rel=1e-12, abs=0)
    assert not of("I*y1**2*y2 - I*y1*y2**2")(x, x).any()
    assert len(calls) == 1


@pytest.mark.parametrize(("ka", "ke"), [(0.3, 0.1 + 0.2), (1 / 3, math.nextafter(1 / 3, 1))])
def test_nearly_equal_rates(ka, ke):
    dose = dulac.solve("g' = -ka*g; b' = ka*g - ke*b", init="g=1,b=0")
    t = np.array([0, 1, 10])
    b = dose.lambdify("solution", {"ka": ka, "ke": ke})(t)[1]
    assert b == pytest.approx(ka * t * np.exp(-ka * t), rel=1e-12, abs=0)


def test_each_entry_is_real_or_not_by_itself():
    result = dulac.solve("x' = 40*x; y' = I*y; z'' = -z", init="x=1,y=1,z=1,z'=0")
    x, y, z, _ = result.lambdify("solution")(1)
    assert (x.imag, z.imag, y) == (0, 0, pytest.approx(cmath.exp(1j), rel=1e-14))


@pytest.mark.parametrize(
    "value",
    ["10^-3", "1e-3", 0.001, Fraction(1, 1000), Decimal("0.001"), sympy.Rational(1, 1000),
     np.float32(0.001), mpmath.mpf("0.001"), np.array(0.001)],
)  # fmt: skip
def test_values_are_read_as_options_are(value):
    assert sample("1000*a - 1").lambdify("entries", {"a": value})(0, 0) == 0


@pytest.mark.parametrize(
    "root",
    [math.sqrt(2), -(2**0.5), 2 / math.sqrt(2), "sqrt(2)", "1.4142135623730951", sympy.sqrt(2),
     sympy.sqrt(2).n(40), np.sqrt(np.float32(2)), MP.sqrt(2), "2*sin(pi/4)"],
)  # fmt: skip
def test_a_divisor_that_vanishes_is_refused(root):
    form = dulac.normal_form("x' = x; y' = a^2*y + x^2", order=2)
    series = PoissonRing("x")("x/(a^2 - 2)")
    with pytest.raises(InputError, match="zero"):
        form.lambdify("transformation", {"a": root})
    with pytest.raises(InputError, match=r"zero|no expansion|no finite"):
        series.lambdify(values={"a": root})


def test_a_value_near_a_pole_is_answered():
    form = dulac.normal_form("x' = x; y' = a^2*y + x^2", order=2)
    found = form.lambdify("transformation", {"a": 1.41421356237})(1, 1)
    assert max(abs(found)) == pytest.approx(1 + 1 / (2 - Fraction("1.41421356237") ** 2), rel=1e-12)


@pytest.mark.parametrize(
    ("assumed", "good", "bad"),
    [("a > 0", 2, [-1, 0, 2j]), ("1 < a < pi", 2, [1, "pi", 4]), ("a > b > 0", 2, [-1])],
)
def test_a_value_that_breaks_an_assumption_is_refused(assumed, good, bad):
    fresh = dulac.solve("x' = -abs(a)*x; y' = 0*b", init="x=1,y=0", assume=assumed)
    for result in fresh, from_json(fresh.to_json(), "saved"):
        assert result.lambdify("solution", {"a": good})(1)[0] == pytest.approx(math.exp(-good))
        for value in bad:
            with pytest.raises(InputError, match=r"assumption|not real"):
                result.lambdify("solution", {"a": value})


def test_a_bound_that_is_allowed_holds_unless_the_equations_jump_there():
    kink, jump = (dulac.solve(f"assume a >= 0; x' = {f}(a)*x", init="x=1") for f in ("abs", "sign"))
    assert kink.lambdify("solution", {"a": 0})(1) == 1
    with pytest.raises(InputError, match="assumption"):
        jump.lambdify("solution", {"a": 0})


def test_only_a_complex_parameter_takes_a_complex_value():
    with pytest.raises(InputError, match="not real"):
        dulac.solve("x' = a*x", init="x=1").lambdify("solution", {"a": 1j})
    result = dulac.solve("complex a; x' = conj(a)*x", init="x=1")
    assert result.lambdify("solution", {"a": 1j})(1) == pytest.approx(cmath.exp(-1j))


def test_a_series_checks_parameters_that_are_arguments():
    function = PoissonRing("x", assume="a > 0")("abs(a)*x/(a^2 - 2)").lambdify("a", "x")
    assert function([1, 2], 1) == pytest.approx([-1, 1])
    for value, cause in (-1, "assumption"), (1j, "not real"), (2**0.5, "zero"):
        with pytest.raises(InputError, match=cause):
            function([1, value], 1)


def test_threads_share_a_function_and_leave_the_settings_alone():
    function, points = of("exp(y1) - 1 - y1"), np.logspace(-30, -20, 20)
    before = flint.ctx.prec, np.geterr()
    with np.errstate(all="raise"), ThreadPoolExecutor(4) as pool:
        for found in [function(points), *pool.map(function, [points] * 8)]:
            assert found == pytest.approx(points**2 / 2, rel=1e-12, abs=0)
    assert (flint.ctx.prec, np.geterr()) == before
