"""Manners at a terminal and in a pipe: encodings, notices, progress and Ctrl-C."""

import codecs
import io
import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, TextIO

from dulac.cas_backend.errors import InputError
from dulac.letters import plainly, printable
from dulac.options import with_flags

PATIENCE = 1.0
"""The seconds after which a run counts as long, and gets a progress bar."""


def prepare_streams() -> None:
    """Spell out what the encoding of the terminal lacks, instead of failing on it."""
    codecs.register_error("dulac.spell", _spell_out)
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:  # closed by the caller
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="dulac.spell")
    sys.stderr = _BestEffort(sys.stderr)


class _BestEffort:
    """A stream for messages, whose loss on a full disk or a closed pipe changes no exit status."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        with suppress(OSError):
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with suppress(OSError):
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def writing_output() -> Iterator[None]:
    """Turn a failure to write standard output into a refusal, unless its reader has left."""
    try:
        yield
    except OSError as error:
        # Python would try once more at exit to write what is left, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            raise
        raise InputError(f"cannot write the output: {error.strerror}") from error


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return plainly(error.object[error.start : error.end]), error.end


class _Notices(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._seen: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        if text not in self._seen:
            self._seen.add(text)
            text = printable(with_flags(text))
            print(text if text.startswith("warning:") else f"note: {text}", file=sys.stderr)


def show_notices() -> None:
    """Print each notice once, on standard error."""
    logger = logging.getLogger("dulac")
    logger.handlers = [_Notices()]
    logger.propagate = False


@contextmanager
def prompt_interrupts() -> Iterator[None]:
    """Let Ctrl-C end the process at once. Python's handler would wait for FLINT to return."""
    ours = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not ours or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None] | None]:
    """Give a function of (done, total) that draws a bar on a long run at a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    start = time.monotonic()
    update: Callable[[int, int], None] | None = None

    def report(done: int, total: int) -> None:
        nonlocal update
        if not update and done < total and time.monotonic() - start > PATIENCE:
            update = stack.enter_context(_rich_bar(start))
        if update:
            update(done, total)

    with ExitStack() as stack:
        yield report


@contextmanager
def _rich_bar(start: float) -> Iterator[Callable[[int, int], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    console = Console(stderr=True)
    columns = BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    # No thread redraws the bar: it could not run during a call of FLINT, and workers may fork.
    with Progress(*columns, console=console, transient=True, auto_refresh=False) as bar:
        console.show_cursor()  # Ctrl-C leaves no chance to bring it back
        task = bar.add_task("", total=None)
        bar.tasks[0].start_time = start
        drawn = 0.0

        def update(done: int, total: int) -> None:
            nonlocal drawn
            due = time.monotonic() - drawn > 0.1
            bar.update(task, completed=done, total=total, refresh=due)
            if due:
                drawn = time.monotonic()

        yield update
