import numpy as np
import pytest
import sympy as sp

from dulac import EllipticMotion, InputError, PoissonRing
from tests.support import CASES

LINES = (CASES / "birkhoff" / "kepler.expected").read_text().splitlines()
EXPECTED = dict(line.split(" = ") for line in LINES if not line.startswith("#"))


@pytest.mark.parametrize("name", EXPECTED)
def test_tabulated_expansions(name):
    ring = PoissonRing("e", angles="M", order=6)
    orbit = EllipticMotion(ring)
    if name.startswith("X_"):
        found = orbit.hansen(*(int(k.replace("m", "-")) for k in name.split("_")[1:]))
    else:
        found = getattr(orbit, name)
    assert found.order == 6
    assert found == EXPECTED[name]


def test_keplers_equation_gives_bessel_functions():
    order = 21
    ring = PoissonRing("e", angles="M", order=order)
    (e,) = ring.generators()
    found = EllipticMotion(ring).E_minus_M
    for k in range(1, order + 1):
        bessel = sum(
            (k * e / 2) ** (k + 2 * j) * (-1) ** j / (sp.factorial(j) * sp.factorial(k + j))
            for j in range((order - k) // 2 + 1)
        )
        assert found.harmonic("sin", M=k) == 2 * bessel / k
    assert found == ring("e*sin(M + d)", d=found)


def test_closed_forms_and_symmetry_of_hansen_coefficients():
    ring = PoissonRing("e", angles="M", order=10)
    orbit = EllipticMotion(ring)
    assert orbit.hansen(-3, 0, 0) == "(1 - e^2)^(-3/2)"
    assert orbit.hansen(1, 1, 0) == "-3*e/2"
    assert orbit.hansen(2, -3, -5) == orbit.hansen(2, 3, 5)
    assert orbit.hansen(2, 3, 5).valuation == 2
    assert orbit.hansen("n", 0, 2).subs(n=-3) == orbit.hansen(-3, 0, 2)


def test_series_agree_with_a_numerical_orbit():
    ring = PoissonRing("eps", angles="l", parameters="c", order=12)
    orbit = EllipticMotion(ring, eccentricity="c*eps", anomaly="l")
    e, E = 0.05, np.linspace(-3, 3, 13)
    M, f = E - e * np.sin(E), 2 * np.arctan(np.sqrt((1 + e) / (1 - e)) * np.tan(E / 2))
    for series, exact in [
        (orbit.f_minus_M, f - M),
        (orbit.sin_E, np.sin(E)),
        (orbit.expansion("1/2", -2), np.sqrt(1 - e * np.cos(E)) * np.exp(-2j * f)),
    ]:
        assert series.lambdify(values={"c": "1/2"})(2 * e, M) == pytest.approx(exact, abs=1e-12)


@pytest.mark.parametrize(
    ("ring", "cause"),
    [
        ({"variables": "e", "order": 3}, "M is no angle"),
        ({"variables": "x", "angles": "M", "order": 3}, "must be a variable"),
        ({"variables": "e", "angles": "M"}, "give the ring an order"),
    ],
)
def test_refusals(ring, cause):
    with pytest.raises(InputError, match=cause):
        EllipticMotion(PoissonRing(**ring)).hansen(1, 1, 1)


@pytest.mark.parametrize(
    ("order", "eccentricity"), [(1, "e"), (7, "e"), (8, "e"), (7, "e^2 + a*e^3")]
)
def test_hansen_coefficients_are_those_of_the_expansion(order, eccentricity):
    ring = PoissonRing("e", angles="M", order=order)
    orbit = EllipticMotion(ring, eccentricity=eccentricity)
    for n, m in [(-3, 2), (0, 0), (2, -1), ("1/2", 3), (-1, 1)]:
        whole = orbit.expansion(n, m)
        for k in range(-6, 12, 2 if order > 7 else 3):
            found, expected = orbit.hansen(n, m, k), whole.harmonic("exp", M=k)
            assert found == expected and found.order == ring.order
