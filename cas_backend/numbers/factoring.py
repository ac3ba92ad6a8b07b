"""Factoring over a tower of algebraic generators, by norms (Trager's method)."""

from collections.abc import Iterable, Sequence
from itertools import count
from math import gcd, prod

from flint import fmpq_mpoly
from flint.utils.flint_exceptions import DomainError

from dulac.cas_backend.errors import OutOfReach
from dulac.cas_backend.numbers.field import Field, Generator
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.lacunary import is_evidently_irreducible
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.residues import has_irreducible_image

LARGEST_NORM = 256
"""The highest degree of a norm that is factored: enough for the five roots of any quintic."""

Tower = Sequence[Generator]
"""Algebraic generators, oldest first, with all that their relations mention."""


def tower_of(field: Field, values: Iterable[Scalar]) -> list[Generator]:
    """Return the smallest tower in which these elements can be written."""
    needed = {g for value in values for g in value.tower()}
    return [g for g in field.algebraic if g in needed]


def factor(*polynomials: Polynomial, whole_field: bool = True) -> list[tuple[Polynomial, int]]:
    """Return the monic irreducible factors of a product, with multiplicities, lowest degree first.

    With ``whole_field=False`` they are irreducible over the generators that the coefficients
    use, which is quicker and does not depend on what else has been adjoined.

    >>> field = Field()
    >>> _ = field.i
    >>> factor(Polynomial(field, [1, 0, 1]))
    [(Polynomial([-I, 1]), 1), (Polynomial([I, 1]), 1)]
    """
    field = polynomials[0].field
    tower = tower_of(field, (c for p in polynomials for c in p.coefficients))
    found: dict[Polynomial, int] = {}
    with field.unrecorded():
        pieces = (piece for p in polynomials for piece in _factor_formally(field, _lift(p)))
        for piece, multiplicity in pieces:
            for part, repeats in _squarefree(piece) if tower else [(piece, 1)]:
                for irreducible in _irreducible_factors(part, tower, whole_field):
                    found[irreducible] = found.get(irreducible, 0) + multiplicity * repeats
    return sorted(found.items(), key=lambda item: (item[0].degree, repr(item[0])))


def _irreducible_factors(squarefree: Polynomial, tower: Tower, whole: bool) -> list[Polynomial]:
    field = squarefree.field
    own = tower_of(field, squarefree.coefficients)
    pieces = _split(squarefree, own) if own else [squarefree]
    target = _as_far_as_needed(field.algebraic if whole else tower, squarefree.coefficients)
    extension = prod(g.degree for g in target if g not in own)
    # An irreducible polynomial stays so in an extension whose degree is prime to its own.
    return [f for p in pieces for f in (_split(p, target) if gcd(p.degree, extension) > 1 else [p])]


def is_algebraic(field: Field, values: Sequence[Scalar]) -> bool:
    """Whether elements are written in algebraic numbers alone."""
    relations = (g.relation for g in tower_of(field, values) if g.relation)
    return all(g.degree for value in (*values, *relations) for g in value.generators())


def _as_far_as_needed(tower: Tower, coefficients: Sequence[Scalar]) -> Tower:
    """Leave out √a, sin b and the like for a polynomial in algebraic numbers, if that is safe.

    It is where each is a root of a rational polynomial with a simple factor of its own: it
    branches there, as no number does, so the field holds no further algebraic numbers.
    """
    field = coefficients[0].field
    if not is_algebraic(field, coefficients):
        return tower
    numbers = [g for g in tower if is_algebraic(field, [field.element(g)])]
    branch_points: list[fmpq_mpoly] = []
    for generator in (g for g in tower if g not in numbers):
        radicand = field.element(generator) ** generator.degree
        factors = field.factor(radicand.numerator)[1]
        if any(g.degree for g in radicand.generators()) or all(
            exponent > 1 or base in branch_points for base, exponent in factors
        ):
            return tower
        branch_points += [base for base, _ in factors]
    return numbers


def _lift(polynomial: Polynomial) -> fmpq_mpoly:
    """Clear denominators, and write a polynomial in FLINT with its variable last."""
    context = polynomial.field.context.append_gens("@s@")
    cleared = polynomial * polynomial.common_denominator()
    total = context.constant(0)
    for coefficient in reversed(cleared.coefficients):
        total = total * context.gens()[-1] + coefficient.numerator.project_to_context(context)
    return total


def _factor_formally(field: Field, lifted: fmpq_mpoly) -> list[tuple[Polynomial, int]]:
    """Factor as if the algebraic generators were free."""
    variable, found = lifted.context().gens()[-1], []
    is_whole = is_evidently_irreducible(lifted, field.exponential_places)
    for piece, multiplicity in [(lifted, 1)] if is_whole else lifted.factor()[1]:
        coefficients = []
        while not piece.is_zero():
            piece, remainder = divmod(piece, variable)
            coefficients.append(Scalar(field, remainder.project_to_context(field.context)))
        if len(coefficients) > 1:
            found.append((Polynomial(field, coefficients).monic(), int(multiplicity)))
    return found


def _squarefree(polynomial: Polynomial) -> list[tuple[Polynomial, int]]:
    repeated = polynomial.gcd(polynomial.derivative())
    at_least, found = polynomial // repeated, []
    while at_least.degree > 0:
        more = at_least.gcd(repeated)
        found.append(at_least // more)
        at_least, repeated = more, repeated // more
    return [(part, k) for k, part in enumerate(found, 1) if part.degree > 0]


def _require_reach(polynomial: Polynomial, tower: Tower) -> None:
    if polynomial.degree * prod(g.degree for g in tower) > LARGEST_NORM:
        raise OutOfReach(
            f"this needs a number field of degree over {LARGEST_NORM}, which is out of reach; "
            "`manifold` adjoins only the eigenvalues of the modes that you choose"
        )


def _norm(polynomial: Polynomial, tower: Tower) -> fmpq_mpoly:
    _require_reach(polynomial, tower)
    lifted = _lift(polynomial)
    context = lifted.context()
    relations = [g.relation.numerator.project_to_context(context) for g in tower if g.relation]
    for generator in reversed(tower):
        lifted = relations.pop().resultant(lifted, generator.key)
        for relation in reversed(relations):
            lifted %= relation
    return lifted


def rational_multiples(polynomial: Polynomial) -> list[Polynomial]:
    """Return irreducible polynomials without algebraic generators that hold all its roots."""
    field = polynomial.field
    norm = _norm(polynomial, tower_of(field, polynomial.coefficients))
    return [piece for piece, _ in _factor_formally(field, norm)]


def _split(squarefree: Polynomial, tower: Tower) -> list[Polynomial]:
    """Factor a monic squarefree polynomial over a tower."""
    field = squarefree.field
    if squarefree.degree == 1:
        return [squarefree]
    if squarefree.degree == 2:
        constant, middle, _ = squarefree.coefficients
        root = find_square_root(middle * middle - 4 * constant, tower)
        if root is None:
            return [squarefree]
        return [Polynomial(field, [(middle + r) / 2, 1]) for r in (root, -root)]
    return _split_by_norm(squarefree, tower)


def _split_by_norm(squarefree: Polynomial, tower: Tower) -> list[Polynomial]:
    field = squarefree.field
    _require_reach(squarefree, tower)
    values = [*squarefree.coefficients, *map(field.element, tower)]
    # A norm in several variables can take minutes to factor.
    if not is_algebraic(field, values) and has_irreducible_image(squarefree, tower):
        return [squarefree]
    for step in count(1):
        offset = field.sum(field.element(g) * (step + 1) ** k * step for k, g in enumerate(tower))
        shifted = squarefree.shifted(offset)
        pieces = _factor_formally(field, _norm(shifted, tower))
        if all(multiplicity == 1 for _, multiplicity in pieces):
            break
    found = []
    for piece, _ in sorted(pieces, key=lambda item: item[0].degree)[:-1]:
        found.append(shifted.gcd(piece % shifted))
        shifted //= found[-1]
    return [piece.shifted(-offset) for piece in [*found, shifted]]


def find_square_root(value: Scalar, tower: Tower) -> Scalar | None:
    """Return a square root that the tower already holds, if there is one."""
    field = value.field
    if not value:
        return value
    if not tower:
        numerator, denominator = value.as_fraction()
        try:
            return Scalar(field, (numerator * denominator).numerator.sqrt(), value.denominator) * 1
        except DomainError:
            return None
    *lower, top = tower
    if top.degree == 2:
        return _square_root_in_quadratic(value, lower, top)
    if top.degree % 2 and top not in value.generators():
        return find_square_root(value, lower)
    pieces = _split_by_norm(Polynomial(field, [-value, 0, 1]), _as_far_as_needed(tower, [value]))
    return pieces[0][0] if len(pieces) == 2 else None


def _square_root_in_quadratic(value: Scalar, lower: Tower, top: Generator) -> Scalar | None:
    """Solve (u + v·r)² = a + b·r in the lower field, where r² = d generates the top."""
    field = value.field
    assert top.relation is not None
    middle = Scalar(field, field.coefficients_in(top.relation.numerator, top)[1])
    r = field.element(top) + middle / 2
    d = r * r
    split = field.coefficients_in(value.numerator, top)
    if len(split) == 1:
        if (u := find_square_root(value, lower)) is not None:
            return u
        v = find_square_root(value * d, lower)
        return None if v is None else v * r / d
    b = Scalar(field, split[1], value.denominator).cancelled()
    a = value - b * r
    norm = find_square_root(a * a - b * b * d, lower)
    for signed in () if norm is None else (norm, -norm):
        if u := find_square_root((a + signed) / 2, lower):
            return u + b * r / (2 * u)
    return None
