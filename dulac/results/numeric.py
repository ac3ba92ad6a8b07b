"""`Result.lambdify`: an attribute as a NumPy function, at values where the result holds."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from numpy.typing import ArrayLike, NDArray

from dulac.cas_backend.balls.builtins import from_expressions
from dulac.cas_backend.balls.formulas import in_order
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.bridge import to_scalar
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.signs import assume_positive, known_sign
from dulac.cas_backend.numeric.conditions import Condition, Value, check_values, not_real
from dulac.cas_backend.numeric.function import NumericFunction
from dulac.cas_backend.principal import substitute
from dulac.cas_backend.symbolic import names_in, se
from dulac.reading import read_expression
from dulac.results.contents import Contents
from dulac.results.distances import by_stored_name
from dulac.results.formula import Formula
from dulac.results.nodes import to_nodes
from dulac.results.shapes import formulas_at, leaves
from dulac.results.syntax import user_names

_JUMPS = frozenset({"sign", "atan2", "floor", "if", "by_sign"})


def lambdify(
    result: Contents, attribute: str, variables: Sequence[str], given: Mapping[Any, Any]
) -> Callable[..., NDArray[Any]]:
    """See `Result.lambdify`."""
    entries = formulas_at(result, attribute)
    texts = [leaf.text for leaf in leaves(entries) if isinstance(leaf, Formula)]
    values = _read(result, {str(name): value for name, value in given.items()})
    used = set().union(*map(user_names, texts))
    timed = result.time in used and result.time not in variables
    arguments = [name for name in (*variables, *[result.time] * timed) if name not in values]
    if missing := sorted(used - {*arguments, *values}):
        raise InputError(
            f"{attribute} needs a value for {', '.join(missing)}; "
            f"give it as in lambdify({attribute!r}, {{{missing[0]!r}: 1}})"
        )
    conditions = _conditions(result)
    boundary = [c for c in conditions if c.is_sign and c.is_zero_at(values)]
    if boundary and _holds_on_boundary(result, values):
        conditions = [condition for condition in conditions if condition not in boundary]
    check_values(values, conditions, lambda changed: to_nodes(texts, changed))
    _check_consequences(result, values)
    formulas = to_nodes(texts, {name: value.formula for name, value in values.items()})
    function, shape = NumericFunction(formulas, arguments), _shape(entries)
    if not function.is_defined:
        raise InputError(f"{attribute} divides by zero at these values, or has no finite value")

    def evaluate(*points: ArrayLike) -> NDArray[Any]:
        if len(points) != len(arguments):
            raise TypeError(f"{attribute} takes the arguments ({', '.join(arguments)})")
        table = function(*points)
        return table.reshape(shape + table.shape[1:])

    evaluate.__doc__ = f"{attribute}({', '.join(arguments)})"
    return evaluate


def _read(result: Contents, given: Mapping[str, object]) -> dict[str, Value]:
    given = by_stored_name(result, given)
    if strangers := given.keys() - result.names:
        raise InputError(f"{min(strangers)} is given a value, but the result has no such name")
    values = {
        name: Value(name, value, read_expression(value, f"the value of {name}"))
        for name, value in given.items()
    }
    for name in (name for name, value in values.items() if not value.is_real):
        model = result.model
        if name in {*model.parameters, *model.unfolded} - model.complex_parameters:
            raise not_real(name, given[name])
    return values


def _conditions(result: Contents) -> list[Condition]:
    margins = from_expressions([each.margin for each in result.assumed])
    divisors = [formula.text for formula in result.stored.get("nonzero", ())]
    return [
        Condition(margin, str(each if each.is_sign else each.margin), each.is_sign)
        for each, margin in zip(result.assumed, margins, strict=True)
    ] + [
        Condition(formula, text, is_sign=False)
        for formula, text in zip(to_nodes(divisors, {}), divisors, strict=True)
    ]


def _holds_on_boundary(result: Contents, values: Mapping[str, Value]) -> bool:
    """What was computed for a > 0 holds at 0 if a ≥ 0 was typed, and the problem has no jump."""
    model = result.model
    problem = from_expressions([*model.right_sides, *model.point, *model.initial.values()])
    if any(node.head in _JUMPS for node in in_order(problem)):
        return False
    given = {name: values[name].expression for name in values.keys() & {*model.parameters}}
    literal = [name for name in result.options.get("literal", ()) if name not in given]
    try:
        result.read_again(values=result.options.get("values", {}) | given, literal=literal)
    except InputError:
        return False
    return True


def _check_consequences(result: Contents, values: Mapping[str, Value]) -> None:
    """Refuse a = −1 under a > b > 0, although b has no value."""
    numbers = {se.Symbol(name): value.expression for name, value in values.items()}
    undecided = [a for a in result.assumed if a.is_sign and names_in(a.margin) - values.keys()]
    if not any(names_in(each.margin) & values.keys() for each in undecided):
        return
    field = Field()
    for each in undecided:
        sign = None
        with suppress(InputError):  # what the field cannot hold stays undecided
            margin = to_scalar(field, substitute(each.margin, numbers))
            if (sign := known_sign(margin)) is None:
                assume_positive(margin)
        if sign in (0, -1):
            raise InputError(
                f"the assumptions {', '.join(map(str, undecided))} cannot hold at these values; "
                "compute it again for that case"
            )


def _shape(value: object) -> tuple[int, ...]:
    if not isinstance(value, tuple):
        return ()
    return (len(value), *_shape(value[0] if value else None))
