"""Describes the parameters of the public functions, from the table of options."""

import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any

from dulac.options import COMMANDS, READING

PYTHON_ONLY = {
    "system": "Equation text, a path, SymPy equations, a dict of right-hand sides, or a `System`.",
    "executor": "A `concurrent.futures.Executor` or a Dask client to work on. It is left open.",
    "progress": "A function that is called with the steps done and their total.",
}
"""The shared parameters that have no flag."""

_BORROWED = {
    "carleman_matrix": "normal-form",
    "normal_form_matrices": "normal-form",
    "LinearSystem": "formal",
}
"""These are no commands, but take some options of one."""
_HEADING = "Parameters\n----------"


def _entries(name: str, function: Callable[..., Any]) -> list[str]:
    """Return an entry for each parameter of a public function that the table describes."""
    command = COMMANDS.get(_BORROWED.get(name, name.replace("_", "-")))
    if command is None:
        return []
    known = {key: _entry(key, text) for key, text in PYTHON_ONLY.items()}
    for option in (*command.options, *READING):
        text = re.sub(r"--([a-z]+)", r"`\1`", option.help)
        known[option.keyword] = _entry(f"{option.keyword} : {option.metavar or 'bool'}", text)
    return [known[key] for key in inspect.signature(function).parameters if key in known]


def _entry(head: str, text: str) -> str:
    return f"{head}\n{textwrap.indent(textwrap.fill(text, 84), '    ')}"


def describe(name: str, function: Callable[..., Any]) -> None:
    """Add those entries to the function's docstring, ahead of its example."""
    docstring = inspect.getdoc(function) or ""
    if _HEADING in docstring or not (entries := _entries(name, function)):
        return
    prose, prompt, example = docstring.partition("\n\n>>>")
    function.__doc__ = "\n".join([prose, "", _HEADING, *entries]) + prompt + example
