"""A claimed map or flow as series about one point."""

from collections.abc import Collection, Iterator, Sequence
from enum import Enum
from typing import Self

from dulac.algorithms.checking.claim import Line, SeriesClaim
from dulac.algorithms.checking.linearised import independent_rows, matrix_of
from dulac.algorithms.checking.open_terms import OpenTerms
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.poisson.series import Series
from dulac.cas_backend.symbolic import Expr
from dulac.commands.check.charts import Chart, PolarChart
from dulac.commands.check.inverse import InverseMap, unknown_sizes
from dulac.commands.check.layout import Layout
from dulac.commands.check.sizes import Sizes, claimed_terms
from dulac.commands.shared.local import distances, localise
from dulac.reading import ClaimLine, Model
from dulac.reading.spans import listing, suggestion


class ClaimKind(Enum):
    """What a claim says."""

    CHANGE = "the change of variables takes the equations to the claimed flow"
    NORMALISING = "the change of variables leaves only resonant terms"
    FLOW = "some change of variables takes the equations to the claimed flow"
    MANIFOLD = "the manifold is invariant"
    MANIFOLD_AND_FLOW = "the manifold is invariant, and has the claimed flow"
    GRAPH_FLOW = "this is the flow on the invariant graph over its variables"
    REDUCED_FLOW = "some change of variables takes the flow on the {} manifold to the claimed one"


class _Extent:
    """How far one line goes."""

    def __init__(self, line: ClaimLine, sizes: Sizes, weight: Expr, unfolded: int) -> None:
        self.open = sizes.open_terms(line, weight)
        self._line, self._sizes, self._weight = line, sizes, weight
        if self.open:
            sizes.refuse_small_parameters(line, weight, self.written)
        size = len(sizes.places) + len(sizes.conjugates)
        own = ([int(k == j) for k in range(size)] for j in range(size - unfolded))
        if self.open.has_some(0) or any(map(self.open.has, own)):
            raise line.span.error("this line claims no term; give at least its linear part")
        self.least = self.open.last_implied()
        """The degree through which its remainders, or terms written as 0, ask for a comparison."""
        if not self.open:
            self.least = sizes.degree(line.generic)[0] + sizes.degree(weight)[0]

    @property
    def written(self) -> int:
        return self._sizes.degree(self._line.expression)[0] + self._sizes.degree(self._weight)[0]

    @property
    def is_polynomial(self) -> bool:
        return self._sizes.degree(self._line.expression)[1]


def _highest(layout: Layout, extents: Collection[_Extent]) -> int:
    highest = max((max(x.written, x.least) for x in extents), default=0)
    if any(x.open for x in extents) or (highest and all(x.is_polynomial for x in extents)):
        return max(highest, 1)
    raise InputError(
        "say how far to compare: give `order=`, or close the claim's lines with O(...)"
        + ". To check a solution, add `solution=`" * (layout.is_timed and not layout.flows)
    )


class LocalClaim:
    """With `absolute`, a variable that is named after an unknown is that, and not its distance."""

    @classmethod
    def through(cls, model: Model, chart: Chart, order: int | None, absolute: bool) -> Self:
        """Expand through an order, or as far as is written; never past what is claimed."""
        layout = chart.layout
        start = dict(zip(model.unknowns, map(layout.at_origin, model.point), strict=True))
        own = chart.sizes({n: start[n] for n in chart.names if absolute and n in start})
        groups = (layout.lines, own), (layout.inverse.values(), unknown_sizes(model))
        extents = {
            (line.name, line.is_flow): _Extent(line, sizes, chart.weight(line), layout.unfolded)
            for lines, sizes in groups
            for line in lines
        }
        bounded = any(extent.open for extent in extents.values())
        local = cls(model, chart, order or _highest(layout, extents.values()), absolute, extents)
        last = max(local._last_claimed(*key, order) for key in extents) if bounded else local.order
        return local if last == local.order else cls(model, chart, max(last, 1), absolute, extents)

    def __init__(
        self,
        model: Model,
        chart: Chart,
        order: int,
        absolute: bool,
        extents: dict[tuple[str, bool], _Extent],
    ) -> None:
        self.model, self.chart, self.layout = model, chart, chart.layout
        self.order, self.absolute, self.extents = order, absolute, extents
        layout = self.layout
        timed = [x.expression for x in (*layout.lines, *layout.inverse.values()) if layout.is_timed]
        self.system, self.point = localise(model, chart.names, order, more=timed)
        self.ring = ring = self.system.ring
        self.variables = dict(zip(chart.names, ring.generators(), strict=True))
        start = dict(zip(model.unknowns, self.point, strict=True)) if absolute else {}
        shifts = [start.get(name, ring.field.zero) for name in chart.names]
        self.bases = distances(chart.names, shifts) if any(shifts) else chart.bases
        bindings = {n: y + start[n] for n, y in self.variables.items() if start.get(n)}
        try:
            self._expanded = chart.expand(ring, bindings)
        except InputError as error:
            advice = ". To check a solution, add `solution=`"
            advice *= layout.is_timed and not layout.flows
            raise InputError(f"in the claim, {error}{advice}") from None
        self._open = self._open_terms()
        self._series = {x: claimed_terms(s, self._open[x]) for x, s in self._expanded.items()}
        self.inverse = None
        if layout.inverse:
            remainders = {name: extents[name, False].open for name in layout.inverse}
            self.inverse = InverseMap(model, chart, self.system, self.point, remainders)
        self.kind, self.claim = self._assemble()

    def _open_terms(self) -> dict[Line, OpenTerms]:
        layout, chart = self.layout, self.chart
        found = {chart.line(*x[:2]): self.extents[x[:2]].open for x in layout.lines}
        if not layout.flows:
            own = range(len(chart.names) - layout.unfolded)
            return found | {Line(True, k): OpenTerms.starting_at(1, len(chart.names)) for k in own}
        for partner, place in chart.conjugates.items():
            z, conjugate = Line(True, place), Line(True, partner)
            if conjugate in found:  # in polar form, a term is open only if both its parts are
                found[z] &= found[conjugate]
            found[conjugate] = found[z]
        return found

    def _last_claimed(self, name: str, is_flow: bool, asked: int | None) -> int:
        extent = self.extents[name, is_flow]
        if asked and extent.open:
            return extent.open.last_claimed(asked)
        if self.inverse and not is_flow:
            series = self.inverse.series[self.chart.names.index(name)]
        else:
            series = self._series[self.chart.line(name, is_flow)]
        shown = max(series.parts, default=0)
        return min(extent.open.last_claimed(self.order), max(shown, extent.least))

    @property
    def hides_all(self) -> bool:
        """Whether terms are written, and remainders cover them all."""
        written, claimed = (
            any(series.parts.keys() - {0} for series in found.values())
            for found in (self._expanded, self._series)
        )
        bounded = (x for x in self.extents.values() if x.open)
        hidden = (x.written > x.open.last_claimed(x.written) for x in bounded)
        return (written or any(hidden)) and not claimed and not self.inverse

    def _assemble(self) -> tuple[ClaimKind, SeriesClaim]:
        layout, chart, unknowns = self.layout, self.chart, self.model.unknowns
        size = len(chart.names)
        if layout.flows and size > len(unknowns):
            raise InputError(
                f"the claim has more variables ({listing(chart.names)}) than the equations have "
                f"unknowns ({listing(unknowns)})"
            )
        flow = [self._series.get(Line(True, k), self.ring.constant(0)) for k in range(size)]
        for k in range(size - layout.unfolded, size) if self.model.is_map else ():
            flow[k] = self._series.get(Line(True, k), self.ring.generators()[k])
        mapping, remainders = [], self._open
        if self.inverse:
            mapping, remainders = self.inverse.mapping, remainders | self.inverse.open
        elif layout.maps or not layout.flows or (self.is_named and size < len(unknowns)):
            mapping = self._mapping(flow)
            self._require_rank(mapping)
            remainders = self._with_unwritten_lines(mapping)
        claim = SeriesClaim(
            mapping, flow, remainders, layout.unfolded, chart.conjugates, self.system.dynamics
        )
        if size == len(unknowns):
            both = ClaimKind.CHANGE if layout.flows else ClaimKind.NORMALISING
            return both if mapping else ClaimKind.FLOW, claim
        both = ClaimKind.MANIFOLD_AND_FLOW if layout.maps else ClaimKind.GRAPH_FLOW
        return (
            both if layout.flows else ClaimKind.MANIFOLD
        ) if mapping else ClaimKind.REDUCED_FLOW, claim

    @property
    def is_named(self) -> bool:
        """Whether every variable has the name of an unknown."""
        return set(self.chart.names) <= set(self.model.unknowns) and not self.chart.conjugates

    def _mapping(self, flow: list[Series]) -> list[Series]:
        """Return the distances. Of a derivative without a line, only the linear part is needed."""
        ring = self.ring
        mapping = [
            self._series[Line(False, k)] - self.point[k]
            if name in self.layout.maps
            else self.variables.get(name, ring.constant(0))
            for k, name in enumerate(self.model.unknowns)
        ]
        for place, source in self.layout.derived.items():
            linear = Series(ring, {1: mapping[source].part(1)})
            along = ring.dot(zip(map(linear.derivative, ring.variables), flow, strict=True))
            rate = along + linear.derivative(ring.time)
            mapping[place] = Series(ring, {1: rate.part(1)})
        return mapping

    def _with_unwritten_lines(self, mapping: list[Series]) -> dict[Line, OpenTerms]:
        """An unknown without a line is itself, or is open. A graph's variables cannot change."""
        unknowns, size = self.model.unknowns, len(self.variables)
        found = self._open | {
            Line(False, k): OpenTerms()
            if name in self.variables
            else OpenTerms.starting_at(1, size)
            for k, name in enumerate(unknowns)
            if name not in self.layout.maps and name not in self.model.unfolded
        }
        lines = (Line(False, k) for k in range(len(mapping)))
        whole = [x for x in lines if not found.get(x, OpenTerms()).has_some(self.order)]
        whole.sort(key=lambda line: unknowns[line.place] in self.layout.maps)
        own = [[x for x in whole if mapping[x.place] == y] for y in self.variables.values()]
        for line, *_ in own if size < len(unknowns) and all(own) else ():
            found.pop(line, None)
        return found

    def _require_rank(self, mapping: Sequence[Series]) -> None:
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

    def leaves_open(self, name: str, is_flow: bool, monomial: Sequence[int]) -> bool:
        """Whether a remainder covers a monomial, in the variables as they are written."""
        extent = self.extents.get((name, is_flow))
        if extent is None:
            return not self.layout.flows if is_flow else name not in self.variables
        return extent.open.has(self.chart.powers(name, is_flow, monomial))

    def notes(self, asked: int | None) -> Iterator[str]:
        names, start = self.chart.names, zip(self.model.unknowns, self.point, strict=True)
        named = [name for name, value in start if value and name in names]
        if named and not self.absolute:
            yield f"There {listing(named)} stands for the distance from the equilibrium."
        if isinstance(self.chart, PolarChart):
            for angle, radius in self.chart.radii.items():
                yield f"{radius} and {angle} are read as a radius and its angle."
        elif self.chart.conjugates:
            yield f"Complex: {listing([names[k] for k in self.chart.conjugates.values()])}."
        if asked is not None and self.order < asked:
            yield f"Its O(...) ends the comparison at degree {self.order}."
        is_cut = any(series.order is not None for series in self._expanded.values())
        if is_cut and any(extent.written > self.order for extent in self.extents.values()):
            yield f"Its terms above degree {self.order} are not compared."
