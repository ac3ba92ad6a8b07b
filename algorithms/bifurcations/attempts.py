"""From a guess in floats to the defining systems that are worth trying, and what each gives."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction

import numpy as np

from dulac.algorithms.bifurcations.centre import CentreManifold, expand
from dulac.algorithms.bifurcations.defining import Located, floats, linear_part, systems
from dulac.algorithms.bifurcations.family import KINDS, Array, Family
from dulac.algorithms.newton import refined
from dulac.cas_backend.balls import ball
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.decimals import Decimals
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.location import NoZero
from dulac.cas_backend.numbers.spectra import enclosed_eigenvalues

_LARGEST_DENOMINATOR = 1000
_NEWTON_STEPS = 30
_TINY, _NUDGE = 1e-14, 1e-6
"""Relative: what floats cannot resolve, and what they can but no guess is good to."""


def attempts(
    field: Decimals, family: Family, kind: str, start: Array, search: bool
) -> Iterator[Located | NoZero]:
    """Yield what each choice of modes leads to. A singular point may be proved in other ways."""
    conditions = KINDS[kind]
    for system in systems(family, conditions, start, 0 if kind == "branch" else None):
        if search:
            system.search()
        try:
            yield system.prove(field)
        except NoZero as failure:
            if failure.cause == "singular":
                where = floats(failure.where)
                yield from _rational(field, family, kind, where)
                has_zero = kind != "branch" and conditions.modes[0] in ("neutral", "chain")
                for crossing in range(len(family.varied) * has_zero):
                    for crossed in systems(family, conditions, where, crossing):
                        with suppress(NoZero):
                            yield crossed.prove(field)
            yield failure


def simple_point(field: Decimals, family: Family, kind: str, start: Array) -> Located | None:
    """Follow the modes that are nearest to critical, if there are any. Fractions come back exactly.

    Raise `NoZero` unless the point is a simple zero of its defining system, or is known exactly
    where balls cannot evaluate that system.
    """
    if (system := next(systems(family, KINDS[kind], start), None)) is None:
        return None
    try:
        found = system.prove(field)
    except NoZero as failure:
        if failure.cause == "singular":
            for exact in _rational(field, family, kind, floats(failure.where)):
                if not _is_finite(family, floats(exact.point)):
                    return exact
        raise
    for exact in _rational(field, family, kind, floats(found.point)):
        pairs = zip([*found.point, *found.critical], [*exact.point, *exact.critical], strict=True)
        if all(field(a).ball.overlaps(field(b).ball) for a, b in pairs):
            return exact
    return found


def _rational(field: Decimals, family: Family, kind: str, where: Array) -> Iterator[Located]:
    """Yield the simple fractions near a point, if exact arithmetic shows them to be of the kind."""
    point: list[Scalar] = [
        field(Fraction(x).limit_denominator(_LARGEST_DENOMINATOR)) for x in where
    ]
    scratch, neutral = Decimals(field.digits, field.bits), int(family.discrete)
    try:
        values, matrix = expand(family, [*map(scratch, point)]).value_and_jacobian()
    except (InputError, ArithmeticError):
        return
    if any(v != x * neutral for v, x in zip(values, point, strict=False)):
        return
    if any(x.as_rational() is None for row in matrix for x in row):
        return
    spectrum = [
        field(scratch(z).value) for z, n in enclosed_eigenvalues(scratch, matrix) for _ in range(n)
    ]
    pairs = [z for z in spectrum if z.ball.real.is_zero() and z.ball.imag > 0 and not neutral][::-1]
    critical: list[Scalar] = []
    for mode in KINDS[kind].modes:
        real, count = field(-1 if mode == "flip" else neutral), 1 + (mode == "chain")
        if not (pairs if mode == "pair" else spectrum.count(real) >= count):
            return
        critical += [z := pairs.pop(0), z.conjugate()] if mode == "pair" else [real] * count
    if KINDS[kind].degree > 1:
        if spectrum.count(field(critical[0])) > 1:
            return
        centre = CentreManifold(family, point, [[*map(field, row)] for row in matrix], critical)
        first = centre.term(0, 2, *[1] * (len(critical) - 1))
        if not field.vanishes(first, "the first coefficient") and field(first).sign():
            return
    yield Located(point, critical)


def _settled(family: Family, guess: Array, moving: Array) -> Array:
    """Solve the equations of the `moving` states for these, by Newton's method. NaN is failure."""
    shift = int(family.discrete)

    def step(point: Array) -> Array:
        values, matrix = linear_part(family, [*map(ball, point)])
        square = matrix[np.ix_(moving, moving)] - shift * np.eye(len(moving))
        moves = np.zeros(len(point))
        moves[moving] = np.linalg.solve(square, values[moving] - shift * point[moving])
        return moves

    found = refined(
        step, guess, _NEWTON_STEPS, lambda dx, x: np.allclose(x, x + dx, atol=_TINY * abs(x).max())
    )
    return guess * np.nan if found is None else found


def _is_finite(family: Family, point: Array) -> bool:
    return bool(np.isfinite(linear_part(family, [*map(ball, point)])[1]).all())


def off_singularity(family: Family, guess: Array) -> Array:
    """Move a guess a little if the right sides cannot be evaluated there, as v/(e^v − 1) at 0."""
    if _is_finite(family, guess):
        return guess
    return np.asarray(guess + (abs(guess) + (guess == 0)) * _NUDGE)


def starting_points(family: Family, kind: str, guess: Array, given: Sequence[bool]) -> list[Array]:
    """Return the guess with its omitted states at rest, with all at rest, and as it is."""
    guess = off_singularity(family, guess)
    omitted = np.flatnonzero(np.logical_not(given))
    filled = _settled(family, guess, omitted) if len(omitted) else guess
    first = filled if np.isfinite(filled).all() else guess
    rest = _settled(family, first, np.arange(len(family.states)))
    # Near a fold the equilibrium moves far with the parameter, and past it there is none.
    starts = [rest, first] if KINDS[kind].modes[0] in ("pair", "flip") else [first, rest]
    return [
        *{start.tobytes(): start for start in (*starts, guess) if np.isfinite(start).all()}.values()
    ]
