"""The parser: from tokens as typed to tokens that leave nothing to interpret.

It is one loop with a stack of open brackets, so neither long sums nor deep nesting recurse.
"""

from collections.abc import Collection
from dataclasses import dataclass

from dulac.cas_backend.errors import InputError
from dulac.reading import limits
from dulac.reading.characters import GREEK_NAMES
from dulac.reading.functions import (
    COMPARISONS,
    FUNCTIONS,
    OTHER_KINDS,
    ROOT_VARIABLE,
    WITHOUT_BRACKETS,
    other_kind,
)
from dulac.reading.scope import Scope, ambiguous_name
from dulac.reading.spans import brief, decimal_comma, suggestion
from dulac.reading.tokens import DERIVATIVE, EULER, Code, Typed, Word, is_number, word_of

_ARITHMETIC = {"+": " + ", "-": " - ", "*": "*", "/": "/", "^": "^", "**": "^"}
_LOGIC = {sign: f" {sign} " for sign in COMPARISONS} | {
    sign: f" {sign[0]} " for sign in ("&", "&&", "|", "||")
}
_CLOSERS = {"(": ")", "[": "]", "{": "}", "|": "|"}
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


def parse(typed: Typed, scope: Scope, bound: Collection[str] = ()) -> Code:
    """Parse an expression. `bound` are the arguments of the function that it defines."""
    return Code(_Parser(typed, scope, bound).run(), typed.span)


class _Parser:
    def __init__(self, typed: Typed, scope: Scope, bound: Collection[str]) -> None:
        self.typed, self.tokens, self.scope, self.bound = typed, typed.tokens, scope, bound
        self.out: list[str] = []
        self.open: list[_Bracket] = []
        self.atoms: dict[str, str] = {}
        self.next = 0
        self.operator = ""
        self.has_operand = False

    def run(self) -> list[str]:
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
            elif (sign := _ARITHMETIC.get(token)) and (not brackets or brackets[-1].closer):
                if sign != "^":
                    self.operator = sign
                elif self.scope.ignores_case:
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
        if len(self.open) >= limits.NESTING:
            marks = [(t[-1] in "([{") - (t in ")]}") for t in self.tokens[self.next :]]
            depth = deepest = len(self.open) + 1
            for mark in marks:
                depth += mark
                deepest = max(deepest, depth)
            raise self._error(limits.past("the depth of nested brackets", deepest, limits.NESTING))
        self._emit(f"{function}(", operand=False)
        closer = _CLOSERS.get(opener, "")
        bracket = _Bracket(closer, self.next - 1, len(self.out), self.operator, function, 1, suffix)
        self.open.append(bracket)
        self.operator = ""
        return bracket

    # Where an operand is due.

    def _operand(self, token: str) -> None:
        if is_number(token) or (token[0] == "%" and len(token) > 1):
            self.atoms[token] = token.strip()
            self._emit(token.strip(), operand=True)
        elif token in _CLOSERS:
            self._open(token, "abs" if token == "|" else "")
        elif token == "-":
            self.out.append("-")
        elif token[0] == DERIVATIVE and len(token) > 1:
            self._open("(", suffix=("'",) * token.count(DERIVATIVE)).allows_power = False
        elif word := word_of(token):
            if not word.quoted and word.name not in self.bound:
                word = word._replace(name=self._resolve(word.name))
            (self._call if word.opens else self._name)(word)
        elif token != "+":
            raise self._unexpected(token, _OPERAND)

    def _resolve(self, name: str) -> str:
        if self.scope.ignores_case and not self.scope.is_declared(name):
            for argument in self.bound:
                if argument.lower() == name.lower():
                    return argument
            name = self.scope.resolve(name)
            if name not in self.scope.functions and not self.scope.is_declared(name):
                return name.lower() if name.lower() in FUNCTIONS else name
        return name

    def _name(self, word: Word) -> None:
        name, scope = word.name, self.scope
        if not (word.quoted or word.primes or name in self.bound or scope.is_declared(name)):
            if name in scope.functions:
                return self._bare_user_function(name)
            if name in WITHOUT_BRACKETS:
                return self._bare_function(name)
            if name == "e" and scope.e_is_euler:
                return self._exponential()
        atom = self._atom(word)
        if name != "e":
            self.atoms[self.tokens[self.next - 1]] = atom
        elif not scope.is_declared(name) and self._peek() in ("^", "**"):
            self._check_power_of_e()
        return self._emit(atom, operand=True)

    def _atom(self, word: Word) -> str:
        name, scope = word.name, self.scope
        if word.primes and (name not in scope.unknowns or name in self.bound):
            raise self._error(f"{brief(name)} cannot be differentiated here: it is no unknown")
        if len(word.primes) > limits.DERIVATIVE:
            raise self._error(limits.past("the order", len(word.primes), limits.DERIVATIVE))
        if name in self.bound:
            return name
        if name in scope.constants and not (word.quoted or word.primes):
            return scope.constants[name]
        if name in scope.functions:
            raise self._error(f"{name} is a function; give its arguments in brackets")
        if name[0] == "_" or not name.isidentifier():
            raise self._error(f"{brief(name)} is no name; begin it with a letter")
        if name not in scope.used and not scope.is_declared(name) and not word.quoted:
            if factors := scope.as_product(name):
                raise self._error(ambiguous_name(name, factors))
            if meant := scope.doubt(name):
                scope.notice(f"{name} is read as one parameter; write {meant} if that is meant")
        scope.used[name] = None
        return name + word.primes

    def _bare_user_function(self, name: str) -> None:
        if self.scope.functions[name] != (self.scope.time,):
            raise self._error(f"{name} is a function; give its arguments in brackets")
        self.out += [f"{name}(", self.scope.time]
        self._emit(")", operand=True)

    def _bare_function(self, name: str) -> None:
        """Read ``sin u``, ``cos^2(u)`` or ``exp[u]``."""
        suffix: tuple[str, ...] = ()
        if self._peek() in ("^", "**"):
            bracketed = self._peek(1) in ("(", "{")
            exponent = self._peek(1 + bracketed)
            if not exponent.isdigit() or (bracketed and self._peek(3) not in (")", "}")):
                raise self._error(
                    f"this power of {name} is ambiguous: {name}^-1 u may be the inverse function "
                    f"or 1/{name}(u); write arc{name}(u), or {name}(u)^-1"
                )
            suffix = ("^", exponent)
            self.next += 4 if bracketed else 2
        opener = self._peek() if self._peek() in ("(", "[", "{") else ""
        if not opener and self._peek() in ("", "*", "/", "+", ")", ","):
            raise self._error(
                f"{name} is a function and needs an argument; "
                f"a line 'par {name}' makes it a parameter"
            )
        self.next += bool(opener)
        self._open(opener, name, suffix).allows_power = not suffix

    def _exponential(self) -> None:
        if self._peek(1) in ("(", "{"):
            self.next += 2
            self._open(self._peek(-1), "exp").allows_power = False
        else:
            self._check_power_of_e()
            self._emit(EULER, operand=True)

    def _check_power_of_e(self) -> None:
        end = 3 if self._peek(1) == "-" else 2
        exponent, after = self._peek(end - 1), self._peek(end)
        if is_number(exponent) and self.tokens[self.next + end - 1] == exponent and word_of(after):
            exponent = f"{'-' * (end - 2)}{exponent}"
            raise self._error(
                f"e^{exponent}{after} is ambiguous; "
                f"write exp({exponent}*{after}), or e^{exponent}*{after}"
            )

    def _call(self, word: Word) -> None:
        """Read a name before a bracket."""
        name, scope = word.name, self.scope
        if name in scope.unknowns and name not in self.bound:
            if self._peek() == scope.time and self._peek(1) == ")":
                self._emit(self._atom(word), operand=True)
                self.next += 2
                return
            if name not in FUNCTIONS:
                self._check_not_argument(name + word.primes)
        is_function = name in scope.functions or name in FUNCTIONS
        if is_function and not (word.primes or word.quoted or name in self.bound):
            if name in ("CRootOf", "RootSum"):
                self._root(name)
            else:
                self._open("(", name)
            return
        if not (word.primes or word.quoted or name in self.bound):
            self._check_factor(name)
        self._emit(self._atom(word), operand=True)
        self._multiply("(")
        self._open("(")

    def _inside(self, most: int) -> list[str]:
        """Return the first tokens inside the bracket that just opened."""
        inside, depth = [], 0
        for token in self.tokens[self.next : self.next + most]:
            depth += (token[-1] in "([{") - (token in ")]}")
            if depth < 0:
                break
            inside.append(token)
        return inside

    def _check_not_argument(self, name: str) -> None:
        inside = self._inside(12)
        typed, time = "".join(inside), self.scope.time
        if len(inside) == 1 and is_number(typed):
            raise self._error(
                f"{name}({typed}) is ambiguous: an index or a value at {time} = {typed}, or a "
                f"product; write a name such as {name.rstrip(chr(39))}{typed}, or {typed}*{name}"
            )
        if time in inside and not any(
            token[-1] in "(^'" or token == "**" or token in self.scope.unknowns for token in inside
        ):
            raise self._error(
                f"{name}({typed}) is ambiguous: a delay, or a product; write {name}*({typed}) "
                "for the product; delay equations are not read"
            )

    def _check_factor(self, name: str) -> None:
        scope = self.scope
        if scope.is_declared(name) or name in scope.factors or name in scope.constants:
            if self._inside(2) == [scope.time] and name not in scope.constants:
                raise self._error(
                    f"{name}({scope.time}) is ambiguous: a function of {scope.time}, or a product; "
                    f"write {name} alone, or {name}*{scope.time}"
                )
            return
        if name.lower() in OTHER_KINDS:
            raise self._error(other_kind(name, OTHER_KINDS[name.lower()]))
        is_letter = name in GREEK_NAMES or (len(name) == 1 and name not in "fghO")
        if not is_letter or not self._holds_sum():
            raise self._error(
                f"unknown function {brief(name)}{suggestion(name, [*FUNCTIONS, *scope.functions])}."
                f" Define it by a line '{brief(name)}(u) = ...', or write * for a product"
            )
        scope.notice(f"{name}(...) is read as the product {name}*(...)")

    def _holds_sum(self) -> bool:
        depth, found = 0, False
        for index in range(self.next, len(self.tokens)):
            token = self.tokens[index]
            depth += (token[-1] in "([{") - (token in ")]}")
            if depth < 0 or (depth == 0 and token == ","):
                return found and depth < 0
            if depth == 0 and token in "+-" and index > self.next:
                found = found or self.tokens[index - 1] not in _ARITHMETIC
            if found and index > self.next + 100:
                break
        return found

    def _root(self, function: str) -> None:
        """Read ``CRootOf(p, k)`` or ``RootSum(p, Lambda(z, f))``, which bind a name."""
        start, depth, commas = self.next, 0, []
        for end in range(start, len(self.tokens)):
            depth += (self.tokens[end][-1] in "([{") - (self.tokens[end] in ")]}")
            if depth < 0:
                break
            if depth == 0 and self.tokens[end] == ",":
                commas.append(end)
        if depth >= 0 or len(commas) != 1 or len(self.bound) > limits.CALL_NESTING:
            raise self._error(f"{function} takes two arguments, in closed brackets")
        polynomial, second = self.tokens[start : commas[0]], self.tokens[commas[0] + 1 : end]
        names = sorted({t for t in polynomial if t.isidentifier() and t not in ("I", "pi")})
        names = [name for name in names if name[0] == "_"] or names
        variables = [names[0] if len(names) == 1 else ROOT_VARIABLE] * 2
        if function == "RootSum" and second[:1] == ["Lambda("]:
            if second[2:3] != [","] or second[-1] != ")":
                raise self._error("expected RootSum(polynomial, Lambda(z, term))")
            variables[1], second = second[1], second[3:-1]
        self.out.append(f"{function}(")
        for part, variable in zip((polynomial, second), variables, strict=True):
            renamed = [ROOT_VARIABLE if token == variable else token for token in part]
            typed = Typed(renamed, self.typed.span)
            self.out += [*parse(typed, self.scope, [*self.bound, ROOT_VARIABLE]).tokens, ", "]
        self.out.pop()
        self._emit(")", operand=True)
        self.next = end + 1

    # After an operand.

    def _after_operand(self, token: str) -> None:
        if token in (")", "]", "}") or (token == "|" and self._in_modulus()):
            self._close(token)
        elif sign := _ARITHMETIC.get(token) or _LOGIC.get(token):
            if sign != "^":
                self._check_bare_argument(sign)
                self._close_bare()
                self._check_comparison(sign)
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
            if after in WITHOUT_BRACKETS:
                self._close_bare()
            elif not is_number(argument) or bracket.function == "sqrt" or token[-1] in "([{":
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
        """Refuse ``a^b^c`` in an XPPAUT file, where it is (a^b)^c."""
        depth = 0
        for token in (self.out[k] for k in range(len(self.out) - 1, -1, -1)):
            depth += (token == ")") - (token[-1] == "(")
            if depth == 0 and token == "^":
                raise self.typed.error(
                    "a^b^c is (a^b)^c to XPPAUT and a^(b^c) on paper; add the brackets", index
                )
            if depth < 0 or (depth == 0 and token in _ARITHMETIC.values()):
                return

    def _check_comparison(self, sign: str) -> None:
        if self.scope.ignores_case and sign.strip() in COMPARISONS:
            arithmetic = self.operator in _ARITHMETIC.values() or self._peek(1) in _ARITHMETIC
            if arithmetic:
                self.scope.notice(
                    "a comparison is read after the arithmetic on its two sides, as on paper; "
                    "XPPAUT compares first, so add brackets"
                )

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
