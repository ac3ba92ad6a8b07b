import json
from fractions import Fraction

import pytest

import dulac
from dulac import VerificationError, formal
from dulac.commands.formal.verification import _read
from dulac.commands.formal.witness import Printed, TypedSystem
from tests.support import CASES

SAVED = CASES.parent / "results" / "formal-format-1"


def changed(text, path, value, folder):
    data = place = json.loads(text)
    *parents, last = (int(key) if key.isdigit() else key for key in path.split("."))
    for key in parents:
        place = place[key]
    before = json.dumps(data)
    place[last] = value(place[last]) if callable(value) else value
    assert json.dumps(data) != before
    (folder / "result.json").write_text(json.dumps(data))
    return dulac.load(folder / "result.json")


@pytest.fixture(scope="module")
def airy():
    return formal("eps^2*f'' = a*x*f", small="eps", order=2, terms=4, assume="a>0").to_json()


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("time", "w"),
        ("unknowns", ["f_x", "f"]),
        ("parameters", ["a", "b", "eps"]),
        ("small", "a"),
        ("order", 1),
        ("terms", 3),
        ("options.terms", 3),
        ("options.order", 3),
        ("nonzero", []),
        ("nonzero", ["a", "0"]),
        ("nonzero", ["a - 1"]),
        ("regions", lambda regions: regions[1:]),
        ("regions", lambda regions: regions + regions[1:]),
        ("regions.0.name", "local"),
        ("regions.1.name", "outer"),
        ("regions.0.variable", "w"),
        ("regions.1.stretch", "a"),
        ("regions.0.remainders.0.0", "eps**3"),
        ("regions.1.remainders.1.1", "0"),
        ("regions.0.nodes", lambda nodes: nodes[::-1]),
        ("regions.1.nodes", [0, 0]),
        ("regions.0.solutions.0", lambda row: [f"2*({entry})" for entry in row]),
        ("regions.1.solutions.0.1", lambda entry: entry.replace("30", "31")),
        ("graph.edges.0.step", "splitting"),
        ("graph.edges.2.source", 0),
        ("graph.edges", lambda edges: edges[:-1]),
        ("graph.nodes.1.region", 1),
        ("graph.directed", False),
        ("systems", lambda systems: systems[:-1]),
        ("systems.0.system.0.1", "2"),
        ("systems.0.system.0.1", "0"),
        ("systems.0.system.0.0", "x"),
        ("systems.1.transformation.0.0", "eps + 1"),
        ("systems.1.rank", "2"),
        ("systems.3.restraining_index", "-1"),
        ("systems.2.value", "x**(1/3)"),
    ],
)
def test_every_key_is_checked(airy, tmp_path, path, value):
    with pytest.raises(VerificationError):
        changed(airy, path, value, tmp_path).verify()


def test_a_formula_may_be_spelt_otherwise(airy, tmp_path):
    assert changed(airy, "regions.1.solutions.0.0", "1 + w**3*a/6", tmp_path).verify()
    assert changed(airy, "systems.0.system.1.0", "x*a/eps**2", tmp_path).verify()


def is_violated(equations, solved, **options):
    """Ask the witness alone about the solutions of other equations."""
    result = formal(solved, **options)
    typed = TypedSystem(formal(equations, **options)._problem)
    found = []
    for region in result.regions:
        stretch, stored = Fraction(str(region.stretch)), region.stored
        for exponent, entries in zip(stored["exponential_parts"], stored["solutions"], strict=True):
            family = _read(result._problem, stretch, exponent, entries)[1]
            found.append(typed.is_violated(stretch, Printed(exponent, entries, family)))
    return found


@pytest.mark.parametrize(
    ("equations", "others", "options"),
    [
        ("f' = sqrt(-1 - I*x)*f", "f' = I*sqrt(1 + I*x)*f", {}),
        ("f' = (1 + x^3*log(-1 - I*x))*f", "f' = (1 + x^3*log(-1 + I*x))*f", {}),
        ("x^2*f'' = (a + x)*f", "x^2*f'' = (a + x + x^4)*f", {}),
        ("f'' = (x + 1/x^2)*f", "f'' = x*f", {"at": "inf"}),
        ("(x^2 - 2)*f'' + f = 0", "(x^2 - 2)*f'' + 2*f = 0", {"at": "x=sqrt(2)"}),
        ("eps^3*f'' = (x + eps^2)*f", "eps^3*f'' = (x - eps^2)*f", {"small": "eps", "order": 4}),
    ],
)
def test_the_witness_tells_the_equations_apart(equations, others, options):
    assert not any(is_violated(equations, equations, **options))
    assert all(is_violated(equations, others, **options))


def test_huge_constants_raise_no_false_alarm():
    assert formal("(1 - 10^60*x)*f' = f", terms=3).verify()


@pytest.mark.parametrize("name", ["two-begin-with-one", "secular", "presumed", "weber"])
def test_right_results_of_the_first_release_verify(name):
    assert dulac.load(SAVED / f"{name}.json").verify()


@pytest.mark.parametrize("name", ["wrong-side", "invented-region", "missed-pole"])
def test_wrong_results_of_the_first_release_do_not(name):
    with pytest.raises(VerificationError):
        dulac.load(SAVED / f"{name}.json").verify()
