"""From a model to the linear system θF = A·F at its point."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from functools import cache, cached_property, partial
from typing import Any

from dulac.algorithms.formal.exact import ExactSystem, at_scale
from dulac.algorithms.formal.precision import Attempt, with_enough_precision
from dulac.algorithms.formal.regions import SolvedRegion, Task
from dulac.algorithms.formal.scales import Scales
from dulac.arguments import Equations, whole_number
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.fractional.laurent import PrecisionLost, PuiseuxRing
from dulac.cas_backend.fractional.puiseux import Puiseux
from dulac.cas_backend.fractional.puiseux_expansion import NoPuiseuxSeries, PuiseuxExpander
from dulac.cas_backend.numbers.bridge import choose_branch, to_scalar
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.printing import nonzero_texts
from dulac.cas_backend.numbers.signs import is_real, sign
from dulac.cas_backend.principal import derivative, multiply_out, shown, substitute
from dulac.cas_backend.spelling import abridged, fresh_name
from dulac.cas_backend.symbolic import Expr, head_of, names_in, se
from dulac.cas_backend.walking import Walk, subexpressions
from dulac.commands.formal.frame import Frame
from dulac.commands.shared.local import field_of, taken_names
from dulac.reading import Model, read_model

DEFAULT_ORDER, DEFAULT_TERMS = 3, 6
_SWITCHES = (se.Abs, se.sign, se.Max, se.Min, se.Piecewise, se.conjugate)


class FormalProblem:
    """A linear homogeneous system near its point, and how many terms are wanted.

    In `matrix` the name of the independent variable stands for t.
    """

    def __init__(self, model: Model, order: int | None, terms: int) -> None:
        small = model.options.get("keep_symbolic", [])
        if len(small) > 1:
            raise InputError(
                f"`small=` takes one name, not {', '.join(small)}; write the others as multiples "
                f"of it, as in `values='{small[1]}=c*{small[0]}'`"
            )
        self.model, self.small = model, next(iter(small), None)
        self.terms = whole_number("terms", terms)
        order = whole_number("order", DEFAULT_ORDER if order is None else order)
        self.order = order if self.small else None
        self.outer = Frame(model.time, model.time_point, self.small)
        self.taken = taken_names(model) | set(re.findall(r"\w+", model.equations))
        """Every name of the problem, those that were given values included."""
        self.inner = Frame(fresh_name("w", self.taken), se.Integer(0), self.small)
        if held := names_in(model.time_point) & {model.time, self.small, *model.unknowns}:
            raise InputError(
                f"`at=`: the point depends on {min(held)}; it must be a constant, so shift "
                f"{model.time} in the equations instead"
            )
        for divisor in model.nonzero:
            self._refuse_lost_solutions(divisor)
        self._smooth = Walk(self._with_branches)
        self._sign = cache(self._find_sign)
        t = se.Symbol(model.time)
        factor = t if self.outer.sign > 0 else -1 / t
        with self.refusals():
            self.matrix = [
                [factor * self._smooth(self.outer.in_t(entry)) for entry in self._row(name, right)]
                for name, right in zip(model.unknowns, model.right_sides, strict=True)
            ]

    def new_field(self) -> Field:
        return field_of(self.model)

    def divisors(self) -> list[str]:
        """Return the constants that were divided by to solve for the highest derivatives."""
        field, moving = self.new_field(), {self.model.time, self.small, *self.model.unknowns}
        for divisor in self.model.nonzero:
            if names_in(divisor).isdisjoint(moving):
                to_scalar(field, 1 / divisor)
        return nonzero_texts(field)

    def frame(self, stretch: Fraction) -> Frame:
        return self.inner if stretch else self.outer

    @cached_property
    def task(self) -> Task:
        model, unknowns = self.model, self.model.unknowns

        def describe(i: int, j: int) -> str:
            coefficient = derivative(model.right_sides[i], se.Symbol(unknowns[j]))
            return f"the coefficient {_brief(coefficient)} of {unknowns[j]} in {unknowns[i]}'"

        system = ExactSystem(self.matrix, model.time, self.small, self.new_field, describe)
        return Task(system, self.order, self.terms, self._primary)

    def solve(self, progress: Callable[[int, int], None] | None = None) -> list[SolvedRegion]:
        with self.refusals():
            return self.task.regions(progress)

    @cached_property
    def _primary(self) -> list[int]:
        """The unknowns that are not the derivative of the one before."""
        before = [se.Integer(0), *self.model.right_sides]
        return [k for k, name in enumerate(self.model.unknowns) if before[k] != se.Symbol(name)]

    def _refuse_lost_solutions(self, divisor: Expr) -> None:
        """Refuse a cancelled factor that holds an unknown, unless it has no zero but f = 0."""
        unknowns = self.model.unknowns
        is_scalar = len({primed.rstrip("'") for primed in self.model.states}) == 1
        for factor in divisor.args if divisor.is_Mul else [divisor]:
            base = factor.args[0] if factor.is_Pow else factor
            is_harmless = base == se.E or (is_scalar and base == se.Symbol(unknowns[0]))
            if not is_harmless and not names_in(base).isdisjoint(unknowns):
                raise InputError(
                    f"the equations are linear only once {_brief(base)} is cancelled, which would "
                    "lose the solutions on which that factor vanishes; cancel it yourself if "
                    "they are not wanted"
                )

    @contextmanager
    def refusals(self) -> Iterator[None]:
        """Put a coefficient that has no series into the user's words."""
        try:
            yield
        except NoPuiseuxSeries as fault:
            model = self.model
            point = "inf" if self.outer.sign < 0 else _brief(model.time_point)
            also = f" and {self.small}" if self.small else ""
            raise InputError(
                f"{_brief(self.outer.from_t(fault.term))} has no series in powers of "
                f"{model.time}{also} at {model.time} = {point}; a coefficient may have a pole or "
                "an algebraic branch point there, and nothing worse: choose another point with "
                "`at=`, or change the variable"
            ) from None

    def _row(self, name: str, right: Expr) -> list[Expr]:
        """Return the coefficients of a right side, or refuse it."""
        unknowns = self.model.unknowns
        symbols = [se.Symbol(unknown) for unknown in unknowns]
        # SymEngine leaves the derivative of max(0, x) by an unknown unevaluated.
        switches = (s for s in subexpressions(right) if isinstance(s, _SWITCHES))
        hidden = {s: se.Dummy() for s in switches if names_in(s).isdisjoint(unknowns)}
        plain, back = substitute(right, hidden), {dummy: s for s, dummy in hidden.items()}
        row = [substitute(derivative(plain, symbol), back) for symbol in symbols]
        for k, unknown in enumerate(unknowns):
            if not names_in(row[k]).isdisjoint(unknowns):
                row[k] = multiply_out(row[k])
            if not names_in(row[k]).isdisjoint(unknowns):
                raise InputError(
                    f"the equation for {name}' is nonlinear in {unknown}, and formal takes linear "
                    "equations; for nonlinear ones there are normal-form and manifold"
                )
        if (free := multiply_out(substitute(right, dict.fromkeys(symbols, 0)))) != 0:
            raise InputError(
                f"the equation for {name}' is inhomogeneous, by the term {_brief(free)}; multiply "
                "that term by a new unknown u with the equation u' = 0"
            )
        return row

    def _with_branches(self, entry: Expr) -> Expr:
        """Choose the branches of abs and the like, and refuse early what has no series."""
        moving = {self.model.time, self.small}
        while switches := [
            s for s in subexpressions(entry) if isinstance(s, _SWITCHES) and names_in(s) & moving
        ]:
            outermost = switches[-1]
            branch = self._without_conjugation(outermost)
            if branch is None:
                branch = choose_branch(outermost, partial(self._sign, switch=outermost))
            entry = substitute(entry, {outermost: branch})
        with suppress(PrecisionLost):
            self._series(entry, Attempt())
        return entry

    def _without_conjugation(self, switch: Expr) -> Expr | None:
        if not isinstance(switch, se.Abs | se.sign | se.conjugate):
            return None
        argument, time = self._smooth(switch.args[0]), self.model.time

        def work(attempt: Attempt) -> Expr | None:
            ring = PuiseuxRing(self.new_field(), attempt.extra_terms, attempt.extra_orders)
            return at_scale(ring, time, self.small, Fraction(0), rewrite)

        def rewrite(expander: PuiseuxExpander) -> Expr | None:
            if not (series := expander(argument)) and not series.is_zero:
                raise PrecisionLost(terms=1, what=_brief(self.outer.from_t(argument)))
            return expander.cuts.without_conjugation(head_of(switch), argument)

        return with_enough_precision(work, time, self.small)

    def _series(self, entry: Expr, attempt: Attempt, scale: Fraction = Fraction(0)) -> Puiseux:
        ring = PuiseuxRing(self.new_field(), attempt.extra_terms, attempt.extra_orders)
        return at_scale(ring, self.model.time, self.small, scale, lambda f: f(entry))

    def _find_sign(self, value: Expr, switch: Expr) -> int:
        """Return the sign that a value has near the point, in all regions."""
        time, typed = self.model.time, _brief(self.outer.from_t(switch))
        purpose = f"to choose the branch of {typed}"
        if names_in(value).isdisjoint({time, self.small}):
            return sign(to_scalar(self.new_field(), value), purpose)
        value = self._smooth(value)

        def leading(scale: Fraction, attempt: Attempt) -> int:
            series = self._series(value, attempt, scale)
            level = series.level(series.low)
            if not level:
                raise PrecisionLost(terms=1, what=_brief(self.outer.from_t(value)))
            if any(is_real(c) is False for *_, c in series.terms()):
                raise InputError(f"{typed} compares values that are not real")
            if level.low and self.outer.sign > 0 and not scale:
                raise NoPuiseuxSeries(switch)
            return sign(level.first_term()[2], purpose)

        def sign_at(scale: Fraction) -> int:
            return with_enough_precision(partial(leading, scale), time, self.small)

        outer = sign_at(Fraction(0))
        if names_in(value) >= {time, self.small}:
            system = ExactSystem([[value]], time, self.small, self.new_field, lambda i, j: typed)
            for scale in sorted(Scales(system).zeros_and_singularities(value)):
                if sign_at(scale) != outer:
                    raise InputError(
                        f"{typed} changes its branch at a point that moves with {self.small}; "
                        "write the branch that you mean"
                    )
        return outer


def _brief(expression: Expr) -> str:
    return abridged(shown(expression))


def read_problem(
    system: Equations, small: object, order: int | None, terms: int, **options: Any
) -> FormalProblem:
    """Read the equations with the options that all commands share, and ``at``."""
    model = read_model(system, default_time="x", at_time=True, keep_symbolic=small, **options)
    return FormalProblem(model, order, terms)
