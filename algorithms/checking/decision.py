"""Deciding a claim about a system near an equilibrium."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product

from dulac.algorithms.checking.claim import (
    Cause,
    Failure,
    SeriesClaim,
    Terms,
    Undecided,
    added,
    terms_of,
)
from dulac.algorithms.checking.conjugacy import require_conjugate
from dulac.algorithms.checking.linear_forms import (
    is_permuted,
    linear_series,
    nearby_forms,
    similarity,
)
from dulac.algorithms.checking.linearised import forms_of, matrix_of, mean_of, monomial_keys
from dulac.algorithms.checking.recursion import ClaimedTerms, continued_flow
from dulac.algorithms.checking.tangent import Tangent, manifolds_of
from dulac.algorithms.local.dynamics import Degree
from dulac.algorithms.local.invariance import invariance_equation, solve_invariance
from dulac.algorithms.local.run import Progress
from dulac.algorithms.local.system import LocalSystem
from dulac.algorithms.manifolds.modes import list_modes, modes_of_kind
from dulac.algorithms.manifolds.solver import GraphSolver
from dulac.cas_backend.numbers import matrix as matrices
from dulac.cas_backend.numbers.matrix import Matrix, characteristic_polynomial
from dulac.cas_backend.poisson.composition import apply_matrix, compose
from dulac.cas_backend.poisson.series import Series

_MOST_FOLLOWED = 4
"""Among equally small mendings of degree 1, so many are followed to see which lasts longest."""


@dataclass(frozen=True)
class Decision:
    failure: Failure | None = None
    flow: Sequence[Series] = ()
    """The flow that a map gives, where the claim holds."""
    basis: Sequence[Series] = ()
    """For a flow alone, the linear part of the map that was assumed."""
    manifold: str = ""
    """For a flow alone in fewer variables, the kind of manifold that it was compared with."""


class NoManifold(Exception):
    """No manifold that a flow could be meant for has as many dimensions as it has variables."""


def decide_map(
    system: LocalSystem, claim: SeriesClaim, *, normal: bool, progress: Progress | None = None
) -> Decision:
    """Decide a claim with a map, some of whose lines may be open. May raise `Undecided`."""
    tangent = Tangent(system, claim, normal=normal)
    if first := tangent.settled():
        return _beyond_tangent(system, claim, first, normal, progress)

    def follow(changes: Terms) -> Decision:
        return decide_map(system, claim.changed(changes), normal=normal)

    cause = Cause.RESONANCE if normal else Cause.LINEAR_PART
    if not (mendings := tangent.mendings()):
        return Decision(Failure(cause if normal else Cause.TANGENT, 1, {}, tangent.residual()))
    changes = _most_lasting(claim, mendings, follow)
    moves_map = any(not line.is_flow for line, _ in claim.stated(changes))
    if moves_map and len(claim.flow) < len(claim.mapping):
        cause = Cause.TANGENT
    return Decision(Failure(cause, 1, changes))


def _lifetime(claim: SeriesClaim, changes: Terms, follow: Callable[[Terms], Decision]) -> int:
    """Return the last degree through which a changed claim is known to hold."""
    try:
        failure = follow(changes).failure
    except Undecided as doubt:
        return doubt.degree
    return failure.degree - 1 if failure else claim.ring.order or 0


def _most_lasting(
    claim: SeriesClaim, candidates: list[Terms], follow: Callable[[Terms], Decision]
) -> Terms:
    if len(candidates) == 1:
        return candidates[0]
    return max(candidates[:_MOST_FOLLOWED], key=lambda changes: _lifetime(claim, changes, follow))


def _beyond_tangent(
    system: LocalSystem, claim: SeriesClaim, first: Degree, normal: bool, progress: Progress | None
) -> Decision:
    recursion = ClaimedTerms(system, claim, first, normal=normal)
    try:
        return Decision(flow=recursion.run(progress))
    except Failure as failure:
        if (choice := recursion.first_choice(failure)) is None:
            return Decision(failure)
        found: Failure | None = failure
    except Undecided as doubt:
        choice, found = doubt.degree, None
    # The open terms of the map were not unique, and others may suit the claimed flow. If the whole
    # map ends at one degree, they are the changes of variables from that degree on.
    maps = [claim.open[line] for line in claim.lines(flows=False)]
    written = [terms for terms in maps if not terms.has_all(1)]
    whole = len(maps) >= len(claim.mapping) - claim.unfolded
    if normal or not written or not whole or claim.flow_is_open(choice):
        raise Undecided(choice)
    start = min(terms.first_degree((claim.ring.order or 0) + 1) for terms in written)
    if start == 1:
        raise Undecided(choice)
    freed = _compare(continued_flow(system, claim, first, start), claim, start)
    if all(terms.has_all(start) for terms in written):
        return Decision(freed)
    if found and freed and freed.degree == found.degree:
        return Decision(found)  # it fails there even with more freedom than it asks for
    raise Undecided(choice)


def _compare(
    given: Sequence[Series], claim: SeriesClaim, lowest: int = 2, progress: Progress | None = None
) -> Failure | None:
    """Compare two flows with the same mean linear part, filling in the claim's open terms."""
    while True:
        try:
            require_conjugate(given, claim, lowest, progress)
        except Failure as failure:
            if not claim.stated(failure.changes):
                claim = claim.changed(failure.changes)
                continue
            matters, lines = claim.may_cause(failure), claim.lines(flows=True)
            for degree in range(1, failure.degree) if any(map(claim.open.get, lines)) else ():
                keys = filter(matters, monomial_keys(claim.ring.algebra, degree))
                if any(map(claim.leaves_open, product(lines, keys))):
                    raise Undecided(degree) from None
            return failure
        return None


def decide_flow(
    system: LocalSystem, claim: SeriesClaim, *, named: bool, progress: Progress | None = None
) -> Decision:
    """Decide a flow alone: that of the whole system, or with fewer variables, of a manifold.

    If its variables are `named` after the unknowns, they may not stand for each other.
    """
    ring, algebra = claim.ring, claim.ring.algebra
    if len(claim.flow) == len(system.forms):
        variables, linear = ring.generators(), system.linear_part()
        first = [
            algebra.dot(zip(row, (y.part(1) for y in variables), strict=True)) for row in linear
        ]
        given = ring.from_degrees([first, *system.nonlinear_degrees()])
        ours, theirs = _linear_part(given), _linear_part(claim.flow)
        if named and is_permuted(ring, ours, theirs, claim.unfolded):
            changes = _linear_changes(claim, theirs, ours)
            if claim.stated(changes):
                return Decision(Failure(Cause.PERMUTED, 1, changes))
        return _in_some_basis(given, variables, claim, progress)
    kind, solver = _manifold_for(system, claim)
    equation = invariance_equation(system, solver.first, solver)
    embedding, given = solve_invariance(equation, system.ring.field)
    tangent = [Series(ring, {1: series.part(1)}) for series in embedding]
    found = _in_some_basis(given, tangent, claim, progress)
    if found.failure and (outer := solver.sylvester.first_resonance(found.failure.degree - 1)):
        raise Undecided(sum(outer.monomial))
    return replace(found, manifold=kind)


def _manifold_for(system: LocalSystem, claim: SeriesClaim) -> tuple[str, GraphSolver]:
    """Choose the centre manifold, else one with the claimed eigenvalues, else any named one.

    A flow that neither grows nor decays is meant for the centre manifold, if there is one.
    """
    algebra, wanted = claim.ring.algebra, characteristic_polynomial(_linear_part(claim.flow))
    named = []
    for kind, solver in manifolds_of(system, claim.unfolded):
        linear = mean_of(algebra, matrix_of(algebra, solver.first[1]))
        if kind == "center" or characteristic_polynomial(linear) == wanted:
            return kind, solver
        named += [(kind, solver)] if kind else []
    is_neutral = (
        wanted[0] ** 2 == 1 if claim.dynamics.is_discrete else not wanted[wanted.degree - 1]
    )
    if not named or (is_neutral and _has_centre(system, claim.unfolded)):
        raise NoManifold
    return named[0]


def _has_centre(system: LocalSystem, unfolded: int) -> bool:
    own = len(system.forms) - unfolded
    modes = list_modes([row[:own] for row in system.mean_linear_part()[:own]])
    return bool(modes_of_kind(modes, "center", system.dynamics))


def _linear_part(flow: Sequence[Series]) -> Matrix:
    algebra = flow[0].ring.algebra
    return mean_of(algebra, matrix_of(algebra, [series.part(1) for series in flow]))


def _linear_changes(claim: SeriesClaim, old: Matrix, new: Matrix) -> Terms:
    algebra = claim.ring.algebra
    before, after = (terms_of(algebra, forms_of(algebra, m), flow=True) for m in (old, new))
    return added(after, before, -1)


def _nearest_linear_parts(claim: SeriesClaim, ours: Matrix, theirs: Matrix) -> list[Terms]:
    """Return the smallest changes found that make the claimed matrix similar to ours."""
    ring, found = claim.ring, []
    for form in nearby_forms(ring, ours, theirs, claim.unfolded):
        changes = _linear_changes(claim, theirs, form)
        is_fresh = changes and changes not in found and claim.keeps_conjugates(changes)
        if is_fresh and similarity(ring, ours, form, claim.unfolded):
            found.append(changes)
    least = min(map(claim.cost, found), default=0)
    return [changes for changes in found if claim.cost(changes) == least]


def _in_some_basis(
    given: Sequence[Series],
    tangent: Sequence[Series],
    claim: SeriesClaim,
    progress: Progress | None,
) -> Decision:
    ring = claim.ring
    ours, theirs = _linear_part(given), _linear_part(claim.flow)

    def decide(changes: Terms, progress: Progress | None = None) -> Decision:
        changed = claim.changed(changes)
        change = similarity(ring, ours, _linear_part(changed.flow), claim.unfolded)
        if change is None:
            return Decision(Failure(Cause.LINEAR_PART, 1, {}))
        moved, basis = given, tangent
        if change != matrices.identity(ring.field, len(change)):
            inner = linear_series(ring, change)
            moved = apply_matrix(matrices.inverse(change), compose(given, inner))
            basis = compose(tangent, inner)
        return Decision(_compare(moved, changed, progress=progress), basis=basis)

    found = decide({}, progress)
    if found.failure is None or ours == theirs:
        return found
    candidates = _nearest_linear_parts(claim, ours, theirs)
    if not found.basis:
        if not candidates:
            gap = _linear_changes(claim, ours, theirs)
            return Decision(Failure(Cause.LINEAR_PART, 1, {}, gap))
        return Decision(Failure(Cause.LINEAR_PART, 1, _most_lasting(claim, candidates, decide)))
    # A slip in the linear part may pass for another scale, and show only later.
    for changes in candidates[:_MOST_FOLLOWED]:
        if claim.cost(changes) <= 1 and _lifetime(claim, changes, decide) >= max(
            found.failure.degree, ring.order or 0
        ):
            return Decision(Failure(Cause.LINEAR_PART, 1, changes))
    return found
