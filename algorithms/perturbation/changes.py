"""Exact changes of variables that may bring a regular series within reach of `regular_series`.

Each is guessed from the first terms of the unperturbed motion. A wrong guess costs only time: the
new system is equivalent to the old one, and is refused in its turn.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from dulac.algorithms.perturbation.grading import SmallSystem
from dulac.algorithms.perturbation.regular import taylor_series
from dulac.algorithms.perturbation.zeros import real_roots
from dulac.cas_backend.numbers.bridge import to_expr
from dulac.cas_backend.numbers.elimination import as_polynomial
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.poisson.series import SeriesRing
from dulac.cas_backend.principal import derivative, substitute
from dulac.cas_backend.symbolic import Expr, head_of, names_in, se
from dulac.cas_backend.walking import subexpressions

_S = se.Symbol("_s")
"""Stands for 1 + k·t, which is exp(τ)."""


class Change(NamedTuple):
    """A system in new unknowns and a new time, under the old names."""

    system: SmallSystem
    start: list[Expr]
    old: list[Expr]
    """The old unknowns, in the new unknowns and the new time."""
    rate: Expr | None = None
    """k, if the new time is τ = log(1 + k·t)."""

    def in_old_time(self, value: Expr, elapsed: Expr) -> Expr:
        time = se.Symbol(self.system.time)
        if self.rate is None:
            return substitute(value, {time: elapsed})
        base = self.base(elapsed)
        powers = {
            part: base**rate * se.exp(rest)
            for part, rate, rest in self.system.phases(value)
            if part.is_Pow
        }
        return substitute(value, powers | {time: se.log(base)})

    def base(self, elapsed: Expr) -> Expr:
        return (1 + self.rate * elapsed).expand()


def changes(system: SmallSystem, start: Sequence[Expr]) -> Iterator[Change]:
    """Yield changes for a motion at ε = 0 that is even, logistic, or made of powers of 1 + k·t."""
    spare = replace(system, field=system.new_field())
    time, names = se.Symbol(system.time), [*map(se.Symbol, system.unknowns)]
    motion = _first_terms(spare, start)
    lines = [to_expr(c[1]) * time * int(not any(c[2:])) for c in motion]
    if any(line != 0 for line in lines):
        old = [x + line for x, line in zip(names, lines, strict=True)]
        moved = system.substituted(dict(zip(system.unknowns, old, strict=True)))
        rights = [f - line / time for f, line in zip(moved.right_sides, lines, strict=True)]
        yield Change(replace(moved, right_sides=rights), [*start], old)
    for rate in dict.fromkeys(_rate(c) for c in motion if c[1] and c[2] and _rate(c)):
        yield _logarithmic(system, start, rate, [_power_law(c, rate) for c in motion])
    levels: dict[Expr, int] = {}  # in Euler's equations, each derivative has a power less
    for x, right in zip(names, system.right_sides, strict=True):
        levels[right] = levels.get(x, 0) - 1
    laws = [(se.Integer(0), se.Integer(levels.get(x, 0))) for x in names]
    along = {x: to_expr(c[0]) + to_expr(c[1]) * time for x, c in zip(names, motion, strict=True)}
    for base in dict.fromkeys(x.args[0] for f in system.right_sides for x in _singular(f)):
        line = substitute(base, along)
        value, slope = (
            spare.coefficients(substitute(x, {time: se.Integer(0)}), 0)[0]
            for x in (line, derivative(line, time))
        )
        if value and slope:
            rate = slope / value
            yield _logarithmic(system, start, rate, laws)
            yield _logarithmic(system, start, rate, [_power_law(c, rate) for c in motion])
    if len(names) == 1:
        yield from _reciprocals(system, spare, start[0])


def _first_terms(system: SmallSystem, start: Sequence[Expr]) -> list[list[Scalar]]:
    """Return the Taylor coefficients of each unknown at ε = 0, through t³."""
    field, still = system.field, {se.Symbol(system.small): se.Integer(0)}
    rights = [substitute(system.without_poles(f, 0), still) for f in system.right_sides]
    rates = dict(zip([system.time, *system.unknowns], [se.Integer(1), *rights], strict=True))
    point = [field.zero, *(system.coefficients(x, 0)[0] for x in start)]
    ring = SeriesRing(field, ["_elapsed"], order=3, time="", flat=False)
    _, *found = taylor_series(ring, rates, point)
    return [[x.part(k).get(k, field.zero) for k in range(4)] for x in found]


def _reciprocals(system: SmallSystem, spare: SmallSystem, start: Expr) -> Iterator[Change]:
    """Riccati's equation is linear in 1/(x − p), where p is an equilibrium."""
    (name,), (right,) = system.unknowns, system.right_sides
    x, rate = se.Symbol(name), spare.coefficients(right, 0)[0]
    polynomial = None if system.time in names_in(to_expr(rate)) else as_polynomial(rate, name)
    if polynomial is not None and polynomial.degree == 2:
        roots = (to_expr(root.value) for root in real_roots(polynomial, positive=False))
        others = (root for root in roots if spare.coefficients(start - root, 0)[0])
        for root in sorted(others, key=lambda root: root != 0)[:1]:
            moved = system.substituted({name: root + 1 / x}, -(x**2))
            moved = replace(moved, right_sides=[moved.right_sides[0].expand()])
            yield Change(moved, [1 / (start - root)], [root + 1 / x])


def _rate(terms: Sequence[Scalar]) -> Scalar:
    """Return k, if these are the Taylor coefficients of p + c·(1 + k·t)^α or of a logarithm."""
    return 2 * terms[2] / terms[1] - 3 * terms[3] / terms[2]


def _power_law(terms: Sequence[Scalar], rate: Scalar) -> tuple[Expr, Expr]:
    """Return p and α. For p + c·log(1 + k·t), return c·τ, with the logarithm of `_S` for τ."""
    if not terms[1]:
        return se.Integer(0), se.Integer(0)
    if power := 1 + 2 * terms[2] / (terms[1] * rate):
        return to_expr(terms[0] - terms[1] / (power * rate)), to_expr(power)
    return to_expr(terms[1] / rate) * se.log(_S), se.Integer(0)


def _logarithmic(
    system: SmallSystem, start: Sequence[Expr], rate: Scalar, laws: Sequence[tuple[Expr, Expr]]
) -> Change:
    """Put 1 + k·t = exp(τ), and x = p + exp(α·τ)·u for the law (p, α) of each unknown."""
    time, k = se.Symbol(system.time), to_expr(rate)
    old = [p + _S**a * se.Symbol(x) for x, (p, a) in zip(system.unknowns, laws, strict=True)]
    images = dict(zip(system.unknowns, old, strict=True)) | {system.time: (_S - 1) / k}
    moved = system.substituted(images)

    def in_new_time(value: Expr) -> Expr:
        value = substitute(value, {x: _pulled_out(x, time) for x in _singular(value)})
        powers = (x for x in subexpressions(value) if x.is_Pow and x.args[0] == _S)
        exponentials = {x: se.exp(x.args[1] * time) for x in powers}
        return substitute(value, exponentials | {_S: se.exp(time)})

    rights = [
        in_new_time((f / k - derivative(x, _S)) * _S ** (1 - a))
        for f, x, (_, a) in zip(moved.right_sides, old, laws, strict=True)
    ]
    first = [x - substitute(p, {_S: se.Integer(1)}) for x, (p, _) in zip(start, laws, strict=True)]
    moved = replace(moved, right_sides=rights, divisors=[*map(in_new_time, moved.divisors)])
    return Change(moved, first, [*map(in_new_time, old)], k)


def _singular(value: Expr) -> Iterator[Expr]:
    """Yield the logarithms, and the powers that are no polynomials."""
    for x in subexpressions(value):
        is_power = x.is_Pow and x.args[0] not in (se.E, _S)
        if head_of(x) == "log" or (is_power and not (x.args[1].is_Integer and x.args[1] > 0)):
            yield x


def _pulled_out(part: Expr, time: Expr) -> Expr:
    """Take a factor `_S`^α, which is positive, out of a power or a logarithm."""
    base = part.args[0].expand()
    power = (_S * derivative(base, _S) / base).expand()
    if not power.is_Rational or power == 0:
        return part
    rest = substitute(base, {_S: se.Integer(1)})
    if part.is_Pow:
        return _S ** (power * part.args[1]) * rest ** part.args[1]
    return power * time + se.log(rest)
