"""Linear relations between logarithms and arcs, found in balls and then proved.

If Π exp(uₖ)^wₖ = ±1, then Σ wₖ·uₖ is iπ times an integer of known parity. Balls give that integer
at one point. It is the same at all others if the imaginary parts cannot vary by as much as 2π.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from math import prod

from flint import acb

from dulac.cas_backend.errors import SignNeeded
from dulac.cas_backend.numbers.balls import BallEvaluation
from dulac.cas_backend.numbers.exponentials import Exponential, Strip, exponentials
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.lattice import likely_relation
from dulac.cas_backend.numbers.points import SamplePoint, sample_points
from dulac.cas_backend.numbers.signs import is_real


def through_known_exponents(
    argument: Scalar,
    enclose: Callable[[BallEvaluation], acb],
    exponential: Callable[[], Scalar],
    strip: Callable[[], Strip | None],
) -> Scalar | None:
    """Write u, a function of `argument`, through iπ and the known exponents, if it can be.

    The other arguments give the value of u, exp(u), and bounds on its imaginary part.
    """
    field, is_number = argument.field, argument.is_number
    known = [e for e in exponentials(field) if not e.is_apart and e.exponent.has_value]
    if is_number:
        known = [entry for entry in known if entry.exponent.is_number]
    elif not known or not argument.has_value or not sample_points(field):
        return None
    point = SamplePoint({}) if is_number else sample_points(field)[0]

    def values() -> list[acb]:
        at = point.evaluation()
        return [enclose(at), acb(0, 1) * acb.pi(), *(at(entry.exponent) for entry in known)]

    relation = likely_relation(values)
    if relation is None or not relation[0]:
        return None
    own, half_turns, *weights = relation
    used = [(entry, weight) for entry, weight in zip(known, weights, strict=True) if weight]
    if not is_number:
        strips = [(strip(), own), *((_strip_of(entry), weight) for entry, weight in used)]
        if not _is_only_multiple(-half_turns, strips):
            return None
    if not _is_product(field, [(exponential, own), *((e.value, w) for e, w in used)], half_turns):
        return None
    imaginary = field.i * field.pi * half_turns if half_turns else field.zero
    return -field.sum([imaginary, *(entry.exponent * weight for entry, weight in used)]) / own


def _is_product(
    field: Field, powers: Sequence[tuple[Callable[[], Scalar], int]], half_turns: int
) -> bool:
    """Whether the powers are proved to multiply to exp(iπ·half_turns)."""
    try:
        with field.unrecorded():
            product = prod((value() ** weight for value, weight in powers), start=field.one)
    except SignNeeded:
        return False
    return product == (-1 if half_turns % 2 else 1)


def _strip_of(entry: Exponential) -> Strip | None:
    return Strip(Fraction(0), Fraction(0)) if is_real(entry.exponent) else entry.strip()


def _is_only_multiple(multiple: int, strips: Sequence[tuple[Strip | None, int]]) -> bool:
    """Whether a weighted sum of these strips holds neither multiple − 2 nor multiple + 2."""
    low = high = Fraction(0)
    is_open = False
    for strip, weight in strips:
        if strip is None:
            return False
        ends = strip.low * weight, strip.high * weight
        low, high, is_open = low + min(ends), high + max(ends), is_open or strip.is_open
    reach = max(multiple - low, high - multiple)
    return reach < 2 or (reach == 2 and is_open)
