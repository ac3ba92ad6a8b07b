"""Writing the operators of a tree on paper, with every sign and every bracket that it needs."""

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from dulac.reading import limits
from dulac.reading.notations.languages import MAPLE, RELATIONS, TIMES_BY_SPACE, Language
from dulac.reading.tokens import IMAGINARY_UNIT

SUM, NEGATIVE, PRODUCT, POWER, ATOM = range(5)


class ForeignFormula(NamedTuple):
    """An expression on paper, and what else a statement may need to know of it."""

    text: str
    level: int = ATOM
    """How tightly it binds."""
    number: Fraction | None = None
    """Its value, if it is made of short whole numbers."""
    head: str = ""
    """For x, x' and x'(t): the name with its primes."""
    argument: str = ""
    """The t of x'(t)."""
    sides: tuple["ForeignFormula", ...] = ()
    """Of an equation."""
    order: int = 0
    """Of an operator such as Maple's D."""

    def within(self, level: int) -> str:
        """Write it as an operand that must bind at least so tightly."""
        return self.text if self.level >= level else f"({self.text})"

    def at(self, argument: str) -> "ForeignFormula":
        """Return x'(argument) for x' or x'(t)."""
        return ForeignFormula(f"{self.head}({argument})", head=self.head, argument=argument)

    def differentiated(self, order: int) -> "ForeignFormula":
        """Return a derivative."""
        if not 0 < order <= limits.DERIVATIVE:
            raise ValueError(limits.past("the order", order, limits.DERIVATIVE))
        if not self.head:
            return ForeignFormula(f"({self.text})" + "'" * order)
        primed = name(self.head + "'" * order)
        return primed.at(self.argument) if self.argument else primed


def name(text: str) -> ForeignFormula:
    """Return a name."""
    return ForeignFormula(text, head=text)


def number(text: str) -> ForeignFormula:
    """Return a number, in a form that cannot be taken for a multiple of e."""
    if found := re.fullmatch(r"(.*)[eE]\+?(.*)", text):
        return ForeignFormula(f"{found[1]}*10^{found[2]}", PRODUCT)
    return ForeignFormula(
        text, number=Fraction(text) if text.isdigit() and len(text) < 10 else None
    )


def negative(operand: ForeignFormula) -> ForeignFormula:
    """Return -operand."""
    return ForeignFormula(
        f"-{operand.within(PRODUCT)}", NEGATIVE, operand.number and -operand.number
    )


def equation(*sides: ForeignFormula) -> ForeignFormula:
    """Return an equation, which as a value is 1 or 0."""
    return ForeignFormula(f"({' == '.join(side.text for side in sides)})", sides=sides)


def chain(
    operands: Sequence[ForeignFormula],
    signs: Sequence[str],
    language: Language,
    *,
    real_roots: bool,
) -> ForeignFormula:
    """Join operands by signs of one precedence. Raise ValueError for one that has no meaning."""
    signs = [{TIMES_BY_SPACE: "*", "//": "/"}.get(sign, sign) for sign in signs]
    kinds = {*signs}
    if kinds <= {"+", "-"} or kinds <= {"*", "/"}:
        return _arithmetic(operands, signs)
    if kinds == {"=="} and (len(signs) == 1 or not language.from_left):
        return equation(*operands)
    if not kinds <= {*"+-*/^&|", *RELATIONS}:
        raise ValueError(f"unexpected '{signs[0]}' in a formula")
    if len(signs) > limits.NESTING:
        raise ValueError(limits.past("the depth of nested operations", len(signs), limits.NESTING))
    if len(signs) > 1 and kinds == {"^"} and language is MAPLE:
        raise ValueError("Maple has no a^b^c; add the brackets")
    if len(signs) > 1 and (language.from_left or kinds == {"^"}):
        from_left = language.from_left
        value, *others = operands if from_left else operands[::-1]
        for sign, other in zip(signs, others, strict=True):
            pair = [value, other] if from_left else [other, value]
            value = chain(pair, [sign], language, real_roots=real_roots)
        return value
    if kinds == {"^"}:
        return _power(operands[0], operands[1], real=real_roots)
    pieces = (f" {sign} {each.text}" for sign, each in zip(signs, operands[1:], strict=True))
    return ForeignFormula(f"({operands[0].text}{''.join(pieces)})")


def _arithmetic(operands: Sequence[ForeignFormula], signs: Sequence[str]) -> ForeignFormula:
    first, is_sum = operands[0], signs[0] in "+-"
    pieces, value = [first.within(SUM if is_sum else NEGATIVE)], first.number
    for sign, operand in zip(signs, operands[1:], strict=True):
        text, other = operand.within(PRODUCT if is_sum else POWER), operand.number
        if sign == "/" and text[0] in "dD":  # a/db is no derivative
            text = f"({text})"
        pieces.append(f" {sign} {text}" if is_sum else sign + text)
        if value is None or other is None or len(pieces) > 20 or (sign == "/" and not other):
            value = None
        elif is_sum:
            value = value + other if sign == "+" else value - other
        else:
            value = value * other if sign == "*" else value / other
    return ForeignFormula(
        "".join(pieces), SUM if is_sum else min(first.level or PRODUCT, PRODUCT), value
    )


def _power(base: ForeignFormula, exponent: ForeignFormula, *, real: bool) -> ForeignFormula:
    """With `real`, as in Maxima, an odd root of a negative number is real."""
    if base.order and exponent.number:
        return base._replace(order=base.order * int(exponent.number))
    lower, upper, fraction = base.within(ATOM), exponent.within(ATOM), exponent.number
    is_odd_root = real and fraction and fraction.denominator % 2 and fraction.denominator > 1
    if not fraction or not is_odd_root or IMAGINARY_UNIT in lower or (base.number or 0) > 0:
        return ForeignFormula(f"{lower}^{upper}", POWER)
    sign = "-" * (fraction.numerator % 2)
    return ForeignFormula(f"if({lower} < 0, {sign}(-{lower})^{upper}, {lower}^{upper})")
