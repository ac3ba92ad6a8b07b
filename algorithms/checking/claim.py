"""A claimed map x = W(y, t) and flow y' = R(y, t), and the ways in which its check ends."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from operator import le
from typing import NamedTuple

from dulac.algorithms.checking.open_terms import OpenTerms
from dulac.algorithms.local.dynamics import FLOW, Degree, Dynamics
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.signs import conjugate
from dulac.cas_backend.poisson.parts import Part, PartAlgebra
from dulac.cas_backend.poisson.series import Series, SeriesRing


class Line(NamedTuple):
    """One component of W or of R."""

    is_flow: bool
    place: int


Term = tuple[Line, int]
"""A line, and the key of a monomial and harmonic."""
Terms = dict[Term, Scalar]


class Cause(Enum):
    """What a claim gets wrong."""

    POINT = auto()
    TANGENT = auto()
    LINEAR_PART = auto()
    PERMUTED = auto()
    EQUATION = auto()
    RESONANCE = auto()
    CONJUGACY = auto()
    SMOOTHNESS = auto()


@dataclass
class Failure(Exception):
    """The claim is false at `degree`. Adding `changes` mends it there, up to `residual`."""

    cause: Cause
    degree: int
    changes: Terms
    residual: Terms = field(default_factory=dict)
    others: Sequence[Terms] = ()
    """Changes that would do as well."""


class Undecided(Exception):
    """Terms that the claim leaves open are not unique at `degree`, and later ones need them."""

    def __init__(self, degree: int) -> None:
        super().__init__(degree)
        self.degree = degree


@dataclass(frozen=True)
class SeriesClaim:
    """W measures the distances from the equilibrium. The last `unfolded` variables are at rest."""

    mapping: Sequence[Series]
    flow: Sequence[Series]
    open: Mapping[Line, OpenTerms]
    """The terms of each line that are not claimed, for the check to fill in.
    A line that is absent here is so by definition, such as x = x in a graph over x."""
    unfolded: int = 0
    conjugates: Mapping[int, int] = field(default_factory=dict)
    """Variables that are by definition the conjugates of others, and those others."""
    dynamics: Dynamics = FLOW

    @property
    def ring(self) -> SeriesRing:
        return self.flow[0].ring

    @property
    def is_graph(self) -> bool:
        """Whether every variable is an unknown."""
        fixed = (j for j in range(len(self.mapping)) if Line(False, j) not in self.open)
        return sum(1 for _ in fixed) == len(self.flow)

    def series(self, line: Line) -> Series:
        return (self.flow if line.is_flow else self.mapping)[line.place]

    def is_open(self, line: Line, degree: int) -> bool:
        """Whether a line claims no term of this degree."""
        return line in self.open and self.open[line].has_all(degree)

    def leaves_open(self, term: Term) -> bool:
        (line, key), algebra = term, self.ring.algebra
        remainder = self.open.get(line)
        return bool(remainder and remainder.has(algebra.exponents(key)[: algebra.count]))

    def may_cause(self, failure: Failure) -> Callable[[int], bool]:
        """Return a test of whether a monomial can affect the wrong terms.

        No change of variables lowers the power of a parameter, so a multiple of μ² affects only
        multiples of μ².
        """
        algebra = self.ring.algebra

        def in_parameters(key: int) -> Sequence[int]:
            return algebra.exponents(key)[algebra.count - self.unfolded : algebra.count]

        wrong = [in_parameters(key) for _, key in self.stated(failure.changes) | failure.residual]
        return lambda key: any(all(map(le, in_parameters(key), powers)) for powers in wrong)

    def lines(self, *, flows: bool) -> list[Line]:
        """Return the lines of the flow, or of the map, whose coefficients may change."""
        return sorted(line for line in self.open if line.is_flow == flows)

    def flow_is_open(self, degree: int) -> bool:
        return all(self.is_open(line, degree) for line in self.lines(flows=True))

    def parts(self, degree: int) -> Degree:
        return [w.part(degree) for w in self.mapping], [r.part(degree) for r in self.flow]

    def stated(self, terms: Terms) -> Terms:
        """Keep the terms that are not open."""
        return {term: c for term, c in terms.items() if not self.leaves_open(term)}

    def cost(self, changes: Terms) -> int:
        """Count the coefficients that a person would have to change."""
        algebra, stated = self.ring.algebra, self.stated(changes)
        return len({(line, algebra.exponents(key)[: algebra.count]) for line, key in stated})

    def changed(self, changes: Terms) -> SeriesClaim:
        """Return the claim with these terms added."""
        by_line: dict[Line, Part] = {}
        for (line, key), value in changes.items():
            by_line.setdefault(line, {})[key] = value

        def moved(vector: Sequence[Series], is_flow: bool) -> list[Series]:
            steps = (by_line.get(Line(is_flow, k), {}) for k in range(len(vector)))
            return [s + self.ring.from_blocks(step) for s, step in zip(vector, steps, strict=True)]

        return replace(self, mapping=moved(self.mapping, False), flow=moved(self.flow, True))

    def keeps_conjugates(self, changes: Terms) -> bool:
        """Whether some changes of the flow treat each variable and its conjugate alike."""
        return (
            not self.conjugates or real_part(self.ring.algebra, changes, self.partners()) == changes
        )

    def partners(self) -> list[int]:
        """Return the place of each variable's conjugate, as far as `conjugates` tells."""
        pairs = {**self.conjugates, **{b: a for a, b in self.conjugates.items()}}
        return [pairs.get(k, k) for k in range(len(self.flow))]


def terms_of(algebra: PartAlgebra, vector: Iterable[Part], *, flow: bool) -> Terms:
    """Return the terms of one degree of a map or of a flow."""
    return {
        (Line(flow, place), key): value.cancelled()
        for place, part in enumerate(vector)
        for key, value in algebra.blocks(part).items()
    }


def parts_of(algebra: PartAlgebra, terms: Terms, count: int, *, flow: bool) -> list[Part]:
    """Undo `terms_of`, leaving out the terms of the other kind."""
    blocks: list[Part] = [{} for _ in range(count)]
    for (line, key), value in terms.items():
        if line.is_flow == flow:
            blocks[line.place][key] = value
    return [algebra.from_blocks(part) if part else part for part in blocks]


def added(a: Terms, b: Terms, factor: Scalar | int = 1) -> Terms:
    """Return a + factor·b."""
    sums = a | {term: a[term] + c * factor if term in a else c * factor for term, c in b.items()}
    return {term: value for term, value in sums.items() if value}


def conjugated_terms(algebra: PartAlgebra, terms: Terms, partners: Sequence[int]) -> Terms:
    """Conjugate terms, where the unknowns are real and each variable's conjugate is a partner."""
    found = {}
    for (line, key), value in terms.items():
        exponents = algebra.exponents(key)
        swapped = [*(exponents[k] for k in partners), *(-k for k in exponents[algebra.count :])]
        image = Line(True, partners[line.place]) if line.is_flow else line
        found[image, algebra.key(swapped)] = conjugate(value)
    return found


def real_part(algebra: PartAlgebra, terms: Terms, partners: Sequence[int]) -> Terms:
    """Return the mean of some terms and their conjugates."""
    return {t: c / 2 for t, c in added(terms, conjugated_terms(algebra, terms, partners)).items()}
