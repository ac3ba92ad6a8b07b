"""Pastes from other programs. Each is translated, never run, and keeps its line numbers.

Only the recognition is loaded with the reader; a translator loads when its notation is seen.
"""

import re
from importlib import import_module

from dulac.reading.spans import Span

_DOTTED = re.compile(r"[^\d\s.]\s*\.[*/^]|[^\W\d]\d+\.[*/^]")
_SIGNS = (
    # The program, its translator, a cheap first test, and the pattern that shows it.
    ("Mathematica", "mathematica", "[", r"\\\[[A-Z]\w+\]|'\[|\[t\]|Sqrt\[|Derivative\["),
    ("Mathematica", "mathematica", "[", r"\b(?:D|O|[A-Z][a-z]\w+)\[(?![\d\sj+*.-]*\])"),
    ("Mathematica", "mathematica", "[", r"\b(?:Exp|Log|Sin|Cos|ArcTan)\["),
    ("Mathematica", "mathematica", "*^", r"[\d.]\*\^-?\d"),
    ("LaTeX", "latex", "\\", r"\\[A-Za-z\\\[(,;]"),
    ("LaTeX", "latex", "{", r"\w_\{"),
    ("LaTeX", "latex", "&", r"&\s*="),
    ("LaTeX", "latex", "$", r"(?m)^[ \t]*\$"),
    ("SymPy", "calls", "Eq(", r"\bEq\("),
    ("SymPy", "calls", "Derivative(", r"\bDerivative\("),
    ("SymPy", "calls", ".diff(", r"\.diff\("),
    ("SymPy", "calls", "symbols(", r"\bsymbols\("),
    ("Maxima", "calls", "diff(", r"'diff\s*\(|%(?:pi|e|i)\b|\$\s*(?:\n|\Z)|\bdepends\s*\("),
    ("MATLAB", "calls", "diff(", r"(?m)^(?>.*?\bdiff\s*\().*==|^[ \t]*syms\s"),
    ("Maple", "calls", "iff", r"\b[dD]iff\s*\("),
    ("Maple", "calls", "D", r"\bD\(\w+\)\)?\(\w+\)|\(D@@\d"),
    ("MATLAB", "matlab", ".", _DOTTED.pattern),
    ("MATLAB", "matlab", "function", r"(?m)^[ \t]*function\s+[\w\[].*\("),
    ("MATLAB", "matlab", "=", r"(?m)^[ \t]*d\w+[(\[][1-9]\d*(?:,\s*1)?[)\]]\s*="),
    ("MATLAB", "matlab", "[", r"(?m)^[ \t]*(?:d\w+|\w+dot)\s*=\s*\[[^\]]{0,9999};"),
    ("MATLAB", "matlab", "@", r"(?m)(?:=|^)\s*@\("),
    ("MATLAB", "matlab", "dot", r"\wdot\([1-9]\d*\)\s*="),
)  # fmt: skip
_OWN_LINE = re.compile(r"(?m)^[ \t]*(?:par|assume|complex|pairs|init|time)[ \t]+[-\w][^\\\n]*$")
_PRIMED_EQUATION = re.compile(r"(?m)^[ \t]*(?:\w+'+|d\w+/dt)\s*=")
_XPPAUT_PROSE = re.compile(r'(?m)^[ \t]*(?:"|%(?!pi\b|[ei]\b)|@(?!\()).*')


def translated(text: Span, end: int, notices: list[str]) -> Span:
    """Return a text in our notation. Nothing after `end` tells whose notation it is."""
    sample = text.text[:end]
    if any(mark in sample for mark in '"%@'):
        sample = _XPPAUT_PROSE.sub("", sample)
    for program, module, mark, pattern in _SIGNS:
        if mark in sample and re.search(pattern, sample) and not _is_ours(module, sample):
            origin = f"{text.origin} (read as {program})".lstrip()
            foreign = Span.of(_OWN_LINE.sub("", text.text), origin, text.first_line)
            translate = import_module(f"{__name__}.{module}").translate
            lines = [translate(foreign, program, notices), *_OWN_LINE.findall(text.text)]
            return Span.of("\n".join(lines), origin, text.first_line)
    return text


def _is_ours(module: str, text: str) -> bool:
    """Tell whether a sign misleads: a file with primes may call a name diff, D or dx."""
    if module == "calls":
        return bool(_PRIMED_EQUATION.search(text))
    return module == "matlab" and bool(_PRIMED_EQUATION.search(text)) and not _DOTTED.search(text)
