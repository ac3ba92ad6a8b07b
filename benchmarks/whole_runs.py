"""Measuring a whole run of the command, with its JSON, for the benchmarks beside this file."""

import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

CASES = Path(__file__).parent.parent / "tests" / "cases"


def measure(label: str, command: str, file: Path, options: str) -> None:
    arguments = [sys.executable, "-m", "dulac", command, file, *shlex.split(options)]
    with tempfile.TemporaryFile() as output:
        child = subprocess.Popen([*arguments, "--format=json"], stdout=output, stderr=output)
        _, status, usage = os.wait4(child.pid, 0)
        size = output.tell()
    if status:
        raise SystemExit(f"{label} failed")
    seconds, megabytes = usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024
    print(f"{label:58} {seconds:6.2f} s {megabytes:5.0f} MB {size:12,} bytes", flush=True)
