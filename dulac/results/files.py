"""Files that are written whole or not at all, and never over an input."""

import os
import shutil
import signal
import stat
import tempfile
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from dulac.cas_backend.errors import InputError

File: TypeAlias = str | os.PathLike[str]

_MOST_LINKS = 40
"""As many as Linux follows in one path."""
_ENDING = [s for s in signal.Signals if s.name in ("SIGTERM", "SIGINT", "SIGHUP", "SIGQUIT")]


def check_destination(path: File) -> None:
    """Refuse a file that cannot be written, so that no work is spent on it."""
    target = Path(os.path.realpath(path))
    if os.path.isdir(target):
        cause = "it is a folder; give the name of a file"
    elif _descriptor(path) is not None:
        if os.path.exists(path):
            return
        cause = "it is not open"
    elif not os.path.isdir(target.parent) and not _is_stream(path):
        cause = f"the folder {Path(path).parent} does not exist; make it first"
    elif os.path.exists(path) and not os.access(path, os.W_OK):
        cause = "it is write-protected"
    elif not _is_stream(path) and not os.access(target.parent, os.W_OK | os.X_OK):
        cause = f"the folder {Path(path).parent} is write-protected"
    else:
        return
    raise InputError(f"cannot write {os.fspath(path)}: {cause}")


def check_distinct(inputs: Iterable[File | int], outputs: Mapping[str, File | int]) -> None:
    """Refuse an output that is an input or another output, under whatever name.

    A number is an open descriptor. The keys of `outputs` name them in the message.
    """
    taken = {
        _identity(file): "standard input" if isinstance(file, int) else f"the input {file}"
        for file in inputs
        if os.path.isfile(file)
    }
    for name, file in outputs.items():
        identity = _identity(file)
        if identity and identity in taken:
            raise InputError(
                f"{name} is the same file as {taken[identity]}, which would be overwritten; "
                "give it another name"
            )
        taken[identity] = name


def _identity(file: File | int) -> tuple[int, int] | str | None:
    """Return what all the names of one file share; None for a device or a pipe."""
    try:
        status = os.stat(file)
    except OSError:
        return None if isinstance(file, int) else os.path.normcase(os.path.realpath(file))
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


@contextmanager
def whole_file(path: File) -> Iterator[Path]:
    """Give a draft to write, with the same suffix, which takes the file's place on success."""
    check_destination(path)
    target = Path(os.path.realpath(path))
    try:
        if _is_stream(path):
            with _draft(Path(tempfile.gettempdir()), Path(path).suffix, private=True) as draft:
                yield draft
                _append(draft, path)
            return
        # A new file gets the usual permissions at once, and an old one's may be narrower.
        with _draft(target.parent, Path(path).suffix, private=target.exists()) as draft:
            yield draft
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            draft.replace(target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {os.fspath(path)}: {error.strerror or error}") from error


def write_whole(path: File, chunks: Iterable[str]) -> None:
    """Write text as UTF-8."""
    with whole_file(path) as draft, draft.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(chunks)


@contextmanager
def _draft(folder: Path, suffix: str, *, private: bool) -> Iterator[Path]:
    """Give an empty file that is removed afterwards, also when a signal ends the process."""
    draft = folder / f".dulac-{os.urandom(6).hex()}{suffix}"

    def remove_and_end(number: int, frame: object) -> None:
        draft.unlink(missing_ok=True)
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    # Only the main thread may set handlers, and those of the calling program stay.
    is_main = threading.current_thread() is threading.main_thread()
    fatal = [s for s in _ENDING if is_main and signal.getsignal(s) is signal.SIG_DFL]
    try:
        for number in fatal:
            signal.signal(number, remove_and_end)
        draft.touch(0o600 if private else 0o666, exist_ok=False)
        yield draft
    finally:
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)
        draft.unlink(missing_ok=True)


def _append(draft: Path, stream: File) -> None:
    """An open descriptor is written as it stands: opening its name again would erase its file."""
    number = _descriptor(stream)
    with draft.open("rb") as source, open(stream if number is None else os.dup(number), "wb") as to:
        shutil.copyfileobj(source, to)


def _descriptor(path: File) -> int | None:
    """Return 1 for ``/dev/stdout``, and likewise for any name that leads into ``/dev/fd``."""
    link = Path(path)
    for _ in range(_MOST_LINKS):
        if link.name.isdecimal() and os.path.realpath(link.parent) == os.path.realpath("/dev/fd"):
            return int(link.name)
        if not os.path.islink(link):
            break
        link = link.parent / link.readlink()
    return None


def _is_stream(path: File) -> bool:
    """Tell a device, a pipe or an open descriptor, which must be written to and never replaced."""
    return _descriptor(path) is not None or (os.path.exists(path) and not os.path.isfile(path))
