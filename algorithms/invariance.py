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
from dulac.cas_backend.poisson.mirror import Mirror, Pairing
from dulac.cas_backend.poisson.parts import Part
from dulac.cas_backend.poisson.series import PoissonSeries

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
    saved = SavedDegrees(checkpoint, ring.algebra, [*first, *(system.basis or ())])
    degrees = {1: first, **saved.restore(order)}
    if order not in degrees:
        known = _KnownSide(system, first)
        for degree in range(2, order + 1):
            known.extend(degrees[degree - 1])
            if degree not in degrees:
                degrees[degree] = saved.solve(degree, solver, known.next_degree())
            if progress:
                progress(degree, order)
    embedding, flow = zip(*(degrees[degree] for degree in range(1, order + 1)), strict=True)
    return ring.from_degrees(embedding), ring.from_degrees(flow)


class _KnownSide:
    """E_d, from the degrees of W and R below d.

    As far as the system turns out to be real, half of E is the conjugate of the other half.
    """

    def __init__(self, system: LocalSystem, first: Degree) -> None:
        self._system, self._algebra = system, system.ring.algebra
        self._mirror = Mirror.of_flow(self._algebra, first[1])
        self._pairings = [Pairing(self._mirror, half) for half in first] if self._mirror else []
        self._evaluation = system.start(self._mirror)
        self._embedding: list[list[Part]] = []
        self._against: list[tuple[int, int, Part]] = []  # (degree, variable, −R), from degree 2
        self._gradients: dict[tuple[int, int, int], Part] = {}

    def extend(self, parts: Degree) -> None:
        """Take in the next degree of W and R, from 1 on."""
        embedding, flow = parts
        self._evaluation.feed(self._system.distances(embedding))
        self._embedding.append(embedding)
        if (degree := len(self._embedding)) > 1:
            self._against += [
                (degree, i, self._algebra.scale(r, -1)) for i, r in enumerate(flow) if r
            ]
            for pairing, half in zip(self._pairings, parts, strict=False):
                pairing.update(half)

    def next_degree(self) -> list[Part]:
        mirror, degree = self._mirror, len(self._embedding) + 1
        known: list[Part] = []
        for j in range(len(self._embedding[0])):
            image = self._image(j)
            if mirror and image is not None and image < j:
                known.append(mirror(known[image]))
                continue
            pairs = self._evaluation.products(j)
            pairs += [(self._gradient(degree + 1 - b, j, i), r) for b, i, r in self._against]
            known.append(mirror.dot(pairs) if mirror and image == j else self._algebra.dot(pairs))
        return known

    def _image(self, component: int) -> int | None:
        """Return the component of E that is this one's conjugate, if one is."""
        if not self._mirror or self._pairings[1].partners != dict(enumerate(self._mirror.partners)):
            return None
        image = self._pairings[0].partners.get(component)
        return (
            image if image is not None and self._evaluation.are_images(component, image) else None
        )

    def _gradient(self, degree: int, component: int, variable: int) -> Part:
        if (degree, component, variable) not in self._gradients:
            found = self._algebra.derivative(self._embedding[degree - 1][component], variable)
            self._gradients[degree, component, variable] = found
        return self._gradients[degree, component, variable]
