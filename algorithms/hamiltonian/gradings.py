"""What each Lie series removes from a Hamiltonian, and which terms it need not compute.

Step s removes terms of degree s + 2, whose vector field has the degree s + 1. A stage lists the
Hamiltonian by that lower degree, and the generators in place of a map.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, partial

from dulac.algorithms.hamiltonian.pairs import Divisors, PairChange
from dulac.algorithms.local.dynamics import Degree
from dulac.algorithms.local.flows import Grading, Stage
from dulac.algorithms.local.lie import (
    Action,
    Element,
    Graded,
    hamiltonian_field,
    lie_grades,
    poisson_bracket,
)
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.poisson.parts import Part, PartAlgebra

Generator = Mapping[int, tuple[Element, Element]]


def _divided(algebra: PartAlgebra, divisors: Divisors, part: Part) -> tuple[Part, Part]:
    """Return the generator that removes what it can of a part in z and z̄, and what stays."""
    divided, kept = algebra.multiply_blocks(part, lambda k: divisors.inverse(algebra.exponents(k)))
    return algebra.scale(divided, algebra.field.i), kept


class ToNormalForm(Grading):
    """Removes every term that has a divisor, in the variables z and z̄.

    With `prune`, the generators are right only as far as the normal form needs them. A term that
    is too high for any further bracket is then computed only if it is resonant.
    """

    def __init__(
        self, algebra: PartAlgebra, divisors: Divisors, brackets: Sequence[Scalar], *, prune: bool
    ) -> None:
        def solve(known: Sequence[Part]) -> Degree:
            generator, kept = _divided(algebra, divisors, known[0])
            return [generator], [kept]

        super().__init__(algebra, solve)
        self._brackets, self._divisors, self._prune = brackets, divisors, prune

    def split(self, part: Part) -> Element:
        return [part]

    def transform(
        self, stage: Stage, generator: Generator, degrees: range
    ) -> tuple[Graded, Graded]:
        if not generator:
            return {}, {}
        algebra, ((lowest, (parts, _)),) = self.algebra, generator.items()
        kept, step = {lowest: self.solver(stage.field[lowest])[1]}, lowest - 1
        if self._prune and lowest + step > stage.order:
            return kept, {}

        @cache
        def wanted(key: int) -> bool:
            exponents = algebra.exponents(key)
            return sum(exponents) - 1 + step <= stage.order or self._divisors.stays(exponents)

        chosen = wanted if self._prune and not algebra.flat else None
        action = poisson_bracket(algebra, parts[0], self._brackets, chosen)
        higher = (degree for degree in degrees if degree > lowest)
        return lie_grades(algebra, {step: action}, stage.field, higher) | kept, {lowest: parts}


class ToCentre(Grading):
    """Removes the terms that grow or decay whatever the saddles' exponents, in X and Y.

    These include all that are linear in the saddles' variables, so the centre manifold is where
    those vanish. An element lists a part by its degree h in them. A bracket with a generator of
    degree r raises the degree d by r − 2, and lowers h by at most 1. So from then on, only terms
    with d + h·(r − 2) ≤ N reach the manifold's Hamiltonian. Its embedding takes a derivative of
    the generators, which lowers d and h by 1 more: that is a `slack` of 1. With None, all is kept.
    """

    def __init__(
        self,
        algebra: PartAlgebra,
        divisors: Divisors,
        brackets: Sequence[Scalar],
        change: PairChange,
        order: int,
        slack: int | None,
    ) -> None:
        saddles = [j for j in range(len(brackets)) if j not in change.elliptic]

        def is_removed(key: int) -> bool:
            exponents = algebra.exponents(key)
            excess = [exponents[2 * j] - exponents[2 * j + 1] for j in saddles]
            return any(excess) and (min(excess) >= 0 or max(excess) <= 0)

        def solve(known: Sequence[Part]) -> Degree:
            one, generators, kept = algebra.domain.one, [], []
            for part in known:
                removed, rest = algebra.multiply_blocks(
                    part, lambda key: one if is_removed(key) else None
                )
                rotating = _divided(algebra, divisors, change.in_complex(removed))[0]
                generators.append(change.in_real(rotating))
                kept.append(rest)
            return generators, kept

        super().__init__(algebra, solve)
        self._brackets, self._saddles, self._order, self._slack = brackets, saddles, order, slack
        self._base = 4 * order * order
        """The grade of (d, h) is d·base + h. No sum of steps in h comes near the base."""

    def split(self, part: Part) -> Element:
        """List a part by its degree in the saddles' variables."""
        algebra = self.algebra
        found: list[Part] = [{} for _ in range(self._order + 1)]
        for key, value in algebra.blocks(part).items():
            exponents = algebra.exponents(key)
            found[sum(exponents[2 * j] + exponents[2 * j + 1] for j in self._saddles)][key] = value
        return [*map(algebra.from_blocks, found)]

    def generator(self, step: int, degree: int, field: Element) -> tuple[Element, Element]:
        if degree != step + 1:
            return [], []
        reaches = self._reaching(step, self._slack)
        found = self.solver([p if reaches(degree + 1, h) else {} for h, p in enumerate(field)])[0]
        return found, found

    def _reaching(self, step: int, slack: int | None) -> Callable[[int, int], bool]:
        """Return the test of (d, h) for a term that only the steps from this one on will move."""
        if slack is None:
            return lambda d, h: h <= d
        return lambda d, h: h <= d and d + max(h - slack, 0) * step <= self._order + slack

    def _actions(self, step: int, generator: Element) -> dict[int, Action]:
        """Return the bracket in pieces, by what they add to the grade."""
        algebra, size = self.algebra, 2 * len(self._brackets)
        fields: dict[int, list[Part]] = {}
        for h, part in enumerate(generator):
            for k, rate in enumerate(hamiltonian_field(algebra, part, self._brackets)):
                if rate:
                    rise = h - 2 * (k // 2 in self._saddles)
                    fields.setdefault(step * self._base + rise, [{}] * size)[k] = rate
        known: dict[int, tuple[Part, list[Part]]] = {}  # it holds each part, so no id is reused

        def gradient(part: Part) -> list[Part]:
            if id(part) not in known:
                known[id(part)] = part, algebra.gradient(part, size)
            return known[id(part)][1]

        def along(field: Element, element: Element) -> Element:
            return [algebra.dot(zip(gradient(part), field, strict=True)) for part in element]

        return {grade: partial(along, field) for grade, field in fields.items()}

    def _grades(self, degrees: Iterable[int], step: int, slack: int | None) -> list[int]:
        reaches = self._reaching(step + 1, slack)
        return [d * self._base + h for d in degrees for h in range(d + 1) if reaches(d, h)]

    def transform(
        self, stage: Stage, generator: Generator, degrees: range
    ) -> tuple[Graded, Graded]:
        step, base = stage.steps + 1, self._base
        lowest, reaches = step + 1, self._reaching(step + 1, self._slack)
        own = [p if reaches(lowest + 1, h) else {} for h, p in enumerate(stage.field[lowest])]
        if not generator:
            return {}, {}
        rows = ((d + 1, h, part) for d, row in stage.field.items() for h, part in enumerate(row))
        terms = {d * base + h: [part] for d, h, part in rows if part}
        parts, higher = generator[lowest][0], [d + 1 for d in degrees if d > lowest]
        grades = self._grades(higher, step, self._slack)
        found = lie_grades(self.algebra, self._actions(step, parts), terms, grades)
        field = {d - 1: [found.get(d * base + h, [{}])[0] for h in range(len(own))] for d in higher}
        return field | {lowest: self.solver(own)[1]}, {lowest: parts}

    def embedding(self, generators: Graded, linear: Element) -> list[Element]:
        """Put the generators' flows into linear forms, on the manifold. List the degrees from 1."""
        algebra, base, degrees = self.algebra, self._base, range(1, self._order + 1)
        variables = [*map(self.split, linear)]
        graded: Graded = {base + h: [parts[h] for parts in variables] for h in (0, 1)}
        for lowest, parts in sorted(generators.items()):
            if any(parts):
                grades = self._grades(degrees, lowest - 1, 0)
                graded = lie_grades(algebra, self._actions(lowest - 1, parts), graded, grades)
        return [graded.get(d * base, [{}] * len(linear)) for d in degrees]
