"""Output depends on the problem alone: not on the hash seed, nor on how its file was saved."""

import json
import os
import subprocess
import sys
import unicodedata

import pytest
from click.testing import CliRunner

from dulac.cli.main import dulac
from dulac.options import COMMANDS
from tests.support import CASES

USERS = CASES / "users"
LINES = [
    "normal-form mathieu.ode --order 3 --unfold delta,eps --inverse",
    "normal-form quadratic-saddle.ode --order 3 --method parameters",
    "normal-form ../models/delayed-logistic.ode --order 3 --at x=1/2,y=1/2 --polar --unfold r",
    "coefficient quadratic-saddle.ode a*b c*d",
    "manifold epidemic.ode --order 2 --at S=Lambda/d,I=0",
    "lyapunov fitzhugh.ode --count 1 --set i=7/8-843*sqrt(65)/12500 "
    "--at V=-3*sqrt(65)/25,W=7/8-3*sqrt(65)/20",
    "lyapunov ../models/morris-lecar.ode --count 1 --near V=-25,n=0.14,Iapp=94",
    "lyapunov ../focus/kukles.ode --count 3 --method integral --parameter-degree 3",
    "birkhoff ../birkhoff/two-frequencies.ode --order 4 --inverse",
    "birkhoff ../users/pendulum.ode --order 6 --at q=pi --polar",
    "perturb ../perturbation/duffing.ode --small eps --order 2 --init x=A,x_t=B",
    "floquet ../perturbation/mathieu.ode --small q --order 3 --boundary a=1",
    "formal turning-point.ode --small eps --order 2 --terms 3",
    "solve compartments.ode",
    "galerkin ../galerkin/forced-duffing.ode --order 2 --init x=0.5,x_t=0 --times 0:1:3 "
    "--closed-form",
    "average ../perturbation/j2.ode --small J2 --order 1",
    "response ../perturbation/duffing-response.ode --sweep W=1.045 --order 5",
    "bifurcations ../../../examples/brusselator.ode --vary B",
    "bifurcations ../models/fitzhugh-nagumo.ode --vary Iext=0:1",
    "check tilted-centre.ode tilted-centre-wrong.claim --order 4",
    "show ../../results/format-1/lyapunov.json",
]
ALL_IN_ONE_PROCESS = """
import sys
from dulac.cli.main import dulac
from dulac.cli.terminal import show_notices
show_notices()
for line in sys.argv[1:]:
    for format in ("json", "text", "latex", "mathematica"):
        try:
            dulac.main([*line.split(), "--format", format], standalone_mode=False)
        except SystemExit as end:
            print(end.code)
"""


def test_the_hash_seed_changes_no_output_of_any_command():
    assert {line.split()[0] for line in LINES} == set(COMMANDS)
    first, *others = (
        subprocess.run(
            [sys.executable, "-c", ALL_IN_ONE_PROCESS, *LINES],
            cwd=USERS,
            env=os.environ | {"PYTHONHASHSEED": seed},
            capture_output=True,
            text=True,
            check=True,
        )
        for seed in ("0", "1", "4321")
    )
    assert first.stdout.count('"format": 1') == len(LINES)
    assert all((done.stdout, done.stderr) == (first.stdout, first.stderr) for done in others)


def on_windows(text):
    return ("# modèle de Poincaré\n" + text).replace("\n", "\r\n").encode("cp1252")


def from_powershell(text):
    return text.replace("\n", "\r\n").encode("utf-16")


def on_an_old_mac(text):
    accents = unicodedata.normalize("NFD", "# Hénon, Rössler\n")
    return (accents + text).strip().replace("\n", "\r\t").encode("utf-8-sig")


def from_a_pdf(text):
    typeset = {" - ": "\u00a0−\u2009", "*": "·", "'": "′", "^2": "²", "^3": "³", "eps": "\u200beps"}
    for plain, pasted in typeset.items():
        text = text.replace(plain, pasted)
    return text.encode()


def result_of(words):
    """The JSON, without the text that it quotes from the files."""
    done = CliRunner().invoke(dulac, [*map(str, words), "--format", "json"], catch_exceptions=False)
    data = json.loads(done.stdout)
    return done.exit_code, {key: data[key] for key in data.keys() - {"equations", "claim"}}


@pytest.mark.parametrize("line", LINES[:-1], ids=lambda line: line.split()[0])
def test_files_saved_in_other_ways_give_the_same_result(line, tmp_path):
    words = [USERS / word if word.endswith((".ode", ".claim")) else word for word in line.split()]
    expected = result_of(words)
    for save in (on_windows, from_powershell, on_an_old_mac, from_a_pdf):
        copies = {
            path: tmp_path / f"copié {path.name}" for path in words if not isinstance(path, str)
        }
        for path, copy in copies.items():
            copy.write_bytes(save(path.read_text()))
        assert result_of([copies.get(word, word) for word in words]) == expected, save.__name__
