"""A resumed result is byte for byte that of a plain run, whatever the folder holds."""

import json
import shutil

import pytest

import dulac
from dulac.algorithms.local import flows
from dulac.algorithms.local.homological import TriangularSolver
from dulac.algorithms.parameters import batches
from tests.support import CASES

PAPER = CASES / "parameters" / "petek-romanovski.ode"
METHODS = ["carleman", "lie", "parameters"]
LITERAL = "x' = p*x + y + a*y^2 + x^3; y' = q*y + x*y/(1 + a)"


class Crash(Exception):
    pass


def crash_at(step):
    def progress(done, total):
        if done >= step:
            raise Crash

    return progress


@pytest.fixture(autouse=True)
def save_every_step(monkeypatch):
    monkeypatch.setattr(flows, "_WORK_PER_SAVE", 0)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "system",
    [
        LITERAL,
        "x'' + 2*x + x^2 + sin(x)^3 = 0",
        # Higher orders bring new generators into the field, and change those of lower ones.
        "x' = x + sqrt(6)*x*y + sqrt(2)*x^4 + exp(1)*y^5; y' = -y + pi*y^2 + sqrt(3)*sin(x)^4",
    ],
)
def test_any_order_resumes_from_any_other(system, method, tmp_path):
    for order in (3, 5, 4, 2, 5):
        resumed = dulac.normal_form(system, order, method=method, checkpoint=tmp_path)
        assert resumed.to_json() == dulac.normal_form(system, order, method=method).to_json()


@pytest.mark.parametrize("method", ["carleman", "lie"])
@pytest.mark.parametrize("case", ["chermnykh", "takens-bogdanov"])
def test_forcing_and_jordan_blocks(case, method, tmp_path):
    system = CASES / "normal-form" / f"{case}.ode"
    dulac.normal_form(system, 3, method=method, checkpoint=tmp_path)
    resumed = dulac.normal_form(system, 4, method=method, checkpoint=tmp_path)
    assert resumed.to_json() == dulac.normal_form(system, 4, method=method).to_json()


@pytest.mark.parametrize("method", METHODS)
def test_saved_steps_are_not_done_again(method, tmp_path, monkeypatch):
    expected = dulac.normal_form(LITERAL, 5, method=method).to_json()
    with pytest.raises(Crash):
        dulac.normal_form(LITERAL, 5, method=method, checkpoint=tmp_path, progress=crash_at(3))
    owner, name = (TriangularSolver, "__call__") if method == "carleman" else (flows, "_next_stage")
    step, calls = getattr(owner, name), []
    monkeypatch.setattr(owner, name, lambda *given: calls.append(1) or step(*given))
    for _ in range(2):
        assert (
            dulac.normal_form(LITERAL, 5, method=method, checkpoint=tmp_path).to_json() == expected
        )
        assert len(calls) == 2


@pytest.mark.parametrize("method", ["lie", "parameters"])
def test_a_higher_order_computes_only_the_new_degrees(method, tmp_path, monkeypatch):
    dulac.normal_form(PAPER, 5, method=method, checkpoint=tmp_path)
    series, degrees = flows.lie_grades, set()
    monkeypatch.setattr(flows, "lie_grades", lambda *a: degrees.update(a[-1]) or series(*a))
    dulac.normal_form(PAPER, 7, method=method, checkpoint=tmp_path)
    assert degrees == {6, 7}


def test_birkhoff_resumes(tmp_path, caplog):
    system = CASES / "birkhoff" / "two-frequencies.ode"
    for order in (3, 4, 3):
        resumed = dulac.birkhoff(system, order, checkpoint=tmp_path)
        assert resumed.to_json() == dulac.birkhoff(system, order).to_json()
    assert caplog.text.count("resuming") == 2


@pytest.mark.parametrize("method", METHODS)
def test_the_series_decides_and_not_the_text(method, tmp_path, caplog):
    dulac.normal_form("x' = x + a*sin(x)*y; y' = -y + x^2", 3, method=method, checkpoint=tmp_path)
    same = "x' = x + a*x*y + x^4; y' = x^2 - y  # the same through degree 3"
    dulac.normal_form(same, 3, method=method, checkpoint=tmp_path)
    assert "resuming" in caplog.text
    resumed = dulac.normal_form(same, 5, method=method, checkpoint=tmp_path)
    assert resumed.to_json() == dulac.normal_form(same, 5, method=method).to_json()


@pytest.mark.parametrize("method", METHODS)
def test_each_modulus_has_its_own_work(method, tmp_path, caplog):
    for order, modulus in ((3, 101), (4, 101), (4, 103), (4, None)):
        options = {"method": method, "modulus": modulus}
        resumed = dulac.normal_form(LITERAL, order, checkpoint=tmp_path, **options)
        assert resumed.to_json() == dulac.normal_form(LITERAL, order, **options).to_json()
    assert caplog.text.count("resuming") == 1


def next_format(content):
    header, body = content.split(b"\n", 1)
    return json.dumps(json.loads(header) | {"format": 2}).encode() + b"\n" + body


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "damage",
    [
        lambda content: content[: len(content) // 2],
        lambda content: content.replace(b"a10", b"b10"),
        lambda content: b"",
        lambda content: b"\xff\x00" * 50,
        next_format,
    ],
)
def test_damaged_files_are_not_used(method, damage, tmp_path, caplog):
    expected = dulac.normal_form(PAPER, 4, method=method, checkpoint=tmp_path).to_json()
    for path in tmp_path.iterdir():
        path.write_bytes(damage(path.read_bytes()))
    assert dulac.normal_form(PAPER, 4, method=method, checkpoint=tmp_path).to_json() == expected
    assert "is not used" in caplog.text
    assert "resuming" not in caplog.text


@pytest.mark.parametrize(
    "change", [{"values": {"a10": 2}}, {"method": "lie"}, {"keep": [1, 0]}, {"unfold": "b02"}]
)
def test_another_problem_in_the_same_folder(change, tmp_path):
    dulac.normal_form(PAPER, 5, checkpoint=tmp_path)
    other = dulac.normal_form(PAPER, 5, checkpoint=tmp_path, **change)
    assert other.to_json() == dulac.normal_form(PAPER, 5, **change).to_json()


@pytest.mark.parametrize("source", ["other", "own"])
def test_a_file_under_a_wrong_name_is_not_used(source, tmp_path):
    expected = dulac.normal_form(PAPER, 3, checkpoint=tmp_path / "own").to_json()
    dulac.normal_form(PAPER, 3, values={"a10": 2}, checkpoint=tmp_path / "other")
    shutil.copy(max((tmp_path / source).iterdir()), min((tmp_path / "own").iterdir()))
    assert dulac.normal_form(PAPER, 3, checkpoint=tmp_path / "own").to_json() == expected


def test_coefficients_of_an_earlier_list_are_reused(tmp_path, monkeypatch):
    monomials = ["a01^2*b10^2", "a10*b02*b10", "a01*b10"]
    expected = dulac.coefficient(PAPER, monomials).to_json()
    dulac.coefficient(PAPER, monomials[:2], checkpoint=tmp_path)
    compute, asked = batches.coefficients, []
    monkeypatch.setattr(batches, "coefficients", lambda *a: asked.extend(a[-1]) or compute(*a))
    assert dulac.coefficient(PAPER, monomials, checkpoint=tmp_path).to_json() == expected
    assert [sum(monomial) for monomial in asked] == [2]


@pytest.mark.parametrize("name", ["file", "file/below"])
def test_a_folder_that_cannot_be_written(name, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(dulac.InputError, match="cannot write checkpoints to"):
        dulac.normal_form(PAPER, 500, checkpoint=tmp_path / name)
