"""One point from a guess in floats: its proof, and its keys in decimals."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from dulac.algorithms.bifurcations.centre import Centre, branches_cross, expand
from dulac.algorithms.bifurcations.defining import Located, linear_part, systems
from dulac.algorithms.bifurcations.family import KINDS, Array, Family
from dulac.cas_backend.balls import ball
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.notices import notice
from dulac.cas_backend.numbers import matrix as matrices
from dulac.cas_backend.numbers.decimals import Decimals, to_digits
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.location import NoZero
from dulac.cas_backend.numbers.spectra import enclosed_eigenvalues
from dulac.cas_backend.spelling import abridged
from dulac.commands.bifurcations.describing import describe
from dulac.commands.bifurcations.verdicts import TITLES, sign_of
from dulac.commands.shared.near import NOTICED, REFUSED

_ORDER = 5
_LARGEST_DENOMINATOR = 1000
_NEWTON_STEPS = 30
_TINY, _NUDGE = 1e-14, 1e-6
"""Relative: what floats cannot resolve, and what they can but no guess is good to."""


class Found(NamedTuple):
    keys: dict[str, Any]
    caveats: list[str]
    place: Array


def in_words(family: Family, point: Array, digits: int = 6, comma: str = ",") -> str:
    pairs = zip(family.names, point, strict=True)
    return comma.join(f"{x}{'=' if comma == ',' else ' = '}{v + 0:.{digits}g}" for x, v in pairs)


def floats(point: Sequence[Scalar]) -> Array:
    return np.array([complex(x.field.services.enclose(x)).real for x in point])


def _attempts(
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
        centre = Centre(family, point, [[*map(field, row)] for row in matrix], critical)
        if sign_of(centre.term(0, 2, *[1] * (len(critical) - 1)), "the first coefficient"):
            return
    yield Located(point, critical)


def _settled(family: Family, guess: Array, moving: Array) -> Array:
    """Solve the equations of the `moving` states for these, by Newton's method. NaN is failure."""
    point, shift = guess.copy(), int(family.discrete)
    with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            values, matrix = linear_part(family, [*map(ball, point)])
            square = matrix[np.ix_(moving, moving)] - shift * np.eye(len(moving))
            step = np.linalg.solve(square, values[moving] - shift * point[moving])
            point[moving] -= step
            if np.allclose(point[moving], point[moving] + step, atol=_TINY * abs(point).max()):
                return point
    return point * np.nan


def _starts(family: Family, kind: str, guess: Array, given: Sequence[bool]) -> list[Array]:
    """Return the guess with its omitted states at rest, with all at rest, and as it is."""
    if not np.isfinite(linear_part(family, [*map(ball, guess)])[1]).all():
        guess = guess + (abs(guess) + (guess == 0)) * _NUDGE  # off a singularity, as of v/(e^v − 1)
    omitted = np.flatnonzero(np.logical_not(given))
    filled = _settled(family, guess, omitted) if len(omitted) else guess
    first = filled if np.isfinite(filled).all() else guess
    rest = _settled(family, first, np.arange(len(family.states)))
    # Near a fold the equilibrium moves far with the parameter, and past it there is none.
    starts = [rest, first] if KINDS[kind].modes[0] in ("pair", "flip") else [first, rest]
    return [
        *{start.tobytes(): start for start in (*starts, guess) if np.isfinite(start).all()}.values()
    ]


def locate(
    field: Decimals, family: Family, kind: str, guess: Array, given: Sequence[bool]
) -> Located:
    """Return the point near a guess, or refuse. Only the `given` entries count in distances."""

    def distance(point: Array) -> float:
        return float(abs(point - guess)[given].max(initial=0) / abs(guess[given]).max(initial=1))

    starts = [x for x in _starts(family, kind, guess, given) if distance(x) <= NOTICED]
    found, failures = list[Located](), list[NoZero]()
    for search, start in ((search, start) for search in (False, True) for start in starts):
        for outcome in _attempts(field, family, kind, start, search):
            if isinstance(outcome, NoZero):
                failures.append(outcome)
            elif distance(floats(outcome.point)) <= NOTICED:
                return outcome
            else:
                found.append(outcome)
    if not found:
        raise _refusal(family, kind, failures)
    best = min(found, key=lambda outcome: distance(floats(outcome.point)))
    far = f"the guess leads to a {TITLES[kind]} far from it"
    where = in_words(family, floats(best.point))
    if distance(floats(best.point)) > REFUSED:
        raise InputError(f"{far}; if that one is meant, give `near='{where}'`")
    notice(f"{far}, at {abridged(where, 300)}")
    return best


def _refusal(family: Family, kind: str, failures: Sequence[NoZero]) -> InputError:
    singular = [failure for failure in failures if failure.cause == "singular"]
    if not failures:
        cause = "the eigenvalues at the guess have too few complex pairs to follow"
    elif singular:
        cause = (
            "its equations are singular at "
            f"{abridged(in_words(family, floats(singular[0].where)), 300)}, so "
            "there is none, or it is degenerate or not isolated"
        )
    else:
        cause = "from the guess, Newton's method leads to none"
    return InputError(
        f"no {TITLES[kind]} was found: {cause}; give a closer guess in `near=`, or search a range "
        f"with `vary='{family.varied[0]}=LO:HI'` and without `kind=`"
    )


def from_guess(
    family: Family, kind: str, guess: Array, given: Sequence[bool], digits: int, variable: str
) -> Found:
    def compute(field: Decimals) -> Found:
        found = _keys(field, family, kind, locate(field, family, kind, guess, given), variable)
        if (other := found.keys["kind"]) != kind:
            raise InputError(
                f"the point near the guess is a {TITLES[other]}, not a {TITLES[kind]}; ask for it "
                f"with `kind='{other}'`"
            )
        return found

    return to_digits(digits, _ORDER, compute, len(guess), family.right_sides)


def from_event(
    family: Family, kind: str, start: Array, is_close: Callable[[Array], bool], digits: int
) -> Found | None:
    """Prove what a search has found. Floats do not always tell a fold from a branch point."""
    kinds = {"fold": ("fold", "branch"), "branch": ("branch", "fold")}.get(kind, (kind,))

    def compute(field: Decimals) -> Found | None:
        for each in kinds:
            # A slow mode may be nearer to critical than the one that crosses.
            for outcome in _attempts(field, family, each, start, search=False):
                if isinstance(outcome, Located) and is_close(floats(outcome.point)):
                    return _keys(field, family, each, outcome, "")
        return None

    return to_digits(digits, _ORDER, compute, len(start), family.right_sides)


def _keys(field: Decimals, family: Family, kind: str, located: Located, variable: str) -> Found:
    point, critical, is_crossing = located
    matrix = expand(family, point).mean_linear_part()
    field.eigenvalues += critical
    spectrum = [z for z, count in enclosed_eigenvalues(field, matrix) for _ in range(count)]
    others = [z for z in spectrum if field.recognised(z) not in critical]
    growth = (abs(field(z).ball) - 1 if family.discrete else field(z).ball.real for z in others)
    signs = {sign_of(field(rate), "the growth rate of another mode") for rate in growth}
    is_simple = len(others) + len(critical) == len(spectrum) and (
        len({*critical}) == len(critical) or len(matrices.kernel(matrix)) == 1
    )
    centre = Centre(family, point, matrix, critical) if is_simple else None
    if kind in ("fold", "branch"):
        is_crossing = branches_cross(family, point) if is_crossing is None else is_crossing
        kind = "branch" if is_crossing else "fold"
    upper = [z for z in (field(z).ball for z in critical) if z.imag > 0]
    keys = {
        "kind": kind,
        "point": dict(zip(family.names, map(str, point), strict=True)),
        "eigenvalues": [*map(str, spectrum)],
        "frequencies": [str(field(z.arg() if family.discrete else z.imag)) for z in upper],
        **describe(kind, family, centre, variable, across=signs <= {-1}, is_alone=0 not in signs),
    }
    forget_proved(field, is_whole=not others)
    return Found(keys, field.caveats(), floats(point))


def forget_proved(field: Decimals, *, is_whole: bool) -> None:
    """Balls cannot tell a critical linear part from 0, but the defining system has proved it."""
    for what in ("the linear flow", "the terms of degree 1", "the linear part")[: 2 + is_whole]:
        field.notes.pop(what, None)
