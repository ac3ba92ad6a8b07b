"""Theorem 1 of Arnas: a triangular system solved from its last unknown to its first."""

from dulac.algorithms.linear.system import ConstantSystem, Modes
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.linalg.graphs import strong_components
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.matrix import Matrix, Vector
from dulac.cas_backend.numbers.polynomial import Polynomial


def coupling_polynomials(triangle: Matrix) -> dict[tuple[int, int], Polynomial]:
    """Return the r_ij(t) in φ_i = C_i·exp(T_ii·t) + Σ_(j>i) r_ij·φ_j: the paper's Algorithm 1.

    Each solves r' + (T_jj − T_ii)·r = T_ij − Σ_(i<m<j) r_im·T_mj, its equation (25).
    """
    field, size = triangle[0][0].field, len(triangle)
    r: dict[tuple[int, int], Polynomial] = {}
    for i in range(size):
        for j in range(i + 1, size):
            earlier = (r[i, m] * -triangle[m][j] for m in range(i + 1, j))
            source = sum(earlier, Polynomial(field, [triangle[i][j]]))

            if gap := triangle[j][j] - triangle[i][i]:
                descending = [field.zero]
                for k in reversed(range(source.degree + 1)):
                    descending.append((source[k] - descending[-1] * (k + 1)) / gap)
                r[i, j] = Polynomial(field, reversed(descending))
            else:
                integral = (c / k for k, c in enumerate(source.coefficients, 1))
                r[i, j] = Polynomial(field, [0, *integral])
    return r


def solve_by_recursion(system: ConstantSystem) -> list[Modes]:
    """Return each unknown of an unforced system that is triangular in some order of them."""
    import networkx as nx  # which takes longer to load than most systems take to solve

    rows = system.rows
    groups = strong_components(dict(enumerate(rows)))
    if any(system.forcing) or any(len(group) > 1 for group in groups):
        raise InputError(
            "the triangular method takes a system without forcing whose matrix is triangular, in "
            "some order of the unknowns; the default method takes any"
        )
    place = {i: k for k, (i,) in enumerate(reversed(groups))}
    found: dict[int, Modes] = {}
    coupling = nx.from_dict_of_lists({i: list(row) for i, row in enumerate(rows)})
    for subsystem in nx.connected_components(coupling):
        order = sorted(subsystem, key=place.__getitem__)
        triangle = [[rows[i].get(j, system.field.zero) for j in order] for i in order]
        initial = [system.initial[i] for i in order]
        found.update(zip(order, _solve_triangle(triangle, initial), strict=True))
    return [found[i] for i in range(len(rows))]


def _solve_triangle(triangle: Matrix, initial: Vector) -> list[Modes]:
    field = initial[0].field
    with field.unrecorded():
        r = coupling_polynomials(triangle)
    zero = Polynomial(field, [])
    phi: dict[int, dict[Scalar, Polynomial]] = {}
    for i in reversed(range(len(triangle))):
        constant, own = initial[i], dict[Scalar, Polynomial]()
        for j, later in phi.items():
            constant -= r[i, j][0] * initial[j]
            for rate, polynomial in later.items():
                own[rate] = own.get(rate, zero) + r[i, j] * polynomial
        rate = triangle[i][i]
        phi[i] = own | {rate: own.get(rate, zero) + Polynomial(field, [constant])}
    return [
        {
            Polynomial(field, [-rate, 1]): [Polynomial(field, [c]) for c in polynomial.coefficients]
            for rate, polynomial in phi[i].items()
        }
        for i in range(len(triangle))
    ]
