"""Elementary functions of a form, each from the differential equation that it satisfies."""

from fractions import Fraction

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.bridge import NO_EXACT_BESSEL
from dulac.cas_backend.numbers.elementary import FUNCTIONS, power
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.poisson.circuit import Circuit, Convolution, Form
from dulac.cas_backend.special import REGULAR_BESSEL, bessel_coefficient
from dulac.cas_backend.symbolic import Expr, head_of


class NoExpansion(InputError):
    """A function has no Poisson series here. Callers say which term it was."""


class NotAnalytic(NoExpansion):
    """The argument sits on a pole or a branch point."""


class NotQuasiPeriodic(NoExpansion):
    """The argument's part of degree 0 varies, so that the series would not be finite."""


class NoExactValue(InputError):
    """The field cannot hold the value of a Bessel function here."""

    def __str__(self) -> str:
        return f"a Bessel function {NO_EXACT_BESSEL}"


def function_of(expression: Expr) -> tuple[str, Expr] | None:
    """Return a name for `apply_function`, and the argument; None if it has no such function."""
    head, arguments = head_of(expression), expression.args
    if head in REGULAR_BESSEL and arguments[0].is_Integer:
        return f"{head} {arguments[0]}", arguments[1]
    return (head, arguments[0]) if head in FUNCTIONS else None


def _bessel(circuit: Circuit, name: str, order: int, u: Form) -> Form:
    """Sum the series at 0. Bessel's equation is singular there, and gives no recurrence."""
    field = circuit.algebra.field
    if u.constant:
        raise NoExactValue
    square, term, terms = circuit.multiply(u, u), raise_to(circuit, u, field(order)), []
    for k in range((circuit.order - order) // 2 + 1):
        terms.append((field(bessel_coefficient(name, order, k)), term))
        term = circuit.multiply(term, square)
    return _linear(circuit, *terms)


def _constant_of(circuit: Circuit, argument: Form) -> Scalar:
    value = circuit.algebra.as_scalar(argument.constant)
    if value is None:
        raise NotQuasiPeriodic
    return value


def _linear(circuit: Circuit, *weighted: tuple[Scalar | int, Form]) -> Form:
    return circuit.combine((circuit.algebra.constant(c), form) for c, form in weighted)


def _integral(circuit: Circuit, u: Form, value: Scalar, slope: Scalar) -> tuple[Form, Convolution]:
    """Start y with dy = g·du, from the constants of y and g; closing the node with g ends it."""
    field = circuit.algebra.field
    node = circuit.convolution(u, field.one, field.zero)
    return _linear(
        circuit, (slope, u), (1, circuit.form(node, circuit.algebra.constant(value)))
    ), node


def raise_to(circuit: Circuit, base: Form, exponent: Scalar) -> Form:
    """Return base^exponent."""
    algebra, rational = circuit.algebra, exponent.as_rational()
    whole = int(rational) if rational is not None and rational.denominator == 1 else None
    if whole is not None and whole >= 0:
        for value in base.constant.values():
            value.require_power(whole)
        result = Form(circuit.one, {})
        for bit in bin(whole)[2:]:
            result = circuit.multiply(result, result)
            result = circuit.multiply(result, base) if bit == "1" else result
        return result
    if not base.constant:
        raise NotAnalytic
    (key, constant), *others = algebra.blocks(base.constant).items()
    if others or (key and whole is None) or any(algebra.exponents(key)[: algebra.count]):
        raise NotQuasiPeriodic
    scale = algebra.from_blocks({key * (whole or 0): power(constant, exponent)})
    if not base.terms:
        return Form(scale, {})
    u = circuit.combine([(algebra.from_blocks({-key: 1 / constant}), Form({}, base.terms))])
    node = circuit.convolution(u, exponent, -algebra.field.one)
    result = _linear(circuit, (exponent, u), (1, circuit.form(node, circuit.one)))
    circuit.close(node, result)
    return circuit.combine([(scale, result)])


def apply_function(circuit: Circuit, name: str, argument: Form) -> Form:
    """Return a function of a form: one of `elementary.FUNCTIONS`, or such as "besselj 2"."""
    if " " in name:
        kind, order = name.split()
        return _bessel(circuit, kind, int(order), argument)
    algebra, constant = circuit.algebra, _constant_of(circuit, argument)
    try:
        value = FUNCTIONS[name](constant)
    except ZeroDivisionError:
        raise NotAnalytic from None
    u = Form({}, argument.terms)
    if not u.terms:
        return Form(algebra.constant(value), {})
    if name == "exp":
        result, node = _integral(circuit, u, value, value)
        circuit.close(node, result)
    elif name in _PARTNERS:
        partner, own_sign, partner_sign = _PARTNERS[name]
        other_value = FUNCTIONS[partner](constant)
        result, node = _integral(circuit, u, value, other_value * own_sign)
        other, other_node = _integral(circuit, u, other_value, value * partner_sign)
        circuit.close(node, _linear(circuit, (own_sign, other)))
        circuit.close(other_node, _linear(circuit, (partner_sign, result)))
    else:
        slope = _derivative(circuit, name, argument)
        result, node = _integral(circuit, u, value, _constant_of(circuit, slope))
        circuit.close(node, slope)
    return result


_PARTNERS = {
    "sin": ("cos", 1, -1),
    "cos": ("sin", -1, 1),
    "sinh": ("cosh", 1, 1),
    "cosh": ("sinh", 1, 1),
}
"""f → (g, a, b), where f' = a·g and g' = b·f."""

_INVERSE_FUNCTIONS = {
    "atan": (1, Fraction(-1)),
    "atanh": (-1, Fraction(-1)),
    "asin": (-1, Fraction(-1, 2)),
    "asinh": (1, Fraction(-1, 2)),
}
"""f → (a, b), where f'(u) = (1 + a·u²)ᵇ."""


def _derivative(circuit: Circuit, name: str, u: Form) -> Form:
    field, one = circuit.algebra.field, Form(circuit.one, {})
    if name == "log":
        return raise_to(circuit, u, -field.one)
    if name == "erf":
        bell = apply_function(circuit, "exp", _linear(circuit, (-1, circuit.multiply(u, u))))
        return _linear(circuit, (2 * power(field.pi, field(Fraction(-1, 2))), bell))
    if name == "acosh":
        shifted = (_linear(circuit, (1, u), (offset, one)) for offset in (1, -1))
        return circuit.multiply(*(raise_to(circuit, v, field(Fraction(-1, 2))) for v in shifted))
    factor, exponent = _INVERSE_FUNCTIONS[name]
    inner = _linear(circuit, (1, one), (factor, circuit.multiply(u, u)))
    return raise_to(circuit, inner, field(exponent))
