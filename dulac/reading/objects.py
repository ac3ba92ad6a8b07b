"""Writing SymPy, SymEngine and Python objects as text, so that one parser reads all input.

Objects are told apart by the names of their classes, which the two libraries share; so SymPy is
never imported here.
"""

import math
import numbers
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from typing import Any

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.symbolic import se
from dulac.reading import limits
from dulac.reading.assumptions import SIGNS
from dulac.reading.characters import latin_name
from dulac.reading.functions import FUNCTIONS, ROOT_VARIABLE
from dulac.reading.spans import brief
from dulac.reading.tokens import EULER, IMAGINARY_UNIT, NAME, PI

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_Text = tuple[str, int]
"""Text, and how tightly it binds."""
_CONSTANTS = {
    "ImaginaryUnit": IMAGINARY_UNIT,
    "Pi": PI,
    "Exp1": EULER,
    "GoldenRatio": "((1 + sqrt(5))/2)",
    "BooleanTrue": "1",
    "BooleanFalse": "0",
}
_INFIX = {
    "StrictLessThan": "<",
    "LessThan": "<=",
    "StrictGreaterThan": ">",
    "GreaterThan": ">=",
    "Equality": "==",
    "Unequality": "!=",
    "And": "&",
    "Or": "|",
}


def _kind(value: object) -> str:
    return type(value).__name__


def _library(value: object) -> str:
    """Return ``sympy`` or ``symengine`` for their objects."""
    roots = (str(cls.__module__).partition(".")[0] for cls in type(value).__mro__)
    return next((root for root in roots if root in ("sympy", "symengine")), "")


def _is_applied(value: object) -> bool:
    """Tell whether an object is an undefined function with its arguments, such as x(t)."""
    bases = {cls.__name__ for cls in type(value).__mro__}
    return bool(bases & {"AppliedUndef", "FunctionSymbol"})


def _is_shifted(value: Any) -> bool:
    """Whether an undefined function is applied as in x(n + 1)."""
    terms = value.args[0].args if len(value.args) == 1 and _kind(value.args[0]) == "Add" else ()
    return len(terms) == 2 and any(t.is_Symbol for t in terms) and any(t.is_Integer for t in terms)


def _function_name(value: Any) -> str:
    return str(value.get_name() if _library(value) == "symengine" else _kind(value))


def _wrapped(part: _Text, level: int) -> str:
    return part[0] if part[1] >= level else f"({part[0]})"


def _number(value: Any) -> _Text | None:
    inexact = isinstance(value, numbers.Real) and not isinstance(value, numbers.Rational)
    if inexact or isinstance(value, Decimal) or _kind(value) in ("Float", "RealDouble"):
        if not math.isfinite(value):
            raise InputError(f"{value} is no finite number")
        # A type of another precision than a double's prints its own digits.
        is_double = isinstance(value, float) or (
            _library(value) and getattr(value, "_prec", 0) <= 53
        )
        text = repr(float(value)) if is_double else str(value)
        if _kind(value) == "mpf":  # whose str follows the global precision
            digits = value.man.bit_length() * 3 // 10 + 2
            text = (
                repr(float(value)) if value == float(value) else value.context.nstr(value, digits)
            )
        if re.search(r"[eE][-+][1-9]", text):  # 2e-10 may be taken for a multiple of e
            return "(" + re.sub(r"[eE]\+?", "*10^", text) + ")", _ATOM
        return text.removesuffix(".0"), _SUM if text[0] == "-" else _ATOM
    if isinstance(value, numbers.Rational):
        top, bottom = int(value.numerator), int(value.denominator)
    elif getattr(value, "is_Rational", False):
        top, bottom = int(value.p), int(value.q)
    else:
        return None
    text = str(se.Integer(top))  # Python's str refuses long integers
    if bottom != 1:
        return f"{text}/{se.Integer(bottom)}", _SUM if top < 0 else _PRODUCT
    return text, _SUM if top < 0 else _ATOM


def properties_of(symbol: Any) -> frozenset[str]:
    """Return what a SymPy symbol assumes: its signs, and ``complex`` if it is not real."""
    found = {key for key in SIGNS if getattr(symbol, f"is_{key}", None)}
    is_complex = symbol is not None and (
        symbol.is_real is False or (symbol.is_complex and not symbol.is_real)
    )
    return frozenset({*found, "complex"} if is_complex else found)


class Speller:
    """Writes objects, and remembers the caller's symbols and what they assume."""

    def __init__(self, symbols: Mapping[str, Any] | None = None) -> None:
        self.symbols = dict(symbols or {})
        """The caller's SymPy objects, by name."""
        self.names: dict[str, None] = {}
        self.times: dict[str, None] = {}
        self.applied: dict[str, Any] = {}
        self.differentiated: set[str] = set()
        self.quotes = False
        """Whether names are written as Symbol('a'), for a text that cannot declare them."""
        self._typed: dict[str, str] = {}
        self._is_later = symbols is not None  # a claim may write the symbol x for x(t)

    def name(self, value: Any) -> str:
        """Return the name of a symbol or of x(t), made fit for the equation language."""
        typed = _function_name(value) if _is_applied(value) else str(value.name)
        name = latin_name(unicodedata.normalize("NFKC", typed))
        name = re.sub(r"-(?=\d)", "m", name)  # a[-1, 2] and a[1, 2] must stay apart
        name = re.sub(r"\W+", "_", re.sub(r"[\\{}]", "", name)).strip("_")
        name = name if name.isidentifier() else f"s{name}"
        known = self.symbols.setdefault(name, value) if _library(value) == "sympy" else value
        same = known == value or (_is_applied(known) and _is_applied(value))
        same = same or (self._is_later and (_is_applied(known) or _is_applied(value)))
        if self._typed.setdefault(name, typed) != typed or not (same or self.quotes):
            raise InputError(
                f"two different symbols are both read as {name}; rename one"
                + ", or create both with the same assumptions" * (not _is_applied(known))
            )
        self.names[name] = None
        return name

    def initial_name(self, key: Any) -> str | None:
        """Write SymPy's ``x(1)`` and ``x(t).diff(t).subs(t, 1)`` as x(1) and x'(1)."""
        primes, times = "", list(key.args) if _is_applied(key) else []
        if _kind(key) == "Subs" and _kind(key.expr) == "Derivative":
            key, primes, times = key.expr.args[0], "'" * len(key.expr.variables), key.point
        if not _is_applied(key) or len(times) != 1 or _is_shifted(key):
            return None
        known = self.symbols.get(name := Speller().name(key))
        is_function = not primes and times[0].is_Symbol and known in (None, key)
        return None if is_function else f"{name}{primes}({self.text(times[0])})"

    def text(self, value: Any) -> str:
        """Write a number or an expression, without recursion."""
        done: dict[int, _Text] = {}
        waiting: list[tuple[Any, tuple[Any, ...] | None]] = [(value, None)]
        alive = []  # an id is only unique while its object lives
        while waiting:
            node, parts = waiting.pop()
            if parts is not None:
                done[id(node)] = self._join(node, parts, [done[id(part)] for part in parts])
                if len(done[id(node)][0]) > limits.FILE_BYTES:
                    size = len(done[id(node)][0])
                    raise InputError(limits.past("an expression's length", size, limits.FILE_BYTES))
            elif id(node) not in done:
                alive.append(node)
                if leaf := self._leaf(node):
                    done[id(node)] = leaf
                else:
                    parts = _parts(node)
                    waiting += [(node, parts), *((part, None) for part in reversed(parts))]
        return done[id(value)][0]

    def _leaf(self, value: Any) -> _Text | None:
        if hasattr(value, "dtype") and getattr(value, "shape", None) == ():
            value = value[()]
        kind = _kind(value)
        if isinstance(value, bool) or not (_library(value) or isinstance(value, numbers.Number)):
            raise InputError(
                f"expected text, a number, or a SymPy or SymEngine expression, not {kind}"
            )
        if kind in _CONSTANTS:
            return _CONSTANTS[kind], _ATOM
        if number := _number(value):
            return number
        is_native = isinstance(value, numbers.Complex) and not _library(value)
        if is_native or kind in ("Complex", "ComplexDouble"):
            real, imaginary = (
                (value.real, value.imag)
                if is_native
                else (value.real_part(), value.imaginary_part())
            )
            return f"{self.text(real)} + ({self.text(imaginary)})*{IMAGINARY_UNIT}", _SUM
        if kind in ("Symbol", "Dummy") or (kind == "Indexed" and all(map(_number, value.indices))):
            if value.name == ROOT_VARIABLE:
                return ROOT_VARIABLE, _ATOM
            return f"Symbol('{self.name(value)}')" if self.quotes else self.name(value), _ATOM
        if kind == "ComplexRootOf":
            terms = [f"({self.text(c)})*{ROOT_VARIABLE}^{k}" for (k,), c in value.poly.terms()]
            return f"CRootOf({' + '.join(terms)}, {value.index})", _ATOM
        if _is_applied(value) and _is_shifted(value):
            (index,) = value.args[0].free_symbols
            present = self.text(value.xreplace({value.args[0]: index}))
            self.differentiated.add(present)
            return f"{present}[{self.name(index)}{int(value.args[0] - index):+}]", _ATOM
        if _is_applied(value) and _function_name(value) != "CRootOf":
            if len(value.args) != 1 or not value.args[0].is_Symbol:
                raise InputError(
                    f"unknown function in {brief(str(value))}: an undefined function must be an "
                    "unknown, with the independent variable as its one argument"
                )
            self.times[self.name(value.args[0])] = None
            self.applied[self.name(value)] = value
            return self.name(value), _ATOM
        return None

    def _join(self, value: Any, parts: tuple[Any, ...], texts: list[_Text]) -> _Text:
        kind = _function_name(value) if _is_applied(value) else _kind(value)
        plain = [text for text, _ in texts]
        if kind == "Add":
            signed = (f" - {text[1:]}" if text[0] == "-" else f" + {text}" for text in plain[1:])
            return plain[0] + "".join(signed), _SUM
        if kind == "Mul":
            negative = parts[0].is_Number and plain[0][0] == "-" and IMAGINARY_UNIT not in plain[0]
            texts[0] = (plain[0][1:], _PRODUCT) if negative else texts[0]
            factors = [_wrapped(text, _PRODUCT) for text in texts if text[0] != "1"]
            product = "*".join(factors or ["1"]).replace("*1/", "/")
            return (f"-{product}", _SUM) if negative else (product, _PRODUCT)
        if kind == "Pow":
            if plain[0] == EULER or plain[1] == "1/2":
                return f"exp({plain[1]})" if plain[0] == EULER else f"sqrt({plain[0]})", _ATOM
            if plain[1] == "-1":
                return f"1/{_wrapped(texts[0], _POWER)}", _PRODUCT
            return f"{_wrapped(texts[0], _ATOM)}^{_wrapped(texts[1], _ATOM)}", _POWER
        if kind == "Derivative":
            return self._derivative(value, texts[0])
        if kind in _INFIX:
            return "(" + f" {_INFIX[kind]} ".join(plain) + ")", _ATOM
        if kind == "Piecewise":
            if plain[-1] != "1":
                raise InputError("a Piecewise needs a last branch with the condition True")
            branches = zip(plain[:-2:2], plain[1:-2:2], strict=True)
            opened = [f"if({condition}, {branch}, " for branch, condition in branches]
            return "".join(opened) + f"({plain[-2]})" + ")" * len(opened), _ATOM
        return self._call(value, value.get_name() if kind == "PyFunction" else kind, plain)

    def _call(self, value: Any, kind: str, plain: list[str]) -> _Text:
        if kind == "Heaviside":
            return f"if({plain[0]} == 0, {[*plain, '1/2'][1]}, heav({plain[0]}))", _ATOM
        if kind == "Order":
            points = (
                f", ({self.text(name)}, {point if point.is_infinite else self.text(point)})"
                for name, point in value.args[1:]
            )
            return f"O({plain[0]}{''.join(points)})", _ATOM
        if kind == "Not" or kind in FUNCTIONS:
            return f"{'not' if kind == 'Not' else kind}({', '.join(plain)})", _ATOM
        cause = "unknown function" if plain else "no finite exact value:"
        raise InputError(f"{cause} {kind} in {brief(str(value))}")

    def _derivative(self, value: Any, inner: _Text) -> _Text:
        if _library(value) == "sympy":
            counts = [(variable, count) for variable, count in value.variable_count]
        else:
            counts = [(variable, 1) for variable in value.args[1:]]
        if not all(v.is_Symbol and isinstance(n, numbers.Integral) for v, n in counts):
            raise InputError(f"{brief(str(value))} is no derivative in the independent variable")
        self.times |= {self.name(variable): None for variable, _ in counts}
        order, variable = sum(int(count) for _, count in counts), self.name(counts[0][0])
        if order > limits.DERIVATIVE:
            raise InputError(limits.past("the order of a derivative", order, limits.DERIVATIVE))
        if _is_applied(value.args[0]) or value.args[0].is_Symbol:
            self.differentiated.add(inner[0])
            return inner[0] + "'" * order, _ATOM
        names = set(re.findall(NAME, inner[0])) & self.applied.keys()
        self.differentiated |= names
        text = re.sub(
            rf"{NAME}(?![\w'(])",
            lambda f: f"{f[0]}({variable})" if f[0] in names else f[0],
            inner[0],
        )
        return f"({text})" + "'" * order, _ATOM


def _parts(value: Any) -> tuple[Any, ...]:
    if _kind(value) in ("Derivative", "Order"):
        return (value.args[0],)
    if _kind(value) == "Add":  # a remainder goes last
        return tuple(sorted(value.args, key=lambda term: _kind(term) == "Order"))
    if _kind(value) == "Piecewise" and _library(value) == "sympy":
        return tuple(part for pair in value.args for part in pair.args)
    return tuple(value.args) if isinstance(value.args, tuple) else ()


def _entries(source: object) -> Iterator[Any]:
    if isinstance(source, Iterable) and not isinstance(source, str | bytes):
        for entry in source:
            yield from _entries(entry)
    elif hasattr(source, "tolist"):
        yield from _entries(source.tolist())
    else:
        yield source


def _statements(source: object, speller: Speller, *, primed_keys: bool) -> Iterator[str]:
    def text(value: object) -> str:
        return value if isinstance(value, str) else speller.text(value)

    if isinstance(source, Mapping):
        for key, value in source.items():
            name = text(key).strip()
            if primed_keys and name.isidentifier():
                speller.differentiated.add(name)
                name += "'"
            yield f"{name} = {text(value)}"
        return
    for entry in _entries(source):
        if _kind(entry) == "Equality":
            left, right = (list(_entries(side)) for side in entry.args)
            if _library(entry) == "symengine" and _kind(right[0]) == "Derivative":
                left, right = right, left  # SymEngine orders the sides as it likes
            yield from (
                f"{speller.initial_name(a) or text(a)} = {text(b)}"
                for a, b in zip(left, right, strict=True)
            )
        elif _kind(entry) in ("BooleanTrue", "BooleanFalse", "bool"):
            raise InputError(f"an equation is just {entry}; write it as sympy.Eq(left, right)")
        else:
            yield entry if isinstance(entry, str) else f"{text(entry)} = 0"


def spell_equations(
    source: object, speller: Speller, *, pairs: object = None, is_claim: bool = False
) -> str:
    """Write equations, or with `pairs` a Hamiltonian, as the text of a file."""
    if pairs is not None and _library(source) and _kind(source) != "Equality":
        lines = [f"H = {speller.text(source)}"]
    else:
        lines = list(_statements(source, speller, primed_keys=not is_claim and pairs is None))
    if len(speller.times) > 1:
        raise InputError(
            f"there are several independent variables ({', '.join(speller.times)}); "
            "dulac reads ordinary differential equations"
        )
    if not is_claim and pairs is None:
        for name in speller.applied.keys() - speller.differentiated:
            raise InputError(
                f"unknown function {speller.applied[name]}: it is never differentiated, so it is "
                "no unknown; put an expression in its place"
            )
    lines += [f"time {name}" for name in speller.times]
    return "\n".join(lines) + "\n"


def spell_pairs(pairs: object, speller: Speller) -> str:
    """Write the line that names a Hamiltonian's pairs."""
    if isinstance(pairs, str):
        return f"pairs {pairs}\n"
    entries = _entries(pairs.items() if isinstance(pairs, Mapping) else pairs)
    names = [
        name
        for entry in entries
        for name in (entry.split() if isinstance(entry, str) else [speller.text(entry)])
    ]
    return f"pairs {', '.join(' '.join(names[k : k + 2]) for k in range(0, len(names), 2))}\n"
