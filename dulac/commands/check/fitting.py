"""Choosing the constants of a solution so that some expressions in them vanish."""

from collections.abc import Iterator, Sequence

from dulac.algorithms.equilibria import INVERSES
from dulac.cas_backend.numbers.bridge import head_of
from dulac.cas_backend.principal import derivative, multiply_out, power, substitute
from dulac.cas_backend.symbolic import Expr, is_arithmetic, se
from dulac.cas_backend.walking import subexpressions
from dulac.commands.check.identities import Identities, is_finite

Choice = dict[Expr, Expr]


class Fitting:
    """First the constants that linear equations force, which can also prove that none fit."""

    def __init__(self, identities: Identities, gaps: Sequence[Expr]) -> None:
        self._identities = identities
        self._constants = [se.Symbol(name) for name in identities.constants]
        self.forced: Choice = {}
        self.unmet: int | None = None
        """The place of a gap that no choice closes together with the others."""
        self._left = dict(enumerate(gaps))
        while self.unmet is None and self._eliminate():
            pass

    def _eliminate(self) -> bool:
        identities = self._identities
        for place, gap in self._left.items():
            numerator = self._numerator(gap) if is_finite(gap) else se.Integer(1)
            held = [c for c in self._constants if c in numerator.free_symbols]
            if not held:
                self.unmet = place if identities.is_refuted(numerator) else None
                del self._left[place]
                return True
            for constant in held:
                slope = multiply_out(derivative(numerator, constant))
                if slope.free_symbols.isdisjoint(held) and identities.is_refuted(slope):
                    step = {constant: -substitute(numerator, {constant: 0}) / slope}
                    self.forced = _then(self.forced, step)
                    self._left = {
                        k: substitute(x, step) for k, x in self._left.items() if k != place
                    }
                    return True
        return False

    def _numerator(self, gap: Expr) -> Expr:
        """The canonical form keeps a rational function small, but would respell other functions."""
        form = self._identities.canonical(gap)
        parts = (p for p in subexpressions(form) if not p.free_symbols.isdisjoint(self._constants))
        is_rational = all(part.is_Symbol or is_arithmetic(part) for part in parts)
        return multiply_out(form.as_numer_denom()[0]) if is_rational else gap

    def choices(self) -> Iterator[Choice]:
        """Yield values that may close every gap, found by undoing one function after another."""
        return self._extended(self.forced, [*self._left.values()])

    def _extended(self, choice: Choice, gaps: Sequence[Expr]) -> Iterator[Choice]:
        if not all(map(is_finite, gaps)):
            return
        waiting = [gap for gap in gaps if not gap.free_symbols.isdisjoint(self._constants)]
        if any(self._identities.is_refuted(gap) for gap in gaps if gap not in waiting):
            return
        if not waiting:
            yield choice
        for gap in waiting:
            others = [other for other in waiting if other is not gap]
            for constant in (c for c in self._constants if c in gap.free_symbols):
                for root in filter(is_finite, _roots(gap, constant, se.Integer(0))):
                    step = {constant: root}
                    yield from self._extended(
                        _then(choice, step), [substitute(x, step) for x in others]
                    )


def _then(choice: Choice, step: Choice) -> Choice:
    return {name: substitute(value, step) for name, value in choice.items()} | step


def _roots(expression: Expr, name: Expr, value: Expr) -> Iterator[Expr]:
    """Yield candidates for the solution of expression = value."""
    if expression == name:
        yield value
    holders = [part for part in expression.args if name in part.free_symbols]
    if not holders or not is_finite(value):
        return
    if expression.is_Mul and value == 0:
        for factor in holders:
            yield from _roots(factor, name, value)
    elif len(holders) == 1:
        for inner in _undone(expression, holders[0], value):
            yield from _roots(holders[0], name, inner)
    else:
        yield from _repeated(expression, name, value)


def _undone(expression: Expr, inner: Expr, value: Expr) -> list[Expr]:
    if expression.is_Add:
        return [value - (expression - inner)]
    if expression.is_Mul:
        return [value / (expression / inner)]
    if not expression.is_Pow:
        return INVERSES.get(head_of(expression), lambda _: [])(value)
    base, exponent = expression.args
    if inner != base:
        return [se.log(value) / se.log(base)]
    root = power(value, 1 / exponent)
    return [root, -root] if (exponent / 2).is_Integer else [root]


def _repeated(expression: Expr, name: Expr, value: Expr) -> Iterator[Expr]:
    """Solve for a part that occurs several times, but linearly; a sine over a cosine is one."""
    sines = {s: se.tan(s.args[0]) * se.cos(s.args[0]) for s in expression.atoms(se.sin)}
    whole, unknown = substitute(expression, sines) - value, se.Symbol("z'")
    # If the cosine is a common factor, it may be dropped.
    for form in (whole, substitute(whole, dict.fromkeys(whole.atoms(se.cos), 1))):
        for part in subexpressions(multiply_out(form)):
            plain = substitute(multiply_out(form), {part: unknown})
            if name in part.free_symbols and name not in plain.free_symbols and plain != unknown:
                numerator = multiply_out(plain.as_numer_denom()[0])
                if unknown not in (slope := derivative(numerator, unknown)).free_symbols:
                    yield from _roots(part, name, -substitute(numerator, {unknown: 0}) / slope)
                    return
