"""The syntax in which results are written: SymPy's, with users' names kept apart from its own."""

import re
from collections.abc import Collection, Iterator, Sequence
from decimal import Decimal
from functools import lru_cache
from itertools import count
from keyword import iskeyword

CONSTANTS = frozenset({"I", "pi"})
FUNCTIONS = frozenset(
    {"exp", "log", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh"}
    | {"asin", "acos", "atan", "asinh", "acosh", "atanh", "erf", "conjugate", "re", "im"}
    | {"CRootOf", "RootSum", "Lambda", "Symbol"}
)
GROUP = 100
"""The most terms in one flat sum: SymPy's parser recurses once a term."""
_WIDTH = 160
"""Of a formula in a message: two lines, so that the words after it are still seen."""
_MARK = re.compile(r"[(\[)\]]| [-+] |, ")
_LONG_INTEGER = re.compile(r"(?<![\w.])\d{41,}(?![\w.])")


@lru_cache(maxsize=4096)
def spell_name(name: str) -> str:
    """Write a user's name so that it cannot be taken for a keyword, constant or function.

    >>> spell_name("mu"), spell_name("lambda")
    ('mu', "Symbol('lambda')")
    """
    clashes = iskeyword(name) or name in CONSTANTS or name in FUNCTIONS
    return f"Symbol('{name}')" if clashes else name


def fresh_names(stem: str, number: int, taken: Collection[str]) -> list[str]:
    """Return numbered names with one stem, none of which is taken.

    >>> fresh_names("y", 2, {"x"}), fresh_names("y", 2, {"y1"})
    (['y1', 'y2'], ['u1', 'u2'])
    """
    stems = (letter * length for length in count(1) for letter in (stem, *"uvw"))
    batches = ([f"{stem}{k}" for k in range(1, number + 1)] for stem in stems)
    return next(batch for batch in batches if not any(name in taken for name in batch))


def fresh_name(name: str, taken: Collection[str]) -> str:
    """Return the name itself if it is free, and otherwise with the first number that frees it."""
    candidates = (f"{name}{k or ''}" for k in count())
    return next(candidate for candidate in candidates if candidate not in taken)


def distance_name(parameter: str, equations: str, taken: Collection[str]) -> str:
    """Name an unfolded parameter's distance from its value, such as dB for B − 2."""
    return fresh_name(f"d{parameter}", {*taken, *re.findall(r"[^\W\d]\w*", equations)})


def join_terms(terms: Sequence[str]) -> str:
    """Add terms, each of which may begin with a minus, in nested groups of at most `GROUP`.

    >>> join_terms(["x", "-2*y"]), join_terms([])
    ('x - 2*y', '0')
    """
    while len(terms) > GROUP:
        terms = [f"({join_terms(terms[k : k + GROUP])})" for k in range(0, len(terms), GROUP)]
    if not terms:
        return "0"
    return terms[0] + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in terms[1:])


def abridged(formula: object, width: int = _WIDTH) -> str:
    """Write a formula or a list for a message, in about `width` characters of whole terms.

    >>> abridged("a*(b + c) - 2*d - 3*e", 18), abridged("(a + b + c + d)/(e + f + g + h)", 18)
    ('a*(b + c) - 2*d - …', '(a + b + c + …)/(e + f + g + …)')
    >>> abridged(f"{2**1000}*x")
    '1.07151e+301*x'
    """
    text = str(formula)
    if len(text) <= width:
        return text
    return _shortened(_LONG_INTEGER.sub(lambda digits: f"{Decimal(digits[0]):.6g}", text), width)


def _shortened(text: str, width: int) -> str:
    if len(text) <= width:
        return text
    marks = [*_outer_marks(text)]
    if joints := [mark for mark in marks if mark[0][-1] == " "]:
        last = max((m for m in joints if m.start() <= width), key=re.Match.start, default=joints[0])
        return f"{_shortened(text[: last.start()], width)}{last[0]}…"
    # One term: its brackets share the room, and whole factors are left out if that is too little.
    pieces, place, share = [], 0, 2 * width // max(len(marks), 3)
    for opening, closing in zip(marks[::2], marks[1::2], strict=False):
        inside = text[opening.end() : closing.start()]
        is_lost = len(inside) > share and share < 8  # no room for a term and its sign
        pieces += [text[place : opening.end()], "…" if is_lost else _shortened(inside, share)]
        place = closing.start()
    text = "".join([*pieces, text[place:]])
    if len(text) <= 2 * width:
        return text
    ends = (factor.end() for factor in re.finditer(r"(?<!\*)[*/](?!\*)", text[:width]))
    end = max((k for k in ends if text.count("(", 0, k) == text.count(")", 0, k)), default=0)
    return f"{text[:end]}…"


def _outer_marks(text: str) -> Iterator[re.Match[str]]:
    """Yield the outermost brackets, and the signs and commas between them."""
    depth = 0
    for mark in _MARK.finditer(text):
        depth -= mark[0] in ")]"
        if depth == 0:
            yield mark
        depth += mark[0] in "(["


def negated(term: str) -> str:
    """Change the sign of one term."""
    return term[1:] if term[0] == "-" else f"-{term}"


def short_number(number: complex, digits: int = 6) -> str:
    """Write a number for a message."""
    return f"{number if number.imag else number.real:.{digits}g}".replace("j", "*I")
