"""The lines ``angles`` and ``delaunay``."""

import pytest

import dulac
from dulac.reading import read_model

ORBIT = "delaunay l L, g G, h Z\nH = -1/(2*a) + k*a(1 - e^2)*sin(inc)*cos(f + g)/r^3"


def test_angles_keep_their_place_among_pairs_and_actions_take_signs():
    model = read_model(
        "angles u J; pairs q p; angles v K; assume J > 0; H = J + c*q*p", hamiltonian=True
    )
    again = read_model(model.equations, hamiltonian=True)
    assert again.unknowns == ("u", "J", "q", "p", "v", "K")
    assert again.angles == (("u", "J"), ("v", "K"))
    assert again.parameters == ("c",)
    assert [*map(str, again.positive)] == ["J"]


def test_the_elements_of_an_orbit_are_no_parameters():
    model = read_model(ORBIT, hamiltonian=True, with_orbit=True)
    assert model.parameters == dulac.System(ORBIT).parameters == ("k",)
    assert read_model(model.equations, hamiltonian=True, with_orbit=True) == model


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (ORBIT, "for dulac average alone"),
        (ORBIT + "\npar e = 1/10", "the delaunay line defines e"),
        (ORBIT + "\nr = 2", "the delaunay line defines r"),
        ("delaunay l L, g G\nH = L", "expected three pairs"),
        ("delaunay l L, g G, h H\nH = L", "no name H"),
        ("angles u J; assume u > 0; H = J", "u is no parameter"),
    ],
)
def test_refusals(text, words):
    with pytest.raises(dulac.InputError, match=words):
        read_model(text, hamiltonian=True)
