"""Write a system as an autonomous one whose terms are products of functions of one variable.

Polynomials have that form, and the addition theorems give it to sin(x − y) or exp(x + t). Other
things take new unknowns:

- time, with derivative 1;
- cos ωt, sin ωt and exp(at), which obey linear equations, so that nothing is lost;
- a function g of several variables, with g' by the chain rule. That ends, since the derivative of
  an elementary function is a polynomial in finitely many others.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.symbolic import Expr, se
from dulac.cas_backend.term_error import TermError

ARGUMENT = se.Symbol("_y")
Products = Mapping[tuple[Expr, ...], float]
"""Coefficients by factors: one for each variable, as a function of `ARGUMENT`."""

_ELEMENTARY = frozenset(
    {"Symbol", "Add", "Mul", "Pow", "log", "sin", "cos", "tan", "cot", "sec", "csc"}
    | {"sinh", "cosh", "tanh", "coth", "asin", "acos", "atan", "asinh", "acosh", "atanh"}
)
_HIGHEST_POWER = 1000


@dataclass(frozen=True)
class ProductForm:
    """The system z' = Σ_k parts[k](z), where z is the unknowns and then the added ones."""

    variables: tuple[Expr, ...]
    """What each entry of z is, in the unknowns and time."""
    parts: tuple[tuple[Products, ...], ...]


def product_form(
    time: Expr, unknowns: Sequence[Expr], parts: Sequence[Sequence[Expr]]
) -> ProductForm:
    """Return the form of y' = Σ_k parts[k](y, t). Time advances in part 0."""
    lifter = _Lifter(time, unknowns)
    rows = [[lifter.lift(part[j]) for part in parts] for j in range(len(unknowns))]
    while len(rows) < len(lifter.variables):
        variable = lifter.variables[len(rows)]
        slopes = [lifter.slope(variable, y) for y in unknowns]
        row = [
            se.Add(*(slope * rows[j][k] for j, slope in enumerate(slopes)))
            for k in range(len(parts))
        ]
        row[0] += lifter.slope(variable, time)
        rows.append(row)
    return ProductForm(
        tuple(lifter.variables),
        tuple(tuple(lifter.products(row[k]) for row in rows) for k in range(len(parts))),
    )


def require_elementary(expression: Expr) -> None:
    """Refuse, by name, a function that no polynomial system describes."""
    if not expression.free_symbols:
        real_number(expression, "the coefficient")
        return
    if type(expression).__name__ not in _ELEMENTARY:
        raise TermError(
            expression,
            "cannot be made polynomial; galerkin takes powers, quotients, roots, "
            "exp, log, and the circular and hyperbolic functions with their inverses, but no "
            "switch such as abs, sign, heav, min, max, floor, mod or if",
        )
    if expression.is_Pow and (power := expression.args[1]).is_Integer and power > _HIGHEST_POWER:
        raise InputError(f"the exponent of {expression} is too high for a Galerkin basis")
    for argument in expression.args:
        require_elementary(argument)


def real_number(constant: Expr, role: str) -> float:
    """Return a constant as a float, or refuse it, naming the `role` that it plays."""
    try:
        value = complex(constant.n(53))
    except (RuntimeError, TypeError):
        value = complex("nan")
    if not abs(value) < float("inf"):
        raise InputError(f"{role} {str(constant)[:80]} is not a finite floating-point number")
    if abs(value.imag) > 1e-15 * abs(value):
        raise InputError(
            f"{role} {constant} is not real, and galerkin works on a real box; "
            "write equations for the real and imaginary parts"
        )
    return value.real


class _Lifter:
    """Rewrites expressions as polynomials in symbols that each stand for a factor."""

    def __init__(self, time: Expr, unknowns: Sequence[Expr]) -> None:
        self._time = time
        self.variables: list[Expr] = list(unknowns)
        self._symbols: dict[Expr, Expr] = {}
        self._factors: dict[Expr, tuple[int, Expr]] = {}

    def lift(self, expression: Expr) -> Expr:
        if not expression.free_symbols:
            return expression
        head, arguments = type(expression).__name__, expression.args
        if head in ("Add", "Mul"):
            return expression.func(*map(self.lift, arguments))
        if head == "Pow":
            return self._power(*arguments)
        if head in ("sin", "cos"):
            cosine, sine = self._wave(arguments[0])
            return sine if head == "sin" else cosine
        return self._symbol_for(expression)

    def slope(self, variable: Expr, symbol: Expr) -> Expr:
        """Return a partial derivative of an added unknown, lifted."""
        if variable.is_Pow and not variable.args[1].is_Rational:
            base, exponent = variable.args
            return self._symbol_for(variable) * self.lift((exponent * se.log(base)).diff(symbol))
        return self.lift(variable.diff(symbol))

    def products(self, lifted: Expr) -> Products:
        """Expand a lifted expression, and sort each term's factors by variable."""
        exact: dict[tuple[Expr, ...], Expr] = {}
        for term in se.Add.make_args(se.expand(lifted)):
            factors, coefficient = [se.Integer(1)] * len(self.variables), se.Integer(1)
            for factor in se.Mul.make_args(term):
                base, power = factor.args if factor.is_Pow else (factor, 1)
                if base in self._factors:
                    slot, function = self._factors[base]
                    factors[slot] *= function**power
                else:
                    coefficient *= factor
            exact[tuple(factors)] = exact.get(tuple(factors), 0) + coefficient
        keys = sorted((key for key in exact if exact[key] != 0), key=str)
        return {key: real_number(exact[key], "the coefficient") for key in keys}

    def _symbol_for(self, function: Expr) -> Expr:
        if function not in self._symbols:
            variable, *others = function.free_symbols
            if others or self._obeys_linear_equation(function):
                variable = function
            if variable not in self.variables:
                self.variables.append(variable)
            symbol = self._symbols[function] = se.Symbol(f"_{len(self._symbols)}")
            factor = ARGUMENT if variable == function else function.subs({variable: ARGUMENT})
            self._factors[symbol] = self.variables.index(variable), factor
        return self._symbols[function]

    def _obeys_linear_equation(self, function: Expr) -> bool:
        second = function.diff(self._time).diff(self._time)
        return second != 0 and not (second / function).free_symbols

    def _power(self, base: Expr, exponent: Expr) -> Expr:
        if not base.free_symbols:
            constant, summands = _summands(exponent)
            return base**constant * se.Mul(*(self._symbol_for(base**x) for x in summands))
        if exponent.is_Integer and exponent > 0:
            return self.lift(base) ** exponent
        if not exponent.is_Rational or len(base.free_symbols) == 1:
            return self._symbol_for(base**exponent)
        # All powers of one base are polynomials in it and in one reciprocal root.
        numerator, denominator = map(int, exponent.as_numer_denom())
        whole = max(0, -(-numerator // denominator))
        root = self._symbol_for(base ** se.Rational(-1, denominator))
        return self.lift(base**whole) * root ** (whole * denominator - numerator)

    def _wave(self, argument: Expr) -> tuple[Expr, Expr]:
        """Return the cosine and sine of a sum, by the addition theorems."""
        phase, angles = _summands(argument)
        cosine, sine = se.cos(phase), se.sin(phase)
        for angle in angles:
            sign = 1 if type(se.sin(angle)).__name__ == "sin" else -1
            c = self._symbol_for(se.cos(sign * angle))
            s = sign * self._symbol_for(se.sin(sign * angle))
            cosine, sine = cosine * c - sine * s, sine * c + cosine * s
        return cosine, sine


def _summands(expression: Expr) -> tuple[Expr, list[Expr]]:
    """Split a sum into its constant, and one summand for each set of variables."""
    groups: dict[tuple[str, ...], Expr] = {}
    for term in se.Add.make_args(se.expand(expression)):
        names = tuple(sorted(map(str, term.free_symbols)))
        groups[names] = groups.get(names, 0) + term
    return groups.pop((), se.Integer(0)), [groups[names] for names in sorted(groups)]
