"""The exact check of formulas against a linear system, which shares no step with the solvers.

A formula is read as a sum of c·t^k·exp(at) and of sums over the roots of polynomials. The first
kind is differentiated term by term; the second modulo its polynomial.
"""

from collections.abc import Sequence

from dulac.algorithms.linear.exponentials import exponential_terms
from dulac.algorithms.linear.system import ConstantSystem, Modes, Signal
from dulac.cas_backend.numbers.bridge import head_of
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.partial_fractions import sum_vanishes
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.symbolic import Expr, se
from dulac.cas_backend.term_error import TermError

ROOT = "_z"
"""The bound variable of a ``RootSum``."""


def first_fault(system: ConstantSystem, formulas: Sequence[Expr]) -> tuple[int, str] | None:
    """Return an unknown's index, and "equation" or "initial value", if a formula fails there."""
    signals, sums = [], []
    for i, formula in enumerate(formulas):
        try:
            signal, modes = _read(system, system.since_start(formula))
        except (_Malformed, TermError):
            return i, "equation"
        signals.append(signal)
        sums.append(modes)
    for i, value in enumerate(system.initial):
        if _signal_residual(system, signals, i) or _modes_residual(system, sums, i):
            return i, "equation"
        # Σ G(θ)/p'(θ) is the top coefficient of G, by Lagrange's interpolation formula.
        start = [gs[0][p.degree - 1] for p, gs in sums[i].items()]
        start += [c for (_, k), c in signals[i].items() if k == 0]
        if not sum_vanishes(system.field, [-value, *start]):
            return i, "initial value"
    return None


def _signal_residual(system: ConstantSystem, signals: Sequence[Signal], i: int) -> bool:
    """Tell whether the explicit terms leave anything of g_i + (A·y)_i − y_i'."""
    terms = [*system.forcing[i].items()]
    for j, a in system.rows[i].items():
        terms += [(key, a * c) for key, c in signals[j].items()]
    for (rate, k), c in signals[i].items():
        terms += [((rate, k), -rate * c), ((rate, k - 1), c * -k)]
    residual: dict[tuple[Scalar, int], list[Scalar]] = {}
    for key, c in terms:
        residual.setdefault(key, []).append(c)
    return any(map(system.field.sum, residual.values()))


def _modes_residual(system: ConstantSystem, sums: Sequence[Modes], i: int) -> bool:
    """Tell whether the sums over roots leave anything of (A·y)_i − y_i'."""
    terms = []
    for j, a in system.rows[i].items():
        terms += [((p, k), g * a) for p, gs in sums[j].items() for k, g in enumerate(gs)]
    for p, gs in sums[i].items():
        for k, g in enumerate(gs):
            terms += [((p, k), g * Polynomial(p.field, [0, -1]) % p), ((p, k - 1), g * -k)]
    residual: dict[tuple[Polynomial, int], Polynomial] = {}
    for key, g in terms:
        residual[key] = residual[key] + g if key in residual else g
    return any(residual.values())


class _Malformed(Exception):
    """A formula of another shape than solutions have."""


def _read(system: ConstantSystem, formula: Expr) -> tuple[Signal, Modes]:
    field, root, plain = system.field, se.Symbol(ROOT), []
    modes: Modes = {}
    zero = Polynomial(field, [])
    for term in se.Add.make_args(formula):
        if head_of(term) != "RootSum":
            plain.append(term)
            continue
        p = _in_root(system.amplitude(term.args[0])).monic()
        slope = p.derivative()(field.parameter(ROOT))
        gs = modes.setdefault(p, [zero])
        for (rate, k), c in exponential_terms(term.args[1].args[1], system.time).items():
            if rate != root:
                raise _Malformed
            gs += [zero] * (k + 1 - len(gs))
            gs[k] += _in_root(system.amplitude(c) * slope) % p
    return system.signal(exponential_terms(se.Add(*plain), system.time)), modes


def _in_root(value: Scalar) -> Polynomial:
    """Write an element as a polynomial in the bound variable."""
    field = value.field
    (root,) = field.parameter(ROOT).generators()
    if root in value.as_fraction()[1].generators():
        raise _Malformed
    split = field.coefficients_in(value.numerator, root)
    return Polynomial(field, [Scalar(field, c, value.denominator).cancelled() for c in split])
