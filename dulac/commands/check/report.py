"""From the decision on a map or a flow to the keys of a verdict."""

from collections.abc import Iterator, Sequence
from enum import Enum
from functools import partial

from dulac.algorithms.checking.claim import Cause, Claim, Failure, Line, Terms, added, terms_of
from dulac.algorithms.checking.decision import Decision
from dulac.cas_backend.numbers.field import Scalar
from dulac.cas_backend.poisson.parts import Part
from dulac.cas_backend.poisson.series import PoissonSeries
from dulac.cas_backend.poisson.series_text import term_texts
from dulac.commands.check.charts import Chart, PolarChart
from dulac.commands.shared.local import conditions
from dulac.results import Formula


class Kind(Enum):
    """What a claim says."""

    CHANGE = "the change of variables takes the equations to the claimed flow"
    NORMALISING = "the change of variables leaves only resonant terms"
    FLOW = "some change of variables takes the equations to the claimed flow"
    MANIFOLD = "the manifold is invariant"
    MANIFOLD_AND_FLOW = "the manifold is invariant, and has the claimed flow"
    GRAPH_FLOW = "this is the flow on the invariant graph over its variables"
    REDUCED_FLOW = "some change of variables takes the flow on the {} manifold to the claimed one"


_CAUSES = {
    Cause.POINT: "It does not start at the equilibrium, where every right-hand side is zero.",
    Cause.TANGENT: "Its linear terms span no invariant subspace of the linearised equations.",
    Cause.LINEAR_PART: "Its linear terms do not fit the linearised equations.",
    Cause.EQUATION: "It is right below degree {}, where substitution leaves a residual.",
    Cause.RESONANCE: "At degree {}, a term that is not resonant is left.",
    Cause.SMOOTHNESS: "At degree {}, its polar terms come from no polynomial in x and y.",
    Cause.CONJUGACY: "It is right below degree {}, where no change of variables gives its terms.",
}
_OUTER_RESONANCE = (
    " No coefficient can cancel it: a sum of eigenvalues along the manifold equals one across it, "
    "so no power series exists to this degree. Lower --order, or take that mode into the manifold."
)


def report(
    kind: Kind,
    chart: Chart,
    claim: Claim,
    decision: Decision,
    point: Sequence[Scalar],
    bases: Sequence[str],
) -> dict[str, object]:
    ring, failure = claim.ring, decision.failure
    writer = _Writer(chart, claim, bases)
    keys: dict[str, object] = {
        "holds": failure is None,
        "order": ring.order,
        "variables": chart.layout.variables,
        "statement": kind.value.format(decision.manifold.replace("center", "centre") or "matching"),
        "differences": list(writer.differences(failure, point)) if failure else [],
    }
    if failure:
        keys["cause"] = _cause(failure, claim, point)
    elif not chart.layout.flows:
        keys["flow"] = writer.formulas(decision.flow, flow=True)
    if decision.basis and list(decision.basis) != ring.generators():
        keys["basis"] = writer.formulas(decision.basis, flow=False)
    return keys | conditions(ring.field, decision.basis)


def _cause(failure: Failure, claim: Claim, point: Sequence[Scalar]) -> str:
    cause = _CAUSES[failure.cause].format(failure.degree)
    if failure.cause is Cause.POINT and claim.mapping and any(point):
        return f"{cause} The left sides are the unknowns themselves, not their distances from it."
    if not failure.residual:
        return cause
    if failure.cause is Cause.EQUATION and len(claim.flow) < len(claim.mapping):
        return cause + _OUTER_RESONANCE
    return f"{cause} No change of coefficients was found that mends it."


class _Writer:
    def __init__(self, chart: Chart, claim: Claim, bases: Sequence[str]) -> None:
        self.chart, self.claim, self.bases, self.ring = chart, claim, bases, claim.ring
        self.sines = "exp(" not in chart.layout.text or isinstance(chart, PolarChart)

    def _formula(self, series: PoissonSeries) -> Formula:
        return Formula(partial(term_texts, series, self.bases, trigonometric=self.sines))

    def formulas(self, vector: Sequence[PoissonSeries], *, flow: bool) -> list[Formula]:
        chart = self.chart
        if not chart.mirrors:
            return [self._formula(series) for series in vector]
        terms: Terms = {}
        for degree in {degree for series in vector for degree in series.parts}:
            terms |= terms_of(self.ring.algebra, [s.part(degree) for s in vector], flow=flow)
        found = {line.name: line.series for line in chart.written(self.ring, terms)}
        names = chart.layout.variables if flow else chart.model.unknowns
        return [self._formula(found[name]) if name in found else Formula(0) for name in names]

    def differences(self, failure: Failure, point: Sequence[Scalar]) -> Iterator[dict[str, object]]:
        claim, degree, algebra = self.claim, failure.degree, self.ring.algebra
        mapping, flow = claim.parts(degree)
        claimed = terms_of(algebra, mapping, flow=False) | terms_of(algebra, flow, flow=True)
        if degree == 0:
            claimed = added(
                claimed, {(Line(False, k), 0): v for k, v in enumerate(point) if mapping}
            )
        rough = self.chart.rough_terms(self.ring, degree)
        given = dict(self._by_monomial(claimed, rough))
        residual = {self._line_of(*term): value for term, value in failure.residual.items()}
        changes = claim.stated(failure.changes, degree), added({}, rough, -1)
        for is_residual, terms in enumerate([changes, (residual, {})]):
            for (name, monomial), series in self._by_monomial(*terms):
                old = given.get((name, monomial), series * 0)
                yield {
                    "component": name,
                    "degree": degree,
                    "monomial": monomial,
                    "claimed": self._formula(old),
                    "expected": None if is_residual else self._formula(old + series),
                    "residual": self._formula(series) if is_residual else None,
                }

    def _line_of(self, line: Line, key: int) -> tuple[Line, int]:
        """The equation of an unknown that stands for itself is claimed by its flow."""
        name, layout = self.chart.model.unknowns[line.place], self.chart.layout
        if not line.is_flow and name in layout.flows and name not in layout.maps:
            return self.chart.line(name, True), key
        return line, key

    def _by_monomial(
        self, terms: Terms, rough: Terms
    ) -> Iterator[tuple[tuple[str, str], PoissonSeries]]:
        """Yield each line's coefficients, which may depend on time and on angles."""
        for written in self.chart.written(self.ring, terms, rough):
            ring, blank = written.series.ring, (0,) * len(written.series.ring.variables)
            grouped: dict[tuple[int, ...], Part] = {}
            for monomial, harmonic, value in written.series.terms():
                grouped.setdefault(monomial, {})[ring.algebra.key(blank + harmonic)] = value
            for monomial, part in grouped.items():
                power = ring.from_blocks({ring.algebra.key(monomial): ring.field.one})
                name = written.name + "'" * written.is_flow
                yield (name, next(term_texts(power, self.bases))), ring.from_blocks(part)
