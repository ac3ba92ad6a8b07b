"""Substituting series into series, and undoing that."""

from collections.abc import Sequence

from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.matrix import Matrix
from dulac.cas_backend.poisson.circuit import Circuit, Form
from dulac.cas_backend.poisson.evaluation import Evaluation
from dulac.cas_backend.poisson.parts import Part, PartAlgebra
from dulac.cas_backend.poisson.series import Series, SeriesRing, least


def polynomial_form(circuit: Circuit, series: Series) -> Form:
    """Return a series as a form in a circuit's inputs. Both must have the same angles."""
    algebra, blank = circuit.algebra, (0,) * circuit.algebra.count
    grouped: dict[tuple[int, ...], Part] = {}
    for monomial, harmonic, value in series.terms():
        grouped.setdefault(monomial, {})[algebra.key(blank + harmonic)] = value
    constant = grouped.pop((0,) * len(circuit.inputs), {})
    nodes = {circuit.monomial(zip(circuit.inputs, m, strict=True)): c for m, c in grouped.items()}
    return Form(constant, nodes)


def compose(outer: Sequence[Series], inner: Sequence[Series]) -> list[Series]:
    """Put series without a constant term in place of the variables of others.

    The two rings share their field and angles, and the outer variables have weight 1.
    """
    if not outer:
        return []
    composed = _compose_linear(outer, inner) or inner[0].ring.through_circuit(
        inner, lambda circuit, _: [polynomial_form(circuit, series) for series in outer]
    )
    lowest = max(1, min(series.valuation for series in inner))
    return [
        series if source.order is None else series.truncated((source.order + 1) * lowest - 1)
        for series, source in zip(composed, outer, strict=True)
    ]


def _compose_linear(outer: Sequence[Series], inner: Sequence[Series]) -> list[Series] | None:
    """Make a linear substitution in decimals, or between flat rings inside FLINT; or give None."""
    ring, source = inner[0].ring, outer[0].ring.algebra
    images = [series.part(1) for series in inner]
    is_homogeneous = all(series.parts.keys() == {1} for series in inner)
    if is_homogeneous and not (ring.field.is_exact or source.rates):
        order = least(ring.order, *(series.order for series in inner))
        return [_by_horner(series, images, ring, order) for series in outer]
    linear = is_homogeneous and all(series.order is None for series in inner)
    plain = all(image.keys() == {0} and not image[0].denominator for image in images)
    if not (linear and plain and source.flat and ring.algebra.flat and not source.rates):
        return None
    return [
        Series(
            ring, {d: source.substitute(part, images) for d, part in s.parts.items()}, ring.order
        )
        for s in outer
    ]


def _by_horner(
    series: Series, images: Sequence[Part], ring: SeriesRing, order: int | None
) -> Series:
    """With n variables, a cubic takes about n⁴ products so, and n⁶ monomial by monomial."""

    def value(terms: dict[tuple[int, ...], Scalar]) -> Part:
        if () in terms:
            return ring.algebra.constant(terms[()])
        by_first: dict[int, dict[tuple[int, ...], Scalar]] = {}
        for factors, coefficient in terms.items():
            by_first.setdefault(factors[0], {})[factors[1:]] = coefficient
        return ring.algebra.dot([(images[k], value(rest)) for k, rest in by_first.items()])

    degrees: dict[int, dict[tuple[int, ...], Scalar]] = {}
    for monomial, _, coefficient in series.terms():
        factors = tuple(k for k, power in enumerate(monomial) for _ in range(power))
        degrees.setdefault(len(factors), {})[factors] = coefficient
    return Series(ring, {d: value(terms) for d, terms in degrees.items()}, order)


def apply_matrix(matrix: Matrix, vector: Sequence[Series]) -> list[Series]:
    """Return matrix·vector."""
    ring = vector[0].ring
    rows = (zip(row, vector, strict=True) for row in matrix)
    return [ring.dot((ring.constant(x), s) for x, s in row if x).cancelled() for row in rows]


def back_substitute(
    algebra: PartAlgebra, upper: Sequence[Sequence[Part]], right: Sequence[Part]
) -> list[Part]:
    """Solve upper·x = right, for a triangular matrix of degree 0 with a unit diagonal."""
    found = list(right)
    for j in reversed(range(len(found))):
        if pairs := [(u, x) for u, x in zip(upper[j][j + 1 :], found[j + 1 :], strict=True) if u]:
            found[j] = algebra.add([found[j], algebra.scale(algebra.dot(pairs), -1)])
        found[j] = algebra.cancel(found[j])
    return found


def solve_near_identity(
    mapping: Sequence[Series], target: Sequence[Series], order: int
) -> list[Series]:
    """Return S with mapping(S) = target, through a degree.

    Neither has a constant term, and the map's linear part, which may hold angles, is upper
    triangular with a unit diagonal.
    """
    ring = target[0].ring
    algebra = ring.algebra
    circuit = Circuit(algebra, len(mapping), order)
    forms = [polynomial_form(circuit, series) for series in mapping]
    upper, evaluation = circuit.linear_part(forms), Evaluation(circuit, forms)
    degrees = []
    for degree in range(1, order + 1):
        known = (algebra.scale(algebra.dot(pairs), -1) for pairs in evaluation.nonlinear())
        right = [algebra.add([s.part(degree), k]) for s, k in zip(target, known, strict=True)]
        degrees.append(back_substitute(algebra, upper, right))
        evaluation.feed(degrees[-1])
    return ring.from_degrees(degrees)
