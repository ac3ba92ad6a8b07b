"""From parsed tokens to formulas that keep every operation as it was typed.

This repeats `evaluation` on purpose: the two share the tokens and nothing else.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from itertools import pairwise

from dulac.cas_backend.balls import builtins, formulas
from dulac.cas_backend.balls.builtins import BUILTINS, both, compare, either
from dulac.cas_backend.balls.formulas import MINUS_ONE, NO_VALUE, Node, product, substitute, total
from dulac.reading.evaluation import Definition
from dulac.reading.tokens import EULER, IMAGINARY_UNIT, PI, Code, is_number

_CONSTANTS = {IMAGINARY_UNIT: formulas.IMAGINARY_UNIT, PI: formulas.PI, EULER: builtins.EULER}
_PRIME = "prime"
"""A derivative waits until the arguments of the function around it are known."""


@dataclass
class _Bracket:
    """What has been read since a bracket opened, from the loosest binding to the tightest."""

    opener: str
    arguments: list[Node] = field(default_factory=list)
    compared: list[tuple[Node, str]] = field(default_factory=list)
    terms: list[Node] = field(default_factory=list)
    factors: list[Node] = field(default_factory=list)
    bases: list[tuple[Node, bool]] = field(default_factory=list)
    """Those of a^b^c, each with whether its exponent is negated."""
    divides: bool = False

    def negate(self) -> None:
        if self.bases:
            self.bases[-1] = (self.bases[-1][0], not self.bases[-1][1])
        else:
            self.factors.append(MINUS_ONE)

    def follow(self, value: Node, operator: str) -> None:
        """Take an operand and the operator after it, and finish all that binds more tightly."""
        if operator == "^":
            self.bases.append((value, False))
            return
        while self.bases:
            base, negated = self.bases.pop()
            value = BUILTINS["pow"](base, -value if negated else value)
        self.factors.append(value**MINUS_ONE if self.divides else value)
        self.divides = operator == "/"
        if operator in ("*", "/"):
            return
        self.terms.append(product(self.factors))
        self.factors = [MINUS_ONE] * (operator == "-")
        if operator in ("+", "-"):
            return
        self.compared.append((total(self.terms), operator))
        self.terms = []
        if operator in (",", ")"):
            self.arguments.append(_logic(self.compared))
            self.compared = []


def _logic(chain: list[tuple[Node, str]]) -> Node:
    """Combine values, each with the sign after it: comparisons first, then &, then |."""
    alternatives, conditions, run = [], [], []
    for value, operator in chain:
        run.append((value, operator))
        if operator in ("&", "|", ",", ")"):
            conditions += [compare(s, a, b) for (a, s), (b, _) in pairwise(run)] or [value]
            run = []
            if operator != "&":
                alternatives.append(reduce(both, conditions))
                conditions = []
    return reduce(either, alternatives)


class FormulaReader:
    """Translates expressions over a set of definitions, each of which is worked out once."""

    def __init__(
        self,
        definitions: Mapping[str, Definition],
        fixed: Mapping[str, Node],
        rates: Callable[[str], Node | None],
    ) -> None:
        """`fixed` names override definitions; `rates` gives the time derivative of a name."""
        self._definitions, self._rates = definitions, rates
        self._known = _CONSTANTS | dict(fixed)

    def translate(self, code: Code) -> Node:
        self._define(code)
        return formulas.rewrite([self._read(code, ())], self._differentiated)[0]

    def _differentiated(self, node: Node) -> Node:
        return formulas.derivative(node.arguments[0], self._rates) if node.head == _PRIME else node

    def _needs(self, code: Code, arguments: tuple[str, ...] = ()) -> list[str]:
        tokens = set(code.tokens).difference(arguments)
        return [name for name in tokens if name in self._definitions and name not in self._known]

    def _define(self, code: Code) -> None:
        waiting = self._needs(code)
        while waiting:
            name = waiting.pop()
            if name not in self._known:
                definition = self._definitions[name]
                if needed := self._needs(definition.code, definition.arguments):
                    waiting += [name, *needed]
                else:
                    self._known[name] = self._read(definition.code, definition.arguments)

    def _read(self, code: Code, arguments: tuple[str, ...]) -> Node:
        local = {name: Node.name(f"#{k}") for k, name in enumerate(arguments)}
        brackets, value = [_Bracket("("), _Bracket("(")], NO_VALUE
        for token in [*code.tokens, ")"]:
            if token[-1] == "(":
                brackets.append(_Bracket(token))
            elif token == "-":
                brackets[-1].negate()
            elif token == "'":
                value = Node(_PRIME, value)
            elif token in ("*", "/", "^", ")") or token[-1] == " ":
                brackets[-1].follow(value, token.strip())
                if token == ")":
                    value = self._close(brackets.pop())
            else:
                value = local.get(token) or self._atom(token)
        return value

    def _atom(self, token: str) -> Node:
        if token not in self._known:
            number = is_number(token)
            self._known[token] = (
                Node.number(Fraction(Decimal(token))) if number else Node.name(token)
            )
        return self._known[token]

    def _close(self, bracket: _Bracket) -> Node:
        opener, arguments = bracket.opener, bracket.arguments
        if opener == "(":
            return arguments[0]
        if opener in self._definitions:
            given = {f"#{k}": argument for k, argument in enumerate(arguments)}
            return substitute([self._known[opener]], given)[0]
        return BUILTINS[opener[:-1]](*arguments) if opener[:-1] in BUILTINS else NO_VALUE
