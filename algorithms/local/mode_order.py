"""The one order of the eigenvalues. It never depends on what the parameters are called.

Numbers come first, as `list_roots` has them: by decreasing real part, then increasing |Im|.
Literal eigenvalues follow, factor by factor of the characteristic polynomial. They obey the same
rule as far as the assumptions decide it. Where they do not, the factor of lower degree goes first,
then the shorter one, then that of the earlier unknown, and last a sample point decides.
"""

import cmath
from collections.abc import Callable, Sequence
from functools import cache
from itertools import groupby

from dulac.cas_backend.errors import SignNeeded
from dulac.cas_backend.linalg.graphs import blocks
from dulac.cas_backend.numbers.balls import estimated_eigenvalues
from dulac.cas_backend.numbers.bridge import to_expr
from dulac.cas_backend.numbers.decimals import Decimals
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.matrix import Matrix
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.roots import Root, enclosed_roots, list_roots
from dulac.cas_backend.numbers.signs import conjugate, is_real, known_sign
from dulac.cas_backend.numbers.sparse import SparseMatrix
from dulac.cas_backend.symbolic import Expr

_Sample = Callable[[], Callable[[Scalar], complex]]
"""Gives `_sample_values`, which few matrices need."""


def ordered_eigenvalues(matrix: Matrix) -> list[Root]:
    """Return each eigenvalue as often as it occurs, without enlarging the field.

    The copies of a repeated conjugate pair alternate.
    """
    roots, modes = _distinct_eigenvalues(matrix), list[Root]()
    while roots:
        together = roots[: 1 + (roots[0].multiplicity > 1 and is_conjugate_pair(roots[:2]))]
        for copy in range(max(root.multiplicity for root in together)):
            modes += [root for root in together if copy < root.multiplicity]
        roots = roots[len(together) :]
    return modes


def is_conjugate_pair(roots: Sequence[Root]) -> bool:
    """Whether these are two roots that are known to be each other's conjugates."""
    if len(roots) < 2:
        return False
    first, second = roots
    if first.enclose is not None and second.enclose is not None:
        return bool(first.enclose().conjugate().overlaps(second.enclose()))
    try:
        return first.enclose is second.enclose and conjugate(first.value) == second.value
    except SignNeeded:
        return False


def _distinct_eigenvalues(matrix: Matrix) -> list[Root]:
    field = matrix[0][0].field
    if isinstance(field, Decimals):
        return enclosed_roots(field, matrix)
    if field.given is None:
        field.given = len(field.algebraic)
    groups = sorted(blocks(matrix))
    squares = ([[matrix[i][j] for j in group] for i in group] for group in groups)
    polynomials = [SparseMatrix.of(field, square).characteristic_polynomial() for square in squares]
    field.estimates = estimated_eigenvalues(matrix)
    roots = list_roots(*polynomials)
    factors = [*dict.fromkeys(root.factor for root in roots if root.enclose is None)]
    sample = cache(lambda: _sample_values(matrix))
    with field.unrecorded():
        if len(factors) > 1:
            factors = _by_assumptions(_by_structure(factors, polynomials, sample))
        step = {factor: _direction(factor, sample) for factor in factors}
    literal = [root for root in roots if root.enclose is None]
    literal.sort(key=lambda root: (factors.index(root.factor), step[root.factor] * root.index))
    return [root for root in roots if root.enclose] + literal


def _direction(factor: Polynomial, sample: _Sample) -> int:
    """Return −1 to list the roots of a quadratic in reverse, else 1.

    They are spelled c ± (a − b)·√d or c ± (b − a)·√d, as the alphabet has it.
    """
    if factor.degree != 2:
        return 1
    field, outside = factor.field, factor.field.one
    for polynomial in (factor[1] * factor[1] - 4 * factor[0]).as_fraction():
        for base, exponent in field.factor(polynomial.numerator)[1]:
            outside *= Scalar(field, base) ** (int(exponent) // 2)
    is_open = outside.size > 1 and known_sign(outside) is None
    return -1 if is_open and sample()(outside).real < 0 else 1


def _by_structure(
    factors: Sequence[Polynomial], polynomials: Sequence[Polynomial], sample: _Sample
) -> list[Polynomial]:
    """`polynomials` are those of the diagonal blocks, in the order of their first unknowns."""

    @cache
    def shape(factor: Polynomial) -> tuple[int, int, int]:
        block = next(k for k, polynomial in enumerate(polynomials) if not polynomial % factor)
        return factor.degree, sum(c.size for c in factor.coefficients), block

    def at_sample(factor: Polynomial) -> list[tuple[float, float, float]]:
        values = (sample()(c) for c in reversed(factor.coefficients))
        return [(z.real, abs(z.imag), z.imag) for z in values]

    ties = ([*tied] for _, tied in groupby(sorted(factors, key=shape), key=shape))
    return [f for tied in ties for f in (sorted(tied, key=at_sample) if tied[1:] else tied)]


def _sample_values(matrix: Matrix) -> Callable[[Scalar], complex]:
    """Evaluate at a point that is chosen by where the parameters stand in the matrix.

    The parameters are ranked by what it does to the entries to raise one of them above the rest.
    """
    entries = [to_expr(entry) for row in matrix for entry in row if not entry.is_number]
    symbols = sorted({symbol for entry in entries for symbol in entry.free_symbols}, key=str)

    def effect(raised: Expr) -> list[tuple[float, float]]:
        point = {symbol: 2.3 if symbol == raised else 1.1 for symbol in symbols}
        return [(z.real, z.imag) for z in (_evaluated(entry, point) for entry in entries)]

    ranked = sorted(symbols, key=effect, reverse=True)
    point = {symbol: (k + 2) ** 0.5 for k, symbol in enumerate(ranked)}
    return lambda value: _evaluated(to_expr(value), point)


def _evaluated(expression: Expr, point: dict[Expr, float]) -> complex:
    """Round to 9 digits, lest the order of a sum show. Where there is no value, 0 serves."""
    try:
        z = complex(expression.subs(point).n())
    except (RuntimeError, TypeError):
        return 0j
    return complex(float(f"{z.real:.9g}"), float(f"{z.imag:.9g}")) if cmath.isfinite(z) else 0j


def _by_assumptions(factors: Sequence[Polynomial]) -> list[Polynomial]:
    """Keep an order, but put no factor before one that is proved to precede it."""
    waiting, ordered = {factor: _position(factor) for factor in factors}, []
    while waiting:
        free = (f for f, b in waiting.items() if not any(_precedes(a, b) for a in waiting.values()))
        ordered.append(next(free, next(iter(waiting))))
        del waiting[ordered[-1]]
    return ordered


_Position = tuple[Scalar, Scalar] | None


def _position(factor: Polynomial) -> _Position:
    """Return −Re and Im² of a real root or of a conjugate pair; None for other factors."""
    if factor.degree > 2 or not all(map(is_real, factor.coefficients)):
        return None
    if factor.degree == 1:
        return factor[0], factor.field.zero
    decay = factor[1] / 2
    square = factor[0] - decay * decay
    return (decay, square) if known_sign(square) == 1 else None


def _precedes(a: _Position, b: _Position) -> bool:
    return a is not None and b is not None and known_sign(b[0] - a[0] or b[1] - a[1]) == 1
