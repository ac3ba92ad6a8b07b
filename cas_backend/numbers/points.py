"""Sample points: values of the parameters that obey the assumptions, and are otherwise random."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from random import Random

from flint import acb, fmpq, fmpq_poly

from dulac.cas_backend.numbers.balls import FEWEST_BITS, BallEvaluation, exact, real_root_bounds
from dulac.cas_backend.numbers.field import Field, Generator
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.precision import working_precision

_POINTS = 4
"""The first has positive values where it can, the second negative ones, the others mixed ones."""
_DIGITS = 48
"""Random bits of a value: a given number is hit with a chance of 2⁻⁴⁸."""
_MOVES = 12
"""How often, for each assumption, the search changes a parameter before it gives up."""
_SCALES = [fmpq(2) ** k for k in (-1, 1, -2, 2, -3, 3, -5, 5, -10, 10, -20, 20)]


@dataclass(frozen=True)
class SamplePoint:
    """The real and the imaginary part of each parameter."""

    values: dict[Generator, tuple[fmpq, fmpq]]

    def evaluation(self) -> BallEvaluation:
        """Start to evaluate here, at the working precision."""
        return BallEvaluation({g: acb(*parts) for g, parts in self.values.items()})

    def moved(self, parameter: Generator, real: fmpq, random: Random) -> "SamplePoint":
        """Change one parameter. A complex one gets an imaginary part of about the same size."""
        if parameter.conjugate is None:
            return SamplePoint(self.values | {parameter: (real, fmpq(0))})
        (barred,) = parameter.conjugate().generators()
        imaginary = real * _share(random) * random.choice((2, -2))
        return SamplePoint(self.values | {parameter: (real, imaginary), barred: (real, -imaginary)})


def sample_points(field: Field) -> list[SamplePoint]:
    """Return a few points, the same on every run; none if the search finds none."""
    parameters = [g for g in field.transcendental if g.is_parameter]
    stated: list[Scalar] = [bound for bound in field.positive if bound.has_value]
    state = len(parameters), len(stated)
    if field.memo.get("sample points", [None])[0] != state:
        starts = (_random_point(parameters, k) for k in range(_POINTS if parameters else 1))
        found = (_obeying(start, stated, Random(k)) for k, start in enumerate(starts))
        field.memo["sample points"] = state, [point for point in found if point]
    points: list[SamplePoint] = field.memo["sample points"][1]
    return points


def _share(random: Random) -> fmpq:
    """Return a number between 1/4 and 3/4 that a ball holds exactly."""
    return fmpq(1, 4) + fmpq(random.getrandbits(_DIGITS), 2 << _DIGITS)


def _random_point(parameters: list[Generator], number: int) -> SamplePoint:
    point = SamplePoint({})
    for parameter in parameters:
        random = Random(f"{parameter.text} {number}")
        sign = (1, -1)[number] if number < 2 else random.choice((1, -1))
        point = point.moved(parameter, sign * _share(random) * (1 if number < 2 else 4), random)
    return point


def _broken(point: SamplePoint, stated: list[Scalar]) -> list[Scalar]:
    with working_precision(FEWEST_BITS):
        values = map(point.evaluation(), stated)
        pairs = zip(stated, values, strict=True)
        return [bound for bound, z in pairs if not (z.real > 0 and z.imag.contains(0))]


def _obeying(point: SamplePoint, stated: list[Scalar], random: Random) -> SamplePoint | None:
    """Mend one broken assumption at a time, by the change of a parameter that breaks fewest."""
    for _ in range(_MOVES * len(stated)):
        if not (broken := _broken(point, stated)):
            break
        chosen = random.choice(broken)
        held = _parameters_of(chosen, point)
        if not held:
            return None
        parameter = random.choice(held)
        affected = [bound for bound in stated if parameter in _parameters_of(bound, point)]
        tried = [
            point.moved(parameter, x, random) for x in _values(point, parameter, affected, random)
        ]
        outcomes = [_broken(other, affected) for other in tried]
        scores = [(chosen in outcome, len(outcome)) for outcome in outcomes]
        point = tried[scores.index(min(scores))]
    return None if _broken(point, stated) else point


def _parameters_of(bound: Scalar, point: SamplePoint) -> list[Generator]:
    symbols = {symbol for g in bound.generators() for symbol in g.expr.free_symbols}
    return [g for g in point.values if g.expr in symbols]


def _values(
    point: SamplePoint, parameter: Generator, stated: list[Scalar], random: Random
) -> Iterator[fmpq]:
    """Yield a value in each interval between the bounds' roots, then some of every size."""
    product = fmpq_poly([1])
    with working_precision(FEWEST_BITS):
        at = point.evaluation()
        for part in (part for bound in stated for part in bound.as_fraction()):
            split = part.field.coefficients_in(part.numerator, parameter)
            coefficients = [at(Scalar(part.field, c)).real for c in split]
            if all(c.is_finite() for c in coefficients):
                product *= fmpq_poly([exact(c.mid()) for c in coefficients]) or fmpq_poly([1])
    if roots := real_root_bounds(product.numer()):
        for (_, left), (right, _) in pairwise(roots):
            yield left + (right - left) * _share(random)
        yield roots[-1][1] + _share(random)
        yield roots[0][0] - _share(random)
    for scale in _SCALES:
        yield from (sign * scale * 2 * _share(random) for sign in (1, -1))
