"""What the translators share: brackets, labels and lists of statements."""

import re
from collections.abc import Iterable, Iterator

from dulac.reading import limits
from dulac.reading.spans import SOFT_BREAK, Span, closing
from dulac.reading.tokens import NAME

_SOLVER = re.compile(r"(?:N?DSolve(?:Value)?|dsolve|ode2|desolve|Matrix)\s*(?=\()")
_SEPARATOR = re.compile(r"[(\[{)\]}]|[;\n]|,|&&")
_STATES = re.compile(r"(?<![<>!=])=")


def blanked(pattern: str, text: str) -> str:
    """Remove what matches, but keep its line ends."""
    return re.sub(pattern, lambda found: "\n" * found[0].count("\n") or " ", text)


def without_comments(text: str, opener: str, closer: str) -> str:
    """Remove block comments. One that is not closed stays, for the parser to refuse."""
    end = text.rfind(closer) + len(closer) if closer in text else 0
    pattern = f"(?s){re.escape(opener)}.*?{re.escape(closer)}"
    return blanked(pattern, text[:end]) + text[end:]


def check_depth(depth: int, source: Span, offset: int) -> None:
    """Refuse brackets that nest too deeply."""
    if depth > limits.NESTING:
        cause = limits.past("the depth of nested brackets", depth, limits.NESTING)
        raise source.error(cause, offset)


def split(text: str, separators: Iterable[str]) -> Iterator[str]:
    """Split outside brackets. Each piece but the first begins with its separator."""
    depth, start = 0, 0
    for mark in _SEPARATOR.finditer(text):
        depth += (mark[0] in "([{") - (mark[0] in ")]}")
        continues = mark[0] == "\n" and text[start : mark.start()].rstrip().endswith(
            tuple("+-*/^=")
        )
        if depth == 0 and mark[0] in separators and not continues:
            yield text[start : mark.start()]
            start = mark.start()
    yield text[start:]


def statements(text: str, times: Iterable[str], source: Span) -> str:
    """Unwrap lists and solver calls, drop labels, and name the independent variable."""
    items: list[tuple[str, str]] = []
    labels: set[str] = set()
    for piece in split(text, ";\n"):
        body = piece.lstrip(";")
        label = re.match(rf"\s*({NAME})\s*(?::=|:|=(?!=))", body)
        rest = body[label.end() :] if label else body
        entries = _entries(rest)
        if label and entries == [rest] and not _is_equation(rest):
            items.append((label[1], "\n" * label[0].count("\n") + rest))
            continue
        if label:
            labels.add(label[1])
            items.append(("", "\n" * label[0].count("\n")))
        items += [("", entry) for entry in entries]
    # A name for an expression with a derivative labels an equation, unless another one uses it.
    words = {
        w for _, item in items if not item.strip().isidentifier() for w in re.findall(NAME, item)
    }
    labels |= {name for name, item in items if name not in words and _has_derivative(item)}
    written = []
    for name, item in items:
        stripped = item.strip()
        before = item[: len(item) - len(item.lstrip())].count("\n")
        after = item.count("\n") - before - stripped.count("\n")
        if stripped in labels and not name:
            stripped = ""
        elif name and name not in labels:
            stripped = f"{name} = {stripped}"
        elif _has_derivative(stripped) and not _is_equation(stripped):
            stripped += " = 0"
        stripped = stripped.replace("\n", SOFT_BREAK)
        written.append("\n" * before + stripped + ";" * bool(stripped) + "\n" * after)
    distinct = sorted(set(times))
    if len(distinct) > 1:
        raise source.error(
            f"derivatives in both {distinct[0]} and {distinct[1]}: "
            "dulac reads ordinary differential equations"
        )
    body = "".join(written).rstrip().removesuffix(";")
    return body + "".join(f"\ntime {time}" for time in distinct)


def _has_derivative(text: str) -> bool:
    return "'" in re.sub(r"Symbol\('\w+'\)", "", text)


def _is_equation(text: str) -> bool:
    return any(
        text.count("(", 0, found.start()) == text.count(")", 0, found.start())
        for found, _ in zip(_STATES.finditer(text), range(20), strict=False)
    )


def _entries(text: str) -> list[str]:
    """Take the equations out of lists, and out of the first argument of a solver."""
    found, waiting = [], [(text, 0)]
    while waiting:
        item, depth = waiting.pop()
        parts = [part.lstrip(",&") for part in split(item, (",", "&&"))]
        start = len(item) - len(item.lstrip())
        solver = _SOLVER.match(item, start)
        opener = solver.end() if solver else start
        is_list = solver or item[opener : opener + 1] in ("[", "{")
        if len(parts) == 1 and is_list and closing(item, opener) == len(item.rstrip()) - 1:
            inside = item[opener + 1 : len(item.rstrip()) - 1]
            first = next(split(inside, ",")) if solver else inside
            lost = item.count("\n", opener) - first.count("\n")
            parts = [item[:start] + first + "\n" * lost]
        elif len(parts) == 1:
            parts = []
        if parts and depth < 8:
            waiting += [(part, depth + 1) for part in reversed(parts)]
        else:
            found.append(item)
    return found
