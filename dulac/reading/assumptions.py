"""Signs of parameters: reading ``a>0, -2<mu<2``, and holding values to them."""

import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.reading.arithmetic import is_zero
from dulac.reading.evaluation import Evaluator
from dulac.reading.scope import Scope
from dulac.reading.spans import Span, brief
from dulac.reading.syntax import parse
from dulac.reading.tokens import NAME, Code, Typed

_SIGN = re.compile("[<>]=?|!=")
SIGNS = {
    "positive": ">",
    "negative": "<",
    "nonnegative": ">=",
    "nonpositive": "<=",
    "nonzero": "!=",
}
"""SymPy's words, the strongest first."""


class TypedInequality(NamedTuple):
    """One comparison, not yet parsed."""

    left: Typed
    sign: str
    right: Typed

    def parsed(self, scope: Scope) -> "Inequality":
        """Parse both sides."""
        return Inequality(parse(self.left, scope), self.sign, parse(self.right, scope))


class Inequality(NamedTuple):
    """One assumption."""

    left: Code
    sign: str
    right: Code

    def spelled(self, names: Collection[str] = ()) -> str:
        """Write it again."""
        return f"{self.left.spelled(names)} {self.sign} {self.right.spelled(names)}"

    def margin(self, evaluator: Evaluator) -> Expr:
        """Return the larger side less the smaller."""
        left, right = evaluator.evaluate(self.left), evaluator.evaluate(self.right)
        return right - left if self.sign[0] == "<" else left - right


def assumption_of(name: str, properties: Collection[str]) -> list[Span]:
    """Write the sign that a symbol carries, if any."""
    signs = [sign for key, sign in SIGNS.items() if key in properties]
    origin = f"the assumptions of the symbol {name}"
    return [Span.of(f"Symbol('{name}') {sign} 0", origin) for sign in signs[:1]]


def split_inequalities(text: Span) -> list[TypedInequality]:
    """Split lists and chains. In ``a, b > 0`` the comparison holds for both names."""
    commas = re.sub(r"\band\b|&&?|;", lambda found: ",".ljust(len(found[0])), text.text)
    found, waiting = [], []
    for item in text._replace(text=commas).items():
        signs = list(_SIGN.finditer(item.text))
        if not signs and re.fullmatch(NAME, item.text):
            waiting.append(item)
            continue
        if not signs or "=" in _SIGN.sub("", item.text):
            raise item.error("expected an inequality such as a > 0; values go in `values=` or par")
        bounds = [0, *(end for sign in signs for end in sign.span()), len(item.text)]
        parts = [item.part(*bounds[k : k + 2]) for k in range(0, len(bounds), 2)]
        for part in parts[1:-1]:
            if gap := re.search(r"[\w)]\s+[\w(]", part.text):
                raise part.error("put a comma between assumptions, or * in a product", gap.end())
        typed = [Typed.of(part) for part in parts]
        if waiting and len(signs) > 1:
            break
        found += [TypedInequality(Typed.of(name), signs[0][0], typed[1]) for name in waiting]
        found += [TypedInequality(typed[k], s[0], typed[k + 1]) for k, s in enumerate(signs)]
        waiting = []
    if waiting:
        raise waiting[0].error(f"expected an inequality such as {brief(waiting[0].text)} > 0")
    return found


def check_values(inequalities: Iterable[Inequality], evaluator: Evaluator) -> None:
    """Refuse values that contradict an assumption, and assumptions that contradict each other."""
    strict: dict[Expr, Inequality] = {}
    for inequality in inequalities:
        margin, sign = inequality.margin(evaluator), inequality.sign
        typed, span = brief(inequality.spelled()), inequality.left.span
        if is_zero(margin):
            holds = sign in ("<=", ">=")
        else:
            holds = sign == "!=" or not _is_never_positive(margin)
        if not holds:
            values = evaluator.values_in([*inequality.left.tokens, *inequality.right.tokens])
            raise span.error(
                f"the assumption {typed} is false{values}; "
                + ("these contradict each other, so change one" if values else "correct it")
            )
        if sign in ("<", ">"):
            if other := strict.get(-margin):
                raise span.error(f"the assumption {typed} contradicts {brief(other.spelled())}")
            strict[margin] = inequality


def _is_never_positive(value: Expr) -> bool:
    """Find the plain contradictions. What this lets pass is still only assumed."""
    if value.is_Number:
        return not (value.is_Rational and value.is_positive)
    if not names_in(value):
        try:
            estimate = complex(value.n(200))
        except (RuntimeError, TypeError, ValueError, OverflowError):
            return False
        return estimate.real < -1e-12 or abs(estimate.imag) > 1e-12
    terms = value.args if value.is_Add else (value,)
    return all(map(_is_negative_square, terms))


def _is_negative_square(term: Expr) -> bool:
    coefficient, *factors = term.args if term.is_Mul else (term,)
    return bool(coefficient.is_Rational and coefficient.is_negative) and all(
        f.is_Pow and f.args[0].is_Symbol and (f.args[1] / se.Integer(2)).is_Integer for f in factors
    )
