"""Fetching the text of equations or of a claim, and bringing it into our own notation."""

import os
import re
import sys
from collections.abc import Collection
from typing import NamedTuple

from dulac.cas_backend.errors import InputError
from dulac.reading import limits
from dulac.reading.characters import decode, plain_lines
from dulac.reading.notations import in_any_notation
from dulac.reading.spans import Span, brief

_EQUATION_AS_CALL = re.compile(r"\b(?:Eq|Derivative|diff)\(|\) *~|\b(?:lambda|def|return) .*[:\]]")


class Fetched(NamedTuple):
    """What `fetch` gave, kept for a second reading: a pipe gives its text only once."""

    text: str
    origin: str


def fetch(source: str | bytes | os.PathLike[str]) -> tuple[str, str]:
    """Return the text, and its name for messages. A string without ``=`` is a path."""
    if isinstance(source, bytes):
        return decode(source), ""
    if isinstance(source, str) and ("=" in source or "\n" in source):
        if len(source) < 1000 and source.endswith((".ode", ".claim")) and os.path.isfile(source):
            return _read_file(source), source
        return source, ""
    if isinstance(source, str) and _EQUATION_AS_CALL.search(source) and not os.path.exists(source):
        return source, ""
    if os.fspath(source) == "-":
        return _read_standard_input(), "standard input"
    return _read_file(os.fspath(source)), os.fspath(source)


def _read_standard_input() -> str:
    if sys.stdin is None or sys.stdin.closed:
        raise InputError("standard input is closed; give the name of a file in place of -")
    data = getattr(sys.stdin, "buffer", sys.stdin).read(limits.FILE_BYTES + 1)
    _check_size(len(data), "standard input")
    return data if isinstance(data, str) else decode(data)


def _read_file(path: str) -> str:
    try:
        with open(path, "rb") as file:
            _check_size(os.fstat(file.fileno()).st_size, path)
            data = file.read(limits.FILE_BYTES + 1)  # a pipe or device gives no size
    except FileNotFoundError:
        hint = "; text is taken for equations only if it holds '='" if "'" in path else ""
        raise InputError(f"{brief(path, 200)}: file not found{hint}") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{brief(path, 200)} cannot be read: {reason}") from None
    _check_size(len(data), path)
    return decode(data)


def _check_size(size: int, origin: str) -> None:
    if size > limits.FILE_BYTES:
        cause = limits.past("the size in bytes", size, limits.FILE_BYTES)
        raise InputError(f"{origin or 'the input'}: {cause}")


def whole_span(text: str, origin: str, first_line: int = 1) -> Span:
    """Return a text with plain line ends."""
    _check_size(len(text), origin)
    span = Span.of(plain_lines(text, origin), origin, first_line)
    if included := re.search(r"(?m)^#include[ \t]+[\w./]+[ \t]*$", span.text):
        raise span.error("#include is not read; paste that file's lines here", included.start())
    return span


def plain_span(
    text: str,
    origin: str,
    known: Collection[str],
    notices: list[str],
    *,
    first_line: int = 1,
    notation: str | None = None,
) -> Span:
    """Return a claim or an option on paper. Where several notations fit, `notation` wins."""
    span, said = in_any_notation(
        whole_span(text, origin, first_line),
        lambda plain, _, said: (plain, said),
        lambda reading: reading[0].text.split(),
        known,
        notation,
        is_whole=False,
    )
    notices += said
    return span
