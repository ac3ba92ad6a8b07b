"""The projection y = P(x, t) onto an invariant manifold, along its isochrons.

It takes every orbit to one of the reduced flow, DP·f + ∂P/∂t = R(P), and P(W(y)) = y. In linear
coordinates (y, z) in which the manifold is tangent to z = 0, the second equation gives the terms of
P that are free of z. The first gives the others, by a Sylvester equation in the masters' matrix.
"""

from collections.abc import Sequence

from dulac.algorithms.local.system import LocalSystem
from dulac.algorithms.manifolds.sylvester import OuterResonance, SylvesterSolver
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers import matrix as matrices
from dulac.cas_backend.numbers.matrix import Matrix, Vector
from dulac.cas_backend.numbers.sparse import SparseMatrix
from dulac.cas_backend.poisson.composition import apply_matrix, compose
from dulac.cas_backend.poisson.parts import Part
from dulac.cas_backend.poisson.series import Series, settled


def projection(
    system: LocalSystem,
    embedding: Sequence[Series],
    flow: Sequence[Series],
    across: Sequence[Vector],
    unfolded: int,
) -> list[Series]:
    """Return P in the distances from the equilibrium, which are the variables of `system`.

    The vectors `across` complete the manifold's tangent space. The work is least where they are
    eigenvectors.
    """
    ring, count = system.ring, len(flow)
    algebra, variables, own = ring.algebra, ring.generators(), count - unfolded
    if any(entry.keys() - {0} for row in system.linear_part() for entry in row):
        raise InputError("`inverse=` needs a linear part that is not forced; leave it out")
    basis = matrices.transpose([*_tangents(embedding), *across])
    with ring.field.unrecorded():
        back = matrices.inverse(basis)
    linear = matrices.multiply(back, matrices.multiply(system.mean_linear_part(), basis))
    first = [series.part(1) for series in apply_matrix(linear, variables)]
    moved = system.changed(system.as_parts(basis), system.as_parts(back))
    rates = ring.from_degrees([first, *moved.nonlinear_degrees()])
    distances = [Series(w.ring, {**w.parts, 0: {}}, w.order) for w in embedding]
    manifold = apply_matrix(back, compose(distances, variables[:count]))
    masters = SparseMatrix.of(ring.field, [row[:own] for row in linear[:own]])
    solve = SylvesterSolver(algebra, first, masters, system.dynamics)

    def with_slaves(part: Part) -> Part:
        blocks = algebra.blocks(part).items()
        held = {k: x for k, x in blocks if any(algebra.exponents(k)[count : algebra.count])}
        return algebra.from_blocks(held)

    def add(degree: int, parts: Sequence[Part]) -> None:
        for k, part in enumerate(parts):
            found[k] = (found[k] - Series(ring, {degree: part})).cancelled()

    found = variables[:count]
    for degree in range(1, system.circuit.order + 1):
        if degree > 1:
            on_manifold = compose(found[:own], [w.truncated(degree) for w in manifold])
            add(degree, [series.part(degree) for series in on_manifold])
        known = [series.truncated(degree) for series in found]
        left = (
            system.dynamics.left_side(known[:own], [g.truncated(degree) for g in rates])
            if own
            else []
        )
        sides = zip(left, compose(flow[:own], known), strict=True)
        try:
            change = solve([with_slaves((a - b).part(degree)) for a, b in sides])
        except OuterResonance:
            raise _resonant(degree) from None
        if any(len(algebra.blocks(with_slaves(p))) < len(algebra.blocks(p)) for p in change):
            raise _resonant(degree)  # a choice among solutions has left P(W(y)) = y
        add(degree, change)
    whole = [series.truncated(system.circuit.order) for series in found]
    return settled([s.cancelled() for s in compose(whole, apply_matrix(back, variables))])


def _tangents(embedding: Sequence[Series]) -> Matrix:
    algebra = embedding[0].ring.algebra
    rows = [algebra.blocks(series.part(1)) for series in embedding]
    return [
        [r.get(unit, algebra.field.zero) for r in rows] for unit in algebra.units[: algebra.count]
    ]


def _resonant(degree: int) -> InputError:
    lower = f"stop at `order={degree - 1}`, or " if degree > 1 else ""
    return InputError(
        f"the isochrons have no power series of degree {degree}: there a sum of eigenvalues that "
        f"includes a slave's is a master's; {lower}leave out `inverse=`"
    )
