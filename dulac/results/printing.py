"""SymEngine expressions written as formulas, the same way from run to run."""

import math
import re

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.principal import GUARD
from dulac.cas_backend.spelling import FUNCTIONS, join_terms, spell_name
from dulac.cas_backend.symbolic import Expr, head_of, se
from dulac.results.syntax import MAX_DEPTH

_RECIPROCALS = {
    "cot": "tan",
    "sec": "cos",
    "csc": "sin",
    "coth": "tanh",
    "sech": "cosh",
    "csch": "sinh",
}
_DEEPEST = MAX_DEPTH - 2
"""The parser's limit, less the brackets that group a long sum."""
_PLAIN = re.compile(r"[\w.]+")


def terms_of(expression: Expr) -> list[str]:
    """Write the terms of an expression, lowest degree first.

    >>> x, y = se.symbols("x lambda")
    >>> terms_of(x**2 / 2 - 3 * se.I * se.exp(x) / y + 1)
    ["-3*I*exp(x)/Symbol('lambda')", '1', '1/2*x**2']
    """
    return _terms(expression, 0, ascending=True)


def _terms(expression: Expr, depth: int, *, ascending: bool) -> list[str]:
    if depth >= _DEEPEST:
        raise InputError(f"a formula of the result would nest more than {_DEEPEST} brackets")
    keyed: list[tuple[float, bool, str, str]] = []
    for term in expression.args if expression.is_Add else (expression,):
        degree = _degree(term) if ascending else -_degree(term)
        for text in _number_terms(term) if term.is_Number else (_product(term, depth),):
            keyed.append((degree, "I" in text.split("*"), text.lstrip("-0123456789./*"), text))
    terms = [text for *_, text in sorted(keyed)]
    if len(terms) == 2 and terms[0][0] == "-" != terms[1][0] and "I" not in terms[1]:
        terms.reverse()  # pi - 1
    return terms


def _degree(term: Expr) -> float:
    if term.is_Mul:
        return sum(map(_degree, term.args))
    if term.is_Pow and term.args[1].is_Rational:
        return _degree(term.args[0]) * float(term.args[1])
    return float(term.is_Symbol or term == se.pi)


def _sum(expression: Expr, depth: int) -> str:
    return join_terms(_terms(expression, depth + 1, ascending=False))


def _number_terms(number: Expr) -> list[str]:
    """Write the real and the imaginary part, leaving out one that is zero."""
    if number.is_Rational:
        return [str(number)]
    if isinstance(number, se.RealDouble) and math.isfinite(number):
        return [repr(float(number))]
    if not hasattr(number, "imaginary_part"):
        raise InputError(f"the result would hold {number}, which is not a finite number")
    real, imaginary = number.real_part(), number.imaginary_part()
    factor = _number_terms(imaginary)[0]
    last = {"1": "I", "-1": "-I"}.get(factor, f"{factor}*I")
    return [last] if real.is_zero else [*_number_terms(real), last]


def _product(term: Expr, depth: int) -> str:
    sign, number, unit = "", "1", []
    above: list[tuple[int, str, str]] = []
    below: list[tuple[int, str, str]] = []
    for factor in term.args if term.is_Mul else (term,):
        if factor.is_Number:
            parts = _number_terms(factor)
            if len(parts) == 2:
                unit = [f"({join_terms(parts)})"]
                continue
            sign, number = ("-", parts[0][1:]) if parts[0][0] == "-" else ("", parts[0])
            if number[-1] == "I":
                number, unit = number[:-2] or "1", ["I"]
            continue
        base, exponent = factor.args if factor.is_Pow else (factor, se.Integer(1))
        if base == GUARD:
            continue
        if base == se.E:
            above.append((4, "", f"exp({_sum(exponent, depth)})"))
        elif exponent.is_Rational and exponent.is_negative:
            below.append(_power(base, -exponent, depth))
        else:
            above.append(_power(base, exponent, depth))
    divisors = [text for *_, text in sorted(below)]
    if divisors and "/" in number:
        number, denominator = number.split("/")
        divisors.insert(0, denominator)
    factors = [number] * (number != "1") + unit + [text for *_, text in sorted(above)]
    text = sign + ("*".join(factors) or "1")
    if len(divisors) > 1:
        return f"{text}/({'*'.join(divisors)})"
    return f"{text}/{divisors[0]}" if divisors else text


def _power(base: Expr, exponent: Expr, depth: int) -> tuple[int, str, str]:
    """Write a factor, after its place in a product: numbers, sums, names, functions."""
    if base.is_Symbol:
        place = 2
    else:
        place = 0 if base.is_Number or base == se.pi else 1 if base.is_Add else 3
    if exponent == se.Rational(1, 2):
        text = f"sqrt({_sum(base, depth)})"
        return place, text, text
    text = _atom(base, depth)
    return place, text, text if str(exponent) == "1" else f"{text}**{_atom(exponent, depth)}"


def _atom(expression: Expr, depth: int) -> str:
    """Write an expression so that it can be a base or an exponent."""
    if expression.is_Symbol:
        return spell_name(expression.name)
    if expression == GUARD:
        return "1"
    if expression == se.pi:
        return "pi"
    compound = expression.is_Add or expression.is_Mul or expression.is_Pow or expression == se.E
    if compound or expression.is_Number:
        text = _sum(expression, depth)
        return text if _PLAIN.fullmatch(text) else f"({text})"
    head = head_of(expression)
    inside = ", ".join(_sum(argument, depth) for argument in expression.args)
    if head in FUNCTIONS:
        return f"{head}({inside})"
    if head in _RECIPROCALS:
        return f"(1/{_RECIPROCALS[head]}({inside}))"
    if head[0] == "a" and head[1:] in _RECIPROCALS:
        return f"a{_RECIPROCALS[head[1:]]}(1/({inside}))"
    if head == "erfc":
        return f"(1 - erf({inside}))"
    if head == "Abs":
        return f"sqrt(({inside})*conjugate({inside}))"
    raise InputError(f"the function {head} cannot be written in a result")
