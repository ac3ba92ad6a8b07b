"""A second way to one coefficient, for `verify`: Algorithm A, with the ordinary bracket."""

from dulac.algorithms.local.flows import Flows, Stage
from dulac.algorithms.local.resonance import Resonances
from dulac.algorithms.parameters.family import Monomial, PolynomialFamily
from dulac.algorithms.parameters.levels import ByLevel
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.poisson.parts import Part, PartAlgebra


def by_ordinary_brackets(family: PolynomialFamily, monomial: Monomial) -> list[Scalar]:
    """Return a monomial's coefficients. The keys hold the powers of the parameters too."""
    field, count = family.eigenvalues[0].field, len(family.eigenvalues)
    if not family.may_stay(monomial):
        return [field.zero] * count
    algebra = PartAlgebra(field, count, [field.zero] * (len(monomial) + 1), flat=False)
    algebra.prune(lambda e: all(map(int.__le__, e[count:], monomial)))
    target = family.exponent(monomial)
    degrees = range(1, sum(target) + 2)
    terms: dict[int, list[Part]] = {d: [{} for _ in range(count)] for d in degrees}
    sources = [(0, 0, family.eigenvalues)] + [
        (sum(exponent), algebra.key(exponent) + algebra.units[count + q], family.vectors[q])
        for q, exponent in enumerate(family.exponents)
        if monomial[q]
    ]
    for rise, key, vector in sources:
        for part, unit, entry in zip(terms[rise + 1], algebra.units, vector, strict=False):
            if entry:
                part[key + unit] = entry
    plain = PartAlgebra(field, count, flat=False)
    grading = ByLevel(Resonances(plain, family.eigenvalues), algebra)
    start = Stage(0, terms, {d: [{}] * count for d in degrees}, dict.fromkeys(degrees, ()))
    last = Flows(grading, grading.marked(start), field).complete()
    key = algebra.key([*target, *monomial, sum(monomial)])
    top = zip(last.field[last.order], algebra.units, strict=False)
    return [part.get(key + unit, field.zero) for part, unit in top]
