"""A Poisson series in the shape of a result, so that the same writers export it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.poisson.series_text import term_texts
from dulac.cas_backend.spelling import fresh_name, join_terms
from dulac.options import NO_IDEAL
from dulac.reading import Model
from dulac.results import Block, Equation, Expression, Formula, Name
from dulac.results.conditions import conditions
from dulac.results.contents import Contents
from dulac.results.writers import write

if TYPE_CHECKING:
    from dulac.poisson.series import PoissonSeries


class _Series(Contents):
    kind = "series"

    variables: list[Name]
    weights: list[int]
    angles: list[Name]
    rates: list[Expression]
    order: int | None
    modulus: int | None
    series: Expression
    nonzero: list[Expression]

    def document(self) -> Iterator[Block]:
        yield Equation(
            fresh_name("f", self.names),
            self.stored["series"],
            by_degree=self.variables if set(self.weights) == {1} else (),
            remainder=None if self.order is None else self.order + 1,
        )


def exported(series: "PoissonSeries", format: str) -> str:
    if format == "singular":
        raise InputError(NO_IDEAL)
    ring, parameters = series.ring, series.ring.field.parameters
    complex_ones = frozenset(name for name in parameters if parameters[name])
    model = Model(ring.time, (), (), (), tuple(sorted(parameters)), complex_ones)
    keys = conditions(ring.field, [series], modulus=ring.modulus)
    signs = [f"It is assumed that {margin} > 0." for margin in ring.field.positive]
    contents = _Series(
        model,
        {},
        variables=ring.variables,
        weights=ring.weights,
        angles=[*ring.angles],
        rates=[*map(str, ring.angles.values())],
        order=series.order,
        modulus=ring.modulus,
        series=Formula(join_terms([*term_texts(series, trigonometric=True)])),
        nonzero=keys["nonzero"],
        assumptions=[*signs, *(keys["assumptions"] or ())] or None,
    )
    vars(contents)["model"] = model  # there are no equations to read it from
    return "".join(write(contents, format))
