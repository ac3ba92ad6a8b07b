"""The numbered eigenvalues of a matrix, and which of them are the masters."""

from collections import Counter
from collections.abc import Collection, Sequence
from math import prod

from dulac.algorithms.local.dynamics import FLOW, Dynamics
from dulac.algorithms.local.mode_order import is_conjugate_pair, ordered_eigenvalues
from dulac.cas_backend.numbers.half_planes import has_real_coefficients, pair_factor
from dulac.cas_backend.numbers.matrix import Matrix, is_upper_triangular
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.roots import Root

SIDES = {"center": 0, "stable": -1, "unstable": 1}


def list_modes(matrix: Matrix) -> list[Root]:
    """Return each eigenvalue as often as it occurs, in the order of the normal form."""
    modes = ordered_eigenvalues(matrix)
    if not is_upper_triangular(matrix):
        return modes
    if not matrix[0][0].field.is_exact:  # equal numbers may be unequal balls
        return [next(r for r in modes if not r.value - row[k]) for k, row in enumerate(matrix)]
    by_value = {-root.factor[0]: root for root in modes}
    return [by_value[row[k]] for k, row in enumerate(matrix)]


def modes_of_kind(modes: Sequence[Root], kind: str, dynamics: Dynamics = FLOW) -> list[int]:
    """Return the places of the centre, stable or unstable modes. May raise `SignNeeded`."""
    wanted, roots = SIDES[kind], dict.fromkeys(modes)
    chosen = {
        r for r in roots if (dynamics.side(r) == wanted if wanted else dynamics.is_neutral(r))
    }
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
        piece = pair_factor(root) if paired and is_conjugate_pair(waiting[:2]) else None
        piece = piece or Polynomial(one.field, [-root.value, 1])
        product, waiting = product * piece, waiting[piece.degree :]
    return product
