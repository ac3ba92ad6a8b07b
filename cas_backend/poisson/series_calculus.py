"""Derivatives, integrals, averages and coefficients of Poisson series."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import cache
from typing import TYPE_CHECKING

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.derivation import Derivation
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.signs import conjugate
from dulac.cas_backend.poisson.parts import Part
from dulac.cas_backend.spelling import abridged

if TYPE_CHECKING:
    from dulac.cas_backend.poisson.series import Series, SeriesRing

Exponents = tuple[int, ...]
"""The powers of the variables, and then the multiples of the angles."""


def rewritten(
    series: Series,
    rule: Callable[[Exponents, Scalar], tuple[Exponents, Scalar] | None],
    raised: int = 0,
) -> Series:
    """Change or drop each term by a one-to-one rule that adds `raised` to its degree."""
    algebra = series.ring.algebra
    terms = (
        rule(algebra.exponents(key), value)
        for part in series.parts.values()
        for key, value in algebra.blocks(part).items()
    )
    blocks = {algebra.key(exponents): value for exponents, value in filter(None, terms)}
    return series.ring.from_blocks(blocks, None if series.order is None else series.order + raised)


def _moved(exponents: Exponents, steps: Mapping[int, int]) -> Exponents:
    return tuple(e + steps.get(k, 0) for k, e in enumerate(exponents))


def place_of(ring: SeriesRing, name: str, kind: str) -> int:
    """Return where a "variable" or an "angle" stands among the exponents, or refuse the name."""
    names = list(ring.variables if kind == "variable" else ring.angles)
    if name not in names:
        raise InputError(
            f"{name} is no {kind} of this ring; its {kind}s are: {', '.join(names) or 'none'}"
        )
    return names.index(name) + (0 if kind == "variable" else len(ring.variables))


def rates_along(ring: SeriesRing, name: str) -> Sequence[Scalar]:
    """Return how fast each angle moves with one of them, or with time."""
    if name == ring.time:
        return ring.algebra.rates
    index = place_of(ring, name, "angle") - len(ring.variables)
    return [ring.field(int(k == index)) for k in range(len(ring.algebra.rates))]


def by_parameter(field: Field, name: str) -> Callable[[Part], Part]:
    """Return the derivative of the coefficients, at fixed angles."""
    euler = Derivation(field, name)

    @cache
    def inverse() -> Scalar:
        with field.unrecorded():
            return 1 / field.parameter(name)

    return lambda part: {key: rate * inverse() for key, c in part.items() if (rate := euler(c))}


def _speed(ring: SeriesRing, name: str) -> Callable[[Exponents], Scalar]:
    """Return the function that gives ⟨k, rates⟩ for the harmonic k of a term."""
    rates, count = rates_along(ring, name), len(ring.variables)
    return lambda e: ring.field.dot(zip(map(ring.field, e[count:]), rates, strict=True))


def average(series: Series, names: Sequence[str]) -> Series:
    """Keep the terms that do not move with any of these angles, or with time."""
    speeds = [_speed(series.ring, name) for name in names]
    return rewritten(series, lambda e, c: None if any(speed(e) for speed in speeds) else (e, c))


def _periodic_integral(series: Series, name: str) -> Series:
    """Integrate the terms that move with an angle or with time, and drop the others."""
    ring, speed = series.ring, _speed(series.ring, name)
    inverses: dict[Exponents, Scalar | None] = {}

    def divide(exponents: Exponents, value: Scalar) -> tuple[Exponents, Scalar] | None:
        harmonic = exponents[len(ring.variables) :]
        if harmonic not in inverses:
            rate = speed(exponents)
            inverses[harmonic] = -ring.field.i / rate if rate else None
        inverse = inverses[harmonic]
        return None if inverse is None else (exponents, value * inverse)

    return rewritten(series, divide)


def split_integral(series: Series, name: str) -> tuple[Series, Series]:
    """Return (periodic, mean): the integral by an angle or time θ is periodic + θ·mean."""
    return _periodic_integral(series, name), average(series, [name])


def integral(series: Series, name: str) -> Series:
    """Integrate by a variable from 0; or by an angle or time, to a series of mean 0."""
    ring = series.ring
    if name in ring.variables:
        k = ring.variables.index(name)
        return rewritten(
            series, lambda e, c: (_moved(e, {k: 1}), c * Fraction(1, e[k] + 1)), ring.weights[k]
        )
    if name not in (*ring.angles, ring.time):
        raise InputError(f"{name} is no variable, angle or time of this ring")
    if secular := average(series, [name]):
        raise InputError(
            f"the integral has the secular term {name}*({abridged(repr(secular))}), which is no "
            f"Poisson series; split_integral({name!r}) sets it apart"
        )
    return _periodic_integral(series, name)


def coefficient(series: Series, wanted: Mapping[int, int]) -> Series:
    """Return what multiplies these powers of variables and multiples of angles, by place."""
    degree = sum(w * wanted.get(k, 0) for k, w in enumerate(series.ring.weights))
    series.require_known(degree)
    steps = {k: -e for k, e in wanted.items()}

    def pick(exponents: Exponents, value: Scalar) -> tuple[Exponents, Scalar] | None:
        matches = all(exponents[k] == e for k, e in wanted.items())
        return (_moved(exponents, steps), value) if matches else None

    if series.ring.variables and wanted.keys() >= {*range(len(series.ring.variables))}:
        series = series.homogeneous(degree)  # no other degree matters, nor does the remainder
    return rewritten(series, pick, -degree)


def harmonic_coefficient(series: Series, function: str, wanted: Mapping[int, int]) -> Series:
    """Return what multiplies exp(iφ), cos φ or sin φ, for these multiples of angles by place."""
    if function not in ("exp", "cos", "sin"):
        raise InputError(f"a harmonic is one of 'exp', 'cos' and 'sin', not {function!r:.30}")
    forward = coefficient(series, wanted)
    if function == "exp" or (function == "cos" and not any(wanted.values())):
        return forward
    backward = coefficient(series, {k: -e for k, e in wanted.items()})
    return forward + backward if function == "cos" else (forward - backward) * series.ring.field.i


def conjugated(series: Series) -> Series:
    """Return the complex conjugate, for real variables and angles."""
    count = len(series.ring.variables)
    return rewritten(series, lambda e, c: ((*e[:count], *(-k for k in e[count:])), conjugate(c)))


def without_common_monomial(above: Series, below: Series) -> tuple[Series, Series]:
    """Divide both sides of a quotient by the largest monomial that divides all their terms."""
    monomials = [monomial for series in (above, below) for monomial, _, _ in series.terms()]
    steps = {k: -min(powers) for k, powers in enumerate(zip(*monomials, strict=True))}
    raised = sum(above.ring.weights[k] * step for k, step in steps.items())
    above, below = (
        rewritten(s, lambda e, c: (_moved(e, steps), c), raised) for s in (above, below)
    )
    return above, below
