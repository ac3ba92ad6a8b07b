"""Denominators as products of squarefree polynomials that share no root."""

from collections import Counter
from collections.abc import Iterable

from dulac.cas_backend.numbers.bridge import to_expr
from dulac.cas_backend.numbers.factoring import factor, tower_of
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.radicals import any_square_root, principal_root
from dulac.cas_backend.numbers.signs import is_real, known_sign
from dulac.cas_backend.symbolic import names_in, se

Factors = Counter[Polynomial]


def coprime_factors(polynomials: Iterable[Polynomial]) -> dict[Polynomial, Factors]:
    """Factor monic polynomials so that any two factors are equal or have no common root.

    Each is factored over its own coefficients only: that keeps the factors of a real one real.
    """
    found = {
        p: Counter(dict(factor(p, whole_field=False)) if p.degree > 1 else [p]) for p in polynomials
    }

    def replace(old: Polynomial, pieces: list[Polynomial]) -> None:
        for factors in found.values():
            if multiplicity := factors.pop(old, 0):
                factors.update({piece: multiplicity for piece in pieces if piece.degree})

    def distinct() -> list[Polynomial]:
        return list(dict.fromkeys(p for factors in found.values() for p in factors))

    for p in distinct():
        if len(pieces := _split_by_radicals(p)) > 1:
            replace(p, pieces)
    settled: set[tuple[Polynomial, Polynomial]] = set()
    while clash := _common_factor(distinct(), settled):
        common, *holders = clash
        for p in holders:
            replace(p, [common, p // common])
    return found


def looks_negative(value: Scalar) -> bool:
    """Tell a negative number or, where the sign is open, one that is so for parameters near ±1.

    This only ever chooses between two forms that both hold.
    """
    if (sign := known_sign(value)) is not None or value.is_number:
        return sign == -1
    expression = to_expr(value)
    # Each parameter gets its own value, so that differences do not vanish.
    sample = {
        se.Symbol(name): (known_sign(value.field.parameter(name)) or 1) * (1 + 0.01 * k)
        for k, name in enumerate(sorted(names_in(expression)))
    }
    try:
        number = complex(expression.subs(sample).n(53))
    except (RuntimeError, TypeError):
        return False
    return abs(number.imag) < -1e-9 * number.real  # real, but for rounding


def _common_factor(
    polynomials: list[Polynomial], settled: set[tuple[Polynomial, Polynomial]]
) -> tuple[Polynomial, Polynomial, Polynomial] | None:
    """Find a gcd and the two that share it.

    Irreducible rational ones can share none, nor can two that differ by a constant.
    """
    families: dict[tuple[Scalar, ...], int] = {}
    members = [(p, families.setdefault(p.coefficients[1:], len(families))) for p in polynomials]
    algebraic = ((p, family) for p, family in members if tower_of(p.field, p.coefficients))
    for p, family in algebraic:
        for q in (q for q, other in members if other != family):
            if (q, p) not in settled and (p, q) not in settled:
                if (common := p.gcd(q)).degree:
                    return common, p, q
                settled.add((p, q))
    return None


def _split_by_radicals(p: Polynomial) -> list[Polynomial]:
    """Split σ³ + c and σ⁴ + aσ² + b, σ = s − centre, into real factors of degree 2 at most."""
    field = p.field
    if p.degree not in (3, 4) or not all(map(is_real, p.coefficients)):
        return [p]
    centre = -p[p.degree - 1] / p.degree
    centred = p.shifted(centre)
    b, a = centred[0], centred[2]
    if centred[1]:
        return [p]
    pieces: list[list[Scalar | int]]
    if p.degree == 3:
        root = -principal_root(-b, 3) if looks_negative(b) else principal_root(b, 3)
        pieces = [[root, 1], [root * root, -root, 1]]
    elif looks_negative(a * a - 4 * b):
        constant = any_square_root(b)
        middle = any_square_root(2 * constant - a)
        pieces = [[constant, middle, 1], [constant, -middle, 1]]
    else:
        root = any_square_root(a * a - 4 * b)
        pieces = [[(a - root) / 2, 0, 1], [(a + root) / 2, 0, 1]]
    return [Polynomial(field, piece).shifted(-centre) for piece in pieces]
