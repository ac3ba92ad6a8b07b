"""Deciding a claim about one point, and making sure of the decision."""

from collections.abc import Sequence
from dataclasses import replace

from dulac.algorithms.checking.claim import (
    Cause,
    Failure,
    SeriesClaim,
    Terms,
    Undecided,
    added,
    terms_of,
)
from dulac.algorithms.checking.decision import Decision, NoManifold, decide_flow, decide_map
from dulac.algorithms.local.run import Progress
from dulac.algorithms.reduction.normal_form import ForcedDiagonal
from dulac.cas_backend.errors import InputError, VerificationError
from dulac.cas_backend.numbers.nonzero import is_surely_nonzero
from dulac.cas_backend.poisson.series import Series
from dulac.cas_backend.spelling import abridged
from dulac.commands.check.charts import PolarChart
from dulac.commands.check.local_claim import ClaimKind, LocalClaim
from dulac.commands.shared.substitution import invariance_residual, require_zero
from dulac.reading.spans import listing


class Trial:
    """The decision, and the claim with the open terms that were filled in on the way."""

    def __init__(self, local: LocalClaim, progress: Progress | None = None) -> None:
        self.local, self.claim = local, local.claim
        while True:
            self.decision = self._decision(self.claim, progress)
            changes = self._open_changes()
            if not changes:
                return
            self.claim = self.claim.changed(changes)

    def _open_changes(self) -> Terms:
        """Return the changes that mend the failure, if they are all to open terms.

        The algorithms leave these to us at degree 1, and where only one of r' and θ' is open.
        """
        local, chart, failure = self.local, self.local.chart, self.decision.failure
        if (
            isinstance(chart, PolarChart)
            and (k := chart.nonsmooth_degree(local.ring)) <= self.lifetime
        ):
            self.decision = replace(self.decision, failure=Failure(Cause.SMOOTHNESS, k, {}))
            return {}
        if not failure or failure.residual:
            return {}
        if not isinstance(chart, PolarChart):
            return {} if self.claim.stated(failure.changes) else failure.changes
        against = added({}, chart.nonsmooth_terms(local.ring, failure.degree), -1)

        def stated_lines(changes: Terms) -> int:
            return sum(
                not all(local.leaves_open(name, is_flow, term[0]) for term in series.terms())
                for name, is_flow, series in chart.written(local.ring, changes, against)
            )

        failure.changes = min((failure.changes, *failure.others), key=stated_lines)
        return {} if against or stated_lines(failure.changes) else failure.changes

    def _decision(self, claim: SeriesClaim, progress: Progress | None = None) -> Decision:
        algebra = self.local.ring.algebra
        mapping, flow = claim.parts(0)
        if offsets := terms_of(algebra, mapping, flow=False) | terms_of(algebra, flow, flow=True):
            return Decision(Failure(Cause.POINT, 0, added({}, offsets, -1)))
        try:
            if not claim.mapping:
                return decide_flow(
                    self.local.system, claim, named=self.local.is_named, progress=progress
                )
            normal = self.local.kind is ClaimKind.NORMALISING
            return decide_map(self.local.system, claim, normal=normal, progress=progress)
        except Undecided as doubt:
            raise InputError(
                f"the claim cannot be decided: its terms of degree {doubt.degree} that are left "
                "open, or are under O(...), are not unique, and later terms depend on them; write "
                f"out every line through the same degree, or use `order={doubt.degree}`"
            ) from None
        except NoManifold:
            raise InputError(
                "no manifold that fits the claim's linear part has as many dimensions as it has "
                f"variables ({listing(self.local.chart.names)}); give a line for each one (for a "
                "radius, also its angle, as in theta' = 1 + O(r^2)), or add the lines of the map"
            ) from None
        except ForcedDiagonal:
            raise InputError(
                "a flow alone cannot be decided where the linear part is forced on or below its "
                "diagonal; add the lines of the change of variables, or give the forcing an "
                "amplitude such as eps and add `unfold='eps'`"
            ) from None

    @property
    def lifetime(self) -> int:
        """The last degree through which the claim holds."""
        return self.decision.failure.degree - 1 if self.decision.failure else self.local.order

    def require_grounds(self) -> None:
        """Refuse a "holds" that compared nothing, and a "false" that balls do not bear out."""
        failure = self.decision.failure
        if failure is None:
            if self.local.hides_all:
                raise InputError("nothing can be compared: O(...) covers every term of the claim")
            return
        wrong = [*(failure.residual or self.claim.stated(failure.changes)).values()]
        if wrong and not any(map(is_surely_nonzero, wrong)):
            raise InputError(
                f"the claim cannot be decided: at degree {failure.degree} it is off by "
                f"{abridged(wrong[0])}, which is zero in all numerical tests, but no exact proof "
                "was found; write that coefficient with the functions that the equations use"
            )

    def follows_an_orbit(self) -> bool:
        """Whether a map and a flow that miss the equilibrium still fit the equations at y = 0."""
        if not self.local.layout.maps or not self.local.layout.flows or self.local.layout.derived:
            return False
        try:
            return not any(r.truncated(0) for r in self._residual(self.claim, self.claim.flow))
        except InputError:
            return False

    def _residual(self, claim: SeriesClaim, flow: Sequence[Series]) -> list[Series]:
        mapping = [w + value for w, value in zip(claim.mapping, self.local.point, strict=True)]
        return invariance_residual(self.local.model, mapping, flow)

    def confirm(self) -> None:
        """Put the differences in, and a whole map and flow into the equations as typed."""
        claim, failure = self.claim, self.decision.failure
        if failure and failure.residual:
            return
        changes: Terms = failure.changes if failure else {}
        degree = failure.degree if failure else self.local.order
        claim = claim.changed(changes)
        if failure and (later := self._decision(claim).failure) and later.degree <= degree:
            raise VerificationError(f"the differences do not mend degree {degree}")
        if claim.mapping and not _has_open_terms(claim, degree, flows=False):
            flow = self.decision.flow or claim.flow
            if not failure or not _has_open_terms(claim, degree, flows=True):
                residuals = self._residual(claim, flow)
                require_zero(
                    (r.truncated(degree) for r in residuals), self.local.model.unknowns, "the claim"
                )


def _has_open_terms(claim: SeriesClaim, degree: int, *, flows: bool) -> bool:
    return any(claim.open[line].has_some(degree) for line in claim.lines(flows=flows))
