"""Carrying elements from one field to another.

Work that needs one root of a polynomial at a time gives each root a field of its own, into which
only the numbers that it meets are carried. No splitting field is built that way.
"""

from collections.abc import Callable

from flint import fmpq_mpoly

from dulac.cas_backend.numbers.bridge import to_expr, to_scalar
from dulac.cas_backend.numbers.field import Field, Generator
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.signs import approximate


def transfer(value: Scalar, target: Field) -> Scalar:
    """Return the same number in another field. Spare generators go to spare generators.

    >>> transfer(Field().i / 2, Field())
    I/2
    """
    if value.field is target:
        return value
    if value.numerator.is_constant() and not value.denominator:
        return target(value.numerator.leading_coefficient()) if value else target.zero
    with target.unrecorded():
        images = {g: to_scalar(target, g.expr) for g in value.generators()}
        above, below = value.as_fraction()
        moved = _substitute(value.field, above.numerator, images, target)
        if value.denominator:
            moved /= _substitute(value.field, below.numerator, images, target)
    return moved


def _substitute(
    source: Field, polynomial: fmpq_mpoly, images: dict[Generator, Scalar], target: Field
) -> Scalar:
    fractional = next((g for g, image in images.items() if image.denominator), None)
    if fractional is not None:
        others = {g: image for g, image in images.items() if g is not fractional}
        total = target.zero
        for part in reversed(source.coefficients_in(polynomial, fractional)):
            total = total * images[fractional] + _substitute(source, part, others, target)
        return total
    context = target.context
    if all(image.size == 1 and str(image.numerator) == g.key for g, image in images.items()):
        # Each keeps its name, and to project is far quicker than to compose.
        return Scalar(target, target.reduce(polynomial.project_to_context(context)))
    values = [images.get(g, target.zero).numerator for g in source.generators]
    spare = [
        *context.gens()[context.nvars() - target.slots :],
        *[context.constant(0)] * source.slots,
    ]
    composed = polynomial.compose(*values, *spare[: source.slots], ctx=context)
    return Scalar(target, target.reduce(composed))


def are_equal(a: Scalar, b: Scalar, new_field: Callable[[], Field]) -> bool:
    """Compare nonzero elements of two fields; in a new one, if their looks do not decide."""
    if a.field is b.field:
        return a == b
    if to_expr(a) == to_expr(b):
        return True
    if a.is_number and b.is_number:
        x, y = approximate(a), approximate(b)  # each is proved right to 60 bits
        if abs(x - y) > abs(x) * 2**-40:
            return False
    common = new_field()
    return transfer(a, common) == transfer(b, common)
