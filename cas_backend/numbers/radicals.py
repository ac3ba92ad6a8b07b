"""Roots of elements. A radical is adjoined only if the field does not hold it yet (√6 = √2·√3)."""

from collections.abc import Callable
from fractions import Fraction
from math import prod

from flint import acb, arb, fmpq, fmpz, fmpz_poly

from dulac.cas_backend import principal
from dulac.cas_backend.errors import InputError, SignNeeded
from dulac.cas_backend.numbers.adjoining import adjoin_root, only_match, root_at, to_expr
from dulac.cas_backend.numbers.balls import ball, nonzero_ball
from dulac.cas_backend.numbers.decimals import Enclosed
from dulac.cas_backend.numbers.denominators import exponents
from dulac.cas_backend.numbers.factoring import LARGEST_NORM, factor, find_square_root
from dulac.cas_backend.numbers.field import Field, Generator
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.signs import conjugate, is_real, known_sign, sign
from dulac.cas_backend.symbolic import se


def imaginary_unit(field: Field) -> Scalar:
    """Find or adjoin i. Use `Field.i`, which remembers it."""
    with field.unrecorded():
        found = find_square_root(-field.one, field.algebraic)
    if found is not None:
        return found if nonzero_ball(found).imag > 0 else -found
    unit = Generator("I", se.I, lambda: acb(0, 1), conjugate=lambda: -field.i)
    return field.adjoin_algebraic(unit, [field.one, field.zero])


def unit_root(field: Field, turns: Fraction) -> Scalar:
    """Return exp(2πi·turns)."""
    real, sine = cosine_of_turns(field, turns), cosine_of_turns(field, turns - Fraction(1, 4))
    return real + (sine * field.i if sine else sine)


def cosine_of_turns(field: Field, turns: Fraction) -> Scalar:
    """Return cos(2π·turns)."""
    if turns.denominator > LARGEST_NORM:
        raise InputError(f"the angle {2 * turns}*pi needs too large a number field")
    turns = abs(turns - round(turns))
    angle = fmpq(2 * turns.numerator, turns.denominator)
    doubled = fmpz_poly.cos_minpoly(turns.denominator).coeffs()
    minimal = Polynomial(field, [c * 2**k for k, c in enumerate(doubled)]).monic()
    if minimal.degree == 2:
        middle = -minimal[1] / 2
        radius = principal_root(middle * middle - minimal[0], 2)
        both = [middle + radius, middle - radius]
        return only_match(both, lambda c: ball(c).overlaps(acb(arb.cos_pi_fmpq(angle))))
    expr = se.cos(se.pi * int(angle.p) / int(angle.q))
    cosine = Generator(f"cos({angle}*pi)", expr, lambda: acb(arb.cos_pi_fmpq(angle)))
    return root_at(minimal, lambda: acb(arb.cos_pi_fmpq(angle)), lambda: cosine)


def principal_root(value: Scalar, degree: int) -> Scalar:
    """Return value^(1/degree) on the principal branch.

    >>> field = Field()
    >>> [principal_root(field(n), 2) for n in (2, 3, -24)]
    [sqrt(2), sqrt(3), 2*I*sqrt(3)*sqrt(2)]
    """
    if value == 0 or value == 1:
        return value
    if degree > LARGEST_NORM:
        raise InputError(f"a root of degree {degree} is past the limit of {LARGEST_NORM}")
    with value.field.unrecorded():
        for prime, multiplicity in fmpz(degree).factor():
            for _ in range(multiplicity):
                value = _prime_root(value, int(prime))
    return value


def _prime_root(value: Scalar, prime: int) -> Scalar:
    field = value.field
    if known_sign(value) == -1:
        return unit_root(field, Fraction(1, 2 * prime)) * _prime_root(-value, prime)
    content, powers = _powers(value)
    outside, inside = _split_rational(field, abs(content), prime)
    if prime == 2 and not value.is_number:
        # Numbers are kept out of literal radicals, lest √(2a)/√a come to stand for √2.
        outside, inside = outside * _radical(inside, prime), field.one
    if content < 0:
        inside = -inside
    for (base, exponent), power in zip(powers, _positive_exponentials(powers), strict=True):
        if power:
            outside *= power(Fraction(exponent, prime))
            continue
        whole = exponent // prime
        positive = base * (known_sign(base) or 0)
        if not positive and whole % 2 == 0 and is_real(base):
            positive = base
        if positive:
            outside *= positive**whole
            inside *= base**exponent / positive ** (whole * prime)
        else:
            inside *= base**exponent
    return outside * _radical(inside, prime)


def _positive_exponentials(
    powers: list[tuple[Scalar, int]],
) -> list[Callable[[Fraction], Scalar] | None]:
    """Give `Generator.power` for each exp(u) with a real u, or with exp(ū) to the same power."""
    # Looked up first, since a conjugate may replace a generator.
    found = [base.generators()[0].power if base.size == 1 else None for base, _ in powers]
    return [
        power if power and (conjugate(base), exponent) in powers else None
        for power, (base, exponent) in zip(found, powers, strict=True)
    ]


def any_square_root(value: Scalar) -> Scalar:
    """Return one of the two square roots, the same on every call, without needing a sign.

    >>> w = Field().parameter("w")
    >>> any_square_root(-4 * w**2), any_square_root(w**3)
    (2*I*w, sqrt(w)*w)
    """
    field = value.field
    if isinstance(value, Enclosed):
        return value.power(field.one / 2)
    if value.is_number:
        return principal_root(value, 2)
    content, powers = _powers(value)
    with field.unrecorded():
        outside = prod((base ** (e // 2) for base, e in powers), start=field(abs(content.q)) ** -1)
        inside = prod((base for base, e in powers if e % 2), start=field(content.p * content.q))
        if known_sign(inside) is None and all(c < 0 for c in inside.numerator.coeffs()):
            outside, inside = outside * field.i, -inside
        if known_sign(outside) == -1:
            outside = -outside
        try:
            return outside * principal_root(inside, 2)
        except SignNeeded:  # the field holds both roots, and cannot tell which is the principal
            found = find_square_root(inside, field.algebraic)
            assert found is not None
            return outside * found


def _powers(value: Scalar) -> tuple[fmpq, list[tuple[Scalar, int]]]:
    """Write an element as a rational number times powers of primitive polynomials."""
    field, value = value.field, value.cancelled()
    content, above = field.factor(value.numerator)
    below = [(field.table.divisors[k], -e) for k, e in exponents(value.denominator)]
    return content, [(Scalar(field, base), int(e)) for base, e in above + below]


def _split_rational(field: Field, positive: fmpq, prime: int) -> tuple[Scalar, Scalar]:
    """Return (a, n) with positive = aᵖ·n. Large factors may stay in n, which is only untidy."""
    outside, inside = fmpq(1) / positive.q, fmpz(1)
    # Primes of up to 24 bits are found at once; a whole factorisation could take for ever.
    for base, exponent in (positive.p * positive.q ** (prime - 1)).factor_smooth(24):
        outside *= base ** (exponent // prime)
        inside *= base ** (exponent % prime)
    return field(outside), field(inside)


def _radical(value: Scalar, prime: int) -> Scalar:
    """Return the principal root of an element that is not known to be negative."""
    field = value.field
    known: dict[tuple[Scalar, int], Scalar] = field.memo.setdefault("radicals", {})
    if value == 1:
        return value
    if (value, prime) not in known:
        if not value.is_number:
            _ = field.i  # so that √a and √(−a) are seen to be dependent
        binomial = Polynomial(field, [-value, *[0] * (prime - 1), 1])
        if prime == 2:
            found = find_square_root(value, field.algebraic)
        else:
            found = next((-p[0] for p, _ in factor(binomial) if p.degree == 1), None)
        known[value, prime] = (
            adjoin_root(binomial, _describe(value, prime))
            if found is None
            else _to_principal(found, value, prime)
        )
    return known[value, prime]


def _describe(value: Scalar, prime: int) -> Generator:
    positive = known_sign(value) == 1

    def conjugate_root() -> Scalar:
        barred = conjugate(value)
        if barred == value:
            sign(value, "to tell whether its root is real")
        elif prime > 2 and (modulus := _evident_real_root(value * barred, prime)):
            return modulus / _radical(value, prime)  # as in Cardano's formula, without factoring
        try:
            return principal_root(barred, prime)
        except SignNeeded:
            if barred == value:
                raise
            # The conjugate is a multiple of the root itself; their product is positive.
            return principal_root(value * barred, prime) / _radical(value, prime)

    base = str(value) if str(value).isalnum() else f"({value})"
    return Generator(
        f"sqrt({value})" if prime == 2 else f"({base}**(1/{prime}))",
        principal.power(to_expr(value), se.Rational(1, prime)),
        ball=(lambda: ball(value).root(prime)) if value.is_number else None,
        formula=lambda at: at(value).root(prime),
        cut=value,
        conjugate=None if positive else conjugate_root,
        sign=lambda: 1 if positive else None,
    )


def _evident_real_root(value: Scalar, odd: int) -> Scalar | None:
    """Return the real root of a real element, where its factors show that it is a power."""
    content, powers = _powers(value)
    outside, inside = _split_rational(value.field, abs(content), odd)
    if inside != 1 or any(e % odd or not is_real(base) for base, e in powers):
        return None
    return prod(
        (base ** (e // odd) for base, e in powers), start=outside if content > 0 else -outside
    )


def _to_principal(root: Scalar, value: Scalar, prime: int) -> Scalar:
    """Turn some root of `value` into the principal one."""
    field = root.field
    if root.is_number:
        index = only_match(
            range(prime),
            lambda k: (ball(root) * (acb(2 * k) / prime).exp_pi_i()).overlaps(
                ball(value).root(prime)
            ),
        )
        return root * unit_root(field, Fraction(index, prime))
    # A positive multiple of a principal root is principal.
    earlier = [r for (_, p), r in field.memo["radicals"].items() if p == prime]
    for other in [field.one, *earlier]:
        ratio = known_sign(root / other)
        if ratio == 1 or (ratio == -1 and prime == 2):
            return root * ratio
    doubtful = root if is_real(root) else value
    raise SignNeeded(str(doubtful), f"to take the root of {value}")
