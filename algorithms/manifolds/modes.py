"""The numbered eigenvalues of a matrix, and which of them are the masters."""

from collections import Counter
from collections.abc import Collection, Sequence
from math import prod

from dulac.algorithms.spectrum import are_conjugate
from dulac.cas_backend.numbers.half_planes import (
    has_real_coefficients,
    lies_on_axis,
    pair_factor,
    side,
)
from dulac.cas_backend.numbers.matrix import Matrix, is_upper_triangular
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.roots import Root, list_roots
from dulac.cas_backend.numbers.sparse import SparseMatrix, diagonal_blocks

SIDES = {"center": 0, "stable": -1, "unstable": 1}


def list_modes(matrix: Matrix) -> list[Root]:
    """Return each eigenvalue as often as it occurs, in the order of the normal form."""
    blocks = (SparseMatrix.of(block[0][0].field, block) for block in diagonal_blocks(matrix))
    roots = list_roots(*(block.characteristic_polynomial() for block in blocks))
    if is_upper_triangular(matrix):
        by_value = {-root.factor[0]: root for root in roots}
        return [by_value[row[k]] for k, row in enumerate(matrix)]
    modes: list[Root] = []
    while roots:
        together = roots[: 1 + (roots[0].multiplicity > 1 and _is_pair(roots[:2]))]
        for copy in range(max(root.multiplicity for root in together)):
            modes += [root for root in together if copy < root.multiplicity]
        roots = roots[len(together) :]
    return modes


def _is_pair(roots: Sequence[Root]) -> bool:
    if len(roots) < 2:
        return False
    first, second = roots
    if first.enclose is None or second.enclose is None:
        return first.enclose is second.enclose and are_conjugate(first, second)
    return bool(first.enclose().conjugate().overlaps(second.enclose()))


def modes_of_kind(modes: Sequence[Root], kind: str) -> list[int]:
    """Return the places of the centre, stable or unstable modes. May raise `SignNeeded`."""
    wanted = SIDES[kind]
    chosen = {r for r in dict.fromkeys(modes) if (side(r) == wanted if wanted else lies_on_axis(r))}
    return [k for k, root in enumerate(modes) if root in chosen]


def master_polynomial(
    modes: Sequence[Root], masters: Collection[Root], *, split: bool
) -> Polynomial:
    """Return Π (s − λ) over every copy of some eigenvalues.

    Whole irreducible factors need no new number. For part of one, with `split` the masters
    themselves are adjoined, since the caller will need them; without, as little as possible.
    """
    one = Polynomial(modes[0].factor.field, [1])
    pieces = []
    for factor, count in Counter(root.factor for root in masters).items():
        siblings = [root for root in dict.fromkeys(modes) if root.factor == factor]
        inside = [root for root in siblings if root in masters]
        outside = [root for root in siblings if root not in masters]
        if not outside or (len(outside) < count and not split):
            piece = factor // _vanishing_on(outside, one, split=False)
        else:
            piece = _vanishing_on(inside, one, split=split)
        pieces += [piece] * siblings[0].multiplicity
    return prod(pieces, start=one)


def _vanishing_on(roots: Sequence[Root], one: Polynomial, *, split: bool) -> Polynomial:
    """Return Π (s − λ), in real numbers where conjugate roots allow it."""
    product, waiting = one, list(roots)
    while waiting:
        root = waiting[0]
        paired = not split and root.enclose and has_real_coefficients(root.factor)
        piece = pair_factor(root) if paired and _is_pair(waiting[:2]) else None
        piece = piece or Polynomial(one.field, [-root.value, 1])
        product, waiting = product * piece, waiting[piece.degree :]
    return product
