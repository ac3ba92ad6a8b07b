"""Elliptic motion as Poisson series in the eccentricity e and the mean anomaly M."""

from functools import cached_property
from math import factorial

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.rationals import fmpq, fmpq_poly
from dulac.cas_backend.poisson.series import PoissonRing, PoissonSeries, whole
from dulac.cas_backend.poisson.series_calculus import place_of
from dulac.cas_backend.spelling import abridged


class EllipticMotion:
    """The two-body expansions in a `ring`, each made on first use.

    E is the eccentric anomaly, f the true anomaly, r the distance and a the semi-major axis. The
    `eccentricity` is a variable of the ring, or any small series that is free of the mean
    `anomaly`, which is an angle.

    >>> import dulac
    >>> EllipticMotion(dulac.PoissonRing("e", angles="M", order=2)).E_minus_M
    e*sin(M) + 1/2*e**2*sin(2*M) + O(3)
    """

    def __init__(
        self, ring: PoissonRing, *, eccentricity: object = "e", anomaly: object = "M"
    ) -> None:
        self._ring, self._anomaly = ring, ring.name(anomaly)
        key = ring.algebra.units[place_of(ring, self._anomaly, "angle")]
        turn, back = (PoissonSeries(ring, {0: {k: ring.field.one}}) for k in (key, -key))
        self._cos_M, self._sin_M = (turn + back) / 2, (back - turn) * (ring.field.i / 2)
        self._e = ring(eccentricity)
        if self._e.part(0) or self._e.derivative(self._anomaly):
            raise InputError(
                f"the eccentricity {abridged(repr(self._e))} must be a variable of the ring, or a "
                f"series without {self._anomaly} and without a term of degree 0"
            )

    @cached_property
    def E_minus_M(self) -> PoissonSeries:
        """The solution of Kepler's equation M = E − e·sin E."""
        return (-self._e * self._sin_M).revert(self._anomaly)

    @cached_property
    def cos_E(self) -> PoissonSeries:
        return self._cos_M.shift({self._anomaly: self.E_minus_M})

    @cached_property
    def sin_E(self) -> PoissonSeries:
        return self._sin_M.shift({self._anomaly: self.E_minus_M})

    @cached_property
    def r_over_a(self) -> PoissonSeries:
        return 1 - self._e * self.cos_E

    @cached_property
    def a_over_r(self) -> PoissonSeries:
        return 1 + self.E_minus_M.derivative(self._anomaly)

    @cached_property
    def _eta(self) -> PoissonSeries:
        return (1 - self._e**2).sqrt()

    @cached_property
    def cos_f(self) -> PoissonSeries:
        return self.a_over_r * (self.cos_E - self._e)

    @cached_property
    def sin_f(self) -> PoissonSeries:
        return self.a_over_r * self._eta * self.sin_E

    @cached_property
    def f_minus_M(self) -> PoissonSeries:
        """The equation of the centre, from df/dM = (a/r)²·√(1 − e²)."""
        return (self.a_over_r**2 * self._eta - 1).integral(self._anomaly)

    def expansion(self, n: object, m: int) -> PoissonSeries:
        """Return (r/a)ⁿ·exp(i·m·f). The power n may be any constant, also a literal one."""
        radial, multiple = self.r_over_a**n, whole("m", m)
        if not multiple:
            return radial
        unit = self._ring.field.i * (1 if multiple > 0 else -1)
        return radial * (self.cos_f + self.sin_f * unit) ** abs(multiple)

    def hansen(self, n: object, m: int, k: int) -> PoissonSeries:
        """Return Hansen's X_k^(n,m), the coefficient of exp(i·k·M) in `expansion(n, m)`."""
        ring, e, m, k = self._ring, self._e, whole("m", m), whole("k", k)
        power = ring(n)
        constant = ring.algebra.as_scalar(power.part(0)) if power.parts.keys() <= {0} else None
        number = constant.as_rational() if constant is not None and power.order is None else None
        if number is None or ring.order is None or not e:
            return self.expansion(n, m).harmonic("exp", {self._anomaly: k})
        exponent = fmpq(number.numerator, number.denominator)
        terms, monomial = [], ring.constant(1)
        for c in _hansen(exponent, m, k, ring.order // e.valuation + 1).coeffs():
            terms += [monomial * c] if c else []
            monomial = monomial * e
        return ring.sum(terms).truncated(ring.order)


def _hansen(n: fmpq, m: int, k: int, count: int) -> fmpq_poly:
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
