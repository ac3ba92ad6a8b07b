"""A linear recurrence y[n+1] = A·y[n] + g[n], solved as a differential equation.

The generating function Y(t) = Σ y[n]·tⁿ/n! obeys Y' = A·Y + G(t). The term tᵏ·exp(θt) generates
n(n − 1)…(n − k + 1)·θⁿ⁻ᵏ, so the modes of Y give those of y.
"""

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from math import comb, factorial

from dulac.algorithms.linear.exponentials import exponential_terms
from dulac.algorithms.linear.system import ConstantSystem, Modes, Signal
from dulac.cas_backend.numbers.bridge import to_scalar
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.principal import power
from dulac.cas_backend.symbolic import Expr, se


class Recurrence(ConstantSystem):
    """A signal is the sum of c·nᵏ·bⁿ, as c by (b, k)."""

    def rate(self, exponent: Expr) -> Scalar:
        return base_of(self.field, exponent)


def base_of(field: Field, exponent: Expr) -> Scalar:
    """Return exp(exponent), without bringing its logarithms into the field."""
    base = field.one
    for term in se.Add.make_args(exponent):
        logarithms = [factor for factor in se.Mul.make_args(term) if isinstance(factor, se.log)]
        value = power(logarithms[0].args[0], term / logarithms[0]) if logarithms else se.exp(term)
        base *= to_scalar(field, value)
    return base


def vanishes_on_integers(field: Field, function: Expr, index: Expr) -> bool:
    """Whether a sum of terms c·nᵏ·bⁿ is 0 for all whole n. Other functions raise `TermError`."""
    sums: dict[tuple[Scalar, int], list[Scalar]] = {}
    terms = exponential_terms(function, index).items()
    for key, c in [((base_of(field, rate), k), to_scalar(field, c)) for (rate, k), c in terms]:
        sums.setdefault(key, []).append(c)
    return not any(map(field.sum, sums.values()))


def solve_recurrence(
    system: ConstantSystem, method: Callable[[ConstantSystem], list[Modes]]
) -> list[Modes]:
    """Return modes in which θⁿ stands for exp(θt).

    The root 0 is the exception: its G_k is the value that it adds at n = k alone.
    """
    generating = copy(system)
    generating.forcing = [_generating(system.field, signal) for signal in system.forcing]
    with system.field.unrecorded():
        return [{p: [*_in_powers(p, gs)] for p, gs in x.items()} for x in method(generating)]


def _generating(field: Field, signal: Signal) -> Signal:
    """nᵏ·bⁿ has the function Σ_j S(k, j)·bʲ·tʲ·exp(bt), in Stirling's numbers."""
    found: Signal = {}
    for (base, k), c in signal.items():
        for j in range(k + 1):
            stirling = sum((-1) ** (j - i) * comb(j, i) * i**k for i in range(j + 1)) // factorial(
                j
            )
            found[base, j] = found.get((base, j), field.zero) + c * base**j * stirling
    return {key: c for key, c in found.items() if c}


def _in_powers(p: Polynomial, gs: Sequence[Polynomial]) -> Iterator[Polynomial]:
    field = p.field
    if not p[0]:
        yield from (g * factorial(k) for k, g in enumerate(gs))
        return
    reciprocal = Polynomial(field, p.coefficients[1:]) * (-p[0].inverse())  # of θ, modulo p
    falling, scale, terms = Polynomial(field, [1]), Polynomial(field, [1]), []
    for k, g in enumerate(gs):
        terms.append((falling, g * scale % p))
        falling, scale = falling * Polynomial(field, [-k, 1]), scale * reciprocal % p
    for j in range(len(gs)):
        yield sum((g * weights[j] for weights, g in terms), Polynomial(field, []))
