"""`checkpoint=`: finished work as files in a folder.

A file has two lines of JSON. The first holds the format number, a fingerprint, the name of the
piece and the SHA-256 of the second, which is the data. It may also hold `digests`, those of the
series degree by degree, and `typed`, that of the text and the choices.
"""

from __future__ import annotations

import hashlib
import json
import os
import re
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.notices import notice
from dulac.reading import Model
from dulac.results import Formula
from dulac.results.files import whole_file

Folder: TypeAlias = str | os.PathLike[str] | None

FORMAT = 1
_FILE = re.compile(r"([0-9a-f]{16})-(.+)\.jsonl")
_DAMAGED = "is damaged, or belongs to another problem or format"
_WITHOUT_DIGESTS = "0.1.0"
"""The version that saved no digests. It is part of the fingerprints of its files."""


def open_checkpoint(folder: Folder, command: str, model: Model) -> CheckpointFolder | None:
    """Make the folder if need be, and refuse one that cannot be written."""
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
            f"cannot write checkpoints to {os.fspath(folder)}: {cause}; give `checkpoint=` a "
            "folder that can be written"
        ) from None
    expressions = (model.right_sides, model.point, model.positive, model.nonzero)
    problem = [
        [_WITHOUT_DIGESTS, command, {}],
        [model.time, model.unknowns, model.parameters, model.unfolded],
        sorted(model.complex_parameters),
        [[Formula(expression).text for expression in row] for row in expressions],
    ]
    typed = json.dumps([model.equations, model.options], sort_keys=True)
    return CheckpointFolder(
        Path(folder).absolute(),
        command,
        _digest(typed.encode()),
        _digest(json.dumps(problem).encode()),
    )


@dataclass(frozen=True)
class CheckpointFolder:
    """The files of other problems may lie in the folder too, and are left alone."""

    folder: Path
    choices: str
    text: str
    """A digest of the equations as typed."""
    reading: str
    """One of the equations as read."""

    def section(self, label: str) -> CheckpointFolder:
        return replace(self, choices=f"{self.choices} {label}")

    def text_fingerprint(self, *labels: str) -> str:
        fingerprint = self.reading
        for label in labels:
            fingerprint = _digest(f"{fingerprint} {label}".encode())
        return fingerprint

    @property
    def _typed(self) -> str:
        return _digest(f"{self.text} {self.choices}".encode())

    def pieces(self, pattern: re.Pattern[str]) -> list[_File]:
        names = filter(None, map(_FILE.fullmatch, sorted(os.listdir(self.folder))))
        found = (
            self._open(name[0], name[1], name[2]) for name in names if pattern.fullmatch(name[2])
        )
        return [*filter(None, found)]

    def _open(self, file: str, prefix: str, name: str) -> _File | None:
        path = self.folder / file
        try:
            with path.open("rb") as stream:
                header = json.loads(stream.readline())
            fingerprint, digests = header["fingerprint"], [*header.get("digests", ())]
            if (header["format"], fingerprint[:16], header["name"]) == (FORMAT, prefix, name):
                related = header.get("typed", self._typed) == self._typed
                return _File(path, name, fingerprint, digests, related, header["sha256"])
        except OSError as error:
            _skip(path, f"cannot be read ({error.strerror})")
            return None
        except (ValueError, LookupError, TypeError, RecursionError):
            pass
        _skip(path, _DAMAGED)
        return None

    def save(self, name: str, digests: Sequence[str], data: object) -> None:
        body = json.dumps(data, separators=(",", ":")).encode() + b"\n"
        header = {"format": FORMAT, "fingerprint": digests[-1], "name": name}
        header |= {"sha256": _digest(body), "digests": digests, "typed": self._typed}
        path = self.folder / f"{digests[-1][:16]}-{name}.jsonl"
        with whole_file(path) as draft, draft.open("wb") as file:
            file.writelines([json.dumps(header).encode(), b"\n", body])


@dataclass(frozen=True)
class _File:
    path: Path
    name: str
    fingerprint: str
    digests: Sequence[str]
    is_related: bool
    checksum: str

    def load(self) -> Any:
        try:
            body = self.path.read_bytes().partition(b"\n")[2]
            if _digest(body) == self.checksum:
                return json.loads(body)
            _skip(self.path, _DAMAGED)
        except OSError as error:
            _skip(self.path, f"cannot be read ({error.strerror})")
        return None


def _skip(path: Path, cause: str) -> None:
    notice(f"{path} {cause}, and is not used")


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
