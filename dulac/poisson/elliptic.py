"""Elliptic motion as Poisson series in the eccentricity e and the mean anomaly M."""

from functools import cached_property

from dulac.algorithms.hansen import hansen_series
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.rationals import fmpq
from dulac.cas_backend.poisson.series_calculus import place_of
from dulac.cas_backend.spelling import abridged
from dulac.poisson.ring import PoissonRing
from dulac.poisson.series import PoissonSeries, whole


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
        forward, back = (PoissonSeries(ring, {0: {k: ring.field.one}}) for k in (key, -key))
        self._cos_M, self._sin_M = (forward + back) / 2, (back - forward) * (ring.field.i / 2)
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
        terms, monomial = [], ring(1)
        for c in hansen_series(exponent, m, k, ring.order // e.valuation + 1).coeffs():
            terms += [monomial * c] if c else []
            monomial = monomial * e
        return ring(ring.sum(terms)).truncated(ring.order)
