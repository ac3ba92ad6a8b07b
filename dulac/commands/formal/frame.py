"""The variable of a region, and writing series in it as formulas."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import islice

from dulac.cas_backend.fractional.laurent import likely_denominator
from dulac.cas_backend.fractional.puiseux import Puiseux, PuiseuxMatrix
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.printing import product_text, scalar_text
from dulac.cas_backend.principal import multiply_out, substitute
from dulac.cas_backend.spelling import spell_name
from dulac.cas_backend.symbolic import Expr, se
from dulac.results import Formula
from dulac.results.syntax import split_factors, split_terms

_SHORT, _LONG_POLYNOMIAL = 200, 24
"""Terms of more characters, and numerators of more terms, are not tidied: nobody reads them."""
_BRIEF_TERMS, _BRIEF_LENGTH = 3, 40
"""What is shown of an entry of a matrix, so that two columns fit a line."""


@dataclass(frozen=True)
class FormalTerm:
    """coefficient·ε^level·t^power·log(t)^logs."""

    level: Fraction
    power: Scalar
    logs: int
    coefficient: Scalar


@dataclass(frozen=True)
class Frame:
    """t is `variable` − `point`, or 1/`variable` where the point is infinite."""

    variable: str
    point: Expr
    small: str | None

    @property
    def sign(self) -> int:
        """t is the base of the printed powers, raised to this."""
        return -1 if self.point == se.oo else 1

    @cached_property
    def base(self) -> str:
        name = spell_name(self.variable)
        if self.point in (0, se.oo):
            return name
        offset = Formula(multiply_out(-self.point)).text
        return f"({name} - {offset[1:]})" if offset[0] == "-" else f"({name} + {offset})"

    def in_t(self, expression: Expr) -> Expr:
        """Rewrite an expression so that the variable's name stands for t."""
        x = se.Symbol(self.variable)
        return substitute(expression, {x: 1 / x if self.sign < 0 else x + self.point})

    def from_t(self, expression: Expr) -> Expr:
        x = se.Symbol(self.variable)
        return substitute(expression, {x: 1 / x if self.sign < 0 else x - self.point})

    def by_variable(self, matrix: PuiseuxMatrix) -> PuiseuxMatrix:
        """Turn the matrix of θF = A·F into that of the derivative by the variable."""
        power = -self.sign * matrix[0][0].ring.root
        return [[entry.shifted(0, power).scaled(self.sign) for entry in row] for row in matrix]

    def formula(self, series: Puiseux, power: Scalar | None = None) -> Formula:
        """Return the terms that a series shows, times t^power."""
        return Formula(lambda: self._texts(series, power))

    def brief(self, series: Puiseux) -> Formula:
        """Return the first few terms."""

        def first_terms() -> Iterator[str]:
            length = 0
            for text in islice(self._texts(series, None), _BRIEF_TERMS):
                length += len(text)
                if length == len(text) or length <= _BRIEF_LENGTH:
                    yield text

        return Formula(first_terms)

    def remainder(self, entry: Puiseux, power: Scalar) -> Formula:
        """Return the first power that an entry leaves out: of ε, if there is one."""
        ring = entry.ring
        if entry.is_zero:
            return Formula("0")
        if self.small:
            level, power = Fraction(entry.order, ring.small_root), ring.field.zero
        else:
            level, power = Fraction(0), power + Fraction(entry.level(0).order, ring.root)
        return Formula(self._text(FormalTerm(level, power, 0, ring.field.one)))

    def _texts(self, series: Puiseux, offset: Scalar | None) -> Iterator[str]:
        ring, exponents = series.ring, dict[int, Scalar]()
        for level, power, logs, coefficient in series.terms():
            if power not in exponents:
                exponents[power] = (offset or ring.field.zero) + Fraction(power, ring.root)
            exponent = exponents[power]
            text = self._text(
                FormalTerm(Fraction(level, ring.small_root), exponent, logs, coefficient)
            )
            yield from [text] if level or exponent or logs else split_terms(text)

    def _text(self, term: FormalTerm) -> str:
        power = term.power if self.sign > 0 else -term.power
        rational = power.as_rational()
        above, below = [], ""
        if rational is None:
            exponent = scalar_text(power)
            above.append(f"{self.base}**{exponent if exponent.isalnum() else f'({exponent})'}")
        elif rational > 0:
            above.append(_raised(self.base, rational))
        elif rational < 0:
            below = _raised(self.base, -rational)
        if term.logs:
            argument = self.base if self.base[0] == "(" else f"({self.base})"
            above.append(_raised(f"log{argument}", term.logs))
        small = _raised(spell_name(self.small or ""), abs(term.level)) if term.level else ""
        coefficient = term.coefficient if self.sign**term.logs > 0 else -term.coefficient
        if not (above or below or small):
            return scalar_text(coefficient)
        scale = likely_denominator(coefficient) if coefficient.size > _LONG_POLYNOMIAL else 1
        whole = coefficient * scale if scale != 1 else coefficient
        text = product_text(whole, above or ["1"], factored=True).removesuffix("*1")
        if scale != 1:
            text += f"/{scale}"
        if below:
            text = _divided(text, below)
        if term.level < 0:
            return f"{text}/{small}"
        if small:
            return text[:-1] + small if text in ("1", "-1") else f"{text}*{small}"
        # A bare (x - 1) would be taken for a group of two terms.
        return f"1*{text}" if text == self.base and text[0] == "(" else text


def _raised(base: str, exponent: Fraction | int) -> str:
    if exponent == 1:
        return base
    return f"{base}**{exponent}" if exponent.denominator == 1 else f"{base}**({exponent})"


def _divided(text: str, divisor: str) -> str:
    """Divide a term, into its own denominator if it ends with one."""
    slash, last = split_factors(text)[-1] if len(text) < _SHORT else ("", "")
    if not slash:
        return f"{text}/{divisor}"
    is_product = last[0] == "(" and last[-1] == ")" and len([*split_terms(last[1:-1])]) == 1
    return f"{text[: -len(last)]}({last[1:-1] if is_product else last}*{divisor})"
