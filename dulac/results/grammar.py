"""What a formula from outside may be.

The grammar is the part of SymPy's syntax that means the same in every export: a minus is unary only
at the start of a sum, and a power of a power has brackets.
"""

import re

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.spelling import FUNCTIONS
from dulac.results.syntax import BOUND, BRACKETS, MAX_DEPTH, NAME, ROOTS, split_root_sum, words

_NUMBER = r"(?>\d+(?:\.\d*)?(?:e[+-]?\d+)?)"
_ATOM = rf"(?:(?a:{_NUMBER})|Symbol\('{NAME}'\)|{NAME}(?!\())"
_OPERAND = rf"(?>(?:(?!Symbol\()(?:{NAME})?\(-?)*){_ATOM}\)*+"
_FIRST = re.compile(rf"-?{_OPERAND}")
# A bounded count, since the engine keeps a record of each repetition until the group ends.
_FURTHER = re.compile(rf"(?:(?:\*\*?|/| [+-] |, -?)(?>{_OPERAND})){{1,1000}}")
_POWER_TOWER = re.compile(r"\*\*[\w.]*+(?:(?<=\de)[+-]\d++)?(?:" + BRACKETS + r")?\*\*")
_LEADING_ZERO = re.compile(r"0(?<![\w.]0)(?<!\de[+-]0)\d")
_ROOT_OF = re.compile(rf"\(((?>(?:{BOUND}|[-+*/ \d()])+)), \d{{1,4}}\)")
_ROOT_SUM = rf"\((?>(?:[^(),]++|{BRACKETS})+), Lambda(?=\({BOUND}, ){BRACKETS}, {BOUND}\)"


def checked(text: str) -> str:
    """Return a formula from outside with the usual spacing, or refuse it.

    >>> checked("x+-2 * y")
    'x - 2*y'
    """
    if not 0 < _readable(text) == len(text):
        text = _respaced(text)
        if not 0 < (start := _readable(text)) == len(text):
            raise InputError(f"a formula cannot be read at {text[start : start + 30]!r}")
    if not re.fullmatch(BRACKETS, f"({text})"):
        raise InputError(f"a formula has unpaired brackets, or nests {MAX_DEPTH} of them")
    if _POWER_TOWER.search(text) or _LEADING_ZERO.search(text):
        raise InputError("a formula has a power of a power without brackets, or a leading zero")
    functions = {word[:-1] for word in words(text) if word[-1] == "("}
    if unknown := functions - FUNCTIONS:
        raise InputError(f"a formula calls the unknown function {min(unknown)[:30]}")
    if "," in text or BOUND in text or functions & {"CRootOf", "RootSum", "Lambda"}:
        _check_roots(text, bound=False)
    return text


def _readable(text: str) -> int:
    """Return how far operands and operators alternate."""
    end, match = 0, _FIRST.match(text)
    while match:
        end, match = match.end(), _FURTHER.match(text, match.end())
    return end


def _respaced(text: str) -> str:
    text = re.sub(r" ?([-+*/(),]) ?", r"\1", " ".join(text.split())).replace("+-", "-")
    return re.sub(r"(?<=[\w.)])(?<![\d.]e)([+-])", r" \1 ", text).replace(",", ", ")


def _check_roots(text: str, *, bound: bool) -> None:
    """Refuse commas, ``Lambda`` and the bound variable anywhere but in well-formed roots."""
    for head, arguments in set(re.findall(ROOTS, text)):
        if head == "CRootOf" and _ROOT_OF.fullmatch(arguments):
            continue
        if head == "CRootOf" or not re.fullmatch(_ROOT_SUM, arguments):
            raise InputError(f"a formula has a malformed {head}")
        for part in split_root_sum(arguments[1:-1]):
            _check_roots(part, bound=True)
    rest = re.sub(ROOTS, "1", text)
    if "," in rest or words(rest) & ({"Lambda("} if bound else {"Lambda(", BOUND}):
        raise InputError(f"a formula has a comma, Lambda or {BOUND} out of place")
