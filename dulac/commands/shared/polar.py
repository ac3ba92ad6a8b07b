"""The polar form of a flow, as results hold, tell and check it."""

from collections.abc import Collection, Iterable, Iterator, Sequence

from dulac.algorithms.analyses.polar import conjugate_pairs, to_polar
from dulac.algorithms.local.dynamics import FLOW, Dynamics
from dulac.cas_backend.errors import InputError, VerificationError
from dulac.cas_backend.numbers.domain import Domain
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.poisson.expansion import expand_series
from dulac.cas_backend.poisson.series import Series, SeriesRing
from dulac.cas_backend.spelling import fresh_name, fresh_names, join_terms
from dulac.cas_backend.symbolic import se
from dulac.commands.shared.local import formulas
from dulac.commands.shared.substitution import require_zero
from dulac.results import Block, Equation, Expression, Formula, Heading, Name, Paragraph, Record


class Polar(Record):
    """r' and θ' for each pair z = r·exp(iθ), z̄ = r·exp(−iθ).

    For a map, `radial` is the next r, and `angular` the angle of rotation, which is added to θ.
    """

    radii: list[Name]
    angles: list[Name]
    radial: list[Expression]
    angular: list[Expression]
    pairs: list[list[str]]
    """The names of z and z̄."""
    others: list[Expression]
    """The right-hand sides of the variables that are in no pair, in their order."""
    amplitude: Name | None
    """On the manifold of one pair: half the range of the unknown `amplitude_of`."""
    amplitude_of: Name | None
    backbone: Expression | None
    """The frequency, as a series in the amplitude."""


def polar_form(
    flow: Sequence[Series],
    eigenvalues: Sequence[Scalar],
    taken: Collection[str],
    domain: Domain,
    dynamics: Dynamics = FLOW,
) -> dict[str, object]:
    """Return the keys of `Polar`."""
    pairs, variables = conjugate_pairs(eigenvalues), flow[0].ring.variables
    used = {*taken, *variables}
    names = []
    for stem in ("r", "theta"):
        names.append(fresh_names(stem, len(pairs), used) if pairs[1:] else [fresh_name(stem, used)])
        used.update(names[-1])
    radial, angular, others = to_polar(flow, pairs, names[0], names[1], dynamics)

    def texts(vector: Iterable[Series]) -> list[Formula]:
        return formulas((series.reduced(domain) for series in vector), sines=True)

    return {
        "radii": names[0],
        "angles": names[1],
        "radial": texts(radial),
        "angular": texts(angular),
        "pairs": [[variables[i], variables[j]] for i, j in pairs],
        "others": texts(others.values()),
    }


def _unpaired(polar: Polar, variables: Sequence[str]) -> list[str]:
    return [name for name in variables if not any(name in pair for pair in polar.pairs)]


def tell_polar(
    polar: Polar, variables: Sequence[str], order: int, *, is_map: bool = False
) -> Iterator[Block]:
    others, stored = _unpaired(polar, variables), polar.stored
    graded = [*polar.radii, *others]
    yield Heading("In polar coordinates")
    yield Paragraph("Here each pair is a radius and an angle:")
    for (z, barred), r, theta in zip(polar.pairs, polar.radii, polar.angles, strict=True):
        phase = se.I * se.Symbol(theta)
        yield Equation(z, Formula(se.Symbol(r) * se.exp(phase)))
        yield Equation(barred, Formula(se.Symbol(r) * se.exp(-phase)))
    yield Paragraph("Then")
    for k, (r, theta) in enumerate(zip(polar.radii, polar.angles, strict=True)):
        yield Equation(r, stored["radial"][k], primes=1, by_degree=graded, remainder=order + 1)
        angular = stored["angular"][k]
        if is_map:
            angular = Formula(join_terms([Formula.name(theta).text, *angular.terms()]))
        yield Equation(theta, angular, primes=1, by_degree=graded, remainder=order)
    for name, right in zip(others, stored["others"], strict=True):
        yield Equation(name, right, primes=1, by_degree=graded, remainder=order + 1)
    if polar.amplitude and polar.amplitude_of:
        size, unknown = Formula.name(polar.amplitude), Formula.name(polar.amplitude_of)
        yield Paragraph(
            "The backbone curve, where ", size, " is half the range of ", unknown, ", is"
        )
        graded = [polar.amplitude, *others]
        yield Equation(
            polar.angles[0], stored["backbone"], primes=1, by_degree=graded, remainder=order
        )


def verify_polar(polar: Polar, flow: Sequence[Series], modulus: int | None = None) -> None:
    """Check z' = (r' + i·r·θ')·exp(iθ) by substitution into the flow."""
    source = flow[0].ring
    field, others = source.field, _unpaired(polar, source.variables)
    ring = SeriesRing(
        field,
        [*polar.radii, *others],
        order=source.order,
        angles=dict.fromkeys(polar.angles, field.zero),
        time=source.time,
        frequencies=source.frequencies,
    )
    images, claimed = {}, dict(zip(others, polar.others, strict=True))
    for k, pair in enumerate(polar.pairs):
        r, theta = se.Symbol(polar.radii[k]), se.Symbol(polar.angles[k])
        angular = polar.angular[k]
        across = se.Add(*(r * term for term in (angular.args if angular.is_Add else [angular])))
        for name, unit in zip(pair, (se.I, -se.I), strict=True):
            images[name] = r * se.exp(unit * theta)
            claimed[name] = (polar.radial[k] + unit * across) * se.exp(unit * theta)
    try:
        bindings = dict(zip(images, expand_series(ring, list(images.values())), strict=True))
        rights = zip(source.variables, flow, strict=True)
        residuals = expand_series(
            ring, [claimed[y] - f.to_symengine(exponential=True) for y, f in rights], bindings
        )
    except InputError as error:
        raise VerificationError(f"the polar form is no Poisson series: {error}") from None
    require_zero(residuals, source.variables, "the polar form", modulus)
