"""The one path from a command's function to its output."""

import inspect
import io
import sys
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from dulac.cas_backend.notices import notice
from dulac.cli.terminal import progress_bar, prompt_interrupts, writing_output

if TYPE_CHECKING:
    from dulac.results import Result

R = TypeVar("R", bound="Result")

INPUT_FILE = click.Path(path_type=Path, allow_dash=True, readable=False)
"""Left to the reader to open, so that its messages are the same as in Python."""


def run(function: Callable[..., R], /, *arguments: object, **options: Any) -> R:
    """Call a command's function with the options that were given, and write out its result.

    ``format``, ``verify`` and ``output`` are used here, and so is ``plot`` unless the function
    takes it. A function that takes ``progress`` gets the progress bar.
    """
    _check_files(click.get_current_context())
    format, verify, output = (options.pop(name) for name in ("format", "verify", "output"))
    keywords = inspect.signature(function).parameters
    plot = None if "plot" in keywords else options.pop("plot", None)
    given = {name: value for name, value in options.items() if value is not None}
    has_workers = given.keys() & {"jobs", "scheduler", "executor"}  # to be stopped on Ctrl-C
    with nullcontext() if has_workers else prompt_interrupts(), progress_bar() as progress:
        if "progress" in keywords:
            given["progress"] = progress
        result = function(*arguments, **given)
    if verify:
        with prompt_interrupts():
            result.verify()
        notice("verified by substitution into the equations")
    chunks = result.chunks(format)
    if format == "text":
        from dulac.results.writers import text

        at_terminal = not output and sys.stdout.isatty()
        write = text.for_terminal if at_terminal else text.write
        chunks = result.chunks(partial(write, exact=given.get("digits") == "exact"))
    _emit(chunks, format, output)
    if plot:
        getattr(result, "plot")(plot)  # noqa: B009 (only some kinds have pictures)
    return result


def _check_files(context: click.Context) -> None:
    """Refuse a command line on which an output would replace an input or another output."""
    from dulac.results.files import check_distinct

    inputs: list[Path | int] = []
    outputs: dict[str, Path | int] = {} if context.params.get("output") else {"standard output": 1}
    for parameter in context.command.params:
        path = context.params.get(parameter.name or "")
        if path and parameter.type is INPUT_FILE:
            inputs.append(0 if str(path) == "-" else path)
        elif path and parameter.name == "point":
            inputs.append(Path(path.rpartition(":")[0]))
        elif path and isinstance(parameter.type, click.Path):
            outputs[f"{parameter.opts[0]} {path}"] = path
    check_distinct(inputs, outputs)


def _emit(chunks: Iterable[str], format: str, output: Path | None) -> None:
    if output:
        from dulac.results.files import write_whole

        write_whole(output, chunks)
        return
    if format != "text" and isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # a program reads it, whatever the code page
    with prompt_interrupts(), writing_output():
        sys.stdout.writelines(chunks)
        sys.stdout.flush()
