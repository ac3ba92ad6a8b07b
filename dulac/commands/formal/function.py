"""The function behind ``dulac formal``."""

import os
from collections.abc import Callable
from typing import Unpack

from dulac.arguments import Digits, Equations, ReadingOptions, reads_equations
from dulac.cas_backend.notices import notice
from dulac.commands.formal.problem import DEFAULT_TERMS, read_problem
from dulac.commands.formal.records import (
    conditions,
    graph_data,
    joined,
    node_records,
    region_record,
)
from dulac.commands.formal.result import FormalSolutions


@reads_equations
def formal(
    system: Equations,
    *,
    small: object = None,
    order: int | None = None,
    terms: int = DEFAULT_TERMS,
    at: object = None,
    graph: str | os.PathLike[str] | None = None,
    digits: Digits = None,
    progress: Callable[[int, int], None] | None = None,
    **reading: Unpack[ReadingOptions],
) -> FormalSolutions:
    """Return a full set of formal solutions of a linear system at a point, or at infinity.

    With `small`, they have `order` powers of that parameter (3 unless given), and come for the
    outer region and for each inner one. The keywords are the options of ``dulac formal``.

    >>> (region,) = formal("f'' = x*f", at="x=inf", terms=2).regions
    >>> region.exponential_parts
    [(-2/3)*x**(3/2), (2/3)*x**(3/2)]
    >>> region.solutions[1][0]
    (5/48)*x**(-7/4) + x**(-1/4)
    """
    if graph is not None:
        from dulac.commands.formal.drawing import require_drawable

        require_drawable(graph)
    problem = read_problem(system, small, order, terms, at=at, **reading)
    if order is not None and not problem.small:
        notice(
            "`order=` counts powers of the `small=` parameter, and there is none; "
            "`terms=` counts those of the variable"
        )
    regions = problem.solve(progress)
    starts = joined(regions)[1]
    nodes = list(node_records(problem, regions))
    nonzero, assumptions = conditions(problem, regions)
    result = FormalSolutions(
        problem.model,
        {"small": problem.small, "order": problem.order, "terms": problem.terms},
        small=problem.small,
        order=problem.order,
        terms=problem.terms,
        regions=[region_record(problem, *pair) for pair in zip(regions, starts, strict=True)],
        graph=graph_data(regions, nodes),
        systems=nodes,
        nonzero=nonzero,
        assumptions=assumptions or None,
    )
    vars(result).update(_problem=problem, _solved=regions)
    if graph is not None:
        result.draw(graph)
    return result.rounded(digits)
