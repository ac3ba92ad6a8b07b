"""Birkhoff normal forms and centre manifolds, by one Lie series for each degree.

The work is done in the unscaled coordinates X and Y of each pair, or in z and z̄. An elliptic
pair has {z, z̄} = −2i/κ and J = κ·z·z̄/2. So √κ is needed only at the end, to write results in the
canonical Q = √κ·X and P = √κ·Y.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from math import prod
from random import Random
from typing import Literal

from dulac.algorithms.hamiltonian.gradings import ToCentre, ToNormalForm
from dulac.algorithms.hamiltonian.modes import CanonicalPair
from dulac.algorithms.hamiltonian.pairs import Divisors, PairChange, rates_of
from dulac.algorithms.local.flows import Flows, Stage
from dulac.algorithms.local.lie import Element, lie_grades, poisson_bracket
from dulac.algorithms.local.run import PLAIN, Run
from dulac.cas_backend.numbers import matrix as matrices
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.matrix import Matrix
from dulac.cas_backend.numbers.radicals import any_square_root
from dulac.cas_backend.numbers.signs import is_real
from dulac.cas_backend.poisson.composition import apply_matrix
from dulac.cas_backend.poisson.parts import Part
from dulac.cas_backend.poisson.series import Series, SeriesRing
from dulac.rewriting.coordinates import (
    CoordinateGraph,
    Coordinates,
    Embedding,
    LinearChange,
    NearIdentityMap,
    Shift,
)

Wanted = Literal["form", "transformation", "inverse"]
"""Each includes those before it, and needs more terms."""


def _inverse_root(value: Scalar) -> Scalar:
    """Return ±1/√value, by way of the shorter radicand."""
    inverse = 1 / value
    if value.field.is_exact and len(str(inverse)) < len(str(value)):
        return any_square_root(inverse)
    return any_square_root(value) * inverse


def _is_real(
    ring: SeriesRing, expand: Callable[[Coordinates], Series], point: Sequence[Scalar]
) -> bool:
    """Tell whether H is real along a random line through the point, and so near it."""
    (s,), draw = ring.with_variables(["s"]).generators(), Random(0)
    line = [s * Fraction(draw.getrandbits(48), 2**48) + start for start in point]
    return all(map(is_real, expand(line).coefficients()))


def linear_basis(modes: Sequence[CanonicalPair], hessian: Matrix) -> Matrix:
    """Return the unknowns in X, Y and the unfolded parameters, which move the equilibrium."""
    field, size = hessian[0][0].field, 2 * len(modes)
    rows = matrices.transpose([v for mode in modes for v in (mode.r, mode.s)])
    if not hessian[size:]:
        return rows
    inverse = matrices.inverse([row[:size] for row in hessian[:size]])
    drift = matrices.multiply(inverse, [[-x for x in row[size:]] for row in hessian[:size]])
    moved = [row + more for row, more in zip(rows, drift, strict=True)]
    return moved + matrices.identity(field, len(hessian))[size:]


class Birkhoff:
    """The normal form of a Hamiltonian at a point, through the order of `ring`.

    `expand` gives the Hamiltonian of series for its variables. The ring's variables stand pair
    by pair, before the unfolded parameters, and serve in turn as (z, z̄), (X, Y) and (Q, P). With
    `center`, the result is the Hamiltonian on the centre manifold, without the saddles' variables.
    """

    def __init__(
        self,
        ring: SeriesRing,
        expand: Callable[[Coordinates], Series],
        point: Sequence[Scalar],
        modes: Sequence[CanonicalPair],
        basis: Matrix,
        keep: Sequence[Sequence[int]] = (),
        run: Run = PLAIN,
        *,
        center: bool = False,
        wanted: Wanted = "inverse",
    ) -> None:
        assert ring.order is not None
        self.order, self.modes, self._point, self._basis = ring.order, modes, point, basis
        self.frequencies = [mode.frequency for mode in modes]
        self.elliptic = [j for j, mode in enumerate(modes) if mode.is_elliptic]
        self.rates = rates_of(self.frequencies, self.elliptic)
        self.divisors = Divisors(self.rates, keep)
        real = not ring.field.is_exact and _is_real(ring, expand, point)
        self._whole, self._change = ring, PairChange(ring.algebra, self.elliptic, is_real=real)
        self._brackets = [1 / mode.kappa for mode in modes]
        saddles = {j for j, mode in enumerate(modes) if center and not mode.is_elliptic}
        self._places = [k for k in range(len(basis)) if k // 2 not in saddles]
        names = [ring.variables[k] for k in self._places]
        self.ring = ring.with_variables(names) if saddles else ring
        """That of the results."""

        variables = ring.generators()
        self._grading: ToCentre | ToNormalForm
        if center:
            slack = {"form": 0, "transformation": 1, "inverse": None}[wanted]
            self._grading = ToCentre(
                ring.algebra, self.divisors, self._brackets, self._change, self.order, slack
            )
            run = run.section("center", slack, self.order)
        else:
            units = [ring.field.i * -2 if m.is_elliptic else ring.field.one for m in modes]
            brackets = [c * unit for c, unit in zip(self._brackets, units, strict=True)]
            prune = wanted == "form" and not keep  # kept terms need not commute among themselves
            self._grading = ToNormalForm(ring.algebra, self.divisors, brackets, prune=prune)
            variables = [self._change.series(x, to_real=False) for x in variables]
            run = run.section("pruned", self.order) if prune else run
        self._center = center
        hamiltonian = expand(Shift(point).pull_back(apply_matrix(basis, variables)))
        self._form, self._generators = self._normalise(hamiltonian, run.section(keep))

    def _normalise(self, hamiltonian: Series, run: Run) -> tuple[Series, dict[int, Element]]:
        """Return the new Hamiltonian, and the generators by their degree less 1."""
        ring, degrees, grading = self._whole, range(1, self.order), self._grading
        parts = {**hamiltonian.parts, 2: self._quadratic(hamiltonian.part(2))}
        terms = {degree: grading.split(parts.get(degree + 1, {})) for degree in degrees}
        blank = grading.split({})
        start = Stage(0, terms, dict.fromkeys(degrees, blank), dict.fromkeys(degrees, ()))
        checkpoint = run.section(self.rates).checkpoint
        last = Flows(grading, start, ring.field, checkpoint).complete(run=run)
        parts = {d: self._constant(hamiltonian.part(d)) for d in (0, 1)}
        parts |= {degree + 1: row[0] for degree, row in last.field.items()}
        return self._restricted(parts).cancelled(), dict(last.mapping)

    def _constant(self, part: Part) -> Part:
        """Return the terms that hold only unfolded parameters."""
        algebra, size = self._whole.algebra, 2 * len(self.modes)
        blocks = algebra.blocks(part).items()
        return algebra.from_blocks(
            {k: x for k, x in blocks if not any(algebra.exponents(k)[:size])}
        )

    def _quadratic(self, part: Part) -> Part:
        """Write Σ ω·J afresh, since in balls the other terms do not cancel to nothing."""
        algebra = self._whole.algebra
        found = algebra.blocks(self._constant(part))
        for j, mode in enumerate(self.modes):
            x, y = algebra.units[2 * j : 2 * j + 2]
            keys = (2 * x, 2 * y) if self._center and mode.is_elliptic else (x + y,)
            value = mode.frequency * mode.kappa / (2 if mode.is_elliptic else 1)
            found |= dict.fromkeys(keys, value)
        return algebra.from_blocks(found)

    def _restricted(self, parts: dict[int, Part]) -> Series:
        """Return parts that hold only the results' variables as a series of their ring."""
        if self.ring is self._whole:
            return Series(self.ring, parts, self.order)
        source, key = self._whole.algebra, self.ring.algebra.key
        terms = (term for part in parts.values() for term in source.blocks(part).items())
        blocks = {key(source.exponents(old)[k] for k in self._places): x for old, x in terms}
        return self.ring.from_blocks(blocks, self.order)

    @cached_property
    def _roots(self) -> list[Scalar]:
        """X = Q/√κ and Y = P/√κ, with either root: changing both signs is canonical."""
        roots = [root for mode in self.modes for root in [_inverse_root(mode.kappa)] * 2]
        return roots + [self.ring.field.one] * (len(self._basis) - len(roots))

    def _scaling(self, places: Sequence[int]) -> LinearChange:
        unit = matrices.identity(self.ring.field, len(places))
        kappas = [mode.kappa for mode in self.modes for _ in "XY"] + [unit[0][0]] * len(places)

        def diagonal(entries: Sequence[Scalar]) -> Matrix:
            return [[x and entries[k] for x in row] for k, row in zip(places, unit, strict=True)]

        inverses = [root * kappa for root, kappa in zip(self._roots, kappas, strict=False)]
        return LinearChange(diagonal(self._roots), diagonal(inverses))

    def _scaled(self, series: Series) -> Series:
        """Rewrite from X and Y to Q and P."""
        algebra = self.ring.algebra
        weights: dict[tuple[int, ...], Scalar] = {}
        roots = [self._roots[k] for k in self._places if k < 2 * len(self.modes)][::2]
        if all(root == 1 for root in roots):
            return series.cancelled()

        def weight(key: int) -> Scalar:
            exponents = algebra.exponents(key)
            powers = tuple(exponents[2 * j] + exponents[2 * j + 1] for j in range(len(roots)))
            if powers not in weights:
                factors = (root**k for root, k in zip(roots, powers, strict=True) if k)
                weights[powers] = prod(factors, start=algebra.field.one)
            return weights[powers]

        parts = {d: algebra.multiply_blocks(part, weight)[0] for d, part in series.parts.items()}
        return Series(self.ring, parts, series.order)

    def normal_form(self) -> Series:
        """Return the new Hamiltonian in Q and P."""
        form = self._form
        return self._scaled(form if self._center else self._change.series(form, to_real=True))

    def in_angles(self, actions: Sequence[str], angles: Sequence[str]) -> Series:
        """Return the new Hamiltonian where Q + iP = √(2J)·exp(−iθ), in each √J and the angles.

        The ring has the results' variables too. A saddle keeps those that make up no J = Q·P.
        """
        field, pairs = self.ring.field, [k // 2 for k in self._places[: 2 * len(actions) : 2]]
        elliptic = [place for place, j in enumerate(pairs) if j in self.elliptic]
        form = self._form
        if self._center:
            form = PairChange(self.ring.algebra, elliptic).series(form, to_real=False)
        names, rates = [*actions, *self.ring.variables], dict.fromkeys(angles, field.zero)
        ring, blocks = SeriesRing(field, names, angles=rates, flat=False), {}
        for exponents, _, value in self._scaled(form).terms():
            roots, rest = [], [*exponents]
            for j in range(len(pairs)):
                a, b = exponents[2 * j : 2 * j + 2]
                used = (a, b) if j in elliptic else (min(a, b),) * 2
                rest[2 * j : 2 * j + 2] = a - used[0], b - used[1]
                roots.append(sum(used))
            harmonic = [exponents[2 * j + 1] - exponents[2 * j] for j in elliptic]
            factor = any_square_root(field(2 ** sum(roots[j] for j in elliptic)))
            blocks[ring.algebra.key([*roots, *rest, *harmonic])] = value * factor
        return ring.from_blocks(blocks)

    def in_actions(self, names: Sequence[str]) -> Series | None:
        """Return the new Hamiltonian in the actions, if it depends on no angle."""
        size, blocks = 2 * len(self.modes), {}
        unfolded = self.ring.variables[size:]
        ring = SeriesRing(self.ring.field, [*names, *unfolded], flat=False)
        pairs = zip(self._brackets, self.modes, strict=True)
        scales = [2 * c if mode.is_elliptic else c for c, mode in pairs]
        for exponents, _, value in self._form.terms():
            if exponents[:size:2] != exponents[1:size:2]:
                return None
            key = ring.algebra.key(exponents[:size:2] + exponents[size:])
            blocks[key] = prod(map(pow, scales, exponents[:size:2]), start=value)
        return ring.from_blocks(blocks, None if unfolded else self.order // 2)

    def _graph(self, step: Embedding | NearIdentityMap, places: Sequence[int]) -> CoordinateGraph:
        graph = CoordinateGraph(self._point)
        graph.append(self._linear, "normal modes")
        there = "on the centre manifold" if self._center else "normal form"
        graph.append(step, there)
        graph.append(self._scaling(places), f"{there} in canonical variables")
        return graph

    @cached_property
    def _linear(self) -> LinearChange:
        return LinearChange(self._basis, matrices.inverse(self._basis))

    def graph(self) -> CoordinateGraph:
        """Return the steps from the given variables to Q and P."""
        return self._graph(self._step, self._places)

    def transformation(self) -> Coordinates:
        """Return the given variables in Q and P."""
        unscaled = Shift(self._point).pull_back(self._linear.pull_back(self._step.series))
        return [*map(self._scaled, unscaled)]

    def inverse(self, unknowns: Sequence[str]) -> Coordinates:
        """Return Q and P in the distances from the point, which take the unknowns' names."""
        graph = self._graph(self._flows, range(len(unknowns)))
        distances = self._whole.with_variables(unknowns).generators()
        found = graph.inverse(Shift(self._point).pull_back(distances))
        return [found[k] for k in self._places]

    @cached_property
    def _step(self) -> Embedding | NearIdentityMap:
        if not isinstance(self._grading, ToCentre):
            return self._flows
        degrees = self._grading.embedding(self._generators, self._change.joined())
        components = zip(*map(self._change.separated, degrees), strict=True)
        return Embedding([self._restricted(dict(enumerate(c, 1))).cancelled() for c in components])

    @cached_property
    def _flows(self) -> NearIdentityMap:
        """Compose the generators' time-one flows. In real coordinates they are free of i."""
        ring, algebra = self._whole, self._whole.algebra
        graded: dict[int, Element] = {1: self._change.joined()}
        for degree, parts in sorted(self._generators.items()):
            if part := algebra.add(parts):
                real = part if self._center else self._change.in_real(part)
                action = poisson_bracket(algebra, real, self._brackets)
                graded = lie_grades(algebra, {degree - 1: action}, graded, range(1, self.order + 1))
        degrees = [
            self._change.separated(graded.get(d, [{}] * len(graded[1])))
            for d in range(1, self.order + 1)
        ]
        return NearIdentityMap([s.cancelled() for s in ring.from_degrees(degrees)], self.order)
