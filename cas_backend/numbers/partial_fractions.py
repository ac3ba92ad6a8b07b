"""An exact zero test for a sum of fractions whose common denominator is out of reach.

That of the n rates of a decay chain has n! terms. But a sum without a pole on any divisor is a
polynomial, whose degree the terms bound, and a few values decide whether that is zero.
"""

from collections.abc import Sequence
from functools import cache
from itertools import combinations_with_replacement
from math import comb, prod
from random import Random

from flint import fmpq_mpoly

from dulac.cas_backend.numbers.denominators import exponents
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.fractions import Scalar

_FEW_DIVISORS = 12
"""The product of so many binomials has 4,096 terms, so it is quickest just to add up."""
_MOST_POINTS = 10_000
"""Some seconds of evaluation. With more, adding up is as likely to end first."""


def sum_vanishes(field: Field, terms: Sequence[Scalar]) -> bool:
    """Tell whether a sum is zero."""
    by_denominator: dict[int, list[Scalar]] = {}
    for term in terms:
        by_denominator.setdefault(term.denominator, []).append(term)
    terms = [total for alike in by_denominator.values() if (total := field.sum(alike))]
    holders: dict[int, list[Scalar]] = {}
    for term in terms:
        for index, _ in exponents(term.denominator):
            holders.setdefault(index, []).append(term)
    # Adding up is also cheap where one term already has every divisor.
    most = max((len([*exponents(term.denominator)]) for term in terms), default=0)
    if len(holders) <= _FEW_DIVISORS or len(holders) == most:
        return not field.sum(terms)
    if any(_has_pole(field, index, held) for index, held in holders.items()):
        return False
    return _polynomial_vanishes(field, terms, {k: field.table.divisors[k] for k in holders})


def _has_pole(field: Field, index: int, terms: Sequence[Scalar]) -> bool:
    """Tell whether a sum is infinite on a divisor: by its residue, if the poles are simple."""
    divisor, variables = field.table.divisors[index], list(field.context.gens())
    linear = (k for k, degree in enumerate(divisor.degrees()) if degree == 1)
    place = next((k for k in linear if divisor.derivative(k).is_constant()), None)
    if place is None or any(dict(exponents(term.denominator))[index] > 1 for term in terms):
        return index in dict(exponents(field.sum(terms).denominator))
    variables[place] -= divisor / divisor.derivative(place).leading_coefficient()
    restricted = cache(lambda k: field.split_divisors(field.table.divisors[k].compose(*variables)))
    residues = []
    for term in terms:
        others = [(*restricted(k), n) for k, n in exponents(term.denominator) if k != index]
        numerator = term.numerator.compose(*variables) / prod(c**n for c, _, n in others)
        residues.append(Scalar(field, numerator, sum(n * below for _, below, n in others)))
    return not sum_vanishes(field, residues)


def _polynomial_vanishes(
    field: Field, terms: Sequence[Scalar], divisors: dict[int, fmpq_mpoly]
) -> bool:
    """Decide a sum that is a polynomial, by its values on a simplex of lattice points."""
    places = sorted({k for d in divisors.values() for k, n in enumerate(d.degrees()) if n > 0})
    degree = max(
        max(sum(int(monomial[k]) for k in places) for monomial in term.numerator.monoms())
        - sum(n * int(divisors[k].total_degree()) for k, n in exponents(term.denominator))
        for term in terms
    )
    if degree < 0:
        return True
    if comb(len(places) + degree, degree) > _MOST_POINTS:
        return not field.sum(terms)
    random = Random(0)
    while True:  # any simplex will do that has no point on a divisor
        corner = {k: random.getrandbits(64) for k in places}
        values = [
            _value(field, terms, divisors, {k: corner[k] + steps.count(k) for k in places})
            for steps in combinations_with_replacement([None, *places], degree)
        ]
        if all(value is not None for value in values):
            return not any(values)


def _value(
    field: Field,
    terms: Sequence[Scalar],
    divisors: dict[int, fmpq_mpoly],
    point: dict[str | int, int],
) -> Scalar | None:
    values = {k: divisor.subs(point) for k, divisor in divisors.items()}
    if any(value.is_zero() for value in values.values()):
        return None
    total = field.zero.numerator
    for term in terms:
        below = prod(values[k].leading_coefficient() ** n for k, n in exponents(term.denominator))
        total = total + term.numerator.subs(point) / below
    return Scalar(field, total)
