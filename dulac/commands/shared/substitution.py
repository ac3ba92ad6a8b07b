"""Checking a map and a flow by putting them into the equations, with plain series arithmetic."""

from collections.abc import Iterable, Sequence

from dulac.cas_backend.errors import InputError, VerificationError
from dulac.cas_backend.numbers import matrix as matrices
from dulac.cas_backend.numbers.field import Scalar
from dulac.cas_backend.numbers.matrix import Matrix
from dulac.cas_backend.poisson.expansion import expand_series
from dulac.cas_backend.poisson.series import PoissonRing, PoissonSeries
from dulac.cas_backend.poisson.series_text import term_texts
from dulac.cas_backend.symbolic import Expr
from dulac.commands.shared.local import base_point, field_of, real_unknowns, ring_of
from dulac.reading import Model


def invariance_residual(
    model: Model, mapping: Sequence[PoissonSeries], flow: Sequence[PoissonSeries]
) -> list[PoissonSeries]:
    """Return DW·R + ∂W/∂t − f(W, t), one entry for each unknown."""
    ring = mapping[0].ring
    bindings = dict(zip(model.unknowns, mapping, strict=True))
    rights = expand_series(ring, model.right_sides, bindings, real_unknowns(model))
    return [
        ring.dot((series.derivative(name), r) for name, r in zip(ring.variables, flow, strict=True))
        + series.derivative(ring.time)
        - right
        for series, right in zip(mapping, rights, strict=True)
    ]


def require_zero(residuals: Iterable[PoissonSeries], names: Iterable[str], what: str) -> None:
    """Raise `VerificationError` at the first term of a residual that is not zero."""
    for name, residual in zip(names, residuals, strict=True):
        if residual:
            raise VerificationError(
                f"{what} fails for {name}, by {next(term_texts(residual)):.200}"
            )


def mean_jacobian(vector: Sequence[PoissonSeries]) -> Matrix:
    """Return the linear part, without its harmonics."""
    ring = vector[0].ring
    rows = (ring.algebra.blocks(series.part(1)) for series in vector)
    units = ring.algebra.units[: len(ring.variables)]
    return [[row.get(unit, ring.field.zero) for unit in units] for row in rows]


def read_back(ring: PoissonRing, expressions: Sequence[Expr]) -> list[PoissonSeries]:
    """Expand a result's own expressions."""
    try:
        return expand_series(ring, expressions)
    except InputError as error:
        raise VerificationError(f"the result is no Poisson series: {error}") from None


def require_inverse(
    unknowns: Sequence[str], mapping: Sequence[PoissonSeries], inverse: Sequence[Expr]
) -> None:
    """Check that expressions in the unknowns undo a map, through the order of its ring."""
    ring = mapping[0].ring
    known = (PoissonSeries(ring, series.parts, ring.order) for series in mapping)
    back = expand_series(ring, inverse, dict(zip(unknowns, known, strict=True)))
    differences = (a - b for a, b in zip(back, ring.generators(), strict=True))
    require_zero(differences, ring.variables, "the inverse")


def verify_invariance(
    model: Model,
    variables: Sequence[str],
    order: int,
    mapping: Sequence[Expr],
    flow: Sequence[Expr],
) -> tuple[list[PoissonSeries], list[PoissonSeries], list[Scalar]]:
    """Check that a map of full rank from the equilibrium takes a flow to the equations.

    Return the map, the flow and the equilibrium, for further checks.
    """
    field = field_of(model)
    point = base_point(field, model)
    ring = ring_of(field, model, variables, order)
    embedding, reduced = read_back(ring, mapping), read_back(ring, flow)
    starts = (series.truncated(0) - value for series, value in zip(embedding, point, strict=True))
    require_zero(starts, model.unknowns, "starting at the equilibrium")
    if len(matrices.row_reduce(mean_jacobian(embedding))[1]) < len(variables):
        raise VerificationError("the linear part of the map is singular")
    require_zero(invariance_residual(model, embedding, reduced), model.unknowns, "the equation")
    return embedding, reduced, point
