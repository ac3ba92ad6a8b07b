"""Formulas read into SymEngine."""

from collections.abc import Sequence
from typing import Any

from dulac.cas_backend import principal
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.symbolic import Expr, se
from dulac.results.syntax import BOUND, Parser

MAX_POWER_DIGITS = 10**7
"""Working out a longer number would take seconds."""


def to_expression(text: str) -> Expr:
    """Read a formula. ``re``, ``im`` and the roots become undefined functions of the same names."""
    try:
        return Expressions().parser.parse(text)
    except RuntimeError as error:  # SymEngine's way to refuse arithmetic with infinity
        raise InputError(f"a formula has no finite value ({error})") from None


def check_power(base_digits: int, exponent: int) -> None:
    """Refuse to work out a number such as 9**(9**9), which only a damaged file holds."""
    if base_digits * abs(exponent) > MAX_POWER_DIGITS:
        raise InputError(f"a formula holds a power of more than {MAX_POWER_DIGITS:,} digits")


def significant_figures(decimal: str) -> int | None:
    """Count those of a decimal; None if a float holds it."""
    mantissa, _, exponent = decimal.partition("e")
    count = len(mantissa.replace(".", "").lstrip("0"))
    fits = len(exponent.lstrip("+-")) < 3 and (count <= 15 or repr(float(decimal)) == decimal)
    return None if fits else max(count, 15)


class Expressions:
    """Builds SymEngine's objects. SymPy's are built alike, but for what its subclass overrides."""

    library: Any = se

    def __init__(self) -> None:
        self.parser: Parser[Expr] = Parser(self)

    def number(self, digits: str) -> Expr:
        if not digits.isdigit():
            figures = significant_figures(digits)
            return se.RealMPFR(digits, 4 * figures) if figures else se.RealDouble(float(digits))
        if len(digits) <= 600:
            return se.Integer(int(digits))
        half = len(digits) // 2  # SymEngine takes a Python integer through its limited `str`
        return self.number(digits[:-half]) * se.Integer(10) ** half + self.number(digits[-half:])

    def name(self, name: str) -> Expr:
        return se.Symbol(name)

    def constant(self, name: str) -> Expr:
        return getattr(self.library, name)

    def add(self, terms: Sequence[Expr]) -> Expr:
        return self.library.Add(*terms)

    def multiply(self, negative: bool, factors: Sequence[Expr]) -> Expr:
        return self.library.Mul(*[-1] * negative, *factors)

    def invert(self, divisor: Expr) -> Expr:
        if divisor.is_Integer and not divisor.is_zero:  # as in most terms of a long result
            return self.library.S.One / divisor
        return self.power(divisor, self.library.Integer(-1))

    def power(self, base: Expr, exponent: Expr) -> Expr:
        if base.is_Number and base == 0 and exponent.is_negative:
            raise InputError("a formula divides by zero")
        if exponent.is_Rational and not (base.is_Symbol or base.is_Add) and abs(exponent) > 1:
            size = min(abs(exponent), se.Integer(MAX_POWER_DIGITS + 1))
            check_power(len(str(base)), int(float(size)))
        return principal.power(base, exponent)

    def call(self, function: str, argument: Expr) -> Expr:
        if function in ("re", "im"):
            return se.Function(function)(argument)
        return principal.call(function, argument)

    def root(self, polynomial: str, index: int) -> Expr:
        return se.Function("CRootOf")(self.parser.parse(polynomial), index)

    def root_sum(self, polynomial: str, summand: str) -> Expr:
        bound = se.Symbol(BOUND)
        function = se.Function("Lambda")(bound, self.parser.parse(summand))
        return se.Function("RootSum")(self.parser.parse(polynomial), function, bound)
