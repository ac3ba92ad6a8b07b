"""Whether a function of time, parameters and constants is zero: proved, refuted, or refused.

It is proved zero by its canonical form in the exact field, with time as one more parameter. That
form may miss a relation between functions, so only a rigorous value at a point refutes it.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import cycle

from dulac.cas_backend import balls
from dulac.cas_backend.balls import Ball, Node, ball
from dulac.cas_backend.balls.builtins import from_expressions
from dulac.cas_backend.errors import InputError, SignNeeded
from dulac.cas_backend.numbers.bridge import head_of, new_field, to_expr, to_scalar
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.printing import nonzero_texts
from dulac.cas_backend.principal import multiply_out, substitute
from dulac.cas_backend.special import bessel_functions_as_letters
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.cas_backend.walking import subexpressions
from dulac.reading import Model
from dulac.reading.witness import Witness
from dulac.results import Formula

_SAMPLES, _FEW_SAMPLES = 48, 4
"""A function with branches may vanish on a small region. One without does on none, or on all."""
_TIME_SCALES = (1, 1, 1 / 16, 1, 16)
"""Small and large times too, as a claim may hold on a part of the axis only."""
_MOST_SIGNS = 4
"""The regions to prove double with each sign."""
_START = 2.0**-10
"""A time just after the start."""
_SINGLE_VALUED = {"Add", "Mul", "Symbol", "conjugate", "erf", "erfc"}
_SINGLE_VALUED |= {f"{name}{h}" for name in ("sin", "cos", "tan", "cot") for h in ("", "h")}


def _walk(expression: Expr) -> Iterator[Expr]:
    """Yield the distinct parts that hold a name, each after those inside it."""
    return (part for part in subexpressions(expression) if names_in(part))


def values_at(formulas: Sequence[Node], point: Mapping[str, Ball]) -> list[Ball]:
    return [balls.coefficient(value, 0) for value in balls.evaluate(formulas, point)]


def _vanishes(formula: Node, point: Mapping[str, Ball]) -> bool | None:
    return balls.vanishes(lambda: values_at([formula], point)[0])


def is_finite(expression: Expr) -> bool:
    return not expression.atoms(type(se.zoo), type(se.nan), type(se.oo), type(-se.oo))


def _is_single_valued(part: Expr) -> bool:
    if part.is_Pow:
        return bool(part.args[1].is_Integer or not names_in(part.args[0]))
    return head_of(part) in _SINGLE_VALUED


class Identities:
    """Zero tests under the assumptions of one model."""

    def __init__(self, model: Model, constants: list[str]) -> None:
        self.model, self.constants = model, constants
        self.witness = Witness(model)
        self._nonzero: set[str] = set()

    def new_field(self) -> Field:
        model = self.model
        names = [*model.parameters, *self.constants]
        return new_field(names, model.complex_parameters, model.positive)

    @cached_property
    def few_samples(self) -> list[dict[str, Ball]]:
        return list(self.witness.samples(_FEW_SAMPLES, self.constants))

    @cached_property
    def _samples(self) -> list[dict[str, Ball]]:
        """Points of many sizes and signs that meet the assumptions; the same on every run."""
        time, points = self.model.time, self.witness.samples(_SAMPLES, self.constants)
        return [p | {time: p[time] * scale} for p, scale in zip(points, cycle(_TIME_SCALES))]

    def _starts(self) -> Iterator[dict[str, Ball]]:
        start = from_expressions([self.model.initial_time])
        for point in self._samples:
            with balls.precision():
                time = values_at(start, point)[0] + ball(_START)
            yield point | {self.model.time: time}

    def _lies_in(self, positive: Sequence[Expr], point: Mapping[str, Ball]) -> bool:
        with balls.precision():
            return all(balls.sign(x) == 1 for x in values_at(from_expressions(positive), point))

    def have_values(self, formulas: Sequence[Node]) -> bool:
        """Whether they are all finite at some sample."""
        with balls.precision():
            found = (values_at(formulas, point) for point in self.few_samples)
            return any(all(value.is_finite() for value in values) for values in found)

    def vanishes_at_first(self, formula: Node) -> bool:
        """Whether it seems to vanish just after the start, at some sample."""
        return any(_vanishes(formula, point) for point in self._starts())

    def is_refuted(self, expression: Expr, formula: Node | None = None) -> bool:
        """Evaluate an expression in balls, or a `formula` that stands for it.

        With branches, a solution may hold on one side only: then every sample must refute it.
        """
        formula = formula or from_expressions([expression])[0]
        if all(map(_is_single_valued, _walk(expression))):
            return any(_vanishes(formula, point) is False for point in self.few_samples)
        refuted = False
        for point in self._samples:
            if vanishes := _vanishes(formula, point):
                return False
            refuted |= vanishes is False
        return refuted and not self.vanishes_at_first(formula)

    def _convert(
        self, expressions: Sequence[Expr], positive: Sequence[Expr], more: Sequence[str] = ()
    ) -> list[Scalar]:
        model = self.model
        names = [*model.parameters, *self.constants, model.time, *more]
        field = new_field(names, {*model.complex_parameters, *more}, [*model.positive, *positive])
        for divisor in model.nonzero:
            if names_in(divisor) <= set(model.parameters):
                to_scalar(field, 1 / divisor)  # records it
        return [to_scalar(field, expression) for expression in expressions]

    def tidy(self, expression: Expr) -> Expr | str:
        """Return the shortest form at hand."""
        forms = [Formula(expression).text, Formula(multiply_out(expression)).text]
        with suppress(InputError):
            forms.append(str(self._convert([expression], ())[0]))
        return min(forms, key=len)

    def constant(self, expression: Expr) -> Expr | None:
        """Return an expression's value if its canonical form is free of time."""
        value = self.canonical(expression)
        return None if self.model.time in names_in(value) or not is_finite(value) else value

    def canonical(self, expression: Expr) -> Expr:
        """Return the form in the exact field, where there is one."""
        with suppress(InputError):
            return to_expr(self._convert([expression], ())[0])
        return expression

    def divisors_of(self, expressions: Sequence[Expr]) -> list[str]:
        """Return what must not vanish, of the parameters, for some values to exist."""
        field = self.new_field()
        with suppress(InputError):
            for expression in expressions:
                to_scalar(field, expression)
        return [Formula(text).text for text in nonzero_texts(field)]

    def are_zero(self, expressions: Sequence[Expr]) -> bool:
        """Whether some expressions are proved zero everywhere."""
        refuted = any(map(self.is_refuted, expressions))
        return not refuted and all(holds for _, holds in self._regions(expressions, []))

    def prove(self, expressions: Sequence[Expr], *, switches: bool) -> dict[str, object]:
        """Prove some expressions zero, and return the keys that say where; or refuse.

        One branch of a root is enough, but not one piece of a formula that `switches`.
        """
        regions = self._regions(expressions, [])
        keys: dict[str, object] = {"nonzero": sorted(self._nonzero, key=lambda t: (len(t), t))}
        if all(holds for _, holds in regions):
            return keys
        switches |= any(
            e.atoms(se.Piecewise, se.Max, se.Min, se.floor, se.sign) for e in expressions
        )
        holding = [positive for positive, holds in regions if holds]
        early = [r for r in holding if any(self._lies_in(r, point) for point in self._starts())]
        for positive in (early or holding)[:1]:
            for quantity in positive:
                if names_in(quantity) <= set(self.model.parameters):
                    raise SignNeeded(Formula(quantity).text, "to decide the claim")
            words = " and ".join(f"{Formula(e).text} > 0" for e in positive).replace("**", "^")
            if early and not switches:
                return keys | {"assumptions": [f"It holds where {words}."]}
            raise InputError(
                f"the claim holds where {words}, but not everywhere; check it as a series "
                f"about a point, with `order=` and `at='{self.model.time}=...'`"
            )
        raise InputError(
            "the claim's residual is zero in some or all numerical tests, but no exact proof was "
            "found; give signs with `assume=`, or check it as a series with `order=`"
        )

    def _regions(
        self, expressions: Sequence[Expr], positive: list[Expr]
    ) -> list[tuple[list[Expr], bool]]:
        """Split by the signs that are needed, and tell in each case whether all is zero."""
        # Nested powers may combine once their bases are known to be positive.
        parts = [part for expression in expressions for part in _walk(expression)]
        doubtful = [part.args[0] for part in parts if part.is_Pow and not _is_single_valued(part)]
        try:
            forms, letters = bessel_functions_as_letters(parts)
            values = self._convert([substitute(e, forms) for e in expressions], positive, letters)
            if not any(values):
                divisors = map(Formula, nonzero_texts(values[0].field))
                moving = {self.model.time, *letters}
                self._nonzero |= {d.text for d in divisors if not names_in(d.expression) & moving}
                return [(positive, True)]
        except SignNeeded as needed:
            doubtful = [Formula(needed.quantity).expression]
        except InputError:
            pass  # out of the field's reach, at least without those signs
        fresh = [q for q in doubtful if q not in positive and -q not in positive]
        if not fresh or len(positive) == _MOST_SIGNS:
            return [(positive, False)]
        sides = ([*positive, fresh[0]], [*positive, -fresh[0]])
        return [region for side in sides for region in self._regions(expressions, side)]
