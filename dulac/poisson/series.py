"""The methods of a series that take users' names, or write for users."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from numbers import Number
from typing import TYPE_CHECKING, Any, Self, cast

from dulac.cas_backend.domains.modular import domain_of
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.poisson import series_calculus, series_substitution, series_text
from dulac.cas_backend.poisson.circuit import Circuit, Form
from dulac.cas_backend.poisson.portable import carried, fits
from dulac.cas_backend.poisson.realness import refuse_crossing
from dulac.cas_backend.poisson.series import Series
from dulac.cas_backend.spelling import join_terms
from dulac.poisson.advice import in_own_words
from dulac.results import Formula
from dulac.results.names import with_stand_ins
from dulac.results.syntax import QUOTED

if TYPE_CHECKING:
    from dulac.poisson.ring import PoissonRing

Named = Mapping[Any, Any] | Iterable[tuple[Any, Any]]
"""Values by name."""


def whole(what: str, value: Any) -> int:
    """Return an integer that a user gave, or refuse it."""
    try:
        return operator.index(value)
    except TypeError:
        raise InputError(f"{what} must be a whole number, not {value!r:.30}") from None


class PoissonSeries(Series):
    """An element of a `PoissonRing`, known through degree `order`; exactly, if that is None.

    A series never changes. Operands and arguments are anything that its ring reads. The methods
    that the manual's page on Poisson series lists are public; the others serve the recursions.
    """

    __slots__ = ()
    ring: PoissonRing

    def _own(self, series: Series) -> Self:
        return cast("Self", series)

    def _shown(self) -> Series:
        """With a modulus, series are computed exactly, but shown and compared modulo it."""
        return self.reduced(domain_of(self.ring.field, self.ring.modulus))

    def __bool__(self) -> bool:
        return bool(self._shown().parts)

    def __eq__(self, other: object) -> bool:
        """Compare through the degree to which both are known, also with a ring that is alike."""
        if isinstance(other, PoissonSeries) and other.ring is not self.ring:
            is_alike = other.ring.modulus == self.ring.modulus and fits(other, self.ring)
            other = carried(other, self.ring) if is_alike else other
        if hasattr(other, "free_symbols") or isinstance(other, Number | str):
            return not self - other
        return super().__eq__(other)

    def terms(self) -> Iterator[tuple[tuple[int, ...], tuple[int, ...], Scalar]]:
        """Yield (exponents, harmonic, coefficient): by degree, then earlier variables first."""
        return Series.terms(self._shown())

    def truncated(self, order: int) -> Self:
        """Return the terms through a degree, and a remainder."""
        return super().truncated(whole("the order", order))

    def homogeneous(self, degree: int) -> Self:
        """Return the terms of one degree."""
        return super().homogeneous(whole("the degree", degree))

    @in_own_words()
    def _require_off_cut(self) -> None:
        refuse_crossing(self)

    def _through(self, build: Callable[[Circuit, Form], Form], what: str) -> Self:
        return super()._through(in_own_words()(build), what)

    def sin(self) -> Self:
        return self.apply("sin")

    def cos(self) -> Self:
        return self.apply("cos")

    def sqrt(self) -> Self:
        return self ** (self.ring.field.one / 2)

    def derivative(self, name: object) -> Self:
        """Differentiate by a variable, an angle or a parameter, or by time through the angles."""
        return super().derivative(self.ring.name(name))

    def integral(self, name: object) -> Self:
        """Integrate by a variable from 0; or by an angle or time, where no term is secular."""
        return self._own(series_calculus.integral(self, self.ring.name(name)))

    def split_integral(self, name: object) -> tuple[Self, Self]:
        """Return (periodic, mean): the integral by an angle or time θ is periodic + θ·mean."""
        periodic, mean = series_calculus.split_integral(self, self.ring.name(name))
        return self._own(periodic), self._own(mean)

    def average(self, *names: object) -> Self:
        """Average over some angles, by default all; or over time, which keeps resonant terms."""
        every = [*self.ring.angles, *[self.ring.time] * bool(self.ring.frequencies)]
        return self._own(series_calculus.average(self, [*map(self.ring.name, names or every)]))

    def coefficient(self, powers: Named = (), /, **more: int) -> Self:
        """Return what multiplies these powers of variables, as in ``s.coefficient(e=3)``."""
        return self._own(
            series_calculus.coefficient(self, self._by_place("variable", powers, more))
        )

    def harmonic(self, function: str = "exp", multiples: Named = (), /, **more: int) -> Self:
        """Return what multiplies one "exp", "cos" or "sin", as in ``s.harmonic("cos", M=2)``."""
        return self._own(
            series_calculus.harmonic_coefficient(
                self, function, self._by_place("angle", multiples, more)
            )
        )

    def _by_place(self, kind: str, *given: Named) -> dict[int, int]:
        items = self._by_name(*given).items()
        return {series_calculus.place_of(self.ring, n, kind): whole(n, v) for n, v in items}

    def _by_name(self, *given: Named) -> dict[str, Any]:
        try:
            items = [item for each in given for item in dict(each).items()]
        except (TypeError, ValueError):
            raise InputError("give names and their values as keywords, or in a dict") from None
        return {self.ring.name(name): value for name, value in items}

    def subs(self, values: Named = (), /, **more: object) -> Self:
        """Replace variables, parameters and angles, all at once."""
        with in_own_words():
            return self._own(
                series_substitution.subs(self, self._by_name(values, more), self.ring.read)
            )

    def shift(self, steps: Named = (), /, **more: object) -> Self:
        """Add series to variables, parameters and angles, as in ``s.shift(M=delta)``."""
        items = self._by_name(steps, more).items()
        with in_own_words():
            return self._own(
                series_substitution.shift(self, {name: self.ring(step) for name, step in items})
            )

    def revert(self, name: object) -> Self:
        """Invert x ↦ self for a variable x. For an angle, give the step back of θ ↦ θ + self."""
        name = self.ring.name(name)
        if name in self.ring.angles:
            return self._own(series_substitution.revert_angle(self, name))
        return self._own(series_substitution.revert_variables({name: self})[name])

    def to_sympy(self, *, exponential: bool = False) -> Any:
        """Return the known terms in SymPy, over the symbols that the ring was given."""
        from dulac.results.to_sympy import SymPyAlgebra

        text = join_terms([*series_text.term_texts(self, trigonometric=not exponential)])
        return SymPyAlgebra(self.ring.symbols).parser.parse(text)

    def export(self, format: str = "text") -> str:
        """Return the series as text, json, latex, sympy, mathematica, maple or maxima."""
        from dulac.poisson.export import exported

        return exported(self, format)

    def lambdify(self, *names: object, values: Named = ()) -> Callable[..., Any]:
        """Return a NumPy function of `names`: by default the variables, the angles, the time."""
        from dulac.poisson.numeric import lambdify

        given, own = self._by_name(values), (*self.ring.variables, *self.ring.angles)
        own += (self.ring.time,) * bool(self.ring.frequencies)
        arguments = [*map(self.ring.name, names)] or [name for name in own if name not in given]
        return lambdify(self, arguments, given)

    def _readable(self, text: str) -> str:
        """Turn text in the syntax of results into what the ring reads."""
        return QUOTED.sub(r"\1", with_stand_ins(text, self.ring.names))

    def __repr__(self) -> str:
        return self._readable(super().__repr__())

    def __str__(self) -> str:
        return self._readable(series_text.series_text(self, brief=False))

    def _repr_latex_(self) -> str:
        from dulac.results.writers.latex_math import Typesetter

        terms, has_more = series_text.first_terms(self)
        pieces = [Typesetter(self.ring.names).parser.parse(join_terms(terms)).source]
        pieces += [r"\cdots"] * has_more
        pieces += [] if self.order is None else [f"O({self.order + 1})"]
        return rf"$\displaystyle {' + '.join(pieces)}$"

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (self.ring, join_terms([*series_text.term_texts(self)]), self.order)


def _unpickle(ring: PoissonRing, text: str, order: int | None) -> PoissonSeries:
    with ring.field.unrecorded():
        return PoissonSeries(ring, Formula(text).in_ring(ring).parts, order)
