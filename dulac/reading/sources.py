"""Fetching the text of equations or of a claim, and bringing it into our own notation."""

import os
import re
import sys
from collections.abc import Collection

from dulac.cas_backend.errors import InputError
from dulac.reading import limits
from dulac.reading.characters import decode, plain_characters, plain_lines, spell_greek
from dulac.reading.functions import FUNCTIONS
from dulac.reading.pastes import translated
from dulac.reading.spans import SOFT_BREAK, Span, brief
from dulac.reading.statements import DONE

_EQUATION_AS_CALL = re.compile(r"\b(?:Eq|Derivative|diff)\(")
_EXPORT = re.compile(r"\W{1,4}The result of dulac ")
_EXPORTED_EQUATIONS = re.compile(
    r"(?m)^(?:\w+ = (?:Symbol|Function)\(.*|(?:dulac_)?equations\b.*(?:\n .*)*(?:\n[\]}].*)?)"
)
_LABEL = r"\([1-9][0-9]*(?:\.[0-9]+)*[a-z]?\)"
_EQUATION_NUMBER = re.compile(
    rf"(?m)(?P<gap>[,.; \t](?<=[\w)'\]].)[ \t]*){_LABEL}[ \t]*$"
    rf"|^[ \t]*(?:{_LABEL}|[1-9][0-9]?\.)[ \t]+(?=\w+(?:'|/d).*=)"
)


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


def plain_span(
    text: str, origin: str, known: Collection[str], notices: list[str], *, first_line: int = 1
) -> Span:
    """Return a text in our notation, without comments, each statement on the line that it had."""
    _check_size(len(text), origin)
    text = plain_lines(text, origin)
    if included := re.search(r"(?m)^#include[ \t]+[\w./]+[ \t]*$", text):
        raise Span.of(text, origin, first_line).error(
            "#include is not read; paste that file's lines here", included.start()
        )
    if _EXPORT.match(text):
        text = "\n".join(found[0] for found in _EXPORTED_EQUATIONS.finditer(text))
    text = plain_characters(re.sub("#.*", "", text))
    if first_line:
        text = _without_equation_numbers(Span.of(text, origin, first_line), notices)
    done = DONE.search(text)
    span = Span.of(text, origin, first_line)
    span = translated(span, done.start() if done else len(text), notices)
    text, origin = re.sub(r"\\[ \t]*(\n|\Z)", SOFT_BREAK, span.text), span.origin
    text = spell_greek(text, {*known, *FUNCTIONS, "i", "I"}, notices)
    return Span.of(text, origin, first_line)


def _without_equation_numbers(span: Span, notices: list[str]) -> str:
    """Drop a (2) that stands well apart, and refuse one that may be a factor."""

    def dropped(found: re.Match[str]) -> str:
        line = span.text[span.text.rfind("\n", 0, found.start()) + 1 : found.start()]
        if found["gap"] and ("=" not in line or line.rpartition(" ")[2] in FUNCTIONS):
            return found[0]
        if found["gap"] and (len(found["gap"]) > 2 or found["gap"][0] in ",.;\t"):
            notices.append("a number in brackets at the end of a line is read as its label")
            return ""
        label = found[0].strip()
        raise span.error(
            f"{label} is ambiguous: the number of an equation, or a factor; delete it, or write *",
            found.start() + found[0].index(label),
        )

    done = DONE.search(span.text)
    end = done.start() if done else len(span.text)
    return _EQUATION_NUMBER.sub(dropped, span.text[:end]) + span.text[end:]
