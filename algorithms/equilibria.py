"""Finding equilibria exactly, as far as a little elimination gets at little cost."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.bridge import to_expr, to_scalar
from dulac.cas_backend.numbers.elimination import as_polynomial, eliminate, numerator_factors
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.roots import list_roots
from dulac.cas_backend.principal import call, substitute
from dulac.cas_backend.symbolic import Expr, head_of, is_arithmetic, names_in, se
from dulac.cas_backend.walking import Walk, subexpressions

# These limits keep the search, which only serves a hint, well within a second.
_MOST_STEPS = 120
_MOST_UNKNOWNS = 12
_LONGEST_EQUATION = 600
_HIGHEST_DEGREE = 12
_MOST_IRRATIONALS = 2
"""The search only words a hint in a refusal, so past any of these it gives up."""

INVERSES: dict[str, Callable[[Expr], list[Expr]]] = {
    "sin": lambda y: [call("asin", y), se.pi - call("asin", y)],
    "cos": lambda y: [call("acos", y), -call("acos", y)],
    "tan": lambda y: [se.atan(y)],
    "cot": lambda y: [se.pi / 2 - se.atan(y)],
    "sinh": lambda y: [se.asinh(y)],
    "cosh": lambda y: [call("acosh", y), -call("acosh", y)],
    "tanh": lambda y: [se.atanh(y)],
    "log": lambda y: [se.exp(y)],
    "asin": lambda y: [se.sin(y)],
    "acos": lambda y: [se.cos(y)],
    "atan": lambda y: [se.tan(y)],
    "asinh": lambda y: [se.sinh(y)],
    "Abs": lambda y: [y, -y],
}
"""Candidates for the argument at which a function has a value."""


def candidate_equilibria(right_sides: Sequence[Expr], unknowns: Sequence[str]) -> list[list[Expr]]:
    """Return points that the caller must check: some are complex, or poles, or no zeros at all.

    >>> x, y = se.symbols("x y")
    >>> candidate_equilibria([x + se.exp(-y), -y], ["x", "y"])
    [[-1, 0]]
    """
    if len(unknowns) > _MOST_UNKNOWNS:
        return []
    search, found = _Search(unknowns), dict[tuple[Expr, ...], None]()
    for solution in search.solve(list(right_sides)):
        point = (solution.get(se.Symbol(name), se.Integer(0)) for name in unknowns)
        found[tuple(map(search.tidied, point))] = None
    return [list(point) for point in found]


class _Search:
    """Branches over the factors of one equation at a time, within a budget of steps."""

    def __init__(self, unknowns: Sequence[str]) -> None:
        self.unknowns, self.steps = list(unknowns), 0
        self._degree: Walk[int] = Walk(self._degree_of)

    def solve(self, equations: list[Expr]) -> Iterator[Mapping[Expr, Expr]]:
        equations = sorted(filter(self._present, equations), key=self._difficulty)
        self.steps += 1
        if not equations:
            yield {}
        elif self.steps <= _MOST_STEPS and len(str(equations[0])) <= _LONGEST_EQUATION:
            first, *rest = equations
            try:
                yield from self._branch(first, rest)
            except (InputError, ArithmeticError, RuntimeError):  # SymEngine's, at a pole
                return

    def _difficulty(self, equation: Expr) -> tuple[int, int, str]:
        return len(self._present(equation)), len(str(equation)), str(equation)

    def _present(self, equation: Expr) -> list[str]:
        return [name for name in self.unknowns if name in names_in(equation)]

    def _degree_of(self, part: Expr) -> int:
        """Bound the degree of the numerator and the denominator, roughly."""
        if part.is_Pow and part.args[1].is_Integer:
            return self._degree(part.args[0]) * abs(int(part.args[1]))
        if part.is_Add or part.is_Mul:
            degrees = [*map(self._degree, part.args)]
            return max(degrees) if part.is_Add else sum(degrees)
        return int(not part.is_Number)

    def _is_cheap(self, expression: Expr) -> bool:
        """Tell whether this is a small rational function, with few irrational coefficients."""
        calls = _calls(expression)
        return (
            len(calls) <= _MOST_IRRATIONALS
            and not any(map(self._present, calls))
            and all(_is_plain(part) for inner in calls for part in subexpressions(inner))
            and len(str(expression)) <= _LONGEST_EQUATION
            and self._degree(expression) <= _HIGHEST_DEGREE
        )

    def tidied(self, value: Expr) -> Expr:
        try:
            return to_expr(to_scalar(Field(), value)) if self._is_cheap(value) else value
        except (InputError, ZeroDivisionError):
            return value

    def _branch(self, first: Expr, rest: list[Expr]) -> Iterator[Mapping[Expr, Expr]]:
        factors = list(first.args) if first.is_Mul else [first]
        if self._is_cheap(first):
            value = to_scalar(Field(), first)
            if not value:
                yield from self.solve(rest)
                return
            factors = [to_expr(factor) for factor in numerator_factors(value)]
        blank = {se.Symbol(name): se.Integer(0) for name in self.unknowns}
        for factor in factors:
            for name, root in self._roots(factor, rest):
                known = {se.Symbol(name): root}
                # A root of a resultant leaves the factor to be solved for its other unknown.
                left = [factor] * (not self._present(root) and len(self._present(factor)) > 1)
                for solution in self.solve([substitute(e, known) for e in [*left, *rest]]):
                    yield {**solution, se.Symbol(name): substitute(root, {**blank, **solution})}

    def _roots(self, factor: Expr, rest: list[Expr]) -> list[tuple[str, Expr]]:
        """Return values, each for one unknown, among which lie the zeros of a factor."""
        present = self._present(factor)
        inside = {name for inner in _calls(factor) for name in self._present(inner)}
        slopes = {name: factor.diff(se.Symbol(name)) for name in present if name not in inside}
        if linear := [name for name, slope in slopes.items() if name not in names_in(slope)]:
            name = min(linear, key=lambda n: len(self._present(slopes[n])))
            return [(name, -substitute(factor, {se.Symbol(name): se.Integer(0)}) / slopes[name])]
        others = [e for e in rest if set(self._present(e)) <= {*present}]
        if len(present) == 2 and others and self._is_cheap(factor) and self._is_cheap(others[0]):
            field = Field()
            resultant = eliminate(to_scalar(field, factor), to_scalar(field, others[0]), present[1])
            present, factor = present[:1], to_expr(resultant)
        if len(present) != 1:
            return []
        solve = self._by_inverting if inside else self._real_roots
        return [(present[0], value) for value in solve(factor, present[0])]

    def _real_roots(self, equation: Expr, name: str) -> list[Expr]:
        """Return the roots that are quick to find, and are not seen to be complex."""
        if not self._is_cheap(equation):
            return []
        polynomial = as_polynomial(to_scalar(Field(), equation), name)
        if polynomial is None or polynomial.degree < 1:
            return []
        roots = [r for r in list_roots(polynomial) if r.factor.degree <= (3 if r.enclose else 2)]
        return [to_expr(r.value) for r in roots if not r.enclose or r.enclose().imag.contains(0)]

    def _by_inverting(self, equation: Expr, name: str) -> list[Expr]:
        """Solve an equation that holds its unknown only inside one function: exp(2x) = 3."""
        function, *others = (inner for inner in _calls(equation) if name in names_in(inner))
        stand_in = se.Symbol(f"{name} inside a function")
        outer = equation.xreplace({function: stand_in})
        if others or name in names_in(outer):
            return []
        values = self._real_roots(outer, stand_in.name)
        if not function.is_Pow:
            inverses = INVERSES.get(head_of(function), lambda _: [])
            inner = [function.args[0] - argument for v in values for argument in inverses(v)]
        elif name in names_in(function.args[0]):
            inner = [function.args[0] - call("Pow", v, 1 / function.args[1]) for v in values]
        else:
            inner = [function.args[1] - se.log(v) / se.log(function.args[0]) for v in values]
        return [root for each in inner for _, root in self._roots(each, [])]


def _calls(expression: Expr) -> list[Expr]:
    """Return the outermost parts that are not rational operations."""
    parts = subexpressions(expression, is_arithmetic)
    return [part for part in parts if not part.is_Atom and not is_arithmetic(part)]


def _is_plain(part: Expr) -> bool:
    """Tell whether a part needs no root but a square root."""
    exponent = part.args[1] if part.is_Pow else se.Integer(1)
    return bool((2 * exponent).is_Integer or not exponent.is_Number)
