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


def from_table(name: str, function: Callable[..., Any]) -> dict[str, str]:
    """Return the descriptions that the table has for the parameters of a public function."""
    command = COMMANDS.get(_BORROWED.get(name, name.replace("_", "-")))
    if command is None:
        return {}
    known = dict(PYTHON_ONLY)
    for option in (*command.options, *READING):
        text = re.sub(r"--([a-z]+)", r"`\1`", option.help)
        if option.metavar.startswith("["):
            text += f" One of {option.metavar[1:-1].replace('|', ', ')}."
        elif "=" in option.metavar or "," in option.metavar:
            text += f" Form: {option.metavar}."
        known[option.keyword] = text
    return {key: known[key] for key in inspect.signature(function).parameters if key in known}


def describe(name: str, function: Callable[..., Any]) -> None:
    """Add those descriptions to the function's docstring, ahead of its example."""
    docstring = inspect.getdoc(function) or ""
    if _HEADING in docstring or not (described := from_table(name, function)):
        return
    entries = [
        f"{key}\n{textwrap.fill(text, 88, initial_indent='    ', subsequent_indent='    ')}"
        for key, text in described.items()
    ]
    prose, prompt, example = docstring.partition("\n\n>>>")
    function.__doc__ = "\n".join([prose, "", _HEADING, *entries]) + prompt + example
