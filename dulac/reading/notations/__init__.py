"""Which notation a text is in, and its translation into dulac's own, `paper`.

Paper comes first. Another notation counts only if the text has a form that paper lacks, and all of
the text is valid there. A translator loads only when its notation is tried.
"""

import re
from collections.abc import Callable, Collection
from typing import TypeVar

from dulac.cas_backend.errors import InputError
from dulac.reading.characters import plain_signs
from dulac.reading.notations import paper
from dulac.reading.spans import Span
from dulac.reading.statements import declared_names

T = TypeVar("T")

_LINE = r"^[ \t]*"
_SIGNS = {
    "xppaut": rf"(?i:{_LINE}(?:done?\b[^='\n]*$|d[ \t]*$(?![^=]*=)|@[ \t]*\w+[ \t]*=|\"(?!\")|!\w"
    r"|(?:au\w*|p|pa|parm|parms|pars|n|num\w*|i)[ \t]+[\w\[\].]+[ \t]*=|set[ \t]+\S+[ \t]*\{"
    r"|(?:only|bn?dr?y)[ \t]+\w)|\[ *-?\d+ *\.\. *-?\d+ *\]|\) *of *\(|\bshift *\()|\\\\[ \t]*$",
    "mathematica": r"\\\[[A-Z]\w+\]|'\[|\d\] *==|\[t_?\]|[\d.]\*\^-?\d|\bC\[\d"
    r"|\b(?:D|O|[A-Z][a-z]\w+|N?DSolve)\[(?![\d\sj+*.-]*\])|\b(?:Exp|Log|Sin|Cos|Sqrt|Derivative)\[",
    "latex": rf"\\[A-Za-z\\\[(,;]|\w_\{{|&\s*=|{_LINE}\$",
    "sympy": r"\b(?:Eq|Derivative|symbols|Function|Piecewise)\(|\.diff\(|\bsympy\b|\bsp\.\w",
    "maxima": r"'diff\s*\(|%(?:pi|e|i|phi|c|k[12])\b|\$[ \t]*$|\b(?:depends|atvalue|ode2)\s*\(",
    "matlab": rf"{_LINE}(?:syms\s|function\s[^(\n]*=|%\{{[ \t]*$)|^(?>.*?\bdiff\s*\().*==|@\("
    rf"|{_LINE}(?:d\w+|\w+dot)(?:\([1-9]\d*(?:, *[1:])?\)\s*=|\s*=\s*\[[^\]]{{0,9999}};)",
    "maple": r"\b[dD]iff\s*\(|\bD\(\w+\)\)?\(\w+\)|\(D@@\d|\bdulac_equations :=",
    "julia": rf"\)[ \t]*~|@variables|{_LINE}function\s+\w+!?\(|\w!\(|\bODEProblem\("
    rf"|{_LINE}\w+\[1\]\s*=|\w\(\w+, *p, *t\) *=",
    "scipy": rf"{_LINE}(?:def|return)\b|{_LINE}\w+\[0\]\s*=|\blambda\s[\w\s,]*:|\w\[0\]",
}
_TITLES = {"xppaut": "XPPAUT", "latex": "LaTeX", "matlab": "MATLAB"}
_TITLES |= {"sympy": "SymPy", "scipy": "SciPy"}
NOTATIONS = ("paper", *_SIGNS)
_ALSO_MAXIMA = re.compile(r"\bdiff\s*\((?=(?s:.*);\s*\Z)")
_PRIMED_EQUATION = re.compile(rf"(?m){_LINE}(?:\w+'+|d\w+/dt)\s*=(?!=)|\w\[[a-z] *[-+] *\d+\]")
_COMMENT = re.compile(r'(?m)#.*|^[ \t]*%(?![{\[]|(?:pi|[ei])\b).*|(?<=^")[^"\n].*')
_OWN_LINE = re.compile(
    r"(?m)^[ \t]*(?:(?:par|complex|pairs|angles|delaunay|init)[ \t]+[^\W\d]|assume[ \t]+[-\w]"
    r"|time[ \t]+\w+(?=[ \t]+from |[ \t]*$))[^\\\n]*$"
)
_PROMPTS = {
    r"(?:In|Out)\[\d+\]:?=": "mathematica",
    r"\(%[io]\d+\)": "maxima",
    "julia>": "julia",
    r">>>|\.\.\.:|(?:In |Out)\[\d+\]:": "",
    ">>": "matlab",
    r">(?![=\d]|[ \t]+[\d.])": "maple",
    r"(?:```|~~~)\w*(?=[ \t]*$)": "",
}
_EXPORT = re.compile(r"(?:# coding: utf-8\n)?\W{1,4}The result of dulac ")
_EXPORTED_EQUATIONS = re.compile(
    r"(?m)^(?:\w+ = (?:Symbol|Function)\(.*|domain: complex\$"
    r"|(?:dulac_)?equations\b.*(?:\n .*)*(?:\n[\]}].*)?)"
)


def in_any_notation(
    source: Span,
    read: Callable[[Span, str, list[str]], T],
    meaning: Callable[[T], object],
    known: Collection[str],
    notation: str | None = None,
    *,
    is_whole: bool,
) -> T:
    """Return what `read` makes of a text on paper, its notation, and the notices so far.

    Readings agree if their `meaning` is equal. The `known` names are declared elsewhere. Only if
    the text `is_whole` can `read` tell whether it is valid on paper; else the signs decide.
    """
    source, prompted = _unwrapped(source)

    def attempt(name: str) -> T:
        notices: list[str] = []
        return read(_translated(source, name, known, notices), name, notices)

    if notation and is_whole:
        return attempt(notation)
    refusals, signed = [], None
    if is_whole or not (signed := _signed(source.text, is_whole)):
        try:
            return attempt("paper")
        except InputError as refusal:
            refusals.append(refusal)
    signed = signed or _signed(source.text, is_whole)
    readings = {}
    for name in [n for n in signed if n in (notation, *prompted)] or signed:
        try:
            readings[name] = attempt(name)
        except InputError as refusal:
            # A slip in a text with primes is likelier than another program's name for a thing.
            misleads = name not in NOTATIONS[:4] and _PRIMED_EQUATION.search(source.text)
            refusals.insert(len(refusals) if misleads else max(0, len(refusals) - 1), refusal)
    if not readings:
        raise refusals[0] from None
    first, *others = readings
    for other in others:
        if meaning(readings[other]) != meaning(readings[first]):
            raise InputError(
                f"{source.origin or 'the input'} can be read as {first} or as {other}, and the two "
                f"differ; say which with `notation='{first}'` or `notation='{other}'`"
            )
    return readings[first]


def _unwrapped(source: Span) -> tuple[Span, list[str]]:
    """Take off prompts, fences and what surrounds an export; return whose prompts they were."""
    text, prompted = source.text, []
    if _EXPORT.match(text):
        text = "\n".join(found[0] for found in _EXPORTED_EQUATIONS.finditer(text))
    if source.first_line:
        prompted += re.findall(r"(?m)^[ \t]*```(\w+)", text.lower())
        if ">>>" in text:
            text = re.sub(r"(?m)^\.\.\.(?= |$)", "   ", text)
        for prompt, name in _PROMPTS.items():
            text, count = re.subn(rf"(?m)^[ \t]*(?:{prompt})", lambda f: " " * len(f[0]), text)
            prompted += [name] * bool(count)
        text = re.sub(r"(?m)^([ \t]*)`([^`\n]+)`[ \t]*$", r"\1 \2", text)
    if "_C" in text:  # Maple's constants
        taken = set(re.findall(r"\bC\d+\b", text))
        text = re.sub(r"\b_(C\d+)\b", lambda found: found[0 if found[1] in taken else 1], text)
    return source.rewritten(text), prompted


def _signed(text: str, is_whole: bool) -> list[str]:
    """Return the notations of which a text has a sign."""
    if re.fullmatch(r"[-+*/^\w\s=,<>]*", text) and not is_whole:
        return []
    sample = plain_signs(_COMMENT.sub("", text))
    found = [name for name, sign in _SIGNS.items() if re.search(sign, sample, re.MULTILINE)]
    if "maple" in found and "maxima" not in found and _ALSO_MAXIMA.search(sample[-10_000:]):
        found.append("maxima")
    return [name for name in found if is_whole or name not in ("xppaut", "scipy")]


def _translated(source: Span, notation: str, known: Collection[str], notices: list[str]) -> Span:
    if notation == "paper":
        return paper.plain(source, known, notices)
    origin = f"{source.origin} (read as {_TITLES.get(notation, notation.title())})".lstrip()
    source = source._replace(origin=origin)
    if notation == "xppaut":
        from dulac.reading.notations import xppaut

        return source.rewritten(xppaut.translate(source, notices))
    own = "\n".join(row if _OWN_LINE.match(row) else "" for row in source.text.split("\n"))
    lines = paper.plain(source.rewritten(own), known, notices)
    foreign = _OWN_LINE.sub("", source.text)
    if notation == "latex":
        from dulac.reading.notations import latex

        text = re.sub(r"(?<!\\)[%#].*", "", foreign)
        text = latex.translate(source.rewritten(text), lines, known, notices)
    else:
        from dulac.reading.notations import solvers

        span = source.rewritten(foreign)
        text = solvers.translate(span, notation, declared_names(lines))
    rows = text.split("\n")
    for k, row in enumerate(lines.text.split("\n")):
        if row.strip() and "\v" not in text and k < len(rows) and not rows[k]:
            rows[k] = row
        elif row.strip():
            rows.append(row)
    return source.rewritten("\n".join(rows))
