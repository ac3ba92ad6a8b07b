"""Constant linear parts: the basis that takes one to another, and right ones near a wrong one."""

from collections.abc import Iterator
from itertools import combinations, product
from operator import eq

from dulac.algorithms.checking.conjugacy import linear_map_of, normal_form_of
from dulac.algorithms.checking.linearised import forms_of, matrix_of, mean_of
from dulac.algorithms.local.jordan import jordan_basis
from dulac.cas_backend.numbers import matrix as matrices
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.matrix import Matrix, characteristic_polynomial
from dulac.cas_backend.numbers.signs import (
    conjugate,
    imaginary_part,
    is_real,
    known_sign,
    real_part,
)
from dulac.cas_backend.poisson.series import Series, SeriesRing

_MOST_SEARCHED = 12
"""The largest matrix in which every entry is tried as the one slip. Each costs a determinant."""


def linear_series(ring: SeriesRing, matrix: Matrix) -> list[Series]:
    return [Series(ring, {1: form}) for form in forms_of(ring.algebra, matrix)]


def normal_basis(ring: SeriesRing, matrix: Matrix, unfolded: int) -> tuple[Matrix, Matrix]:
    """Return the basis of ``normal-form``, and the matrix in it."""
    algebra, found = ring.algebra, normal_form_of(linear_series(ring, matrix), unfolded)
    triangular = matrix_of(algebra, [series.part(1) for series in found.flow])
    return mean_of(algebra, linear_map_of(found)), mean_of(algebra, triangular)


def similarity(ring: SeriesRing, given: Matrix, claimed: Matrix, unfolded: int) -> Matrix | None:
    """Return the conventional P with given·P = P·claimed that keeps the unfolded parameters.

    It is 1 if the two are equal. Otherwise it matches the basis of ``normal-form`` with the
    claimed matrix's own Jordan basis, so that a rotation x' = −y, y' = x gets z = x + iy.
    """
    field, own = ring.field, len(given) - unfolded
    change = matrices.identity(field, len(given))
    if given == claimed:
        return change
    if characteristic_polynomial(given) != characteristic_polynomial(claimed):
        return None
    basis, triangular = normal_basis(ring, given, unfolded)
    ours, theirs = ([row[:own] for row in m[:own]] for m in (triangular, claimed))
    if ours != theirs:
        inner = matrices.multiply(jordan_basis(ours), matrices.inverse(jordan_basis(theirs)))
        change[:own] = [row + [field.zero] * unfolded for row in inner]
    if unfolded and own:
        pairs = zip(matrices.multiply(change, claimed), triangular[:own], strict=False)
        lacking = [[a - b for a, b in zip(x[own:], y[own:], strict=True)] for x, y in pairs]
        for row, entries in zip(change, matrices.solve(ours, lacking) or (), strict=False):
            row[own:] = entries
    change = matrices.multiply(basis, change)
    if matrices.multiply(given, change) == matrices.multiply(change, claimed):
        return change
    return _rescaled(given, claimed, change, own)


def _rescaled(given: Matrix, claimed: Matrix, change: Matrix, own: int) -> Matrix | None:
    """Scale the variables, where a parameter enters linearly and so fixes their scale."""
    if own == len(given):
        return None
    field, size = given[0][0].field, len(given)
    inverse = matrices.inverse(change)
    found = matrices.multiply(inverse, matrices.multiply(given, change))
    # s·claimed[:, k] − found·p_k = found[:, k], for each parameter's column k
    rows = [
        [claimed[i][k]]
        + [-found[i][j] * int(k == other) for other in range(own, size) for j in range(own)]
        for k in range(own, size)
        for i in range(own)
    ]
    solved = matrices.solve(rows, [[found[i][k]] for k in range(own, size) for i in range(own)])
    if solved is None or not solved[0][0]:
        return None
    step = matrices.identity(field, size)
    for i in range(own):
        step[i][i], step[i][own:] = solved[0][0], [x for (x,) in solved[1 + i :: own]]
    change = matrices.multiply(change, step)
    return (
        change if matrices.multiply(given, change) == matrices.multiply(change, claimed) else None
    )


def is_permuted(ring: SeriesRing, given: Matrix, claimed: Matrix, unfolded: int) -> bool:
    """Whether a claimed matrix fits only if some of its variables stand for others."""
    if given == claimed or (change := similarity(ring, given, claimed, unfolded)) is None:
        return False
    polynomial = characteristic_polynomial(given)
    with ring.field.unrecorded():
        simple = not polynomial.gcd(polynomial.derivative()).degree
    if simple and not all(row[k] for k, row in enumerate(change)):
        return True  # no choice of scales puts that variable into its own unknown
    import networkx as nx

    graphs: list[nx.DiGraph[int]] = [nx.DiGraph(), nx.DiGraph()]
    for graph, matrix in zip(graphs, (given, claimed), strict=True):
        entries = ((i, j, entry) for i, row in enumerate(matrix) for j, entry in enumerate(row))
        graph.add_edges_from((i, j, {"entry": entry}) for i, j, entry in entries if entry)
    return bool(nx.is_isomorphic(graphs[0], graphs[1], edge_match=eq))


def nearby_forms(
    ring: SeriesRing, given: Matrix, claimed: Matrix, unfolded: int
) -> Iterator[Matrix]:
    """Yield matrices with the eigenvalues of `given`, that a person may have meant by `claimed`."""
    triangular = normal_basis(ring, given, unfolded)[1]
    own = len(given) - unfolded
    yield _with_eigenvalues(claimed, [row[k] for k, row in enumerate(triangular[:own])])
    yield given
    yield triangular
    pairs = combinations(range(own), 2)
    if any(
        claimed[i][j] and claimed[i][j] == -claimed[j][i] and claimed[i][i] == claimed[j][j]
        for i, j in pairs
    ):
        return  # a rotation was meant, and one entry would spoil it
    wanted, found = characteristic_polynomial(given), characteristic_polynomial(claimed)
    for i, j in product(range(own if own <= _MOST_SEARCHED else 0), repeat=2):
        # The characteristic polynomial is linear in each entry.
        moved = [list(row) for row in claimed]
        moved[i][j] += 1
        slope, gap = characteristic_polynomial(moved) - found, wanted - found
        if slope and slope.degree == gap.degree:
            with ring.field.unrecorded():
                step = gap[gap.degree] / slope[gap.degree]
            if slope * step == gap:
                moved[i][j] += step - 1
                yield moved


def _with_eigenvalues(claimed: Matrix, eigenvalues: list[Scalar]) -> Matrix:
    """Put eigenvalues on the diagonal, and conjugate pairs into the blocks of rotations."""
    form, left = [list(row) for row in claimed], list(eigenvalues)
    starts = [k for k in range(len(left) - 1) if claimed[k + 1][k] and claimed[k][k + 1]]
    singles = [k for k in range(len(left)) if k not in starts and k - 1 not in starts]
    for k in list(singles):
        if form[k][k] in left:
            left.remove(form[k][k])
            singles.remove(k)
    for k in starts:
        pairs = [x for x in left if is_real(x) is False and conjugate(x) in left]
        frequency = claimed[k + 1][k]
        pairs.sort(
            key=lambda x: (imaginary_part(x) != frequency, _side(x) != known_sign(frequency))
        )
        if pairs:
            real, imaginary = real_part(pairs[0]), imaginary_part(pairs[0])
            form[k][k : k + 2], form[k + 1][k : k + 2] = [real, -imaginary], [imaginary, real]
            left.remove(pairs[0])
            left.remove(conjugate(pairs[0]))
    for k in singles:
        form[k][k] = min(left, key=lambda x: _side(x) != _side(claimed[k][k]))
        left.remove(form[k][k])
    return form


def _side(value: Scalar) -> int | None:
    """Return the sign of the imaginary part, or a likely one: it only orders the guesses."""
    if is_real(value) is not False:
        return 0
    imaginary = imaginary_part(value)
    return known_sign(imaginary) or (1 if imaginary.numerator.leading_coefficient() > 0 else -1)
