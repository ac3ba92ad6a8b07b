"""Values of cos, sin and exp that are carried along, and never compared."""

from dulac.cas_backend.bridge import head_of, to_scalar
from dulac.cas_backend.field import Field, Generator, Scalar
from dulac.cas_backend.signs import ball
from dulac.cas_backend.symbolic import Expr, se


def keep_phases(field: Field, expression: Expr) -> None:
    """Make `to_scalar` take each new cos, sin and exp in a constant for an indeterminate.

    The field would otherwise relate them, and write cos(0.71) in powers of cos(0.01). An identity
    in the indeterminates holds for their values, but a zero may go unseen: use this only for
    factors on which no decision depends.
    """
    known: dict[Expr, Scalar] = field.memo.setdefault("expressions", {})
    if expression in known:
        return
    head, arguments = head_of(expression), expression.args
    if expression == se.E or (head == "Pow" and arguments[0] == se.E):
        head, arguments = "exp", arguments[1:] or (se.Integer(1),)
    for argument in arguments:
        keep_phases(field, argument)
    if head in ("cos", "sin", "exp"):
        inside = to_scalar(field, arguments[0])
        enclose = (lambda: getattr(ball(inside), head)()) if inside.is_number else None
        generator = Generator(f"{head}({inside})", expression, enclose)
        known[expression] = field.adjoin_transcendental(generator)
