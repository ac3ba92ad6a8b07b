"""The roots of a polynomial: listed without enlarging the field, and adjoined one by one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property, cmp_to_key, partial
from math import prod

from flint import acb, arb, ctx, fmpq_poly, fmpz_poly, nmod_poly

from dulac.cas_backend.balls.root_order import by_halving, by_sympy
from dulac.cas_backend.errors import InputError, OutOfReach
from dulac.cas_backend.numbers.adjoining import (
    Enclosure,
    numeric_polynomial,
    only_match,
    root_at,
    vanishing_at,
)
from dulac.cas_backend.numbers.balls import FEWEST_BITS, ball, isolated_roots, precisions
from dulac.cas_backend.numbers.decimals import Decimals
from dulac.cas_backend.numbers.factoring import factor, is_algebraic, rational_multiples
from dulac.cas_backend.numbers.field import Generator
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.printing import product_text
from dulac.cas_backend.numbers.radicals import any_square_root, principal_root, unit_root
from dulac.cas_backend.numbers.signs import conjugate, is_real, known_sign
from dulac.cas_backend.numbers.spectra import enclosed_eigenvalues
from dulac.cas_backend.precision import working_precision
from dulac.cas_backend.spelling import join_terms
from dulac.cas_backend.symbolic import se

_ORDERING_BITS = 512
"""Real parts that agree this far are ordered as if equal. Only the order depends on it."""
_PRIMES = (10007, 10009, 10037, 10039, 10061, 10067, 10069, 10079)
"""Few divide a discriminant, and eight seldom all miss an uneven factorisation."""


@dataclass(frozen=True, eq=False)
class Root:
    """One root of `factor`, which is irreducible over the numbers in the listed polynomial."""

    factor: Polynomial
    multiplicity: int
    index: int
    enclose: Enclosure | None
    """None where the factor is literal."""

    @cached_property
    def value(self) -> Scalar:
        """The root as an element, adjoined now if need be."""
        if not self.factor.field.is_exact:
            return -self.factor[0]
        enclose = self.enclose
        with self.factor.field.unrecorded():
            if enclose is None:
                return _radical_roots(self.factor)[self.index]
            algebraic = is_algebraic(self.factor.field, self.factor.coefficients)
            if _has_short_radicals(self.factor) or not algebraic:
                return only_match(
                    _radical_roots(self.factor), lambda r: ball(r).overlaps(enclose())
                )
            return _algebraic_root(self.factor, enclose)

    def approximate(self) -> complex | None:
        """The root in floating point, for display, if it is a number."""
        with working_precision(FEWEST_BITS):
            return complex(self.enclose()) if self.enclose else None


def list_roots(*polynomials: Polynomial) -> list[Root]:
    """List the distinct roots of a product.

    Numbers come first: by decreasing real part, then increasing |Im|, the upper one of a
    conjugate pair first. Literal roots follow, factor by factor.

    >>> from dulac.cas_backend.numbers.field import Field
    >>> [r.value for r in list_roots(Polynomial(Field(), [2, 0, 1, 0, -1]))]
    [sqrt(2), I, -I, -sqrt(2)]
    """
    if polynomials and isinstance(field := polynomials[0].field, Decimals):
        monic = prod(polynomials[1:], start=polynomials[0]).monic()
        size = range(monic.degree)
        companion = [[field(int(i == j + 1)) for j in size[:-1]] + [-monic[i]] for i in size]
        return enclosed_roots(field, companion)
    numbers, literal = [], []
    for piece, multiplicity in factor(*polynomials, whole_field=False):
        if all(c.is_number for c in piece.coefficients):
            found = enumerate(_enclosures(piece))
            numbers += [Root(piece, multiplicity, k, enclose) for k, enclose in found]
        else:
            literal += [Root(piece, multiplicity, k, None) for k in range(piece.degree)]
    keys: dict[Root, tuple[arb, ...]] = {}
    with working_precision(_ORDERING_BITS):
        for root in numbers:
            assert root.enclose is not None
            z = root.enclose()
            keys[root] = (-z.real, abs(z.imag), -z.imag)

    def compare(a: Root, b: Root) -> int:
        pairs = zip(keys[a], keys[b], strict=True)
        return next((-1 if x < y else 1 for x, y in pairs if not x.overlaps(y)), 0)

    return sorted(numbers, key=cmp_to_key(compare)) + literal


def enclosed_roots(field: Decimals, matrix: Sequence[Sequence[Scalar]]) -> list[Root]:
    """List the distinct eigenvalues of a matrix of decimals, in the order of `list_roots`."""
    return [
        Root(Polynomial(field, [-value, 1]), count, 0, partial(ball, value))
        for value, count in enclosed_eigenvalues(field, matrix)
    ]


def integer_polynomial(rational: Polynomial) -> fmpz_poly:
    """Clear the denominators of a polynomial with rational coefficients."""
    numbers = [c.numerator.leading_coefficient() if c else 0 for c in rational.coefficients]
    return fmpq_poly(numbers).numer()


def likely_degree(irreducible: Polynomial, count: int) -> int:
    """Estimate the degree of the field that so many of its roots need.

    Each root leaves one fewer to choose from. But where the first gives all, as in a uniform chain,
    the factors modulo any prime have one degree.

    >>> from dulac.cas_backend.numbers.field import Field
    >>> [likely_degree(Polynomial(Field(), [1, k, 0, 1]), 3) for k in (-3, 1)]
    [3, 6]
    """
    degree = irreducible.degree
    if all(c.as_rational() is not None for c in irreducible.coefficients):
        integers = integer_polynomial(irreducible).coeffs()
        images = (nmod_poly(integers, p).factor()[1] for p in _PRIMES)
        if all(len({piece.degree() for piece, _ in image}) == 1 for image in images):
            return degree
    return prod(range(degree, 0, -1)[:count])


def _enclosures(squarefree: Polynomial) -> list[Enclosure]:
    rational = all(c.as_rational() is not None for c in squarefree.coefficients)

    hints = squarefree.field.estimates

    @cache
    def isolate(bits: int) -> list[acb]:
        for extra in precisions():
            with working_precision(bits + extra):
                if rational:
                    return isolated_roots(integer_polynomial(squarefree), hints)
                try:
                    return numeric_polynomial(squarefree).roots(tol=arb(2) ** -bits)
                except ValueError:
                    continue
        raise AssertionError

    def follow(first: acb) -> Enclosure:
        def enclose() -> acb:
            bits = ctx.prec
            while len(near := [r for r in isolate(bits) if r.overlaps(first)]) > 1:
                bits *= 2
            return near[0]

        return enclose

    return [follow(first) for first in isolate(FEWEST_BITS)]


def _has_short_radicals(monic: Polynomial) -> bool:
    if monic.degree not in (3, 4):
        return monic.degree < 3
    centred = monic.shifted(-monic[monic.degree - 1] / monic.degree)
    return not centred[1]


def _radical_roots(monic: Polynomial) -> list[Scalar]:
    """Solve by radicals, once: a field that has grown might list the roots in another order."""
    known: dict[Polynomial, list[Scalar]] = monic.field.memo.setdefault("radical roots", {})
    if monic not in known:
        known[monic] = _solve(monic)
    return known[monic]


def _solve(monic: Polynomial) -> list[Scalar]:
    """Solve quadratics, cubics, polynomials in s², and binomials."""
    field, degree = monic.field, monic.degree
    centre = -monic[degree - 1] / degree
    centred = monic.shifted(centre)
    if degree == 1:
        offsets = [field.zero]
    elif _is_quadruplet(centred):
        modulus = any_square_root(centred[0])
        a, b = (any_square_root(2 * modulus + p) / 2 for p in (-centred[2], centred[2]))
        offsets = [real + field.i * imaginary for real in (a, -a) for imaginary in (b, -b)]
    elif not any(centred.coefficients[1::2]):
        squares = _radical_roots(Polynomial(field, centred.coefficients[::2]))
        offsets = [r for square in map(any_square_root, squares) for r in (square, -square)]
    elif not any(centred.coefficients[1:-1]):
        offsets = _all_roots_of(-centred[0], degree)
    elif degree == 3:  # Cardano
        p, q = centred[1] / 3, centred[0] / 2
        offsets = [u - p / u for u in _all_roots_of(any_square_root(q * q + p**3) - q, 3)]
    else:
        raise OutOfReach(
            f"the roots of {polynomial_text(monic, 's')} have no usable closed form; "
            "give parameters rational values with `values=`, and write decimals for other constants"
        )
    return [centre + offset for offset in offsets]


def _is_quadruplet(centred: Polynomial) -> bool:
    """Whether it is s⁴ + p·s² + q with the roots ±a ± ib, for real a and b."""
    if centred.degree != 4 or centred[1] or not is_real(centred[2]):
        return False
    return known_sign(centred[2] ** 2 - 4 * centred[0]) == -1


def _all_roots_of(value: Scalar, degree: int) -> list[Scalar]:
    negative = degree % 2 and value.numerator.leading_coefficient() < 0
    first = -principal_root(-value, degree) if negative else principal_root(value, degree)
    primitive = unit_root(value.field, Fraction(1, degree))
    return [first * primitive**k for k in range(degree)]


def polynomial_text(polynomial: Polynomial, variable: str) -> str:
    """Write a polynomial, highest power first."""
    powers = [[], [variable], *([f"{variable}**{k}"] for k in range(2, polynomial.degree + 1))]
    terms = [product_text(c, powers[k]) for k, c in enumerate(polynomial.coefficients) if c]
    return join_terms(terms[::-1])


def _algebraic_root(squarefree: Polynomial, enclose: Enclosure) -> Scalar:
    def describe() -> Generator:
        minimal = vanishing_at(rational_multiples(squarefree), enclose)
        integers = [int(c) for c in integer_polynomial(minimal).coeffs()]
        index = only_match(
            range(minimal.degree), lambda k: _numbered(minimal, k)().overlaps(enclose())
        )
        own = _numbered(minimal, index)
        spelled = polynomial_text(Polynomial(minimal.field, integers), "_z")
        in_z = se.Add(*(c * se.Symbol("_z") ** k for k, c in enumerate(integers)))
        generator = Generator(
            f"CRootOf({spelled}, {index})", se.Function("CRootOf")(in_z, index), own
        )
        with working_precision(FEWEST_BITS):
            is_complex = not own().imag.is_zero()
        if is_complex:
            # Not through `minimal`, whose higher degree would make the norms much larger.
            generator.conjugate = lambda: _algebraic_root(
                Polynomial(minimal.field, map(conjugate, squarefree.coefficients)),
                lambda: own().conjugate(),
            )
        return generator

    return root_at(squarefree, enclose, describe)


def _numbered(minimal: Polynomial, index: int) -> Enclosure:
    """Enclose the root of an irreducible rational polynomial that SymPy numbers `index`."""
    known: dict[Polynomial, list[Enclosure]] = minimal.field.memo.setdefault("numbered", {})
    if minimal not in known:
        found = _enclosures(minimal)
        with working_precision(FEWEST_BITS):
            real = sorted((e for e in found if e().imag.is_zero()), key=lambda e: e().real.mid())
            pairs = sorted((e for e in found if e not in real), key=lambda e: e().imag.mid())
        if len(pairs) > 2:
            pairs = _in_sympy_order(minimal, pairs)
        known[minimal] = real + pairs
    return known[minimal][index]


def _in_sympy_order(minimal: Polynomial, nonreal: list[Enclosure]) -> list[Enclosure]:
    def enclose() -> list[acb]:
        return [each() for each in nonreal]

    minimal.field.expect_degree(2 * minimal.degree)  # with the conjugate, at the least
    integers = [*map(int, integer_polynomial(minimal).coeffs())]
    if not (order := by_halving(integers, enclose)):
        minimal.field.spend(minimal.degree**6 // 2)  # as measured: two seconds at degree 15
        order = by_sympy(integers, enclose)
    return [nonreal[k] for k in order]


def numbered_root(rational: Polynomial, index: int) -> Scalar:
    """Return ``CRootOf(rational, index)``."""
    factors = factor(rational, whole_field=False)
    is_rational = all(c.as_rational() is not None for c in rational.coefficients)
    if not is_rational or [m for _, m in factors] != [1] or not 0 <= index < rational.degree:
        raise InputError(
            "CRootOf takes an irreducible polynomial with rational coefficients, "
            "and an index from 0 to its degree less one"
        )
    minimal = factors[0][0]
    return Root(minimal, 1, index, _numbered(minimal, index)).value
