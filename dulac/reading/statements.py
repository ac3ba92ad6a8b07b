"""Cutting a text into statements, and sorting them by their keywords."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from dulac.reading import limits
from dulac.reading.functions import OTHER_KINDS, other_kind
from dulac.reading.spans import Span, brief, closing
from dulac.reading.tokens import NAME, NUMBER, QUOTED, name_in

EQUALS = re.compile(r"(?<![<>=!:])=(?!=)|:=")
_STATES = re.compile(r"(?<![<>!])=")
_KEYWORD = re.compile(r"([A-Za-z]+)\s+(?=[^\W\d]|[-(\d].*[<>]|(?<=pairs\s)\([^=]*$)")
_ASSIGNED = re.compile(
    rf"(?<![\w.'])(?:{QUOTED}|{NAME})'*(?:\((?:[^()=]|\([^()=]*\))*\))?\s*=(?!=)"
)
_EXPLICIT = re.compile(r"(?m)(?:^|;)[ \t]*(\w+)(?:'|/d)")
_OTHER_KIND = re.compile(rf"(?i)({'|'.join(OTHER_KINDS)})\s+(?:[-+]?\d|\{{|{NAME}(?![\w']|/d))")
_INTEGRAL = re.compile(r"(?i)\b(int)\s*(?:\[[^][]*\])?\{")
_TIME = re.compile(rf"({QUOTED}|{NAME})(?:\s+from\s+([^=]+))?")
_PARAMETERS = ("par", "param", "params", "parameter", "parameters")
_PAIRS = {"pair": "pairs", "angle": "angles"} | {k: k for k in ("pairs", "angles", "delaunay")}


@dataclass
class Outline:
    """The statements of a text, by kind."""

    relations: list[Span] = field(default_factory=list)
    """Equations, definitions and initial values such as ``x(0) = 1``."""
    parameters: list[tuple[Span, Span | None]] = field(default_factory=list)
    initial: list[tuple[Span, Span | None]] = field(default_factory=list)
    complex_parameters: list[Span] = field(default_factory=list)
    assumptions: list[Span] = field(default_factory=list)
    pairs: list[Span] = field(default_factory=list)
    pair_kinds: list[str] = field(default_factory=list)
    """For each pair, the word that declares it: pairs, angles or delaunay."""
    symbols: dict[str, frozenset[str]] = field(default_factory=dict)
    """Names from a pasted ``symbols(...)``, with their properties. Some may be unknowns."""
    time: Span | None = None
    start: Span | None = None
    """The 2 of ``time t from 2``."""
    resembles_xppaut: bool = False


def outline_of(text: Span) -> Outline:
    """Sort the statements of a text."""
    outline = Outline()
    text = text.part(0)
    if (count := len(set(_EXPLICIT.findall(text.text)))) > limits.NAMES:  # before the slow part
        raise text.error(limits.past("the number of unknowns", count, limits.NAMES))
    if text.text[:1] in ("{", "[", "(") and closing(text.text, 0) == len(text.text) - 1:
        text = text.part(1, -1)  # a list of equations
    lines = [text.part(*line.span()) for line in re.finditer(r"[^\n]+", text.text)]
    lines = [line for line in lines if line.text]
    for line in lines:
        _refuse_other_kinds(line)
    for line in _joined(lines):
        for piece in re.finditer("[^;]+", line.text):
            statement = line.part(*piece.span())
            if statement.text[-1:] in (",", ".") and not statement.text.endswith(".."):
                statement = statement.part(0, -1)
            if statement.text:
                _sort(statement, outline)
    return outline


def _refuse_other_kinds(line: Span) -> None:
    found = _OTHER_KIND.match(line.text) or ("{" in line.text and _INTEGRAL.search(line.text))
    if found:
        raise line.error(other_kind(found[1], OTHER_KINDS[found[1].lower()]), found.start())


def declared_names(text: Span) -> set[str]:
    """Return the names that the lines of a text declare."""
    outline = outline_of(text)
    entries = (name for name, _ in (*outline.parameters, *outline.initial))
    spans = [*entries, *outline.pairs, *filter(None, [outline.time])]
    return {name for span in spans for name in re.findall(NAME, span.text)}


def _joined(lines: list[Span]) -> Iterator[Span]:
    """Join the lines that continue one another."""
    run: list[Span] = []
    depth = 0
    for line in lines:
        if run and (
            run[-1].text[-1] in "+-*/^=("
            or ((depth > 0 or line.text[0] in "+-*/") and not _STATES.search(line.text))
            or (line.text[0] == "=" and not any(EQUALS.search(piece.text) for piece in run))
        ):
            run.append(line)
        else:
            if run:
                yield _merged(run)
            run, depth = [line], 0
        depth += sum(map(line.text.count, "([{")) - sum(map(line.text.count, ")]}"))
    if run:
        yield _merged(run)


def _merged(run: list[Span]) -> Span:
    """Join lines so that each character keeps its place."""
    pieces, end = list[str](), run[0].start
    for line in run:
        pieces += [" " * max(line.start - end, bool(pieces)), line.text]
        end = line.start + len(line.text)
    return run[0]._replace(text="".join(pieces))


def _sort(statement: Span, outline: Outline) -> None:
    found = _KEYWORD.match(statement.text)
    keyword, rest = (found[1].lower(), statement.part(found.end())) if found else ("", statement)
    if keyword == "assume":
        outline.assumptions.append(rest)
    elif keyword == "pairs" or (keyword in _PAIRS and "=" not in rest.text):
        outline.pairs += rest.items()
        outline.pair_kinds += [_PAIRS[keyword]] * len(rest.items())
    elif keyword == "time" and (found := _TIME.fullmatch(rest.text)):
        time = rest.part(*found.span(1))
        if outline.time and name_in(outline.time) != name_in(time):
            raise time.error(f"the independent variable is already {outline.time.text}")
        outline.time = time
        outline.start = rest.part(*found.span(2)) if found[2] else outline.start
    elif keyword == "symbol" and (found := re.fullmatch(rf"({QUOTED})([ a-z]*)", rest.text)):
        outline.symbols[name_in(rest.part(0, found.end(1)))] = frozenset(found[2].split())
    elif keyword == "complex":
        declared = assignments(rest)
        outline.parameters += declared
        outline.complex_parameters += [name for name, _ in declared]
    elif keyword in _PARAMETERS and (keyword == "par" or not re.match(r"\w+('|/d)", rest.text)):
        outline.parameters += assignments(rest)
        outline.resembles_xppaut |= keyword != "par"
    elif keyword in ("init", "initial"):
        outline.initial += assignments(rest)
        outline.resembles_xppaut = True
    elif statement.text.count("=") > 1:
        pieces = statement.items()
        outline.relations += pieces if all("=" in piece.text for piece in pieces) else [statement]
    else:
        outline.relations.append(statement)


def assignments(text: Span) -> list[tuple[Span, Span | None]]:
    """Split ``a=1, b=2 c=3, d`` into names and values."""
    found: list[tuple[Span, Span | None]] = []
    for item in text.items():
        heads = list(_ASSIGNED.finditer(item.text))
        bare = item.text[: heads[0].start()] if heads else item.text
        found += [(item.part(*name.span()), None) for name in re.finditer(r"\S+", bare)]
        for head, end in zip(heads, [*(h.start() for h in heads[1:]), None], strict=False):
            value = item.part(head.end(), end)
            if (both := re.fullmatch(rf"-?{NUMBER}\s+({NAME})", value.text)) and both[1] != "pi":
                raise value.error(
                    f"{brief(value.text)} is ambiguous: a product, or a value and a further name; "
                    "put * or a comma between them"
                )
            found.append((item.part(head.start(), head.end() - 1), value))
    return found


def sides(relation: Span) -> tuple[Span, Span]:
    """Split a statement at its equals sign."""
    equals = EQUALS.search(relation.text) or re.search("==", relation.text)
    if not equals:
        raise relation.error(
            "expected '=' in this statement; write an equation such as x' = y, "
            "or begin a comment with #"
        )
    return relation.part(0, equals.start()), relation.part(equals.end())
