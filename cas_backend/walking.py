"""Walks over expressions of any depth, within Python's own recursion limit."""

from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

from dulac.cas_backend.symbolic import Expr

T = TypeVar("T")

_LEVELS = 24
"""Of one descent. A level takes some five frames, and three walks may be under way at once."""


class _Postponed(BaseException):
    """Unwinds a descent that has grown too deep. No handler of errors may catch it."""

    def __init__(self, walk: object, expression: Expr) -> None:
        self.walk, self.expression = walk, expression


class Walk(Generic[T]):
    """A remembered function of expressions, whose `rule` calls it on other expressions.

    A descent that grows too deep is dropped, and repeated once its deepest call is known.

    >>> from dulac.cas_backend.symbolic import se
    >>> depth = Walk(lambda e: 1 + max(map(depth, e.args), default=0))
    >>> nested = se.Symbol("x")
    >>> for _ in range(1500):
    ...     nested = se.sin(nested)
    >>> depth(nested)
    1501
    """

    def __init__(self, rule: Callable[[Expr], T], known: dict[Expr, T] | None = None) -> None:
        self._rule, self._known = rule, {} if known is None else known
        self._errors: dict[Expr, Exception] = {}
        self._level = 0

    def __call__(self, expression: Expr) -> T:
        if expression in self._known:
            return self._known[expression]
        if not self._level:
            return self._from_the_top(expression)
        if expression in self._errors:
            raise self._errors[expression]
        if self._level >= _LEVELS:
            raise _Postponed(self, expression)
        return self._descend(expression)

    def forget(self) -> None:
        """Free the values now: a walk and its rule's owner form a cycle, which is freed late."""
        self._known.clear()

    def _descend(self, expression: Expr) -> T:
        self._level += 1
        try:
            found = self._known[expression] = self._rule(expression)
        finally:
            self._level -= 1
        return found

    def _from_the_top(self, expression: Expr) -> T:
        waiting = [expression]
        try:
            while waiting:
                try:
                    self._descend(waiting[-1])
                except _Postponed as postponed:
                    if postponed.walk is not self:
                        raise
                    waiting.append(postponed.expression)
                    continue
                except Exception as error:
                    if len(waiting) == 1:
                        raise
                    self._errors[waiting[-1]] = error  # the rule that asked may handle it
                waiting.pop()
        finally:
            self._errors.clear()
        return self._known[expression]


def subexpressions(
    expression: Expr, opens: Callable[[Expr], bool] = lambda _: True
) -> Iterator[Expr]:
    """Yield each distinct part once, after its own parts. Only what `opens` accepts is entered."""
    seen: set[Expr] = set()
    waiting = [(expression, False)]
    while waiting:
        part, is_ready = waiting.pop()
        if is_ready:
            yield part
        elif part not in seen:
            seen.add(part)
            waiting.append((part, True))
            if not part.is_Atom and opens(part):
                waiting += [(argument, False) for argument in part.args]


def fold(expression: Expr, rule: Callable[[Expr, list[T]], T], known: dict[Expr, T]) -> T:
    """Apply a rule to each part that is not `known` and to its arguments' values, and remember it.

    A `Walk` is for rules that choose which parts to ask for.
    """
    waiting: list[tuple[Expr, tuple[Expr, ...] | None]] = [(expression, None)]
    while waiting:
        part, arguments = waiting.pop()
        if arguments is not None:
            known[part] = rule(part, [known[argument] for argument in arguments])
        elif part not in known:
            waiting.append((part, arguments := part.args))
            waiting += [(argument, None) for argument in arguments if argument not in known]
    return known[expression]
