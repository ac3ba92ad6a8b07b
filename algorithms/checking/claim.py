"""A claimed map x = W(y, t) and flow y' = R(y, t), and the ways in which its check ends."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import NamedTuple

from dulac.algorithms.invariance import Degree
from dulac.cas_backend.numbers.field import Scalar
from dulac.cas_backend.numbers.signs import conjugate
from dulac.cas_backend.poisson.parts import Part, PartAlgebra
from dulac.cas_backend.poisson.series import PoissonRing, PoissonSeries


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
class Claim:
    """W measures the distances from the equilibrium. The last `unfolded` variables are at rest."""

    mapping: Sequence[PoissonSeries]
    flow: Sequence[PoissonSeries]
    reach: Mapping[Line, int]
    """The last degree that each line claims; later terms are *open*, for the check to fill in.
    A line that is absent here is so by definition, such as x = x in a graph over x."""
    unfolded: int = 0
    mirrors: Mapping[int, int] = field(default_factory=dict)
    """Variables that are by definition the conjugates of others, and those others."""

    @property
    def ring(self) -> PoissonRing:
        return self.flow[0].ring

    @property
    def is_graph(self) -> bool:
        """Whether every variable is an unknown."""
        fixed = (j for j in range(len(self.mapping)) if Line(False, j) not in self.reach)
        return sum(1 for _ in fixed) == len(self.flow)

    def series(self, line: Line) -> PoissonSeries:
        return (self.flow if line.is_flow else self.mapping)[line.place]

    def is_open(self, line: Line, degree: int) -> bool:
        return self.reach.get(line, degree) < degree

    def lines(self, *, flows: bool) -> list[Line]:
        """Return the lines of the flow, or of the map, whose coefficients may change."""
        return sorted(line for line in self.reach if line.is_flow == flows)

    def flow_is_open(self, degree: int) -> bool:
        return all(self.is_open(line, degree) for line in self.lines(flows=True))

    def parts(self, degree: int) -> Degree:
        return [w.part(degree) for w in self.mapping], [r.part(degree) for r in self.flow]

    def stated(self, terms: Terms, degree: int) -> Terms:
        """Keep the terms of one degree that are not open."""
        return {term: c for term, c in terms.items() if not self.is_open(term[0], degree)}

    def cost(self, changes: Terms, degree: int) -> int:
        """Count the coefficients that a person would have to change."""
        algebra = self.ring.algebra
        stated = self.stated(changes, degree)
        return len({(line, algebra.exponents(key)[: algebra.count]) for line, key in stated})

    def changed(self, changes: Terms) -> Claim:
        """Return the claim with these terms added."""
        by_line: dict[Line, Part] = {}
        for (line, key), value in changes.items():
            by_line.setdefault(line, {})[key] = value

        def moved(vector: Sequence[PoissonSeries], is_flow: bool) -> list[PoissonSeries]:
            steps = (by_line.get(Line(is_flow, k), {}) for k in range(len(vector)))
            return [s + self.ring.from_blocks(step) for s, step in zip(vector, steps, strict=True)]

        return replace(self, mapping=moved(self.mapping, False), flow=moved(self.flow, True))

    def partners(self) -> list[int]:
        """Return the place of each variable's conjugate, as far as `mirrors` tells."""
        pairs = {**self.mirrors, **{b: a for a, b in self.mirrors.items()}}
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


def mirrored(algebra: PartAlgebra, terms: Terms, partners: Sequence[int]) -> Terms:
    """Conjugate terms, where the unknowns are real and each variable's conjugate is a partner."""
    found = {}
    for (line, key), value in terms.items():
        exponents = algebra.exponents(key)
        swapped = [*(exponents[k] for k in partners), *(-k for k in exponents[algebra.count :])]
        image = Line(True, partners[line.place]) if line.is_flow else line
        found[image, algebra.key(swapped)] = conjugate(value)
    return found


def real_part(algebra: PartAlgebra, terms: Terms, partners: Sequence[int]) -> Terms:
    """Return the mean of some terms and their mirror image."""
    return {t: c / 2 for t, c in added(terms, mirrored(algebra, terms, partners)).items()}
