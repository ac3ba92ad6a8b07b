"""What a recursion asks of a checkpoint, and which saved work it may go on from.

Work is recognised by the series that it belongs to, and not by the text of the equations or the
version that read them. Each piece is saved with a *digest* of that series for each degree. A piece
that has no such digests, or other ones though the text is the same, is compared with a quick
recomputation at a random point, and is used if it agrees.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from hashlib import sha256
from typing import Any, Protocol

from dulac.cas_backend.domains.modular import RandomPoint
from dulac.cas_backend.notices import notice
from dulac.cas_backend.poisson.parts import Part, PartAlgebra
from dulac.cas_backend.poisson.portable import Packed, UnknownGenerator, pack, unpack

Rows = Sequence[Sequence[Part]]


class Piece(Protocol):
    """One saved step."""

    @property
    def name(self) -> str: ...

    @property
    def fingerprint(self) -> str:
        """Pieces without digests have the same one just if they belong to one problem."""

    @property
    def digests(self) -> Sequence[str]:
        """Those of its series through each degree that it can serve, if it was saved with any."""

    @property
    def is_related(self) -> bool:
        """Whether it may come from the same text and choices."""

    def load(self) -> Any:
        """Return the JSON data, or None if it cannot be trusted."""


class Checkpoint(Protocol):
    """Finished work, as named pieces of JSON data."""

    @property
    def choices(self) -> str:
        """All that the work depends on, beside the series."""

    def pieces(self, pattern: re.Pattern[str]) -> Sequence[Piece]:
        """List the pieces, of whatever problem, that have such a name."""

    def save(self, name: str, digests: Sequence[str], data: object) -> None:
        """Save whole or not at all. A name is made of letters, digits and hyphens."""

    def section(self, label: str) -> Checkpoint:
        """Return the checkpoint for work that depends on one more choice."""

    def text_fingerprint(self, *labels: str) -> str:
        """Return the fingerprint that a piece without digests has, if it is of this text."""


def describe(algebra: PartAlgebra, rows: Iterable[Sequence[Part]]) -> str:
    """Write parts as a text that changes whenever they do."""
    blocks = [
        sorted((algebra.exponents(key), str(c)) for key, c in algebra.blocks(part).items())
        for row in rows
        for part in row
    ]
    return repr((algebra.flat, algebra.rates, blocks))


def digests_of(choices: str, degrees: Iterable[str]) -> list[str]:
    """Return, for each degree of a described series, a digest of all up to there."""
    state, found = sha256(choices.encode()), []
    for text in degrees:
        state.update(text.encode())
        found.append(state.hexdigest())
    return found


class SavedParts:
    """Rows of parts in a checkpoint. Without one, nothing is saved and nothing is found."""

    def __init__(
        self, checkpoint: Checkpoint | None, algebra: PartAlgebra, series: Iterable[str] = ()
    ) -> None:
        """`series` describes the problem degree by degree, and is read only if it is needed."""
        self.checkpoint, self.algebra = checkpoint, algebra
        self._digests = digests_of(checkpoint.choices, series) if checkpoint else []
        self._has_doubts = False
        self.tells_misfits = True
        """Whether to say so if only doubtful pieces were found, and none of them is used."""

    @cached_property
    def sample(self) -> PartAlgebra:
        """The algebra in which doubtful pieces are compared with their recomputation."""
        return self.algebra.over(RandomPoint(self.algebra.field))

    def pieces(self, pattern: re.Pattern[str]) -> Sequence[Piece]:
        return self.checkpoint.pieces(pattern) if self.checkpoint else []

    def is_own(self, piece: Piece, degree: int) -> bool:
        """Whether a piece is known to belong to this series, through a degree."""
        return self._digests[degree - 1] in piece.digests

    def is_doubtful(self, piece: Piece) -> bool:
        """Whether a piece that is not known to belong here is worth a comparison."""
        doubtful = piece.is_related and self.algebra.domain is self.algebra.field
        self._has_doubts |= doubtful
        return doubtful

    def agree(self, saved: Rows, recomputed: Rows) -> bool:
        """Compare saved rows with rows of the algebra `sample`."""
        return [*map(self.sample.converted, saved)] == [*map(list, recomputed)]

    def load(self, piece: Piece, rows: slice = slice(None)) -> list[list[Part]] | None:
        packed = piece.load()
        if packed is None:
            return None
        try:
            return unpack(self.algebra, packed | {"rows": packed["rows"][rows]})
        except UnknownGenerator:  # the field has other generators than it had then
            return None

    def save(self, name: str, degrees: slice, rows: Iterable[Sequence[Part]]) -> None:
        """Save rows that serve some of the degrees, counted from 0."""
        if self.checkpoint:
            self.save_packed(name, degrees, pack(self.algebra, rows))

    def save_packed(self, name: str, degrees: slice, packed: Packed) -> None:
        if self.checkpoint:
            self.checkpoint.save(name, self._digests[degrees], packed)

    def announce(self, saved: str) -> None:
        self.tells_misfits = False
        announce_resumption(saved)

    def announce_if_unused(self) -> None:
        if self._has_doubts and self.tells_misfits:
            announce_misfit()


def announce_resumption(saved: str) -> None:
    notice(f"resuming: the checkpoint holds {saved}")


def announce_misfit() -> None:
    notice(
        "the checkpoint holds work on another series, from another problem or from a version that "
        "expanded this one differently, so the work is done again"
    )
