"""Rigorous enclosures of elements: of numbers, and of literal ones at a point."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from math import prod
from typing import cast

from flint import acb, acb_poly, arb, ctx, fmpq, fmpq_mpoly, fmpz, fmpz_poly

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.decimals import Enclosed
from dulac.cas_backend.numbers.denominators import exponents
from dulac.cas_backend.numbers.field import Generator
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.precision import working_precision

FEWEST_BITS = 128
"""Two words, which cost hardly more than one, and settle nearly every question."""
MOST_BITS = 1 << 16
"""Some 20,000 digits, at which a logarithm still takes only milliseconds."""
_LARGE = 40
"""The degree from which Arb, which takes no hints, needs longer than NumPy takes to load."""
_BITS_A_ROOT = 4
"""What cancels in a characteristic polynomial whose roots crowd together, as a chain's do."""


def precisions() -> Iterator[int]:
    """Yield growing working precisions, for a test that must succeed in the end."""
    bits = FEWEST_BITS
    while bits <= MOST_BITS:
        yield bits
        bits *= 2
    raise InputError(
        f"two constants of this problem agree to {MOST_BITS} bits but cannot be proved equal; "
        "write them in terms of each other"
    )


class BallEvaluation:
    """Encloses elements at given values of the parameters, and at one working precision."""

    def __init__(self, parameters: Mapping[Generator, acb]) -> None:
        self._known = dict(parameters)

    def __call__(self, value: Scalar) -> acb:
        field = value.field
        generators = field.generators
        values = {generators.index(g): self._generator(g) for g in value.generators()}

        def evaluate(polynomial: fmpq_mpoly) -> acb:
            total = acb(0)
            for powers, coefficient in polynomial.terms():
                factors = (values[k] ** int(power) for k, power in enumerate(powers) if power)
                total += prod(factors, start=acb(arb(coefficient)))
            return total

        below = (evaluate(field.table.divisors[k]) ** e for k, e in exponents(value.denominator))
        return evaluate(value.numerator) / prod(below, start=acb(1))

    def _generator(self, generator: Generator) -> acb:
        if generator not in self._known:
            if generator.ball is not None:
                self._known[generator] = generator.ball()
            else:
                assert generator.formula is not None
                self._known[generator] = generator.formula(self)
        return self._known[generator]


def ball(value: Scalar) -> acb:
    """Enclose a number at the working precision."""
    return value.ball if isinstance(value, Enclosed) else BallEvaluation({})(value)


def nonzero_ball(value: Scalar, bits: int = 8) -> acb:
    """Enclose a number that is not zero, to a relative accuracy of `bits`."""
    if isinstance(value, Enclosed):
        return value.ball
    for precision in precisions():
        with working_precision(precision):
            enclosure = ball(value)
        if enclosure.is_finite() and enclosure.rel_accuracy_bits() >= bits:
            break
    return enclosure


def estimated_eigenvalues(matrix: Sequence[Sequence[Scalar]]) -> list[complex]:
    """Return hints for `refined_roots`, if the matrix is large enough to need them."""
    if len(matrix) < _LARGE or not all(x.is_number for row in matrix for x in row if x):
        return []
    import numpy as np

    with working_precision(FEWEST_BITS):
        floats = np.array([[complex(ball(x)) if x else 0j for x in row] for row in matrix])
    is_fit = np.isfinite(floats).all() and not floats.imag.any()
    return [*map(complex, np.linalg.eigvals(floats.real))] if is_fit else []


def refined_roots(coefficients: Sequence[acb | fmpz], hints: Sequence[complex]) -> list[acb] | None:
    """Isolate the roots of a real polynomial by Newton's method; None if the hints miss one.

    Within n·|p/p'| of any point there is a root, so n such discs that are disjoint hold one each.
    """
    degree, bits = len(coefficients) - 1, ctx.prec
    found: list[acb] = []
    with working_precision(bits + _BITS_A_ROOT * degree):
        polynomial = acb_poly(list(coefficients))
        slope = polynomial.derivative()
        for z in (acb(hint) for hint in hints if hint.imag >= 0):
            for _ in range(bits.bit_length()):
                step = polynomial(z) / slope(z)
                if not abs(step.mid()) > abs(z) * arb(2) ** -bits + step.rad():
                    radius = arb(0, step.abs_upper() * degree)
                    found.append(z + acb(radius, radius))
                    break
                z = (z - step).mid()
        found = [z for k, z in enumerate(found) if not any(map(z.overlaps, found[:k]))]
        found += [z.conjugate() for z in found if not z.imag.mid().is_zero()]
        if len(found) != degree or any(a.overlaps(b) for a, b in combinations(found, 2)):
            return None
        return [acb(z.real) if z.imag.mid().is_zero() else z for z in found]


def isolated_roots(polynomial: fmpz_poly, hints: Sequence[complex] = ()) -> list[acb]:
    """Enclose the distinct roots in disjoint balls; those of real roots are exactly real."""
    if polynomial.degree() >= _LARGE and (found := refined_roots(polynomial.coeffs(), hints)):
        return found
    # python-flint's annotation leaves out the multiplicities.
    return [root for root, _ in cast("list[tuple[acb, int]]", polynomial.complex_roots())]


def exact(point: arb) -> fmpq:
    """Return a ball of radius zero, such as a midpoint, as a rational number."""
    mantissa, exponent = point.man_exp()
    return mantissa * fmpq(2) ** int(exponent)


def real_root_bounds(polynomial: fmpz_poly) -> list[tuple[fmpq, fmpq]]:
    """Return disjoint intervals around the distinct real roots, from left to right."""
    with working_precision(FEWEST_BITS):
        real = [root.real for root in isolated_roots(polynomial) if root.imag.is_zero()]
        centred = [(exact(root.mid()), exact(root.rad())) for root in real]
    return sorted((middle - radius, middle + radius) for middle, radius in centred)
