"""Functions of time as sums of terms c·t^k·exp(a·t)."""

from collections.abc import Iterable
from functools import reduce

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.bridge import head_of
from dulac.cas_backend.symbolic import Expr, se
from dulac.cas_backend.term_error import TermError

Terms = dict[tuple[Expr, int], Expr]
"""The amplitude c by (a, k). Two keys may be spellings of one number: only a field can tell."""

HIGHEST_POWER = 1000


def exponential_terms(function: Expr, time: Expr) -> Terms:
    """Expand a function, or refuse the part of it that is no such sum.

    >>> t = se.Symbol("t")
    >>> exponential_terms(t * 2 ** (t + 1), t)
    {(log(2), 1): 2}
    """
    if time not in function.free_symbols:
        return {(se.Integer(0), 0): function} if function != 0 else {}
    head, arguments = head_of(function), function.args
    if function == time:
        return {(se.Integer(0), 1): se.Integer(1)}
    if head == "Add":
        return _collected(x for term in arguments for x in exponential_terms(term, time).items())
    if head == "Mul":
        return reduce(_product, (exponential_terms(factor, time) for factor in arguments))
    found = None
    if head == "Pow":
        found = _power(arguments[0], arguments[1], time)
    elif head in ("cos", "sin", "cosh", "sinh"):
        found = _wave(head, arguments[0], time)
    elif head == "conjugate":
        inner = exponential_terms(arguments[0], time).items()
        found = {(se.conjugate(a), k): se.conjugate(c) for (a, k), c in inner}
    if found is None:
        raise TermError(
            function,
            "is in the forcing, and solve takes only sums of products of whole powers of "
            f"{time}, exponentials, sines and cosines; if it is smooth, dulac galerkin may give an "
            "approximation",
        )
    return found


def _collected(terms: Iterable[tuple[tuple[Expr, int], Expr]]) -> Terms:
    groups: dict[tuple[Expr, int], list[Expr]] = {}
    for key, amplitude in terms:
        groups.setdefault(key, []).append(amplitude)
    return {key: se.Add(*amplitudes) for key, amplitudes in groups.items()}


def _product(left: Terms, right: Terms) -> Terms:
    return _collected(
        ((se.expand(a + b), j + k), c * d)
        for (a, j), c in left.items()
        for (b, k), d in right.items()
    )


def _line(argument: Expr, time: Expr) -> tuple[Expr, Expr] | None:
    """Return (a, b) if the argument is a·t + b."""
    terms = se.Add.make_args(se.expand(argument))
    slope = se.Add(*(term / time for term in terms if time in term.free_symbols))
    if time in slope.free_symbols:
        return None
    return slope, se.Add(*(term for term in terms if time not in term.free_symbols))


def _power(base: Expr, exponent: Expr, time: Expr) -> Terms | None:
    if time not in base.free_symbols:
        line = _line(exponent, time)
        return line and {(se.expand(line[0] * se.log(base)), 0): base ** line[1]}
    if not exponent.is_Integer or exponent < 0:
        ((rate, power), amplitude), *others = exponential_terms(base, time).items()
        if others or power or time in exponent.free_symbols or not rate.is_real:
            return None
        return {(se.expand(rate * exponent), 0): amplitude**exponent}
    if exponent > HIGHEST_POWER:
        raise InputError(f"the exponent of {base**exponent} is past the limit of {HIGHEST_POWER}")
    return reduce(_product, [exponential_terms(base, time)] * int(exponent))


def _wave(head: str, argument: Expr, time: Expr) -> Terms | None:
    if (line := _line(argument, time)) is None:
        return None
    slope, phase = line
    if head in ("cosh", "sinh"):
        rate, up, down = slope, se.exp(phase), se.exp(-phase)
    else:
        cosine, sine = se.cos(phase), se.I * se.sin(phase)
        rate, up, down = se.expand(se.I * slope), cosine + sine, cosine - sine
    unit, sign = (se.I if head == "sin" else 1), (-1 if head[:3] == "sin" else 1)
    halves = [((rate, 0), up / (2 * unit)), ((se.expand(-rate), 0), sign * down / (2 * unit))]
    return _collected(halves)
