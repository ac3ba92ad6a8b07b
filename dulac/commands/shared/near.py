"""The equilibrium that `near=` points to, and what is said if there is none."""

from collections.abc import Sequence
from contextlib import suppress

from dulac.algorithms.local.system import LocalSystem
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.notices import notice
from dulac.cas_backend.numbers.decimals import Decimals
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.location import NoZero, prove_zero
from dulac.cas_backend.numbers.matrix import Matrix, Vector
from dulac.cas_backend.poisson.expansion import NotAnalyticError
from dulac.cas_backend.spelling import abridged, short_number
from dulac.commands.shared.local import base_point, own_values, real_unknowns, ring_of
from dulac.commands.shared.points import motions, rest_word
from dulac.reading import Model

NOTICED, REFUSED = 0.5, 10
"""How far the point may lie from the guess, in units of the guess's largest entry, or of 1."""


def locate(model: Model, field: Decimals) -> None:
    """Set the domain's `point`. If the guess names a parameter, it is a Hopf point."""
    guess, count = base_point(field, model), len(model.states)

    def expand(point: Vector, order: int = 2) -> LocalSystem:
        ring = ring_of(field, model, model.unknowns if order > 1 else [], order)
        real, named = real_unknowns(model), model.complex_parameters
        return LocalSystem.expand(ring, model.unknowns, motions(model), point, real, named)

    def equations(states: Vector) -> tuple[Vector, Matrix]:
        rates, jacobian = expand([*states, *guess[count:]], 1).value_and_jacobian()
        return rates[:count], [row[:count] for row in jacobian[:count]]

    with model.quoting_terms():
        try:
            expand(guess, 1)  # refuses in its own words what has no series
        except NotAnalyticError as error:
            complaint = "is not analytic at the guess; give another one in `near=`"
            raise NotAnalyticError(error.term, complaint) from None
    try:
        if model.located:
            start = guess
            with suppress(NoZero):  # beyond a fold there is none, but a Hopf point may be close
                start = [*prove_zero(field, equations, guess[:count]), *guess[count:]]
            is_far = _distance(model, guess, start) > NOTICED
            point = _hopf_point(model, field, guess if is_far else start)
        else:
            point = [*prove_zero(field, equations, guess[:count]), *guess[count:]]
    except NoZero as failure:
        raise _refusal(model, failure) from None
    if (distance := _distance(model, guess, point)) > NOTICED:
        words = "the guess leads to a point far from it"
        if distance > REFUSED:
            raise InputError(f"{words}; if that one is meant, give `near='{_words(model, point)}'`")
        notice(f"{words}, at {abridged(_words(model, point), 300)}")
    field.point = point


def _hopf_point(model: Model, field: Decimals, guess: Vector) -> Vector:
    """Follow the pair nearest the axis, and enter it among the domain's eigenvalues."""
    from dulac.algorithms.bifurcations.attempts import off_singularity, simple_point
    from dulac.algorithms.bifurcations.defining import floats
    from dulac.algorithms.bifurcations.family import Family

    count = len(model.states)
    family = Family(model.unknowns[:count], model.unfolded, model.right_sides[:count])
    start = off_singularity(family, floats(guess))
    if (outcome := simple_point(field, family, "hopf", start)) is None:
        raise NoZero("no pair", guess)
    field.eigenvalues += outcome.critical
    return outcome.point


def _floats(model: Model, point: Sequence[Scalar]) -> dict[str, complex]:
    values = own_values(model, point).items()
    kept = {*model.states.values(), *model.located}
    return {x: complex(v.field.services.enclose(v)) for x, v in values if x in kept}


def _distance(model: Model, guess: Vector, point: Vector) -> float:
    """States that the guess leaves out do not count."""
    given, found = _floats(model, guess), _floats(model, point)
    named = model.options["near"]
    return max(abs(found[x] - given[x]) for x in named) / max(1, *(abs(given[x]) for x in named))


def _words(model: Model, point: Sequence[Scalar]) -> str:
    return ",".join(f"{x}={short_number(z)}" for x, z in _floats(model, point).items())


def _refusal(model: Model, failure: NoZero) -> InputError:
    sought, where = (
        "Hopf point" if model.located else rest_word(model),
        _words(model, failure.where),
    )
    if failure.cause == "no pair":
        return InputError(
            f"no Hopf point was found: at {abridged(where, 300)} there is no complex pair of "
            "eigenvalues of a real system to follow; give a closer guess in `near=`"
        )
    if failure.cause != "singular":
        return InputError(
            f"no {sought} was found: from the guess, Newton's method does not converge, and it "
            f"stopped at {abridged(where, 300)}; give a closer guess in `near=`"
        )
    cause = (
        "the pair does not cross the axis, or another eigenvalue is 0"
        if model.located
        else "a multiplier is 1"
        if model.is_map
        else "an eigenvalue is 0"
    )
    return InputError(
        f"the Jacobian matrix is singular at {abridged(where, 300)}, as it is where {cause}, so no "
        f"single {sought} can be proved there; give another guess in `near=`, or the exact point "
        "in `at=`"
    )
