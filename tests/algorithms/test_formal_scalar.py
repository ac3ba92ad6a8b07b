"""The scalar recurrence gives just what the system's does."""

from random import Random

import pytest
import symengine as se

import dulac
from dulac.algorithms.formal import regions

x, f = se.Symbol("x"), se.symbols("f0:7")


def equation(exponents, random, ratio):
    """Π(θ − exponent) + ratio·(a random polynomial in θ), as text."""

    def theta(form):
        return se.expand(x * (form.diff(x) + sum(form.diff(f[k]) * f[k + 1] for k in range(6))))

    first, second = f[0], f[0]
    for exponent in exponents:
        first = theta(first) - se.sympify(exponent) * first
        second = theta(second) * random.randint(1, 2) + second * random.randint(1, 9) / 7
    text = str(se.expand(first)) + f" + ({ratio})*({se.expand(second)}) = 0"
    for k in range(7):
        text = text.replace(f"f{k}", "f" + "'" * k)
    return text.replace("I", "sqrt(-1)")


@pytest.mark.parametrize(
    ("exponents", "ratio", "at"),
    [
        ("0 0 0 0 0", "x", "x=0"),
        ("0 0 1 3 1/2", "x + x^3", "x=0"),
        ("1/3 1/3 4/3 -2/3 -1", "sin(x)", "x=0"),
        ("-2 0 0 7 7", "x^2", "x=0"),
        ("0 1 2 3 1/2", "x/(2 - x)", "x=0"),
        ("I -I 1+I 1/2 1/2", "x", "x=0"),
        ("0 0 2 1/2 -3/2", "1/x", "x=inf"),
        ("0 1 2 3 4", "x", "x=1"),
    ],
)
def test_both_routes_agree(monkeypatch, exponents, ratio, at):
    text = equation(exponents.split(), Random(exponents), ratio)
    short = dulac.formal(text, terms=3, at=at)
    monkeypatch.setattr(regions, "_HIGH_ORDER", 100)
    plain = dulac.formal(text, terms=3, at=at)
    assert short.stored["regions"] == plain.stored["regions"]
    assert (short.graph, short.nonzero) == (plain.graph, plain.nonzero)


def test_the_scalar_route_is_taken_and_upholds_results_of_the_other(monkeypatch, tmp_path):
    text = equation(["0", "0", "0", "1/2", "3/2"], Random(0), "x")
    with monkeypatch.context() as patch:
        patch.setattr(regions, "_HIGH_ORDER", 100)
        dulac.formal(text, terms=3).save(tmp_path / "plain.json")
    monkeypatch.delattr(regions.Task, "_region")
    assert dulac.load(tmp_path / "plain.json").verify()
