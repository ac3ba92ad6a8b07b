"""Sums of terms c·εᵏ·tᵐ·exp(a·t) as text, with conjugate rates joined to sines and cosines."""

from collections.abc import Iterator
from functools import cache
from itertools import groupby

from dulac.cas_backend.numbers.derivation import monomials
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.printing import product_text
from dulac.cas_backend.numbers.signs import approximate, known_sign, real_part
from dulac.cas_backend.poisson.series import Series
from dulac.cas_backend.spelling import spell_name


def exponential_texts(series: Series, elapsed: str) -> Iterator[str]:
    """Yield the terms of a series in ε and t, whose frequencies −i·a need not be real.

    `elapsed` stands for t, and must be fit to be the base of a power.
    """
    ring, field = series.ring, series.ring.field
    names = [spell_name(ring.variables[0]), elapsed]

    @cache
    def rate(harmonic: tuple[int, ...]) -> tuple[Scalar, Scalar]:
        return _halves(
            field.i * field.dot(zip(map(field, harmonic), ring.frequencies, strict=True))
        )

    def call(function: str, value: Scalar) -> list[str]:
        argument = product_text(value, [elapsed])
        argument = elapsed[1:-1] if argument == elapsed and elapsed[0] == "(" else argument
        return [f"{function}({argument})"] if value else []

    terms = sorted(series.terms(), key=lambda term: term[0])
    for monomial, group in groupby(terms, key=lambda term: term[0]):
        powers = [n if e == 1 else f"{n}**{e}" for n, e in zip(names, monomial, strict=True) if e]
        values = {rate(harmonic): value for _, harmonic, value in group}
        for (decay, frequency), a in sorted(values.items(), key=lambda item: _place(*item[0])):
            b = values.get((decay, -frequency)) if frequency else None
            if b is None:
                yield product_text(
                    a, powers + call("exp", decay + field.i * frequency), factored=True
                )
            elif _is_upper(frequency):
                for function, value in (("cos", a + b), ("sin", (a - b) * field.i)):
                    if value:
                        factors = powers + call("exp", decay) + call(function, frequency)
                        yield product_text(value, factors, factored=True)


def _halves(rate: Scalar) -> tuple[Scalar, Scalar]:
    """Return (α, β) with rate = α + i·β. Euler's formula holds whether or not they are real."""
    field = rate.field
    if rate.is_number:
        decay = real_part(rate)
    else:
        plain = monomials(rate, field.i.generators()).get((0,), field.zero)
        decay = Scalar(field, plain.numerator, rate.denominator).cancelled()
    return decay, (decay - rate) * field.i


def _is_upper(frequency: Scalar) -> bool:
    """Choose one of β and −β."""
    return bool((known_sign(frequency) or frequency.numerator.leading_coefficient()) > 0)


def _place(decay: Scalar, frequency: Scalar) -> tuple[float, float]:
    """Order numbers by their size. Letters keep their order, after them."""
    sizes = [abs(approximate(x)) if x.is_number else float("inf") for x in (decay, frequency)]
    return sizes[0], sizes[1]
