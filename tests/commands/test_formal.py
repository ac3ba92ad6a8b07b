import json
import pickle

import networkx as nx
import pytest
import symengine as se
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import dulac
from dulac import InputError, VerificationError, formal
from tests.commands.formal_oracle import check, check_truncation
from tests.support import CASES, run

x, eps, nu, a = se.symbols("x eps nu a")
FORMAL = CASES / "formal"


def same(found, expected):
    return se.expand(found - se.sympify(expected)) == 0


def assert_exponents(region, expected):
    """A string with ± or ∓ stands for two exponents."""
    signs = [str.maketrans("±∓", "+-"), str.maketrans("±∓", "-+")]
    wanted = [text.translate(s) for text in expected for s in signs[: 1 + ("±" in text)]]
    found = [*region.exponential_parts]
    for text in wanted:
        found.remove(next(q for q in found if same(q, text)))
    assert not found


CUBE_ROOTS = ["1", "(-1 ± sqrt(3)*I)/2"]
EXAMPLE_1 = [
    "x^2/(2*eps^2) - 1/(eps*x) + 1/(2*x^4)",
    "±2*I*x^(1/2)/eps^(3/2) + 1/(2*eps*x) ± I/(4*eps^(1/2)*x^(5/2)) - 1/(4*x^4)",
]
SMALL_CASES = {
    "airy-small": (["±2*x^(3/2)/(3*eps)"], "2/3"),
    "airy-shifted": (["x/eps ± 2*x^(3/2)/(3*eps)"], "2/3 1"),
    "apparent": (["0", "0", "0"], ""),
    "bessel-large-order": (["±(log(x) - x^2/4 - x^4/32)/eps"], ""),
    "essential": (["-1/x", "-x^3/(3*eps) + 1/x"], "1/4 1/2"),
    "weber-small": (["±x^2/(4*eps)"], "1/2"),
    "example-01": (EXAMPLE_1, "1/3 5/3"),
    "example-03": (EXAMPLE_1, "1/3 5/3"),
    "example-04": (
        ["-log(x)/eps", "±2*x^(3/2)/(3*eps^2) + log(x)/(2*eps) ± 1/(4*x^(3/2))"],
        "2/3 5/3",
    ),
    "example-06": (
        [
            "0",
            "4*x/(5*eps)",
            "±I*sqrt(5)*2*x^(3/2)/(3*eps^(3/2)) + x/(10*eps)"
            " ∓ I*sqrt(5)*17*x^(1/2)/(500*eps^(1/2))",
        ],
        "1",
    ),
    "example-09": (
        [
            "0",
            "x/eps^2",
            "±I*sqrt(2)*2*x^(3/2)/(3*eps^(3/2)) + x^2/(2*eps) ∓ I*sqrt(2)*x^(5/2)/(10*eps^(1/2))",
        ],
        "1 2",
    ),
    "example-12": (
        ["0", "-x^2/(2*eps^3)", *(f"3*3^(1/3)*{c}*x^(2/3)/(2*eps^(1/3))" for c in CUBE_ROOTS)],
        "1/2 3/2",
    ),
    "example-14": (["±(2*x^(5/2)/(5*eps) + 1/x^(1/2))"], "1/3 1/2"),
    "example-15": (["±(2*x^(5/2)/(5*eps^(3/2)) - 1/(eps^(1/2)*x^(1/2)))"], "1/3 1"),
    "example-16": (["0", "±x/eps^(1/2)"], "1/2"),
    "example-17": (["0", "-x^2/(2*eps^3)"], "1 4/3 2"),
}


@pytest.mark.parametrize("name", SMALL_CASES)
def test_cases_with_a_small_parameter(name):
    exponents, stretches = SMALL_CASES[name]
    source, listed_in_full = FORMAL / f"{name}.ode", name not in ("example-06", "example-09")
    result = formal(source, small="eps", order=2, terms=5 if listed_in_full else 3)
    short = result if listed_in_full else formal(source, small="eps", order=1, terms=1)
    assert_exponents(short.regions[0], exponents)
    assert [str(region.stretch) for region in result.regions] == ["0", *stretches.split()]
    assert result.verify()
    check(result)


def first_terms(result):
    return {next(solution[0].terms()) for solution in result.regions[0].stored["solutions"]}


@pytest.mark.parametrize(
    ("name", "options", "exponents", "beginnings"),
    [
        ("airy", {}, ["0", "0"], {"1", "x"}),
        ("airy", {"at": "x=inf"}, ["±2*x^(3/2)/3"], {"1/x**(1/4)"}),
        ("bessel", {}, ["0", "0"], {"x**nu", "x**(-nu)"}),
        ("bessel", {"values": "nu=2"}, ["0", "0"], {"x**2", "1/x**2"}),
        ("bessel", {"values": "nu=3/2"}, ["0", "0"], {"x**(3/2)", "1/x**(3/2)"}),
        ("bessel", {"at": "inf"}, ["±I*x"], {"1/x**(1/2)"}),
        ("hypergeometric", {}, ["0", "0"], {"1", "log(x)"}),
        ("hypergeometric", {"at": "x=1"}, ["0", "0"], {"1", "log(x - 1)"}),
        ("hypergeometric", {"at": "x=inf"}, ["0", "0"], {"1/x**(1/2)", "-log(x)/x**(1/2)"}),
        ("weber", {"at": "x=inf"}, ["±x^2/4"], {"x**((2*a - 1)/2)", "x**(-(2*a + 1)/2)"}),
    ],
)
def test_cases_without_a_small_parameter(name, options, exponents, beginnings):
    result = formal(FORMAL / f"{name}.ode", **options)
    (region,) = result.regions
    assert (region.name, region.variable, region.stretch) == ("local", "x", 0)
    assert_exponents(region, exponents)
    assert first_terms(result) == beginnings
    assert result.verify()
    check(result)


def test_bessel_has_a_logarithm_only_at_whole_orders():
    def logarithms(order, terms):
        result = formal(FORMAL / "bessel.ode", values={"nu": order}, terms=terms)
        return sum(f.subs({se.log(x): a}).diff(a) for f, _ in result.regions[0].solutions)

    assert (logarithms(2, 5), logarithms(2, 4), logarithms("3/2", 9)) == (-(x**2) / 16, 0, 0)
    assert "nu + 1" in [str(factor) for factor in formal(FORMAL / "bessel.ode").to_sympy().nonzero]


def test_hankel_series():
    (region,) = formal(CASES / "users" / "bessel.ode", at="x=inf", terms=10).regions
    for exponent, (f, _) in zip(region.exponential_parts, region.solutions, strict=True):
        terms = [1 / se.sqrt(x)]
        for k in range(1, 10):
            terms.append(terms[-1] * exponent * (4 * nu**2 - (2 * k - 1) ** 2) / (8 * k * x**2))
        assert same(f, sum(terms))


def test_cylinder_functions():
    (region,) = formal(CASES / "users" / "cylinder.ode", at="x=0", terms=5).regions
    regular = 1 + a * x**2 / 4 + a**2 * x**4 / 64
    assert same(region.solutions[0][0], regular)
    assert same(region.solutions[1][0], regular * se.log(x) - a * x**2 / 4 - 3 * a**2 * x**4 / 128)


def test_wkb_series():
    outer, inner = formal(CASES / "users" / "turning-point.ode", small="eps", order=3).regions
    y, slope = outer.solutions[0]
    rate = se.sqrt(x) / eps - 1 / (4 * x) - 5 * eps / (32 * x ** se.Rational(5, 2))
    assert se.expand((slope - rate * y) / eps**2).subs({eps: 0}).free_symbols == {x}
    assert (inner.name, inner.variable, inner.stretch) == ("inner", "w", se.Rational(2, 3))


SMALL = {"small": "eps", "order": 2}


@pytest.mark.parametrize(
    ("equations", "options"),
    [
        ("f'' + cot(x)*f' + n*(n + 1)*f = 0", {}),
        ("x^2*f'' + x*exp(x)*f' = sqrt(1 + x)*f", {}),
        ("f'' = sqrt(x)*f", {"at": "inf"}),
        ("(1 + x^2)*f'' + x*f' + f = 0", {"at": "x=I"}),
        ("(x^2 - 2)*f'' + f' + f = 0", {"at": "x=sqrt(2)"}),
        ("(x - a)*f'' + b*f' + x*f = 0", {"at": "x=a"}),
        ("x^2*f'' = (a + x)*f", {}),
        ("x^3*f''' + x*f' + (x - 3)*f = 0", {}),
        ("f''''' + f' + 3*f + f/x = 0", {"at": "inf"}),
        ("f''''' = a*f + f/x", {"at": "inf"}),
        ("x^5*f''' = 3*a^2*f", {}),
        ("f'' = abs(x - 1)*f", {}),
        ("eps^2*f'' = sin(x)*f", SMALL),
        ("eps^2*f'' = (1 - x^2)*f", SMALL | {"at": "x=1"}),
        ("eps*f'' + f'/x^2 + f = 0", SMALL | {"at": "inf"}),
        ("eps^3*f''' + eps*f' + (3 + x)*f = 0", SMALL),
        ("eps^2*f'''' - x*f'' + f = 0", SMALL),
        ("x^2*f'' + x*f' + (x^2 - (1 + eps)^2)*f = 0", SMALL),
        ("x^3*f'' = (1 + eps*x + eps/x)*f", SMALL),
        ("eps*f'' = (x + sqrt(eps))*f", SMALL),
        ("eps*u' = u + x^8*v; eps*v' = v + x^9*u; eps*z' = u - z", SMALL),
    ],
)
def test_terms_are_exactly_the_promised_ones_of_a_solution(equations, options):
    short = formal(equations, terms=2, **options)
    long = formal(equations, terms=5, **(options | {"order": 3} if "small" in options else options))
    assert short.verify()
    check(long)
    check_truncation(short, long)


@st.composite
def disguised_systems(draw, small):
    """Return a system in another gauge, and the exponents that it was built from."""
    size, units = draw(st.integers(2, 3)), st.sampled_from([-2, -1, 1, 3])
    powers = st.integers(1, 2)
    term = st.builds(
        lambda c, p, q: c * x**p / eps**q if small else c / x**p, units, powers, powers
    )
    exponents = [sum(draw(st.lists(term, max_size=2)), se.Integer(0)) for _ in range(size)]
    matrix = se.diag(*(q.diff(x) for q in exponents))
    if exponents[0] == exponents[1]:
        matrix[0, 1] = 1 / x
    for _ in range(3):
        i, j, *_ = draw(st.permutations(range(size)))
        change = se.eye(size)
        change[i, j] = draw(units) + x ** draw(powers) * (eps if small else 1)
        matrix = change.inv() * (matrix * change - change.diff(x))
    unknowns = se.Matrix(se.symbols(f"y:{size}"))
    return dict(zip(unknowns, matrix * unknowns, strict=True)), exponents


@pytest.mark.parametrize("small", [False, True])
@settings(max_examples=15, deadline=None, derandomize=True)
@given(data=st.data())
def test_a_gauge_transformation_hides_no_exponent(small, data):
    system, exponents = data.draw(disguised_systems(small))
    small = small and any(eps in right.free_symbols for right in system.values())
    result = formal(system, terms=3, **({"small": "eps", "order": 1} if small else {}))
    assert_exponents(result.regions[0], map(str, exponents))
    check(result)


def test_exponents_that_part_late_are_printed_apart():
    result = formal("eps*u' = u + x^9*v; eps*v' = v + x^9*u", small="eps", order=1, terms=2)
    assert_exponents(result.regions[0], ["(x ± x^10/10)/eps"])


@pytest.mark.parametrize("rate", ["0", "1/(eps*(1 - x))"])
def test_a_level_hidden_beyond_the_degree_of_the_coefficients_is_found(rate):
    # z = (q·exp(x) − p)/eps + …, where p/q is a Padé approximant of exp(x).
    p = sum(se.Integer(sp.binomial(9, j) * sp.factorial(18 - j)) * x**j for j in range(10))
    q = p.subs({x: -x})
    coupling = f"(({q + q.diff(x)})*u - ({p.diff(x)})*v)/eps + x*v"
    system = f"u' = (1 + {rate})*u; v' = {rate}*v; z' = {rate}*z + {coupling}"
    short, long = (formal(system, small="eps", order=1, terms=m) for m in (1, 24))
    assert [row[2] for row in short.regions[0].solutions] == [1, x, x**19]
    check_truncation(short, long)


def test_a_late_coupling_shows_in_the_inner_region():
    system = "eps*u' = u/(1 - x) + x^24*v; eps*v' = v/(1 - x) + u"
    inner = formal(system, small="eps", order=1, terms=1).regions[1]
    assert inner.stretch == se.Rational(1, 13)
    assert same(inner.solutions[0][0], "w^25*eps^(12/13)/25")


def test_an_entry_is_zero_only_if_it_vanishes():
    (region,) = formal("u' = u/x^2 + x^40*v; v' = v/(1 + x)", terms=2).regions
    assert sorted(str(entry) for row in region.solutions for entry in row).count("0") == 1
    assert same(region.solutions[1][0], -(x**42) - 43 * x**43)


def test_the_limits_grow_with_the_degree_of_the_input():
    (region,) = formal("f'' = eps^100*x^300*f", small="eps", order=1, terms=1).regions
    assert region.solutions[0] == [1, eps**100 * x**301 / 301]


def test_a_moving_pole_has_an_inner_region():
    _, inner = formal("(x + eps)*f' + f = 0", small="eps", terms=3).regions
    assert (inner.stretch, inner.stored["solutions"][0][0].text) == (1, "1 - w + w**2")


def test_cancellation_in_analytic_coefficients():
    late = formal("x^10*f'' = (tan(sin(x)) - sin(tan(x)))*f", terms=1)
    assert_exponents(late.regions[0], ["±sqrt(30)/(15*x^(1/2))"])
    assert first_terms(formal("x^4*f'' = (sin(x)^2 + cos(x)^2 - 1)*f")) == {"1", "x"}
    assert formal("x^5*f'' = log(sin(x)/x)*f", terms=2).verify()


def test_names_do_not_clash():
    result = formal("lambda^2*w'' = (Q*t + T*t^2)*w", small="lambda", time="t", terms=2, order=2)
    assert result.regions[1].variable == "w1"
    assert formal("eps*f' = w*f", small="eps", values="w=2").regions[1].variable == "w1"
    assert "Q1 = " in str(result)
    assert result.verify()


@pytest.mark.parametrize(
    ("equations", "options", "words"),
    [
        ("f'' = f^2", {}, "nonlinear in f"),
        ("f'' = f + x", {}, "inhomogeneous, by the term x"),
        ("f'' = f", {"small": "eps"}, "no parameter eps"),
        ("a*f'' = b*f", {"small": "a,b"}, "one name"),
        ("f'' = log(x - 1)*f", {"at": 1}, r"log\(-1 \+ x\) has no series"),
        ("f'' = sin(x)*f", {"at": "inf"}, r"sin\(x\) has no series"),
        ("f'' = exp(x/eps)*f", {"small": "eps"}, r"exp\(x/eps\) has no series"),
        ("f'' = abs(x)*f", {}, r"abs\(x\) has no series"),
        ("f'' = eps*f", {"small": "eps", "at": "eps"}, "depends on eps"),
        ("f'' = (atan(x) + atan(2*x) - atan(3*x/(1 - 2*x^2)))*f", {}, "atan.* shows no term"),
        ("f'' = f", {"terms": 0}, "terms must be"),
        ("f'' = f", {"graph": "steps.txt"}, "must end in"),
    ],
)
def test_refusals(equations, options, words):
    with pytest.raises(InputError, match=words):
        formal(equations, **options)


@pytest.fixture(scope="module")
def airy():
    return formal(FORMAL / "airy-shifted.ode", small="eps")


def altered(result, folder, change):
    data = json.loads(result.to_json())
    change(data["regions"])
    (folder / "result.json").write_text(json.dumps(data))
    return dulac.load(folder / "result.json")


def test_a_saved_result_is_the_same(airy, tmp_path):
    for copy in (altered(airy, tmp_path, lambda regions: None), pickle.loads(pickle.dumps(airy))):
        assert copy == airy
        assert str(copy) == str(airy)
        assert copy.verify()


def put(row, index, text):
    row[index] = text


@pytest.mark.parametrize(
    "change",
    [
        lambda r: put(r[0]["solutions"][0], 0, r[0]["solutions"][0][0].replace("5/", "7/")),
        lambda r: put(r[0]["solutions"][0], 0, r[0]["solutions"][0][0].rpartition(" + ")[0]),
        lambda r: put(r[0]["exponential_parts"], 0, "x/eps"),
        lambda r: put(r[1]["solutions"], 0, r[1]["solutions"][1]),
        lambda r: put(r[2]["solutions"], 0, ["0", "0"]),
        lambda r: put(r[1], "stretch", "1/2"),
    ],
)
def test_verify_finds_a_wrong_or_missing_term(airy, tmp_path, change):
    with pytest.raises(VerificationError):
        altered(airy, tmp_path, change).verify()


def test_the_graph_names_its_steps(airy):
    graph = nx.node_link_graph(airy.graph, edges="edges")
    assert nx.is_arborescence(graph)
    path = nx.shortest_path(graph, 0, airy.regions[0].nodes[0])
    assert [graph.edges[edge]["step"] for edge in nx.utils.pairwise(path)] == [
        "eigenvalue shifting",
        "ramification",
        "turning point",
        "splitting",
        "eigenvalue shifting",
        "Frobenius series",
    ]
    assert [step for *_, step in graph.edges(data="step")].count("stretching") == 2


def test_every_edge_of_the_graph_transforms_its_system(airy):
    graph = airy.to_networkx()
    for source, target, edge in graph.edges(data=True):
        if edge["step"] in ("eigenvalue shifting", "turning point", "shearing", "ramification"):
            before, after = (graph.nodes[node]["system"] for node in (source, target))
            change = edge["matrix"]
            left = before.matrix * change - change.diff(se.Symbol(before.variable))
            assert all(se.expand(entry) == 0 for entry in left - change * after.matrix)


def test_steps_on_their_own():
    system = dulac.LinearSystem(FORMAL / "example-03.ode", small="eps")
    big = se.Symbol("X")
    assert system.polygon() == {2: big - x, se.Rational(3, 2): big**2 + 1 / x}
    with pytest.raises(InputError, match="two eigenvalues"):
        system.split()
    resolved = system.resolve_turning_point()
    assert resolved.matrix == se.diag(1, x, x**2)
    assert resolved.system.restraining_index == -3
    scalar, pair = (block.system for block in resolved.system.split())
    start = se.expand(scalar.matrix[0, 0] * eps**2)
    assert [start.coeff(eps, k) for k in range(3)] == [x, x**-2, -2 / x - 2 / x**5]
    assert pair.reduce_rank(ramify=True).system.rank == se.Rational(3, 2)


def test_rank_reduction_holds_at_rank_one():
    ranks = {"example-09": (4, 2), "apparent": (1, 0)}
    for name, expected in ranks.items():
        system = dulac.LinearSystem(FORMAL / f"{name}.ode", small="eps")
        change, reduced = system.reduce_rank()
        assert (system.rank, reduced.rank) == expected
        difference = system.matrix * change - change.diff(x) - change * reduced.matrix
        assert all(se.expand(entry) == 0 for entry in difference)


def test_steps_on_their_own_see_late_terms():
    late = "(sin(x) - x + x^3/6 - x^5/120 + x^7/5040 - x^9/362880)"
    big, first = se.Symbol("X"), -(x**11) / 39916800

    def system(u, v):
        return dulac.LinearSystem(f"eps*u' = {u}; eps*v' = {v}", small="eps", terms=2)

    almost_nilpotent = system(f"u/(1 - x) + ({late} - 1/(1 - x)^2)*v", "u - v/(1 - x)")
    assert almost_nilpotent.polygon() == {1: big**2 - first}
    assert almost_nilpotent.reduce_rank(ramify=True).system.rank == 1
    assert almost_nilpotent.resolve_turning_point().matrix[1, 1] == x ** se.Rational(11, 2)
    almost_scalar = system(f"(cos(x) + {late})*u", "cos(x)*v + eps*u")
    assert almost_scalar.shift_eigenvalues().system.rank == 1
    almost_singular = system("cos(x)*u + v", f"(cos(x)^2 + {late})*u + cos(x)*v")
    assert [block.system.rank for block in almost_singular.split()] == [1, 1]


@pytest.mark.parametrize("z", [eps, x])
@settings(max_examples=15, deadline=None, derandomize=True)
@given(data=st.data())
def test_rank_reduction_finds_the_least_rank_of_the_leading_matrix(z, data):
    # One solution has a pole of order 3, a pair has order 3/2 or 5/2, and one has none.
    steep = data.draw(st.booleans())
    matrix = se.diag(z**-3, 0, 0, 1)
    matrix[1, 2], matrix[2, 1] = z**-2, z ** (-3 if steep else -1)
    for _ in range(4):
        i, j, *_ = data.draw(st.permutations(range(4)))
        change = se.eye(4)
        change[i, j] = data.draw(st.sampled_from([1, x, z, 1 / z, 2 / z**2]))
        matrix = (change.inv() * (matrix * change - change.diff(x))).expand()
    unknowns = se.Matrix(se.symbols("y:4"))
    equations = dict(zip(unknowns, matrix * unknowns, strict=True))
    change, reduced = dulac.LinearSystem(equations, small=eps if z == eps else None).reduce_rank()
    leading = (reduced.matrix * z**3).expand().subs({z: 0})
    assert sp.Matrix(leading.tolist()).rank() == 1 + steep
    assert change.det().expand() != 0


def test_drawings(airy, tmp_path):
    for suffix in ("svg", "dot", "graphml"):
        airy.draw(tmp_path / f"steps.{suffix}")
        assert "turning point" in (tmp_path / f"steps.{suffix}").read_text()
    assert len(nx.read_graphml(tmp_path / "steps.graphml")) == len(airy.graph["nodes"])


def test_command_line(tmp_path):
    options = ["--small", "eps", "--order", 2, "--terms", 3, "--graph", tmp_path / "steps.dot"]
    done = run("formal", FORMAL / "airy-small.ode", *options, "--verify", "--format", "json")
    assert done.returncode == 0
    assert json.loads(done.stdout)["regions"][1]["stretch"] == "2/3"
    assert (tmp_path / "steps.dot").read_text().startswith("digraph")


@pytest.mark.parametrize(
    ("divisor", "stretch"),
    [("log(1 + x + eps)", 1), ("atan(x + eps^2)", 2), ("x + sin(eps)^12", 12)],
)
def test_a_pole_that_moves_with_the_zero_of_a_function(divisor, stretch):
    result = dulac.formal(f"f' = f/({divisor})", small="eps", order=2, terms=2)
    assert [region.stretch for region in result.regions] == [0, stretch]
