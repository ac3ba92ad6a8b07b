"""Cutting another program's text into statements, and gathering those of each function."""

import re
from collections.abc import Iterator
from itertools import accumulate

from dulac.reading.notations.languages import ARROW, ASSIGN, MAPLE, MATLAB, MAXIMA, Language
from dulac.reading.notations.tree import SyntaxNode, parse_tree
from dulac.reading.spans import Span
from dulac.reading.tokens import NAME

_MARK = re.compile(r"[(\[{)\]};]|[-+*/^=~&]\s+|\n\s*")
_GOES_ON = re.compile(r"[-+*/^=]")
_HEADER = re.compile(
    r"(?:function|def)\s+(?:\[?\s*(?P<result>\w+)\s*\]?\s*=\s*)?(?P<name>\w+)\s*"
    r"\((?P<arguments>[^()]*)\)(?:\s*->[^:]*)?:?"
)
_KEYWORD = re.compile(
    r"(return|syms|global|@variables|@parameters|@independent_variables)\b(?!\s*=)"
)
_CONTROL = re.compile(r"(if|elif|elseif|else|for|while|switch|try)\b(?!\s*=)")
_SOLVES = re.compile(
    r"\b(?:ode\d\w*|odeint|solve_ivp|de?solve|N?DSolve\w*|ic[12]|bc2|atvalue|\w*(?:Problem|System))"
    r"\s*[(\[]|\bsolve\(\w+ *[,;]|\bremake\("
)
_STATES = re.compile(r"(?i)diff|==|\w'[\[( ]|\b(?:Eq|D)[(\[]|[~→]")
_ASSIGNS = re.compile(r"([\w\s,\[\]]+)(?:\([\w, ]+\))?\s*(?::=|=(?!=)|:)")


def statements_of(source: Span, language: Language) -> list[SyntaxNode]:
    """Parse a text. A function becomes the assignment of ``arguments → body`` to its name."""
    found: list[SyntaxNode] = []
    body, header, indent = found, None, 0
    solutions: set[str] = set()
    for piece in (*(each for each in _pieces(source, language) if each.text), None):
        opens = piece and _HEADER.match(piece.text)
        is_end = bool(piece and piece.text in ("end", "endfunction"))
        if header and (not piece or opens or is_end or _column(piece) <= indent):
            found.append(_function(*header, body, language))
            body, header = found, None
            if is_end:
                continue
        if piece and opens:
            body, header = [], (piece, opens)
            indent = _column(piece) if piece.text.startswith("def") else -1
            piece = piece.part(opens.end())
        if piece and piece.text and (header or not _is_output(piece.text, language, solutions)):
            body.append(_statement(piece, language))
    return found


def _is_output(text: str, language: Language, solutions: set[str]) -> bool:
    """Tell whether a statement only prints, draws or works on `solutions`, and keep those."""
    assigns = _ASSIGNS.match(text)
    targets = re.findall(NAME, assigns[1]) if assigns else []
    if _SOLVES.search(text):
        solutions.update(targets)
        return False
    rest = text[assigns.end() :] if assigns else text
    depths = [0, *accumulate((c in "([{") - (c in ")]}") for c in rest)]
    if depths[-1] or any(c == "=" and not depth for c, depth in zip(rest, depths, strict=False)):
        return False  # it has swallowed further lines, or holds another assignment
    uses_solution = not solutions.isdisjoint(re.findall(NAME, rest)) and not _STATES.search(text)
    if is_output := uses_solution or bool(re.match(language.output, rest.lstrip())):
        solutions.update(targets)
    return is_output


def _pieces(source: Span, language: Language) -> Iterator[Span]:
    """A line goes on inside brackets and after an operator; where ; ends one, also before one."""
    text, depth, start = source.text, 0, 0
    for mark in _MARK.finditer(f"{text}\n"):
        depth += (mark[0] in "([{") - (mark[0] in ")]}")
        goes_on = language in (MAPLE, MAXIMA) and _GOES_ON.match(text, mark.end())
        if depth <= 0 and (mark[0] == ";" or (mark[0][0] == "\n" and not goes_on)):
            yield source.part(start, mark.start())
            start = mark.end()
    yield source.part(start)


def _column(piece: Span) -> int:
    return piece.start - piece.whole.rfind("\n", max(0, piece.start - 200), piece.start) - 1


def _statement(piece: Span, language: Language) -> SyntaxNode:
    """A statement with a keyword is a node of that kind, whose parts are what it lists."""
    if control := language.is_numerical and _CONTROL.match(piece.text):
        raise piece.error(f"'{control[1]}' is not read; write out the formula for each unknown")
    if not (keyword := _KEYWORD.match(piece.text)):
        return parse_tree(piece, language)
    rest = piece.part(keyword.end())
    if keyword[1] == "return":
        entries = [rest] * bool(rest.text)
    else:
        listed = re.finditer(r"\w+(?:\([^()]*\))?(?:\s*=\s*[^\s,]+)?|[^\s,]", rest.text)
        entries = [rest.part(*entry.span()) for entry in listed]
    return SyntaxNode(keyword[1], "", piece.start, [parse_tree(each, language) for each in entries])


def _function(
    piece: Span, header: re.Match[str], body: list[SyntaxNode], language: Language
) -> SyntaxNode:
    at, arguments, defaults = piece.start, [], []
    for entry in piece.part(*header.span("arguments")).items():
        if not (name := re.match(NAME, entry.text)):
            raise entry.error("expected the name of an argument")
        arguments.append(SyntaxNode("name", name[0], entry.start))
        if "=" in entry.text:
            default = parse_tree(entry.part(entry.text.index("=") + 1), language)
            defaults.append(SyntaxNode("default", arguments[-1].text, entry.start, [default]))
    if language is MATLAB and header["result"]:
        body.append(SyntaxNode("name", header["result"], at))
    parts = [SyntaxNode("list", "(", at, arguments), SyntaxNode("body", "", at, [*defaults, *body])]
    function = SyntaxNode("chain", ARROW, at, parts)
    return SyntaxNode("chain", ASSIGN, at, [SyntaxNode("name", header["name"], at), function])
