"""The ``O(...)`` in a claim. Each is parsed as one name, so it may stand wherever a term can."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from dulac.cas_backend.principal import derivative, substitute
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.reading.evaluation import Evaluator
from dulac.reading.scope import Scope
from dulac.reading.spans import Span, closing
from dulac.reading.syntax import parse
from dulac.reading.tokens import NAME, Code, Typed

_MARK = "Ω"
"""Greek letters are spelt out by now, so no name of the user's has one."""
_OPENING = re.compile(r"(?<!\w)(?:O|Order)\s*\(")
_ELLIPSIS = re.compile(r"(?m)[-+][ \t]*(?:\.\.\.+|h\.o\.t\.?)(?=[ \t]*(?:[);]|[,.]?[ \t]*$))")
_NORM = re.compile(r"\|\|[^|]*\|\||\|[^|]*\|")
_POINT = re.compile(rf"\(\s*({NAME})\s*,(.*)\)")
_DEGREE = re.compile(r"[0-9]{1,8}")
_UNDEFINED = se.Derivative, type(se.zoo), type(se.nan), type(se.oo)


class Remainder(NamedTuple):
    """``factor*O(size)``. The factor is the first-order effect of the remainder on its line."""

    factor: Expr
    size: Expr | int | None
    """A whole number is a degree, as in ``O(4)``; None is an ellipsis."""
    point: Mapping[str, Expr]
    """What SymPy adds, as in ``O(1/t, (t, oo))``."""


def without_ellipses(span: Span) -> Span:
    """Write ``+ ...`` as a remainder without a size, lest its dots pass for a full stop."""
    return span._replace(text=_ELLIPSIS.sub(lambda found: "+O()".ljust(len(found[0])), span.text))


class _Inside(NamedTuple):
    sizes: list[Code]
    point: dict[str, Code | None]
    """None is infinity."""


class Remainders:
    """The remainders of one claim, by the names that stand for them."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._spans: dict[str, Span] = {}
        self._parsed: dict[str, _Inside] = {}

    def marked(self, body: Typed) -> Typed:
        """Put a name in place of each remainder. All else keeps its column."""
        scope, span = self._scope, body.span
        if "O" in scope.functions or scope.is_declared("O"):
            return body
        while found := _OPENING.search(span.text):
            if (end := closing(span.text, found.end() - 1)) < 0:
                raise span.error("unclosed bracket: it opens here", found.end() - 1)
            mark = f"{_MARK}{len(self._spans)}"
            self._spans[mark] = span.part(found.end(), end)
            scope.declared.add(mark)
            filled = mark.ljust(end + 1 - found.start())
            span = span._replace(text=span.text[: found.start()] + filled + span.text[end + 1 :])
        return body if span is body.span else Typed.of(span)

    def parse(self) -> list[Code]:
        """Parse what stands inside them, and return that."""
        self._parsed = {mark: self._parse(span) for mark, span in self._spans.items()}
        insides = self._parsed.values()
        return [code for x in insides for code in (*x.sizes, *x.point.values()) if code]

    def _parse(self, span: Span) -> _Inside:
        """A norm such as ``|x, y|`` or ``(x, y)`` is as large as the sum x + y."""
        text = _NORM.sub(lambda found: f"({found[0].strip('|')})".ljust(len(found[0])), span.text)
        inside = _Inside([], {})
        for item in span._replace(text=text).items():
            if inside.sizes and (found := _POINT.fullmatch(item.text)):
                value = item.part(*found.span(2))
                code = None if value.text == "oo" else parse(Typed.of(value), self._scope)
                inside.point[self._scope.resolve(found[1])] = code
            else:
                summed = item._replace(text=item.text.replace(",", "+"))
                inside.sizes.append(parse(Typed.of(summed), self._scope))
        return inside

    def split(
        self, line: Expr, span: Span, evaluator: Evaluator
    ) -> tuple[Expr, tuple[Remainder, ...]]:
        """Return the value of a line without its remainders, and those."""
        held = names_in(line) if self._parsed else ()
        marks = [mark for mark in self._parsed if mark in held]
        if not marks:
            return line, ()
        dropped = {se.Symbol(mark): 0 for mark in marks}
        factors = [substitute(derivative(line, symbol), dropped) for symbol in dropped]
        rest = substitute(line, dropped)
        if 0 in factors or any(e.atoms(*_UNDEFINED) for e in (rest, *factors)):
            raise span.error("O(...) must be a term of a sum, or a factor of one, as in x + O(x^2)")
        pairs = zip(marks, factors, strict=True)
        return rest, tuple(r for mark, f in pairs for r in self._values(mark, f, evaluator))

    def _values(self, mark: str, factor: Expr, evaluator: Evaluator) -> Iterator[Remainder]:
        sizes, codes = self._parsed[mark]
        point = {name: evaluator.evaluate(c) if c else se.oo for name, c in codes.items()}
        if not sizes:
            yield Remainder(factor, None, point)
        for code in sizes:
            text = code.spelled()
            size = int(text) if _DEGREE.fullmatch(text) else evaluator.evaluate(code)
            if size != 0:
                yield Remainder(factor, 0 if text == "1" else size, point)

    def restored(self, text: str, names: set[str]) -> str:
        """Spell the remainders in a text, for a reader that takes `names` for the user's own."""

        def spelled(found: re.Match[str]) -> str:
            sizes, point = self._parsed[found[0]]
            items = [code.spelled(names) for code in sizes]
            items += [f"({name}, {c.spelled(names) if c else 'oo'})" for name, c in point.items()]
            return f"O({', '.join(items)})"

        return re.sub(rf"{_MARK}\d+", spelled, text).replace(" + O()", " + ...")
