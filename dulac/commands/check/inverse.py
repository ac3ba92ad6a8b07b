"""A map that is claimed as y = U(x, t). It is inverted for the check, and back for the report."""

from collections.abc import Mapping, Sequence
from math import prod

from dulac.algorithms.checking.claim import Line, SeriesClaim, Terms, added, terms_of
from dulac.algorithms.checking.linearised import (
    Linearised,
    independent_rows,
    inverse_of,
    matrix_of,
)
from dulac.algorithms.checking.open_terms import OpenTerms
from dulac.algorithms.checking.sparse import sparsest
from dulac.algorithms.local.system import LocalSystem
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.poisson.composition import solve_near_identity
from dulac.cas_backend.poisson.expansion import expand_series
from dulac.cas_backend.poisson.series import Series
from dulac.cas_backend.symbolic import names_in
from dulac.commands.check.charts import Chart, PolarChart
from dulac.commands.check.sizes import Sizes, claimed_terms
from dulac.commands.shared.local import point_in_words
from dulac.reading import Model
from dulac.reading.spans import listing


def unknown_sizes(model: Model) -> Sizes:
    """Return the degrees in the distances of the unknowns from the equilibrium."""
    places = {name: k for k, name in enumerate(model.unknowns)}
    centres = dict(zip(model.unknowns, model.point, strict=True))
    return Sizes(places, {}, frozenset(model.parameters), [model.time], centres)


def require_invertible_lines(model: Model, chart: Chart) -> None:
    layout = chart.layout
    first = next(iter(layout.inverse.values())).span
    given = {*layout.inverse, *model.unknowns, *(chart.names[k] for k in chart.conjugates)}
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
        system: LocalSystem,
        point: Sequence[Scalar],
        remainders: Mapping[str, OpenTerms],
    ) -> None:
        self._chart, self._system, ring = chart, system, system.ring
        lines, found = (
            chart.layout.inverse,
            dict(zip(model.unknowns, ring.generators(), strict=True)),
        )
        unknowns = {name: x + value for (name, x), value in zip(found.items(), point, strict=True)}
        expressions = [line.expression for line in lines.values()]
        expanded = expand_series(ring, expressions, unknowns, model.unfolded)
        for (name, line), series in zip(lines.items(), expanded, strict=True):
            found[name] = claimed_terms(series, remainders[name])
            if series.part(0):
                raise line.span.error(
                    f"{name} is not 0 at {point_in_words(model)}; give the equilibrium with `at=`, "
                    "and write the unknowns themselves, not their distances from it"
                )
        for partner, place in chart.conjugates.items():
            found[chart.names[partner]] = found[chart.names[place]].conjugate()
        self.series = [found[name].polynomial() for name in chart.names]
        self.mapping = _reverted(self.series)
        self._open = self._common([*remainders.values()])
        self.open = {
            Line(False, k): self._open for k, n in enumerate(model.unknowns) if n not in chart.names
        }
        """An unknown that is also a variable stands for itself."""

    def _common(self, remainders: list[OpenTerms]) -> OpenTerms:
        """W has the open terms of U, if all lines agree on them and U preserves them."""
        ring = self._system.ring
        order, size = ring.order or 0, len(self.series)
        start = min(terms.first_degree(order + 1) for terms in remainders)
        if start > order:
            return OpenTerms()
        if start > 1 and all(terms.has_all(start) for terms in remainders):
            return OpenTerms.starting_at(start, size)
        first, *others = ({p for p in terms.parts if p.degree <= order} for terms in remainders)
        if start > 1 and not self._chart.conjugates and all(parts == first for parts in others):
            one, common = ring.constant(1), remainders[0]
            images = (
                prod(map(pow, self.series, p.powers), start=one) for p in first if any(p.powers)
            )
            if not any(claimed_terms(image, common) for image in images):
                return common
        raise next(iter(self._chart.layout.inverse.values())).span.error(
            "these remainders do not carry over to the map itself; end all lines at one total "
            f"degree, as with O({max(start, 2)}), or give the unknowns in the new variables"
        )

    def mended(self, claim: SeriesClaim, degree: int) -> tuple[Terms, Terms]:
        """Return U's terms of a degree, and what to add to them to get a mended claim."""
        algebra, names = self._system.ring.algebra, self._chart.names
        lines = [Line(False, k) for k, n in enumerate(names) if n in self._chart.layout.inverse]
        old, new = (
            terms_of(algebra, [series.part(degree) for series in vector], flow=False)
            for vector in (self.series, _reverted(claim.mapping))
        )
        changes = {term: c for term, c in added(new, old, -1).items() if term[0] in lines}
        if not self._chart.layout.flows or self._chart.conjugates or len(changes) < 2:
            return old, changes
        # Few changes to W may be many to U. Seek fewer with the same effect on U' = R(U).
        variables = [algebra.variable(k) for k in range(algebra.count)]
        given = algebra.times(self._system.linear_part(), variables)
        equation = Linearised(algebra, matrix_of(algebra, claim.parts(1)[1]), (variables, given))
        effect = terms_of(algebra, equation(equation.split(changes)[0]), flow=False)
        keys = equation.linked_keys(key for _, key in changes)
        columns = [(line, key) for line in lines for key in keys]
        free = {c for c in columns if self._open.has(algebra.exponents(c[1])[: algebra.count])}
        fewer, _ = sparsest(equation.images(columns), effect, free)
        if degree == 1:
            linear = matrix_of(algebra, equation.split(added(old, fewer))[0])
            fewer = fewer if len(independent_rows(algebra, linear)) == len(linear) else changes
        return old, fewer


def _reverted(vector: Sequence[Series]) -> list[Series]:
    ring = vector[0].ring
    linear = matrix_of(ring.algebra, [series.part(1) for series in vector])
    if len(independent_rows(ring.algebra, linear)) < len(vector):
        raise InputError("the map is singular; each variable needs a linear term of its own")
    undo = [[Series(ring, {0: e}) for e in row] for row in inverse_of(ring.algebra, linear)]
    near_identity, target = (
        [ring.dot(zip(row, column, strict=True)).cancelled() for row in undo]
        for column in (vector, ring.generators())
    )
    found = solve_near_identity(near_identity, target, ring.order or 0)
    return [Series(ring, series.cancelled().parts) for series in found]
