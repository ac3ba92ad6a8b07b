"""Adjoining one root of an irreducible polynomial, and finding a root that a ball points to."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

from flint import acb, acb_poly

from dulac.cas_backend.numbers.balls import ball, precisions
from dulac.cas_backend.numbers.decimals import Enclosed
from dulac.cas_backend.numbers.denominators import exponents
from dulac.cas_backend.numbers.factoring import factor
from dulac.cas_backend.numbers.field import Generator
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.printing import product_text
from dulac.cas_backend.numbers.signs import conjugate, known_sign
from dulac.cas_backend.precision import working_precision
from dulac.cas_backend.symbolic import Expr, se

Enclosure = Callable[[], acb]
"""Encloses one number at the working precision."""
T = TypeVar("T")


def to_expr(value: Scalar) -> Expr:
    """Return an element as a SymEngine expression."""
    if isinstance(value, Enclosed):
        return value.domain.symbol(value)
    field = value.field
    symbols = [g.expr for g in field.generators]

    def convert(polynomial: Scalar) -> Expr:
        terms = (
            se.Mul(
                se.Integer(int(c.p)) / se.Integer(int(c.q)),
                *(symbols[k] ** int(power) for k, power in enumerate(powers) if power),
            )
            for powers, c in polynomial.numerator.terms()
        )
        return se.Add(*terms)

    divisors = exponents(value.denominator)
    below = (convert(Scalar(field, field.table.divisors[k])) ** -e for k, e in divisors)
    return se.Mul(convert(value), *below)


def adjoin_root(irreducible: Polynomial, root: Generator) -> Scalar:
    """Adjoin the root that `root` describes, of a monic polynomial irreducible over the field.

    Relations have no denominators, so the generator may be a multiple of the root.
    """
    field, degree = irreducible.field, irreducible.degree
    scale = irreducible.common_denominator()
    if scale == 1:
        return field.adjoin_algebraic(root, irreducible.coefficients[:-1])
    enclose, formula, conjugate_root = root.ball, root.formula, root.conjugate
    multiple = replace(
        root,
        text=f"({product_text(scale, [root.text])})",
        expr=to_expr(scale) * root.expr,
        ball=(lambda: ball(scale) * enclose()) if enclose else None,
        formula=(lambda at: at(scale) * formula(at)) if formula else None,
        conjugate=(lambda: conjugate(scale) * conjugate_root()) if conjugate_root else None,
        sign=lambda: (known_sign(scale) or 0) * (root.sign() or 0) or None,
    )
    lower = [irreducible[k] * scale ** (degree - k) for k in range(degree)]
    return field.adjoin_algebraic(multiple, lower) / scale


def only_match(candidates: Sequence[T], may_match: Callable[[T], bool]) -> T:
    """Raise the precision until balls have ruled out every candidate but the true one."""
    for precision in precisions():
        with working_precision(precision):
            candidates = [c for c in candidates if may_match(c)]
        if len(candidates) <= 1:
            break
    return candidates[0]


def numeric_polynomial(polynomial: Polynomial) -> acb_poly:
    return acb_poly([ball(c) for c in polynomial.coefficients])


def vanishing_at(candidates: Sequence[Polynomial], enclose: Enclosure) -> Polynomial:
    """Pick, among coprime polynomials, the one that has the enclosed number as a root."""
    return only_match(candidates, lambda p: numeric_polynomial(p)(enclose()).contains(0))


def root_at(
    squarefree: Polynomial, enclose: Enclosure, describe: Callable[[], Generator]
) -> Scalar:
    """Return the enclosed root of a monic polynomial, adjoining it if the field lacks it."""
    field = squarefree.field
    # Roots found before are divided out for good: the norms of what is left are much smaller.
    pieces: list[Polynomial] = field.memo.setdefault("pieces", {}).setdefault(
        squarefree, [squarefree]
    )
    piece = vanishing_at(pieces, enclose)
    finer = [p for p, _ in factor(piece)]
    pieces.remove(piece)
    pieces += finer
    piece = vanishing_at(finer, enclose)
    if piece.degree == 1:
        return -piece[0]
    root = adjoin_root(piece, describe())
    linear = Polynomial(field, [-root, 1])
    pieces.remove(piece)
    pieces += [linear, piece // linear]
    return root
