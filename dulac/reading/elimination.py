"""Solving linear equations for the highest derivatives, dividing by the determinant only.

A literal pivot could vanish at the expansion point although the system is regular there. So a
pivot is a number, or the only entry of its row; what then remains goes by Cramer's rule.
"""

from collections import defaultdict
from typing import NamedTuple, TypeVar

from dulac.cas_backend.linalg import determinants
from dulac.cas_backend.linalg.rings import Operations
from dulac.cas_backend.symbolic import Expr, se
from dulac.cas_backend.walking import Walk
from dulac.reading import limits
from dulac.reading.arithmetic import ONE, ZERO, TooLarge, is_zero

Key = TypeVar("Key")

_EXPRESSIONS = Operations(ZERO, ONE, lambda pairs: se.Add(*(a * b for a, b in pairs)))


class Singular(ArithmeticError):
    """The equations do not determine the derivatives. The argument is the row that shows it."""


class Row(NamedTuple):
    """The equation Σ coefficient·name = Σ multiple·side.

    The sides stay apart from their multiples: added up at each step they would nest, and double
    in length with every row.
    """

    coefficients: dict[str, Expr]
    multiples: dict[int, Expr]


def solve_linear(
    coefficients: list[dict[str, Expr]], sides: list[Expr]
) -> tuple[dict[str, Expr], list[Expr]]:
    """Return the value of each name, and the literal divisors."""
    elimination = _Elimination(coefficients, sides)
    return elimination.solve(), list(elimination.divisors)


class _Elimination:
    def __init__(self, coefficients: list[dict[str, Expr]], sides: list[Expr]) -> None:
        self.rows = {k: Row(row, {k: ONE}) for k, row in enumerate(coefficients)}
        self.sides = list(sides)
        self.holders: defaultdict[str, set[int]] = defaultdict(set)
        for index, row in enumerate(coefficients):
            for name in row:
                self.holders[name].add(index)
        self.divisors: dict[Expr, None] = {}
        self.lengths: Walk[int] = Walk(lambda value: sum(map(self._length, value.args)) or 1)
        self.written = 0

    def solve(self) -> dict[str, Expr]:
        eliminated: list[tuple[str, Row]] = []
        before = -1
        while before < len(eliminated):
            before = len(eliminated)
            for index in sorted(self.rows, key=lambda k: len(self.rows[k].coefficients)):
                row = self.rows[index].coefficients
                if not row:
                    raise Singular(index)
                pivots = [name for name in row if len(row) == 1 or row[name].is_Number]
                if pivots:
                    eliminated.append((pivots[0], self._eliminate(index, pivots[0])))
        solved: dict[str, dict[int, Expr]] = {}
        while self.rows:
            for name, value in self._cramer().items():
                solved[name] = {len(self.sides): ONE}
                self.sides.append(value)
        for name, (row, multiples) in reversed(eliminated):
            pivot = self._divisor(row.pop(name))
            for other, coefficient in row.items():
                self._subtract(multiples, coefficient, solved[other])
            solved[name] = {k: multiple / pivot for k, multiple in multiples.items()}
        return {name: self._total(multiples) for name, multiples in solved.items()}

    def _total(self, multiples: dict[int, Expr]) -> Expr:
        terms = [self.sides[k] if m == ONE else m * self.sides[k] for k, m in multiples.items()]
        return terms[0] if len(terms) == 1 else se.Add(*terms)

    def _divisor(self, value: Expr) -> Expr:
        if not value.is_Number:
            negative = value.is_Mul and value.args[0].is_Number and value.args[0].is_negative
            self.divisors[-value if negative else value] = None
        return value

    def _subtract(self, target: dict[Key, Expr], ratio: Expr, source: dict[Key, Expr]) -> None:
        for key, value in source.items():
            target[key] = target.get(key, ZERO) - ratio * value
            self.written += self._length(target[key])
            if self.written > limits.ELIMINATION:
                quantity = "the length of the terms that arise"
                raise TooLarge(limits.past(quantity, self.written, limits.ELIMINATION))

    def _length(self, value: Expr) -> int:
        """Count the atoms of an expression as written out, visiting each part once."""
        return 1 if value.is_Atom else self.lengths(value)

    def _eliminate(self, index: int, name: str) -> Row:
        row = self.rows.pop(index)
        for held in row.coefficients:
            self.holders[held].discard(index)
        others = {key: value for key, value in row.coefficients.items() if key != name}
        for other in sorted(self.holders.pop(name)):
            target = self.rows[other]
            ratio = target.coefficients.pop(name) / row.coefficients[name]
            self._subtract(target.coefficients, ratio, others)
            self._subtract(target.multiples, ratio, row.multiples)
            for key in others:
                self.holders[key].add(other)
                if is_zero(target.coefficients[key]):
                    del target.coefficients[key]
                    self.holders[key].remove(other)
        return row

    def _cramer(self) -> dict[str, Expr]:
        """Solve one set of rows that share their names."""
        indices, names = [min(self.rows)], dict[str, None]()
        for index in indices:
            for name in self.rows[index].coefficients:
                names[name] = None
                indices += sorted(self.holders[name].difference(indices))
            if len(indices) > limits.COUPLED:
                quantity = "the number that are coupled by literal coefficients"
                raise TooLarge(limits.past(quantity, len(indices), limits.COUPLED))
        rows = [self.rows.pop(index) for index in indices]
        columns = {name: [row.coefficients.get(name, ZERO) for row in rows] for name in names}
        determinant = _determinant([*columns.values()]) if len(rows) == len(names) else ZERO
        if is_zero(determinant):
            raise Singular(indices[-1])
        sides = [self._total(row.multiples) for row in rows]
        return {
            name: _determinant([*(columns | {name: sides}).values()]) / self._divisor(determinant)
            for name in names
        }


def _determinant(columns: list[list[Expr]]) -> Expr:
    rows = [{k: entry for k, entry in enumerate(column) if entry != ZERO} for column in columns]
    return determinants.determinant(_EXPRESSIONS, rows)
