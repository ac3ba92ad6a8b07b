"""Finding equilibria exactly, as far as a little elimination gets."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.bridge import head_of, to_expr, to_scalar
from dulac.cas_backend.numbers.elimination import as_polynomial, eliminate, numerator_factors
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.roots import list_roots
from dulac.cas_backend.numbers.signs import is_real
from dulac.cas_backend.symbolic import Expr, names_in, se

_MOST_STEPS = 120
_MOST_UNKNOWNS = 12
_LONGEST_EQUATION = 600
_HIGHEST_DEGREE = 6
_TRIED = [se.Integer(0), se.pi, se.pi / 2, -se.pi / 2, se.Integer(1), se.Integer(-1)]
_INVERSES: dict[str, Callable[[Expr], list[Expr]]] = {
    "log": lambda v: [se.exp(v)],
    "sin": lambda v: [se.asin(v), se.pi - se.asin(v)],
    "cos": lambda v: [se.acos(v), -se.acos(v)],
    "tan": lambda v: [se.atan(v)],
    "sinh": lambda v: [se.asinh(v)],
    "cosh": lambda v: [se.acosh(v), -se.acosh(v)],
    "tanh": lambda v: [se.atanh(v)],
    "asin": lambda v: [se.sin(v)],
    "atan": lambda v: [se.tan(v)],
}


def find_equilibria(
    right_sides: Sequence[Expr], unknowns: Sequence[str], moving: Collection[str] = ()
) -> list[list[Expr]]:
    """Return real zeros that are free of the `moving` names, each checked. There may be others.

    >>> x, y = se.symbols("x y")
    >>> find_equilibria([x + se.exp(-y), -y], ["x", "y"])
    [[-1, 0]]
    """
    found: list[list[Expr]] = []
    if len(unknowns) > _MOST_UNKNOWNS:
        return found
    for solution in _Search(unknowns).solve(list(right_sides)):
        field = Field()
        try:
            point = [to_scalar(field, solution.get(se.Symbol(u), se.Integer(0))) for u in unknowns]
            values = {se.Symbol(u): to_expr(v) for u, v in zip(unknowns, point, strict=True)}
            real = all(is_real(value) is not False for value in point)
            holds = not any(to_scalar(field, right.subs(values)) for right in right_sides)
        except InputError:
            continue
        fixed = all(names_in(value).isdisjoint(moving) for value in values.values())
        if real and holds and fixed and list(values.values()) not in found:
            found.append(list(values.values()))
    return found


class _Search:
    """Branches over the factors of one equation at a time, within a budget of steps."""

    def __init__(self, unknowns: Sequence[str]) -> None:
        self.unknowns, self.steps = list(unknowns), 0

    def solve(self, equations: list[Expr]) -> Iterator[Mapping[Expr, Expr]]:
        equations = sorted((e for e in equations if e != 0), key=self._difficulty)
        self.steps += 1
        if not equations:
            yield {}
        elif self.steps <= _MOST_STEPS and len(str(equations[0])) <= _LONGEST_EQUATION:
            first, *rest = equations
            try:
                yield from self._branch(first, rest)
            except (InputError, ZeroDivisionError):
                return

    def _difficulty(self, equation: Expr) -> tuple[int, int, str]:
        return len(self._present(equation)), len(str(equation)), str(equation)

    def _present(self, equation: Expr) -> list[str]:
        return [name for name in self.unknowns if name in names_in(equation)]

    def _branch(self, first: Expr, rest: list[Expr]) -> Iterator[Mapping[Expr, Expr]]:
        value = to_scalar(Field(), first)
        if not value:
            yield from self.solve(rest)
            return
        rational = all(g.is_parameter or g.ball for g in value.generators())
        factors = first.args if first.is_Mul else [first]
        if rational:
            factors = [to_expr(factor) for factor in numerator_factors(value)]
        for factor in factors:
            for name, root in self._roots(factor, rest):
                symbol = se.Symbol(name)
                for solution in self.solve([e.subs({symbol: root}) for e in [factor, *rest]]):
                    blank = {se.Symbol(u): 0 for u in self.unknowns}
                    yield {**solution, symbol: root.subs({**blank, **solution})}

    def _roots(self, factor: Expr, rest: list[Expr]) -> list[tuple[str, Expr]]:
        """Return values, each for one unknown, among which lie the zeros of a factor."""
        present = self._present(factor)
        slopes = {name: factor.diff(se.Symbol(name)) for name in present}
        linear = [name for name in present if name not in names_in(slopes[name])]
        if linear:
            name = min(linear, key=lambda n: len(self._present(slopes[n])))
            return [(name, -factor.subs({se.Symbol(name): 0}) / slopes[name])]
        field = Field()
        if len(present) == 2 and (
            others := [e for e in rest if set(self._present(e)) <= {*present}]
        ):
            resultant = eliminate(to_scalar(field, factor), to_scalar(field, others[0]), present[1])
            present, factor = present[:1], to_expr(resultant)
        if len(present) != 1:
            return []
        polynomial = as_polynomial(to_scalar(field, factor), present[0])
        if polynomial is None:
            values = [*_TRIED, *_by_inverting(factor, present[0])]
        else:
            values = _real_roots(polynomial)
        return [(present[0], value) for value in values]


def _real_roots(polynomial: Polynomial | None) -> list[Expr]:
    """Return the roots that are quick to find, and are not seen to be complex."""
    if polynomial is None or not 0 < polynomial.degree <= _HIGHEST_DEGREE:
        return []
    roots = [r for r in list_roots(polynomial) if r.factor.degree <= (3 if r.enclose else 2)]
    return [to_expr(r.value) for r in roots if abs((r.approximate() or 0).imag) < 1e-20]


def _by_inverting(equation: Expr, name: str) -> list[Expr]:
    """Solve an equation that holds its unknown only inside one function, such as exp(2x) = 3."""
    calls = _function_calls(equation, name)
    if len(calls) != 1:
        return []
    (call,), stand_in = calls, se.Symbol(f"{name} inside a function")
    outer = equation.xreplace({call: stand_in})
    if name in names_in(outer):
        return []
    values = _real_roots(as_polynomial(to_scalar(Field(), outer), stand_in.name))
    if call.is_Pow:
        base, exponent = call.args
        if name in names_in(base):
            inner = [base - value ** (1 / exponent) for value in values]
        else:
            inner = [exponent - se.log(value) / se.log(base) for value in values]
    else:
        inverses = _INVERSES.get(head_of(call), lambda _: [])
        inner = [call.args[0] - argument for value in values for argument in inverses(value)]
    return [x for e in inner for x in _real_roots(as_polynomial(to_scalar(Field(), e), name))]


def _function_calls(expression: Expr, name: str) -> set[Expr]:
    """Return the outermost parts that are not rational in a name."""
    if expression.is_Symbol or name not in names_in(expression):
        return set()
    if (
        expression.is_Add
        or expression.is_Mul
        or (expression.is_Pow and expression.args[1].is_Integer)
    ):
        return {call for part in expression.args for call in _function_calls(part, name)}
    return {expression}
