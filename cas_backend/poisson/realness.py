"""Conjugates of expressions near a point, where a name is real unless it is known not to be."""

from collections.abc import Callable

from dulac.cas_backend.errors import InputError, SignNeeded
from dulac.cas_backend.functions import CUTS, NEGATIVE_AXIS
from dulac.cas_backend.numbers.bridge import choose_branch, in_basic_functions, to_scalar
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.signs import conjugate, is_real, known_sign, sign
from dulac.cas_backend.poisson.series import Series
from dulac.cas_backend.principal import call, multiply_out, shown
from dulac.cas_backend.special import BESSEL
from dulac.cas_backend.spelling import abridged
from dulac.cas_backend.symbolic import Expr, head_of, se
from dulac.cas_backend.walking import Walk

_WITHOUT_CUT = {"Add", "Mul", "sin", "cos", "sinh", "cosh", "erf", *BESSEL}
_CUTS = {"Pow": NEGATIVE_AXIS} | {name: cut for name, cut in CUTS.items() if name != "acos"}
"""By SymEngine's heads. An acos is first written with asin."""


def has_cut(expression: Expr) -> bool:
    """Tell whether the outermost function has a branch cut in its first argument."""
    if expression.is_Pow:
        return not expression.args[1].is_Integer and expression.args[0] != se.E
    return head_of(expression) in _CUTS


def _lies_on_cut(head: str, value: Scalar, term: Callable[[], str]) -> bool:
    cut = _CUTS[head]
    if cut.is_imaginary and is_real(value):
        return False
    if cut.has_two_arms and not cut.is_imaginary and is_real(value) is False:
        return False
    margin = cut.margin(value)
    if is_real(margin) is False:
        return False
    found = known_sign(margin) or sign(
        margin, f"to tell whether {abridged(term())} is on its branch cut"
    )
    return found < 0


def refuse_crossing(series: Series) -> None:
    """Refuse a series in real variables that crosses the cut of roots and logarithms."""
    start = series.ring.algebra.as_scalar(series.part(0))
    if start is None or known_sign(start) in (0, 1):
        return
    try:
        if series == series.conjugate():
            return
    except SignNeeded:  # it is real for some signs
        return
    if _lies_on_cut("log", start, lambda: repr(series)):
        raise InputError(
            f"{abridged(repr(series))} crosses the branch cut of roots and logarithms, which have "
            "no expansion there; take a factor -1 out of it"
        )


class Realness:
    """Needs the value of an expression at the point, and its sign there."""

    def __init__(
        self,
        field: Field,
        moves: Callable[[Expr], bool],
        is_complex: Callable[[str], bool],
        value_at_point: Callable[[Expr], Scalar],
        sign_at_point: Callable[[Expr], int],
    ) -> None:
        self._field, self._moves, self._is_complex = field, moves, is_complex
        self._value_at_point, self._sign_at_point = value_at_point, sign_at_point
        self.conjugate = Walk(self._conjugate)
        """Moves the conjugation in to the constants. It stays outside a function on its cut."""
        self._holds_complex = Walk(self._holds_complex_constant)

    def is_real(self, expression: Expr) -> bool:
        """Tell whether an expression is proved to be real."""
        once = self.conjugate(expression)
        return bool(once == expression or multiply_out(self.conjugate(once) - once) == 0)

    def crosses_cut(self, function: Expr) -> bool:
        """Tell whether the argument is on the cut at the point, and may leave it to either side."""
        argument = function.args[0]
        try:
            if not self._moves(argument) or not self._holds_complex(argument):
                return False
        except SignNeeded:  # as with a constant that is real for some signs
            return False
        along = argument * se.I if _CUTS[head_of(function)].is_imaginary else argument
        try:
            if self.is_real(along):
                return False
        except SignNeeded:
            pass  # it matters only on the cut
        return self._is_on_cut(function)

    def _is_on_cut(self, function: Expr) -> bool:
        value = self._value_at_point(function.args[0])
        return _lies_on_cut(head_of(function), value, lambda: shown(function))

    def _holds_complex_constant(self, expression: Expr) -> bool:
        if head_of(expression) in ("Abs", "Piecewise", "Max", "Min") or expression == se.E:
            return False
        if not self._moves(expression):
            return is_real(to_scalar(self._field, expression)) is False
        if expression.is_Symbol:
            return self._is_complex(expression.name)
        return any(map(self._holds_complex, expression.args))

    def _conjugate(self, expression: Expr) -> Expr:
        head, arguments = head_of(expression), expression.args
        if expression == se.E or head in ("Abs", "floor", "ceiling"):
            return expression
        if not self._moves(expression):
            value = to_scalar(self._field, expression)
            return expression if conjugate(value) == value else se.conjugate(expression)
        if expression.is_Symbol:
            return se.conjugate(expression) if self._is_complex(expression.name) else expression
        if head == "conjugate":
            return arguments[0]
        if has_cut(expression) and self._is_on_cut(expression):
            return se.conjugate(expression)
        if head in _WITHOUT_CUT or head in _CUTS or head == "sign":
            return call(head, *map(self.conjugate, arguments))
        plain = in_basic_functions(expression)
        if plain is None:
            plain = choose_branch(expression, self._sign_at_point)
        if plain is None:
            return se.conjugate(expression)
        return expression if (found := self.conjugate(plain)) == plain else found
