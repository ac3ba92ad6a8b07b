"""Transition curves: where a parameter a = a₀ + δ(ε) puts an exponent on the imaginary axis.

The reduction is made for δ = ε·d with a letter d, and so by the total degree in δ and ε. Each block
whose eigenvalues are imaginary at ε = 0 gives an equation F(δ, ε) = 0.
"""

from collections.abc import Callable, Iterator
from itertools import combinations
from math import lcm
from typing import NamedTuple

from dulac.algorithms.perturbation.branches import (
    Branch,
    TooShort,
    series_of,
    small_roots,
    stretched,
    terms_of,
)
from dulac.algorithms.perturbation.floquet import Block, Floquet, characteristic_polynomial
from dulac.algorithms.perturbation.grading import SmallSystem
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.derivation import monomials
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.signs import (
    imaginary_part,
    is_real,
    known_sign,
    real_part,
    strict_sign,
)
from dulac.cas_backend.poisson.series import Series
from dulac.cas_backend.principal import derivative
from dulac.cas_backend.symbolic import se
from dulac.cas_backend.walking import subexpressions

_ZeroTest = Callable[[Series], bool]
SLOPE = "_slope"
"""The name of d."""
_LEAST_DEGREE = 4
"""Damping that is not typed as such, but made by the other terms, mostly shows by this degree."""


class Curves(NamedTuple):
    """δ along each curve that is real for small ε > 0, and what only the known terms suggest."""

    branches: list[Branch]
    doubts: list[str]


def first_degree(system: SmallSystem, order: int) -> int:
    """Return a degree at which every typed power of ε, times δ, has entered the reduction."""
    small = se.Symbol(system.small)
    powers = (x.args for right in system.right_sides for x in subexpressions(right) if x.is_Pow)
    typed = [int(power) + 1 for base, power in powers if base == small and power.is_Integer]
    return max(order, _LEAST_DEGREE, *typed)


def transition_curves(reduction: Floquet, order: int) -> Curves:
    """Return the curves through ε^order."""
    system, curves, doubts = reduction.forced.system, list[Branch](), list[str]()
    reach, is_hamiltonian = first_degree(system, order), _is_hamiltonian(system)

    def vanishes(series: Series) -> bool:
        """Take a real part that has no terms for 0. Hamilton's equations keep it so."""
        if not series and not is_hamiltonian:
            doubts.append(
                f"Some real parts of exponents vanish through {system.small}^{reduction.order}, "
                "and are taken to vanish at all orders."
            )
        return not series

    for equation, must_cross in _equations(reduction, vanishes):
        if not equation:
            doubts.append(
                f"A multiplier is 1, -1 or double through {system.small}^{reduction.order} for all "
                "values of the parameter, and is taken to be so at all orders."
            )
            continue
        by_distance = _in_distance(equation)
        roots = small_roots(by_distance, order)
        if _has_double(roots) and not (is_hamiltonian and must_cross):
            roots = small_roots(by_distance, reach)  # they may yet part as a complex pair
            if _has_double([*filter(_may_be_real, roots)]):
                doubts.append(
                    f"Two curves agree through {system.small}^{reach}, and are taken to be real."
                )
        curves += roots
    curves += _hopf_curves(reduction, order, vanishes)
    found = [{k: c for k, c in x.items() if k <= order} for x in filter(_may_be_real, curves)]
    return Curves(found, [*dict.fromkeys(doubts)])


def _has_double(roots: list[Branch]) -> bool:
    return any(roots.count(root) > 1 for root in roots)


def _may_be_real(curve: Branch) -> bool:
    return all(is_real(c) is not False for c in curve.values())


def _is_hamiltonian(system: SmallSystem) -> bool:
    """Whether neighbours among the unknowns are canonical pairs, as x and x_t often are."""
    names, rights = [*map(se.Symbol, system.unknowns)], system.right_sides
    if len(names) % 2:
        return False
    gradient = [rights[k ^ 1] * (-1) ** (k + 1) for k in range(len(names))]
    pairs = combinations(zip(gradient, names, strict=True), 2)
    return all((derivative(f, y) - derivative(g, x)).expand() == 0 for (f, x), (g, y) in pairs)


def _hopf_curves(reduction: Floquet, order: int, vanishes: _ZeroTest) -> Iterator[Branch]:
    """Yield where two multipliers from ±1 cross the circle as a pair: trace 0, determinant > 0."""
    ring, reach = reduction.in_small, max(order, reduction.order // 2)
    for places, block in reduction.blocks():
        value = reduction.eigenvalues[places[0]]
        if len(block) != 2 or not reduction.are_congruent(value, -value):
            continue
        determinant, trace, _ = characteristic_polynomial(block)
        if vanishes(trace) or not determinant:
            continue
        for curve in small_roots(_in_distance(trace), reach):
            root = lcm(*(power.denominator for power in curve))
            terms = {int(power * root): c for power, c in curve.items()}
            distance, along = series_of(ring, terms, reach * root), ring(0)
            for c in reversed(_in_distance(determinant)):
                along = along * distance + stretched(c, root)
            if not along:
                raise TooShort
            if strict_sign(terms_of(along)[along.valuation]) != -1:
                yield curve


def _equations(reduction: Floquet, vanishes: _ZeroTest) -> Iterator[tuple[Series, bool]]:
    """Yield each F, and whether `_must_cross` holds for it."""
    field, done = reduction.ring.field, list[Scalar]()
    imaginary = [field.zero, *(field.i * w * s for w in reduction.forced.natural for s in (1, -1))]
    for places, block in reduction.blocks():
        value = reduction.eigenvalues[places[0]]
        if value not in imaginary or any(reduction.are_congruent(-value, x) for x in done):
            continue
        done.append(value)
        constant, linear, *_ = characteristic_polynomial(block)
        if reduction.are_congruent(value, -value):  # the multiplier is 1 or −1
            yield constant, _must_cross(block, constant)
        elif len(block) == 1:
            if not vanishes(real := _part(real_part, constant)):
                yield real, False
        elif len(block) == 2:  # a combination resonance, with the roots (−linear ± √square)/2
            square, decay = linear * linear - 4 * constant, _part(real_part, linear) ** 2
            real, other = _part(real_part, square), _part(imaginary_part, square)
            is_damped = other or not vanishes(decay)
            yield 4 * decay * (decay - real) - other * other if is_damped else real, False
        else:
            raise InputError(
                f"{len(block)} modes share the multiplier of the exponent {value}; transition "
                "curves are found for at most 2, unless the multiplier is 1 or -1"
            )


def _must_cross(block: Block, determinant: Series) -> bool:
    """Whether, at ε = 0, a 2 × 2 block is δ times a rotation.

    If its trace is 0, it then passes with δ from one sense of rotation to the other. So its
    determinant has a real zero for each small ε, and the second of its two zeros is real too.
    """
    if len(block) != 2 or any(x.part(0) for row in block for x in row) or not determinant.part(2):
        return False
    square = terms_of(_in_distance(determinant)[2])
    return 0 in square and known_sign(square[0]) == 1


def _part(take: Callable[[Scalar], Scalar], series: Series) -> Series:
    return series_of(series.ring, {k: take(c) for k, c in terms_of(series).items()}, series.order)


def _in_distance(equation: Series) -> list[Series]:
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
