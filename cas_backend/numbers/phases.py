"""Values of cos, sin and exp that are carried along, and never compared."""

from dulac.cas_backend.numbers.balls import ball
from dulac.cas_backend.numbers.bridge import head_of, to_expr, to_scalar
from dulac.cas_backend.numbers.field import Field, Generator
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.signs import conjugate, is_real
from dulac.cas_backend.symbolic import Expr, se


def with_free_phases(field: Field, expression: Expr) -> Scalar:
    """Convert a constant, taking each new cos, sin and exp among its factors for an indeterminate.

    The field would otherwise relate them, and write cos(0.71) in powers of cos(0.01). An identity
    in the indeterminates holds for their values, but a zero may go unseen: use this only for
    factors on which no decision depends.
    """
    _free(field, expression)
    return to_scalar(field, expression)


def _free(field: Field, expression: Expr) -> None:
    known: dict[Expr, Scalar] = field.expressions
    if expression in known:
        return
    head, arguments = head_of(expression), expression.args
    if expression == se.E or (head == "Pow" and arguments[0] == se.E):
        head, arguments = "exp", arguments[1:] or (se.Integer(1),)
    if head in ("cos", "sin", "exp"):
        known[expression] = _indeterminate(head, to_scalar(field, arguments[0]), expression)
    elif head in ("Add", "Mul") or (head == "Pow" and arguments[1].is_Integer):
        for argument in arguments:
            _free(field, argument)


def _indeterminate(function: str, argument: Scalar, expression: Expr) -> Scalar:
    field = argument.field
    generator = Generator(f"{function}({argument})", expression)
    if argument.is_number:
        generator.ball = lambda: getattr(ball(argument), function)()
    if not is_real(argument):
        same_function = getattr(se, function)
        generator.conjugate = lambda: with_free_phases(
            field, same_function(to_expr(conjugate(argument)))
        )
    elif function == "exp":
        generator.sign = lambda: 1
    return field.adjoin_transcendental(generator)
