"""The arithmetic of the peers that are Python libraries."""

from collections.abc import Mapping, Sequence
from functools import cache
from math import prod
from typing import Any

import mpmath
import symengine as se
import sympy as sp
from sympy.polys.rings import ring

from benchmarks.peers.recursions import Problem, Value

G = sp.Symbol("g")


def literal_divisors(problem: Problem) -> list[sp.Symbol]:
    """Return the names that are divided by, and so belong to the field and not to the ring."""
    return sorted(sp.Tuple(*problem.rates.values()).free_symbols - {G}, key=str)


class SymEngine:
    """Expressions, multiplied out by ``expand``, which never cancels a literal denominator."""

    def __init__(self, problem: Problem) -> None:
        self.gaussian = problem.minimal == G**2 + 1
        self.rates = {se.Symbol(s.name): self.constant(r) for s, r in problem.rates.items()}
        self.conjugates = [] if self.gaussian else [*map(self.constant, problem.conjugates)]
        self.powers = {}
        if self.conjugates:
            degree = sp.degree(problem.minimal)
            high = (G**k for k in range(degree, 2 * degree - 1))
            self.powers = {
                self.constant(p): self.constant(sp.rem(p, problem.minimal)) for p in high
            }
        self.inverse = cache(self._inverse)

    def constant(self, expression: sp.Expr) -> Value:
        return se.sympify(expression.subs(G, sp.I) if self.gaussian else expression)

    def _expand(self, value: Value) -> Value:
        value = se.expand(value)
        return se.expand(value.xreplace(self.powers)) if self.powers else value

    def dot(self, pairs: Sequence[tuple[Value, Value]]) -> Value:
        return self._expand(se.Add(*(a * b for a, b in pairs)))

    def derivative(self, value: Value, variable: sp.Symbol) -> Value:
        return value.diff(se.Symbol(variable.name))

    def _inverse(self, divisor: Value) -> Value:
        cofactor = se.Integer(1)
        for root in self.conjugates:
            cofactor = self._expand(cofactor * self._expand(divisor.subs({se.Symbol("g"): root})))
        return cofactor / self._expand(divisor * cofactor)

    def divide(self, value: Value, shift: sp.Expr) -> tuple[Value, Value]:
        blocks: dict[tuple[int, ...], list[Value]] = {}
        for term in value.args if value.is_Add else [value]:
            powers = dict(
                f.args if f.is_Pow else (f, 1) for f in (term.args if term.is_Mul else [term])
            )
            blocks.setdefault(tuple(powers.get(name, 0) for name in self.rates), []).append(term)
        divided, kept, offset = [], [], self.constant(shift)
        for powers, terms in blocks.items():
            divisor = se.expand(
                sum(map(prod, zip(powers, self.rates.values(), strict=True)), offset)
            )
            if divisor == 0:
                kept += terms
            else:
                divided.append((se.Add(*terms), self.inverse(divisor)))
        return self.dot(divided), se.Add(*kept)

    def at(self, value: Value, point: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
        return sp.sympify(se.expand(value.subs({se.Symbol(s.name): v for s, v in point.items()})))


class SymPyRing:
    """Sparse polynomials over ℚ, a number field, or a field of fractions."""

    def __init__(self, problem: Problem) -> None:
        self.root, domain = G, sp.QQ
        if problem.minimal is not None:
            self.root = sp.CRootOf(problem.minimal, -1)
            domain = sp.QQ_I if self.root == sp.I else sp.QQ.algebraic_field(self.root)
        literal = literal_divisors(problem)
        self.names = [*problem.rates, *(p for p in problem.parameters if p not in literal)]
        self.ring = ring(self.names, domain.frac_field(*literal) if literal else domain)[0]
        self.rates = [self.constant(rate).coeff(1) for rate in problem.rates.values()]

    def constant(self, expression: sp.Expr) -> Value:
        return self.ring(expression.subs(G, self.root))

    def dot(self, pairs: Sequence[tuple[Value, Value]]) -> Value:
        return sum((a * b for a, b in pairs), self.ring.zero)

    def derivative(self, value: Value, variable: sp.Symbol) -> Value:
        return value.diff(self.ring.gens[self.names.index(variable)])

    def divide(self, value: Value, shift: sp.Expr) -> tuple[Value, Value]:
        divided, kept, offset = self.ring.zero, self.ring.zero, self.constant(shift).coeff(1)

        @cache
        def inverse(powers: tuple[int, ...]) -> Any:
            divisor = sum((rate * k for rate, k in zip(self.rates, powers, strict=True)), offset)
            return self.ring.domain.one / divisor if divisor else None

        for powers, coefficient in value.items():
            if (factor := inverse(powers[: len(self.rates)])) is None:
                kept[powers] = coefficient
            else:
                divided[powers] = coefficient * factor
        return divided, kept

    def at(self, value: Value, point: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
        domain, total = self.ring.domain, {}
        values = [
            domain.convert(point[name]) if name in point else domain.one for name in self.names
        ]
        for powers, coefficient in value.items():
            pairs = list(zip(self.names, powers, strict=True))
            left = tuple((name, k) for name, k in pairs if name not in point)
            term = prod(map(pow, values, powers), start=coefficient)
            total[left] = total.get(left, domain.zero) + term
        terms = (domain.to_sympy(c) * prod(n**k for n, k in left) for left, c in total.items())
        return sp.Add(*terms).xreplace(point)


def evaluate(expression: sp.Expr, constants: Mapping[sp.Expr, sp.Expr]) -> mpmath.mpc:
    """Evaluate a rational function at the working precision."""
    if expression.is_Add or expression.is_Mul:
        values = [evaluate(argument, constants) for argument in expression.args]
        return mpmath.fsum(values) if expression.is_Add else mpmath.fprod(values)
    if expression.is_Pow:
        return evaluate(expression.base, constants) ** int(expression.exp)
    return constants.get(expression, expression)._to_mpmath(mpmath.mp.prec)
