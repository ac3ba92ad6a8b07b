"""Real runs that are interrupted or killed."""

import os
import signal
import subprocess
import time
from contextlib import contextmanager, suppress

import psutil
import pytest

import dulac
from tests.support import CASES, COMMAND, run

CUBIC = CASES / "parameters" / "cubic.ode"
ENDLESS = ["normal-form", CUBIC, "--order", 25]


@contextmanager
def started(*arguments):
    """Start the command in a process group of its own, as a shell does."""
    with subprocess.Popen(
        [COMMAND, *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def busy_workers(process):
    children = psutil.Process(process.pid).children(recursive=True)
    busy = [child for child in children if child.cpu_times().user > 0.1]
    return busy if len(busy) >= 2 else None


def has_ended(worker):
    with suppress(psutil.NoSuchProcess):
        return worker.status() == psutil.STATUS_ZOMBIE
    return True


def test_a_killed_run_resumes(tmp_path):
    with started(*ENDLESS, "--checkpoint", tmp_path):
        wait_for(lambda: any(tmp_path.glob("*-degree-5.jsonl")))
    done = run("normal-form", CUBIC, "--order", 9, "--checkpoint", tmp_path, "--format", "json")
    assert "resuming" in done.stderr
    assert done.stdout.strip() == dulac.normal_form(CUBIC, 9).to_json().strip()


@pytest.mark.parametrize("ending", ["Ctrl-C", "parent killed", "worker killed"])
def test_no_worker_is_left_behind(ending):
    with started(*ENDLESS, "--method", "parameters", "--jobs", 2) as process:
        workers = wait_for(lambda: busy_workers(process))
        if ending == "Ctrl-C":
            os.killpg(process.pid, signal.SIGINT)
        else:
            (process if ending == "parent killed" else workers[-1]).kill()
        errors = process.communicate(timeout=120)[1]
        wait_for(lambda: all(map(has_ended, workers)))
    assert process.returncode == {"Ctrl-C": 130, "parent killed": -9, "worker killed": 2}[ending]
    assert ("a worker process was killed" in errors) if ending == "worker killed" else not errors
