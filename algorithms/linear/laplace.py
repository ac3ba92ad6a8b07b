"""The solution of a linear system from its Laplace transform Y = (s − A)⁻¹·(y₀ + G(s)).

Triangularising A exactly would take a field with all its eigenvalues, of degree up to n!. Here only
the series of Y at one abstract root of each factor p is triangular, so that all the arithmetic is
modulo p. Jordan chains and resonances are multiplicities of p, and need nothing of their own.

For p of multiplicity m and its root θ, the first m Taylor coefficients of (s − θ)^m·Y at θ give the
terms G_k(θ)/p′(θ)·t^k·exp(θt), k < m, to be summed over all roots.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from itertools import zip_longest
from math import comb, factorial
from operator import mul, or_

from dulac.algorithms.linear.factors import Factors, coprime_factors
from dulac.algorithms.linear.system import ConstantSystem, Modes, Signal
from dulac.cas_backend.linalg.graphs import strong_components
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.matrix import Matrix, characteristic_polynomial
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.symbolic import se

Expansion = list[Polynomial]
"""The first Taylor coefficients at a root θ of p, each a polynomial in θ modulo p."""


@dataclass(frozen=True)
class _Quotient:
    numerator: Polynomial
    denominator: Factors


@dataclass(frozen=True)
class _Block:
    """Unknowns that drive each other, with their part of A and its characteristic polynomial."""

    unknowns: list[int]
    matrix: Matrix
    characteristic: Polynomial


def solve_by_transform(system: ConstantSystem) -> list[Modes]:
    """Return each unknown as a function of time."""
    field, rows = system.field, system.rows
    with field.unrecorded():
        blocks = []
        for group in map(sorted, strong_components(dict(enumerate(rows)))):
            matrix = [[rows[i].get(j, field.zero) for j in group] for i in group]
            blocks.append(_Block(group, matrix, characteristic_polynomial(matrix)))
        forcing = [_transform(field, signal) for signal in system.forcing]
        poles = dict.fromkeys(p for terms in forcing for _, p, _ in terms)
        factors = coprime_factors([*(block.characteristic for block in blocks), *poles])
        # Each pole of the forcing is solved for alone: a common denominator costs their cube.
        sources: dict[Polynomial | None, dict[int, _Quotient]] = {
            None: {
                i: _Quotient(Polynomial(field, [y]), Counter())
                for i, y in enumerate(system.initial)
            }
        }
        for i, terms in enumerate(forcing):
            for n, p, k in terms:
                sources.setdefault(p, {})[i] = _Quotient(n, _power(factors[p], k))
        inverter, responses = _Inverter(), [list[Modes]() for _ in rows]
        for source in sources.values():
            for i, transform in _response(system, blocks, factors, source).items():
                responses[i].append(inverter.modes(transform))
        return [_superposed(field, parts) for parts in responses]


def _response(
    system: ConstantSystem,
    blocks: Sequence[_Block],
    factors: Mapping[Polynomial, Factors],
    source: Mapping[int, _Quotient],
) -> dict[int, _Quotient]:
    """Return the entries of (s − A)⁻¹·source that the source reaches."""
    found: dict[int, _Quotient] = {}
    for block in blocks:
        inputs = [
            [
                _Quotient(found[j].numerator * a, found[j].denominator)
                for j, a in system.rows[i].items()
                if j in found
            ]
            + ([source[i]] if i in source else [])
            for i in block.unknowns
        ]
        if any(inputs):
            numerators, common = _over_one_denominator(system.field, inputs)
            products = _adjugate_times(block.matrix, block.characteristic, numerators)
            for i, numerator in zip(block.unknowns, products, strict=True):
                found[i] = _lowest_terms(numerator, common + factors[block.characteristic])
    return found


def _superposed(field: Field, parts: Sequence[Modes]) -> Modes:
    summands: dict[Polynomial, list[list[Polynomial]]] = {}
    for part in parts:
        for p, gs in part.items():
            summands.setdefault(p, []).append(gs)
    return {
        p: [
            Polynomial(field, (field.sum(g[d] for g in alike if g) for d in range(p.degree)))
            for alike in zip_longest(*lists)
        ]
        for p, lists in summands.items()
    }


def _transform(field: Field, signal: Signal) -> list[tuple[Polynomial, Polynomial, int]]:
    """Return the transform as terms (n, p, k) = n/p^k. Rates a ± ib share one real p."""
    terms = []
    tops: dict[Scalar, int] = {}
    for rate, power in signal:
        tops[rate] = max(tops.get(rate, 0), power + 1)
    while tops:
        first, top = tops.popitem()
        group = [first]
        if (mate := _with_opposite_i(first)) in tops:
            group.append(mate)
            top = max(top, tops.pop(mate))
        poles = [Polynomial(field, [-rate, 1]) for rate in group]
        numerator = Polynomial(field, [])
        for rate, pole in zip(group, poles, strict=True):
            own = Polynomial(field, [])
            for power in range(top):  # t^k·exp(at) has the transform k!/(s − a)^(k+1)
                own = pole * own + Polynomial(
                    field, [signal.get((rate, power), 0) * factorial(power)]
                )
            for other in [other for other in poles if other is not pole] * top:
                own = other * own
            numerator += own
        terms.append((numerator, reduce(mul, poles), top))
    return terms


def _with_opposite_i(value: Scalar) -> Scalar:
    """Return a − ib for a + ib."""
    field = value.field
    for generator in (g for g in value.generators() if g.expr == se.I):
        real = field.coefficients_in(value.numerator, generator)[0]
        return Scalar(field, 2 * real - value.numerator, value.denominator)
    return value


def _power(factors: Factors, exponent: int) -> Factors:
    return Counter({p: multiplicity * exponent for p, multiplicity in factors.items()})


def _over_one_denominator(
    field: Field, sums: Sequence[Sequence[_Quotient]]
) -> tuple[list[Polynomial], Factors]:
    sums = [[term for term in terms if term.numerator] for terms in sums]
    common: Factors = reduce(or_, (term.denominator for terms in sums for term in terms), Counter())
    widened = (
        (reduce(mul, (common - term.denominator).elements(), term.numerator) for term in terms)
        for terms in sums
    )
    return [sum(terms, Polynomial(field, [])) for terms in widened], common


def _adjugate_times(matrix: Matrix, chi: Polynomial, vector: list[Polynomial]) -> list[Polynomial]:
    """Return adj(s − A)·b = Σ s^k·v_k, where v_(k−1) = A·v_k + χ_k·b by Cayley and Hamilton."""
    field, length = chi.field, max(b.degree for b in vector) + 1
    rows = [[(a, j) for j, a in enumerate(row) if a] for row in matrix]
    v = total = vector
    for c in reversed(chi.coefficients[1:-1]):
        v = [
            Polynomial(
                field,
                (field.dot([(c, b[d]), *((a, v[j][d]) for a, j in row)]) for d in range(length)),
            )
            for row, b in zip(rows, vector, strict=True)
        ]
        total = [Polynomial(field, [0, *t.coefficients]) + w for t, w in zip(total, v, strict=True)]
    return total


def _lowest_terms(numerator: Polynomial, denominator: Factors) -> _Quotient:
    for p in denominator:
        while denominator[p] and not (division := divmod(numerator, p))[1]:
            numerator = division[0]
            denominator[p] -= 1
    return _Quotient(numerator, +denominator)


class _Inverter:
    """Takes residues of Y(s)·exp(st), remembering the series that the unknowns share."""

    def __init__(self) -> None:
        self._reciprocal = cache(_reciprocal)

    def modes(self, transform: _Quotient) -> Modes:
        return {p: self._at_root(transform, p) for p in transform.denominator}

    def _at_root(self, transform: _Quotient, p: Polynomial) -> list[Polynomial]:
        """With g(h) = p'(θ)·h^m·Y(θ + h), the coefficient G_k is g_(m−1−k)/k!."""
        m = transform.denominator[p]
        series = _taylor(transform.numerator, p, m)
        for q, multiplicity in transform.denominator.items():
            if q != p or m > 1:
                series = _times(series, self._reciprocal(q, multiplicity, p, m), p)
        if m > 1:
            series = [g * p.derivative() % p for g in series]
        return [g * (p.field.one / factorial(k)) for k, g in enumerate(reversed(series))]


def _taylor(polynomial: Polynomial, p: Polynomial, length: int) -> Expansion:
    coefficients = list(enumerate(polynomial.coefficients))
    return [
        Polynomial(p.field, [c * comb(k, j) for k, c in coefficients[j:]]) % p
        for j in range(length)
    ]


def _dot(left: Iterable[Polynomial], right: Iterable[Polynomial], p: Polynomial) -> Polynomial:
    products = (a * b for a, b in zip(left, right, strict=False) if a and b)
    return sum(products, Polynomial(p.field, [])) % p


def _times(left: Expansion, right: Expansion, p: Polynomial) -> Expansion:
    return [_dot(left, right[j::-1], p) for j in range(len(left))]


def _reciprocal(q: Polynomial, exponent: int, p: Polynomial, length: int) -> Expansion:
    """Return the series w of d^(−exponent), where d(h) is q(θ + h), less its zero if q is p.

    The recursion is the coefficient of h^(j−1) in d·w' = −exponent·d'·w.
    """
    start = int(q == p)
    d = _taylor(q, p, min(length + start, q.degree + 1))[start:]
    inverse = _inverse_modulo(d[0], p)
    w = [reduce(lambda a, b: a * b % p, [inverse] * exponent)]
    for j in range(1, length):
        weighted = (c * (p.field(i - j - exponent * i) / j) for i, c in enumerate(d[1:], 1))
        w.append(_dot(weighted, reversed(w), p) * inverse % p)
    return w


def _inverse_modulo(value: Polynomial, p: Polynomial) -> Polynomial:
    """Euclid's algorithm, keeping cofactor·value ≡ remainder."""
    previous, remainder = p, value
    before, cofactor = Polynomial(p.field, []), Polynomial(p.field, [1])
    while remainder.degree > 0:
        quotient, rest = divmod(previous, remainder)
        previous, remainder = remainder, rest
        before, cofactor = cofactor, before - quotient * cofactor
    return cofactor * remainder[0].inverse()
