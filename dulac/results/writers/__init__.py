"""One writer for each format, each for every kind of result."""

from collections.abc import Iterator
from importlib import import_module
from typing import TYPE_CHECKING

from dulac.cas_backend.errors import InputError
from dulac.options import FORMATS

if TYPE_CHECKING:
    from dulac.results.contents import Contents


def write(result: "Contents", format: str) -> Iterator[str]:
    """Yield the export piece by piece."""
    if format not in FORMATS:
        raise InputError(f"unknown format {format!r}; choose from {', '.join(FORMATS)}")
    yield from import_module(f"dulac.results.writers.{format}").write(result)
