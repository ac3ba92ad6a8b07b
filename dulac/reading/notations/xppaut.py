"""XPPAUT's ``.ode`` files, by that program's rules: its keywords, its precedence, and no case.

Where XPPAUT silently reads something that its user hardly meant, the file is refused.
"""

import re
from collections.abc import Iterator

from dulac.reading.characters import latin_name, plain_characters
from dulac.reading.functions import FUNCTIONS, OTHER_KINDS, other_kind
from dulac.reading.notations.arrays import with_shifts, written_out
from dulac.reading.notations.formulas import ForeignFormula
from dulac.reading.notations.languages import XPPAUT
from dulac.reading.notations.translator import Translator, Value
from dulac.reading.notations.tree import SyntaxNode, parse_tree
from dulac.reading.scope import exponential_uses
from dulac.reading.spans import Span, brief
from dulac.reading.statements import assignments
from dulac.reading.tokens import NAME, NUMBER, PI, Typed

_COMMAND = re.compile(r"([^\s=/'(]+)(?:\s++(?!=)|$)")
_OWN = re.compile(rf"assume\s.*[<>!]|(?:complex|pairs|angles|delaunay)\s[\w\s,]+$|time\s+{NAME}$")
_OTHER_KINDS = {"w": "wiener", "g": "global", "ma": "markov", "v": "volt", "so": "solv"}
_OTHER_KINDS |= {"sp": "special", "ex": "export", "ta": "table"}
_SIGNED = re.compile(rf"[-+]?{NUMBER}")
_LEFT = re.compile(
    rf"(?i)(?:(?P<unknown>{NAME})(?:'|(?P<step>\(\s*t\s*\+\s*1\s*\)))|d(?P<quotient>{NAME})/d\w+"
    rf"|!?(?P<start>{NAME})\(0\)|!?(?P<name>{NAME})(?:\((?P<arguments>[\w\s,]+)\))?)\s*=(?!=)"
)


def translate(source: Span, notices: list[str]) -> str:
    """Return a file on paper, each statement on the line where it began."""
    file = _File(source, notices)
    lines = written_out([line for line in _lines(source) if file.holds_formulas(line)])
    for line in lines:
        file.declare(line)
    lines.sort(key=lambda line: bool(re.match(r"!\w+\(0\)", line.text)))  # these values win
    for line in with_shifts(lines, [file.unknowns + file.fixed, file.constants]):
        file.read(line)
    file.check_order()
    return file.text()


def _lines(source: Span) -> Iterator[Span]:
    """Yield the statements before ``done``. A backslash continues a line, even a comment."""
    rows = enumerate(source.text.split("\n"), source.first_line)
    for number, row in rows:
        is_comment, pieces = row.lstrip()[:1] in ("#", '"', "%") and "%[" not in row, [row]
        while "\\" in pieces[-1]:
            pieces[-1], _, rest = pieces[-1].partition("\\")
            if rest.strip("\\ \t") and not is_comment:
                raise Span.of(row, source.origin, number).error("XPPAUT drops what follows a \\")
            pieces.append(next(rows, (0, ""))[1])
            if is_comment and re.match(r"\s*\w[^#]*=", pieces[-1]):
                raise Span.of(row, source.origin, number).error(
                    "to XPPAUT, the \\ makes the next line part of this comment; delete one of them"
                )
        if is_comment and row.strip() != "%":
            continue
        whole = Span.of("".join(pieces).partition("#")[0], source.origin, number)
        line = whole.rewritten(plain_characters(whole)).part(0)
        if (command := _COMMAND.match(line.text)) and line.text[0] in "dD":
            rest = "\n".join(row for _, row in rows)
            if not re.fullmatch("(?i)d|done?", command[1]) or "=" in line.text:
                if "=" in line.text + rest:
                    raise line.error("XPPAUT takes this line for 'done'; begin a comment with #")
            elif command[1] == "d" and re.match(r"\s*d\w\b", rest):
                raise line.error("this is XPPAUT's 'done', or half of d/dt; write one of them out")
            for found in re.finditer(r"(?m)^assume +[-\w.]+ *[<>!].*", rest):
                yield Span.of(found[0], source.origin, number)
            return
        yield from (line.part(*piece.span()) for piece in re.finditer(r"[^;\s][^;]*", line.text))


class _File(Translator):
    def __init__(self, source: Span, notices: list[str]) -> None:
        super().__init__(source, XPPAUT)
        self.whole, self.notices = source, notices
        self.said: dict[int, list[str]] = {}
        self.spelling = {"t": "t"}
        """By each name in lower case."""
        self.unknowns: list[str] = []
        self.fixed: list[str] = []
        self.constants: list[str] = []
        self.functions: set[str] = set()
        self.free: set[str] = set()
        self.outputs: set[str] = set()
        """The names on ``aux`` lines."""
        self.needs: dict[str, tuple[Span, set[str]]] = {}
        self.held: set[str] = set()
        self.initial: dict[str, tuple[Span, str]] = {}
        self.time, self.start, self.last = "", "", 0
        self.is_discrete = False
        self.stepped: set[str] = set()
        """The unknowns that are written ``x(t+1)=``."""

    def say(self, line: Span, text: str) -> None:
        """Keep a statement. Those of a block stay in order, which is that of the unknowns."""
        self.last = max(self.last, line.first_line) if "'" in text else self.last
        self.said.setdefault(self.last if "'" in text else line.first_line, []).append(text)

    def holds_formulas(self, line: Span) -> bool:
        """Deal with options, dulac's own lines, and the commands that leave the equations alone."""
        command, text = _COMMAND.match(line.text), line.text.lower()
        if text[0] == "@":
            self._options(line)
        elif _OWN.match(line.text):
            if text.startswith("time"):
                self.time = self.spelling["t"] = self._spell(line.text.split()[1])
            else:
                self.say(line, line.text)
        elif integral := re.search(r"\bint\s*(?:\[[^][]*\])?\{", text):
            raise line.error(other_kind("int", OTHER_KINDS["int"]), integral.start())
        elif not command or text[0] in "pni%":
            return True
        elif kind := _OTHER_KINDS.get(text[0]) or _OTHER_KINDS.get(text[:2]):
            raise line.error(other_kind(command[1], OTHER_KINDS[kind]))
        elif text.startswith("au"):
            self.outputs.update(re.findall(rf"\s({NAME})\s*=", text))
        elif not text.startswith("se") and re.search(r"=|^[-+*/^]\s*[\w(]", text):
            raise line.error(
                "XPPAUT would skip this line; write it as x' = ..., or begin it with #"
            )
        return False

    def _options(self, line: Span) -> None:
        for method in re.findall(r"(?i)\bmeth\w*\s*=\s*(\w)", line.text):
            self.is_discrete = method in "dD0"
        for found in re.finditer(r"(?i)\bt0(\s*=\s*)([^\s,]*)", line.text):
            if found[1] != "=" or not _SIGNED.fullmatch(found[2]):
                raise line.error("XPPAUT reads only t0=NUMBER, with no spaces", found.start())
            self.start = found[2]

    def _spell(self, typed: str) -> str:
        return self.spelling.setdefault(typed.lower(), latin_name(typed))

    def declare(self, line: Span) -> None:
        """Note the names that a line defines, in the order in which XPPAUT stores them."""
        if command := _COMMAND.match(line.text):
            if line.text[0] not in "iI":
                entries = assignments(line.part(command.end()))
                self.constants += [self._spell(name.text) for name, _ in entries]
        elif not (left := _LEFT.match(line.text)):
            if zero := re.match(r"0\s*=", line.text):
                raise line.error(other_kind(zero[0], OTHER_KINDS["solv"]))
            raise line.error("expected x' = ..., dx/dt = ..., f(u) = ..., a = ... or x(0) = ...")
        elif name := left["unknown"] or left["quotient"]:
            self.unknowns.append(self._spell(name))
            self.stepped.update(self.unknowns[-1:] if left["step"] else ())
        elif left["arguments"]:
            self.functions.add(self._spell(left["name"]))
        elif left["name"]:
            (self.constants if line.text[0] == "!" else self.fixed).append(
                self._spell(left["name"])
            )

    def _values(self, line: Span, start: int) -> None:
        for name, value in assignments(line.part(start)):
            if line.text[0] in "iI":
                self.initial[self._spell(name.text)] = line, _number(value) if value else "0"
            else:
                given = f" = {_number(value)}" if value else ""
                self.say(line, f"par {self._spell(name.text)}{given}")

    def read(self, line: Span) -> None:
        """Write a line on paper."""
        if command := _COMMAND.match(line.text):
            self._values(line, command.end())
            return
        left = _LEFT.match(line.text)
        assert left
        right = line.part(left.end())
        if left["start"]:  # only in an array does XPPAUT work out a formula here
            value = self._formula(right) if line.text[0] == "!" else _number(right)
            self.initial[self._spell(left["start"])] = line, value
            return
        arguments = [name.strip() for name in (left["arguments"] or "").split(",") if name]
        name = self._spell(left["unknown"] or left["quotient"] or left["name"])
        self.values.maps[0] = {each.lower(): ForeignFormula(latin_name(each)) for each in arguments}
        head = f"{name}({', '.join(arguments)})" if arguments else name + "'" * (not left["name"])
        self.say(line, f"{latin_name(head)} = {self._formula(right)}")
        self.needs[name if left["name"] else f"{name}'"] = line, self.held

    def _formula(self, span: Span) -> str:
        text = re.sub(r"(?i)\)\s*(?:then|else)\s*\(", lambda f: ",".ljust(len(f[0])), span.text)
        self.source, self.held = span, set()
        written = self.formula(parse_tree(span._replace(text=text), XPPAUT)).text
        if "e" in self.free & self.held and any(exponential_uses(Typed.of(span).tokens)):
            raise span.error("XPPAUT has no constant e; write exp(...), or add a line 'par e'")
        return written

    def lookup(self, typed: str) -> Value:
        if typed.lower() in self.values:
            return self.values[typed.lower()]
        if typed.lower() in ("pi", "π") and "pi" not in self.spelling:
            return ForeignFormula(PI)
        if typed.lower() not in self.spelling:
            if typed.lower() in self.outputs:
                raise ValueError(f"to XPPAUT, aux {typed} is output only; delete the word aux")
            self.free.add(self.name(typed).text)
        elif typed == "T":
            self.notices.append(
                "T is read as the time t: this is an XPPAUT file, which ignores case"
            )
        self.held.add(name := self._spell(typed))
        return ForeignFormula(name)

    def built_in(self, word: str, arguments: list[Value], node: SyntaxNode) -> Value:
        name = self.spelling.get(word.lower(), "")
        name = name if name in self.functions else word.lower()
        if name not in self.functions and name not in FUNCTIONS:
            kind = OTHER_KINDS.get(name)
            cause = f"unknown function {brief(word)}; define it, or write * for a product"
            raise ValueError(other_kind(word, kind) if kind else cause)
        texts = [each.text for each in arguments if isinstance(each, ForeignFormula)]
        if len(texts) < len(arguments) or (name.startswith("bessel") and "." in texts[0]):
            raise ValueError(f"XPPAUT does not take these arguments of {word} as they stand")
        self.held.add(name)
        return ForeignFormula(f"{name}({', '.join(texts)})")

    def check_order(self) -> None:
        """XPPAUT works out definitions from the top, and those with ! once, before it starts."""
        place = {name: k for k, name in enumerate(self.fixed)}
        moving = {*place, *self.unknowns, self.spelling["t"]}
        waiting = [f"{name}'" for name in self.unknowns]
        seen = set(waiting)
        while waiting:
            name = waiting.pop()
            line, held = self.needs[name][0], self._through_functions(name)
            late = {other for other in held if place.get(other, -1) > place.get(name, len(place))}
            if stale := moving & held if line.text[0] == "!" else late:
                raise line.error(
                    f"XPPAUT takes an old value of {min(stale)} for {name}, and on paper it is the "
                    f"present one; define {name} after {min(stale)}, without !"
                )
            waiting += (held & self.needs.keys()) - seen - self.functions
            seen |= held

    def _through_functions(self, name: str) -> set[str]:
        held, waiting = set[str](), [name]
        while waiting:
            fresh = self.needs[waiting.pop()][1] - held
            held |= fresh
            waiting += fresh & self.functions
        return held

    def text(self) -> str:
        """Write the file."""
        for name, (line, value) in self.initial.items():  # the last value counts
            self.say(line, f"init {name} = {value}")
        numbers = range(self.whole.first_line, max(self.said, default=0) + 1)
        lines = ["; ".join(self.said.get(number, ())) for number in numbers]
        if steps := "|".join(self.unknowns if self.is_discrete else self.stepped):
            lines = [re.sub(rf"\b({steps})' =", rf"\1[{self.time or 't'}+1] =", x) for x in lines]
        lines += [f"symbol Symbol('{name}')" for name in sorted(self.free)]
        start = f" from {self.start}" * bool(self.start.strip("+-0."))
        return "\n".join([*lines, f"time {self.time or 't'}{start}"])


def _number(value: Span) -> str:
    if not _SIGNED.fullmatch(value.text):
        start = _SIGNED.match(value.text)
        raise value.error(
            f"{brief(value.text)} is ambiguous: XPPAUT reads only a number here, and takes "
            f"{start[0] if start else 0}; write the number that is meant, or a line !name=formula"
        )
    return value.text
