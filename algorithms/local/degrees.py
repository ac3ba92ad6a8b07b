"""The loop of the recursions that find W and R one degree after the other, with its checkpoints.

No degree depends on the order that is asked for, so any saved degree serves every order.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import islice, takewhile
from typing import Protocol

from dulac.algorithms.local.checkpoint import Piece, SavedParts
from dulac.algorithms.local.converted import HomologicalSolver, solver_over
from dulac.algorithms.local.dynamics import Degree
from dulac.algorithms.local.run import Run
from dulac.algorithms.local.shares import Share, shares_of, union
from dulac.algorithms.local.system import LocalSystem
from dulac.algorithms.parallel import Workers, announce_one_process, finished
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.domain import Domain
from dulac.cas_backend.poisson.parts import Part, PartAlgebra
from dulac.cas_backend.poisson.portable import (
    Packed,
    pack,
    record_divisors,
    unpack,
    watching_divisors,
)

_Step = tuple[Degree, Part]
"""A degree, and what it was divided by."""
_NAME = re.compile(r"degree-(\d+)")


class KnownSide(Protocol):
    """The terms of a degree's equation that the lower degrees give."""

    def extend(self, parts: Degree) -> None:
        """Take in the next degree, from 1 on."""

    def next_degree(self) -> Sequence[Part]: ...


@dataclass(frozen=True)
class Recursion:
    """The exact data of a recursion, which can then run in any domain."""

    system: LocalSystem
    first: Degree
    solver: HomologicalSolver
    known_side: Callable[[Domain], KnownSide]
    recipe: Callable[[], tuple["Recursion", Domain]] | None = None
    """Sets the same recursion up again in a worker. It can be pickled."""
    distances: dict[int, Sequence[Part]] = field(default_factory=dict)
    """By degree, the `LocalSystem.distances` of W that workers have found beside it."""

    def degrees(self, domain: Domain, given: Sequence[Degree] = ()) -> Iterator[_Step]:
        """Yield the degrees after 1 and those `given`."""
        exact = self.system.ring.algebra
        solver, known = solver_over(domain, self.solver, exact), self.known_side(domain)
        change, flow = map(exact.over(domain).converted, self.first)
        *lower, last = (change, flow), *given
        for parts in lower:
            known.extend(parts)
        for _ in range(len(given) + 1, self.system.circuit.order):
            known.extend(last)
            right = known.next_degree()
            with watching_divisors(exact.field) as divisors:
                last = solver(right)
            yield last, divisors

    def solve(self, domain: Domain, run: Run) -> list[Degree]:
        """Return the degrees from 2 through the order of the system."""
        order = self.system.circuit.order
        saved = _SavedDegrees(self, domain, run)
        found = saved.restore()
        if len(found) < order - 1:
            further = self.degrees(domain, [*found])
            if run.workers:
                further = self._in_shares(domain, found, further, run.workers)
            for parts, divisors in further:
                found.append(parts)
                saved.keep(len(found) + 1, parts, divisors)
                run.report(len(found) + 1, order)
        return found

    def _in_shares(
        self, domain: Domain, found: Sequence[Degree], alone: Iterator[_Step], workers: Workers
    ) -> Iterator[_Step]:
        """Go on as `alone` would. Each step is in `found` before the next is asked for."""
        exact, order = self.system.ring.algebra, self.system.circuit.order
        algebra, shares = exact.over(domain), []
        # The lower half costs next to nothing, and shows what R can do to a rank.
        yield from islice(alone, max(0, (order + 1) // 2 - 1 - len(found)))
        if self.recipe and _can_be_shared(algebra):
            shares = shares_of(exact, [self.first, *found], order, workers.count)
        if not self.recipe or len(shares) < 2:
            announce_one_process()
            yield from alone
            return
        given = pack(algebra, [row for degree in found for row in degree])
        answers = dict(finished(workers, partial(_compute_share, self.recipe, given), shares))
        rows = [unpack(algebra, answers[share], is_cancelled=True) for share in shares]
        for k in range(0, len(rows[0]), 4):
            change, rates, distances = (union(own[k + j] for own in rows) for j in range(3))
            self.distances[len(found) + 2] = distances or change
            with watching_divisors(exact.field) as divisors:
                record_divisors(own[k + 3][0] for own in rows)
            yield (change, rates), divisors


def _can_be_shared(algebra: PartAlgebra) -> bool:
    """Where work is counted, or divisors are compared, that must be done in one place."""
    field = algebra.field
    if algebra.domain.modulus and field.table.divisors:
        return False  # their images may share a factor, and the order of cancelling then shows
    return algebra.count > 1 and not (algebra.flat or field.is_rounded or field.is_past_reach)


def _compute_share(
    recipe: Callable[[], tuple[Recursion, Domain]], given: Packed, share: Share
) -> Packed:
    """Run in a worker. Each further degree has four rows: W, R, any distances, the divisors."""
    recursion, domain = recipe()
    exact = recursion.system.ring.algebra
    algebra, needs = exact.over(domain), exact.prune(share.needs)
    rows = [_only(row, needs) for row in unpack(algebra, given)]
    steps = recursion.degrees(domain, [*zip(rows[::2], rows[1::2], strict=True)])

    def owns(key: int) -> bool:
        return share.owns(exact.exponents(key))

    system, found = recursion.system.over(domain), []
    for (change, flow), divisors in steps:
        own = _only(change, owns)
        distances = system.distances(own) if system.basis else []
        found += [own, _only(flow, owns), distances, [divisors]]
    return pack(algebra, found)


def _only(row: Sequence[Part], wanted: Callable[[int], bool]) -> list[Part]:
    return [{key: value for key, value in part.items() if wanted(key)} for part in row]


class _SavedDegrees(SavedParts):
    def __init__(self, recursion: Recursion, domain: Domain, run: Run) -> None:
        system = recursion.system
        series = system.describe(recursion.first)
        super().__init__(run.checkpoint, system.ring.algebra.over(domain), series)
        self._recursion, self._order = recursion, system.circuit.order
        self._recomputation: Iterator[_Step] | None = None
        self._recomputed: dict[int, _Step] = {}

    def keep(self, degree: int, parts: Degree, *divisors: Part) -> None:
        """A solver records some divisors only once, which may have been in the recomputation."""
        earlier = [self._recomputed[degree][1]] if degree in self._recomputed else []
        self.save(f"degree-{degree}", slice(degree - 1, degree), [*parts, [*divisors, *earlier]])

    def restore(self) -> list[Degree]:
        """Return the degrees from 2 up to the first that is missing, and record their divisors."""
        listed = [(int(piece.name.partition("-")[2]), piece) for piece in self.pieces(_NAME)]
        listed = [(degree, piece) for degree, piece in listed if 2 <= degree <= self._order]
        found: dict[int, Degree] = {}
        for degree in range(2, self._order + 1):
            candidates = [piece for own, piece in listed if own == degree]
            loaded = (self.load(piece) for piece in candidates if self.is_own(piece, degree))
            if degree not in found and (rows := next(filter(None, loaded), None)):
                found[degree] = rows[0], rows[1]
                record_divisors(rows[2])
            for piece in candidates:
                if (
                    degree not in found
                    and not self.is_own(piece, degree)
                    and self.is_doubtful(piece)
                ):
                    found |= self._adopt(
                        {d: p for d, p in listed if p.fingerprint == piece.fingerprint}
                    )
            if degree not in found:
                break
        restored = [found[d] for d in takewhile(found.__contains__, range(2, self._order + 1))]
        if restored:
            self.announce(f"the degrees through {len(restored) + 1}")
        self.announce_if_unused()
        return restored

    def _adopt(self, pieces: dict[int, Piece]) -> dict[int, Degree]:
        """Return the degrees that one problem has left, unless one of them is not of this one."""
        found = {}
        for degree in sorted(pieces):
            if (rows := self.load(pieces[degree])) is None:
                break
            expected = self._recompute(degree)
            if expected is None or not self.agree(rows[:2], expected):
                return {}
            found[degree] = rows[0], rows[1]
        for degree, parts in found.items():
            self.keep(degree, parts)
        return found

    def _recompute(self, degree: int) -> Degree | None:
        """Return a degree at a random point; None where the recursion is obstructed."""
        self._recomputation = self._recomputation or self._recursion.degrees(self.sample.domain)
        with suppress(InputError, StopIteration):
            while degree not in self._recomputed:
                self._recomputed[len(self._recomputed) + 2] = next(self._recomputation)
            return self._recomputed[degree][0]
        return None
