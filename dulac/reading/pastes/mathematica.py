"""Mathematica: ``{u''[t] + \\[Omega]^2 Sin[u[t]] == 0}``."""

import re
from dataclasses import dataclass, field

from dulac.reading import limits
from dulac.reading.characters import GREEK_NAMES
from dulac.reading.functions import FUNCTIONS
from dulac.reading.pastes.common import check_depth, statements, without_comments
from dulac.reading.spans import Span, brief
from dulac.reading.tokens import EULER, IMAGINARY_UNIT, NAME, PI, QUOTED

_TOKEN = re.compile(
    r"(?P<number>[0-9]+\.?[0-9]*|\.[0-9]+)(?:`+[0-9.]*)?(?:\*\^(?P<power>-?[0-9]+))?"
    r"|(?P<name>[^\W\d_][^\W_]*)_?|->|:=|==|&&|\S|\n"
)
_CONSTANTS = {"I": IMAGINARY_UNIT, "E": EULER, "Pi": PI, "π": PI, "Degree": f"({PI}/180)"}
_CHARACTERS = {
    "Pi": " Pi ",
    "ImaginaryI": " I ",
    "ExponentialE": " E ",
    "Equal": "==",
    "Rule": "->",
    "Prime": "'",
    "Times": "*",
    "IndentingNewLine": " ",
}
_RENAMED = {"UnitStep": "heav", "HeavisideTheta": "heav", "Power": "pow", "Rational": "Rational"}
_KEPT = ("DSolve", "NDSolve", "DSolveValue", "NDSolveValue", "O")
_CLOSERS = {"(": ")", "[": "]", "{": "}"}


@dataclass
class _Bracket:
    opener: str
    head: str = ""
    arguments: list[list[str]] = field(default_factory=lambda: [[]])


def translate(source: Span, program: str, notices: list[str]) -> str:
    """Write every product with ``*``, so that ``a/b c`` keeps Mathematica's meaning."""
    text = re.sub(r"\\\[(\w+)\]", _character, without_comments(source.text, "(*", "*)"))
    source = Span.of(text, source.origin, source.first_line)
    calls = _Calls(source, set(re.findall(rf"\b({NAME})\[\w+_", text)))
    brackets, after_operand = [_Bracket("")], False
    for token in _TOKEN.finditer(text):
        sign, pieces = token[0], brackets[-1].arguments[-1]
        if sign == "\n":
            pieces.append(sign)
            after_operand = after_operand and len(brackets) > 1
        elif sign == "'" and after_operand:
            pieces[-1] = _indexed(pieces[-1]) + sign
        elif sign in _CLOSERS:
            head = pieces.pop() if sign == "[" and after_operand else ""
            pieces += ["*"] * (after_operand and not head)
            brackets.append(_Bracket(sign, head))
            check_depth(len(brackets) - 1, source, token.start())
            after_operand = False
        elif sign in _CLOSERS.values():
            bracket = brackets.pop()
            if _CLOSERS.get(bracket.opener) != sign:
                raise source.error(f"unexpected '{sign}': it closes no bracket", token.start())
            arguments = ["".join(argument) for argument in bracket.arguments]
            whole = f"{bracket.opener}{', '.join(arguments)}{sign}"
            piece = calls.write(bracket.head, arguments, token.start()) if bracket.head else whole
            brackets[-1].arguments[-1].append(piece)
            after_operand = True
        elif sign == "," and len(brackets) > 1:
            brackets[-1].arguments.append([])
            after_operand = False
        elif token["number"] or token["name"]:
            pieces += ["*"] * after_operand
            pieces.append(_operand(token, pieces[-1:] == ["/"]))
            after_operand = True
        else:
            pieces.append(" = " if sign in ("->", ":=") else sign)
            after_operand = False
    if len(brackets) > 1:
        opener = brackets[-1].opener
        raise source.error(f"unclosed bracket: '{_CLOSERS[opener]}' is missing", text.rfind(opener))
    text = re.sub(r"\bO\((\w+)\)\^(\d+)", r"O(\1^\2)", "".join(brackets[0].arguments[0]))
    return statements(text, calls.times, source)


def _character(found: re.Match[str]) -> str:
    name = found[1].removeprefix("Curly")
    name = name.removeprefix("Capital") if name.startswith("Capital") else name.lower()
    return _CHARACTERS.get(found[1], name if name in GREEK_NAMES else found[0])


def _operand(token: re.Match[str], divides: bool) -> str:
    if not (name := token["name"]):
        return token["number"] + (f"e{token['power']}" if token["power"] else "")
    if name in ("i", "e", "pi") or (divides and name[0] == "d"):  # a/db is no derivative
        return f"Symbol('{name}')"
    return _CONSTANTS.get(name, name)


def _indexed(head: str) -> str:
    """Read x[1] as a name where it is differentiated or applied."""
    return re.sub(rf"^({NAME})\((\d+)\)$", r"\1\2", head)


class _Calls:
    """Writes ``head[arguments]``, and notes the variables of differentiation."""

    def __init__(self, source: Span, defined: set[str]) -> None:
        self.source, self.defined = source, defined
        self.times: set[str] = set()

    def write(self, head: str, arguments: list[str], offset: int) -> str:
        plain = [argument.strip() for argument in arguments]
        head = _indexed(head) if not head.startswith("Derivative(") else head
        if head in ("D", "Dt") and len(plain) > 1:
            return f"({arguments[0]})" + self._primes(plain[1:], offset)
        if order := re.fullmatch(r"Derivative\((\d{1,3})\)", head):
            return _indexed(plain[0]) + "'" * int(order[1])
        if head == "Subscript" and all(re.fullmatch(r"\w+", part) for part in plain):
            return plain[0] + "".join(p if p.isdigit() else f"_{p}" for p in plain[1:])
        if head in ("Log", "ArcTan") and len(plain) == 2:
            return f"{'log' if head == 'Log' else 'atan2'}({arguments[1]}, {arguments[0]})"
        if head in _RENAMED or (head[0].isupper() and head.lower() in FUNCTIONS):
            head = _RENAMED.get(head, head.lower())
        elif head in (IMAGINARY_UNIT, EULER):  # as in an epidemic's I[t]
            head = "I" if head == IMAGINARY_UNIT else "E"
        elif head.endswith("'") and plain[0].isidentifier():
            head = head.replace(IMAGINARY_UNIT, "I").replace(EULER, "E")
            self.times.add(plain[0])
        elif head not in (*self.defined, *_KEPT) and not (
            re.fullmatch(rf"(?:{QUOTED}|{NAME})'*", head) and re.fullmatch(r"\w+", ",".join(plain))
        ):
            raise self.source.error(
                f"unknown function {brief(head)}[{brief(', '.join(plain))}]; define it as "
                "f[u_] := ..., or write * for a product; delay equations are not read",
                offset,
            )
        return f"{head}({', '.join(arguments)})"

    def _primes(self, variables: list[str], offset: int) -> str:
        order = 0
        for variable in variables:
            found = re.fullmatch(rf"({NAME})|\{{({NAME}), (\d{{1,3}})\}}", variable)
            if not found or order > limits.DERIVATIVE:
                raise self.source.error("expected D[u[t], t] or D[u[t], {t, 2}]", offset)
            self.times.add(found[1] or found[2])
            order += int(found[3] or 1)
        return "'" * order
