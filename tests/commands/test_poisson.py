import copy
from fractions import Fraction
from itertools import combinations
from math import comb, factorial

import numpy as np
import pytest
import symengine as se
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import dulac
from dulac import InputError, PoissonRing

few = settings(max_examples=10, deadline=None, derandomize=True)


def phase_space(order=5):
    """One pair of variables, and one angle whose action is a parameter."""
    weights = {"q": 1, "p": 1, "eps": 2}
    return PoissonRing(weights, angles={"u": "w"}, pairs="q p, u J", assume="J>0", order=order)


def texts(least=0):
    powers = st.tuples(*[st.integers(0, 2)] * 2, st.integers(0, 1))
    term = st.builds(
        lambda c, m, wave: f"({c})*q^{m[0]}*p^{m[1]}*eps^{m[2]}*{wave}",
        st.sampled_from(["1", "-2", "1/3", "a", "1/(a + 1)", "sqrt(2)", "J", "sqrt(J)", "1/J"]),
        powers.filter(lambda m: least <= m[0] + m[1] + 2 * m[2] <= least + 2),
        st.sampled_from(["1", "cos(u)", "sin(2*u)"]),
    )
    return st.lists(term, min_size=1, max_size=3).map(" + ".join)


def test_every_operation_gives_a_public_series():
    ring = phase_space()
    x = ring.generators()[0]
    found = [x, ring(1), -x, 1 / (1 + x), x**0, x.conjugate(), x.exp(), ring.bracket(x, x)]
    assert {*map(type, found)} == {dulac.PoissonSeries}


@few
@given(texts(), texts(), texts())
def test_ring_laws(f, g, h):
    ring = phase_space()
    assert ring(f) * ring(g) == ring(f"({f})*({g})")
    f, g, h = map(ring, (f, g, h))
    assert (f * g) * h == f * (g * h)
    assert f * (g + h) == f * g + h * f
    assert ring(str(f * g)) == f * g == ring((f * g).to_sympy()) == ring((f * g).to_symengine())
    for name in ("q", "eps", "u", "J", "t"):
        assert (f * g).derivative(name) == f.derivative(name) * g + f * g.derivative(name)


@few
@given(texts(), texts(), texts())
def test_jacobis_identity(f, g, h):
    bracket = phase_space(order=None).bracket
    assert not sum(bracket(a, bracket(b, c)) for a, b, c in [(f, g, h), (g, h, f), (h, f, g)])


def test_known_brackets():
    ring = phase_space()
    assert ring.bracket("q", "p") == 1 == ring.bracket("sqrt(2*J)*sin(u)", "sqrt(2*J)*cos(u)")
    assert ring.bracket("sin(u)", "-1/(2*J^2)") == "cos(u)/J^3"


@few
@given(texts(least=3), texts(), texts())
def test_a_lie_transform_is_a_canonical_change_of_variables(generator, f, g):
    ring = phase_space(order=6)
    f, g, generator = ring(f), ring(g), ring(generator)
    moved = [ring.lie_transform(s, generator) for s in (f, g, ring.bracket(f, g))]
    assert moved[0].order == 6
    assert ring.bracket(*moved[:2]) == moved[2]
    assert ring.lie_transform(moved[0], -generator) == f
    assert f.shift(ring.flow(generator)) == moved[0]


def test_known_flows():
    ring = phase_space(order=8)
    assert ring.lie_transform("q", "eps*q*p") == "q*exp(eps)"
    assert ring.flow("eps*J^2/2")["u"] == "eps*J"
    assert ring.flow("q^2*p")["q"] == "q/(1 - q) - q"


@few
@given(texts(least=1), texts(least=1), texts(least=3), st.integers(1, 4))
def test_no_term_is_claimed_that_a_remainder_could_change(f, g, generator, cut):
    ring = phase_space(order=6)
    f, g, generator = (ring(f"({text})/(1 - q - p*cos(u))") for text in (f, g, generator))
    for operation in [
        lambda a, b, c: a * b,
        lambda a, b, c: (1 + a) ** "-1/2" * b,
        lambda a, b, c: ring.bracket(a, b),
        lambda a, b, c: a.subs(q=b, eps=b * b),
        lambda a, b, c: a.subs(eps=b),
        lambda a, b, c: a.shift(u=b),
        lambda a, b, c: ring.lie_transform(a, c),
        lambda a, b, c: ring.flow(c)["u"],
    ]:
        rough = f.truncated(cut + 1), g.truncated(cut), generator.truncated(cut + 2)
        assert operation(*rough) == operation(f, g, generator)


@few
@given(texts(least=1))
def test_identities_of_functions(s):
    s = phase_space()(s)
    assert s.sin() ** 2 + s.cos() ** 2 == 1
    assert s.exp().log() == s
    assert ((4 + s) ** Fraction(3, 2)) ** 2 * (4 + s) ** -2 == 4 + s
    assert (s * 1j).exp().conjugate() == s.cos() - 1j * s.sin()


@few
@given(texts())
def test_integrals_undo_derivatives(s):
    s = phase_space(order=None)(s)
    assert s.integral("eps").derivative("eps") == s
    for name in ("u", "t"):
        periodic, mean = s.split_integral(name)
        assert periodic.derivative(name) + mean == s
        assert not periodic.average() and not mean.derivative("u")


def test_a_time_average_keeps_resonant_terms_and_records_the_other_divisors():
    ring = PoissonRing(angles={"a": "w", "b": "2*w", "c": "v"})
    s = ring("cos(2*a - b) + cos(a - c) + 3")
    assert s.average() == 3 and s.average("c") == s.average("t") == "cos(2*a - b) + 3"
    assert s.split_integral("t")[0] == "sin(a - c)/(w - v)"
    assert [str(x) for x in ring.nonzero] in (["-v + w"], ["v - w"])
    assert s.harmonic("cos", a=1) == "cos(c)" and s.harmonic("sin", a=-1, c=1) == 0
    assert s.harmonic(a=2, b=-1, c=0) == Fraction(1, 2)


def test_substitution_is_simultaneous():
    ring = PoissonRing("x y", angles="l g", order=4)
    s = ring("x*y^2*cos(l - g)/a + b*sin(l)")
    found = s.subs(x="y", y="1 + x", l="2*g + pi/2 + x", g="l", a="1 - y", b="a")
    assert found == "y*(1 + x)^2*cos(2*g + pi/2 + x - l)/(1 - y) + a*sin(2*g + pi/2 + x)"
    assert found.order == 4


def test_reversion():
    ring = PoissonRing({"x": 1, "y": 1, "m": 2}, order=7)
    x = ring("x")
    assert (x - x**2).revert(x) == sum(comb(2 * k, k) // (k + 1) * x ** (k + 1) for k in range(7))
    images = {"x": ring("a*y + m + sin(x*y)"), "y": ring("x - y + x^3"), "m": ring("2*m + x^2")}
    back = ring.revert(images)
    for name, image in images.items():
        assert image.subs(back) == name and back[name].subs(images) == name
        assert image.subs(back).order == 7


def test_orders_are_tracked():
    ring = PoissonRing("x y", order=4)
    x, y = ring.generators()
    assert (x**4).order is None and (x**5).order == 4
    assert x.exp().derivative(x).order == 3
    assert str(x.sin() / x) == "1 - 1/6*x**2 + O(4)"
    assert str(ring("sin(x)/x")) == "1 - 1/6*x**2 + 1/120*x**4 + O(5)"
    assert str((x + y).exp().coefficient(x=3)) == "1/6 + 1/6*y + O(2)"
    assert str((x + y).exp().coefficient(x=3, y=1)) == "1/6"
    assert str(x.exp().homogeneous(2)) == "1/2*x**2"
    assert PoissonRing({"x": 2, "y": 3}).convert(x.exp()).order == 9


def test_a_large_product_has_multinomial_coefficients():
    variables = PoissonRing("x y z w").generators()
    s = (1 + sum(variables)) ** 9
    found = s * (s + 1)
    for powers in combinations(range(6), 4):
        below = np.prod([factorial(e) for e in powers], dtype=object)
        ways = [factorial(n) // factorial(n - sum(powers)) for n in (9, 18) if n >= sum(powers)]
        assert found.coefficient(dict(zip("xyzw", powers, strict=True))) == sum(ways) // below


def test_sympy_symbols_keep_their_assumptions_and_come_back():
    x, M = sp.symbols("x M", real=True)
    a = sp.Symbol("a", positive=True)
    ring = PoissonRing([x], angles=[M], parameters="a", order=1)
    found = ring(sp.sqrt(a**2 + x * sp.cos(M)))
    assert found.to_sympy() == a + x * sp.cos(M) / (2 * a)
    assert not found.to_sympy(exponential=True).has(sp.cos)
    assert a * found == se.Symbol("a") * found == "a^2 + x*cos(M)/2"
    assert r"\cos\left(M\right) + O(2)" in found._repr_latex_()


def test_a_name_stays_apart_from_the_constant_of_its_spelling():
    ring = PoissonRing("I λ", angles="u")
    s = ring("I*lambda") * (sp.I + 2)
    assert str(s) == "(sqrt(-1) + 2)*I*lambda"
    assert ring(str(s)) == s == ring.convert(s) != s.conjugate()
    assert s.to_sympy() == (2 + sp.I) * sp.Symbol("I") * sp.Symbol("lambda")


def test_numerical_values():
    ring = PoissonRing("x", angles="u", order=3)
    x, u = np.array([[0.1], [0.2]]), np.linspace(0, 1, 3)
    s = ring("sqrt(2*J)*x*cos(u) + CRootOf(_z^3 - _z - 1, 0)*J")
    exact = np.sqrt(6) * x * np.cos(u) + 3 * 1.324717957244746
    assert s.lambdify("J", "x", "u")(3, x, u) == pytest.approx(exact)
    assert s.lambdify(values={"J": 3})(x, u) == pytest.approx(exact)
    assert ring("x*exp(I*u)").lambdify()(x, u) == pytest.approx(x * np.exp(1j * u))
    assert ring("(sqrt(2) - 1)^60").lambdify()(0, 0) / (2**0.5 - 1) ** 60 == pytest.approx(1)


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (lambda r: r("q") + phase_space()("q"), "different rings"),
        (lambda r: r("q").log(), "log of q has no expansion.*branch point"),
        (lambda r: r("p") / r("q"), "power -1 of q has no expansion"),
        (lambda r: r("q") / 0, "divided by zero"),
        (lambda r: r("cos(u)").exp(), "holds an angle"),
        (lambda r: r("sqrt(q)"), "not analytic"),
        (lambda r: r("cos(u/2)"), "whole multiple"),
        (lambda r: r("cos(w*t)"), "only through angles"),
        (lambda r: r("q") + None, "not NoneType"),
        (lambda r: r("q").derivative("z"), "z is no variable"),
        (lambda r: r("q").integral("u"), "secular term"),
        (lambda r: r("exp(q)").subs(q=1), "remainder O"),
        (lambda r: r("exp(q)").coefficient(q=6), "known only through degree 5"),
        (lambda r: r("q^2").revert("q"), "singular"),
        (lambda r: r("1 + q").revert("q"), "lower degree"),
        (lambda r: r("cos(u)").revert("u"), "not small"),
        (lambda r: r.lie_transform("q", "q*p"), "not small"),
        (lambda r: r("a*q").lambdify(), "needs a"),
        (lambda r: r("q") ** 2**32, "past the limit"),
        (lambda r: PoissonRing("x")("exp(x)"), "give the ring an order"),
        (lambda r: PoissonRing("x").bracket(1, 1), "no canonical pairs"),
        (lambda r: PoissonRing("x", angles="x"), "given twice"),
        (lambda r: PoissonRing({"x": 0}), "weight of x"),
        (lambda r: PoissonRing(angles={"u": "I"}), "must be real"),
    ],
)
def test_refusals_name_the_cause(action, cause):
    with pytest.raises(InputError, match=cause):
        action(phase_space())


def test_glued_variables_never_become_a_parameter_quietly():
    with pytest.raises(dulac.InputError, match=r"write x\*y"):
        dulac.PoissonRing("x y")("1 + xy")
    assert dulac.PoissonRing("x y", parameters="xy")("xy").valuation == 0


def test_a_deep_copy_stays_in_its_ring():
    (x,) = dulac.PoissonRing("x").generators()
    assert copy.deepcopy({"x": x})["x"] + x == 2 * x


@pytest.mark.parametrize(
    "refused",
    [
        lambda ring: ring("abs(b + x)"),
        lambda ring: ring("floor(b + x)"),
        lambda ring: ring("b + I*x").log(),
        lambda ring: ring("b^2 + x").sqrt(),
        lambda ring: PoissonRing("x", parameters="a=1"),
    ],
)
def test_refusals_name_only_the_rings_own_arguments(refused):
    with pytest.raises(InputError) as refusal:
        refused(PoissonRing("x", order=2))
    assert "values=" not in str(refusal.value) and "at=" not in str(refusal.value)


def test_a_series_exports_with_its_names_and_conditions():
    ring = PoissonRing("e", angles={"M": "n"}, order=2, assume="a > 0")
    series, names = ring("sqrt(a)/(1 - e*cos(M))/lambda"), {}
    exec(series.export("sympy"), names)
    assert (names["series"] - series.to_sympy()).expand() == 0
    assert (names["order"], names["nonzero"]) == (2, [names["lambda_"]])
    for format in ("text", "latex", "mathematica", "maple", "maxima"):
        assert "It is assumed that a" in series.export(format)
