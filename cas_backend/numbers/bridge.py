"""From SymEngine expressions to elements of a field, and back."""

from collections.abc import Callable, Iterable
from contextlib import nullcontext
from functools import partial
from itertools import accumulate
from math import floor

from flint import fmpq

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.adjoining import to_expr
from dulac.cas_backend.numbers.balls import ball, precisions
from dulac.cas_backend.numbers.elementary import FUNCTIONS, power
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.roots import numbered_root
from dulac.cas_backend.numbers.signs import (
    assume_positive,
    conjugate,
    imaginary_part,
    is_real,
    real_part,
    sign,
)
from dulac.cas_backend.precision import working_precision
from dulac.cas_backend.principal import GUARD, call, factors_of, shown
from dulac.cas_backend.special import BESSEL
from dulac.cas_backend.symbolic import Expr, head_of, se
from dulac.cas_backend.term_error import TermError
from dulac.cas_backend.walking import Walk

__all__ = [
    "choose_branch",
    "floor_of",
    "head_of",
    "in_basic_functions",
    "new_field",
    "to_expr",
    "to_scalar",
]

_DERIVED: dict[str, Callable[[Expr], list[tuple[str, Expr, int]]]] = {
    "tan": lambda u: [("sin", u, 1), ("cos", u, -1)],
    "cot": lambda u: [("cos", u, 1), ("sin", u, -1)],
    "sec": lambda u: [("cos", u, -1)],
    "csc": lambda u: [("sin", u, -1)],
    "tanh": lambda u: [("sinh", u, 1), ("cosh", u, -1)],
    "coth": lambda u: [("cosh", u, 1), ("sinh", u, -1)],
    "sech": lambda u: [("cosh", u, -1)],
    "csch": lambda u: [("sinh", u, -1)],
    "acot": lambda u: [("atan", 1 / u, 1)],
    "asec": lambda u: [("acos", 1 / u, 1)],
    "acsc": lambda u: [("asin", 1 / u, 1)],
    "acoth": lambda u: [("atanh", 1 / u, 1)],
    "asech": lambda u: [("acosh", 1 / u, 1)],
    "acsch": lambda u: [("asinh", 1 / u, 1)],
}
NO_EXACT_BESSEL = (
    "is beyond exact arithmetic, which takes only besselj and besseli, of a whole order and "
    "where the argument is 0; write its Taylor polynomial, with parameters for the coefficients"
)
DEEPEST_CONSTANT = 32
"""In brackets. A formula may nest 40, and needs some around its constants."""
_TOO_DEEP = (
    f"nests functions of constants more than {DEEPEST_CONSTANT} deep, which a result cannot hold; "
    "put a parameter in its place"
)
_SWITCHES = {"Abs", "sign", "Max", "Min", "Piecewise", "atan2"}


def new_field(
    parameters: Iterable[str] = (),
    complex_names: Iterable[str] = (),
    positive: Iterable[Expr] = (),
) -> Field:
    """Start the field of a problem, given what is assumed to be positive."""
    field = Field(parameters, complex_names)
    with field.unrecorded():
        for expression in positive:
            assume_positive(to_scalar(field, expression))
    return field


def in_basic_functions(expression: Expr) -> Expr | None:
    """Rewrite a function that is made from others, such as tan; None if it is not one."""
    head = head_of(expression)
    if head == "acos":
        return se.pi / 2 - call("asin", expression.args[0])
    if head == "erfc":
        return 1 - se.erf(expression.args[0])
    if head not in _DERIVED:
        return None
    factors = _DERIVED[head](expression.args[0])
    return se.Mul(*(call(name, u) ** exponent for name, u, exponent in factors))


def choose_branch(expression: Expr, sign_of: Callable[[Expr], int]) -> Expr | None:
    """Resolve abs, max, a condition and the like by signs; None if this is no such switch."""
    head, arguments = head_of(expression), expression.args
    if head not in _SWITCHES:
        return None
    if head == "Abs":
        return arguments[0] * sign_of(arguments[0])
    if head == "sign":
        return se.Integer(sign_of(arguments[0]))
    if head == "atan2":
        y, x = arguments
        if sign_of(x * x - 2 * y * y) <= 0:  # either form will do near the diagonal
            return sign_of(y) * se.pi / 2 - se.atan(x / y)
        return se.atan(y / x) + (0 if sign_of(x) > 0 else se.pi * (sign_of(y) or 1))
    if head == "Piecewise":
        for value, condition in zip(arguments[::2], arguments[1::2], strict=True):
            if _holds(condition, sign_of):
                return value
        raise InputError(f"no branch of {expression} holds here")
    best = arguments[0]
    for other in arguments[1:]:
        if sign_of(other - best) == (1 if head == "Max" else -1):
            best = other
    return best


def _holds(condition: Expr, sign_of: Callable[[Expr], int]) -> bool:
    head = head_of(condition)
    if head in ("BooleanTrue", "BooleanFalse"):
        return head == "BooleanTrue"
    if head in ("And", "Or", "Not"):
        truths = (_holds(part, sign_of) for part in condition.args)
        return all(truths) if head == "And" else any(truths) if head == "Or" else not next(truths)
    accepted = {"StrictLessThan": [-1], "LessThan": [-1, 0], "Equality": [0], "Unequality": [-1, 1]}
    return sign_of(condition.args[0] - condition.args[1]) in accepted[head]


def to_scalar(field: Field, expression: Expr) -> Scalar:
    """Return a constant expression as an element. Its symbols are parameters.

    >>> to_scalar(Field(), se.sqrt(2) * se.sqrt(3) - se.sqrt(6))
    0
    """
    if expression.is_Rational:
        return field(fmpq(*map(int, expression.get_num_den())))
    if "to_scalar" not in field.memo:
        known = field.expressions
        known[GUARD] = field.one
        field.memo["to_scalar"] = Walk(partial(_finite, field), known)
    walk: Walk[Scalar] = field.memo["to_scalar"]
    return walk(expression)


def _finite(field: Field, expression: Expr) -> Scalar:
    try:
        value = _convert(field, expression)
    except ZeroDivisionError:
        raise InputError(f"{shown(expression)} has no finite value: it divides by zero") from None
    is_new = not (expression.is_Add or expression.is_Mul or expression.is_Symbol)
    if is_new and any(_nests_too_deeply(generator.text) for generator in value.generators()):
        raise TermError(expression, _TOO_DEEP)
    return value


def _nests_too_deeply(text: str) -> bool:
    if text.count("(") <= DEEPEST_CONSTANT:
        return False
    return max(accumulate((c == "(") - (c == ")") for c in text)) > DEEPEST_CONSTANT


def _convert(field: Field, expression: Expr) -> Scalar:
    head, arguments = head_of(expression), expression.args
    if expression.is_Symbol:
        return field.parameter(expression.name)
    if head == "Add":
        return field.sum(to_scalar(field, term) for term in arguments)
    if head == "Mul":
        first, *others = factors_of(expression)
        product = to_scalar(field, first)
        for factor in others:
            product *= to_scalar(field, factor)
        return product
    if head == "Pow":
        exponent = to_scalar(field, arguments[1])
        if arguments[0] == se.E:
            return FUNCTIONS["exp"](exponent)
        return power(to_scalar(field, arguments[0]), exponent)
    if head in ("Complex", "ImaginaryUnit"):
        real, imaginary = expression.real_part(), expression.imaginary_part()
        return to_scalar(field, real) + field.i * to_scalar(field, imaginary)
    if head == "Pi":
        return field.pi
    if head == "Exp1":
        return FUNCTIONS["exp"](field.one)
    return _convert_function(field, expression)


def _convert_function(field: Field, expression: Expr) -> Scalar:
    head, arguments = head_of(expression), expression.args
    of_one = FUNCTIONS | {"conjugate": conjugate, "re": real_part, "im": imaginary_part}
    if head in of_one:
        return of_one[head](to_scalar(field, arguments[0]))
    if head == "CRootOf":
        return _numbered_root(field, *arguments)
    if head in ("floor", "ceiling"):
        direction = 1 if head == "floor" else -1
        return field(direction * floor_of(to_scalar(field, arguments[0]) * direction))
    if head in ("Abs", "sign") and is_real(value := to_scalar(field, arguments[0])) is False:
        modulus = power(real_part(value * conjugate(value)), field.one / 2)
        return modulus if head == "Abs" else value / modulus
    if head in BESSEL:
        order, argument = (to_expr(to_scalar(field, a)) for a in arguments)
        if not (at_zero := call(head, order, argument)).is_Rational:
            raise InputError(f"{shown(expression)} {NO_EXACT_BESSEL}")
        return to_scalar(field, at_zero)
    rewritten = in_basic_functions(expression)
    if rewritten is None:
        rewritten = choose_branch(expression, partial(_sign_in, field, expression))
    if rewritten is None:
        raise InputError(
            f"{shown(expression)} has no exact finite value that dulac can compute with"
        )
    return to_scalar(field, rewritten)


def _sign_in(field: Field, switch: Expr, inside: Expr) -> int:
    """Where a switch is continuous, either branch is right at a zero, which is not excluded."""
    value, purpose = to_scalar(field, inside), f"to evaluate {shown(switch)}"
    with field.unrecorded() if head_of(switch) in ("Abs", "Max", "Min") else nullcontext():
        return sign(value, purpose)


def _numbered_root(field: Field, polynomial: Expr, index: Expr) -> Scalar:
    coefficients: list[Scalar] = []
    variable = next(iter(polynomial.free_symbols), se.Symbol("_z"))
    while polynomial != 0 and len(coefficients) <= 256:
        coefficients.append(to_scalar(field, polynomial.subs({variable: 0})))
        polynomial = se.expand(polynomial.diff(variable) / len(coefficients))
    return numbered_root(Polynomial(field, coefficients), int(index))


def floor_of(value: Scalar) -> int:
    """Return the greatest integer that a real number reaches."""
    if (rational := value.as_rational()) is not None:
        return floor(rational)
    if not value.is_number or not is_real(value):
        raise InputError(f"the integer part of {value} is needed; give values with `values=`")
    for precision in precisions():
        with working_precision(precision):
            found = ball(value).real.floor().unique_fmpz()
        if found is not None:
            return int(found)
    raise AssertionError
