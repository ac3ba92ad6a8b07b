"""A map that is claimed as y = U(x, t). It is inverted for the check, and back for the report."""

from collections.abc import Mapping, Sequence

from dulac.algorithms.checking.claim import Line, Terms
from dulac.algorithms.checking.linearised import independent_rows, inverse_of, matrix_of
from dulac.algorithms.checking.open_terms import OpenTerms
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.field import Scalar
from dulac.cas_backend.poisson.composition import solve_near_identity
from dulac.cas_backend.poisson.expansion import expand_series
from dulac.cas_backend.poisson.series import PoissonRing, PoissonSeries
from dulac.cas_backend.symbolic import names_in
from dulac.commands.check.charts import Chart, PolarChart
from dulac.commands.check.sizes import Sizes
from dulac.commands.shared.local import point_in_words
from dulac.reading import Model
from dulac.reading.spans import listing


def unknown_sizes(model: Model) -> Sizes:
    """Return the degrees in the distances of the unknowns from the equilibrium."""
    places = {name: k for k, name in enumerate(model.unknowns)}
    centres = dict(zip(model.unknowns, model.point, strict=True))
    return Sizes(places, {}, {*model.parameters, model.time}, centres)


def require_invertible_lines(model: Model, chart: Chart) -> None:
    layout = chart.layout
    first = next(iter(layout.inverse.values())).span
    given = {*layout.inverse, *model.unknowns, *(chart.names[k] for k in chart.mirrors)}
    if isinstance(chart, PolarChart):
        raise first.error("a radius and an angle have no power series; give the unknowns in them")
    if len(chart.names) != len(model.unknowns) or not given.issuperset(chart.names):
        raise first.error(
            "the inverse of a map needs one new variable for each of the unknowns "
            f"({listing(model.unknowns)}), each with its line; on a manifold, give the unknowns "
            "in the new variables"
        )
    known = {*model.unknowns, *model.parameters, model.time}
    for line in layout.inverse.values():
        if strangers := names_in(line.expression) - known:
            raise line.span.error(
                f"this line gives {line.name} in the unknowns and the parameters, "
                f"and {min(strangers)} is neither"
            )


class InverseMap:
    """U as series, in which the ring's k-th variable is the distance of the k-th unknown."""

    def __init__(
        self,
        model: Model,
        chart: Chart,
        ring: PoissonRing,
        point: Sequence[Scalar],
        remainders: Mapping[str, OpenTerms],
    ) -> None:
        self.chart, self.ring = chart, ring
        lines, order = chart.layout.inverse, ring.order or 0
        distances = dict(zip(model.unknowns, ring.generators(), strict=True))
        unknowns = {
            name: x + value for (name, x), value in zip(distances.items(), point, strict=True)
        }
        expanded = expand_series(
            ring, [x.expression for x in lines.values()], unknowns, model.unfolded
        )
        start = min(terms.first_degree(order + 1) for terms in remainders.values())
        found = distances | {
            n: s.truncated(start - 1) for n, s in zip(lines, expanded, strict=True)
        }
        for name, line in lines.items():
            if found[name].part(0):
                raise line.span.error(
                    f"{name} is not 0 at {point_in_words(model)}; give the equilibrium with --at, "
                    "and write the unknowns themselves, not their distances from it"
                )
            if start == 1 or (start <= order and not remainders[name].has_all(start)):
                raise line.span.error(
                    "in the inverse of a map, all lines must end at one total degree above 1; "
                    f"close each with O({max(start, 2)}), or give the unknowns in the new variables"
                )
        for mirror, place in chart.mirrors.items():
            found[chart.names[mirror]] = found[chart.names[place]].conjugate()
        self.series = [PoissonSeries(ring, found[name].parts) for name in chart.names]
        later = OpenTerms.starting_at(start, len(point)) if start <= order else OpenTerms()
        self.open = {
            Line(False, k): later for k, n in enumerate(model.unknowns) if n not in chart.names
        }
        """An unknown that is also a variable stands for itself."""
        self.mapping = _reverted(self.series)

    def mended(self, mapping: Sequence[PoissonSeries], degree: int) -> tuple[Terms, Terms]:
        """Return U's terms of a degree, and those that belong to another map."""
        algebra = self.ring.algebra

        def terms(vector: Sequence[PoissonSeries]) -> Terms:
            return {
                (Line(False, k), key): value.cancelled()
                for k, name in enumerate(self.chart.names)
                if name in self.chart.layout.inverse
                for key, value in algebra.blocks(vector[k].part(degree)).items()
            }

        return terms(self.series), terms(_reverted(mapping))


def _reverted(vector: Sequence[PoissonSeries]) -> list[PoissonSeries]:
    ring = vector[0].ring
    linear = matrix_of(ring.algebra, [series.part(1) for series in vector])
    if len(independent_rows(ring.algebra, linear)) < len(vector):
        raise InputError("the map is singular; each variable needs a linear term of its own")
    undo = [[PoissonSeries(ring, {0: e}) for e in row] for row in inverse_of(ring.algebra, linear)]
    near_identity, target = (
        [ring.dot(zip(row, column, strict=True)).cancelled() for row in undo]
        for column in (vector, ring.generators())
    )
    found = solve_near_identity(near_identity, target, ring.order or 0)
    return [PoissonSeries(ring, series.cancelled().parts) for series in found]
