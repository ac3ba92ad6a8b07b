"""Proof that series are truncations of exact solutions, whatever was presumed to find them.

The series are treated as guesses, and given the O(·) terms that their residuals in an exact scalar
equation prove. That equation is obeyed by a cyclic combination f of the entries, from which all
entries follow by an exact matrix.

- A level of the exponent's rate is a root of multiplicity m of its edge's polynomial, which the
  census of `certificate` has proved. It is a simple root of the (m − 1)th derivative, so Hensel's
  lemma bounds its error.
- With the exponent taken out, the operator is L₀ + ε·L₁ + …, and L₀ raises powers of t by β at
  least. L₀·g = r has a solution g = O(r/t^β), up to logarithms, which bounds each level's error.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from dulac.algorithms.formal.basis import Column, lead
from dulac.algorithms.formal.exact import ExactSystem
from dulac.algorithms.formal.reduction import Fork
from dulac.algorithms.formal.shifted_equation import (
    Operator,
    derivatives,
    leading_place,
    shifted,
)
from dulac.cas_backend.fractional.laurent import EXACT, Laurent, PrecisionLost, PuiseuxRing
from dulac.cas_backend.fractional.puiseux import (
    Puiseux,
    moved,
    product_sum,
    transposed,
)
from dulac.rewriting.gauge import SolutionFamily

_WHAT = "a pivot of the reduction"


def enclosed(
    system: ExactSystem,
    stretch: Fraction,
    families: Sequence[SolutionFamily],
    forks: Sequence[Sequence[Fork]],
    ring: PuiseuxRing,
    order: int,
) -> Iterator[SolutionFamily]:
    """Yield the families with proved O(·) terms. `forks` part each from the other solutions."""
    given = system.expanded([system.equation, *system.cyclic_change], ring, stretch)
    for family, own in zip(families, forks, strict=True):
        equation, combination, *back = moved(given, family.ring)
        rate, operator = _enclosed_rate(equation, family.rate, own)
        constant = Puiseux.constant(family.ring, family.power)
        operator = shifted(operator, Puiseux.of(rate.level(0)) + constant)
        level, _ = leading_place(equation[-1], own)
        (guesses,) = product_sum(([combination], family.columns))
        values = (_enclosed_series(operator, level, guess) for guess in guesses)
        jets = transposed([derivatives(f, rate + constant, system.size) for f in values])
        pairs = zip(transposed(family.columns), transposed(product_sum((back, jets))), strict=True)
        columns = [_agreeing(guess, proved, order) for guess, proved in pairs]
        yield replace(family, rate=rate, columns=transposed(columns))


def _agreeing(guesses: Column, proved: Column, order: int) -> Column:
    """Return the proved entries of a solution, as far in ε as they are of use."""
    first, column, ring = lead(guesses), [], guesses[0].ring
    assert first is not None
    for guess, entry in zip(guesses, proved, strict=True):
        start = lead([guess])
        end = start.level + ring.depth if start else first.level + order * ring.small_root
        column.append(entry.truncated(end))
        if guess - entry or (start and not entry.level(start.level)):
            raise PrecisionLost(terms=1, what=_WHAT)
    return column


def _shown(series: Laurent) -> Laurent:
    """Return the terms that a series shows, as an exact sum."""
    return series if series.is_exact else series.below(series.order)


def _enclosed_rate(
    equation: Operator, rate: Puiseux, forks: Sequence[Fork]
) -> tuple[Puiseux, Operator]:
    """Return the rate with proved O(·) terms, and the equation shifted by its poles in ε."""
    ring, operator, levels = rate.ring, equation, dict(rate.levels)
    for k, guess in rate.below(0).levels.items():
        parted = [fork for fork in forks if fork.level * ring.small_root <= k]
        multiplicity = len(equation) - 1 - len(parted)
        level, power = leading_place(equation[-1], parted)
        trial = shifted(operator, Puiseux.of(_shown(guess), k))
        pivot, *lower = (
            trial[multiplicity - j].level(level + j * k) for j in range(multiplicity + 1)
        )
        # The m roots must be nearer to the guess than 0 and the other roots are.
        others = (fork.power * ring.root for fork in parted if fork.level * ring.small_root == k)
        apart = max([Fraction(guess.low), *others])
        is_near = all(c.low - power > j * apart for j, c in enumerate(lower, 1))
        if not (pivot and pivot.low == power and is_near):
            raise PrecisionLost(terms=1, what=_WHAT)
        error = EXACT if lower[0].is_zero else min(guess.order, lower[0].low - power)
        levels[k] = guess + ring.unknown(error)
        operator = trial if levels[k].is_exact else shifted(operator, Puiseux.of(levels[k], k))
    return Puiseux(ring, levels), operator


def _enclosed_series(operator: Operator, first: int, guess: Puiseux) -> Puiseux:
    """Bound the errors level by level. The operator's levels before `first` are known to vanish."""
    ring = guess.ring
    leading = [a.level(first) for a in operator]
    rise = min(c.low for c in leading)
    start = next((k for k, level in guess.levels.items() if level), None)
    if start is None or any(c.order <= rise for c in leading):
        raise PrecisionLost(terms=1, orders=int(start is None), what=_WHAT)
    if any(a.below(first) for a in operator):
        raise PrecisionLost(terms=1, what=_WHAT)
    end = min(guess.order, start + 2 * ring.depth, start + min(a.order for a in operator) - first)
    jets: dict[int, list[Laurent]] = {}
    for k in range(start, end):
        level = guess.level(k)
        jets[k] = _jet(_shown(level), len(operator))
        residual = ring.dot(
            (a.levels[first + k - j], derivative)
            for j, jet in jets.items()
            for a, derivative in zip(operator, jet, strict=True)
            if first + k - j in a.levels
        )
        if not residual.is_zero:
            jets[k] = _jet(level + ring.unknown(residual.low - rise), len(operator))
    return Puiseux(ring, {k: jet[0] for k, jet in jets.items()}, end)


def _jet(series: Laurent, count: int) -> list[Laurent]:
    found = [series]
    while len(found) < count:
        found.append(found[-1].theta())
    return found
