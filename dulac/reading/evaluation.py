"""From parsed tokens to SymEngine expressions, with definitions and values put in on the way.

Values go in at the leaves, never by substitution afterwards: so one set of checks sees every
operation, and a refusal can quote the term as it was typed.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import NamedTuple

from dulac.cas_backend import principal
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.symbolic import Expr, se
from dulac.reading import arithmetic, limits
from dulac.reading.arithmetic import MINUS_ONE, ZERO, TooLarge, Undefined
from dulac.reading.functions import COMPARISONS, COPIES, FUNCTIONS, condition_of, indicator
from dulac.reading.scope import CONSTANTS, Scope
from dulac.reading.spans import brief, listing
from dulac.reading.tokens import EULER, IMAGINARY_UNIT, PI, Code, is_number

ENDS_FACTOR = {"*", "/", " + ", " - ", ")", ", ", " & ", " | ", *(f" {s} " for s in COMPARISONS)}
_WORD_DIGITS = 18
"""A number of so many digits fits a machine word."""
_FEW_DIGITS = 50
"""Growth by no more than this is not worth counting against the limits."""
_BATCH = 4096
"""The terms of a long sum are added so many at a time, to bound the memory."""


class Definition(NamedTuple):
    """What a name stands for. Functions are filed under their name and bracket: ``f(``."""

    code: Code
    arguments: tuple[str, ...] = ()

    def spelled(self, key: str, names: Collection[str]) -> str:
        """Write the line that defines it, for a text that holds `names`."""
        head = f"{key}{', '.join(self.arguments)})" if self.arguments else key
        taken = [name for name in CONSTANTS if name in names or name in self.arguments]
        return f"{head} = {self.code.spelled(taken)}"


class _Value(NamedTuple):
    """An expression, with bounds on its length and depth when written out."""

    expression: Expr
    size: float = 1
    depth: int = 0


@dataclass(slots=True)
class _Level:
    """What has been read of one pair of brackets."""

    opener: str
    start: int
    grown: float
    sums: list[Expr] = field(default_factory=list)
    """Of batches of terms: a sum copies its terms, which can then be freed."""
    terms: list[Expr] = field(default_factory=list)
    factors: list[Expr] = field(default_factory=list)
    tower: list[tuple[Expr, bool]] = field(default_factory=list)
    """The bases of a^b^c so far, each with whether a minus follows its ^."""
    factor_start: int = 0
    divides: bool = False
    depth: int = 0
    compared: list[tuple[Expr, str]] = field(default_factory=list)
    arguments: list[_Value] = field(default_factory=list)
    argument_start: tuple[int, float] = (0, 0)


class Evaluator:
    """Evaluates expressions over a set of definitions, each of which is worked out once."""

    def __init__(
        self,
        scope: Scope,
        definitions: Mapping[str, Definition],
        fixed: Mapping[str, Expr] | None = None,
        outer: "Evaluator | None" = None,
    ) -> None:
        """`fixed` names override definitions; `outer` has those that are not found here."""
        self._scope, self._outer = scope, outer
        self._fixed = dict(fixed or {})
        self._definitions = {k: v for k, v in definitions.items() if k not in self._fixed}
        self._needs = {
            name: sorted(self._definitions.keys() & set(code.tokens).difference(arguments))
            for name, (code, arguments) in self._definitions.items()
        }
        self._rank = {name: k for k, name in enumerate(self._in_order())}
        self._atoms = {IMAGINARY_UNIT: se.I, PI: se.pi, EULER: se.E} | self._fixed
        self._values: dict[str, _Value] = {}
        self._powers: dict[tuple[Expr, Expr], Expr] = {}
        self._steps = self._calls = 0
        self._nesting = limits.nesting(is_saved=scope.is_settled)

    def _in_order(self) -> list[str]:
        try:
            return list(TopologicalSorter(self._needs).static_order())
        except CycleError as error:
            chain = error.args[1][::-1]
            shown = brief(" -> ".join(name.rstrip("(") for name in chain), 200)
            span = self._definitions[chain[0]].code.span
            raise span.error(f"circular definition: {shown}") from None

    def evaluate(self, code: Code) -> Expr:
        """Return the value of an expression."""
        self._prepare(code.tokens)
        return self._whole(code).expression

    def value_of(self, name: str) -> Expr:
        """Return what a name stands for."""
        return self._lookup(name).expression

    def _reachable(self, tokens: Iterable[str], *, fresh: bool = False) -> list[str]:
        """Return the definitions that tokens lead to, each after those that it needs."""
        found: set[str] = set()
        waiting = list(self._definitions.keys() & set(tokens)) if self._definitions else []
        while waiting:
            name = waiting.pop()
            if name not in found and not (fresh and name in self._values):
                found.add(name)
                waiting += self._needs[name]
        return sorted(found, key=self._rank.__getitem__)

    def reaches(self, tokens: list[str], names: Iterable[str]) -> bool:
        """Tell whether an expression holds one of the names, if only through definitions."""
        bodies = (self._definitions[name].code.tokens for name in self._reachable(tokens))
        return not set(tokens).union(*bodies).isdisjoint(names)

    def _prepare(self, tokens: Iterable[str]) -> None:
        for name in self._reachable(tokens, fresh=True):
            if name[-1] != "(":
                self._values[name] = self._whole(self._definitions[name].code)

    def _whole(self, code: Code) -> _Value:
        self._steps = -20 * len(code.tokens)  # a long text may make many calls
        return self._run(code, {})

    def _lookup(self, token: str) -> _Value:
        if len(token) < _FEW_DIGITS and token.isdecimal():
            return _Value(self._atoms.setdefault(token, se.Integer(int(token))))
        if token in self._atoms:
            return _Value(self._atoms[token])
        if token in self._definitions:
            if token not in self._values:
                self._prepare([token])
            return self._values[token]
        if is_number(token):
            value = arithmetic.number(token)
            if (size := arithmetic.digits(value)) > _FEW_DIGITS + len(token):
                return _Value(value, size)
        elif self._outer:
            return self._outer._lookup(token)
        else:
            value = se.Symbol(token)
        self._atoms[token] = value
        return _Value(value)

    def _run(self, code: Code, local: Mapping[str, _Value]) -> _Value:
        tokens, atoms, powers = [*code.tokens, ")"], self._atoms, self._powers
        level, outside = _Level("(", 0, 0), list[_Level]()
        value, index, first = ZERO, -1, 0
        grown: float = 0
        try:
            while True:
                index += 1
                token = tokens[index]
                if token in ENDS_FACTOR:
                    first = level.factor_start
                    if tower := level.tower:
                        simple = len(tower) == 1 and not (level.divides or tower[0][1])
                        known = powers.get((tower[0][0], value)) if simple else None
                    else:
                        known = powers.get((value, MINUS_ONE)) if level.divides else value
                    if known is None:
                        known, digits = self._raise(level, value)
                        grown = _checked_growth(grown + digits)
                    tower.clear()
                    value = known
                    level.factors.append(value)
                    level.divides, level.factor_start = token == "/", index + 1
                    if token == "*" or token == "/":
                        continue
                    factors = level.factors
                    level.terms.append(se.Mul(*factors) if len(factors) > 1 else value)
                    level.factors = [MINUS_ONE] if token == " - " else []
                    if token == " + " or token == " - ":
                        if len(level.terms) == _BATCH:
                            level.sums.append(se.Add(*level.terms))
                            level.terms = []
                        continue
                    first = level.start
                    terms, level.sums, level.terms = level.sums + level.terms, [], []
                    value = se.Add(*terms) if len(terms) > 1 else terms[0]
                    if token != ")" and token != ", ":
                        level.compared.append((value, token.strip()))
                        continue
                    if level.compared:
                        value, level.compared = _logic([*level.compared, (value, "|")]), []
                    size = index - level.argument_start[0] + grown - level.argument_start[1]
                    level.arguments.append(self._measured(value, size, level.depth + 1))
                    if token == ", ":
                        index = _skip_dead_branch(level, tokens, index)
                        level.argument_start, level.factor_start = (index, grown), index + 1
                        continue
                    if not outside:
                        return level.arguments[0]
                    index += 1  # a refusal quotes the closing bracket too
                    result = self._close(level)
                    index -= 1
                    grown = _checked_growth(level.grown + max(0, result.size - index + first))
                    level = outside.pop()
                    value, level.depth = result.expression, max(level.depth, result.depth)
                elif token in atoms and token not in local:
                    value = atoms[token]
                elif token == "^":
                    level.tower.append((value, False))
                elif token[-1] == "(":
                    outside.append(level)
                    level = _Level(token, index, grown, factor_start=index + 1)
                    level.argument_start = (index, grown)
                elif token == "-":
                    if level.tower:
                        level.tower[-1] = (level.tower[-1][0], not level.tower[-1][1])
                    else:
                        level.factors.append(MINUS_ONE)
                elif token == "'":
                    value = self._differentiate(value)
                    # The product rule can double the length, and more.
                    grown = _checked_growth(2 * (grown + index - first))
                else:
                    first, index = index, index + 1
                    result = local.get(token) or self._lookup(token)
                    index -= 1
                    value = result.expression
                    if result.size > 1:
                        grown = _checked_growth(grown + result.size - 1)
                        level.depth = max(level.depth, result.depth)
        except (ArithmeticError, RuntimeError) as error:
            term = Code(code.tokens[first:index], code.span)
            raise self._refusal(error, term, local, is_denominator=level.divides) from None

    def _raise(self, level: _Level, value: Expr) -> tuple[Expr, float]:
        """Finish a factor: its powers from the right, then the division before it."""
        level.depth += max(0, len(level.tower) - 1)
        self._check_depth(level.depth)
        digits: float = 0
        for base, negated in [*reversed(level.tower), *[(None, False)] * level.divides]:
            pair = (value, MINUS_ONE) if base is None else (base, -value if negated else value)
            if (value := self._powers.get(pair)) is None:
                value, more = arithmetic.power(*pair)
                # SymEngine hashes an integer by its last word, which long denominators often share.
                if more <= (_FEW_DIGITS if base is not None else _WORD_DIGITS):
                    self._powers[pair] = value
                elif base is not None:
                    digits += more
        return value, digits

    def _close(self, level: _Level) -> _Value:
        if level.opener == "(":
            return level.arguments[0]
        owner: Evaluator | None = self
        while owner and level.opener not in owner._definitions:
            owner = owner._outer
        if owner:
            return owner._call(level.opener, level.arguments)
        expressions, sizes, depths = zip(*level.arguments, strict=True)
        value = arithmetic.finite(FUNCTIONS[level.opener[:-1]].apply(*expressions))
        copies = COPIES.get(level.opener[:-1], 1)
        return self._measured(value, copies * sum(sizes), max(depths) + copies - 1)

    def _measured(self, value: Expr, size: float, depth: int) -> _Value:
        if value.is_Number:
            size, depth = 1 + arithmetic.digits(value), 0
            if size > limits.DIGITS:
                raise TooLarge(limits.past("the number of digits", size, limits.DIGITS))
        elif value.is_Symbol:
            size, depth = 1, 0
        self._check_depth(depth)
        return _Value(value, size, depth)

    def _check_depth(self, depth: int) -> None:
        if depth > self._nesting + 1:
            quantity = "the depth of nested brackets, powers and definitions"
            raise TooLarge(limits.past(quantity, depth, self._nesting))

    def _call(self, function: str, arguments: list[_Value]) -> _Value:
        code, names = self._definitions[function]
        self._steps += len(code.tokens) + 20  # a call costs about as much as twenty tokens
        if self._steps > limits.CALL_STEPS:
            quantity = "the length of the function bodies to write out"
            raise TooLarge(limits.past(quantity, self._steps, limits.CALL_STEPS))
        if self._calls >= limits.CALL_NESTING:
            quantity = "the depth of functions that call functions"
            raise TooLarge(limits.past(quantity, self._calls + 1, limits.CALL_NESTING))
        self._calls += 1
        try:
            return self._run(code, dict(zip(names, arguments, strict=True)))
        finally:
            self._calls -= 1

    def _differentiate(self, value: Expr) -> Expr:
        """Apply the chain rule. A derivative is a symbol whose name ends in primes."""
        terms = []
        for symbol in value.free_symbols:
            if symbol.name == self._scope.time:
                terms.append(arithmetic.derivative(value, symbol))
            elif symbol.name.rstrip("'") in self._scope.unknowns:
                terms.append(arithmetic.derivative(value, symbol) * se.Symbol(f"{symbol.name}'"))
        if not terms:
            raise Undefined("it holds no unknown to differentiate")
        return se.Add(*terms)

    def values_in(self, tokens: Iterable[str], local: Mapping[str, _Value] | None = None) -> str:
        """Quote the values that an expression was given, as the end of a sentence."""
        distinct = dict.fromkeys(tokens)
        given = {name: self._fixed[name] for name in distinct if name in self._fixed}
        for name in self._reachable(distinct):
            if name in self._values and self._values[name].size < 1000:
                given[name] = self._values[name].expression
        given |= {k: v.expression for k, v in (local or {}).items() if v.size < 1000}
        shown = [f"{k} = {principal.shown(v)}" for k, v in given.items() if k != str(v)]
        if shown:
            return f" with {listing(shown, 5)}"
        return self._outer.values_in(distinct) if self._outer else ""

    def _refusal(
        self, error: Exception, term: Code, local: Mapping[str, _Value], *, is_denominator: bool
    ) -> InputError:
        shown, values = brief(term.spelled()), self.values_in(term.tokens, local)
        if isinstance(error, TooLarge):
            cause = f"{shown or 'this'} is too large{values}: {error}"
        elif isinstance(error, ZeroDivisionError):
            what = f"the denominator {shown}" if is_denominator else f"a denominator in {shown}"
            cause = f"division by zero: {what} is 0{values}"
        else:
            cause = f"{shown} has no value{values}" + (f": {error}" if str(error) else "")
        return term.span.error(cause, max(0, term.span.text.find(shown)))


def _checked_growth(grown: float) -> float:
    if grown > limits.GROWTH:
        raise TooLarge(limits.past("the length when written out", grown, limits.GROWTH))
    return grown


def _logic(chain: list[tuple[Expr, str]]) -> Expr:
    """Combine values, each with the sign after it: comparisons first, then &, then |."""
    alternatives, conditions, run = [], [], []
    for value, sign in chain:
        run.append((value, sign))
        if sign in COMPARISONS:
            continue
        compared = [COMPARISONS[s](left, right) for (left, s), (right, _) in pairwise(run)]
        conditions += compared or [condition_of(value)]
        run = []
        if sign == "|":
            alternatives.append(se.And(*conditions))
            conditions = []
    return indicator(se.Or(*alternatives))


def _skip_dead_branch(level: _Level, tokens: list[str], index: int) -> int:
    """Put 0 for the branch of an ``if`` that is ruled out: it may well divide by zero."""
    dead = se.false if len(level.arguments) == 1 else se.true
    if level.opener != "if(" or condition_of(level.arguments[0].expression) != dead:
        return index
    end, depth = index + 1, 0
    while depth or tokens[end] not in (")", ", "):
        depth += (tokens[end][-1] == "(") - (tokens[end] == ")")
        end += 1
    tokens[end - 1] = "0"
    return end - 2
