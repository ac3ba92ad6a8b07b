"""Every example in the README and the manual is run, one page at a time in an empty folder.

In a ``console`` block, each ``$`` line is run by the shell and must print what follows it, on
standard output and standard error together; ``...`` stands for anything, and ``$ cat name`` with
text after it creates the file unless it is already there. ``pycon`` blocks are doctests that share
their names. Other blocks are not run.
"""

import doctest
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support import COMMAND

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```", re.MULTILINE | re.DOTALL)
STEP = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def run_page(text, name):
    """Run the blocks of a page in the current folder."""
    names, created = {"__name__": "__main__"}, set()
    for block in BLOCK.finditer(text):
        indent, language, body = block.groups()
        body = re.sub(rf"(?m)^{indent}", "", body)
        line = text.count("\n", 0, block.start()) + 1
        if language == "console":
            assert body.startswith("$ "), f"{name}:{line}: a console block starts with '$ '"
            for command, shown in STEP.findall(body):
                run_step(command, shown, created, f"{name}:{line}")
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(body, names, name, name, line)
            report = []
            runner = doctest.DocTestRunner(verbose=False, optionflags=FLAGS)
            outcome = runner.run(test, out=report.append, clear_globs=False)
            assert outcome.attempted and not outcome.failed, "".join(report)
            names = test.globs


def run_step(command, shown, created, place):
    file = re.fullmatch(r"cat ([\w./-]+)", command)
    if file and (file[1] in created or not Path(file[1]).exists()):
        Path(file[1]).write_text(shown.rstrip("\n") + "\n", encoding="utf-8")
        created.add(file[1])
        return
    path = f"{Path(COMMAND).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        command,
        shell=True,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        env=os.environ | {"PATH": path, "PYTHONUTF8": "1"},
        timeout=300,
        check=False,
    )
    # A failure must be shown as one: "..." may not hide it.
    allowed = {0, 2} if "error" in shown.lower() else {0}
    if "dulac check" in command:
        allowed.add(1)
    matches = doctest.OutputChecker().check_output(shown, done.stdout, FLAGS)
    assert matches and done.returncode in allowed, (
        f"{place}: $ {command}\nshown:\n{shown}\nprinted, with status {done.returncode}:\n"
        f"{done.stdout[:5000]}"
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_page(page, tmp_path, monkeypatch):
    if (ROOT / "examples").is_dir():
        shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    run_page(page.read_text(encoding="utf-8"), page.name)


@pytest.mark.parametrize(
    "block",
    [
        "```console\n$ cat a\nright\n$ head a\nwrong\n```",
        "```console\n$ dulac show missing.json\n...\n```",
        "```pycon\n>>> 1 + 1\n3\n```",
    ],
)
def test_a_wrong_example_fails(block, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(AssertionError):
        run_page(block, "page")
