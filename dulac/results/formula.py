"""One expression of a result: the series that was computed, or text."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache, partial
from itertools import chain, compress, islice
from typing import TYPE_CHECKING, TypeAlias

from dulac.cas_backend.spelling import GROUP, join_terms, spell_name
from dulac.cas_backend.symbolic import Expr, se
from dulac.results.expressions import to_expression
from dulac.results.printing import terms_of
from dulac.results.syntax import split_factors, split_power, split_terms, user_names

if TYPE_CHECKING:
    from dulac.cas_backend.poisson.series import Series, SeriesRing

Terms: TypeAlias = Callable[[], Iterable[str]]
Graded: TypeAlias = tuple[int | Fraction, str]
"""A term, after its degree."""
_RATIONAL = re.compile(r"-?\d{1,9}(?:/[1-9]\d{0,8})?")


class Formula:
    """An expression in SymPy's syntax, with names as `spell_name` writes them.

    The source is such text (with a space on each side of a binary + or -, and none around ``*``
    and ``/``), a number, a SymEngine expression, another formula, or a function that yields the
    terms. Nothing is printed until it is asked for.

    >>> Formula(lambda: ["x", "-2*x**2"]).text
    'x - 2*x**2'
    >>> Formula("x - 2*x**2").expression.diff("x")
    1 - 4*x
    """

    __slots__ = ("_expression", "_source")

    def __init__(self, source: "str | complex | Terms | Formula | Expr") -> None:
        self._expression: Expr | None = None
        self._source: str | Terms
        if isinstance(source, Formula):
            self._source = source._source
        elif isinstance(source, str):
            self._source = source
        elif hasattr(source, "free_symbols") or not callable(source):
            expression = se.Add(source)
            self._source = lambda: terms_of(expression)
        else:
            self._source = source

    @classmethod
    def name(cls, name: str) -> "Formula":
        """Return the formula that is one of the user's names."""
        return cls(spell_name(name))

    @property
    def text(self) -> str:
        if not isinstance(self._source, str):
            terms = iter(self._source())
            groups = [*map(join_terms, iter(lambda: list(islice(terms, GROUP)), []))]
            if len(groups) > 1:
                groups = [f"({group})" for group in groups]
            self._source = join_terms(groups)
        return self._source

    @property
    def expression(self) -> Expr:
        """The SymEngine expression that the text stands for."""
        if self._expression is None:
            self._expression = to_expression(self.text)
        return self._expression

    def terms(self) -> Iterator[str]:
        """Yield the terms, printing no more of them than are taken. Zero has the one term "0"."""
        if isinstance(self._source, str):
            yield from split_terms(self._source)
            return
        terms = iter(self._source())
        for term in chain([next(terms, "0")], terms):
            yield from split_terms(term)  # which opens a bracketed sum, as it does in the text

    def graded(self, bases: frozenset[str]) -> Iterator[Graded]:
        """Yield the terms with their degrees in some bases, such as ``y`` and ``(x - 1)``."""
        return ((_degree(term, bases) if bases else 0, term) for term in self.terms())

    def in_ring(self, ring: "SeriesRing") -> "Series":
        """Return the formula as a series of a ring."""
        from dulac.cas_backend.poisson.expansion import expand_series

        return expand_series(ring, [self.expression])[0]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formula) and self.text == other.text

    def __hash__(self) -> int:
        return hash(self.text)

    def __reduce__(self) -> tuple[type["Formula"], tuple[str]]:
        return Formula, (self.text,)

    def __repr__(self) -> str:
        start = join_terms(list(islice(self.terms(), 40)))
        return f"Formula({start if len(start) <= 70 else start[:70] + '...'!r})"


class SeriesFormula(Formula):
    """A formula that holds its series, which is printed only for those who need the text.

    `bases` stand for the variables, as in ``(x - 1)``. `sines` prints harmonics as sin and cos.
    """

    __slots__ = ("bases", "series", "sines")

    def __init__(
        self, series: "Series", bases: Sequence[str] | None = None, *, sines: bool = False
    ) -> None:
        from dulac.cas_backend.poisson.series_text import term_texts

        self.series, self.bases = series, [*(bases or map(spell_name, series.ring.variables))]
        self.sines = sines
        super().__init__(partial(term_texts, series, self.bases, trigonometric=sines))

    def graded(self, bases: frozenset[str]) -> Iterator[Graded]:
        from dulac.cas_backend.poisson.series_text import spelled_terms

        if isinstance(self._source, str) or not self.series:  # printing again would cost more
            yield from super().graded(bases)
            return
        counted = [base in bases for base in self.bases]
        for powers, term in spelled_terms(self.series, self.bases, trigonometric=self.sines):
            if any(powers) and term not in self.bases:
                yield sum(compress(powers, counted)), term
            else:  # a bare sum, whose terms are laid out one by one
                yield from Formula(term).graded(bases)

    def in_ring(self, ring: "SeriesRing") -> "Series":
        from dulac.cas_backend.poisson.portable import carried, fits

        if self.bases == [*map(spell_name, ring.variables)] and fits(self.series, ring):
            return carried(self.series, ring).polynomial()
        return super().in_ring(ring)


def _degree(term: str, bases: frozenset[str]) -> int | Fraction:
    powers = (
        _exponent(factor, bases) * (-1 if slash else 1)
        for slash, factor in split_factors(term.removeprefix("-"))
        if factor[0] not in "0123456789" and (factor[0] != "(" or factor.startswith((*bases,)))
    )
    return sum(powers)


@lru_cache(maxsize=4096)
def _exponent(factor: str, bases: frozenset[str]) -> int | Fraction:
    base, exponent = split_power(factor)
    if base not in bases:
        return 0
    number = _RATIONAL.fullmatch(exponent.strip("()"))
    return 1 if not number else Fraction(number[0]) if "/" in exponent else int(number[0])


def nonlinear_coefficients(
    formulas: Iterable[Formula], variables: Collection[str], time: str
) -> Iterator[Formula]:
    """Yield the coefficient of each monomial of degree 2 or more, harmonic by harmonic.

    >>> [*nonlinear_coefficients([Formula("x - (a + 1)/b*x**2 + c*x**2")], ["x"], "t")]
    [Formula('-(a + 1)/b + c')]
    """
    moving = {*variables, time}
    spelt = frozenset(map(spell_name, variables))
    for formula in formulas:
        collected: dict[tuple[str, ...], list[str]] = {}
        for term in (term for degree, term in formula.graded(spelt) if degree > 1):
            sign = "-" if term[0] == "-" else ""
            coefficient, monomial = "1", []
            for slash, factor in split_factors(term[len(sign) :]):
                if user_names(factor) & moving:
                    monomial.append(factor)
                else:
                    coefficient += (slash or "*") + factor
            key = tuple(sorted(monomial))
            collected.setdefault(key, []).append(sign + coefficient.removeprefix("1*"))
        yield from (Formula(join_terms(terms)) for terms in collected.values())
