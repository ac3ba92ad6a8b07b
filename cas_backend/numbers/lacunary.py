"""Factoring polynomials that have few terms, but a very high degree in some variables.

exp(1/7) and exp(1/80) are the 80th and the 7th power of one generator. Factoring in such a
generator takes time cubic in the degree, and would split exp(1) − 1 into cyclotomic polynomials.
"""

from collections.abc import Iterable, Sequence
from math import lcm

from flint import fmpq, fmpq_mpoly, fmpq_poly
from flint.utils.flint_exceptions import DomainError

HIGHEST_DEGREE = 48
"""Up to this degree factoring takes milliseconds."""
_LOW_DEGREE = 2
"""g² − 1 is split. Beyond that, such factors only make a result longer."""

Factors = tuple[fmpq, list[tuple[fmpq_mpoly, int]]]


def factor_in_part(
    polynomial: fmpq_mpoly, places: Sequence[int], known: Iterable[fmpq_mpoly] = ()
) -> Factors:
    """Return a number and powers of primitive polynomials, as FLINT's `factor` does.

    A factor of high degree in the variables at `places` may be reducible, but not by `known`.

    >>> from flint import fmpq_mpoly_ctx
    >>> a, g = fmpq_mpoly_ctx.get(("a", "g")).gens()
    >>> factor_in_part(2 * a * g**7 * (g**2000 - 1), [1])
    (2, [(a, 1), (g, 7), (g^2000 - 1, 1)])
    """
    if _has_degree_at_most(polynomial, places, _LOW_DEGREE):
        return polynomial.factor()
    content = _content(polynomial, places)
    monomial = (polynomial / content).term_content()
    rest = polynomial / (content * monomial)
    powers = zip(polynomial.context().gens(), monomial.degrees(), strict=True)
    found = [*content.factor()[1], *((x, int(e)) for x, e in powers if e)]
    for divisor in known:
        exponent = 0
        while len(divisor) > 1 and (quotient := _quotient(rest, divisor)) is not None:
            rest, exponent = quotient, exponent + 1
        if exponent:
            found.append((divisor, exponent))
    found += _factor_deflated(rest, places)
    number = polynomial.leading_coefficient()
    for base, exponent in found:
        number /= base.leading_coefficient() ** exponent
    return number, found


def is_evidently_irreducible(polynomial: fmpq_mpoly, places: Sequence[int]) -> bool:
    """Try to prove that one of high degree at `places` has no proper factor in its last variable.

    It has none if it keeps its degree, and is irreducible, when the others are given values. Most
    values show that (Hilbert), and 2 keeps high powers shortest.
    """
    if _has_degree_at_most(polynomial, places, HIGHEST_DEGREE):
        return False
    *others, degree = polynomial.degrees()
    values: dict[str | int, int] = {
        k: 2 if k in places else 101 + 6 * k * k for k in range(len(others))
    }
    terms = {powers[-1]: c for powers, c in polynomial.subs(values).terms()}
    special = fmpq_poly([terms.get(k, 0) for k in range(degree + 1)])
    return [(piece.degree(), e) for piece, e in special.factor()[1]] == [(degree, 1)]


def _has_degree_at_most(polynomial: fmpq_mpoly, places: Sequence[int], bound: int) -> bool:
    degrees = polynomial.degrees()
    return all(degrees[k] <= bound for k in places)


def _quotient(polynomial: fmpq_mpoly, divisor: fmpq_mpoly) -> fmpq_mpoly | None:
    try:
        return polynomial / divisor
    except DomainError:
        return None


def _content(polynomial: fmpq_mpoly, places: Sequence[int]) -> fmpq_mpoly:
    """Return the greatest factor that is free of the variables at `places`."""
    grouped: dict[tuple[int, ...], dict[tuple[int, ...], fmpq]] = {}
    for powers, number in polynomial.terms():
        rest = tuple(0 if k in places else power for k, power in enumerate(powers))
        grouped.setdefault(tuple(powers[k] for k in places), {})[rest] = number
    content = polynomial.context().constant(0)
    for terms in grouped.values():
        content = content.gcd(polynomial.context().from_dict(terms))
    return content


def _factor_deflated(polynomial: fmpq_mpoly, places: Sequence[int]) -> list[tuple[fmpq_mpoly, int]]:
    """Factor in the highest powers of those variables that it is a polynomial in."""
    if polynomial.is_constant():
        return []
    strides = [int(n) or 1 if k in places else 1 for k, n in enumerate(polynomial.deflation()[1])]
    deflated = polynomial.deflate(strides)
    if _has_degree_at_most(deflated, places, HIGHEST_DEGREE):
        return [(base.inflate(strides), int(e)) for base, e in deflated.factor()[1]]
    return [(_primitive(polynomial), 1)]


def _primitive(polynomial: fmpq_mpoly) -> fmpq_mpoly:
    """Scale to coprime integers, of which the leading one is positive."""
    monic = polynomial / polynomial.leading_coefficient()
    return monic * lcm(*(int(c.q) for c in monic.coeffs()))
