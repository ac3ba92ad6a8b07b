"""Degree 1 of a claimed map: DW_1·R_1 + ∂W_1/∂t = A·W_1, and how to mend it where it fails."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations, islice

from dulac.algorithms.checking.claim import Line, SeriesClaim, Term, Terms, added, terms_of
from dulac.algorithms.checking.conjugacy import linear_map_of, normal_form_of
from dulac.algorithms.checking.linear_forms import nearby_forms
from dulac.algorithms.checking.linearised import (
    commutator_with,
    forms_of,
    independent_rows,
    inverse_of,
    matrix_of,
    mean_of,
    semisimple_part,
)
from dulac.algorithms.checking.recursion import linearise
from dulac.algorithms.checking.sparse import sparsest
from dulac.algorithms.local.dynamics import Degree
from dulac.algorithms.local.system import LocalSystem
from dulac.algorithms.manifolds.modes import SIDES, list_modes, modes_of_kind
from dulac.algorithms.manifolds.solver import GraphSolver
from dulac.algorithms.manifolds.splitting import split_modes
from dulac.cas_backend.errors import InputError, SignNeeded
from dulac.cas_backend.numbers import matrix as matrices
from dulac.cas_backend.numbers.matrix import Matrix
from dulac.cas_backend.numbers.signs import is_real, known_sign
from dulac.cas_backend.poisson.parts import Part
from dulac.cas_backend.poisson.series import Series

_MOST_CHOICES = 40
"""How many sets of modes, or of rows, are tried in search of a better suggestion."""


def manifolds_of(system: LocalSystem, unfolded: int) -> Iterator[tuple[str, GraphSolver]]:
    """Yield the centre, stable and unstable manifolds that have the ring's dimension.

    Those of other sets of modes follow, without a name.
    """
    own, wanted = len(system.forms) - unfolded, len(system.ring.variables) - unfolded
    matrix = [row[:own] for row in system.mean_linear_part()[:own]]
    modes = list_modes(matrix)

    def solver(masters: Sequence[int]) -> GraphSolver:
        splitting = split_modes(matrix, modes, masters, unfolded)
        return GraphSolver(
            system, splitting.for_map() if system.dynamics.is_discrete else splitting
        )

    for kind in SIDES:
        with suppress(SignNeeded):
            if len(masters := modes_of_kind(modes, kind, system.dynamics)) == wanted:
                yield kind, solver(masters)
    for places in islice(combinations(range(own), wanted), _MOST_CHOICES):
        with suppress(InputError):
            yield "", solver(places)


class Tangent:
    """The linear parts of a claim with a map. With `normal`, the map alone is to normalise."""

    def __init__(self, system: LocalSystem, claim: SeriesClaim, *, normal: bool) -> None:
        self.system, self.claim, self.normal = system, claim, normal
        self.algebra = system.ring.algebra
        self.mapping, self.flow = claim.parts(1)

    def _residual(self, mapping: list[Part], flow: list[Part]) -> list[Part]:
        return linearise(self.system, self.claim, (mapping, flow))(mapping)

    def _induced(self, mapping: list[Part]) -> list[Part]:
        """Return the flow that the independent rows of a map give."""
        equation = linearise(self.system, self.claim, (mapping, [{}] * len(self.flow)))
        return equation.flow_for(equation(mapping))

    def _has_rank(self, mapping: list[Part]) -> bool:
        rows = independent_rows(self.algebra, matrix_of(self.algebra, mapping))
        return len(rows) == len(self.flow)

    def settled(self) -> Degree | None:
        """Return W_1 and R_1 with their open terms filled in; None if the claim fails here."""
        claim, mapping = self.claim, self.mapping
        if claim.flow_is_open(1) and not self._has_rank(mapping):
            return None
        flow = self._induced(mapping) if claim.flow_is_open(1) else self.flow
        if any(self._residual(mapping, flow)):
            open_terms = [term for term in self._columns(flow) if claim.leaves_open(term)]
            if (repaired := self._repaired(flow, open_terms)) is None:
                return None
            mapping = repaired
        if not self._has_rank(mapping) or (self.normal and not self._is_normal(flow)):
            return None
        return mapping, flow

    def residual(self) -> Terms:
        flow = self._induced(self.mapping) if self.claim.flow_is_open(1) else self.flow
        found = self._residual(self.mapping, flow)
        if self.normal:
            found = commutator_with(self.algebra, self._diagonal(flow))(flow)
        return terms_of(self.algebra, found, flow=False)

    def _is_normal(self, flow: list[Part]) -> bool:
        """The semisimple part must be diagonal but for real rotations, or have been left alone."""
        algebra = self.algebra
        semisimple = semisimple_part(mean_of(algebra, matrix_of(algebra, flow)))
        if any(commutator_with(algebra, forms_of(algebra, semisimple))(flow)):
            return False
        untouched = all(algebra.variable(k) in self.mapping for k in range(algebra.count))
        if untouched and not matrices.is_upper_triangular(self.system.mean_linear_part()):
            return True
        own = len(flow) - self.claim.unfolded
        for i, row in enumerate(semisimple):
            others = [j for j, entry in enumerate(row[:own]) if entry and j != i]
            if len(others) > 1 or (others and not _is_rotation(semisimple, i, others[0])):
                return False
        return not any(any(row[own:]) for row in semisimple)

    def _diagonal(self, flow: list[Part]) -> list[Part]:
        algebra = self.algebra
        mean = mean_of(algebra, matrix_of(algebra, flow))
        return [algebra.scale(algebra.variable(k), row[k]) for k, row in enumerate(mean)]

    def _columns(self, flow: list[Part]) -> list[Term]:
        """The terms of W_1, those of later lines first: a person scales by the first."""
        algebra = self.algebra
        equation = linearise(self.system, self.claim, (self.mapping, flow))
        keys = {key for _, key in terms_of(algebra, equation(self.mapping), flow=False)}
        widenings = len(self.mapping) if equation.harmonics else 0
        linked = equation.linked_keys(keys, widenings)
        return [(line, key) for line in reversed(self.claim.lines(flows=False)) for key in linked]

    def _repaired(self, flow: list[Part], columns: list[Term]) -> list[Part] | None:
        """Change some terms of the map so that it fits a flow."""
        algebra = self.algebra
        equation = linearise(self.system, self.claim, (self.mapping, flow))
        target = added({}, terms_of(algebra, equation(self.mapping), flow=False), -1)
        free = {term for term in columns if self.claim.leaves_open(term)}
        changes, unmet = sparsest(equation.images(columns), target, free)
        pairs = zip(self.mapping, equation.split(changes)[0], strict=True)
        return None if unmet else [algebra.add(pair) for pair in pairs]

    def _maps_for(self, flow: list[Part]) -> Iterator[Degree]:
        """Keep each variable's first coefficient, or its last, lest the map shrink to nothing."""
        algebra, columns = self.algebra, self._columns(flow)
        held = list(self.claim.stated(terms_of(algebra, self.mapping, flow=False)))
        for anchors in (reversed(held), held, ()):
            kept = {algebra.exponents(t[1])[: algebra.count]: t for t in anchors}.values()
            if repaired := self._repaired(flow, [term for term in columns if term not in kept]):
                yield repaired, flow

    def _is_stated(self, line: Line) -> bool:
        return not self.claim.is_open(line, 1)

    def _on_manifolds(self) -> Iterator[list[Degree]]:
        """For each invariant subspace, yield the maps onto it that keep d rows of the claim."""
        algebra, claim = self.algebra, self.claim
        places = range(len(self.mapping))
        fixed = [j for j in places if Line(False, j) not in claim.open]
        stated = [j for j in places if j not in fixed and self._is_stated(Line(False, j))]
        for kind, solver in manifolds_of(self.system, claim.unfolded):
            basis, found = matrix_of(algebra, solver.first[0]), []
            if not kind and self._is_real(self.mapping) and not self._is_real(solver.first[0]):
                continue
            for more in islice(combinations(stated, algebra.count - len(fixed)), _MOST_CHOICES):
                rows = [*fixed, *more]
                with suppress(ZeroDivisionError, InputError):
                    inverse = inverse_of(algebra, [basis[j] for j in rows])
                    masters = algebra.times(inverse, [self.mapping[j] for j in rows])
                    mapping = algebra.times(basis, masters)
                    found.append((mapping, self._induced(mapping)))
            if found:
                yield found

    def _is_real(self, mapping: list[Part]) -> bool:
        mean = mean_of(self.algebra, matrix_of(self.algebra, mapping))
        return all(is_real(entry) is not False for row in mean for entry in row)

    def _normalising(self) -> Iterator[Degree]:
        algebra, ring, flow = self.algebra, self.claim.ring, self._induced(self.mapping)
        yield from self._maps_for(self._diagonal(flow))
        with suppress(InputError):
            diagonal = mean_of(algebra, matrix_of(algebra, self._diagonal(flow)))
            yield from self._maps_near(diagonal)
            found = normal_form_of([Series(ring, {1: r}) for r in flow], self.claim.unfolded)
            step, tangent = linear_map_of(found), matrix_of(algebra, self.mapping)
            variables = [algebra.variable(k) for k in range(algebra.count)]
            unforced = forms_of(algebra, matrices.inverse(mean_of(algebra, step)))
            for inner in (unforced, variables):
                yield algebra.times(tangent, algebra.times(step, inner)), flow

    def _candidates(self) -> Iterator[Degree]:
        algebra, claim, mapping = self.algebra, self.claim, self.mapping
        if self.normal:
            yield from self._normalising()
            return
        stated = all(map(self._is_stated, claim.lines(flows=False)))
        with suppress(InputError):
            if self._has_rank(mapping) and not any(self._residual(mapping, self._induced(mapping))):
                yield mapping, self._induced(mapping)
                if claim.is_graph and stated:
                    return
        if not claim.flow_is_open(1):
            fitting = list(self._maps_for(self.flow))
            yield from fitting
            if claim.is_graph and fitting:
                return
        with suppress(InputError):  # the claim is false whether or not a suggestion is found
            if len(self.flow) == len(mapping):
                yield from self._maps_near(mean_of(algebra, matrix_of(algebra, self.flow)))
                return
            for found in islice(self._on_manifolds(), 1 if claim.is_graph and stated else None):
                yield from found

    def _maps_near(self, linear: Matrix) -> Iterator[Degree]:
        """Yield maps for the flows that are near this one and have the right eigenvalues."""
        given = self.system.mean_linear_part()
        for form in nearby_forms(self.claim.ring, given, linear, self.claim.unfolded):
            yield from self._maps_for(forms_of(self.algebra, form))

    def mendings(self) -> list[Terms]:
        """Return the smallest changes found that make the claim hold at degree 1."""
        algebra, claim, found = self.algebra, self.claim, []
        claimed = terms_of(algebra, self.mapping, flow=False)
        claimed |= terms_of(algebra, self.flow, flow=True)
        for mapping, flow in self._candidates():
            right = terms_of(algebra, mapping, flow=False) | terms_of(algebra, flow, flow=True)
            changes = added(right, claimed, -1)
            flows = {term: c for term, c in changes.items() if term[0].is_flow}
            allowed = all(line in claim.open for line, _ in changes) and claim.keeps_conjugates(
                flows
            )
            mended = Tangent(self.system, claim.changed(changes), normal=self.normal)
            if allowed and changes not in found and mended.settled():
                found.append(changes)
        least = min((claim.cost(changes) for changes in found), default=0)
        found.sort(key=lambda changes: sum(t[0].is_flow and t not in claimed for t in changes))
        return [changes for changes in found if claim.cost(changes) == least]


def _is_rotation(matrix: Matrix, i: int, j: int) -> bool:
    """Whether two variables form a real block whose eigenvalues may be a conjugate pair."""
    a, b, c, d = block = matrix[i][i], matrix[i][j], matrix[j][i], matrix[j][j]
    discriminant = (a - d) ** 2 + b * c * 4
    real = all(is_real(entry) is not False for entry in block)
    return bool(c) and real and known_sign(discriminant) in (-1, None)
