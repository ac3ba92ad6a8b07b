"""The scalar recurrence gives just what the system's does."""

from random import Random

import pytest
import symengine as se

import dulac
from dulac.algorithms.formal import conjugates, regions, scalar_route, splitting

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


def irregular(seed):
    """An equation of order 5 whose coefficients begin at random powers, and its point."""
    random = Random(seed)
    at, starts = random.choice(["x=0", "x=inf"]), [random.randint(0, 4) for _ in range(6)]
    starts[-1] = random.randint(2, 7) if at == "x=0" else random.randint(0, 3)
    terms = (
        f"x^{start}*({random.choice([-2, -1, 1, 2, 3])} + {random.randint(-2, 2)}*x)*f" + "'" * k
        for k, start in enumerate(starts)
    )
    return " + ".join(terms) + " = 0", at


@pytest.mark.parametrize("seed", range(10))
def test_both_routes_agree_at_irregular_points(monkeypatch, seed):
    text, at = irregular(seed)
    with monkeypatch.context() as patch:
        patch.setattr(regions, "_HIGH_ORDER", 100)
        patch.setattr(conjugates, "_as_polynomials", lambda block, root: None)
        plain = dulac.formal(text, terms=3, at=at)
    short = dulac.formal(text, terms=3, at=at)
    assert short.stored["regions"] == plain.stored["regions"]
    assert (short.graph, short.nonzero) == (plain.graph, plain.nonzero)


@pytest.mark.parametrize(
    "text",
    [
        "x^9*f''''' + f'''' + (1 + x)*f'' + x*f = 0",
        "x^10*f''''' + x^4*f'' + 2*x^2*f' + (3 + x)*f = 0",
    ],
)
def test_an_irregular_point_needs_no_wide_system(monkeypatch, text):
    monkeypatch.delattr(regions.Task, "_region")
    assert dulac.formal(text, terms=3).verify()


def test_conjugate_roots_share_their_work(monkeypatch):
    calls, split_off = [], splitting.split_off
    monkeypatch.setattr(splitting, "split_off", lambda *a: calls.append(a) or split_off(*a))
    found = dulac.formal("f''' = (x^2 + 1)*f' + (x^3 + x)*f", at="x=inf")
    assert len(calls) < 3 == len({*found.regions[0].exponential_parts})
    assert found.verify()


def test_a_large_equation_may_have_another_basis_than_its_system(monkeypatch, tmp_path):
    text = "x^7*f''''' + x*f'''' + 2*f''' + f = 0"
    small = dulac.formal(text, terms=3)
    small.save(tmp_path / "small.json")
    monkeypatch.setattr(scalar_route, "_LARGE", 0)
    large = dulac.formal(text, terms=3)
    assert not large._solved[0].is_unique
    assert large.verify()
    assert dulac.load(tmp_path / "small.json").verify()


def test_a_derivative_that_begins_late(monkeypatch):
    monkeypatch.delattr(regions.Task, "_region")
    first = dulac.formal("f''''' = x^30*f", terms=2).regions[0].solutions[0]
    assert (first[0], first[4]) == (1, x**31 / 31)
