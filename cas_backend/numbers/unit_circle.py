"""On which side of the unit circle a root lies. s = (z − 1)/(z + 1) takes that to the axis."""

from itertools import product

from dulac.cas_backend.errors import SignNeeded
from dulac.cas_backend.numbers.bridge import to_expr, to_scalar
from dulac.cas_backend.numbers.decimals import Enclosed
from dulac.cas_backend.numbers.elementary import log
from dulac.cas_backend.numbers.exponentials import exp, exponentials
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.half_planes import (
    count_sides,
    has_real_coefficients,
    lies_on_axis,
    side,
)
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.roots import Root
from dulac.cas_backend.numbers.signs import (
    conjugate,
    imaginary_part,
    is_real,
    known_sign,
    real_part,
    record_zeros,
    sign,
)
from dulac.cas_backend.symbolic import se

_PURPOSE = "to tell on which side of the unit circle a multiplier lies"
_WEIGHTS = (1, -1, 2, -2, 3, -3, 4, -4)
"""The multiples of an angle that are recognised. Others are left as logarithms."""


def _transformed(root: Root) -> Root:
    """Return s, for z ≠ −1. If it is literal, its index may be that of another root."""
    field, enclose = root.factor.field, root.enclose
    above, below = Polynomial(field, [1, 1]), Polynomial(field, [1, -1])
    total, power = Polynomial(field, []), Polynomial(field, [1])
    for coefficient in reversed(root.factor.coefficients):
        total, power = total * above + power * coefficient, power * below
    with field.unrecorded():
        factor = total.monic()
    return Root(factor, 1, root.index, enclose and (lambda: 1 - 2 / (enclose() + 1)))


def side_of_circle(root: Root) -> int:
    """Return the sign of |z| − 1. A literal root may raise `SignNeeded`.

    >>> from dulac.cas_backend.numbers.field import Field
    >>> from dulac.cas_backend.numbers.roots import list_roots
    >>> [side_of_circle(root) for root in list_roots(Polynomial(Field(), [1, -1, -1, -1, 1]))]
    [1, -1, 0, 0]
    """
    polynomial = root.factor
    if polynomial.degree > 1 and root.enclose is not None:
        return side(_transformed(root))
    doubt = None
    if polynomial.degree > 1 and has_real_coefficients(polynomial):
        try:
            outside, inside = count_sides(_transformed(root).factor, _PURPOSE)
            if polynomial.degree in (outside, inside) or outside == inside == 0:
                return (outside > 0) - (inside > 0)
        except SignNeeded as error:
            doubt = error
    if doubt and polynomial.degree > 2:
        raise doubt
    try:
        excess = root.value * conjugate(root.value) - 1
        found = sign(excess, _PURPOSE)
    except SignNeeded as error:
        raise doubt or error from None
    if found and polynomial.field.is_exact:
        record_zeros(excess)
    return found


def lies_on_circle(root: Root) -> bool:
    """Whether |z| = 1 for all values of the parameters. If not, what keeps it so is recorded."""
    polynomial = root.factor
    if root.enclose is None and polynomial.field.is_exact:
        mirrored = [conjugate(c) for c in reversed(polynomial.coefficients)]
        if Polynomial(polynomial.field, mirrored) != polynomial * mirrored[-1]:
            polynomial(-1).inverse()
            return lies_on_axis(_transformed(root))
    return side_of_circle(root) == 0


def argument(unit: Scalar) -> Scalar:
    """Return a real θ with exp(iθ) = unit: a itself for exp(i·a), and else the principal one."""
    field = unit.field
    if isinstance(unit, Enclosed):
        return imaginary_part(unit.apply("log"))
    if (angle := typed_angle(unit)) is not None:
        return angle
    if upper := known_sign(imaginary_part(unit)):
        return to_scalar(field, se.acos(to_expr(real_part(unit)))) * upper
    return log(unit) / field.i


def typed_angle(unit: Scalar) -> Scalar | None:
    """Return θ with exp(iθ) = unit, if that is made of the angles that the field was given."""
    field = unit.field
    held = {*unit.generators()}
    exponents = [e.exponent for e in exponentials(field) if not held.isdisjoint(e.generators)]
    for weights in product(_WEIGHTS, repeat=len(exponents)) if 0 < len(exponents) <= 2 else ():
        angle = field.dot(zip(map(field, weights), exponents, strict=True)) / field.i
        if is_real(angle) and (rotation := exp(angle * field.i)) in (unit, -unit):
            return angle if rotation == unit else angle + field.pi
    return None
