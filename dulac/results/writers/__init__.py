"""One writer for each format, each for every kind of result."""

from collections.abc import Iterator
from importlib import import_module
from typing import TYPE_CHECKING

from dulac.cas_backend.errors import InputError

if TYPE_CHECKING:
    from dulac.results.contents import Contents

FORMATS = ("text", "json", "latex", "sympy", "mathematica", "maple", "maxima", "singular")
SUFFIXES = {
    ".json": "json",
    ".tex": "latex",
    ".py": "sympy",
    ".m": "mathematica",
    ".wl": "mathematica",
    ".wls": "mathematica",
    ".mpl": "maple",
    ".mac": "maxima",
    ".max": "maxima",
    ".sing": "singular",
}
"""The formats that the names of files imply. Any other name gets text."""
NO_IDEAL = (
    "the format singular writes an ideal of coefficients, which only lyapunov and normal-form "
    "have; choose another format, such as maxima"
)


def write(result: "Contents", format: str) -> Iterator[str]:
    """Yield the export piece by piece."""
    if format not in FORMATS:
        raise InputError(f"unknown format {format!r}; choose from {', '.join(FORMATS)}")
    yield from import_module(f"dulac.results.writers.{format}").write(result)
