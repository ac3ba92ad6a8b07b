"""The exports of formulas of every form, read by the programs that they are for."""

import re

import pytest
import sympy
from sympy.parsing.mathematica import parse_mathematica

from dulac import InputError
from dulac.cas_backend.spelling import join_terms, spell_name
from dulac.reading import read_model
from tests.results.sample import (
    AWKWARD,
    FORMULAS,
    POINT,
    ROOT,
    ROOT_SUM,
    by_sympy,
    sample,
    value_at_point,
)
from tests.writers.programs import maxima, singular

PARTS = [{"label": "inner", "rows": [["a", "1"]], "note": 'a "quote" \\ *) */ ε'}]
EXTRAS = {"parts": PARTS, "values": [1e-9, -2.0], "graph": {"on": True, "none": None, "e": {}}}
AT_POINT = "[" + ", ".join(f"{name} = {value}" for name, value in POINT.items()) + "]"


def awkward():
    """Each name has a coefficient of its own, beside the constants that some are spelt like."""
    terms = [f"{k}*{spell_name(name)}" for k, name in enumerate(AWKWARD, 2)]
    return sample(join_terms([*terms, "I*pi*exp(1)"]), parameters=AWKWARD)


def spellings(export):
    renamed = {old: new for new, old in re.findall(r"Renamed: (\w+) stands for (\w+)", export)}
    return [renamed.get(name, name) for name in AWKWARD]


def run_sympy(result):
    names = {}
    exec(result.export("sympy"), names)
    return names


def mathematica(result):
    statements = re.findall(r"(?ms)^(\w+) = (.*?);$", result.export("mathematica"))
    return {name: " ".join(text.split()) for name, text in statements}


def test_sympy_runs_the_script():
    texts = [*FORMULAS[:-1], ROOT(1), ROOT_SUM]
    names = run_sympy(sample(*texts, FORMULAS[-1], source="x' = 1/2 - x*t", **EXTRAS))
    assert names["entries"][:-1] == [by_sympy(text) for text in texts]
    assert value_at_point(str(names["entries"][-1])) == pytest.approx(value_at_point(FORMULAS[-1]))
    x, t = sympy.Function("x"), sympy.Symbol("t")
    assert names["equations"] == [sympy.Eq(x(t).diff(t), sympy.S.Half - x(t) * t)]
    assert (names["values"], names["graph"]) == (EXTRAS["values"], EXTRAS["graph"])


def test_sympy_keeps_awkward_names():
    result = awkward()
    assert run_sympy(result)["entries1"] == result.to_sympy().entries


def test_sympy_reads_20000_terms_and_5000_digits():
    terms = [f"{k + 2}*y1**{k % 200 + 2}*y2**{k // 200 + 2}" for k in range(20_000)]
    long, large = run_sympy(sample(lambda: terms, "1" + "0" * 5000 + "/3"))["entries"]
    assert len(long.args) == 20_000
    assert sum(term.args[0] for term in long.args) == sum(range(2, 20_002))
    assert large == sympy.Rational(10**5000, 3)


def test_mathematica_is_read_by_sympys_parser():
    statements = mathematica(sample(*FORMULAS, source="x' = -x*t", **EXTRAS))
    functions = {"Re": sympy.re, "Im": sympy.im, "Conjugate": sympy.conjugate}
    for entry, text in zip(parse_mathematica(statements["entries"]), FORMULAS, strict=True):
        for name, function in functions.items():
            entry = entry.replace(sympy.Function(name), function)
        assert value_at_point(str(entry)) == pytest.approx(value_at_point(text))
    assert statements["equations"] == "{ x'[t] == -t*x[t] }"
    assert statements["values"] == "{(1.0*10^(-9)), -2.0}"


def test_mathematica_keeps_awkward_names():
    result = awkward()
    names = spellings(result.export("mathematica"))
    assert all(re.fullmatch("[a-z][A-Za-z0-9]*|[RS]", name) for name in names)
    # The parser would hand names such as S and beta to sympify, so each is numbered first.
    numbered = {name: f"n{k}" for k, name in enumerate(names)}
    text = re.sub(r"\w+", lambda m: numbered.get(m[0], m[0]), mathematica(result)["entries1"])
    (entry,) = parse_mathematica(text)
    coefficients = [entry.coeff(sympy.Symbol(numbered[name])) for name in names]
    assert coefficients == list(range(2, len(names) + 2))
    assert entry.coeff(sympy.pi) == sympy.I * sympy.E


def test_maple_is_read_back_as_sympy():
    """No parser of Maple is at hand, but its expressions differ from SymPy's only in names."""
    export = sample(*FORMULAS, source="gamma' = -gamma*t").export("maple")
    body = re.search(r"(?ms)^dulac_entries := (.*?):$", export)[1]
    assert "**" not in body
    names = {"Pi": sympy.pi, "Re": sympy.re, "Im": sympy.im}
    names |= {"ln": sympy.log, "arctan": sympy.atan, "arcsinh": sympy.asinh}
    entries = sympy.parse_expr(body.replace("^", "**"), names)
    assert [value_at_point(str(entry)) for entry in entries] == pytest.approx(
        [value_at_point(text) for text in FORMULAS]
    )
    assert "diff(gamma_(t), t) = -gamma_(t)*t" in export
    assert not {"I", "D", "Pi", "Re", "gamma", "exp"} & {*spellings(awkward().export("maple"))}


@pytest.mark.parametrize("format", ["maple", "mathematica"])
def test_a_root_is_picked_by_its_value(format):
    export = "".join(sample(ROOT(1), ROOT_SUM).export(format).split())
    assert re.search(r"root1:?=.*0\.34116390191400966\d*\+\(-1\.1615413999972519\d*\)\*I", export)
    assert "CRootOf" not in export and "_z" not in export


def test_maxima_gets_the_same_values(tmp_path):
    texts = [*FORMULAS, ROOT(1), "CRootOf(2*_z**5 - 8*_z + 3, 4)", ROOT_SUM]
    setup = f"""
        rootsof(p, v) := map(rhs, allroots(p))$
        found: subst(append({AT_POINT}, root_values), entries)$
        found: rectform(float(rectform(ev(found, nouns))))$
    """
    result = sample(*texts, **EXTRAS)
    answers = maxima(result, tmp_path, "realpart(found)", "imagpart(found)", setup=setup)
    real, imaginary = ([*map(float, answer[1:-1].split(","))] for answer in answers)
    assert [*map(complex, real, imaginary)] == pytest.approx([*map(value_at_point, texts)])


def test_maxima_knows_how_distinct_roots_are_related(tmp_path):
    other = "CRootOf(3*_z**3 - _z**2 + 5, {})".format
    result = sample(
        " + ".join(map(ROOT, (2, 0, 1))),
        "*".join(map(other, range(3))),
        f"{ROOT(0)} - {ROOT(1)}",
        "conjugate(c) - c",
        parameters=["c"],
        source="complex c\nx' = c*x",
    )
    sum_, product, difference, complex_ = maxima(
        result, tmp_path, *(f"ratdisrep(rat(entries[{k}]))" for k in (1, 2, 3, 4))
    )
    assert (sum_, product) == ("0", "-5/3")
    assert "0" not in (difference, complex_)


def test_maxima_keeps_awkward_names(tmp_path):
    result = awkward()
    names = spellings(result.export("maxima"))
    questions = [f"coeff(entries[1], {name})" for name in [*names, "%pi"]]
    assert maxima(result, tmp_path, *questions) == [*map(str, range(2, len(names) + 2)), "%e*%i"]


@pytest.mark.parametrize("format", ["sympy", "mathematica", "maple", "maxima"])
def test_an_equation_with_a_switch_is_exported_as_text(format):
    result = sample("x", source="x' = max(x, t) # a remark\n")
    assert re.search(r'equations *:?=? "x\' = max\(x, t\)"', result.export(format).lower())


def test_singular_gets_numerators(tmp_path):
    result = sample(
        "(a**2/2 + I*b/3)/(a - 1)", "a/(b*(a - 1)) - 1/b**2", f"{10**30}*a - 1/{10**30}"
    )
    expected = ["3*a^2 + 2*I*b", "a*b - a + 1", "number(10)^60*a - 1"]
    questions = [f"coefficients[{k}] - ({text})" for k, text in enumerate(expected, 1)]
    assert singular(result, tmp_path, *questions, "I^2", "nvars(R)") == [*"000", "-1", "2"]


@pytest.mark.parametrize(
    ("entries", "member", "stranger"),
    [
        (["a - sqrt(2)*sqrt(3)", "b - I*sqrt(6)"], "b - I*a", "a^2 - 5"),
        (["a - pi*I", "b - sqrt(2)"], "a^2*b^2 + 2*pi^2", "b - 1"),
        (["b - (a + 1)**(3/2)/2"], "4*b^2 - (a + 1)^3", "b"),
        ([f"a - {ROOT(0)} - {ROOT(1)}", f"b - {ROOT(2)}"], "a + b", "a - b"),
    ],
)
def test_singular_knows_the_numbers(entries, member, stranger, tmp_path):
    questions = [f"reduce({p}, std(coefficients)) == 0" for p in (member, stranger)]
    assert singular(sample(*entries), tmp_path, *questions) == ["1", "0"]


def test_singular_keeps_awkward_names(tmp_path):
    result = awkward()
    names = spellings(result.export("singular"))
    questions = [f"diff(coefficients[1], {name})" for name in names]
    assert singular(result, tmp_path, *questions) == [*map(str, range(2, len(names) + 2))]


@pytest.mark.parametrize("format", ["sympy", "mathematica", "maple", "maxima"])
def test_exported_equations_are_read_again(format):
    result = sample("x", source="x' = y; y' + sin(x)/2 = pi*a*exp(I*t)*x^2")
    export = result.export(format)
    equations = re.search(r"(?ms)^\w*equations *:?=? ([\[{]\n.*?\n[\]}])", export)[1]
    assert read_model(equations).right_sides == result.model.right_sides


def test_an_unknown_format_is_refused():
    with pytest.raises(InputError, match="choose from text, json"):
        sample("x").export("word")
