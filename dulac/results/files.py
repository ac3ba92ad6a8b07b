"""Files that are written whole or not at all."""

import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from dulac.cas_backend.errors import InputError


def check_destination(path: str | os.PathLike[str]) -> None:
    """Refuse a file that cannot be written, so that no work is spent on it."""
    target = Path(os.path.realpath(path))
    if os.path.isdir(target):
        cause = "it is a folder; give the name of a file"
    elif not os.path.isdir(target.parent) and not _is_stream(path):
        cause = f"the folder {Path(path).parent} does not exist; make it first"
    elif os.path.exists(path) and not os.access(path, os.W_OK):
        cause = "it is write-protected"
    elif not _is_stream(path) and not os.access(target.parent, os.W_OK | os.X_OK):
        cause = f"the folder {Path(path).parent} is write-protected"
    else:
        return
    raise InputError(f"cannot write {os.fspath(path)}: {cause}")


@contextmanager
def whole_file(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a draft to write, with the same suffix, which takes the file's place on success."""
    check_destination(path)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".dulac-{os.urandom(6).hex()}{target.suffix}")
    try:
        if _is_stream(path):
            yield Path(path)
            return
        try:
            yield draft
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {os.fspath(path)}: {error.strerror or error}") from error


def write_whole(path: str | os.PathLike[str], chunks: Iterable[str]) -> None:
    """Write text as UTF-8."""
    with whole_file(path) as draft, draft.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(chunks)


def _is_stream(path: str | os.PathLike[str]) -> bool:
    """Tell a device or a pipe, which must be written to and never replaced."""
    return os.path.exists(path) and not os.path.isfile(path)
