"""The parser: from tokens as typed to tokens that leave nothing to interpret.

Here is what a name can begin: a factor, a call, a derivative. The rest is in `grammar`.
"""

import re
from collections.abc import Collection

from dulac.reading import limits
from dulac.reading.characters import GREEK_NAMES
from dulac.reading.functions import (
    FUNCTIONS,
    OTHER_KINDS,
    ROOT_VARIABLE,
    WITHOUT_BRACKETS,
    other_kind,
)
from dulac.reading.grammar import ARITHMETIC, Grammar
from dulac.reading.scope import RESERVED, Scope, ambiguous_name, ambiguous_unit
from dulac.reading.spans import brief, suggestion
from dulac.reading.tokens import EULER, Code, Typed, Word, is_number, word_of

_LETTER = re.compile(r"([A-Za-z]+)(?:[0-9]*|_\w+)")
_USUAL_FUNCTIONS = re.compile(r"(?:[fghoFGHJO]|Gamma|Theta|Phi|Psi)(?:[0-9]*|_\w+)|[YIK]_?[01]")


def parse(typed: Typed, scope: Scope, bound: Collection[str] = ()) -> Code:
    """Parse an expression. `bound` are the arguments of the function that it defines."""
    code = Code(_Parser(typed, scope, bound).run(), typed.span)
    units = [name for name in scope.typed_units() if name in typed.tokens]
    if units and not scope.is_settled and code.has_unit_as_angle():
        raise typed.error(ambiguous_unit(units[0]), typed.tokens.index(units[0]))
    return code


class _Parser(Grammar):
    def _word(self, word: Word) -> None:
        if not word.quoted and word.name not in self.bound:
            word = word._replace(name=self._resolve(word.name))
        (self._call if word.opens else self._name)(word)

    def _resolve(self, name: str) -> str:
        if self.scope.ignores_case and not self.scope.is_declared(name):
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
            if name == "x10" and self._peek() == "^" and is_number("".join(self.out[-2:-1])):
                raise self._error("x10^ is ambiguous: times a power of ten, or a name; write *")
            is_function = name in FUNCTIONS or name.lower() in WITHOUT_BRACKETS
            if is_function and word_of(after := self._peek()):
                after = brief(after.rstrip("("))
                raise self._error(
                    f"{name} {after} is ambiguous; write {name.lower()}({after}) or {name}*{after}"
                )
        atom = self._atom(word)
        if name != "e" and name not in FUNCTIONS:  # what follows decides for those
            self.atoms[self.tokens[self.next - 1]] = atom
        elif name == "e" and not scope.is_declared(name) and self._peek() in ("^", "**"):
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
            if name in RESERVED:
                raise self._error(
                    f"unexpected '{name}': {RESERVED[name]}; or declare it with 'par {name}'"
                )
            factors = scope.as_product(name) or [*filter(None, [scope.doubt(name)])]
            if factors and not scope.is_settled:
                raise self._error(ambiguous_name(name, factors))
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
        """Refuse e^2t, e^-a t and e^-t/tau: nothing says where the exponent ends."""
        end = 3 if self._peek(1) == "-" else 2
        exponent, after, time = self._peek(end - 1), self._peek(end), self.scope.time
        sign, after = (after, self._peek(end + 1)) if after in ("*", "/") else ("", after)
        is_glued = is_number(exponent) and self.tokens[self.next + end - 1] == exponent and not sign
        goes_on = (is_glued and word_of(after)) or (
            after == time != exponent and after and sign != "/"
        )
        goes_on = goes_on or (end == 3 and sign == "/")
        is_whole = is_number(exponent) or exponent.isidentifier()
        if (
            goes_on
            and is_whole
            and not self.scope.is_settled
            and (self.scope.e_is_euler or not sign)
        ):
            exponent, rest = "-" * (end - 2) + exponent, f"{sign or '*'}{after}"
            raise self._error(
                f"the exponent of e is ambiguous; write exp({exponent}{rest}), "
                f"or e^({exponent}){rest}"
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
        is_scaled = time in inside and not any(
            token[-1] in "(^'" or token == "**" or token in self.scope.unknowns for token in inside
        )
        if is_scaled or self._is_shifted_time():
            raise self._error(
                f"{name}({typed}) is ambiguous: a delay, or a product; write {name}*({typed}) "
                "for the product; delay equations are not read"
            )

    def _is_shifted_time(self) -> bool:
        """Tell whether the bracket is the time plus or minus something that holds no unknown."""
        inside, depth, found = [token.strip() for token in self._inside(60)], 0, False
        for before, token, after in zip(["+", *inside], inside, [*inside[1:], "+"], strict=False):
            depth += (token[-1] in "([{") - (token in ")]}")
            found |= not depth and token == self.scope.time and before == "+" and after in "+-"
        return found and len(inside) > 1 and self.scope.unknowns.keys().isdisjoint(inside)

    def _check_factor(self, name: str) -> None:
        scope = self.scope
        is_given = name in scope.defined or not (scope.is_declared(name) or name in scope.constants)
        if is_given and name not in scope.unknowns and self._is_shifted_time():
            typed = brief("".join(self._inside(60)))
            raise self._error(
                f"{brief(name)}({typed}) is ambiguous: a function at a shifted time, or a product; "
                f"define it by a line '{brief(name)}(s) = ...', or write {brief(name)}*({typed})"
            )
        if scope.is_declared(name) or name in scope.factors or name in scope.constants:
            if self._inside(2) == [scope.time] and name not in scope.constants:
                raise self._error(
                    f"{name}({scope.time}) is ambiguous: a function of {scope.time}, or a product; "
                    f"write {name} alone, or {name}*{scope.time}"
                )
            return
        if name.lower() in OTHER_KINDS:
            raise self._error(other_kind(name, OTHER_KINDS[name.lower()]))
        letter = _LETTER.fullmatch(name)
        is_letter = letter and (letter[1] in GREEK_NAMES or len(letter[1]) == 1)
        if _USUAL_FUNCTIONS.fullmatch(name) and self._holds_sum():
            raise self._error(
                f"{name}(...) is ambiguous: an unknown function {name}, or a product; "
                f"define it by a line '{name}(s) = ...', or write {name}*(...)"
            )
        if not is_letter or not self._holds_sum():
            product = "*".join(scope.as_product(name)) or scope.doubt(name) or brief(name)
            # A letter is no misspelling of a built-in name.
            nearest = suggestion(name, [*(() if is_letter else FUNCTIONS), *scope.functions])
            head = f"{brief(name)}({'t' if name == 'u' else 'u'})"
            raise self._error(
                f"unknown function {brief(name)}{nearest}."
                f" Define it by a line '{head} = ...', or write {product}*(...)"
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
                found = found or self.tokens[index - 1] not in ARITHMETIC
            if found and index > self.next + 100:
                break
        return found

    def _root(self, function: str) -> None:
        """Read ``CRootOf(p, k)`` or ``RootSum(p, Lambda(z, f))``, which bind a name."""
        start, end, depth, commas = self.next, self.next, 0, []
        for end in range(start, len(self.tokens)):
            depth += (self.tokens[end][-1] in "([{") - (self.tokens[end] in ")]}")
            if depth < 0:
                break
            if depth == 0 and self.tokens[end] == ",":
                commas.append(end)
        stop = end
        if function == "RootSum" and len(commas) == 2 and commas[1] == end - 2:
            stop = commas.pop()  # SymPy names the polynomial's variable last
        if depth >= 0 or len(commas) != 1 or len(self.bound) > limits.CALL_NESTING:
            raise self._error(f"{function} takes two arguments, in closed brackets")
        polynomial, second = self.tokens[start : commas[0]], self.tokens[commas[0] + 1 : stop]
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
