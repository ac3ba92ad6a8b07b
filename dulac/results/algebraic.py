"""The polynomials and the numerical values of ``CRootOf`` and ``RootSum``."""

from functools import lru_cache

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.balls import nonzero_ball
from dulac.cas_backend.numbers.bridge import to_scalar
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.symbolic import Expr, se
from dulac.results.expressions import to_expression
from dulac.results.syntax import BOUND

MAX_DEGREE = 10_000
"""Only a damaged file holds a root of a higher one."""


@lru_cache(maxsize=256)
def root_parts(polynomial: str, index: int, digits: int = 30) -> tuple[str, str]:
    """Return the real and the imaginary part of a root as decimals."""
    root = to_scalar(Field(), to_expression(f"CRootOf({polynomial}, {index})"))
    if not root:
        return "0", "0"
    ball = nonzero_ball(root, 8 * digits)
    real, imaginary = (
        "0" if part.contains(0) else part.str(digits, radius=False)
        for part in (ball.real, ball.imag)
    )
    return real, imaginary


def coefficients_of(polynomial: str) -> list[Expr]:
    """Return the coefficients of a polynomial in the bound variable, the leading one first.

    >>> coefficients_of("2*_z**2 + a*_z**2 - 1")
    [2 + a, 0, -1]
    """
    bound, expanded = se.Symbol(BOUND), se.expand(to_expression(polynomial))
    found: dict[int, Expr] = {}
    for term in expanded.args if expanded.is_Add else (expanded,):
        power = term.diff(bound) * bound / term
        if not (power.is_Integer and 0 <= power <= MAX_DEGREE):
            raise InputError(f"a formula takes the roots of {polynomial:.40}, not a polynomial")
        found[int(power)] = found.get(int(power), 0) + term.subs({bound: 1})
    return [found.get(power, se.Integer(0)) for power in range(max(found), -1, -1)]
