"""Numeric tests that a refusal is true, from the Jacobian at the equilibrium."""

import re
from functools import partial
from itertools import combinations_with_replacement, product

import numpy as np
import symengine as se
from mpmath import mp

from tests.sweep.evaluation import value
from tests.sweep.results import GENERIC
from tests.sweep.systems import t

ZERO = 1e-9
"""Rounding at 60 digits splits a fourfold eigenvalue by 1e-15."""
SAMPLES = [
    GENERIC | {"a": a, "w": w}
    for a, w in product(
        ["-31.1", "-2.13", "-0.411", "-0.013", "0.017", "0.731", "2.33", "29.3"],
        ["0.011", "0.313", "0.771", "1.294", "2.71", "37.7"],
    )
]


def judge_refusal(problem, message):
    """Return the refusal's kind and whether it is true; or None, for a kind without a test."""
    for kind, (pattern, test) in _KINDS.items():
        if re.search(pattern, message):
            return kind, test(problem)
    return None


def _jacobian(problem, values):
    """The linear part, which these problems never force. A manifold's is without ``mu``."""
    unfolded = [se.Symbol("mu")] * (
        problem.command == "normal_form" and "unfold" in problem.options
    )
    matrix = se.Matrix(problem.right_sides + [0] * len(unfolded))
    matrix = matrix.jacobian(se.Matrix([*problem.unknowns, *unfolded]))
    matrix = matrix.subs(dict(zip(problem.unknowns, problem.point, strict=True)))
    names = {name: mp.mpf(number) for name, number in values.items()} | {"mu": 0, "t": 0}
    return mp.matrix([[value(entry, names) for entry in row] for row in matrix.tolist()])


def _eigenvalues(problem, values=GENERIC):
    with mp.workdps(60):
        return np.array([complex(z) for z in mp.eig(_jacobian(problem, values))[0]])


def _is_master(problem, eigenvalues):
    if "modes" in problem.options:
        return eigenvalues.real == eigenvalues.real.max()
    side = np.sign(eigenvalues.real) * (abs(eigenvalues.real) > ZERO)
    return side == {"center": 0, "stable": -1, "unstable": 1}[problem.options["kind"]]


def _count_masters(problem, values=GENERIC):
    return _is_master(problem, _eigenvalues(problem, values)).sum()


def _count_pairs(problem, values=GENERIC):
    return (_eigenvalues(problem, values).imag > ZERO).sum()


def _has_normal_modes(problem, values=GENERIC):
    eigenvalues = _eigenvalues(problem, values)
    if ((abs(eigenvalues.real) > ZERO) == (abs(eigenvalues.imag) > ZERO)).any():
        return False
    return _is_diagonalisable(problem, values)


def _is_diagonalisable(problem, values=GENERIC):
    eigenvalues = _eigenvalues(problem, values)
    matrix = np.array(_jacobian(problem, values).tolist(), dtype=float)
    return all(
        np.linalg.matrix_rank(matrix - z * np.eye(len(matrix)), tol=ZERO)
        == (abs(eigenvalues - z) > ZERO).sum()
        for z in eigenvalues
    )


def _signature(problem, values):
    """How many frequencies are positive, for centres and saddles."""
    if not _has_normal_modes(problem, values):
        return None
    flow = np.array(_jacobian(problem, values).tolist(), dtype=float)
    hessian = np.kron(np.eye(len(flow) // 2), [[0, -1], [1, 0]]) @ flow
    return (np.linalg.eigvalsh(hessian) > 0).sum()


def _depends_on_values(problem):
    measure = {"manifold": _count_masters, "normal_form": _count_pairs, "birkhoff": _signature}
    # Two eigenvalues may cross the axis in opposite ways at a = 0, and keep the count elsewhere.
    outcomes = map(partial(measure[problem.command], problem), [*SAMPLES, GENERIC | {"a": "0"}])
    first = next(outcomes)
    return any(outcome != first for outcome in outcomes)


def _has_outer_resonance(problem):
    eigenvalues = _eigenvalues(problem)
    chosen = _is_master(problem, eigenvalues)
    masters = [*eigenvalues[chosen], *[0] * ("unfold" in problem.options)]
    return any(
        (abs(sum(terms) - eigenvalues[~chosen]) < ZERO).any()
        for degree in range(1, problem.options["order"] + 1)
        for terms in combinations_with_replacement(masters, degree)
    )


def _coefficients_hold(problem, names):
    matrix = se.Matrix(problem.right_sides).jacobian(se.Matrix(problem.unknowns))
    return bool(matrix.free_symbols & set(names))


_KINDS = {
    "no such modes": (r"there is no \w+ manifold", lambda p: not _count_masters(p)),
    "outer resonance": (r"the eigenvalue of mode", _has_outer_resonance),
    "no pair for polar": (r"`polar=` needs a pair", lambda p: not _count_pairs(p)),
    "not elliptic": (
        r"is not elliptic",
        lambda p: not any(_has_normal_modes(p, v) for v in SAMPLES),
    ),
    "a sign is needed": (r"the sign of .* is needed", _depends_on_values),
    "forced": (r"the equations are forced", lambda p: any(f.has(t) for f in p.right_sides)),
    "a Jordan block": (r"Jordan block", lambda p: not _is_diagonalisable(p)),
    "nonlinear": (r"is nonlinear", lambda p: _coefficients_hold(p, p.unknowns)),
    "varying coefficients": (r"are not constant", lambda p: _coefficients_hold(p, [t])),
}
