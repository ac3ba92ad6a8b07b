"""Write a system as an autonomous one whose terms are products of functions of one variable.

Polynomials have that form, and the addition theorems give it to sin(x − y) or exp(x + t). Other
things take new unknowns:

- time, with derivative 1;
- cos ωt, sin ωt and exp(at), which obey linear equations, so that nothing is lost;
- a function g of several variables, with g' by the chain rule. That ends, since the derivative of
  an elementary function is a polynomial in finitely many others.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from math import comb

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numeric.plain import float_value
from dulac.cas_backend.principal import derivative, multiply_out, power, shown, substitute
from dulac.cas_backend.spelling import abridged
from dulac.cas_backend.symbolic import Expr, head_of, se
from dulac.cas_backend.term_error import TermError
from dulac.cas_backend.walking import Walk, subexpressions

ARGUMENT = se.Symbol("_y")
Products = Mapping[tuple[Expr, ...], float]
"""Coefficients by factors: one for each variable, as a function of `ARGUMENT`."""

_SMOOTH = frozenset(
    {"Symbol", "Add", "Mul", "Pow", "log", "sin", "cos", "tan", "cot", "sec", "csc"}
    | {"sinh", "cosh", "tanh", "coth", "asin", "acos", "atan", "asinh", "acosh", "atanh"}
    | {"erf", "erfc", "besselj", "bessely", "besseli", "besselk"}
)
_HIGHEST_POWER = 1000
"""A higher power of anything beyond 2 overflows."""
_LARGEST_EXPONENT = 300
"""The product of two exponentials of this stays within the range of floats, exp(±708)."""
_MOST_TERMS = 10**6
"""Of one power. Each takes a sparse product of a millisecond or more."""
_MOST_ADDED = 200
"""Of new variables. With more, order 3 already has over a million basis functions."""


@dataclass(frozen=True)
class ProductForm:
    """The system z' = Σ_k parts[k](z), where z is the unknowns and then the added ones."""

    variables: tuple[Expr, ...]
    """What each entry of z is, in the unknowns and time."""
    parts: tuple[tuple[Products, ...], ...]


def product_form(
    time: Expr,
    unknowns: Sequence[Expr],
    parts: Sequence[Sequence[Expr]],
    largest: Callable[[Expr], float],
) -> ProductForm:
    """Return the form of y' = Σ_k parts[k](y, t). Time advances in part 0.

    `largest` gives the greatest value of an expression along the solution.
    """
    lifter = _Lifter(time, unknowns, largest)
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


def require_elementary(expressions: Sequence[Expr]) -> None:
    """Refuse, by name, a function that no polynomial system describes."""
    varying: set[Expr] = set()
    for part in dict.fromkeys(part for whole in expressions for part in subexpressions(whole)):
        if not part.is_Symbol and varying.isdisjoint(part.args):
            continue
        varying.add(part)
        if part.is_Boolean or part.is_Relational:
            continue  # it is the switch around the condition that is named
        if part.is_Pow and part.args[1].is_Integer and part.args[1] > _HIGHEST_POWER:
            raise InputError(
                f"the exponent of {abridged(shown(part))} is too high for a Galerkin basis"
            )
        if head_of(part) not in _SMOOTH:
            raise TermError(
                part,
                "cannot be made polynomial; galerkin takes powers, quotients, roots, exp, log, "
                "erf, the Bessel functions, and the circular and hyperbolic functions with their "
                "inverses, but no switch such as abs, sign, heav, min, max, floor, mod or if",
            )
    inner = (argument for part in varying for argument in part.args)
    for constant in sorted({*expressions, *inner} - varying, key=str):
        real_number(constant, "the coefficient")


def real_number(constant: Expr, role: str) -> float:
    """Return a constant as a float, or refuse it, naming the `role` that it plays."""
    value = float_value(constant)
    if not abs(value) < float("inf"):
        raise InputError(
            f"{role} {abridged(shown(constant))} is not a finite floating-point number"
        )
    if value.imag:
        raise InputError(
            f"{role} {abridged(shown(constant))} is not real, and galerkin works on a real box; "
            "write equations for the real and imaginary parts"
        )
    return value.real


class _Lifter:
    """Rewrites expressions as polynomials in symbols that each stand for a factor."""

    def __init__(
        self, time: Expr, unknowns: Sequence[Expr], largest: Callable[[Expr], float]
    ) -> None:
        self._time, self._largest, self._most = time, largest, len(unknowns) + _MOST_ADDED
        self.variables: list[Expr] = list(unknowns)
        self._symbols: dict[Expr, Expr] = {}
        self._factors: dict[Expr, tuple[int, Expr]] = {}
        self.lift = Walk(self._lift)

    def _lift(self, expression: Expr) -> Expr:
        if not expression.free_symbols:
            return expression
        head, arguments = head_of(expression), expression.args
        if head in ("Add", "Mul"):
            return expression.func(*map(self.lift, arguments))
        if head == "Pow":
            return self._power(*arguments)
        if head in ("sin", "cos"):
            cosine, sine = self._cosine_and_sine(arguments[0])
            return sine if head == "sin" else cosine
        return self._symbol_for(expression)

    def slope(self, variable: Expr, symbol: Expr) -> Expr:
        """Return a partial derivative of an added unknown, lifted."""
        if variable.is_Pow and not variable.args[1].is_Rational:
            base, exponent = variable.args
            logarithm = exponent * se.log(base)
            return self._symbol_for(variable) * self.lift(derivative(logarithm, symbol))
        return self.lift(derivative(variable, symbol))

    def products(self, lifted: Expr) -> Products:
        """Expand a lifted expression, and sort each term's factors by variable."""
        exact: dict[tuple[Expr, ...], Expr] = {}
        for term in se.Add.make_args(multiply_out(lifted)):
            factors, coefficient = [se.Integer(1)] * len(self.variables), se.Integer(1)
            for factor in se.Mul.make_args(term):
                base, exponent = factor.args if factor.is_Pow else (factor, 1)
                if base in self._factors:
                    slot, function = self._factors[base]
                    factors[slot] *= function**exponent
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
            if len(self.variables) > self._most:
                raise InputError(
                    f"more than {_MOST_ADDED} new variables are needed to make these equations "
                    "polynomial, which is too many for a Galerkin basis"
                )
            symbol = self._symbols[function] = se.Symbol(f"_{len(self._symbols)}")
            factor = (
                ARGUMENT if variable == function else substitute(function, {variable: ARGUMENT})
            )
            self._factors[symbol] = self.variables.index(variable), factor
        return self._symbols[function]

    def _obeys_linear_equation(self, function: Expr) -> bool:
        if function.free_symbols != {self._time} or any(
            self._time in derivative(x, self._time).free_symbols for x in function.args
        ):
            return False
        if function.is_Pow and not function.args[0].free_symbols:
            return True
        second = derivative(derivative(function, self._time), self._time)
        return second != 0 and not (second / function).free_symbols

    def _power(self, base: Expr, exponent: Expr) -> Expr:
        if not base.free_symbols:
            return self._exponential(base, exponent)
        if exponent.is_Integer and exponent > 0:
            lifted, n = self.lift(base), int(exponent)
            if comb(len(se.Add.make_args(lifted)) + n - 1, n) > _MOST_TERMS:
                raise InputError(
                    f"{abridged(shown(base**exponent))} has too many terms for a Galerkin basis"
                )
            return lifted**exponent
        if not exponent.is_Rational or len(base.free_symbols) == 1:
            return self._symbol_for(power(base, exponent))
        # All powers of one base are polynomials in it and in one reciprocal root.
        numerator, denominator = map(int, exponent.as_numer_denom())
        whole = max(0, -(-numerator // denominator))
        root = self._symbol_for(power(base, se.Rational(-1, denominator)))
        return self.lift(base**whole) * root ** (whole * denominator - numerator)

    def _exponential(self, base: Expr, exponent: Expr) -> Expr:
        """Split an exponential into factors, unless they overflow: exp(-(t − 30)²) would."""
        constant, summands = _summands(exponent)
        exponents = (x * se.log(base) for x in (constant, -constant, *summands))
        if (constant != 0 or len(summands) > 1) and max(
            map(self._largest, exponents)
        ) > _LARGEST_EXPONENT:
            groups = _by_variables(se.Add.make_args(exponent))
            sizes = (self._largest(x * se.log(base)) for x in groups.values())
            whole = () in groups or max(sizes) > _LARGEST_EXPONENT
            constant = se.Integer(0)
            summands = [exponent] if whole else [groups[names] for names in sorted(groups)]
        factors = (self._symbol_for(power(base, x)) for x in summands)
        return se.Mul(power(base, constant), *factors)

    def _cosine_and_sine(self, argument: Expr) -> tuple[Expr, Expr]:
        """Return the cosine and sine of a sum, by the addition theorems."""
        phase, angles = _summands(argument)
        cosine, sine = se.cos(phase), se.sin(phase)
        for angle in angles:
            sign = 1 if type(se.sin(angle)).__name__ == "sin" else -1
            c = self._symbol_for(se.cos(sign * angle))
            s = sign * self._symbol_for(se.sin(sign * angle))
            cosine, sine = cosine * c - sine * s, sine * c + cosine * s
        return cosine, sine


def _by_variables(terms: Sequence[Expr]) -> dict[tuple[str, ...], Expr]:
    groups: dict[tuple[str, ...], Expr] = {}
    for term in terms:
        names = tuple(sorted(map(str, term.free_symbols)))
        groups[names] = groups.get(names, 0) + term
    return groups


def _summands(expression: Expr) -> tuple[Expr, list[Expr]]:
    """Split a sum into its constant, and one summand for each set of variables."""
    groups = _by_variables(se.Add.make_args(multiply_out(expression)))
    return groups.pop((), se.Integer(0)), [groups[names] for names in sorted(groups)]
