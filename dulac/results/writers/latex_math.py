"""Formulas as LaTeX, in pieces of known width between which a line may end."""

import re
from collections.abc import Collection, Iterable, Sequence
from functools import cache
from operator import itemgetter
from typing import NamedTuple, TypeAlias

from dulac.letters import GREEK, in_ascii, in_tex_math
from dulac.results.syntax import Parser, split_terms
from dulac.results.writers.layout import ELLIPSIS

Piece: TypeAlias = tuple[str, float]
"""Source, and its width in digits. Widths are estimates that err on the wide side."""

SOLID = 64
"""The widest that a fraction, root or bracket may be, as TeX cannot break inside these."""
SIGN = 2.5
"""The width of a + with its spaces, in the units of the other widths."""
_SCRIPT = 0.8
"""The width of a script, as a share of that on the line."""
_WORD, _THIN, _THIN_WIDTH = r"\mathit", ("", r"\,"), 0.4
"""Without a thin space, a word would run into its neighbours."""
_NUMBER = re.compile(r"[\d.]+(?:e[+-]?\d+)?")
_LETTER = r"[^\W\d]"
_TIMES = re.compile(rf"(?<!\*)\*(?={_LETTER})")
_MONOMIAL = re.compile(
    rf"(-?)(?!1\*)(\d{{1,40}}+)(?:/(\d{{1,40}}+))?"
    rf"((?:\*{_LETTER}\w*+(?:\*\*\d++)?){{1,3}})((?:\*{_LETTER}[\w*]{{0,99}}+)?)"
)
"""A sign, a fraction, three powers and the others. Unlike their product, both runs often recur."""
_OPERATORS = {
    **{name: f"\\{name}" for name in ("exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"a{name}": f"\\arc{name}" for name in ("sin", "cos", "tan")},
    "re": r"\operatorname{Re}",
    "im": r"\operatorname{Im}",
    "conjugate": r"\operatorname{conj}",
    "O": "O",
}


class Typeset(NamedTuple):
    pieces: Sequence[Piece]
    kind: str = "product"
    """An "atom" can carry an exponent, and a "sum" needs brackets as a factor."""
    negative: bool = False
    inverse: "Typeset | None" = None
    """Set on a divisor, which has no pieces of its own."""

    @property
    def width(self) -> float:
        return _width(self.pieces) + SIGN * self.negative

    @property
    def source(self) -> str:
        return "-" * self.negative + " ".join(map(itemgetter(0), self.pieces))

    def signed(self, plus: str) -> list[Piece]:
        """Return the pieces with the sign in the first."""
        sign = "- " if self.negative else plus
        (source, width), *rest = self.pieces
        return [(sign + source, width + SIGN * bool(sign)), *rest]


_ONE = Typeset([("1", 1)], "atom")


def _width(pieces: Iterable[Piece]) -> float:
    return float(sum(map(itemgetter(1), pieces)))


def _solid(source: str, width: float, kind: str = "product") -> Typeset:
    return Typeset([(source, width)], kind)


def _joined(pieces: Sequence[Piece]) -> Sequence[Piece]:
    width = _width(pieces)
    return [(" ".join(map(itemgetter(0), pieces)), width)] if width <= SOLID else pieces


def _around(before: Piece, pieces: Sequence[Piece], after: Piece) -> list[Piece]:
    first, *rest = pieces
    *start, last = [(before[0] + first[0], before[1] + first[1]), *rest]
    return [*start, (last[0] + after[0], last[1] + after[1])]


def _bracketed(box: Typeset, head: Piece = ("", 0)) -> Typeset:
    if box.width <= SOLID - 6:
        return _solid(rf"{head[0]}\left({box.source}\right)", head[1] + box.width + 3, "atom")
    return Typeset(
        _around((head[0] + r"\bigl(", head[1] + 1), box.signed(""), (r"\bigr)", 1)), "atom"
    )


def _product(factors: Sequence[Typeset], *, alone: bool = False) -> Typeset:
    """With `alone`, a single factor needs no brackets."""
    factors = [factor for factor in factors if factor != _ONE]
    if len(factors) == 1 and alone:
        return factors[0]
    pieces: list[Piece] = []
    for factor in factors:
        if factor.kind == "sum" or factor.negative:
            factor = _bracketed(factor)
        if pieces and factor.pieces[0][0][0].isdigit():
            pieces += _around((r"\cdot ", SIGN), factor.pieces, ("", 0))
        elif pieces and _WORD in pieces[-1][0] + factor.pieces[0][0]:
            pieces += _around((_THIN[True], _THIN_WIDTH), factor.pieces, ("", 0))
        else:
            pieces += factor.pieces
    return Typeset(_joined(pieces or _ONE.pieces))


def _fraction(above: Sequence[Typeset], below: Sequence[Typeset]) -> Typeset:
    top, bottom = _product(above, alone=True), _product(below, alone=True)
    width = max(top.width, bottom.width) + 1
    if width <= SOLID:
        return _solid(rf"\frac{{{top.source}}}{{{bottom.source}}}", width)
    if above and bottom.width + 1 <= SOLID:
        return _product([_fraction([], below), *above])
    divisor = _around((r"\big/", 1.5), _bracketed(bottom).pieces, ("", 0))
    return Typeset([*_product(above).pieces, *divisor])


def _word(word: str) -> Piece:
    if word == "eps":
        return r"\varepsilon", 1.2
    if word in GREEK:
        return f"\\{word}", 1.5
    if word.isdigit():
        return word, len(word)
    width = sum(2.1 if letter in "MWm" else 1.6 if letter < "a" else 1.25 for letter in word)
    escaped = "".join(sign if sign.isalnum() else in_tex_math(sign) for sign in word)
    return word if len(word) == 1 and word.isalnum() else rf"\mathit{{{escaped}}}", width


def _name(name: str) -> Piece:
    """Write ``omega0`` as ω₀ and ``x_tt`` with a subscript."""
    if name == "pi":  # the user's, which must not look like the constant
        return r"\mathit{pi}", 2.5
    match = re.fullmatch(r"([A-Za-z]+)(?:_([A-Za-z\d]+)|(\d+))", in_ascii(name))
    if not match:
        return _word(in_ascii(name))
    (stem, width), (index, more) = _word(match[1]), _word(match[2] or match[3])
    return f"{stem}_{{{index}}}", width + _SCRIPT * more


def dotted(source: str, order: int) -> str | None:
    """Put dots on a letter, which may have an index and dots already."""
    found = re.fullmatch(r"(?:\\(d+)ot\{)?(\\?[A-Za-z]+|\\bar\{\w\})(?(1)\})(_\{[^{}]*\})?", source)
    order += len(found[1] or "") if found else 0
    return rf"\{'d' * order}ot{{{found[2]}}}{found[3] or ''}" if found and order <= 4 else None


def _accented(name: str, names: Collection[str], time: str) -> Piece | None:
    """Write the conjugate ``zbar`` with a bar, and the state ``x_t`` with a dot."""
    stem, _, index = name.rpartition("_")
    if name.endswith("bar") and name[:-3] in names:
        source, width = _name(name[:-3])
        return re.sub(r"^[^_]+", lambda letter: rf"\bar{{{letter[0]}}}", source), width
    if stem in names and time == "t" and index and not index.strip("t"):
        source, width = _name(stem)
        return (dots, width) if (dots := dotted(source, len(index))) else None
    return None


class _SumParser(Parser[Typeset]):
    """Sets a term such as ``-3/4*a*b**2`` in one step, as long results consist of these."""

    def __init__(self, typesetter: "Typesetter") -> None:
        super().__init__(typesetter)
        self._run = cache(self._powers)

    def _powers(self, text: str) -> tuple[str, float, bool, bool]:
        """Set ``*a*b**2``. Also tell whether its first and its last factor are words."""
        cut = _TIMES.search(text, 1)
        if not cut:
            box = self._term(text[1:])
            return box.source, box.width, _WORD in box.source, _WORD in box.source
        source, width, starts, ends = self._run(text[: cut.start()])
        more, wider, follows, last = self._run(text[cut.start() :])
        gap = ends or follows
        return f"{source} {_THIN[gap]}{more}", width + wider + _THIN_WIDTH * gap, starts, last

    def _monomial(self, term: str) -> Piece | None:
        if not (match := _MONOMIAL.fullmatch(term)):
            return None
        sign, above, below, first, others = match.groups()
        source, width, starts, ends = self._run(first)
        if others:
            more, wider, follows, _ = self._run(others)
            source += f" {_THIN[ends or follows]}{more}"
            width += wider + _THIN_WIDTH * (ends or follows)
        number = rf"\frac{{{above}}}{{{below}}}" if below else above
        width += _THIN_WIDTH * starts + (max(len(above), len(below)) + 1 if below else len(above))
        source = f"{sign or '+'} {number} {_THIN[starts]}{source}"
        return (source, width + SIGN) if width <= SOLID else None

    def parse(self, text: str) -> Typeset:
        first, *others = split_terms(text)
        if not others:
            return self._term(first)
        pieces = self._term(first).signed("")
        for term in others:
            pieces += (piece,) if (piece := self._monomial(term)) else self._term(term).signed("+ ")
        return Typeset(pieces, "sum")


class Typesetter:
    """Reads formulas into boxes. Different names never look the same."""

    def __init__(self, names: Collection[str], time: str = "") -> None:
        self._names: dict[str, Piece] = {ELLIPSIS: (r"\cdots", 3)}
        used: set[Piece] = set()
        for name in sorted(names):
            choices = (
                _accented(name, names, time) or _name(name),
                _word(in_ascii(name)),
                _word(f"{in_ascii(name)}_{len(used)}"),
            )
            self._names[name] = next(piece for piece in choices if piece not in used)
            used.add(self._names[name])
        self.parser: Parser[Typeset] = _SumParser(self)

    def number(self, digits: str) -> Typeset:
        if not _NUMBER.fullmatch(digits):  # a label that only begins like a number
            return self.name(digits)
        mantissa, _, exponent = digits.partition("e")
        if exponent:
            return _solid(rf"{mantissa} \cdot 10^{{{int(exponent)}}}", len(digits) + 4)
        runs = (digits[k : k + 40] for k in range(0, len(digits), 40))
        return Typeset([(run, len(run)) for run in runs], "atom")

    def name(self, name: str) -> Typeset:
        return _solid(*self._names.get(name) or _name(name), "atom")

    def constant(self, name: str) -> Typeset:
        return _solid(r"\mathrm{i}" if name == "I" else r"\pi", 1.2, "atom")

    def add(self, terms: Iterable[Typeset]) -> Typeset:
        pieces: list[Piece] = []
        for term in terms:
            pieces += term.signed("+ " if pieces else "")
        return Typeset(pieces, "sum")

    def multiply(self, negative: bool, factors: Sequence[Typeset]) -> Typeset:
        """What follows the last divisor stays outside the fraction: that is the monomial."""
        end = max((k for k, factor in enumerate(factors, 1) if factor.inverse), default=0)
        if end:
            above = [factor for factor in factors[:end] if not factor.inverse]
            below = [factor.inverse for factor in factors[:end] if factor.inverse]
            factors = [_fraction(above, below), *factors[end:]]
        return Typeset(_product(factors).pieces, negative=negative)

    def invert(self, divisor: Typeset) -> Typeset:
        return Typeset([], inverse=divisor)

    def power(self, base: Typeset, exponent: Typeset) -> Typeset:
        if base.kind != "atom" or base.negative:
            base = _bracketed(base)
        if exponent.width > SOLID / 2:
            return Typeset([*base.pieces, *_bracketed(exponent, (r"\mathbin{\wedge}", 3)).pieces])
        source = re.sub(r"^(-?)\\frac\{(\d+)\}\{(\d+)\}$", r"\1\2/\3", exponent.source)
        script = f"^{{{source}}}", _SCRIPT * (exponent.width + ("/" in source))
        return Typeset(_around(("", 0), base.pieces, script))

    def call(self, function: str, argument: Typeset) -> Typeset:
        short = argument.width <= SOLID - 6
        if function == "sqrt":
            if not short:
                return self.power(argument, _solid("1/2", 3))
            return _solid(rf"\sqrt{{{argument.source}}}\,", argument.width + 2.5)
        if function == "conjugate" and short:
            return _solid(rf"\overline{{{argument.source}}}", argument.width, "atom")
        if function == "exp" and argument.width <= SOLID / 2 and r"\frac" not in argument.source:
            return self.power(_solid(r"\mathrm{e}", 1, "atom"), argument)
        if function.startswith("sum_"):
            head = rf"\sum_{{{self.name(function[4:]).source}}}"
        else:
            head = _OPERATORS.get(function) or rf"\operatorname{{{_name(function)[0]}}}"
        return _bracketed(argument, (head, 1.2 * len(function) + 1))

    def root(self, polynomial: str, index: int) -> Typeset:
        raise AssertionError("roots get short names before they are typeset")

    def root_sum(self, polynomial: str, summand: str) -> Typeset:
        return self.root(polynomial, 0)
