"""The invariance equation f(W, t) = DW·R + ∂W/∂t, solved degree by degree.

This is Chermnykh's recursion FG − dG/dt = GH, kept to the first rows of the matrices. With as
many variables y as unknowns, x = W(y, t) takes x' = f to the normal form y' = R; with fewer, W is
an invariant manifold and R the flow on it. With A the linear part of f, degree d reads

    DW_d·R_1 + ∂W_d/∂t − A·W_d + DW_1·R_d = E_d,
    E_d = [f(W) − A·W]_d − Σ_(1<a<d) DW_a·R_(d+1−a),

and E_d holds only lower degrees. A *homological solver* splits it into W_d and R_d. For a map
the equation is f(W) = W∘R, and the system's `dynamics` gives its own terms in place of DW·R.
"""

from dulac.algorithms.local.converted import HomologicalSolver
from dulac.algorithms.local.degrees import Recursion
from dulac.algorithms.local.dynamics import Degree
from dulac.algorithms.local.run import PLAIN, Run
from dulac.algorithms.local.system import LocalSystem
from dulac.cas_backend.numbers.domain import Domain
from dulac.cas_backend.poisson.conjugation import Conjugation, Pairing
from dulac.cas_backend.poisson.parts import Part
from dulac.cas_backend.poisson.series import Series

MapAndFlow = tuple[list[Series], list[Series]]


def invariance_equation(system: LocalSystem, first: Degree, solver: HomologicalSolver) -> Recursion:
    """Return the recursion for W and R, from their linear parts. The arguments are exact."""
    return Recursion(system, first, solver, lambda domain: _KnownSide(system.over(domain), first))


def solve_invariance(recursion: Recursion, domain: Domain, run: Run = PLAIN) -> MapAndFlow:
    """Return W and R in a domain, through the order of the system's ring."""
    ring = recursion.system.ring.over(domain)
    linear = [*map(ring.algebra.converted, recursion.first)]
    embedding, flow = zip(linear, *recursion.solve(domain, run), strict=True)
    return ring.from_degrees(embedding), ring.from_degrees(flow)


class _KnownSide:
    """E_d, from the degrees of W and R below d.

    As far as the system turns out to be real, half of E is the conjugate of the other half.
    """

    def __init__(self, system: LocalSystem, first: Degree) -> None:
        self._system, self._algebra = system, system.ring.algebra
        linear = [*map(self._algebra.converted, first)]
        self._conjugation = Conjugation.of_flow(self._algebra, linear[1])
        self._pairings = (
            [Pairing(self._conjugation, half) for half in linear] if self._conjugation else []
        )
        self._evaluation = system.start(self._conjugation)
        self._lower = system.dynamics.lower_terms(self._algebra)

    def extend(self, parts: Degree) -> None:
        """Take in the next degree of W and R, from 1 on."""
        self._evaluation.feed(self._system.distances(parts[0]))
        self._lower.extend(parts)
        for pairing, half in zip(self._pairings, parts, strict=False):
            pairing.update(half)

    def next_degree(self) -> list[Part]:
        conjugation = self._conjugation
        known: list[Part] = []
        for j in range(len(self._system.forms)):
            image = self._image(j)
            if conjugation and image is not None and image < j:
                known.append(conjugation(known[image]))
                continue
            pairs = self._evaluation.products(j) + self._lower.products(j)
            known.append(
                conjugation.dot(pairs) if conjugation and image == j else self._algebra.dot(pairs)
            )
        return known

    def _image(self, component: int) -> int | None:
        """Return the component of E that is this one's conjugate, if one is."""
        if not self._conjugation or self._pairings[1].partners != dict(
            enumerate(self._conjugation.partners)
        ):
            return None
        image = self._pairings[0].partners.get(component)
        return (
            image if image is not None and self._evaluation.are_images(component, image) else None
        )
