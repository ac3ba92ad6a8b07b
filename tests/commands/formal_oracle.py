"""A check of formal solutions that shares no arithmetic with dulac: floats in dictionaries.

A sum is {(power of ε, power of t, power of log t): coefficient}. SymPy clears the denominators of
the equations and expands their functions.
"""

from collections import defaultdict
from fractions import Fraction
from functools import cache

import symengine as se
import sympy as sp

T, EPS, LOG = se.symbols("t_ eps_ log_")
TAYLOR_ORDER = 30


@cache
def _root(root):
    polynomial, index = root.args
    value = sp.CRootOf(sp.sympify(str(polynomial)), int(index)).eval_approx(60)
    return sum(
        se.sympify(sp.Rational(p)) * u for p, u in zip(value.as_real_imag(), (1, se.I), strict=True)
    )


def _number(constant):
    roots = {root: _root(root) for root in constant.atoms(se.FunctionSymbol)}
    return complex(constant.xreplace(roots).n(300))


def _fraction(number):
    found = Fraction(number.real).limit_denominator(5000)
    assert abs(number - found) < 1e-9
    return found


def _terms(expression, sign=1):
    """Yield (power of ε, power of t, logs, coefficient), where T stands for t^sign."""
    for term in expression.args if expression.is_Add else [expression]:
        powers, coefficient = defaultdict(complex), 1
        for factor in term.args if term.is_Mul else [term]:
            base, exponent = factor.args if factor.is_Pow else (factor, se.Integer(1))
            if base in (T, EPS, LOG):
                powers[base] += _number(exponent)
            else:
                coefficient *= _number(factor)
        logs = int(powers[LOG].real)
        if coefficient:
            yield _fraction(powers[EPS]), powers[T] * sign, logs, coefficient * sign**logs


def _sum(terms, offset=0):
    total = defaultdict(complex)
    for level, power, logs, coefficient in terms:
        total[level, _fraction(power - offset), logs] += coefficient
    return dict(total)


def _product(a, b):
    total = defaultdict(complex)
    for (i, j, k), x in a.items():
        for (p, q, r), y in b.items():
            total[i + p, j + q, k + r] += x * y
    return total


def _theta(series):
    total = defaultdict(complex)
    for (level, power, logs), c in series.items():
        if power:
            total[level, power, logs] += c * power
        if logs:
            total[level, power, logs - 1] += c * logs
    return total


def _values(result):
    names = [name for name in result.parameters if name != result.small]
    values = {se.Symbol(name): se.Rational(1009 + 2210 * k, 787) for k, name in enumerate(names)}
    return values | ({se.Symbol(result.small): EPS} if result.small else {})


def read(result, region):
    """Yield each solution as its exponent, the power of t in front, and its entries."""
    values, x = _values(result), se.Symbol(region.variable)
    point = se.Integer(0) if region.name == "inner" else result.model.time_point
    sign = -1 if point == se.oo else 1
    values[x] = T + (point.subs(values) if sign > 0 else 0)

    def terms(expression):
        moved = expression.subs(values)
        bases = {b: se.expand(b) for b in moved.atoms(se.Add) if se.expand(b) == T}
        return list(_terms(moved.xreplace(bases).xreplace({se.log(T): LOG}), sign))

    for exponent, entries in zip(region.exponential_parts, region.solutions, strict=True):
        rows = [*map(terms, entries)]
        offset = next(term[1] for row in rows for term in row)
        yield _sum(terms(exponent)), offset, [_sum(row, offset) for row in rows]


def _equations(result):
    """Return each row as polynomials (d, n₁, n₂, …) with d·θFᵢ = Σ nⱼ·Fⱼ."""
    model, t = result.model, sp.Symbol("t_", positive=True)
    values, infinite = _values(result), model.time_point == se.oo
    values[se.Symbol(model.time)] = 1 / T if infinite else T + model.time_point.subs(values)
    rows = []
    for right in model.right_sides:
        theta = right.subs(values) * (-1 / T if infinite else T)
        row = [
            sp.sympify(theta.diff(se.Symbol(y))).subs(sp.Symbol("t_"), t) for y in model.unknowns
        ]
        atoms = {a for entry in row for a in entry.atoms(sp.Function, sp.Pow) if a.has(t)}
        atoms = {a for a in atoms if not (a.is_Pow and (a.exp.is_Integer or a.base == t))}
        taylor = {a: a.series(t, 0, TAYLOR_ORDER).removeO() for a in atoms}
        parts = [se.sympify(entry.xreplace(taylor)).as_numer_denom() for entry in row]
        below = {d for _, d in parts}
        cleared = [se.Mul(*below), *(n * se.Mul(*(below - {d})) for n, d in parts)]
        sums = [_sum(_terms(se.expand(p))) for p in cleared]
        rows.append([_product(p, {(0, 0, 0): 1 / sums[0][min(sums[0])]}) for p in sums])
    return rows


def promise(entry, order, terms):
    """Return the test of whether an entry's term in ε^level·t^power was promised."""

    @cache
    def stop(level):
        lowest = min((power for k, power, _ in entry if k <= level), default=None)
        if lowest is None:
            return float("inf")
        return lowest + terms if level < min(entry)[0] + order else -float("inf")

    return lambda level, power: power < stop(level)


def check(result):
    """Assert that every term of every residual vanishes, as far as the promises determine it."""
    equations, order, terms = _equations(result), result.order or 1, result.terms
    for region in result.regions:
        stretch, checked = Fraction(str(region.stretch)), 0
        rows = [
            [_sum((a + stretch * b, b, 0, c) for (a, b, _), c in p.items()) for p in row]
            for row in equations
        ]
        solutions = list(read(result, region))
        assert len(solutions) == len(rows)
        for exponent, offset, entries in solutions:
            known = [promise(entry, order, terms) for entry in entries]
            rate = _theta(exponent)
            tails = {
                k: min(p for j, p, _ in exponent if j == k) + terms for k, _, _ in exponent if k
            }
            rate[0, 0, 0] += offset
            for i, (divisor, *row) in enumerate(rows):
                own = _product(divisor, entries[i])
                pieces = [_product(divisor, _theta(entries[i])), _product(rate, own)]
                pieces += [
                    _product({k: -c for k, c in n.items()}, f)
                    for n, f in zip(row, entries, strict=True)
                ]
                factors = [(_product(divisor, rate), known[i]), *zip(row, known, strict=True)]
                scale = defaultdict(float)
                for piece in pieces:
                    for (level, power, _), c in piece.items():
                        scale[level, power] = max(scale[level, power], abs(c), 1)
                for key in {key for piece in pieces for key in piece}:
                    level, power, _ = key
                    if any(
                        level == k + a and power >= p + b
                        for k, p in tails.items()
                        for a, b, _ in own
                    ):
                        continue
                    if all(has(level - a, power - b) for n, has in factors for a, b, _ in n):
                        checked += 1
                        total = sum(piece.get(key, 0) for piece in pieces)
                        assert abs(total) < 1e-7 * scale[level, power], (stretch, i, key, total)
        assert checked or not any(any(row[1:]) for row in rows) or terms < 3


def check_truncation(short, long):
    """Assert that one result holds exactly the promised terms of a longer one."""
    assert [r.stretch for r in short.regions] == [r.stretch for r in long.regions]
    for a, b in zip(short.regions, long.regions, strict=True):
        for (q, offset, entries), (whole_q, other, whole) in zip(
            read(short, a), read(long, b), strict=True
        ):
            shift = _fraction(other - offset)
            for (k, p, logs), c in whole_q.items():
                if not k or p < min(b for a, b, _ in whole_q if a == k) + short.terms:
                    assert abs(q[k, p, logs] - c) <= 1e-9 * abs(c)
            for entry, full in zip(entries, whole, strict=True):
                has = promise(full, short.order or 1, short.terms)
                wanted = {
                    (k, p + shift, n): c
                    for (k, p, n), c in full.items()
                    if has(k, p) and abs(c) > 1e-25
                }
                for key in wanted.keys() | entry.keys():
                    x, y = entry.get(key, 0), wanted.get(key, 0)
                    assert abs(x - y) <= 1e-9 * max(abs(x), abs(y), 1e-3), (a.stretch, key, x, y)
