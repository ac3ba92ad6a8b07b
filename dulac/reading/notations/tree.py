"""One operator-precedence parser for the languages of all other programs. It does not recurse."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from dulac.reading.notations.languages import (
    ASSIGNMENT,
    COEFFICIENT,
    JULIA,
    MAPLE,
    MATHEMATICA,
    MATLAB,
    POWER,
    SCIPY,
    SYMPY,
    TIMES_BY_SPACE,
    XPPAUT,
    Language,
)
from dulac.reading.spans import Span, brief

_DECIMAL = r"(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)"
_SIGNS = r"(?P<sign>\*\*|//|[<>=!~:]=|<>|[-=]>|&&|\|\||\.\.|@@|\S)"
_TOKEN = re.compile(
    rf"""(?P<number>{_DECIMAL}(?:[eE][-+]?[0-9]+)?)|(?P<string>r?'[^'\n]*'|r?"[^"\n]*")"""
    rf"|(?P<name>%?[^\W\d]\w*|\.\.\.)|{_SIGNS}"
)
_TOKEN_WITH_PRIMES = re.compile(
    rf"(?P<number>{_DECIMAL}(?:[eE][-+]?[0-9]+)?)|(?P<name>%?[^\W\d]\w*|\.\.\.)|{_SIGNS}"
)
_MATHEMATICA_TOKEN = re.compile(
    rf"(?P<number>{_DECIMAL}(?:\*\^-?[0-9]+)?)|(?P<name>[^\W\d_][^\W_]*|\.\.\.)|{_SIGNS}"
)
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_ATTRIBUTE = 40
"""The precedence of the dot, which binds more tightly than any operator."""


class SyntaxNode(NamedTuple):
    """A number, name or string; or a chain, prefix, list, call, index, attribute or prime."""

    kind: str
    text: str
    """What was typed for a leaf, a prefix or an attribute; a chain's first sign."""
    at: int
    parts: Sequence["SyntaxNode"] = ()
    """For a call or an index, what it applies to comes first."""
    signs: Sequence[str] = ()
    """Those between the operands of a chain, which are all of one precedence."""

    def is_chain(self, sign: str) -> bool:
        """Tell whether this is a chain that begins with a sign."""
        return self.kind == "chain" and self.text == sign


class _Pending(NamedTuple):
    """An operator or a bracket, whose operands begin at `first`. A bracket has the level 0."""

    kind: str
    level: int
    first: int
    at: int
    signs: list[str]


def parse_tree(span: Span, language: Language) -> SyntaxNode:
    """Parse one statement. The places in the tree count from the start of the whole text."""
    return _Parser(span, language).run()


class _Parser:
    def __init__(self, span: Span, language: Language) -> None:
        self.span, self.language = span, language
        self.operands: list[SyntaxNode] = []
        self.pending: list[_Pending] = []
        self.brackets: list[str] = []
        self.has_operand = False

    def run(self) -> SyntaxNode:
        language, text, end = self.language, self.span.text, 0
        pattern = _TOKEN_WITH_PRIMES if language in (MATLAB, MAPLE) else _TOKEN
        for token in (_MATHEMATICA_TOKEN if language is MATHEMATICA else pattern).finditer(text):
            typed, kind, at = token[0], token.lastgroup or "", token.start()
            gap, end = text[end:at], token.end()
            if gap and self.has_operand and self._parts_entries(token):
                self._infix(";" if "\n" in gap else ",", at)
            sign = language.signs.get(typed, typed)
            if typed in _CLOSERS.values():
                self._close(typed, at)
            elif not self.has_operand:
                self._operand(kind, typed, at)
            elif sign in language.levels:
                self._infix(sign, at)
            else:
                self._after_operand(kind, typed, at, spaced=bool(gap))
        if self.brackets:
            bracket = next(each for each in reversed(self.pending) if not each.level)
            cause = (
                f"unclosed bracket: it opens here, and '{_CLOSERS[bracket.signs[0]]}' is missing"
            )
            raise self.span.error(cause, bracket.at)
        if not self.has_operand:
            raise self.span.error("the expression ends too early", len(text))
        self._reduce(0)
        return self.operands[0]

    def _parts_entries(self, token: re.Match[str]) -> bool:
        """In a matrix, a space parts the entries of ``[a b]`` and ``[a -b]``, not ``[a - b]``."""
        if self.language not in (MATLAB, JULIA) or self.brackets[-1:] != ["list["]:
            return False
        is_sign = token[0] in "+-" and not token.string[token.end() : token.end() + 1].isspace()
        return is_sign or token.lastgroup != "sign" or token[0] in _CLOSERS

    def _push(self, kind: str, level: int, taken: int, sign: str, at: int) -> None:
        self.pending.append(_Pending(kind, level, len(self.operands) - taken, at, [sign]))
        self.has_operand = False
        if not level:
            self.brackets.append(kind + sign)
            self.span.check_depth(len(self.brackets), at)

    def _operand(self, kind: str, typed: str, at: int) -> None:
        language = self.language
        before = self.pending[-1] if self.pending else _Pending("", 0, 0, 0, [])
        if typed.lower() == "not" and language is XPPAUT:
            if before.level >= language.negation:
                cause = "XPPAUT gets not(...) wrong after this operator; write (not(...))"
                raise self.span.error(cause, at)
            self._push("prefix", language.negation, 0, "not", at)
        elif kind != "sign":
            self.operands.append(SyntaxNode(kind, typed.replace("*^", "e"), self.span.start + at))
            self.has_operand = True
        elif typed in _CLOSERS:
            self._push("list", 0, 0, typed, at)
        elif typed == "-":
            # Where powers go from the left, a^-b^c is (a^-b)^c.
            tight = language.from_left and before.level >= POWER
            self._push("prefix", POWER + 1 if tight else language.negation, 0, typed, at)
        elif typed != "+" and (typed != ";" or before.signs[-1:] not in ([";"], [","], ["["])):
            raise self._unexpected(typed, at, "a number, a name or '('")

    def _after_operand(self, kind: str, typed: str, at: int, *, spaced: bool) -> None:
        language, last = self.language, self.operands[-1]
        is_number = last.kind == "number"
        if typed == "'" and language in (MATHEMATICA, MAPLE, MATLAB):
            self.operands[-1] = SyntaxNode("prime", "", last.at, [last])
        elif typed == "." and not spaced and language in (SYMPY, SCIPY, JULIA, MATLAB):
            self._reduce(_ATTRIBUTE - 1)
            self._push("attribute", _ATTRIBUTE, 1, typed, at)
        elif typed in ("[" if language is MATHEMATICA else "([") and not is_number:
            self._reduce(_ATTRIBUTE - 1)
            self._push(
                "call" if typed == "(" or language is MATHEMATICA else "index", 0, 1, typed, at
            )
        elif kind == "sign" and typed != "(":
            raise self._unexpected(typed, at, "an operator")
        elif not self._may_multiply(kind, spaced=spaced):
            raise self.span.error(f"{language.name} has no such product without a sign; add *", at)
        else:
            if language is JULIA and is_number:  # 2^3u is 2^(3u)
                self._push("chain", COEFFICIENT, 1, TIMES_BY_SPACE, at)
            else:
                self._infix(TIMES_BY_SPACE, at)
            self._operand(kind, typed, at)

    def _may_multiply(self, kind: str, *, spaced: bool) -> bool:
        if self.language is MAPLE:  # its typeset input has such products, and no a/b c
            self._reduce(20)
            return kind != "number" and not (self.pending and self.pending[-1].signs[-1] == "/")
        return self.language is MATHEMATICA or (self.language is JULIA and not spaced)

    def _infix(self, sign: str, at: int) -> None:
        level = self.language.levels[sign]
        if sign == "," and not self.brackets and self.language in (SYMPY, SCIPY, JULIA):
            level = ASSIGNMENT + 1  # a, b = c, d
        self._reduce(level)
        if self.pending and self.pending[-1].level == level:
            self.pending[-1].signs.append(sign)
            self.has_operand = False
        else:
            self._push("chain", level, 1, sign, at)

    def _reduce(self, level: int) -> None:
        """Finish the operators that bind tighter than a level."""
        while self.pending and self.pending[-1].level + (self.pending[-1].kind == "prefix") > level:
            kind, _, first, at, signs = self.pending.pop()
            parts = self.operands[first:]
            text = parts[1].text if kind == "attribute" else signs[0]
            place = self.span.start + at if kind == "prefix" else parts[0].at
            self.operands[first:] = [SyntaxNode(kind, text, place, parts[: len(signs) + 1], signs)]

    def _close(self, typed: str, at: int) -> None:
        if not self.brackets or _CLOSERS[self.brackets.pop()[-1]] != typed:
            raise self.span.error(f"unexpected '{typed}': it closes no bracket", at)
        last = self.pending[-1]
        if not self.has_operand and last.level and last.signs[-1] not in (",", ";"):
            raise self._unexpected(typed, at, "a number, a name or '('")
        self._reduce(0)
        kind, _, first, start, (opener,) = self.pending.pop()
        parts, self.has_operand = self.operands[first:], True
        place = self.span.start + start if kind == "list" else parts[0].at
        # A chain of commas that has just ended is the arguments; a bracketed one is a list by now.
        is_sequence = bool(parts) and parts[-1].kind == "chain" and parts[-1].text in (",", ";")
        if is_sequence:
            parts[-1:] = parts[-1].parts
        is_group = kind == "list" and opener == "(" and len(parts) == 1 and not is_sequence
        self.operands[first:] = [SyntaxNode("group" if is_group else kind, opener, place, parts)]

    def _unexpected(self, typed: str, at: int, expected: str) -> Exception:
        hint = "; a power is **" if self.language.signs.get(typed) == "xor" else ""
        return self.span.error(f"unexpected '{brief(typed)}'; expected {expected}{hint}", at)
