"""The two computations, written once over the arithmetic of any peer.

Both keep series by homogeneous parts and compute nothing that is then truncated. The peers are
given the eigenvectors; dulac finds them within its time.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any, Protocol

import sympy as sp

import dulac
from benchmarks.peers.workloads import Workload

Value = Any


class Arithmetic(Protocol):
    def constant(self, expression: sp.Expr) -> Value: ...

    def dot(self, pairs: Sequence[tuple[Value, Value]]) -> Value: ...

    def derivative(self, value: Value, variable: sp.Symbol) -> Value: ...

    def divide(self, value: Value, shift: sp.Expr) -> tuple[Value, Value]:
        """Divide each term by ⟨exponents, rates⟩ + shift; set apart those where that is 0."""


class Invariance:
    """The memoised Carleman recursion for x = basis·T(y), y' = Λy + G(y).

    A part of degree d is multiplied by the (d − 1)-th power of each exponential, so that no
    exponent is negative.
    """

    def __init__(self, workload: Workload) -> None:
        system = dulac.System(workload.source)
        self.minimal = sp.sympify(workload.minimal)
        self.conjugates = sp.sympify(workload.conjugates)
        self.eigenvalues = sp.sympify(workload.eigenvalues)
        count = len(self.eigenvalues)
        self.masters = sp.symbols(f"y1:{(workload.masters or count) + 1}")
        self.waves = dict(
            zip(sp.symbols([*workload.waves]), sp.sympify([*workload.waves.values()]), strict=True)
        )
        self.rates = dict(zip(self.masters, self.eigenvalues, strict=False)) | self.waves
        self.parameters = sp.symbols([*system.parameters])
        self.basis = sp.Matrix(workload.basis or sp.eye(count)).applyfunc(self.reduced)
        offset, unknowns = sp.Mul(*self.waves), sp.symbols([*system.unknowns])
        rights = self.basis.inv() * sp.Matrix(
            sp.sympify(workload.nonlinear or [*system.right_sides])
        )
        self.terms = [
            [
                (m, self.reduced(c * offset ** (sum(m) - 1)))
                for m, c in sp.Poly(r, *unknowns).terms()
                if sum(m) > 1
            ]
            for r in rights
        ]

    def reduced(self, expression: sp.Expr) -> sp.Expr:
        if self.minimal is None:
            return sp.expand(expression)
        above, below = sp.fraction(sp.cancel(expression))
        return sp.expand(
            sp.rem(above * sp.invert(below, self.minimal), self.minimal, sp.Symbol("g"))
        )

    def run(self, peer: Arithmetic, order: int) -> list[tuple[Value, sp.Expr]]:
        """Return the parts of every unknown, each with the factor that undoes its offset."""
        count, constant = len(self.eigenvalues), cache(peer.constant)
        first = [*self.masters, *[sp.S.Zero] * count]
        change = {(j, 1): constant(first[j]) for j in range(count)}
        against: dict[tuple[int, int], Value] = {}

        @cache
        def unknown(k: int, degree: int) -> Value:
            row = [(constant(c), change[j, degree]) for j, c in enumerate(self.basis[k, :]) if c]
            return change[k, degree] if self.basis == sp.eye(count) else peer.dot(row)

        @cache
        def power(m: tuple[int, ...], degree: int) -> Value:
            k = max(k for k in range(count) if m[k])
            if sum(m) == 1:
                return unknown(k, degree)
            rest = (*m[:k], m[k] - 1, *m[k + 1 :])
            if m[k] == sum(m) == 2:  # a square needs half the products
                twice = constant(sp.Integer(2))
                pairs = [
                    (peer.dot([(twice, unknown(k, a))]), unknown(k, degree - a))
                    for a in range(1, (degree + 1) // 2)
                ]
                return peer.dot(pairs + [(unknown(k, degree // 2),) * 2] * (degree % 2 == 0))
            degrees = range(sum(rest), degree)
            return peer.dot([(power(rest, a), unknown(k, degree - a)) for a in degrees])

        @cache
        def gradient(j: int, degree: int, i: int) -> Value:
            return peer.derivative(change[j, degree], self.masters[i])

        for degree in range(2, order + 1):
            for j in range(count):
                pairs = [
                    (constant(c), power(m, degree)) for m, c in self.terms[j] if sum(m) <= degree
                ]
                pairs += [
                    (gradient(j, degree + 1 - b, i), g)
                    for (i, b), g in against.items()
                    if b < degree
                ]
                shift = -self.eigenvalues[j] - (degree - 1) * sum(self.waves.values())
                change[j, degree], resonant = peer.divide(peer.dot(pairs), shift)
                if j < len(self.masters):
                    against[j, degree] = peer.dot([(constant(sp.S.NegativeOne), resonant)])
        parts = [(unknown(k, d), d) for k in range(count) for d in range(1, order + 1)]
        return [(part, sp.Mul(*self.waves) ** (1 - d)) for part, d in parts]


class Birkhoff:
    """Lie series in q = z + w, where H₂ = Σ 2ω·z·w and all coefficients are rational.

    Like dulac, it also computes the transformation: that of z, of which w's is the conjugate.
    """

    minimal, conjugates, parameters = None, (), ()

    def __init__(self, workload: Workload) -> None:
        self.masters = z1, w1, z2, w2 = sp.symbols("z1 w1 z2 w2")
        a, b = sp.sympify(workload.eigenvalues)
        self.rates = {z1: 2 * a, w1: -2 * a, z2: 2 * b, w2: -2 * b}
        q1, q2 = z1 + w1, z2 + w2
        self.start = {2: 2 * a * z1 * w1 + 2 * b * z2 * w2, 3: sp.expand(q1**2 * q2 - q2**3 / 3)}

    def run(self, peer: Arithmetic, order: int) -> list[tuple[Value, sp.Expr]]:
        """Return the parts of the normal form."""
        constant, names = cache(peer.constant), self.masters
        series = [{d: constant(part) for d, part in self.start.items()}]
        series += [{1: constant(z)} for z in names[::2]]
        for degree in range(3, order + 1):
            generator, _ = peer.divide(series[0][degree], sp.S.Zero)
            slopes = [peer.derivative(generator, names[k ^ 1]) for k in range(4)]
            slopes[1::2] = [peer.dot([(constant(sp.S.NegativeOne), s)]) for s in slopes[1::2]]
            for place, parts in enumerate(series):
                sums = {d: [(constant(sp.S.One), part)] for d, part in parts.items()}
                for start, term in parts.items():
                    raised = range(start + degree - 2, order + (place == 0), degree - 2)
                    for k, d in enumerate(raised, 1):
                        gradient = (peer.derivative(term, name) for name in names)
                        term = peer.dot(list(zip(gradient, slopes, strict=True)))
                        sums.setdefault(d, []).append((constant(1 / sp.factorial(k)), term))
                series[place] = {
                    d: parts[d] if len(row) == 1 and d in parts else peer.dot(row)
                    for d, row in sums.items()
                }
        return [(part, sp.S.One) for part in series[0].values()]


Problem = Invariance | Birkhoff
