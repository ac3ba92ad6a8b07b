"""The built-in functions and comparisons, written in the few heads that series can expand."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.bridge import new_field, to_scalar
from dulac.cas_backend.numbers.signs import known_sign
from dulac.cas_backend.principal import call, substitute
from dulac.cas_backend.special import BESSEL
from dulac.cas_backend.symbolic import Expr, head_of, se
from dulac.reading.arithmetic import (
    HALF,
    ONE,
    ZERO,
    Undefined,
    divide,
    finite,
    is_zero,
    parts_of,
    power,
)

ROOT_VARIABLE = "_z"
_MOST_ROOTS = 100
"""Of one polynomial. Isolating more would hold up the reading."""


class Builtin(NamedTuple):
    """A function, and the fewest and most arguments that it takes."""

    apply: Callable[..., Expr]
    fewest: int = 1
    most: int = 1


def indicator(condition: Expr) -> Expr:
    """Return 1 where a condition holds, else 0."""
    return choose(condition, ONE, ZERO)


def condition_of(value: Expr) -> Expr:
    """Return the condition that a value is not 0."""
    if isinstance(value, se.Piecewise) and value.args[::2] == (ONE, ZERO):
        return value.args[1]
    return se.Ne(value, ZERO)


def choose(condition: Expr, then: Expr, otherwise: Expr) -> Expr:
    """Return the branch that holds, or both where the condition is open."""
    if condition in (se.true, se.false):
        return then if condition == se.true else otherwise
    return se.Piecewise((then, condition), (otherwise, True))


def _root(value: Expr, degree: int = 2) -> Expr:
    return power(value, se.Rational(1, degree))[0]


def _log(value: Expr, base: Expr | None = None) -> Expr:
    natural = finite(se.log(value))
    return natural if base is None else divide(natural, finite(se.log(base)))


def _known_sign(value: Expr) -> int | None:
    """Return the sign of a real number, and 0 for what is plainly zero."""
    if value.free_symbols:
        return 0 if is_zero(value) else None
    try:
        return known_sign(to_scalar(new_field(), value))
    except InputError:  # the field has no such number, and will say so if it is needed
        return None


def _atan2(y: Expr, x: Expr) -> Expr:
    if _known_sign(y) == 0:
        if (side := _known_sign(x)) == 0:
            raise Undefined
        return choose(se.Lt(x if side is None else side, ZERO), se.pi, ZERO)
    if x.is_Rational and y.is_Rational and x.is_positive:
        return se.atan(y / x)
    # By the half angle: one formula for the whole plane, cut along the negative axis.
    return 2 * se.atan(divide(y, _root(x * x + y * y) + x))


def _degree(polynomial: Expr) -> int:
    """Return the degree of a sum of powers of the root variable."""
    variable, degree = se.Symbol(ROOT_VARIABLE), 0
    for term in polynomial.args if polynomial.is_Add else (polynomial,):
        for factor in term.args if term.is_Mul else (term,):
            base, exponent = factor.args if factor.is_Pow else (factor, ONE)
            if base == variable and exponent.is_Integer and exponent.is_positive:
                degree = max(degree, int(exponent))
            elif variable in factor.free_symbols:
                raise Undefined("its first argument must be an expanded polynomial")
    return degree


def _root_of(polynomial: Expr, index: Expr) -> Expr:
    degree = _degree(polynomial)
    if not index.is_Integer or not -degree <= int(index) < degree:
        raise Undefined(f"the polynomial has {degree} roots, numbered from 0")
    return se.Function("CRootOf")(polynomial, int(index) % degree)


def _root_sum(polynomial: Expr, term: Expr) -> Expr:
    variable, degree = se.Symbol(ROOT_VARIABLE), _degree(polynomial)
    if degree > _MOST_ROOTS:
        raise Undefined(f"the polynomial has more than {_MOST_ROOTS} roots")
    calls = parts_of(term, se.FunctionSymbol)
    inner = {root: root for root in calls if head_of(root) == "CRootOf"}  # they bind the same name
    roots = (_root_of(polynomial, se.Integer(k)) for k in range(degree))
    return se.Add(*(substitute(term, {**inner, variable: root}) for root in roots))


def _of_reciprocal(function: Callable[[Expr], Expr]) -> Callable[[Expr], Expr]:
    return lambda value: function(divide(ONE, value))


def _ratio(top: Callable[[Expr], Expr] | None, bottom: Callable[[Expr], Expr]) -> Builtin:
    return Builtin(lambda value: divide(top(value) if top else ONE, bottom(value)))


def _elementary() -> dict[str, Builtin]:
    table = {"exp": Builtin(se.exp), "sqrt": Builtin(_root), "ln": Builtin(_log)}
    table["log"] = Builtin(_log, 1, 2)
    for h in ("", "h"):
        sin, cos, tan = (getattr(se, name + h) for name in ("sin", "cos", "tan"))
        table |= {f"sin{h}": Builtin(sin), f"cos{h}": Builtin(cos), f"tan{h}": Builtin(tan)}
        table |= {f"csc{h}": _ratio(None, sin), f"sec{h}": _ratio(None, cos)}
        table[f"cot{h}"] = _ratio(cos, sin)
        for name, reciprocal in (("sin", "csc"), ("cos", "sec"), ("tan", "cot")):
            inverse = partial(call, f"a{name}{h}")
            for prefix in ("a", "arc", "ar") if h else ("a", "arc"):
                table[f"{prefix}{name}{h}"] = Builtin(inverse)
                table[f"{prefix}{reciprocal}{h}"] = Builtin(_of_reciprocal(inverse))
    return table


_floor = partial(call, "floor")
_ELEMENTARY = _elementary()
WITHOUT_BRACKETS = frozenset(_ELEMENTARY)
"""The functions that may be written as in ``sin u``. The others are also ordinary names."""

_OTHERS = {
    "log10": Builtin(lambda value: _log(value, se.Integer(10))),
    "log2": Builtin(lambda value: _log(value, se.Integer(2))),
    "cbrt": Builtin(lambda value: _root(value, 3)),
    "atan2 arctan2": Builtin(_atan2, 2, 2),
    "pow": Builtin(lambda base, exponent: power(base, exponent)[0], 2, 2),
    "conj conjugate": Builtin(se.conjugate),
    "re": Builtin(lambda value: HALF * (value + se.conjugate(value))),
    "im": Builtin(lambda value: -HALF * se.I * (value - se.conjugate(value))),
    "abs Abs": Builtin(se.Abs),
    "sign sgn": Builtin(partial(call, "sign")),
    "max Max": Builtin(se.Max, 2, 1000),
    "min Min": Builtin(se.Min, 2, 1000),
    "flr floor": Builtin(_floor),
    "ceil ceiling": Builtin(lambda value: -_floor(-value)),
    "mod Mod": Builtin(lambda a, b: a - b * _floor(divide(a, b)), 2, 2),
    "heav heaviside Heaviside": Builtin(lambda value: choose(se.Lt(value, ZERO), ZERO, ONE)),
    "not": Builtin(lambda value: choose(condition_of(value), ZERO, ONE)),
    "if": Builtin(lambda test, then, other: choose(condition_of(test), then, other), 3, 3),
    "erf": Builtin(se.erf),
    "erfc": Builtin(se.erfc),
    **{name: Builtin(partial(call, name), 2, 2) for name in BESSEL},
    "Rational": Builtin(lambda top, bottom=ONE: divide(top, bottom), 1, 2),
    "Integer": Builtin(lambda value: value),
    "CRootOf": Builtin(_root_of, 2, 2),
    "RootSum": Builtin(_root_sum, 2, 2),
}
FUNCTIONS = _ELEMENTARY | {name: f for names, f in _OTHERS.items() for name in names.split()}
COPIES = dict.fromkeys(
    ["cot", "coth", "atan2", "arctan2", "re", "im", "mod", "Mod", "RootSum"], 2
) | {prefix + name: 3 for prefix in ("a", "ar", "arc") for name in ("cosh", "sech")}
"""How often a function holds its argument once it is written out, where that is not once."""

COMPARISONS: dict[str, Callable[[Expr, Expr], Expr]] = {
    "<": se.Lt,
    "<=": se.Le,
    ">": se.Gt,
    ">=": se.Ge,
    "==": se.Eq,
    "!=": se.Ne,
}

OTHER_KINDS = {
    word: kind
    for words, kind in {
        "delay del_shft": "a delay equation",
        "int volt volterra": "an integral equation",
        "wiener markov ran normal poisson": "a random system",
        "global": "a system with events",
        "table tabular": "a system with tabulated functions",
        "special": "a network with tabulated or convolved couplings",
        "export": "a system that calls C code",
        "mksol": "a model in the chemistry dialect pHtools",
        "solv solve": "a differential-algebraic system",
    }.items()
    for word in words.split()
}
"""XPPAUT's words for what is no ordinary differential equation."""


def other_kind(word: str, kind: str) -> str:
    """Say that a word makes another kind of system."""
    return f"{word} makes this {kind}; dulac reads ordinary differential equations only"
