"""``lyapunov(method="integral")``, against the normal form and published values."""

import json
from pathlib import Path
from random import Random

import pytest
import symengine as se

import dulac
from dulac import InputError, VerificationError

CASES = Path(__file__).parent.parent / "cases" / "focus"


def integral(system, count, **options):
    return dulac.lyapunov(system, count, method="integral", **options)


def is_zero(expression):
    return not dulac.PoissonRing("dummy")(expression)


def random_terms(random, degrees, letters=("1",)):
    return " + ".join(
        f"({random.randint(-4, 4)}/{random.randint(1, 3)})*{random.choice(letters)}*x^{n - j}*y^{j}"
        for n in degrees
        for j in range(n + 1)
    )


@pytest.mark.parametrize(
    ("system", "options"),
    [
        (CASES / "cubic.ode", {}),
        ("x' = x - 3*y + x^2; y' = x - y + x*y + y^3", {}),
        ("x' = w*y + a*x^2; y' = -w*x + x^2 + y^3", {"assume": "w>0"}),
        ("x'' + sin(x) + x'*(exp(x) - 1) + sqrt(2)*x'^3 = 0", {}),
        (
            "x' = A - (B + 1)*x + x^2*y; y' = B*x - x^2*y",
            {"values": "B=1+A^2", "at": "x=A,y=B/A", "assume": "A>0"},
        ),
        ("x' = I*x + (1 + I)*x^2 + x*y; y' = -I*y + (1 - I)*y^2 + x*y", {}),
        ("x' = -2*I*x + (3 + I)*x^2*y; y' = 2*I*y + (3 - I)*x*y^2", {}),
    ],
)
def test_first_coefficient_is_that_of_the_normal_form(system, options):
    ours, plain = integral(system, 1, **options), dulac.lyapunov(system, 1, **options)
    assert is_zero(ours.coefficients[0] - plain.coefficients[0])
    assert ours.coefficients[0] != 0
    assert (ours.frequency, ours.criticality) == (plain.frequency, plain.criticality)
    assert ours.imaginary is None and ours.transformation is None
    assert ours.verify()


@pytest.mark.parametrize(("values", "rank"), [("l5=0", 2), ("l5=0,l4=5*l6-5*l3", 3)])
def test_later_coefficients_agree_where_the_earlier_vanish(values, rank):
    ours = integral(CASES / "bautin.ode", rank, values=values).coefficients
    plain = dulac.lyapunov(CASES / "bautin.ode", rank, values=values).coefficients
    assert ours[:-1] == [0] * (rank - 1) and ours[-1] != 0
    assert se.expand(ours[-1] - plain[-1]) == 0


@pytest.mark.parametrize(
    "linear",
    [("-y", "x"), ("x - 3*y", "x - y"), ("x", "-y"), ("2*x + y", "-3*y"), ("y", "2*x + y")],
)
def test_numbers_letters_residues_and_cuts_agree(linear):
    random = Random(str(linear))
    rights = [f"{part} + {random_terms(random, (2, 3), ('1', 'a', 'b'))}" for part in linear]
    system, (a, b) = "x' = {}; y' = {}".format(*rights), se.symbols("a b")
    whole = integral(system, 3)
    numbers = integral(system, 3, values="a=2/3,b=-5").coefficients
    assert numbers == [c.subs({a: se.Rational(2, 3), b: -5}) for c in whole.coefficients]
    assert all(numbers)
    reduced = integral(system, 3, values="a=2/3,b=-5", modulus=101).coefficients
    assert all((x - y).get_num_den()[0] % 101 == 0 for x, y in zip(numbers, reduced, strict=True))
    cut, residues = integral(system, 3, parameter_degree=2), integral(system, 3, modulus=32003)
    assert whole.verify() and cut.verify() and residues.verify()
    ring = dulac.PoissonRing("a b")
    for full, low, residue in zip(*(r.coefficients for r in (whole, cut, residues)), strict=True):
        assert ring(full).truncated(2).polynomial() == ring(low)
        differences = se.expand(full - residue).as_coefficients_dict().values()
        assert all(c.get_num_den()[0] % 32003 == 0 for c in differences)


@pytest.mark.parametrize(("p", "q"), [(1, 1), (1, 2), (3, 2)])
def test_saddle_quantity_follows_from_the_normal_form(p, q):
    random = Random(p + q)
    first, second = (random_terms(random, (2, 3)) for _ in range(2))
    system = f"x' = {p}*x + {first}; y' = -{q}*y + {second}"
    form = dulac.normal_form(system, p + q + 1)
    u, v = map(se.Symbol, form.variables)
    rate = sum((u**q * v**p).diff(y) * f for y, f in zip((u, v), form.normal_form, strict=True))
    ours = integral(system, 1)
    assert ours.coefficients == [se.expand(rate / (u**q * v**p) ** 2)] != [0]
    assert (ours.resonance, ours.frequency) == ([p, q], None)


def test_a_hamiltonian_centre_has_no_quantity():
    assert integral("x' = -2*y - x^2 - a*y^3; y' = x + 2*x*y", 6).coefficients == [0] * 6


@pytest.mark.parametrize(
    ("key", "value"),
    [("coefficients", ["-1/8", "1"]), ("frequency", "2"), ("criticality", "subcritical")],
)
def test_verify_sees_a_changed_key(tmp_path, key, value):
    result, path = integral("x'' + x^2*x' + x = 0", 2), tmp_path / "result.json"
    result.save(path)
    assert dulac.load(path).verify() and str(dulac.load(path)) == str(result)
    path.write_text(json.dumps(json.loads(path.read_text()) | {key: value}))
    with pytest.raises(VerificationError, match=key):
        dulac.load(path).verify()


@pytest.mark.parametrize(
    ("system", "options", "words"),
    [
        ("x' = -y; y' = x; z' = -z", {}, "two unknowns"),
        ("x' = x - y; y' = x", {}, "neither a weak focus"),
        ("x' = y; y' = x^2", {}, "neither a weak focus"),
        ("x' = x; y' = -sqrt(2)*y", {}, "neither a weak focus"),
        ("x' = -y; y' = x + cos(t)*x^2", {}, "autonomous"),
        ("x' = -y; y' = a*x + x^2", {}, "focus from a saddle"),
        ("x' = -y; y' = x + x^2/a", {"parameter_degree": 1}, "polynomials"),
        ("x' = -y; y' = a*x", {"parameter_degree": 1, "assume": "a>0"}, "linear part"),
        ("x' = -y; y' = x + x^2 + x*y", {"modulus": 3}, "another prime"),
        ("x' = -y + a*x; y' = x", {"unfold": "a"}, "default method"),
    ],
)
def test_refusals(system, options, words):
    with pytest.raises(InputError, match=words):
        integral(system, 2, **options)
