"""Following the invariance equation through the claimed terms, until a degree fails."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product

from dulac.algorithms.checking.claim import (
    Cause,
    Failure,
    Line,
    SeriesClaim,
    Terms,
    Undecided,
    added,
    real_part,
    terms_of,
)
from dulac.algorithms.checking.linearised import (
    Condition,
    Linearised,
    commutator_with,
    forms_of,
    matrix_of,
    mean_of,
    monomial_keys,
    semisimple_part,
)
from dulac.algorithms.checking.open_terms import OpenTerms
from dulac.algorithms.checking.sparse import are_independent, sparsest
from dulac.algorithms.local.dynamics import Degree
from dulac.algorithms.local.invariance import invariance_equation, solve_invariance
from dulac.algorithms.local.run import Progress, Run
from dulac.algorithms.local.system import LocalSystem
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.poisson.parts import Part
from dulac.cas_backend.poisson.series import Series


def linearise(system: LocalSystem, claim: SeriesClaim, first: Degree) -> Linearised:
    """Return the equation about linear parts. A graph's flow is read off its own variables."""
    fixed = [j for j in range(len(claim.mapping)) if Line(False, j) not in claim.open]
    return Linearised(system.ring.algebra, system.linear_part(), first, fixed, system.dynamics)


class ClaimedTerms:
    """A homological solver that answers with the claimed terms, and fills in the open ones.

    It raises `Failure` where they do not fit. With `normal`, the flow is open and must be resonant.
    """

    def __init__(
        self, system: LocalSystem, claim: SeriesClaim, first: Degree, *, normal: bool = False
    ) -> None:
        self.system, self.claim, self.algebra = system, claim, system.ring.algebra
        self.equation = linearise(system, claim, first)
        self._degree, self._nonresonant = 1, None
        if normal:
            linear = mean_of(self.algebra, matrix_of(self.algebra, first[1]))
            rotation = forms_of(self.algebra, semisimple_part(linear))
            self._nonresonant = commutator_with(self.algebra, rotation, system.dynamics)

    def run(self, progress: Progress | None = None) -> list[Series]:
        """Return the flow, with its open terms filled in."""
        recursion = invariance_equation(self.system, self.equation.first, self)
        return solve_invariance(recursion, self.system.ring.field, Run(progress))[1]

    def __call__(self, known: Sequence[Part]) -> Degree:
        self._degree += 1
        algebra, claim, degree = self.algebra, self.claim, self._degree
        mapping, flow = claim.parts(degree)
        against = [algebra.scale(part, -1) for part in known]

        def residual() -> list[Part]:
            return self._sum(self.equation(mapping, flow), against)

        defect = terms_of(algebra, self._condition(degree)(left := residual()), flow=False)
        if defect:
            (changes, *others), unmet = self._mend(defect, left)
            if unmet or claim.stated(changes):
                doubtful = unmet or not claim.is_graph
                if doubtful and self.equation.harmonics and self._open_map(degree):
                    raise Undecided(degree)  # more harmonics than were tried might have done
                cause = Cause.RESONANCE if self._nonresonant else Cause.EQUATION
                raise Failure(cause, degree, changes, added({}, unmet, -1), others)
            map_changes, flow_changes = self.equation.split(changes)
            mapping, flow = self._sum(mapping, map_changes), self._sum(flow, flow_changes)
            left = residual()
        if claim.flow_is_open(degree):
            flow = self._sum(flow, self.equation.flow_for(left))
        return mapping, flow

    def _sum(self, a: Sequence[Part], b: Sequence[Part]) -> list[Part]:
        return [self.algebra.add(pair) for pair in zip(a, b, strict=True)]

    def _condition(self, degree: int) -> Condition:
        if (nonresonant := self._nonresonant) is not None:
            return lambda residual: nonresonant(self.equation.flow_for(residual))
        return self.equation.transverse if self.claim.flow_is_open(degree) else list

    def _open_map(self, degree: int) -> bool:
        return any(self.claim.open[x].has_some(degree) for x in self.claim.lines(flows=False))

    def _lines(self, degree: int) -> list[Line]:
        flows = [] if self.claim.flow_is_open(degree) else self.claim.lines(flows=True)
        return self.claim.lines(flows=False) + flows

    def _mend(self, defect: Terms, residual: list[Part]) -> tuple[list[Terms], Terms]:
        """Return changes that cancel a defect, the best first, and minus what is left."""
        algebra, claim, degree = self.algebra, self.claim, self._degree
        target, maps = added({}, defect, -1), claim.lines(flows=False)
        changes, unmet = self._solve(target, self._lines(degree))
        flow_changes = {term: c for term, c in changes.items() if term[0].is_flow}
        if claim.conjugates and flow_changes:
            # One line cannot change without its conjugate; the map must take up the rest.
            flow_changes = real_part(algebra, flow_changes, claim.partners())
            done = terms_of(algebra, self.equation(*self.equation.split(flow_changes)), flow=False)
            changes, unmet = self._solve(added(target, done, -1), maps)
            changes |= flow_changes
        candidates = [changes]
        if claim.cost(changes) > 1 and not claim.flow_is_open(degree) and not unmet:
            # One coefficient may hold many harmonics, which were mended one by one.
            by_map, left = self._solve(target, maps)
            by_flow = self._flow_change(residual)
            candidates += [
                candidate for candidate in ({} if left else by_map, by_flow) if candidate
            ]
            candidates.sort(key=lambda candidate: claim.cost(candidate))
            moved = commutator_with(algebra, self.equation.first[1], self.system.dynamics)(
                self.equation.split(by_flow)[1]
            )
            if by_flow and not any(moved) and any(line.is_flow for line, _ in candidates[0]):
                candidates.insert(0, by_flow)  # a resonant residual belongs to the flow
        return candidates, unmet

    def _solve(self, target: Terms, lines: Sequence[Line]) -> tuple[Terms, Terms]:
        """Prefer the terms that the flow has, then the map, then the other terms of the flow."""
        claim, degree = self.claim, self._degree
        held = terms_of(self.algebra, claim.parts(degree)[1], flow=True)
        for widenings in range(degree + 2 if self.equation.harmonics else 1):
            keys = self.equation.linked_keys((key for _, key in target), widenings)
            columns = [(line, key) for line in lines for key in keys]
            columns.sort(key=lambda term: (term not in held, term[0].is_flow))
            free = {term for term in columns if claim.leaves_open(term)}
            images = self.equation.images(columns, self._condition(degree))
            changes, unmet = sparsest(images, target, free)
            if not unmet:
                break
        return changes, unmet

    def _flow_change(self, residual: list[Part]) -> Terms:
        """Return the change of the flow alone that cancels a residual, if there is one."""
        algebra, claim = self.algebra, self.claim
        with suppress(InputError):  # the map may have no finite inverse
            terms = terms_of(algebra, self.equation.flow_for(residual), flow=True)
            allowed = claim.keeps_conjugates(terms) and all(line in claim.open for line, _ in terms)
            if allowed and not any(self.equation.transverse(residual)):
                return terms
        return {}

    def first_choice(self, failure: Failure) -> int | None:
        """Return the lowest degree at which other open terms might have avoided a failure."""
        claim, matters = self.claim, self.claim.may_cause(failure)
        for degree in filter(self._open_map, range(1, failure.degree)):
            keys = filter(matters, monomial_keys(self.algebra, degree))
            columns = list(filter(claim.leaves_open, product(self._lines(degree), keys)))
            if columns and self.algebra.rates and degree > 1 and not claim.is_graph:
                return degree  # some harmonic may be resonant
            images = self.equation.images(columns, self._condition(degree))
            seen = {c: {t: v for t, v in x.items() if matters(t[1])} for c, x in images.items()}
            if not are_independent(seen):
                return degree
        return None


def continued_flow(
    system: LocalSystem, claim: SeriesClaim, first: Degree, start: int
) -> list[Series]:
    """Return the flow under some invariant continuation of the claim's degrees below `start`."""
    ring, rows = claim.ring, linearise(system, claim, first).rows
    later = OpenTerms.starting_at(start, len(claim.flow))
    kept = {
        line: terms | later
        for line, terms in claim.open.items()
        if line.is_flow or line.place not in rows or terms.has_some(start - 1)
    }

    def cut(vector: Sequence[Series]) -> list[Series]:
        return [Series(ring, s.truncated(start - 1).parts) for s in vector]

    lower = replace(claim, mapping=cut(claim.mapping), flow=cut(claim.flow), open=kept)
    return ClaimedTerms(system, lower, first).run()
