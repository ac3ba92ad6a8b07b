"""All the degrees of a product of series at once."""

from collections.abc import Iterable, Mapping, Sequence

from flint import fmpq_mpoly_ctx

from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.poisson.packed_product import packed_dots
from dulac.cas_backend.poisson.parts import Part, PartAlgebra

_LARGE = 200_000
"""The products of terms from which a change of monomial order pays."""


def dot_by_degree(
    algebra: PartAlgebra,
    grouped: Mapping[int, Sequence[tuple[Part, Part]]],
    owners: Iterable[dict[int, Part]] = (),
) -> dict[int, Part]:
    """Return Σ a·b for each degree. `owners` hold the factors, as for `packed_dots`.

    FLINT multiplies dense homogeneous polynomials twice as fast in a graded order as in the lex
    order that algebraic numbers need, so large rational ones are carried there and back.
    """
    is_plain = type(algebra) is PartAlgebra  # the others have products of their own
    if (
        algebra.rates
        and is_plain
        and not algebra.wants
        and (whole := packed_dots(algebra, grouped, owners))
    ):
        return whole
    field = algebra.field
    pairs = [pair for row in grouped.values() for pair in row]
    is_rational = algebra.flat and not algebra.rates and not field.generators
    is_rational = is_rational and algebra.domain is field
    if not is_rational or sum(a[0].size * b[0].size for a, b in pairs) < _LARGE:
        return {degree: algebra.dot(row) for degree, row in grouped.items()}
    graded = fmpq_mpoly_ctx.get(field.context.names(), "deglex")
    parts = {id(part): part[0] for pair in pairs for part in pair}
    moved = {key: value.numerator.project_to_context(graded) for key, value in parts.items()}
    found = {}
    for degree, row in grouped.items():
        total = graded.constant(0)
        for a, b in row:
            total.iadd(moved[id(a)] * moved[id(b)])
        found[degree] = algebra.constant(Scalar(field, total.project_to_context(field.context)))
    return found
