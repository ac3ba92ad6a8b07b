"""A homological solver of the exact field, applied in another domain.

Resonances and pivots are always decided exactly, so they are the same in every domain. A solver
that only divides converts its divisors. Any other is at least linear, so its values on the
monomials are computed exactly, and converted.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations_with_replacement, product, repeat

from dulac.algorithms.local.dynamics import Degree
from dulac.algorithms.local.homological import TriangularSolver
from dulac.algorithms.local.system import LocalSystem
from dulac.cas_backend.numbers.domain import Domain
from dulac.cas_backend.poisson.parts import Part, PartAlgebra

HomologicalSolver = Callable[[Sequence[Part]], Degree]
"""Splits the known side of one degree into that degree of W and of R."""


def solver_over(domain: Domain, solver: HomologicalSolver, exact: PartAlgebra) -> HomologicalSolver:
    """Return a solver that works on the parts of `exact`, for their images in a domain."""
    if domain is exact.field:
        return solver
    if isinstance(solver, TriangularSolver) and solver.only_divides:
        return solver.over(domain)
    return _ByColumns(domain, solver, exact)


class _ByColumns:
    def __init__(self, domain: Domain, solver: HomologicalSolver, exact: PartAlgebra) -> None:
        self._solver, self._exact, self._algebra = solver, exact, exact.over(domain)
        self._columns: dict[tuple[int, int], Degree] = {}

    def column(self, size: int, component: int, key: int) -> Degree:
        """Return the solution for one monomial in one of `size` components."""
        if (component, key) not in self._columns:
            unit = self._exact.from_blocks({key: self._exact.field.one})
            found = self._solver([unit if j == component else {} for j in range(size)])
            change, flow = map(self._algebra.converted, found)
            self._columns[component, key] = change, flow
        return self._columns[component, key]

    def __call__(self, known: Sequence[Part]) -> Degree:
        algebra = self._algebra
        terms = [
            ({0: value}, self.column(len(known), j, key))
            for j, part in enumerate(known)
            for key, value in algebra.blocks(part).items()
        ]
        if not terms:
            return self._solver(known)
        change, flow = (
            [
                algebra.cancel(algebra.dot((value, column[half][k]) for value, column in terms))
                for k in range(len(terms[0][1][half]))
            ]
            for half in (0, 1)
        )
        return change, flow


def require_invertible(
    domain: Domain, solver: HomologicalSolver, system: LocalSystem, unfolded: int
) -> None:
    """Refuse a domain in which some divisor through the system's order has no inverse.

    It would not do to wait for a term with that divisor: where a prime divides both, the term is
    never seen, and yet the quotient is not zero. The last `unfolded` unknowns are parameters.
    """
    algebra, size = system.ring.algebra, len(system.forms)
    if domain.modulus is None:
        return
    moved, harmonics = solver_over(domain, solver, algebra), _harmonics(system)
    for degree in range(2, system.circuit.order + 1):
        monomials = map(sum, combinations_with_replacement(algebra.units[: algebra.count], degree))
        for monomial, harmonic, j in product(monomials, next(harmonics), range(size - unfolded)):
            if isinstance(moved, TriangularSolver):
                moved.inverse_divisor(moved.resonances.vector(monomial + harmonic, j))
            elif isinstance(moved, _ByColumns):
                moved.column(size, j, monomial + harmonic)


def _harmonics(system: LocalSystem) -> Iterator[set[int]]:
    """Yield, for each degree from 2 on, the keys of all the harmonics that it can hold.

    A term of degree d comes from a tree with fewer than d nonlinear terms as its nodes. On each
    of its edges, fewer than 2·d, the forcing of the linear part can act along one chain.
    """
    algebra = system.ring.algebra
    if not algebra.rates:
        yield from repeat({0})
    linear = system.linear_part()
    chain = {0}
    for row in linear:
        chain = _sums(chain, {0, *(key for entry in row for key in entry)})
    nonlinear = system.nonlinear_harmonics()
    reached = chain
    while True:
        reached = _sums(_sums(_sums(reached, nonlinear), chain), chain)
        yield reached


def _sums(first: set[int], second: set[int]) -> set[int]:
    return {a + b for a in first for b in second}
