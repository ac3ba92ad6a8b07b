"""Substitution and reversion within one ring, for variables of any weight, angles and parameters.

`composition` is the quicker special case that the recursions use: every variable at once.
"""

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import cache
from math import ceil

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers import matrix as matrices
from dulac.cas_backend.numbers.bridge import to_expr
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.signs import is_real, sign
from dulac.cas_backend.poisson.composition import apply_matrix, solve_near_identity
from dulac.cas_backend.poisson.expansion import NotAnalyticError, expand_in_real_ring
from dulac.cas_backend.poisson.harmonics import harmonic_key, split_phase
from dulac.cas_backend.poisson.parts import Part
from dulac.cas_backend.poisson.series import NO_END, Series, SeriesRing, least
from dulac.cas_backend.poisson.series_calculus import place_of
from dulac.cas_backend.spelling import abridged
from dulac.cas_backend.symbolic import Expr, names_in
from dulac.cas_backend.term_error import TermError

Phase = tuple[int, Series]
"""The new value of an angle: a whole combination of angles, as a key, plus a series."""


def expand(
    ring: SeriesRing, expression: Expr, bindings: Mapping[str, Series] | None = None
) -> Series:
    """Expand one expression for a user of the ring, who has no point to choose."""
    try:
        return expand_in_real_ring(ring, expression, bindings or {})
    except NotAnalyticError as error:
        raise TermError(
            error.term,
            "has no expansion: it is not analytic where the variables are 0. A name "
            "that is no variable of the ring is a parameter, and may stand in any function",
        ) from None


def order_after(series: Series, images: Mapping[str, Series]) -> int | None:
    """Return the degree through which a series is known, once some variables are replaced."""
    if series.order is None:
        return None
    gains = []
    for name, weight in zip(series.ring.variables, series.ring.weights, strict=True):
        image = images.get(name)
        if image is None:
            gains.append(Fraction(1))
        elif image.valuation:
            gains.append(Fraction(image.valuation, weight))
        elif image or image.order is not None:
            raise InputError(
                f"{name} would not be small, so the remainder O({series.order + 1}) would change "
                "every term; take polynomial() first to drop the remainder"
            )
    if not gains and series.order >= 0:  # every variable is 0, and so is the remainder
        return None
    return ceil((series.order + 1) * min(gains, default=1)) - 1


def subs(series: Series, given: Mapping[str, object], read: Callable[[object], Expr]) -> Series:
    """Substitute what users give: an angle's value is an expression, as it is no series."""
    ring = series.ring
    phases = {
        n: _phase(ring, n, v if isinstance(v, Series) else read(v))
        for n, v in given.items()
        if n in ring.angles
    }
    images = {name: ring(value) for name, value in given.items() if name not in phases}
    for name in images:
        if name not in ring.variables and not ring.has_parameter(name):
            raise InputError(f"{name} is no variable, angle or parameter of this ring")
    return _substitute(series, images, phases)


def _check_values(ring: SeriesRing, values: Mapping[str, Series]) -> None:
    """Refuse values of parameters that break what the ring has assumed, or has divided by."""
    field = ring.field
    starts = {name: value.homogeneous(0) for name, value in values.items()}
    given = ", ".join(f"{name} = {value!r:.40}" for name, value in values.items())

    def at_values(condition: Scalar) -> Series | None:
        expression = to_expr(condition)
        if names_in(expression).isdisjoint(values):
            return None
        with field.unrecorded():
            return expand(ring, expression, starts)

    for margin in field.positive:
        if (moved := at_values(margin)) is not None:
            value = ring.algebra.as_scalar(moved.part(0))
            purpose = f"to keep the assumption {margin} > 0 with {given}"
            if value is None or is_real(value) is False or sign(value, purpose) <= 0:
                raise InputError(f"{given} breaks the assumption {margin} > 0")
    for index in sorted(field.divided_by):
        divisor = Scalar(field, field.table.divisors[index])
        if (moved := at_values(divisor)) is not None and not moved:
            raise InputError(
                f"{given} makes {divisor} vanish, which this ring has divided by (see its "
                "nonzero); put the value in before computing, in a new ring"
            )


def _phase(ring: SeriesRing, name: str, expression: Series | Expr) -> Phase:
    if isinstance(expression, Series):
        return 0, ring(expression)
    rates, rest = split_phase(expression, ring.angles, {*ring.variables, *ring.angles})
    key = harmonic_key(ring, rates)
    if key is None:
        raise InputError(
            f"the angle {name} can become a sum of whole multiples of angles, plus a series; "
            f"{abridged(str(expression).replace('**', '^'))} is none"
        )
    return key, expand(ring, rest)


def shift(series: Series, steps: Mapping[str, Series]) -> Series:
    """Add series to variables and angles."""
    ring = series.ring
    variables = dict(zip(ring.variables, ring.generators(), strict=True))
    images, phases = {}, {}
    for name, step in steps.items():
        if name in variables:
            images[name] = variables[name] + step
        elif ring.has_parameter(name):
            images[name] = step + ring.field.parameter(name)
        else:
            phases[name] = (ring.algebra.units[place_of(ring, name, "angle")], step)
    return _substitute(series, images, phases)


_MOST_FACTORS = 10**6
"""A power or a multiple is built up one factor at a time, and every one is remembered."""


def _substitute(
    series: Series, images: Mapping[str, Series], phases: Mapping[str, Phase]
) -> Series:
    ring, algebra, order = series.ring, series.ring.algebra, order_after(series, images)
    names = [*ring.variables, *ring.angles]
    places = [k for k, name in enumerate(names) if name in images or name in phases]
    parameters = {name: image for name, image in images.items() if name not in ring.variables}

    for name in parameters:
        ring.require_outside_frequencies(name)
    if parameters:
        _check_values(ring, parameters)

    def cut(value: Series) -> Series:
        return value if order is None else value.truncated(order)

    @cache
    def base(place: int, direction: int) -> Series:
        if names[place] in images:
            return cut(images[names[place]])
        key, rest = phases[names[place]]
        rotation = Series(ring, {0: {key * direction: ring.field.one}})
        return rotation * (cut(rest) * (ring.field.i * direction)).exp()

    products = {(0,) * len(places): ring.constant(1)}

    def product(powers: tuple[int, ...]) -> Series:
        """Each product is one factor more than another, which is remembered."""
        if max(map(abs, powers), default=0) > _MOST_FACTORS:
            raise InputError(f"a power or multiple past {_MOST_FACTORS:,} cannot be substituted")
        missing = []
        while powers not in products:
            j = max(j for j, e in enumerate(powers) if e)
            direction = 1 if powers[j] > 0 else -1
            missing.append((powers, base(places[j], direction)))
            powers = (*powers[:j], powers[j] - direction, *powers[j + 1 :])
        found = products[powers]
        for higher, factor in reversed(missing):
            found = products[higher] = (found * factor).cancelled()
        return found

    # A constant stays exact, as a root of 0 has a value and no series.
    bindings = {name: cut(v) if v.parts.keys() - {0} else v for name, v in parameters.items()}
    plain: dict[tuple[int, ...], Part] = {}
    pairs = []
    for monomial, harmonic, value in series.terms():
        exponents = monomial + harmonic
        key = algebra.key(0 if k in places else e for k, e in enumerate(exponents))
        powers = tuple(exponents[k] for k in places)
        if parameters and names_in(expression := to_expr(value.cancelled())) & parameters.keys():
            moved = expand(ring, expression, bindings)
            pairs.append((moved * ring.from_blocks({key: ring.field.one}), product(powers)))
        else:
            plain.setdefault(powers, {})[key] = value
    pairs += [(ring.from_blocks(blocks), product(powers)) for powers, blocks in plain.items()]
    return cut(ring.dot(pairs)).cancelled()


def _finite_order(ring: SeriesRing, series: Iterable[Series]) -> int:
    order = least(ring.order, *(each.order for each in series))
    if order is None:
        raise InputError(NO_END)
    return order


def revert_angle(step: Series, name: str) -> Series:
    """Given θ' = θ + step(θ), return θ − θ' in θ', by Lagrange's Σ (d/dθ)ⁿ⁻¹(−step)ⁿ/n!."""
    ring = step.ring
    if not step.valuation:
        raise InputError(
            f"{abridged(repr(step))} is not small, so {name} plus it cannot be reverted; each of "
            "its terms must hold a variable"
        )
    order, power, terms = _finite_order(ring, [step]), ring.constant(1), []
    for n in range(1, order // step.valuation + 1):
        term = power = (power * step).truncated(order) * Fraction(-1, n)
        for _ in range(n - 1):
            term = term.derivative(name)
        terms.append(term)
    return ring.sum(terms).truncated(order).cancelled()


def revert_variables(images: Mapping[str, Series]) -> dict[str, Series]:
    """Invert the map that sends some variables to series, and leaves the others."""
    ring = next(iter(images.values())).ring
    generators, order = ring.generators(), _finite_order(ring, images.values())
    mapping = list(generators)
    for name, image in images.items():
        mapping[place_of(ring, name, "variable")] = image
        if image.valuation < ring.weight(name):
            raise InputError(
                f"{abridged(repr(image))} cannot be reverted for {name}: it has a term of lower "
                f"degree than {name}; subtract that term first"
            )
    units = ring.algebra.units[: len(generators)]
    linear = []
    for series in mapping:
        terms = [(m, k, c) for m, k, c in series.terms() if sum(m) == 1]
        if any(any(harmonic) for _, harmonic, _ in terms):
            raise InputError(
                f"{abridged(repr(series))} cannot be reverted: its linear part holds an angle"
            )
        found = {ring.algebra.key(monomial): value for monomial, _, value in terms}
        linear.append([found.get(unit, ring.field.zero) for unit in units])
    try:
        inverse = matrices.inverse(linear)
    except ZeroDivisionError:
        raise InputError(
            f"the series cannot be reverted for {', '.join(images)}: the linear part is singular, "
            "so the inverse is no power series"
        ) from None
    near, target = apply_matrix(inverse, mapping), apply_matrix(inverse, generators)
    solved = solve_near_identity(near, target, order)
    return {name: solved[ring.variables.index(name)] for name in images}
