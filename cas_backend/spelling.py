"""The syntax in which results are written: SymPy's, with users' names kept apart from its own."""

from collections.abc import Sequence
from keyword import iskeyword

CONSTANTS = frozenset({"I", "pi"})
FUNCTIONS = frozenset(
    {"exp", "log", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh"}
    | {"asin", "acos", "atan", "asinh", "acosh", "atanh", "erf", "conjugate", "re", "im"}
    | {"CRootOf", "RootSum", "Lambda", "Symbol"}
)
GROUP = 100
"""The most terms in one flat sum: SymPy's parser recurses once a term."""


def spell_name(name: str) -> str:
    """Write a user's name so that it cannot be taken for a keyword, constant or function.

    >>> spell_name("mu"), spell_name("lambda")
    ('mu', "Symbol('lambda')")
    """
    clashes = iskeyword(name) or name in CONSTANTS or name in FUNCTIONS
    return f"Symbol('{name}')" if clashes else name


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
