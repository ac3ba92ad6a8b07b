"""Birkhoff normal forms, by one Lie series for each degree.

The work is done in z = X + iY and z̄, for the unscaled coordinates of each `Mode`. There
{z, z̄} = −2i/κ, J = κ·z·z̄/2 and {H₂, zᵃz̄ᵇ} = i⟨ω, a − b⟩·zᵃz̄ᵇ. So √κ is needed only at the
end, to write results in the canonical Q = √κ·X and P = √κ·Y.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from math import prod

from dulac.algorithms.hamiltonian.modes import Mode
from dulac.algorithms.local.dynamics import Degree
from dulac.algorithms.local.flows import Flows, Grading, Stage
from dulac.algorithms.local.lie import Element, Graded, lie_grades, poisson_bracket
from dulac.algorithms.local.resonance import Resonances
from dulac.algorithms.local.run import PLAIN, Run
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers import matrix as matrices
from dulac.cas_backend.numbers.field import Scalar
from dulac.cas_backend.numbers.lattice import combination_of, integer_coordinates
from dulac.cas_backend.numbers.radicals import any_square_root
from dulac.cas_backend.poisson.composition import apply_matrix, compose
from dulac.cas_backend.poisson.parts import Part, PartAlgebra
from dulac.cas_backend.poisson.series import PoissonRing, PoissonSeries
from dulac.rewriting.coordinates import (
    CoordinateGraph,
    Coordinates,
    LinearChange,
    NearIdentityMap,
    Shift,
)


class Divisors:
    """The divisors ⟨ω, a − b⟩ of the monomials zᵃz̄ᵇ, whose exponents stand pair by pair."""

    def __init__(self, frequencies: Sequence[Scalar], keep: Sequence[Sequence[int]] = ()) -> None:
        for vector in keep:
            if len(vector) != len(frequencies) or not any(vector):
                raise InputError(
                    f"`keep='{','.join(map(str, vector))}'` must have one entry for each pair "
                    f"({len(frequencies)}), and not all zero"
                )
        algebra = PartAlgebra(frequencies[0].field, len(frequencies), flat=False)
        self._resonances = Resonances(algebra, frequencies, keep)

    def _harmonic(self, exponents: Sequence[int]) -> int:
        pairs = zip(exponents[::2], exponents[1::2], strict=True)
        return self._resonances.algebra.key(a - b for a, b in pairs)

    def is_kept(self, exponents: Sequence[int]) -> bool:
        return self._resonances.is_kept(self._harmonic(exponents))

    def inverse(self, exponents: Sequence[int]) -> Scalar | None:
        """Return one over the divisor, or None for a term that is kept."""
        return self._resonances.inverse_divisor(self._harmonic(exponents))


def shortest_resonance(frequencies: Sequence[Scalar], order: int) -> list[int] | None:
    """Return a shortest k with ⟨ω, k⟩ = 0 and 0 < Σ|k_j| ≤ order, if there is one."""
    vectors = integer_coordinates(frequencies)
    # Each value of a partial sum keeps only the shortest nonzero vector that reaches it.
    zero = (0,) * len(vectors[0])
    reached: dict[tuple[int, ...], tuple[int, dict[int, int]]] = {}
    for j, vector in enumerate(vectors):
        others = vectors[:j] + vectors[j + 1 :]
        if combination_of(others, vector) is None:
            continue
        for total, (length, entries) in [(zero, (0, {})), *reached.items()]:
            room = min(order, reached.get(zero, (order,))[0]) - length
            for k in filter(None, range(-room if entries else 1, room + 1)):
                moved = tuple(a + k * b for a, b in zip(total, vector, strict=True))
                if moved not in reached or length + abs(k) < reached[moved][0]:
                    reached[moved] = (length + abs(k), entries | {j: k})
    return [reached[zero][1].get(j, 0) for j in range(len(vectors))] if zero in reached else None


def complex_coordinates(real: Coordinates) -> list[PoissonSeries]:
    """Return X + iY and X − iY for each pair."""
    i = real[0].ring.field.i
    return [x + y * unit for x, y in zip(real[::2], real[1::2], strict=True) for unit in (i, -i)]


def real_coordinates(complex_: Coordinates) -> list[PoissonSeries]:
    """Undo `complex_coordinates`."""
    i = complex_[0].ring.field.i
    pairs = zip(complex_[::2], complex_[1::2], strict=True)
    return [part for z, bar in pairs for part in ((z + bar) / 2, (bar - z) * (i / 2))]


def _inverse_root(value: Scalar) -> Scalar:
    """Return ±1/√value, by way of the shorter radicand."""
    inverse = 1 / value
    if len(str(inverse)) < len(str(value)):
        return any_square_root(inverse)
    return any_square_root(value) * inverse


class _ByHamiltonians(Grading):
    """Step s removes what it can of degree s + 2, whose vector field has the degree s + 1.

    A stage lists the Hamiltonian by that lower degree, and the generators in place of a map.
    """

    def __init__(
        self, algebra: PartAlgebra, divisors: Divisors, brackets: Sequence[Scalar]
    ) -> None:
        def solve(known: Sequence[Part]) -> Degree:
            divided, kept = algebra.multiply_blocks(
                known[0], lambda k: divisors.inverse(algebra.exponents(k))
            )
            return [algebra.scale(divided, algebra.field.i)], [kept]

        super().__init__(algebra, solve)
        self._brackets = brackets

    def transform(
        self, stage: Stage, generator: Mapping[int, tuple[Element, Element]], degrees: range
    ) -> tuple[Graded, Graded]:
        algebra, parts = self.algebra, {degree: h for degree, (h, _) in generator.items()}
        actions = {d - 1: poisson_bracket(algebra, h[0], self._brackets) for d, h in parts.items()}
        return lie_grades(algebra, actions, stage.field, degrees), parts


class Birkhoff:
    """The normal form of a Hamiltonian at a point, through the order of `ring`.

    `expand` gives the Hamiltonian of series for its variables. The ring's variables stand pair
    by pair, and serve in turn as (z, z̄), (X, Y) and (Q, P).
    """

    def __init__(
        self,
        ring: PoissonRing,
        expand: Callable[[Coordinates], PoissonSeries],
        point: Sequence[Scalar],
        modes: Sequence[Mode],
        keep: Sequence[Sequence[int]] = (),
        run: Run = PLAIN,
    ) -> None:
        assert ring.order is not None
        self.ring, self.order, self.modes, self._point = ring, ring.order, modes, point
        self.frequencies = [mode.frequency for mode in modes]
        self._divisors = Divisors(self.frequencies, keep)
        self._basis = matrices.transpose([v for mode in modes for v in (mode.r, mode.s)])
        self._brackets = [1 / mode.kappa for mode in modes]
        distances = apply_matrix(self._basis, real_coordinates(ring.generators()))
        self._generators: list[PoissonSeries] = []
        self._complex_form = self._normalise(
            expand(Shift(point).pull_back(distances)), run.section(keep)
        )

    def _normalise(self, hamiltonian: PoissonSeries, run: Run) -> PoissonSeries:
        ring, degrees = self.ring, range(1, self.order)
        brackets = [c * ring.field.i * -2 for c in self._brackets]
        grading = _ByHamiltonians(ring.algebra, self._divisors, brackets)
        terms = {degree: [hamiltonian.part(degree + 1)] for degree in degrees}
        start = Stage(0, terms, {degree: [{}] for degree in degrees}, dict.fromkeys(degrees, ()))
        last = Flows(grading, start, ring.field, run.section(self.frequencies).checkpoint).complete(
            run=run
        )
        generators = ((d + 1, part) for d, (part,) in last.mapping.items() if part)
        self._generators = [PoissonSeries(ring, {degree: part}) for degree, part in generators]
        parts = {degree + 1: part for degree, (part,) in last.field.items()}
        return PoissonSeries(ring, {0: hamiltonian.part(0), **parts}, self.order).cancelled()

    @cached_property
    def _scaling(self) -> LinearChange:
        """X = Q/√κ and Y = P/√κ, with either root: changing both signs is canonical."""
        roots = [(_inverse_root(mode.kappa), mode.kappa) for mode in self.modes]
        unit = matrices.identity(self.ring.field, 2 * len(roots))

        def diagonal(entries: Sequence[Scalar]) -> matrices.Matrix:
            return [[x * entries[k // 2] for x in row] for k, row in enumerate(unit)]

        return LinearChange(diagonal([r for r, _ in roots]), diagonal([r * k for r, k in roots]))

    def normal_form(self) -> PoissonSeries:
        """Return the new Hamiltonian in Q and P."""
        unscaled = self._scaling.pull_back(self.ring.generators())
        return compose([self._complex_form], complex_coordinates(unscaled))[0]

    def in_actions(self, names: Sequence[str]) -> PoissonSeries | None:
        """Return the new Hamiltonian in the actions, if it depends on nothing else."""
        ring = PoissonRing(self.ring.field, names, flat=False)
        blocks = {}
        for exponents, _, value in self._complex_form.terms():
            if exponents[::2] != exponents[1::2]:
                return None
            powers = ((2 * c) ** e for c, e in zip(self._brackets, exponents[::2], strict=True))
            blocks[ring.algebra.key(exponents[::2])] = prod(powers, start=value)
        return ring.from_blocks(blocks, self.order // 2)

    def graph(self) -> CoordinateGraph:
        """Return the steps from the given variables to Q and P."""
        graph = CoordinateGraph(self._point)
        graph.append(LinearChange(self._basis, matrices.inverse(self._basis)), "normal modes")
        generators = compose(self._generators, complex_coordinates(self.ring.generators()))
        graph.append(NearIdentityMap(self._flows(generators), self.order), "normal form")
        graph.append(self._scaling, "normal form in canonical variables")
        return graph

    def _flows(self, generators: Sequence[PoissonSeries]) -> list[PoissonSeries]:
        """Compose the generators' time-one flows. In real coordinates they are free of i."""
        ring, algebra = self.ring, self.ring.algebra
        graded: dict[int, Element] = {1: [algebra.variable(k) for k in range(algebra.count)]}
        for generator in generators:
            ((degree, part),) = generator.parts.items()
            action = poisson_bracket(algebra, part, self._brackets)
            graded = lie_grades(algebra, {degree - 2: action}, graded, range(1, self.order + 1))
        degrees = [graded.get(d, [{}] * algebra.count) for d in range(1, self.order + 1)]
        return [series.cancelled() for series in ring.from_degrees(degrees)]
