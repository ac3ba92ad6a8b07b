"""The side from which an argument approaches a branch cut.

A Taylor series about a point on a cut continues the function from one side only. For powers and
the logarithm that is the upper side, so an argument that comes from below needs a correction.
The inverse functions are written through those two where their argument may lie on a cut.
"""

from collections.abc import Callable, Collection

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.fractional.laurent import EXACT, PrecisionLost
from dulac.cas_backend.fractional.puiseux import Puiseux
from dulac.cas_backend.functions import CUTS
from dulac.cas_backend.numbers.bridge import in_basic_functions, to_expr, to_scalar
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.signs import (
    assume_positive,
    conjugate,
    imaginary_part,
    is_real,
    known_sign,
    real_part,
    sign,
)
from dulac.cas_backend.principal import call, power, shown
from dulac.cas_backend.symbolic import Expr, head_of, names_in, se
from dulac.cas_backend.walking import Walk


def _sqrt(value: Expr) -> Expr:
    return power(value, se.Rational(1, 2))


_THROUGH_LOGARITHMS: dict[str, Callable[[Expr], Expr]] = {
    "asin": lambda u: -se.I * se.log(se.I * u + _sqrt(1 - u**2)),
    "asinh": lambda u: se.log(u + _sqrt(1 + u**2)),
    "acosh": lambda u: se.log(u + _sqrt(u + 1) * _sqrt(u - 1)),
    "atan": lambda u: se.I * (se.log(1 - se.I * u) - se.log(1 + se.I * u)) / 2,
    "atanh": lambda u: (se.log(1 + u) - se.log(1 - u)) / 2,
}
"""These give the principal values everywhere, on the cuts too."""


def jump_across_cut(field: Field) -> Scalar:
    """Return the logarithm below the negative real axis, less its continuation from above."""
    return field.i * field.pi * -2


class Cuts:
    """Decides sides for expressions in some `names`, which `series` expands."""

    def __init__(
        self, field: Field, names: Collection[str], series: Callable[[Expr], Puiseux]
    ) -> None:
        self._field, self._names, self._series = field, names, series
        self._has_constant_phase = Walk(self._form_has_constant_phase)
        self._conjugate = Walk(self._conjugate_rule)

    def is_below(self, argument: Expr) -> bool:
        """Tell whether an argument approaches the negative real axis from below."""
        lead = self._lead(argument)
        if lead is None or is_real(lead) is False or known_sign(lead) == 1:
            return False
        if self._has_constant_phase(argument):
            return False
        purpose = f"to tell on which side of a branch cut {shown(argument)} lies"
        return self._imaginary_sign(argument, purpose) < 0 and sign(lead, purpose) < 0

    def rewritten(self, function: str, argument: Expr) -> Expr | None:
        """Rewrite an inverse function where its Taylor series may not give the principal value."""
        if function not in _THROUGH_LOGARITHMS:
            return None
        series, unit = self._series(argument), self._field.one
        level, steps, logs, lead = next(series.terms(), (0, 0, 0, self._field.zero))
        if (level, steps, -logs) > (0, 0, 0) or not lead:
            return None
        if level or steps or logs:
            if function != "atan" or not (real := real_part(lead)):
                return None
            side = sign(real, f"to find the limit of atan({shown(argument)})")
            return side * se.pi / 2 - se.atan(1 / argument)
        if CUTS[function].is_imaginary:
            if is_real(lead):
                return None
            unit = self._field.i
        if is_real(lead / unit) is False:
            return None
        margin = known_sign(CUTS[function].margin(lead))
        if margin == 1 or (margin is None and self._has_constant_phase(argument)):
            return None
        return _THROUGH_LOGARITHMS[function](argument)

    def without_conjugation(self, head: str, argument: Expr) -> Expr | None:
        """Rewrite a conjugate, abs or sign; None if the sign of a real argument decides it."""
        if head == "conjugate":
            return self._conjugate(argument)
        if self._is_real(argument):
            return None
        modulus = _sqrt(argument * self._conjugate(argument))
        return modulus if head == "Abs" else argument / modulus

    def _conjugate_rule(self, expression: Expr) -> Expr:
        head, parts = head_of(expression), expression.args
        if names_in(expression).isdisjoint(self._names):
            return to_expr(conjugate(to_scalar(self._field, expression)))
        if self._has_constant_phase(expression) and (lead := self._lead(expression)):
            with self._field.unrecorded():
                return expression * to_expr(conjugate(lead) / lead)
        plain = in_basic_functions(expression)
        if plain is None:
            plain = self.rewritten(head, parts[0])
        if plain is not None:
            return self._conjugate(plain)
        conjugates = [*map(self._conjugate, parts)]
        if head in ("Pow", "log") and not parts[-1].is_Integer and self._is_on_cut(parts[0]):
            logarithm = se.log(-parts[0]) - se.I * se.pi
            return logarithm if head == "log" else se.exp(logarithm * conjugates[1])
        return power(*conjugates) if head == "Pow" else call(head, *conjugates)

    def _is_on_cut(self, argument: Expr) -> bool:
        lead = self._lead(argument)
        if lead is None or is_real(lead) is False:
            return False
        purpose = f"to conjugate a function of {shown(argument)}"
        return sign(lead, purpose) < 0 and not self._imaginary_sign(argument, purpose)

    def _lead(self, expression: Expr) -> Scalar | None:
        return next((c for *_, c in self._series(expression).terms()), None)

    def _is_real(self, expression: Expr) -> bool:
        if not self._has_constant_phase(expression):
            return False
        lead = self._lead(expression)
        return lead is not None and bool(is_real(lead))

    def _form_has_constant_phase(self, expression: Expr) -> bool:
        """Tell whether the form of an expression proves it a constant times a real function."""
        parts = expression.args
        if names_in(expression).isdisjoint(self._names):
            return True
        if expression.is_Mul:
            return all(map(self._has_constant_phase, parts))
        if expression.is_Add:
            leads = [*map(self._lead, parts)]
            return all(map(self._has_constant_phase, parts)) and self._are_parallel(leads)
        if expression.is_Pow and names_in(parts[1]).isdisjoint(self._names):
            return self._has_constant_phase(parts[0]) and self._is_real(parts[1])
        # A function of real arguments is real unless they lie on a cut, which its series shows.
        coefficients = (c for *_, c in self._series(expression).terms())
        return all(map(self._is_real, parts)) and all(map(is_real, coefficients))

    def _are_parallel(self, values: list[Scalar | None]) -> bool:
        first, *others = values
        with self._field.unrecorded():
            return first is not None and all(c and is_real(c / first) for c in others)

    def _imaginary_sign(self, argument: Expr, purpose: str) -> int:
        """Return the sign of the largest term of the imaginary part, or 0 if that vanishes."""
        terms = argument.args if argument.is_Add else [argument]
        rest = se.Add(*(term for term in terms if not self._is_real(term)))
        series = self._series(rest)
        for level in series.levels.values():
            for *_, c in level.terms():
                if not is_real(c):
                    return sign(imaginary_part(c), purpose)
            if not level.is_exact:
                break
        else:
            if series.order == EXACT:
                return 0
        what = f"the imaginary part of {shown(argument)}"
        try:
            series = self._series(self._exact_imaginary_part(rest))
        except InputError:  # conjugation needs a sign that only holds near the point
            raise PrecisionLost(terms=1, orders=1, what=what) from None
        if series.is_zero:
            return 0
        if not (first := series.level(series.low)):
            raise PrecisionLost(terms=1, what=what)
        return sign(first.first_term()[2], purpose)

    def _exact_imaginary_part(self, expression: Expr) -> Expr:
        values = {name: se.Symbol(name) for name in sorted(names_in(expression))}
        field = Field(values, [name for name, x in values.items() if not self._is_real(x)])
        for name in values.keys() & self._names:
            if (lead := self._lead(values[name])) and known_sign(lead) == 1:
                assume_positive(field.parameter(name))
        return to_expr(imaginary_part(to_scalar(field, expression)))
