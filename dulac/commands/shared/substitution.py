"""Checking a map and a flow by putting them into the equations, with plain series arithmetic."""

from collections.abc import Iterable, Sequence
from itertools import combinations

from dulac.cas_backend.domains.modular import domain_of
from dulac.cas_backend.errors import InputError, VerificationError
from dulac.cas_backend.numbers import matrix as matrices
from dulac.cas_backend.numbers.domain import Domain
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.matrix import Matrix
from dulac.cas_backend.poisson.composition import compose
from dulac.cas_backend.poisson.expansion import expand_series
from dulac.cas_backend.poisson.series import Series, SeriesRing
from dulac.cas_backend.poisson.series_text import term_texts
from dulac.cas_backend.spelling import abridged
from dulac.commands.shared.local import base_point, dynamics_of, field_of, real_unknowns, ring_of
from dulac.reading import Model
from dulac.results import Formula, SeriesFormula


def invariance_residual(
    model: Model, mapping: Sequence[Series], flow: Sequence[Series]
) -> list[Series]:
    """Return DW·R + ∂W/∂t − f(W, t), or for a map W∘R − f(W): one entry for each unknown."""
    ring = mapping[0].ring
    bindings = dict(zip(model.unknowns, mapping, strict=True))
    rights = expand_series(ring, model.right_sides, bindings, real_unknowns(model))
    return [a - b for a, b in zip(dynamics_of(model).left_side(mapping, flow), rights, strict=True)]


def require_zero(
    residuals: Iterable[Series], names: Iterable[str], what: str, modulus: int | None = None
) -> None:
    """Raise `VerificationError` at the first term of a residual that is not zero."""
    for name, residual in zip(names, residuals, strict=True):
        if residual := residual.reduced(domain_of(residual.ring.field, modulus)):
            raise VerificationError(
                f"{what} fails for {name}, by {abridged(next(term_texts(residual)))}"
            )


def mean_jacobian(vector: Sequence[Series]) -> Matrix:
    """Return the linear part, without its harmonics."""
    ring = vector[0].ring
    rows = (ring.algebra.blocks(series.part(1)) for series in vector)
    units = ring.algebra.units[: len(ring.variables)]
    return [[row.get(unit, ring.field.zero) for unit in units] for row in rows]


def read_back(ring: SeriesRing, formulas: Sequence[Formula]) -> list[Series]:
    """Return a result's own formulas in a ring."""
    try:
        return [formula.in_ring(ring) for formula in formulas]
    except InputError as error:
        raise VerificationError(f"the result is no Poisson series: {error}") from None


def require_inverse(
    unknowns: Sequence[str],
    mapping: Sequence[Series],
    inverse: Sequence[Formula],
    modulus: int | None = None,
) -> None:
    """Check that formulas in the unknowns undo a map, through the order of its ring."""
    ring = mapping[0].ring
    known = (Series(ring, series.parts, ring.order) for series in mapping)
    bindings = dict(zip(unknowns, known, strict=True))
    if held := [formula for formula in inverse if isinstance(formula, SeriesFormula)]:
        inner = expand_series(ring, [Formula(base).expression for base in held[0].bases], bindings)
        require_zero((x.truncated(0) for x in inner), unknowns, "the centre of the inverse")
        source = ring.with_variables(unknowns)
        back = compose([SeriesFormula(f.series).in_ring(source) for f in held], inner)
    else:
        back = expand_series(ring, [formula.expression for formula in inverse], bindings)
    differences = (a - b for a, b in zip(back, ring.generators(), strict=True))
    require_zero(differences, ring.variables, "the inverse", modulus)


def verify_invariance(
    model: Model,
    variables: Sequence[str],
    order: int,
    mapping: Sequence[Formula],
    flow: Sequence[Formula],
    modulus: int | None = None,
) -> tuple[list[Series], list[Series], list[Scalar]]:
    """Check that a map of full rank from the equilibrium takes a flow to the equations.

    Return the map, the flow and the equilibrium, for further checks.
    """
    field = field_of(model)
    point = base_point(field, model)
    ring = ring_of(field, model, variables, order)
    embedding, reduced = read_back(ring, mapping), read_back(ring, flow)
    starts = (series.truncated(0) - value for series, value in zip(embedding, point, strict=True))
    require_zero(starts, model.unknowns, "starting at the equilibrium", modulus)
    if not _has_full_rank(mean_jacobian(embedding), len(variables), domain_of(field, modulus)):
        raise VerificationError("the linear part of the map is singular")
    centred = embedding
    if modulus:  # functions must be expanded about the point itself, and not about its residue
        centred = [
            s - s.truncated(0).polynomial() + x for s, x in zip(embedding, point, strict=True)
        ]
    if model.is_map:
        require_zero((series.truncated(0) for series in reduced), variables, "staying at 0")
    residuals = invariance_residual(model, centred, reduced)
    require_zero(residuals, model.unknowns, "the equation", modulus)
    return embedding, reduced, point


def _has_full_rank(matrix: Matrix, width: int, domain: Domain) -> bool:
    if domain is matrix[0][0].field:
        return len(matrices.row_reduce(matrix)[1]) == width
    minors = (
        matrices.characteristic_polynomial([*rows])[0] for rows in combinations(matrix, width)
    )
    return any(map(domain, minors))
