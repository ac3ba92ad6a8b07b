"""``--modulus``: the exact result, reduced. SymPy does the reducing."""

import json
from random import Random

import pytest
import sympy as sp

import dulac
from dulac import InputError, VerificationError, coefficient, lyapunov, normal_form
from tests.support import CASES

METHODS = ["carleman", "lie", "parameters"]
PAPER = CASES / "parameters" / "petek-romanovski.ode"


def assert_reduced(exact, modular, prime):
    """Clear the denominators, and compare the numerators with I as a symbol."""
    for a, b in zip(sp.flatten([exact]), sp.flatten([modular]), strict=True):
        a, b = (sp.sympify(str(x)) for x in (a, b))
        outside = b.replace(sp.exp, lambda _: sp.Dummy()).replace(
            lambda x: x.is_Pow, lambda x: x.base
        )
        assert all(number.is_Integer for number in outside.atoms(sp.Rational))
        above = sp.expand(sp.numer(sp.together(a - b)))
        content = sp.denom(sp.together(a - b)).as_content_primitive()[0]
        assert content % prime
        assert all(c.p % prime == 0 for c in above.as_coefficients_dict().values())


def compare(command, keys, *arguments, prime=32003, **options):
    exact, modular = command(*arguments, **options), command(*arguments, modulus=prime, **options)
    for key in keys:
        assert_reduced(getattr(exact, key), getattr(modular, key), prime)
    assert json.loads(modular.to_json())["modulus"] == prime
    assert f"modulo the prime {prime}" in str(modular)
    assert modular.verify()
    return modular


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("system", "options"),
    [
        ("x' = x + a*x^2/3 + b*x*y; y' = -y + x*y/7", {"inverse": True}),
        ("x'' + sin(x) + x^2 = 0", {"prime": 13}),
        ("x'' + 2*x + a*x^2 = 0", {"prime": 2**89 - 1}),
        ("x' = p*x + y + y^2; y' = -y/2", {}),
        ("x' = log(2*x) + y^2; y' = -y + (x - 1/2)^2", {"at": "x=1/2", "inverse": True}),
    ],
)
def test_normal_forms(system, options, method):
    keys = ["eigenvalues", "normal_form", "transformation"]
    compare(normal_form, keys, system, 3, method=method, **options)


@pytest.mark.parametrize("method", ["carleman", "lie"])
@pytest.mark.parametrize(
    ("system", "options"),
    [
        ("x' = y + a*x^2; y' = x^2/3 + x*y + y^2", {}),
        ("x' = I*x + cos(t)*x*y; y' = -I*y + x^2", {}),
        ("x'' + x + x^3 = eps*cos(2*t)", {"unfold": "eps"}),
        ("x'' + x'/5 + 101*x/100 + x^3 = 0", {"polar": True}),
    ],
)
def test_jordan_blocks_forcing_and_pairs(system, options, method):
    compare(normal_form, ["normal_form", "transformation"], system, 3, method=method, **options)


@pytest.mark.parametrize("seed", range(12))
def test_small_primes_give_the_right_residues_or_a_refusal(seed):
    """Multiples of the prime among the coefficients hide the terms that it would divide."""
    random, prime = Random(seed), (3, 5, 7)[seed % 3]

    def terms():
        choices = [1, -2, prime, prime, 2 * prime]
        return " + ".join(f"({random.choice(choices)})*{m}" for m in ("x^2", "x*y", "y^2", "x^3"))

    system = f"x' = x + {terms()}; y' = {random.choice([-1, 2, 1])}*y + {terms()}"
    answered = 0
    for order in range(1, 6):
        try:
            compare(
                normal_form,
                ["normal_form", "transformation"],
                system,
                order,
                prime=prime,
                method=METHODS[seed // 4],
            )
            answered += 1
        except InputError as error:
            assert f"prime {prime} divides" in str(error)
    assert answered


def test_resonance_is_decided_exactly():
    assert (
        str(normal_form("x' = 2*x + y^2; y' = y", 2, modulus=101).normal_form[0]) == "2*y1 + y2**2"
    )
    for hidden in ("y^2", "101*y^2"):
        with pytest.raises(InputError, match="prime 101 divides a divisor"):
            normal_form(f"x' = 103*x + {hidden}; y' = y", 2, modulus=101)


@pytest.mark.parametrize(
    ("system", "options"),
    [
        (CASES / "normal-form" / "bautin.ode", {}),
        ("x' = -y + x*z; y' = x + a*y^2; z' = -3*z + x^2", {}),
        ("x'' + (x^2 - mu)*x' + 3*x = 0", {"unfold": "mu"}),
    ],
)
def test_lyapunov(system, options):
    found = compare(lyapunov, ["coefficients", "imaginary", "frequency"], system, 2, **options)
    assert (found.criticality, found.cycle) == ("undecided", None)


@pytest.mark.parametrize(
    ("system", "monomials"),
    [
        (PAPER, ["a01^3*b10^3", "a10*b02*b10"]),
        ("x' = I*x + a*x^2/3 + b*x*y; y' = -I*y + (1 + I)*a*x*y", ["a^2*b^2", "a*b"]),
    ],
)
def test_coefficients(system, monomials):
    exact, modular = coefficient(system, monomials), coefficient(system, monomials, modulus=101)
    assert_reduced([*exact.coefficients.values()], [*modular.coefficients.values()], 101)
    assert modular.verify()
    with pytest.raises(InputError, match="prime 3 divides"):
        coefficient(system, monomials, modulus=3)


def test_workers_keep_the_modulus():
    options = {"method": "parameters", "modulus": 101}
    alone = normal_form(PAPER, 5, **options)
    assert normal_form(PAPER, 5, jobs=2, **options).to_json() == alone.to_json()


@pytest.mark.parametrize(
    ("command", "key"),
    [
        (normal_form, "normal_form"),
        (normal_form, "transformation"),
        (normal_form, "eigenvalues"),
        (lyapunov, "coefficients"),
        (lyapunov, "normal_form"),
    ],
)
def test_an_altered_result_fails(command, key, tmp_path):
    path = tmp_path / "result.json"
    data = json.loads(command("x'' + x + x^2*x' + x^2 = 0", 3, modulus=101).to_json())
    path.write_text(json.dumps(data))
    assert dulac.load(path).verify()
    for altered in ({key: [f"2*({data[key][0]})", *data[key][1:]]}, {"modulus": 103}):
        path.write_text(json.dumps(data | altered))
        with pytest.raises(VerificationError):
            dulac.load(path).verify()


@pytest.mark.parametrize("modulus", [0, 1, -7, 15, 2.5, "7", True, 2**5000 + 1], ids=range(8))
def test_a_modulus_must_be_a_prime(modulus):
    with pytest.raises(InputError, match="`modulus=` must be a prime"):
        normal_form("x' = x + x^2", 2, modulus=modulus)
