"""Users' names beside the constants and functions of the same spelling.

A `Formula` always quotes a clashing name: ``Symbol('I')``. JSON quotes it only where the result
also needs the constant, and then writes the constant as ``sqrt(-1)``. So in JSON a listed name that
stands bare is always the user's.
"""

import re
from collections.abc import Callable, Collection, Iterable, Sequence

from dulac.cas_backend.spelling import CONSTANTS, FUNCTIONS, spell_name
from dulac.results.formula import Formula
from dulac.results.syntax import QUOTED

STAND_INS = {"I": "sqrt(-1)", "pi": "acos(-1)"}


def with_stand_ins(text: str, names: Collection[str]) -> str:
    """Write around each constant whose name the user has taken."""
    for constant, stand_in in STAND_INS.items():
        if constant in names:
            text = _bare(constant).sub(stand_in, text)
    return text


def json_spelling(names: Collection[str], formulas: Sequence[Formula]) -> Callable[[Formula], str]:
    """Return the function that gives the JSON text of each of a result's formulas."""
    clashing = (CONSTANTS | FUNCTIONS).intersection(names)
    if not clashing:
        return lambda formula: formula.text

    def occurs(pattern: re.Pattern[str], texts: Iterable[str]) -> bool:
        return any(map(pattern.search, texts))

    texts = [formula.text for formula in formulas]
    needed = {name for name in clashing & CONSTANTS if occurs(_bare(name), texts)}
    texts = [with_stand_ins(text, needed) for text in texts]
    needed |= {name for name in clashing & FUNCTIONS if occurs(_called(name), texts)}
    free = clashing - needed

    def unquote(match: re.Match[str]) -> str:
        return match[1] if match[1] in free else match[0]

    return lambda formula: QUOTED.sub(unquote, with_stand_ins(formula.text, needed))


def from_json_spelling(text: str, names: Collection[str]) -> str:
    """Undo `json_spelling`."""
    for name in names:
        if (quoted := spell_name(name)) != name:
            text = _bare(name).sub(quoted, text)
    for constant, stand_in in STAND_INS.items():
        if constant in names:
            text = re.sub(rf"\b{re.escape(stand_in)}", constant, text)
    return text


def _called(name: str) -> re.Pattern[str]:
    return re.compile(rf"\b{name}\((?!'{name}')")


def _bare(name: str) -> re.Pattern[str]:
    # The name comes first, so that the search can skip to it.
    return re.compile(rf"{name}(?<![\w']{name})(?![\w'(])")
