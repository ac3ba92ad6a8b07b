"""The perturbation models of the paper's section 4.

Each stacks several shares h₀, h₁, … of the basis functions into one block-triangular linear
system. The solution is their sum; h₀ takes the initial values and the others start at 0.
"""

from collections.abc import Mapping, Sequence

from scipy import sparse

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.symbolic import Expr, se


def split_field(
    right_sides: Sequence[Expr], small: Mapping[Expr, Expr], expansion: int | None
) -> list[list[Expr]]:
    """Split a field by the small parameters, and put in their values.

    Part k has total degree k in them. Without an `expansion`, part 1 is all the perturbation.
    """
    if not small:
        return [list(right_sides)]
    delta = se.Symbol("_delta")
    field = [f.subs({name: delta * value for name, value in small.items()}) for f in right_sides]
    parts = []
    for degree in range((expansion or 0) + 1):
        parts.append([f.subs({delta: 0}) for f in field])
        field = [f.diff(delta) / (degree + 1) for f in field]
    for part in parts:
        for f, original in zip(part, right_sides, strict=True):
            if _is_infinite(f):
                names = ", ".join(map(str, small))
                raise InputError(
                    f"{original} has no Taylor series in {names} at 0, so it is not a regular "
                    "perturbation; leave out --small, or rescale the equations"
                )
    if expansion is None:
        parts.append([f.subs(dict(small)) - f0 for f, f0 in zip(right_sides, *parts, strict=True)])
    return parts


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


def _is_infinite(expression: Expr) -> bool:
    return expression in (se.zoo, se.nan, se.oo, -se.oo) or any(map(_is_infinite, expression.args))
