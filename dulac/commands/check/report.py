"""From the decision on a map or a flow to the keys of a verdict."""

from collections.abc import Iterator, Sequence
from functools import partial

from dulac.algorithms.checking.claim import (
    Cause,
    Failure,
    Line,
    SeriesClaim,
    Terms,
    added,
    terms_of,
)
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.poisson.parts import Part
from dulac.cas_backend.poisson.series import Series
from dulac.cas_backend.poisson.series_text import term_texts
from dulac.commands.check.charts import PolarChart, Written
from dulac.commands.check.trial import Trial
from dulac.commands.shared.local import distances
from dulac.results import Formula
from dulac.results.conditions import conditions

_CAUSES = {
    Cause.POINT: "It does not start at the equilibrium, where every right-hand side is zero.",
    Cause.TANGENT: "Its linear terms span no invariant subspace of the linearised equations.",
    Cause.LINEAR_PART: "Its linear terms do not fit the linearised equations.",
    Cause.PERMUTED: (
        "Its linear terms fit only if a variable stands for another unknown than the one that it "
        "is named after. If that is meant, add the lines of the map, or choose new names."
    ),
    Cause.EQUATION: "It is right below degree {}, where substitution leaves a residual.",
    Cause.RESONANCE: "At degree {}, a term that is not resonant is left.",
    Cause.SMOOTHNESS: "At degree {}, its polar terms come from no polynomial in x and y.",
    Cause.CONJUGACY: "It is right below degree {}, where no change of variables gives its terms.",
}
_OUTER_RESONANCE = (
    " No coefficient can cancel it: a sum of eigenvalues along the manifold equals one across it, "
    "so no power series exists to this degree. Lower the order, or take that mode into the "
    "manifold."
)


def report(trial: Trial) -> dict[str, object]:
    claim, decision, chart, kind = trial.claim, trial.decision, trial.local.chart, trial.local.kind
    ring, failure, point = claim.ring, decision.failure, trial.local.point
    writer = _Writer(trial)
    keys: dict[str, object] = {
        "holds": failure is None,
        "order": ring.order,
        "variables": chart.layout.variables,
        "statement": kind.value.format(decision.manifold.replace("center", "centre") or "matching"),
        "differences": list(writer.differences(failure)) if failure else [],
    }
    if failure:
        keys["cause"] = _cause(failure, claim, point)
    elif not chart.layout.flows:
        keys["flow"] = writer.formulas(decision.flow, flow=True)
    if decision.basis and list(decision.basis) != ring.generators():
        keys["basis"] = writer.formulas(decision.basis, flow=False)
    return keys | conditions(ring.field, decision.basis)


def _cause(failure: Failure, claim: SeriesClaim, point: Sequence[Scalar]) -> str:
    cause = _CAUSES[failure.cause].format(failure.degree)
    if failure.cause is Cause.POINT and claim.mapping and any(point):
        return f"{cause} The left sides are the unknowns themselves, not their distances from it."
    if not failure.residual:
        return cause
    if failure.cause is Cause.EQUATION and len(claim.flow) < len(claim.mapping):
        return cause + _OUTER_RESONANCE
    return f"{cause} No change of coefficients was found that mends it."


class _Writer:
    def __init__(self, trial: Trial) -> None:
        self.local, self.claim, self.chart = trial.local, trial.claim, trial.local.chart
        self.ring, model = self.claim.ring, self.local.model
        self.prime = f"[{model.time}+{model.period}]" if model.is_map else "'"
        self.sines = "exp(" not in self.chart.layout.text or isinstance(self.chart, PolarChart)

    def _formula(self, series: Series) -> Formula:
        return Formula(partial(term_texts, series, self.local.bases, trigonometric=self.sines))

    def formulas(self, vector: Sequence[Series], *, flow: bool) -> list[Formula]:
        chart = self.chart
        if not chart.conjugates:
            return [self._formula(series) for series in vector]
        terms: Terms = {}
        for degree in {degree for series in vector for degree in series.parts}:
            terms |= terms_of(self.ring.algebra, [s.part(degree) for s in vector], flow=flow)
        found = {line.name: line.series for line in chart.written(self.ring, terms)}
        names = chart.layout.variables if flow else chart.model.unknowns
        return [self._formula(found[name]) if name in found else Formula(0) for name in names]

    def differences(self, failure: Failure) -> Iterator[dict[str, object]]:
        claim, degree, algebra = self.claim, failure.degree, self.ring.algebra
        mapping, flow = claim.parts(degree)
        claimed = terms_of(algebra, mapping, flow=False) | terms_of(algebra, flow, flow=True)
        changes = claim.stated(failure.changes)
        if degree == 0 and mapping:
            start = {(Line(False, k), 0): value for k, value in enumerate(self.local.point)}
            claimed = added(claimed, start)
        if self.local.inverse and degree:
            old, mend = self.local.inverse.mended(claim.changed(failure.changes), degree)
            claimed, changes = _of_flow(claimed) | old, _of_flow(changes) | mend
        nonsmooth = self.chart.nonsmooth_terms(self.ring, degree)
        given = dict(self._by_monomial(self._written(claimed, nonsmooth)))
        residual = {self._line_of(*term): value for term, value in failure.residual.items()}
        mends = self._written(changes, added({}, nonsmooth, -1))
        for is_residual, lines in enumerate([mends, self.chart.written(self.ring, residual)]):
            for (name, monomial), series in self._by_monomial(lines, all_terms=bool(is_residual)):
                before = given.get((name, monomial), series * 0)
                yield {
                    "component": name,
                    "degree": degree,
                    "monomial": monomial,
                    "claimed": self._formula(before),
                    "expected": None if is_residual else self._formula(before + series),
                    "residual": self._formula(series) if is_residual else None,
                }

    def _written(self, terms: Terms, nonsmooth: Terms) -> list[Written]:
        """The lines of an inverse map have the names of the new variables."""
        lines = self.chart.written(self.ring, terms, nonsmooth)
        if not self.local.inverse:
            return lines
        names = dict(zip(self.chart.model.unknowns, self.chart.names, strict=True))
        return [line if line.is_flow else line._replace(name=names[line.name]) for line in lines]

    def _line_of(self, line: Line, key: int) -> tuple[Line, int]:
        """The equation of an unknown that stands for itself is claimed by its flow."""
        name, layout = self.chart.model.unknowns[line.place], self.chart.layout
        if not line.is_flow and name in layout.flows and name not in layout.maps:
            return self.chart.line(name, True), key
        return line, key

    def _by_monomial(
        self, lines: list[Written], *, all_terms: bool = True
    ) -> Iterator[tuple[tuple[str, str], Series]]:
        """Yield each line's coefficients, which may depend on time and on angles."""
        local = self.local
        for name, is_flow, series in lines:
            ring, blank = series.ring, (0,) * len(series.ring.variables)
            in_unknowns = name in local.layout.inverse and not is_flow
            bases = distances(local.model.unknowns, local.point) if in_unknowns else local.bases
            grouped: dict[tuple[int, ...], Part] = {}
            for monomial, harmonic, value in series.terms():
                if all_terms or not local.leaves_open(name, is_flow, monomial):
                    grouped.setdefault(monomial, {})[ring.algebra.key(blank + harmonic)] = value
            for monomial, part in grouped.items():
                power = ring.from_blocks({ring.algebra.key(monomial): ring.field.one})
                yield (
                    (name + self.prime * is_flow, next(term_texts(power, bases))),
                    ring.from_blocks(part),
                )


def _of_flow(terms: Terms) -> Terms:
    return {term: value for term, value in terms.items() if term[0].is_flow}
