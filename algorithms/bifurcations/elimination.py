"""The real solutions of a few rational equations, for generic values of the other letters.

One unknown goes at a time, and each factor of an equation is a case. Every step has a field of its
own, which so holds only the roots that its case needs.
"""

from collections.abc import Iterator, Mapping, Sequence
from math import comb, prod
from typing import Any, NamedTuple

from dulac.cas_backend.errors import OutOfReach
from dulac.cas_backend.numbers.bridge import to_expr, to_scalar
from dulac.cas_backend.numbers.elimination import (
    eliminate,
    numerator_factors,
    polynomial_in,
)
from dulac.cas_backend.numbers.factoring import factor
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.radicals import any_square_root
from dulac.cas_backend.numbers.roots import list_roots
from dulac.cas_backend.numbers.signs import assume_positive, is_real, known_sign
from dulac.cas_backend.principal import substitute
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.cas_backend.walking import Walk

# With these limits a refusal takes a few seconds at most.
_MOST_STEPS, _MOST_FAILURES = 1500, 6
_MOST_TERMS = 1500
_MOST_PRODUCTS = 300_000
"""A bound on the terms of what is about to be expanded, which is seldom near the truth."""
_HIGHEST_DEGREE = 100
"""Past it, one resultant or factorisation could take longer than the whole budget."""
_FACTORING = 60
"""The terms of products that take as long as one factorisation, of which signs need many."""
TOO_LARGE = se.Symbol("too large")
"""Stands for the equations of a case that was given up."""


class RealSolution(NamedTuple):
    """An unknown that `values` lacks is free, unless it is a root of `unsolved`."""

    values: Mapping[str, Expr]
    positive: tuple[Expr, ...] = ()
    """It is real where these are."""
    unsolved: Expr | None = None


def too_large() -> OutOfReach:
    return OutOfReach("the elimination would be too large")


class BoundedField(Field):
    """Gives up when expressions grow too long, which cannot be predicted from the problem."""

    work = 0

    def __init__(self, parameters: Sequence[str], positive: Sequence[Expr]) -> None:
        super().__init__(parameters)
        with self.unrecorded():
            for expression in positive:
                assume_positive(to_scalar(self, expression))

    def _spend(self, terms: int) -> None:
        self.work += terms
        if terms > 2 * _MOST_TERMS or self.work > _MOST_PRODUCTS:
            raise too_large()

    def reduce(self, numerator: Any) -> Any:
        self._spend(len(numerator))
        return super().reduce(numerator)

    def factor(self, polynomial: Any) -> Any:
        self._spend(_FACTORING)
        return super().factor(polynomial)


def sign_condition(value: Scalar) -> Scalar:
    """Return a polynomial with the sign of a real element, without factors of known sign."""
    field, result = value.field, value.field.one
    for part in value.as_fraction() if value else ():
        content, powers = field.factor(part.numerator)
        odd = [Scalar(field, base) for base, power in powers if power % 2]
        result *= prod((known_sign(base) or base for base in odd), start=1 if content > 0 else -1)
    return field(known_sign(result) or result) if value else value


class RealSolver:
    def __init__(self, unknowns: Sequence[str], positive: Sequence[Expr]) -> None:
        self.unknowns, self.positive, self.steps = unknowns, positive, 0
        self._bounds: Walk[tuple[int, int, int]] = Walk(self._bound)

    def _bound(self, part: Expr) -> tuple[int, int, int]:
        """Bound the degree, and the terms of the numerator and the denominator once expanded."""
        if part.is_Pow and part.args[1].is_Integer:
            (degree, *terms), power = self._bounds(part.args[0]), int(part.args[1])
            if degree * abs(power) > _HIGHEST_DEGREE:
                raise too_large()
            top, bottom = (comb(count + abs(power) - 1, count - 1) for count in terms)
            return degree * abs(power), *((top, bottom) if power > 0 else (bottom, top))
        if not (part.is_Add or part.is_Mul):
            return int(not part.is_Number), 1, 1
        degrees, above, below = zip(*map(self._bounds, part.args), strict=True)
        if part.is_Mul:
            return sum(degrees), prod(above), prod(below)
        return max(degrees), sum(above), max(below)  # as if the denominators were powers of one

    def element(self, field: Field, expression: Expr) -> Scalar:
        """Convert an expression, or refuse it as too large."""
        degree, above, below = self._bounds(expression)
        letters = len(expression.free_symbols)
        if min(above * below, comb(2 * degree + letters, letters)) > _MOST_PRODUCTS:
            raise too_large()
        value = to_scalar(field, expression)
        if value.size > _MOST_TERMS:
            raise too_large()
        return value

    def _present(self, value: Scalar) -> list[str]:
        names = {name for generator in value.generators() for name in names_in(generator.expr)}
        return [name for name in self.unknowns if name in names]

    def solve(self, equations: Sequence[Expr], nonzero: Sequence[Expr]) -> Iterator[RealSolution]:
        """Yield the solutions at which no expression in `nonzero` vanishes, some repeatedly."""
        try:
            yield from self._solve(equations, nonzero)
        except OutOfReach:  # the other cases may still be short
            self.steps += _MOST_STEPS // _MOST_FAILURES
            yield RealSolution({}, unsolved=TOO_LARGE)

    def _solve(self, equations: Sequence[Expr], nonzero: Sequence[Expr]) -> Iterator[RealSolution]:
        self.steps += 1
        if self.steps > _MOST_STEPS:
            raise too_large()
        field = BoundedField(self.unknowns, self.positive)
        divisors = [self.element(field, each) for each in nonzero]
        if not all(divisors):
            return
        excluded = [
            base for each in divisors for base in numerator_factors(each) if self._present(base)
        ]
        cases = [
            [f for f in numerator_factors(value) if self._present(f) and f not in excluded]
            for each in equations
            if (value := self.element(field, each))
        ]
        if not cases:
            yield RealSolution({})
            return
        first, *others = sorted(cases, key=lambda c: max(map(self._cost, c), default=(-1,)))
        rest = [prod(case, start=field.one) for case in others]
        for equation in first:
            yield from self._case(equation, rest, [*map(to_expr, excluded)])

    def _cost(self, equation: Scalar) -> tuple[int, int, int, str]:
        """Return how hard an equation is, and last the unknown for which it is easiest."""
        present, costs = self._present(equation), []
        for name in present:
            polynomial = polynomial_in(equation, name)
            if polynomial.degree == 1:
                rank = 1 if self._present(polynomial[1]) else 0
            else:
                rank = 2 if len(present) == 1 else 1 + polynomial.degree
            costs.append((rank, equation.size, polynomial[polynomial.degree].size, name))
        return min(costs)

    def _case(
        self, equation: Scalar, rest: list[Scalar], nonzero: list[Expr]
    ) -> Iterator[RealSolution]:
        name, others = self._cost(equation)[-1], [*map(to_expr, rest)]
        polynomial = polynomial_in(equation, name)
        if squares := _squares(equation):
            yield from self.solve([*squares, *others], nonzero)
        elif polynomial.degree == 1:
            constant, slope = map(to_expr, polynomial.coefficients)
            yield from self._with(
                RealSolution({name: -constant / slope}), others, [*nonzero, slope]
            )
            if self._present(polynomial[1]):
                yield from self.solve([slope, constant, *others], nonzero)
        elif self._present(equation) == [name]:
            for other in (other for other in rest if self._present(other) == [name]):
                polynomial = polynomial.gcd(polynomial_in(other, name))
            # The whole field may hold i, and then has linear factors whose roots are not real.
            for base, _ in factor(polynomial, whole_field=False) if polynomial.degree else ():
                for root in _real_roots(base, name):
                    yield from [root] if root.unsolved else self._with(root, others, nonzero)
        else:
            resultants = [to_expr(_resultant(equation, other, name)) for other in rest]
            for found in self.solve(resultants, [e for e in nonzero if name not in names_in(e)]):
                if found.unsolved or {*self._present(equation)} - {name, *found.values}:
                    yield found
                else:
                    yield from self._with(found, [to_expr(equation), *others], nonzero)

    def _with(
        self, known: RealSolution, equations: list[Expr], nonzero: list[Expr]
    ) -> Iterator[RealSolution]:
        for found in self.solve(put(equations, known.values), put(nonzero, known.values)):
            field = BoundedField(self.unknowns, self.positive)
            values = put([*known.values.values()], found.values)
            tidied = (to_expr(self.element(field, value)) for value in values)
            yield RealSolution(
                {**found.values, **dict(zip(known.values, tidied, strict=True))},
                known.positive + found.positive,
                found.unsolved,
            )


def put(expressions: Sequence[Expr], values: Mapping[str, Expr]) -> list[Expr]:
    symbols = {se.Symbol(name): value for name, value in values.items()}
    return [substitute(expression, symbols) for expression in expressions]


def _squares(value: Scalar) -> list[Expr]:
    """Return the terms of a sum of real squares, as of x² + y², which all vanish where it does."""
    numerator, generators = value.numerator, value.generators()
    if (
        len(numerator) > 1
        and all(g.conjugate is None for g in generators)
        and len({c > 0 for c in numerator.coeffs()}) == 1
        and not any(power % 2 for monomial in numerator.monoms() for power in monomial)
    ):
        terms = (numerator.context().from_dict({monomial: 1}) for monomial in numerator.monoms())
        return [to_expr(Scalar(value.field, term)) for term in terms]
    return []


def _resultant(a: Scalar, b: Scalar, name: str) -> Scalar:
    m, n = polynomial_in(a, name).degree, polynomial_in(b, name).degree
    if not n:
        return b
    letters = len({*a.generators(), *b.generators()}) - 1
    degree = n * int(a.numerator.total_degree()) + m * int(b.numerator.total_degree()) - m * n
    sparse = comb(a.size + n - 1, n) * comb(b.size + m - 1, m)
    if degree > _HIGHEST_DEGREE or min(sparse, comb(degree + letters, letters)) > _MOST_PRODUCTS:
        raise too_large()
    return eliminate(a, b, name)


def _real_roots(polynomial: Polynomial, name: str) -> Iterator[RealSolution]:
    """Solve a monic irreducible polynomial: by real radicals, or by numbering its roots."""
    field, degree, lowest = polynomial.field, polynomial.degree, polynomial[0]
    if degree == 1:
        yield RealSolution({name: to_expr(-lowest)})
    elif degree == 2:
        square = polynomial[1] ** 2 / 4 - lowest
        if (condition := sign_condition(square)) != -1:
            half = any_square_root(square)
            is_imaginary = is_real(half) is False and is_real(half * field.i)  # as i·sin(w) is
            for root in () if is_imaginary else (half, -half):
                yield RealSolution({name: to_expr(root - polynomial[1] / 2)}, (to_expr(condition),))
    elif all(c.is_number for c in polynomial.coefficients):
        for place, listed in enumerate(list_roots(polynomial)):
            if listed.enclose and listed.enclose().imag.contains(0):
                scratch = Field()
                copy = [to_scalar(scratch, to_expr(c)) for c in polynomial.coefficients]
                yield RealSolution(
                    {name: to_expr(list_roots(Polynomial(scratch, copy))[place].value)}
                )
    elif degree == 4 and not any(polynomial.coefficients[1::2]):
        for values, positive, _ in _real_roots(
            Polynomial(field, polynomial.coefficients[::2]), name
        ):
            for side in (1, -1):
                yield RealSolution({name: side * se.sqrt(values[name])}, (*positive, values[name]))
    elif not any(polynomial.coefficients[1:-1]):
        for side in (1, -1):
            base = to_expr(-lowest * side**degree)
            yield RealSolution({name: side * base ** se.Rational(1, degree)}, (base,))
    else:
        yield RealSolution({}, unsolved=to_expr(polynomial(field.parameter(name)).as_fraction()[0]))
