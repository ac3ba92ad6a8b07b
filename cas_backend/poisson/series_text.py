"""Poisson series as text in SymPy's syntax, and as SymEngine expressions."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import groupby, islice
from typing import TYPE_CHECKING

from dulac.cas_backend.numbers.adjoining import to_expr
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.printing import product_text
from dulac.cas_backend.numbers.signs import approximate, imaginary_part, real_part
from dulac.cas_backend.principal import for_users
from dulac.cas_backend.spelling import join_terms, spell_name
from dulac.cas_backend.symbolic import Expr, se

if TYPE_CHECKING:
    from dulac.cas_backend.poisson.series import Series, SeriesRing

_FEW_TERMS = 40
"""Coefficients are factored only among the first terms, the ones that a person reads."""


def term_texts(
    series: Series, bases: Sequence[str] | None = None, *, trigonometric: bool = False
) -> Iterator[str]:
    """Yield the terms, each with its coefficient first."""
    return (text for _, text in spelled_terms(series, bases, trigonometric=trigonometric))


def spelled_terms(
    series: Series, bases: Sequence[str] | None = None, *, trigonometric: bool = False
) -> Iterator[tuple[tuple[int, ...], str]]:
    """Yield each term's powers and text.

    `bases` stand in place of the variables' names, as in ``(x - 1)``. With `trigonometric`, the
    harmonics are written as sines and cosines.
    """
    ring = series.ring
    names = bases or [spell_name(name) for name in ring.variables]

    @cache
    def harmonic_factor(function: str, harmonic: tuple[int, ...]) -> list[str]:
        if not any(harmonic):
            return []
        phase = _phase_terms(ring, harmonic, ["I"] if function == "exp" else [])
        return [f"{function}({join_terms(phase)})"]

    terms = _in_sines(series) if trigonometric else ((m, "exp", k, c) for m, k, c in series.terms())
    for place, (monomial, function, harmonic, value) in enumerate(terms):
        factors = _powers(names, monomial) + harmonic_factor(function, harmonic)
        yield monomial, product_text(value, factors, factored=place < _FEW_TERMS)


def _powers(names: Sequence[str], monomial: Sequence[int]) -> list[str]:
    powers = zip(names, monomial, strict=True)
    return [n if e == 1 else f"{n}**{e}" if e > 0 else f"{n}**({e})" for n, e in powers if e]


def _frequency(ring: SeriesRing, harmonic: Sequence[int]) -> Scalar:
    multiples = map(ring.field, harmonic[len(ring.angles) :])
    return ring.field.dot(zip(multiples, ring.frequencies, strict=True))


def _phase_terms(ring: SeriesRing, harmonic: Sequence[int], unit: list[str]) -> list[str]:
    multiples = [(name, ring.field(k)) for name, k in zip(ring.angles, harmonic, strict=False)]
    multiples.append((ring.time, _frequency(ring, harmonic)))
    return [product_text(k, [*unit, spell_name(name)]) for name, k in multiples if k]


def _in_sines(
    series: Series,
) -> Iterator[tuple[tuple[int, ...], str, tuple[int, ...], Scalar]]:
    """Pair harmonics: a·exp(iφ) + b·exp(−iφ) = (a + b)·cos φ + i(a − b)·sin φ."""
    field = series.ring.field
    for monomial, terms in groupby(series.terms(), key=lambda term: term[0]):
        by_harmonic = {harmonic: value for _, harmonic, value in terms}
        for harmonic in dict.fromkeys(max(k, tuple(-j for j in k)) for k in by_harmonic):
            if not any(harmonic):
                yield monomial, "cos", harmonic, by_harmonic[harmonic]
                continue
            a = by_harmonic.get(harmonic, field.zero)
            b = by_harmonic.get(tuple(-j for j in harmonic), field.zero)
            for function, value in (("cos", a + b), ("sin", (a - b) * field.i)):
                if value:
                    yield monomial, function, harmonic, value


def decimal_terms(series: Series) -> list[str]:
    """Round the terms of a polynomial whose coefficients are numbers to ten digits."""
    terms = []
    names = [spell_name(name) for name in series.ring.variables]
    for monomial, _, value in series.terms():
        for part, unit in ((real_part(value), []), (imaginary_part(value), ["I"])):
            if part:
                number = f"{approximate(part).real:.10g}"
                terms.append("*".join([number, *unit, *_powers(names, monomial)]))
    return terms


def first_terms(series: Series) -> tuple[list[str], bool]:
    """Return as many terms as a person reads, and whether there are more."""
    terms = list(islice(term_texts(series, trigonometric=bool(series.ring.angles)), _FEW_TERMS + 1))
    return terms[:_FEW_TERMS], len(terms) > _FEW_TERMS


def series_text(series: Series, *, brief: bool) -> str:
    """Write a series, or only its first terms, and its remainder."""
    if brief:
        terms, has_more = first_terms(series)
        terms += ["..."] * has_more
    else:
        terms = [*term_texts(series, trigonometric=bool(series.ring.angles))]
    if series.order is None:
        return join_terms(terms)
    return join_terms([*[join_terms(terms)] * bool(terms), f"O({series.order + 1})"])


def series_expr(
    series: Series,
    *,
    trigonometric: bool = False,
    coefficient: Callable[[Scalar], Expr] = to_expr,
) -> Expr:
    """Return the known terms as a SymEngine expression. Each sine and cosine stands once."""
    ring = series.ring
    symbols = [se.Symbol(name) for name in ring.variables]

    @cache
    def harmonic_factor(function: str, harmonic: tuple[int, ...]) -> Expr:
        named = (k * se.Symbol(name) for name, k in zip(ring.angles, harmonic, strict=False))
        phase = se.Add(to_expr(_frequency(ring, harmonic)) * se.Symbol(ring.time), *named)
        return se.exp(se.I * phase) if function == "exp" else getattr(se, function)(phase)

    terms = _in_sines(series) if trigonometric else ((m, "exp", k, c) for m, k, c in series.terms())
    rows: dict[Expr, list[Expr]] = {}
    for powers, function, harmonic, value in terms:
        term = se.Mul(coefficient(value.cancelled()), *map(pow, symbols, powers))
        rows.setdefault(harmonic_factor(function, harmonic), []).append(term)
    if trigonometric:
        return for_users(se.Add(*(factor * se.Add(*row) for factor, row in rows.items())))
    return for_users(se.Add(*(factor * term for factor, row in rows.items() for term in row)))
