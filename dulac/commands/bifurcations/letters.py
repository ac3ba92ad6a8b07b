"""The critical values of a parameter as formulas in the other letters."""

from collections.abc import Iterator, Sequence
from typing import Any

from dulac.algorithms.bifurcations.centre import CentreManifold, branches_cross, expand
from dulac.algorithms.bifurcations.defining import floats
from dulac.algorithms.bifurcations.elimination import (
    TOO_LARGE,
    BoundedField,
    RealSolution,
    RealSolver,
    put,
    sign_condition,
    too_large,
)
from dulac.algorithms.bifurcations.family import Family
from dulac.cas_backend.balls import precision
from dulac.cas_backend.balls.builtins import from_expressions
from dulac.cas_backend.balls.samples import sample_points
from dulac.cas_backend.errors import InputError, OutOfReach
from dulac.cas_backend.numbers.bridge import to_expr, to_scalar
from dulac.cas_backend.numbers.factoring import factor
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.matrix import characteristic_polynomial
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.printing import nonzero_texts
from dulac.cas_backend.numbers.radicals import any_square_root
from dulac.cas_backend.numbers.roots import list_roots
from dulac.cas_backend.numbers.signs import assume_positive, is_real, known_sign, never_vanishes
from dulac.cas_backend.principal import shown
from dulac.cas_backend.rounding import DEFAULT_DIGITS
from dulac.cas_backend.spelling import join_terms
from dulac.cas_backend.symbolic import Expr, is_arithmetic, names_in, se
from dulac.cas_backend.walking import subexpressions
from dulac.commands.bifurcations.describing import describe
from dulac.commands.bifurcations.numerical import from_event
from dulac.commands.bifurcations.verdicts import TITLES, times_root
from dulac.commands.shared.decimals import REACH
from dulac.commands.shared.local import field_of
from dulac.reading import Model
from dulac.results import Formula

_PAIR = "of the pair"
"""The name of ω² for a flow, and of cos θ for a map."""
_MOST_STATES = 10
"""With more, the elimination of an equilibrium in letters would only end in a slow refusal."""
_LONGEST_NOTE = 200
"""The characters of the conditions that a notice quotes: two lines."""
_SHORT = 8
"""The terms of a divisor that is worth trying to prove nonzero."""


def _is_rational(expression: Expr, names: Sequence[str]) -> bool:
    return all(
        p.is_Atom or is_arithmetic(p) or names_in(p).isdisjoint(names)
        for p in subexpressions(expression)
    )


def _divisors(expressions: Sequence[Expr]) -> list[Expr]:
    parts = (part for each in expressions for part in subexpressions(each))
    return [p.args[0] for p in parts if p.is_Pow and p.args[1].is_Integer and p.args[1] < 0]


class Letters:
    """Solves the equations of each kind, together with those of an equilibrium."""

    def __init__(self, model: Model, family: Family, variable: str) -> None:
        self.model, self.family, self.variable = model, family, variable
        at = dict(zip(family.states, model.point, strict=True)) if "at" in model.options else {}
        self.known, self.roots = at, dict[tuple[Expr, int], Expr]()
        """A root of the parameter in a given point is an unknown, under its radicand and degree."""
        self.plain = {x: self._without_roots(value) for x, value in at.items()}
        self.unknowns = [name for name in family.names if name not in at]
        self.unknowns += [symbol.name for symbol in self.roots.values()]
        self.elimination = RealSolver([*self.unknowns, _PAIR], model.positive)
        self.unresolved: list[str] = []
        self.given_up: list[str] = []
        self.caveats: list[str] = []

    def _without_roots(self, value: Expr) -> Expr:
        powers = {}
        for part in subexpressions(value):
            if (
                part.is_Pow
                and part.args[1].is_Rational
                and not _is_rational(part, self.family.varied)
            ):
                above, below = map(int, part.args[1].get_num_den())
                symbol = se.Symbol(f"root {len(self.roots)}")
                root: Expr = self.roots.setdefault((part.args[0], below), symbol)
                powers[part] = root**above
        return value.xreplace(powers)

    def _factor(self, field: Field, kind: str, pair: Scalar) -> Polynomial:
        """Return the factor that the characteristic polynomial has at a point of a kind."""
        lower: dict[str, list[Scalar | int]] = {
            "hopf": [pair, 0],
            "neimark-sacker": [1, -2 * pair],
            "flip": [1],
        }
        return Polynomial(field, [*lower.get(kind, [-self.family.discrete]), 1])

    def _margin(self, pair: Expr) -> Expr:
        """Return what is positive if a pair is not real, as it is at a neutral saddle."""
        return 1 - pair**2 if self.family.discrete else pair

    def solutions(self, kinds: Sequence[str]) -> Iterator[tuple[str, RealSolution]]:
        family, field = self.family, field_of(self.model)
        symbols = [*map(se.Symbol, family.states)]
        rates = [
            f - x * int(family.discrete) for f, x in zip(family.right_sides, symbols, strict=True)
        ]
        rows = [put([f.diff(x) for x in symbols], self.plain) for f in family.right_sides]
        nonzero = put([*_divisors(rates), *self.model.nonzero], self.plain)
        rates = [*put(rates, self.plain), *(s**n - base for (base, n), s in self.roots.items())]
        if not all(_is_rational(e, self.unknowns) for e in (*rates, *(x for r in rows for x in r))):
            raise OutOfReach("formulas need right-hand sides that are rational functions")
        if len(symbols) > _MOST_STATES and not self.known:
            raise too_large()
        if self.known and next(self.elimination.solve(rates, nonzero), None) is None:
            raise InputError(
                f"the point in `at=` is no equilibrium for any {family.varied[0]}; leave `at=` out"
            )
        matrix = [[self.elimination.element(field, entry) for entry in row] for row in rows]
        polynomial = characteristic_polynomial(matrix)
        for kind in kinds:
            divisor, rest = self._factor(field, kind, field.parameter(_PAIR)), polynomial
            while rest.degree and not any((rest % divisor).coefficients):  # it is always critical
                rest //= divisor
            equations = [*rates, *map(to_expr, (rest % divisor).coefficients)]
            margins = [self._margin(se.Symbol(_PAIR))] * (divisor.degree - 1)
            for solution in self.elimination.solve(equations, nonzero + margins):
                if {*self.unknowns, *[_PAIR] * len(margins)} <= solution.values.keys():
                    yield kind, solution
                elif self._conditions(field_of(self.model), solution) is not None:
                    self._leave(kind, solution)

    def _leave(
        self, kind: str, solution: RealSolution, outcome: str = "would not be isolated"
    ) -> None:
        """Say what is known of a solution that gives no point."""
        values = [(x, v) for x, v in solution.values.items() if x in self.family.names]
        known = [f"{x} = {shown(v)}" for x, v in values]
        title = "fold or branch point" if kind == "fold" else TITLES[kind]
        if solution.unsolved not in (None, TOO_LARGE):
            assert solution.unsolved is not None
            equation = put([solution.unsolved], {_PAIR: se.Symbol(self.variable)})[0]
            known.append(f"{shown(equation)} = 0")
        where = f" where {' and '.join(known)}" * (0 < sum(map(len, known)) < _LONGEST_NOTE)
        if solution.unsolved is None:
            self.unresolved.append(f"A {title} {outcome}{where}.")
            return
        is_large = solution.unsolved == TOO_LARGE
        cause = str(too_large()) if is_large else "its equation has no short solution"
        self.given_up.append(f"a {title} may exist{where}, but {cause}")
        self.unresolved.append(f"A{self.given_up[-1][1:]}; a search in numbers can find it.")

    def _conditions(self, field: Field, solution: RealSolution) -> list[Scalar] | None:
        """Assume and return what must be positive at a point; None if that cannot be."""
        margins = [self._margin(solution.values[_PAIR])] if _PAIR in solution.values else []
        assumed = [e for e in self.model.positive if self.family.varied[0] in names_in(e)]
        conditions = []
        for each in put([*solution.positive, *margins, *assumed], solution.values):
            if names_in(each).isdisjoint([*self.unknowns, _PAIR]):
                condition = sign_condition(to_scalar(field, each))
                if condition in (0, -1) or is_real(condition) is False:
                    return None
                if condition != 1:
                    assume_positive(condition)
                    conditions.append(condition)
        return conditions

    def _samples(self, conditions: Sequence[Scalar]) -> Iterator[object]:
        positive = from_expressions([*self.model.positive, *map(to_expr, conditions)])
        return sample_points({*self.model.parameters}, 1, positive, ())

    def _point(self, field: Field, solution: RealSolution) -> list[Scalar]:
        entries = [self.known.get(name, se.Symbol(name)) for name in self.family.names]
        return [to_scalar(field, entry) for entry in put(entries, solution.values)]

    def exactly(self, kind: str, solution: RealSolution, *, reach: bool) -> dict[str, Any] | None:
        """Return the keys of a point, if it is real. With `reach`, long numbers are refused."""
        try:
            return self._keys(kind, solution, reach=reach)
        except OutOfReach:
            if reach:
                raise
        self._leave(kind, solution._replace(unsolved=TOO_LARGE))
        return None

    def _keys(self, kind: str, solution: RealSolution, *, reach: bool) -> dict[str, Any] | None:
        family, field = self.family, BoundedField(self.model.parameters, self.model.positive)
        field.reach = REACH if reach else None
        conditions = self._conditions(field, solution)
        if conditions is None:
            return None
        point = self._point(field, solution)
        values, matrix = expand(family, point).value_and_jacobian()
        polynomial = characteristic_polynomial(matrix)
        pair = to_scalar(field, solution.values.get(_PAIR, se.Integer(0)))
        divisor = self._factor(field, kind, pair)
        moves = any(v != x * int(family.discrete) for v, x in zip(values, point, strict=False))
        if moves or any((polynomial % divisor).coefficients):  # a root in `at=` has its other sign
            return None
        rest, critical, frequencies = polynomial // divisor, _roots(divisor), []
        if divisor.degree > 1:
            angle = str(se.acos(to_expr(pair))) if family.discrete else None
            frequencies.append(angle or times_root(field.one, pair))
        if divisor.degree > 1 and is_real(critical[0]):  # a neutral saddle
            return None
        if conditions and next(self._samples(conditions), None) is None:
            self._leave(kind, solution, "is real at no values that were tried,")
            return None
        if kind == "fold" and branches_cross(family, point):
            kind = "branch"
        factors = [
            p for p, n in (factor(rest, whole_field=False) if rest.degree else ()) for _ in range(n)
        ]
        signs = {_side(p, discrete=family.discrete) for p in factors}
        across = True if signs <= {-1} else False if 1 in signs else None
        try:
            is_simple = any((rest % divisor).coefficients)
            centre = CentreManifold(family, point, matrix, critical) if is_simple else None
            keys = describe(
                kind, family, centre, self.variable, across=across, is_alone=0 not in signs
            )
        except OutOfReach:
            if reach:
                raise
            verdict = f"The coefficient of this {TITLES[kind]} would be too long to give."
            keys = {"coefficients": {}, "verdict": verdict}
        field.work = 0
        if any("CRootOf" in text for text in keys["coefficients"].values()) and reach:
            raise too_large()
        texts = [_root_texts(p) for p in (divisor, *factors)]
        unsolved = [
            p(field.parameter(self.variable))
            for p, t in zip(factors, texts[1:], strict=True)
            if not t
        ]
        return {
            "kind": kind,
            "point": dict(zip(family.names, map(str, point), strict=True)),
            "eigenvalues": [text for each in texts for text in each],
            "other_eigenvalues": [*map(str, unsolved)] or None,
            "frequencies": frequencies,
            "conditions": [*map(str, conditions)],
            "nonzero": [x for x in nonzero_texts(field, point) if _may_vanish(field, x)],
            **keys,
        }

    def in_decimals(self, kind: str, solution: RealSolution, digits: int) -> dict[str, Any] | None:
        """Return the keys of a point without letters, whose exact numbers are out of reach."""
        field = field_of(self.model)
        if self._conditions(field, solution) is None:
            return None
        start = floats(self._point(field, solution))
        found = from_event(
            self.family,
            kind,
            start,
            lambda x: bool(abs(x - start).max() <= 1e-9 * abs(start).max()),
            digits,
        )
        if found is None:
            self._leave(kind, solution, "could not be proved")
            return None
        self.caveats += found.caveats
        return found.keys


def _may_vanish(field: Field, text: str) -> bool:
    formula = Formula(text)
    return len([*formula.terms()]) > _SHORT or not never_vanishes(
        to_scalar(field, formula.expression)
    )


def _roots(polynomial: Polynomial) -> list[Scalar]:
    if polynomial.degree == 1:
        return [-polynomial[0]]
    middle = -polynomial[1] / 2
    half = polynomial.field.i * any_square_root(polynomial[0] - middle**2)
    return [middle + half, middle - half]


def _root_texts(polynomial: Polynomial) -> list[str]:
    """Write the roots of a monic factor without enlarging its field; none if they are too long."""
    field = polynomial.field
    if polynomial.degree == 1:
        return [str(-polynomial[0])]
    if polynomial.degree == 2:
        middle = -polynomial[1] / 2
        square = middle**2 - polynomial[0]
        unit, square = (field.i, -square) if known_sign(square) == -1 else (field.one, square)
        return [
            join_terms([str(middle)] * bool(middle) + [times_root(u, square)])
            for u in (unit, -unit)
        ]
    if all(c.as_rational() is not None for c in polynomial.coefficients):
        numbers = [c.as_rational() or 0 for c in polynomial.coefficients]
        return [
            str(list_roots(Polynomial(Field(), numbers))[k].value) for k in range(polynomial.degree)
        ]
    return []


def _side(polynomial: Polynomial, *, discrete: bool) -> int | None:
    """Return −1 if the modes of a monic factor decay, 1 if one grows, 0 if neither; or None."""
    if polynomial.degree > 2:
        return _side_by_roots(polynomial, discrete=discrete)
    one = polynomial.field.one
    jury = [polynomial(one), polynomial(-one) * (-1) ** polynomial.degree, 1 - polynomial[0]]
    signs = {*map(known_sign, jury if discrete else polynomial.coefficients)}
    return 1 if -1 in signs else None if None in signs else 0 if 0 in signs else -1


def _side_by_roots(polynomial: Polynomial, *, discrete: bool) -> int | None:
    """A factor has critical roots only if it is even, or for a map a palindrome."""
    numbers = [c.as_rational() for c in polynomial.coefficients]
    if any(number is None for number in numbers):
        return None
    with precision():
        listed = list_roots(Polynomial(Field(), [number or 0 for number in numbers]))
        roots = [root.enclose() for root in listed if root.enclose]
        rates = [abs(z) - 1 if discrete else z.real for z in roots]
    if any(rate.contains(0) for rate in rates):
        return 0 if (numbers == numbers[::-1] if discrete else not any(numbers[1::2])) else None
    return 1 if any(rate > 0 for rate in rates) else -1


def in_letters(
    model: Model, family: Family, kinds: Sequence[str], digits: int | str | None, variable: str
) -> dict[str, Any]:
    """Return the keys of the result."""
    letters, keys = Letters(model, family, variable), dict[str, Any]()
    solved = dict.fromkeys("fold" if kind == "branch" else kind for kind in kinds)
    solutions = [
        *{
            (k, frozenset(s.values.items())): (k, s) for k, s in letters.solutions([*solved])
        }.values()
    ]
    is_free = digits != "exact" and {*model.parameters} <= {*family.varied}
    try:
        points = [letters.exactly(*each, reach=is_free) for each in solutions]
    except OutOfReach:
        if not is_free:
            raise
        keys["digits"] = int(digits or DEFAULT_DIGITS)
        points = [letters.in_decimals(*each, keys["digits"]) for each in solutions]
    distinct = {(p["kind"], *p["point"].values()): p for p in points if p and p["kind"] in kinds}
    if letters.given_up and not distinct:
        raise OutOfReach(letters.given_up[0])
    return keys | {
        "points": [*distinct.values()],
        "assumptions": [*dict.fromkeys(letters.caveats)] or None,
        "unresolved": [*dict.fromkeys(letters.unresolved)] or None,
    }
