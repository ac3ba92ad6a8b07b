"""Hansen's coefficients as power series in the eccentricity."""

from math import factorial

from dulac.cas_backend.numbers.rationals import fmpq, fmpq_poly


def hansen_series(n: fmpq, m: int, k: int, count: int) -> fmpq_poly:
    """Return so many terms in e of X_k^(n,m), as a mean over the eccentric anomaly.

    With z = exp(iE) and β = (1 − √(1 − e²))/e, it is the coefficient of z^(k − m) in
    (1 + β²)^(−n − 1)·(1 − βz)^(n + 1 − m)·(1 − β/z)^(n + 1 + m)·Σ Jₚ(k·e)·zᵖ.
    """
    root = _binomials(fmpq(1, 2), count // 2 + 2)
    beta = fmpq_poly([-root[(j + 1) // 2] if j % 2 else 0 for j in range(count)])
    powers = [fmpq_poly([1])]
    for _ in range(1, count):
        powers.append(powers[-1].mul_low(beta, count))
    forward, backward = _binomials(n + 1 - m, count), _binomials(n + 1 + m, count)
    total = fmpq_poly()
    for d in range(1 - count, count):
        if (room := count - abs(k - m - d)) > abs(d):
            pairs = ((j + d, j) for j in range(max(0, -d), (room - d + 1) // 2))
            weight = sum(
                (powers[i + j] * (forward[i] * backward[j]) for i, j in pairs), fmpq_poly()
            )
            total += weight.mul_low(_bessel(k - m - d, k, count - abs(d)), count)
    factors = zip(_binomials(-n - 1, count), powers[::2], strict=False)
    front = sum((p * (c * (-1) ** j) for j, (c, p) in enumerate(factors)), fmpq_poly())
    return total.mul_low(front, count)


def _binomials(power: fmpq, count: int) -> list[fmpq]:
    """Return the first coefficients of (1 − x)^power."""
    found = [fmpq(1)]
    for j in range(1, count):
        found.append(found[-1] * (j - 1 - power) / j)
    return found


def _bessel(p: int, k: int, count: int) -> fmpq_poly:
    """Return the first terms in e of Jₚ(k·e)."""
    low, half = abs(p), fmpq(k if p >= 0 else -k, 2)
    found, term = [fmpq()] * low, half**low / factorial(low)
    for j in range(1, (count - low + 1) // 2 + 1):
        found += [term, fmpq()]
        term *= -half * half / (j * (j + low))
    return fmpq_poly(found)
