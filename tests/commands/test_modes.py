"""The order of the modes, families of manifolds, and the backbone of a damped pair."""

from itertools import permutations
from random import Random

import pytest
import sympy as sp

import dulac
from dulac import InputError, manifold, normal_form

METHODS = ["carleman", "lie"]
LIBRATION = """assume c>1
x'' - 2*y' - (1+2*c)*x = z^2
y'' + 2*x' + (c-1)*y = 0
z'' + c*z = 2*x*z"""


def values_at(expressions, point):
    return [complex(sp.sympify(str(e)).subs(point)) for e in expressions]


def test_the_variables_follow_the_table_as_with_numbers():
    literal = manifold(LIBRATION, 2, style="normal")
    numeric = manifold(LIBRATION, 2, style="normal", values="c=5")
    assert literal.eigenvalues[:2] == [m.value for m in literal.modes if m.master][:2]
    assert values_at(literal.eigenvalues, {"c": 5}) == pytest.approx(
        values_at(numeric.eigenvalues, {})
    )
    whole = values_at(normal_form(LIBRATION, 1).eigenvalues, {"c": 5})
    masters = [value for value, mode in zip(whole, literal.modes, strict=True) if mode.master]
    assert masters == pytest.approx(values_at(literal.eigenvalues, {"c": 5}))


@pytest.mark.parametrize(
    "template",
    [
        "x'' + {0}^2*x + x*y = 0; y'' + {1}^2*y + x^2 = {2}*y^2",
        "x' = {0}*x + y^2; y' = x + {1}*y; z' = y + {2}*z",
        "x' = {0}*x + {1}*y; y' = {1}*x + {0}*y + {2}*x^2",
        "x' = ({0} - {1})*y; y' = ({0} - {1})*x + {2}*x^2",
        "x' = ({0} - {1})*y; y' = ({1} - {0})*x + {2}*x^2",
        "x' = y; y' = -2*{0}*{1}*x + (2*{0} + {1})*y + {2}*x^2",
        "x'' + {0}*x' + {1}*x = y^2; y'' + {2}*y' + {1}*y = 0",
    ],
)
def test_the_order_does_not_depend_on_the_letters(template):
    found = []
    for letters in permutations("awv"):
        system, point = template.format(*letters), dict(zip(letters, (2, 7, 3), strict=True))
        found.append(values_at(normal_form(system, 1).eigenvalues, point))
        table = manifold(system, 1, modes=1, style="normal")
        assert values_at([m.value for m in table.modes], point) == pytest.approx(found[0])
        assert values_at(table.eigenvalues, point) == pytest.approx(found[0][:1])
        assert found[-1] == pytest.approx(found[0])


@pytest.mark.parametrize(("assume", "slave"), [(None, 2), ("w>v,v>0", 0), ("v>w,w>0", 2)])
def test_assumptions_order_frequencies_as_numbers_would(assume, slave):
    system = "x'' + w^2*x + x*y = 0; y'' + v^2*y + x^2 = 0"
    found = manifold(system, 1, modes=[1, 2], assume=assume)
    assert found.embedding[slave] == 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("style", ["graph", "normal"])
@pytest.mark.parametrize(
    ("rest", "order", "expected"),
    [
        ("z' = -3*z + x*y + x^3", 3, ["-x**2"]),
        ("z' = -3*z + x*y + x^3", 6, ["-x**2"]),
        ("z' = -3*z + a*x*y + b*x^3", 4, ["-b*x**2/a"]),
        ("z' = -4*z + y^2 - 2*x^4", 4, ["sqrt(2)*x**2"]),
        ("z' = -3*z; w' = -4*w + x*z + y^2 + x^4; v' = -5*v + x^3*y - x^5", 5, ["x**2", "-2*x**3"]),
    ],
)
def test_a_free_coefficient_removes_a_later_obstruction(rest, order, expected, style, method):
    found = manifold(f"x' = -x; y' = -2*y; {rest}", order, modes=1, style=style, method=method)
    slaves = [str(e).replace("y1", "x") for e in found.embedding[1:]]
    assert sp.sympify(slaves[: len(expected)]) == sp.sympify(expected)
    assert found.verify()


def test_a_family_over_a_pair_stays_real():
    system = "x'' + x = 0; u' = 0; v' = u*(x^2 + x'^2) - (x^2 + x'^2)^2"
    modes = [k for k, z in enumerate(normal_form(system, 1).eigenvalues, 1) if z != 0]
    found = manifold(system, 4, modes=modes)
    assert sp.sympify(str(found.embedding[2])) == sp.sympify("x**2 + x_t**2")


@pytest.mark.parametrize(
    "rest", ["z' = -3*z + x^3", "z' = -3*z + x*y + x^3; w' = -3*w + x*y - x^3"]
)
def test_an_obstruction_that_no_member_avoids(rest):
    with pytest.raises(InputError, match="has no power series"):
        manifold(f"x' = -x; y' = -2*y; {rest}", 3, modes=1)


@pytest.mark.parametrize("command", [normal_form, lambda *a, **k: manifold(*a, modes=[1, 2], **k)])
def test_a_damped_oscillator_has_its_backbone(command):
    found = command("x'' + 0.002*x' + x + x^3 = 0", 3, polar=True)
    (angular,) = found.to_sympy().polar.angular
    assert float(angular.coeff(sp.Symbol("r"), 2)) == pytest.approx(3 / 8, rel=1e-5)
    assert found.verify()


def test_polar_keeps_every_damped_pair(tmp_path):
    system = "x'' + x'/5 + 101*x/100 + x*y^2 = 0; y'' + 2*y'/3 + 82*y/9 + x^2*y = 0"
    found = normal_form(system, 3, polar=True)
    kept = normal_form(system, 3, keep=["1,1,0,0", "0,0,1,1"])
    assert found.normal_form == kept.normal_form != normal_form(system, 3).normal_form
    found.save(tmp_path / "form.json")
    assert dulac.load(tmp_path / "form.json").verify()


@pytest.mark.parametrize(
    ("command", "system"),
    [
        (manifold, "x' = (x - 1)*y; y' = -y - (x - 1)^2"),
        (dulac.lyapunov, "x' = y; y' = 1 - x - y^3"),
    ],
)
def test_the_graph_of_a_manifold(command, system):
    graph = command(system, 2, at="x=1").to_networkx()
    assert [step for *_, step in graph.edges(data="step")] == ["shift", "embedding"]


@pytest.mark.parametrize("seed", range(6))
def test_a_hidden_manifold_is_found(seed):
    """The equations are made so that y = a·x², z = b·x³, w = 0 is invariant."""
    a, b, c, d = (Random(f"{seed} {k}").choice([-3, -1, 2, 5]) for k in range(4))
    y, z = f"(y - ({a})*x^2)", f"(z - ({b})*x^3)"
    system = f"x' = -x; y' = -2*y; z' = -3*z + ({c})*x*{y}; w' = -4*w + ({d})*x*{z} + y*{y}"
    found = manifold(system, 5, modes=1, method=METHODS[seed % 2])
    x = sp.Symbol("x")
    assert found.to_sympy().embedding == [x, a * x**2, b * x**3, 0]
