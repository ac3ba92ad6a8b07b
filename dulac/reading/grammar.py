"""The parser's operators and brackets: products without a sign, ``sin u``, ``|u|`` and ``if``.

It is one loop with a stack of open brackets, so neither long sums nor deep nesting recurse.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass
from itertools import accumulate

from dulac.cas_backend.errors import InputError
from dulac.reading import limits
from dulac.reading.functions import (
    COMPARISONS,
    FUNCTIONS,
    WITHOUT_BRACKETS,
)
from dulac.reading.scope import Scope
from dulac.reading.spans import brief, decimal_comma
from dulac.reading.tokens import DERIVATIVE, Typed, Word, is_number, word_of

ARITHMETIC = {"+": " + ", "-": " - ", "*": "*", "/": "/", "^": "^", "**": "^"}
ARITHMETIC |= {".*": "*", "./": "/", ".^": "^"}
_LOGIC = {sign: f" {sign} " for sign in COMPARISONS} | {
    sign: f" {sign[0]} " for sign in ("&", "&&", "|", "||")
}
_CLOSERS = {"(": ")", "[": "]", "{": "}", "|": "|"}
_FORTRAN = r"[0-9.][dD][-+]?[0-9]"
_FREQUENCY = re.compile(r"[oO]mega(?:\d*|_\w+)")
"""As in cos ωt."""
_OPERAND = "a number, a name or '('"


@dataclass(slots=True)
class _Bracket:
    """An open bracket. The argument in ``sin u`` has one with no closer."""

    closer: str
    index: int
    start: int
    """The length of the output just after it opened."""
    operator: str
    """The last operator outside it, powers aside."""
    function: str = ""
    arguments: int = 1
    suffix: tuple[str, ...] = ()
    allows_power: bool = True


class Grammar(ABC):
    """Reads operators and brackets. What a name means is left to the subclass."""

    def __init__(self, typed: Typed, scope: Scope, bound: Collection[str]) -> None:
        self.typed, self.tokens, self.scope, self.bound = typed, typed.tokens, scope, bound
        self.out: list[str] = []
        self.open: list[_Bracket] = []
        self.atoms: dict[str, str] = {}
        self.next = 0
        self.operator = ""
        self.has_operand = False

    def run(self) -> list[str]:
        """Return the parsed tokens."""
        tokens, out, atoms, brackets = self.tokens, self.out, self.atoms, self.open
        index, count, has_operand = 0, len(tokens), False
        while index < count:
            token = tokens[index]
            index += 1
            if not has_operand:
                if atom := atoms.get(token):
                    out.append(atom)
                    has_operand = True
                    continue
            elif (sign := ARITHMETIC.get(token)) and (not brackets or brackets[-1].closer):
                if sign != "^":
                    self.operator = sign
                elif token == ".^":
                    self._check_tower(index - 1)
                out.append(sign)
                has_operand = False
                continue
            self.next, self.has_operand = index, has_operand
            (self._after_operand if has_operand else self._operand)(token)
            index, has_operand = self.next, self.has_operand
        self.next = count + 1
        if not has_operand:
            raise self._error(f"the expression ends too early; expected {_OPERAND}")
        self._close_bare()
        if brackets:
            raise self._unclosed()
        return out

    def _error(self, cause: str) -> InputError:
        return self.typed.error(cause, self.next - 1)

    def _unclosed(self) -> InputError:
        bracket = self.open[-1]
        cause = f"unclosed bracket: it opens here, and '{bracket.closer}' is missing"
        end = self.typed.offset(bracket.index) + len(self.tokens[bracket.index]) - 1
        return self.typed.span.error(cause, end)

    def _unexpected(self, token: str, expected: str) -> InputError:
        hint = {"=": "; a statement has one '='", "!": "; factorials are not read"}.get(token, "")
        return self._error(f"unexpected '{brief(token.strip())}'; expected {expected}{hint}")

    def _peek(self, ahead: int = 0) -> str:
        index = self.next + ahead
        return self.tokens[index].strip() if index < len(self.tokens) else ""

    def _emit(self, token: str, *, operand: bool) -> None:
        self.out.append(token)
        self.has_operand = operand

    def _open(self, opener: str, function: str = "", suffix: tuple[str, ...] = ()) -> _Bracket:
        if len(self.open) >= limits.nesting(is_saved=self.scope.is_settled):
            marks = ((t[-1] in "([{") - (t in ")]}") for t in self.tokens[self.next :])
            deepest = max(accumulate(marks, initial=len(self.open) + 1))
            self.typed.span.check_depth(deepest, self.typed.offset(self.next - 1))
        self._emit(f"{function}(", operand=False)
        closer = _CLOSERS.get(opener, "")
        bracket = _Bracket(closer, self.next - 1, len(self.out), self.operator, function, 1, suffix)
        self.open.append(bracket)
        self.operator = ""
        return bracket

    # Where an operand is due.

    def _operand(self, token: str) -> None:
        if is_number(token) or (token[0] == "%" and len(token) > 1):
            self._check_number(token.strip())
            self.atoms[token] = token.strip().removesuffix(".")  # lest it pass for a full stop
            self._emit(self.atoms[token], operand=True)
        elif token in _CLOSERS:
            self._open(token, "abs" if token == "|" else "")
        elif token == "-":
            self.out.append("-")
        elif token[0] == DERIVATIVE and len(token) > 1:
            self._open("(", suffix=("'",) * token.count(DERIVATIVE)).allows_power = False
        elif word := word_of(token):
            self._word(word)
        elif token != "+":
            raise self._unexpected(token, _OPERAND)

    def _check_number(self, number: str) -> None:
        is_whole_value = self.typed.is_value and len(self.tokens) <= 1 + (self.tokens[0] == "-")
        other = self.scope.other_reading(number)
        if other and not (is_whole_value or self.scope.is_settled):
            plain = re.sub(r"[eE]\+?", "*10^", number)
            raise self._error(f"{number} is ambiguous; write {plain} or {other}")

    @abstractmethod
    def _word(self, word: Word) -> None:
        """Read an operand that begins with a name."""

    # After an operand.

    def _after_operand(self, token: str) -> None:
        if token in (")", "]", "}") or (token == "|" and self._in_modulus()):
            self._close(token)
        elif sign := ARITHMETIC.get(token) or _LOGIC.get(token):
            if sign != "^":
                self._check_bare_argument(sign)
                self._close_bare()
                self.operator = sign
            self._emit(sign, operand=False)
        elif token == ",":
            self._comma()
        elif token == "'" and self.out[-1] in (")", "'"):
            self.out.append("'")
        elif is_number(token):
            before, after = brief(self.out[-1]), brief(token.strip())
            raise self._error(
                f"unexpected number {after}; expected an operator before it, "
                f"as in {before}*{after} or {before}^{after}"
            )
        elif token == "[" and word_of(self.out[-1]):
            name = brief(self.out[-1])
            raise self._error(
                f"{name}[...] is ambiguous: an index, or a product; "
                f"write a name such as {name}1, or {name}*(...)"
            )
        elif token == "{" and self.out[-1].endswith("_"):
            name = brief(self.out[-1])
            raise self._error(f"{name}{{...}} is an index; write a name such as {name}1")
        elif self.scope.is_only_glued(token) and re.search(_FORTRAN, self.typed.span.text):
            raise self._error(
                f"{token} after a number is ambiguous: an exponent as in Fortran, or a factor; "
                f"write {self.out[-1]}e{token[1:]}, or {self.out[-1]}*{token}"
            )
        elif token in _CLOSERS or word_of(token) or (token[0] in f"%{DERIVATIVE}" and token[1:]):
            self._multiply(token)
            self._operand(token)
        else:
            raise self._unexpected(token, "an operator or the end of the statement")

    def _in_modulus(self) -> bool:
        return next((b.closer for b in reversed(self.open) if b.closer), "") == "|"

    def _multiply(self, token: str) -> None:
        """Supply the sign of a product that was written without one."""
        after = brief(token.strip().rstrip("(") or "(...)")
        if self.open and not self.open[-1].closer:
            bracket = self.open[-1]
            argument = brief("".join(self.out[bracket.start :]))
            # An angle that begins with a number goes on up to the time or an unknown.
            held = self.out[bracket.start :]
            is_whole = any(name == self.scope.time or name in self.scope.unknowns for name in held)
            if bracket.function in ("ln", "log"):  # ln 2 is a common factor
                is_whole |= self.tokens[self.next - 2][-1].isspace()
            is_phase = after == self.scope.time and _FREQUENCY.fullmatch(argument)
            has_one_reading = (is_number(argument) and not is_whole) or is_phase
            if after in WITHOUT_BRACKETS:
                self._close_bare()
            elif not has_one_reading or bracket.function == "sqrt" or token[-1] in "([{":
                raise self._error(
                    f"{bracket.function} {argument} {after} is ambiguous; write "
                    f"{bracket.function}({argument}*{after}) or "
                    f"{bracket.function}({argument})*{after}"
                )
        if self.operator == "/" and not self._after_spaced_fraction():
            top, bottom = self.out[-3:-2], self.out[-1]
            simple = self.out[-2] == "/" and top != [")"]
            a, b = (brief(top[0]), brief(bottom)) if simple else ("a", "b")
            raise self._error(
                f"a product without * after a division is ambiguous; "
                f"write {a}/({b}*{after}) or ({a}/{b})*{after}"
            )
        self.operator = "*"
        self._emit("*", operand=False)

    def _after_spaced_fraction(self) -> bool:
        """Tell whether a fraction of two numbers and a space came last, as in ``1/2 u``."""
        *before, top, sign, bottom = ["", "", *self.out[-4:]]
        spaced = self.tokens[self.next - 2][-1].isspace()
        plain = is_number(top) and sign == "/" and is_number(bottom)
        return spaced and plain and before[-1] not in ("^", "/")

    def _check_bare_argument(self, sign: str) -> None:
        if not self.open or self.open[-1].closer or self.open[-1].function == "sqrt":
            return
        function, argument = self.open[-1].function, brief("".join(self.out[self.open[-1].start :]))
        divides = sign == "/" and self._peek().rstrip("(") not in WITHOUT_BRACKETS
        if divides or (sign == "*" and is_number(argument)):
            after = brief(self._peek())
            raise self._error(
                f"{function} {argument}{sign}{after} is ambiguous; write "
                f"{function}({argument}{sign}{after}) or {function}({argument}){sign}{after}"
            )

    def _check_tower(self, index: int) -> None:
        """Refuse ``a.^b.^c``, which is (a^b)^c where it comes from."""
        depth = 0
        for token in (self.out[k] for k in range(len(self.out) - 1, -1, -1)):
            depth += (token == ")") - (token[-1] == "(")
            if depth == 0 and token == "^":
                raise self.typed.error(
                    "a^b^c is (a^b)^c to MATLAB and a^(b^c) on paper; add the brackets", index
                )
            if depth < 0 or (depth == 0 and token in ARITHMETIC.values()):
                return

    def _comma(self) -> None:
        self._close_bare()
        if self.open and self.open[-1].function:
            self.open[-1].arguments += 1
            self.operator = ""
            self._emit(", ", operand=False)
        elif is_number(self.out[-1]) and is_number(self._peek()):
            raise decimal_comma(self.typed.span, self.typed.offset(self.next - 1))
        else:
            raise self._unexpected(",", "an operator; only a function takes several arguments")

    def _close_bare(self) -> None:
        while self.open and not self.open[-1].closer:
            self._finish(self.open.pop())

    def _close(self, token: str) -> None:
        self._close_bare()
        if not self.open:
            raise self._error(f"unexpected '{token}': no bracket is open")
        bracket = self.open[-1]
        if token != bracket.closer:
            raise self._unclosed()
        if bracket.function == "if" and bracket.arguments < 3:
            branch = "then(" if bracket.arguments == 1 else "else("
            if "".join(self._peek().lower().split()) != branch:
                raise self._error("expected if(...)then(...)else(...)")
            self.next += 1
            self._comma()
            return
        self._finish(self.open.pop())
        if not bracket.allows_power and self._peek() in ("^", "**"):
            raise self._error("the power after this bracket is ambiguous; bracket its whole base")

    def _finish(self, bracket: _Bracket) -> None:
        if name := bracket.function:
            if name in self.scope.functions:
                fewest = most = len(self.scope.functions[name])
            else:
                _, fewest, most = FUNCTIONS[name]
            if not fewest <= bracket.arguments <= most:
                cause = f"{name} takes {fewest} argument{'s' * (fewest > 1)}"
                raise self.typed.error(f"{cause}, not {bracket.arguments}", bracket.index)
        self.out += [")", *bracket.suffix]
        self.operator, self.has_operand = bracket.operator, True
