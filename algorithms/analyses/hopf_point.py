"""A Hopf point, as a simple zero of f(x, μ) = 0, Df·q = iω·q, with one entry of q fixed at 1."""

from collections.abc import Callable

import numpy as np

from dulac.algorithms.local.system import LocalSystem
from dulac.cas_backend.balls import ball
from dulac.cas_backend.numbers.decimals import Decimals
from dulac.cas_backend.numbers.location import NoZero, prove_zero
from dulac.cas_backend.numbers.matrix import Matrix, Vector


def locate_hopf(field: Decimals, expand: Callable[[Vector], LocalSystem], guess: Vector) -> Vector:
    """Return (x, μ), and enter ±iω among the domain's eigenvalues.

    `expand` gives the system through degree 2 about (x, μ). The pair that is followed is the one
    nearest the axis at the guess; if there is none, `NoZero` has the cause "no pair".
    """
    count, zero = len(guess) - 1, field.zero
    linear = expand(guess).value_and_jacobian()[1]
    floats = np.array([[complex(field(x).ball) for x in row[:count]] for row in linear[:count]])
    values, vectors = np.linalg.eig(floats.real)
    upper = [k for k, value in enumerate(values) if value.imag > 0]
    if not upper or floats.imag.any():
        raise NoZero("no pair", guess)
    chosen = min(upper, key=lambda k: abs(values[k].real))
    fixed = int(np.argmax(abs(vectors[:, chosen])))
    q = vectors[:, chosen] / vectors[fixed, chosen]

    def equations(unknowns: Vector) -> tuple[Vector, Matrix]:
        point, a, b = (
            unknowns[: count + 1],
            unknowns[count + 1 : -count - 1],
            unknowns[-count - 1 : -1],
        )
        system, omega = expand(point), unknowns[-1]
        rates, jacobian = system.value_and_jacobian()
        del rates[count:], jacobian[count:]
        rows = [row + [zero] * (2 * count + 1) for row in jacobian]
        for place, (own, other, sign) in enumerate(((a, b, 1), (b, a, -1))):
            for k, bent in enumerate(_second_derivative(system, own)[:count]):
                pairs = [*zip(jacobian[k], own, strict=False), (omega * sign, other[k])]
                rates.append(field.sum_of_products(pairs))
                diagonal = [omega * sign if j == k else zero for j in range(count)]
                halves = [jacobian[k][:count], diagonal]
                rows.append([*bent, *halves[place], *halves[1 - place], other[k] * sign])
        for place in (count + 1 + fixed, 2 * count + 1 + fixed):
            rates.append(field.sum_of_terms([unknowns[place], field(-(place <= 2 * count))]))
            rows.append([field(int(j == place)) for j in range(len(unknowns))])
        return rates, rows

    start = [field(ball(float(x))) for x in (*q.real, *q.imag, values[chosen].imag)]
    found = prove_zero(field, equations, [*guess, *start])
    if not found[-1]:
        raise NoZero("singular", found)
    field.eigenvalues += [rate := found[-1] * field.i, -rate]
    return found[: count + 1]


def _second_derivative(system: LocalSystem, vector: Vector) -> Matrix:
    """Return the Jacobian matrix of Df·vector."""
    algebra, field = system.ring.algebra, system.ring.field
    rows = []
    for quadratic in system.nonlinear_degrees()[0]:
        along = algebra.dot(
            (algebra.derivative(quadratic, k), algebra.constant(v)) for k, v in enumerate(vector)
        )
        rows.append([along.get(unit, field.zero) for unit in algebra.units[: algebra.count]])
    return rows
