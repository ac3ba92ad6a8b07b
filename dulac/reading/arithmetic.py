"""Exact numbers and powers, with the checks that SymEngine lacks.

Left alone, SymEngine answers 1/0 with ``zoo`` and sets out to compute 9^9^9^9.
"""

import math

from dulac.cas_backend import principal
from dulac.cas_backend.symbolic import Expr, se
from dulac.reading import limits

ZERO, ONE, MINUS_ONE, HALF = se.Integer(0), se.Integer(1), se.Integer(-1), se.Rational(1, 2)
_SHORT = 4000  # Python refuses to convert more digits at once
_FEW_TERMS = 2000
"""So many are multiplied out in milliseconds."""


class Undefined(ArithmeticError):
    """An operation without a value. The evaluator adds the term and its place."""


class TooLarge(ArithmeticError):
    """A value past a limit."""


def number(text: str) -> Expr:
    """Read a decimal number exactly.

    >>> number("1.25E+1"), number(".1")
    (25/2, 1/10)
    """
    mantissa, _, exponent = text.lower().partition("e")
    whole, _, decimals = mantissa.partition(".")
    _check_digits(len(mantissa) + abs(float(exponent or 0)))
    value = _integer(whole + decimals)
    shift = int(float(exponent or 0)) - len(decimals)
    return value * se.Integer(10) ** shift if shift else value


def _integer(figures: str) -> Expr:
    if len(figures) <= _SHORT:
        return se.Integer(int(figures))
    half = len(figures) // 2
    return _integer(figures[:-half]) * se.Integer(10) ** half + _integer(figures[-half:])


def _check_digits(count: float) -> None:
    if count > limits.DIGITS:
        raise TooLarge(limits.past("the number of digits", count, limits.DIGITS))


def digits(value: Expr) -> float:
    """Estimate the digits of the numeric factor in an expression: what a power multiplies."""
    if value.is_Rational:
        return max(math.log10(abs(int(part)) or 1) for part in value.get_num_den())
    if value.is_Number:
        real, imaginary = value.real_part(), value.imaginary_part()
        return 0 if value in (se.I, -se.I) else digits(real) + digits(imaginary) + 0.3
    if value.is_Mul:
        return sum(map(digits, value.args))
    if value.is_Pow and value.args[0].is_Number:
        return digits(value.args[0]) * _numeric_part(value.args[1])
    return 0


def _numeric_part(exponent: Expr) -> float:
    """Return the size of the rational term of an exponent, which a product may yet isolate."""
    if exponent.is_Add:
        exponent = exponent.args[0]
    if not exponent.is_Number:
        return 0
    top, bottom = (exponent if exponent.is_Rational else exponent.real_part()).get_num_den()
    size = math.log10(abs(int(top)) or 1) - math.log10(int(bottom))
    return round(10 ** min(size, 301), 6)


def power(base: Expr, exponent: Expr) -> tuple[Expr, float]:
    """Return a power, and the digits that it took."""
    size = _numeric_part(exponent)
    length = digits(base) * size
    _check_digits(length)
    if exponent.is_Number and exponent.is_negative and is_zero(base):
        raise ZeroDivisionError
    if base == ZERO and not (exponent.is_Rational or exponent.free_symbols):
        raise Undefined
    if base.is_Number and size > limits.EXPONENT and not length and exponent.is_Integer:
        exponent = se.Integer(int(exponent) % 4 + 4)  # the base is 0, ±1 or ±i
    result = principal.power(base, exponent)
    for factor in result.args if result.is_Mul else (result,):
        if factor.is_Pow and factor.args[0] != se.E and factor.args[1].is_Number:
            size = _numeric_part(factor.args[1])
            if size > limits.EXPONENT:
                raise TooLarge(limits.past("the exponent", size, limits.EXPONENT))
    return finite(result), length


def divide(top: Expr, bottom: Expr) -> Expr:
    """Return a quotient, or raise ZeroDivisionError."""
    return top * power(bottom, MINUS_ONE)[0]


def finite(value: Expr) -> Expr:
    """Return a value unless it is infinite or undefined."""
    if value.is_Mul:
        finite(value.args[0])
    elif value.is_Number and value in (se.zoo, se.nan, se.oo, -se.oo):
        raise Undefined
    return value


def is_zero(value: Expr) -> bool:
    """Find the zeros that a short expansion shows. The exact field finds the others, later."""
    if value.is_Mul:
        return any(is_zero(factor) for factor in value.args if factor.is_Add)
    if value.is_Add and len(value.args) < _expanded_terms(value, 12) <= _FEW_TERMS:
        value = principal.multiply_out(value)
    return bool(value == ZERO)


def _expanded_terms(value: Expr, depth: int) -> float:
    if value.is_Atom:
        return 1
    if not depth:
        return math.inf
    count: float = 0 if value.is_Add else 1
    if value.is_Pow:
        base, exponent = value.args
        if not exponent.is_Integer:
            return 1
        size = _numeric_part(exponent)
        if size > 20:
            return math.inf if not base.is_Atom else 1
        return float(min(_expanded_terms(base, depth - 1), 1e9) ** max(size, 1))
    if value.is_Add or value.is_Mul:
        for argument in value.args:
            terms = _expanded_terms(argument, depth - 1)
            count = count + terms if value.is_Add else count * terms
            if count > _FEW_TERMS:
                return math.inf
    return count


def parts_of(value: Expr, kind: type) -> list[Expr]:
    """Return the subexpressions of one class. SymEngine's ``atoms`` recurses in Python."""
    seen, waiting = {value}, [value]
    while waiting:
        fresh = [part for part in waiting.pop().args if not part.is_Atom and part not in seen]
        seen.update(fresh)
        waiting += fresh
    return [part for part in seen if isinstance(part, kind)]


def derivative(value: Expr, symbol: Expr) -> Expr:
    """Differentiate, or raise Undefined where SymEngine would leave that undone."""
    result = principal.derivative(value, symbol)
    if parts_of(result, se.Derivative):
        raise Undefined
    return result
