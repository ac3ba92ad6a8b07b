"""Maps: their reading, normal forms and manifolds."""

import json
import random
from itertools import product

import pytest
import sympy as sp
from sympy.polys.rings import ring

import dulac
from dulac import InputError, VerificationError, manifold, normal_form
from dulac.reading import read_model
from tests.support import CASES

HENON, LOGISTIC, DELAYED = (
    CASES / "models" / f"{name}.ode" for name in ("henon", "logistic", "delayed-logistic")
)
ROTATION = "x[n+1] = cos(a)*x - sin(a)*(y - x^2); y[n+1] = sin(a)*x + cos(a)*(y - x^2)"


def same(found, expected):
    return sp.simplify(sp.sympify(str(found)) - sp.sympify(expected)) == 0


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x[n+1] = r*x[n]*(1 - x[n-1])", {"x": "r*x*(1 - x_prev)", "x_prev": "x"}),
        ("x(k+1) = r x(k)(1 - x(k))", {"x": "r*x*(1 - x)"}),
        ("x_{n+1} = r x_n(1 + x_n)", {"x": "r*x*(1 + x)"}),
        ("xₙ₊₁ = r xₙ(1 − xₙ)", {"x": "r*x*(1 - x)"}),
        (r"x_{n+1} = \frac{\mu}{x_{n}} + x_{n-1}", {"x": "mu/x + x_prev", "x_prev": "x"}),
        ("x(t+1)=A*x\npar a=3\ndone", {"x": "3*x"}),
        ("x'=y\ny'=x^2\n@ meth=discrete", {"x": "y", "y": "x**2"}),
        ("par a_n; e[n] = 1e-3*a_n*e[n-1]", {"e": "a_n*e/1000"}),
        ("u(n) = u(n-1) + n", {"u": "u + n + 1"}),
        ("x[n+2] - x[n+1] = x[n]", {"x": "x_next", "x_next": "x + x_next"}),
        ("u[n] = x[n]^2; x[n+1] = u[n] + u[n-1]", {"x": "x**2 + u_prev", "u_prev": "x**2"}),
        ("a[n] = 2^n; x[n] = x[n-1] + a[n-1]", {"x": "x + 2**n"}),
        ("u = x^2; v[n] = u; x[n+1] = v[n-1]", {"x": "v_prev", "v_prev": "x**2"}),
        ("f(s) = s*x[n]; v[n] = f(2); x[n+1] = v[n-1]", {"x": "v_prev", "v_prev": "2*x"}),
        ("b = n^2; a[n] = b; x[n+1] = a[n-1]", {"x": "a_prev", "a_prev": "n**2"}),
        ("u = x[n-1]^2; x[n] = u + 1", {"x": "x**2 + 1"}),
        ("a_n = n^2; x_{n+1} = a_{n+1}*x_n + a_n", {"x": "(n + 1)**2*x + n**2"}),
        ("x_{n+1} = a_{1}*x_n + a_{2}", {"x": "a1*x + a2"}),
        ("f(x) = x^2; x[i+1] = f(x[i-1])", {"x": "x_prev**2", "x_prev": "x"}),
        ("x[n+1] = x + y; y[n+1] = sin(x[n+1])", {"x": "x + y", "y": "sin(x + y)"}),
        (sp.sympify("Eq(x(n + 1), r*x(n)*x(n - 1))"), {"x": "r*x*x_prev", "x_prev": "x"}),
    ],
)
def test_spellings_read_and_read_back(text, expected):
    model = read_model(text, with_maps=True)
    again = read_model(model.equations, with_maps=True, is_saved=True)
    for each in (model, again):
        assert each.is_map
        assert each.unknowns == (*expected,)
        assert all(map(same, each.right_sides, expected.values()))


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("x[n+1] = y[n]; y' = x", {}, "derivatives too"),
        ("x(t+1)=y\ny'=x\ndone", {}, "derivatives too"),
        ("x[0] = x[n+1]", {}, "numbers and parameters only"),
        ("x_{n+1} = a_n x_n", {}, "a_n has no equation"),
        ("par a; x_{n+1} = a_{n-1}*x_n", {}, "a has an index, but no equation"),
        ("f(x) = x[n-1]; x[n+1] = f(x)", {}, "x is an argument"),
        ("g(n, a) = a*x[n]; x[n+1] = g(n - 1, 2)", {}, "n is an argument"),
        ("x[n+1] = x[m]", {}, "indices n and m"),
        ("x[n+1] = a[n]*x[n]", {}, r"a\[n\] has no equation"),
        ("x[n+1] = x[n-1] + x_prev", {}, "rename it"),
        ("x[n+1] = n*x[n]", {}, "changes with its index"),
        ("x[n+1] = 2*x[n] + 1", {}, "not a fixed point(?s:.*)x=-1"),
        ("x[n+1] = 2*x[n]", {"method": "lie"}, "this is a map"),
        ("x[n+1] = 2*x[n]", {"method": "parameters"}, "this is a map"),
        ("x[n+1] = 2*x[n]", {"period": 0}, "from 1 to"),
        ("x' = 2*x", {"period": 2}, "is for maps"),
    ],
)
def test_refusals(text, options, words):
    with pytest.raises(InputError, match=words):
        normal_form(text, 2, **options)


@pytest.mark.parametrize(
    "call",
    [
        lambda text: dulac.lyapunov(text, 1),
        lambda text: dulac.coefficient(text, "a"),
        lambda text: dulac.formal(text),
        lambda text: dulac.galerkin(text, 2, init="x=1,y=0", times="0:1:2", values="a=1"),
        lambda text: dulac.perturb(text, small="a", order=1),
        lambda text: dulac.floquet(text, small="a", order=1),
        lambda text: dulac.average(text, small="a", order=1),
        lambda text: dulac.response(text, sweep="a=1:2:3", order=3),
        lambda text: dulac.solve(text, order=2),
        lambda text: dulac.check(text, "x = 0; y = 0", small="a"),
        lambda text: dulac.birkhoff(text, 2),
    ],
)
def test_commands_for_flows_refuse_a_map(call):
    with pytest.raises(InputError, match="this is a map"):
        call("x[n+1] = y[n]; y[n+1] = -x[n] + a*x[n]^2")


def polynomials(result, *keys):
    space, *_ = ring(result.variables, sp.QQ_I)
    return [[space(sp.expand(sp.sympify(str(f)))) for f in getattr(result, key)] for key in keys]


def assert_conjugate(result, rights, *keys):
    """f(W) = W(R) in SymPy's own arithmetic."""
    mapping, step = polynomials(result, *keys)
    space = mapping[0].ring

    def put(terms, inner):
        total = space(0)
        for powers, value in terms:
            term = space(value)
            for base, power in zip(inner, powers, strict=True):
                for _ in range(power):
                    term = space({m: c for m, c in (term * base).items() if sum(m) <= result.order})
            total += term
        return total

    for right, series in zip(rights, mapping, strict=True):
        assert put(right.items(), mapping) == put(series.items(), step)


LINEAR_PARTS = [
    [[2, 0], [0, 4]],
    [[2, 1], [0, "1/2"]],
    [[0, 1], [-1, 0]],
    [[1, 1], [0, 1]],
    [[-1, 1], [0, -1]],
    [[0, 1], [0, 0]],
    [[1, 2], [1, 2]],
    [[1, -1], [1, 1]],
    [[0, 1, 0], [-1, 0, 0], [1, 1, 3]],
    [[1, 1, 0], [0, 1, 1], [0, 0, 1]],
    [[2, 1, 1], [0, 2, 0], [0, 0, "1/3"]],
]


@pytest.mark.parametrize("linear", LINEAR_PARTS, ids=str)
def test_random_maps_pass_by_their_residuals(linear):
    numbers, size, order = random.Random(str(linear)), len(linear), 7 - len(linear)
    names = "xyz"[:size]
    monomials = [m for m in product(range(4), repeat=size) if 2 <= sum(m) <= 3]
    rights = [
        {tuple(int(k == j) for k in range(size)): sp.Rational(a) for j, a in enumerate(row)}
        | {m: numbers.randint(-3, 3) for m in numbers.sample(monomials, 4)}
        for row in linear
    ]
    text = "\n".join(
        f"{x}[n+1] = {sp.Poly.from_dict(right, *sp.symbols([*names])).as_expr()}"
        for x, right in zip(names, rights, strict=True)
    )
    result = normal_form(text, order)
    assert result.verify()
    assert_conjugate(result, rights, "transformation", "normal_form")
    values = [sp.sympify(str(value)) for value in result.eigenvalues]
    for value, series in zip(values, *polynomials(result, "normal_form"), strict=True):
        assert all(sp.expand(sp.prod(map(pow, values, m)) - value) == 0 for m in series)
    for kind, side in (("stable", -1), ("center", 0), ("unstable", 1)):
        count = sum(sp.sign(abs(value) - 1) == side for value in values)
        for style in ("graph", "normal") if count else ():
            found = manifold(text, order, kind=kind, style=style)
            assert len(found.variables) == count
            assert found.verify()
            assert_conjugate(found, rights, "embedding", "reduced")


def time_one_map(rights, names, order):
    """Sum the Lie series of a field with a nilpotent linear part, which ends."""
    space, *variables = ring(names, sp.QQ)
    field, found = [space(sp.sympify(right)) for right in rights], []
    for term in variables:
        total = term
        for k in range(1, order * order):
            term = sum(term.diff(x) * f for x, f in zip(variables, field, strict=True)) / k
            term = space({m: c for m, c in term.items() if sum(m) <= order})
            total += term
        found.append(total.as_expr())
    return found


def test_the_time_one_map_of_a_flow_has_the_flows_normal_form():
    order, names = 3, ("x", "y")
    rights = ["x + x*y + y**2 - x**2*y", "-y + 3*x**2 + x*y"]
    x, y, u = sp.symbols("x y u", positive=True)
    # With u = exp(t), the solution from (x, y) is a polynomial in u, 1/u and t.
    t, found = sp.Symbol("t"), [x * u, y / u]
    for _ in range(order - 1):
        pushes = [
            sp.expand(
                (sp.sympify(f) - s * sp.Symbol(n)).subs(
                    zip(names, found, strict=False), simultaneous=True
                )
            )
            for f, s, n in zip(rights, (1, -1), names, strict=True)
        ]
        found = [
            u**s * (start + sum(integral(term / u**s, u, t) for term in low(push, (x, y), order)))
            for push, s, start in zip(pushes, (1, -1), (x, y), strict=True)
        ]
    steps = (sp.expand(f.subs({u: sp.E, t: 1})) for f in found)
    text = "\n".join(
        f"{n}[n+1] = {f}".replace("E", "exp(1)") for n, f in zip(names, steps, strict=False)
    )
    of_map = normal_form(text, order)
    of_flow = normal_form(
        "; ".join(f"{n}' = {f}" for n, f in zip(names, rights, strict=False)), order
    )
    y1, y2 = sp.symbols("y1 y2")
    resonant = [
        sp.sympify(str(f)) - linear
        for f, linear in zip(of_flow.normal_form, (y1, -y2), strict=True)
    ]
    # Both forms are unique up to a change in y1*y2, which does not touch the first resonant terms.
    for got, step, rate in zip(
        of_map.normal_form, time_one_map(resonant, "y1,y2", order), (1, -1), strict=True
    ):
        gap = sp.expand(sp.sympify(str(got)) - sp.exp(rate) * step)
        assert low(gap, (y1, y2), order) == []
    assert any(low(term, (y1, y2), 3) for term in resonant)


def test_time_one_maps_of_a_flow_and_of_its_normal_form_are_conjugate():
    order, rights = 5, ["y + x**2 - 2*x*y**2", "3*x**2 + x*y - y**2 + x**4"]
    form = normal_form(f"x' = {rights[0]}; y' = {rights[1]}", order).normal_form

    def text(field, names):
        steps = time_one_map([*map(str, field)], names, order)
        return "; ".join(f"{x}[n+1] = {f}" for x, f in zip(names, steps, strict=True))

    given, normal = text(rights, ["x", "y"]), ["y1", "y2"]
    assert dulac.check(given, text(form, normal), order).holds
    assert not dulac.check(given, text([form[0], f"{form[1]} + y1**3*y2"], normal), order).holds


def low(value, names, order):
    terms = sp.Add.make_args(value) if value else ()
    return [a for a in terms if sum(a.as_coeff_exponent(name)[1] for name in names) <= order]


def integral(term, u, t):
    """Integrate c·uᵏ·tʲ from 0, where u = exp(t)."""
    rest, k = sp.expand(term).as_coeff_exponent(u)
    c, j = rest.as_coeff_exponent(t)
    if not k:
        return c * t ** (j + 1) / (j + 1)
    return c * (u**k * t**j - int(not j)) / k - (
        integral(c * j * u**k * t ** (j - 1) / k, u, t) if j else 0
    )


def test_henons_unstable_manifold(tmp_path):
    result = manifold(HENON, 10, near="x=0.6,y=0.2", kind="unstable", style="normal")
    x, y = (sp.Poly(sp.sympify(str(f))).all_coeffs() for f in result.embedding)
    assert [x[0], x[-3], y[-4]] == pytest.approx(
        [-1.078938597682288e-7, -0.2598608107892953, 0.005774806370671589], rel=1e-14
    )
    assert result.verify()
    axes = result.plot(tmp_path / "henon.png").axes[0]
    assert [line.get_label() for line in axes.lines[:2]] == ["attractor", "series"]


def test_schroeders_series_at_r_4_is_a_square_of_a_sine():
    result = normal_form(LOGISTIC, 6, literal="r")
    y = sp.Symbol("y1")
    expected = sp.series(sp.sin(sp.sqrt(y)) ** 2, y, 0, 7).removeO()
    assert same(sp.sympify(str(result.transformation[0])).subs("r", 4), expected)


def test_the_second_iterate_at_a_flip_doubles_the_cubic_term():
    once, twice = (normal_form(LOGISTIC, 3, at="x=2/3", period=k) for k in (1, 2))
    assert same(once.normal_form[0], "-y1 + 9*y1**3")
    assert same(twice.normal_form[0], "y1 - 18*y1**3")
    assert twice.verify()
    assert "y1[n+2] =" in str(twice)


def test_the_twist_of_henons_area_preserving_map():
    result = normal_form(ROTATION, 3, polar=True)
    assert result.verify()
    assert same(result.polar.radial[0], "r")
    # Bazzani, Servizi, Todesco and Turchetti, CERN 94-02.
    published = sp.sympify("a - (3*cot(a/2) + cot(3*a/2))/16*r**2")
    gap = sp.sympify(str(result.polar.angular[0])) - published
    assert abs(gap.subs({"a": 0.7, "r": 1})) < 1e-14


@pytest.mark.parametrize(("angle", "keep"), [("2*pi/3", None), ("2.1", "3,0")])
def test_a_third_root_of_unity_keeps_a_quadratic_term(angle, keep):
    result = normal_form(ROTATION, 2, values={"a": angle}, keep=keep, polar=True)
    assert sp.Poly(sp.sympify(str(result.normal_form[0])), *sp.symbols("y1 y2")).monoms() == [
        (1, 0),
        (0, 2),
    ]
    assert result.verify()


def test_a_saved_map_stays_a_map(tmp_path):
    result = normal_form(DELAYED, 3, at="x=1/2,y=1/2", polar=True)
    assert same(result.polar.radial[0], "r - r**3/2")
    path, keys = tmp_path / "map.json", json.loads(result.to_json())
    result.save(path)
    loaded = dulac.load(path)
    assert keys["discrete"] is loaded.model.is_map is loaded.verify() is True
    assert "[n+1]" in loaded.export("latex")
    assert "y[n + 1] == x[n]" in loaded.export("mathematica")
    assert all("y(n + 1) = x(n)" in loaded.export(target) for target in ("maple", "maxima"))
    names = {}
    exec(loaded.export("sympy"), names)
    assert names["equations"][1] == sp.sympify("Eq(y(n + 1), x(n))")
    for changes in (
        {"normal_form": [f + " + y1**2*y2" for f in keys["normal_form"]]},
        {"polar": keys["polar"] | {"angular": ["pi/3 + r**2"]}},
        {"options": keys["options"] | {"period": 2}},
        {"discrete": False},
    ):
        path.write_text(json.dumps(keys | changes))
        with pytest.raises((VerificationError, InputError)):
            dulac.load(path).verify()


def test_a_checkpoint_of_a_flow_is_not_taken_for_the_maps(tmp_path):
    normal_form("x' = 2*x + x^2", 4, checkpoint=tmp_path)
    for _ in range(2):
        assert normal_form("x[t+1] = 2*x + x^2", 4, checkpoint=tmp_path).verify()


@pytest.mark.parametrize(
    "text",
    [
        "x[n] = x[n-1] + x[n-2]; x[0] = 0; x[1] = 1",
        "x[n+1] = 2*x[n] + n^2*2^n + (-1)^n; x[0] = 1",
        "x[n+2] = -x[n] + cos(pi*n/2); x[1] = 1; x[2] = 3",
        "x[n+2] = x[n+1] - 2*x[n] + sin(n); x[0] = x[1] = 1",
        "x[n+3] = x[n+2] + x[n+1] + x[n] + n; x[0] = x[1] = 0; x[2] = 1",
        "x[n+4] = -2*x[n+2] - x[n]; x[0] = 1; x[1] = 2; x[2] = 3; x[3] = 5",
        "x[n+1] = y + x/2; y[n+1] = z; z[n+1] = 3^n; x[2] = 5; y[2] = 7; z[2] = 1",
    ],
)
def test_closed_forms_agree_with_iteration(text):
    result = dulac.solve(text)
    assert result.verify()
    model, closed = result.model, result.lambdify("solution")
    state, start = [model.initial[x] for x in model.unknowns], int(model.initial_time)
    for n in range(start, start + 9):
        assert [*closed(n)] == pytest.approx([*map(float, state)], abs=1e-9)
        values = {**dict(zip(model.unknowns, state, strict=True)), "n": n}
        state = [right.subs(values) for right in model.right_sides]


def test_a_literal_recurrence_and_a_wrong_saved_solution(tmp_path):
    result = dulac.solve("x[n+2] = 2*a*x[n+1] - a^2*x[n]", init="x[0]=0,x[1]=1")
    assert same(result.solution[0], "n*a**(n - 1)")
    assert [*map(str, result.nonzero)] == ["a"]
    keys = json.loads(result.to_json()) | {"solution": ["n**2*a**n/a", "(n + 1)**2*a**n"]}
    (tmp_path / "wrong.json").write_text(json.dumps(keys))
    with pytest.raises(VerificationError):
        dulac.load(tmp_path / "wrong.json").verify()


FLIP = {"at": "x=2/3", "order": 3}
CENTRE = "x[n+1] = x + x*y; y[n+1] = y/2 + x^2"
SOLUTION = {"solution": True}


@pytest.mark.parametrize(
    ("text", "right", "wrong", "options"),
    [
        (LOGISTIC, "x = u - u^2/2; u[n+1] = 3*u[n]", ("/2", "/3"), {"order": 2}),
        (LOGISTIC, "u_{n+1} = -u_n + 5*u_n^2 - 16*u_n^3", ("16", "17"), FLIP),
        (LOGISTIC, "u[n+2] = u - 18*u^3", ("18", "9"), FLIP | {"period": 2}),
        (LOGISTIC, "u(n+1) = -u - r*u + 9*u^3", ("- r", "+ r"), FLIP | {"unfold": "r"}),
        (LOGISTIC, "x = 2/3 + u - 3/2*u^2", ("3/2", "1/2"), FLIP),
        (CENTRE, "y[n] = 2*x[n]^2 - 16*x^4 + O(x^5)", ("16", "8"), {}),
        (CENTRE, "u[n+1] = u + 2*u^3 + 7*u^4 + 17/2*u^5", ("17", "19"), {"order": 5}),
        ("x[n+1] = x + x^2", "u[n+1] = u + u^2 + 0*u^3 + u^4 + 3*u^5", ("0", "1"), {"order": 5}),
        (LOGISTIC, "x[n] = sin(2^n*c)^2", ("2^n", "3^n"), SOLUTION | {"values": "r=4"}),
        ("x[n+1] = y; y[n+1] = 0", "x = 0^n + 4*0^((n - 1)^2); y = 4*0^n", ("1", "2"), SOLUTION),
        ("x[n+1] = x[n]", "x = (-1)^(2*n) + sin(pi*n)", ("2*n", "3*n"), SOLUTION),
        ("x[n] = x[n-2]; x[0] = 3; x[1] = 1", "x(n) = 2 + C*(-1)^n", ("2", "1"), SOLUTION),
    ],
)
def test_claims_and_their_slips(text, right, wrong, options):
    for claim, holds in ((right, True), (right.replace(*wrong), False)):
        verdict = dulac.check(text, claim, **options)
        assert verdict.holds is holds
        assert verdict.verify()


def test_a_late_or_forcing_power_of_zero_is_refused():
    with pytest.raises(InputError, match="a power of 0 must"):
        dulac.check("x[n+1] = x[n]", "x = 0^((n - 20)^2)", solution=True)
    with pytest.raises(InputError, match="in the forcing"):
        dulac.solve("x[n+1] = x[n] + 0^n")


def test_a_braced_subscript_of_a_flow_is_no_factor():
    assert same(read_model("x' = a_{1}*x + a_{2}*x^2").right_sides[0], "a1*x + a2*x**2")


def test_a_polar_claim_is_refused_and_not_called_false():
    with pytest.raises(InputError, match="polar form"):
        claim = "s[n+1] = s - s^3/2; theta[n+1] = theta + pi/3 - sqrt(3)/2*s^2"
        dulac.check(DELAYED, claim, 3, at="x=1/2,y=1/2")


def test_a_long_period_is_never_written_out():
    ikeda = "u = 0.4 - 6/(1 + x^2 + y^2); x[n+1] = x*cos(u) - y*sin(u); y[n+1] = x*sin(u)/2"
    result = normal_form(ikeda, 2, near="x=0", period=12)
    assert result.verify()
    assert len(result.export("maxima")) < 10_000


@pytest.mark.parametrize("target", ["sympy", "mathematica", "maple", "maxima"])
def test_an_export_reads_back_as_the_map(target):
    result = normal_form(DELAYED, 2)
    assert normal_form(result.export(target), 2).transformation == result.transformation


def test_a_map_that_was_saved_earlier_opens_as_one():
    result = dulac.load(CASES.parent / "results" / "map.json")
    assert result.discrete is result.model.is_map is result.verify() is True
