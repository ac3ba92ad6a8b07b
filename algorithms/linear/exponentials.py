"""Functions of time as sums of terms c·t^k·exp(a·t)."""

from collections.abc import Iterable, Sequence
from math import comb

from dulac.cas_backend.principal import multiply_out, power
from dulac.cas_backend.symbolic import Expr, head_of, se
from dulac.cas_backend.term_error import TermError
from dulac.cas_backend.walking import Walk

Terms = dict[tuple[Expr, int], Expr]
"""The amplitude c by (a, k). Two keys may be spellings of one number: only a field can tell."""

HIGHEST_POWER = 1000
"""sin(t)^1000 has 501 harmonics, and its solution takes seconds and a megabyte."""
_MOST_PRODUCTS = 100_000
"""Of terms, in expanding one power. They take about a second, and their solution far longer."""


def exponential_terms(function: Expr, time: Expr) -> Terms:
    """Expand a function, or refuse the part of it that is no such sum.

    >>> t = se.Symbol("t")
    >>> exponential_terms(t * 2 ** (t + 1), t)
    {(log(2), 1): 2}
    """
    walk: Walk[Terms] = Walk(lambda part: _expanded(part, time, walk))
    terms = walk(function)
    powers: dict[Expr, list[int]] = {}
    for rate, k in terms:
        powers.setdefault(rate, []).append(k)
    # A pole of order m takes m products for each term, and m² if it is one of a complex pair.
    work = (max(ks) * (len(ks) if rate.is_real else max(ks)) for rate, ks in powers.items())
    _require_short(function, sum(work))
    return terms


def _expanded(function: Expr, time: Expr, expand: Walk[Terms]) -> Terms:
    if time not in function.free_symbols:
        return {(se.Integer(0), 0): function} if function != 0 else {}
    head, arguments = head_of(function), function.args
    if function == time:
        return {(se.Integer(0), 1): se.Integer(1)}
    if head == "Add":
        return _collected(x for term in arguments for x in expand(term).items())
    if head == "Mul":
        return _product_of(function, [*map(expand, arguments)])
    found = None
    if head == "Pow":
        found = _power(function, time, expand)
    elif head in ("cos", "sin", "cosh", "sinh"):
        found = _by_euler(head, arguments[0], time)
    elif head == "conjugate":
        inner = expand(arguments[0]).items()
        found = {(se.conjugate(a), k): se.conjugate(c) for (a, k), c in inner}
    if found is None:
        raise TermError(
            function,
            "is in the forcing, and solve takes only sums of products of whole powers of "
            f"{time}, exponentials, sines and cosines; if it is smooth, dulac galerkin may give an "
            "approximation",
        )
    return found


def _multiplied(expression: Expr) -> Expr:
    """Expand, but for high powers: the field estimates their size before it builds them."""
    return multiply_out(expression, lambda part: not part.is_Pow or part.args[1] in (2, 3))


def _collected(terms: Iterable[tuple[tuple[Expr, int], Expr]]) -> Terms:
    groups: dict[tuple[Expr, int], list[Expr]] = {}
    for key, amplitude in terms:
        groups.setdefault(key, []).append(amplitude)
    return {key: se.Add(*amplitudes) for key, amplitudes in groups.items()}


def _product(left: Terms, right: Terms) -> Terms:
    return _collected(
        ((a + b, j + k), c * d) for (a, j), c in left.items() for (b, k), d in right.items()
    )


def _product_of(function: Expr, factors: Sequence[Terms]) -> Terms:
    """Multiply the factors of a function, unless that is too much work."""
    total, work = factors[0], 0
    for factor in factors[1:]:
        work += len(total) * len(factor)
        _require_short(function, work)
        total = _product(total, factor)
    return total


def _require_short(function: Expr, products: int) -> None:
    if products > _MOST_PRODUCTS:
        raise TermError(
            function, f"is too long for solve: it takes over {_MOST_PRODUCTS:,} products of terms"
        )


def _line(argument: Expr, time: Expr) -> tuple[Expr, Expr] | None:
    """Return (a, b) if the argument is a·t + b."""
    terms = se.Add.make_args(_multiplied(argument))
    slope = se.Add(*(term / time for term in terms if time in term.free_symbols))
    if time in slope.free_symbols:
        return None
    return slope, se.Add(*(term for term in terms if time not in term.free_symbols))


def _power(function: Expr, time: Expr, expand: Walk[Terms]) -> Terms | None:
    base, exponent = function.args
    if time not in base.free_symbols:
        line = _line(exponent, time) if base != 0 else None  # 0^t is no exponential
        return line and {(_multiplied(line[0] * se.log(base)), 0): power(base, line[1])}
    terms = expand(base)
    if not exponent.is_Integer or exponent < 0:
        ((rate, k), amplitude), *others = terms.items()
        if others or k or time in exponent.free_symbols or not rate.is_real:
            return None
        return {(_multiplied(rate * exponent), 0): power(amplitude, exponent)}
    n = int(exponent)
    if n > HIGHEST_POWER:
        raise TermError(function, f"has an exponent past the limit of {HIGHEST_POWER}")
    if len(terms) != 2:
        return _product_of(function, [terms] * n)
    ((a, j), c), ((b, k), d) = terms.items()
    # The amplitudes of a sine with a phase are sums, whose powers are multiplied out later.
    lengths = (len(se.Add.make_args(_multiplied(amplitude))) for amplitude in (c, d))
    _require_short(function, n ** (sum(lengths) - 1))
    return _collected(
        ((_multiplied(m * a + (n - m) * b), m * j + (n - m) * k), comb(n, m) * c**m * d ** (n - m))
        for m in range(n + 1)
    )


def _by_euler(head: str, argument: Expr, time: Expr) -> Terms | None:
    if (line := _line(argument, time)) is None:
        return None
    slope, phase = line
    if head in ("cosh", "sinh"):
        rate, up, down = slope, se.exp(phase), se.exp(-phase)
    else:
        cosine, sine = se.cos(phase), se.I * se.sin(phase)
        rate, up, down = _multiplied(se.I * slope), cosine + sine, cosine - sine
    unit, sign = (se.I if head == "sin" else 1), (-1 if head[:3] == "sin" else 1)
    halves = [((rate, 0), up / (2 * unit)), ((_multiplied(-rate), 0), sign * down / (2 * unit))]
    return _collected(halves)
