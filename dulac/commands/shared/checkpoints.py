"""``--checkpoint``: finished work as files in a folder.

A file has two lines of JSON. The first holds the format number, the fingerprint of the problem,
the name of the piece and the SHA-256 of the second, which is the data.
"""

from __future__ import annotations

import hashlib
import json
import logging
import os
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from dulac import __version__
from dulac.cas_backend.errors import InputError
from dulac.reading import Model
from dulac.results import Formula
from dulac.results.files import whole_file

Folder: TypeAlias = str | os.PathLike[str] | None

FORMAT = 1
_SUFFIX = ".jsonl"


def open_checkpoint(
    folder: Folder, command: str, model: Model, **options: object
) -> CheckpointFolder | None:
    """Make the folder if need be, and refuse one that cannot be written.

    `options` are all those, as JSON data, on which the saved work depends: so not the order.
    """
    if folder is None:
        return None
    if not isinstance(folder, str | os.PathLike) or not os.fspath(folder):
        raise InputError(f"checkpoint must be the name of a folder, not {folder!r:.30}")
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        if isinstance(error, FileExistsError):
            cause = "it is a file"
        raise InputError(
            f"cannot write checkpoints to {os.fspath(folder)}: {cause}; give --checkpoint a "
            "folder that can be written"
        ) from None
    expressions = (model.right_sides, model.point, model.positive, model.nonzero)
    problem = [
        [__version__, command, options],
        [model.time, model.unknowns, model.parameters, model.unfolded],
        sorted(model.complex_parameters),
        [[Formula(expression).text for expression in row] for row in expressions],
    ]
    fingerprint = _digest(json.dumps(problem, sort_keys=True).encode())
    return CheckpointFolder(Path(folder).absolute(), fingerprint)


@dataclass(frozen=True)
class CheckpointFolder:
    """The files of one problem. Those of others may lie beside them, and are left alone."""

    folder: Path
    fingerprint: str

    def section(self, label: str) -> CheckpointFolder:
        return CheckpointFolder(self.folder, _digest(f"{self.fingerprint} {label}".encode()))

    def names(self) -> list[str]:
        paths = self.folder.glob(self._path("*").name)
        return sorted(path.stem.partition("-")[2] for path in paths)

    def save(self, name: str, data: object) -> None:
        body = json.dumps(data, separators=(",", ":")).encode() + b"\n"
        with whole_file(self._path(name)) as draft, draft.open("wb") as file:
            file.writelines([self._header(name, body), body])

    def load(self, name: str) -> Any:
        path = self._path(name)
        if not path.is_file():
            return None
        try:
            with path.open("rb") as file:
                header, body = file.readline(), file.read()
            if header == self._header(name, body):
                return json.loads(body)
            cause = "is damaged, or belongs to another problem or format"
        except OSError as error:
            cause = f"cannot be read ({error.strerror})"
        logging.getLogger("dulac").warning(f"{path} {cause}, and is not used")
        return None

    def _path(self, name: str) -> Path:
        return self.folder / f"{self.fingerprint[:16]}-{name}{_SUFFIX}"

    def _header(self, name: str, body: bytes) -> bytes:
        keys = {"format": FORMAT, "fingerprint": self.fingerprint, "name": name}
        return json.dumps(keys | {"sha256": _digest(body)}).encode() + b"\n"


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
