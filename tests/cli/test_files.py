"""Output replaces no input, and leaves nothing behind."""

import json
import os
import signal
import stat
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from dulac import InputError
from dulac.cli.main import dulac
from dulac.results.files import whole_file
from tests.support import COMMAND

EQUATIONS = "x' = -x + x^2\n"
SAVED = Path(__file__).parent.parent / "results" / "format-1" / "solve.json"


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("p.ode").write_text(EQUATIONS)
    Path("claim").write_text("x = 0\n")
    Path("r.json").write_bytes(SAVED.read_bytes())
    Path("soft.svg").symlink_to("p.ode")
    Path("dangling").symlink_to("new.svg")
    Path("hard").hardlink_to("p.ode")


def contents():
    return {path: path.read_bytes() for path in Path().iterdir() if path.exists()}


@pytest.mark.parametrize(
    "line",
    [
        "normal-form p.ode --order 3 -o p.ode",
        "normal-form soft.svg --order 3 -o ./p.ode",
        "normal-form p.ode --order 3 -o hard",
        "check p.ode claim --solution -o claim",
        "show r.json --format text -o r.json",
        "manifold p.ode --order 2 --plot soft.svg",
        "formal p.ode --order 2 --graph soft.svg",
        "lyapunov p.ode --count 1 --plot new.svg -o new.svg",
        "lyapunov p.ode --count 1 --plot new.svg -o dangling",
    ],
)
def test_an_output_replaces_no_input_and_no_other_output(line):
    before = contents()
    error = CliRunner().invoke(dulac, line).exception
    assert isinstance(error, InputError) and "is the same file as" in str(error)
    assert contents() == before


@pytest.mark.parametrize("line", ["- -o p.ode < p.ode", "p.ode >> p.ode"])
def test_a_redirected_file_counts_too(line):
    assert subprocess.call(f"{COMMAND} normal-form --order 2 {line}", shell=True) == 2
    assert Path("p.ode").read_text() == EQUATIONS


@pytest.mark.parametrize("line", ["-o /dev/stdout >> log", "-o /dev/fd/3 3>> log"])
def test_an_open_descriptor_is_appended_to(line):
    Path("log").write_text("before\n")
    subprocess.check_call(f"{COMMAND} show r.json --format json {line}", shell=True)
    first, rest = Path("log").read_text().split("\n", 1)
    assert (first, json.loads(rest)) == ("before", json.loads(SAVED.read_text()))


def test_the_draft_of_a_private_file_is_private():
    Path("claim").chmod(0o640)
    handler = signal.getsignal(signal.SIGTERM)
    with whole_file("claim") as draft:
        draft.write_text("new")
        assert stat.S_IMODE(draft.stat().st_mode) == 0o600
    assert stat.S_IMODE(os.stat("claim").st_mode) == 0o640
    assert signal.getsignal(signal.SIGTERM) == handler


@pytest.mark.parametrize("name", ["SIGTERM", "SIGINT"])
def test_a_signal_leaves_no_draft(name):
    script = f"""
import signal
from dulac.results.files import whole_file
signal.signal(signal.{name}, signal.SIG_DFL)
with whole_file("claim") as draft:
    draft.write_text("half")
    signal.raise_signal(signal.{name})
"""
    before = contents()
    assert subprocess.call([sys.executable, "-c", script]) == -getattr(signal, name)
    assert contents() == before


@pytest.mark.parametrize(
    ("options", "start"),
    [
        ("-o out.JSON", "{"),
        ("-o out.tex", r"\documentclass"),
        ("-o out.mac", "/*"),
        ("-o out.txt", "Unknowns"),
        ("-o out.json --format text", "Unknowns"),
    ],
)
def test_the_suffix_chooses_the_format_unless_one_is_given(options, start):
    assert CliRunner().invoke(dulac, f"show r.json {options}").exit_code == 0
    assert Path(options.split()[1]).read_text().startswith(start)
