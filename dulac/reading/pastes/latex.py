r"""LaTeX: ``\ddot{\theta} &= -\frac{g}{l}\sin\theta \\``. Letters multiply one by one."""

import re
from dataclasses import dataclass, field

from dulac.reading.characters import GREEK_NAMES, latin_name
from dulac.reading.functions import FUNCTIONS
from dulac.reading.pastes.common import blanked, check_depth
from dulac.reading.spans import SOFT_BREAK, Span, brief
from dulac.reading.tokens import NAME

_LAYOUT = (
    r"\\(?:label|tag\*?|hspace|vspace|phantom)\{[^{}]*\}|\\(?:left|right)\.|\\(?:left|right)(?![a-z])"
    r"|\\(?:[Bb]igg?[lr]?|nonumber|notag|displaystyle|textstyle|rm)(?![a-z])|\\[,;:! ]|[&~]"
)
_BREAK = (
    r"\\\\(?:\[[^\]\n]*\])?|\\begin\{(?:array|alignat\*?)\}\{\w*\}|\\(?:begin|end)\{[\w*]+\}|\$"
    r"|\\[\[\]()]|\\q?quad(?![a-z])|\\(?:text|mbox)\{\s*(?:and|where|with)\s*\}"
)
_TOKEN = re.compile(r"\\sqrt\s*\[(\d+)\]|\\[A-Za-z]+|\\.|[0-9]+\.[0-9]+|\.?[0-9]+|\.\.\.|\S|\v")
_WORDS = {
    **dict.fromkeys((r"\cdot", r"\times", r"\ast"), "*"),
    **dict.fromkeys((r"\dots", r"\ldots", r"\cdots"), "..."),
    **dict.fromkeys((r"\lvert", r"\rvert", r"\vert", r"\|"), "|"),
    r"\le": "<=",
    r"\leq": "<=",
    r"\ge": ">=",
    r"\geq": ">=",
    r"\ne": "!=",
    r"\neq": "!=",
    r"\{": "(",
    "[": "(",
    r"\}": ")",
    "]": ")",
    r"\prime": "'",
    r"\div": "/",
    r"\partial": "d",
    r"\dd": "d",
    r"\ell": "l",
    r"\hbar": "hbar",
    r"\imath": "i",
    r"\Re": "re",
    r"\Im": "im",
    r"\infty": "inf",
}
_DOTS = {r"\dot": 1, r"\ddot": 2, r"\dddot": 3, r"\ddddot": 4}
_FONTS = (r"\mathrm", r"\mathit", r"\mathcal", r"\text", r"\textrm", r"\operatorname")
_FRACTIONS = (r"\frac", r"\dfrac", r"\tfrac", r"\cfrac")
_UNARY = ("^", "_", r"\sqrt", r"\bar", r"\overline", r"\tilde", r"\hat", *_DOTS, *_FONTS)
_ATOM = re.compile(rf"{NAME}'*|[0-9.]+")


@dataclass
class _Group:
    """The inside of a pair of braces, and the commands in it that wait for arguments."""

    start: int
    pieces: list[str] = field(default_factory=list)
    waiting: list[tuple[str, list[str]]] = field(default_factory=list)


def translate(source: Span, program: str, notices: list[str]) -> str:
    """Translate equations, in or out of their environments."""
    text = re.sub(r"%.*", "", source.text)
    text = re.sub(r"\\left\s*\\\{(?=\s*\\begin)", " ", text)
    text = blanked(_LAYOUT, re.sub(_BREAK, ";", text))
    pieces = _statements(text)
    if re.search(r"\\bar|\\overline|\^\{?\*", text):
        notices.append("a bar or a raised * is read as the complex conjugate")
    source = Span.of(";".join(pieces), source.origin, source.first_line)
    return re.sub(r"(?:;\s*)+$", "", _Translator(source).run().rstrip())


def _statements(text: str) -> list[str]:
    """Break where both sides of a break state something, and join elsewhere."""
    found: list[str] = []
    complete = False
    for row in text.split(";"):
        lines = re.split(r"(?=\n)", row) if row.count("=") > 1 else [row]
        for line in lines:
            line = line.replace("\n", SOFT_BREAK)
            if not found or (complete and "=" in line):
                found.append(line)
                complete = False
            else:
                found[-1] += f" {line}"
            complete = complete or "=" in line
    return found


class _Translator:
    def __init__(self, source: Span) -> None:
        self.source, self.groups, self.offset = source, [_Group(0)], 0

    def run(self) -> str:
        for token in _TOKEN.finditer(self.source.text):
            sign, self.offset, group = token[0], token.start(), self.groups[-1]
            if sign == SOFT_BREAK:
                group.pieces += [sign] * (len(self.groups) == 1 and not group.waiting)
            elif sign == "{":
                self.groups.append(_Group(self.offset))
                check_depth(len(self.groups) - 1, self.source, self.offset)
            elif sign == "}":
                if len(self.groups) == 1:
                    raise self.source.error("unexpected '}': no brace is open", self.offset)
                inside = self._finished(self.groups.pop())
                self._deliver(inside if self.groups[-1].waiting else _bracketed(inside))
            elif token[1] or sign in _UNARY or sign in _FRACTIONS:
                group.waiting.append((token[1] or sign, []))
                check_depth(len(group.waiting), self.source, self.offset)
            elif sign == "'":
                group.waiting.append(("^", []))
                self._deliver(sign)
            elif sign[0].isdigit():
                while sign and group.waiting:  # an argument without braces is one figure
                    self._deliver(sign[0])
                    sign = sign[1:]
                if sign:
                    self._deliver(sign)
            else:
                self._deliver(self._word(sign))
        if len(self.groups) > 1:
            cause = "unclosed bracket: it opens here, and '}' is missing"
            raise self.source.error(cause, self.groups[-1].start)
        return self._finished(self.groups[0])

    def _word(self, sign: str) -> str:
        name = sign.removeprefix("\\")
        if sign in _WORDS or sign[0] != "\\":
            return _WORDS.get(sign, latin_name(sign))
        if name in FUNCTIONS or name.removeprefix("var") in GREEK_NAMES:
            return name.removeprefix("var")
        raise self.source.error(
            f"the command {brief(sign)} is not read; write this in plain notation, as in "
            "x'' = -g/l*sin(x)",
            self.offset,
        )

    def _deliver(self, piece: str) -> None:
        """Hand a piece to the commands that wait for it, or else append it."""
        group = self.groups[-1]
        while group.waiting:
            command, arguments = group.waiting[-1]
            arguments.append(piece)
            if command in _FRACTIONS and len(arguments) < 2:
                return
            group.waiting.pop()
            if command in ("^", "_"):
                if not group.pieces or group.waiting:
                    raise self.source.error(f"nothing stands before {command}", self.offset)
                group.pieces[-1] = self._script(group.pieces[-1], command, piece)
                return
            piece = self._command(command, arguments)
        group.pieces.append(piece)

    def _script(self, base: str, sign: str, script: str) -> str:
        joined = re.sub(r" |\(%([ei])\)", r"\1", script)
        if sign == "_":
            found = re.fullmatch(rf"(?:conj\()?({NAME})(.*)", base)
            index = joined.replace(",", "_" if re.search(r"\d\d|[^\d,]", joined) else "")
            if not found or found[1] in FUNCTIONS or not re.fullmatch(r"\w+", index):
                cause = f"the index {brief(script)} is not read; use a plain name such as x1"
                raise self.source.error(cause, self.offset)
            return f"{base[: found.end(1)]}{'' if index.isdigit() else '_'}{index}{found[2]}"
        if joined and not joined.strip("'"):
            return base + joined
        if (order := re.fullmatch(r"\((\d{1,3})\)", joined)) and base.isidentifier():
            return base + "'" * int(order[1])
        if joined == "*" and base.isidentifier():
            return f"conj({base})"
        return f"{base}^{_bracketed(script)}"

    def _command(self, command: str, arguments: list[str]) -> str:
        first = arguments[0]
        if command in _FRACTIONS:
            top = re.fullmatch(r"d(\^\d+)?(?:[ *](.+))?", first)
            bottom = re.fullmatch(rf"d ({NAME})(\^\d+)?", arguments[1])
            if top and bottom:
                operand = re.sub(rf"\s*\( {bottom[1]} \)$", "", top[2] or "")
                operand = operand and _bracketed(operand)
                return f"d{top[1] or ''}{operand}/d{bottom[1]}{bottom[2] or ''}"
            return f"({_bracketed(first)}/{_bracketed(arguments[1])})"
        if command in _DOTS:
            return _bracketed(first) + "'" * _DOTS[command]
        if command == r"\mathrm" and first in ("e", "i"):  # upright, they are the constants
            return f"(%{first})"
        if command in _FONTS:
            return first.replace(" ", "")
        if command in (r"\tilde", r"\hat"):
            if not first.isidentifier():
                raise self.source.error(f"{command} is read on a name only", self.offset)
            return f"{first}_{command[1:]}"
        if command.isdigit():
            return f"({_bracketed(first)}^(1/{command}))"
        return f"{'sqrt' if command == chr(92) + 'sqrt' else 'conj'}({first})"

    def _finished(self, group: _Group) -> str:
        if group.waiting:
            cause = f"an argument of {group.waiting[-1][0]} is missing"
            raise self.source.error(cause, self.offset)
        written, before, last = [], "", ""
        for k, piece in enumerate(group.pieces):
            if piece == SOFT_BREAK:
                written.append(piece)
                continue
            written += [_joint(before, last, piece, group.pieces[k + 2 : k + 3]), piece]
            before, last = last, piece
        return "".join(written)


def _joint(before: str, last: str, piece: str, ahead: list[str]) -> str:
    """Return what goes between two pieces: * where the parser could see a call or an index."""
    if not last or piece[:1] in (".", ",") or (before == "/" and last.isdigit() and piece != "e"):
        return ""
    is_function = last.partition("^")[0] in FUNCTIONS or re.match(r"d(\^\d+)?/d", last)
    if is_function or before == "/" or not re.fullmatch(r"[\w)']", last[-1]):
        return " "
    built = piece[:1] == "(" and piece != "("
    after_index = piece == "(" and re.search(r"[\d_]", last) and ahead != [")"]
    if piece[:1].isdigit() and last[0].isdigit() and "^" not in last:
        return " "  # two numbers in a row: for the parser to refuse
    return "*" if built or after_index or piece[:1].isdigit() else " "


def _bracketed(text: str) -> str:
    return text if _ATOM.fullmatch(text) or not text else f"({text})"
