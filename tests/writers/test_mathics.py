"""The Mathematica export in Mathics3. It starts slowly, so one run reads every file."""

import re
import shutil

import pytest

import dulac
from tests.results.sample import FORMULAS, POINT, ROOT, ROOT_SUM, sample, value_at_point
from tests.results.test_saved import FILES
from tests.writers.programs import _run

pytestmark = pytest.mark.skipif(not shutil.which("mathics"), reason="Mathics3 is not installed")

TEXTS = [*FORMULAS, ROOT(0), ROOT(1), "CRootOf(2*_z**5 - 8*_z + 3, 4)", ROOT_SUM]
RESIDUAL = """
    (D[transformation, t] + Table[D[w, v], {w, transformation}, {v, variables}] . normalForm
    - (rightSides /. Thread[unknowns -> transformation]))
    /. Thread[variables -> {1, 2, 3}/10^4]
"""


def numbers(expression):
    return f"Flatten[{{Re[#], Im[#]}} & /@ N[{expression}]]"


@pytest.fixture(scope="module")
def answers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mathics")
    point = ", ".join(f"{name} -> {value}" for name, value in POINT.items())
    cubic = dulac.normal_form("x' = y; y' = z; z' = -x/2 - y + x^2", order=2)
    solved = dulac.solve("x''' + x' + x = t", init="x=1,x'=0,x''=0")
    series = dulac.PoissonRing("e", angles="M", order=2)("1/(1 - N*e*cos(M))")
    jobs = {path.stem: (dulac.load(path), "{kind, Length[equations]}") for path in FILES} | {
        "formulas": (sample(*TEXTS), numbers(f"entries /. {{{point}}}")),
        "residual": (cubic, numbers(RESIDUAL)),
        "solution": (solved, numbers("solution /. t -> 1")),
        "series": (series, "Expand[series /. M -> 0] === 1 + uN*e + uN^2*e^2"),
    }
    script = ""
    for name, (result, question) in jobs.items():
        (folder / f"{name}.m").write_text(result.export("mathematica"), encoding="utf-8")
        script += f'Get["{name}.m"]; Print["@{name} ", ToString[{question}, InputForm]];\n'
        script += 'ClearAll["Global`*"];\n'
    (folder / "ask.wl").write_text(script)
    output = _run("mathics", "--quiet", "--file", "ask.wl", folder=folder)
    assert all(line.startswith("@") for line in output.splitlines() if line.strip()), output
    return dict(re.findall(r"(?m)^@(\S+) (.*)$", output)) | {"solved": solved}


def values(answer):
    parts = [float(re.sub(r"`[\d.]*", "", x).replace("*^", "e")) for x in answer[1:-1].split(",")]
    return [*map(complex, parts[::2], parts[1::2])]


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_every_kind_loads(answers, path):
    result = dulac.load(path)
    assert answers[path.stem] == f'{{"{result.kind}", {len(result.unknowns)}}}'


def test_functions_and_roots_have_their_values(answers):
    assert values(answers["formulas"]) == pytest.approx([*map(value_at_point, TEXTS)])


def test_a_normal_form_in_roots_satisfies_its_equations(answers):
    assert 0 < max(map(abs, values(answers["residual"]))) < 1e-9  # of degree 3, at 1e-4


def test_a_sum_over_roots_is_the_solution(answers):
    expected = answers["solved"].lambdify("solution")(1).tolist()
    assert values(answers["solution"]) == pytest.approx(expected)


def test_a_series_is_read(answers):
    assert answers["series"] == "True"
