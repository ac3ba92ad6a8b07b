"""What a recursion asks of a checkpoint, and how it keeps parts in one."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Protocol

from dulac.cas_backend.poisson.parts import Part, PartAlgebra
from dulac.cas_backend.poisson.portable import (
    UnknownGenerator,
    pack,
    record_divisors,
    unpack,
    watching_divisors,
)

_Degree = tuple[list[Part], list[Part]]


class Checkpoint(Protocol):
    """The finished work of one problem, as named pieces of JSON data."""

    def names(self) -> list[str]:
        """List what has been saved."""

    def load(self, name: str) -> Any:
        """Return what was saved, or None if it is missing or cannot be trusted."""

    def save(self, name: str, data: object) -> None:
        """Save whole or not at all. A name is made of letters, digits and hyphens."""

    def section(self, label: str) -> Checkpoint:
        """Return a checkpoint of its own for the work that a text describes."""


class SavedParts:
    """Rows of parts in a checkpoint. Without one, nothing is saved and nothing is found."""

    def __init__(
        self, checkpoint: Checkpoint | None, algebra: PartAlgebra, setting: Iterable[Sequence[Part]]
    ) -> None:
        """The `setting` fixes the coordinates: work that was done in others is never seen."""
        self.algebra, self.checkpoint = algebra, checkpoint
        if checkpoint is not None:
            blocks = [
                sorted((algebra.exponents(key), str(c)) for key, c in algebra.blocks(part).items())
                for row in setting
                for part in row
            ]
            self.checkpoint = checkpoint.section(repr((algebra.flat, algebra.rates, blocks)))

    def names(self) -> list[str]:
        return self.checkpoint.names() if self.checkpoint else []

    def load(self, name: str, rows: slice = slice(None)) -> list[list[Part]] | None:
        packed = self.checkpoint.load(name) if self.checkpoint else None
        if packed is None:
            return None
        try:
            return unpack(self.algebra, packed | {"rows": packed["rows"][rows]})
        except UnknownGenerator:  # another order has led to other generators of the field
            return None

    def save(self, name: str, rows: Iterable[Sequence[Part]]) -> None:
        if self.checkpoint:
            self.checkpoint.save(name, pack(self.algebra, rows))


class SavedDegrees(SavedParts):
    """The degrees of a recursion in which no degree depends on the order that is asked for."""

    def restore(self, order: int) -> dict[int, _Degree]:
        """Return the degrees from 2 up to the first that is missing, and record their divisors."""
        found: dict[int, _Degree] = {}
        for degree in range(2, order + 1):
            rows = self.load(f"degree-{degree}")
            if rows is None:
                break
            found[degree] = rows[0], rows[1]
            record_divisors(rows[2])
        if found:
            announce_resumption(f"the degrees through {max(found)}")
        return found

    def solve(
        self, degree: int, solver: Callable[[Sequence[Part]], _Degree], known: Sequence[Part]
    ) -> _Degree:
        """Call the homological solver, and save what it finds and divides by."""
        with watching_divisors(self.algebra.field) as divisors:
            found = solver(known)
        self.save(f"degree-{degree}", [*found, [divisors]])
        return found


def announce_resumption(saved: str) -> None:
    logging.getLogger("dulac").warning(f"resuming: the checkpoint holds {saved}")
