"""Series on a Kepler ellipse, in closed form in the eccentricity.

The radius r and φ = f − l are symbols of the field, and the true anomaly f is an angle of the
ring. They depend on l, L and G, which the ring's derivations know, so the Lie series needs nothing
else. The relation G² = r·(1 + e·cos f) is not imposed: a series has many forms, its mean only one.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.bridge import to_scalar
from dulac.cas_backend.numbers.field import Field, Generator
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.poisson.parts import Part
from dulac.cas_backend.poisson.series import Series, SeriesRing
from dulac.cas_backend.poisson.series_calculus import split_integral
from dulac.cas_backend.spelling import spell_name
from dulac.cas_backend.symbolic import names_in, se

Integral = tuple[Series, Series]
"""(U, mean): the integral by l is U + mean·l, and U is periodic."""


class NoClosedForm(InputError):
    def __init__(self, cause: str) -> None:
        super().__init__(f"the mean over the orbit has no closed form here: {cause}")


class KeplerRing(SeriesRing):
    """Series in the small parameter. The first angle is f, and no term holds l itself."""

    def __init__(
        self,
        field: Field,
        small: str,
        order: int,
        angles: Sequence[str],
        delaunay: Sequence[tuple[str, str]],
    ) -> None:
        at_rest = dict.fromkeys(["f", *angles], field.zero)
        super().__init__(field, [small], order=order, angles=at_rest, time="", flat=False)
        (self.anomaly, long), (_, short), _ = delaunay
        self._r, big, momentum = map(field.parameter, ("r", long, short))
        self._radius = self._r.generators()[0]
        text = f"(f - {spell_name(self.anomaly)})"
        self._centre = Generator(text, se.Symbol("f") - se.Symbol(self.anomaly), is_parameter=True)
        self._phi = field.adjoin_transcendental(self._centre)
        self._a, self._eta = big**2, momentum / big
        self._e = to_scalar(field, se.sqrt(se.Symbol(long) ** 2 - se.Symbol(short) ** 2)) / big
        self._integral = cache(self._term_integral)
        r, a, e, eta = self._r, self._a, self._e, self._eta
        self._cos, self._sin = (
            (self._wave(1) + self._wave(-1)) / 2,
            (self._wave(-1) - self._wave(1)) * field.i / 2,
        )
        r_by_e, f_by_e = self._cos * -a, self._sin * (a / r + eta**-2)
        e_by = {long: eta**2 / (e * big), short: -eta / (e * big)}
        self._slopes = {
            self.anomaly: (self._sin * (a * e / eta), self.constant(a**2 * eta / r**2)),
            long: (r_by_e * e_by[long] + 2 * r / big, f_by_e * e_by[long]),
            short: (r_by_e * e_by[short], f_by_e * e_by[short]),
        }
        """The derivatives of r and of f."""

    def _wave(self, multiple: int) -> Series:
        return self.from_blocks({self.algebra.key([0, multiple]): self.field.one})

    def derivation(self, name: str) -> Callable[[Part], Part]:
        if name not in self._slopes:
            return super().derivation(name)
        field, (of_r, of_f) = self.field, self._slopes[name]
        of_phi = of_f - int(name == self.anomaly)
        plain, by_r, by_f = map(super().derivation, (name, "r", "f"))

        def derivative(part: Part) -> Part:
            slopes = ((k, c.numerator.derivative(self._centre.key), c) for k, c in part.items())
            by_phi = {k: Scalar(field, top, c.denominator) for k, top, c in slopes if len(top)}
            chain = [(by_r(part), of_r), (by_f(part), of_f), (by_phi, of_phi)]
            through = self.algebra.dot((slope, rate.part(0)) for slope, rate in chain)
            return self.algebra.cancel(self.algebra.add([plain(part), through]))

        return derivative

    def mean(self, series: Series) -> Series:
        """Return the mean over l of A + φ·B. By parts, ⟨φ·dU/dl⟩ = −⟨U·dφ/dl⟩."""
        plain, centred = self._by_centre(series)
        periodic = self._by_centre(self.integral(centred)[0])[0]  # ⟨φ⟩ and ⟨φ·dφ/dl⟩ are 0
        return self.integral(plain - periodic * (self._slopes[self.anomaly][1] - 1), False)[1]

    def _by_centre(self, series: Series) -> tuple[Series, Series]:
        halves: tuple[Part, Part] = {}, {}
        for key, value in (item for part in series.parts.values() for item in part.items()):
            powers = self.field.coefficients_in(value.numerator, self._centre)
            if len(powers) > 2:
                raise NoClosedForm("it needs powers of f - l; lower `order=`")
            for half, top in zip(halves, powers, strict=False):
                half[key] = Scalar(self.field, top, value.denominator)
        return self.from_blocks(halves[0]), self.from_blocks(halves[1])

    def integral(self, series: Series, whole: bool = True) -> Integral:
        """Integrate a sum of terms rⁿ·exp(ikf) by l. Unless `whole`, U is left out."""
        terms = [(rest, self._integral(n, k)) for rest, n, k in self._terms(series)]
        periodic = self.dot((rest, found[0]) for rest, found in terms if whole)
        return periodic.cancelled(), self.dot((rest, found[1]) for rest, found in terms).cancelled()

    def _terms(self, series: Series) -> Iterator[tuple[Series, int, int]]:
        field = self.field
        for powers, (multiple, *others), value in series.terms():
            lowest = len(field.coefficients_in(value.as_fraction()[1].numerator, self._radius)) - 1
            whole = value * self._r**lowest
            for power, top in enumerate(field.coefficients_in(whole.numerator, self._radius)):
                rest = Scalar(field, top, whole.denominator).cancelled()
                if held := [g for g in rest.generators() if names_in(g.expr) & {"r", "f"}]:
                    if powers[0] > 1 and (self._centre in held or held[0].text == "log(r)"):
                        raise NoClosedForm("it needs integrals of f - l or log(r); lower `order=`")
                    raise NoClosedForm("H must be a polynomial in r and 1/r")
                if rest:
                    key = self.algebra.key([*powers, 0, *others])
                    yield self.from_blocks({key: rest}), power - lowest, multiple

    def _term_integral(self, n: int, k: int) -> Integral:
        a, e, eta = self._a, self._e, self._eta
        sense, latus = (1 if k > 0 else -1), a * eta**2
        if n <= -2:  # in f, with dl = r²·df/(a²·η)
            integrand = ((self._cos * e + 1) / latus) ** (-n - 2) * self._wave(k) / (a**2 * eta)
            periodic, mean = split_integral(integrand, "f")
            return periodic + mean * self._phi, mean
        if n + 1 >= abs(k):
            return self._in_eccentric_anomaly(n, k)
        if abs(k) == 1:  # cos f/r = (p/r² − 1/r)/e, and sin f/r = d(log r)/dl·η/(a·e)
            weights = {(-2, 0): latus / e, (-1, 0): -1 / e}
            logarithm = to_scalar(self.field, se.log(se.Symbol("r")))
            extra = logarithm * self.field.i * sense * eta / (a * e)
        else:  # exp(if) + exp(−if) = 2·(p/r − 1)/e
            lower = k - sense
            weights = {
                (n - 1, lower): 2 * latus / e,
                (n, lower): -2 / e,
                (n, lower - sense): -self.field.one,
            }
            extra = self.field.zero
        periodic, mean = (
            self.sum(self._integral(*term)[j] * weight for term, weight in weights.items())
            for j in (0, 1)
        )
        return (periodic + extra).cancelled(), mean.cancelled()

    def _in_eccentric_anomaly(self, n: int, k: int) -> Integral:
        """With dl = r·dE/a, integrate harmonics of E. The angle f stands for E meanwhile."""
        r, a, e, eta, i = self._r, self._a, self._e, self._eta, self.field.i
        position = (self._cos - e + self._sin * (i * eta * (1 if k > 0 else -1))) * a
        integrand = ((1 - self._cos * e) * a) ** (n + 1 - abs(k)) * position ** abs(k) / a
        periodic, mean = split_integral(integrand, "f")
        cosine, sine = self._cos * (r / a) + e, self._sin * (r / (a * eta))
        harmonics = (
            (cosine + sine * (i if j > 0 else -i)) ** abs(j) * c
            for _, (j, *_), c in periodic.terms()
        )
        return self.sum([*harmonics, mean * sine * e]).cancelled(), mean  # E − l = e·sin E
