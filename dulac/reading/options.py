"""Options as the command line and Python callers give them, brought to one form: spans of text."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from dulac.cas_backend.errors import InputError
from dulac.reading.assumptions import TypedInequality, split_inequalities
from dulac.reading.objects import Speller
from dulac.reading.program import at_a_time
from dulac.reading.sources import plain_span
from dulac.reading.spans import Span, brief
from dulac.reading.statements import assignments
from dulac.reading.tokens import Typed, name_in


class Assignment(NamedTuple):
    """One ``name=value``."""

    name: str
    place: Span
    value: Typed
    when: Typed | None = None
    """The 1 of ``x(1)=0``."""


class OptionReader:
    """Splits options into names and expressions, which are parsed once the file is known."""

    def __init__(self, speller: Speller | None = None, known: Collection[str] = ()) -> None:
        self.speller = speller or Speller()
        self.speller.quotes = True
        self.known = known
        self.notices: list[str] = []

    def span(self, value: object, option: str) -> Span:
        """Return the text of a string, number or expression."""
        try:
            text = value if isinstance(value, str) else self.speller.text(value)
        except InputError as error:
            raise InputError(f"{option}: {error}") from None
        if option == "`init=`":
            text = re.sub(r"(?<=\w)\[(-?\d+)\](?=\s*(?:=(?!=)|$))", r"(\1)", text)  # x[0] = 1
        notation = None if isinstance(value, str) else "paper"
        plain = plain_span(text, option, self.known, self.notices, first_line=0, notation=notation)
        return plain.part(0)

    def names(self, given: object, option: str) -> dict[str, Span]:
        """Read ``a,b``, or a list of such strings and of symbols."""
        spans = [self.span(entry, option) for entry in _entries(given)]
        for span in spans:
            if "=" in span.text:
                raise span.error(
                    "expected names only; values go in `values=`", span.text.index("=")
                )
        parts = [s.part(*f.span()) for s in spans for f in re.finditer(r"[^\s,]+", s.text)]
        return {name_in(part): part for part in parts}

    def assignments(self, given: object, option: str) -> list[Assignment]:
        """Read ``a=1,b=2``, a dict, or a list of such strings, of dicts, pairs or equations."""
        found: list[tuple[Span, Span | None]] = []
        for entry in [given] if isinstance(given, Mapping) else _entries(given):
            if type(entry).__name__ == "Equality":
                entry = getattr(entry, "args", ())
            if isinstance(entry, tuple | list) and len(entry) == 2:
                entry = {entry[0]: entry[1]}
            if isinstance(entry, Mapping):
                found += [(self._key(k, option), self.span(v, option)) for k, v in entry.items()]
            else:
                span = self.span(entry, option)
                found += assignments(span._replace(text=span.text.replace(";", ",")))
        result = []
        for place, value in found:
            if value is None:
                raise place.error(f"expected name=value, found {brief(place.text)}")
            name, when = at_a_time(place)
            if when and option != "`init=`" and when.text != "0":
                raise place.error(f"expected a name, found {brief(place.text)}")
            typed = Typed.of(value, is_value=True)
            result.append(
                Assignment(name_in(name, primes=True), place, typed, when and Typed.of(when))
            )
        return result

    def _key(self, key: object, option: str) -> Span:
        return self.span(self.speller.initial_name(key) or key, option)

    def inequalities(self, given: object) -> list[TypedInequality]:
        """Read ``a>0, -2<mu<2``, a list of such strings and relations, or ``{a: ">0"}``."""
        if isinstance(given, Mapping):
            words = {"positive": ">0", "negative": "<0", 1: ">0", -1: "<0"}
            given = [
                f"{self.span(name, '`assume=`').text} {words.get(sign, sign)}"
                for name, sign in given.items()
            ]
        found = []
        for entry in _entries(given):
            kind = type(entry).__name__
            if kind == "And":
                found += self.inequalities(getattr(entry, "args", ()))
            elif entry is not True and kind != "BooleanTrue":  # SymPy decided it already
                span = self.span(entry, "`assume=`")
                found += split_inequalities(span if isinstance(entry, str) else span.part(1, -1))
        return found


def _entries(given: object) -> list[object]:
    if given is None:
        return []
    if isinstance(given, set | frozenset):
        return sorted(given, key=str)
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def single_name(given: object, option: str) -> str | None:
    """Read an option that is one name."""
    return None if given is None else name_in(OptionReader().span(given, option))
