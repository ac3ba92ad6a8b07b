"""Decimals: published values, agreement with exact runs, zeros, resonances and refusals."""

import json
import math
import random
import re
from fractions import Fraction

import pytest
import sympy

import dulac
from dulac.cas_backend.numbers.decimals import to_digits
from dulac.cas_backend.numbers.spectra import enclosed_eigenvalues
from dulac.results.syntax import DECIMAL
from tests.support import CASES, run

MODELS = CASES / "models"
HOPF = [p for p in json.loads((MODELS / "points.json").read_text()) if p["kind"] == "hopf"]


def keys(result):
    return json.loads(result.to_json())


def is_right(text, reference, digits=15):
    """Within one unit of the last place."""
    unit = Fraction(10) ** (math.floor(math.log10(abs(float(reference)))) - digits + 1)
    return abs(Fraction(text) - Fraction(reference)) <= unit


@pytest.mark.parametrize("digits", [None, 20])
@pytest.mark.parametrize("case", HOPF, ids=lambda case: case["near"])
def test_published_models_reach_their_hopf_points(case, digits):
    found = keys(dulac.lyapunov(MODELS / case["file"], 1, near=case["near"], digits=digits))
    known = case["lyapunov"]
    pairs = [(found["point"][name], value) for name, value in case["point"].items()]
    pairs += [(found["frequency"], case["frequencies"][0]), (found["speed"], known["speed"])]
    pairs += [(found["coefficients"][0], known["coefficient"])]
    pairs += [(found["imaginary"][0], known["imaginary"])]
    assert found["digits"] == (digits or 15)
    assert all(is_right(*pair, found["digits"]) for pair in pairs)


def test_ten_masses_are_answered_unasked():
    found = keys(dulac.manifold(MODELS / "ten-masses.ode", 3, modes="3,4", polar=True))
    numbers = DECIMAL.findall(found["polar"]["radial"][0] + " " + found["polar"]["angular"][0])
    known = "0.01021657196153757 0.0001346246791494381 0.2844477926932120 0.009516390745432744"
    assert all(is_right(*pair) for pair in zip(numbers, known.split(), strict=True))


def test_exact_numbers_stay_where_they_serve():
    assert dulac.normal_form("x' = 2^(1/30)*x + x^2", 2).digits is None
    assert dulac.normal_form("x'''' + pi*x' + x = x^2", 2).digits == 15
    assert dulac.normal_form("x''' + pi*x' + x = x^2", 2).digits is None
    assert dulac.normal_form("x''''' = x' + x + x^2", 1).digits is None
    assert dulac.normal_form("x'''''' = x' + x + x^2", 1).digits == 15
    with pytest.raises(dulac.InputError, match="no usable closed form"):
        dulac.normal_form("x'''' + pi*x' + x = x^2", 2, digits="exact")


@pytest.mark.parametrize("stiffness", [lambda field: field(2), lambda field: field.pi])
def test_the_eigenvalues_of_a_long_chain(stiffness):
    """They are −1/20 ± i·√(k − 2·cos(jπ/25) − 1/400)."""

    def compute(field):
        matrix = [[field.zero] * 48 for _ in range(48)]
        for k in range(0, 48, 2):
            matrix[k][k + 1] = field.one
            matrix[k + 1][k : k + 2] = -stiffness(field), field(Fraction(-1, 10))
            for j in {k - 2, k + 2} & {*range(48)}:
                matrix[k + 1][j] = field.one
        found = [value for value, _ in enclosed_eigenvalues(field, matrix)]
        for j, value in enumerate(found[::2], 1):
            square = stiffness(field) - 2 * (field.pi * j / 25).apply("cos") - Fraction(1, 400)
            assert str(value) == str(field.i * square.power(field.one / 2) - Fraction(1, 20))
        return len(found)

    assert to_digits(40, 1, compute, 48) == 48


def random_system(seed):
    """An equilibrium at (1/3, −1/2), or with a third unknown at 0."""
    numbers = random.Random(seed)
    names = ["(x - 1/3)", "(y + 1/2)", "z"][: 2 + seed % 2]
    while True:
        linear = sympy.Matrix(len(names), len(names), lambda *_: numbers.randint(-2, 2))
        if linear.det():
            break
    lines = []
    for unknown, row in zip("xyz", linear.tolist(), strict=False):
        a, b, c = (numbers.choice(names) for _ in range(3))
        function = numbers.choice(["sin({})", "(exp({}) - 1)", "atan({})", "{}/(3 + x)"]).format(c)
        terms = [f"({k})*{name}" for k, name in zip(row, names, strict=True)]
        lines.append(f"{unknown}' = {' + '.join(terms)} + {a}*{b}/7 + {b}*{function}")
    return "\n".join(lines)


def coefficients(result, key):
    symbols = sympy.symbols(result.variables)
    found = {}
    for k, formula in enumerate(getattr(result.to_sympy(), key)):
        for term in sympy.Add.make_args(formula):
            number, monomial = term.as_independent(*symbols)
            found[k, monomial] = found.get((k, monomial), 0) + number
    return found


@pytest.mark.parametrize("seed", range(12))
def test_balls_agree_with_exact_runs(seed):
    text, method = random_system(seed), ("carleman", "lie")[seed // 2 % 2]
    if seed % 3:
        command, shown, options = dulac.normal_form, ("normal_form", "transformation"), {}
    else:
        command, shown, options = dulac.manifold, ("reduced", "embedding"), {"modes": "1"}
    options |= {"order": 3 - seed % 2, "method": method}
    exact = command(text, at="x=1/3,y=-1/2", digits="exact", **options).rounded(40)
    balls = command(text, near="x=0.333,y=-0.5", digits=25, **options)
    for key in shown:
        expected, found = coefficients(exact, key), coefficients(balls, key)
        assert found.keys() == expected.keys()
        assert all(abs(found[m] - c) <= abs(c) / 10**24 for m, c in expected.items())


def test_a_divisor_is_divided_by_however_small_and_is_named(caplog):
    found = dulac.normal_form("x' = sqrt(2)*x; y' = (sqrt(8) + 10^(-100))*y + x^2", 2, near="x=0")
    assert keys(found)["transformation"][1] == "y2 - 1.00000000000000e100*y1**2"
    assert "keep='2,-1'" in caplog.text and not found.assumptions


def test_the_keep_that_is_offered_mends_a_near_resonance(caplog):
    text = "x'' + x = x*y; y'' + 4.0001*y = x^2"
    spoilt = dulac.normal_form(text, 2, digits=8)
    (keep,) = re.findall("keep='(.*?)'", caplog.text)
    caplog.clear()
    mended = dulac.normal_form(text, 2, digits=8, keep=keep)
    largest = [max(map(abs, coefficients(r, "transformation").values())) for r in (spoilt, mended)]
    assert largest[0] > 1000 and largest[1] < 2 and not caplog.text


def test_a_divisor_that_seems_zero_keeps_its_term_or_refuses_a_manifold():
    text = "x' = x^2 - 2; y' = 4*x*y + (x^2 - 2)^2"
    found = dulac.normal_form(text, 2, near="x=1.4")
    assert keys(found)["normal_form"][1] == "5.65685424949238*y2 + 8.00000000000000*y1**2"
    assert "resonance 2,-1" in found.assumptions[0]
    with pytest.raises(dulac.InputError, match=r"cannot be told from.*modes='1,2'"):
        dulac.manifold(text, 2, near="x=1.4", modes=1)


def test_the_coefficients_of_a_centre_are_zero_only_to_within_a_bound():
    found = dulac.lyapunov("x' = y + x^2/3 - 0.1; y' = 0.2 - 2*x*y/3 - sin(x)", 2, near="x=0.2")
    assert found.coefficients == [0, 0] and found.criticality == "undecided"
    assert re.search(r"within 1e-\d\d\d.*Lyapunov coefficient 2", found.assumptions[0])


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("x' = x^2 + 2", {"near": "x=1"}, "does not converge"),
        ("x' = x^2", {"near": "x=1"}, "singular"),
        ("x' = x*y; y' = -y", {"near": "x=0"}, "singular"),
        ("x' = x - 100", {"near": "x=1"}, "far from it.*near='x=100'"),
        ("x' = log(x)", {"near": "x=0"}, "not analytic at the guess"),
        ("x' = a*x - 1", {"near": "x=1"}, "needs a value for a"),
        ("x' = a*x - 1", {"near": "x=1,a=1"}, "a is a parameter"),
        ("x' = x", {"near": "x=0", "at": "x=0"}, "leave one out"),
        ("x' = x", {"near": "x=0", "digits": "exact"}, "needs an exact point"),
        ("x' = x", {"near": "x=0", "modulus": 7}, "needs an exact point"),
        ("x' = x", {"digits": 0}, "from 1 to 1,000"),
        ("x' = x^2 - 2", {"at": "x=1.414"}, "near='x=1.41421'"),
    ],
)
def test_refusals(text, options, words):
    with pytest.raises(dulac.InputError, match=words):
        dulac.normal_form(text, 2, **options)


def test_the_guess_offered_for_a_rounded_hopf_point_works():
    file = MODELS / "morris-lecar.ode"
    with pytest.raises(dulac.InputError) as refusal:
        dulac.lyapunov(file, 1, at="V=-25.27,n=0.1397", values="Iapp=93.8576")
    (guess,) = re.findall("near='(.*?)'", str(refusal.value))
    assert dulac.lyapunov(file, 1, near=guess, values="Iapp=93.8576").criticality == "subcritical"


def test_rounding_leaves_letters_and_exponents():
    found = dulac.lyapunov("x'' + (a*x^2 - mu)*x' + 2*x = 0", 1, unfold="mu", digits=6)
    assert (keys(found)["frequency"], keys(found)["coefficients"]) == ("1.41421", ["-0.125000*a"])
    (region,) = keys(dulac.formal("f'' = x*f", at="x=inf", terms=2, digits=6))["regions"]
    assert region["solutions"][1][0] == "1/x**(1/4) + 0.104167/x**(7/4)"
    solution = dulac.solve("x''' + x' + 3*x = 0", init="x=1,x_t=0,x_tt=0", digits=12)
    exact = dulac.solve("x''' + x' + 3*x = 0", init="x=1,x_t=0,x_tt=0")
    assert "RootSum" not in solution.to_json()
    assert solution.lambdify("solution")(0.7) == pytest.approx(exact.lambdify("solution")(0.7))


RESULTS = {
    "hopf": lambda: dulac.lyapunov(MODELS / "morris-lecar.ode", 1, near="V=-25,Iapp=94", digits=30),
    "saddle": lambda: dulac.normal_form(MODELS / "reaction.ode", 3, near="x=2.3,y=1", inverse=True),
    "rounded": lambda: dulac.solve("x'' + 3*x = 1", init="x(1)=1,x_t(1)=0", digits=9),
}


@pytest.mark.parametrize("name", RESULTS)
def test_saved_decimals_verify_and_no_altered_digit_does(name, tmp_path):
    result, path = RESULTS[name](), tmp_path / "result.json"
    result.save(path)
    assert dulac.load(path) == result and dulac.load(path).verify()
    assert run("show", path, "--digits", 5, "--verify").returncode == 0
    assert "compute it again" in run("show", path, "--digits", 31).stderr
    text = result.to_json()
    last = [*re.finditer(r"\d\.\d{6}(\d)\d*\*", text)][-1]
    path.write_text(text[: last.start(1)] + str((int(last[1]) + 5) % 10) + text[last.end(1) :])
    with pytest.raises(dulac.VerificationError):
        dulac.load(path).verify()


def test_the_witness_sees_a_wrong_decimal_without_recomputing(tmp_path):
    result, path = RESULTS["saddle"](), tmp_path / "result.json"
    path.write_text(result.to_json().replace("1.08344865467546", "1.08344865567546"))
    with pytest.raises(dulac.VerificationError, match="degree 2"):
        dulac.load(path)._witness_decimals()


def test_long_decimals_keep_their_digits_on_the_way_out():
    result, names = dulac.normal_form("x' = x^2 - 2", 2, near="x=1", digits=40), {}
    exec(result.export("sympy"), names)
    for found in (names["eigenvalues"], result.to_sympy().eigenvalues, result.eigenvalues):
        assert abs(sympy.sympify(found[0]) - sympy.sqrt(8)).n(50) < 1e-38
    assert "2.828427124746190097603377448419396157139b0" in result.export("maxima")
    assert result.series("transformation")[0].coefficient(y1=1) == 1


def test_a_guess_may_lie_on_a_removable_pole():
    guess = "V=10,m=0.1,h=0.4,n=0.4,Iapp=20"
    found = dulac.lyapunov(MODELS / "hodgkin-huxley.ode", 1, near=guess)
    assert keys(found)["point"]["Iapp"] == "9.77963799539313"


def test_forcing_with_irrational_frequencies():
    text = "x' = 2 - x^2 + k*cos(sqrt(2)*t) + k*sin(t/3)"
    options = {"order": 2, "unfold": "k", "digits": 12}
    balls, exact = (dulac.normal_form(text, **options, **{k: "x=sqrt(2)"}) for k in ("near", "at"))
    values = [result.lambdify("transformation")(0.3, 0.2, 0.7)[0] for result in (balls, exact)]
    assert values[0] == pytest.approx(values[1], rel=1e-10)


def test_an_earlier_file_verifies_and_its_options_write_nothing(tmp_path):
    saved = json.loads((CASES.parent / "results" / "decimals" / "lyapunov.json").read_text())
    saved["options"] |= {"plot": str(tmp_path / "a.png"), "checkpoint": str(tmp_path / "b")}
    (tmp_path / "result.json").write_text(json.dumps(saved))
    assert dulac.load(tmp_path / "result.json").verify()
    assert [path.name for path in tmp_path.iterdir()] == ["result.json"]


@pytest.mark.parametrize("linear", [("4*y - x", "3*y - x"), ("x", "y")])
def test_repeated_eigenvalues_that_are_irrational(linear):
    text = "x' = sqrt(3)*({}) + y^2; y' = sqrt(3)*({}) + x*y".format(*linear)
    options = {"order": 3, "kind": "unstable", "style": "normal", "digits": 20}
    balls, exact = (dulac.manifold(text, **options, **{k: "x=0"}) for k in ("near", "at"))
    expected, found = coefficients(exact, "embedding"), coefficients(balls, "embedding")
    assert found.keys() == expected.keys()
    assert all(abs(found[m] - c) <= abs(c) / 10**18 for m, c in expected.items())


def test_every_mode_gets_its_digits():
    found = dulac.manifold("x' = x*y; y''' + 2*y'' + 3*y' + y = x^2", 2, digits=30)
    (root,) = sympy.real_roots(sympy.Poly([1, 2, 3, 1], sympy.Symbol("s")))
    assert is_right(keys(found)["modes"][1]["value"], str(root.n(40)), 30) and found.verify()


@pytest.mark.parametrize("kind", ["manifold", "lyapunov", "birkhoff", "solve"])
def test_a_result_of_the_first_release_can_be_rounded_and_saved(kind, tmp_path):
    exact = dulac.load(CASES.parent / "results" / "format-1" / f"{kind}.json")
    exact.rounded(8).save(tmp_path / "rounded.json")
    assert dulac.load(tmp_path / "rounded.json").verify()
    altered = (tmp_path / "rounded.json").read_text().replace("0.41723799", "0.41724799")
    (tmp_path / "altered.json").write_text(altered)
    if kind == "solve":  # which is spelt otherwise today
        with pytest.raises(dulac.VerificationError):
            dulac.load(tmp_path / "altered.json").verify()


@pytest.mark.parametrize("small", ["1e-90", "exp(-200)"])
def test_a_weak_coupling_is_not_lost(small):
    found = keys(dulac.normal_form(f"x' = {small} - x - x*y; y' = 2 - y^2 + x", 1, near="y=1.4"))
    slopes = [sympy.sympify(entry).coeff("y2") for entry in found["transformation"]]
    root = sympy.sqrt(2)
    expected = sympy.sympify(small) / (1 + root) / (root - 1)
    assert abs(slopes[0] / slopes[1] / expected - 1) < 1e-13


def test_a_small_term_beside_cancelling_ones_is_not_lost():
    found = keys(dulac.normal_form("x' = 1e-90 - x*y + y^2 - 2; y' = 2 - y^2", 1, near="y=1.4"))
    assert is_right(found["point"]["x"], "0.70710678118654752e-90")


def test_unknowns_in_very_different_units():
    text = "x' = 1e30*(2 - y^2) + x - 1e60*z; y' = 1e30*z - x/1e30; z' = y/1e30 - z^2*1e30"
    point = keys(dulac.normal_form(text, 1, near="x=1e30,y=1.4,z=1e-30"))["point"]
    assert is_right(point["x"], "1.189207115002721067e30")  # the fourth root of 2
    assert is_right(point["z"], "1.189207115002721067e-30")


def test_an_undamped_polar_form_assumes_nothing():
    found = dulac.normal_form("x'' + 2*x + x^3 = 0", 3, near="x=0.1", polar=True)
    assert keys(found)["polar"]["radial"] == ["0"] and found.assumptions is None


def test_guesses_are_offered_where_the_exact_points_are_long():
    with pytest.raises(dulac.InputError, match="near=") as refusal:
        dulac.normal_form(MODELS / "reaction.ode", 2)
    assert "CRootOf" not in str(refusal.value)


@pytest.mark.parametrize("name", ["birkhoff", "centre", "isochrons", "graph"])
def test_saved_saddles_and_manifolds_load_whole(name):
    path = CASES.parent / "results" / "decimals" / f"{name}.json"
    result = dulac.load(path)
    assert result.verify() and keys(result) == json.loads(path.read_text())


@pytest.mark.parametrize(
    ("term", "taylor"),
    [
        ("sin(x)/x - 1 + x*y", "-x^2/6 + x*y"),
        ("besselj(2, x) + x*erf(y)", "x^2/8 + 2*x*y/sqrt(pi)"),
    ],
)
def test_a_hopf_point_where_balls_cannot_evaluate(term, taylor):
    """Through degree 3, each term is its Taylor polynomial."""
    found = dulac.lyapunov(f"x' = mu*x - y + {term}; y' = 2*x", 1, near="mu=0.1")
    exact = dulac.lyapunov(f"x' = -y + {taylor}; y' = 2*x", 1)
    assert found.point["mu"] == 0
    assert float(found.coefficients[0]) == pytest.approx(float(exact.coefficients[0]), 1e-14)


def test_an_equilibrium_at_a_removable_singularity():
    found = dulac.normal_form("x' = 2*x + sin(x)/x - 1", 2, near="x=0.1")
    assert (found.point["x"], found.eigenvalues) == (0, [2])


def test_a_hopf_point_in_fractions_needs_no_assumption():
    result = dulac.lyapunov("x'' - mu*(1 - x^2)*x' + x = 0", 1, near="mu=0.1")
    assert "Taken to be 0" not in str(result)
    assert (result.point["mu"], result.coefficients) == (0, [0])


@pytest.mark.parametrize(
    ("system", "near"),
    [
        ("x' = y; y' = -x + x^2 + mu*x*y", "mu=0.125"),
        ("x' = (mu - 1/3)^2*x - y + x^2; y' = x + x^2", "mu=0.3"),
        ("x' = mu*x - y + x*z; y' = x + mu*y; z' = x^2 + y^2 + z^2", "mu=0"),
    ],
)
def test_a_guess_singles_out_no_degenerate_hopf_point(system, near):
    with pytest.raises(dulac.InputError, match="no single Hopf point"):
        dulac.lyapunov(system, 1, near=near)
