"""The inequalities that a problem assumes, in a form to check and in a form to read."""

import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.results.document import Equation, listed
from dulac.results.formula import Formula
from dulac.results.syntax import QUOTED

if TYPE_CHECKING:
    from dulac.reading.model import Model

OPENING = "Assumed: "


class Assumption(NamedTuple):
    """One inequality.

    >>> mu = se.Symbol("mu")
    >>> print(Assumption(1 / se.Integer(27) - mu, True), Assumption(mu + 1, False), sep="; ")
    mu < 1/27; mu != -1
    """

    margin: Expr
    is_sign: bool
    """Whether the margin is positive; otherwise it is only not zero."""

    def shown(self) -> Equation | str:
        """Return it for a paragraph: in words where formulas lack one of its functions."""
        left, relation, right = self._sides()
        try:
            if not self.margin.atoms(se.Abs):
                return Equation(
                    *(Formula(Formula(e).text) for e in (left, right)), relation=relation
                )
        except InputError:
            pass
        return f"{left} {relation} {right}".replace("**", "^")

    def _sides(self) -> tuple[Expr, str, Expr]:
        """Put the names on the left, and each term where it has no minus."""
        terms = self.margin.args if self.margin.is_Add else (self.margin,)
        named = [term for term in terms if names_in(term)]
        left = se.Add(*(t for t in named if not (t.is_Mul and t.args[0].is_negative)))
        if left != 0:
            return left, ">" if self.is_sign else "≠", se.Add(left, *(-term for term in terms))
        left = se.Add(*(-term for term in named))
        return left, "<" if self.is_sign else "≠", self.margin + left

    def __str__(self) -> str:
        shown = self.shown()
        if isinstance(shown, Equation):
            shown = f"{Formula(shown.left).text} {shown.relation} {shown.right.text}"
        return QUOTED.sub(r"\1", shown).replace("**", "^").replace("≠", "!=")


def has_assumptions(equations: str, options: Mapping[str, object]) -> bool:
    """Tell from a problem's text, which is much quicker than to read it again."""
    return "assume" in options or bool(re.search(r"\bassume\b", equations))


def assumed_in(model: "Model") -> list[Assumption]:
    """Return the inequalities on the parameters that are left literal."""
    if not has_assumptions(model.equations, model.options):
        return []
    parameters = set(model.parameters)
    unequal = [e for e in model.nonzero if names_in(e) and names_in(e) <= parameters]
    found = [
        *(Assumption(e, True) for e in model.positive),
        *(Assumption(e, False) for e in unequal),
    ]
    return list(dict.fromkeys(found))


def sentence(assumed: Sequence[Assumption]) -> str:
    return f"{OPENING}{''.join(listed([*map(str, assumed)]))}."
