"""Where an element lies in ℂ: its conjugate and its sign.

A ball only ever proves that something is not zero; zeros are decided by canonical forms.
The sign of a literal element is its sign wherever it is defined and not zero, under the
assumptions. Such a sign is proved or reported unknown, never guessed. `strict_sign` and `sign`
also record where the element may be zero.

The proof goes factor by factor: from an assumed factor, a sum of terms of one sign, the real roots
of a polynomial in one parameter, the negative discriminant of a quadratic, or a bound such as
a > b. It is not a complete decision procedure.
"""

from collections.abc import Iterator
from itertools import pairwise
from math import gcd, prod

from flint import fmpq, fmpq_mpoly, fmpq_poly

from dulac.cas_backend.errors import InputError, SignNeeded
from dulac.cas_backend.numbers.balls import nonzero_ball, real_root_bounds
from dulac.cas_backend.numbers.decimals import Enclosed
from dulac.cas_backend.numbers.denominators import WIDTH, exponents
from dulac.cas_backend.numbers.field import Field, Generator
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.lacunary import HIGHEST_DEGREE

_LONGEST_QUADRATIC = 24
"""Terms. Each step of the test by discriminants squares their number."""


def approximate(value: Scalar) -> complex:
    """Return a number in floating point, for display."""
    return complex(nonzero_ball(value, 60)) if value else 0j


def conjugate(value: Scalar) -> Scalar:
    """Return the complex conjugate, which may enlarge the field or raise `SignNeeded`."""
    result = _conjugate(value)
    if result is not value and value.field.is_recording:
        _keep_off_cuts(value)
    return result


def _keep_off_cuts(value: Scalar) -> None:
    """The conjugate of √z is √z̄ unless z is negative, so record what keeps z from that."""
    field = value.field
    done: set[Generator] = field.memo.setdefault("off their cuts", set())
    for generator in value.generators():
        argument = generator.cut
        if argument is not None and not argument.is_number and generator not in done:
            done.add(generator)
            if is_real(argument) is False and known_sign(real_part(argument)) != 1:
                record_zeros(imaginary_part(argument))


def _conjugate(value: Scalar) -> Scalar:
    if isinstance(value, Enclosed):
        return value.conjugate()
    field = value.field
    known: dict[Generator, Scalar] = field.memo.setdefault("conjugates", {})
    with field.unrecorded():
        # One at a time, since the conjugate of one exponential may replace another.
        while new := next((g for g in value.generators() if g.conjugate and g not in known), None):
            known[new] = _conjugate_generator(field, new)
        moved = [g for g in value.generators() if g in known and known[g] != field.element(g)]
        if not moved:
            return value
        numerator = _substitute(field, value.numerator, moved, known)
        if all(g.degree for g in moved):
            return numerator * Scalar(field, field.one.numerator, value.denominator)
        return numerator / _substitute(field, field.table.expand(value.denominator), moved, known)


def _conjugate_generator(field: Field, generator: Generator) -> Scalar:
    """Choosing the branch of a root may ask for this very conjugate, which is then unknown."""
    assert generator.conjugate is not None
    busy: list[Generator] = field.memo.setdefault("being conjugated", [])
    if generator in busy:
        raise SignNeeded(generator.text, "to conjugate it")
    busy.append(generator)
    try:
        return generator.conjugate()
    finally:
        busy.pop()


def _substitute(
    field: Field, polynomial: fmpq_mpoly, moved: list[Generator], images: dict[Generator, Scalar]
) -> Scalar:
    if not moved:
        return Scalar(field, polynomial)
    total = field.zero
    for coefficient in reversed(field.coefficients_in(polynomial, moved[0])):
        total = total * images[moved[0]] + _substitute(field, coefficient, moved[1:], images)
    return total


def is_real(value: Scalar) -> bool | None:
    """Whether an element is real for all values of the parameters; None if a sign decides."""
    if isinstance(value, Enclosed):
        return value.is_real()
    if all(g.conjugate is None for g in value.generators()):
        return True
    if value.is_number and not nonzero_ball(value, 30).imag.contains(0):
        return False
    try:
        return _conjugate(value) == value
    except SignNeeded:
        return None


def real_part(value: Scalar) -> Scalar:
    return (value + conjugate(value)) / 2


def imaginary_part(value: Scalar) -> Scalar:
    difference = conjugate(value) - value
    return difference * value.field.i / 2 if difference else difference


def sign(value: Scalar, purpose: str) -> int:
    """Return the sign of a real element, or refuse. `purpose` completes "the sign is needed …".

    Where it may still vanish, as (a − 1)² does, is recorded.
    """
    found = strict_sign(value)
    if found is None:
        raise SignNeeded(str(value), purpose)
    return found


def strict_sign(value: Scalar) -> int | None:
    """Return `known_sign`, and record where the element may vanish: for a verdict on the sign."""
    found = known_sign(value)
    if found:
        record_zeros(value)
    return found


def record_zeros(value: Scalar) -> None:
    """Record the factors of an element that the assumptions do not keep from vanishing."""
    field = value.field
    if value.is_number or not field.is_recording:
        return
    doubtful = 0
    for factor in _factors(value):
        if not never_vanishes(factor):
            norm = field.rationalise(factor.numerator)[1]
            doubtful = field.table.lcm(doubtful, field.split_divisors(norm)[1])
    for index, _ in exponents(field.table.lcm(doubtful, value.cancelled().denominator)):
        if not never_vanishes(Scalar(field, field.table.divisors[index])):
            field.record(1 << (index * WIDTH))


def _factors(value: Scalar) -> list[Scalar]:
    field = value.field
    return [Scalar(field, base) for base, _ in field.factor(value.numerator)[1]]


def _is_strict(value: Scalar) -> bool:
    return bool(value) and all(map(never_vanishes, _factors(value)))


def never_vanishes(factor: Scalar) -> bool:
    """Whether an irreducible polynomial is proved to have no zero among the allowed values."""
    field, used = factor.field, factor.generators()
    stated: list[Scalar] = field.positive
    if factor.is_number or any(
        factor in _factors(v) + _factors(v.as_fraction()[1]) for v in stated
    ):
        return True
    if factor.size == 1 and not used[0].is_parameter:
        radicand = factor ** used[0].degree if used[0].degree else factor
        return bool(used[0].power_text) or (
            used[0] not in radicand.generators() and _is_strict(radicand)
        )
    if not all(is_real(field.element(g)) for g in used):
        return False
    if len(used) == 1 and used[0].is_parameter:  # its roots are simple, so its sign would change
        return _sign_of_factor(factor) is not None
    if factor.size > 1 and _sign_by_terms(factor):
        terms = (field.context.term(1, powers) for powers in factor.numerator.monoms())
        if any(_is_strict(Scalar(field, term)) for term in terms):
            return True
    return any(map(_is_strict, _expand_above_bound(factor)[1])) or any(
        _is_strict(discriminant) for _, discriminant in _definite_quadratics(factor)
    )


def known_sign(value: Scalar) -> int | None:
    """Return 1, −1 or 0; or None if the element is not real or its sign does not follow.

    >>> field = Field()
    >>> mu = field.parameter("mu")
    >>> assume_positive(2 - mu), assume_positive(mu + 1), known_sign(mu**2 - 5), known_sign(mu)
    (None, None, -1, None)
    """
    if isinstance(value, Enclosed):
        return value.sign()
    if not value:
        return 0
    if not is_real(value):
        return None
    if value.is_number:
        return 1 if nonzero_ball(value).real > 0 else -1
    result, open_factors = _sign_by_factors(value)
    for factors, assumed in _assumptions(value.field):
        if open_factors and all(f in open_factors for f in factors):
            open_factors = [f for f in open_factors if f not in factors]
            result *= assumed
    return None if open_factors else result


def assume_positive(value: Scalar) -> None:
    """Record value > 0."""
    if known_sign(value) in (0, -1) or is_real(value) is False:
        raise InputError(f"the assumption {value} > 0 cannot hold; check the assumed signs")
    value.field.positive.append(value)
    value.field.memo.pop("assumed signs", None)


def _assumptions(field: Field) -> list[tuple[list[Scalar], int]]:
    """The assumptions, each as factors whose product has the given sign."""
    if "assumed signs" not in field.memo:
        found: list[tuple[list[Scalar], int]] = []
        field.memo["assumed signs"] = found
        stated = field.positive
        for value in sorted(stated, key=lambda v: len(_odd_factors(v)[1])):
            result, factors = _sign_by_factors(value)
            if factors:
                found.append((factors, result))
    return field.memo["assumed signs"]  # type: ignore[no-any-return]


def _odd_factors(value: Scalar) -> tuple[int, list[Scalar]]:
    """Split off real squares and |z|². What is returned has, multiplied out, the same sign."""
    field, value = value.field, value.cancelled()
    content, factors = field.factor(value.numerator)
    factors += [(field.table.divisors[k], e) for k, e in exponents(value.denominator)]
    bases = [(Scalar(field, base), exponent) for base, exponent in factors]
    real = [(base, exponent) for base, exponent in bases if is_real(base)]
    if not _is_squared_modulus([power for power in bases if power not in real]):
        return 1, [value]
    return (1 if content > 0 else -1), [base for base, exponent in real if exponent % 2]


def _is_squared_modulus(powers: list[tuple[Scalar, int]]) -> bool:
    """Whether each of these powers has its conjugate among the others."""
    try:
        return all((_conjugate(base), exponent) in powers for base, exponent in powers)
    except SignNeeded:
        return False


def _sign_by_factors(value: Scalar) -> tuple[int, list[Scalar]]:
    """Return the sign of the factors that can be decided singly, and the other factors."""
    result, factors = _odd_factors(value)
    open_factors = []
    for factor in factors:
        found = _sign_of_factor(factor)
        if found is None:
            open_factors.append(factor)
        else:
            result *= found
    return result, open_factors


def _sign_of_factor(factor: Scalar) -> int | None:
    if factor.is_number:
        return known_sign(factor)
    for factors, assumed in _assumptions(factor.field):
        if factors == [factor]:
            return assumed
    if factor.denominator or any(not is_real(factor.field.element(g)) for g in factor.generators()):
        return None
    return (
        _sign_by_terms(factor)
        or _sign_on_interval(factor)
        or _sign_above_bound(factor)
        or _sign_by_squaring(factor)
        or _sign_by_discriminant(factor)
    )


def _generator_sign(field: Field, generator: Generator) -> int | None:
    element = field.element(generator)
    stated = (assumed for factors, assumed in _assumptions(field) if factors == [element])
    return next(stated, None) or generator.sign() or _sign_on_interval(element)


def _sign_by_terms(polynomial: Scalar) -> int | None:
    """Decide a sum whose terms all have one sign, numbers gathered in their coefficients."""
    field = polynomial.field
    generators = field.generators
    literal = [k for k, g in enumerate(generators) if g.ball is None]
    gathered: dict[tuple[int, ...], dict[tuple[int, ...], fmpq]] = {}
    for powers, coefficient in polynomial.numerator.terms():
        rest = tuple(0 if k in literal else power for k, power in enumerate(powers))
        gathered.setdefault(tuple(powers[k] for k in literal), {})[rest] = coefficient
    numbers = {m: Scalar(field, field.context.from_dict(terms)) for m, terms in gathered.items()}
    found = set()
    for powers, number in numbers.items():
        odd = (generators[k] for k, power in zip(literal, powers, strict=True) if power % 2)
        found.add(prod(_generator_sign(field, g) or 0 for g in odd) * (known_sign(number) or 0))
    return found.pop() or None if len(found) == 1 else None


def _univariate(value: Scalar) -> fmpq_poly:
    by_degree = {int(sum(powers)): c for powers, c in value.numerator.terms()}
    return fmpq_poly([by_degree.get(k, 0) for k in range(max(by_degree) + 1)])


def _sign_on_interval(polynomial: Scalar) -> int | None:
    """Decide a polynomial in one parameter, by one sample between each two real roots."""
    used = polynomial.generators()
    if len(used) != 1 or used[0].degree:
        return None
    stated: list[Scalar] = polynomial.field.positive
    products = [prod(v.as_fraction(), start=v.field.one) for v in stated if v.generators() == used]
    degree = max(p.numerator.total_degree() for p in (polynomial, *products))
    if used[0].power_text and degree > HIGHEST_DEGREE:
        return None
    bounds = [_univariate(product) for product in products]
    own = _univariate(polynomial)
    ends = real_root_bounds(prod(bounds, start=own).numer())
    samples = [(a[1] + b[0]) / 2 for a, b in pairwise(ends)]
    samples += [ends[0][0] - 1, ends[-1][1] + 1] if ends else [fmpq(0)]
    found = {own(x) > 0 for x in samples if all(bound(x) > 0 for bound in bounds)}
    return (1 if found.pop() else -1) if len(found) == 1 else None


def _sign_above_bound(polynomial: Scalar) -> int | None:
    return _expand_above_bound(polynomial)[0]


def _expand_above_bound(polynomial: Scalar) -> tuple[int | None, list[Scalar]]:
    """Expand in powers of an assumed b > 0 that is linear in a parameter.

    If the coefficients have one sign, return it and them.
    """
    field = polynomial.field
    busy: list[Generator] = field.memo.setdefault("bounds in use", [])
    for bound in field.positive:
        for generator in bound.generators():
            if generator in busy or not generator.is_parameter or bound.denominator:
                continue
            split = field.coefficients_in(bound.numerator, generator)
            own = field.coefficients_in(polynomial.numerator, generator)
            if len(split) != 2 or split[0].is_zero() or not split[1].is_constant() or len(own) < 2:
                continue
            images = [*field.context.gens()]
            place = field.generators.index(generator)
            images[place] = (images[place] - split[0]) / split[1]
            in_powers = field.coefficients_in(polynomial.numerator.compose(*images), generator)
            terms = [Scalar(field, field.reduce(c)) for c in in_powers]
            busy.append(generator)
            try:
                found = {known_sign(term) for term in terms if term}
            finally:
                busy.pop()
            if len(found) == 1 and None not in found:
                return found.pop(), terms
    return None, []


def _sign_by_squaring(polynomial: Scalar) -> int | None:
    """Decide a + b·√D from the signs of a, b and a² − b²·D."""
    field = polynomial.field
    root = polynomial.generators()[0]
    if root.degree != 2:
        return None
    a = Scalar(field, field.coefficients_in(polynomial.numerator, root)[0])
    surd = polynomial - a
    difference = a * a - surd * surd
    if not a or root in difference.generators():
        return None
    first, second = known_sign(a), known_sign(surd)
    if first is not None and first == second:
        return first
    larger = known_sign(difference)
    return None if larger is None else first if larger > 0 else second


def _sign_by_discriminant(polynomial: Scalar) -> int | None:
    return next((leading for leading, _ in _definite_quadratics(polynomial)), None)


def _definite_quadratics(polynomial: Scalar) -> Iterator[tuple[int, Scalar]]:
    """Yield the sign and the discriminant, for each parameter in a power of which it is a
    quadratic that does not cross zero: (a − b)² + c².
    """
    field = polynomial.field
    if polynomial.size > _LONGEST_QUADRATIC:
        return
    # A root of the parameter would bring it back into the discriminant, without end.
    roots = (field.element(g) for g in polynomial.generators() if g.degree)
    under_roots = {g for root in roots for g in root.tower()}
    for generator in (
        g for g in polynomial.generators() if g.is_parameter and g not in under_roots
    ):
        split = field.coefficients_in(polynomial.numerator, generator)
        split = split[:: gcd(*(k for k, c in enumerate(split) if not c.is_zero())) or 1]
        if len(split) == 3:
            c, b, a = (Scalar(field, coefficient) for coefficient in split)
            if (leading := known_sign(a)) and known_sign(discriminant := b * b - 4 * a * c) == -1:
                yield leading, discriminant
