"""The one path from a command's function to its output."""

import inspect
import os
import sys
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from dulac.cas_backend.errors import InputError
from dulac.cli.terminal import notice, progress_bar, prompt_interrupts

if TYPE_CHECKING:
    from dulac.results import Result

R = TypeVar("R", bound="Result")


def run(function: Callable[..., R], /, *arguments: object, **options: Any) -> R:
    """Call a command's function with the options that were given, and write out its result.

    ``format``, ``verify``, ``output`` and ``plot`` are used here; the last goes to
    ``result.plot(path)``. A function that takes ``progress`` gets the progress bar.
    """
    format, verify, output = (options.pop(name) for name in ("format", "verify", "output"))
    plot = options.pop("plot", None)
    given = {name: value for name, value in options.items() if value is not None}
    has_workers = given.keys() & {"jobs", "scheduler", "executor"}  # to be stopped on Ctrl-C
    with nullcontext() if has_workers else prompt_interrupts(), progress_bar() as progress:
        if "progress" in inspect.signature(function).parameters:
            given["progress"] = progress
        result = function(*arguments, **given)
    if verify:
        with prompt_interrupts():
            result.verify()
        notice("verified by substitution into the equations")
    _emit(result.chunks(format), output)
    if plot:
        getattr(result, "plot")(plot)  # noqa: B009 (only some kinds have pictures)
    return result


def _emit(chunks: Iterable[str], output: Path | None) -> None:
    if output:
        from dulac.results.files import write_whole

        write_whole(output, chunks)
        return
    try:
        with prompt_interrupts():
            sys.stdout.writelines(chunks)
            sys.stdout.flush()
    except OSError as error:
        # Python would try once more at exit to write what is left, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            raise
        raise InputError(f"cannot write the output: {error.strerror}") from error
