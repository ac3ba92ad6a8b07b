import json
import random
from itertools import product

import numpy as np
import pytest
import symengine as se
import sympy as sp
from scipy.integrate import solve_ivp

import dulac
from dulac import InputError, PoissonRing, VerificationError, birkhoff
from dulac.algorithms.hamiltonian.pairs import shortest_resonance
from dulac.cas_backend.numbers.field import Field
from tests.support import CASES, run

FOLDER = CASES / "birkhoff"
TWO = "\npairs q1 p1, q2 p2"
SEEDS = range(6)


def assert_same(found, expected, names, assume=None):
    ring = PoissonRing(names, assume=assume)
    assert ring(found) == ring(expected)


@pytest.mark.parametrize(
    ("case", "order", "expected"),
    [
        ("quartic", 10, "J + 3*b*J^2/8 - 17*b^2*J^3/64 + 375*b^3*J^4/1024 - 10689*b^4*J^5/16384"),
        ("pendulum", 10, "J - J^2/16 - J^3/256 - 5*J^4/8192 - 33*J^5/262144"),
        ("kepler-radial", 14, " + ".join(f"{k + 1}*(-J)^{k}*(-1/2)" for k in range(8))),
        (
            "cubic-quartic",
            6,
            "w*J + (3*b/(8*w^2) - 5*a^2/(12*w^4))*J^2"
            " + (-17*b^2/(64*w^5) + 25*a^2*b/(16*w^7) - 235*a^4/(432*w^9))*J^3",
        ),
    ],
)
def test_one_degree_of_freedom(case, order, expected):
    form = birkhoff(FOLDER / f"{case}.ode", order, inverse=True)
    assert_same(form.in_actions, expected.replace("J", "J1"), "J1")
    assert form.verify()


def test_literal_frequencies_report_their_divisors():
    form = birkhoff(FOLDER / "two-frequencies.ode", 4)
    expected = (
        "w1*J1 + w2*J2 - a^2*(8*w1^2 - 3*w2^2)*J1^2/(4*w2*D) - (3*a*b/w2 + 2*a^2*w1/D)*J1*J2"
        " - 15*b^2*J2^2/(4*w2)"
    )
    assert_same(form.in_actions, expected.replace("D", "(4*w1^2 - w2^2)"), "J1 J2")
    assert {"2*w1 + w2", "2*w1 - w2", "w1", "w2"} <= set(map(str, form.nonzero))
    resonant = birkhoff(FOLDER / "two-frequencies.ode", 4, values="w2=2*w1")
    assert resonant.resonance == [2, -1] and resonant.in_actions is None and resonant.verify()


def test_henon_heiles():
    form = birkhoff(FOLDER / "henon-heiles.ode", 4)
    ring = PoissonRing(form.variables)
    invariants = {"J": "(Q1^2 + P1^2 + Q2^2 + P2^2)/2", "L": "Q1*P2 - Q2*P1"}
    assert ring(form.normal_form) == ring("J - 5*J^2/12 + 7*L^2/12", **invariants)
    assert not {"actions", "in_actions"} & json.loads(form.to_json()).keys()


@pytest.mark.parametrize(
    ("file", "mu", "options"),
    [
        (CASES / "users" / "l4.ode", "1/100", {}),
        (FOLDER / "l4.ode", "mu", {"assume": "mu*(1 - mu) > 0, 27*mu*(1 - mu) < 1"}),
    ],
)
def test_deprits_coefficients_at_l4(file, mu, options):
    form = birkhoff(file, 4, **options)
    ring = PoissonRing("J1 J2", assume="0 < mu < 1/27")
    root = ring(f"sqrt(1 - 27*({mu})*(1 - {mu}))")
    s1, s2 = (1 + root) / 2, (1 - root) / 2
    (J1, J2), w1, w2 = ring.generators(), s1.sqrt(), -s2.sqrt()

    def own(s, other):
        return other * (81 - 696 * s + 124 * s**2) / (144 * (1 - 2 * s) ** 2 * (1 - 5 * s))

    mixed = w1 * w2 * (43 + 64 * s1 * s2) / (6 * (1 - 2 * s1) * (1 - 2 * s2))
    mixed /= (1 - 5 * s1) * (1 - 5 * s2)
    found = ring(form.in_actions)
    assert found.homogeneous(1) == w1 * J1 + w2 * J2
    assert found.homogeneous(2) == own(s1, s2) * J1**2 + mixed * J1 * J2 + own(s2, s1) * J2**2
    if not options:
        assert "0.08589519847*J1^2 - 1.193440316*J1*J2" in str(form) and form.verify()


def test_the_form_predicts_a_trajectory():
    form = birkhoff(FOLDER / "l4.ode", 6, values="mu=1/200", inverse=True)
    states = se.symbols(form.unknowns)
    flow = se.Lambdify(states, list(form.model.right_sides))
    start, end = np.array([2e-4, -1e-4, 1e-4, 2e-4]), 40.0
    exact = solve_ivp(lambda t, x: flow(x), (0, end), start, "DOP853", rtol=1e-12, atol=1e-15).y
    new = form.lambdify("inverse")(*start)
    z = new[::2] + 1j * new[1::2]
    energy = PoissonRing(form.actions)(form.in_actions)
    rates = np.array([energy.derivative(J).lambdify()(*abs(z) ** 2 / 2) for J in form.actions])
    z *= np.exp(-1j * rates * end)
    found = form.lambdify("transformation")(z[0].real, z[0].imag, z[1].real, z[1].imag)
    assert found == pytest.approx(exact[:, -1], abs=1e-10)


def random_hamiltonian(generator, frequencies):
    """Return H in normal modes, and after a linear canonical map and a shift, with its point."""
    count = len(frequencies)
    q, p = ([se.Symbol(f"{s}{j}") for j in range(count)] for s in "qp")
    H = sum(w * (a * a + b * b) / 2 for w, a, b in zip(frequencies, q, p, strict=True))
    for degree in (3, 3, 3, 4, 4):
        H += generator.randint(1, 3) * se.Mul(*generator.choices(q + p, k=degree))
    hidden = H
    for moved, by in ((q, p), (p, q), (q, p)):
        shear = sum(generator.randint(-1, 1) * a * b for a, b in product(by, by)) / se.Integer(2)
        hidden = hidden.subs({x: x + shear.diff(y) for x, y in zip(moved, by, strict=True)})
    return H, hidden.subs({q[0]: q[0] - 2}), list(zip(q, p, strict=True))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_form_in_the_actions_does_not_depend_on_the_coordinates(seed):
    frequencies = [[se.sqrt(2)], [7, -2], [-se.sqrt(3), 1], [-23, 8, 5]][seed % 4]
    plain, hidden, pairs = random_hamiltonian(random.Random(seed), frequencies)
    first, second = birkhoff(plain, 4, pairs=pairs), birkhoff(hidden, 4, pairs=pairs, at="q0=2")
    assert first.frequencies == frequencies
    places = [second.actions[second.frequencies.index(w)] for w in frequencies]
    ring = PoissonRing(first.actions)
    assert ring(first.in_actions).subs(zip(first.actions, places, strict=True)) == second.in_actions
    assert second.verify()


@pytest.mark.parametrize("seed", SEEDS)
def test_resonances_in_any_coordinates(seed):
    frequencies = [[1, -1], [2, 2], [1, -2], [1, -1, 1], [-1, -1], [3, -1]][seed]
    _, hidden, pairs = random_hamiltonian(random.Random(seed), frequencies)
    form = birkhoff(hidden, 4, pairs=pairs, at="q0=2", inverse=True)
    assert sorted(form.frequencies) == sorted(frequencies)
    assert form.in_actions is None and form.verify()


@pytest.mark.parametrize(
    ("text", "frequencies"),
    [
        ("H = q1*q2 + p1*p2 + q1^3 + q2^2*p1", "1, -1"),
        ("H = w*(q1*p2 - q2*p1) + q1^4", "w, -w"),
        ("H = (p1^2 + q1^2)/2 - 3*(p2^2 + q2^2) + q1*q2^2", "1, -6"),
        ("assume k > 0; H = (p1^2 + p2^2 + q1^2 + q2^2 + k*(q1 - q2)^2)/2 + q1^4", None),
        ("assume a, b, k > 0; H = (p1^2 + p2^2 + a*q1^2 + b*q2^2 + k*(q1 - q2)^2)/2 + q1^3", None),
        ("assume w > 0; H = ((p1 + B*q2)^2 + (p2 - B*q1)^2 + w^2*(q1^2 + q2^2))/2 + q1^4", None),
    ],
)
def test_quadratic_parts(text, frequencies):
    form = birkhoff(text + TWO, 3 if "a," in text else 4)
    assert frequencies in (None, ", ".join(map(str, form.frequencies)))
    assert form.verify()


def test_frequencies_that_are_roots_of_a_cubic():
    text = "H = (p1^2 + p2^2 + p3^2 + 3*q1^2 + (q2 - q1)^2 + (q3 - q2)^2)/2 + q3^4"
    form = birkhoff(text + TWO + ", q3 p3", 4)
    squares, modes = np.linalg.eigh([[4, -1, 0], [-1, 2, -1], [0, -1, 1]])
    w, amplitudes = np.sqrt(squares[::-1]), modes[2, ::-1] ** 2
    assert form.lambdify("frequencies")(*[0] * 6) == pytest.approx(w)
    assert form.lambdify("in_actions")(0, 1, 0) == pytest.approx(
        w[1] + 1.5 * (amplitudes[1] / w[1]) ** 2
    )


def test_a_resonance_counts_from_its_order_on():
    text = "H = (p1^2 + q1^2) + 5*(p2^2 + q2^2)/2 + q1^5*q2^2" + TWO
    assert birkhoff(text, 6).actions == ["J1", "J2"]
    assert birkhoff(text, 7).resonance == [5, -2]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_shortest_resonance_against_a_search(seed):
    frequencies = random.Random(seed).sample(range(-30, 30), 3)
    vectors = (k for k in product(range(-6, 7), repeat=3) if any(k) and not np.dot(k, frequencies))
    lengths = [length for k in vectors if (length := sum(map(abs, k))) <= 6]
    found = shortest_resonance([*map(Field(), frequencies)], 6)
    assert (found and sum(map(abs, found))) == min(lengths, default=None)
    assert not found or not np.dot(found, frequencies)


def test_keeping_a_near_resonance_removes_its_small_divisor():
    text = "H = (p1^2 + q1^2)/2 + (2 + d)*(p2^2 + q2^2)/2 + q1^2*q2" + TWO
    assert "d" in map(str, birkhoff(text, 4).nonzero)
    kept = birkhoff(text, 4, keep=[2, -1])
    assert "d" not in map(str, kept.nonzero) and kept.in_actions is None and kept.verify()
    exact = birkhoff(text, 4, values="d=0")
    assert se.expand(kept.normal_form.subs({"d": 0}) - exact.normal_form) == 0


def test_a_sympy_hamiltonian_and_names_that_are_taken():
    q, p = sp.symbols("Q1 J1")
    w = sp.Symbol("w", positive=True)
    form = birkhoff((p**2 + w**2 * q**2) / 2 + q**4, 4, pairs=[(q, p)])
    (action,) = form.to_sympy().actions
    assert len({*form.variables, *form.actions, *form.unknowns}) == 5
    assert form.to_sympy().in_actions == w * action + 3 * action**2 / (2 * w**2)


@pytest.mark.parametrize(
    ("key", "change", "cause"),
    [
        ("transformation", lambda v: [v[0] + " + Q1**4", v[1]], "the bracket"),
        ("normal_form", lambda v: v + " + Q1**4", "the normal form"),
        ("in_actions", lambda v: v + " + J1**2", "the form in the actions"),
        ("frequencies", lambda v: ["-1"], "the quadratic part"),
        ("inverse", lambda v: [v[0] + " + q**4", v[1]], "the inverse"),
        ("resonance", lambda v: [1], "the resonance"),
    ],
)
def test_verify_finds_an_altered_result(key, change, cause, tmp_path):
    data = json.loads(birkhoff(FOLDER / "pendulum.ode", 4, inverse=True).to_json())
    (tmp_path / "a.json").write_text(json.dumps(data | {key: change(data.get(key))}))
    with pytest.raises(VerificationError, match=cause):
        dulac.load(tmp_path / "a.json").verify()


def test_verify_finds_a_term_that_should_have_gone(tmp_path):
    data = json.loads(birkhoff("H = (p^2 + q^2)/2 + q^4; pairs q p", 4).to_json())
    data |= {"transformation": ["Q1", "P1"], "normal_form": "(Q1**2 + P1**2)/2 + Q1**4"}
    (tmp_path / "a.json").write_text(json.dumps(data))
    with pytest.raises(VerificationError, match="does not commute"):
        dulac.load(tmp_path / "a.json").verify()


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("H = p^2 + (q - 1)^2; pairs q p", {}, r"(?s)linear term.*`at='q=1,p=0'`"),
        ("H = a*q*p; pairs q p", {}, "sign of a is needed"),
        ("H = q*p; pairs q p", {"center": True}, "every pair is a saddle"),
        ("H = p^2 + q^2; pairs q p", {"center": True, "keep": "1"}, "leave out `keep=`"),
        ("H = q*p; pairs q p", {"inverse": True, "no_transformation": True}, "leave out"),
        ("H = p^2 + q^4; pairs q p", {}, "not elliptic.*zero eigenvalue"),
        ("H = p^2 + k*q^2; pairs q p", {}, "sign of .*k is needed"),
        ("H = (p^2 + w^2*q^2)/2; pairs q p", {}, "sign of w is needed"),
        ("H = p^2 + I*q^2; pairs q p", {}, "not real"),
        ("H = p^2 + q^2*(1 + cos(t)); pairs q p", {}, "depends on the time"),
        ("H = p^2 + q^2; pairs q p", {"keep": "1,1"}, "one entry for each pair"),
        (FOLDER / "l4.ode", {"values": "mu=1/10"}, "not elliptic.*±0.37378 ± 0.79982"),
        (FOLDER / "l4.ode", {"values": "mu=(1 - sqrt(69)/9)/2"}, "not elliptic.*defective"),
        (FOLDER / "l4.ode", {}, r"sign of 27\*mu\*\*2 - 27\*mu \+ 1"),
        ("x' = x", {}, "Hamiltonian is needed"),
    ],
)
def test_refusals_name_the_cause(text, options, cause):
    with pytest.raises(InputError, match=cause):
        birkhoff(text, 4, **options)


def test_the_command():
    file = CASES / "users" / "pendulum.ode"
    done = run("birkhoff", file, "--order", 8, "--inverse", "--verify", "--format", "json")
    assert json.loads(done.stdout)["in_actions"] == "J1 - 1/16*J1**2 - 1/256*J1**3 - 5/8192*J1**4"
    refused = run("birkhoff", file, "--order", 4, "--at", "q=pi", "--center")
    assert refused.returncode == 2 and "is a saddle" in refused.stderr


@pytest.mark.parametrize("distance", ["abs(q)", "max(q, -q)", "q*sign(q)"])
def test_a_switch_takes_the_branch_at_the_point(distance):
    text = f"H = p^2/2 + 1/(2*q^2) - 1/({distance})\npairs (q, p)"
    result = dulac.birkhoff(text, order=4, at="q=-1")
    assert result.stored["in_actions"].text == "-1/2 + J1 - 3/2*J1**2"  # −1/(2(1 + J)²)
    assert result.parameters == []
    assert result.verify()
    with pytest.raises(dulac.InputError, match="not an equilibrium"):
        dulac.birkhoff(text, order=4, at="q=2")


def test_a_switch_at_the_point_is_refused():
    with pytest.raises(dulac.InputError, match=r"abs\(q\)\^3 is not analytic"):
        dulac.birkhoff("H = (p^2 + q^2)/2 + abs(q)^3\npairs q p", order=4)


@pytest.mark.parametrize(
    "energy",
    [
        "(p1^2 + k*q1^2)/2 + p2^2",
        "(p1^2 + k*(q1 + q2)^2)/2 + (p2 - p1)^2",
    ],
)
def test_no_sign_is_asked_for_where_none_would_help(energy):
    with pytest.raises(dulac.InputError, match="is not elliptic"):
        dulac.birkhoff(f"H = {energy}\npairs q1 p1, q2 p2", order=3)
