"""Judging a claimed map or flow: from its lines to series, and from the decision to a verdict."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from dulac.algorithms.checking.claim import (
    Cause,
    Claim,
    Failure,
    Line,
    Terms,
    Undecided,
    added,
    terms_of,
)
from dulac.algorithms.checking.decision import Decision, NoManifold, decide_flow, decide_map
from dulac.algorithms.checking.linearised import independent_rows, matrix_of
from dulac.algorithms.invariance import Progress
from dulac.algorithms.normal_forms.poincare_dulac import ForcedDiagonal
from dulac.cas_backend.errors import InputError, VerificationError
from dulac.cas_backend.poisson.series import PoissonSeries
from dulac.cas_backend.symbolic import names_in
from dulac.commands.check.charts import Chart, PolarChart, chart_of
from dulac.commands.check.layout import Layout, lay_out
from dulac.commands.check.report import Kind, report
from dulac.commands.shared.local import distances, localise, point_in_words
from dulac.commands.shared.substitution import invariance_residual, require_zero
from dulac.reading import Claim as ClaimText
from dulac.reading import Model
from dulac.reading.spans import listing, suggestion


def judge_derivation(
    model: Model, text: ClaimText, order: int | None, confirm: bool, progress: Progress | None
) -> dict[str, object]:
    """Return the keys of the verdict, under the reading in which the claim goes furthest."""
    layout = lay_out(model, text)
    chart = chart_of(model, layout)
    best: Reading | None = None
    refusal = None
    for candidate, absolute in _readings(model, layout, chart):
        try:
            reading = Reading.through(candidate, chart, order, absolute)
            reading.decide(progress)
        except InputError as error:
            refusal = error if candidate is model and not absolute else refusal
            continue
        if best is None or reading.lifetime > best.lifetime:
            best = reading
        if best.decision.failure is None:
            break
    if best is None or (refusal and best.lifetime < 0):
        assert refusal is not None
        raise refusal
    if best.lifetime < 0 and "at" not in model.options and best.follows_an_orbit():
        raise InputError(
            "the claim is about a solution that moves, and only claims about an equilibrium can "
            "be checked; centre the variables on one, or check the solution with --solution"
        )
    if confirm:
        best.confirm()
    notes = [f"The claim's variables: {', '.join(layout.variables)}."]
    if best.model is not model:
        notes.append(
            f"The claim starts from {point_in_words(best.model)}, which is an equilibrium."
        )
    keys = report(best.kind, best.chart, best.claim, best.decision, best.point, best.bases)
    return keys | {"readings": [*model.readings, *notes, *best.notes(order)]}


def _readings(model: Model, layout: Layout, chart: Chart) -> Iterator[tuple[Model, bool]]:
    """Variables that are named after unknowns are distances, or else the unknowns themselves."""
    yield model, False
    pairs = zip(model.unknowns, map(layout.at_origin, model.point), strict=True)
    if not chart.mirrors and any(value != 0 and name in layout.variables for name, value in pairs):
        yield model, True
    if "at" not in model.options:
        lines = (layout.maps.get(name) for name in model.unknowns)
        start = tuple(layout.at_origin(x.expression) if x else 0 for x in lines)
        if any(v != 0 for v in start) and not any(
            model.time in names_in(v) for v in start if v != 0
        ):
            yield replace(model, point=start), False


class Reading:
    """A claim as series about one point."""

    def __init__(self, model: Model, chart: Chart, order: int, absolute: bool) -> None:
        self.model, self.chart, self.layout = model, chart, chart.layout
        self.order, self.absolute = order, absolute
        layout = self.layout
        timed = [line.expression for line in layout.lines if layout.is_timed]
        self.system, self.point = localise(model, chart.names, order, more=timed)
        self.ring = ring = self.system.ring
        self.variables = dict(zip(chart.names, ring.generators(), strict=True))
        start = dict(zip(model.unknowns, self.point, strict=True)) if absolute else {}
        shifts = [start.get(name, ring.field.zero) for name in chart.names]
        self.bases = distances(chart.names, shifts) if absolute else chart.bases
        bindings = {n: y + start[n] for n, y in self.variables.items() if start.get(n)}
        try:
            self.series = chart.expand(ring, bindings)
        except InputError as error:
            advice = ". To check a solution, add --solution" * (
                layout.is_timed and not layout.flows
            )
            raise InputError(f"in the claim, {error}{advice}") from None
        self.ends = chart.ends()
        self.decision = Decision()

    @classmethod
    def through(cls, model: Model, chart: Chart, order: int | None, absolute: bool) -> "Reading":
        """Read through an order; with remainders, only as far as some line claims anything."""
        lines = chart.layout.lines
        for line in lines:
            if chart.ends().get((line.name, line.is_flow), 1) < 1:
                raise line.span.error("this line claims no term; give at least its linear part")
        ends = list(chart.ends().values())
        if order is None and not ends:
            raise InputError(
                "say how far to compare: give --order, or close the claim's lines with O(...)"
            )
        reading = cls(model, chart, order or max(ends), absolute)
        whole = (
            reading.series[chart.line(x.name, x.is_flow)] for x in lines if x.remainder is None
        )
        last = max([*ends, *(degree for series in whole for degree in series.parts)], default=0)
        if ends and last < reading.order:
            reading = cls(model, chart, last, absolute)
        reading._assemble()
        return reading

    def _assemble(self) -> None:
        layout, chart = self.layout, self.chart
        size, unknowns = len(chart.names), self.model.unknowns
        if layout.flows and size > len(unknowns):
            raise InputError(
                f"the claim has more variables ({listing(chart.names)}) than the equations have "
                f"unknowns ({listing(unknowns)})"
            )
        reach = self._reach()
        flow = [self._cut(Line(True, k), reach) for k in range(size)]
        named = set(chart.names) <= set(unknowns) and not chart.mirrors
        mapping: list[PoissonSeries] = []
        if layout.flows and not layout.maps and not (named and size < len(unknowns)):
            self.kind = Kind.FLOW if size == len(unknowns) else Kind.REDUCED_FLOW
        else:
            mapping = self._mapping(reach, flow)
            self._require_rank(mapping)
            reach |= {
                Line(False, k): self.order if name in self.variables else 0
                for k, name in enumerate(unknowns)
                if name not in layout.maps and name not in self.model.unfolded
            }
            if size == len(unknowns):
                self.kind = Kind.CHANGE if layout.flows else Kind.NORMALISING
            else:
                both = Kind.MANIFOLD_AND_FLOW if layout.maps else Kind.GRAPH_FLOW
                self.kind = both if layout.flows else Kind.MANIFOLD
                for line in self._graph_lines(mapping, reach):
                    reach.pop(line, None)
        self.claim = Claim(mapping, flow, reach, layout.unfolded, chart.mirrors)

    def _reach(self) -> dict[Line, int]:
        """Return the last degree of each line that is written, and of the flow."""
        layout, chart = self.layout, self.chart
        reach = {
            chart.line(x.name, x.is_flow): self.ends.get((x.name, x.is_flow), self.order)
            for x in layout.lines
        }
        if not layout.flows:
            return reach | {Line(True, k): 0 for k in range(len(chart.names) - layout.unfolded)}
        for mirror, place in chart.mirrors.items():
            pair = Line(True, mirror), Line(True, place)
            reach |= dict.fromkeys(pair, max(reach.get(line, 0) for line in pair))
        return reach

    def _cut(self, line: Line, reach: Mapping[Line, int]) -> PoissonSeries:
        series = self.series.get(line, self.ring.constant(0))
        return PoissonSeries(self.ring, series.truncated(reach.get(line, self.order)).parts)

    def _mapping(self, reach: Mapping[Line, int], flow: list[PoissonSeries]) -> list[PoissonSeries]:
        """Return the distances. Of a derivative without a line, only the linear part is needed."""
        ring = self.ring
        mapping = [
            self._cut(Line(False, k), reach) - self.point[k]
            if name in self.layout.maps
            else self.variables.get(name, ring.constant(0))
            for k, name in enumerate(self.model.unknowns)
        ]
        for place, source in self.layout.derived.items():
            linear = PoissonSeries(ring, {1: mapping[source].part(1)})
            along = ring.dot(zip(map(linear.derivative, ring.variables), flow, strict=True))
            rate = along + linear.derivative(ring.time)
            mapping[place] = PoissonSeries(ring, {1: rate.part(1)})
        return mapping

    def _graph_lines(self, mapping: list[PoissonSeries], reach: Mapping[Line, int]) -> list[Line]:
        """If each variable is one of the unknowns, return their lines."""
        lines = (Line(False, k) for k in range(len(mapping)))
        whole = [line for line in lines if reach.get(line, self.order) >= self.order]
        whole.sort(key=lambda line: self.model.unknowns[line.place] in self.layout.maps)
        found = [[x for x in whole if mapping[x.place] == y] for y in self.variables.values()]
        return [equal[0] for equal in found] if all(found) else []

    def _require_rank(self, mapping: Sequence[PoissonSeries]) -> None:
        algebra, model, names = self.ring.algebra, self.model, self.chart.names
        tangent = matrix_of(algebra, [series.part(1) for series in mapping])
        rank = len(independent_rows(algebra, tangent))
        if rank == len(names):
            return
        cause = (
            f"the map is singular: its linear part has rank {rank}, in the variables "
            f"{listing(names)}, and a singular map can satisfy any equation"
        )
        absent = [name for k, name in enumerate(names) if not any(row[k] for row in tangent)]
        strangers = [name for name in absent if name not in (*model.unknowns, *self.layout.flows)]
        if strangers and rank:
            raise InputError(
                f"unknown name {strangers[0]}{suggestion(strangers[0], model.parameters)}. It is "
                f"no parameter of the equations, so it was taken for a variable; but then {cause}"
            )
        raise InputError(f"{cause}; each variable needs a linear term of its own")

    def decide(self, progress: Progress | None = None) -> None:
        """Decide the claim. In polar form, a term that its O(...) leaves open is filled in here."""
        while True:
            self.decision = self._decision(self.claim, progress)
            failure = self.decision.failure
            if not isinstance(self.chart, PolarChart):
                return
            if (rough := self.chart.rough_degree(self.ring)) <= self.lifetime:
                self.decision = replace(self.decision, failure=Failure(Cause.SMOOTHNESS, rough, {}))
                return
            if not failure or failure.residual:
                return
            against = added({}, self.chart.rough_terms(self.ring, failure.degree), -1)
            rivals = [
                (c, self.chart.written(self.ring, c, against))
                for c in (failure.changes, *failure.others)
            ]
            failure.changes, written = min(rivals, key=lambda rival: len(rival[1]))
            if against or any(self.ends.get(x[:2], self.order) >= failure.degree for x in written):
                return
            self.claim = self.claim.changed(failure.changes)

    def _decision(self, claim: Claim, progress: Progress | None = None) -> Decision:
        algebra = self.ring.algebra
        mapping, flow = claim.parts(0)
        if offsets := terms_of(algebra, mapping, flow=False) | terms_of(algebra, flow, flow=True):
            return Decision(Failure(Cause.POINT, 0, added({}, offsets, -1)))
        try:
            if not claim.mapping:
                return decide_flow(self.system, claim, progress)
            normal = self.kind is Kind.NORMALISING
            return decide_map(self.system, claim, normal=normal, progress=progress)
        except Undecided as doubt:
            raise InputError(
                f"the claim cannot be decided: its terms of degree {doubt.degree} that are left "
                "open, or are under O(...), are not unique, and later terms depend on them; write "
                f"out every line through the same degree, or use --order {doubt.degree}"
            ) from None
        except NoManifold:
            raise InputError(
                "no manifold that fits the claim's linear part has as many dimensions as it has "
                f"variables ({listing(self.chart.names)}); give a line for each variable (for a "
                "radius, also its angle, as in theta' = 1 + O(r^2)), or add the lines of the map"
            ) from None
        except ForcedDiagonal:
            raise InputError(
                "a flow alone cannot be decided where the linear part is forced on or below its "
                "diagonal; add the lines of the change of variables, or give the forcing an "
                "amplitude such as eps and add --unfold eps"
            ) from None

    @property
    def lifetime(self) -> int:
        """The last degree through which the claim holds."""
        return self.decision.failure.degree - 1 if self.decision.failure else self.order

    def notes(self, asked: int | None) -> Iterator[str]:
        names = self.chart.names
        named = [
            n for n, v in zip(self.model.unknowns, self.point, strict=True) if v and n in names
        ]
        if named and not self.absolute:
            yield f"There {listing(named)} stands for the distance from the equilibrium."
        if isinstance(self.chart, PolarChart):
            for angle, radius in self.chart.radii.items():
                yield f"{radius} and {angle} are read as a radius and its angle."
        elif self.chart.mirrors:
            yield f"Complex: {listing([names[k] for k in self.chart.mirrors.values()])}."
        if asked is not None and self.order < asked:
            yield f"Its O(...) ends the comparison at degree {self.order}."

    def follows_an_orbit(self) -> bool:
        """Whether a map and a flow that miss the equilibrium still fit the equations at y = 0."""
        if not self.layout.maps or not self.layout.flows or self.layout.derived:
            return False
        try:
            return not any(r.truncated(0) for r in self._residual(self.claim, self.claim.flow))
        except InputError:
            return False

    def _residual(self, claim: Claim, flow: Sequence[PoissonSeries]) -> list[PoissonSeries]:
        mapping = [w + value for w, value in zip(claim.mapping, self.point, strict=True)]
        return invariance_residual(self.model, mapping, flow)

    def confirm(self) -> None:
        """Put the differences in, and a whole map and flow into the equations as typed."""
        claim, failure = self.claim, self.decision.failure
        if failure and failure.residual:
            return
        changes: Terms = failure.changes if failure else {}
        degree = failure.degree if failure else self.order
        claim = claim.changed(changes)
        if failure and (later := self._decision(claim).failure) and later.degree <= degree:
            raise VerificationError(f"the differences do not mend degree {degree}")
        if claim.mapping and not any(claim.is_open(x, degree) for x in claim.lines(flows=False)):
            flow = self.decision.flow or claim.flow
            if not failure or not any(claim.is_open(x, degree) for x in claim.lines(flows=True)):
                residuals = self._residual(claim, flow)
                require_zero(
                    (r.truncated(degree) for r in residuals), self.model.unknowns, "the claim"
                )
