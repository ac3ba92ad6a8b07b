r"""LaTeX: ``\ddot{\theta} &= -\frac{g}{l}\sin\theta \\``. Letters multiply one by one."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import accumulate

from dulac.reading.characters import GREEK_NAMES, latin_name, plain_characters
from dulac.reading.functions import FUNCTIONS, WITHOUT_BRACKETS
from dulac.reading.notations.paper import NUMBER_LABEL, UNIT, without_labels
from dulac.reading.spans import SOFT_BREAK, Span, brief
from dulac.reading.statements import declared_names, outline_of
from dulac.reading.tokens import NAME

_LAYOUT = (
    r"\\(?:label|tag\*?|hspace|vspace|phantom)\{[^{}]*\}|\\(?:left|right)\.|\\(?:left|right)(?![a-z])"
    r"|\\(?:[Bb]igg?[lr]?|nonumber|notag|displaystyle|textstyle|rm)(?![a-z])|\\[,;:! ]|[&~]"
)
_BREAK = (
    r"\\\\(?:\[[^\]\n]*\])?|\\begin\{(?:array|alignat\*?)\}\{\w*\}|\\(?:begin|end)\{[\w*]+\}|\$"
    r"|\\[\[\]()]|\\q?quad(?![a-z])|\\(?:text|mbox)\{\s*(?:and|where|with)\s*\}"
)
_TOKEN = re.compile(
    r"\\sqrt\s*\[(\d+)\]|\\[A-Za-z]+|\\.|⟦\w+⟧|[0-9]+\.[0-9]+|\.?[0-9]+|\.\.\.|\S|\v"
)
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
    r"\varpi": "varpi",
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
_VARIANTS = re.compile(r"\\var(?!pi)([a-z]+)|\\(?:el)(l)(?![a-z])|\\mathcal\s*\{?\s*([A-NP-Z])")
_LETTERS = re.compile(
    r"\\(?:math|text|oper|begin|end|label|mbox|tag|hspace)[a-z]*\{[^{}]*\}|\\[A-Za-z]+|_\{[^{}]*\}|_\w|([A-Za-z][A-Za-z0-9]+)"
)
_CONJUGATE = re.compile(
    r"\\(?:bar|overline)\s*\{?\s*\\?([A-Za-z]*)|([A-Za-z]*)(?:_\w|_\{\w*\})?\^\{?\s*(?:\*|\\ast)"
)
_ROWS = re.compile(
    r"(=[\s&]*(?:\\left\\?.\s*)?)?\\begin\{(?:d?cases|array|\w*matrix)\}(?=([^=]{0,999}?\\(?:\\|end))?)"
)
_READ_WORDS = "|".join([*FUNCTIONS, "where", "with"])
_DOUBTS = {
    r"(?<![\w.^_])\d+\s*\\[dt]?frac\s*(?:\{\d+\}\s*\{\d+\}|\d\d)": (
        "this is ambiguous: a mixed number, or a product; write + or \\cdot before the fraction"
    ),
    rf"(?<=\d)\s*(?:\\[,; ]|~)\s*\\(?:mathrm|text)\{{{UNIT}(?:/{UNIT})?\}}": (
        "this is ambiguous: a unit, or a factor; delete it, or write \\cdot before it"
    ),
    rf"(?<![_^{{])\\text\{{(?!(?:{_READ_WORDS})\}})[a-z]{{4,}}\}}": (
        "this word is ambiguous: a remark, or a factor; delete it, or write it with \\mathrm"
    ),
    r"\\Delta\s*t(?![A-Za-z])": (
        "\\Delta t is ambiguous: one name, or a product; write \\Delta_t or \\Delta \\cdot t"
    ),
    r"\\(?:text|mbox)\w*\{(?!\w+\}|\s*(?:and|where|with)\s*\})": (
        "words are not read in a formula; delete them"
    ),
}
_ATOM = re.compile(rf"{NAME}'*|[0-9.]+")


@dataclass
class _Group:
    """The inside of a pair of braces, and the commands in it that wait for arguments."""

    start: int
    pieces: list[str] = field(default_factory=list)
    waiting: list[tuple[str, list[str]]] = field(default_factory=list)
    sums: dict[int, int] = field(default_factory=dict)
    """The pieces that are sums in bare braces, each with where it opens."""


def translate(source: Span, own: Span, known: Collection[str], notices: list[str]) -> str:
    """Translate equations, in or out of their environments. `own` are dulac's own lines."""
    source = source.rewritten(plain_characters(source))
    _refuse_doubtful_names(source, [name.text for name in outline_of(own).complex_parameters])
    _refuse_doubtful_forms(source)
    whole = {*declared_names(own), *(name for name in known if name not in GREEK_NAMES)}
    has_stars = bool(re.search(r"[\w)] *\* *[\w(\\]", source.text))
    text = _LETTERS.sub(lambda found: _words(found, whole, source, has_stars), source.text)
    text = re.sub(r"\\log_(?:2|\{(?:2|10)\})", lambda f: f"⟦log{f[0][5:].strip('{}')}⟧", text)
    text = re.sub(r"\\left\s*\\\{(?=\s*\\begin)", " ", text)
    text = without_labels(source.rewritten(re.sub(_BREAK, ";", text)), notices)
    pieces = _statements(source.rewritten(re.sub(_LAYOUT, " ", text)))
    return re.sub(r"[;\s]+$", "", _Translator(source.rewritten(";".join(pieces))).run())


def _refuse_doubtful_names(source: Span, complex_names: Collection[str]) -> None:
    text, variants = source.text, {found[0]: found for found in _VARIANTS.finditer(source.text)}
    rest = re.sub(r"\\(?:begin|end|label|mathrm|text|operatorname)\{[^{}]*\}", " ", text)
    rest = _VARIANTS.sub(" ", rest)
    letters = re.sub(r"\\[A-Za-z]+|_\{[^{}]*\}|_\w", " ", rest)
    for typed, found in variants.items():
        plain = f"\\{found[1]}" if found[1] else found[2] or found[3]
        if plain in (rest if found[1] else letters):
            raise source.error(
                f"{typed}{'}' * ('{' in typed)} and {plain} are ambiguous: one name or two; "
                "write one of them throughout, or rename one",
                found.start(),
            )
    is_complex = re.search(r"(?<!s)i", letters) or re.search(r"\\mathrm\{i\}|\\imath", text)
    for found in _CONJUGATE.finditer(text):
        name = found[1] or found[2] or "u"
        if name not in complex_names and not is_complex:
            raise source.error(
                f"this mark is ambiguous: the complex conjugate of {name}, or another name, as "
                f"of an equilibrium; write \\mathrm{{conj}}({name}), or a name such as {name}_0",
                found.start(),
            )


def _refuse_doubtful_forms(source: Span) -> None:
    text = source.text
    for rows in _ROWS.finditer(text):
        if rows[1] or rows[2]:  # a system in such an environment has an equation in each row
            cause = "matrices and cases are not read in a formula; write one equation for each row"
            raise source.error(f"{cause}, or if(...)then(...)else(...) on paper", rows.start())
    for pattern, cause in _DOUBTS.items():
        if doubt := re.search(pattern, text):
            raise source.error(cause, doubt.start())
    power = re.search(r"(?<![\w.^])([\d.]+)e([-+]\d+)", text)
    if power and (power[1] == "1" or "e" not in re.sub(r"\de[-+]\d|\\[A-Za-z]+", "", text)):
        raise source.error(
            f"{power[0]} is ambiguous: a power of ten, or in LaTeX a multiple of e; "
            f"write {power[1]} \\cdot 10^{{{power[2]}}} or {power[1]} e {power[2]}",
            power.start(),
        )


def _words(found: re.Match[str], declared: Collection[str], source: Span, has_stars: bool) -> str:
    """Keep declared names whole, and refuse letters that were not typed to be multiplied."""
    if not (run := found[1]):
        return found[0]
    if run in declared or (run in WITHOUT_BRACKETS and len(run) > 2):
        return f"⟦{run}⟧"
    if run[0] == "d" and run[1:] in declared:
        return f"d⟦{run[1:]}⟧"
    if run in GREEK_NAMES or (has_stars and not re.fullmatch("d.", run)) or len(run) > 6:
        raise source.error(
            f"{brief(run)} is ambiguous: in LaTeX a product of letters, on paper one name; "
            f"write spaces between the letters, or declare it with a line 'par {brief(run)}'",
            found.start(),
        )
    words = sorted((name for name in declared if len(name) > 1 and name in run), key=len)[::-1]
    return re.sub("|".join(words), r"⟦\g<0>⟧", run) if words else run


def _statements(source: Span) -> list[str]:
    """Break where both sides of a break state something, and join elsewhere."""
    found: list[str] = []
    complete = False
    for piece in re.finditer("[^;]*", source.text):
        row = piece[0]
        if complete and row.strip() and "=" not in row:
            goes_on = re.match(r"\s*(?:[-+*/,.)]|\\(?:times|cdot|\}|pm))", row) or re.search(
                r"(?:[-+*/=(]|\\cdot|\\times)\s*$", found[-1][-80:]
            )
            if re.fullmatch(NUMBER_LABEL, row.strip()) and not goes_on:
                row = "\n" * row.count("\n")
            elif not goes_on or re.search(r"[<>]|\\[lgn]eq?(?![a-z])", row):
                raise source.part(*piece.span()).error(
                    "this is ambiguous: a remark, or a further factor; delete it, or write \\cdot"
                )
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
        self.indices: dict[str, str] = {}

    def run(self) -> str:
        for token in _TOKEN.finditer(self.source.text):
            sign, self.offset, group = token[0], token.start(), self.groups[-1]
            if sign == SOFT_BREAK:
                group.pieces += [sign] * (len(self.groups) == 1 and not group.waiting)
            elif sign == "{":
                self.groups.append(_Group(self.offset))
                self.source.check_depth(len(self.groups) - 1, self.offset)
            elif sign == "}":
                self._close()
            elif token[1] or sign in _UNARY or sign in _FRACTIONS:
                group.waiting.append((token[1] or sign, []))
                self.source.check_depth(len(group.waiting), self.offset)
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

    def _close(self) -> None:
        if len(self.groups) == 1:
            raise self.source.error("unexpected '}': no brace is open", self.offset)
        inner, outer = self.groups.pop(), self.groups[-1]
        depths = accumulate((piece == "(") - (piece == ")") for piece in inner.pieces)
        outermost = [piece for piece, depth in zip(inner.pieces, depths, strict=True) if not depth]
        if not outer.waiting and {"+", "-"}.intersection(outermost[1:]):
            outer.sums[len(outer.pieces)] = inner.start
        inside = self._finished(inner)
        self._deliver(inside if outer.waiting else _bracketed(inside))

    def _check_sums(self, group: _Group) -> None:
        """Braces do not show, so that -{a + b} is printed as -a + b."""
        for k, start in group.sums.items():
            near = (piece for piece in reversed(group.pieces[max(0, k - 9) : k]) if piece.strip())
            before = next(near, "(")
            after = next((piece for piece in group.pieces[k + 1 : k + 9] if piece.strip()), ")")
            is_term = before in "(=+;,|" and after in ")=+-;,.|" and group.pieces[k][-1] == ")"
            if not is_term and before.partition("^")[0] not in FUNCTIONS:
                cause = "braces around a sum are ambiguous, as LaTeX prints no brackets for them"
                raise self.source.error(f"{cause}; write ( and ), or delete them", start)

    def _word(self, sign: str) -> str:
        name = sign.removeprefix("\\")
        if sign in _WORDS or sign[0] != "\\":
            return _WORDS.get(sign, latin_name(sign.strip("⟦⟧")))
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
            if found and found[1] not in FUNCTIONS and re.fullmatch(r"[a-z][-+]\d+", joined):
                return f"{base[: found.end(1)]}[{joined}]{found[2]}"  # a map
            index = joined.replace(",", "_" if re.search(r"\d\d|[^\d,]", joined) else "")
            if not found or found[1] in FUNCTIONS or not re.fullmatch(r"\w+", index):
                cause = f"the index {brief(script)} is not read; use a plain name such as x1"
                raise self.source.error(cause, self.offset)
            if self.indices.setdefault(f"{found[1]}_{index}", joined) != joined:
                raise self.source.error(f"two indices are both read as {index}", self.offset)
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
        self._check_sums(group)
        written, before, last = [], "", ""
        for piece in group.pieces:
            if piece == SOFT_BREAK:
                written.append(piece)
                continue
            written += [_joint(before, last, piece), piece]
            before, last = last, piece
        return "".join(written)


def _joint(before: str, last: str, piece: str) -> str:
    """Return what goes between two pieces: * where the parser could see a call or an index."""
    if not last or piece[:1] in (".", ",") or (before == "/" and last.isdigit() and piece != "e"):
        return ""
    is_function = last.partition("^")[0] in FUNCTIONS or re.match(r"d(\^\d+)?/d", last)
    if is_function or before == "/" or not re.fullmatch(r"[\w)']", last[-1]):
        return " "
    built = piece[:1] == "(" and piece != "("
    if piece[:1].isdigit() and last[0].isdigit() and "^" not in last:
        return " "  # two numbers in a row: for the parser to refuse
    return "*" if built or piece[:1].isdigit() else " "


def _bracketed(text: str) -> str:
    return text if _ATOM.fullmatch(text) or not text else f"({text})"
