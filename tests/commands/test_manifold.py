import json
import random
import re

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ellipk

import dulac
from dulac import InputError, VerificationError, manifold
from tests.support import CASES, run

MANIFOLDS, USERS = CASES / "manifold", CASES / "users"
METHODS = ["carleman", "lie"]


def parse(text):
    names = set(re.findall(r"[A-Za-z_]\w*", text)) - {"sqrt", "exp", "sin", "cos", "CRootOf"}
    return sp.sympify(text.replace("^", "**"), {name: sp.Symbol(name) for name in names})


def entries(result, key):
    return [parse(text) for text in json.loads(result.to_json())[key]]


def truncated(expression, variables, order):
    terms = sp.Poly(expression, *variables).terms()
    return sp.Add(*(c * sp.prod(map(pow, variables, m)) for m, c in terms if sum(m) <= order))


def at_random_point(expressions, moving):
    """Squares, so that roots of parameters are rational too."""
    names = sorted(set().union(*(e.free_symbols for e in expressions)) - set(moving), key=str)
    point = {name: sp.Rational(k + 7, k + 3) ** 2 for k, name in enumerate(names)}
    return [e.xreplace(point) for e in expressions]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("path", sorted(MANIFOLDS.glob("*.expected")), ids=lambda path: path.stem)
def test_expected_files(path, method):
    heading, *lines = path.read_text().splitlines()
    options = dict(re.findall(r"--(\w+) (\w+(?:,\w+)*)", heading))
    source = MANIFOLDS / f"{re.sub('-(un)?stable', '', path.stem)}.ode"
    result = manifold(source, int(options.pop("order")), method=method, **options)
    variables = ["w" if "variable w" in heading and v == "y1" else v for v in result.variables]
    renamed = dict(zip(map(sp.Symbol, result.variables), map(sp.Symbol, variables), strict=True))
    found = dict(zip(result.unknowns, entries(result, "embedding"), strict=True))
    found |= zip((f"{v}'" for v in variables), entries(result, "reduced"), strict=True)
    claims = [line.split(" = ") for line in lines]
    differences = [found[left].xreplace(renamed) - parse(right) for left, right in claims]
    assert {sp.expand(d) for d in at_random_point(differences, renamed.values())} == {0}
    assert result.verify()


@pytest.mark.parametrize(
    ("name", "order", "options", "graph"),
    [
        (
            "lorenz-pitchfork",
            3,
            {"unfold": "mu"},
            {
                "y": "x + mu*x/(sigma+1) - x^3/(beta*(sigma+1)) - sigma*mu^2*x/(sigma+1)^3",
                "z": "x^2/beta + (beta-2*sigma)*mu*x^2/(beta^2*(sigma+1))",
            },
        ),
        (
            "saddle-exp",
            4,
            {"kind": "stable", "at": "x=-1,y=0"},
            {"x": "-1 + y/2 - y^2/6 + y^3/24 - y^4/120"},
        ),
        ("double-zero", 2, {}, {"q": "y/s + (s-1)*y^2/s^3 + y*z/s^2"}),
        (
            "epidemic",
            2,
            {"at": "S=Lambda/d,I=0"},
            {"S": "Lambda/d - (d+gamma+r)*(I/d + ((d+gamma+r)*(gamma+r)/Lambda - k*r)*I^2/d^2)"},
        ),
    ],
)
def test_everyday_manifolds_lie_on_their_known_graphs(name, order, options, graph):
    result = manifold(USERS / f"{name}.ode", order, **options)
    embedding = dict(
        zip(map(sp.Symbol, result.unknowns), entries(result, "embedding"), strict=True)
    )
    variables = [*map(sp.Symbol, result.variables)]
    gaps = [parse(f"{x} - ({right})").xreplace(embedding) for x, right in graph.items()]
    assert {truncated(gap, variables, order) for gap in at_random_point(gaps, variables)} == {0}
    assert result.verify()


def random_system(seed):
    """A polynomial system with a known spectrum, in a skew basis."""
    rng = random.Random(seed)
    centre = rng.choice([[[0]], [[0, 1], [0, 0]], [[0, -2], [1, 0]]])
    others = [[[-1]], [[2]], [[0, 2], [1, 0]], [[-1, -1], [1, -1]], [[-3, 1], [0, -3]]]
    matrix = sp.diag(*map(sp.Matrix, [centre, rng.choice(others)]))
    skew = sp.eye(matrix.rows)
    for _ in range(3):
        i, j = rng.sample(range(matrix.rows), 2)
        skew[i, :] += rng.choice([1, -1]) * skew[j, :]
    x = sp.symbols(f"x:{matrix.rows}")
    rights = [
        row + sum(rng.randint(-2, 2) * sp.prod(rng.choices(x, k=degree)) for degree in (2, 2, 3))
        for row in skew * matrix * skew.inv() * sp.Matrix(x)
    ]
    return dict(zip(x, rights, strict=True)), len(centre)


@settings(max_examples=12)
@given(st.integers(0, 10**6))
def test_both_methods_give_one_invariant_real_graph(seed):
    system, dimension = random_system(seed)
    result, by_lie = (manifold(system, 4, method=method) for method in METHODS)
    assert (result.embedding, result.reduced) == (by_lie.embedding, by_lie.reduced)
    ring, *y = sp.ring(result.variables, sp.QQ)
    embedding, flow = ([*map(ring, entries(result, key))] for key in ("embedding", "reduced"))
    assert len(y) == dimension
    for w, right in zip(embedding, system.values(), strict=True):
        terms = sp.Poly(right, *system).terms()
        image = sum(
            int(c) * sp.prod(u**e for u, e in zip(embedding, m, strict=True) if e)
            for m, c in terms
            if c
        )
        residual = sum(w.diff(v) * r for v, r in zip(y, flow, strict=True)) - image
        assert all(sum(m) > 4 for m in residual)


@pytest.mark.parametrize("style", ["graph", "normal"])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("system", "options"),
    [
        ("x' = x*y; y' = -y + x^2*cos(t) + x^2*sin(sqrt(2)*t)", {}),
        ("x' = x*y; y' = -y + x*cos(w*t)", {}),
        ("x' = x^2 + y*cos(t); y' = -y + x^2 + u*sin(t); u' = -2*u + x^2", {}),
        ("x' = x^2 + y*cos(t); y' = -y + x^2 + eps*cos(t)", {"unfold": "eps"}),
        ("x'' + x = eps*cos(t) + x*z; z' = -z + x^2 + eps*sin(2*t)", {"unfold": "eps"}),
        ("x' = y + z^2; y' = u + x*z; u' = x^2 + mu; z' = -z + x*y + u", {"unfold": "mu"}),
        ("x' = -x + y; y' = -y + x^2", {"modes": 1}),
        ("x'' + x = y^2 + x^2; y'' + y = x^2", {"modes": [1, 2], "order": 2}),
        ("x'' + w^2*x = x*z; z' = -a*z + x^2", {}),
        ("x' = -y + x*z; y' = x; z' = -z + x^2", {"modes": 1}),
        ("x'''' + x'' - x = x^2", {}),
        ("x''' + 3*x' + 2*x = x^2", {"kind": "unstable"}),
        ("x' = s*(y-x); y' = r*x - y - x*z; z' = x*y - z", {"kind": "stable", "assume": "s>0,r>1"}),
    ],
)
def test_forced_nilpotent_literal_and_algebraic_manifolds_verify(system, options, method, style):
    assert manifold(system, style=style, method=method, **({"order": 3} | options)).verify()


def test_forcing_at_the_linear_level_gives_the_steady_response():
    result = manifold("x' = -x + eps*cos(w*t)", 2, unfold="eps")
    expected = parse("eps*(cos(w*t) + w*sin(w*t))/(1 + w^2)")
    assert sp.cancel(entries(result, "embedding")[0] - expected) == 0


def test_a_real_system_gets_a_graph_in_real_numbers():
    result = manifold("x'''' + x''' + x'' + 3*x' + 5*x = x^2", 2, kind="stable")
    assert all(root.is_real for w in entries(result, "embedding") for root in w.atoms(sp.CRootOf))
    assert not any(w.has(sp.Symbol("I")) for w in entries(result, "embedding"))


def test_slaves_are_never_adjoined_and_the_chain_stays_rational():
    result = manifold(MANIFOLDS / "chain-13.ode", 3, unfold="mu")
    assert "CRootOf" not in result.to_json()
    assert result.modes[1].near == pytest.approx([2 * np.cos(np.pi / 13) - 2, 0])


def test_modes_count_as_in_the_normal_form():
    for system in ("x'' + x = y; y' = -y + x^2 + u; u' = 2*u", "x' = -x + y; y' = 3*y + x^2"):
        listed = dulac.normal_form(system, 1).eigenvalues
        numbers = range(1, len(listed) + 1)
        assert [manifold(system, 1, modes=sp.Integer(k)).eigenvalues[0] for k in numbers] == listed


def test_literal_slaves_are_assumed_off_the_axis():
    result = manifold("x' = x^2; y'' + b*y' + c*y = 0", 2)
    assert [*map(str, result.nonzero)] == ["b", "c"]


def test_a_long_condition_on_the_slaves_becomes_a_sentence():
    rates = [f"k{j}*(x{j + 1} - x{j})" for j in range(6)]
    sides = [f"{a} - {b}" for a, b in zip([*rates, "x0^2"], ["0", *rates], strict=True)]
    result = manifold("\n".join(f"x{j}' = {side}" for j, side in enumerate(sides)), 2)
    assert [*map(str, result.nonzero)] == [f"k{j}" for j in range(6)]
    assert "off the imaginary axis" in result.assumptions[0]


def test_many_literal_frequencies_do_not_multiply_out():
    slaves = [f"x{k}'' + x{k}' + w{k}^2*x{k} = x0^2" for k in range(1, 26)]
    assert len(manifold("\n".join(["x0'' + x0 = x1^2", *slaves]), 2).nonzero) == 50


def test_the_backbone_of_the_pendulum_is_the_elliptic_one():
    result = manifold("x'' + sin(x) = y; y' = -y", 9, polar=True)
    swing = result.lambdify("embedding")(0.5, 0.5)[0]
    exact = np.pi / (2 * ellipk(np.sin(swing / 2) ** 2))
    assert result.lambdify("polar.angular")(0.5)[0] == pytest.approx(exact, abs=1e-7)


def test_keep_gives_a_damped_mode_its_backbone():
    system = "x'' + 2*x' + 5*x + x^3 = 0; y' = -7*y + x^2"
    assert entries(manifold(system, 3, modes=[1, 2], style="normal"), "reduced")[0].count_ops() < 5
    kept = manifold(system, 3, modes=[1, 2], keep=[1, 1], polar=True)
    assert sp.sympify(kept.polar.angular[0]) == parse("2 + 3*r^2/16")  # ω + 3r²/(8ω)
    assert kept.verify()


def test_a_resonance_in_the_range_leaves_a_family(caplog):
    result = manifold("x' = -x; y' = -3*y + x^2", 4, modes=1)
    assert entries(result, "embedding")[1] == parse("x^2")
    assert "degree 3" in caplog.text
    assert "family" in caplog.text
    nilpotent = manifold("x' = mu; z' = x*mu", 3, unfold="mu", modes=1)
    assert entries(nilpotent, "embedding")[1] == parse("x^2/2")


@pytest.mark.parametrize(
    ("flow", "stability", "name"),
    [
        ("mu - x^2", "unstable", "saddle-node"),
        ("mu*x - x^2", "unstable", "transcritical"),
        ("mu^2 - x^2", "unstable", "transcritical"),
        ("mu^2 + x^2", "unstable", "isola"),
        ("mu*x - x*y", "stable", "supercritical pitchfork"),
        ("-mu*x - x*y", "stable", "supercritical pitchfork"),
        ("mu*x + x*y", "unstable", "subcritical pitchfork"),
        ("mu*x + a*x*y", "undecided", "pitchfork"),
        ("mu*x - x*y^2", "stable", "degenerate supercritical pitchfork"),
        ("mu - x^3", "stable", "none"),
        ("mu*x", "undecided", "undecided"),
    ],
)
def test_verdicts(flow, stability, name):
    result = manifold(f"x' = {flow}; y' = -y + x^2", 5, unfold="mu")
    assert (result.verdict.stability, result.verdict.bifurcations[0].name) == (stability, name)
    assert name in ("none", "undecided") or name in " ".join(str(result).split())


def test_stability_counts_the_slaves():
    def verdict(rate):
        return manifold(f"x' = -x^3; y' = {rate}*y", 3).verdict.stability

    assert [*map(verdict, ("-1", "1", "a"))] == ["stable", "unstable", "undecided"]
    assert manifold("x' = a + b*x - x^3", 3, unfold="a,b").verdict.cusp


@pytest.mark.parametrize(
    ("system", "options", "message"),
    [
        (
            MANIFOLDS / "resonant.ode",
            {"modes": 1},
            r"degree 3: 3\*\(-1\).*`order=2`.*`modes='1,2'`",
        ),
        (MANIFOLDS / "resonant.ode", {"modes": 1, "method": "lie"}, "outer resonance"),
        ("x'' + x = 0; y'' + 4*y = x^2", {"modes": [1, 2]}, "degree 2.*`modes='1,2,3,4'`"),
        ("x'' + x = 0; y'' + 4*y = x^2", {"modes": [1, 2], "polar": True}, "`modes='1,2,3,4'`"),
        ("y'' + y = eps*cos(t)", {"modes": 3, "unfold": "eps"}, "degree 1.*forcing"),
        (MANIFOLDS / "sign.ode", {"kind": "stable"}, "sign of a.*`assume=.*`values=`.*`modes=`"),
        (MANIFOLDS / "saddle.ode", {}, "no center manifold.*`kind=`"),
        (MANIFOLDS / "saddle.ode", {"modes": []}, "from 1 to 2"),
        (MANIFOLDS / "saddle.ode", {"modes": 3}, "from 1 to 2"),
        (MANIFOLDS / "saddle.ode", {"modes": "a"}, "whole numbers"),
        (MANIFOLDS / "saddle.ode", {"kind": "slow"}, "`kind=` must be"),
        (MANIFOLDS / "carr.ode", {"polar": True}, "`polar=` needs a pair"),
        (MANIFOLDS / "hopf-3d.ode", {"polar": True, "style": "graph"}, "normal style"),
        ("x' = -x + y; y' = -y + x^2", {"modes": 2}, "Jordan chain"),
        ("x' = y; y' = -y + x*cos(t)", {}, "feedback loop.*`unfold="),
    ],
)
def test_refusals(system, options, message):
    with pytest.raises(InputError, match=message):
        manifold(system, 3, **options)


@pytest.mark.parametrize(
    ("key", "index", "text"),
    [
        ("embedding", 2, "x**2"),
        ("reduced", 0, "-y"),
        ("eigenvalues", 0, "2*I"),
        ("coordinates", 0, "x + z"),
    ],
)
def test_verify_sees_an_altered_result(tmp_path, key, index, text):
    data = json.loads(manifold(MANIFOLDS / "hopf-3d.ode", 3).to_json())
    data[key][index] = text
    (tmp_path / "altered.json").write_text(json.dumps(data))
    with pytest.raises(VerificationError):
        dulac.load(tmp_path / "altered.json").verify()


@pytest.mark.parametrize("style", ["graph", "normal"])
@pytest.mark.parametrize("method", METHODS)
def test_a_checkpoint_resumes_to_any_order(tmp_path, caplog, method, style):
    def compute(order, **options):
        return manifold(MANIFOLDS / "hopf-3d.ode", order, method=method, style=style, **options)

    for order in (3, 5, 4):
        assert compute(order, checkpoint=tmp_path).to_json() == compute(order).to_json()
    assert "resuming" in caplog.text


def test_the_command_line(tmp_path):
    picture = tmp_path / "carr.png"
    refused = run("manifold", MANIFOLDS / "carr.ode", "--order", 900, "--plot", picture, timeout=60)
    assert (refused.returncode, picture.exists()) == (2, False)
    assert "a plot needs a value for a, b, c, d" in refused.stderr
    options = ["--order", 2, "--modes", 1, "--verify", "--format", "json"]
    done = run("manifold", MANIFOLDS / "resonant.ode", *options)
    assert json.loads(done.stdout)["embedding"] == ["x", "x**2"]
