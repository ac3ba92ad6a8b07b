"""Exact proofs for what the series could only presume to be zero.

A term that shows is there, so a presumption can only lose structure: a pole of an exponent, a
splitting, or an entry of a solution. Counting these exactly therefore settles it.
"""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from itertools import takewhile

from dulac.algorithms.formal.basis import echelon
from dulac.algorithms.formal.exact import EQUATION, ExactSystem, at_scale
from dulac.algorithms.formal.polygon import edges
from dulac.cas_backend.adjoining import adjoin_root
from dulac.cas_backend.bridge import to_expr, to_scalar
from dulac.cas_backend.derivation import Derivation, monomials
from dulac.cas_backend.factoring import factor
from dulac.cas_backend.field import Field, Generator, Scalar
from dulac.cas_backend.laurent import EXACT, PrecisionLost, PuiseuxRing
from dulac.cas_backend.polynomial import Polynomial
from dulac.cas_backend.puiseux import Puiseux
from dulac.cas_backend.puiseux_expansion import PuiseuxExpander
from dulac.cas_backend.symbolic import Expr, se
from dulac.cas_backend.transfer import transfer
from dulac.rewriting.gauge import Family

Census = Counter[tuple[tuple[Fraction, ...], int]]
"""Counts the exponents' polar parts in ε, by (the powers of ε that occur, how many share it)."""
Operator = list[dict[Fraction, Scalar]]
"""Σ aᵢ·θⁱ, with each aᵢ by powers of ε."""


def exact_census(system: ExactSystem, ring: PuiseuxRing, stretch: Fraction) -> Census:
    """Take the census from the scalar equation, with algebraic functions for series."""
    field, census = system.function_field(), Census()
    operator = _operator(system, field, ring, stretch)
    _count(operator, (), 1, Derivation(field, system.variable), census)
    return census


def _operator(system: ExactSystem, field: Field, ring: PuiseuxRing, stretch: Fraction) -> Operator:
    equation = system.equation
    if system.small and not stretch and all(map(system.is_polynomial_in_small, equation)):
        small = system.field.parameter(system.small).generators()
        by_level = (monomials(a, small).items() for a in equation)
        return [{Fraction(k): transfer(c, field) for (k,), c in terms} for terms in by_level]

    def work(expander: PuiseuxExpander) -> Operator:
        series = [system.expand(a, expander, EQUATION) for a in equation]
        heights = {i: Fraction(a.low) for i, a in enumerate(series) if a}
        steepest, operator = edges(heights)[-1][0], []
        for i, a in enumerate(series):
            needed = a.below(series[-1].low + int(i * steepest) + 1)
            if not all(level.is_exact for level in needed.levels.values()):
                raise PrecisionLost(terms=1)
            levels = _as_expressions(needed, se.Symbol(system.variable))
            operator.append({k: to_scalar(field, level) for k, level in levels.items()})
        return operator

    return at_scale(ring, system.variable, system.small, stretch, work)


def _as_expressions(series: Puiseux, t: Expr) -> dict[Fraction, Expr]:
    ring = series.ring
    return {
        Fraction(k, ring.small_root): se.Add(
            *(to_expr(c) * t ** se.Rational(power, ring.root) for power, _, c in level.terms())
        )
        for k, level in series.levels.items()
    }


def _count(
    operator: Operator, powers: tuple[Fraction, ...], copies: int, theta: Derivation, census: Census
) -> None:
    """Newton's method on the Riccati equation. Conjugate roots are followed once, as `copies`."""
    field, heights = theta.field, {i: min(a) for i, a in enumerate(operator) if a}
    for slope, start, end in edges(heights):
        if not slope:
            census[powers, end] += copies
        elif not powers or slope < -powers[-1]:
            on_edge = (
                operator[i].get(heights[start] + slope * (i - start), field.zero)
                for i in range(start, end + 1)
            )
            waiting = [Polynomial(field, on_edge)]
            while waiting:  # a root adjoined for one factor may split the next
                (piece, _), *others = factor(waiting.pop())
                waiting += [other for other, _ in others]
                name = f"root{len(field.algebraic)}'"
                root = (
                    -piece[0]
                    if piece.degree == 1
                    else adjoin_root(piece, Generator(name, se.Symbol(name)))
                )
                shifted = _shifted(operator, root, slope, theta)
                _count(shifted, (*powers, -slope), copies * piece.degree, theta, census)


def _shifted(operator: Operator, root: Scalar, slope: Fraction, theta: Derivation) -> Operator:
    """Put θ + root/ε^slope for θ, keeping the powers of ε that later polygons can touch."""
    field, top = theta.field, min(operator[-1])
    sums: list[dict[Fraction, list[tuple[Scalar, Scalar]]]] = [{} for _ in operator]
    power = {(0, 0): field.one}  # (power of θ, power of 1/ε^slope) → coefficient
    for i, coefficient in enumerate(operator):
        if i:
            following: dict[tuple[int, int], Scalar] = {}
            for (j, k), c in power.items():
                for place, term in (((j + 1, k), c), ((j, k), theta(c)), ((j, k + 1), c * root)):
                    following[place] = following.get(place, field.zero) + term
            power = following
        for (j, k), c in power.items():
            for level, a in coefficient.items():
                if level - k * slope <= top + j * slope:
                    sums[j].setdefault(level - k * slope, []).append((a, c))
    totals = ({level: field.dot(pairs) for level, pairs in row.items()} for row in sums)
    return [{level: c for level, c in row.items() if c} for row in totals]


def confirm_leading_terms(
    system: ExactSystem, families: Sequence[Family], entry: int, order: int
) -> None:
    """Make sure that what shows nothing at the start of one entry of the solutions is zero.

    That entry ranges over a space whose dimension is the order of its own equation. Once so many
    leading monomials show, they are all that there are, and what is blind beyond them is zero.
    """
    shown, unseen = 0, []
    for family in families:
        row = family.columns[entry]
        leads = [place.power for place, _ in echelon([[series] for series in row])]
        shown += len(leads)
        blind = [c for series in row for c in takewhile(lambda c: not c, series.levels.values())]
        if leads and (lack := max(leads) + 1 - min((c.order for c in blind), default=EXACT)) > 0:
            raise family.ring.lacking(lack)
        unseen += blind
    if shown != len(system.equation_of(entry)) - 1:
        raise PrecisionLost(terms=int(bool(unseen)), orders=order, what="an entry of a solution")


def confirm_entry(
    system: ExactSystem,
    families: Sequence[Family],
    entry: int,
    ring: PuiseuxRing,
    stretch: Fraction,
) -> None:
    """Substitute an entry whose blind start was dropped into its own scalar equation.

    In the system, a dropped level of high order in t leaves a residual of that order. Here it
    leaves one as early as the terms that show, unless these begin a solution themselves.
    """

    def expand(expander: PuiseuxExpander) -> list[Puiseux]:
        return [system.expand(a, expander, EQUATION) for a in system.equation_of(entry)]

    equation = at_scale(ring, system.variable, system.small, stretch, expand)
    for family in families:
        ring = family.ring
        coefficients = [a.moved_to(ring) for a in equation]
        rate = family.rate + Puiseux.constant(ring, family.power)
        for series in family.columns[entry]:
            derivatives = [series.truncated(series.low + ring.depth)]
            for _ in equation[1:]:
                derivatives.append(derivatives[-1].theta() + rate * derivatives[-1])
            if Puiseux.dot(ring, zip(coefficients, derivatives, strict=True)):
                raise PrecisionLost(terms=1, what="an entry of a solution")
