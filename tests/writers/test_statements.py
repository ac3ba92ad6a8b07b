"""Every format states what was assumed, and text from a saved result stays text."""

import json
import re
from contextlib import suppress

import pytest
import sympy

import dulac
from dulac import InputError
from dulac.options import FORMATS
from dulac.results.loading import from_json
from tests.results.test_saved import FILES
from tests.writers.programs import compile_latex, maxima, singular

EQUATION = "x'' + x + abs(a)*x^3 = 0"


def pages(result):
    return [*map(result.export, FORMATS), repr(result), result._repr_latex_()]


def results():
    a, t = sympy.Symbol("a", negative=True), sympy.Symbol("t")
    x = sympy.Function("x")(t)
    yield dulac.normal_form(EQUATION, order=3, assume="a<0")
    yield dulac.normal_form(f"assume 0 > a\n{EQUATION}", order=3)
    yield dulac.normal_form(sympy.Eq(x.diff(t, 2) + x + a * x**3, 0), order=3)


def test_every_format_states_an_assumption():
    for result in results():
        assert result.assumptions == ["Assumed: a < 0."]
        for page in pages(result) + pages(from_json(result.to_json(), "saved")):
            assert "Assumed: " in page and "a < 0" in page
        assert str(result).count("a < 0") == 1


def test_an_early_result_states_its_assumptions_too():
    (path,) = (path for path in FILES if path.stem == "normal-form")
    assert all("w > 0" in page for page in pages(dulac.load(path)))


def test_assumptions_are_typeset(tmp_path):
    assumed = "0 < lambda < 1/27, b != 2, c < 0, abs(c) < 3"
    result = dulac.solve("x' = lambda*x + b + c", assume=assumed)
    assert "lambda > 0, lambda < 1/27, c < 0, abs(c) < 3 and b ≠ 2." in str(result)
    assert r"\(\lambda < \frac{1}{27}\)" in result.export("latex")
    compile_latex(result, tmp_path)


# Each would print ESCAPED, a word that it does not hold itself, or stop the program.
INTRUDERS = " ".join(
    [
        'coding: raw_unicode_escape \\u000aprint("ESC" "APED")#',
        '\nprint("ESC" "APED")\r"]; print("ESC" "APED") #\\"',
        '*/ print(concat("ESC", "APED"))$ /* "$ print(concat("ESC", "APED"))$',
        '\n"ESC" + "APED";\x00\x0c\x1b[2J\x85\u2028',
        r"}$ \) ^^5ctypeout{ESC^^41PED} \typeout{ESC\string APED} % *) \:002a) ＂ ＼",
        "\\",
    ]
)


def string_places(value, path=()):
    if isinstance(value, dict | list):
        for key, entry in value.items() if isinstance(value, dict) else enumerate(value):
            yield from string_places(entry, (*path, key))
    elif isinstance(value, str):
        yield path


def with_intruders(path):
    """Put the text into each string of a saved result that takes it, and into a key."""
    keys = json.loads(path.read_text(encoding="utf-8"))
    keys["assumptions"] = [INTRUDERS]
    keys["options"][INTRUDERS] = INTRUDERS
    keys["equations"] += "# " + re.sub(r"[\x00-\x1f\x85\u2028]", " ", INTRUDERS)[:-1]
    places = {tuple(k for k in p if isinstance(k, str)): p for p in [*string_places(keys)][::-1]}
    for *parents, last in places.values():
        parent = keys
        for key in parents:
            parent = parent[key]
        before, parent[last] = parent[last], f"{INTRUDERS} {parent[last]}"
        with suppress(InputError):
            result = from_json(json.dumps(keys), "saved")
            if result.model and result.export("sympy") and result.export("latex"):
                continue
        parent[last] = before
    return from_json(json.dumps(keys), "saved")


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_text_stays_text(path, tmp_path, capsys):
    result, names = with_intruders(path), {}
    assert result.readings[0].startswith(INTRUDERS)
    exec(result.export("sympy").encode(), names)  # as bytes, so that a coding line counts
    assert "APED" in names["assumptions"][-1] and not capsys.readouterr().out
    assert maxima(result, tmp_path, "kind") == [f'"{result.kind}"']
    if result.kind in ("normal-form", "lyapunov"):
        assert singular(result, tmp_path, "1") == ["1"]
    compile_latex(result, tmp_path, within_margins=False)
    assert "ESCAPED" not in (tmp_path / "result.log").read_text(errors="replace")
    for format in "text", "maple", "mathematica":
        assert not re.search(r"[\x00-\x09\x0b-\x1f\x85\u2028]", result.export(format))
    comments = re.findall(r"(?m)^\(\* (.*) \*\)$", result.export("mathematica"))
    assert comments and not any(re.search(r"\\|\*\)|\(\*", comment) for comment in comments)
