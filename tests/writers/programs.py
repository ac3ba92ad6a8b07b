"""The outside programs that read our exports."""

import os
import re
import shutil
import subprocess

import pytest


def _run(program, *arguments, folder):
    if not shutil.which(program):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")
    done = subprocess.run(
        [program, *arguments],
        cwd=folder,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
        timeout=300,
        check=False,
    )
    assert done.returncode == 0, done.stdout[-2000:]
    return done.stdout


def maxima(result, folder, *questions, setup=""):
    """Load the export, and return the answer to each question."""
    (folder / "result.mac").write_text(result.export("maxima"), encoding="utf-8")
    asked = "".join(f'print("@", string({question}))$\n' for question in questions)
    (folder / "ask.mac").write_text(f'linel: 10^5$ batchload("result.mac")$\n{setup}\n{asked}')
    output = _run("maxima", "--very-quiet", '--batch-string=batchload("ask.mac")$', folder=folder)
    answers = re.findall(r"(?m)^@ (.*?) *$", output)
    assert "ESCAPED" not in output
    assert len(answers) == len(questions), output[-2000:]
    return answers


def singular(result, folder, *questions):
    """Load the export, and return the answer to each question."""
    asked = "".join(f'"@ " + string({question});\n' for question in questions)
    (folder / "ask.sing").write_text(f"{result.export('singular')}{asked}quit;\n", encoding="utf-8")
    output = _run("Singular", "-q", "--no-rc", "ask.sing", folder=folder)
    assert all(line.startswith("@ ") for line in output.splitlines()), output[-2000:]
    return [line[2:] for line in output.splitlines()]


def compile_latex(result, folder, within_margins=True):
    """Typeset the export."""
    (folder / "result.tex").write_text(result.export("latex"), encoding="ascii")
    output = _run("pdflatex", "-no-shell-escape", "-halt-on-error", "result.tex", folder=folder)
    assert not within_margins or "Overfull" not in output, output[-2000:]
    assert (folder / "result.pdf").stat().st_size
