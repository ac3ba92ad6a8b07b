"""Whether a change of variables near the identity takes one flow to another.

Both are brought to normal form, F and G, between which only resonant changes remain. Suppose that
they agree below degree k. A field Y whose bracket with G vanishes below k and is G − F at k is the
solution of a linear system; if there is one, its time-one flow makes them agree through k. The
lower degrees of Y are what a comparison of single degrees would miss.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from fractions import Fraction
from functools import cache, cached_property
from itertools import count, product

from dulac.algorithms.checking.claim import (
    Cause,
    Failure,
    Line,
    SeriesClaim,
    Term,
    Terms,
    added,
    conjugated_terms,
    parts_of,
    real_part,
    terms_of,
)
from dulac.algorithms.checking.linearised import (
    inverse_of,
    matrix_of,
    mean_of,
    monomial_keys,
)
from dulac.algorithms.checking.sparse import sparsest
from dulac.algorithms.local.dynamics import FLOW, Dynamics
from dulac.algorithms.local.lie import Element, field_bracket
from dulac.algorithms.local.resonance import conjugate_partner
from dulac.algorithms.local.run import Progress
from dulac.algorithms.local.system import LocalSystem, PartMatrix
from dulac.algorithms.reduction.problem import Problem, Reduction
from dulac.algorithms.reduction.reduce import reduce
from dulac.cas_backend.errors import SignNeeded
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.lattice import combination_of, integer_coordinates
from dulac.cas_backend.poisson.circuit import Circuit
from dulac.cas_backend.poisson.composition import compose, polynomial_form
from dulac.cas_backend.poisson.parts import Part, PartAlgebra
from dulac.cas_backend.poisson.series import Series

_Column = tuple[bool, Term]
"""A term of Y (True), or a change of a coefficient."""


def normal_form_of(flow: Sequence[Series], unfolded: int, dynamics: Dynamics = FLOW) -> Reduction:
    """Normalise a flow that is given by its series."""
    ring = flow[0].ring
    assert ring.order is not None
    circuit = Circuit(ring.algebra, len(flow), ring.order)
    forms = [polynomial_form(circuit, series) for series in flow]
    system = LocalSystem(ring, circuit, forms, dynamics=dynamics)
    return reduce(Problem(system, unfolded=unfolded))


def linear_map_of(found: Reduction) -> PartMatrix:
    """Return the linear part of the normalising transformation."""
    ring = found.flow[0].ring
    transformation = found.graph.transformation(ring.generators())
    return matrix_of(ring.algebra, [series.part(1) for series in transformation])


def require_conjugate(
    given: Sequence[Series], claim: SeriesClaim, lowest: int = 2, progress: Progress | None = None
) -> None:
    """Raise `Failure` unless y + (degree `lowest` and up) takes a flow to the claimed one.

    The two have the same mean linear part.
    """
    if any(a != b for a, b in zip(given, claim.flow, strict=True)):
        comparison = _MapComparison if claim.dynamics.is_discrete else _Comparison
        comparison(given, claim, lowest).run(progress)


class _Change:
    """Rewrites fields of one degree for the variables z, where y = matrix·z."""

    def __init__(self, algebra: PartAlgebra, matrix: PartMatrix, inverse: PartMatrix) -> None:
        self.algebra, self._inverse = algebra, inverse
        self._forms = algebra.times(matrix, [algebra.variable(k) for k in range(algebra.count)])
        self._power = cache(self._power_of)

    def _power_of(self, key: int) -> Part:
        algebra = self.algebra
        for k, exponent in enumerate(algebra.exponents(key)[: algebra.count]):
            if exponent:
                return algebra.multiply(self._power(key - algebra.units[k]), self._forms[k])
        return {key: algebra.field.one}

    def __call__(self, terms: Terms) -> Terms:
        algebra = self.algebra
        pairs: list[list[tuple[Part, Part]]] = [[] for _ in self._forms]
        for (line, key), value in terms.items():
            pairs[line.place].append((self._power(key), algebra.constant(value)))
        moved = algebra.times(self._inverse, [algebra.dot(row) for row in pairs])
        return terms_of(algebra, moved, flow=True)


class _Comparison:
    def __init__(self, given: Sequence[Series], claim: SeriesClaim, lowest: int) -> None:
        assert claim.ring.order is not None
        self.given, self.claim, self.lowest, self.order = given, claim, lowest, claim.ring.order
        self.algebra = claim.ring.algebra
        self.normal = normal_form_of(claim.flow, claim.unfolded, claim.dynamics)
        self.resonances = claim.dynamics.resonances(self.algebra, self.normal.eigenvalues, ())
        self.target = self._graded(self.normal.flow)
        self._bracket = cache(self._bracket_of)
        self._resonant = cache(self._resonant_terms)

    def _graded(self, flow: Sequence[Series]) -> dict[int, Element]:
        """List a field by degree, with ∂/∂t as its last component."""
        return {
            degree: [*(s.part(degree) for s in flow), self.algebra.constant(int(degree == 1))]
            for degree in range(1, self.order + 1)
        }

    def _terms(self, element: Element) -> Terms:
        return terms_of(self.algebra, element[: self.algebra.count], flow=True)

    def run(self, progress: Progress | None) -> None:
        field = self._graded(
            normal_form_of(self.given, self.claim.unfolded, self.claim.dynamics).flow
        )
        for degree in range(1, self.order + 1):
            gap = added(self._terms(self.target[degree]), self._terms(field[degree]), -1)
            if gap and degree == 1:
                raise Failure(Cause.LINEAR_PART, 1, self._mend_forcing(gap))
            if gap:
                generator, unmet = sparsest(self._brackets(degree), gap)
                if unmet:
                    raise Failure(Cause.CONJUGACY, degree, self._mend(gap, degree))
                if degree < self.order:
                    field = self._moved(field, generator)
            if progress:
                progress(degree, self.order)

    def _resonant_terms(self, degree: int) -> list[Term]:
        """Frequencies are independent, so a monomial is resonant with one harmonic at most."""
        algebra, size = self.algebra, self.algebra.count
        frequencies = [algebra.field.i * rate for rate in algebra.rates]
        vectors = integer_coordinates([*self.normal.eigenvalues, *frequencies])
        found = []
        for key in monomial_keys(algebra, degree):
            for j in range(size - self.claim.unfolded):
                shift = 0
                if frequencies:
                    powers = algebra.exponents(key - algebra.units[j])[:size]
                    lack = [
                        -sum(map(int.__mul__, powers, row)) for row in zip(*vectors, strict=True)
                    ]
                    harmonic = combination_of(vectors[size:], lack) or []
                    shift = algebra.key([0] * size + [int(k) for k in harmonic])
                if self.resonances.is_exact(self.resonances.vector(key + shift, j)):
                    found.append((Line(True, j), key + shift))
        return found

    def _bracket_of(self, term: Term, degree: int) -> Terms:
        """Return the bracket of one term with one degree of G."""
        algebra = self.algebra
        if not any(self.target[degree]):
            return {}
        generator = parts_of(algebra, {term: algebra.field.one}, algebra.count, flow=True)
        return self._terms(field_bracket(algebra, generator)(self.target[degree]))

    def _brackets(self, degree: int) -> dict[Term, Terms]:
        """Return the terms of Y, highest first, each with its bracket through a degree."""
        return {
            term: {
                row: value
                for other in range(1, degree - own + 2)
                for row, value in self._bracket(term, other).items()
            }
            for own in range(degree, self.lowest - 1, -1)
            for term in self._resonant(own)
        }

    def _moved(self, field: dict[int, Element], generator: Terms) -> dict[int, Element]:
        """Sum the Lie series of a generator that has several degrees."""
        algebra, size = self.algebra, self.algebra.count
        by_step: dict[int, Terms] = {}
        for term, value in generator.items():
            by_step.setdefault(sum(algebra.exponents(term[1])[:size]) - 1, {})[term] = value
        actions = {
            step: field_bracket(algebra, parts_of(algebra, terms, size, flow=True))
            for step, terms in by_step.items()
        }

        def total(elements: Sequence[Element], factor: Fraction | int = 1) -> Element:
            sums = map(algebra.add, zip(*elements, strict=True))
            return [algebra.cancel(algebra.scale(part, factor)) for part in sums]

        last, field = field, dict(field)
        for k in count(1):
            found: dict[int, list[Element]] = {}
            for degree, element in last.items():
                for step, action in actions.items():
                    if degree + step <= self.order and any(element):
                        found.setdefault(degree + step, []).append(action(element))
            last = {degree: total(row, Fraction(1, k)) for degree, row in found.items()}
            if not last:
                break
            field |= {degree: total([field[degree], step]) for degree, step in last.items()}
        return field

    # What to write instead.

    @cached_property
    def _changes(self) -> tuple[_Change, _Change]:
        """From the claim's variables to those of its normal form, and back."""
        matrix = linear_map_of(self.normal)
        inverse = inverse_of(self.algebra, matrix)
        return _Change(self.algebra, matrix, inverse), _Change(self.algebra, inverse, matrix)

    def _claimed(self, degree: int) -> Terms:
        return terms_of(self.algebra, self.claim.parts(degree)[1], flow=True)

    def _resonant_image(self, terms: Terms) -> Terms:
        """Return what a change of the claimed flow does to its normal form, at that degree."""
        return {
            (line, key): value
            for (line, key), value in self._changes[0](terms).items()
            if self.resonances.is_exact(self.resonances.vector(key, line.place))
        }

    def _mend_forcing(self, gap: Terms) -> Terms:
        given = terms_of(self.algebra, [series.part(1) for series in self.given], flow=True)
        choices = [added(given, self._claimed(1), -1), added({}, self._changes[1](gap), -1)]
        return min(choices, key=lambda changes: self.claim.cost(changes))

    def _mend(self, gap: Terms, degree: int) -> Terms:
        claim, back, one = self.claim, self._changes[1], self.algebra.field.one
        held = self._claimed(degree)
        terms = [*held, *back(gap)]
        keys = [*monomial_keys(self.algebra, degree), *(key for _, key in terms)]
        free = list(filter(claim.leaves_open, product(claim.lines(flows=True), keys)))
        terms += free
        images = {
            term: self._resonant_image({term: one}) for term in terms if term[0] in claim.open
        }
        changes = self._fewest(images, gap, degree, set(free))
        mixed = any(len(self._changes[0]({term: one})) > 1 for term in changes)
        if mixed and any(self.normal.eigenvalues) and not free:
            # In real coordinates one resonant coefficient stands in several terms, which
            # should change together.
            own = self._resonant_image(held)
            stray = added(held, back(own), -1)
            in_normal = self._fewest({term: {term: one} for term in [*own, *gap]}, gap, degree)
            symmetric = added(self._as_real(back(in_normal)), stray, -1)
            if not stray or claim.cost(symmetric) <= claim.cost(changes):
                return symmetric
        return self._as_real(changes)

    def _fewest(
        self, images: dict[Term, Terms], gap: Terms, degree: int, open_terms: Collection[Term] = ()
    ) -> Terms:
        columns: dict[_Column, Terms] = {(True, t): b for t, b in self._brackets(degree).items()}
        columns |= {(False, term): image for term, image in images.items()}
        free = {(in_y, term) for in_y, term in columns if in_y or term in open_terms}
        weights, _ = sparsest(columns, gap, free)
        return {term: -value for (in_y, term), value in weights.items() if not in_y}

    def _as_real(self, changes: Terms) -> Terms:
        """Keep a claim about a real flow real, in real variables or in conjugate pairs."""
        algebra = self.algebra
        both = [
            terms_of(algebra, [series.part(degree) for series in flow], flow=True)
            for flow in (self.given, self.claim.flow)
            for degree in range(1, self.order + 1)
        ]
        try:
            for partners in self._pairings():
                if all(conjugated_terms(algebra, terms, partners) == terms for terms in both):
                    return real_part(algebra, changes, partners)
        except SignNeeded:
            pass
        return changes

    def _pairings(self) -> Iterator[list[int]]:
        yield self.claim.partners()
        linear = mean_of(self.algebra, matrix_of(self.algebra, self.claim.parts(1)[1]))
        diagonal: list[Scalar] = [row[k] for k, row in enumerate(linear)]
        partners = [conjugate_partner(diagonal, k) for k in range(len(diagonal))]
        if None not in partners:
            yield [k for k in partners if k is not None]


class _MapComparison(_Comparison):
    """For maps the bracket is Y∘G − DG·Y, and the flow h of Y takes F to h∘F∘h⁻¹."""

    def _series(self, terms: Terms) -> list[Series]:
        places = range(self.algebra.count)
        rows = ({key: c for (line, key), c in terms.items() if line.place == j} for j in places)
        return [self.claim.ring.from_blocks(row) for row in rows]

    def _bracket_of(self, term: Term, degree: int) -> Terms:
        own = sum(self.algebra.exponents(term[1]))
        return self._terms([series.part(own + degree - 1) for series in self._whole_bracket(term)])

    @cached_property
    def _whole_bracket(self) -> Callable[[Term], list[Series]]:
        @cache
        def bracket(term: Term) -> list[Series]:
            field, step = self._series({term: self.algebra.field.one}), self.normal.flow
            pairs = zip(compose(field, step), FLOW.left_side(step, field), strict=True)
            return [a - b for a, b in pairs]

        return bracket

    def _time_one(self, field: Sequence[Series]) -> list[Series]:
        total = term = self.claim.ring.generators()
        for k in range(1, self.order):
            term = [(series / k).cancelled() for series in FLOW.left_side(term, field)]
            total = [a + b for a, b in zip(total, term, strict=True)]
        return total

    def _moved(self, field: dict[int, Element], generator: Terms) -> dict[int, Element]:
        step = self.claim.ring.from_degrees([field[d][: self.algebra.count] for d in sorted(field)])
        forward = self._series(generator)
        inner = compose(step, self._time_one([-series for series in forward]))
        return self._graded(compose(self._time_one(forward), inner))
