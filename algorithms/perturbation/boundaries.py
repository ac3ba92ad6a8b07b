"""Transition curves: where a parameter a = a₀ + δ(ε) puts an exponent on the imaginary axis.

The reduction is made for δ = ε·d with a letter d, and so by the total degree in δ and ε. Each block
whose eigenvalues are imaginary at ε = 0 gives an equation F(δ, ε) = 0.
"""

from collections.abc import Callable, Iterator
from math import lcm

from dulac.algorithms.perturbation.branches import (
    Branch,
    TooShort,
    series_of,
    small_roots,
    stretched,
    terms_of,
)
from dulac.algorithms.perturbation.floquet import Floquet, characteristic_polynomial
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.derivation import monomials
from dulac.cas_backend.numbers.field import Scalar
from dulac.cas_backend.numbers.signs import imaginary_part, is_real, real_part, strict_sign
from dulac.cas_backend.poisson.series import PoissonSeries

SLOPE = "_slope"
"""The name of d."""
LEAST_DEGREE = 4
"""An equation that vanishes through this degree and the order is taken to follow from a symmetry,
as that of the real parts does in a system without damping."""


def transition_curves(reduction: Floquet, order: int) -> list[Branch]:
    """Return δ along each curve that is real for small ε > 0, through ε^order."""
    curves = []
    for equation in (_in_distance(f) for f in _equations(reduction) if f):
        roots = small_roots(equation, order)
        if any(roots.count(root) > 1 for root in roots):  # they may yet part as a complex pair
            roots = small_roots(equation, max(order, LEAST_DEGREE))
        curves += roots
    return [
        {power: c for power, c in curve.items() if power <= order}
        for curve in (*curves, *_hopf_curves(reduction, order))
        if all(is_real(c) is not False for c in curve.values())
    ]


def _hopf_curves(reduction: Floquet, order: int) -> Iterator[Branch]:
    """Yield where two multipliers from ±1 cross the circle as a pair: trace 0, determinant > 0."""
    ring, reach = reduction.in_small, max(order, reduction.order // 2)
    for places, block in reduction.blocks():
        value = reduction.eigenvalues[places[0]]
        if len(block) != 2 or not reduction.are_congruent(value, -value):
            continue
        determinant, trace, _ = characteristic_polynomial(block)
        for curve in small_roots(_in_distance(trace), reach) if trace and determinant else ():
            root = lcm(*(power.denominator for power in curve))
            terms = {int(power * root): c for power, c in curve.items()}
            distance, along = series_of(ring, terms, reach * root), ring(0)
            for c in reversed(_in_distance(determinant)):
                along = along * distance + stretched(c, root)
            if not along:
                raise TooShort
            if strict_sign(terms_of(along)[along.valuation]) != -1:
                yield curve


def _equations(reduction: Floquet) -> Iterator[PoissonSeries]:
    field, done = reduction.ring.field, list[Scalar]()
    imaginary = [field.zero, *(field.i * w * s for w in reduction.forced.natural for s in (1, -1))]
    for places, block in reduction.blocks():
        value = reduction.eigenvalues[places[0]]
        if value not in imaginary or any(reduction.are_congruent(-value, x) for x in done):
            continue
        done.append(value)
        constant, linear, *_ = characteristic_polynomial(block)
        if reduction.are_congruent(value, -value):  # the multiplier is 1 or −1
            yield constant
        elif len(block) == 1:
            yield _part(real_part, constant)
        elif len(block) == 2:  # a combination resonance, with the roots (−linear ± √square)/2
            square, decay = linear * linear - 4 * constant, _part(real_part, linear) ** 2
            real, other = _part(real_part, square), _part(imaginary_part, square)
            yield 4 * decay * (decay - real) - other * other if decay or other else real
        else:
            raise InputError(
                f"{len(block)} modes share the multiplier of the exponent {value}; transition "
                "curves are found for at most 2, unless the multiplier is 1 or -1"
            )


def _part(take: Callable[[Scalar], Scalar], series: PoissonSeries) -> PoissonSeries:
    return series_of(series.ring, {k: take(c) for k, c in terms_of(series).items()}, series.order)


def _in_distance(equation: PoissonSeries) -> list[PoissonSeries]:
    """Return the coefficient of each power of δ, less a common power of ε. The last is unknown."""
    ring, rows = equation.ring, dict[int, dict[int, Scalar]]()
    assert equation.order is not None
    letter = ring.field.parameter(SLOPE).generators()
    for degree, value in terms_of(equation).items():
        for (k,), c in monomials(value, letter).items():
            rows.setdefault(k, {})[degree - k] = Scalar(c.field, c.numerator, value.denominator)
    common = min(map(min, rows.values()))
    known = equation.order - common
    return [
        series_of(ring, {j - common: c for j, c in rows.get(k, {}).items()}, known - k)
        for k in range(known + 2)
    ]
