"""The perturbation models of the paper's section 4.

Each stacks several shares h₀, h₁, … of the basis functions into one block-triangular linear
system. The solution is their sum; h₀ takes the initial values and the others start at 0.
"""

from collections.abc import Mapping, Sequence

from scipy import sparse

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.principal import derivative, multiply_out, shown, substitute
from dulac.cas_backend.spelling import abridged
from dulac.cas_backend.symbolic import Expr, se
from dulac.cas_backend.walking import subexpressions

_DELTA = se.Symbol("_delta")
_INFINITIES = {se.zoo, se.nan, se.oo, -se.oo}
_MOST_TERMS = 2_000
"""In the equations of a series. Integrating them takes about a second for each thousand."""


def split_field(
    right_sides: Sequence[Expr], small: Mapping[Expr, Expr], expansion: int | None
) -> list[list[Expr]]:
    """Split a field by the small parameters, and put in their values.

    Part k has total degree k in them. Without an `expansion`, part 1 is all the perturbation.
    """
    if not small:
        return [list(right_sides)]
    field = _scaled(right_sides, small)
    parts = []
    for degree in range((expansion or 0) + 1):
        if degree:
            field = [derivative(f, _DELTA) / degree for f in field]
        parts.append([substitute(f, {_DELTA: 0}) for f in field])
    for part in parts:
        for f, original in zip(part, right_sides, strict=True):
            if not _INFINITIES.isdisjoint(subexpressions(f)):
                names = ", ".join(map(str, small))
                raise InputError(
                    f"{abridged(shown(original))} has no Taylor series in {names} at 0, so it is "
                    "not a regular perturbation; name no small parameter, or rescale the equations"
                )
    if expansion is None:
        parts.append([substitute(f, small) - f0 for f, f0 in zip(right_sides, *parts, strict=True)])
    return parts


def series_equations(
    unknowns: Sequence[Expr], right_sides: Sequence[Expr], small: Mapping[Expr, Expr], degree: int
) -> tuple[list[Expr], list[Expr]] | None:
    """Return the terms y₀, y₁, … of the regular perturbation series, and their derivatives.

    With y = Σ δ^k·y_k, each equation follows from the one before by d/dδ, which takes y_k to
    (k + 1)·y_(k+1). The answer is None if they grow too long.
    """
    field = _scaled(right_sides, small)
    terms, equations = list(unknowns), [substitute(f, {_DELTA: 0}) for f in field]
    slopes = {_DELTA: se.Integer(1)}
    for k in range(1, degree + 1):
        following = [se.Symbol(f"_{k}_{y}") for y in unknowns]
        slopes |= {y: k * z for y, z in zip(terms[-len(unknowns) :], following, strict=True)}
        terms += following
        field = [
            multiply_out(se.Add(*(derivative(f, y) * slope / k for y, slope in slopes.items())))
            for f in field
        ]
        equations += [substitute(f, {_DELTA: 0}) for f in field]
        if sum(len(se.Add.make_args(f)) for f in (*field, *equations)) > _MOST_TERMS:
            return None
    return terms, equations


def _scaled(right_sides: Sequence[Expr], small: Mapping[Expr, Expr]) -> list[Expr]:
    values = {name: _DELTA * value for name, value in small.items()}
    return [substitute(f, values) for f in right_sides]


def stack(parts: Sequence[sparse.csr_array], *, truncated: bool) -> sparse.csr_array:
    """Return the matrix of the shares, given the operator matrix Q_k of each part.

    Truncated (4.2 to 4.4), h_i' = Σ_k Q_k·h_(i−k). Otherwise (4.1) h₁ is the exact remainder:
    h₁' = (Q₀ + Q₁)·h₁ + Q₁·h₀.
    """
    if len(parts) == 1:
        return parts[0]
    shares = range(len(parts))
    blocks = [[parts[i - j] if j <= i else None for j in shares] for i in shares]
    if not truncated:
        blocks[1][1] = parts[0] + parts[1]
    return sparse.block_array(blocks, format="csr")
