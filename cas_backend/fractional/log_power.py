"""Expanding expressions in t → 0⁺ as sums of exp(Q)·t^ρ × (a `Laurent` series with logarithms).

Q is a polynomial in 1/t or a root of it, and ρ is not rational. Together they are a *front*.
Series with different fronts are independent, so a sum is zero only if each of them is.
"""

from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from functools import reduce

from dulac.cas_backend.fractional.cuts import Cuts, jump_across_cut
from dulac.cas_backend.fractional.laurent import EXACT, Laurent, PuiseuxRing
from dulac.cas_backend.fractional.puiseux import Puiseux
from dulac.cas_backend.fractional.puiseux_expansion import (
    NoPuiseuxSeries,
    PuiseuxExpander,
    RootNeeded,
)
from dulac.cas_backend.numbers.bridge import (
    choose_branch,
    head_of,
    in_basic_functions,
    to_expr,
    to_scalar,
)
from dulac.cas_backend.numbers.elementary import FUNCTIONS, log, power
from dulac.cas_backend.numbers.exponentials import exp
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.signs import conjugate, is_real, sign
from dulac.cas_backend.poisson.taylor import NotAnalytic, function_of
from dulac.cas_backend.principal import call
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.cas_backend.walking import Walk

Front = frozenset[tuple[int, Scalar]]
"""The terms of Q by their negative powers, in the ring's steps, and ρ at the power 0."""
Expansion = dict[Front, Laurent]
Shape = tuple[Front, int, int]
"""A front, a power in steps, and a power of log t."""

PLAIN: Front = frozenset()
_ARGUMENT = se.Symbol("z'")  # no user can choose this name


class LogPowerAlgebra:
    """Arithmetic on expansions. May raise `PrecisionLost`, `RootNeeded` and `NoPuiseuxSeries`.

    >>> from dulac.cas_backend.numbers.field import Field
    >>> algebra, t = LogPowerAlgebra(PuiseuxRing(Field(), terms=2)), se.Symbol("t")
    >>> variable = {PLAIN: algebra.ring.monomial(1, 1)}
    >>> [(shape[1:], c) for shape, c in terms_in(algebra.expand([t**t], {"t": variable})[0])]
    [((0, 0), 1), ((1, 1), 1), ((2, 2), 1/2)]
    """

    def __init__(self, ring: PuiseuxRing) -> None:
        self.ring, self.field = ring, ring.field
        self._exponents = [self.field.zero]  # no two differ by a rational number

    def sum(self, expansions: Iterable[Expansion]) -> Expansion:
        grouped: dict[Front, list[Laurent]] = {}
        for expansion in expansions:
            for front, series in expansion.items():
                grouped.setdefault(front, []).append(series)
        sums = ((front, self.ring.sum(row)) for front, row in grouped.items())
        return {front: series for front, series in sums if not series.is_zero}

    def scaled(self, expansion: Expansion, factor: Scalar | int, steps: int = 0) -> Expansion:
        return {front: s.scaled(factor).shifted(steps) for front, s in expansion.items()}

    def multiply(self, a: Expansion, b: Expansion) -> Expansion:
        return self.sum(self._behind([*f, *g], x * y) for f, x in a.items() for g, y in b.items())

    def theta(self, expansion: Expansion) -> Expansion:
        """Apply t·d/dt."""
        return self.sum(
            {front: series.theta() + self._logarithm(front).theta() * series}
            for front, series in expansion.items()
        )

    def _logarithm(self, front: Front) -> Laurent:
        return self.ring.sum(self.ring.monomial(c, k, logs=int(not k)) for k, c in front)

    def _behind(self, terms: Iterable[tuple[int, Scalar]], series: Laurent) -> Expansion:
        """Multiply a series by the front that has the sum of some terms."""
        total: dict[int, Scalar] = {}
        for k, c in terms:
            total[k] = total[k] + c if k in total else c
        if 0 in total:
            total[0], whole = self._split(total[0])
            series = series.shifted(self._steps(whole * self.ring.root))
        return {frozenset((k, c) for k, c in total.items() if c): series}

    def _split(self, exponent: Scalar) -> tuple[Scalar, Fraction]:
        """Split off the rational part of an exponent."""
        for known in self._exponents:
            if (rest := (exponent - known).as_rational()) is not None:
                return known, rest
        constant = [c for powers, c in exponent.numerator.terms() if not any(powers)]
        self._exponents.append(exponent - sum(constant) * (not exponent.denominator))
        return self._split(exponent)

    def _steps(self, count: Fraction) -> int:
        if count.denominator > 1:
            raise RootNeeded(count.denominator, 1)
        return int(count)

    def expand(
        self, expressions: Iterable[Expr], bindings: Mapping[str, Expansion]
    ) -> list[Expansion]:
        """Expand expressions, with expansions put in for some names. The others are parameters."""
        known: dict[Expr, Expansion] = {se.Symbol(name): x for name, x in bindings.items()}

        def rule(expression: Expr) -> Expansion:
            try:
                return convert(expression)
            except (NotAnalytic, NoPuiseuxSeries, ZeroDivisionError) as error:
                inner = getattr(error, "term", _ARGUMENT)
                own = _ARGUMENT in inner.free_symbols
                raise NoPuiseuxSeries(expression if own else inner) from None

        value = Walk(rule, known)
        cuts = Cuts(self.field, bindings.keys(), lambda part: self._phase_series(value(part)))

        def convert(expression: Expr) -> Expansion:
            head, arguments = head_of(expression), expression.args
            if names_in(expression).isdisjoint(bindings):
                return self.sum([{PLAIN: self.ring.monomial(to_scalar(self.field, expression))}])
            if head == "Add":
                return self.sum(map(value, arguments))
            if head == "Mul":
                return reduce(self.multiply, map(value, arguments))
            if head == "Pow" and names_in(arguments[1]).isdisjoint(bindings):
                exponent = to_scalar(self.field, arguments[1])
                found = self._power(value(arguments[0]), exponent)
                if not arguments[1].is_Integer and cuts.is_below(arguments[0]):
                    return self.scaled(found, exp(jump_across_cut(self.field) * exponent))
                return found
            if head == "Pow":
                return self._apply("exp", value(arguments[1] * se.log(arguments[0])))
            if head in FUNCTIONS:
                is_plain = value(arguments[0]).keys() == {PLAIN}
                if is_plain and (rewritten := cuts.rewritten(head, arguments[0])) is not None:
                    return value(rewritten)
                found = self._apply(head, value(arguments[0]))
                if head == "log" and cuts.is_below(arguments[0]):
                    jump = self.ring.monomial(jump_across_cut(self.field))
                    return self.sum([found, {PLAIN: jump}])
                return found
            if function_of(expression):  # a Bessel function
                argument = value(arguments[-1])
                if argument.keys() != {PLAIN}:
                    raise NotAnalytic
                bessel = call(head, *arguments[:-1], _ARGUMENT)
                return self.sum([{PLAIN: self._analytic(bessel, argument[PLAIN])}])
            if head in ("Abs", "sign") and not self._shows_real(u := value(arguments[0])):
                modulus = self._power(self.multiply(u, self._conjugate(u)), self.field.one / 2)
                inverse = self._power(modulus, -self.field.one)
                return modulus if head == "Abs" else self.multiply(u, inverse)
            rewritten = in_basic_functions(expression)
            if rewritten is None:
                rewritten = choose_branch(expression, lambda inner: self._sign(value(inner)))
            if rewritten is None:
                raise NotAnalytic
            return value(rewritten)

        return [value(expression) for expression in expressions]

    def _phase_series(self, expansion: Expansion) -> Puiseux:
        """Return a series with the phase of an expansion. A front that winds has no branch."""
        if len(expansion) > 1 or any(is_real(c) is False for front in expansion for _, c in front):
            raise NotAnalytic
        return Puiseux.of(self.ring.sum(expansion.values()))

    def _shows_real(self, expansion: Expansion) -> bool:
        return all(is_real(c) is not False for _, c in terms_in(expansion))

    def _conjugate(self, expansion: Expansion) -> Expansion:
        ring, conjugates = self.ring, []
        for front, series in expansion.items():
            terms = [ring.monomial(conjugate(c), k, logs) for k, logs, c in series.terms()]
            own = ring.sum([*terms, ring.unknown(series.order)])
            conjugates.append(self._behind([(k, conjugate(c)) for k, c in front], own))
        return self.sum(conjugates)

    def _leading(self, expansion: Expansion) -> tuple[Front, int, Scalar, Laurent]:
        """Write an expansion as front·c·sᵏ·(1 + …), and return the front, k, c and the bracket."""
        if len(expansion) != 1:
            raise NotAnalytic
        ((front, series),) = expansion.items()
        if not series:
            raise self.ring.lacking(1)
        steps, logs, lead = series.first_term()
        if logs:
            raise NotAnalytic
        return front, steps, lead, series.shifted(-steps).scaled(lead.inverse())

    def _sign(self, expansion: Expansion) -> int:
        if expansion.keys() - {PLAIN}:
            raise NotAnalytic
        return sign(self._leading(expansion)[2], "to choose a branch") if expansion else 0

    def _analytic(self, function: Expr, argument: Laurent) -> Laurent:
        expander = PuiseuxExpander(self.ring, {_ARGUMENT.name: Puiseux.of(argument)})
        return expander(function).level(0)

    def _power(self, base: Expansion, exponent: Scalar) -> Expansion:
        whole = exponent.as_rational()
        if whole is not None and whole.denominator == 1 and whole >= 0:
            for series in filter(None, base.values()):
                series.first_term()[2].require_power(int(whole))
            result: Expansion = {PLAIN: self.ring.one}
            for bit in bin(int(whole))[2:]:
                result = self.multiply(result, result)
                result = self.multiply(result, base) if bit == "1" else result
                result = {front: series.shortened() for front, series in result.items()}
            return result
        front, steps, lead, unit = self._leading(base)
        terms = [(k, c * exponent) for k, c in front]
        terms.append((0, exponent * Fraction(steps, self.ring.root)))
        series = self._analytic(_ARGUMENT ** to_expr(exponent), unit)
        return self._behind(terms, series.scaled(power(lead, exponent)))

    def _apply(self, name: str, argument: Expansion) -> Expansion:
        ring = self.ring
        if name == "log":
            front, steps, lead, unit = self._leading(argument)
            pieces = [self._analytic(se.log(_ARGUMENT), unit), self._logarithm(front)]
            pieces += [ring.monomial(log(lead)), ring.monomial(Fraction(steps, ring.root), 0, 1)]
            return self.sum({PLAIN: piece} for piece in pieces)
        if argument.keys() - {PLAIN}:
            raise NotAnalytic
        series = argument.get(PLAIN, ring.zero)
        large = [(k, logs, c) for k, logs, c in series.below(1).terms() if k or logs]
        if not large:
            return self.sum([{PLAIN: self._analytic(getattr(se, name)(_ARGUMENT), series)}])
        if name in ("sin", "cos", "sinh", "cosh"):
            rate = self.field.one if name[-1] == "h" else self.field.i
            up, down = (self._apply("exp", self.scaled(argument, rate * s)) for s in (1, -1))
            if name[:3] == "cos":
                return self.scaled(self.sum([up, down]), self.field.one / 2)
            return self.scaled(self.sum([up, self.scaled(down, -1)]), 1 / (rate * 2))
        if name != "exp" or any(logs != (not k) for k, logs, _ in large):
            raise NotAnalytic
        front = frozenset((k, c) for k, _, c in large)
        return self._behind(
            front, self._analytic(se.exp(_ARGUMENT), series - self._logarithm(front))
        )


def terms_in(expansion: Expansion, below: int = EXACT) -> Iterator[tuple[Shape, Scalar]]:
    """Yield the terms whose power is below some count of steps."""
    for front, series in expansion.items():
        for steps, logs, coefficient in series.truncated(below).terms() if series else ():
            yield (front, steps, logs), coefficient


def order_of(expansion: Expansion) -> int:
    """Return the power, in steps, below which every term is known."""
    return min((series.order for series in expansion.values()), default=EXACT)
