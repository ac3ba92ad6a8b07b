"""`verify` near an equilibrium: it upholds right results, and refutes wrong and altered ones."""

import json
from copy import deepcopy
from dataclasses import replace
from pathlib import Path

import pytest

import dulac
from dulac import InputError, VerificationError
from dulac.reading import read_model

SAVED = Path(__file__).parents[1] / "results"
KINDS = ["normal-form", "manifold", "lyapunov", "birkhoff", "coefficient"]
RIGHT = [*(SAVED / "format-1" / f"{kind}.json" for kind in KINDS), *sorted(SAVED.glob("upheld/*"))]
WRONG = sorted(SAVED.glob("refuted/*"))
"""Both were saved by d2115a8, whose own `verify` passed them all."""


def by_stem(path):
    return path.stem


@pytest.mark.parametrize("path", RIGHT, ids=by_stem)
def test_a_right_result_of_an_earlier_version_is_upheld(path):
    assert dulac.load(path).verify()


@pytest.mark.parametrize("path", WRONG, ids=by_stem)
def test_a_wrong_result_of_an_earlier_version_is_refuted(path):
    with pytest.raises((VerificationError, InputError)):
        dulac.load(path).verify()


@pytest.mark.parametrize("path", WRONG, ids=by_stem)
def test_the_witness_alone_refutes_it(path):
    result = dulac.load(path)
    if result.kind == "coefficient":  # whose witness judges the reading, so give it the old one
        wrong = read_model("x' = x + a*x^2*y/sqrt(pi - 3); y' = -y").right_sides
        vars(result)["model"] = replace(result.model, right_sides=wrong)
    with pytest.raises(VerificationError):
        result._witness()


@pytest.mark.parametrize(
    ("kind", "key", "term"),
    [
        ("normal-form", "transformation", "y1**3*exp(2*I*t)"),
        ("normal-form", "normal_form", "y1**2*y2"),
        ("normal-form", "inverse", "x**3"),
        ("manifold", "embedding", "Symbol('I')**2"),
        ("lyapunov", "transformation", "z*mu**2"),
        ("birkhoff", "transformation", "Q1**3"),
    ],
)
def test_the_witness_sees_a_tiny_error_in_the_last_degree(kind, key, term, tmp_path):
    data = json.loads((SAVED / "format-1" / f"{kind}.json").read_text())
    data[key][0] += f" + {term}/10**50"
    (tmp_path / "a.json").write_text(json.dumps(data))
    with pytest.raises(VerificationError, match="as typed"):
        dulac.load(tmp_path / "a.json")._witness()


WORDS = [
    ["stable", "unstable"],
    ["supercritical", "subcritical"],
    ["positive", "negative"],
    ["graph", "normal"],
    ["center", "stable"],
    ["shift", "linear change", "near-identity map"],
    ["pitchfork", "transcritical"],
]
UNCLAIMED = {
    # Which problem it is, sentences whose wording may change, the method, and mere labels.
    *("format", "kind", "equations", "readings", "assumptions"),
    *("options.method", "options.at", "options.assume", "options.hamiltonian", "options.unfold"),
    *("graph.multigraph", "graph.graph", "polar.angles"),
}


def other_values(value):
    if isinstance(value, bool):
        return [not value]
    if isinstance(value, int | float):
        return [value + 1]
    if value == "undecided":
        return ["stable", "unstable", "supercritical", "positive"]
    if group := next((group for group in WORDS if value in group), None):
        return [word for word in group if word != value]
    return [f"{value}_"] if value.isidentifier() and value != "I" else [f"2*({value}) + 1/7"]


def alterations(value, path=()):
    """Yield paths, each with another value: one leaf changed, or one list shortened."""
    if ".".join(step for step in path if isinstance(step, str)) in UNCLAIMED:
        return
    if isinstance(value, dict):
        for key, entry in value.items():
            yield from alterations(entry, (*path, key))
    elif isinstance(value, list):
        if value:
            yield path, [] if path == ("nonzero",) else value[:-1]
        for k in sorted({0, len(value) - 1} if value else ()):
            yield from alterations(value[k], (*path, k))
    elif path[0] == "nonzero":
        yield path, "0"
    elif value is not None:
        yield from ((path, other) for other in other_values(value))


def altered(data, path, value):
    copy = holder = deepcopy(data)
    for step in path[:-1]:
        holder = holder[step]
    holder[path[-1]] = value
    return copy


@pytest.mark.parametrize(
    "path", [p for p in RIGHT if "modes" not in p.stem and "damped" not in p.stem], ids=by_stem
)
def test_every_key_is_checked(path, tmp_path):
    data, passed, file = json.loads(path.read_text()), [], tmp_path / "altered.json"
    changes = list(alterations(data))
    for place, value in changes:
        file.write_text(json.dumps(altered(data, place, value)))
        try:
            dulac.load(file).verify()
        except (VerificationError, InputError):
            continue
        passed.append((place, value))
    assert not passed
    assert {place[0] for place, _ in changes} >= {k for k, v in data.items() if v} - UNCLAIMED


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("parameters", ["a", "b"]),
        ("nonzero", ["a - 1"]),
        ("nonzero", ["a - 2", "sin(a)**2 + cos(a)**2 - 1"]),
        ("frequencies", ["1"]),
    ],
)
def test_an_entry_that_is_added_is_checked(key, value, tmp_path):
    data = json.loads(dulac.normal_form("x' = x; y' = a*y + x^2", 2).to_json())
    (tmp_path / "a.json").write_text(json.dumps(data | {key: value}))
    with pytest.raises(VerificationError, match=key):
        dulac.load(tmp_path / "a.json").verify()


HIDDEN_ZERO = "(asinh(a) + log(sqrt(a^2 + 1) - a))"


def test_no_verdict_rests_on_a_coefficient_that_only_looks_nonzero():
    centre = dulac.manifold(f"x' = {HIDDEN_ZERO}*x^2 - x^3; y' = -y", 3)
    assert centre.verdict is None or centre.verdict.stability == "stable"
    hopf = dulac.lyapunov(f"x'' + x = (mu + {HIDDEN_ZERO}^2*x^2)*x'", 1, unfold="mu")
    assert (hopf.criticality, hopf.cycle) == ("undecided", None)
    assert centre.verify() and hopf.verify()


def test_an_exponential_need_not_be_listed_as_a_divisor():
    result = dulac.normal_form("x' = -x + atan(exp(-a) + 1)*x^2", order=2, assume="a>0")
    assert result.nonzero == [] and result.verify()
