"""The eigenvalues of a matrix in the decimal domain, with all that structure says about them."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cmp_to_key
from itertools import pairwise
from math import prod

from flint import acb, acb_mat, fmpq, fmpq_mat, fmpq_poly

from dulac.cas_backend.balls.numbers import roots as simple_roots
from dulac.cas_backend.linalg.graphs import blocks
from dulac.cas_backend.numbers.balls import estimated_eigenvalues, isolated_roots, refined_roots
from dulac.cas_backend.numbers.decimals import MOST_ADDED_BITS, Decimals, Imprecise, is_open
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.matrix import Matrix, characteristic_polynomial
from dulac.cas_backend.spelling import short_number

_REPEATED = "the slope of the characteristic polynomial where eigenvalues seem to be repeated"
_Found = list[tuple[Scalar, int]]


def enclosed_eigenvalues(field: Decimals, matrix: Sequence[Sequence[Scalar]]) -> _Found:
    """Return the distinct eigenvalues with their multiplicities, and enter them in the domain.

    They come by decreasing real part, then increasing |Im|, the upper one of a pair first.
    """
    sizes = [field(x).ball.abs_upper() for row in matrix for x in row if x]
    if sizes and min(sizes) < max(sizes) * field.negligible and field.bits < MOST_ADDED_BITS:
        raise Imprecise("follow a weak coupling")  # whose trace in an eigenvector would be lost
    rational, found = [], _Found()
    for group in blocks(matrix):
        square = [[field(matrix[i][j]).value for j in group] for i in group]
        if all(type(x) is fmpq or x.is_zero() for row in square for x in row):
            rows = [[x if type(x) is fmpq else 0 for x in row] for row in square]
            rational.append(fmpq_mat(rows).charpoly())
        else:
            found += _of_balls(field, [[matrix[i][j] for j in group] for i in group])
    hints = estimated_eigenvalues(matrix) if rational else []
    merged = [*_of_polynomial(field, prod(rational, start=fmpq_poly([1])), hints)]
    for value, count in found:
        z = field(value).ball
        place = next((k for k, (e, _) in enumerate(merged) if field(e).ball.overlaps(z)), None)
        if place is None:
            merged.append((value, count))
        else:
            other, copies = merged[place]
            if _copies_known(field, z) < copies + count:
                gap = field(other).ball - z
                field.take_as_zero(gap, f"the gap between eigenvalues at {_brief(z)}")
            merged[place] = other, copies + count
    field.eigenvalues += [value for value, _ in merged if value not in field.eigenvalues]
    balls = [field(value).ball for value, _ in merged]
    keys = [(-z.real, abs(z.imag), -z.imag) for z in balls]

    def compare(a: int, b: int) -> int:
        pairs = zip(keys[a], keys[b], strict=True)
        return next((-1 if x < y else 1 for x, y in pairs if not x.overlaps(y)), 0)

    return [merged[k] for k in sorted(range(len(merged)), key=cmp_to_key(compare))]


def _copies_known(field: Decimals, z: acb) -> int:
    return sum(field(known).ball.overlaps(z) for known in field.eigenvalues)


def _brief(z: acb) -> str:
    return short_number(complex(z))


def _of_polynomial(
    field: Decimals, polynomial: fmpq_poly, hints: Sequence[complex]
) -> Iterator[tuple[Scalar, int]]:
    for factor, count in polynomial.factor()[1]:
        if factor.degree() == 1:
            yield field(-factor[0] / factor[1]), count
            continue
        is_even = not any(factor.coeffs()[1::2])
        roots = _symmetric(isolated_roots(factor.numer(), hints), is_real=True, is_even=is_even)
        yield from ((field(z), count) for z in roots)


def _isolated(field: Decimals, rows: Matrix) -> list[tuple[list[acb], int]]:
    """Return the eigenvalues of a matrix of balls, grouped by their multiplicity."""
    matrix = acb_mat([[field(x).ball for x in row] for row in rows])
    if hints := estimated_eigenvalues(rows):
        coefficients = [field(c).ball for c in characteristic_polynomial(rows).coefficients]
        if refined := refined_roots(coefficients, hints):
            return [(refined, 1)]
    with suppress(ValueError):  # which says that some cannot be separated
        return [(matrix.entries() if len(rows) == 1 else matrix.eig(), 1)]
    if not field.is_repeat:
        raise Imprecise("separate the eigenvalues")
    polynomial, groups = characteristic_polynomial(rows), []
    at_least = []  # at k, the polynomial with the roots that occur more than k times
    while polynomial.degree:
        common = polynomial.gcd(polynomial.derivative())
        at_least.append(polynomial // common)
        polynomial = common
    for count, (own, more) in enumerate(pairwise([*at_least, polynomial]), 1):
        found = simple_roots([field(c).ball for c in (own // more).coefficients])
        if not all(z.is_finite() for z in found):
            raise Imprecise("separate the eigenvalues")
        for z in found if count > 1 else ():
            if _copies_known(field, z) < count:
                field.take_as_zero(matrix.charpoly().derivative()(z), _REPEATED)
        groups.append((found, count))
    return groups


def _of_balls(field: Decimals, rows: Matrix) -> Iterator[tuple[Scalar, int]]:
    is_real, is_even = all(field(x).is_real() for row in rows for x in row), field.is_hamiltonian
    counted = [(z, count) for group, count in _isolated(field, rows) for z in group]
    balls = _symmetric([z for z, _ in counted], is_real=is_real, is_even=is_even)
    for z, (_, count) in zip(balls, counted, strict=True):
        known = [w for e in field.eigenvalues if (w := field(e).ball).overlaps(z)]
        if not known and is_open(z.real):
            field.take_as_zero(z.real, f"the real part at the frequency {_brief(acb(abs(z.imag)))}")
            z = acb(0, z.imag)
        if not known and is_open(z.imag):
            field.take_as_zero(
                z.imag, f"the imaginary part of the eigenvalue {_brief(acb(z.real))}"
            )
            z = acb(z.real)
        yield field(known[0] if known else z), count


def _symmetric(roots: Sequence[acb], *, is_real: bool, is_even: bool) -> list[acb]:
    """Make the balls as symmetric as the roots are known to be. One that is its own image, and
    meets no other, lies on that axis.
    """
    images: list[tuple[int, int]] = [(1, -1)] * is_real + [(-1, -1)] * is_even
    images += [(-1, 1)] * (is_real and is_even)
    found = [+z for z in roots]  # rounded, so that an image has the same radius
    for k in range(len(found)):
        for a, b in images:
            z = found[k]
            if [j for j, w in enumerate(roots) if w.overlaps(_image(z, a, b))] == [k]:
                found[k] = acb(z.real if a > 0 else 0, z.imag if b > 0 else 0)
        for a, b in images:
            image = _image(found[k], a, b)
            for j in range(k + 1, len(found)):
                if roots[j].overlaps(image) and not roots[j].overlaps(roots[k]):
                    found[j] = image
    return found


def _image(z: acb, a: int, b: int) -> acb:
    """A product with −1 would round the radius up."""
    return acb(z.real if a > 0 else -z.real, z.imag if b > 0 else -z.imag)
