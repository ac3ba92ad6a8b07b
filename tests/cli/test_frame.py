"""How the command behaves, whichever subcommand it runs."""

import json
import os
import pty
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import pytest

import dulac
from tests.support import CASES, COMMAND, run

PENDULUM = ["normal-form", CASES / "normal-form" / "pendulum.ode", "--order", "3"]
SAVED = Path(__file__).parent.parent / "results" / "format-1" / "normal-form.json"
COMMON = {"format": "text", "verify": False, "output": None}


def run_python(body, **options):
    """Start the command line with a subcommand `job`, which passes `work` to `run`."""
    script = f"""
import time, click, dulac
from dulac.cli import main, output, terminal
{body}
job = click.Command("job", callback=lambda: output.run(work, **{COMMON}))
main._Commands.get_command = lambda *_: job
main.main()
"""
    return subprocess.Popen([sys.executable, "-c", script, "job"], text=True, **options)


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "dulac", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "normal-form" in done.stdout
    loaded = {line.split()[-1] for line in done.stderr.splitlines()}
    assert "click" in loaded
    assert not loaded & {"symengine", "flint", "numpy", "sympy", "rich"}


def test_version_and_completion():
    assert run("--version").stdout == f"dulac {dulac.__version__}\n"
    words = {"_DULAC_COMPLETE": "bash_complete", "COMP_WORDS": "dulac show --format ma"}
    done = run(env=os.environ | words | {"COMP_CWORD": "3"})
    assert done.stdout.split() == ["plain,mathematica", "plain,maple", "plain,maxima"]


def test_a_saved_result_is_shown_as_it_first_was(tmp_path):
    saved = run(*PENDULUM, "--format", "json", "--verify", "-o", tmp_path / "r.json")
    assert (saved.returncode, saved.stdout) == (0, "")
    assert "note: verified" in saved.stderr
    shown = run("show", "-", input=(tmp_path / "r.json").read_text())
    assert shown.stdout == run(*PENDULUM, env=os.environ | {"PYTHONHASHSEED": "7"}).stdout


def test_a_failed_verification_writes_nothing(tmp_path):
    keys = json.loads(SAVED.read_text())
    keys["normal_form"][0] += " + y1**2"
    done = run("show", "-", "--verify", "-o", tmp_path / "out", input=json.dumps(keys))
    assert (done.returncode, os.listdir(tmp_path)) == (3, [])
    assert done.stderr.startswith("error: verification failed")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            ["normal-form", "absent.ode", "--order", "3", "-o", "no/such"],
            "folder no does not exist",
        ),
        (["normal-form", "absent.ode", "--order", "1.5"], "--order must be a whole number"),
        (["solve", "absent.ode", "--format", "singular"], "only lyapunov and normal-form"),
        (["show", "absent.json"], "not found"),
    ],
)
def test_refusals_come_before_the_work(arguments, message, tmp_path):
    done = run(*arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr and done.stderr.count("\n") == 1


@pytest.mark.parametrize(
    ("fault", "status", "message"),
    [("MemoryError", 2, "error: out of memory"), ("KeyError(1)", 3, "internal error: KeyError")],
)
def test_faults_end_without_a_traceback(fault, status, message):
    process = run_python(f"def work(): raise {fault}", stderr=subprocess.PIPE)
    errors = process.communicate()[1]
    assert process.returncode == status
    assert errors.startswith(message) and "Traceback" not in errors


def test_a_closed_pipe_ends_quietly():
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run(
        [COMMAND, "show", SAVED], stdout=writing, stderr=subprocess.PIPE, check=False
    )
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")
def test_a_full_disk_is_named():
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            [COMMAND, "show", SAVED], stdout=full, stderr=subprocess.PIPE, check=False
        )
    assert done.returncode == 2
    assert done.stderr == b"error: cannot write the output: No space left on device\n"


def test_a_terminal_without_unicode_gets_words():
    keys = json.loads(SAVED.read_text()) | {"assumptions": ["ω ≠ 0"]}
    done = run("show", "-", input=json.dumps(keys), env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert (done.returncode, done.stdout.splitlines()[-1]) == (0, "omega != 0.")


def test_ctrl_c_does_not_wait_for_flint():
    body = """
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)
def work():
    from flint import fmpz
    semiprime = fmpz(2**521 - 1) * (2**607 - 1)
    print("started", flush=True)
    semiprime.factor_smooth(bits=100)
"""
    process = run_python(body, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    try:
        process.stdout.readline()
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(0.2)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60) == ("", "")
        assert process.returncode == -signal.SIGINT
    finally:
        process.kill()


@pytest.mark.parametrize(("at_terminal", "patience"), [(True, 0), (True, 1000), (False, 0)])
def test_only_a_long_run_at_a_terminal_shows_progress(at_terminal, patience):
    body = f"""
terminal.PATIENCE = {patience}
def work(progress):
    if progress:
        progress(3, 7)
    return dulac.load({str(SAVED)!r})
"""
    reading, writing = pty.openpty() if at_terminal else os.pipe()
    environment = os.environ | {"TERM": "xterm"}
    process = run_python(body, stdout=subprocess.PIPE, stderr=writing, env=environment)
    os.close(writing)
    shown = b""
    with suppress(OSError):  # a terminal fails where a pipe ends
        while chunk := os.read(reading, 4096):
            shown += chunk
    os.close(reading)
    assert process.communicate()[0] == str(dulac.load(SAVED))
    assert b"3/7" in shown if at_terminal and not patience else shown == b""


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")
@pytest.mark.parametrize(
    ("arguments", "full", "status"),
    [
        (["show", SAVED, "--verify"], "stderr", 0),
        (["show", "absent.json"], "stderr", 2),
        (["show", "--no-such-option"], "stderr", 2),
        (["--version"], "stdout", 2),
        (["show", "--help"], "stdout", 2),
    ],
)
def test_a_stream_that_fails_leaves_the_status_meaningful(arguments, full, status):
    reading, closed = os.pipe()
    os.close(reading)
    with open("/dev/full", "w") as device, open(closed, "w") as pipe:
        for stream, expected in (device, status), (pipe, 141 if full == "stdout" else status):
            streams = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, full: stream}
            assert subprocess.call([COMMAND, *arguments], **streams) == expected


def test_an_export_is_utf_8_in_any_code_page():
    arguments = [COMMAND, "solve", "-", "--format", "sympy"]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    script = subprocess.check_output(arguments, input="x' = é*ж*x".encode(), env=environment)
    exec(script, names := {})
    assert {symbol.name for symbol in names["right_sides"][0].free_symbols} == {"é", "ж", "x"}


def test_a_clone_without_links_imports(tmp_path):
    root = Path(dulac.__file__).parent
    layers = ["algorithms", "cas_backend", "rewriting"]
    shutil.copytree(root, tmp_path / "dulac", ignore=shutil.ignore_patterns(*layers))
    for layer in layers:
        shutil.copytree(import_module(f"dulac.{layer}").__path__[0], tmp_path / layer)
        (tmp_path / "dulac" / layer).write_text(f"../{layer}")
    script = "import dulac; print(dulac.PoissonSeries.__init__.__code__.co_filename)"
    found = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert found.startswith(str(tmp_path / "cas_backend"))
