import json
import os
import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy

import dulac
from dulac import InputError, VerificationError
from dulac.cas_backend.spelling import spell_name
from dulac.cas_backend.symbolic import se
from dulac.results.files import write_whole
from dulac.results.loading import KINDS, from_json
from tests.results.sample import FORMULAS, POINT, ROOT, ROOT_SUM, by_sympy, sample, value_at_point

PARTS = [{"label": "inner", "rows": [["a", "1"], ["0", "y1"]]}]


@pytest.fixture(autouse=True)
def _known_kind(monkeypatch):
    monkeypatch.setitem(KINDS, "sample", "tests.results.sample:Sample")


def test_keys_are_attributes_and_frozen():
    result = sample("-x", parts=PARTS, graph={"nodes": [1]})
    assert (result.entries, result.unknowns, result.values) == ([-se.Symbol("x")], ["x"], None)
    assert result.parts[0].rows == result.parts[0]["rows"]
    assert list(result.parts[0]) == ["label", "rows"]
    assert result.options == {"order": 3}
    before = result.to_json()
    result.entries.clear()
    result.graph["nodes"].clear()
    with pytest.raises(AttributeError):
        result.entries = []
    assert result.to_json() == before


def test_saving_and_pickling_keep_everything(tmp_path):
    result = sample("-x", *FORMULAS, ROOT(2), ROOT_SUM, parts=PARTS, values=[0.1, 2], graph=[None])
    result.save(tmp_path / "r.json")
    for copy in (dulac.load(tmp_path / "r.json"), pickle.loads(pickle.dumps(result))):
        assert copy == result != sample("-x")
        assert (copy.to_json(), str(copy)) == (result.to_json(), str(result))
        assert copy.verify() is True
    with pytest.raises(VerificationError):
        sample("x").verify()


def test_nothing_is_printed_until_it_is_asked_for():
    taken = []

    def terms():
        for k in range(10**6):
            taken.append(k)
            yield f"{k + 1}*y1**{k}"

    result = sample(terms)
    assert not taken
    assert len(repr(result)) < 1000 > len(result._repr_latex_())
    # Each preview reads ahead until it knows that the formula is too long to rearrange.
    assert len(taken) < 1000


@pytest.mark.parametrize(
    ("names", "given", "written"),
    [
        (["I"], "2*Symbol('I')", "2*I"),
        (["I"], "I*Symbol('I')", "sqrt(-1)*Symbol('I')"),
        (["pi", "I"], "Symbol('pi')/pi + Symbol('I')", "Symbol('pi')/acos(-1) + I"),
        (["lambda", "Lambda"], "Symbol('lambda')*Symbol('Lambda')", "Symbol('lambda')*Lambda"),
        (["exp"], "exp(Symbol('exp'))", "exp(Symbol('exp'))"),
        (["I", "sqrt"], "I*Symbol('sqrt')", "sqrt(-1)*Symbol('sqrt')"),
        (["Symbol", "I1"], "I*I1*Symbol('Symbol')", "I*I1*Symbol"),
    ],
)
def test_a_listed_bare_name_is_the_users(names, given, written):
    result = sample(given, parameters=names)
    assert json.loads(result.to_json())["entries"] == [written]
    assert from_json(result.to_json(), "r.json") == result
    bare = [name for name in names if spell_name(name) not in written or name == spell_name(name)]
    bare = [name for name in bare if f"{name}(" not in written]
    assert by_sympy(written, bare) == result.to_sympy().entries[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "upgrade"),
        ({"format": True}, "not a saved result"),
        ({"kind": ["sample"]}, "its kind"),
        ({"entries": None}, '"entries" is missing'),
        ({"entries": "x"}, "not a list"),
        ({"entries": [1]}, "not a formula"),
        ({"entries": ["__import__('os').mkdir('ran')"]}, "cannot be read"),
        ({"entries": ["stranger"]}, "unlisted name stranger"),
        ({"variables": ["a=1"]}, "not a name"),
        ({"parts": [{"label": "middle", "rows": []}]}, r"parts\[0\].label"),
        ({"values": [float("nan")]}, "finite"),
        ({"equations": "\ud800"}, "Unicode"),
    ],
)
def test_a_damaged_file_is_refused(change, message):
    text = json.dumps(json.loads(sample("-x").to_json()) | change)
    with pytest.raises(InputError, match=f"r.json.*{message}"):
        from_json(text, "r.json")


def test_files_that_are_no_results_are_refused(tmp_path):
    for content in (b"", b"\xff\x00", b"[" * 100_000, sample("-x").to_json().encode()[:-9]):
        with pytest.raises(InputError, match="not JSON"):
            from_json(content, "r.json")
    with pytest.raises(InputError, match="not found"):
        dulac.load(tmp_path / "absent.json")


def test_keys_of_a_later_version_and_other_encodings_are_read():
    result = sample("-x")
    text = json.dumps(json.loads(result.to_json()) | {"new": 1})
    assert all(from_json(text.encode(code), "r") == result for code in ("utf-8-sig", "utf-16"))


def test_a_failed_write_leaves_the_old_file(tmp_path):
    def chunks():
        yield "new"
        raise OSError(28, "No space left on device")

    (tmp_path / "r").write_text("old")
    with pytest.raises(InputError, match="No space"):
        write_whole(tmp_path / "r", chunks())
    assert (os.listdir(tmp_path), (tmp_path / "r").read_text()) == (["r"], "old")


def test_sympy_gets_what_its_own_parser_reads():
    texts = [*FORMULAS[:-1], ROOT(1), ROOT_SUM]
    view = sample(*texts, parts=PARTS).to_sympy()
    assert view.entries == [by_sympy(text) for text in texts]
    assert view.variables == list(sympy.symbols("y1 y2"))
    assert view.parts[0].rows[1][1] == dict(view.parts[0])["rows"][1][1] == view.variables[0]


def test_sympy_gets_the_callers_own_symbols():
    t, w = sympy.symbols("t w", positive=True)
    x = sympy.Function("x")(t)
    result = sample("w*x*exp(t)", parameters=["w"], source=sympy.Eq(x.diff(t), w * x))
    assert pickle.loads(pickle.dumps(result)).to_sympy().entries == [w * x * sympy.exp(t)]


def test_lambdify_agrees_with_sympy():
    texts = [*FORMULAS, ROOT(1), "CRootOf(2*_z**5 - 8*_z + 3, 4)", ROOT_SUM]
    numbers = {name: float(Fraction(value)) for name, value in POINT.items()}
    function = sample(*texts).lambdify("entries", {sympy.Symbol("a"): Fraction(3, 7), "b": "5/4"})
    values = function(np.full((2, 3), numbers["y1"]), numbers["y2"], numbers["t"])
    assert values.shape == (len(texts), 2, 3)
    assert values[:, 1, 2] == pytest.approx([value_at_point(text) for text in texts], rel=1e-12)


def test_lambdify_is_real_where_it_can_be_and_survives_cancellation():
    result = sample(f"({10**30 + 1}*a - {10**30}*a)*y1", "sqrt(-y2)", parts=PARTS)
    function = result.lambdify("entries", {"a": 2})
    assert function(3, -4).dtype == float
    assert function(3, 4) == pytest.approx([6, 2j])
    assert result.lambdify("parts.0.rows", {"a": 2})(5, 0).tolist() == [[2, 1], [0, 5]]


@pytest.mark.parametrize(
    ("attribute", "values", "message"),
    [
        ("entries", {}, "needs a value for a"),
        ("entries", {"a": 1}, "divides by zero"),
        ("entries", {"a": "b"}, "must be a number"),
        ("entries", {"a": 2, "c": 1}, "no such name"),
        ("variables", {}, "choose from entries"),
    ],
)
def test_lambdify_refuses_by_name(attribute, values, message):
    with pytest.raises(InputError, match=message):
        sample("y1/(a - 1)").lambdify(attribute, values)


def test_the_changes_of_variables_are_a_path_in_networkx():
    form = dulac.normal_form("x'' + x + x^2 = 0", order=3, method="lie")
    graph = from_json(form.to_json(), "saved").to_networkx()
    assert len(graph.edges) == len(graph) - 1 == len(form.graph["edges"]) > 1
    with pytest.raises(InputError, match="no graph"):
        sample("-x").to_networkx()
