"""Expanding SymEngine expressions in t and ε as `Puiseux` series, for t > 0 and ε > 0."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from math import comb

from dulac.cas_backend.fractional.cuts import Cuts, jump_across_cut
from dulac.cas_backend.fractional.laurent import EXACT, PrecisionLost, PuiseuxRing
from dulac.cas_backend.fractional.puiseux import Puiseux
from dulac.cas_backend.numbers.bridge import head_of, in_basic_functions, to_scalar
from dulac.cas_backend.numbers.elementary import power
from dulac.cas_backend.numbers.exponentials import exp
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.poisson.series import Series, SeriesRing
from dulac.cas_backend.poisson.taylor import NotAnalytic, function_of
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.cas_backend.walking import Walk


class RootNeeded(Exception):
    """The ring's roots of t and of ε must be made finer by these factors."""

    def __init__(self, root: int, small_root: int) -> None:
        super().__init__(root, small_root)
        self.root, self.small_root = root, small_root


class NoPuiseuxSeries(Exception):
    """A term has an essential singularity or a logarithm at the point."""

    def __init__(self, term: Expr) -> None:
        super().__init__(term)
        self.term = term


class PuiseuxExpander:
    """Expands expressions, with series put in for some names. The others are parameters.

    >>> from dulac.cas_backend.numbers.field import Field
    >>> ring, x = PuiseuxRing(Field(), terms=4), se.Symbol("x")
    >>> expand = PuiseuxExpander(ring, {"x": Puiseux.of(ring.monomial(1, 1))})
    >>> list(expand(se.cot(x)).terms())
    [(0, -1, 0, 1), (0, 1, 0, -1/3)]
    """

    def __init__(self, ring: PuiseuxRing, bindings: Mapping[str, Puiseux]) -> None:
        self.ring, self.bindings = ring, bindings
        self._walk = Walk(self._expand)
        self.cuts = Cuts(ring.field, bindings.keys(), self)

    def __call__(self, expression: Expr) -> Puiseux:
        return self._walk(expression)

    def _expand(self, expression: Expr) -> Puiseux:
        try:
            return self._convert(expression)
        except (NotAnalytic, ZeroDivisionError):
            raise NoPuiseuxSeries(expression) from None

    def _convert(self, expression: Expr) -> Puiseux:
        ring, head, arguments = self.ring, head_of(expression), expression.args
        if names_in(expression).isdisjoint(self.bindings):
            return Puiseux.constant(ring, to_scalar(ring.field, expression))
        if expression.is_Symbol:
            return self.bindings[expression.name]
        if head == "Add":
            return Puiseux.sum(ring, map(self, arguments))
        if head == "Mul":
            product = self(arguments[0])
            for factor in arguments[1:]:
                product *= self(factor)
            return product
        if head == "Pow":
            base, exponent = arguments
            if exponent.is_Integer:
                return self(base) ** int(exponent)
            if names_in(exponent).isdisjoint(self.bindings):
                value = to_scalar(ring.field, exponent)
                series = _power(self(base), value)
                if self.cuts.is_below(base):
                    return series.scaled(exp(jump_across_cut(ring.field) * value))
                return series
            return _compose(lambda z: z.apply("exp"), self(exponent * se.log(base)))
        if function := function_of(expression):
            return self._apply(*function)
        rewritten = in_basic_functions(expression)
        if rewritten is None:
            raise NotAnalytic
        return self(rewritten)

    def _apply(self, name: str, argument: Expr) -> Puiseux:
        if (rewritten := self.cuts.rewritten(name, argument)) is not None:
            try:
                return self(rewritten)
            except NoPuiseuxSeries:  # name the function as it was typed
                raise NotAnalytic from None
        series = _compose(lambda z: z.apply(name), self(argument))
        if name == "log" and self.cuts.is_below(argument):
            return series + Puiseux.constant(self.ring, jump_across_cut(self.ring.field))
        return series


def _power(base: Puiseux, exponent: Scalar) -> Puiseux:
    """Raise c·εᵃ·tᵇ·(1 + small) to a power, factor by factor."""
    ring, first = base.ring, base.level(base.low)
    if not first:
        raise ring.lacking(1)
    rational = exponent.as_rational()
    if rational is None and (base.low or first.low):
        raise NotAnalytic
    level, step = (Fraction(k) * (rational or 0) for k in (base.low, first.low))
    if level.denominator > 1 or step.denominator > 1:
        raise RootNeeded(step.denominator, level.denominator)
    lead = first.coefficient(first.low)
    unit = base.shifted(-base.low, -first.low).scaled(lead.inverse())
    series = _compose(lambda z: z**exponent, unit)
    return series.scaled(power(lead, exponent)).shifted(int(level), int(step))


def _compose(function: Callable[[Series], Series], argument: Puiseux) -> Puiseux:
    """Return f(c + u + δ) = Σ δᵏ·f⁽ᵏ⁾(c + u)/k!, where u = O(t) and δ = O(ε)."""
    ring, first = argument.ring, argument.level(0)
    if argument.below(0) or first.below(min(0, first.order)):
        raise NotAnalytic
    if argument.low < 0:
        raise PrecisionLost(terms=1)
    centre = first.coefficient(0)
    u, delta = first - ring.monomial(centre), argument.without([0])
    count = 1 if u.is_zero else ring.terms * ring.root // u.low + 1
    depth = 1 if delta.is_zero else ring.depth // delta.low + 1
    taylor = [ring.field.zero] * (count + depth)
    (z,) = SeriesRing(ring.field, ["z"], order=len(taylor) - 1).generators()
    for (k,), _, c in function(z + centre).terms():
        taylor[k] = c
    tail = ring.unknown(EXACT if u.is_zero else count * u.low)
    powers = [ring.one]
    while len(powers) < count:
        powers.append((powers[-1] * u).truncated(tail.order))
    total = Puiseux(ring, {}, EXACT if delta.is_zero else 0)
    for k in reversed(range(depth)):
        terms = (p.scaled(taylor[j + k] * comb(j + k, k)) for j, p in enumerate(powers))
        total = total * delta + Puiseux.of(ring.sum([*terms, tail]))
    return total
