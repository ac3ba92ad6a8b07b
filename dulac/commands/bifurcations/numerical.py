"""One point from a guess in floats: its proof, and its keys in decimals."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from dulac.algorithms.bifurcations.attempts import attempts, starting_points
from dulac.algorithms.bifurcations.centre import CentreManifold, branches_cross, expand
from dulac.algorithms.bifurcations.defining import Located, floats
from dulac.algorithms.bifurcations.family import Array, Family
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.notices import notice
from dulac.cas_backend.numbers import matrix as matrices
from dulac.cas_backend.numbers.decimals import Decimals, to_digits
from dulac.cas_backend.numbers.location import NoZero
from dulac.cas_backend.numbers.spectra import enclosed_eigenvalues
from dulac.cas_backend.spelling import abridged
from dulac.commands.bifurcations.describing import describe
from dulac.commands.bifurcations.verdicts import TITLES, sign_of
from dulac.commands.shared.near import NOTICED, REFUSED

_ORDER = 5
"""The highest degree that any kind's coefficients need: that of a Bautin point."""


class Found(NamedTuple):
    keys: dict[str, Any]
    caveats: list[str]
    place: Array


def in_words(family: Family, point: Array, digits: int = 6, comma: str = ",") -> str:
    pairs = zip(family.names, point, strict=True)
    return comma.join(f"{x}{'=' if comma == ',' else ' = '}{v + 0:.{digits}g}" for x, v in pairs)


def locate(
    field: Decimals, family: Family, kind: str, guess: Array, given: Sequence[bool]
) -> Located:
    """Return the point near a guess, or refuse. Only the `given` entries count in distances."""

    def distance(point: Array) -> float:
        return float(abs(point - guess)[given].max(initial=0) / abs(guess[given]).max(initial=1))

    starts = [x for x in starting_points(family, kind, guess, given) if distance(x) <= NOTICED]
    found, failures = list[Located](), list[NoZero]()
    for search, start in ((search, start) for search in (False, True) for start in starts):
        for outcome in attempts(field, family, kind, start, search):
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
            for outcome in attempts(field, family, each, start, search=False):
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
    centre = CentreManifold(family, point, matrix, critical) if is_simple else None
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
