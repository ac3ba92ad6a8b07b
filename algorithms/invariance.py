"""The invariance equation f(W, t) = DW·R + ∂W/∂t, solved degree by degree.

This is Chermnykh's recursion FG − dG/dt = GH, kept to the first rows of the matrices. With as
many variables y as unknowns, x = W(y, t) takes x' = f to the normal form y' = R; with fewer, W is
an invariant manifold and R the flow on it. With A the linear part of f, degree d reads

    DW_d·R_1 + ∂W_d/∂t − A·W_d + DW_1·R_d = E_d,
    E_d = [f(W) − A·W]_d − Σ_(1<a<d) DW_a·R_(d+1−a),

and E_d holds only lower degrees. A *homological solver* splits it into W_d and R_d.
"""

from collections.abc import Callable, Sequence

from dulac.algorithms.checkpoint import Checkpoint, SavedDegrees
from dulac.algorithms.local_system import LocalSystem
from dulac.cas_backend.parts import Part
from dulac.cas_backend.series import PoissonSeries

Degree = tuple[list[Part], list[Part]]
"""One degree of W and of R."""
HomologicalSolver = Callable[[Sequence[Part]], Degree]
Progress = Callable[[int, int], None]
"""Is told how many steps are done, and how many there are."""


def solve_invariance(
    system: LocalSystem,
    first: Degree,
    solver: HomologicalSolver,
    progress: Progress | None = None,
    checkpoint: Checkpoint | None = None,
) -> tuple[list[PoissonSeries], list[PoissonSeries]]:
    """Return W and R through the order of the system's ring, from their linear parts."""
    ring, order = system.ring, system.circuit.order
    algebra, nonlinear = ring.algebra, system.start()
    embedding, flow = [first[0]], [first[1]]
    gradients: dict[tuple[int, int, int], Part] = {}
    against: list[tuple[int, int, Part]] = []  # (degree, component, −R) where that is not zero

    def gradient(degree: int, component: int, variable: int) -> Part:
        if (degree, component, variable) not in gradients:
            found = algebra.derivative(embedding[degree - 1][component], variable)
            gradients[degree, component, variable] = found
        return gradients[degree, component, variable]

    saved = SavedDegrees(checkpoint, algebra, [*first, *(system.basis or ())])
    restored = saved.restore(order)
    for degree in range(2, order + 1):
        if order not in restored:
            nonlinear.feed(embedding[-1])
        if degree in restored:
            embedding_part, flow_part = restored[degree]
        else:
            known = [
                algebra.dot([*pairs, *((gradient(degree + 1 - b, j, i), r) for b, i, r in against)])
                for j, pairs in enumerate(nonlinear.next_degree())
            ]
            embedding_part, flow_part = saved.solve(degree, solver, known)
        embedding.append(embedding_part)
        flow.append(flow_part)
        against += [(degree, i, algebra.scale(r, -1)) for i, r in enumerate(flow_part) if r]
        if progress:
            progress(degree, order)
    return ring.from_degrees(embedding), ring.from_degrees(flow)
