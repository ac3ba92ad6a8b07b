"""The Lie triangle of Freire, Gamero, Ponce and Franquelo, which flattens a manifold z = h(y).

Let Z_l⁰ be l! times the part of degree l + 1 of the field, in master and slave coordinates (y, z),
and H_k = k!·h_(k+1). With × the bracket with the shift z → z + H(y),

    Z_lⁱ = Z_(l+1)^(i−1) + Σ_(j≤l) C(l, j)·Z_(l−j)^(i−1) × H_(j+1),

and Z₀ᵏ/k! is the part of degree k + 1 of the shifted field. H_k enters row k = i + l only through
Z₀⁰ × H_k, the same in every entry. So a row is filled without it, H_k is chosen to cancel the
slaves' part of Z₀ᵏ at z = 0, and that one term is added. The masters' part is the reduced flow.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from math import comb, factorial

from dulac.algorithms.local.degrees import Recursion
from dulac.algorithms.local.dynamics import Degree
from dulac.algorithms.local.flows import by_lie_series
from dulac.algorithms.local.invariance import MapAndFlow
from dulac.algorithms.local.lie import Action, Element, field_bracket
from dulac.algorithms.local.run import Run
from dulac.algorithms.local.system import LocalSystem
from dulac.algorithms.manifolds.solver import GraphSolver, masters_solver
from dulac.algorithms.manifolds.splitting import Splitting
from dulac.cas_backend.numbers.domain import Domain
from dulac.cas_backend.poisson.circuit import Circuit
from dulac.cas_backend.poisson.composition import compose, polynomial_form
from dulac.cas_backend.poisson.parts import Part
from dulac.cas_backend.poisson.series import Series, SeriesRing


class _Triangle:
    """The known side of each degree: Z₀ᵏ/k! at z = 0, without the term of H_k."""

    def __init__(self, system: LocalSystem, solver: GraphSolver, domain: Domain) -> None:
        algebra, self.order = system.ring.algebra, system.circuit.order
        self.algebra, self.masters = algebra.over(domain), len(solver.splitting.pivots)
        count, masters = algebra.count, self.masters
        units = [[algebra.constant(int(i == j)) for j in range(count)] for i in range(count)]
        basis = [solver.join(unit[:masters], unit[masters:]) for unit in units]
        inverse = [[*y, *z] for y, z in map(solver.split, units)]
        system = system.changed(*([[*r] for r in zip(*m, strict=True)] for m in (basis, inverse)))
        variables = [algebra.variable(k) for k in range(count)]
        # The masters' columns of the slaves' rows cancel against the motion of the basis.
        linear = [
            algebra.dot([*zip(row, variables, strict=True)][0 if i < masters else masters :])
            for i, row in enumerate(system.linear_part())
        ]
        self.taylor = [*map(self.algebra.converted, system.nonlinear_degrees())]
        self.rows: list[list[Element]] = [[self.algebra.converted([*linear, algebra.constant(1)])]]
        """Z_lⁱ stands at [i + l][i], with ∂/∂t as its last component."""
        self.brackets: list[Action] = []
        """With H₁, H₂, …."""
        self._degree = 0

    def _kept(self, element: Element, degree: int, depth: int) -> Element:
        """Drop the terms of a degree above `depth` in the slaves."""
        if depth >= degree:
            return element
        algebra, slaves = self.algebra, slice(self.masters, self.algebra.count)
        return [
            algebra.from_blocks(
                {k: c for k, c in blocks.items() if sum(algebra.exponents(k)[slaves]) <= depth}
            )
            for blocks in map(algebra.blocks, element)
        ]

    def _sum(self, terms: Sequence[Element], degree: int) -> Element:
        """Add, without the terms that cannot reach z = 0 within the order."""
        total = [self.algebra.cancel(self.algebra.add(p)) for p in zip(*terms, strict=True)]
        return self._kept(total, degree, self.order - degree)

    def _scaled(self, element: Element, weight: int | Fraction) -> list[Part]:
        return [self.algebra.scale(part, weight) for part in element]

    def next_degree(self) -> Element:
        """Fill the next row without its H, and return Z₀ᵏ/k! at z = 0."""
        k = len(self.rows)
        row = [self._sum([self._scaled([*self.taylor[k - 1], {}], factorial(k))], k + 1)]
        for i in range(1, k + 1):
            brackets = (
                self._scaled(bracket(self.rows[k - 1 - j][i - 1]), comb(k - i, j))
                for j, bracket in enumerate(self.brackets[: k - i + 1])
            )
            row.append(self._sum([row[-1], *brackets], k + 1))
        self.rows.append(row)
        return self._scaled(self._kept(row[-1], k + 1, 0)[:-1], Fraction(1, factorial(k)))

    def extend(self, parts: Degree) -> None:
        """Add the term of the next part of h to its row."""
        k, shift, self._degree = self._degree, parts[0], self._degree + 1
        if not k:
            return
        if len(self.rows) == k:
            self.next_degree()
        generator = self._scaled([*[{}] * self.masters, *shift], factorial(k))
        self.brackets.append(field_bracket(self.algebra, generator))
        term = self.brackets[-1](self.rows[0][0])
        self.rows[k][1:] = [self._sum([entry, term], k + 1) for entry in self.rows[k][1:]]


def by_triangle(system: LocalSystem, solver: GraphSolver, run: Run) -> MapAndFlow:
    """Return the graph and its flow, as series in the masters alone.

    The system's own ring has a variable for every unknown: the masters, then the slaves.
    """
    order, algebra, masters = system.circuit.order, system.ring.algebra, len(solver.first[1])

    def solve(known: Sequence[Part]) -> Degree:
        shift, gain = solver.solve_slaves(known[masters:])
        return shift, [algebra.cancel(algebra.add(p)) for p in zip(known, gain, strict=False)]

    recursion = Recursion(system, solver.first, solve, partial(_Triangle, system, solver))
    found = recursion.solve(algebra.field, run)
    whole = system.ring
    ring = SeriesRing(
        whole.field,
        whole.variables[:masters],
        order=order,
        time=whole.time,
        frequencies=whole.frequencies,
    )
    blank: list[Part] = [{}] * len(ring.variables)
    degrees = [solver.first, *((solver.join(blank, h), flow) for h, flow in found)]

    def narrowed(series: Series) -> Series:
        terms = series.terms()
        return ring.from_blocks(
            {ring.algebra.key(m[: len(blank)] + k): c for m, k, c in terms}, order
        )

    embedding, flow = map(system.ring.from_degrees, zip(*degrees, strict=True))
    return [*map(narrowed, embedding)], [*map(narrowed, flow)]


def normalise_graph(
    graph: MapAndFlow,
    splitting: Splitting,
    keep: Sequence[Sequence[int]],
    run: Run,
) -> MapAndFlow:
    """Follow the triangle with the Lie normal form of the reduced flow."""
    embedding, flow = graph
    ring = flow[0].ring
    assert ring.order is not None
    circuit = Circuit(ring.algebra, len(flow), ring.order)
    reduced = LocalSystem(ring, circuit, [polynomial_form(circuit, series) for series in flow])
    solver = masters_solver(reduced, reduced.linear_part(), splitting, keep)
    change, normal = by_lie_series(reduced, solver, run, ring.field)
    return compose(embedding, change), normal
