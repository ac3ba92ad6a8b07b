"""Maps: ``x[n+1]``, ``x(n+1)`` and ``x_{n+1}``, rewritten as a system of first order.

A prime then stands for the next iterate, and a bare name for the present one. Other shifts become
unknowns of their own: ``x_prev`` is x[n-1], ``x_prev2`` x[n-2], and ``x_next`` x[n+1].
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass

from dulac.reading import limits
from dulac.reading.functions import FUNCTIONS
from dulac.reading.spans import Span
from dulac.reading.statements import sides
from dulac.reading.tokens import DERIVATIVE, NAME, QUOTED

_START = r"(?<![^\W\d])(?<![^\W\d]\d)(?<!%)(?!(?<=[\d.])[eE][-+]?\d)"
"""Where a name begins, which may be after a number, but not at its exponent."""
_OPEN, _CLOSE = r"(?P<open>_\{|_\(|\[|\()\s*", r"\s*[])}]"
_TERM = re.compile(
    rf"{_START}(?P<name>[^\W\d]\w*?)(?:{_OPEN}(?:(?P<before>[-+]?\d{{1,9}})\s*\+\s*)?"
    rf"(?P<index>{NAME})(?:\s*(?P<after>[-+]\s*\d{{1,9}}))?{_CLOSE}|\b)"
)
_NUMBERED = re.compile(
    rf"(?P<name>[^\W\d]\w*?)(?:{_OPEN}(?P<at>-?\d{{1,9}}){_CLOSE}|_?(?P<low>\d{{1,9}}))\s*=(?!=)"
)
_FUNCTION = re.compile(rf"({NAME})\s*\(([\w\s,]+)\)")
_SHIFTED_NAME = re.compile(r"(\w+)_(prev|next)(\d*)")


@dataclass(frozen=True)
class Term:
    """A name, and its index if it has one."""

    name: str
    index: str | None
    shift: int
    is_round: bool
    """Whether it is written as a call, which may also be that of a function."""

    @classmethod
    def of(cls, found: re.Match[str]) -> "Term":
        shift = sum(int("".join(found[k].split())) for k in ("before", "after") if found[k])
        return cls(found["name"], found["index"], shift, found["open"] == "(")


def _terms(text: str) -> Iterator[Term]:
    """The u of ``f(u + 1)`` may be no index, and so comes as a name too."""
    for term in map(Term.of, _TERM.finditer(text)):
        yield term
        if term.index:
            yield Term(term.name, None, 0, False)
            yield Term(term.index, None, 0, False)


def _whole_term(side: Span) -> Term | None:
    found = _TERM.fullmatch(side.text)
    return found and Term.of(found)


def shifted_name(name: str, shift: int) -> str:
    """Name the unknown that holds name[n + shift]."""
    count = str(abs(shift)) * (abs(shift) > 1)
    return f"{name}_{'next' if shift > 0 else 'prev'}{count}" if shift else name


def unshifted(name: str, unknowns: Collection[str]) -> tuple[str, int]:
    """Undo `shifted_name`."""
    found = _SHIFTED_NAME.fullmatch(name)
    if not found or found[1] not in unknowns:
        return name, 0
    return found[1], int(found[3] or 1) * (1 if found[2] == "next" else -1)


def as_first_order(
    statements: list[Span], declared: Collection[str]
) -> tuple[list[Span], str | None]:
    """Return the statements of a map with primes, and its index; or others as they are.

    >>> found, index = as_first_order([Span.of("x[k] = x[k-1]*x[k-2] + k", "")], ())
    >>> [" ".join(statement.text.split()) for statement in found], index
    (["x' = x *x_prev + (k+1)", "x_prev' = x"], 'k')
    """
    whole = re.sub(QUOTED, "", "\n".join(statement.text for statement in statements))
    if not re.search(r"[\w][\[({]\s*\w+\s*[-+]\s*\w+\s*[])}]|\(-\d+\s*\+|\[-\d+\s*\+", whole):
        return statements, None
    has_derivative = "'" in whole or DERIVATIVE in whole
    sign = _sign_of_a_map(statements, declared, strictly=has_derivative)
    if sign is None:
        return statements, None
    place, index = sign
    if has_derivative:
        raise place.error(
            f"a shift of {index} makes this a map, but there are derivatives too; write either "
            "derivatives or shifts throughout (delay equations are not read)"
        )
    return _Recurrence(statements, index, declared).rewritten(), index


def _sign_of_a_map(
    statements: list[Span], declared: Collection[str], *, strictly: bool
) -> tuple[Span, str] | None:
    """Return the first statement with a shifted index, and that index."""
    for statement in statements:
        left, _ = sides(statement)
        head = _whole_term(left)
        certain = [term for term in _terms(statement.text) if not term.is_round]
        certain += [head] if head else [] if strictly else _terms(left.text)
        for term in certain:
            if term.index and term.shift and term.name not in (*FUNCTIONS, *declared):
                return statement, term.index
    heads = [] if strictly else [(each, _whole_term(sides(each)[0])) for each in statements]
    for index in dict.fromkeys(head.index for _, head in heads if head and head.index):
        names = _sequences(statements, index, declared)
        for statement in statements:  # x(n) = x(n-1) + 1
            if any(
                t.name in names and t.index == index and t.shift for t in _terms(statement.text)
            ):
                return statement, index
    return None


def _sequences(statements: list[Span], index: str, declared: Collection[str]) -> set[str]:
    """Return the names that carry the index, but for functions of it alone."""
    found, bodies, functions = set(), {}, {*FUNCTIONS, *declared}
    definitions: dict[str, set[str]] = {}
    for statement in statements:
        left, right = sides(statement)
        head = _whole_term(left)
        used = {term.name.removesuffix(f"_{index}") for term in _terms(right.text)}
        if head and not head.index and head.name.endswith(f"_{index}"):
            head = Term(head.name.removesuffix(f"_{index}"), index, 0, False)
        if head and head.index == index and not head.shift:
            bodies[head.name] = used - {index}
        elif function := _FUNCTION.fullmatch(left.text):
            functions |= {function[1]} if re.search(NAME, function[2]) else set()
            definitions[function[1]] = used - {*re.findall(NAME, function[2])}
        elif head and not head.index:
            definitions[head.name] = used
        else:
            found |= {term.name for term in _terms(left.text) if term.index == index}
        found |= {t.name for t in _terms(right.text) if t.index == index and not t.is_round}
    found = (found - functions) | bodies.keys()
    for used in bodies.values():  # a shift must also reach what a definition holds
        while more := set().union(*(definitions.get(name, ()) for name in used)) - used:
            used |= more
    while plain := {name for name in found & bodies.keys() if not bodies[name] & {*found, index}}:
        found -= plain
    return found


class _Recurrence:
    def __init__(self, statements: list[Span], index: str, declared: Collection[str]) -> None:
        self.index, self.names = index, _sequences(statements, index, declared)
        self.words = Counter(term.name for each in statements for term in _terms(each.text))
        self.declared = declared
        self.with_index = self.names | {
            term.name
            for each in statements
            for term in _terms(each.text)
            if term.index == index and term.name not in (*FUNCTIONS, *declared)
        }
        self.initial: list[tuple[str, int, Span]] = []
        self.statements = [each for each in statements if not self._takes_initial(each)]
        self.heads = {
            self._indexed(term).name: term.shift
            for each in self.statements
            if (term := _whole_term(sides(each)[0]))
        }
        shifts: dict[str, list[int]] = {}
        for statement in self.statements:
            for term in map(self._indexed, self._free_terms(statement)):
                if term.name in self.names:
                    if term.index not in (None, index):
                        raise statement.error(
                            f"{term.name} has the indices {index} and {term.index}"
                        )
                    shifts.setdefault(term.name, []).append(term.shift)
        every = [shift for each in shifts.values() for shift in each] or [0, 1]
        self.offset = max(1 - max(every), min(0, -min(every)))
        """Added to every index, so that the shifts reach from n or before to n+1 or beyond."""
        self.ranges = {
            name: (min(0, min(each) + self.offset), max(each) + self.offset)
            for name, each in shifts.items()
        }
        if (count := sum(high - low for low, high in self.ranges.values())) > limits.NAMES:
            raise statements[0].error(limits.past("the number of unknowns", count, limits.NAMES))

    def _takes_initial(self, statement: Span) -> bool:
        """Take ``x[0] = 1``, or ``x[0] = x[1] = 1``."""
        places = []
        while (found := _NUMBERED.match(statement.text)) and found["name"] in self.names:
            if found["low"] and self.words[found[0].rstrip("= \t")] > 1:
                break  # x_0 is a parameter that is used
            places.append((found["name"], int(found["at"] or found["low"])))
            statement = statement.part(found.end())
        if places and any(term.name in self.names for term in _terms(statement.text)):
            raise statement.error("an initial value may hold numbers and parameters only")
        self.initial += [(name, at, statement) for name, at in places]
        return bool(places)

    def _indexed(self, term: Term) -> Term:
        """Read ``x_n`` as x[n]."""
        stem = term.name.removesuffix(f"_{self.index}")
        is_subscript = stem != term.name and stem in self.with_index and not term.index
        return Term(stem, self.index, 0, False) if is_subscript else term

    def _bound(self, statement: Span) -> set[str]:
        """Return the arguments of the function that a statement defines."""
        left = sides(statement)[0]
        head, function = _whole_term(left), _FUNCTION.fullmatch(left.text)
        head = head and self._indexed(head)
        if head and head.index and not head.shift and head.name not in self.names:
            return {head.index}
        if function and function[1] not in self.names:
            return set(re.findall(NAME, function[2]))
        return set()

    def _free_terms(self, statement: Span) -> Iterator[Term]:
        bound = self._bound(statement)
        return (term for term in _terms(statement.text) if term.name not in bound)

    def _spelled(self, name: str, shift: int) -> str:
        if shift == self.ranges[name][1] > 0:
            return shifted_name(name, shift - 1) + "'"
        return shifted_name(name, shift)

    def _rewrite(self, statement: Span) -> Span:
        bound, index = self._bound(statement), self.index

        def moved(shift: int) -> str:
            shift += self.offset * (index not in bound)
            return f"{index}{shift:+}" if shift else index

        def replaced(found: re.Match[str]) -> str:
            term = self._indexed(Term.of(found))
            if term.name in self.names and term.index == index and bound & {term.name, index}:
                raise statement.error(
                    f"{min(bound & {term.name, index})} is an argument here, so this is no term of "
                    f"the sequence {term.name}; rename the argument, or pass the term as one",
                    found.start(),
                )
            if term.name in self.names and term.name not in bound:
                return _in_place(self._spelled(term.name, term.shift + self.offset), found)
            if term.index == index and (term.is_round or term.name in self.heads):
                return f"{term.name}({moved(term.shift)})"
            if term.index == index and (found["open"] or "_").startswith("_"):
                raise statement.error(
                    f"{term.name} has an index, but no equation; write one, or leave the index out",
                    found.start(),
                )
            if term.index:
                return _within(found, replaced)
            is_known = term.name in (*self.heads, *self.declared, *bound)
            if term.name.endswith(f"_{index}") and not is_known:
                raise statement.error(
                    f"{term.name} has no equation; write one, or a name without the index for a "
                    f"parameter, or declare it with a line 'par {term.name}'",
                    found.start(),
                )
            if term.name == index and moved(0) != index:
                return f"({moved(0)})"
            return found[0]

        return statement._replace(text=_TERM.sub(replaced, statement.text))

    def rewritten(self) -> list[Span]:
        first = self.statements[0]
        for name, (low, high) in self.ranges.items():
            if high < 1 and (high < 0 or self.heads.get(name) != -self.offset):
                raise first.error(
                    f"{name}[{self.index}] has no equation; write {name}[{self.index}+1] = ..., "
                    f"or {name} alone for a parameter"
                )
            for shift in filter(None, range(low, high)):
                if (taken := shifted_name(name, shift)) in self.words:
                    raise first.error(f"{taken} is the name of a shift of {name}; rename it")

        def link(name: str, shift: int) -> Span:
            text = f"{shifted_name(name, shift)}' = {shifted_name(name, shift + 1)}"
            return Span.of(text, first.origin)

        found, waiting = [], dict(self.ranges)
        for statement in map(self._rewrite, self.statements):
            for name, (_, high) in [*waiting.items()]:
                if re.search(rf"{_START}{shifted_name(name, high - 1)}'", statement.text):
                    found += [link(name, shift) for shift in range(high - 1)]
                    del waiting[name]
            found.append(statement)
        for name, (low, _) in self.ranges.items():
            found += [link(name, shift) for shift in range(-1, low - 1, -1)]
        places = initial_states([(name, at) for name, at, _ in self.initial], self.ranges)
        for (state, start), (_, _, value) in zip(places, self.initial, strict=True):
            left = f"{state}({start}) = "
            found.append(
                value._replace(text=left + value.text, start=max(0, value.start - len(left)))
            )
        return found


def initial_states(
    given: Collection[tuple[str, int]], ranges: Mapping[str, tuple[int, int]]
) -> list[tuple[str, int]]:
    """Return the state that holds each x[k], and the index at which it does: one for all, if any.

    `ranges` are the lowest and the highest shift of each name.
    """
    starts = [range(at - ranges[name][1] + 1, at - ranges[name][0] + 1) for name, at in given]
    first = max((each.start for each in starts), default=0)
    common = max(first, min(0, *(each.stop - 1 for each in starts))) if starts else 0
    return [
        (shifted_name(name, at - common), common) if common in fitting else (name, at)
        for (name, at), fitting in zip(given, starts, strict=True)
    ]


def ranges_of(states: Collection[str]) -> dict[str, tuple[int, int]]:
    """Return the lowest and the highest shift of each name, given the first-order unknowns."""
    shifts = [unshifted(state, states) for state in states]
    return {
        name: (min(own := [k for x, k in shifts if x == name]), max(own) + 1) for name, _ in shifts
    }


def with_primes_for_shifts(
    statements: list[Span], index: str, unknowns: Collection[str], period: int
) -> list[Span]:
    """Rewrite the lines of a claim: u[n+1] as u', and u[n] as u."""
    heads = filter(None, (_whole_term(sides(statement)[0]) for statement in statements))
    names = {*unknowns, *(head.name for head in heads if head.index == index and head.shift)}

    def replaced(found: re.Match[str]) -> str:
        term, stem = Term.of(found), found["name"].removesuffix(f"_{index}")
        if term.index == index and (term.name in names or not term.is_round):
            text = (
                term.name + "'"
                if term.shift in (1, period)
                else shifted_name(term.name, term.shift)
            )
            if text.rstrip("'") in (term.name, *unknowns):
                return _in_place(text, found)
        if term.index:
            return _within(found, replaced)
        return _in_place(stem, found) if stem in names else found[0]

    return [each._replace(text=_TERM.sub(replaced, each.text)) for each in statements]


def _in_place(text: str, found: re.Match[str]) -> str:
    """Keep the columns of what follows, and keep a bracket there from making a call."""
    is_factor = found[0] != text and found.string[found.end() :].lstrip().startswith("(")
    return (text + "*" * is_factor).ljust(len(found[0]))


def _within(found: re.Match[str], replaced: Callable[[re.Match[str]], str]) -> str:
    """Replace the names in what only looks like an indexed one, such as sin(x_n + 1)."""
    cut = found.end("open") - found.start()
    return "".join(_TERM.sub(replaced, part) for part in (found[0][:cut], found[0][cut:]))
