"""Focus and saddle quantities of a planar system, from a formal first integral.

The system is u' = P, v' = Q, and a form of degree n is the list of its coefficients of uⁿ⁻ʲ·vʲ.
With L the derivative along the linear part, each degree of H solves L·Hₙ + Rₙ = Vₙ·mₙ. Here Rₙ is
the derivative of the earlier degrees along the nonlinear terms, and mₙ is a monomial outside the
range of L, if there is one. The Vₙ are the quantities.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import factorial
from typing import Any, NamedTuple

from dulac.algorithms.local.run import PLAIN, Run
from dulac.cas_backend.domains.modular import Modular
from dulac.cas_backend.numbers.domain import Domain
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.rationals import fmpq, fmpq_poly
from dulac.cas_backend.poisson.parts import Part, PartAlgebra

Forms = Mapping[int, Sequence[Sequence[Part]]]
"""The nonlinear forms of P and Q, by degree. A coefficient is keyed by its degree in the
parameters where the work is cut there, and by 0 otherwise."""
Place = tuple[int, int]
"""(n, j) for a coefficient of Hₙ."""
QUANTITY = -1
"""The j that stands for Vₙ."""

_SUBSTITUTED = 4
"""How many of the last degrees are not formed. Measured on quadratic and cubic families."""


class SweepStep(NamedTuple):
    """Hₙ[target] = weight·Rₙ[row] + carry·Hₙ[source]. Factors are `fmpq` or `Scalar`."""

    target: int
    weight: Any
    row: int
    carry: Any = 0
    source: int = 0


@dataclass(frozen=True)
class Centre:
    """u' = −v, v' = ω²·u. H begins with (ω²·u² + v²)/2, has no other u²ᵏ, and mₙ = uⁿ."""

    square: Any
    """ω², as an `fmpq` or a `Scalar`."""
    period = 2

    def start(self) -> dict[int, Any]:
        return {0: self.square * fmpq(1, 2), 2: fmpq(1, 2)}

    def monomial(self, degree: int) -> int:
        return 0

    def steps(self, n: int) -> Iterator[SweepStep]:
        """Row j is ω²·(j + 1)·H[j + 1] − (n − j + 1)·H[j − 1] + R[j]: one sweep a parity."""
        inverse = 1 / self.square
        for j in range(1 - n % 2, n, 2):
            weight = inverse * fmpq(-1, j + 1)
            yield SweepStep(j + 1, weight, j, weight * (j - n - 1) if j > 1 else 0, j - 1)
        for j in range(n, 0, -2):
            weight = fmpq(1, n - j + 1)
            yield SweepStep(
                j - 1, weight, j, self.square * (weight * (j + 1)) if j < n else 0, j + 1
            )
        if n % 2 == 0:
            yield SweepStep(QUANTITY, fmpq(1), 0, self.square, 1)


@dataclass(frozen=True)
class Saddle:
    """u' = p·λ·u, v' = −q·λ·v. H begins with u^q·v^p, and has none of its powers, the mₙ."""

    p: int
    q: int
    rate: Any
    """λ, as an `fmpq` or a `Scalar`."""

    @property
    def period(self) -> int:
        return self.p + self.q

    def start(self) -> dict[int, Any]:
        return {self.p: fmpq(1)}

    def monomial(self, degree: int) -> int:
        return degree // self.period * self.p

    def steps(self, n: int) -> Iterator[SweepStep]:
        inverse = 1 / self.rate
        for j in range(n + 1):
            if divisor := self.q * j - self.p * (n - j):
                yield SweepStep(j, inverse * fmpq(1, divisor), j)
            else:
                yield SweepStep(QUANTITY, fmpq(1), j)


class FirstIntegral:
    """The recursion over any domain. Terms with a key above `cut` are dropped."""

    def __init__(self, domain: Domain, linear: Centre | Saddle, forms: Forms, cut: int = 0) -> None:
        self.algebra = PartAlgebra(domain.field, 0).over(domain)
        self.linear, self.forms = linear, forms
        self._wanted: Callable[[int], bool] = cut.__ge__
        self.known: dict[Place, Part] = {
            (linear.period, j): self.algebra.constant(c) for j, c in linear.start().items()
        }

    def dot(self, pairs: Iterator[tuple[Part, Part]]) -> Part:
        return self.algebra.cancel(self.algebra.dot(pairs, self._wanted))

    def solve(self, degree: int) -> None:
        """Add the next degree to `known`."""
        for step in self.linear.steps(degree):
            pairs = ((c, self.known.get(place, {})) for place, c in self._terms(degree, step))
            self.known[degree, step.target] = self.dot(pairs)

    def quantities(self, count: int, run: Run = PLAIN) -> list[Part]:
        """Return the first quantities. The last degrees of H, by far the longest, are skipped."""
        period, reach = self.linear.period, max(self.forms, default=1)
        last = (count + 1) * period
        formed = max(period, last - _SUBSTITUTED)
        for degree in range(period + 1, formed + 1):
            self.solve(degree)
            for j in range(degree - reach + 2):
                self.known.pop((degree - reach + 1, j), None)
            run.report(degree - period, last - period)
        found = [self._substituted(n, formed) for n in range(2 * period, last + 1, period)]
        run.report(last - period, last - period)
        return found

    def _substituted(self, degree: int, formed: int) -> Part:
        """Write a quantity as a linear form in the degrees that are formed, and evaluate that."""
        one = self.algebra.constant(1)
        weights = {(degree, QUANTITY): [(one, one)]}
        for n in range(degree, formed, -1):
            for step in reversed([*self.linear.steps(n)]):
                if weight := self.dot(iter(weights.pop((n, step.target), ()))):
                    for place, c in self._terms(n, step):
                        weights.setdefault(place, []).append((weight, c))
        return self.dot((self.dot(iter(w)), self.known.get(p, {})) for p, w in weights.items())

    def _terms(self, degree: int, step: SweepStep) -> Iterator[tuple[Place, Part]]:
        """Yield the earlier coefficients that a step combines, each with its short factor."""
        algebra = self.algebra
        for m, (first, second) in self.forms.items():
            if (n := degree - m + 1) < self.linear.period:
                continue
            for j in range(max(0, step.row - m), min(n, step.row + 1) + 1):
                k = step.row - j
                along_u = algebra.scale(first[k], n - j) if k >= 0 else {}
                along_v = algebra.scale(second[k + 1], j) if k < m else {}
                if factor := algebra.add([along_u, along_v]):
                    yield (n, j), algebra.scale(factor, step.weight)
        if step.carry:
            yield (degree, step.source), algebra.constant(step.carry)


def quantities(
    domain: Domain,
    linear: Centre | Saddle,
    forms: Forms,
    count: int,
    cut: int = 0,
    run: Run = PLAIN,
) -> list[Scalar]:
    """Return the first `count` of the Vₙ."""
    values = [c for pair in forms.values() for form in pair for part in form for c in part.values()]
    rate = linear.square if isinstance(linear, Centre) else linear.rate
    is_plain = not cut and isinstance(rate, fmpq)
    if is_plain and all(c.numerator.is_constant() and not c.denominator for c in values):
        return [*map(domain, _rational_quantities(domain, linear, forms, count, run))]
    found = FirstIntegral(domain, linear, forms, cut).quantities(count, run)
    return [domain.sum(part.values()) for part in found]


def _rational_quantities(
    domain: Domain, linear: Centre | Saddle, forms: Forms, count: int, run: Run
) -> Iterator[fmpq]:
    """Keep a form as one polynomial in v/u, so that its numbers share one denominator.

    Modulo a prime the numbers are whole.
    """
    residue = domain.residue if isinstance(domain, Modular) else None

    def polynomial(form: Sequence[Part]) -> fmpq_poly:
        numbers = [part[0].numerator.leading_coefficient() if part else 0 for part in form]
        return fmpq_poly([*map(int, numbers)] if residue else numbers)

    period, start = linear.period, FirstIntegral(domain, linear, {}).known
    last, ratio = (count + 1) * period, fmpq_poly([0, 1])
    field = {
        m: (polynomial(p), polynomial(q) - ratio * polynomial(p)) for m, (p, q) in forms.items()
    }
    integral = {period: polynomial([start.get((period, j), {}) for j in range(period + 1)])}
    for n in range(period + 1, last + 1):
        right = fmpq_poly()
        for m, (radial, angular) in field.items():
            if (form := integral.get(n - m + 1)) is not None:
                whole, below = fmpq_poly(form.numer()), form.denom()
                right += (whole * (radial * (n - m + 1)) + whole.derivative() * angular) / below
        # This multiple leaves the sweeps with short denominators, and so with quick gcds.
        multiple, above = 1 if residue else factorial(n), right.numer()
        found = [fmpq()] * (n + 2)
        for target, weight, row, carry, source in linear.steps(n):
            if residue:
                total = above[row] * residue(weight) + found[source] * residue(carry)
                found[target] = fmpq(residue(total))
            else:
                found[target] = above[row] * (weight * multiple) + found[source] * carry
        below = right.denom() * multiple
        integral[n] = fmpq_poly(found[:QUANTITY]) / below
        integral.pop(n - max(field, default=1) + 1, None)
        run.report(n - period, last - period)
        if n % period == 0:
            yield found[QUANTITY] / below
