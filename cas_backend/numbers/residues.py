"""A quick proof that a polynomial is irreducible over a tower: its image modulo a prime is.

Transcendental generators get random residues, and each algebraic one a simple root of its relation.
The ring is then regular at that point, so monic factors over the field would have images too.
"""

from collections.abc import Sequence
from itertools import count, islice
from math import prod
from random import Random

from flint import fmpq_mpoly, fmpz, nmod, nmod_poly

from dulac.cas_backend.numbers.field import Generator
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.polynomial import Polynomial

_PRIMES = 200
"""A prime serves with a chance of about 2⁻ᵏ, for k generators; a failure only costs time."""


def has_irreducible_image(monic: Polynomial, tower: Sequence[Generator]) -> bool:
    """True proves that it is irreducible over these algebraic generators, oldest first."""
    random = Random(0)
    # Primes of this size seldom divide a denominator or a discriminant.
    primes = (n for n in count(1 << 20) if fmpz(n).is_prime())
    for prime in islice(primes, _PRIMES):
        try:
            image = _image(monic, tower, prime, random)
        except ZeroDivisionError:
            continue
        if image is not None and [(p.degree(), e) for p, e in image.factor()[1]] == [
            (monic.degree, 1)
        ]:
            return True
    return False


def _image(
    monic: Polynomial, tower: Sequence[Generator], prime: int, random: Random
) -> nmod_poly | None:
    field = monic.field
    values = [nmod(random.randrange(prime), prime) for _ in range(field.context.nvars())]

    def residue(polynomial: fmpq_mpoly) -> nmod:
        terms = (
            prod((x ** int(e) for x, e in zip(values, powers, strict=True) if e), start=one * c.p)
            / (one * c.q)
            for powers, c in polynomial.terms()
        )
        return sum(terms, one * 0)

    one = nmod(1, prime)
    for generator in tower:
        assert generator.relation is not None
        split = field.coefficients_in(generator.relation.numerator, generator)
        roots = nmod_poly([int(residue(c)) for c in split], prime).roots()
        if not (simple := [root for root, multiplicity in roots if multiplicity == 1]):
            return None
        values[field.generators.index(generator)] = random.choice(simple)
    fractions = map(Scalar.as_fraction, monic.coefficients)
    return nmod_poly(
        [int(residue(a.numerator) / residue(b.numerator)) for a, b in fractions], prime
    )
