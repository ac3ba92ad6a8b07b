"""Checkpoints of the first release resume for ever, unless their series was wrong."""

import shutil
from pathlib import Path

import pytest

from dulac.algorithms.local import flows
from dulac.algorithms.parameters import batches
from tests.checkpoints.problems import MENDED, UNCHANGED, solve

RELEASED = Path(__file__).parent / "released"


def copied(name, folder):
    return shutil.copytree(RELEASED / name, folder, dirs_exist_ok=True)


@pytest.mark.parametrize("further", [0, 1])
@pytest.mark.parametrize("name", UNCHANGED)
def test_they_resume(name, further, tmp_path, caplog):
    resumed = solve(name, further, checkpoint=copied(name, tmp_path))
    if (name, further) != ("shares", 1):  # workers start a higher order afresh
        assert "resuming" in caplog.text
        assert "done again" not in caplog.text
    assert resumed.to_json() == solve(name, further).to_json()


@pytest.mark.parametrize("name", MENDED)
def test_a_mended_series_is_worked_out_again(name, tmp_path, caplog):
    redone = solve(name, checkpoint=copied(name, tmp_path))
    assert "done again" in caplog.text
    assert "resuming" not in caplog.text
    assert redone.to_json() == solve(name).to_json()
    caplog.clear()
    solve(name, checkpoint=tmp_path)
    assert "resuming" in caplog.text
    assert "done again" not in caplog.text


def test_each_finds_its_own_among_all(tmp_path, caplog):
    for name in UNCHANGED | MENDED:
        copied(name, tmp_path)
    for name in UNCHANGED | MENDED:
        assert solve(name, checkpoint=tmp_path).to_json() == solve(name).to_json()
    assert caplog.text.count("resuming") >= len(UNCHANGED)


def test_the_shares_of_an_unfinished_run(tmp_path, caplog):
    copied("shares", tmp_path)
    for path in tmp_path.glob("*-step-*"):
        path.unlink()
    assert solve("shares", checkpoint=tmp_path).to_json() == solve("shares").to_json()
    assert "2 of the 2 shares" in caplog.text


def test_no_exact_work_is_repeated(tmp_path, monkeypatch):
    step, domains = flows._next_stage, set()

    def watched(grading, *rest):
        domains.add(type(grading.algebra.domain).__name__)
        return step(grading, *rest)

    monkeypatch.setattr(flows, "_next_stage", watched)
    monkeypatch.setattr(batches, "coefficients", None)
    for name in ("literal-lie", "literal-parameters", "coefficient"):
        solve(name, checkpoint=copied(name, tmp_path / name))
    assert domains == {"RandomPoint"}
